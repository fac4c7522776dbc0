"""Jobs for the discrete model, one for each starting state."""

from dataclasses import replace
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import exponents
from ruinlib._models.answers import ROUGH
from ruinlib._models.arguments import time_between_looks
from ruinlib._models.discrete import chains
from ruinlib._models.discrete.paths import Periods, periods
from ruinlib._models.discrete.process import DiscreteProcess, periods_in
from ruinlib._models.discrete.walk import Walk
from ruinlib._models.interface import ROULETTE_CLIMBS, Simulator
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.paths import quantiles, roulette
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment
from ruinlib._types import Array


class DiscreteSimulator(Simulator):
    def __init__(self, process: DiscreteProcess) -> None:
        self.process = process
        self.axes = process.axes

    def capitals(self, capital: object) -> Array:
        return self.process.capitals(capital)

    def timing(self, horizon: object, step: object) -> tuple[float, float]:
        gap = time_between_looks(step)
        if gap not in (0, 1):
            raise ValueError(f"step must be 1 or left out for a discrete model, got {gap:g}")
        count = periods_in(horizon)
        if count is not None:
            return float(count), gap
        self.process.refuse_negative_interest("ruin for ever")
        return np.inf, gap

    def checked_start(self, start: object, whole_paths: bool) -> Any:
        if whole_paths:
            return start
        return super().checked_start(start, whole_paths)

    def known_for_ever(self) -> float | None:
        return self.process.known(None)

    def jobs(self, experiment: Experiment, start: Any, whole_paths: bool) -> list[Job]:
        job = _job(self.process, experiment)
        jobs = [
            replace(job, tables=job.tables._replace(start=state), state=state)
            for state in range(self.process.walk.states)
        ]
        if not whole_paths:
            return jobs
        states = np.arange(len(jobs)).reshape(self.axes)
        try:
            return [jobs[0 if start is None else states[start].item()]]
        except (IndexError, ValueError):
            raise ValueError(
                f"start must index one state of shape {self.axes}, got {checks.show(start)}"
            ) from None


def _job(process: DiscreteProcess, experiment: Experiment) -> Job:
    """The job from the first state."""
    if experiment.horizon < np.inf:
        return Job(periods, _tables(process.walk), experiment, experiment.horizon, "simulation")
    tilt = _tilt(process)
    if tilt:
        return _tilted_job(process, experiment, tilt)
    return _roulette_job(process, experiment)


def _tables(walk: Walk) -> Periods:
    """Those of a walk whose paths all have the weight 1."""
    cumulative = np.cumsum(walk.transition, axis=1)
    cumulative /= cumulative[:, -1:]
    return Periods(
        claims=quantiles.laws([walk.claims]),
        growth=walk.growth,
        premium=walk.premium,
        cumulative=cumulative,
        log_ratios=np.zeros_like(walk.transition),
        tilt=0.0,
        start=0,
    )


def _tilted_job(process: DiscreteProcess, experiment: Experiment, tilt: float) -> Job:
    """Importance sampling: the Esscher transform of the claims, and Doob's of the chain."""
    walk = process.walk
    claims, log_mgf = walk.claims.tilted(tilt)
    with np.errstate(divide="ignore"):
        logs = np.log(walk.transition) - tilt * walk.premium
    log_vector = chains.log_perron_vector(logs)
    log_totals = np.logaddexp.reduce(logs + log_vector, axis=1)[:, None]
    transition = np.exp(logs + log_vector - log_totals)
    tables = _tables(replace(walk, claims=claims, transition=transition))
    tables = tables._replace(log_ratios=log_mgf + log_totals - log_vector, tilt=tilt)

    # A path lasts until its mean loss has used up the largest capital.
    shares = chains.closed_classes(transition + TINY)[0].shares
    mean_claim = exponents.mgf_slope(process.claims, tilt) / np.exp(log_mgf)
    mean_loss = mean_claim - shares @ walk.premium
    events = (experiment.capitals[-1] + walk.scale) / mean_loss if mean_loss > 0 else np.inf

    method = "simulation under an exponential change of measure"
    units = np.exp(-tilt * experiment.capitals)
    return Job(periods, tables, experiment, events, method, units, weighted=True)


def _roulette_job(process: DiscreteProcess, experiment: Experiment) -> Job:
    walk = process.walk
    if (walk.drifts <= 0).any():
        raise ValueError(
            f"horizon must be given: premium {process.premium} may never make a profit"
        )
    solve = process.solver(None).solve
    top = experiment.capitals[-1] + walk.scale
    always_interest = bool(np.isnan(walk.drifts).all())
    levels = roulette.thresholds(
        lambda u: solve(u, ROUGH).value.max(axis=1), top, walk.scale, always_interest
    )

    # The periods that the surplus takes to reach the first level, by its drift and by interest
    climb = 0.0
    if not always_interest:
        climb += levels[0] / np.nanmin(walk.drifts)
    force_of_interest = np.log(walk.growth).mean()
    if force_of_interest:
        climb += np.log(levels[0] / walk.scale) / force_of_interest

    experiment = experiment._replace(thresholds=levels)
    method = "simulation with roulette"
    return Job(periods, _tables(walk), experiment, ROULETTE_CLIMBS * climb, method, weighted=True)


def _tilt(process: DiscreteProcess) -> float:
    """With interest the surplus can escape any tilt, and never be ruined."""
    if (process.walk.growth != 1).any() or not chains.is_irreducible(process.walk.transition):
        return 0.0
    try:
        r = process.coefficient
    except ValueError:
        return 0.0
    return r if exponents.clear_of_abscissa(process.claims, r) else 0.0
