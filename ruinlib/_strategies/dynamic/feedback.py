"""A dynamic strategy as the tables that the loop over its paths reads."""

from itertools import product

import numpy as np

from ruinlib._numerics.paths import quantiles
from ruinlib._strategies.dynamic import controls
from ruinlib._strategies.dynamic.controls import ROUNDING
from ruinlib._strategies.dynamic.paths import CLOCK, DRIFT, SURPLUS, Feedback, guide_to
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.kinds import LAYER, TABLE
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array

NO_STOCK_BELOW = 4e-3  # typical claims: there the best amount tends to zero, and steps with it
BEYOND = 1e30  # times the last surplus: up to there the strategy stays as it is

# A time step is measured by how far the surplus moves in it, in typical claims.
CHANGE = 0.1  # in the log of a control, over a typical step
LEAST_MOVE = 0.01  # however fast a control changes, as at a jump
DISTANCES = 0.03 * 2 ** np.arange(0, 40, 0.5)  # over which changes are sought: from three of those
MOVES_FROM_ZERO = 5.5  # so many standard deviations are not crossed by chance
FULL_CARE = 12  # from a reward of one part in this, the amount counts in full

SIZES = 1500  # claims at which a reader's treaty is tabulated
SIZE_RANGE = 16  # the log of the largest, roughly, in typical claims


def tabulate(problem: Problem, level: Level) -> Feedback:
    margins = problem.joint.margins
    rows = problem.joint.rows
    drawn = margins if rows is None else margins[:1]  # observed events need no tables, but a type
    plan = _plan(problem, level)
    sizes, kept = _treaty_tables(problem, level.table_rows)
    return Feedback(
        claims=quantiles.laws([law.measure for law in drawn]),
        standard=quantiles.standard(),
        events=np.zeros((0, len(margins))) if rows is None else np.array(rows, order="C"),
        intensity=problem.rates.intensity,
        plan=plan,
        guides=(guide_to(plan[SURPLUS]), guide_to(plan[CLOCK])),
        kinds=problem.kinds,
        limits=problem.limits,
        sizes=sizes,
        kept=kept,
    )


def _plan(problem: Problem, level: Level) -> Array:
    """`Feedback.plan`, in the reader's units."""
    rates = problem.rates
    scale = problem.scale

    # Read the controls at the nodes, and on both sides of where the stock is given up.
    table = controls.table(problem, level)
    u = np.union1d(table.nodes, [NO_STOCK_BELOW * (1 - ROUNDING), NO_STOCK_BELOW])
    premium = np.interp(u, table.nodes, table.premiums) * rates.intensity * scale
    b = np.array([np.interp(u, table.nodes, column) for column in table.controls.T])
    b[problem.kinds == LAYER] *= scale
    amount: Array = np.zeros(len(u))
    if problem.reward:
        tolerance = level.risk_tolerance(u, problem.variance, problem.reward)
        amount = controls.amount_for(problem, tolerance)

    # Choose the steps. A wrong amount costs in proportion to the reward, so a poor stock needs
    # less care.
    care = min(np.sqrt(FULL_CARE * problem.reward), 1.0)
    watched = [
        care * np.log(np.abs(amount) + ROUNDING * scale),
        premium / (np.abs(premium).max() or 1.0),
    ]
    creeps = rates.diffusion > 0 or level.net_cost_at_zero > 0  # whether ruin can come by diffusion
    moves = _moves(u, watched, creeps)
    if not creeps:
        amount[u < NO_STOCK_BELOW] = 0.0

    # Put the rows together.
    drift = premium
    variance = np.full(len(u), rates.diffusion**2)
    if problem.stock:
        drift = premium + problem.stock.drift * amount
        variance += (problem.stock.volatility * amount) ** 2
    plan = np.vstack([u * scale, np.zeros(len(u)), drift, variance, moves * scale, b, premium])
    plan = np.column_stack([plan, plan[:, -1]])
    plan[SURPLUS, -1] = BEYOND * plan[SURPLUS, -2]
    if not variance.any():
        times = np.diff(plan[SURPLUS]) * 2 / (plan[DRIFT, 1:] + plan[DRIFT, :-1])
        plan[CLOCK, 1:] = np.cumsum(times)
    return np.ascontiguousarray(plan)


def _moves(u: Array, watched: list[Array], creeps: bool) -> Array:
    """How far the surplus may move in a step.

    That is a third of the way to where a watched value has changed by three times CHANGE, and
    never so far that it could cross zero by mistake.
    """
    moves = np.full(len(u), LEAST_MOVE)
    steady = np.ones(len(u), dtype=bool)
    for distance in DISTANCES:
        for values, sign in product(watched, (-1, 1)):
            steady &= np.abs(np.interp(u + sign * distance, u, values) - values) < 3 * CHANGE
        moves[steady] = distance / 3
    to_zero = np.maximum(u, 1.0 if creeps else NO_STOCK_BELOW)
    return np.minimum(moves, to_zero / MOVES_FROM_ZERO)


def _treaty_tables(problem: Problem, rows: int) -> tuple[Array, Array]:
    """`Feedback.sizes` and `kept`. The atoms are among the sizes, so the rule is exact on them."""
    margins = problem.joint.margins
    tabulated = np.flatnonzero(problem.kinds == TABLE).tolist()
    atoms = {j: margins[j].measure.points.sizes[-SIZES:] for j in tabulated}
    count = SIZES + max(map(len, atoms.values()), default=0)
    sizes = np.zeros((len(margins), count))
    kept = np.zeros((len(margins), rows, count))
    for j in tabulated:
        grid = margins[j].scale * np.sinh(np.linspace(0, 1, count) ** 2 * SIZE_RANGE) / 2
        sizes[j] = np.union1d(grid, atoms[j])[:count]
        kept[j] = problem.kept(j, sizes[j], rows)
    return sizes, kept
