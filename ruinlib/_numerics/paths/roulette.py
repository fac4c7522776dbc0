"""Ruin for ever without a change of measure.

At each of some rising surpluses, half of the paths that get there are dropped and the rest count
double. That leaves every mean as it was, whatever the surpluses are; a solver only helps to
place them so that both the variance and the work are finite.
"""

from collections.abc import Callable

import numpy as np

from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._types import Array

ROUNDS = 54  # no path survives more
RARE = 1e-5  # the fall in the probability of ruin over which a solver is consulted
MOST_STEPS = 14  # at a time, each of which widens the range of capitals by a factor of √2
NO_ROULETTE = np.zeros(0)


def _steps_to_take(values: Array) -> int:
    """How many more capitals should make ruin rare. A solver's work grows with the largest."""
    if len(values) == 1:
        return MOST_STEPS
    before, last = np.maximum(-np.diff(np.log(values[-3:])), UNDERFLOW)
    growth = np.clip(last / before, 1, np.sqrt(2))  # from a power tail to an exponential one
    falls = np.cumsum(last * growth ** np.arange(1, MOST_STEPS))
    return 1 + int(np.searchsorted(falls, np.log(values[-1] / (RARE * values[0]))))


def thresholds(
    ruin: Callable[[Array], Array], capital: float, scale: float, compounds: bool
) -> Array:
    """The surpluses at which Russian roulette is played.

    Parameters
    ----------
    ruin : callable
        Rough probabilities of ruin for ever, at an array of capitals.
    capital, scale : float
        The largest capital, and a typical claim.
    compounds : bool
        Whether the surplus grows geometrically.

    Returns
    -------
    ndarray, shape (ROUNDS,)
        Not decreasing.
    """
    grid, values = np.array([capital]), ruin(np.array([capital]))
    if values[0] == 0:
        return np.full(ROUNDS, capital + scale)
    farthest = (1e30 if compounds else 1e7) * (capital + scale)
    while values[-1] > RARE * values[0] and grid[-1] < farthest:
        steps = len(grid) + np.arange(_steps_to_take(values))
        more = capital + scale / 4 * np.sqrt(2) ** steps
        grid, values = np.append(grid, more), np.append(values, ruin(more))
    fall = np.maximum.accumulate(np.log(values[0] / np.maximum(values, 1e-12 * values[0])))
    levels = np.interp(np.log(50 * 8.0 ** np.arange(4)), fall, grid)
    ratio = max(levels[-1] / levels[-2], 1.001)
    # A path is twice as rare at each level, so the way there must be less than twice as long.
    widest = np.inf if compounds else 1.85
    if fall[-1] < np.log(1e4) or np.log(8) * np.log(widest) / np.log(ratio) < np.log(2.3):
        raise ValueError(
            "horizon must be given: the tail is too heavy for this model to be simulated for ever "
            "without bias and with a finite variance"
        )
    later = levels[-1] * min(ratio, widest) ** np.arange(1.0, ROUNDS - 3)
    return np.append(levels, later)
