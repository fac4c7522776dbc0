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
    if index is None or count < 30 or height[count - 1] * knots[count - 1] < FLUSH:
        return knots[: count + 1], 0.0, 0.0
    end = knots[count - 1]
    beyond = end * height[count - 1] / index  # out here the tail is a pure power
    return knots[:count], beyond, beyond * end / (index - 1) if index > 1 + 1e-12 else np.inf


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
    far, beyond, excess = np.array([upper]), 0.0, 0.0
    if upper == np.inf:
        far, beyond, excess = _tail_knots(density, body[0], step, tail)
    elif upper - body[0] > 4 * step:
        far = np.append(body[0] + np.geomspace(step, upper - body[0], 64)[:-1], upper)
    knots = np.unique(np.append(body, far))
    knots = knots[(np.diff(knots, append=np.inf) > 1e-13 * (knots + step)) | (knots == knots[0])]
    for audit in (False, True):
        measure = tabulate(density, mass_between, knots, body[len(body) // 2], beyond, audit)
        total = measure.mass + elsewhere
        if abs(total - 1) < 1e-10:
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
    edges = start * np.append(np.linspace(1, 4, 97)[:-1], 4 * 1.5 ** np.arange(60))
    edges = np.unique(np.minimum(edges, stop))
    x = legendre.nodes_between(edges[:-1], edges[1:])
    with np.errstate(all="ignore"):
        log_weights = log_density(x) + np.log(legendre.WEIGHTS * np.diff(edges)[:, None] / 2)
    finite = np.isfinite(log_weights)
    return x[finite], log_weights[finite]
