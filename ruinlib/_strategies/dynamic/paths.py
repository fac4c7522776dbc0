"""Paths under retentions and an amount that depend on the surplus.

Without a diffusion the surplus climbs along a known curve between claims, which is exact. With
one, the controls are held over steps that are too short for them to change much.
"""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes.legendre import panel_at, panel_of
from ruinlib._numerics.paths.quantiles import EXPONENTIAL, Laws, draw, normal, quantile
from ruinlib._numerics.paths.records import (
    Experiment,
    Records,
    bridge_peak,
    crossing,
    doubled,
    note_point,
    note_ruin,
)
from ruinlib._numerics.paths.streams import (
    ARRIVALS,
    NOISE,
    PEAKS,
    SIZES,
    STRIDE,
    Bits,
    rounds_survived,
    stream,
    uniform,
)
from ruinlib._strategies.kinds import LAYER, NONE, SHARE
from ruinlib._types import Array, Indices

SURPLUS, CLOCK, DRIFT, VARIANCE, MOVE, CONTROLS = range(6)
_DROPPED = 44  # bits of a number that do not name its bucket: an octave then has 256 buckets


class Feedback(NamedTuple):
    """A dynamic strategy as tables, with the claims that it acts on."""

    claims: Laws  # one for each risk
    standard: Laws
    events: Array  # observed joint losses, or no rows
    intensity: float
    plan: Array  # columns by surplus; CLOCK is the time to climb there, the last row the premium
    guides: tuple[Indices, Indices]  # to the plan's SURPLUS and CLOCK
    kinds: Indices
    limits: Array
    sizes: Array  # for a reader's treaty: by risk, claims at which it is tabulated
    kept: Array  # and what it keeps of them, by risk, control and claim


def guide_to(table: Array) -> Indices:
    """For `_find`: the interval in which each bucket begins, from the table's second entry on."""
    first, last = table[[1, -2]].view(np.int64) >> _DROPPED
    return np.append(0, panel_of(table, (np.arange(first + 1, last + 1) << _DROPPED).view(float)))


@kernel(inline="always")
def _find(table: Array, guide: Indices, x: float) -> tuple[int, float]:
    """The interval of an increasing array that holds x, and how far through it x lies."""
    bucket = np.float64(x).view(np.int64) >> _DROPPED
    first = np.float64(table[1]).view(np.int64) >> _DROPPED
    row = guide[min(max(int(bucket - first), 0), len(guide) - 1)]
    while table[row + 1] <= x and row < len(table) - 2:
        row += 1
    return row, (x - table[row]) / (table[row + 1] - table[row])


@kernel(inline="always")
def _read(plan: Array, column: int, row: int, part: float) -> float:
    return plan[column, row] + part * (plan[column, row + 1] - plan[column, row])


@kernel(inline="always")
def _retained(job: Feedback, surplus: float, state: Bits, uniforms: Array) -> float:
    row, part = _find(job.plan[SURPLUS], job.guides[0], surplus)
    total = 0.0
    for j in range(len(job.kinds)):
        if len(job.events):
            x = job.events[int(uniform(state + STRIDE) * len(job.events)), j]
        elif len(uniforms):
            below = max(uniforms[j], 2.0**-64 * 1e-9)  # the sign of zero would not show the side
            x = quantile(job.claims, j, (1 - below if below > 0.5 else -below) * 2.0**64)
        else:
            x = draw(job.claims, j, state + np.uint64(j + 1) * STRIDE)
        b = _read(job.plan, CONTROLS + j, row, part)
        if job.kinds[j] == SHARE:
            x *= b
        elif job.kinds[j] == LAYER:
            x = min(x, max(b, x - job.limits[j]))
        elif job.kinds[j] != NONE:
            position, sizes = b * (job.kept.shape[1] - 1), job.sizes[j]
            column = min(max(panel_at(sizes, x), 0), len(sizes) - 2)
            along = (x - sizes[column]) / (sizes[column + 1] - sizes[column])
            first = min(int(position), job.kept.shape[1] - 2)
            x = _read(job.kept[j], first, column, along)
            x += (position - first) * (_read(job.kept[j], first + 1, column, along) - x)
        total += x
    return total


@kernel()
def under_feedback(
    job: Feedback,
    experiment: Experiment,
    first: int,
    done: int,
    count: int,
    out: Records,
    pool: Array,
) -> tuple[int, int]:
    """If the risks are joined by a copula, `pool` holds its draws. When it runs out, return how
    many paths are done and how many draws they took."""
    plan, standard, used, thresholds = job.plan, job.standard, 0, experiment.thresholds
    diffusive = plan[VARIANCE, -1] > 0
    key, (by_surplus, by_clock) = experiment.key, job.guides
    for path in range(first + done, first + count):
        arrivals = stream(key, path, ARRIVALS) + STRIDE
        sizes = stream(key, path, SIZES)
        noise, peaks = stream(key, path, NOISE), stream(key, path, PEAKS)
        due = draw(standard, EXPONENTIAL, arrivals) / job.intensity
        rounds = rounds_survived(key, path)
        time, surplus, doublings, taken = 0.0, experiment.capitals[0], 0, used
        out.points[0] = 0  # this may be a second attempt at the path
        note_point(out, time, surplus)
        row, part = _find(plan[SURPLUS], by_surplus, surplus)
        while time < experiment.horizon and doublings <= rounds:
            end = min(due, experiment.horizon, time + experiment.grid)
            if diffusive:
                drift, variance = _read(plan, DRIFT, row, part), _read(plan, VARIANCE, row, part)
                move = min(plan[MOVE, row], plan[MOVE, row + 1])
                end = min(end, time + max(min(move**2 / variance, move / abs(drift)), 1e-14 * time))
                noise, peaks, variance = noise + STRIDE, peaks + STRIDE, variance * (end - time)
                after = surplus + drift * (end - time) + np.sqrt(variance) * normal(standard, noise)
                premium = _read(plan, len(plan) - 1, row, part)
                row, part = _find(plan[SURPLUS], by_surplus, max(after, 0.0))
                # The premium follows the retention, which a claim will meet at its newest.
                after += (_read(plan, len(plan) - 1, row, part) - premium) * (end - time) / 2
                if variance and bridge_peak(standard, peaks, -surplus, -after, variance, 0.0) > 0:
                    time += (end - time) * crossing(standard, key, path, surplus, after, variance)
                    note_ruin(out, path - first, 0, time, 0.0, 2.0**doublings)
                    note_point(out, time, 0.0)
                    break
                surplus = max(after, 0.0)
            else:
                clock = _read(plan, CLOCK, row, part) + end - time
                row, part = _find(plan[CLOCK], by_clock, clock)
                surplus = _read(plan, SURPLUS, row, part)
            time = end
            note_point(out, time, surplus)
            if time == due:
                if len(pool) and taken == len(pool):
                    return path - first, used
                uniforms = job.limits[:0]  # none, without allocating an array
                if len(pool):
                    uniforms, taken = pool[taken], taken + 1
                claim = _retained(job, surplus, sizes, uniforms)
                arrivals, sizes = arrivals + STRIDE, sizes + np.uint64(len(job.kinds)) * STRIDE
                due += draw(standard, EXPONENTIAL, arrivals) / job.intensity
                note_point(out, time, surplus - claim)
                if claim * (1 - TIE) > surplus:
                    note_ruin(out, path - first, 0, time, claim - surplus, 2.0**doublings)
                    break
                surplus = max(surplus - claim, 0.0)
                row, part = _find(plan[SURPLUS], by_surplus, surplus)
            doublings = doubled(thresholds, doublings, surplus)
        used = taken
    return count, used
