"""Ruin within a given number of periods: the recursion, run that many times."""

from itertools import count

import numpy as np

from ruinlib._models.discrete import jumps as listed
from ruinlib._models.discrete.lattice import staircase_within
from ruinlib._models.discrete.ripples import with_ripples
from ruinlib._models.discrete.step import LastStep, Step, by_panel
from ruinlib._models.discrete.walk import FARTHEST, Walk
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.meshes.refinement import MAX_PANELS, Solution, Trial, refine
from ruinlib._types import Array

MAX_WORK = 4e10  # periods × states × coefficients², on one mesh
ROUNDING = 2e-13  # relative, for each period
SNAPSHOTS = 48  # periods at which the mesh's resolution is recorded


def _highest_surplus(walk: Walk, capital: float, horizon: int) -> Array:
    """The most that the surplus can be, before claims, in each period."""
    highest = [capital]
    for _ in range(horizon):
        grown = highest[-1] * max(walk.growth.max(), 1.0) + max(walk.premium.max(), 0.0)
        highest.append(min(grown, FARTHEST * walk.scale))
    return np.array(highest) + walk.scale


def _within_rounding(before: Array, after: Array, beyond: int) -> bool:
    """Whether a period has changed ψ by no more than rounding; then so does each later one.

    Where ψ is smaller than on the panel `beyond` the capitals, it needs no more digits than there.
    """
    size = np.abs(by_panel(after)[..., :1])
    size = np.maximum(size, max(size[..., beyond, 0].min(), UNDERFLOW))
    return bool((np.abs(by_panel(after - before)) <= ROUNDING / ORDER * size).all())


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
    if walk.spans.steps and (exact := staircase_within(walk, capital, horizon)):
        return exact
    states, safe = len(walk.growth), walk.safe_capital(horizon)
    highest = _highest_surplus(walk, capital.max(), horizon)
    end = 16 * highest[-1]
    if walk.growth.min() >= 1:  # then no far surplus comes back, except through a far claim
        losses = 1e3 * horizon * (walk.scale + np.abs(walk.premium).max())
        end = min(end, max(walk.negligible_beyond(capital.max()), losses))
    truncated = end < 16 * highest[-1] or highest[-1] >= FARTHEST * walk.scale
    rounds, floor = count(), 0.0
    at_zero = (-1.0) ** np.arange(ORDER)

    def solve(edges: Array) -> Trial:
        nonlocal floor
        step, budget = Step(walk, edges), min(2e4 * 5 ** next(rounds), listed.MAX_BUDGET)
        total: Array = np.zeros((2, states, ORDER * (len(edges) - 1)))
        smooth = total
        jumps = followed = dropped = listed.no_jumps(walk)
        unresolved, sizes = [np.zeros((states, len(edges) - 1))], [by_panel(total[0])[..., 0]]
        settled, beyond = False, int(np.searchsorted(edges[:-2], capital.max()))
        for left in range(horizon - 1, 0, -1):  # periods between this one and the capital
            if settled and left**2 > horizon:  # the last few follow more jumps, so they are done
                continue
            needed = edges[:-1] <= 2 * highest[left + 1]
            if walk.has_jumps:
                origin = 1 - smooth[0, :, :ORDER] @ at_zero - jumps.heights.sum(axis=0)
                size = np.maximum(np.abs(by_panel(total[0])[..., 0]), max(floor, UNDERFLOW))
                followed, dropped = listed.split(
                    walk,
                    jumps.with_origin(np.maximum(origin, 0.0)),
                    edges,
                    np.where(needed, 1e-4 * rtol * size, np.inf),
                    budget * max(1 / left**2, min(4 / horizon, 1 / left**0.5)),
                )
                jumps = listed.advance(walk, followed)
            smooth, arrival = step(smooth, followed, dropped)
            before, total = total, (smooth + step.project(jumps) if len(jumps.points) else smooth)
            if left % (horizon // SNAPSHOTS + 1) == 0 or left == 1 or horizon - left <= 3:
                missed, size = step.resolution(smooth, total, arrival)
                unresolved.append(needed * missed)
                sizes.append(size)
                settled = _within_rounding(before, total, beyond)
        last = LastStep(walk, edges, smooth, total, jumps, safe)
        solution = last(capital)
        value = np.abs(solution.value)
        floor = value[value > 0].min(initial=1.0)
        fixed = ROUNDING * (horizon + 10) * value
        if truncated:
            lost = np.abs(sizes[-1][:states, legendre.panel_of(edges, edges[-1] / 64)]).max()
            fixed = fixed + lost * (value > 0)
        return Trial(
            solution, np.vstack(unresolved), np.vstack(sizes), last.landings(capital), fixed
        )

    affordable = int(np.sqrt(MAX_WORK / (horizon * states)) / ORDER)
    edges = walk.first_mesh(capital.max(), end)
    panels = min(max(affordable, len(edges) + 20), MAX_PANELS)
    solution = refine(solve, edges, rtol, walk.scale, walk.kinks(), panels)
    # The steps that atoms make are listed, and a few periods leave too few to hide.
    return with_ripples(walk, capital, solution) if walk.has_density and horizon > 10 else solution
