"""The maximum of a function of one retention."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

SCAN = 41  # points: the score may have several peaks, and flat stretches
TIE = 1e-12  # scores that differ by less, relatively, are equal


def argmax(score: Callable[[float], float], xtol: float = 1e-9) -> float:
    """On [0, 1]: a scan, and a search around its best point. Ties go to the larger argument."""
    grid = np.linspace(1, 0, SCAN)
    values = np.array([score(t) for t in grid])
    best = int(np.argmax(values >= values.max() - TIE * abs(values.max())))
    bracket = grid[min(best + 1, SCAN - 1)], grid[max(best - 1, 0)]
    floor = values[np.isfinite(values)].min(initial=0.0)
    found = optimize.minimize_scalar(
        lambda t: -max(score(t), floor), bounds=bracket, options={"xatol": xtol}
    )
    return float(found.x if -found.fun > values[best] + TIE * abs(values[best]) else grid[best])
