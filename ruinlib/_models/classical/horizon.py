"""Ruin by a given time: the equation ∂ψ/∂t = generator ψ, from ψ = 0."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ruinlib._models.classical.seal import ruin_after_rounding, ruin_on_lattice
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.generator import Dynamics, Generator
from ruinlib._numerics.measures import lattices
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
from ruinlib._types import Array, Mask

MAX_PANELS = 260
FIRST_PANELS = 60  # for a rough law, before rounding it to a lattice is tried
MAX_WORK = 6e8  # steps × coefficients²
SNAPSHOTS = 16
FEW_CLAIMS = 3
# A panel's error passes straight into a value read there or next door, and is magnified by many
# small claims. From other panels only its integrals arrive, which are far smaller.
WHERE_READ = 300
AT_KINKS = 4  # the kinks that atoms make have left a mesh's own estimate short by up to 2.4 times
ROUNDING = 1e-14  # relative, for each expected claim


class FiniteTime(NamedTuple):
    dynamics: Dynamics
    horizon: float
    scale: float  # a typical claim
    kinks: Sequence[Array]  # the sums of one, two and three points where the claims' law breaks


def _march(matrix: Array, source: Array, order: int, horizon: float, steps: int) -> Array:
    """Coefficients at evenly spaced times up to the horizon, by time and panel."""
    step = PadeStep(*truncated(matrix, source, order), order, horizon / steps)
    f: Array = np.zeros(len(source) // ORDER * order)
    history = np.empty((min(steps, SNAPSHOTS), len(f)))
    for row in history:
        for _ in range(steps // len(history)):
            f = step(f)
        row[:] = f
    return history.reshape(len(history), -1, order)


def _ripples(dynamics: Dynamics, horizon: float, scale: float) -> tuple[Array, Array]:
    """Frequencies at which claims keep in step, and the share of the rate of ruin that still
    swings at each by the horizon."""
    frequencies, transform = lattices.spectrum(dynamics.claims)
    usual = np.median(transform.real)
    frequencies, heights = lattices.peaks(frequencies, transform.real)
    # What only a few claims in step leave behind are kinks, and those the mesh does show.
    in_step = dynamics.intensity * horizon * (heights - usual) > FEW_CLAIMS
    frequencies, heights = frequencies[in_step], heights[in_step]
    # Evenly spaced atoms keep in step however few the claims, and may be too dense for a spectrum.
    points = dynamics.claims.points.sizes
    if len(points) >= ORDER and (span := lattices.common_span(np.diff(points))):
        frequencies = np.append(frequencies, 2 * np.pi / span)
        heights = np.append(heights, dynamics.claims.atoms.sum())
    damping = dynamics.intensity * (1 - heights) + dynamics.variance * frequencies**2 / 2
    # A rising surplus is ruined by claims only, and their spread hides most of a short wave.
    share = np.minimum(5 / (frequencies * scale), 1.0) if dynamics.drift > 0 else 1.0
    return frequencies, share * np.exp(-np.maximum(damping, 0) * horizon)


def _crowded_kinks(dynamics: Dynamics, capital: Array, width: Array) -> Array:
    """The sag between the kinks of atoms that lie too close together for a panel to show them."""
    points, masses = dynamics.claims.points
    if len(points) < ORDER:
        return np.zeros_like(capital)
    after = np.clip(np.searchsorted(points, capital), 1, len(points) - 1)
    gap = points[after] - points[after - 1]
    crowded = (gap < width / 4) & (capital >= points[0]) & (capital <= points[-1])
    lighter = np.minimum(masses[after], masses[after - 1])
    return crowded * dynamics.intensity / dynamics.drift * lighter * gap / 6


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


def _on_mesh(problem: FiniteTime, capital: Array, rtol: float, panels: int) -> Solution:
    dynamics, horizon, scale, kinks = problem
    drift, spread = dynamics.drift, np.sqrt(dynamics.variance * horizon)
    caution = AT_KINKS if dynamics.claims.points.sizes.any() else 1
    steps, rate, width = 8, np.zeros_like(capital), np.zeros_like(capital)

    def highest(time: Array | float) -> Array:
        """Where the surplus can be after some time; nothing above it matters."""
        return capital.max() + max(drift, 0) * time + 8 * np.sqrt(dynamics.variance * time) + scale

    def solve(edges: Array) -> Trial:
        nonlocal steps, rate, width
        width = np.diff(edges)[legendre.panel_of(edges, capital)]
        matrix, source = Generator(edges)(dynamics)
        march = partial(_march, matrix, source, horizon=horizon)

        def read(history: Array) -> Array:
            return legendre.evaluate(edges, history[-1], capital)

        coarse, history = march(ORDER, steps=steps // 2), march(ORDER, steps=steps)
        while True:
            value = read(history)
            here = legendre.unresolved(history[-1])[legendre.panel_of(edges, capital)]
            in_space = caution * (np.abs(value - read(march(CHECK_ORDER, steps=steps))) + here)
            in_time = np.abs(value - read(coarse))
            enough = np.maximum(0.7 * rtol * np.abs(value) - in_space, in_space / 2) + UNDERFLOW
            if (in_time <= enough).all() or 2 * steps * matrix.size > MAX_WORK or steps > 2000:
                break
            steps *= 2
            coarse, history = history, march(ORDER, steps=steps)
        change = (matrix @ history[-1].ravel() + source).reshape(-1, ORDER)
        rate = np.abs(legendre.evaluate(edges, change, capital))
        left = horizon * np.arange(len(history))[::-1, None] / len(history)
        unresolved = legendre.unresolved(history) * (edges[:-1] <= 1.5 * highest(left))
        near = capital[:, None] + width[:, None] * np.array([-1, 0, 1])
        unresolved[-1, legendre.panel_of(edges, near)] *= WHERE_READ
        matters = _size_that_matters(history, edges, capital, value)
        return Trial(
            Solution(value, in_space + in_time, partial(legendre.evaluate, edges, history[-1])),
            unresolved,
            np.maximum(np.abs(history[..., 0]), matters),
            near,
            (1e-10 + ROUNDING * dynamics.intensity * horizon) * np.abs(value),
        )

    layers = [scale, spread, -drift * horizon, dynamics.variance / abs(drift) if drift else 0]
    start = max(min(layer for layer in layers if layer > 0) / 4, 1e-10 * scale)
    edges = doubling_mesh(start, 8 * float(highest(horizon)))
    if spread:
        kinks = ()
    else:  # each kink is also carried along by the drift
        kinks = [np.union1d(points, np.append(points, 0) - drift * horizon) for points in kinks]
        edges = with_first_kinks(edges, kinks)
    solution = refine(solve, edges, rtol, scale, kinks, max(panels, len(edges) + 30))
    frequencies, lasting = _ripples(dynamics, horizon, scale)
    waves = frequencies[:, None] * max(abs(drift), UNDERFLOW * scale / horizon)
    hidden = 4 * (lasting[:, None] * np.minimum(rate / waves, solution.value)).max(0, initial=0.0)
    if drift > 0 and not spread:
        hidden = hidden + _crowded_kinks(dynamics, capital, width) * (1 - solution.value)
    least = rtol / 2 * solution.value if caution > 1 else 0.0  # the orders can agree by chance
    return replace(solution, error=np.maximum(solution.error + hidden, least))


def _never_rising(problem: FiniteTime, capital: Array, rtol: float) -> Solution:
    """The surplus is lowest at the end, so a negative premium may as well be paid at the start."""

    def left(u: Array) -> tuple[Array, Mask]:
        rest = u + problem.dynamics.drift * problem.horizon
        return np.maximum(rest, 0.0), rest >= -lattices.TIE * u

    rest, solvent = left(capital)
    solution = ruin_by(problem._replace(dynamics=replace(problem.dynamics, drift=0.0)), rest, rtol)
    return Solution(
        np.where(solvent, solution.value, 1.0),
        solvent * solution.error,
        lambda u: np.where(left(u)[1], solution.curve(left(u)[0]), 1.0),
    )


def ruin_by(problem: FiniteTime, capital: Array, rtol: float) -> Solution:
    """The probability of ruin within a horizon, in the classical model.

    It solves (eq-horizon), with a diffusion's term added,

        ∂ψ/∂T = c ∂ψ/∂u + σ²/2 ∂²ψ/∂u² + λ (E ψ(u − X, T) − ψ(u, T)),

    from ψ = 0 at T = 0, with ψ = 1 below zero. The method is that of lines: discontinuous Galerkin
    in the capital (`generator`), and Padé steps in time (`pade`). Claims on a lattice get Seal's
    formula instead, and other rough laws get it where the mesh leaves too large an error.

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
    dynamics, horizon, scale, _ = problem
    if dynamics.drift < 0 and not dynamics.variance:
        return _never_rising(problem, capital, rtol)
    if exact := ruin_on_lattice(dynamics, capital, horizon, 0.01 if dynamics.drift > 0 else 1.0):
        return exact
    rough = (
        dynamics.claims.points.sizes.any() or (_ripples(dynamics, horizon, scale)[1] > rtol).any()
    )
    if dynamics.variance or dynamics.drift <= 0 or not rough:
        return _on_mesh(problem, capital, rtol, MAX_PANELS)
    first = _on_mesh(problem, capital, rtol, FIRST_PANELS)
    value, error = first.value.copy(), first.error.copy()

    def rounded(redo: Mask) -> tuple[Array, Array]:
        if exact := ruin_on_lattice(dynamics, capital[redo], horizon):
            return exact.value, exact.error
        allowed = 0.9 * rtol * value[redo] + UNDERFLOW
        return ruin_after_rounding(dynamics, capital[redo], horizon, allowed)

    def finer(redo: Mask) -> tuple[Array, Array]:
        solution = _on_mesh(problem, capital[redo], rtol, MAX_PANELS)
        return solution.value, solution.error

    for method in (rounded, finer):
        if (redo := error > rtol * value + UNDERFLOW).any():
            new, uncertainty = method(redo)
            value[redo] = np.where(uncertainty < error[redo], new, value[redo])
            error[redo] = np.minimum(uncertainty, error[redo])
    shift = value - first.value
    return Solution(value, error, lambda u: first.curve(u) + np.interp(u, capital, shift))
