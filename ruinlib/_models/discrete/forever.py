"""Ruin at any time: the fixed point of the recursion, found as the solution of a linear system.

Iterating the recursion would need thousands of periods when the premium's margin is small.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from ruinlib._models.discrete import jumps as listed
from ruinlib._models.discrete.jumps import Jumps
from ruinlib._models.discrete.lattice import staircase_ever
from ruinlib._models.discrete.linear import FixedPoint
from ruinlib._models.discrete.ripples import with_ripples
from ruinlib._models.discrete.step import LastStep, Step, by_panel
from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.meshes.refinement import Solution, Trial, refine, with_points
from ruinlib._numerics.renewal import geometric_tail
from ruinlib._types import Array, Mask

# Without interest one period moves a surplus of this many claims by eight digits only. Beyond it
# the walk is taken for the continuous-time model, which is as close.
IDLE_LIMIT = 3e7
MAX_GENERATIONS = 20_000
MAX_PANELS = 320


def idle_drifts(walk: Walk) -> Array:
    """The expected gain for a period in each closed class without interest; NaN in the others."""
    mean, drifts = walk.claims.integrated.mass, []
    for members, weights in walk.classes:
        drift = float(weights @ walk.premium[members]) - mean
        if abs(drift) < 1e-13 * mean < np.inf:
            drift = 0.0
        drifts.append(drift if (walk.growth[members] == 1).all() else np.nan)
    return np.array(drifts)


class _FarField:
    """The panels whose values are given rather than solved for."""

    def __init__(self, walk: Walk, edges: Array, rtol: float) -> None:
        self.walk, self.drifts = walk, idle_drifts(walk)
        self.limit = edges[np.searchsorted(edges, IDLE_LIMIT * walk.scale)]
        self.starts = np.full(len(walk.growth), edges[-2])
        self.certain = walk.absorption @ ~(self.drifts <= 0) < 1e-15
        self.curves: list[Callable[[Array], Array]] = []
        ladder = np.append(edges[edges >= self.limit], edges[-1] / 2)
        for (members, _), drift in zip(walk.classes, self.drifts, strict=True):
            curve: Callable[[Array], Array] = np.ones_like if drift <= 0 else np.zeros_like
            if drift <= 0:
                self.starts[members] = 0.0
            elif drift > 0:
                self.starts[members] = min(self.limit, edges[-2])
                if walk.claims.tail(self.limit / 100) > 0 or drift < 1e-4 * walk.scale:
                    kernel = walk.claims.integrated.times(1 / (drift + walk.claims.integrated.mass))
                    curve = geometric_tail(kernel, ladder, rtol / 10, walk.scale).curve
            self.curves.append(curve)

    def values(self, edges: Array) -> Array:
        def project(curve: Callable[[Array], Array]) -> Array:
            if curve is np.ones_like:
                return np.tile(np.eye(ORDER)[0], len(edges) - 1)
            far = edges[edges >= min(self.limit, edges[-1] / 256)]
            rows = legendre.project(lambda x: curve(x.ravel()).reshape(x.shape), far)
            return np.append(np.zeros(ORDER * (len(edges) - len(far))), rows)

        return self.walk.absorption @ np.array([project(curve) for curve in self.curves])

    def near_values(self, x: Array) -> Array:
        """Rough values, by point and state, for a walk that has to be cut off much sooner."""
        if self.walk.largest < np.inf or self.walk.claims.tail(self.limit / 100) == 0:
            return np.zeros((len(x), len(self.starts)))
        return np.column_stack([curve(x) for curve in self.curves]) @ self.walk.absorption.T

    def free(self, edges: Array) -> Mask:
        return np.repeat(edges[:-1] < self.starts[:, None], ORDER, axis=1)

    def error(self, edges: Array, size: Array, given: Array) -> float:
        """What the given values, and rounding on the way out to them, may add to any value."""
        far = legendre.panel_of(edges, edges[-1] / 64)
        ratio = np.divide(*(self.walk.claims.tail(edges[[int(far), -2]]) + UNDERFLOW))
        slow = max(1.0, 1 / (ratio - 1)) if ratio > 1 else 1.0
        return float(slow * np.abs(size - by_panel(given)[..., 0])[:, far].max())

    def rounding(self, edges: Array, size: Array, capital: Array) -> Array:
        """Rounding errors add up over the periods that the surplus takes to drift past a level."""
        walk = self.walk
        drift = np.min(self.drifts[self.drifts > 0], initial=np.inf)
        interest = [
            weights @ (walk.growth[members] - 1)
            for (members, weights), idle in zip(walk.classes, self.drifts, strict=True)
            if np.isnan(idle)
        ]
        periods = np.minimum(edges[1:], self.limit) / drift + 1 / min(interest, default=np.inf)
        slips = 2e-14 * periods * np.abs(size[self.starts > 0]).max(axis=0, initial=0.0)
        # Levels above the capital matter as much as they are ruinous.
        return np.maximum.accumulate(slips[::-1])[::-1][legendre.panel_of(edges, capital)]


def _all_jumps(
    walk: Walk, origin: Array, edges: Array, threshold: Array, budget: float
) -> tuple[Jumps, Jumps, Jumps]:
    """Follow the jump at zero through every generation: those followed, dropped, and all new."""
    jumps = listed.no_jumps(walk).with_origin(origin)
    followed, dropped, new = [], [], []
    for generation in count():
        allowed = budget / 3 if generation < MAX_GENERATIONS else 0
        large, small = listed.split(walk, jumps, edges, threshold, allowed)
        jumps = listed.advance(walk, large)
        followed.append(large)
        dropped.append(small)
        new.append(jumps)
        budget -= np.count_nonzero(large.heights) * len(walk.claims.points.sizes)
        if not len(jumps.points):
            break
    first, second, third = (listed.merge(parts, walk.scale) for parts in (followed, dropped, new))
    return first, second, third


def ruin_ever(walk: Walk, capital: Array, rtol: float) -> Solution:
    """The probability of ruin for ever, from the integral equation (eq-fixed-point)

        ψ(u, s) = Σᵣ p(s, r) E ψ(growthᵣ u + premiumᵣ − Z, r),

    with ψ = 1 below zero. Its Galerkin system is solved by block elimination or by preconditioned
    GMRES (`linear`). The constant 1 solves it too, which the values given at the far end of the
    mesh rule out.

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
    edges = walk.first_mesh(capital.max(), walk.negligible_beyond(capital.max()) * 64)
    edges = with_points(edges, safe[np.isfinite(safe)][:8])
    far, fixed_point, rounds = _FarField(walk, edges, rtol), FixedPoint(rtol), count()
    if walk.spans.steps and (far.drifts > 0).all():
        exact = staircase_ever(walk, capital, rtol, far.drifts.min(), far.near_values)
        if exact is not None:
            return exact
    # What the last trial found out about the jumps: the one at zero, and the heights that matter.
    hint: tuple[Array, Array, Array] | None = None

    def attempt(step: Step, budget: float) -> Trial:
        nonlocal hint
        edges, jumps = step.edges, listed.no_jumps(walk)
        followed = dropped = jumps
        if hint is not None and walk.has_jumps:
            followed, dropped, jumps = _all_jumps(walk, *hint, budget)
        values, free = far.values(edges), far.free(edges)
        given = np.where(free, 0.0, values) * step.masks
        source, _ = step(given, followed, dropped)
        top = (capital.max() * walk.growth + walk.premium).max()
        solved, left = fixed_point(step, source, free, top)
        smooth = given + solved
        total = smooth + step.project(jumps)
        last = LastStep(walk, edges, smooth, total, jumps, safe)
        solution, size = last(capital), by_panel(total[0])[..., 0]
        value = np.abs(solution.value)
        floor = max(value[value > 0].min(initial=1.0), UNDERFLOW)
        survival = np.maximum(1 - solution.curve(np.zeros(1))[0], 0.0) * (far.starts > 0)
        hint = survival, edges, 1e-4 * rtol * np.maximum(np.abs(size), floor)
        unresolved, sizes = step.resolution(smooth, total, step(smooth, followed, dropped)[1])
        unresolved[:, -1] = 0.0
        outside = far.error(edges, size, values) + far.rounding(edges, size, capital)[:, None]
        fixed = 1e-11 * value + outside * (value > 0)
        # A panel's error reaches a value in proportion to the smaller of the two.
        reach = np.minimum(np.abs(size).max(axis=0), value[..., None])
        unsolved = (left.max(axis=0) * reach).max(axis=-1)
        error = np.where(far.certain, 0.0, solution.error + unsolved)
        solution = replace(solution, error=error)
        return Trial(solution, unresolved, sizes, last.landings(capital), fixed)

    # A density soon smooths the jumps away, so few of them are worth following.
    most = max(listed.MAX_BUDGET * walk.atom_mass**8, 5e4)

    def solve(edges: Array) -> Trial:
        step = Step(walk, edges)
        if hint is None and walk.has_jumps:
            attempt(step, 0)
        return attempt(step, min(5e4 * 3 ** next(rounds), most))

    panels = max(MAX_PANELS, len(edges) + 40)
    return with_ripples(walk, capital, refine(solve, edges, rtol, walk.scale, walk.kinks(), panels))
