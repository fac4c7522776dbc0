"""What a loop over paths is asked, and where it writes."""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.paths.quantiles import EXPONENTIAL, Laws, draw, normal
from ruinlib._numerics.paths.streams import CROSSING, STRIDE, Bits, stream
from ruinlib._types import Array, Indices


class Experiment(NamedTuple):
    """What is asked of the paths of one job."""

    key: Bits  # from the seed
    capitals: Array  # increasing
    horizon: float
    step: float  # between looks at the surplus; 0 to watch all the time
    grid: float  # the longest time between two points of a trace
    thresholds: Array  # surpluses at which a path is dropped, or has its weight doubled


RUINED, WEIGHTS, SQUARES = range(3)  # the rows of `Records.sums`
TIME, DEFICIT, WEIGHT = range(3)  # the columns of `Records.ruins`

# A chance below exp(−45) is less than one part in 2**64, which no draw can fall within.
NEGLIGIBLE_EXPONENT = 45


class Records(NamedTuple):
    sums: Array  # by capital: the ruined paths, and the sums of their weights and of the squares
    ruins: Array  # a row for each path; no rows if not wanted
    trace: Array  # rows of a time and a surplus; no rows if not wanted
    points: Indices  # one number: the points of the path, which may be more than `trace` holds


@kernel(inline="always")
def note_ruin(
    out: Records, row: int, level: int, time: float, deficit: float, weight: float
) -> None:
    """Record the ruin of the block's path `row` from the capital whose index is `level`."""
    out.sums[RUINED, level] += 1
    out.sums[WEIGHTS, level] += weight
    out.sums[SQUARES, level] += weight * weight
    if len(out.ruins):
        out.ruins[row, TIME] = time
        out.ruins[row, DEFICIT] = deficit
        out.ruins[row, WEIGHT] = weight


@kernel(inline="always")
def note_point(out: Records, time: float, surplus: float) -> None:
    """Add a point to the trace, if one is wanted. Points that do not fit are still counted."""
    if len(out.trace):
        row = out.points[0]
        out.points[0] += 1
        if row < len(out.trace):
            out.trace[row, 0] = time
            out.trace[row, 1] = surplus


@kernel(inline="always")
def doubled(thresholds: Array, doublings: int, surplus: float) -> int:
    """The number of doublings, once roulette is played at each threshold below the surplus."""
    while doublings < len(thresholds) and surplus > thresholds[doublings]:
        doublings += 1
    return doublings


@kernel(inline="always")
def bridge_peak(
    standard: Laws, state: Bits, start: float, end: float, variance: float, level: float
) -> float:
    """The maximum of a Brownian bridge; or of its ends, if it has no chance to reach the level."""
    if end < level and 2 * (level - start) * (level - end) >= NEGLIGIBLE_EXPONENT * variance:
        return max(start, end)
    excess = 2 * variance * draw(standard, EXPONENTIAL, state)
    return (start + end + np.sqrt((end - start) ** 2 + excess)) / 2


@kernel()
def crossing(
    standard: Laws, key: Bits, path: int, gap: float, beyond: float, variance: float
) -> float:
    """When a bridge first reaches a level, as a share of its length, given that it does.

    It starts `gap` below the level and ends `beyond` away from it. The odds of that share are
    inverse Gaussian, and are drawn by the method of Michael, Schucany and Haas.
    """
    if gap <= 0:
        return 0.0
    state = stream(key, path, CROSSING)
    half = normal(standard, state) ** 2 * variance / (2 * gap)
    beyond = abs(beyond)
    root = beyond + half + np.sqrt(half * (half + 2 * beyond))
    if np.exp(-draw(standard, EXPONENTIAL, state + STRIDE)) * (root + beyond) > root:
        root = beyond**2 / root
    return gap / (gap + root)
