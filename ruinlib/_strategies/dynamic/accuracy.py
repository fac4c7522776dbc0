"""The error of a solution, from the coarser ones before it."""

from collections.abc import Callable

import numpy as np

from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.measures import boxes
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array

Curve = Callable[[Array], Array]

# The least relative error that is claimed, in squared spacings, however well the levels agree.
# A cliff adds an error that depends on where it falls in a step. That is often the same on two or
# three levels in a row, as each keeps the nodes of the last, and their difference then misses it.
# A diffusion, as from a stock, carries the error from a jump of the plan into all later slopes.
FLOOR = 0.01
FLOOR_WITH_DIFFUSION = 0.06
FLOOR_WITH_CLIFFS = 0.15
FLOOR_WITH_LIMIT = 0.4

# The best plan makes use of single events, and no level sees what it would gain from those that
# are merged. That is less than this, divided by the number of events that are kept apart.
UNSEEN_GAIN = 0.4


def _floor(problem: Problem, spacing: float) -> float:
    factor = FLOOR
    if any(family and 0 < (family.limit or 0) < np.inf for family in problem.families):
        factor = FLOOR_WITH_LIMIT
    elif problem.cliffs:
        factor = FLOOR_WITH_CLIFFS
    elif (problem.rates.diffusion or problem.stock) and problem.kinds.any():
        factor = FLOOR_WITH_DIFFUSION
    events = problem.joint.distinct_events
    apart = boxes.kept_apart(events, spacing)
    return max(factor * spacing**2, UNSEEN_GAIN / apart if apart < events else 0.0)


def with_error(
    problem: Problem, levels: list[Level], u: Array, spacing: float, fall: float
) -> Solution:
    """The probabilities at the capitals `u`, from two or more levels, with their errors.

    The error should shrink by the factor `fall` from level to level. It does so steadily for a
    smooth problem, which Richardson's extrapolation then improves. With `cliffs` it does so less
    steadily, and with atoms (`rough`) erratically. So the change before the last counts too.
    """
    fine, rough, cliffs = levels[-1], problem.rough, problem.cliffs
    nodes = levels[-2].nodes
    nodes = nodes[nodes <= min(level.nodes[-1] for level in levels[-4:])]

    def change(new: Curve, old: Curve) -> Array:
        """Two curves may agree by chance at one capital, so all smaller ones count too."""
        values = new(nodes)
        relative = np.abs(values - old(nodes)) / (values + UNDERFLOW)
        return np.interp(u, nodes, np.maximum.accumulate(relative))

    def extrapolated(k: int) -> Curve:
        def curve(x: Array) -> Array:
            new, old = levels[k].ruin(x), levels[k - 1].ruin(x)
            return np.minimum(
                new * ((new + UNDERFLOW) / (old + UNDERFLOW)).clip(0.5, 2) ** (1 / 3), 1
            )

        return curve

    curve: Curve = fine.ruin
    relative = change(fine.ruin, levels[-2].ruin)
    if len(levels) == 2:
        earlier = np.maximum(3 * relative, 0.2 * spacing**2)
    else:
        earlier = change(levels[-2].ruin, levels[-3].ruin) / (4 if cliffs else 8)
    safety = 3 / (fall - 1) * (1.5 if rough else 1.0)  # at least three times the expected error
    if cliffs:  # under a layer with a limit, the error may only halve for a few levels
        safety = max(safety, 1.5)
    relative = safety * np.maximum(relative, earlier)
    if len(levels) > 3 and fall == 4 and not rough:
        last, before = (change(extrapolated(k), extrapolated(k - 1)) for k in (-1, -2))
        better = np.maximum(last, before / 8) * (2 if cliffs else 1)
        if better.max() < relative.max():
            curve, relative = extrapolated(-1), better
    relative = np.clip(relative, _floor(problem, spacing), 10)
    value = curve(u)
    return Solution(value, relative * value + fine.uncertainty / fine.total, curve)
