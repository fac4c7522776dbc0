"""From a reader's arguments to the jobs that answer them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._models.interface import Model, Simulator, checked_model, simulator_of
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment
from ruinlib._numerics.paths.roulette import NO_ROULETTE
from ruinlib._simulation.comparison import difference
from ruinlib._strategies.constant.strategy import ConstantStrategy, found_for
from ruinlib._strategies.dynamic.simulation import ControlledSimulator
from ruinlib._strategies.dynamic.strategy import OptimalStrategy, policy_of
from ruinlib._types import Array

MAX_EVENTS = 1e8  # expected on one path


@dataclass(frozen=True, eq=False)
class Request:
    simulator: Simulator
    capital: Array
    experiment: Experiment
    start: Any
    whole_paths: bool  # the paths themselves are wanted, and so from one state only

    @classmethod
    def checked(
        cls,
        model: object,
        capital: Any,
        horizon: object,
        step: object,
        seed: Any,
        strategy: object,
        start: Any,
        whole_paths: bool = False,
    ) -> "Request":
        simulator = _simulator(checked_model(model), strategy)
        time, gap = simulator.timing(horizon, step)
        u = simulator.capitals(capital)
        start = simulator.checked_start(start, whole_paths)
        experiment = Experiment(
            key=_key(seed),
            capitals=np.unique(u),
            horizon=time,
            step=gap,
            grid=np.inf,
            thresholds=NO_ROULETTE,
        )
        return cls(simulator, u, experiment, start, whole_paths)

    def known(self) -> tuple[float, str] | None:
        """The probability and the reason, if paths could add nothing to it."""
        if self.experiment.horizon == 0 or not self.capital.size:
            return 0.0, "no time to be ruined"
        if self.experiment.horizon < np.inf:
            return None
        known = self.simulator.known_for_ever()
        if known is None:
            return None
        return known, "ruin is certain" if known else "ruin is impossible"

    def jobs(self) -> list[Job]:
        jobs = self.simulator.jobs(self.experiment, self.start, self.whole_paths)
        events = max(job.events for job in jobs)
        if not events <= MAX_EVENTS:  # NaN is refused too
            advice = (
                "give a horizon" if self.experiment.horizon == np.inf else "shorten the horizon"
            )
            raise ValueError(
                f"a path must have at most {MAX_EVENTS:g} expected claims and steps, "
                f"got {events:.2g}; {advice}"
            )
        return jobs


def _simulator(model: Model, strategy: object) -> Simulator:
    if strategy is None:
        return simulator_of(model)
    if isinstance(strategy, OptimalStrategy):
        _require_same(model, strategy.model)
        return ControlledSimulator(policy_of(strategy))
    if not isinstance(strategy, ConstantStrategy):
        raise ValueError(
            "strategy must come from optimal_strategy or best_constant_strategy, "
            f"got {checks.show(strategy)}"
        )
    if difference(model, found_for(strategy)) and not difference(model, strategy.model):
        raise ValueError("strategy is already part of this model; pass the model it was found for")
    _require_same(model, found_for(strategy))
    return simulator_of(strategy.model)


def _require_same(model: object, original: object) -> None:
    if name := difference(model, original):
        raise ValueError(
            f"strategy is for {original!r}, got the model {model!r}, which differs in its {name}; "
            "pass the model it was found for, or find a strategy for this one"
        )


def _key(seed: Any) -> np.uint64:
    try:
        if isinstance(seed, bool):
            raise TypeError
        return np.random.default_rng(seed).integers(2**64, dtype=np.uint64)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a whole number of at least 0, or a Generator, got {checks.show(seed)}"
        ) from None
