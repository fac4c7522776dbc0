"""Paths in continuous time, from claim to claim, for all capitals at once.

The loops follow the loss u − U, which does not depend on the capital. They take a row of horizons
for each path, from the path `first` on: one for each capital, and the last for any further ones.
"""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.paths.quantiles import EXPONENTIAL, Laws, draw, normal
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
    rounds_survived,
    stream,
)
from ruinlib._types import Array

# The columns of a table that `ramps` makes. In the last row, FIRST_RATE holds 1 / period.
KNOT, FIRST, FIRST_RATE, SECOND, SECOND_RATE, GUIDE = range(6)


class PathTables(NamedTuple):
    """Every table is made by `ramps`."""

    claims: Laws
    standard: Laws
    arrivals: Array  # from expected claims to time; the second rate is the number of the law
    motion: Array  # from time to income and variance
    growth: Array  # from time to log E exp(tilt × loss)
    tilt: float  # paths are drawn with the weight exp(tilt × loss)
    fastest_fall: float  # the largest rate at which the drift alone loses money


def ramps(knots: Array, first: Array, second: Array) -> Array:
    """The integrals of two periodic step functions, as a table that `locate` can search at once.

    A row holds a knot, each integral with its rate, and the row at which to start a search.
    """
    wide = np.diff(knots) > 0
    knots, rates = np.append(knots[:-1][wide], knots[-1]), np.column_stack([first, second])[wide]
    new = np.append(True, (np.abs(np.diff(rates, axis=0)) > 1e-11 * np.abs(rates[1:])).any(axis=1))
    knots, rates = np.append(knots[:-1][new], knots[-1]), rates[new]
    table = np.zeros((len(knots), 6))
    table[:, KNOT], table[:-1, [FIRST_RATE, SECOND_RATE]] = knots, rates
    table[1:, [FIRST, SECOND]] = np.cumsum(np.diff(knots)[:, None] * rates, axis=0)
    even = np.linspace(0, knots[-1], len(knots))
    table[:, GUIDE] = np.minimum(np.searchsorted(knots, even, side="right") - 1, len(knots) - 2)
    table[-1, FIRST_RATE] = 1 / knots[-1]
    return table


@kernel(inline="always")
def locate(table: Array, x: float) -> tuple[int, float, float]:
    """The row, the number of whole periods, and how far x lies past the row's knot."""
    last = len(table) - 1
    if last == 1:
        return 0, 0.0, x
    position = x * table[last, FIRST_RATE]
    turns = np.floor(position)
    row, rest = int(table[int((position - turns) * last), GUIDE]), x - turns * table[last, KNOT]
    while row < last - 1 and table[row + 1, KNOT] <= rest:
        row += 1
    return row, turns, rest - table[row, KNOT]


@kernel(inline="always")
def integrals(table: Array, x: float) -> tuple[float, float, int]:
    row, turns, past = locate(table, x)
    first = turns * table[-1, FIRST] + table[row, FIRST] + past * table[row, FIRST_RATE]
    second = turns * table[-1, SECOND] + table[row, SECOND] + past * table[row, SECOND_RATE]
    return first, second, row


@kernel(inline="always")
def _weight(tables: PathTables, time: float, deficit: float, doublings: int) -> float:
    """The likelihood ratio, but for its factor exp(−tilt × capital)."""
    if tables.tilt == 0:
        return 2.0**doublings
    return np.exp(integrals(tables.growth, time)[0] - tables.tilt * deficit)


@kernel()
def claim_to_claim(
    tables: PathTables, experiment: Experiment, first: int, horizons: Array, out: Records
) -> None:
    """The common case, with the numbers of `stop_to_stop` in a third of its time: a steady premium
    that is not negative, no diffusion, no roulette. Only a claim can then be the cause of ruin."""
    capitals, step = experiment.capitals, experiment.step
    wait, premium = tables.arrivals[0, FIRST_RATE], tables.motion[0, FIRST_RATE]
    per_step = 1 / step if step else 0.0
    key = experiment.key
    for path, ends in enumerate(horizons, first):
        arrivals = stream(key, path, ARRIVALS)
        sizes = stream(key, path, SIZES)
        expected, paid, k, level = 0.0, 0.0, 0, capitals[0]
        while k < len(capitals):
            arrivals, sizes = arrivals + STRIDE, sizes + STRIDE
            expected += draw(tables.standard, EXPONENTIAL, arrivals)
            time = expected * wait
            if time > ends[min(k, len(ends) - 1)]:
                break
            paid += draw(tables.claims, 0, sizes)
            if paid - premium * time <= level:
                continue
            if step:  # the surplus is looked at later, when more claims may have come
                time = np.ceil(time * per_step) * step
                while True:
                    later = expected + draw(tables.standard, EXPONENTIAL, arrivals + STRIDE)
                    if later * wait > time:
                        break
                    expected, arrivals, sizes = later, arrivals + STRIDE, sizes + STRIDE
                    paid += draw(tables.claims, 0, sizes)
            loss = paid - premium * time
            while k < len(capitals) and loss - TIE * paid > level:
                weight = _weight(tables, time, loss - level, 0)
                note_ruin(out, path - first, k, time, loss - level, weight)
                k += 1
                level = capitals[min(k, len(capitals) - 1)]


@kernel(inline="always")
def _safe_end(tables: PathTables, time: float, end: float, clock: float, gap: float) -> float:
    """Shorten a stretch until its rates are constant, or the next capital is out of its reach."""
    motion = tables.motion
    if len(motion) == 2:
        return end
    row, _, past = locate(motion, time)
    change = time + max(
        motion[row + 1, KNOT] - motion[row, KNOT] - past, 1e-9 * motion[-1, KNOT], 1e-15 * time
    )
    while end > change:
        spread = np.sqrt(max(integrals(motion, end)[1] - clock, 0.0))
        if gap >= tables.fastest_fall * (end - time) + 8 * spread:
            break
        end = max(change, time + (end - time) / 2)
    return end


@kernel()
def stop_to_stop(
    tables: PathTables, experiment: Experiment, first: int, horizons: Array, out: Records
) -> None:
    """Any case. The surplus is drawn exactly at each stop: at the multiples of the step if there is
    one, and otherwise at the claims, with the maximum of a Brownian bridge in between.

    Arrivals are those of a Poisson process of rate 1, on the clock of the expected claims.

    References
    ----------
    Glasserman (2004), *Monte Carlo Methods in Financial Engineering*.
    """
    capitals, thresholds, standard = experiment.capitals, experiment.thresholds, tables.standard
    key, step = experiment.key, experiment.step
    for path, ends in enumerate(horizons, first):
        if ends[0] == 0:
            continue
        arrivals = stream(key, path, ARRIVALS) + STRIDE
        sizes = stream(key, path, SIZES)
        noise, peaks = stream(key, path, NOISE), stream(key, path, PEAKS)
        rounds = rounds_survived(key, path)
        expected = draw(standard, EXPONENTIAL, arrivals)
        due, _, row = integrals(tables.arrivals, expected)
        # Arrivals are drawn one ahead, so that the processor need not wait to compare one.
        expected += draw(standard, EXPONENTIAL, arrivals := arrivals + STRIDE)
        following = integrals(tables.arrivals, expected)
        time, paid, wander, clock, loss = 0.0, 0.0, 0.0, 0.0, 0.0
        k, doublings, looks = 0, 0, 0
        note_point(out, 0.0, capitals[0])
        while k < len(capitals) and doublings <= rounds and time < ends[min(k, len(ends) - 1)]:
            if step:
                looks += 1
                end = looks * step
            else:
                end = min(due, ends[0], time + experiment.grid)
                end = _safe_end(tables, time, end, clock, capitals[k] - loss)
            income, later, _ = integrals(tables.motion, end)
            variance = max(later - clock, 0.0)
            if variance > 0:
                noise, peaks, clock = noise + STRIDE, peaks + STRIDE, later
                wander += np.sqrt(variance) * normal(standard, noise)
            if not step:
                after = paid - income + wander
                peak = after - TIE * (paid + abs(income)) / 2
                if variance > 0:
                    peak = bridge_peak(standard, peaks, loss, after, variance, capitals[k])
                while k < len(capitals) and peak > capitals[k]:
                    gap, beyond = capitals[k] - loss, after - capitals[k]
                    at = time + (end - time) * crossing(standard, key, path, gap, beyond, variance)
                    note_ruin(out, path - first, k, at, 0.0, _weight(tables, at, 0.0, doublings))
                    note_point(out, at, 0.0)
                    k += 1
                if k == len(capitals):
                    break
                if end == due:
                    note_point(out, end, capitals[0] - after)
            time = end
            while due <= time:
                arrivals, sizes = arrivals + STRIDE, sizes + STRIDE
                paid += draw(tables.claims, int(tables.arrivals[row, SECOND_RATE]), sizes)
                expected += draw(standard, EXPONENTIAL, arrivals)
                (due, _, row), following = following, integrals(tables.arrivals, expected)
            loss = paid - income + wander
            note_point(out, time, capitals[0] - loss)
            while k < len(capitals) and loss - TIE * (paid + abs(income)) / 2 > capitals[k]:
                deficit = loss - capitals[k]
                weight = _weight(tables, time, deficit, doublings)
                note_ruin(out, path - first, k, time, deficit, weight)
                k += 1
            if k < len(capitals):
                doublings = doubled(thresholds, doublings, capitals[k] - loss)
