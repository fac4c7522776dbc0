"""The table of a random sum: window after window, from its lowest values out to its far tail."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compound.atoms import NOTHING, sums_of_atoms
from ruinlib._numerics.compound.counts import Counts
from ruinlib._numerics.compound.refinement import FIRST_CELLS, NUDGE, TOLERANCE, Nodes, WindowSolver
from ruinlib._numerics.compound.window import END, LOST, Sum, cumulants
from ruinlib._numerics.measures import lattices
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array

FEW_CLAIMS = 0.05  # expected; with fewer, a lattice's tail falls by steps too steep for a transform
MAX_WINDOWS = 400
MAX_TABLES = 4  # kept for the amounts last asked, as each holds all the listed atoms
FIRST_REACH = 5  # the first window is at least so many times as wide as the stretch it skips
GROWTH = 1.4  # a window's width, over that of all that is done
USED_UP = 0.95  # of its width: a window that got so far was not stopped by rounding
STRIDE = 4  # and the next then tries to gain so many times as much
ONE_CLAIM = 1e-3  # below this tail, it may be that of the largest claim alone
SELDOM = 2.0  # the bulk begins where Chernoff's bound on the lower tail is exp(−SELDOM)
LARGEST_SHARE = 0.1  # that bound leaves out the claims that only such a share of years has
MAX_CAP = 200  # or those of so many typical claims
TAIL_ROUNDING = 1e-16  # by which the tail at a later node may exceed that at zero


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
        self.top = top
        self.span = lattices.span_of(claims)
        coarse = self.span > scale / FIRST_CELLS  # then the grid holds every atom

        # List the atoms of the total that the grid would smear or lose.
        self.total = Sum(counts, claims, np.zeros(0), False)
        self.atoms = NOTHING
        if not coarse or counts.expected < FEW_CLAIMS:
            rest, atoms = sums_of_atoms(self.total, chances)
            if not coarse or rest.complete:
                self.total = rest
                self.atoms = atoms

        # Lay out the first window.
        self.start, spread = _lowest(self.total, scale)
        reached = self.start
        if not coarse:
            reached = max(reached, NUDGE * scale, _smallest(claims) / 2)
        width = max(2 * spread, FIRST_REACH * (reached - self.start))
        if coarse:
            width = max(width, FIRST_CELLS * self.span)

        # The first node is at zero, where the tail has a formula.
        reaching = claims.edge_tails[0] if claims.atoms[0] > 0.5 else 1 - claims.atoms[0]
        positive = -np.expm1(counts.log_pgf(-reaching))
        zero = np.zeros(1)
        first = Nodes(x=zero, tail=positive - self.atoms.tail(zero), density=zero, error=zero)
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
        if k not in self.tables:
            if len(self.tables) >= MAX_TABLES:
                self.tables.clear()
            self.tables[k] = self._joined([self.stages[i] for i in range(k + 1)])
        return self.tables[k]

    def _is_last(self, stage: _Stage) -> bool:
        return stage.tail <= END or stage.reached >= self.top or stage.far is not None

    def _after(self, stage: _Stage) -> _Stage:
        claims = self.total.claims
        expected = self.total.counts.expected
        nodes = WindowSolver(
            self.total, self.atoms, self.start, stage.width, self.span, stage.reached, stage.tail
        ).solve()
        tails = nodes.tail + self.atoms.tail(nodes.x)
        # A tail that is lost in its error has not ended, and may be as large as that error.
        tails = np.where(tails <= END, nodes.error, tails)
        if (tails <= END).any():  # what follows is rounding noise
            nodes = nodes[: np.argmax(tails <= END) + 1]
        reached = nodes.x[-1]
        tail = float(tails[len(nodes.x) - 1])
        far = None
        single = expected * claims.tail(nodes.x[[0, -1]])
        if 0 < tail < ONE_CLAIM and np.allclose(
            nodes.tail[[0, -1]], single, rtol=TOLERANCE, atol=0
        ):
            far = claims.above(reached).times(expected)
        done = reached - self.start
        width = GROWTH * done
        if done > USED_UP * stage.width:
            width = max(width, done + STRIDE * (reached - stage.reached))
        return _Stage(nodes, reached, width, tail, far)

    def _joined(self, stages: list[_Stage]) -> SumTable:
        columns = zip(*(vars(stage.nodes).values() for stage in stages), strict=True)
        nodes = Nodes(*map(np.concatenate, columns))
        top = self.top
        last = stages[-1]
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


def _smallest(claims: Measure) -> float:
    """The least positive claim."""
    held = (claims.panel_masses > 0) | ((claims.atoms > 0) & (claims.edges[:-1] > 0))
    return float(claims.edges[held.argmax()])


def _lowest(total: Sum, scale: float) -> tuple[float, float]:
    """A level that the sum all but never falls below, and how far above it the bulk begins."""
    rare = min(LARGEST_SHARE / total.counts.expected, LARGEST_SHARE)
    large = float(points_with_tail(total.claims, np.array([rare]))[0])
    cap = min(max(large, scale), MAX_CAP * scale)
    rates, values = cumulants(total, cap, -1)
    values = values - total.counts.log_pgf(-total.claims.tail(np.array(cap)))
    never = ((values + LOST) / rates).max()
    seldom = ((values + SELDOM) / rates).max()
    return (never, seldom - never) if never > 0 else (0.0, 0.0)


def _between(nodes: Nodes) -> Measure:
    """The measure whose tail is the monotone cubic through the nodes, or steps on a lattice."""
    tail = np.clip(nodes.tail, 0, max(nodes.tail[0], 0) + TAIL_ROUNDING)
    tail = np.maximum.accumulate(tail[::-1])[::-1]
    masses = -np.diff(tail)
    stepped = np.isnan(nodes.density[1:])
    mean = np.where(stepped, 0, masses) / np.diff(nodes.x)
    # A cubic is monotone if its slopes at the ends are at most three times its mean slope.
    slopes = np.nan_to_num(nodes.density)
    left = np.clip(slopes[:-1], 0, 3 * mean)
    right = np.clip(slopes[1:], 0, 3 * mean)
    density = np.column_stack([mean, (right - left) / 2, (right + left) / 2 - mean])
    # A last, empty panel starts at the last node, which may hold an atom.
    edges = np.append(nodes.x, 2 * nodes.x[-1])
    density = np.vstack([density, np.zeros(3)])
    return Measure(edges, np.append(0, masses * stepped), density, float(tail[-1]))
