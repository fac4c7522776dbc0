"""Tabulating a law whose values are a whole number apart."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ruinlib._claims.densities import tabulate_density
from ruinlib._claims.tails import Tail
from ruinlib._numerics.floats import FLUSH, TINY
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

MAX_ATOMS = 2**20  # past this many values, the law is continued as a density
CUBICS = 2**14  # panels of that density, which then give its tail to about nine digits
FIRST_BATCH = 2**10  # of values whose masses are read at once
NEGLIGIBLE = 1e-20  # the mass of the lowest values, which a law far from zero leaves out


def tabulate_discrete(
    pmf: Callable[[Array], Array], body: Array, low: float, high: float, shift: float, tail: Tail
) -> Measure:
    """The law of K + shift, where K takes whole values from `low` to `high`.

    `body` holds quantiles of K. The masses are read at K itself, since K + shift − shift may round
    to a number that is no longer whole.
    """
    # Find the lowest value that matters, by steps that double.
    first = max(low, body[0])
    step = 1.0
    while first > low and (step < FIRST_BATCH or pmf(np.array(first)) > NEGLIGIBLE / step):
        first = max(low, first - step)
        step = 2 * step
    if body[-1] - low < MAX_ATOMS / 2:
        first = low

    # List the masses in growing batches, until they underflow or are too many.
    count = min(high - first + 1, MAX_ATOMS)
    masses = pmf(first + np.arange(min(count, FIRST_BATCH)))
    while len(masses) < count and not (masses[-1] < TINY and masses.sum() > 0.5):
        masses = np.append(masses, pmf(first + np.arange(len(masses), min(count, 4 * len(masses)))))
    points = first + np.arange(len(masses))
    atoms = Measure.from_atoms(points[masses > TINY] + shift, masses[masses > TINY])
    if points[-1] == high or (masses[-1] < FLUSH and atoms.mass > 0.5):
        return atoms

    # The rest goes on as a density.
    def density(x: Array) -> Array:
        """Straight in its logarithm between the values, so a geometric tail has no kinks."""
        whole, part = np.divmod(x - shift, 1.0)
        return pmf(whole) ** (1 - part) * pmf(np.minimum(whole + 1, high)) ** part

    start = points[-1] + 0.5 + shift
    end = high + 0.5 + shift
    rest = tabulate_density(
        density,
        lambda left, right: (right - left) * density((left + right) / 2),
        np.union1d([start, min(2 * start, end)], body[body + shift > start] + shift),
        end,
        tail,
        elsewhere=atoms.mass,
    )
    return Measure.sum([atoms, _as_cubics(rest)])


def _as_cubics(measure: Measure) -> Measure:
    """On more panels with fewer coefficients, since each atom takes a row of those too."""
    left = measure.edges[1:-1]
    right = measure.edges[2:]
    fine = measure.cut_at(np.linspace(left, right, CUBICS // len(left) + 2).ravel())
    return replace(fine, density=fine.density[:, :4])
