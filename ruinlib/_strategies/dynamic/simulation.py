"""Jobs for a dynamic strategy, one for each capital."""

from itertools import product
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import copulas
from ruinlib._models.arguments import time_limit
from ruinlib._models.interface import Simulator
from ruinlib._numerics.paths import quantiles, roulette
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment, Records
from ruinlib._strategies import decay
from ruinlib._strategies.dynamic.paths import (
    CLOCK,
    DRIFT,
    SURPLUS,
    Feedback,
    guide_to,
    under_feedback,
)
from ruinlib._strategies.dynamic.policy import MAX_REACH, Policy
from ruinlib._strategies.kinds import LAYER, TABLE
from ruinlib._types import Array

NO_STOCK_BELOW = 4e-3  # typical claims: there the best amount tends to zero, and steps with it
CHANGE = 0.1  # in the log of a control, over a typical step
POOL = 2**15  # draws from a copula at a time
SIZES = 1500  # at which a reader's treaty is tabulated


def follow(
    tables: tuple[Feedback, Any], experiment: Experiment, first: int, count: int, out: Records
) -> None:
    """A copula cannot be drawn from in a compiled loop, so the loop is fed and resumed."""
    feedback, copula = tables
    rng = np.random.default_rng([int(experiment.key), first])
    done = 0
    pool = np.zeros((0, len(feedback.kinds)))
    while done < count:
        if copula is not None:
            pool = np.vstack([pool, copulas.draw(copula, max(POOL, len(pool)), rng)])
        done, used = under_feedback(feedback, experiment, first, done, count, out, pool)
        pool = pool[used:]


class ControlledSimulator(Simulator):
    def __init__(self, policy: Policy) -> None:
        self.policy = policy

    def capitals(self, capital: object) -> Array:
        return self.policy.capitals(capital)

    def timing(self, horizon: object, step: object) -> tuple[float, float]:
        _refuse("step", step)
        return time_limit(horizon, self.policy.problem.rates.intensity), 0.0

    def checked_start(self, start: object, whole_paths: bool) -> None:
        _refuse("start", start)

    def known_for_ever(self) -> float | None:
        return 1.0 if self.policy.certain else None

    def jobs(self, experiment: Experiment, start: Any, whole_paths: bool) -> list[Job]:
        return _job_for_each_capital(self.policy, experiment)


def _refuse(name: str, value: object) -> None:
    if value is not None:
        raise ValueError(
            f"{name} must be left out for a dynamic strategy, got {checks.show(value)}"
        )


def _job_for_each_capital(policy: Policy, experiment: Experiment) -> list[Job]:
    problem, rates, scale = policy.problem, policy.problem.rates, policy.problem.scale
    top, time = experiment.capitals[-1] + scale, experiment.horizon
    method = "simulation"

    def rough(u: Array) -> Array:
        return policy.solve(np.minimum(u, MAX_REACH * scale), 0.1).value

    if time == np.inf:
        experiment = experiment._replace(
            thresholds=roulette.thresholds(rough, top, scale, policy.invests)
        )
        method, reach = "simulation with roulette", experiment.thresholds[2]
    else:
        reach, least = 2 * top, 1e-4 * rough(np.array([top]))[0]
        while rough(np.array([reach]))[0] > least and reach < 1e3 * top:
            reach *= 2
    feedback = _feedback(policy, top, reach)
    if time == np.inf:
        gain = max(problem.model.net_profit() / 4, 0.02 * rates.intensity * scale)
        time = min(experiment.thresholds[0], 100 * top) / gain
    events = time * rates.intensity
    if policy.invests or rates.diffusion:
        method += f"; time steps over which the controls change by about {CHANGE:.0%}"
        events = 5 * events + 500
    tables, weighted = (feedback, problem.joint.copula), experiment.horizon == np.inf
    return [
        Job(
            follow,
            tables,
            experiment._replace(capitals=np.array([u])),
            5 * events,
            method,
            weighted=weighted,
        )
        for u in experiment.capitals
    ]


def _moves(u: Array, controls: list[Array], creeps: bool) -> Array:
    """How far the surplus may move in a step: a third of the way to where a control has changed
    by three times CHANGE, and never so far that it could cross zero by mistake."""
    moves, calm = np.full(len(u), 0.01), np.ones(len(u), dtype=bool)
    for distance in 0.03 * 2 ** np.arange(0, 40, 0.5):
        for values, sign in product(controls, (-1, 1)):
            calm &= np.abs(np.interp(u + sign * distance, u, values) - values) < 3 * CHANGE
        moves[calm] = distance / 3
    return np.minimum(moves, np.maximum(u, 1.0 if creeps else NO_STOCK_BELOW) / 5.5)


def _feedback(policy: Policy, top: float, reach: float) -> Feedback:
    problem, rates, scale = policy.problem, policy.problem.rates, policy.problem.scale
    level = policy.level(np.array([top]), reach)
    nodes, choices, premiums = policy.table(level)
    u = np.union1d(nodes, [NO_STOCK_BELOW * (1 - 1e-9), NO_STOCK_BELOW])
    premium = np.interp(u, nodes, premiums) * rates.intensity * scale
    b = np.array([np.interp(u, nodes, column) for column in choices.T])
    b[problem.kinds == LAYER] *= scale
    held = policy.amounts(level, u)
    creeps = rates.diffusion > 0 or level.first_shortfall > 0
    # A wrong amount costs in proportion to the reward, so a poor stock needs less care.
    care = min(np.sqrt(12 * decay.reward(problem.stock) / rates.intensity), 1.0)
    controls = [
        care * np.log(np.abs(held) + 1e-9 * scale),
        premium / (np.abs(premium).max() or 1.0),
    ]
    moves = _moves(u, controls, creeps)
    if not creeps:
        held[u < NO_STOCK_BELOW] = 0.0
    a, nu = (problem.stock.drift, problem.stock.volatility) if problem.stock else (0.0, 0.0)
    variance = rates.diffusion**2 + (nu * held) ** 2
    plan = np.vstack([u * scale, 0 * u, premium + a * held, variance, moves * scale, b, premium])
    plan = np.column_stack([plan, plan[:, -1]])
    plan[SURPLUS, -1] = 1e30 * plan[SURPLUS, -2]  # beyond its table, the strategy stays as it is
    if not variance.any():
        plan[CLOCK, 1:] = np.cumsum(
            np.diff(plan[SURPLUS]) * 2 / (plan[DRIFT, 1:] + plan[DRIFT, :-1])
        )

    own, margins = np.flatnonzero(problem.kinds == TABLE), problem.joint.margins
    extra = max((len(margins[j].measure.points.sizes[-SIZES:]) for j in own), default=0)
    sizes = np.zeros((len(margins), SIZES + extra))
    kept = np.zeros((len(margins), level.choices, SIZES + extra))
    for j in own:  # with the atoms among the sizes, so that the rule is exact on them
        grid = margins[j].scale * np.sinh(np.linspace(0, 1, SIZES + extra) ** 2 * 16) / 2
        sizes[j] = np.union1d(grid, margins[j].measure.points.sizes[-SIZES:])[: SIZES + extra]
        kept[j] = problem.kept(int(j), sizes[j], level.choices)
    rows = problem.joint.rows
    return Feedback(
        quantiles.laws([law.measure for law in (margins if rows is None else margins[:1])]),
        quantiles.standard(),
        np.zeros((0, len(margins))) if rows is None else np.array(rows, order="C"),
        rates.intensity,
        np.ascontiguousarray(plan),
        (guide_to(plan[SURPLUS]), guide_to(plan[CLOCK])),
        problem.kinds,
        np.array([family.limit or 0.0 if family else 0.0 for family in problem.families]),
        sizes,
        kept,
    )
