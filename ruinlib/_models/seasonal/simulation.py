"""Simulating the seasonal model, by the methods that suit its average."""

from itertools import pairwise
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.classical.simulation import ClassicalSimulator
from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.season import Season
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.paths.continuous import FIRST
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.rates import Rates, job_within_horizon, path_tables
from ruinlib._numerics.paths.records import Experiment
from ruinlib._types import Array, Indices

CELLS = 4096  # in a period, where a rate changes all the time
TURN_CELLS = 512  # in a panel of the schedule, for finding when its laws take turns
WEAK_SEASON = 2  # if a season moves the log of a path's weight by less, every capital is tilted


class SeasonalSimulator(ClassicalSimulator):
    def __init__(self, season: Season, average: ClassicalProcess) -> None:
        super().__init__(average)
        self.season = season

    def checked_start(self, start: object, whole_paths: bool) -> float:
        return checks.number("start", 0.0 if start is None else start) % self.season.period

    def known_for_ever(self) -> float | None:
        known = super().known_for_ever()
        if known == 0:
            raise ValueError("horizon must be given: nothing in this model is left to chance")
        return known

    def jobs(self, experiment: Experiment, start: Any, whole_paths: bool) -> list[Job]:
        rates = _rates(self.season, start)
        capitals = experiment.capitals
        if experiment.horizon < np.inf:
            return [job_within_horizon(rates, experiment)]
        jobs = []
        rare = np.zeros(len(capitals), dtype=bool)
        tilt = self.process.coefficient_or_zero
        if tilt:
            tables = path_tables(rates, tilt)
            highest = tables.growth[:-1, FIRST].max()
            tables.growth[:-1, FIRST] -= highest
            # Within a strong season's reach ruin is not rare, and reweighting only adds noise.
            rare = (tilt * capitals >= highest) | (highest < WEAK_SEASON)
            if rare.any():
                tilted = experiment._replace(capitals=capitals[rare])
                jobs.append(self.tilted_job(tables, tilted, highest))
        if not rare.all():
            rest = experiment._replace(capitals=capitals[~rare])
            income = self.season.period * abs(self.process.premium)
            jobs.append(self.roulette_job(path_tables(rates), rest, income))
        return jobs


def _turns(season: Season) -> tuple[Array, Indices]:
    """Times from which each law is used, and those laws.

    Where the solver blends the laws at a panel's nodes, they take turns here, each for as many
    claims as the blend gives it.
    """
    schedule = season.schedule
    times: list[float] = []
    laws: list[int] = []
    for (left, right), members in zip(pairwise(schedule.edges), schedule.members, strict=True):
        if not np.ptp(members):
            times.append(left)
            laws.append(members[0])
            continue
        inside = season.edges[(season.edges > left) & (season.edges < right)]
        fine = np.union1d(np.linspace(left, right, TURN_CELLS + 1), inside)
        nodes, weights = cycles.nodes_and_weights(np.concatenate([[left], inside, [right]]))
        counts = np.maximum(weights * season.intensity(nodes) @ schedule.shares(nodes)[1], 0.0)
        expected = season.intensity.integral(fine)
        shares = np.cumsum(counts)[:-1] / (counts.sum() or 1.0)
        times += [left, *np.interp(expected[0] + shares * np.ptp(expected), expected, fine)]
        laws += list(members)
    return np.maximum.accumulate([*times, season.period]), np.array(laws)


def _rates(season: Season, start: float) -> Rates:
    """The mean rates on each cell of a period, with time counted from the start."""
    period = season.period
    changes, laws = _turns(season)
    smooth = any(part.smooth_parts for part in season.rates)
    grid = np.linspace(0, period, CELLS + 1 if smooth else 2)
    knots = cycles.merged(grid, (season.edges - start) % period, (changes - start) % period)
    nodes = start + legendre.nodes_between(knots[:-1], knots[1:])
    intensity = np.maximum(season.intensity(nodes) @ legendre.WEIGHTS / 2, 0)
    drift = season.drift(nodes) @ legendre.WEIGHTS / 2
    variance = np.maximum(season.variance(nodes) @ legendre.WEIGHTS / 2, 0)
    law = laws[legendre.panel_of(changes, nodes.mean(axis=1) % period)]
    # A law that holds only while no claims come need not be tabulated.
    law = np.where(intensity > 0, law, law[intensity.argmax()])
    used, law = np.unique(law, return_inverse=True)
    return Rates(knots, intensity, drift, variance, law, [season.claims[k] for k in used])
