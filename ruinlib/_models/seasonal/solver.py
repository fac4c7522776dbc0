"""The choice of a method for the seasonal model."""

from dataclasses import replace

import numpy as np

from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.seasonal import outflows
from ruinlib._models.seasonal.atoms import ruin_with_atoms
from ruinlib._models.seasonal.mesh import for_each_start, ruin_on_mesh
from ruinlib._models.seasonal.problem import PeriodicProblem
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array, Mask


def solve_season(problem: PeriodicProblem, average: ClassicalProcess) -> Solution:
    """The probability of ruin under periodic rates, within a horizon or for ever.

    It solves (eq-seasonal), with a diffusion's term added,

        −∂ψ/∂s = cₛ ∂ψ/∂u + σₛ²/2 ∂²ψ/∂u² + λₛ (E ψ(s, u − Xₛ) − ψ(s, u)),

    by the method of lines (`mesh`, `periodic`). Before that, a negative premium is set aside
    (`outflows`), and claims with atoms have their first stretch of time solved on a lattice
    (`atoms`).

    Parameters
    ----------
    problem : PeriodicProblem
        With n capitals and k starts.
    average : ClassicalProcess
        The averaged model. It says how far the mesh must reach, and what lies beyond.

    Returns
    -------
    Solution
        Values and errors of shape (n, k).

    References
    ----------
    Asmussen and Rolski (1994), "Risk theory in a periodic environment".
    """
    season = problem.season
    steady = len(season.claims) == 1 and all(part.constant for part in season.rates)
    certain = problem.horizon == np.inf and average.certain
    if steady or certain or problem.horizon == 0:
        solution = average.solver(problem.horizon).solve(problem.capital, problem.rtol)
        return for_each_start(solution, len(problem.starts))
    if season.variance.mean == 0 and outflows.exist(season):
        return _with_outflows(problem, average)
    return _without_outflows(problem, average)


def _without_outflows(problem: PeriodicProblem, average: ClassicalProcess) -> Solution:
    """On the mesh, helped by a lattice where no diffusion smooths the kinks that atoms make."""
    if not average.expected_claims:
        return ruin_on_mesh(problem, average)
    return ruin_with_atoms(problem, average)


def _with_outflows(problem: PeriodicProblem, average: ClassicalProcess) -> Solution:
    """The capital to set aside depends on the start, so each start is solved by itself."""
    solutions = [_after_setting_aside(problem, average, start) for start in problem.starts]
    return Solution(
        np.hstack([solution.value for solution in solutions]),
        np.hstack([solution.error for solution in solutions]),
        lambda u: np.hstack([solution.curve(u) for solution in solutions]),
    )


def _after_setting_aside(
    problem: PeriodicProblem, average: ClassicalProcess, start: float
) -> Solution:
    """Set aside at once what a negative premium will take: with less, ruin is certain."""
    reserve, season, closing = outflows.prepaid(problem.season, start, problem.horizon)

    def solvent(u: Array) -> Mask:
        return u[:, None] >= reserve * (1 - TIE)

    def rest(u: Array) -> Array:
        return np.maximum(u - reserve, 0)

    capital = problem.capital
    prepaid = replace(
        problem, season=season, capital=rest(capital), starts=np.array([start]), closing=closing
    )
    solution = _without_outflows(prepaid, average)
    return Solution(
        np.where(solvent(capital), solution.value, 1.0),
        np.where(solvent(capital), solution.error, 0.0),
        lambda u: np.where(solvent(u), solution.curve(rest(u)), 1.0),
    )
