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

# Refinement halves panels, so most widths differ by a power of two. Up to this power, what a pair
# of panels adds to a convolution is read from a table.
OCTAVES = 24
WHOLE_OCTAVE = 1e-13  # a logarithm of a ratio of widths that is this close to an integer is one

ENTERING, INSIDE, LEAVING = range(3)  # the stages of one panel's slide across another
TARGET, SOURCE, WEIGHT = range(3)  # the rows of a quadrature rule on the overlap of two panels


@kernel(fastmath=True)
def _add_products(rule: Array, bases: Array, block: Array) -> None:
    """Add Σ w P_a(s) P_b(t) to block[a, b], over the points of a quadrature rule.

    The rule's rows hold each point's place s in the target panel, its place t in the source panel,
    and its weight w. `bases` is room for the polynomials' values, by panel, degree and point.
    """
    points = rule.shape[1]
    for side in range(2):
        for q in range(points):
            # The weight is carried by the target's polynomials.
            first = rule[WEIGHT, q] if side == TARGET else 1.0
            bases[side, 0, q] = first
            bases[side, 1, q] = first * rule[side, q]
        for k in range(1, ORDER - 1):
            for q in range(points):
                rise = RISE[k] * rule[side, q] * bases[side, k, q]
                bases[side, k + 1, q] = rise - FALL[k] * bases[side, k - 1, q]
    for a in range(ORDER):
        for b in range(ORDER):
            total = 0.0
            for q in range(points):
                total += bases[TARGET, a, q] * bases[SOURCE, b, q]
            block[a, b] += total


@kernel(fastmath=True)
def _overlap_rule(stage: int, target: float, source: float, weights: Array, rule: Array) -> None:
    """Fill in the rule for one stage of a source panel's slide across a target panel.

    `target` and `source` are their widths, and `weights` those of the shifts within the stage.
    """
    narrow = min(target, source)
    for q in range(SIZE):
        s = (NODES[q] + 1) / 2
        if stage == ENTERING:
            length = s * narrow
            at_target = 0.0
            at_source = source - length
        elif stage == INSIDE:
            length = narrow
            at_target = s * (target - narrow)
            at_source = (1 - s) * (source - narrow)
        else:
            length = (1 - s) * narrow
            at_target = target - length
            at_source = 0.0
        for g in range(ORDER):
            along = length * (HALF_NODES[g] + 1)
            point = q * ORDER + g
            rule[TARGET, point] = (2 * at_target + along) / target - 1
            rule[SOURCE, point] = (2 * at_source + along) / source - 1
            rule[WEIGHT, point] = weights[q] * HALF_WEIGHTS[g] * length / (2 * target)


@compiled()
def _tabulate_overlaps() -> Array:
    """What each moment adds to a block, for panels whose widths differ by a power of two."""
    tables = np.zeros((2 * OCTAVES + 1, 3, SIZE, ORDER, ORDER))
    rule = np.empty((3, SIZE * ORDER))
    bases = np.empty((2, ORDER, SIZE * ORDER))
    for octave in range(2 * OCTAVES + 1):
        source = 2.0 ** (octave - OCTAVES)
        for stage in range(3):
            for k in range(SIZE):
                _overlap_rule(stage, 1.0, source, TO_COEFFICIENTS[:, k].copy(), rule)
                _add_products(rule, bases, tables[octave, stage, k])
    return tables.reshape(2 * OCTAVES + 1, 3, SIZE, ORDER * ORDER)


@cache
def _overlap_tables() -> Array:
    return _tabulate_overlaps()


@compiled(fastmath=True)
def _convolution(tree: Tree, edges: Array, tables: Array) -> Array:
    panels = len(edges) - 1
    matrix = np.zeros((panels * ORDER, panels * ORDER))
    work = np.empty((3, SIZE))
    moments = np.empty(SIZE)
    weights = np.empty(SIZE)
    rule = np.empty((3, SIZE * ORDER))
    bases = np.empty((2, ORDER, SIZE * ORDER))
    flat = np.empty(ORDER * ORDER)
    block = flat.reshape(ORDER, ORDER)
    for i in range(panels):
        for j in range(i + 1):
            # The shifts of panel j at which each stage of its slide across panel i begins and ends.
            lefts = edges[i] - edges[j]
            rights = edges[i + 1] - edges[j + 1]
            shifts = (
                edges[i] - edges[j + 1],
                min(lefts, rights),
                max(lefts, rights),
                edges[i + 1] - edges[j],
            )
            if shifts[0] >= tree.edges[-1]:
                continue
            target = edges[i + 1] - edges[i]
            source = edges[j + 1] - edges[j]
            octaves = np.log2(source / target)
            octave = round(octaves)
            tabulated = abs(octaves - octave) < WHOLE_OCTAVE and abs(octave) <= OCTAVES

            # Within a stage the block is a polynomial in the shift, so moments integrate it.
            flat[:] = 0.0
            for stage in range(3):
                interval_moments(tree, shifts[stage], shifts[stage + 1], work, moments)
                if abs(moments[0]) <= TINY:
                    continue
                if tabulated:
                    for k in range(SIZE):
                        for entry in range(tables.shape[3]):
                            flat[entry] += moments[k] * tables[octave + OCTAVES, stage, k, entry]
                else:
                    node_weights(moments, weights)
                    _overlap_rule(stage, target, source, weights, rule)
                    _add_products(rule, bases, block)
            for a in range(ORDER):
                for b in range(ORDER):
                    matrix[i * ORDER + a, j * ORDER + b] = (2 * a + 1) * block[a, b]
    return matrix


def convolution(measure: Measure, edges: Array) -> Array:
    """The matrix of f ↦ ∫ f(· − z) dμ(z), where f is zero below 0. It is block lower triangular."""
    if not measure.mass:
        return np.zeros((ORDER * (len(edges) - 1),) * 2)
    return _convolution(measure.tree(edges[-1]), edges, _overlap_tables())


@compiled()
def _convolve_at(tree: Tree, edges: Array, coefficients: Array, points: Array) -> Array:
    values = np.zeros((len(coefficients), len(points)))
    work = np.empty((3, SIZE))
    moments = np.empty(ORDER)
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
    moments = np.empty((len(edges) - 1, ORDER + 1))
    work = np.empty((3, SIZE))
    for i in range(len(edges) - 1):
        interval_moments(tree, edges[i], edges[i + 1], work, moments[i])
    return moments


def panel_moments(measure: Measure, edges: Array) -> Array:
    """For each panel, the integrals of its Legendre polynomials up to the degree ORDER."""
    return _panel_moments(measure.tree(edges[-1]), edges)


def _tail_from_moments(moments: Array, past_mesh: Array | float) -> Array:
    # Integration by parts, with ∫ P_k = (P_{k+1} − P_{k−1}) / (2k + 1)
    lower_degree = np.concatenate([-moments[..., :1], moments[..., :-2]], axis=-1)
    result = (moments[..., 1:] - lower_degree) / 2
    # The mass past each panel adds a constant.
    later = np.concatenate([moments[..., 1:, 0], np.expand_dims(past_mesh, -1)], axis=-1)
    result[..., 0] += np.cumsum(later[..., ::-1], axis=-1)[..., ::-1]
    return result.reshape(*result.shape[:-2], -1)


def project_tail(measure: Measure, edges: Array) -> Array:
    """Flattened coefficients of x ↦ μ(x, ∞)."""
    past_mesh = measure.tail(np.nextafter(edges[-1], 0))
    return _tail_from_moments(panel_moments(measure, edges), past_mesh)


@compiled()
def _step_moments(points: Array, heights: Array, edges: Array) -> Array:
    """The moments of point masses, by column and panel. One more panel holds all past the mesh."""
    panels = len(edges) - 1
    moments = np.zeros((heights.shape[1], panels + 1, ORDER + 1))
    i = 0
    for q in range(len(points)):
        while i < panels and edges[i + 1] <= points[q]:
            i += 1
        t = 0.0
        if i < panels:
            t = 2 * (points[q] - edges[i]) / (edges[i + 1] - edges[i]) - 1
        for column in range(heights.shape[1]):
            previous = 0.0
            current = heights[q, column]
            if current != 0:
                for k in range(ORDER + 1):
                    moments[column, i, k] += current
                    following = RISE[k] * t * current - FALL[k] * previous
                    previous = current
                    current = following
    return moments


def project_steps(points: Array, heights: Array, edges: Array) -> Array:
    """Flattened coefficients of x ↦ Σ heights[q] 1(x < points[q]), for each column of heights.

    The points are sorted.
    """
    moments = _step_moments(points, np.ascontiguousarray(heights), edges)
    return _tail_from_moments(moments[:, :-1], moments[:, -1, 0])


@compiled(fastmath=True)
def _rescaling(edges: Array, growths: Array, shifts: Array) -> tuple[Array, Indices, Indices]:
    """The blocks, their columns and the start of each row, as SciPy's BSR format has them."""
    panels = len(edges) - 1
    rule = np.empty((3, ORDER))
    bases = np.empty((2, ORDER, ORDER))
    blocks = np.zeros((2 * panels * len(growths), ORDER, ORDER))
    columns = np.empty(len(blocks), np.intp)
    starts = np.zeros(panels * len(growths) + 1, np.intp)
    count = 0
    for state in range(len(growths)):
        sources = (edges - shifts[state]) / growths[state]
        j = 0
        for i in range(panels):
            while j < panels:
                left = max(edges[i], sources[j])
                right = min(edges[i + 1], sources[j + 1])
                if right > left:
                    target = edges[i + 1] - edges[i]
                    source = sources[j + 1] - sources[j]
                    for g in range(ORDER):
                        along = (right - left) * (HALF_NODES[g] + 1)
                        rule[TARGET, g] = (2 * (left - edges[i]) + along) / target - 1
                        rule[SOURCE, g] = (2 * (left - sources[j]) + along) / source - 1
                        rule[WEIGHT, g] = HALF_WEIGHTS[g] * (right - left) / target
                    _add_products(rule, bases, blocks[count])
                    columns[count] = state * panels + j
                    count += 1
                if sources[j + 1] > edges[i + 1]:
                    break
                j += 1
            starts[state * panels + i + 1] = count
    return blocks[:count], columns[:count], starts


def rescaling(edges: Array, growth: ArrayLike, shift: ArrayLike) -> sparse.bsr_array:
    """The matrix of f ↦ f(growth · + shift), where f is zero outside the mesh.

    For several growths and shifts, their matrices are set along the diagonal.
    """
    growths = np.array(growth, dtype=float, ndmin=1)
    shifts = np.array(shift, dtype=float, ndmin=1)
    size = ORDER * (len(edges) - 1) * len(growths)
    blocks, columns, starts = _rescaling(edges, growths, shifts)
    blocks *= np.arange(ORDER)[:, None] + 0.5
    return sparse.bsr_array((blocks, columns, starts), shape=(size, size))
