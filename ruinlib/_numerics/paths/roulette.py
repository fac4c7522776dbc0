"""Ultimate ruin without a change of measure.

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

# The first thresholds lie where ruin has become rarer by these factors. The later ones are spaced
# geometrically, as the last two of those are.
FALL_PER_ROUND = 8.0
FIRST_FALLS = 50 * FALL_PER_ROUND ** np.arange(4)
LEAST_RATIO = 1.001  # of a later threshold to the one before it, so that they do rise

# A path is twice as rare at each threshold, so for finite work the way there must be less than
# twice as long. Its weight doubles, so for a finite variance ruin must be more than twice as rare.
LARGEST_RATIO = 1.85
LEAST_FALL_PER_ROUND = 2.3

LEAST_FALL = 1e4  # if the solver's values fall by less, the thresholds would be guesses
LEAST_VALUE = 1e-12  # of the first: rarer ruin places no threshold, and may have underflowed
FARTHEST = 1e7  # times the capital, up to which the solver is consulted
FARTHEST_COMPOUNDING = 1e30  # the same where the surplus grows geometrically, and soon gets far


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
        Rough probabilities of ultimate ruin, at an array of capitals.
    capital, scale : float
        The largest capital, and a typical claim.
    compounds : bool
        Whether the surplus grows geometrically.

    Returns
    -------
    ndarray, shape (ROUNDS,)
        Not decreasing.
    """
    grid = np.array([capital])
    values = ruin(grid)
    if values[0] == 0:
        return np.full(ROUNDS, capital + scale)

    # Consult the solver at larger capitals, until ruin is rare.
    farthest = (FARTHEST_COMPOUNDING if compounds else FARTHEST) * (capital + scale)
    while values[-1] > RARE * values[0] and grid[-1] < farthest:
        steps = len(grid) + np.arange(_steps_to_take(values))
        more = capital + scale / 4 * np.sqrt(2) ** steps
        grid = np.append(grid, more)
        values = np.append(values, ruin(more))

    # Place the first thresholds.
    log_fall = np.log(values[0] / np.maximum(values, LEAST_VALUE * values[0]))
    log_fall = np.maximum.accumulate(log_fall)
    first = np.interp(np.log(FIRST_FALLS), log_fall, grid)

    # Continue them, supposing that the tail goes on as a power.
    ratio = max(first[-1] / first[-2], LEAST_RATIO)
    largest_ratio = np.inf if compounds else LARGEST_RATIO
    log_fall_per_round = np.log(FALL_PER_ROUND) * np.log(largest_ratio) / np.log(ratio)
    if log_fall[-1] < np.log(LEAST_FALL) or log_fall_per_round < np.log(LEAST_FALL_PER_ROUND):
        raise ValueError(
            "horizon must be given: the tail is too heavy for this model to be simulated for ever "
            "without bias and with a finite variance"
        )
    later = first[-1] * min(ratio, largest_ratio) ** np.arange(1.0, ROUNDS - len(first) + 1)
    return np.append(first, later)
