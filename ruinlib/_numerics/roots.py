"""Roots of rising functions of a positive number: a search for a bracket, then Brent's method."""

import math
from collections.abc import Callable

from scipy import optimize

from ruinlib._numerics.floats import FLUSH, TINY

PRECISION = 1e-14  # relative
MAX_STEPS = 1000  # a flat or broken function takes more than the 100 that SciPy allows
NEAR_POLE = 1 - 1e-10  # any nearer, and a function has too few digits left


def rising_root(
    function: Callable[[float], float], low: float, below: float, high: float, above: float
) -> float:
    """The root between two positive points, given the function's values there."""
    if not below <= 0 <= above:
        raise ValueError(f"no root can be found between {low:g} and {high:g}")
    known = {low: below, high: above}

    def checked(x: float) -> float:
        value = known[x] if x in known else function(x)
        if math.isnan(value):
            raise ValueError(f"no root can be found, as the function has no value at {x:g}")
        return value

    return optimize.brentq(checked, low, high, xtol=TINY, rtol=PRECISION, maxiter=MAX_STEPS)


def rising_root_near(
    function: Callable[[float], float], guess: float, ceiling: float = math.inf
) -> float:
    """The same without a bracket. It is infinite if the function is negative up to the ceiling."""
    low = high = guess
    below = above = function(guess)
    while above < 0:
        if high == ceiling:
            return math.inf
        low, below = high, above
        # Toward the ceiling, where the function may have a pole, the steps shrink.
        high = min(4 * high, (high + 15 * ceiling) / 16)
        high = ceiling if high > ceiling * NEAR_POLE else high
        above = function(high)
    shrink = 4
    while below > 0 and low > FLUSH * guess:
        low, high, above, shrink = low / shrink, low, below, 16
        below = function(low)
    return rising_root(function, low, below, high, above)
