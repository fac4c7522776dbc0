"""The race for aggregate claims: a Poisson number of gamma(2) claims of scale 1.

The answers are the tail at the mean and at 1 to 4 standard deviations above it, and the 99.5%
quantile. Both rivals round each claim to a lattice, so one spacing serves them both.
"""

import numpy as np
from scipy import optimize, special, stats

LEVEL = 0.005
ACCURACY = 1e-6


def amounts(claims: float) -> np.ndarray:
    return 2 * claims + np.sqrt(6 * claims) * np.arange(5)


def exact(claims: int) -> np.ndarray:
    """A sum of n gamma claims is gamma again."""
    n = np.arange(1, 3 * claims + 100)
    x = amounts(claims)

    def tail(amount: float) -> float:
        return float(stats.poisson.pmf(n, claims) @ special.gammaincc(2 * n, amount))

    quantile = optimize.brentq(lambda y: tail(y) - LEVEL, x[0], x[-1], xtol=1e-12)
    return np.array([*map(tail, x), quantile])


def lattice_size(claims: float, step: float) -> int:
    """The least power of two that reaches 8 standard deviations, so that nothing wraps around."""
    return 2 ** int(np.ceil(np.log2((2 * claims + 8 * np.sqrt(6 * claims)) / step)))


def answers(masses: np.ndarray, claims: float, step: float) -> np.ndarray:
    """From the total's masses on a lattice. The mass above a point is the tail half a step on."""
    tail = np.cumsum(masses[:0:-1])
    x = step * np.arange(len(tail), 0, -1) - step / 2
    return np.append(np.interp(amounts(claims), x[::-1], tail[::-1]), np.interp(LEVEL, tail, x))


def coarsest_step(claims: int) -> float:
    """The widest spacing, to within a tenth, at which rounding leaves the accuracy."""
    step = 0.1
    truth = exact(claims)
    while True:
        masses = -np.diff(stats.gamma.sf(np.arange(-step / 2, 50, step), 2))
        transform = np.fft.rfft(masses, lattice_size(claims, step))
        total = np.fft.irfft(np.exp(claims * (transform - 1)))
        error = np.abs(answers(total, claims, step) / truth - 1).max()
        if error <= ACCURACY:
            return step
        step *= min(np.sqrt(ACCURACY / error), 0.95)  # the error falls like the step's square


def layer_premium() -> float:
    """Of 4 xs 1 with an aggregate deductible of 1 and two reinstatements at 100%.

    Three claims a year have the tail (1 + x/2)^(−2). Each is shared between two points of a grid,
    and Richardson's method removes the error in the square of its step.
    """

    def on_grid(cells: int) -> float:
        x = np.arange(32 * cells) * 4 / cells
        stop_loss = 4 / (3 + np.minimum(x, 4))  # of a claim at 1 + x, up to a constant
        masses = -np.diff(-np.diff(stop_loss) / x[1], prepend=1.0)
        total = np.fft.irfft(np.exp(3 * (np.fft.rfft(masses, len(x)) - 1)))
        return float(total @ np.clip(x - 1, 0, 12) / (1 + total @ np.clip(x - 1, 0, 8) / 4))

    return (4 * on_grid(8192) - on_grid(4096)) / 3
