"""Ruin by a given time without diffusion, for claims on or rounded to a lattice: Seal's formula.

A ruined path is either below zero at the horizon, or has come back up through zero a last time.
On a lattice that can happen only at finitely many moments, so the formula is a finite sum.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import fft, special

from ruinlib._numerics.floats import FLUSH, TINY, UNDERFLOW
from ruinlib._numerics.generator import Dynamics
from ruinlib._numerics.measures.lattices import TIE, common_span, is_atomic, rounded_tail
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._numerics.rounding import on_finer_lattices
from ruinlib._types import Array, Indices

MAX_ENTRIES = 1e7  # numbers of claims × lattice points
MAX_WORK = 3e9  # multiplications
CROSSING_WORK = 30  # of one Poisson probability, for one number of claims and one crossing of zero
FEWEST_CAPITALS = 10  # the work is reckoned for at least so many, as the curve may be read later
TABLE_ROUNDING = 1e-11  # relative, of the claims' probabilities
ROUNDING = 1e-14  # relative, for each claim in a sum
# A Poisson count exceeds its mean by so many standard deviations, and so many more claims, with
# odds below UNDERFLOW.
COUNT_DEVIATIONS = 22
COUNT_MARGIN = 70

# For claims that are rounded to a lattice
COUNT_SHARE = 0.01  # of the tolerance, for the larger numbers of claims that are left out
SPARE_COUNTS = 300  # numbers of claims up to so many past twice their mean are considered,
MAX_COUNTS = 10_000  # and no more than these
FFT_ROUNDING = 1e-15  # absolute, for each claim in a sum
# The first lattice has at least so many spans in the highest surplus, the income and a mean claim.
SPANS_IN_SURPLUS = 1500
SPANS_IN_INCOME = 20
SPANS_IN_CLAIM = 4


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

    @cached_property
    def _log_factorials(self) -> Array:
        return special.gammaln(np.arange(len(self.at))[:, None] + 1)

    def _poisson(self, means: Array) -> Array:
        """The probability of each number of claims (rows), for each mean."""
        means = np.maximum(means, TINY)
        counts = np.arange(len(self.at))[:, None]
        return np.exp(counts * np.log(means) - means - self._log_factorials)

    def ruin(self, dynamics: Dynamics, horizon: float, capital: Array) -> Array:
        speed = dynamics.drift / self.span
        return np.array(
            [self._seal(dynamics.intensity, speed, horizon, u / self.span) for u in capital]
        )

    def _seal(self, intensity: float, speed: float, horizon: float, u: float) -> float:
        """The formula for one capital, with all amounts in spans."""
        level = u + speed * horizon
        last = int(np.floor(level + TIE * (u + abs(speed) * horizon)))
        if last < 0:
            return 1.0
        if last >= self.at.shape[1]:
            return 0.0

        # Below zero at the horizon
        total = self._poisson(np.array([intensity * horizon]))[:, 0] @ self.above[:, last]

        # Up through zero a last time, with claims of k so far, and safe from there
        first = int(u) + 1
        if speed > 0 and last >= first:
            k = np.arange(first, last + 1)
            times = (k - u) / speed
            at_zero = (self._poisson(intensity * times) * self.at[:, first : last + 1]).sum(axis=0)
            # The ballot theorem: from zero, survival for a time t is E (ct − S_t)⁺ / ct.
            income = np.maximum(level - k, FLUSH)
            whole = np.s_[:, last - first :: -1]  # the columns last − k
            surplus = self.shortfall[whole] + (income - (last - k)) * self.below[whole]
            survival = (self._poisson(intensity * (income / speed)) * surplus).sum(axis=0) / income
            total += at_zero @ survival
        return min(float(total), 1.0)


def _exact_sums(single: Array, sizes: Indices, masses: Array, counts: int, span: float) -> _Sums:
    """From one claim's tail at each lattice point and its atoms, with positive terms only."""
    cells = len(single)
    at = np.zeros((counts, cells))
    above = np.zeros((counts, cells))
    at[0, 0] = 1.0
    for n in range(1, counts):
        above[n] = single
        for size, mass in zip(sizes, masses, strict=True):
            at[n, size:] += mass * at[n - 1, : cells - size]
            above[n, size:] += mass * above[n - 1, : cells - size]
        at[n, at[n] < FLUSH] = 0.0
        above[n, above[n] < FLUSH] = 0.0
    return _Sums(at, above, span)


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
    if dynamics.variance or not is_atomic(claims):
        return None
    span = common_span(claims.points.sizes)
    if not span:
        return None

    # How many claims, and how many lattice points, can matter
    expected = dynamics.intensity * horizon
    speed = dynamics.drift / span
    counts = int(expected + COUNT_DEVIATIONS * np.sqrt(expected) + COUNT_MARGIN)
    safe = counts * claims.points.sizes[-1] / span + max(-speed, 0) * horizon
    crossings = max(speed, 0) * horizon
    cells = int(min(capital.max() / span, safe) + crossings) + 2
    sizes = np.round(claims.points.sizes / span).astype(np.intp)
    inside = sizes < cells
    capitals = max(len(capital), FEWEST_CAPITALS)
    work = counts * (cells * int(inside.sum()) + CROSSING_WORK * capitals * crossings)
    if counts * cells > MAX_ENTRIES or work > effort * MAX_WORK:
        return None

    single = claims.tail((np.arange(cells) + 0.5) * span)
    sums = _exact_sums(single, sizes[inside], claims.points.masses[inside], counts, span)
    curve = partial(sums.ruin, dynamics, horizon)
    value = curve(capital)
    error = (TABLE_ROUNDING + ROUNDING * counts) * value + UNDERFLOW / 10
    return Solution(value, error, curve)


def _rounded_sums(single: Array, counts: int, span: float) -> _Sums:
    """From the tail of one claim at each lattice point, by fast Fourier transforms."""
    cells = len(single)
    largest = int(np.count_nonzero(single))
    size = fft.next_fast_len(cells + largest + 1, real=True)
    transform = fft.rfft(-np.diff(single, prepend=1.0), size)
    at = np.zeros((counts, cells))
    above = np.zeros((counts, cells))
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
    claims = dynamics.claims
    expected = dynamics.intensity * horizon
    income = dynamics.drift * horizon
    highest = capital.max() + income

    # The errors that no lattice reduces: the numbers of claims left out, and the transforms'
    # rounding in the sums that have enough claims to reach the capital
    count_tail = special.pdtrc(
        np.arange(min(int(2 * expected) + SPARE_COUNTS, MAX_COUNTS)), expected
    )
    counts = 1 + int(np.count_nonzero(count_tail > COUNT_SHARE * allowed.min()))
    left_out = count_tail[min(counts, len(count_tail)) - 1]
    largest = claims.edge_with_tail(claims.beyond)
    needed = np.minimum(capital / largest, len(count_tail) - 1).astype(np.intp)
    fixed_error = left_out + FFT_ROUNDING * counts * count_tail[needed]

    def solve(span: float) -> tuple[Array, Array] | None:
        cells = int(highest / span) + 2
        work = CROSSING_WORK * counts * len(capital) * income / span
        if counts * cells > MAX_ENTRIES or work > MAX_WORK:
            return None
        sums = _rounded_sums(rounded_tail(claims, span, cells), counts, span)
        return sums.ruin(dynamics, horizon, capital), fixed_error

    first_span = min(
        highest / SPANS_IN_SURPLUS,
        income / SPANS_IN_INCOME,
        claims.integrated.mass / SPANS_IN_CLAIM,
    )
    sizes, masses = claims.points
    heaviest = sizes[np.argmax(masses * (sizes > 0))] if len(sizes) else 0.0
    attainable = np.maximum(allowed, 2 * fixed_error)
    value, error = on_finer_lattices(solve, first_span, heaviest, attainable)
    return np.maximum(value, 0.0), error
