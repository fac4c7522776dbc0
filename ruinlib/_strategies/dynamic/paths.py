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
from ruinlib._strategies.kinds import LAYER, SHARE, TABLE
from ruinlib._types import Array, Indices

# The rows of `Feedback.plan`. CLOCK is the time to climb to the surplus, and MOVE how far that may
# move in a time step. From CONTROLS on there is a row for each risk, and the premium is the last.
SURPLUS, CLOCK, DRIFT, VARIANCE, MOVE, CONTROLS = range(6)

LEAST_STEP = 1e-14  # of the time so far, which a shorter step might leave unchanged
LEAST_MASS = 2.0**-64 * 1e-9  # stands for a copula's draw of zero, whose sign would show no side

# A double's exponent and the first 8 of its 52 bits of fraction name a bucket: 256 to an octave.
_DROPPED_BITS = 44


class Feedback(NamedTuple):
    """A dynamic strategy as tables, with the claims that it acts on."""

    claims: Laws  # one for each risk
    standard: Laws
    events: Array  # observed joint losses, or no rows
    intensity: float
    plan: Array  # a column for each tabulated surplus
    guides: tuple[Indices, Indices]  # to the plan's SURPLUS and CLOCK
    kinds: Indices
    limits: Array
    sizes: Array  # for a reader's treaty: by risk, claims at which it is tabulated
    kept: Array  # and what it keeps of them, by risk, control and claim


def guide_to(table: Array) -> Indices:
    """For `_find`: the interval in which each bucket begins, from the table's second entry on."""
    first, last = table[[1, -2]].view(np.int64) >> _DROPPED_BITS
    starts = (np.arange(first + 1, last + 1) << _DROPPED_BITS).view(float)
    return np.append(0, panel_of(table, starts))


@kernel(inline="always")
def _find(table: Array, guide: Indices, x: float) -> tuple[int, float]:
    """The interval of an increasing array that holds x, and how far through it x lies."""
    bucket = np.float64(x).view(np.int64) >> _DROPPED_BITS
    first = np.float64(table[1]).view(np.int64) >> _DROPPED_BITS
    row = guide[min(max(int(bucket - first), 0), len(guide) - 1)]
    while table[row + 1] <= x and row < len(table) - 2:
        row += 1
    return row, (x - table[row]) / (table[row + 1] - table[row])


@kernel(inline="always")
def _read(table: Array, row: int, column: int, part: float) -> float:
    """A row's value, that part of the way from one column to the next."""
    return table[row, column] + part * (table[row, column + 1] - table[row, column])


@kernel(inline="always")
def _claim(job: Feedback, j: int, state: Bits, uniforms: Array) -> float:
    """The loss of one risk: from an observed event, from a copula's draw, or by itself."""
    if len(job.events):
        return job.events[int(uniform(state + STRIDE) * len(job.events)), j]
    if len(uniforms):
        below = max(uniforms[j], LEAST_MASS)
        return quantile(job.claims, j, (1 - below if below > 0.5 else -below) * 2.0**64)
    return draw(job.claims, j, state + np.uint64(j + 1) * STRIDE)


@kernel(inline="always")
def _kept_by_table(sizes: Array, kept: Array, b: float, x: float) -> float:
    """What a reader's treaty keeps of the claim x, interpolated in the claim and the control."""
    column = min(max(panel_at(sizes, x), 0), len(sizes) - 2)
    part = (x - sizes[column]) / (sizes[column + 1] - sizes[column])
    position = b * (len(kept) - 1)
    row = min(int(position), len(kept) - 2)
    below = _read(kept, row, column, part)
    return below + (position - row) * (_read(kept, row + 1, column, part) - below)


@kernel(inline="always")
def _retained(job: Feedback, surplus: float, state: Bits, uniforms: Array) -> float:
    """What is kept of an event that meets this surplus."""
    column, part = _find(job.plan[SURPLUS], job.guides[0], surplus)
    total = 0.0
    for j in range(len(job.kinds)):
        x = _claim(job, j, state, uniforms)
        b = _read(job.plan, CONTROLS + j, column, part)
        if job.kinds[j] == SHARE:
            x *= b
        elif job.kinds[j] == LAYER:
            x = min(x, max(b, x - job.limits[j]))
        elif job.kinds[j] == TABLE:
            x = _kept_by_table(job.sizes[j], job.kept[j], b, x)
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
    """Follow a block's paths, of which `done` were followed before.

    If the risks are joined by a copula, `pool` holds its draws, and may run out. Returns how many
    paths are done, and how many draws they took.
    """
    key = experiment.key
    thresholds = experiment.thresholds
    plan = job.plan
    standard = job.standard
    by_surplus, by_clock = job.guides
    premium_row = len(plan) - 1
    diffusive = plan[VARIANCE, -1] > 0
    used = 0  # draws, by the paths that are done
    for path in range(first + done, first + count):
        arrivals = stream(key, path, ARRIVALS) + STRIDE
        sizes = stream(key, path, SIZES)
        noise = stream(key, path, NOISE)
        peaks = stream(key, path, PEAKS)
        rounds = rounds_survived(key, path)
        next_claim = draw(standard, EXPONENTIAL, arrivals) / job.intensity
        time = 0.0
        surplus = experiment.capitals[0]
        doublings = 0
        next_draw = used
        out.points[0] = 0  # this may be a second attempt at the path
        note_point(out, time, surplus)
        column, part = _find(plan[SURPLUS], by_surplus, surplus)
        while time < experiment.horizon and doublings <= rounds:
            # Move on towards the next claim: by a time step, or along the known curve.
            end = min(next_claim, experiment.horizon, time + experiment.grid)
            if diffusive:
                drift = _read(plan, DRIFT, column, part)
                variance_rate = _read(plan, VARIANCE, column, part)
                premium = _read(plan, premium_row, column, part)
                move = min(plan[MOVE, column], plan[MOVE, column + 1])
                longest = min(move**2 / variance_rate, move / abs(drift))
                end = min(end, time + max(longest, LEAST_STEP * time))
                variance = variance_rate * (end - time)
                noise += STRIDE
                peaks += STRIDE
                after = surplus + drift * (end - time) + np.sqrt(variance) * normal(standard, noise)
                column, part = _find(plan[SURPLUS], by_surplus, max(after, 0.0))
                # The premium follows the retention, which a claim will meet at its newest.
                after += (_read(plan, premium_row, column, part) - premium) * (end - time) / 2
                if variance and bridge_peak(standard, peaks, -surplus, -after, variance, 0.0) > 0:
                    time += (end - time) * crossing(standard, key, path, surplus, after, variance)
                    note_ruin(out, path - first, 0, time, 0.0, 2.0**doublings)
                    note_point(out, time, 0.0)
                    break
                surplus = max(after, 0.0)
            else:
                clock = _read(plan, CLOCK, column, part) + end - time
                column, part = _find(plan[CLOCK], by_clock, clock)
                surplus = _read(plan, SURPLUS, column, part)
            time = end
            note_point(out, time, surplus)

            # Pay the claim, if it has come.
            if time == next_claim:
                uniforms = job.limits[:0]  # none, without allocating an array
                if len(pool):
                    if next_draw == len(pool):
                        return path - first, used
                    uniforms = pool[next_draw]
                    next_draw += 1
                claim = _retained(job, surplus, sizes, uniforms)
                arrivals += STRIDE
                sizes += np.uint64(len(job.kinds)) * STRIDE
                next_claim += draw(standard, EXPONENTIAL, arrivals) / job.intensity
                note_point(out, time, surplus - claim)
                if claim * (1 - TIE) > surplus:
                    note_ruin(out, path - first, 0, time, claim - surplus, 2.0**doublings)
                    break
                surplus = max(surplus - claim, 0.0)
                column, part = _find(plan[SURPLUS], by_surplus, surplus)
            doublings = doubled(thresholds, doublings, surplus)
        used = next_draw
    return count, used
