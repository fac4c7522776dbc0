"""Ruin at any time: the fixed point of the recursion, found as the solution of a linear system.

Iterating the recursion would need thousands of periods when the premium's margin is small.
"""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ruinlib._models.discrete import jumps as listed
from ruinlib._models.discrete.far_field import FarField
from ruinlib._models.discrete.jumps import Jumps
from ruinlib._models.discrete.last_step import LastStep
from ruinlib._models.discrete.lattice import staircase_ever
from ruinlib._models.discrete.linear import FixedPoint
from ruinlib._models.discrete.ripples import with_ripples
from ruinlib._models.discrete.step import Step, by_panel
from ruinlib._models.discrete.walk import END_MARGIN, Walk
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes.refinement import Solution, Trial, refine, with_points
from ruinlib._types import Array

MAX_PANELS = 320  # the limit on work, which grows with their square
SPARE_PANELS = 40  # a first mesh that is near that limit may still gain so many
SAFE_EDGES = 8  # ψ ends at each state's safe capital, and so many of these are edges from the start
ROUNDING = 1e-11  # relative, of the linear system's solution

# The budget is the number of new jumps that one trial may make.
FIRST_BUDGET = 5e4
BUDGET_GROWTH = 3  # from one mesh to the next
GENERATIONS_PAID = 3  # a generation leaves enough of the budget for so many like it
SMOOTHED_AFTER = 8  # periods; only the paths that meet so many atoms in a row keep a jump alive
MAX_GENERATIONS = 20_000


class _JumpGuide(NamedTuple):
    """What one trial finds out for the next, about the jumps of ψ."""

    origin: Array  # the height of the jump at zero, by state
    edges: Array
    threshold: Array  # the least height that matters, by state and panel


def _all_jumps(walk: Walk, guide: _JumpGuide, budget: float) -> tuple[Jumps, Jumps, Jumps]:
    """Follow the jump at zero through every generation: those followed, dropped, and all new."""
    jumps = listed.no_jumps(walk).with_origin(guide.origin)
    followed = []
    dropped = []
    new = []
    for generation in count():
        allowed = budget / GENERATIONS_PAID if generation < MAX_GENERATIONS else 0
        large, small = listed.split(walk, jumps, guide.edges, guide.threshold, allowed)
        jumps = listed.advance(walk, large)
        followed.append(large)
        dropped.append(small)
        new.append(jumps)
        budget -= np.count_nonzero(large.heights) * len(walk.claims.points.sizes)
        if not len(jumps.points):
            break
    return (
        listed.merge(followed, walk.scale),
        listed.merge(dropped, walk.scale),
        listed.merge(new, walk.scale),
    )


class _MeshSolver:
    """Solves on one mesh after another, and follows more of the jumps each time."""

    def __init__(self, walk: Walk, capital: Array, rtol: float, safe: Array, far: FarField) -> None:
        self.walk = walk
        self.capital = capital
        self.rtol = rtol
        self.safe = safe
        self.far = far
        self.fixed_point = FixedPoint(rtol)
        self.guide: _JumpGuide | None = None
        self.budget = FIRST_BUDGET
        self.max_budget = max(listed.MAX_BUDGET * walk.atom_mass**SMOOTHED_AFTER, FIRST_BUDGET)

    def solve(self, edges: Array) -> Trial:
        step = Step(self.walk, edges)
        if self.walk.has_jumps and self.guide is None:
            # The jumps' heights depend on the solution, so the first guide comes from one without.
            _, self.guide = self._trial(step)
        trial, guide = self._trial(step)
        if self.walk.has_jumps:
            self.guide = guide
            self.budget = min(BUDGET_GROWTH * self.budget, self.max_budget)
        return trial

    def _trial(self, step: Step) -> tuple[Trial, _JumpGuide]:
        walk = self.walk
        far = self.far
        capital = self.capital
        edges = step.edges

        # List the jumps.
        if self.guide is None:
            jumps = listed.no_jumps(walk)
            followed = jumps
            dropped = jumps
        else:
            followed, dropped, jumps = _all_jumps(walk, self.guide, self.budget)

        # Solve for the polynomial part.
        far_values = far.values(edges)
        free = far.free(edges)
        given = np.where(free, 0.0, far_values) * step.masks
        source, _ = step(given, followed, dropped)
        top = (capital.max() * walk.growth + walk.premium).max()
        solved, relative_errors = self.fixed_point(step, source, free, top)
        smooth = given + solved
        total = smooth + step.project(jumps)

        # Read it at the capitals.
        last = LastStep(walk, edges, smooth, total, jumps, self.safe)
        solution = last(capital)
        value = np.abs(solution.value)
        means = by_panel(total[0])[..., 0]

        # Add the linear solver's error. A panel's reaches a value in proportion to the smaller of
        # the two.
        reach = np.minimum(np.abs(means).max(axis=0), value[..., None])
        unsolved = (relative_errors.max(axis=0) * reach).max(axis=-1)
        solution = replace(solution, error=np.where(far.certain, 0.0, solution.error + unsolved))

        # Find what the mesh leaves unresolved, and the errors that no mesh reduces.
        _, arrival = step(smooth, followed, dropped)
        unresolved, sizes = step.resolution(smooth, total, arrival)
        unresolved[:, -1] = 0.0  # that panel's values are given
        outside = far.error(edges, means, far_values) + far.rounding(edges, means, capital)[:, None]
        fixed_error = ROUNDING * value + outside * (value > 0)
        trial = Trial(solution, unresolved, sizes, last.read_at(capital), fixed_error)

        # Note which jumps the next trial should follow.
        survival = np.maximum(1 - solution.curve(np.zeros(1))[0], 0.0) * (far.starts > 0)
        floor = max(value[value > 0].min(initial=1.0), UNDERFLOW)
        threshold = listed.NEGLIGIBLE * self.rtol * np.maximum(np.abs(means), floor)
        return trial, _JumpGuide(survival, edges, threshold)


def ruin_ever(walk: Walk, capital: Array, rtol: float) -> Solution:
    """The probability of ultimate ruin, from the integral equation (eq-fixed-point)

        ψ(u, s) = Σᵣ p(s, r) E ψ(growthᵣ u + premiumᵣ − Z, r),

    with ψ = 1 below zero. Its Galerkin system is solved by block elimination or by preconditioned
    GMRES (`linear`). The constant 1 solves it too, which the values given at the far end of the
    mesh rule out (`far_field`).

    Parameters
    ----------
    walk : Walk
        No interest rate is negative.
    capital : ndarray, shape (n,)
        Increasing initial surpluses.
    rtol : float
        The relative tolerance at each of them.

    Returns
    -------
    Solution
        Values and errors of shape (n, states).

    References
    ----------
    Cai and Dickson (2004), "Ruin probabilities with a Markov chain interest model".
    Jasiulewicz (2013), for the chain of premiums.
    """
    safe = walk.safe_capital(None)
    edges = walk.first_mesh(capital.max(), END_MARGIN * walk.negligible_beyond(capital.max()))
    edges = with_points(edges, safe[np.isfinite(safe)][:SAFE_EDGES])
    far = FarField(walk, edges, rtol)
    if walk.spans.steps and (walk.drifts > 0).all():
        exact = staircase_ever(walk, capital, rtol, far.near_values)
        if exact is not None:
            return exact
    solver = _MeshSolver(walk, capital, rtol, safe, far)
    max_panels = max(MAX_PANELS, len(edges) + SPARE_PANELS)
    solution = refine(solver.solve, edges, rtol, walk.scale, walk.kinks(), max_panels)
    return with_ripples(walk, capital, solution)
