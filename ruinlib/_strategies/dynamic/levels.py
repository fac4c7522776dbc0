"""Finer and finer solutions of one control problem, as far as the limits on work allow."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ruinlib._numerics.floats import FLUSH
from ruinlib._numerics.measures.boxes import Boxes
from ruinlib._strategies.dynamic.accuracy import atoms_that_matter
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.dynamic.solver import MAX_NODES, GridSolver
from ruinlib._strategies.dynamic.state import KEPT, Record, Risks
from ruinlib._strategies.kinds import LAYER, NONE, SHARE, TABLE
from ruinlib._strategies.problems import ROWS, Problem

COARSEST = 0.2  # the first level's spacing, in typical claims
MAX_LEVELS = 8
MAX_WORK = 3e9  # boxes visited on one level: as long as a reader can be asked to wait
MAX_WORK_FOR_ONE_RISK = MAX_WORK / 2.5  # its visits take longer, as more of them search the rows
NODE_GROWTH = 2.2  # from one level to the next: twice the cells, and some more rejected steps
WORK_GROWTH = 4.0  # the usual one: twice the nodes, and twice the boxes

# So far out, in typical claims, a light tail's error is all from the steps and not from the boxes.
# From this level on, wider boxes are still fine enough for the amounts near zero.
FAR = 4096
FAR_LEVEL = 5
FAR_BOX_WIDTH = 4  # spacings

# The spacing of the boxes of several laws: on the first level, and its divisor from each level to
# the next. Their boxes multiply, and these ratios let them about triple.
BOXES_OF_TWO = (0.6, 1.7)
BOXES_OF_MORE = (0.9, 1.4)

# The values of each control in a scan: on the first level, and how many each level adds. A scan
# tries every combination, so the more controls there are, the fewer values of each.
SCANS = {1: (10, 3), 2: (6, 1), 3: (5, 0.5)}  # by the number of controls
SCAN_OF_MORE = (4, 0)
SCAN_OF_TWO_LAWS = (10, 2)  # at least: without atoms the scans are few, so they can be fine

# To foretell the work for several risks
USUAL_REACH = 8.0  # typical claims
USUAL_NODES = 5  # up to there at a spacing of 1, as the cells widen
NODES_PER_SCAN = 3
TRIALS_PER_PAIR = 40  # of a local search at one node, which moves pairs of controls
LEAST_TRIALS = 4

MERGING_ERROR = 0.1  # squared spacings: a coarse level has that much error anyway
LEAST_ATOMS = 1e-7  # atoms of less mass in all are too light to steer the controls
POINTS_IN_BOX = 8  # at which a reader's treaty is read
MAX_ROW_HALVINGS = 4  # of a reader's treaty that jumps; each doubles the memory of its table


class Resolution(NamedTuple):
    spacing: float  # of the capitals
    box_spacing: float  # of the claims
    scan_size: int  # values of each control in a scan


def resolution(problem: Problem, level: int) -> Resolution:
    spacing = COARSEST / 2**level
    controls = max(int(np.count_nonzero(problem.kinds)), 1)
    scan_size = _scan_size(*SCANS.get(controls, SCAN_OF_MORE), level)

    # For a smooth law the boxes' error is of fourth order, but for a diffusion's layer at zero.
    if not (problem.has_kinks or problem.has_atoms or problem.reward or problem.variance):
        return Resolution(spacing, 2 * spacing, scan_size)
    if len(problem.kinds) == 1 or problem.joint.rows is not None:
        return Resolution(spacing, spacing, scan_size)

    widest, ratio = BOXES_OF_MORE
    if len(problem.kinds) == 2:
        widest, ratio = BOXES_OF_TWO
        scan_size = max(scan_size, _scan_size(*SCAN_OF_TWO_LAWS, level))
    return Resolution(spacing, widest / ratio**level, scan_size)


def _scan_size(first: int, added: float, level: int) -> int:
    return first + math.ceil(added * level)


def refuse_too_much_work(problem: Problem) -> None:
    """For several risks: an error needs two levels, so foretell the work of the second."""
    spacing, box_spacing, scan_size = resolution(problem, 1)
    risks = len(problem.kinds)
    controls = np.count_nonzero(problem.kinds)
    boxes = problem.joint.count(box_spacing, USUAL_REACH * problem.scale, problem.tilted_decays)
    nodes = USUAL_NODES / spacing
    scans = float(scan_size) ** controls / NODES_PER_SCAN  # trials for each node
    searches = TRIALS_PER_PAIR * controls**2 + LEAST_TRIALS
    work = boxes * (1 + risks) / 2 * (scans + searches) * nodes
    if work > MAX_WORK:
        observed = problem.joint.rows is not None
        advice = "merge some risks" if observed else "give a sample of joint losses"
        raise ValueError(
            f"{risks} risks with {controls} treaties need {work / MAX_WORK:.2g} times "
            f"the limit on work; {advice}, or leave some without a treaty"
        )


class Levels:
    """Iterating gives the levels from the coarsest on. Each is solved when it is first reached.

    Parameters
    ----------
    problem : Problem
    reach : float
        The capital up to which they must be accurate, in typical claims.
    merging_error : float
        The relative error that merging a law's atoms may cause; 0 to merge none on that account.
    """

    def __init__(self, problem: Problem, reach: float, merging_error: float) -> None:
        self.problem = problem
        self.reach = reach
        self.merging_error = merging_error
        self.solved: list[Level] = []

    def __iter__(self) -> Iterator[Level]:
        for index in range(MAX_LEVELS):
            if index == len(self.solved):
                if not self._next_is_affordable():
                    return
                self.solved.append(self._solve_next())
            yield self.solved[index]

    def _next_is_affordable(self) -> bool:
        if len(self.solved) < 2:
            return True
        before, last = self.solved[-2:]
        growth = last.work / before.work
        if self.merging_error:  # a leap, as thousands of atoms come apart, is not repeated
            growth = min(growth, WORK_GROWTH)
        max_work = MAX_WORK_FOR_ONE_RISK if len(self.problem.kinds) == 1 else MAX_WORK
        return growth * last.work <= max_work and NODE_GROWTH * len(last.nodes) <= MAX_NODES

    def _solve_next(self) -> Level:
        problem = self.problem
        index = len(self.solved)
        coarser = self.solved[-1] if self.solved else None
        first_law = problem.joint.margins[0]

        # Choose the spacings.
        spacing, box_spacing, scan_size = resolution(problem, index)
        smooth = not (problem.has_kinks or problem.has_atoms)
        if (
            self.reach > FAR
            and index >= FAR_LEVEL
            and smooth
            and first_law.tail_type.kind == "light"
        ):
            box_spacing = FAR_BOX_WIDTH * spacing

        # Choose the atoms that are kept apart.
        apart = None
        merging_error = 0.0
        last_atom = None
        if self.merging_error:
            allowed = max(self.merging_error, MERGING_ERROR * spacing**2)
            apart, merging_error = atoms_that_matter(
                problem, coarser, box_spacing, self.reach, allowed
            )
            if problem.kinds[0] in (NONE, SHARE):
                last_atom = first_law.measure.points.sizes[apart].max(initial=0.0) / problem.scale

        # Make the boxes. A small share brings a claim of any size down to the capital. So a tail
        # matters for as long as it is likelier than ruin, which the last level has found.
        depth = coarser.depth(self.reach) if coarser else 0.0
        depths = depth * ((problem.kinds == SHARE) | (problem.kinds == TABLE))
        boxes = problem.joint.boxes(
            box_spacing, self.reach * problem.scale, problem.tilted_decays, depths, apart
        )

        risks = _risks(problem, boxes, index)
        level = GridSolver(risks, spacing, self.reach, scan_size, coarser, last_atom).solve()
        return replace(level, merging_error=merging_error)


def _tables(problem: Problem, boxes: Boxes, level: int) -> Record:
    """What each of a reader's treaties keeps of each box, at each of its rows."""
    risks = len(problem.kinds)
    rows = ROWS if TABLE in problem.kinds else 0
    if problem.stepped and risks == 1:  # without blending, the error must see the rows get finer
        rows = (ROWS - 1) * 2 ** min(level, MAX_ROW_HALVINGS) + 1
    tables = np.zeros((risks, rows, len(boxes.weights)), KEPT)
    inside = (np.arange(POINTS_IN_BOX) + 0.5) / POINTS_IN_BOX
    places = np.append(inside, 1)  # and the upper end, for the largest claim
    for j in np.flatnonzero(problem.kinds == TABLE):
        claims = boxes.low[j] + places[:, None] * (boxes.high[j] - boxes.low[j])
        kept = problem.kept(int(j), claims, rows) / problem.scale
        tables["mean"][j] = kept[:, :-1].mean(axis=1)
        tables["largest"][j] = kept.max(axis=1)
        # The points vary a little less than the uniform law that they stand for.
        tables["deviation"][j] = kept[:, :-1].std(axis=1) / np.sqrt(12 * inside.var())
    return tables


def _risks(problem: Problem, boxes: Boxes, level: int) -> Risks:
    scale = problem.scale
    atoms = (boxes.low == boxes.high).all(axis=0) & boxes.high.any(axis=0)
    has_atoms = bool(boxes.weights[atoms].sum() > LEAST_ATOMS)
    return Risks(
        low=boxes.low / scale,
        high=boxes.high / scale,
        tilt=boxes.tilt,
        weights=boxes.weights,
        kinds=problem.kinds,
        free=np.flatnonzero(problem.kinds),
        limits=np.minimum(problem.limits, scale / FLUSH) / scale,  # compiled code needs them finite
        tops=np.where(problem.kinds == LAYER, boxes.high.max(axis=1) / scale, 1.0),
        prices=(1 + np.array(problem.loadings)) * (problem.kinds != NONE),
        tables=_tables(problem, boxes, level),
        events=max(len(boxes.weights), problem.joint.distinct_events),
        premium=problem.premium,
        variance=problem.variance,
        reward=problem.reward,
        has_atoms=has_atoms,
        has_kinks=has_atoms or problem.has_kinks,
        stepped=problem.stepped,
    )
