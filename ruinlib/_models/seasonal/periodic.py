"""The method of lines under a season: the steps in time are halved, and the mesh is refined."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.period_map import FixedPoint, PeriodMap, Terms
from ruinlib._models.seasonal.problem import PeriodicProblem
from ruinlib._numerics.floats import TINY, UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import CHECK_ORDER, ORDER
from ruinlib._numerics.meshes.refinement import Solution, Trial, refine
from ruinlib._types import Array, Indices

# Limits on work
MAX_PANELS = 110
SPARE_PANELS = 10  # a first mesh that is near that limit may still gain so many
MAX_STORED = 3e7  # distinct half steps × coefficients²
MAX_WORK = 1.5e8  # the same, over all meshes
MAX_STEPS = 380  # in a period; they are no longer halved from here

FIRST_STEPS = 6  # in a period, at least
FEW_JUMPS = 400  # more jumps than this are averaged over the steps
SNAPSHOTS = 12  # times in the period at which the mesh's resolution is recorded
TIME_SHARE = 0.4  # of the tolerance, for the steps
FIXED_POINT_SHARE = 0.01  # of the tolerance, for its residual
ROUNDING = 1e-9  # relative, of all the Padé steps together

# The error in time is a multiple of the change that the last halving made: the sum of the changes
# still to come, if they shrink as the last one did. Until that is known it is twice the least.
MIN_FACTOR = 0.25  # the method's order would give 1 / 15, but a stiff problem converges more slowly
MIN_FACTOR_AVERAGED = 2.0  # steps that average over jumps converge erratically
MAX_FACTOR = 4


class Boundary(NamedTuple):
    """The upper end of a mesh. The mesh itself counts a surplus that leaves it there as safe."""

    top: float
    reach: float  # nothing above this needs to be resolved
    value: float  # the probability of ruin from the top
    error: float


class _Run(NamedTuple):
    """The result of one mesh, one order and one set of steps."""

    rows: Array  # coefficients by time and panel: at each start, and then at some other times
    residual: float  # relative, of the fixed point
    stored: int  # entries of the distinct half steps' matrices


def _step_times(problem: PeriodicProblem, halvings: int) -> Array:
    """Times that cut the period into steps, the starts and the ends among them."""
    period = problem.season.period
    knots = [problem.starts]
    if problem.horizon < np.inf:
        knots.append((problem.starts + problem.horizon) % period)
    jumps = problem.season.jumps
    if problem.closing is not None:
        jumps = np.union1d(jumps, problem.closing.jumps)
    if len(jumps) <= FEW_JUMPS:
        knots.append(jumps)
    coarse = cycles.subdivided(cycles.merged(np.array([0, period]), *knots), period / FIRST_STEPS)
    position = np.arange((len(coarse) - 1) * 2**halvings + 1) / 2**halvings
    return np.interp(position, np.arange(len(coarse)), coarse)


def _nearest(times: Array, wanted: Array) -> Indices:
    return np.abs(times[:, None] - wanted).argmin(axis=0)


def _run(problem: PeriodicProblem, terms: Terms, order: int, halvings: int) -> _Run:
    times = _step_times(problem, halvings)
    middles = (times[1:] + times[:-1]) / 2
    waits = (middles[:, None] - problem.starts) % problem.season.period
    used = waits.min(axis=1) < problem.horizon
    period_map = PeriodMap(problem.season, terms, order, times, used)

    if problem.horizon == np.inf:
        rows, residual = _for_ever(problem, period_map, times)
    else:
        closing_map = None
        if problem.closing is not None:
            closing_map = PeriodMap(problem.closing, terms, order, times, used)
        rows = _within_horizon(problem, period_map, closing_map, times)
        residual = 0.0

    padded = np.zeros((len(rows), terms.panels, ORDER))
    padded[..., :order] = np.reshape(rows, (len(rows), terms.panels, order))
    return _Run(padded, residual, len(period_map.half_steps) * period_map.size**2)


def _for_ever(
    problem: PeriodicProblem, period_map: PeriodMap, times: Array
) -> tuple[list[Array], float]:
    """The fixed point at each start and at some other times, and its residual."""
    starts = _nearest(times, problem.starts)
    edges = period_map.terms.edges

    def least_answer(history: list[Array]) -> float:
        rows = [history[i].reshape(-1, period_map.order) for i in starts]
        values = [float(legendre.evaluate(edges, row, problem.capital.max())) for row in rows]
        return max(min(values), problem.floor)

    history, residual = FixedPoint(period_map).solve(FIXED_POINT_SHARE * problem.rtol, least_answer)
    stride = len(period_map.steps) // SNAPSHOTS + 1
    return [history[i] for i in starts] + history[::-stride], residual


def _within_horizon(
    problem: PeriodicProblem, period_map: PeriodMap, closing_map: PeriodMap | None, times: Array
) -> list[Array]:
    """The solution at each start, and then at the end of the period that each start lies in."""
    period_end = len(times) - 1
    periods, phases = np.divmod(problem.starts + problem.horizon, problem.season.period)
    firsts = _nearest(times, problem.starts)
    lasts = _nearest(times, phases)
    at_starts = []
    at_period_end = []
    for first, last, crossings in zip(firsts, lasts, periods.astype(int), strict=True):
        f: Array = np.zeros(period_map.size)
        if closing_map is not None:  # one period back from the horizon, at its own rates
            f = closing_map.back(f, last)
            f = closing_map.back(f, period_end, last)
            crossings -= 1
        if crossings:  # back to the end of the first period
            f = period_map.back(f, last)
            f = period_map.repeated(f, int(crossings) - 1)
            at_period_end.append(f)
            last = period_end
        at_starts.append(period_map.back(f, last, first))
    return at_starts + at_period_end


class _MeshSolver:
    """Solves on one mesh after another. Each begins with the steps that the last took."""

    def __init__(self, problem: PeriodicProblem, boundary: Boundary) -> None:
        self.problem = problem
        self.boundary = boundary
        self.halvings = 1
        self.work = 0
        averaged = len(problem.season.jumps) > FEW_JUMPS
        self.min_factor = MIN_FACTOR_AVERAGED if averaged else MIN_FACTOR
        self.factor: Array | float = 2 * self.min_factor

    def read(self, edges: Array, rows: Array, capital: Array) -> Array:
        """ψ by capital and start."""
        at_starts = rows[: len(self.problem.starts)]
        inside = np.column_stack([legendre.evaluate(edges, row, capital) for row in at_starts])
        return inside + self.boundary.value * (1 - inside)

    def solve(self, edges: Array) -> Trial:
        problem = self.problem
        capital = problem.capital
        terms = Terms(problem.season, edges)
        panel = legendre.panel_of(edges, capital)

        # Compare the two orders, with steps that are twice as long.
        coarse = self.read(edges, _run(problem, terms, ORDER, self.halvings - 1).rows, capital)
        check = self.read(edges, _run(problem, terms, CHECK_ORDER, self.halvings - 1).rows, capital)
        between_orders = np.abs(coarse - check)

        # Halve the steps until their error is small, or less than the mesh's.
        last_change = None
        while True:
            run = _run(problem, terms, ORDER, self.halvings)
            self.work += run.stored
            value = self.read(edges, run.rows, capital)
            unresolved = legendre.unresolved(run.rows)
            space_error = between_orders + unresolved[: len(problem.starts), panel].T
            change = np.abs(value - coarse)
            if last_change is not None:
                to_come = change / np.maximum(last_change - change, TINY)
                self.factor = np.clip(to_come, self.min_factor, MAX_FACTOR)
            time_error = self.factor * change
            size = np.maximum(np.abs(value), problem.floor)
            allowed = np.maximum(TIME_SHARE * problem.rtol * size, space_error / 2) + UNDERFLOW
            accurate = time_error <= allowed
            steps = len(_step_times(problem, self.halvings))
            if accurate.all() or 2 * run.stored > MAX_STORED or steps > MAX_STEPS:
                break
            self.halvings += 1
            coarse = value
            last_change = change

        # An error in time that is still too large is one that no mesh will mend.
        error = space_error + np.where(accurate, time_error, 0.0)
        fixed_error = (ROUNDING + 2 * run.residual) * np.abs(value) + self.boundary.error
        fixed_error += np.where(accurate, 0.0, time_error)
        refinable = (edges[:-1] <= self.boundary.reach) & (self.work < MAX_WORK)
        return Trial(
            Solution(value, error, partial(self.read, edges, run.rows)),
            unresolved=np.where(refinable, unresolved, 0.0),
            size=run.rows[..., 0],
            read_at=capital[:, None],
            fixed_error=fixed_error,
        )


def ruin_in_season(
    problem: PeriodicProblem, edges: Array, scale: float, kinks: Sequence[Array], boundary: Boundary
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
    boundary : Boundary
        What is known at the last of the edges.

    Returns
    -------
    Solution
        Values and errors of shape (n, k).

    References
    ----------
    Magnus (1954), "On the exponential solution of differential equations for a linear operator".
    """
    affordable = int(np.sqrt(MAX_STORED / len(_step_times(problem, 1))) / ORDER)
    max_panels = max(min(MAX_PANELS, affordable), len(edges) + SPARE_PANELS)
    solver = _MeshSolver(problem, boundary)
    return refine(solver.solve, edges, problem.rtol, scale, kinks, max_panels, problem.floor)
