"""Ruin under a season without diffusion, for claims on a lattice: a recursion with no mesh.

Count the surplus in whole spans of the lattice. That count falls with each claim, and rises by one
at the moments when the premium completes a span. Between two such moments, going back in time
convolves ψ with the compound Poisson law of the claims in between, which is a product of Fourier
transforms. So the recursion is exact for claims on the lattice, whatever the rates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ruinlib._models.seasonal.season import Season
from ruinlib._numerics.measures.lattices import TIE, rounded_tail
from ruinlib._numerics.rounding import on_finer_lattices
from ruinlib._types import Array, Indices

MAX_WORK = 5e7  # transforms × offsets × their points: about two seconds
SETUP = 30  # rounding the claims and bounding their sums take as long as so many transforms
STEPS_PER_TRANSFORM = 4  # a step that needs no transform counts for this much less
LONGEST_RUN = 32  # steps between two transforms; the margin for their claims grows with it
FINEST_EXACT = 64  # spans in a typical claim beyond which, for one capital, rounding is cheaper
LOG_ALIASING = -37.0  # the log of the mass that may wrap around a transform: rounding's own size
MAX_LOG_TILT = 200.0  # over the whole lattice, so that no weight overflows
UNTILTED = 1e-4  # the transforms resolve a probability above this without a tilt
NOISE = 1e-15  # of one step, relative to the largest tilted value


@dataclass(frozen=True, eq=False)
class Stretch:
    """A stretch of time, and what is known of ruin after it."""

    season: Season
    start: float
    length: float
    income: Callable[[Array], Array]  # the premium from the start to each time; it never falls
    later: Callable[[Array], Array] | None  # ψ at the end, by surplus; None at the horizon
    safe: float  # a surplus from which ruin is negligible
    least: float  # roughly the smallest ψ that is asked for


def ruin_in_stretch(
    stretch: Stretch, capital: Array, scale: float, span: float, heaviest: float, allowed: Array
) -> Array:
    """(eq-seasonal) on the claims' own lattice if that is affordable, or else on rounded ones.

    Parameters
    ----------
    stretch : Stretch
    capital, allowed : ndarray, shape (n,)
        Initial surpluses, and the absolute tolerance at each.
    scale, span, heaviest : float
        A typical claim; the span of the claims' lattice, or 0; and their heaviest atom.

    Returns
    -------
    ndarray, shape (3, n)
        ψ, the part of it that comes after the stretch, and the lattice's error.
    """
    incomes = stretch.income(stretch.start + stretch.length * np.linspace(0, 1, 1001))
    pauses = np.diff(incomes).min() <= 1e-9 * incomes[-1]
    exact = span * FINEST_EXACT > scale
    if exact:
        whole = np.floor(capital / span * (1 + TIE)).astype(int)
        fractions = np.maximum(capital / span - whole, 0).round(13)
        offsets, row = np.unique(fractions, return_inverse=True)
        # Each offset needs a recursion of its own, and the work goes with 1 / span².
        worthwhile = pauses or len(offsets) * (scale / span) ** 2 < FINEST_EXACT**2
        if worthwhile and (found := _recursion(stretch, span, span * offsets, whole.max() + 1)):
            during, after, noise = (part[row, whole] for part in found)
            return np.array([during + after, after, noise])
    after = np.ones_like(capital)

    def rounded(span: float) -> tuple[Array, Array] | None:
        nonlocal after
        grid = span * np.arange(int(capital.max() / span) + 6)
        if not (found := _recursion(stretch, span, np.zeros(1), len(grid))):
            return None
        during, after, noise = (np.interp(capital, grid, part[0]) for part in found)
        if pauses:  # ψ then jumps, and rounding moves each jump by a few spans
            around = np.interp(capital + np.array([[-4], [4]]) * span, grid, found[0][0])
            noise = noise + around[0] - around[1]
        return during + after, noise

    first, anchor = min(scale / 4, incomes[-1] / 8 or scale), span if exact else heaviest
    value, error = on_finer_lattices(rounded, first, anchor, allowed, extrapolate=True)
    return np.array([value, after, error])


def _recursion(
    stretch: Stretch, span: float, offsets: Array, count: int
) -> tuple[Array, Array, Array] | None:
    """ψ at the capitals offset + k span, for k below `count`, with claims rounded to the lattice.

    Returns
    -------
    during, after, noise : arrays of shape (offsets, count)
        The probability of ruin within the stretch, that of ruin only after it, and the rounding
        error of their sum. None if they would take more than the limit on work.
    """
    income = float(stretch.income(np.array(stretch.start + stretch.length)))
    rises = int((offsets.max() + income) / span * (1 + TIE))
    cells = int(max(min(count + rises, stretch.safe / span + 2), count))
    laws = len(stretch.season.claims)
    transforms = SETUP + rises / STEPS_PER_TRANSFORM
    if len(offsets) * (transforms * cells + rises * 30 * laws) > MAX_WORK:
        return None
    expected, runs = _runs(stretch, span * np.arange(1, rises + 1) - offsets[:, None])
    later = np.zeros((len(offsets), cells))
    if stretch.later:
        surplus = offsets[:, None] + income + span * (np.arange(cells) - rises)
        later = stretch.later(np.maximum(surplus, 0).ravel()).reshape(surplus.shape).clip(0, 1)
    tails = np.array([rounded_tail(claims, span, cells) for claims in stretch.season.claims])
    masses = -np.diff(tails, prepend=1.0, append=0.0)  # a claim past the lattice ruins anyway
    tilt = _tilt(masses, np.repeat(expected[:, 0], runs, axis=0), later[0], count, stretch.least)
    masses = masses * np.exp(tilt * np.arange(cells + 1))
    totals = runs[:, None] * expected.sum(axis=-1)
    margin = LONGEST_RUN + max(_margin(masses, totals.max()), 1)
    transforms = max(transforms, len(runs))
    if not transforms * len(offsets) * (cells + margin) * (1 + laws / 50) <= MAX_WORK:
        return None
    size = fft.next_fast_len(cells + int(margin) + 2, real=True)
    with np.errstate(over="ignore", invalid="ignore"):  # too strong a tilt shows in the noise
        psi, largest = _go_back(
            later if stretch.later else None, masses, tilt, expected, runs, size
        )
    if not np.isfinite(largest):
        return None
    weights = np.exp(tilt * np.arange(count))
    values = psi[..., :count] / weights
    noise = NOISE * (rises + 10 + totals.sum() / len(offsets)) * largest / weights
    return values[0], values[1:].sum(axis=0), np.broadcast_to(noise, values[0].shape)


def _go_back(
    later: Array | None, masses: Array, tilt: float, expected: Array, runs: Indices, size: int
) -> tuple[Array, float]:
    """ψ(k) exp(tilt k) at the start, by part, offset and cell; and the largest value on the way.

    A step back moves ψ down by a cell and convolves it with the claims. The cell that passes below
    zero must then hold certain ruin. To change one cell is to add a constant to the transform, so a
    run of equal steps needs only one pair of transforms.
    """
    cells = masses.shape[1]
    # The transform is circular. Past the lattice it has room to move down, and then the cells that
    # stand for a surplus below zero.
    below = np.exp(tilt * np.arange(cells + LONGEST_RUN - size, 0))
    psi = np.zeros((1 if later is None else 2, expected.shape[1], size))
    if later is not None:  # a cell too high, as the first step moves it down too
        psi[1, :, 1:cells] = later * np.exp(tilt * np.arange(1, cells))
    ruined = np.eye(len(psi))[:, :1]  # below zero, ruin has come within the stretch
    exponents = fft.rfft(masses, size) - 1
    shift = 2j * np.pi * fft.rfftfreq(size) - tilt
    to_first_cell = np.full(len(shift), 2 / size, dtype=complex)  # a frequency and its negative
    to_first_cell[[0, -1] if size % 2 == 0 else 0] = 1 / size
    largest = 1.0
    for claims, steps in zip(expected[::-1], runs[::-1], strict=True):
        psi[..., cells:], psi[0, :, -len(below) :] = 0.0, below
        transform, factor = fft.rfft(psi), np.exp(claims @ exponents + shift)
        for _ in range(steps):
            transform += (ruined - (transform @ to_first_cell).real)[..., None]
            transform *= factor
        psi = fft.irfft(transform, size)
        largest = np.maximum(largest, np.abs(psi).max())
    return psi, largest


def _runs(stretch: Stretch, levels: Array) -> tuple[Array, Indices]:
    """The steps between the moments when the income reaches each row's levels, in runs of equals.

    Returns the claims expected in one step, by run, row and law; and the steps in each run. A level
    that is never reached leaves a step of no length.
    """
    season, end = stretch.season, stretch.start + stretch.length
    early, late = np.full(levels.shape, stretch.start), np.full(levels.shape, end)
    for _ in range(54):  # bisection, down to the last bit
        middle = (early + late) / 2
        reached = stretch.income(middle) >= levels * (1 - TIE)
        early, late = np.where(reached, early, middle), np.where(reached, middle, late)
    times = np.pad(late, ((0, 0), (1, 1)), constant_values=(stretch.start, end))
    so_far = season.claims_by(times.T)
    changes = np.abs(np.diff(so_far, 2, axis=0)).max(axis=(1, 2)) > 1e-14 * so_far.max()
    firsts = np.union1d(np.arange(0, len(so_far) - 1, LONGEST_RUN), 1 + np.flatnonzero(changes))
    ends = np.append(firsts, len(so_far) - 1)
    return np.diff(so_far[ends], axis=0) / np.diff(ends)[:, None, None], np.diff(ends)


def _tilt(masses: Array, expected: Array, later: Array, count: int, least: float) -> float:
    """The r for which ψ(k) exp(rk) keeps the digits of a tiny ψ from the transforms' rounding.

    That rounding is relative to the largest tilted value, which Lundberg's inequality bounds.
    """
    if least > UNTILTED:
        return 0.0
    points = np.arange(masses.shape[1])
    rates = np.append(0.0, np.geomspace(1e-3, 1, 60) * MAX_LOG_TILT / len(points))
    growth = np.exp(np.outer(points, rates))
    cumulant = np.cumsum(expected @ (masses @ growth - 1) - rates, axis=0)
    rise = (cumulant - np.minimum.accumulate(np.minimum(cumulant, 0))).max(axis=0)
    noise = rise + np.log((later[:, None] * growth[:-1]).max(axis=0, initial=1.0)) - rates * count
    return float(rates[np.argmax(noise <= max(noise.min(), np.log(least / UNTILTED)))])


def _margin(masses: Array, expected: float) -> float:
    """How many spans the claims of one run all but never exceed, by Chernoff's bound."""
    heaviest = masses.max(axis=0)
    sizes = np.flatnonzero(heaviest)
    rates = np.geomspace(1e-3, 100, 30) / max(sizes[-1], 1)
    growth = expected * (np.exp(rates[:, None] * sizes) @ heaviest[sizes] - 1)
    return float(((growth - LOG_ALIASING) / rates).min())
