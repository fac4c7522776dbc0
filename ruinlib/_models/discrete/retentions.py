"""The set of retentions at which a ruin probability meets a target."""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy import optimize

from ruinlib import _checks as checks
from ruinlib._claims.law import Law
from ruinlib._models import answers
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._treaties import Family, Treaty
from ruinlib._types import Array

GRID = 33  # retentions tried before the crossings are narrowed down
ROUGH_TOLERANCES = (0.1, 1e-3)  # far from the target, a digit or two settle which side it is on
CLEAR = 30  # a probability is far from the target if it is so many of its errors away
EXTREME_XTOL = 1e-3  # of a dip or a hump, relative to the stretch of the grid that holds it
LOG_OFFSET = 1e-3  # of the target: added before taking logarithms, as a probability may be 0

Function = Callable[[float], float]


def allowed_retentions(
    ruin: Callable[[Treaty, float], Solution],
    treaty: Callable[[float], Treaty],
    claims: Law,
    probability: object,
    rtol: float,
) -> list[tuple[float, float]]:
    """`ruin` gives the one probability that matters, under a treaty and to a tolerance."""
    target = checks.number("probability", probability, 0, 1, strict=True)
    retention = partial(Family.of(treaty).retention, scale=claims.scale or 1.0)
    near_target = []

    @cache
    def ruin_at(position: float) -> float:
        rule = treaty(retention(position))
        for tolerance in (*ROUGH_TOLERANCES, rtol):
            solution = ruin(rule, max(tolerance, rtol))
            if abs(solution.value - target) > CLEAR * solution.error:
                return float(solution.value)
        near_target.append(solution)
        return float(solution.value)

    grid = np.linspace(0, 1, GRID)
    intervals = _intervals_below(ruin_at, grid, target * (1 + answers.SAME_LEVEL), rtol)
    if near_target:
        worst = max(near_target, key=lambda solution: float(solution.error))
        answers.check_accuracy(worst, rtol, "the retentions are uncertain to match")
    return [(retention(low), retention(high)) for low, high in intervals]


def _intervals_below(
    function: Function, grid: Array, target: float, xtol: float
) -> list[tuple[float, float]]:
    """The intervals within the grid's range on which function ≤ target; it need not be monotone."""
    points = sorted([*grid, *_extremes(function, grid, target)])
    ends = []
    if function(points[0]) <= target:
        ends.append(float(points[0]))
    for left, right in pairwise(points):
        if function(left) <= target < function(right):
            ends.append(_crossing(function, left, right, target, xtol))
        elif function(right) <= target < function(left):
            ends.append(_crossing(function, right, left, target, xtol))
    if function(points[-1]) <= target:
        ends.append(float(points[-1]))
    return list(zip(ends[::2], ends[1::2], strict=True))


def _extremes(function: Function, grid: Array, target: float) -> list[float]:
    """The dips above the target and the humps below it, which may cross it between two points."""
    values = np.array([function(x) for x in grid])
    extremes = []
    for i in range(len(grid)):
        sign = 1 if values[i] > target else -1
        around = slice(max(i - 1, 0), i + 2)
        if (sign * values[i] <= sign * values[around]).all() and np.ptp(values[around]) > 0:
            low, high = grid[around][[0, -1]]
            result = optimize.minimize_scalar(
                lambda x, sign=sign: sign * function(x),
                bounds=(low, high),
                method="bounded",
                options={"xatol": EXTREME_XTOL * (high - low)},
            )
            extremes.append(result.x)
    return extremes


def _crossing(function: Function, good: float, bad: float, target: float, xtol: float) -> float:
    """Narrow a bracket, and return the end of it that meets the target."""
    allowed = [good]

    def excess(x: float) -> float:
        if function(x) <= target:
            allowed.append(x)
        ratio = (function(x) + LOG_OFFSET * target) / ((1 + LOG_OFFSET) * target)
        # At an exact zero brentq would stop, short of the end of a flat stretch.
        return float(np.log(ratio)) or -TINY

    optimize.brentq(excess, good, bad, xtol=xtol * abs(good - bad), rtol=xtol)
    return float(min(allowed, key=lambda x: abs(x - bad)))
