"""Ruin by a given time: the choice between a mesh and a lattice."""

from dataclasses import replace

import numpy as np

from ruinlib._models.best_of import BestOf
from ruinlib._models.classical.lines import FiniteTime, ruin_on_mesh
from ruinlib._models.classical.ripples import lasting_waves
from ruinlib._models.classical.seal import ruin_after_rounding, ruin_on_lattice
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array, Mask

MAX_PANELS = 260  # the limit on work: each step in time reads a matrix with their square
FIRST_PANELS = 60  # for a rough law, before rounding it to a lattice is tried
FIRST_EFFORT = 0.01  # the share of its limit on work that Seal's formula gets ahead of the mesh
LATTICE_SHARE = 0.9  # of the tolerance, for rounded claims; it is reckoned from a rough value


def ruin_by(problem: FiniteTime, capital: Array, rtol: float) -> Solution:
    """The probability of ruin within a horizon, in the classical model.

    It solves (eq-horizon), with a diffusion's term added,

        ∂ψ/∂T = c ∂ψ/∂u + σ²/2 ∂²ψ/∂u² + λ (E ψ(u − X, T) − ψ(u, T)),

    from ψ = 0 at T = 0, with ψ = 1 below zero. The method is that of lines: discontinuous Galerkin
    in the capital, and Padé steps in time (`lines`). Claims on a lattice get Seal's formula instead
    (`seal`), and other rough laws get it where the mesh leaves too large an error.

    Parameters
    ----------
    problem : FiniteTime
        The rates, and a positive horizon.
    capital : ndarray, shape (n,)
        Increasing initial surpluses.
    rtol : float
        The relative tolerance at each of them.

    Returns
    -------
    Solution
        Values and errors of shape (n,).

    References
    ----------
    Asmussen and Albrecher (2010), *Ruin Probabilities*.
    Seal (1969), *Stochastic Theory of a Risk Business*.
    """
    dynamics = problem.dynamics
    if dynamics.variance:
        return ruin_on_mesh(problem, capital, rtol, MAX_PANELS)
    if dynamics.drift <= 0:
        return _never_rising(problem, capital, rtol)
    exact = ruin_on_lattice(dynamics, capital, problem.horizon, FIRST_EFFORT)
    if exact is not None:
        return exact
    _, amplitudes = lasting_waves(dynamics, problem.horizon, problem.scale)
    if problem.has_atoms or (amplitudes > rtol).any():
        return _with_rough_claims(problem, capital, rtol)
    return ruin_on_mesh(problem, capital, rtol, MAX_PANELS)


def _never_rising(problem: FiniteTime, capital: Array, rtol: float) -> Solution:
    """The surplus is lowest at the end, so a negative premium may as well be paid at the start."""
    cost = -problem.dynamics.drift * problem.horizon
    unpaid = problem._replace(dynamics=replace(problem.dynamics, drift=0.0))
    # ψ then jumps at each sum of atoms. A capital that is one but for rounding is read past it.
    slack = TIE if problem.has_atoms else 0.0

    def solvent(u: Array) -> Mask:
        return u - cost >= -TIE * u

    def rest(u: Array) -> Array:
        return np.maximum(u - cost + slack * u, 0.0)

    solution = ruin_on_lattice(unpaid.dynamics, rest(capital), problem.horizon)
    if solution is None:
        solution = ruin_on_mesh(unpaid, rest(capital), rtol, MAX_PANELS)
    curve = solution.curve
    return Solution(
        np.where(solvent(capital), solution.value, 1.0),
        np.where(solvent(capital), solution.error, 0.0),
        lambda u: np.where(solvent(u), curve(rest(u)), 1.0),
    )


def _with_rough_claims(problem: FiniteTime, capital: Array, rtol: float) -> Solution:
    """A small mesh, then lattices, then a large mesh, each where the tolerance is still missed."""
    dynamics = problem.dynamics
    best = BestOf(ruin_on_mesh(problem, capital, rtol, FIRST_PANELS), capital)

    failing = best.error > rtol * best.value + UNDERFLOW
    if failing.any():
        exact = ruin_on_lattice(dynamics, capital[failing], problem.horizon)
        if exact is not None:
            best.offer(failing, exact.value, exact.error)
        else:
            allowed = LATTICE_SHARE * rtol * best.value[failing] + UNDERFLOW
            value, error = ruin_after_rounding(dynamics, capital[failing], problem.horizon, allowed)
            best.offer(failing, value, error)

    failing = best.error > rtol * best.value + UNDERFLOW
    if failing.any():
        finer = ruin_on_mesh(problem, capital[failing], rtol, MAX_PANELS)
        best.offer(failing, finer.value, finer.error)
    return best.solution()
