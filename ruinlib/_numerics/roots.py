"""Roots of rising functions of a positive number: a search for a bracket, then interpolation.

SciPy's brentq spends longer on its checks than a cheap function takes. With it, an adjustment
coefficient takes half as long again.
"""

import math
from collections.abc import Callable

from ruinlib._numerics.floats import FLUSH

PRECISION = 1e-14  # relative
NEAR_POLE = 1 - 1e-10  # any nearer, and a function has too few digits left


def rising_root(
    function: Callable[[float], float], low: float, below: float, high: float, above: float
) -> float:
    """The root between two positive points, given the function's values there.

    Each step interpolates the inverse through the last three points, or else halves the bracket.
    """
    if not below <= 0 <= above:
        raise ValueError(f"no root can be found between {low:g} and {high:g}")
    a, fa, b, fb, c, fc = low, below, low, below, high, above
    step = earlier = 2 * (high - low)
    while fc and high - low > PRECISION * high:
        x = low
        if fb != fc:
            first = (c - b) / (fc - fb)
            x = c - fc * first
            if fa != fb and fa != fc:
                x += fc * fb * (first - (b - a) / (fb - fa)) / (fc - fa)
            if abs(x - c) < PRECISION * c / 2:  # step across the root, to close the bracket
                x = c * (1 + (PRECISION if fc < 0 else -PRECISION) / 2)
        if not low < x < high or abs(x - c) > earlier / 2:
            x = (low + high) / 2
        a, fa, b, fb, c, fc, earlier, step = b, fb, c, fc, x, function(x), step, abs(x - c)
        if fc < 0:
            low = x
        elif fc >= 0:
            high = x
        else:
            raise ValueError(f"no root can be found, as the function has no value at {x:g}")
    return c if abs(fc) <= abs(fb) or not low <= b <= high else b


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
