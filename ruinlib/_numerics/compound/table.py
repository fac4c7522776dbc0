"""The table of a random sum: window after window, from its lowest values out to its far tail."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ruinlib._numerics.compound.counts import Counts
from ruinlib._numerics.compound.window import DAMPING, PADDING, Sum, Window, cumulants, tail_on
from ruinlib._numerics.measures import lattices
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array, Mask

TOLERANCE = 1e-7  # relative, of the tail; it is a thousand times looser below DEEP
DEEP = 1e-60  # an error below this draws no warning
END = 1e-120  # the table stops at this tail, well past the least probability that is ever given
FIRST_CELLS, MAX_CELLS = 2**6, 2**16
MAX_ROUGH_CELLS = 2**13  # in the far tail of a sum of few atoms, which no grid resolves
MAX_LISTED = 200_000  # sums of atoms in one round
MAX_ROUNDS = 2000  # claims in such a sum
MAX_PARTIAL = 24  # the same, where the list is incomplete and each round costs a pass over the grid
FEW_CLAIMS = 0.05  # expected; with fewer, a lattice's tail falls by steps too steep for a transform
MAX_WINDOWS = 400
MAX_TABLES = 4  # kept for the amounts last asked, as each holds all the listed atoms
TILTED = 0.02  # below this tail, a tilted window reaches further than a plain one
PLAIN = 1e-3  # down to this tail, a plain window still serves where a tilted one would wrap around
RARE = 1e-40  # of the tail where a window begins: claims that matter less are not followed there


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points of the table. On a lattice the mass lies at the points, and the density is NaN."""

    x: Array
    tail: Array
    density: Array
    error: Array  # absolute, of the tail

    def __getitem__(self, rows: Mask | slice) -> "Nodes":
        return Nodes(self.x[rows], self.tail[rows], self.density[rows], self.error[rows])


class SumTable(NamedTuple):
    measure: Measure
    tails: Array  # at some points
    errors: Array  # relative, at each of them


class _Stage(NamedTuple):
    """What one window adds to the table."""

    nodes: Nodes
    reached: float
    width: float  # of the next window
    tail: float  # at `reached`
    far: Measure | None = None  # all the rest, once that is only the law of one large claim


class RandomSum:
    """The law of the aggregate claims S = X₁ + … + X_N.

    It inverts E exp(rS) = P(M(r)) (eq-compound-transform) by fast Fourier transforms with
    exponential tilting, on one window of amounts after another; see `window`. A window is solved
    only when it is first needed.

    Parameters
    ----------
    counts : Counts
        The generating function P of N.
    chances : ndarray
        P(N = n) for n below `MAX_ROUNDS`.
    claims : Measure
        The law of X.
    scale, top : float
        A typical claim, and the largest possible sum.

    References
    ----------
    Grübel and Hermesmeier (1999), "Computation of compound distributions I: aliasing errors and
    exponential tilting".
    """

    def __init__(
        self,
        counts: Counts,
        chances: Array,
        claims: Measure,
        scale: float,
        top: float,
    ) -> None:
        span = lattices.common_span(claims.points.sizes) if lattices.is_atomic(claims) else 0.0
        coarse = span > scale / 64  # then the grid holds every atom, and none need be listed
        total, atoms = Sum(counts, claims, np.zeros(0), False), _NOTHING
        if not coarse:
            total, atoms = _sums_of_atoms(total, chances)
        elif counts.expected < FEW_CLAIMS:
            listed, sums = _sums_of_atoms(total, chances)
            if listed.complete:
                total = listed
                atoms = sums
        self.total, self.atoms, self.span, self.top = total, atoms, span, top
        self.start, spread = _lowest(total, scale)
        reached = max(self.start, 0 if coarse else max(1e-9 * scale, _smallest(claims) / 2))
        width = max(2 * spread, 5 * (reached - self.start), 64 * span if coarse else 0.0)
        reaching = claims.edge_tails[0] if claims.atoms[0] > 0.5 else 1 - claims.atoms[0]
        positive = -np.expm1(counts.log_pgf(-reaching))
        first = Nodes(*np.array([[0.0], [positive - atoms.tail(np.zeros(()))], [0.0], [0.0]]))
        self.stages = {0: _Stage(first, reached, width, positive)}
        self.tables: dict[int, SumTable] = {}

    def table(self, amount: float = np.inf, tail: float = 0.0) -> SumTable:
        """The law up to an amount, or until less than `tail` is left, whichever comes first.

        It does not depend on what was asked before.
        """
        if self.total.complete and not self.total.claims.panel_masses.any():
            return SumTable(self.atoms, np.zeros(0), np.zeros(0))
        k = 0
        while not self._is_last(stage := self.stages[k]):
            if k > 0 and (stage.reached > amount * (1 + lattices.TIE) or stage.tail < tail):
                break
            if k == MAX_WINDOWS:
                raise ValueError(
                    "the law of the total cannot be tabulated; its claims vary too widely"
                )
            k += 1
            if k not in self.stages:
                self.stages[k] = self._after(stage)
        if (table := self.tables.get(k)) is None:
            if len(self.tables) >= MAX_TABLES:
                self.tables.clear()
            table = self.tables[k] = self._joined([self.stages[i] for i in range(k + 1)])
        return table

    def _is_last(self, stage: _Stage) -> bool:
        return stage.tail <= END or stage.reached >= self.top or stage.far is not None

    def _after(self, stage: _Stage) -> _Stage:
        claims, expected = self.total.claims, self.total.counts.expected
        nodes = _next_window(
            self.total, self.atoms, self.start, stage.width, self.span, stage.reached, stage.tail
        )
        tails = nodes.tail + self.atoms.tail(nodes.x)
        # A tail that is lost in its error has not ended, and may be as large as that error.
        tails = np.where(tails <= END, nodes.error, tails)
        if (tails <= END).any():  # what follows is rounding noise
            nodes = nodes[: np.argmax(tails <= END) + 1]
        reached, tail, far = nodes.x[-1], float(tails[len(nodes.x) - 1]), None
        single = expected * claims.tail(nodes.x[[0, -1]])
        if 0 < tail < 1e-3 and np.allclose(nodes.tail[[0, -1]], single, rtol=TOLERANCE, atol=0):
            far = claims.above(reached).times(expected)
        done = reached - self.start
        width = 1.4 * done
        if done > 0.95 * stage.width:  # rounding did not stop this window, so stride on
            width = max(width, done + 4 * (reached - stage.reached))
        return _Stage(nodes, reached, width, tail, far)

    def _joined(self, stages: list[_Stage]) -> SumTable:
        columns = zip(*(vars(stage.nodes).values() for stage in stages), strict=True)
        nodes, top, last = Nodes(*map(np.concatenate, columns)), self.top, stages[-1]
        nodes = replace(nodes, x=np.minimum(nodes.x, top), tail=nodes.tail * (nodes.x < top))
        nodes = nodes[np.diff(nodes.x, prepend=-1) > 0]
        measure = _between(nodes)
        if self._is_last(last):
            measure = replace(measure, beyond=0.0)
        if others := [part for part in (self.atoms, last.far) if part and part.mass]:
            measure = Measure.sum([measure, *others])
        measure = replace(measure, atoms=np.append(1 - stages[0].tail, measure.atoms[1:]))
        tails = np.maximum(measure.tail(nodes.x), END)
        return SumTable(measure, tails, np.minimum(nodes.error, tails) / tails)


_NOTHING = Measure.from_atoms(np.zeros(0), np.zeros(0))


def _smallest(claims: Measure) -> float:
    """The least positive claim."""
    held = (claims.panel_masses > 0) | ((claims.atoms > 0) & (claims.edges[:-1] > 0))
    return float(claims.edges[held.argmax()])


def _sums_of_atoms(total: Sum, chances: Array) -> tuple[Sum, Measure]:
    """List the totals of the years in which every claim is an atom, as a grid would smear them."""
    counts, (sizes, weights) = total.counts, total.claims.points
    only_zeros, only_atoms = np.exp(
        counts.log_pgf(np.array([total.claims.atoms[0], weights.sum()]) - 1)
    )
    if only_atoms - only_zeros <= 1e-5 * TOLERANCE * (1 - only_zeros):
        return total, _NOTHING
    needed = np.flatnonzero(chances * weights.sum() ** np.arange(MAX_ROUNDS) > END)
    sums: Array = np.zeros(1)
    masses: Array = np.ones(1)
    found = []
    for chance in chances[: needed.max(initial=0) + 1]:
        found.append((sums, chance * masses))
        if len(sums) * len(sizes) * len(found) ** 0.5 > MAX_LISTED:
            break
        sums, masses = _merged(np.add.outer(sums, sizes), np.outer(masses, weights))
    complete = len(needed) > 0 and needed[-1] < len(found) < MAX_ROUNDS
    if not complete:
        found = found[:MAX_PARTIAL]
    atoms = Measure.from_atoms(*_merged(*map(np.concatenate, zip(*found, strict=True))))
    return replace(total, listed=chances[: len(found)], complete=bool(complete)), atoms


def _merged(points: Array, masses: Array) -> tuple[Array, Array]:
    """Atoms in order, with those that differ only by rounding made one."""
    order = np.argsort(points, axis=None)
    points, masses = points.ravel()[order], masses.ravel()[order]
    firsts = np.flatnonzero(np.diff(points, prepend=-np.inf) > lattices.TIE * points)
    return points[firsts], np.add.reduceat(masses, firsts)


def _lowest(total: Sum, scale: float) -> tuple[float, float]:
    """A level that the sum all but never falls below, and how far above it the bulk begins."""
    rare = min(0.1 / total.counts.expected, 0.1)
    cap = max(float(points_with_tail(total.claims, np.array([rare]))[0]), scale)
    rates, values = cumulants(total, min(cap, 200 * scale), -1)
    values = values - total.counts.log_pgf(-total.claims.tail(np.array(min(cap, 200 * scale))))
    never, seldom = (((values - level) / rates).max() for level in (-80, -2))
    return (never, seldom - never) if never > 0 else (0.0, 0.0)


def _next_window(
    total: Sum, atoms: Measure, start: float, width: float, span: float, reached: float, tail: float
) -> Nodes:
    """The nodes past `reached`, where the tail is `tail`, as far as they keep their digits."""
    tolerance = TOLERANCE if tail > DEEP else 1000 * TOLERANCE
    exact = span > 0 and width <= 2 * span * MAX_CELLS
    cells = 2 ** int(np.ceil(np.log2(max(width / span, FIRST_CELLS)))) if exact else FIRST_CELLS
    step = span if exact else width / (cells - 1)
    window = Window(step * np.floor(start / step), step * cells, _claim_with(total, RARE * tail))
    window, aliasing = _tilted(total, window, step, reached, tail, tolerance)

    def solve(cells: int) -> Nodes:
        masses, above, noise = tail_on(total, window, cells)
        x = window.start + window.width / cells * np.arange(cells + 1)
        if exact:
            return Nodes(span * np.round(x / span), above, np.nan * x, noise + aliasing(x))
        # Euler and Maclaurin's formula turns the sum of the masses into the density's integral.
        above = above + np.convolve(masses, np.array([-11, 82, 720, -82, 11]) / 1440, "same")
        return Nodes(x, above, masses * cells / window.width, noise + aliasing(x))[2:-2]

    def usable(nodes: Nodes) -> tuple[Nodes, Array]:
        nodes = nodes[nodes.x > reached + 1e-9 * step]
        size = np.abs(nodes.tail) + atoms.tail(nodes.x) + END / 10
        good = np.logical_and.accumulate(nodes.error <= tolerance / 10 * size)
        count = max(int(good.sum()), len(good) // 100 + 1)  # the error will tell of a forced step
        return nodes[:count], size[:count]

    if exact:
        return usable(solve(cells))[0]
    most = MAX_ROUGH_CELLS if len(total.listed) and tail < 1e-12 else MAX_CELLS
    while cells < min(window.rate * window.width, most / 2):  # a step must resolve the tilt
        cells *= 2
    nodes = solve(cells)
    while True:
        before, cells = CubicHermiteSpline(nodes.x, nodes.tail, -nodes.density), 2 * cells
        nodes = solve(cells)
        kept, size = usable(nodes[:-4])
        change, allowed = np.abs(before(kept.x) - kept.tail), tolerance * size + kept.error
        joins = abs((before(reached) + atoms.tail(np.array(reached))) / tail - 1) < 0.1
        settled = (change <= allowed).all() and len(kept.x) > 4 and (joins or not window.split)
        if settled or cells >= most:
            steps = span * np.abs(kept.density) / 2  # of a lattice that is too fine to follow
            # At a kink the error only halves with the step, so more of it is left than was seen.
            return replace(kept, error=kept.error + change * (1 if settled else 3) + steps)
        # The change falls like the step's fourth to sixth power. Hopeless grids are skipped.
        needed = cells / 2 * min((change / allowed).max(initial=0), 1 / tolerance) ** 0.2
        if 2 * cells <= min(needed, most / 2):
            cells = 2 ** int(np.log2(min(needed, most / 2)))
            nodes = solve(cells)


def _claim_with(total: Sum, chance: float) -> float:
    """The size that some claim of a year exceeds with about this chance."""
    return float(points_with_tail(total.claims, np.array(min(chance / total.counts.expected, 0.5))))


def _tilted(
    total: Sum, window: Window, step: float, reached: float, tail: float, tolerance: float
) -> tuple[Window, Callable[[Array], Array]]:
    """The window with its split and its tilt, and a bound on what wraps around to each point."""
    plain = window, lambda x: np.exp(-DAMPING) * tail + 0 * x
    if tail > TILTED or not reached:
        return plain
    length, allowed = PADDING * window.width, np.log(tolerance / 1000 * tail)
    noise = np.log(1e-15 * total.counts.expected + 1e-14)
    # Listed atoms within the window count as small, so that less of their years has to cancel.
    atoms = total.claims.points.sizes
    least = atoms[atoms < window.width].max(initial=0.0) if len(total.listed) else 0.0
    # Where many claims make the tail, all are tilted, and the window reaches much further.
    sizes = [window.largest] if window.largest < window.width else []
    for size in [*sizes, _claim_with(total, tail)]:
        split = step * min(np.floor(max(size, least) / step) + 1, np.round(window.width / step))
        rates, values = cumulants(total, min(split, window.largest * (1 + 1e-9)), 1)
        # What lies a whole transform further on comes back enlarged by exp(rate × length).
        best = np.argmin(values - rates * (reached + length))
        wrapped = values[best] - rates[best] * reached - (rates[best] - rates) * length
        errors = np.logaddexp(wrapped, values - rates * reached + noise)
        if errors.min() <= allowed:
            break
    rate = rates[errors <= max(errors.min(), allowed)].max()
    end = window.start + length - window.width
    lost = np.exp((values - rates * end).min()) + RARE * tail
    if tail > PLAIN and max(errors.min(), np.log(lost)) > allowed:
        return plain

    def aliasing(x: Array) -> Array:
        wraps = values[best] - rates[best] * (x + length) + rate * length
        return lost + np.exp(np.minimum(wraps, 0))

    return replace(window, split=split, rate=rate), aliasing


def _between(nodes: Nodes) -> Measure:
    """The measure whose tail is the monotone cubic through the nodes, or steps on a lattice."""
    tail = np.clip(nodes.tail, 0, max(nodes.tail[0], 0) + 1e-16)
    tail = np.maximum.accumulate(tail[::-1])[::-1]
    masses, stepped = -np.diff(tail), np.isnan(nodes.density[1:])
    mean = np.where(stepped, 0, masses) / np.diff(nodes.x)
    slopes = np.nan_to_num(nodes.density)
    left, right = np.clip(slopes[:-1], 0, 3 * mean), np.clip(slopes[1:], 0, 3 * mean)
    density = np.column_stack([mean, (right - left) / 2, (right + left) / 2 - mean])
    # A last, empty panel starts at the last node, which may hold an atom.
    edges, density = np.append(nodes.x, 2 * nodes.x[-1]), np.vstack([density, np.zeros(3)])
    return Measure(edges, np.append(0, masses * stepped), density, float(tail[-1]))
