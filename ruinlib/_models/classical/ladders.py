"""Two estimators for the tail of a geometric sum of ladder heights."""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.meshes.legendre import panel_at, series
from ruinlib._numerics.paths.quantiles import EXPONENTIAL, LEFT, WIDTH, Laws, draw, quantile
from ruinlib._numerics.paths.records import Experiment, Records, note_ruin
from ruinlib._numerics.paths.streams import ARRIVALS, NOISE, SIZES, STRIDE, bits, stream, uniform
from ruinlib._types import Array


class Ladders(NamedTuple):
    heights: Laws
    standard: Laws
    chance: float  # of one more ladder height
    creep: float  # the mean record that a diffusion adds before, between and after them
    tilt: float
    units: Array  # for each capital, the unit in which the estimates are summed


@kernel(inline="always")
def _tail(laws: Laws, x: float) -> float:
    row = max(panel_at(laws.panels[:, LEFT], x), 0)
    t = 2 * (x - laws.panels[row, LEFT]) / laws.panels[row, WIDTH] - 1
    return max(series(laws.tails[row], min(max(t, -1.0), 1.0)), 0.0)


@kernel()
def largest_last(
    job: Ladders, experiment: Experiment, first: int, count: int, out: Records
) -> None:
    """Asmussen and Kroese's estimator, given that there is at least one term.

    Any of the N terms is the largest with equal chance. So draw the other N − 1, and take N times
    the probability that the last is the largest and carries the sum past the capital.
    """
    key = experiment.key
    for path in range(first, first + count):
        sizes = stream(key, path, SIZES)
        noise = stream(key, path, NOISE)
        others = int(np.log(uniform(stream(key, path, ARRIVALS))) / np.log(job.chance))
        total = 0.0
        least_tail = 1.0  # the tail probability of the largest term so far
        for _ in range(others):
            sizes += STRIDE
            signed = float(np.int64(bits(sizes)))
            total += quantile(job.heights, 0, signed)
            tail = signed * 2.0**-64
            if signed < 0:  # `quantile` counts a negative number down from a tail of 1
                tail += 1
            least_tail = min(least_tail, tail)
        if job.creep:
            for _ in range(others + 2):
                noise += STRIDE
                total += job.creep * draw(job.standard, EXPONENTIAL, noise)
        for k in range(len(experiment.capitals)):
            chance = min(least_tail, _tail(job.heights, experiment.capitals[k] - total))
            if chance > 0:
                note_ruin(out, 0, k, 0.0, 0.0, (others + 1) * chance / job.units[k])


@kernel()
def capped(job: Ladders, experiment: Experiment, first: int, count: int, out: Records) -> None:
    """Add tilted heights, of which there is always one more, until each capital is passed."""
    key = experiment.key
    for path in range(first, first + count):
        sizes = stream(key, path, SIZES)
        noise = stream(key, path, NOISE)
        total = job.creep * draw(job.standard, EXPONENTIAL, noise)
        for k in range(len(experiment.capitals)):
            while total <= experiment.capitals[k]:
                sizes += STRIDE
                noise += STRIDE
                total += draw(job.heights, 0, sizes)
                if job.creep:
                    total += job.creep * draw(job.standard, EXPONENTIAL, noise)
            note_ruin(out, 0, k, 0.0, 0.0, np.exp(job.tilt * (experiment.capitals[k] - total)))
