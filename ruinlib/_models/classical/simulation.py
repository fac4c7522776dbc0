"""Simulating the classical model: plainly within a horizon, and without bias for ever."""

from dataclasses import replace
from typing import Any

import numpy as np

from ruinlib._models.answers import ROUGH
from ruinlib._models.arguments import time_between_looks, time_limit
from ruinlib._models.classical.conditional import conditional_jobs
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.interface import ROULETTE_CLIMBS, Simulator
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.paths import roulette
from ruinlib._numerics.paths.continuous import PathTables
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.rates import Rates, job_within_horizon, path_job, path_tables
from ruinlib._numerics.paths.records import Experiment
from ruinlib._types import Array


class ClassicalSimulator(Simulator):
    def __init__(self, process: ClassicalProcess) -> None:
        self.process = process

    def capitals(self, capital: object) -> Array:
        return self.process.capitals(capital)

    def timing(self, horizon: object, step: object) -> tuple[float, float]:
        gap = time_between_looks(step)
        time = time_limit(horizon, self.process.intensity)
        if gap and time < np.inf:  # nothing is seen after the last look
            time = float(np.floor(time / gap * (1 + TIE))) * gap
        return time, gap

    def known_for_ever(self) -> float | None:
        if self.process.certain:
            return 1.0
        return None if self.process.expected_claims or self.process.diffusion else 0.0

    def jobs(self, experiment: Experiment, start: Any, whole_paths: bool) -> list[Job]:
        process = self.process
        rates = Rates(
            knots=np.array([0, 1 / (process.intensity or 1.0)]),
            intensity=np.array([process.intensity]),
            drift=np.array([process.premium]),
            variance=np.array([process.diffusion**2]),
            law=np.zeros(1, dtype=np.intp),
            claims=[process.claims.measure],
        )
        if experiment.horizon < np.inf:
            return [job_within_horizon(rates, experiment)]
        tilt = process.coefficient_or_zero
        if tilt:
            return [self.tilted_job(path_tables(rates, tilt), experiment)]
        if process.expected_claims and not experiment.step and not whole_paths:
            return list(conditional_jobs(process, experiment))
        return [self.roulette_job(path_tables(rates), experiment)]

    def tilted_job(self, tables: PathTables, experiment: Experiment, log_unit: float = 0.0) -> Job:
        """Importance sampling under the Esscher transform at R (eq-tilted), where ruin is certain.

        The tables give each path's likelihood ratio over exp(log_unit − Ru).

        References
        ----------
        Siegmund (1976), "Importance sampling in the Monte Carlo study of sequential tests".
        """
        speed = self.process.mean_loss_under(tables.tilt)
        time = (experiment.capitals[-1] + self.process.scale) / speed if speed > 0 else np.inf
        job = path_job(
            tables, experiment, time, "simulation under an exponential change of measure"
        )
        return replace(job, units=np.exp(log_unit - tables.tilt * experiment.capitals))

    def roulette_job(self, tables: PathTables, experiment: Experiment, margin: float = 0.0) -> Job:
        """Russian roulette, with its thresholds raised by `margin`."""
        solve = self.process.solver(None).solve
        scale = self.process.scale
        top = experiment.capitals[-1] + scale
        levels = margin + roulette.thresholds(lambda u: solve(u, ROUGH).value, top, scale, False)
        time = ROULETTE_CLIMBS * levels[0] / self.process.net_profit
        return path_job(
            tables, experiment._replace(thresholds=levels), time, "simulation with roulette"
        )
