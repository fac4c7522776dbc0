"""Convolution and rescaling as matrices on piecewise polynomials.

Each is a Galerkin matrix: the operator is applied exactly and the result is projected back on
the mesh by least squares. Projection never lengthens a function, so iterating is stable, and it
is local, so a value of 1e-20 keeps its digits beside a value of 1.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ruinlib._numerics.compiled import compiled, kernel
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.measures.moments import SIZE, Tree, interval_moments, node_weights
from ruinlib._numerics.meshes.legendre import (
    FALL,
    HALF_NODES,
    HALF_WEIGHTS,
    NODES,
    ORDER,
    RISE,
    TO_COEFFICIENTS,
)
from ruinlib._types import Array, Indices

OCTAVES = 24


@kernel(fastmath=True)
def _add_products(bases: Array, block: Array) -> None:
    """Add Σ w P_a(s) P_b(t) to block[a, b]. The last plane of `bases` has the rows s, t and w."""
    t, weights = bases[2], bases[2, 2]
    for side in range(2):
        for q in range(len(weights)):
            first = 1.0 if side else weights[q]
            bases[side, 0, q], bases[side, 1, q] = first, first * t[side, q]
        for k in range(1, ORDER - 1):
            for q in range(len(weights)):
                rise = RISE[k] * t[side, q] * bases[side, k, q]
                bases[side, k + 1, q] = rise - FALL[k] * bases[side, k - 1, q]
    for a in range(ORDER):
        for b in range(ORDER):
            total = 0.0
            for q in range(len(weights)):
                total += bases[0, a, q] * bases[1, b, q]
            block[a, b] += total


@kernel(fastmath=True)
def _add_overlaps(
    piece: int, target: float, source: float, weights: Array, bases: Array, block: Array
) -> None:
    """Slide a source panel across a target panel: entering (0), inside (1) or leaving (2)."""
    narrow = min(target, source)
    for q in range(SIZE):
        s = (NODES[q] + 1) / 2
        if piece == 0:
            length = s * narrow
            at_target, at_source = 0.0, source - length
        elif piece == 1:
            length = narrow
            at_target, at_source = s * (target - narrow), (1 - s) * (source - narrow)
        else:
            length = (1 - s) * narrow
            at_target, at_source = target - length, 0.0
        for g in range(ORDER):
            along, point = length * (HALF_NODES[g] + 1), q * ORDER + g
            bases[2, 0, point] = (2 * at_target + along) / target - 1
            bases[2, 1, point] = (2 * at_source + along) / source - 1
            bases[2, 2, point] = weights[q] * HALF_WEIGHTS[g] * length / (2 * target)
    _add_products(bases, block)


@compiled()
def _overlap_tables() -> Array:
    """What each moment adds to a block, for panels whose widths differ by a power of two."""
    tables = np.zeros((2 * OCTAVES + 1, 3, SIZE, ORDER, ORDER))
    bases = np.empty((3, ORDER, SIZE * ORDER))
    for octave in range(2 * OCTAVES + 1):
        for piece in range(3):
            for k in range(SIZE):
                weights, source = TO_COEFFICIENTS[:, k].copy(), 2.0 ** (octave - OCTAVES)
                _add_overlaps(piece, 1.0, source, weights, bases, tables[octave, piece, k])
    return tables.reshape(2 * OCTAVES + 1, 3, SIZE, ORDER * ORDER)


_tables = cache(lambda: _overlap_tables())


@compiled(fastmath=True)
def _convolution(tree: Tree, edges: Array, tables: Array) -> Array:
    panels = len(edges) - 1
    matrix = np.zeros((panels * ORDER, panels * ORDER))
    work, moments, weights = np.empty((3, SIZE)), np.empty(SIZE), np.empty(SIZE)
    bases, flat = np.empty((3, ORDER, SIZE * ORDER)), np.empty(ORDER * ORDER)
    block = flat.reshape(ORDER, ORDER)
    for i in range(panels):
        for j in range(i + 1):
            lefts, rights = edges[i] - edges[j], edges[i + 1] - edges[j + 1]
            shifts = (
                edges[i] - edges[j + 1],
                min(lefts, rights),
                max(lefts, rights),
                edges[i + 1] - edges[j],
            )
            if shifts[0] >= tree.edges[-1]:
                continue
            target, source = edges[i + 1] - edges[i], edges[j + 1] - edges[j]
            octaves = np.log2(source / target)
            octave = round(octaves)
            listed = abs(octaves - octave) < 1e-13 and abs(octave) <= OCTAVES
            flat[:] = 0.0
            for piece in range(3):
                interval_moments(tree, shifts[piece], shifts[piece + 1], work, moments)
                if abs(moments[0]) <= TINY:
                    continue
                if listed:
                    for k in range(SIZE):
                        for entry in range(tables.shape[3]):
                            flat[entry] += moments[k] * tables[octave + OCTAVES, piece, k, entry]
                else:
                    node_weights(moments, weights)
                    _add_overlaps(piece, target, source, weights, bases, block)
            for a in range(ORDER):
                for b in range(ORDER):
                    matrix[i * ORDER + a, j * ORDER + b] = (2 * a + 1) * block[a, b]
    return matrix


def convolution(measure: Measure, edges: Array) -> Array:
    """The matrix of f ↦ ∫ f(· − z) dμ(z), where f is zero below 0. It is block lower triangular."""
    if not measure.mass:
        return np.zeros((ORDER * (len(edges) - 1),) * 2)
    return _convolution(measure.tree(edges[-1]), edges, _tables())


@compiled()
def _convolve_at(tree: Tree, edges: Array, coefficients: Array, points: Array) -> Array:
    values = np.zeros((len(coefficients), len(points)))
    work, moments = np.empty((3, SIZE)), np.empty(ORDER)
    for q in range(len(points)):
        for j in range(len(edges) - 1):
            if edges[j] >= points[q]:
                break
            interval_moments(tree, points[q] - edges[j + 1], points[q] - edges[j], work, moments)
            for row in range(len(coefficients)):
                for k in range(ORDER):
                    sign = 1 - 2 * (k % 2)  # z runs through the panel backwards
                    values[row, q] += sign * moments[k] * coefficients[row, j * ORDER + k]
    return values


def convolve_at(measure: Measure, edges: Array, coefficients: Array, points: Array) -> Array:
    """∫ f(y − z) dμ(z) at each point y, for each row f of coefficients; μ has no atoms."""
    tree = measure.tree(points.max(initial=0.0))
    return _convolve_at(tree, edges, np.ascontiguousarray(coefficients), np.array(points))


@compiled()
def _panel_moments(tree: Tree, edges: Array) -> Array:
    moments, work = np.empty((len(edges) - 1, ORDER + 1)), np.empty((3, SIZE))
    for i in range(len(edges) - 1):
        interval_moments(tree, edges[i], edges[i + 1], work, moments[i])
    return moments


def panel_moments(measure: Measure, edges: Array) -> Array:
    """For each panel, the integrals of its Legendre polynomials up to the degree ORDER."""
    return _panel_moments(measure.tree(edges[-1]), edges)


def _tail_from_moments(moments: Array, past_mesh: Array | float) -> Array:
    # Integration by parts, with ∫ P_k = (P_{k+1} − P_{k−1}) / (2k + 1)
    result = (moments[..., 1:] - np.concatenate([-moments[..., :1], moments[..., :-2]], -1)) / 2
    later = np.concatenate([moments[..., 1:, 0], np.expand_dims(past_mesh, -1)], axis=-1)
    result[..., 0] += np.cumsum(later[..., ::-1], axis=-1)[..., ::-1]
    return result.reshape(*result.shape[:-2], -1)


def project_tail(measure: Measure, edges: Array) -> Array:
    """Flattened coefficients of x ↦ μ(x, ∞)."""
    past_mesh = measure.tail(np.nextafter(edges[-1], 0))
    return _tail_from_moments(panel_moments(measure, edges), past_mesh)


@compiled()
def _step_moments(points: Array, heights: Array, edges: Array) -> Array:
    moments = np.zeros((heights.shape[1], len(edges), ORDER + 1))
    i = 0
    for q in range(len(points)):
        while i < len(edges) - 1 and edges[i + 1] <= points[q]:
            i += 1
        t = 2 * (points[q] - edges[i]) / (edges[i + 1] - edges[i]) - 1 if i < len(edges) - 1 else 0
        for column in range(heights.shape[1]):
            previous, current = 0.0, heights[q, column]
            if current != 0:
                for k in range(ORDER + 1):
                    moments[column, i, k] += current
                    previous, current = current, RISE[k] * t * current - FALL[k] * previous
    return moments


def project_steps(points: Array, heights: Array, edges: Array) -> Array:
    """Flattened coefficients of x ↦ Σ heights[q] 1(x < points[q]), for each column of heights.

    The points are sorted.
    """
    moments = _step_moments(points, np.ascontiguousarray(heights), edges)
    return _tail_from_moments(moments[:, :-1], moments[:, -1, 0])


@compiled(fastmath=True)
def _rescaling(edges: Array, growths: Array, shifts: Array) -> tuple[Array, Indices, Indices]:
    panels, bases = len(edges) - 1, np.empty((3, ORDER, ORDER))
    blocks = np.zeros((2 * panels * len(growths), ORDER, ORDER))
    columns, starts = np.empty(len(blocks), np.intp), np.zeros(panels * len(growths) + 1, np.intp)
    count = 0
    for state in range(len(growths)):
        sources, j = (edges - shifts[state]) / growths[state], 0
        for i in range(panels):
            while j < panels:
                left, right = max(edges[i], sources[j]), min(edges[i + 1], sources[j + 1])
                if right > left:
                    target, source = edges[i + 1] - edges[i], sources[j + 1] - sources[j]
                    for g in range(ORDER):
                        along = (right - left) * (HALF_NODES[g] + 1)
                        bases[2, 0, g] = (2 * (left - edges[i]) + along) / target - 1
                        bases[2, 1, g] = (2 * (left - sources[j]) + along) / source - 1
                        bases[2, 2, g] = HALF_WEIGHTS[g] * (right - left) / target
                    _add_products(bases, blocks[count])
                    columns[count], count = state * panels + j, count + 1
                if sources[j + 1] > edges[i + 1]:
                    break
                j += 1
            starts[state * panels + i + 1] = count
    return blocks[:count], columns[:count], starts


def rescaling(edges: Array, growth: ArrayLike, shift: ArrayLike) -> sparse.bsr_array:
    """The matrix of f ↦ f(growth · + shift), where f is zero outside the mesh.

    For several growths and shifts, their matrices are set along the diagonal.
    """
    growths, shifts = (np.array(each, dtype=float, ndmin=1) for each in (growth, shift))
    size = ORDER * (len(edges) - 1) * len(growths)
    blocks, *places = _rescaling(edges, growths, shifts)
    blocks *= np.arange(ORDER)[:, None] + 0.5
    return sparse.bsr_array((blocks, *places), shape=(size, size))
