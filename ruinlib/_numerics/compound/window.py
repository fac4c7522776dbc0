"""The tail of a random sum on one window of an even grid, to relative accuracy.

The transform of the sum is the count's generating function of the transform of a claim. Three
things keep the digits of that plain method:

- Each claim is spread over eight grid points by Lagrange's weights, which keep its first seven
  moments. So the step only has to resolve the sum, and may be far larger than a claim.
- The years with only small claims are tilted by exp(rx), which moves their mass to the window.
- The years with a large claim are transformed apart, so that their rounding error is relative to
  their own small probability. They are damped, so that they do not wrap around.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from ruinlib._numerics.compound.counts import Counts
from ruinlib._numerics.floats import MAX_EXPONENT, SAFE_EXPONENT
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.meshes.operators import panel_moments
from ruinlib._types import Array

STENCIL = np.arange(ORDER) - 3  # the grid points that share a claim, counted from its cell's left
PADDING = 4  # a transform is so many times as long as its window
DAMPING = 25.0  # what wraps around the transform is damped by the exponential of this
LOST = 80.0  # a transform this many factors of e below its peak is far below its rounding
ROUNDING = 3e-16  # for each claim that a transform adds up, and for each of its own operations
OPERATIONS = 20
LEAST_MGF = 1e-12  # below this, M(r) is rounding
UNSTABLE = 10  # a transform is at most 1; a value so large comes from a grid that is far too coarse
END = 1e-120  # a table stops at this tail, well past the least probability that is ever given
_LAGRANGE = np.linalg.inv(legendre.legvander(2.0 * STENCIL - 1, ORDER - 1))
_RATES = np.geomspace(1e-6, SAFE_EXPONENT, 500)  # times the cap: Chernoff's bounds are tried there
_CELLS = 512  # between whose ends the claims are shared, for those bounds


@dataclass(frozen=True, eq=False)
class Sum:
    counts: Counts
    claims: Measure
    listed: Array  # P(N = n) for those n whose sums of atoms are listed apart, and left out here
    complete: bool  # whether that is every n that matters

    def listed_part(self, atoms: Any, level: float) -> Any:
        """The transform of what is listed, over exp(level), from that of a claim's atoms."""
        if self.complete:
            return np.exp(self.counts.log_pgf(atoms - 1) - level)
        return np.polynomial.polynomial.polyval(atoms, [*self.listed, 0]) * np.exp(
            min(-level, MAX_EXPONENT)
        )

    def listed_gain(self, atoms: Any, more: Any, level: float) -> Any:
        """What some more atoms add to `listed_part`, with all its digits if they are rare."""
        if self.complete:
            return _gain(self.counts, atoms - 1, more, level)
        value = 0.0
        slope = 0.0
        for chance in self.listed[::-1]:  # Horner's rule, for a divided difference
            slope = slope * (atoms + more) + value
            value = value * atoms + chance
        return more * slope * np.exp(min(-level, MAX_EXPONENT))


def _gain(counts: Counts, base: Any, extra: Any, level: float) -> Any:
    """E (1 + base + extra)^N − E (1 + base)^N, over exp(level)."""
    both, alone = (np.exp(counts.log_pgf(rise) - level) for rise in (base + extra, base))
    more = counts.log_pgf(extra, base)
    return np.where(np.abs(more) < 1, alone * np.expm1(more), both - alone)


@dataclass(frozen=True)
class Window:
    start: float  # the sum all but never falls below it
    width: float
    largest: float  # claims beyond this size are too rare to matter here
    split: float = 0.0  # a claim from this size on is large; 0 if the tail here is not small
    rate: float = 0.0  # the tilt of the years without one


@cache
def _growth(sign: int) -> Array:
    return np.expm1(sign * np.outer(_RATES, np.arange(_CELLS + 1) / _CELLS))


def cumulants(total: Sum, cap: float, sign: int) -> tuple[Array, Array]:
    """Rates r of one sign, and log E(exp(rS); no claim exceeds the cap) at each, or just above."""
    moments = panel_moments(total.claims, np.linspace(0, np.nextafter(cap, np.inf), _CELLS + 1))
    # Sharing each claim between the ends of its cell keeps its mean, and can only raise exp(rX).
    left = (moments[:, 0] - moments[:, 1]) / 2
    right = (moments[:, 0] + moments[:, 1]) / 2
    # Where a law has next to no mass, its table may dip below zero. A tilt magnifies that as well.
    masses = np.abs(np.append(left, 0) + np.append(0, right))
    missing = float(total.claims.tail(np.array(cap)))
    rise = np.maximum(_growth(sign) @ masses - missing, LEAST_MGF - 1)
    values = total.counts.log_pgf(rise)
    return sign * _RATES / cap, np.nan_to_num(values, nan=np.inf, posinf=np.inf)


def _spread(moments: Array, first: int, size: int) -> Array:
    """The masses on the grid, from the Legendre moments of the cells from `first` on."""
    weights = moments[:, :ORDER] @ _LAGRANGE
    masses = np.zeros(size)
    for shift, column in enumerate(weights.T):
        masses[first + shift : first + shift + len(column)] += column
    return np.roll(masses, STENCIL[0])


@np.errstate(over="ignore", invalid="ignore")
def tail_on(total: Sum, window: Window, cells: int) -> tuple[Array, Array, Array]:
    """At start, start + step... up to the window's end: the mass, the mass above, and its rounding.

    The start and the split must be multiples of the step, which is the width over `cells`.
    """
    counts = total.counts
    claims = total.claims
    step = window.width / cells
    size = PADDING * cells

    # Spread the small claims over the grid.
    edges = step * np.arange(int(min(cells + ORDER, window.largest / step + 2)) + 1)
    moments = panel_moments(claims, edges)
    split = round(window.split / step) or len(moments)
    last = np.nextafter(edges[-1], 0)
    large_mass = moments[split:, 0].sum() + float(claims.tail(last))
    small = _spread(moments[:split], 0, size)
    small[0] = -small[1:].sum() - large_mass  # now its transform is that of a claim, less 1
    sizes = step * np.append(np.arange(size - ORDER), np.arange(-ORDER, 0))
    # Some points below the start take what the stencil spreads there.
    first = round(window.start / step) - cells // 2
    x = step * np.arange(first, first + size)
    inside = slice(cells // 2, cells // 2 + cells + 1)
    rounding = ROUNDING * (OPERATIONS + counts.expected * np.abs(small).sum())
    damping = -DAMPING / (step * size)

    def transform(masses: Array, rate: float) -> Array:
        return fft.rfft(masses * np.exp(np.minimum(rate * sizes, MAX_EXPONENT)))

    def back(values: Array, rate: float, level: float) -> tuple[Array, Array]:
        """The masses whose tilted transform is exp(level) times the values, and their unit."""
        unit = np.exp(np.minimum(level - rate * x, SAFE_EXPONENT))
        values = np.where(np.abs(values) < UNSTABLE, values, 0.0)
        return np.roll(fft.irfft(values, size), -first) * unit, unit

    # The years with only small claims, less those that are listed.
    rate = window.rate if window.split else damping
    exponent = counts.log_pgf(transform(small, rate))
    level = float(exponent[0].real)
    values = np.exp(
        exponent - level, out=np.zeros_like(exponent), where=exponent.real > level - LOST
    )
    if len(total.listed):
        atomic = panel_moments(claims.atomic, edges)
        atoms = _spread(atomic[:split], 0, size)
        values -= total.listed_part(transform(atoms, rate), level)
    masses, unit = back(values, rate, level)
    if not window.split:
        unlisted = 1 - total.listed_part(claims.atoms.sum(), 0.0)
        return masses[inside], (unlisted - np.cumsum(masses))[inside], rounding * (1 + unit[inside])

    # The years with a large claim lie above every point, but for those that end in the window.
    chance = -np.expm1(counts.log_pgf(-large_mass))
    above = np.cumsum(masses[::-1])[::-1] - masses + chance
    noise = rounding * (unit + chance)
    if len(total.listed):  # an atom may be a large claim, and then some of these years are listed
        large_atoms = atomic[split:, 0].sum() + claims.atomic.tail(last)
        above -= total.listed_gain(atomic[:split, 0].sum(), large_atoms, 0.0)
    if moments[split:, 0].any():
        large = _spread(moments[split:], split, size)
        level = damping * window.start
        values = _gain(counts, transform(small, damping), transform(large, damping), level)
        if len(total.listed) and atomic[split:, 0].any():
            more = transform(_spread(atomic[split:], split, size), damping)
            values -= total.listed_gain(transform(atoms, damping), more, level)
        others, unit = back(values, damping, level)
        masses = masses + others
        above = above - np.cumsum(others)
        noise = noise + rounding * chance * unit
    return masses[inside], above[inside], noise[inside]
