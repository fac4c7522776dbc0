"""Jobs for a dynamic strategy, one for each capital."""

from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import copulas
from ruinlib._models.arguments import time_limit
from ruinlib._models.interface import Simulator
from ruinlib._numerics.paths import roulette
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment, Records
from ruinlib._strategies.dynamic.feedback import CHANGE, tabulate
from ruinlib._strategies.dynamic.paths import Feedback, under_feedback
from ruinlib._strategies.dynamic.policy import MAX_REACH, Policy
from ruinlib._types import Array

POOL = 2**15  # draws from a copula at a time

# Within a horizon, the strategy is tabulated up to where ruin has become this much rarer; but to
# no more than FARTHEST times the capital. Rough probabilities are enough to find that place.
RARER = 1e-4
FARTHEST = 1e3
ROUGH_RTOL = 0.1

# A guess at the work of a path, which only sizes the blocks and refuses an endless run.
PROFIT_KEPT = 0.25  # of the net profit, after reinsurance
LEAST_PROFIT = 0.02  # of the claims, as a stock makes a profit where the premium does not
LONGEST_CLIMB = 100  # times the capital
STEPS_PER_CLAIM = 5  # with a diffusion
STEPS_NEAR_ZERO = 500
COST_OF_EVENT = 5  # against that of a claim without a strategy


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
    problem = policy.problem
    rates = problem.rates
    scale = problem.scale
    top = experiment.capitals[-1] + scale
    for_ever = experiment.horizon == np.inf

    def rough_ruin(u: Array) -> Array:
        return policy.solve(np.minimum(u, MAX_REACH * scale), ROUGH_RTOL).value

    # Find how far up the strategy matters, and about how long a path lasts.
    if for_ever:
        method = "simulation with roulette"
        thresholds = roulette.thresholds(rough_ruin, top, scale, policy.invests)
        experiment = experiment._replace(thresholds=thresholds)
        reach = thresholds[2]  # ruin is by then some thousand times rarer
        profit = max(
            PROFIT_KEPT * problem.model.net_profit(), LEAST_PROFIT * rates.intensity * scale
        )
        time = min(thresholds[0], LONGEST_CLIMB * top) / profit
    else:
        method = "simulation"
        reach = 2 * top
        rare = RARER * rough_ruin(np.array([top]))[0]
        while rough_ruin(np.array([reach]))[0] > rare and reach < FARTHEST * top:
            reach *= 2
        time = experiment.horizon

    events = time * rates.intensity
    if policy.invests or rates.diffusion:
        method += f"; time steps over which the controls change by about {CHANGE:.0%}"
        events = STEPS_PER_CLAIM * events + STEPS_NEAR_ZERO

    feedback = tabulate(problem, policy.level(np.array([top]), reach))
    return [
        Job(
            loop=follow,
            tables=(feedback, problem.joint.copula),
            experiment=experiment._replace(capitals=np.array([u])),
            events=COST_OF_EVENT * events,
            method=method,
            weighted=for_ever,
        )
        for u in experiment.capitals
    ]
