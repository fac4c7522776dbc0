"""Ruin under a season when the claims have atoms, as observed losses and excess of loss do.

Without a diffusion, each change of the rates and the horizon itself put kinks into ψ, which the
premium carries through the capitals. Polynomials on a fixed mesh iron them out, and their own
estimate of the error does not see it. So the first stretch of time is solved on a lattice, until
enough claims have come to blur the kinks or ruin has become unlikely, and the rest on the mesh.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ruinlib._models.seasonal.lattice import Stretch, ruin_in_stretch
from ruinlib._models.seasonal.periodic import PeriodicProblem
from ruinlib._models.seasonal.season import Season
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.measures import lattices
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array, Mask

FEWEST_CLAIMS, FIRST_CLAIMS = 2.0, 40.0  # the first stretch holds from so many to so many at first
ROUGH = 1e-2  # the tolerance of a mesh that only guides the lattice

MeshSolver = Callable[[PeriodicProblem], Solution]


@dataclass(frozen=True)
class Roughness:
    """How far the claims are from having a smooth law."""

    strength: float  # the most that a mesh misses, as a share of ψ's fall over a typical claim
    frequencies: Array  # of the waves in ψ that the claims keep up
    dampings: Array  # the rate at which each expected claim damps each wave
    span: float  # of the lattice that all the atoms lie on, or 0
    heaviest: float  # the position of the heaviest atom, or 0

    def lasting(self, scale: float, claims: Array, variance: Array | float = 0.0) -> Array:
        """The share of that strength which outlasts some expected claims and some diffusion.

        The sag between two kinks goes with the square of their distance, so short waves are weak.
        """
        frequencies = np.maximum(self.frequencies, 2 * np.pi / scale)[:, None]
        damping = self.dampings[:, None] * claims + variance * frequencies**2 / 2
        return ((2 * np.pi / (frequencies * scale)) ** 2 * np.exp(-damping)).max(axis=0)


@lru_cache(maxsize=2)
def _roughness(season: Season) -> Roughness:
    laws = [claims for claims in season.claims if claims.tail(np.zeros(()))]
    points = np.concatenate([[0.0], *(claims.points.sizes for claims in laws)])
    masses = np.concatenate([[0.0], *(claims.points.masses for claims in laws)]) * (points > 0)
    echo, waves = 0.0, [np.zeros((2, 1))]
    # A peak of E cos(ωX) is a wavelength at which claims keep in step.
    for claims in laws[:: 1 + len(laws) // 24]:
        frequencies, transform = lattices.spectrum(claims)
        peaks, zero = np.array(lattices.peaks(frequencies, transform.real)), claims.atoms[0]
        echo = max(echo, (peaks[1].max(initial=zero) - zero) / (1 - zero))
        waves += [peaks, np.array([[0.0], [zero]])]  # a kink also lasts until the first claim
    frequencies, heights = np.hstack(waves)
    atomic = masses.any() and all(map(lattices.is_atomic, laws))
    span = lattices.common_span(points) if atomic else 0.0
    # Against exact values, misses stayed below an eighth of the heaviest atom's mass.
    strength = min(max(5 * masses.max(), echo**4), 1.0) / 4
    return Roughness(strength, frequencies, 1 - heights, span, float(points[masses.argmax()]))


def ruin_with_atoms(
    problem: PeriodicProblem, on_mesh: MeshSolver, scale: float, safe: Callable[[float], float]
) -> Solution:
    """(eq-seasonal) from a lattice with Richardson's extrapolation or a mesh, whichever errs less.

    Parameters
    ----------
    problem : PeriodicProblem
        With n capitals and k starts.
    on_mesh : callable
        Solves such a problem on a mesh alone.
    scale : float
        A typical claim.
    safe : callable
        From a probability to a surplus whose ψ is below it.

    Returns
    -------
    Solution
        Values and errors of shape (n, k).
    """
    season, capital, rtol = problem.season, problem.capital, problem.rtol
    claims = _roughness(season)
    if claims.heaviest:
        on_mesh = partial(_with_caution, on_mesh)
    strength = claims.strength * _lasting_until_change(problem, claims, scale)
    # The lattice has no diffusion, and needs a law that changes only by jumps.
    if strength.max() < rtol / 10 or season.variance.mean or season.schedule.smooth_parts:
        guide = on_mesh(replace(problem, rtol=0.9 * rtol))
        return replace(guide, error=guide.error + strength * _fall(guide, capital, scale))
    guide = on_mesh(replace(problem, rtol=max(rtol, ROUGH)))
    hidden = strength * _fall(guide, capital, scale)
    value, error = guide.value.copy(), guide.error + hidden
    allowed = rtol * np.maximum(value, problem.floor) + UNDERFLOW

    def keep_better(rows: Mask, new: Array, uncertainty: Array) -> None:
        value[rows] = np.where(uncertainty < error[rows], new, value[rows])
        error[rows] = np.minimum(uncertainty, error[rows])

    kinked = ((hidden > allowed / 4) & (error > allowed)).any(axis=1)
    # The lattice must reach the largest capital, so small ones are not made to wait for it.
    sizes = np.floor(np.log1p(capital / (30 * scale)))
    for size in np.unique(sizes[kinked]):
        rows = kinked & (sizes == size)
        known = Solution(value[rows], hidden[rows], guide.curve)
        part = replace(problem, capital=capital[rows])
        for new, uncertainty in _by_stretches(part, known, on_mesh, claims, scale, safe):
            keep_better(rows, new, uncertainty)
    rows = np.asarray(((error > allowed) & (error > 1.5 * hidden)).any(axis=1))
    if rows.any():
        finer = on_mesh(replace(problem, capital=capital[rows], rtol=0.75 * rtol))
        keep_better(rows, finer.value, finer.error + hidden[rows])

    def curve(u: Array) -> Array:
        shifts = [np.interp(u, capital, column) for column in (value - guide.value).T]
        return guide.curve(u) + np.column_stack(shifts)

    return Solution(np.clip(value, 0, 1), error, curve)


def _with_caution(on_mesh: MeshSolver, problem: PeriodicProblem) -> Solution:
    """Many light atoms leave ψ rough on every scale, and a mesh's own estimate a little short."""
    solution = on_mesh(replace(problem, rtol=problem.rtol / 2))
    return replace(solution, error=2 * solution.error)


def _lasting_until_change(problem: PeriodicProblem, roughness: Roughness, scale: float) -> Array:
    """For each start, the share of a kink that outlasts the claims and the diffusion that come
    before the rates first jump or the horizon ends."""
    season, starts = problem.season, problem.starts
    changes = np.append(season.jumps, 0.0)
    waits = season.period - (starts[:, None] - changes + 1e-9 * season.period) % season.period
    ends = starts + np.minimum(waits.min(axis=1), problem.horizon)
    claims, variance = (
        rate.integral(ends) - rate.integral(starts) for rate in (season.intensity, season.variance)
    )
    return roughness.lasting(scale, claims, variance)


def _fall(solution: Solution, capital: Array, scale: float) -> Array:
    """How much ψ falls over a typical claim around each capital."""
    low = np.maximum(capital - scale / 2, 0)
    return np.abs(solution.curve(low) - solution.curve(low + scale))


def _by_stretches(
    problem: PeriodicProblem,
    known: Solution,
    on_mesh: MeshSolver,
    claims: Roughness,
    scale: float,
    safe: Callable[[float], float],
) -> Iterator[tuple[Array, Array]]:
    """Values and errors with longer and longer first stretches, until the rest hides too little.

    `known` holds the mesh's values, and as its error what the mesh may hide.
    """
    season, capital, starts = problem.season, problem.capital, problem.starts
    size = np.maximum(known.value, max(problem.floor, UNDERFLOW))
    allowed, negligible = problem.rtol * size, 1e-4 * problem.rtol * size.min()

    def expected(length: float) -> Array:
        return season.intensity.integral(starts + length) - season.intensity.integral(starts)

    def hides(length: float) -> Array:
        """What the mesh may hide of the ruin after the stretch, relative to that ruin."""
        return claims.lasting(scale, expected(length)) * known.error / size

    length = FEWEST_CLAIMS / season.intensity.mean / 64
    while (fewest := expected(length).min()) < FIRST_CLAIMS:
        if fewest > FEWEST_CLAIMS and hides(length).max() < 0.2 * problem.rtol:
            break
        length *= 1.25
    while True:
        if 2 * length + (season.period if problem.closing else 0) >= problem.horizon:
            length = problem.horizon
        # The mesh need not resolve the rest more finely than what it hides there anyway.
        lasting = hides(length)
        rtol = max(problem.rtol / 5, min(lasting.min() / 4, ROUGH))
        rest, rest_error = _after(replace(problem, rtol=rtol), length, on_mesh, size.min())
        columns = []
        for k, start in enumerate(starts):
            later = (lambda u, k=k, rest=rest: rest.curve(u)[:, k]) if rest else None
            income, least = partial(problem.income, start), size[:, k].min()
            stretch = Stretch(season, start, length, income, later, safe(negligible), least)
            tolerance = 0.6 * allowed[:, k]
            columns.append(
                ruin_in_stretch(stretch, capital, scale, claims.span, claims.heaviest, tolerance)
            )
        value, after, error = np.stack(columns, axis=-1)
        hidden = lasting * np.abs(after)
        yield value, error + hidden + rest_error * np.abs(after) + allowed / 100
        if (hidden <= np.maximum(0.2 * allowed, error)).all():
            return
        length *= 4


def _after(
    problem: PeriodicProblem, length: float, on_mesh: MeshSolver, floor: float
) -> tuple[Solution | None, float]:
    """The mesh's solution from the end of the first stretch on, and its relative error."""
    if length >= problem.horizon:
        return None, 0.0
    starts = problem.starts
    reach = problem.capital.max() + max(problem.income(s, s + length) for s in starts)
    rest = on_mesh(
        replace(
            problem,
            capital=np.linspace(problem.capital.min(), reach, 5),
            starts=(starts + length) % problem.season.period,
            horizon=problem.horizon - length,
            floor=floor,
        )
    )
    return rest, float((rest.error / np.maximum(rest.value, floor)).max(initial=problem.rtol))
