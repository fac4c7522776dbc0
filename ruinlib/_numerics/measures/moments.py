"""Legendre moments of a measure over any interval, in time logarithmic in its size.

Runs of 4, 16, 64... panels are each replaced by weights on 16 Gauss nodes that integrate
polynomials of degree 15 exactly, so a million observed losses cost little more than ten.
"""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import compiled, kernel
from ruinlib._numerics.meshes.legendre import FALL, NODES, RISE, TO_COEFFICIENTS, WEIGHTS, panel_at
from ruinlib._types import Array, Indices

FAN = 4  # runs that make one of the next level
SIZE = len(NODES)


class Tree(NamedTuple):
    edges: Array
    atoms: Array
    density: Array
    weights: Array  # one row for each run, level after level
    offsets: Indices  # where each level starts in `weights`


@kernel(fastmath=True)
def _add_nodes(low: float, high: float, work: Array, out: Array) -> None:
    """Add the moments of the weights in work[0], set on the Gauss nodes of [low, high]."""
    for q in range(work.shape[1]):
        work[1, q] = 0.0
        work[2, q] = low + (high - low) * (NODES[q] + 1) / 2
    for k in range(len(out)):
        total = 0.0
        for q in range(work.shape[1]):
            current = work[0, q]
            total += current
            work[0, q] = RISE[k] * work[2, q] * current - FALL[k] * work[1, q]
            work[1, q] = current
        out[k] += total


@kernel(fastmath=True)
def _add_panel(tree: Tree, i: int, start: float, stop: float, work: Array, out: Array) -> None:
    """Add the part of panel i that lies in [start, stop)."""
    left = tree.edges[i]
    right = tree.edges[i + 1]
    scale = 2 / (stop - start)
    if tree.atoms[i] != 0 and start <= left < stop:
        t = (left - start) * scale - 1
        previous = 0.0
        current = tree.atoms[i]
        for k in range(len(out)):
            out[k] += current
            following = RISE[k] * t * current - FALL[k] * previous
            previous = current
            current = following
    low = max(left, start)
    high = min(right, stop)
    if tree.density.shape[1] and tree.density[i, 0] != 0 and high > low:
        first = 2 * (low - left) / (right - left) - 1
        span = (high - low) / (right - left)
        for q in range(work.shape[1]):
            work[0, q] = 0.0
            work[1, q] = 0.0
            work[2, q] = 1.0
        for k in range(tree.density.shape[1]):  # the series, at all nodes at once
            coefficient = tree.density[i, k] * (high - low) / 2
            for q in range(work.shape[1]):
                t = first + span * (NODES[q] + 1)
                current = work[2, q]
                work[0, q] += coefficient * WEIGHTS[q] * current
                work[2, q] = RISE[k] * t * current - FALL[k] * work[1, q]
                work[1, q] = current
        _add_nodes((low - start) * scale - 1, (high - start) * scale - 1, work, out)


@kernel(fastmath=True)
def interval_moments(tree: Tree, start: float, stop: float, work: Array, out: Array) -> None:
    """Set out[k] to the integral over [start, stop) of the interval's k-th Legendre polynomial.

    `work` is scratch space of shape (3, SIZE), for Bonnet's recurrence at all nodes at once. The
    loops read SIZE off its shape, as numba vectorises no short loop of constant length.
    """
    for k in range(len(out)):
        out[k] = 0.0
    edges = tree.edges
    if stop <= start or stop <= 0 or start >= edges[-1]:
        return
    i = max(panel_at(edges, start), 0)
    whole = panel_at(edges, stop)  # panels before this one end in time
    scale = 2 / (stop - start)
    while i < len(edges) - 1 and edges[i] < stop:
        level = 0
        run = 1
        while (
            level + 1 < len(tree.offsets)
            and edges[i] >= start
            and i % (run * FAN) == 0
            and i + run * FAN <= whole
        ):
            level = level + 1
            run = run * FAN
        if level == 0:
            _add_panel(tree, i, start, stop, work, out)
        else:
            row = tree.offsets[level - 1] + i // run
            for q in range(SIZE):
                work[0, q] = tree.weights[row, q]
            low = (edges[i] - start) * scale - 1
            high = (edges[i + run] - start) * scale - 1
            _add_nodes(low, high, work, out)
        i += run


@kernel(fastmath=True)
def node_weights(moments: Array, out: Array) -> None:
    """The weights on the Gauss nodes that have the given moments."""
    for q in range(SIZE):
        total = 0.0
        for k in range(SIZE):
            total += TO_COEFFICIENTS[q, k] * moments[k]
        out[q] = total


@compiled()
def _fill_level(lower: Tree, run: int, rows: Array) -> None:
    work = np.empty((3, SIZE))
    moments = np.empty(SIZE)
    for j in range(len(rows)):
        interval_moments(lower, lower.edges[j * run], lower.edges[(j + 1) * run], work, moments)
        node_weights(moments, rows[j])


def build_tree(edges: Array, atoms: Array, density: Array) -> Tree:
    counts = [count for level in range(1, 32) if (count := len(atoms) // FAN**level)]
    offsets = np.cumsum([0, *counts], dtype=np.intp)
    weights = np.empty((offsets[-1], SIZE))
    for level in range(1, len(offsets)):
        lower = Tree(edges, atoms, density, weights, offsets[:level])
        _fill_level(lower, FAN**level, weights[offsets[level - 1] : offsets[level]])
    return Tree(edges, atoms, density, weights, offsets)
