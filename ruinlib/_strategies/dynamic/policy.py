"""The optimal feedback control: choosing a solution that is fine enough for a question."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims.retained import reinsure
from ruinlib._models import answers
from ruinlib._models.answers import Solver
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._strategies.dynamic import controls
from ruinlib._strategies.dynamic.accuracy import has_many_atoms, with_error
from ruinlib._strategies.dynamic.levels import Levels, refuse_too_much_work, resolution
from ruinlib._strategies.dynamic.near_zero import NearZero
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array

CHEAP_WORK = 2.5e7  # after a level with less work than this, a reader hardly waits for the next
SETTLED = 1e-3  # the relative change in a retention from one level to the next
MERGING_SHARE = 0.4  # of the tolerance, which merging a law's atoms may take

# How far to solve, in typical claims. Observed events cost much the same for any modest reach, so
# one solution serves them all.
LEAST_REACH = 4
LEAST_REACH_FOR_EVENTS = 32
MAX_REACH = 1e12


class Policy:
    """The solutions of one control problem, made as they are needed."""

    def __init__(self, problem: Problem, rtol: float) -> None:
        self.problem = problem
        self.rtol = rtol
        self._near_zero = NearZero(problem)
        self._solved: dict[tuple[float, float], Levels] = {}  # by reach and merging error
        if len(problem.kinds) > 1:
            refuse_too_much_work(problem)

    @property
    def solver(self) -> Solver:
        return Solver(self.solve, "Hamilton–Jacobi–Bellman equation", self.rtol)

    @property
    def invests(self) -> bool:
        return self.problem.reward > 0

    @cached_property
    def certain(self) -> bool:
        """Ruin is certain if no choice makes a profit."""
        if self.invests:
            return False
        problem = self.problem
        profit = problem.model.net_profit()
        for law, family, loading in zip(
            problem.joint.margins, problem.families, problem.loadings, strict=True
        ):
            if family is not None:
                ceded = [reinsure(law, family.make(b), 0)[1] for b in (family.low, family.high)]
                profit += problem.rates.intensity * max(-loading * each for each in ceded)
        return profit <= 0

    def capitals(self, capital: object) -> Array:
        return checks.numbers("capital", capital, 0, MAX_REACH * self.problem.scale)

    def solve(self, capital: Array, rtol: float) -> Solution:
        if self.certain:
            return answers.exact(np.ones_like, capital)
        return self._refined(capital, rtol)[1]

    def level(self, capital: Array, reach: float = 0.0) -> Level:
        """The first level that is accurate at the capitals, and goes as far as `reach` too."""
        if self.certain:
            raise ValueError(
                "ruin is certain whatever is chosen, so no strategy is best; "
                "raise the premium, or add a stock"
            )
        level, found = self._refined(capital, self.rtol, reach)
        answers.check_accuracy(found, self.rtol, "the strategy is that close to the best")
        return level

    def retentions(self, capital: Array) -> Array:
        """From the first level at which they have settled too, as far as that is cheap.

        The probability is flat in the retention at its minimum, so it settles long before.
        """
        accurate = self.level(capital)
        reached = False
        for coarser, level in pairwise(self._levels(capital, self.rtol)):
            reached = reached or level is accurate
            if reached and (level.work > CHEAP_WORK or self._settled(coarser, level, capital)):
                break
        return controls.retentions(self.problem, level, capital)

    def amounts(self, capital: Array) -> Array:
        if not self.invests:
            return 0 * capital
        tolerance = self._near_zero.corrected(self.level(capital), capital / self.problem.scale)
        return controls.amount_for(self.problem, tolerance)

    def _settled(self, coarser: Level, level: Level, capital: Array) -> bool:
        """Whether two levels agree on the steps that hold the capitals, and none holds a jump."""
        u = capital.ravel()
        nodes = self.problem.scale * level.nodes
        step = legendre.panel_of(nodes, u)
        points = np.array([nodes[step], u, nodes[step + 1]])
        new = controls.retentions(self.problem, level, points)
        old = controls.retentions(self.problem, coarser, points)
        agree = np.allclose(new, old, rtol=SETTLED, atol=0, equal_nan=True)
        return agree and np.allclose(new[0], new[2], rtol=controls.JUMP, atol=0, equal_nan=True)

    def _levels(self, capital: Array, rtol: float, at_least: float = 0.0) -> Levels:
        """Those that reach past the capitals, and past `at_least`."""
        problem = self.problem
        least = LEAST_REACH if problem.joint.rows is None else LEAST_REACH_FOR_EVENTS
        farthest = max(capital.max(initial=at_least) / problem.scale, least)
        reach = 2.0 ** (np.ceil(2 * np.log2(farthest)) / 2)  # a power of √2, to be used again
        merging_error = MERGING_SHARE * min(rtol, self.rtol) if has_many_atoms(problem) else 0.0
        return self._solved.setdefault(
            (reach, merging_error), Levels(problem, reach, merging_error)
        )

    def _refined(self, capital: Array, rtol: float, reach: float = 0.0) -> tuple[Level, Solution]:
        """The first level that is accurate enough at the capitals, or else the last."""
        problem = self.problem
        u = capital.ravel() / problem.scale
        error_ratio = (resolution(problem, 0).box_spacing / resolution(problem, 1).box_spacing) ** 2
        levels: list[Level] = []
        for index, level in enumerate(self._levels(capital, rtol, reach)):
            levels.append(level)
            if index:
                found = with_error(
                    problem, levels, u, resolution(problem, index).spacing, error_ratio
                )
                if (found.error <= rtol * found.value + answers.NEGLIGIBLE).all():
                    break
        return level, replace(found, curve=lambda x: found.curve(x / problem.scale))
