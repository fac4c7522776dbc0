"""Tabulating a law that is given by its density, from the body to the end of its tail."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ruinlib._claims.tails import Tail
from ruinlib._numerics.floats import FLUSH, FULL_PRECISION
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.measures.tabulation import tabulate
from ruinlib._numerics.meshes import legendre
from ruinlib._types import Array

DOUBLINGS = 332  # a heavy tail is tabulated up to 1e100 times the law's scale
END = 1e-250  # the tail at which a table ends: its last panels still have all their digits
MASS_ERROR = 1e-8  # a table whose mass is off by more has missed a part of its law
MASS_TOLERANCE = 1e-10  # and one that is off by less needs no second look
MIN_DOUBLINGS = 30  # a tail that underflows sooner is no power yet
INDEX_ROUNDING = 1e-12  # an index this near to 1 is 1, and the mean infinite
WIDE = 4  # a bounded law that reaches so many times its body's width gets knots on the way
WIDE_KNOTS = 64
THINNEST = 1e-13  # relative: knots that are closer differ only by rounding
# Past a light table, as multiples of its end: even while a tilt may lift the tail, then geometric.
_FAR_EDGES = np.append(np.linspace(1, 4, 97)[:-1], 4 * 1.5 ** np.arange(60))


def _tail_knots(
    density: Callable[[Array], Array], start: float, step: float, tail: Tail
) -> tuple[Array, float, float]:
    """Knots out to the end of the table, the mass past it, and the tail's integral past it."""
    knots = start + step * 2.0 ** np.arange(DOUBLINGS)
    with np.errstate(all="ignore"):
        height = density(knots)
        alive = np.isfinite(height) & (height > FULL_PRECISION) & (height * step > FULL_PRECISION)
    count = len(knots) if alive.all() else int(np.flatnonzero(alive).max(initial=-1)) + 1
    index = tail.index
    if index is None and count == len(knots):
        index = float(np.log2(height[-2] / height[-1]) - 1)
    if index is None or count < MIN_DOUBLINGS or height[count - 1] * knots[count - 1] < FLUSH:
        return knots[: count + 1], 0.0, 0.0
    end = knots[count - 1]
    beyond = end * height[count - 1] / index  # out here the tail is a pure power
    return (
        knots[:count],
        beyond,
        beyond * end / (index - 1) if index > 1 + INDEX_ROUNDING else np.inf,
    )


def tabulate_density(
    density: Callable[[Array], Array],
    mass_between: Callable[[Array, Array], Array],
    body: Array,
    upper: float,
    tail: Tail,
    elsewhere: float = 0.0,
) -> Measure:
    """`body` holds increasing points from the lower end of the support through most of the mass.

    If the density is only a part of a law, the other parts have the mass `elsewhere`.
    """
    step = body[-1] - body[0]
    far = np.array([upper])
    beyond = 0.0
    excess = 0.0
    if upper == np.inf:
        far, beyond, excess = _tail_knots(density, body[0], step, tail)
    elif upper - body[0] > WIDE * step:
        far = np.append(body[0] + np.geomspace(step, upper - body[0], WIDE_KNOTS)[:-1], upper)
    knots = np.unique(np.append(body, far))
    knots = knots[(np.diff(knots, append=np.inf) > THINNEST * (knots + step)) | (knots == knots[0])]
    # Only if mass is missing is every panel checked against the distribution function.
    for audit in (False, True):
        measure = tabulate(density, mass_between, knots, body[len(body) // 2], beyond, audit)
        total = measure.mass + elsewhere
        if abs(total - 1) < MASS_TOLERANCE:
            break
    if not abs(total - 1) < MASS_ERROR:
        raise ValueError(f"claims must have a density of total mass 1, got {total:.9g}")
    # Near underflow the panels have no digits left, so the table ends before them.
    kept = measure.first_panels(np.flatnonzero(measure.edge_tails[:-1] > END)[-1] + 1)
    return replace(kept, beyond=beyond, beyond_excess=excess).times(1 / total)


def far_quadrature(
    log_density: Callable[[Array], Array], start: float, stop: float = np.inf
) -> tuple[Array, Array]:
    """Points and log weights for a light tail from `start`, where its density has underflowed."""
    edges = start * _FAR_EDGES
    edges = np.unique(np.minimum(edges, stop))
    x = legendre.nodes_between(edges[:-1], edges[1:])
    with np.errstate(all="ignore"):
        log_weights = log_density(x) + np.log(legendre.WEIGHTS * np.diff(edges)[:, None] / 2)
    finite = np.isfinite(log_weights)
    return x[finite], log_weights[finite]
