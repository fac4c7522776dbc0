"""Ruin under a season without diffusion, for claims on a lattice: a recursion with no mesh.

Count the surplus in whole spans of the lattice. That count falls with each claim, and rises by one
at the moments when the premium completes a span. Between two such moments, going back in time
convolves ψ with the compound Poisson law of the claims in between, which is a product of Fourier
transforms. So the recursion is exact for claims on the lattice, whatever the rates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from ruinlib._models.seasonal.season import Season
from ruinlib._numerics.measures.lattices import TIE, rounded_tail
from ruinlib._types import Array, Indices

# The work is counted in points of a transform.
MAX_WORK = 5e7
SETUP = 30  # rounding the claims and bounding their sums take as long as so many transforms
STEPS_PER_TRANSFORM = 4  # a step that needs no transform counts for this much less
TIMING_WORK = 30  # of finding one step's expected claims, for one law
LAWS_PER_TRANSFORM = 50  # mixing so many laws' exponents takes as long as a transform

LONGEST_RUN = 32  # steps between two transforms; the margin for their claims grows with it
SAME_STEP = 1e-14  # steps whose expected claims agree this well, relative to their sum, are equal
BISECTIONS = 54  # for a time, down to its last bit
ROUNDING = 1e-15  # of one step or one expected claim, relative to the largest tilted value
SETUP_STEPS = 10  # the first transforms round as much as so many steps

LOG_ALIASING = -37.0  # the log of the mass that may wrap around a transform: rounding's own size
MAX_LOG_TILT = 200.0  # over the whole lattice, so that no weight overflows
UNTILTED = 1e-4  # the transforms resolve a probability above this without a tilt
_TILT_SHARES = np.append(0.0, np.geomspace(1e-3, 1, 60))  # of the largest tilt, that are tried
_CHERNOFF_RATES = np.geomspace(1e-3, 100, 30)  # that are tried, over the largest claim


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


class StretchRuin(NamedTuple):
    value: Array  # ψ at the start
    after: Array  # the part of it that comes only after the stretch
    error: Array  # the lattice's


class _Runs(NamedTuple):
    """The steps from one rise of the count to the next, in runs of equal steps."""

    expected: Array  # claims in one step, by run, offset and law
    steps: Indices  # in each run


def recursion(stretch: Stretch, span: float, offsets: Array, count: int) -> StretchRuin | None:
    """ψ at the capitals offset + k span, for k below `count`, with claims rounded to the lattice.

    Returns
    -------
    StretchRuin or None
        Each part of shape (offsets, count). The error is that of the arithmetic alone. None if
        they would take more than the limit on work.
    """
    # Size the lattice.
    income = float(stretch.income(np.array(stretch.start + stretch.length)))
    rises = int((offsets.max() + income) / span * (1 + TIE))
    cells = int(max(min(count + rises, stretch.safe / span + 2), count))
    laws = len(stretch.season.claims)
    transforms = SETUP + rises / STEPS_PER_TRANSFORM
    if len(offsets) * (transforms * cells + rises * TIMING_WORK * laws) > MAX_WORK:
        return None

    # Find the steps, ψ at the end, and the rounded claims. A claim past the lattice ruins anyway.
    runs = _runs(stretch, span * np.arange(1, rises + 1) - offsets[:, None])
    later = np.zeros((len(offsets), cells))
    if stretch.later is not None:
        surplus = offsets[:, None] + income + span * (np.arange(cells) - rises)
        later = stretch.later(np.maximum(surplus, 0).ravel()).reshape(surplus.shape).clip(0, 1)
    tails = np.array([rounded_tail(claims, span, cells) for claims in stretch.season.claims])
    masses = -np.diff(tails, prepend=1.0, append=0.0)

    # Tilt them, and size the transforms so that the claims of one run do not wrap around.
    tilt = _tilt(masses, runs, later[0], count, stretch.least)
    masses = masses * np.exp(tilt * np.arange(cells + 1))
    claims_in_run = runs.steps[:, None] * runs.expected.sum(axis=-1)
    margin = LONGEST_RUN + max(_margin(masses, claims_in_run.max()), 1)
    transforms = max(transforms, len(runs.steps))
    work = transforms * len(offsets) * (cells + margin) * (1 + laws / LAWS_PER_TRANSFORM)
    if np.isnan(work) or work > MAX_WORK:
        return None
    size = fft.next_fast_len(cells + int(margin) + 2, real=True)

    # Go back to the start, and undo the tilt.
    at_end = None if stretch.later is None else later
    with np.errstate(over="ignore", invalid="ignore"):  # too strong a tilt shows in `largest`
        tilted, largest = _go_back(at_end, masses, tilt, runs, size)
    if not np.isfinite(largest):
        return None
    weights = np.exp(tilt * np.arange(count))
    parts = tilted[..., :count] / weights
    during = parts[0]
    after = parts[1:].sum(axis=0)
    operations = rises + SETUP_STEPS + claims_in_run.sum() / len(offsets)
    error = ROUNDING * operations * largest / weights
    return StretchRuin(during + after, after, np.broadcast_to(error, during.shape))


def _go_back(
    later: Array | None, masses: Array, tilt: float, runs: _Runs, size: int
) -> tuple[Array, float]:
    """ψ(k) exp(tilt k) at the start, by part, offset and cell; and the largest value on the way.

    The parts are ruin within the stretch and, if `later` is given, ruin after it.

    A step back moves ψ down by a cell and convolves it with the claims. The cell that passes below
    zero must then hold certain ruin. To change one cell is to add a constant to the transform, so a
    run of equal steps needs only one pair of transforms.
    """
    cells = masses.shape[1]
    parts = 1 if later is None else 2
    psi = np.zeros((parts, runs.expected.shape[1], size))
    if later is not None:  # a cell too high, as the first step moves it down too
        psi[1, :, 1:cells] = later * np.exp(tilt * np.arange(1, cells))

    # The transform is circular. Past the lattice it has room to move down, and then the cells that
    # stand for a surplus below zero. There, ruin has come within the stretch.
    below_zero = np.exp(tilt * np.arange(cells + LONGEST_RUN - size, 0))
    ruined = np.zeros((parts, 1))
    ruined[0] = 1.0

    # Logs of the transforms of one expected claim of each law, and of the move down
    exponents = fft.rfft(masses, size) - 1
    shift = 2j * np.pi * fft.rfftfreq(size) - tilt
    # The inverse transform at the first cell. Most frequencies stand for their negatives too.
    to_first_cell = np.full(len(shift), 2 / size, dtype=complex)
    to_first_cell[0] = 1 / size
    if size % 2 == 0:
        to_first_cell[-1] = 1 / size

    largest = 1.0
    for expected, steps in zip(runs.expected[::-1], runs.steps[::-1], strict=True):
        psi[..., cells:] = 0.0
        psi[0, :, -len(below_zero) :] = below_zero
        transform = fft.rfft(psi)
        factor = np.exp(expected @ exponents + shift)
        for _ in range(steps):
            transform += (ruined - (transform @ to_first_cell).real)[..., None]
            transform *= factor
        psi = fft.irfft(transform, size)
        largest = np.maximum(largest, np.abs(psi).max())
    return psi, largest


def _runs(stretch: Stretch, levels: Array) -> _Runs:
    """The steps between the moments when the income reaches each offset's row of levels.

    A level that is never reached leaves a step of no length.
    """
    # Find those moments.
    end = stretch.start + stretch.length
    early = np.full(levels.shape, stretch.start)
    late = np.full(levels.shape, end)
    for _ in range(BISECTIONS):
        middle = (early + late) / 2
        reached = stretch.income(middle) >= levels * (1 - TIE)
        early = np.where(reached, early, middle)
        late = np.where(reached, middle, late)
    times = np.pad(late, ((0, 0), (1, 1)), constant_values=(stretch.start, end))

    # A run ends where a step's expected claims change, or when it is long.
    so_far = stretch.season.claims_by(times.T)
    total_steps = len(so_far) - 1
    changes = np.abs(np.diff(so_far, 2, axis=0)).max(axis=(1, 2)) > SAME_STEP * so_far.max()
    firsts = np.union1d(np.arange(0, total_steps, LONGEST_RUN), 1 + np.flatnonzero(changes))
    bounds = np.append(firsts, total_steps)
    steps = np.diff(bounds)
    return _Runs(np.diff(so_far[bounds], axis=0) / steps[:, None, None], steps)


def _tilt(masses: Array, runs: _Runs, later: Array, count: int, least: float) -> float:
    """The r for which ψ(k) exp(rk) keeps the digits of a tiny ψ from the transforms' rounding.

    That rounding is relative to the largest tilted value, which Lundberg's inequality bounds.
    """
    if least > UNTILTED:
        return 0.0
    points = np.arange(masses.shape[1])
    rates = _TILT_SHARES * MAX_LOG_TILT / len(points)
    growth = np.exp(np.outer(points, rates))

    # For each rate, the log of the largest tilted value, in units of the last cell that is read
    expected = np.repeat(runs.expected[:, 0], runs.steps, axis=0)
    cumulant = np.cumsum(expected @ (masses @ growth - 1) - rates, axis=0)
    largest_rise = (cumulant - np.minimum.accumulate(np.minimum(cumulant, 0))).max(axis=0)
    at_end = np.log((later[:, None] * growth[:-1]).max(axis=0, initial=1.0))
    log_rounding = largest_rise + at_end - rates * count

    # The least rate that is enough, or else the best
    enough = log_rounding <= max(log_rounding.min(), np.log(least / UNTILTED))
    return float(rates[enough.argmax()])


def _margin(masses: Array, expected: float) -> float:
    """How many spans the claims of one run all but never exceed, by Chernoff's bound."""
    heaviest = masses.max(axis=0)
    sizes = np.flatnonzero(heaviest)
    rates = _CHERNOFF_RATES / max(sizes[-1], 1)
    cumulant = expected * (np.exp(rates[:, None] * sizes) @ heaviest[sizes] - 1)
    return float(((cumulant - LOG_ALIASING) / rates).min())
