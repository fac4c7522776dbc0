"""The method of lines for ∂ψ/∂t = generator ψ, from ψ = 0: a mesh in the capital, steps in time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ruinlib._models.classical import ripples
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.generator import Dynamics, Generator
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import CHECK_ORDER, ORDER
from ruinlib._numerics.meshes.refinement import (
    Solution,
    Trial,
    doubling_mesh,
    refine,
    with_first_kinks,
)
from ruinlib._numerics.pade import PadeStep
from ruinlib._numerics.resolvent import truncated
from ruinlib._types import Array

# The mesh
DEVIATIONS = 8  # a diffusion all but never adds more standard deviations to the surplus
RESOLVED_REACH = 1.5  # the mesh is resolved up to this multiple of the highest surplus,
MESH_REACH = 8  # and ends at this one
FIRST_PANEL = 0.25  # of the thinnest layer at zero
NARROWEST_PANEL = 1e-10  # in typical claims
SPARE_PANELS = 30  # a first mesh that is near the limit on panels may still gain so many

# The steps in time
FIRST_STEPS = 8
MAX_STEPS = 2000  # they are no longer doubled from here
MAX_WORK = 6e8  # steps × coefficients²
SNAPSHOTS = 16  # times at which the mesh's resolution is recorded
TOLERANCE_SHARE = 0.7  # the steps are doubled until both errors together meet this share

# The error. A panel's passes straight into a value read there or next door, and is magnified by
# many small claims. From other panels only its integrals arrive, which are far smaller.
WHERE_READ = 300
AT_KINKS = 4  # the kinks that atoms make leave a mesh's own estimate short by a factor below this
LEAST_AT_KINKS = 0.5  # of the tolerance, since the two orders can then agree by chance
STEP_ROUNDING = 1e-10  # relative, of the Padé steps' partial fractions
ROUNDING = 1e-14  # relative, for each expected claim


class FiniteTime(NamedTuple):
    dynamics: Dynamics
    horizon: float
    scale: float  # a typical claim
    kinks: Sequence[Array]  # the sums of one, two and three points where the claims' law breaks

    @property
    def has_atoms(self) -> bool:
        """Other than at zero."""
        return bool(self.dynamics.claims.points.sizes.any())

    def highest(self, capital: Array, time: Array | float) -> Array:
        """Where the surplus can be after some time; nothing above it matters."""
        income = max(self.dynamics.drift, 0) * time
        spread = np.sqrt(self.dynamics.variance * time)
        return capital.max() + income + DEVIATIONS * spread + self.scale


def _march(matrix: Array, source: Array, horizon: float, order: int, steps: int) -> Array:
    """Coefficients at evenly spaced times up to the horizon, by time and panel."""
    step = PadeStep(*truncated(matrix, source, order), order, horizon / steps)
    f: Array = np.zeros(len(source) // ORDER * order)
    history = np.empty((min(steps, SNAPSHOTS), len(f)))
    for row in history:
        for _ in range(steps // len(history)):
            f = step(f)
        row[:] = f
    return history.reshape(len(history), -1, order)


def _size_that_matters(history: Array, edges: Array, capital: Array, value: Array) -> Array:
    """By time and panel, the error there that could alter some value by as much as itself.

    An error at (x, t) counts only if the surplus falls from u to x within the time T − t, which is
    no likelier than ruin from u − x. So the solution weights its own errors, as its adjoint would.
    """
    _, some = np.unique(legendre.panel_of(edges, capital), return_index=True)
    falls = capital[some, None] - edges[1:]
    # Each panel is given the mean of the one before, which is above all its own values.
    bounds = np.column_stack([np.ones(len(history)), np.abs(history[::-1, :-1, 0])])
    chances = np.maximum(bounds[:, legendre.panel_of(edges, falls)], UNDERFLOW)
    return (np.maximum(np.abs(value[some, None]), UNDERFLOW) / chances).min(axis=1)


class _MeshSolver:
    """Solves on one mesh after another. Each begins with the number of steps that the last took."""

    def __init__(self, problem: FiniteTime, capital: Array, rtol: float) -> None:
        self.problem = problem
        self.capital = capital
        self.rtol = rtol
        self.steps = FIRST_STEPS
        # At each capital, on the last mesh
        self.rate = np.zeros_like(capital)  # ∂ψ/∂T
        self.width = np.zeros_like(capital)  # of its panel

    def solve(self, edges: Array) -> Trial:
        problem = self.problem
        capital = self.capital
        matrix, source = Generator(edges)(problem.dynamics)
        history, value, error = self._march_accurately(matrix, source, edges)
        derivative = (matrix @ history[-1].ravel() + source).reshape(-1, ORDER)
        self.rate = np.abs(legendre.evaluate(edges, derivative, capital))
        self.width = np.diff(edges)[legendre.panel_of(edges, capital)]

        # What is unresolved counts only where the surplus can be by then.
        elapsed = problem.horizon * np.arange(len(history))[::-1, None] / len(history)
        reachable = edges[:-1] <= RESOLVED_REACH * problem.highest(capital, elapsed)
        unresolved = legendre.unresolved(history) * reachable
        near = capital[:, None] + self.width[:, None] * np.array([-1, 0, 1])
        unresolved[-1, legendre.panel_of(edges, near)] *= WHERE_READ
        matters = _size_that_matters(history, edges, capital, value)

        rounding = STEP_ROUNDING + ROUNDING * problem.dynamics.intensity * problem.horizon
        return Trial(
            Solution(value, error, partial(legendre.evaluate, edges, history[-1])),
            unresolved=unresolved,
            size=np.maximum(np.abs(history[..., 0]), matters),
            read_at=near,
            fixed_error=rounding * np.abs(value),
        )

    def _march_accurately(
        self, matrix: Array, source: Array, edges: Array
    ) -> tuple[Array, Array, Array]:
        """The history, values and errors, once the error in time is small or the lesser one."""
        march = partial(_march, matrix, source, self.problem.horizon)
        safety = AT_KINKS if self.problem.has_atoms else 1
        panel = legendre.panel_of(edges, self.capital)

        def read(history: Array) -> Array:
            return legendre.evaluate(edges, history[-1], self.capital)

        coarse = read(march(ORDER, self.steps // 2))
        while True:
            history = march(ORDER, self.steps)
            value = read(history)
            check = read(march(CHECK_ORDER, self.steps))
            unresolved = legendre.unresolved(history[-1])[panel]
            space_error = safety * (np.abs(value - check) + unresolved)
            time_error = np.abs(value - coarse)
            left_over = TOLERANCE_SHARE * self.rtol * np.abs(value) - space_error
            accurate = time_error <= np.maximum(left_over, space_error / 2) + UNDERFLOW
            exhausted = 2 * self.steps * matrix.size > MAX_WORK or self.steps > MAX_STEPS
            if accurate.all() or exhausted:
                return history, value, space_error + time_error
            self.steps *= 2
            coarse = value


def _first_mesh(problem: FiniteTime, capital: Array) -> tuple[Array, Sequence[Array]]:
    """Its edges, and the kinks of ψ at the horizon."""
    drift = problem.dynamics.drift
    variance = problem.dynamics.variance
    income = drift * problem.horizon

    # The distances from zero over which ψ may change much
    layers = [problem.scale, np.sqrt(variance * problem.horizon), -income]
    if drift:
        layers.append(variance / abs(drift))
    thinnest = min(layer for layer in layers if layer > 0)
    start = max(FIRST_PANEL * thinnest, NARROWEST_PANEL * problem.scale)
    edges = doubling_mesh(start, MESH_REACH * float(problem.highest(capital, problem.horizon)))
    if variance:
        return edges, ()

    # Each kink is also carried along by the drift.
    kinks = [np.union1d(points, np.append(points, 0) - income) for points in problem.kinks]
    return with_first_kinks(edges, kinks), kinks


def ruin_on_mesh(problem: FiniteTime, capital: Array, rtol: float, max_panels: int) -> Solution:
    """(eq-horizon) on an adaptive mesh. The error includes what the mesh cannot see."""
    edges, kinks = _first_mesh(problem, capital)
    solver = _MeshSolver(problem, capital, rtol)
    max_panels = max(max_panels, len(edges) + SPARE_PANELS)
    solution = refine(solver.solve, edges, rtol, problem.scale, kinks, max_panels)

    dynamics = problem.dynamics
    value = solution.value
    from_waves = ripples.hidden_by_waves(
        dynamics, problem.horizon, problem.scale, value, solver.rate
    )
    from_kinks = ripples.hidden_by_kinks(dynamics, capital, value, solver.width)
    error = solution.error + from_waves + from_kinks
    if problem.has_atoms:
        error = np.maximum(error, LEAST_AT_KINKS * rtol * value)
    return replace(solution, error=error)
