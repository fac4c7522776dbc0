"""Ruin under a season: −∂ψ/∂t = (generator at time t) ψ, followed backwards in time.

A step is two half steps with constant rates, those that the step's best straight line has at 1/6
and at 5/6 of its length (the commutator-free Magnus method, of order 4).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.season import Season
from ruinlib._numerics.floats import SQUARABLE, TINY, UNDERFLOW
from ruinlib._numerics.generator import Generator
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.meshes.refinement import Solution, Trial, refine
from ruinlib._numerics.pade import PadeStep
from ruinlib._numerics.resolvent import Resolvent
from ruinlib._types import Array, Indices, Mask

MAX_PANELS = 110
MAX_STORED = 3e7  # distinct half steps × coefficients²
MAX_WORK = 1.5e8  # the same, over all meshes
MAX_STEPS = 380
LEAST_UNIT = 1e10 * SQUARABLE  # of a panel: GMRES squares residuals that are ten digits smaller
FEW_JUMPS = 400  # more jumps than this are averaged over the steps


class _PeriodMap:
    """One period on one mesh, cut into steps."""

    def __init__(
        self, terms: "_Terms", kept: Indices, times: Array, moments: Array, used: Mask
    ) -> None:
        self.terms, self.kept, self.times = terms, kept, times
        self.order = len(kept) // (len(terms.generator.edges) - 1)
        self.average = np.diff(times) @ moments[0] / times[-1]
        self.half_steps: dict[bytes, PadeStep] = {}
        self.steps: list[list[PadeStep]] = []
        size = np.abs(moments[0]).max(axis=0) + TINY
        for length, mean, slope, needed in zip(np.diff(times), *moments, used, strict=True):
            self.steps.append([])
            for rates in (mean + 2 * slope, mean - 2 * slope) if needed else ():
                key = (np.append(rates / size, length / times[-1]).round(12) + 0.0).tobytes()
                if key not in self.half_steps:
                    self.half_steps[key] = PadeStep(*terms(rates, kept), self.order, length / 2, 4)
                self.steps[-1].append(self.half_steps[key])

    def back(self, f: Array, stop: int, start: int = 0, forced: bool = True) -> Array:
        for i in range(stop - 1, start - 1, -1):
            for half_step in self.steps[i]:
                f = half_step(f, forced)
        return f

    def whole(self, f: Array, turns: int = 1, forced: bool = True) -> Array:
        if turns > 2 * len(f):  # the period's own matrix is then cheaper, and can be squared
            columns = [self.whole(unit, forced=False) for unit in np.eye(len(f))]
            matrix = np.eye(len(f) + 1)
            matrix[:-1] = np.column_stack([*columns, self.whole(0 * f)])
            return (np.linalg.matrix_power(matrix, turns) @ np.append(f, 1.0))[:-1]
        for _ in range(turns):
            f = self.back(f, len(self.steps), forced=forced)
        return f

    def history(self, f: Array) -> list[Array]:
        """The solution at each of the times, from its value at the period's end."""
        rows = [f]
        for i in range(len(self.steps) - 1, -1, -1):
            rows.append(self.back(rows[-1], i + 1, i))
        return rows[::-1]

    def fixed_point(
        self, rtol: float, smallest: Callable[[list[Array]], float]
    ) -> tuple[list[Array], float]:
        """The history that a period leaves unchanged, and its relative residual.

        `smallest` reads the least of the answers off a history. Far smaller values need no digits.
        """
        matrix, source = self.terms(self.average, self.kept)
        averaged, order = Resolvent(matrix, self.order, self.times[-1]), self.order
        guess = averaged(self.times[-1] * source).real.copy()

        def sizes(f: Array) -> Array:
            """Each panel has its own unit, so that tiny values keep their digits."""
            panels = np.abs(f.reshape(-1, order)).max(axis=1)
            return np.repeat(np.maximum.accumulate(panels[::-1])[::-1], order) + floor

        def settle(residual: Array) -> Array:  # 1 / (1 − exp(−z)) is roughly 1 + 1 / z
            return (residual + averaged(residual).real) / size

        def change(x: Array) -> Array:
            return settle(x * size - self.whole(x * size, forced=False))

        f, operator = self.whole(guess), LinearOperator((len(guess),) * 2, change, dtype=float)
        for attempt in range(4):
            history = self.history(f)
            floor = 1e-3 * smallest(history) + LEAST_UNIT
            size = sizes(f)
            residual = settle(history[0] - f)
            if np.abs(residual).max() <= rtol or attempt == 3:
                break
            step, _ = gmres(operator, residual, rtol=1e-9, atol=rtol / 4, restart=80, maxiter=1)
            f = f + size * step
        return history, float(np.abs(residual).max())


class _Terms:
    """The generator's parts on one mesh, to be combined with any rates."""

    def __init__(self, season: Season, edges: Array) -> None:
        self.generator = Generator(edges)
        self.jumps = [self.generator.jumps(claims) for claims in season.claims]

    def __call__(self, rates: Array, kept: Indices) -> tuple[Array, Array]:
        intensities, (drift, variance) = rates[:-2], rates[-2:]
        matrix, source = self.generator.motion(drift, max(variance, 0.0))
        for k in np.flatnonzero(intensities):
            jumps, tail = self.jumps[k]
            matrix += intensities[k] * jumps
            source += intensities[k] * tail
        if len(kept) == len(source):
            return matrix, source
        return matrix[np.ix_(kept, kept)], source[kept]


@dataclass(frozen=True, eq=False)
class PeriodicProblem:
    """What is asked of the seasonal solver."""

    season: Season
    capital: Array
    starts: Array  # within the period
    horizon: float
    rtol: float
    floor: float = 0.0  # smaller probabilities need only the absolute accuracy of this one
    closing: Season | None = None  # the rates of the last period, if they differ

    def income(self, start: float, time: Array | float) -> Array:
        """The premium from a start to each time."""
        drift = self.season.drift
        if self.closing is None:
            return drift.integral(time) - drift.integral(start)
        switch, last = start + self.horizon - self.season.period, self.closing.drift
        usual = drift.integral(np.minimum(time, switch)) - drift.integral(start)
        return usual + last.integral(np.maximum(time, switch)) - last.integral(switch)

    def steps(self, halvings: int) -> Array:
        """Times that cut the period into steps, the starts and the ends among them."""
        period = self.season.period
        jumps = np.union1d(self.season.jumps, (self.closing or self.season).jumps)
        if len(jumps) > FEW_JUMPS:
            jumps = jumps[:0]
        ends = (self.starts + self.horizon) % period if self.horizon < np.inf else self.starts
        knots = cycles.merged(np.array([0, period]), jumps, self.starts, ends)
        coarse = cycles.subdivided(knots, period / 6)
        position = np.arange((len(coarse) - 1) * 2**halvings + 1) / 2**halvings
        return np.interp(position, np.arange(len(coarse)), coarse)

    def solve(self, terms: _Terms, kept: Indices, halvings: int) -> tuple[Array, float, int]:
        """Coefficients at each start and some other times; their residual; the steps stored."""
        times, period = self.steps(halvings), self.season.period
        waits = ((times[1:] + times[:-1])[:, None] / 2 - self.starts) % period
        used = waits.min(axis=1) < self.horizon
        period_map = _PeriodMap(terms, kept, times, self.season.moments(times), used)
        count, residual = len(times) - 1, 0.0

        def index(time: Array) -> Indices:
            return np.abs(times[:, None] - time).argmin(axis=0)

        def smallest(history: list[Array]) -> float:
            edges, top = terms.generator.edges, self.capital.max()
            rows = (history[i].reshape(len(edges) - 1, -1) for i in index(self.starts))
            return max(min(float(legendre.evaluate(edges, row, top)) for row in rows), self.floor)

        if self.horizon == np.inf:
            history, residual = period_map.fixed_point(0.01 * self.rtol, smallest)
            rows = [history[i] for i in index(self.starts)] + history[:: -1 - count // 12]
        else:
            rows, others = [], []
            turns, ends = np.divmod(self.starts + self.horizon, period)
            for first, last, more in zip(index(self.starts), index(ends), turns, strict=True):
                f: Array = np.zeros(len(kept))
                if self.closing is not None:
                    final = _PeriodMap(terms, kept, times, self.closing.moments(times), used)
                    f, more = final.back(final.back(f, last), count, last), more - 1
                if more:
                    f, last = period_map.whole(period_map.back(f, last), int(more) - 1), count
                    others.append(f)
                rows.append(period_map.back(f, last, first))
            rows += others
        full = np.zeros((len(rows), ORDER * (len(terms.generator.edges) - 1)))
        full[:, kept] = rows
        return full.reshape(len(rows), -1, ORDER), residual, len(period_map.half_steps)


def ruin_in_season(
    problem: PeriodicProblem,
    edges: Array,
    scale: float,
    kinks: Sequence[Array],
    reach: float,
    beyond: float,
    uncertainty: float,
) -> Solution:
    """(eq-seasonal) by a discontinuous Galerkin method in the capital, and Magnus steps in time.

    For ever, the solution is the fixed point of one period's map, which GMRES finds. The steps are
    halved, and the mesh refined, until the tolerance is met.

    Parameters
    ----------
    problem : PeriodicProblem
        With n capitals and k starts.
    edges, scale, kinks
        As for `refine`.
    reach : float
        Nothing above it needs to be resolved.
    beyond, uncertainty : float
        The probability of ruin from the top of the mesh, and its error. The mesh itself
        counts a surplus that leaves it there as safe.

    Returns
    -------
    Solution
        Values and errors of shape (n, k).

    References
    ----------
    Magnus (1954), "On the exponential solution of differential equations for a linear operator".
    """
    capital, rtol, halvings = problem.capital, problem.rtol, 1
    least = 0.25 if len(problem.season.jumps) <= FEW_JUMPS else 2.0
    work, caution = 0.0, np.array(2 * least)
    starts = len(problem.starts)

    def solve(edges: Array) -> Trial:
        nonlocal halvings, work, caution
        run = partial(problem.solve, _Terms(problem.season, edges))
        full, cut = (np.flatnonzero(mask) for mask in legendre.order_masks(len(edges) - 1))

        def read(rows: Array, u: Array = capital) -> Array:
            inside = np.column_stack([legendre.evaluate(edges, row, u) for row in rows[:starts]])
            return inside + beyond * (1 - inside)

        coarse = read(run(full, halvings - 1)[0])
        in_space = np.abs(coarse - read(run(cut, halvings - 1)[0]))
        before = None
        while True:
            rows, residual, stored = run(full, halvings)
            value, work = read(rows), work + stored * len(full) ** 2
            change = np.abs(value - coarse)
            if before is not None:  # the changes still to come, if they shrink as the last did
                caution = np.clip(change / np.maximum(before - change, TINY), least, 4)
            here = legendre.unresolved(rows[:starts])[:, legendre.panel_of(edges, capital)].T
            in_time = caution * change
            size = np.maximum(np.abs(value), problem.floor)
            enough = np.maximum(0.4 * rtol * size, (in_space + here) / 2) + UNDERFLOW
            spent = 2 * stored * len(full) ** 2 > MAX_STORED
            if (in_time <= enough).all() or spent or len(problem.steps(halvings)) > MAX_STEPS:
                break
            coarse, before, halvings = value, change, halvings + 1
        in_time_only = (in_time > enough) * in_time  # no mesh will mend this part
        return Trial(
            Solution(value, in_space + here + in_time - in_time_only, partial(read, rows)),
            np.where((edges[:-1] <= reach) & (work < MAX_WORK), legendre.unresolved(rows), 0.0),
            rows[..., 0],
            capital[:, None],
            (1e-9 + 2 * residual) * np.abs(value) + uncertainty + in_time_only,
        )

    panels = min(MAX_PANELS, int(np.sqrt(MAX_STORED / len(problem.steps(1))) / ORDER))
    return refine(solve, edges, rtol, scale, kinks, max(panels, len(edges) + 10), problem.floor)
