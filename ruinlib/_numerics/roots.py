"""Roots of rising functions of a positive number, where no bracket is known beforehand."""

import math
from collections.abc import Callable
from functools import cache

from scipy import optimize

from ruinlib._numerics.floats import FLUSH, TINY

PRECISION = 1e-14  # relative
NEAR_POLE = 1 - 1e-10  # any nearer, and a function has too few digits left
GROWTH = 4  # of the upper end, in one step of the search for a bracket
SHRINKAGE = 16  # of the lower end, and of the distance to a ceiling
MAX_STEPS = 500  # Brent's method may need several for each halving of the bracket


def rising_root_near(
    function: Callable[[float], float], guess: float, ceiling: float = math.inf
) -> float:
    """The root, sought outwards from a guess; infinite if there is none up to the ceiling."""
    function = cache(function)  # brentq asks again for the values at the bracket's ends
    low = guess
    high = guess
    while function(high) < 0:
        if high == ceiling:
            return math.inf
        low = high
        # Toward the ceiling, where the function may have a pole, the steps shrink.
        high = min(GROWTH * high, (high + (SHRINKAGE - 1) * ceiling) / SHRINKAGE)
        if high > ceiling * NEAR_POLE:
            high = ceiling
    if high == guess:
        while function(low) > 0:
            if low < FLUSH * guess:
                raise ValueError(f"no root can be found between {low:g} and {guess:g}")
            high = low
            low /= SHRINKAGE
    return optimize.brentq(function, low, high, xtol=TINY, rtol=PRECISION, maxiter=MAX_STEPS)
