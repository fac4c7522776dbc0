"""Ruin under a season when the claims have atoms, as observed losses and excess of loss do.

Without a diffusion, each change of the rates and the horizon itself put kinks into ψ, which the
premium carries through the capitals. Polynomials on a fixed mesh iron them out, and their own
estimate of the error does not see it. So the first stretch of time is solved on a lattice, until
enough claims have come to blur the kinks or ruin has become unlikely, and the rest on the mesh.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ruinlib._models.answers import ROUGH
from ruinlib._models.best_of import BestOf
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.seasonal.cycles import SAME_TIME
from ruinlib._models.seasonal.lattice import ruin_in_stretch
from ruinlib._models.seasonal.mesh import amplitude, ruin_on_mesh
from ruinlib._models.seasonal.problem import PeriodicProblem
from ruinlib._models.seasonal.recursion import Stretch, StretchRuin
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

# Shares of the tolerance, in the choice of a method
SMOOTH_SHARE = 0.1  # if a mesh hides less than this everywhere, it serves alone
KINKED_SHARE = 0.25  # a capital at which it may hide more than this gets a lattice
FINER_SHARE = 0.75  # the others get a finer mesh, which may hide the rest
WORTH_REFINING = 1.5  # but only if their error is so many times what it hides
ATOM_SAFETY = 2  # many light atoms leave ψ rough on every scale, and a mesh's estimate a bit short
GROUP_WIDTH = 30  # in typical claims; capitals are grouped by the logarithm of their size in this

# Shares of the tolerance, with a lattice
LATTICE_SHARE = 0.6
LATER_SHARE = 0.2  # for the mesh's error after the stretch, and again for what it hides there
TRUNCATION_SHARE = 0.01  # for the top of the lattice
NEGLIGIBLE_SHARE = 1e-4  # for ψ at that top, which the surplus may pass many times
HIDDEN_SHARE = 0.25  # of what the mesh hides after the stretch: it need not be more accurate
LATER_CAPITALS = 5  # at which that mesh is held to its tolerance

# The length of the stretch. The first is the shortest that leaves little hidden, within limits on
# its expected claims.
FEWEST_CLAIMS = 2.0
MOST_CLAIMS = 40.0
SHORTEST_SHARE = 1 / 64  # of the mean time for the fewest: where the search for it begins
SEARCH_GROWTH = 1.25
STRETCH_GROWTH = 4  # from one stretch that is solved to the next


def ruin_with_atoms(problem: PeriodicProblem, average: ClassicalProcess) -> Solution:
    """(eq-seasonal) from a lattice with Richardson's extrapolation or a mesh, whichever errs less.

    Parameters
    ----------
    problem : PeriodicProblem
        With n capitals and k starts.
    average : ClassicalProcess
        The averaged model.

    Returns
    -------
    Solution
        Values and errors of shape (n, k).
    """
    season = problem.season
    capital = problem.capital
    rtol = problem.rtol

    # The mesh serves alone if it hides little. So it must if a lattice cannot help: that has no
    # diffusion, and needs a law that changes only by jumps.
    strength = season.roughness.strength * _lasting_until_change(problem, average.scale)
    smooth = strength.max() < SMOOTH_SHARE * rtol
    if smooth or season.variance.mean or season.schedule.smooth_parts:
        solution = _on_mesh(replace(problem, rtol=(1 - SMOOTH_SHARE) * rtol), average)
        hidden = strength * _fall(solution, capital, average.scale)
        return replace(solution, error=solution.error + hidden)

    # Solve roughly, to see where the kinks matter.
    guide = _on_mesh(replace(problem, rtol=max(rtol, ROUGH)), average)
    hidden = strength * _fall(guide, capital, average.scale)
    best = BestOf(replace(guide, error=guide.error + hidden), capital)
    allowed = rtol * np.maximum(guide.value, problem.floor) + UNDERFLOW
    kinked = ((hidden > KINKED_SHARE * allowed) & (best.error > allowed)).any(axis=1)

    # Use lattices there. One must reach its largest capital, so small capitals get their own.
    groups = np.floor(np.log1p(capital / (GROUP_WIDTH * average.scale)))
    for group in np.unique(groups[kinked]):
        rows = kinked & (groups == group)
        part = replace(problem, capital=capital[rows])
        for value, error in _Stretches(part, average, guide.value[rows], hidden[rows]).solutions():
            best.offer(rows, value, error)

    # Use a finer mesh wherever that can still help.
    rows = np.asarray(((best.error > allowed) & (best.error > WORTH_REFINING * hidden)).any(axis=1))
    if rows.any():
        finer = _on_mesh(replace(problem, capital=capital[rows], rtol=FINER_SHARE * rtol), average)
        best.offer(rows, finer.value, finer.error + hidden[rows])
    return best.solution()


def _on_mesh(problem: PeriodicProblem, average: ClassicalProcess) -> Solution:
    safety = ATOM_SAFETY if problem.season.roughness.heaviest else 1
    solution = ruin_on_mesh(replace(problem, rtol=problem.rtol / safety), average)
    return replace(solution, error=safety * solution.error)


def _lasting_until_change(problem: PeriodicProblem, scale: float) -> Array:
    """For each start, the share of a kink that lasts until the rates jump or the horizon ends."""
    season = problem.season
    starts = problem.starts
    changes = np.append(season.jumps, 0.0)
    # A change at the start itself comes next after a whole period.
    elapsed = (starts[:, None] - changes + SAME_TIME * season.period) % season.period
    waits = (season.period - elapsed).min(axis=1)
    ends = starts + np.minimum(waits, problem.horizon)
    claims = season.intensity.between(starts, ends)
    variance = season.variance.between(starts, ends)
    return season.roughness.lasting(scale, claims, variance)


def _fall(solution: Solution, capital: Array, scale: float) -> Array:
    """How much ψ falls over a typical claim around each capital."""
    low = np.maximum(capital - scale / 2, 0)
    return np.abs(solution.curve(low) - solution.curve(low + scale))


class _Stretches:
    """A lattice for a first stretch of time, and a mesh for the rest.

    `rough` holds the values of a mesh alone, and `hidden` what that mesh may hide of them.
    """

    def __init__(
        self, problem: PeriodicProblem, average: ClassicalProcess, rough: Array, hidden: Array
    ) -> None:
        self.problem = problem
        self.average = average
        self.hidden = hidden
        self.size = np.maximum(rough, max(problem.floor, UNDERFLOW))
        self.allowed = problem.rtol * self.size
        self.safe = np.inf  # a surplus from which ruin is negligible, by Lundberg's inequality
        if average.coefficient_or_zero:
            negligible = NEGLIGIBLE_SHARE * problem.rtol * self.size.min()
            decay = -np.log(negligible) / average.coefficient_or_zero
            self.safe = amplitude(problem.season, average) + decay

    def solutions(self) -> Iterator[tuple[Array, Array]]:
        """Values and errors with longer and longer stretches, until the rest hides too little."""
        problem = self.problem
        closing = 0.0 if problem.closing is None else problem.season.period
        length = self._first_length()
        while True:
            if 2 * length + closing >= problem.horizon:  # too little is left to be worth a mesh
                length = problem.horizon
            hidden_share = self._hidden_after(length)
            rtol = max(LATER_SHARE * problem.rtol, min(HIDDEN_SHARE * hidden_share.min(), ROUGH))
            later, later_error = self._later(length, rtol)
            columns = [self._on_lattice(k, length, later) for k in range(len(problem.starts))]
            value, after, lattice_error = np.stack(columns, axis=-1)

            # The mesh's errors count only for the ruin that comes after the stretch.
            hidden = hidden_share * np.abs(after)
            mesh_error = hidden + later_error * np.abs(after)
            yield value, lattice_error + mesh_error + TRUNCATION_SHARE * self.allowed
            if (hidden <= np.maximum(LATER_SHARE * self.allowed, lattice_error)).all():
                return
            length *= STRETCH_GROWTH

    def _expected_claims(self, length: float) -> Array:
        starts = self.problem.starts
        return self.problem.season.intensity.between(starts, starts + length)

    def _hidden_after(self, length: float) -> Array:
        """What the mesh may hide of the ruin after the stretch, relative to that ruin."""
        roughness = self.problem.season.roughness
        lasting = roughness.lasting(self.average.scale, self._expected_claims(length))
        return lasting * self.hidden / self.size

    def _first_length(self) -> float:
        length = SHORTEST_SHARE * FEWEST_CLAIMS / self.problem.season.intensity.mean
        while True:
            claims = self._expected_claims(length).min()
            blurred = self._hidden_after(length).max() < LATER_SHARE * self.problem.rtol
            if claims >= MOST_CLAIMS or (claims > FEWEST_CLAIMS and blurred):
                return length
            length *= SEARCH_GROWTH

    def _later(self, length: float, rtol: float) -> tuple[Solution | None, float]:
        """The mesh's solution from the end of the stretch on, and its relative error."""
        problem = self.problem
        if length >= problem.horizon:
            return None, 0.0
        income = max(problem.income(start, start + length) for start in problem.starts)
        floor = self.size.min()
        rest = replace(
            problem,
            capital=np.linspace(
                problem.capital.min(), problem.capital.max() + income, LATER_CAPITALS
            ),
            starts=(problem.starts + length) % problem.season.period,
            horizon=problem.horizon - length,
            rtol=rtol,
            floor=floor,
        )
        solution = _on_mesh(rest, self.average)
        relative_errors = solution.error / np.maximum(solution.value, floor)
        return solution, float(relative_errors.max(initial=rtol))

    def _on_lattice(self, k: int, length: float, later: Solution | None) -> StretchRuin:
        """The stretch from the start with the index k."""
        problem = self.problem
        start = problem.starts[k]
        stretch = Stretch(
            season=problem.season,
            start=start,
            length=length,
            income=partial(problem.income, start),
            later=None if later is None else _column(later, k),
            safe=self.safe,
            least=self.size[:, k].min(),
        )
        allowed = LATTICE_SHARE * self.allowed[:, k]
        return ruin_in_stretch(stretch, problem.capital, self.average.scale, allowed)


def _column(solution: Solution, k: int) -> Callable[[Array], Array]:
    return lambda u: solution.curve(u)[:, k]
