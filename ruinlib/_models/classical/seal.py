"""Ruin by a given time without diffusion, for claims on or rounded to a lattice: Seal's formula.

A ruined path is either below zero at the horizon, or has come back up through zero a last time.
On a lattice that can happen only at finitely many moments, so the formula is a finite sum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special

from ruinlib._numerics.floats import FLUSH, TINY, UNDERFLOW
from ruinlib._numerics.generator import Dynamics
from ruinlib._numerics.measures.lattices import TIE, common_span, is_atomic, rounded_tail
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._numerics.rounding import on_finer_lattices
from ruinlib._types import Array

MAX_ENTRIES = 1e7  # numbers of claims × lattice points
MAX_WORK = 3e9


@dataclass(frozen=True, eq=False)
class _Sums:
    """For the sum of n claims (rows), the probability at each lattice point and above it."""

    at: Array
    above: Array
    span: float

    @cached_property
    def below(self) -> Array:
        return np.cumsum(self.at, axis=1)

    @cached_property
    def shortfall(self) -> Array:
        """E (k − sum)⁺."""
        return np.cumsum(self.below, axis=1) - self.below

    def ruin(self, dynamics: Dynamics, capital: Array, horizon: float) -> Array:
        counts, speed = np.arange(len(self.at))[:, None], dynamics.drift / self.span
        log_factorials = special.gammaln(counts + 1)

        def poisson(times: Array) -> Array:
            mean = np.maximum(dynamics.intensity * times, TINY)
            return np.exp(counts * np.log(mean) - mean - log_factorials)

        def one(u: float) -> float:
            level = u + speed * horizon
            last = int(np.floor(level + TIE * (u + abs(speed) * horizon)))
            if not 0 <= last < self.at.shape[1]:
                return float(last < 0)
            total = poisson(np.array([horizon]))[:, 0] @ self.above[:, last]
            if speed > 0 and last > int(u):
                k, rest = np.arange(int(u) + 1, last + 1), np.s_[:, last - int(u) - 1 :: -1]
                through = (poisson((k - u) / speed) * self.at[:, k[0] : last + 1]).sum(axis=0)
                income = np.maximum(level - k, FLUSH)
                # The ballot theorem: from zero, survival for a time t is E (ct − S_t)⁺ / ct.
                left = self.shortfall[rest] + (income - (last - k)) * self.below[rest]
                total += through @ ((poisson(income / speed) * left).sum(axis=0) / income)
            return min(float(total), 1.0)

        return np.array([one(u / self.span) for u in capital])


def ruin_on_lattice(
    dynamics: Dynamics, capital: Array, horizon: float, effort: float = 1.0
) -> Solution | None:
    """Seal's formula (eq-seal), which for claims on a lattice is a finite sum:

        ψ(u, T) = P(U_T < 0) + Σ P(U_t = 0) (1 − ψ(0, T − t)),

    over the times t at which u + ct is on the lattice. The ballot theorem gives ψ(0, ·).

    Parameters
    ----------
    dynamics, horizon
        The rates, and the time T.
    capital : ndarray, shape (n,)
        Increasing initial surpluses.
    effort : float
        The share of the limit on work that may be spent.

    Returns
    -------
    Solution or None
        Of shape (n,); None if there is a diffusion, no lattice, or too much work.

    References
    ----------
    Seal (1969), *Stochastic Theory of a Risk Business*.
    Takács (1967), *Combinatorial Methods in the Theory of Stochastic Processes*.
    """
    claims = dynamics.claims
    span = common_span(claims.points.sizes) if is_atomic(claims) and not dynamics.variance else 0.0
    if not span:
        return None
    expected, speed = dynamics.intensity * horizon, dynamics.drift / span
    counts = int(expected + 22 * np.sqrt(expected) + 70)  # more have odds of 1e-100
    safe = counts * claims.points.sizes[-1] / span + max(-speed, 0) * horizon
    crossings = max(speed, 0) * horizon
    cells = int(min(capital.max() / span, safe) + crossings) + 2
    sizes = np.round(claims.points.sizes / span).astype(np.intp)
    masses, sizes = claims.points.masses[sizes < cells], sizes[sizes < cells]
    work = counts * (cells * len(sizes) + 30 * max(len(capital), 10) * crossings)
    if counts * cells > MAX_ENTRIES or work > effort * MAX_WORK:
        return None
    at, above = np.zeros((2, counts, cells))
    at[0, 0], single = 1.0, claims.tail((np.arange(cells) + 0.5) * span)
    for n in range(1, counts):
        above[n] = single
        for size, mass in zip(sizes, masses, strict=True):
            at[n, size:] += mass * at[n - 1, : cells - size]
            above[n, size:] += mass * above[n - 1, : cells - size]
        at[n, at[n] < FLUSH] = above[n, above[n] < FLUSH] = 0.0
    sums = _Sums(at, above, span)
    value = sums.ruin(dynamics, capital, horizon)
    error = (1e-11 + 1e-14 * counts) * value + UNDERFLOW / 10
    return Solution(value, error, lambda u: sums.ruin(dynamics, u, horizon))


def _rounded_sums(single: Array, counts: int, span: float) -> _Sums:
    """From the tail of one claim at each lattice point, by fast Fourier transforms."""
    cells, largest = len(single), int(np.count_nonzero(single))
    size = fft.next_fast_len(cells + largest + 1, real=True)
    transform = fft.rfft(-np.diff(single, prepend=1.0), size)
    at, above = np.zeros((2, counts, cells))
    at[0, 0] = 1.0
    for n in range(1, counts):
        at[n] = fft.irfft(fft.rfft(at[n - 1], size) * transform, size)[:cells]
        at[n, n * largest + 1 :] = 0.0  # rounding noise here would drown the rare outcomes
        above[n, :-1] = np.cumsum(at[n, :0:-1])[::-1]
        above[n] += above[n - 1, -1] + at[n - 1] @ single[::-1]
    return _Sums(at, above, span)


def ruin_after_rounding(
    dynamics: Dynamics, capital: Array, horizon: float, allowed: Array
) -> tuple[Array, Array]:
    """Values and errors, from finer and finer lattices until each error is as small as allowed.

    This suits few claims with a rough law, where polynomials do badly. The drift is positive.

    Returns
    -------
    value, error : ndarray, shape (n,)
        Seal's formula (eq-seal) at each capital. The error is 1 if too few lattices were
        affordable.
    """
    claims, expected = dynamics.claims, dynamics.intensity * horizon
    income = dynamics.drift * horizon
    more = special.pdtrc(np.arange(min(int(2 * expected) + 300, 10_000)), expected)
    counts = 1 + int(np.count_nonzero(more > allowed.min() / 100))
    span = min((capital.max() + income) / 1500, income / 20, claims.integrated.mass / 4)
    points, masses = claims.points
    heaviest = points[np.argmax(masses * (points > 0))] if len(points) else 0.0
    largest = claims.edge_with_tail(claims.beyond)
    needed = np.minimum(capital / largest, len(more) - 1).astype(np.intp)
    fixed = more[min(counts, len(more)) - 1] + 1e-15 * counts * more[needed]

    def solve(span: float) -> tuple[Array, Array] | None:
        cells = int((capital.max() + income) / span) + 2
        if counts * cells > MAX_ENTRIES or 30 * counts * len(capital) * income / span > MAX_WORK:
            return None
        sums = _rounded_sums(rounded_tail(claims, span, cells), counts, span)
        return sums.ruin(dynamics, capital, horizon), fixed

    value, error = on_finer_lattices(solve, span, heaviest, np.maximum(allowed, 2 * fixed))
    return np.maximum(value, 0.0), error
