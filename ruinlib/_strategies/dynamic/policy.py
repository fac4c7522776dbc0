"""The optimal feedback control: solving finely enough, and reading the controls off a solution."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims.retained import reinsure
from ruinlib._models import answers
from ruinlib._models.answers import Solver
from ruinlib._numerics.floats import FLUSH, FULL_PRECISION, HUGE
from ruinlib._numerics.measures.boxes import Boxes
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._strategies import decay
from ruinlib._strategies.dynamic import solution
from ruinlib._strategies.dynamic.accuracy import atoms_that_matter, has_many_atoms, with_error
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.dynamic.state import KEPT, Risks
from ruinlib._strategies.kinds import LAYER, NONE, SHARE, TABLE
from ruinlib._strategies.problems import ROWS, Problem
from ruinlib._types import Array

COARSEST = 0.2  # the first level's spacing, in typical claims
MAX_LEVELS = 8
MAX_WORK = 3e9  # boxes visited on one level: some ten seconds
CHEAP_WORK = 2.5e7  # after a level with less work than this, the next takes under a second
SETTLED = 1e-3  # the relative change in a retention from one level to the next
JUMP = 0.1  # a larger relative change in a retention over one step may be a jump
MAX_REACH = 1e12  # in typical claims
FAR = 4096  # typical claims: so far out, a light tail's error is all from the steps, not the boxes
SLACK = 0.4  # the share of the tolerance that merging a law's atoms may take


class Policy:
    """The solutions of one control problem, on finer and finer levels, made as they are needed."""

    def __init__(self, problem: Problem, rtol: float) -> None:
        self.problem, self.rtol = problem, rtol
        self._solved: dict[tuple[float, float], list[Level]] = {}
        if len(problem.kinds) > 1:
            self._check_work(8.0)

    @property
    def solver(self) -> Solver:
        return Solver(self.solve, "Hamilton–Jacobi–Bellman equation", self.rtol)

    def sharp_level(self, u: Array) -> Level:
        """The first level at which the retentions have settled too, as far as that is cheap.

        The probability is flat in the retention at its minimum, so it settles long before.
        """
        accurate, reached = self.level(u), False
        for coarser, level in pairwise(self._levels(self._reach(u), self.rtol)):
            reached = reached or level is accurate
            if reached and (level.work > CHEAP_WORK or self._settled(coarser, level, u.ravel())):
                break
        return level

    def _settled(self, coarser: Level, level: Level, u: Array) -> bool:
        """Whether two levels agree on the steps that hold the capitals, and none holds a jump."""
        nodes = self.problem.scale * level.nodes
        step = legendre.panel_of(nodes, u)
        points = np.array([nodes[step], u, nodes[step + 1]])
        new, old = self.retentions(level, points), self.retentions(coarser, points)
        agree = np.allclose(new, old, SETTLED, 0, equal_nan=True)
        return agree and np.allclose(new[0], new[2], JUMP, 0, equal_nan=True)

    def retentions(self, level: Level, u: Array) -> Array:
        problem = self.problem
        nodes, controls, _ = self.table(level)
        at = np.minimum(u / problem.scale, nodes[-1])
        b = np.stack([np.interp(at, nodes, column) for column in controls.T], axis=-1)
        for j, kind in enumerate(problem.kinds):
            if kind == NONE:
                b[..., j] = np.nan
            elif kind == LAYER:
                b[..., j] = np.interp(at, *_with_corners(nodes, controls[:, j]))
                # No treaty above the surplus can prevent ruin, so there none is bought.
                largest = problem.joint.margins[j].support()[1] / problem.scale
                idle = (b[..., j] > at * (1 + 1e-6)) | (b[..., j] >= largest * (1 - 1e-9))
                b[..., j] = np.where(idle, np.inf, b[..., j] * problem.scale)
            elif kind == TABLE:
                rows = problem.rows(j, level.choices)
                b[..., j] = np.interp(
                    b[..., j], np.linspace(0, 1, len(rows)), np.minimum(rows, HUGE)
                )
                b[..., j] = np.where(b[..., j] > 1 / FULL_PRECISION, np.inf, b[..., j])
        return b

    @property
    def invests(self) -> bool:
        return decay.reward(self.problem.stock) > 0

    def amounts(self, level: Level, u: Array) -> Array:
        problem, stock = self.problem, self.problem.stock
        if stock is None or not self.invests:
            return 0 * u
        rate, scale = self.problem.rates.intensity, problem.scale
        places, lengths = level.risk_tolerance(
            self.problem.rates.diffusion**2 / (rate * scale**2), decay.reward(stock) / rate
        )
        return stock.drift / stock.volatility**2 * scale * np.sqrt(np.interp(u, places, lengths**2))

    def capitals(self, capital: object) -> Array:
        return checks.numbers("capital", capital, 0, MAX_REACH * self.problem.scale)

    @cached_property
    def certain(self) -> bool:
        """Ruin is certain if no choice makes a profit."""
        if self.invests:
            return False
        problem, profit = self.problem, self.problem.model.net_profit()
        for law, family, loading in zip(
            problem.joint.margins, problem.families, problem.loadings, strict=True
        ):
            if family is not None:
                ceded = [reinsure(law, family.make(b), 0)[1] for b in (family.low, family.high)]
                profit += self.problem.rates.intensity * max(-loading * each for each in ceded)
        return profit <= 0

    def _grain(self, level: int) -> tuple[float, float, int]:
        """The spacing of the capitals and of the claims, and the size of a scan."""
        problem, spacing = self.problem, COARSEST / 2**level
        count, controls = len(problem.kinds), max(int(np.count_nonzero(problem.kinds)), 1)
        size = {1: 10 + 3 * level, 2: 6 + level, 3: 5 + (level + 1) // 2}.get(controls, 4)
        # For a smooth law the boxes' error is of fourth order, but for a diffusion's layer at zero.
        if not (problem.cliffs or problem.rough or self.invests or problem.rates.diffusion):
            return spacing, 2 * spacing, size
        if count == 1 or problem.joint.rows is not None:
            return spacing, spacing, size
        if count == 2:  # the scans are few without atoms, so they can be fine
            return spacing, 0.6 / 1.7**level, max(size, 10 + 2 * level)
        return spacing, 0.9 / 1.4**level, size

    def _check_work(self, reach: float) -> None:
        problem, (spacing, grain, size) = self.problem, self._grain(1)
        count, controls = len(problem.kinds), np.count_nonzero(problem.kinds)
        trials = float(size) ** controls / 3 + 40 * controls**2 + 4
        boxes = problem.joint.count(grain, reach * problem.scale, problem.tilted_decays)
        work = boxes * (1 + count) / 2 * trials * 5 / spacing
        if work > MAX_WORK:
            advice = (
                "merge some risks"
                if problem.joint.rows is not None
                else "give a sample of joint losses"
            )
            raise ValueError(
                f"{count} risks with {controls} treaties need {work / MAX_WORK:.2g} times "
                f"the limit on work; {advice}, or leave some without a treaty"
            )

    def _levels(self, reach: float, rtol: float) -> Iterator[Level]:
        problem = self.problem
        slack = SLACK * min(rtol, self.rtol) if has_many_atoms(problem) else 0.0
        levels = self._solved.setdefault((reach, slack), [])
        yield from list(levels)
        while len(levels) < MAX_LEVELS:
            if len(levels) > 1:
                growth = levels[-1].work / levels[-2].work
                if slack:  # a leap, when thousands of atoms came apart at once, is not repeated
                    growth = min(growth, 4.0)
                if (
                    growth * levels[-1].work > MAX_WORK / (2.5 if len(problem.kinds) == 1 else 1)
                    or 2.2 * len(levels[-1].nodes) > solution.MAX_NODES
                ):
                    return
            spacing, grain, size = self._grain(len(levels))
            light = problem.joint.margins[0].tail_type.kind == "light"
            if reach > FAR and len(levels) > 4 and light and not (problem.cliffs or problem.rough):
                grain = 4 * spacing  # which is fine enough by now for the amounts near zero
            coarser = levels[-1] if levels else None
            alone, unseen, last_atom = None, 0.0, None
            if slack:
                allowed = max(slack, 0.1 * spacing**2)
                alone, unseen = atoms_that_matter(problem, coarser, grain, reach, allowed)
                if problem.kinds[0] in (NONE, SHARE):
                    sizes = problem.joint.margins[0].measure.points.sizes
                    last_atom = sizes[alone].max(initial=0.0) / problem.scale
            # A small share brings a claim of any size down to the capital. So a tail matters for
            # as long as it is likelier than ruin, which the last level has found.
            depth = coarser.depth(reach) if coarser else 0.0
            depths = depth * ((problem.kinds == SHARE) | (problem.kinds == TABLE))
            boxes = problem.joint.boxes(
                grain, reach * problem.scale, problem.tilted_decays, depths, alone
            )
            risks = _risks(problem, boxes, len(levels))
            level = solution.solve(risks, spacing, reach, size, coarser, last_atom)
            levels.append(replace(level, unseen=unseen))
            yield levels[-1]

    def _reach(self, capital: Array, at_least: float = 0.0) -> float:
        """How far to solve, in typical claims. It is rounded up, so that solutions are reused."""
        # Observed events cost much the same for any modest reach, so one solution serves them all.
        least = 4 if self.problem.joint.rows is None else 32
        farthest = max(capital.max(initial=at_least) / self.problem.scale, least)
        return 2.0 ** (np.ceil(2 * np.log2(farthest)) / 2)

    def _refined(self, capital: Array, rtol: float, reach: float = 0.0) -> tuple[Level, Solution]:
        """The first level that is accurate enough at the capitals."""
        scale = self.problem.scale
        u = capital.ravel() / scale
        fall = (self._grain(0)[1] / self._grain(1)[1]) ** 2
        levels: list[Level] = []
        for level in self._levels(self._reach(capital, reach), rtol):
            levels.append(level)
            if len(levels) > 1:
                spacing = self._grain(len(levels) - 1)[0]
                found = with_error(self.problem, levels, u, spacing, fall)
                if (found.error <= rtol * found.value + answers.NEGLIGIBLE).all():
                    break
        return level, replace(found, curve=lambda x: found.curve(x / scale))

    def solve(self, capital: Array, rtol: float) -> Solution:
        if self.certain:
            return answers.exact(np.ones_like, capital)
        return self._refined(capital, rtol)[1]

    def level(self, capital: Array, reach: float = 0.0) -> Level:
        if self.certain:
            raise ValueError(
                "ruin is certain whatever is chosen, so no strategy is best; "
                "raise the premium, or add a stock"
            )
        level, found = self._refined(capital, self.rtol, reach)
        answers.check_accuracy(found, self.rtol, "the strategy is that close to the best")
        return level

    def table(self, level: Level) -> tuple[Array, Array, Array]:
        """Nodes, controls and premiums to interpolate. A jump gets a second node just before it."""
        nodes, b = level.nodes, level.controls.copy()
        stepped = self.problem.stepped & (self.problem.kinds == TABLE)
        b[:, stepped] = np.rint(b[:, stepped] * (level.choices - 1)) / (level.choices - 1)
        slopes = np.abs(np.diff(b, axis=0)) / np.diff(nodes)[:, None]
        around = np.pad(slopes, ((1, 1), (0, 0)))
        sudden = slopes > 4 * np.minimum(around[:-2], around[2:]) + 1e-9
        large = np.abs(np.diff(b, axis=0)) > JUMP * np.maximum(b[1:], b[:-1]).clip(0.5)
        following = np.isclose(b[1:] * nodes[:-1, None], b[:-1] * nodes[1:, None], 1e-6, 0)
        jumps = np.flatnonzero(
            ((sudden & large & ~following) | (stepped & (np.diff(b, axis=0) != 0))).any(axis=1)
        )
        index = np.insert(np.arange(len(nodes)), jumps + 1, jumps)
        before = nodes[jumps + 1] - 1e-9 * np.diff(nodes)[jumps]
        before = np.minimum(before, np.nextafter(nodes[jumps + 1], 0))  # after a very short step
        return np.insert(nodes, jumps + 1, before), b[index], level.premiums[index]


def _with_corners(nodes: Array, b: Array) -> tuple[Array, Array]:
    """Add the points at which a retention stops being the whole surplus.

    A chord would cut such a corner off. It is where the next step's line meets b = u.
    """
    whole = np.isclose(b, nodes, 1e-9, 0)
    first = 1 + np.flatnonzero(whole[:-2] & ~whole[1:-1])  # the nodes just past one
    slope = np.diff(b)[first] / np.diff(nodes)[first]
    first, slope = first[slope < 1], slope[slope < 1]
    corner = nodes[first] - (nodes[first] - b[first]) / (1 - slope)
    inside = (nodes[first - 1] < corner) & (corner < nodes[first])
    first, corner = first[inside], corner[inside]
    return np.insert(nodes, first, corner), np.insert(b, first, corner)


def _risks(problem: Problem, boxes: Boxes, level: int) -> Risks:
    scale, intensity, count = problem.scale, problem.rates.intensity, len(problem.families)
    # Without blending, the error must see the rows get finer too.
    rows = (ROWS - 1) * 2 ** min(level, 4 if count == 1 else 0) + 1 if problem.stepped else ROWS
    tables = np.zeros((count, rows if TABLE in problem.kinds else 0, len(boxes.weights)), KEPT)
    for j in np.flatnonzero(problem.kinds == TABLE):
        inner = (np.arange(8) + 0.5) / 8
        x = boxes.low[j] + np.append(inner, 1)[:, None] * (boxes.high[j] - boxes.low[j])
        kept = problem.kept(int(j), x, rows) / scale
        tables["mean"][j], tables["most"][j] = kept[:, :-1].mean(axis=1), kept.max(axis=1)
        tables["deviation"][j] = kept[:, :-1].std(axis=1) / np.sqrt(12 * inner.var())
    atoms = (boxes.low == boxes.high).all(axis=0) & boxes.high.any(axis=0)
    rough = bool(boxes.weights[atoms].sum() > 1e-7)
    return Risks(
        boxes.low / scale,
        boxes.high / scale,
        boxes.tilt,
        boxes.weights,
        problem.kinds,
        np.flatnonzero(problem.kinds),
        np.array(
            [min(f.limit or 0.0, scale / FLUSH) / scale if f else 0.0 for f in problem.families]
        ),
        np.where(problem.kinds == LAYER, boxes.high.max(axis=1) / scale, 1.0),
        (1 + np.array(problem.loadings)) * (problem.kinds != NONE),
        tables,
        max(len(boxes.weights), problem.joint.distinct_events),
        problem.rates.premium / (intensity * scale),
        problem.rates.diffusion**2 / (intensity * scale**2),
        decay.reward(problem.stock) / intensity,
        rough,
        rough or problem.cliffs,
        problem.stepped,
    )
