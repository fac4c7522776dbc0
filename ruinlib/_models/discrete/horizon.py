"""Ruin within a given number of periods: the recursion, run that many times."""

import numpy as np

from ruinlib._models.discrete import jumps as listed
from ruinlib._models.discrete.jumps import Jumps
from ruinlib._models.discrete.last_step import LastStep
from ruinlib._models.discrete.lattice import staircase_within
from ruinlib._models.discrete.ripples import with_ripples
from ruinlib._models.discrete.step import Step, by_panel
from ruinlib._models.discrete.walk import END_MARGIN, FARTHEST, Walk
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.meshes.refinement import MAX_PANELS, Solution, Trial, refine
from ruinlib._types import Array, Mask

MAX_WORK = 4e10  # periods × states × coefficients², on one mesh
SPARE_PANELS = 20  # a first mesh that is near that limit may still gain so many
ROUNDING = 2e-13  # relative, for each period
SETUP_PERIODS = 10  # the tables and the last step round as much as so many periods
SNAPSHOTS = 48  # evenly spaced periods at which the mesh's resolution is recorded
ROUGH_PERIODS = 3  # it is also recorded in the first so many, where ψ is least smooth
FEW_PERIODS = 10  # so few leave no staircase beyond the jumps that are listed

# The mesh is resolved up to one multiple of the highest surplus, and ends at another.
RESOLVED_REACH = 2
MESH_REACH = 16
MANY_LOSSES = 1e3  # no run of ordinary periods loses so many typical claims and premiums in each

# The budget is the number of new jumps that the period next to the capital may make.
FIRST_BUDGET = 2e4
BUDGET_GROWTH = 5  # from one mesh to the next
SHARED_BUDGETS = 4  # the other periods share so many budgets evenly

_AT_ZERO = (-1.0) ** np.arange(ORDER)  # the Legendre polynomials at a panel's left edge


def _highest_surplus(walk: Walk, capital: float, horizon: int) -> Array:
    """The most that the surplus can be, before claims, in each period."""
    growth = max(walk.growth.max(), 1.0)
    premium = max(walk.premium.max(), 0.0)
    highest = [capital]
    for _ in range(horizon):
        highest.append(min(highest[-1] * growth + premium, FARTHEST * walk.scale))
    return np.array(highest) + walk.scale


def _within_rounding(before: Array, after: Array, beyond: int) -> bool:
    """Whether a period has changed ψ by no more than rounding; then so does each later one.

    Where ψ is smaller than on the panel `beyond` the capitals, it needs no more digits than there.
    """
    size = np.abs(by_panel(after)[..., :1])
    size = np.maximum(size, max(size[..., beyond, 0].min(), UNDERFLOW))
    return bool((np.abs(by_panel(after - before)) <= ROUNDING / ORDER * size).all())


class _MeshSolver:
    """Runs the recursion on one mesh after another, and follows more of the jumps each time."""

    def __init__(self, walk: Walk, capital: Array, horizon: int, rtol: float) -> None:
        self.walk = walk
        self.capital = capital
        self.horizon = horizon
        self.rtol = rtol
        self.safe = walk.safe_capital(horizon)
        self.highest = _highest_surplus(walk, capital.max(), horizon)
        self.budget = FIRST_BUDGET
        self.floor = UNDERFLOW  # the least value of the last trial; smaller ones need no digits

        full_reach = MESH_REACH * self.highest[-1]
        self.end = full_reach
        if walk.growth.min() >= 1:  # then no far surplus comes back, except through a far claim
            losses = MANY_LOSSES * horizon * (walk.scale + np.abs(walk.premium).max())
            self.end = min(full_reach, max(walk.negligible_beyond(capital.max()), losses))
        self.truncated = self.end < full_reach or self.highest[-1] >= FARTHEST * walk.scale

    def solve(self, edges: Array) -> Trial:
        last, unresolved, sizes = self._recursion(Step(self.walk, edges))
        solution = last(self.capital)
        value = np.abs(solution.value)
        fixed_error = ROUNDING * (self.horizon + SETUP_PERIODS) * value
        if self.truncated:
            panel = legendre.panel_of(edges, edges[-1] / END_MARGIN)
            lost = np.abs(by_panel(last.total[0])[:, panel, 0]).max()
            fixed_error += lost * (value > 0)
        self.floor = max(value[value > 0].min(initial=1.0), UNDERFLOW)
        self.budget = min(BUDGET_GROWTH * self.budget, listed.MAX_BUDGET)
        return Trial(solution, unresolved, sizes, last.read_at(self.capital), fixed_error)

    def _recursion(self, step: Step) -> tuple[LastStep, Array, Array]:
        """All periods but the one from the capital; and the mesh's resolution in some of them."""
        walk = self.walk
        edges = step.edges
        panels = len(edges) - 1
        beyond = int(np.searchsorted(edges[:-2], self.capital.max()))
        smooth: Array = np.zeros((2, walk.states, ORDER * panels))
        total = smooth
        jumps = listed.no_jumps(walk)
        followed = jumps
        dropped = jumps
        unresolved: list[Array] = [np.zeros((walk.states, panels))]
        sizes: list[Array] = [np.zeros((walk.states, panels))]
        converged = False
        for left in range(self.horizon - 1, 0, -1):  # periods between this one and the capital
            if converged and left**2 > self.horizon:
                continue  # the last few periods follow more jumps, so they are never skipped
            needed = edges[:-1] <= RESOLVED_REACH * self.highest[left + 1]

            # Move the jumps, and then the polynomial, one period on.
            if walk.has_jumps:
                followed, dropped = self._split(jumps, smooth, total, edges, needed, left)
                jumps = listed.advance(walk, followed)
            smooth, arrival = step(smooth, followed, dropped)
            before = total
            total = smooth + step.project(jumps) if len(jumps.points) else smooth

            if self._is_snapshot(left):
                missed, size = step.resolution(smooth, total, arrival)
                unresolved.append(needed * missed)
                sizes.append(size)
                converged = _within_rounding(before, total, beyond)
        last = LastStep(walk, edges, smooth, total, jumps, self.safe)
        return last, np.vstack(unresolved), np.vstack(sizes)

    def _split(
        self, jumps: Jumps, smooth: Array, total: Array, edges: Array, needed: Mask, left: int
    ) -> tuple[Jumps, Jumps]:
        """The jumps to follow, the one at zero among them, and those left to the mesh."""
        origin = 1 - smooth[0, :, :ORDER] @ _AT_ZERO - jumps.heights.sum(axis=0)
        jumps = jumps.with_origin(np.maximum(origin, 0.0))
        size = np.maximum(np.abs(by_panel(total[0])[..., 0]), self.floor)
        threshold = np.where(needed, listed.NEGLIGIBLE * self.rtol * size, np.inf)
        # Every later period smooths a dropped jump, so those near the capital get the most.
        share = max(1 / left**2, min(SHARED_BUDGETS / self.horizon, 1 / left**0.5))
        return listed.split(self.walk, jumps, edges, threshold, self.budget * share)

    def _is_snapshot(self, left: int) -> bool:
        if left == 1 or self.horizon - left <= ROUGH_PERIODS:
            return True
        return left % (self.horizon // SNAPSHOTS + 1) == 0


def ruin_within(walk: Walk, capital: Array, horizon: int, rtol: float) -> Solution:
    """The probability of ruin within some periods, by the backward recursion (eq-recursion)

        ψₙ₊₁(u, s) = Σᵣ p(s, r) E ψₙ(growthᵣ u + premiumᵣ − Z, r),

    from ψ₀ = 0, with ψ = 1 below zero. Each period is a Galerkin projection on piecewise
    polynomials (`step`), beside an exact list of the largest jumps (`jumps`). A walk on a coarse
    lattice is summed exactly instead (`lattice`).

    Parameters
    ----------
    walk : Walk
        Its states are the pairs of an interest rate and a premium.
    capital : ndarray, shape (n,)
        Increasing initial surpluses.
    horizon : int
        At least 1.
    rtol : float
        The relative tolerance at each of them.

    Returns
    -------
    Solution
        Values and errors of shape (n, states), by the state of the period before the first.

    References
    ----------
    Cai and Dickson (2004), "Ruin probabilities with a Markov chain interest model".
    Jasiulewicz (2013), for the chain of premiums.
    """
    if walk.spans.steps:
        exact = staircase_within(walk, capital, horizon)
        if exact is not None:
            return exact
    solver = _MeshSolver(walk, capital, horizon, rtol)
    edges = walk.first_mesh(capital.max(), solver.end)
    affordable = int(np.sqrt(MAX_WORK / (horizon * walk.states)) / ORDER)
    max_panels = min(max(affordable, len(edges) + SPARE_PANELS), MAX_PANELS)
    solution = refine(solver.solve, edges, rtol, walk.scale, walk.kinks(), max_panels)
    # The steps that atoms alone make are listed, so only a density can hide a staircase.
    if walk.has_density and horizon > FEW_PERIODS:
        return with_ripples(walk, capital, solution)
    return solution
