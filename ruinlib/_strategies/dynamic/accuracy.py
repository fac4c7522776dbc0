"""The error of a solution, from the coarser ones before it."""

from collections.abc import Callable

import numpy as np

from ruinlib._numerics.floats import SQUARABLE, UNDERFLOW
from ruinlib._numerics.measures import boxes
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.kinds import SHARE
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array, Indices

Ruin = Callable[[Array], Array]

# The least relative error that is claimed, in squared spacings, however well the levels agree.
# A kink adds an error that depends on where it falls in a step. That is often the same on two or
# three levels in a row, as each keeps the nodes of the last, and their difference then misses it.
# A diffusion, as from a stock, carries the error from a jump of the plan into all later slopes.
FLOOR = 0.01
FLOOR_WITH_DIFFUSION = 0.06
FLOOR_WITH_KINKS = 0.15
FLOOR_WITH_LIMIT = 0.4

# The best plan makes use of single events, and no level sees what it would gain from those that
# are merged. That is less than this, divided by the number of events that are kept apart.
MERGED_EVENTS_GAIN = 0.4

FEW_ATOMS = 100  # so many of a law's atoms cost too little to be worth merging
LIGHT = 1e-9  # a lighter atom is in the tail of a law, as no sample has one
AVOIDED = 0.7  # the share of an atom that a plan may avoid: a half on average, and a margin

# The error that is claimed, as a multiple of that which the last change would suggest.
SAFETY = 3.0
SAFETY_WITH_ATOMS = 4.5
LEAST_SAFETY_WITH_KINKS = 1.5  # of the change itself: under a limit, the error may only halve
SAFETY_OF_TWO_LEVELS = 3  # a further factor, where no earlier change confirms the last
FLOOR_OF_TWO_LEVELS = 0.2  # and the least change that is then believed, in squared spacings

# Two levels may agree by chance, so the change before the last counts too, divided by these.
FASTEST_CONVERGENCE = 8
FASTEST_CONVERGENCE_WITH_KINKS = 4

MAX_RELATIVE_ERROR = 10  # any more says no more


def has_many_atoms(problem: Problem) -> bool:
    """Whether the claims are a single law, with a long tail of atoms."""
    law, *others = problem.joint.margins
    return not others and int(np.count_nonzero(law.measure.points.masses < LIGHT)) > FEW_ATOMS


def _claims_met(problem: Problem, level: Level, reach: float) -> float:
    """On the way up near the reach, while the largest claim that is survived grows by one unit."""
    u = min(reach, level.nodes[-1])
    i = level.nodes.searchsorted(u)
    paid = problem.premium - level.premiums[i]
    recovered = paid / max(1 + problem.loadings[0], SQUARABLE)
    risk_tolerance = u / 2 / max(level.depth(u) - level.depth(u / 2), SQUARABLE)
    from_stock = 2 * problem.reward * risk_tolerance
    profit = problem.model.net_profit() / (problem.rates.intensity * problem.scale)
    drift = profit - paid + recovered + from_stock
    share = level.controls[i, 0] if problem.kinds[0] == SHARE else 1.0
    return float(share / max(drift, SQUARABLE))


def atoms_that_matter(
    problem: Problem, coarser: Level | None, spacing: float, reach: float, allowed: float
) -> tuple[Indices, float]:
    """The atoms to keep apart, and the relative error from merging the rest, at most `allowed`.

    A plan can avoid an atom that would just cause ruin, at capitals y that span the gap to the next
    atom. Each claim that it avoids gains the chance to survive on next to nothing. From u, the
    surplus gets to y with a probability of at most ψ(u) / ψ(y), and escapes with 1 − ψ(y).
    Here y is at most the atom, and counts as the reach if it is larger.
    """
    law = problem.joint.margins[0]
    scale = problem.scale
    heavy = boxes.heavy_atoms(law.measure, spacing)
    sizes, masses = law.measure.points
    gaps = (sizes.take(heavy + 1, mode="clip") - sizes.take(heavy - 1, mode="clip")) / (2 * scale)
    worth: Array | float = scale / law.mean()  # of an atom, near zero
    if coarser:
        ruin = coarser.ruin(np.minimum(sizes[heavy] / scale, reach))
        far = (1 - coarser.ruin(np.minimum(gaps / 4, reach))) * _claims_met(problem, coarser, reach)
        worth = np.maximum(worth, far) * (1 - ruin) / (ruin + UNDERFLOW)
    gains = AVOIDED * masses[heavy] * gaps * worth
    slight = np.argsort(gains, kind="stable")[:-FEW_ATOMS]
    slight = slight[np.cumsum(gains[slight]) <= allowed]
    return np.delete(heavy, slight), float(gains[slight].sum())


def _floor(problem: Problem, spacing: float) -> float:
    factor = FLOOR
    if any(family and 0 < (family.limit or 0) < np.inf for family in problem.families):
        factor = FLOOR_WITH_LIMIT
    elif problem.has_kinks:
        factor = FLOOR_WITH_KINKS
    elif (problem.rates.diffusion or problem.stock) and problem.kinds.any():
        factor = FLOOR_WITH_DIFFUSION
    events = problem.joint.distinct_events
    apart = boxes.kept_apart(events, spacing)
    return max(factor * spacing**2, MERGED_EVENTS_GAIN / apart if apart < events else 0.0)


def _extrapolated(finer: Level, coarser: Level) -> Ruin:
    """Richardson's extrapolation of log ψ, for an error of second order."""

    def ruin(u: Array) -> Array:
        new = finer.ruin(u)
        ratio = (new + UNDERFLOW) / (coarser.ruin(u) + UNDERFLOW)
        return np.minimum(new * ratio.clip(0.5, 2) ** (1 / 3), 1)  # a larger change is no guide

    return ruin


def with_error(
    problem: Problem, levels: list[Level], u: Array, spacing: float, error_ratio: float
) -> Solution:
    """The probabilities at the capitals `u`, from two or more levels, with their errors.

    The error should shrink by `error_ratio` from level to level. It does so steadily for a smooth
    problem, which Richardson's extrapolation then improves. With kinks it does so less steadily,
    and with atoms erratically.
    """
    finest = levels[-1]
    nodes = levels[-2].nodes
    nodes = nodes[nodes <= min(level.nodes[-1] for level in levels[-4:])]

    def change(new: Ruin, old: Ruin) -> Array:
        """Two curves may agree by chance at one capital, so all smaller ones count too."""
        values = new(nodes)
        relative = np.abs(values - old(nodes)) / (values + UNDERFLOW)
        return np.interp(u, nodes, np.maximum.accumulate(relative))

    # The error of the finest level, from the last two changes.
    last = change(finest.ruin, levels[-2].ruin)
    if len(levels) == 2:
        earlier = np.maximum(SAFETY_OF_TWO_LEVELS * last, FLOOR_OF_TWO_LEVELS * spacing**2)
    else:
        fastest = FASTEST_CONVERGENCE_WITH_KINKS if problem.has_kinks else FASTEST_CONVERGENCE
        earlier = change(levels[-2].ruin, levels[-3].ruin) / fastest
    safety = (SAFETY_WITH_ATOMS if problem.has_atoms else SAFETY) / (error_ratio - 1)
    if problem.has_kinks:
        safety = max(safety, LEAST_SAFETY_WITH_KINKS)
    ruin: Ruin = finest.ruin
    relative = safety * np.maximum(last, earlier)

    # Extrapolate instead, if the last three extrapolations agree better.
    if len(levels) > 3 and error_ratio == 4 and not problem.has_atoms:
        newest, middle, oldest = (_extrapolated(levels[k], levels[k - 1]) for k in (-1, -2, -3))
        extrapolation_error = np.maximum(
            change(newest, middle), change(middle, oldest) / FASTEST_CONVERGENCE
        )
        if problem.has_kinks:
            extrapolation_error *= FASTEST_CONVERGENCE / FASTEST_CONVERGENCE_WITH_KINKS
        if extrapolation_error.max() < relative.max():
            ruin = newest
            relative = extrapolation_error

    relative = (
        np.clip(relative, _floor(problem, spacing), MAX_RELATIVE_ERROR) + finest.merging_error
    )
    value = ruin(u)
    return Solution(value, relative * value + finest.remainder_error / finest.total, ruin)
