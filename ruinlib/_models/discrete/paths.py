"""Paths of the discrete model. Interest multiplies all capitals alike, so one path serves all."""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.floats import FULL_PRECISION
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes.legendre import panel_at
from ruinlib._numerics.paths.quantiles import Laws, draw
from ruinlib._numerics.paths.records import Experiment, Records, doubled, note_point, note_ruin
from ruinlib._numerics.paths.streams import (
    ARRIVALS,
    SIZES,
    STRIDE,
    rounds_survived,
    stream,
    uniform,
)
from ruinlib._types import Array


class Periods(NamedTuple):
    claims: Laws
    growth: Array
    premium: Array
    cumulative: Array  # the transition matrix, summed along its rows
    log_ratios: Array  # what each transition adds to the log weight
    tilt: float
    start: int


@kernel()
def periods(walk: Periods, experiment: Experiment, first: int, count: int, out: Records) -> None:
    capitals = experiment.capitals
    key = experiment.key
    for path in range(first, first + count):
        moves = stream(key, path, ARRIVALS)
        sizes = stream(key, path, SIZES)
        rounds = rounds_survived(key, path)
        state = walk.start
        k = 0  # the least capital that is not yet ruined
        surplus = capitals[0]  # from that capital
        accumulation = 1.0  # what interest has made of one unit
        turnover = capitals[0]  # the amounts added up so far, which set the size of the rounding
        log_weight = 0.0
        doublings = 0
        time = 0
        note_point(out, 0.0, surplus)
        while (
            k < len(capitals)
            and doublings <= rounds
            and time < experiment.horizon
            and accumulation < 1 / FULL_PRECISION
        ):
            time += 1
            moves += STRIDE
            sizes += STRIDE

            # Move the chain.
            after = min(panel_at(walk.cumulative[state], uniform(moves)) + 1, len(walk.growth) - 1)
            log_weight += walk.log_ratios[state, after]
            state = after

            # Add the interest and the premium, and pay the claims.
            claim = draw(walk.claims, 0, sizes)
            growth = walk.growth[state]
            surplus = surplus * growth + walk.premium[state] - claim
            accumulation *= growth
            turnover = turnover * min(growth, 1.0) + claim + abs(walk.premium[state])
            note_point(out, time, surplus)

            # Record each capital that this ruins, and go on with the next.
            while k < len(capitals) and surplus < -TIE * turnover / 2:
                weight = 2.0**doublings * np.exp(log_weight + walk.tilt * surplus)
                note_ruin(out, path - first, k, time, -surplus, weight)
                k += 1
                if k < len(capitals):
                    surplus += (capitals[k] - capitals[k - 1]) * accumulation
            doublings = doubled(experiment.thresholds, doublings, surplus)
