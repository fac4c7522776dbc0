"""What a careful reader would write in plain NumPy and SciPy, and exact values to judge all by."""

from typing import Any

import mpmath
import numpy as np
from scipy import signal

INTEREST = np.array([0.03, 0.05])
INTEREST_MOVES = np.array([[0.4, 0.6], [0.3, 0.7]])
PREMIUMS = np.array([1.2, 1.15])
PREMIUM_MOVES = np.array([[0.2, 0.8], [0.3, 0.7]])


def erlang_ruin(u: np.ndarray) -> np.ndarray:
    """Erlang(20) claims of mean 1 and a premium of 1.2, from the roots of Lundberg's equation."""
    base = np.polynomial.Polynomial([0, 1])  # z = 1 − r / 20
    roots: Any = 20 * (1 - ((base**20 * (25 - 24 * base) - 1) // (base - 1)).roots())
    return (0.2 / ((1 - roots / 20) ** -21 - 1.2) @ np.exp(-np.outer(roots, u))).real


def lomax_ruin(u: float) -> float:
    """Lomax(2) claims and a loading of 0.1, by inverting the Laplace transform."""

    def image(s: Any) -> Any:
        return 1 / s - mpmath.mpf("0.1") / (
            mpmath.mpf("1.1") * s + 2 * mpmath.exp(s) * mpmath.expint(3, s) - 1
        )

    with mpmath.workdps(30):
        return float(mpmath.invertlaplace(image, u, method="talbot"))


def thesis_paths(mean: float, seed: int) -> float:
    """From claim to claim, in blocks of paths that stay in the cache, and in units of the premium.

    A claim is seen at the next whole time. That needs fewer random numbers than a Poisson
    number and a gamma total for each step.
    """
    rng = np.random.Generator(np.random.SFC64(seed))
    ruined = 0
    for _ in range(5):
        time, paid, largest, work = np.zeros((4, 20_000))
        while len(time):
            for _ in range(20):
                time += rng.standard_exponential(out=work)
                paid += rng.standard_exponential(out=work)
                np.multiply(np.ceil(time, out=work), -1.1, out=work)
                work += paid
                if time.max() > 1000:
                    work[time > 1000] = 0
                np.maximum(largest, work, out=largest)
            ruined += int(np.count_nonzero(largest > 44))
            going = (largest <= 44) & (time <= 1000)
            time = time[going]
            paid = paid[going]
            largest = largest[going]
            work = work[going]
    return ruined / 100_000


def dynamic_quota_share(mean: float) -> np.ndarray:
    """Exponential claims, loadings 0.5 and 0.7: the trapezoid rule, with a search at each step.

    The steps come in blocks, so that all the slopes before a block enter by one matrix product.
    """
    h = 0.025 * mean  # the step
    b = np.linspace(0.3, 1, 400)  # the retentions that are searched
    count = 1100
    block = 50
    net = (1.7 * b - 0.2) * mean
    tails = np.exp(np.outer(-h * np.arange(count), 1 / (b * mean))) / (net - h / 2)
    slopes = np.empty(count)
    weights = np.zeros(count + block)  # h × the slopes, newest first
    slopes[0] = 1 / net[-1]
    weights[count - 1] = 1 + h * slopes[0] / 2
    windows = np.lib.stride_tricks.sliding_window_view
    for first in range(1, count, block):
        end = min(first + block, count)
        before = windows(weights[count - end + 1 : count + end - first - 1], end - 1)[::-1]
        known = np.ascontiguousarray(before) @ tails[1:end]
        for i in range(first, end):
            recent = weights[count - i : count - first] @ tails[1 : i - first + 1]
            slopes[i] = (known[i - first] + recent).min()
            weights[count - 1 - i] = h * slopes[i]
    g = np.append(1, 1 + h * np.cumsum(slopes[1:] + slopes[:-1]) / 2)
    return 1 - g[[0, 40, 200, 400]] / g[-1]


def discrete_table(law: Any, mean: float, horizon: int, h: float) -> np.ndarray:
    """Theorem 1 on an even grid, in means. Axes: retention, capital, interest, premium."""
    top = 5 * 1.05**horizon + 1.35 * horizon
    u = mean * h * np.arange(int(top / h) + 2)
    tables = []
    for b in np.arange(2, 11) / 10:
        tail = law.sf(u / b)
        net = mean * (PREMIUMS - 1.2 * (1 - b))
        cells = -np.diff(tail)
        psi = np.zeros((2, 2, len(u)))
        for _ in range(horizon):
            after = signal.fftconvolve(
                (psi[..., 1:] + psi[..., :-1]) / 2, cells[None, None], axes=2
            )
            after = tail + np.pad(after[..., : len(u) - 1], ((0, 0), (0, 0), (1, 0)))
            for j, k in np.ndindex(2, 2):
                psi[j, k] = np.interp(u * (1 + INTEREST[j]) + net[k], u, after[j, k])
            psi = np.einsum("sj,tk,jku->stu", INTEREST_MOVES, PREMIUM_MOVES, psi, optimize=True)
        tables.append(np.moveaxis(psi[..., round(1 / h) * np.arange(1, 6)], -1, 0))
    return np.array(tables)
