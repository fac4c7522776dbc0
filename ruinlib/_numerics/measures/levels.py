"""The distribution function of a measure of mass 1, and its inverse.

Amounts and levels that are equal but for rounding count as equal. Three claims of 1.1 do not exceed
3.3, and nineteen twentieths reach the level 0.95, although the doubles say otherwise.
"""

import numpy as np

from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array

LEVEL_TIE = 1e-10  # relative to the smaller side: the rounding of a sum of a million masses
LEVEL_SPACING = np.finfo(float).eps  # a level near 1 is itself known no better


def onto_atoms(measure: Measure, x: Array) -> Array:
    """The amounts, each moved up to an atom that it misses only by rounding."""
    sizes = np.append(-np.inf, measure.points.sizes)
    nearest = sizes[np.searchsorted(sizes, x + TIE * np.abs(x), side="right") - 1]
    return np.maximum(x, nearest)


def _edge_levels(measure: Measure) -> Array:
    """The mass at or below each edge, summed from the left so that a small one keeps its digits."""
    return np.cumsum(np.append(measure.atoms, 0.0) + np.append(0.0, measure.panel_masses))


def mass_up_to(measure: Measure, x: Array) -> Array:
    """The mass at or below x."""
    panel = legendre.panel_of(measure.edges, x)
    within = legendre.integral_to_right(measure.edges, measure.density)
    rest_of_panel = legendre.evaluate(measure.edges, within, x)
    passed = np.where(x > measure.edges[panel], measure.panel_masses[panel] - rest_of_panel, 0.0)
    from_left = np.where(x < 0, 0.0, _edge_levels(measure)[panel] + np.maximum(passed, 0.0))
    tail = measure.tail(x)
    return np.where(tail < 0.5, 1 - tail, from_left)


def least_reaching(measure: Measure, level: Array, tie: Array | float = LEVEL_TIE) -> Array:
    """The least amounts with at least these masses at or below them.

    A level that an atom or a gap misses by less than the fraction `tie` is reached there.
    """
    tail = 1 - level
    falling = np.minimum.accumulate(measure.edge_tails)
    from_right = np.searchsorted(-falling, -(tail * (1 + tie) + LEVEL_SPACING))
    from_left = np.searchsorted(_edge_levels(measure), level * (1 - tie))
    edge = np.minimum(np.where(level < 0.5, from_left, from_right), len(measure.edges) - 1)

    # That edge is the first to reach the level, but the density before it may do so sooner.
    panel = np.maximum(edge - 1, 0)
    inside = np.clip(points_with_tail(measure, tail), measure.edges[panel], measure.edges[edge])
    return np.where(measure.panel_masses[panel] > 0, inside, measure.edges[edge])
