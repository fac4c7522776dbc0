"""The jumps that atoms in the claims put into a ruin probability, kept exactly.

A polynomial cannot follow a jump, and a capital that sits on one (a surplus of exactly zero is
not ruin) would get half of it. So the largest jumps are listed, and the rest are left to the mesh.
"""

from typing import NamedTuple

import numpy as np

from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes.legendre import panel_of
from ruinlib._types import Array, Indices, Mask

MAX_BUDGET = 2_000_000  # new jumps in one period
NEGLIGIBLE = 1e-4  # a jump below this share of the tolerance is left to the mesh, as many add up
SAME_JUMP = 0.1 * TIE  # relative; well within a tie, so that merging never moves a jump out of one
FEW_STATES = 4  # with more, each jump costs more, and fewer are followed in proportion


class Jumps(NamedTuple):
    """The function x ↦ Σ heights[q, state] 1(x < points[q]); the points are sorted."""

    points: Array
    heights: Array

    def with_origin(self, heights: Array) -> "Jumps":
        """Add the jump at zero, where ruin begins."""
        return Jumps(np.append(0.0, self.points), np.vstack([heights, self.heights]))

    def at(self, x: Array, state: int, slack: Array) -> Array:
        """The function's values. A point that x misses by no more than `slack` counts as passed."""
        above = np.append(np.cumsum(self.heights[::-1, state])[::-1], 0.0)
        return above[np.searchsorted(self.points, x + slack, side="right")]


def no_jumps(walk: Walk) -> Jumps:
    return Jumps(np.zeros(0), np.zeros((0, walk.states)))


def _group(points: Array, scale: float) -> tuple[Array, Indices]:
    """The distinct points, allowing for rounding, and the place of each given point among them."""
    order = np.argsort(points, kind="stable")
    ordered = points[order]
    first = np.diff(ordered, prepend=-np.inf) > SAME_JUMP * (ordered + scale)
    index = np.empty(len(points), dtype=np.intp)
    index[order] = np.cumsum(first) - 1
    return ordered[first], index


def merge(parts: list[Jumps], scale: float) -> Jumps:
    points, index = _group(np.concatenate([part.points for part in parts]), scale)
    columns = np.concatenate([part.heights for part in parts]).T
    heights = [np.bincount(index, column, len(points)) for column in columns]
    return Jumps(points, np.column_stack(heights))


def split(
    walk: Walk, jumps: Jumps, edges: Array, threshold: Array, budget: float
) -> tuple[Jumps, Jumps]:
    """The jumps worth following for another period, and the others.

    `threshold` holds the least height that matters, for each state and panel.
    """
    importance = jumps.heights / threshold.T[panel_of(edges, jumps.points)]
    count = int(budget / len(walk.claims.points.sizes) / max(walk.states / FEW_STATES, 1))
    cut = 1.0
    if (importance > cut).sum() > count:
        cut = np.partition(importance.ravel(), -count - 1)[-count - 1]
    large = importance > cut

    def part(chosen: Mask) -> Jumps:
        rows = chosen.any(axis=1)
        return Jumps(jumps.points[rows], np.where(chosen, jumps.heights, 0.0)[rows])

    return part(large), part(~large & (jumps.heights > 0))


def advance(walk: Walk, jumps: Jumps) -> Jumps:
    """The jumps that these give rise to one period earlier, through a claim that is an atom."""
    claims, masses = walk.claims.points
    row, state = np.nonzero(jumps.heights)
    premium = walk.premium[state, None]
    growth = walk.growth[state, None]

    # The capitals from which each atom leads to each jump
    points = (jumps.points[row, None] + claims - premium) / growth
    heights = jumps.heights[row, state, None] * masses
    positive = points > TIE * (walk.scale + np.abs(premium))

    # Add up the heights at each point, by the period's state and then by the state before it.
    distinct, index = _group(points[positive], walk.scale)
    cell = index * walk.states + np.broadcast_to(state[:, None], positive.shape)[positive]
    summed = np.bincount(cell, heights[positive], len(distinct) * walk.states)
    return Jumps(distinct, summed.reshape(-1, walk.states) @ walk.transition.T)
