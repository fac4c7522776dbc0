"""The error of a solution, from the coarser ones before it."""

from collections.abc import Callable

import numpy as np

from ruinlib._numerics.floats import SQUARABLE, UNDERFLOW
from ruinlib._numerics.measures import boxes
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._strategies import decay
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.kinds import SHARE
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array, Indices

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

FEW_ATOMS = 100  # so many of a law's atoms cost too little to be worth merging
LIGHT = 1e-9  # a lighter atom is in the tail of a law, as no sample has one
DODGED = 0.7  # the share of an atom that a plan may save: a half on average, and a margin


def has_many_atoms(problem: Problem) -> bool:
    """Whether the claims are a single law, with a long tail of atoms."""
    law, *others = problem.joint.margins
    return not others and int(np.count_nonzero(law.measure.points.masses < LIGHT)) > FEW_ATOMS


def _claims_met(problem: Problem, level: Level, reach: float) -> float:
    """On the way up near the reach, while the largest claim that is survived grows by one unit."""
    rates, u = problem.rates, min(reach, level.nodes[-1])
    i, unit = level.nodes.searchsorted(u), rates.intensity * problem.scale
    paid = rates.premium / unit - level.premiums[i]
    recovered = paid / max(1 + problem.loadings[0], SQUARABLE)
    tolerance = u / 2 / max(level.depth(u) - level.depth(u / 2), SQUARABLE)
    invested = 2 * decay.reward(problem.stock) / rates.intensity * tolerance
    drift = problem.model.net_profit() / unit - paid + recovered + invested
    share = level.controls[i, 0] if problem.kinds[0] == SHARE else 1.0
    return float(share / max(drift, SQUARABLE))


def atoms_that_matter(
    problem: Problem, coarser: Level | None, spacing: float, reach: float, slack: float
) -> tuple[Indices, float]:
    """The atoms to keep apart, and the relative error from merging the rest, at most `slack`.

    A plan can dodge an atom that would just cause ruin, at capitals y that span the gap to the next
    atom. Each claim that it dodges gains the chance to survive on next to nothing. From u, the
    surplus gets to y with a probability of at most ψ(u) / ψ(y), and escapes with 1 − ψ(y).
    Here y is at most the atom, and counts as the reach if it is larger.
    """
    law, scale = problem.joint.margins[0], problem.scale
    heavy = boxes.heavy_atoms(law.measure, spacing)
    sizes, masses = law.measure.points
    gaps = (sizes.take(heavy + 1, mode="clip") - sizes.take(heavy - 1, mode="clip")) / (2 * scale)
    worth: Array | float = scale / law.mean()  # of an atom, near zero
    if coarser:
        ruin = coarser.ruin(np.minimum(sizes[heavy] / scale, reach))
        far = (1 - coarser.ruin(np.minimum(gaps / 4, reach))) * _claims_met(problem, coarser, reach)
        worth = np.maximum(worth, far) * (1 - ruin) / (ruin + UNDERFLOW)
    gains = DODGED * masses[heavy] * gaps * worth
    slight = np.argsort(gains, kind="stable")[:-FEW_ATOMS]
    slight = slight[np.cumsum(gains[slight]) <= slack]
    return np.delete(heavy, slight), float(gains[slight].sum())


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
    relative = np.clip(relative, _floor(problem, spacing), 10) + fine.unseen
    value = curve(u)
    return Solution(value, relative * value + fine.uncertainty / fine.total, curve)
