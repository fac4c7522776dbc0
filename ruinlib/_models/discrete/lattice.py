"""Without interest, claims and premiums on a common lattice keep the surplus on it.

The ruin probability is then a staircase with one value for each cell, and the recursion is a
finite sum. Both functions return None when the lattice is too fine to afford.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.compiled import compiled
from ruinlib._numerics.floats import FULL_PRECISION, UNDERFLOW
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array, Indices

MAX_WORK = 1e10  # multiplications, in an elimination
MAX_SUM_WORK = 2e10  # the same in the recursion, whose loop is simpler
CELL_OVERHEAD = 10  # a period's other work on a cell, in multiplications
MAX_ENTRIES = 6e7  # of a banded matrix
MAX_CELLS = MAX_ENTRIES / 4  # over all states; the recursion holds four arrays of that size
TABLE_ROUNDING = 1e-11  # relative, of the claims' probabilities
ROUNDING = 1e-15  # relative, for each period
# For ever, the first lattice reaches the largest capital or FIRST_REACH, and then FIRST_MARGIN
# further. Both are in typical claims. ψ has often underflowed by then.
FIRST_REACH = 500
FIRST_MARGIN = 16


class _Cells:
    """Claims and premiums in whole cells, both measured from the smallest claim."""

    def __init__(self, walk: Walk) -> None:
        sizes, masses = walk.claims.points
        self.walk = walk
        self.span = walk.spans.steps
        self.smallest = sizes[0]
        # Claims that differ only by rounding fall in one cell.
        self.claims, index = np.unique(self._whole(sizes), return_inverse=True)
        self.masses = np.bincount(index, masses)
        self.rises = self._whole(walk.premium)
        self.max_rise = max(int(self.rises.max()), 0)

    def _whole(self, amounts: Array) -> Indices:
        return np.round((amounts - self.smallest) / self.span).astype(np.intp)

    def first_period(self, count: int) -> Array:
        """The probability that one claim ruins, by cell and by the state that the period has."""
        cells = np.arange(count)[:, None] + self.rises
        return self.walk.claims.tail(self.smallest + (cells + 0.5) * self.span)

    def read(self, table: Array, capital: Array) -> Array:
        """The row of each capital's cell. The last row stands for all the cells past it."""
        return table[np.minimum(self.walk.cell_of(capital), len(table) - 1).astype(np.intp)]

    def solution(self, table: Array, error: Array, capital: Array) -> Solution:
        curve = partial(self.read, np.clip(table, 0.0, 1.0))
        return Solution(curve(capital), self.read(error, capital), curve)


@compiled(fastmath=True)
def _add_survivors(psi: Array, claims: Indices, masses: Array, rise: int, out: Array) -> None:
    """Add E ψ(k + rise − claim) to out[k], over the claims that lead to a cell of ψ."""
    for a in range(len(claims)):
        shift = claims[a] - rise
        first = max(shift, 0)
        last = min(len(out), len(psi) + shift)
        if first < last:
            target = out[first:last]
            source = psi[first - shift : last - shift]
            for k in range(last - first):
                target[k] += masses[a] * source[k]


def staircase_within(walk: Walk, capital: Array, horizon: int) -> Solution | None:
    """The recursion (eq-recursion) as a finite sum. Values have the shape (capitals, states)."""
    cells = _Cells(walk)
    safe = walk.safe_capital(horizon).max() / cells.span + 2
    top = min(walk.cell_of(capital).max() + 1, safe)
    needed = min(top + horizon * cells.max_rise, safe)
    work = needed * horizon * walk.states * (np.searchsorted(cells.claims, needed) + CELL_OVERHEAD)
    if work > MAX_SUM_WORK or needed * walk.states > MAX_CELLS:
        return None
    first = np.ascontiguousarray(cells.first_period(int(needed)).T)
    psi = np.zeros((walk.states, 0))
    for left in reversed(range(horizon)):
        reachable = int(min(top + left * cells.max_rise, safe))
        arrival = first[:, :reachable].copy()
        for state, rise in enumerate(cells.rises):
            _add_survivors(psi[state], cells.claims, cells.masses, rise, arrival[state])
        psi = walk.transition @ arrival
        psi[psi < FULL_PRECISION] = 0.0
    return cells.solution(psi.T, (TABLE_ROUNDING + ROUNDING * horizon) * psi.T, capital)


def _truncated(cells: _Cells, count: int, far: Callable[[Array], Array]) -> Array | None:
    """The fixed point on the first cells, given the values just past them."""
    walk = cells.walk
    states = walk.states
    used = np.searchsorted(cells.claims, count + cells.max_rise)
    claims = cells.claims[:used]
    masses = cells.masses[:used]

    # The unknowns are ordered by cell and then by state, which gives these bandwidths.
    max_fall = max(int(claims[-1] - cells.rises.min()), 0)
    above = (cells.max_rise + 1) * states - 1
    below = (max_fall + 1) * states - 1
    size = count * states
    if size * (above + below) > MAX_ENTRIES or size * above * below > MAX_WORK:
        return None

    # The band holds the identity less one period's moves. Ruin, and the moves past the last cell,
    # make the source.
    band = np.zeros((count, states, below + 1 + above))
    band[..., below] = 1.0
    source = cells.first_period(count)
    outside = far((count + np.arange(cells.max_rise) + 0.5) * cells.span)
    for state, rise in enumerate(cells.rises):
        for start, probability in enumerate(walk.transition[:, state]):
            band[:, start, below + (rise - claims) * states + state - start] -= probability * masses
        from_outside = np.zeros(count)
        _add_survivors(outside[:, state].copy(), claims, masses, rise - count, from_outside)
        source[:, state] += from_outside

    psi = (source @ walk.transition.T).ravel()
    _solve_in_place(band.reshape(size, -1), below, psi)
    return psi.reshape(count, states)


@compiled(fastmath=True)
def _solve_in_place(band: Array, below: int, f: Array) -> None:
    """Banded elimination without pivoting: exchanging rows would cost small values their digits."""
    size = len(f)
    above = band.shape[1] - below - 1
    # Forward elimination
    for i in range(size):
        row = band[i]
        for k in range(max(i - below, 0), i):
            column = below + k - i
            factor = row[column] / band[k, below]
            f[i] -= factor * f[k]
            target = row[column + 1 : column + 1 + above]
            pivot_row = band[k, below + 1 :]
            for j in range(above):
                target[j] -= factor * pivot_row[j]
    # Back substitution
    for i in range(size - 1, -1, -1):
        for j in range(1, min(above, size - 1 - i) + 1):
            f[i] -= band[i, below + j] * f[i + j]
        f[i] /= band[i, below]


def staircase_ever(
    walk: Walk, capital: Array, rtol: float, far: Callable[[Array], Array]
) -> Solution | None:
    """The fixed point (eq-fixed-point) as a banded system, of shape (capitals, states).

    The number of cells is doubled until that changes nothing. Every closed class has a net profit,
    and `far` gives rough values past the last cell.
    """
    cells = _Cells(walk)
    last_wanted = walk.cell_of(capital).max()
    margin = 2 * cells.max_rise  # cells that see the end of the lattice directly
    reach = min(last_wanted, FIRST_REACH * walk.scale / cells.span)
    count = int(reach + FIRST_MARGIN * walk.scale / cells.span) + margin
    table = _truncated(cells, count, far)
    result = None
    while table is not None:
        shorter = table
        table = _truncated(cells, 2 * len(shorter), far)
        if table is None:
            break
        shared = int(min(last_wanted + 1, len(shorter) - margin))
        if last_wanted >= shared and table[shared].max() > UNDERFLOW:
            continue

        # Past the cells that both solutions share, the last shared value bounds all the others.
        values = np.vstack([table[:shared], np.zeros(walk.states)])
        change = np.vstack([np.abs(table[:shared] - shorter[:shared]), table[shared]])
        periods = (np.arange(shared + 1)[:, None] * cells.span + walk.scale) / walk.drifts.min()
        rounding = (TABLE_ROUNDING + ROUNDING * periods) * values
        result = cells.solution(values, change + rounding, capital)
        if (cells.read(change, capital) <= rtol / 2 * result.value + UNDERFLOW).all():
            break
    return result
