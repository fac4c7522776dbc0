"""A season in which the premium is at times negative, and there is no diffusion.

Claims only lower the surplus. So ruin comes if they ever exceed the capital plus the *least*
premium income from then on, and that least income never falls.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.cycles import Cycle
from ruinlib._models.seasonal.season import NO_PREMIUM, Season
from ruinlib._types import Array

CHECKPOINTS = 1024  # in a period, at which the rate of the least income is tried
FIT_RTOL = 1e-10  # looser than that of the premium, from which this rate is computed


class Prepaid(NamedTuple):
    """An equivalent problem, whose premium is never negative."""

    reserve: float  # the capital to set aside
    season: Season  # with what is left of the premium
    closing: Season | None  # the same for the last period before the horizon, if there are several


def exist(season: Season) -> bool:
    nodes, _ = cycles.nodes_and_weights(season.drift.edges)
    values = season.drift(nodes)
    return bool(values.min() < -NO_PREMIUM * np.abs(values).max())


def prepaid(season: Season, start: float, horizon: float) -> Prepaid:
    drift = season.drift
    end = start + horizon
    extremes = drift.sign_changes()
    lowest = _least_income(drift, extremes, np.array([start]), end)[0]
    reserve = float(drift.integral(start) - lowest)
    if horizon <= season.period:
        return Prepaid(reserve, _rising(season, extremes, end), None)
    if drift.mean > 0:
        usual = _rising(season, extremes, np.inf)
    else:  # the income is then least in the last period
        usual = replace(season, drift=Cycle.from_steps(np.zeros(1), season.period))
    if horizon == np.inf:
        return Prepaid(reserve, usual, None)
    return Prepaid(reserve, usual, _rising(season, extremes, end))


def _least_income(drift: Cycle, extremes: Array, time: Array, end: float) -> Array:
    """The least income between each time and `end`. It comes within a period of either."""
    time = time[:, None]
    next_extremes = time + (extremes - time) % drift.period
    candidates = [time, np.minimum(next_extremes, end)]
    if end < np.inf:
        last_extremes = end - (end - extremes) % drift.period
        candidates.append(np.maximum(np.append(last_extremes, end), time))
    return drift.integral(np.hstack(candidates)).min(axis=1)


def _rising(season: Season, extremes: Array, end: float) -> Season:
    """The season whose premium is the rate of that least income, in the period up to `end`."""
    drift = season.drift

    def rate(phase: Array) -> Array:
        time = phase if end == np.inf else end - (end - phase) % season.period
        at_least = _least_income(drift, extremes, time, end) >= drift.integral(time)
        return np.where(at_least, np.maximum(drift(time), 0), 0.0)

    last_phase = end % season.period if end < np.inf else 0.0
    edges = cycles.merged(drift.edges, extremes, np.array([last_phase]))
    return replace(season, drift=Cycle.fit(rate, edges, CHECKPOINTS, FIT_RTOL))
