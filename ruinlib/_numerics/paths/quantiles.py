"""Drawing from any law by inversion, from a table.

Each half of the law is tabulated by the mass p beyond a point, in cells that narrow towards the
tail: 64 to each octave of p. In a cell, a cubic gives the quantile. Cells that no cubic fits, and
the farthest tails, are inverted exactly.

A double is stored as its sign, its exponent and then its fraction, so the bits of ±p already hold
all that is needed, without a logarithm or a search:

    | sign: 1 bit | exponent: 11 bits | fraction: 6 bits |  fraction: 46 bits  |
    |  the side   |    the octave     |  the cell in it  | the place in a cell |
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import FALL, RISE
from ruinlib._numerics.paths.streams import Bits, bits
from ruinlib._types import Array, Indices

OCTAVES = 14  # of p below a half; one draw in 2**14 lies beyond them
CELL_BITS = 6
CELLS_PER_OCTAVE = 2**CELL_BITS
CELLS = CELLS_PER_OCTAVE * OCTAVES
MISFIT = 2e-7  # of a cell's range: the tail is then right to about 3e-9 of itself

MAX_NEWTON_STEPS = 60  # enough for bisection alone to reach rounding
NEWTON_XTOL = 1e-8  # after a step this short, the error is about its square

_SIGN_BIT = 63
_PLACE_BITS = 52 - CELL_BITS
_PLACE_MASK = 2**_PLACE_BITS - 1
_PLACE_UNIT = 2.0**-_PLACE_BITS
_CELL_MASK = 2 ** (11 + CELL_BITS) - 1  # the exponent and the cell, without the sign
# Those bits for the least p in the table. An exponent is stored with a bias of 1023, and p = 1/2
# arrives as 2**63.
_FIRST_CELL = (1023 + 63 - OCTAVES) << CELL_BITS

_FIT_POINTS = np.array([0, 0.25, 0.75, 1])  # places in a cell, through which its cubic passes
_CHECK_POINTS = np.array([0.1, 0.5, 0.9])
_TO_POWERS = np.linalg.inv(np.vander(_FIT_POINTS, increasing=True)).T

EXPONENTIAL, HALF_NORMAL = range(2)  # the laws of `standard`
STANDARD_PANELS = 60  # of each standard law: over so narrow a panel, its density is a polynomial
LARGEST_EXPONENTIAL = 60  # where their tables end, far beyond a mass of 2**-64
LARGEST_NORMAL = 12

# The columns of `Laws.panels`: left edge, width, the mass right of the panel and of that edge.
LEFT, WIDTH, AFTER, BEFORE = range(4)


class Laws(NamedTuple):
    cubics: Array  # by law, side and cell; or NaN and then the range of panels to search
    panels: Array  # a row for each panel of each law
    tails: Array  # the tail's Legendre coefficients on each panel
    firsts: Indices  # each law's first panel


@kernel(inline="always")
def _legendre_with_slope(tails: Array, panel: int, t: float, offset: float) -> tuple[float, float]:
    """A panel's series plus an offset, and its derivative, by the three-term recurrences."""
    value = offset
    slope = 0.0
    previous = 0.0  # P_{k−1}(t)
    current = 1.0  # P_k(t)
    previous_slope = 0.0
    current_slope = 0.0
    for k in range(tails.shape[1]):
        value += tails[panel, k] * current
        slope += tails[panel, k] * current_slope
        next_slope = previous_slope + (2 * k + 1) * current
        following = RISE[k] * t * current - FALL[k] * previous
        previous_slope = current_slope
        current_slope = next_slope
        previous = current
        current = following
    return value, slope


@kernel()
def invert(panels: Array, tails: Array, low: int, high: int, tail: float) -> float:
    """The point with the given mass above it, looked for in the panels from low to high."""
    # Find the panel by bisection.
    while low < high:
        middle = (low + high) // 2
        if panels[middle, AFTER] < tail:
            high = middle
        else:
            low = middle + 1
    left = panels[low, LEFT]
    width = panels[low, WIDTH]
    after = panels[low, AFTER]
    before = panels[low, BEFORE]

    # The point may be an atom at either end.
    if tail >= before or before <= after:
        return left
    if tail <= after:
        return left + width

    # Otherwise use Newton's method on [−1, 1], and bisect if a step leaves the bracket.
    t = 2 * (before - tail) / (before - after) - 1
    below = -1.0
    above = 1.0
    for _ in range(MAX_NEWTON_STEPS):
        value, slope = _legendre_with_slope(tails, low, t, -tail)
        if value > 0:
            below = t
        else:
            above = t
        step = value / slope
        if abs(step) < NEWTON_XTOL:
            t = min(max(t - step, below), above)
            break
        t = t - step if below < t - step < above else (below + above) / 2
    return left + width * (t + 1) / 2


@kernel(inline="always")
def quantile(laws: Laws, law: int, signed: float) -> float:
    """`signed` is 2**64 times the mass above the point or, if negative, the mass below it."""
    # Indices are unsigned, so that a mass below the table's least wraps round to a huge cell.
    raw = np.float64(signed).view(np.int64)
    cell = np.uint64(((raw >> _PLACE_BITS) & _CELL_MASK) - _FIRST_CELL)
    side = np.uint64(raw) >> np.uint64(_SIGN_BIT)
    if cell < np.uint64(CELLS):
        t = (raw & _PLACE_MASK) * _PLACE_UNIT
        cubic = laws.cubics[np.uint64(law), side, cell]
        x = cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]))
        if not math.isnan(x):
            return x
        # NaN marks a cell that no cubic fits. It holds the panels to search instead.
        low = int(cubic[1])
        high = int(cubic[2])
    else:
        low = laws.firsts[law]
        high = laws.firsts[law + 1] - 1
    tail = 1 + signed * 2.0**-64 if signed < 0 else max(signed, 0.5) * 2.0**-64
    return invert(laws.panels, laws.tails, low, high, tail)


@kernel(inline="always")
def draw(laws: Laws, law: int, state: Bits) -> float:
    """A variate of that law. Read as a signed integer, the bits give a side and a mass."""
    return quantile(laws, law, float(np.int64(bits(state))))


@kernel(inline="always")
def normal(standard: Laws, state: Bits) -> float:
    """A standard normal variate: a half-normal one, with a sign from the last bit."""
    random = np.int64(bits(state))
    return quantile(standard, HALF_NORMAL, float(random)) * (2 * (random & 1) - 1)


@kernel()
def _invert_all(panels: Array, tails: Array, masses: Array, out: Array) -> None:
    for i in range(len(masses)):
        out[i] = invert(panels, tails, 0, len(panels) - 1, masses[i])


def _table(measure: Measure) -> tuple[Array, Array]:
    """The `panels` and the `tails` of one law."""
    measure = measure.times(1 / measure.mass)
    masses = np.append((measure.atoms + measure.panel_masses)[1:], measure.beyond)
    after = np.cumsum(masses[::-1])[::-1]
    before = after + measure.panel_masses
    panels = np.column_stack([measure.edges[:-1], np.diff(measure.edges), after, before])
    return panels, np.ascontiguousarray(measure.integrated.density)


def points_with_tail(measure: Measure, tail: Array) -> Array:
    """The exact quantiles, for masses above them."""
    out = np.empty(tail.size)
    _invert_all(*_table(measure), np.array(tail, dtype=float).ravel(), out)
    return out.reshape(tail.shape)


def _cubics(panels: Array, tails: Array, first_panel: int) -> Array:
    """One law's part of `Laws.cubics`."""
    # Find the exact quantiles, by side, cell and place.
    octave, cell = np.divmod(np.arange(CELLS), CELLS_PER_OCTAVE)
    places = np.append(_FIT_POINTS, _CHECK_POINTS)
    least_in_octave = 2.0 ** (octave - OCTAVES - 1.0)
    mass = least_in_octave[:, None] * (1 + (cell[:, None] + places) / CELLS_PER_OCTAVE)
    tail = np.stack([mass, 1 - mass])
    x = np.empty(tail.shape)
    _invert_all(panels, tails, tail.ravel(), x.ravel())

    # Fit the rise from each cell's start, so that an atom comes out exactly.
    rise = x - x[..., :1]
    cubics = rise[..., :4] @ _TO_POWERS
    misfit = np.abs(cubics @ np.vander(_CHECK_POINTS, 4, increasing=True).T - rise[..., 4:])
    cubics[..., 0] = x[..., 0]

    # Mark the cells that fit badly, and give each the panels that it spans, with one to spare.
    bad = misfit.max(axis=-1) > MISFIT * np.abs(rise[..., 3])
    ends = np.sort(np.searchsorted(-panels[:, AFTER], -tail[bad][:, [0, 3]], side="right"))
    cubics[bad, 0] = np.nan
    cubics[bad, 1:3] = first_panel + np.clip(ends + np.array([-1, 1]), 0, len(panels) - 1)
    return cubics


def laws(measures: Sequence[Measure]) -> Laws:
    """The tables from which `draw` draws these laws, by their index."""
    tables = [_table(measure) for measure in measures]
    firsts = np.cumsum([0, *(len(panels) for panels, _ in tables)], dtype=np.intp)
    cubics = np.empty((len(tables), 2, CELLS, 4))
    all_tails = np.zeros((firsts[-1], max(tails.shape[1] for _, tails in tables)))
    for law, (panels, tails) in enumerate(tables):
        all_tails[firsts[law] : firsts[law + 1], : tails.shape[1]] = tails
        cubics[law] = _cubics(panels, tails, firsts[law])
    return Laws(cubics, np.concatenate([panels for panels, _ in tables]), all_tails, firsts)


def _with_density(density: Callable[[Array], Array], end: float) -> Measure:
    edges = np.linspace(0, end, STANDARD_PANELS + 1)
    rows = legendre.project(density, edges, len(legendre.NODES))
    return Measure(edges, np.zeros(len(rows)), rows)


@cache
def standard() -> Laws:
    """The exponential and the half-normal law."""
    exponential = _with_density(lambda x: np.exp(-x), LARGEST_EXPONENTIAL)
    half_normal = _with_density(lambda x: np.exp(-(x**2) / 2), LARGEST_NORMAL)
    return laws([exponential, half_normal])
