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

SAME_RATE = 1e-11  # rates that differ by less, relatively, are one rate but for rounding
SAFE_DEVIATIONS = 8  # a Brownian motion gets so far with a chance of about 1e-15
LEAST_SHARE_OF_PERIOD = 1e-9  # the shortest stretch, so that a knot is passed despite rounding
LEAST_SHARE_OF_TIME = 1e-15  # the same, where the time is so large that it would not change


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
    # Drop the steps of no width, and then the knots at which neither rate changes.
    wide = np.diff(knots) > 0
    knots = np.append(knots[:-1][wide], knots[-1])
    rates = np.column_stack([first, second])[wide]
    changed = np.abs(np.diff(rates, axis=0)) > SAME_RATE * np.abs(rates[1:])
    new = np.append(True, changed.any(axis=1))
    knots = np.append(knots[:-1][new], knots[-1])
    rates = rates[new]

    table = np.zeros((len(knots), 6))
    table[:, KNOT] = knots
    table[:-1, [FIRST_RATE, SECOND_RATE]] = rates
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
    periods = np.floor(position)
    row = int(table[int((position - periods) * last), GUIDE])
    rest = x - periods * table[last, KNOT]
    while row < last - 1 and table[row + 1, KNOT] <= rest:
        row += 1
    return row, periods, rest - table[row, KNOT]


@kernel(inline="always")
def integrals(table: Array, x: float) -> tuple[float, float, int]:
    """Both integrals from 0 to x, and the row that holds x."""
    row, periods, past = locate(table, x)
    first = periods * table[-1, FIRST] + table[row, FIRST] + past * table[row, FIRST_RATE]
    second = periods * table[-1, SECOND] + table[row, SECOND] + past * table[row, SECOND_RATE]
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
    """A quicker way to the numbers of `stop_to_stop`, where only a claim can cause ruin.

    That needs a steady premium that is not negative, no diffusion and no roulette.
    """
    key = experiment.key
    capitals = experiment.capitals
    step = experiment.step
    per_step = 1 / step if step else 0.0
    wait = tables.arrivals[0, FIRST_RATE]
    premium = tables.motion[0, FIRST_RATE]
    for path, ends in enumerate(horizons, first):
        arrivals = stream(key, path, ARRIVALS)
        sizes = stream(key, path, SIZES)
        expected = 0.0  # claims by now: the clock on which they arrive at the rate 1
        paid = 0.0
        k = 0  # the least capital that is not yet ruined
        capital = capitals[0]
        while k < len(capitals):
            # Go to the next claim.
            arrivals += STRIDE
            sizes += STRIDE
            expected += draw(tables.standard, EXPONENTIAL, arrivals)
            time = expected * wait
            if time > ends[min(k, len(ends) - 1)]:
                break
            paid += draw(tables.claims, 0, sizes)
            if paid - premium * time <= capital:
                continue

            # With a step, the surplus is looked at later, when more claims may have come.
            if step:
                time = np.ceil(time * per_step) * step
                while True:
                    later = expected + draw(tables.standard, EXPONENTIAL, arrivals + STRIDE)
                    if later * wait > time:
                        break
                    expected = later
                    arrivals += STRIDE
                    sizes += STRIDE
                    paid += draw(tables.claims, 0, sizes)

            # Record the ruin of each capital that the loss exceeds.
            loss = paid - premium * time
            while k < len(capitals) and loss - TIE * paid > capital:
                weight = _weight(tables, time, loss - capital, 0)
                note_ruin(out, path - first, k, time, loss - capital, weight)
                k += 1
                capital = capitals[min(k, len(capitals) - 1)]


@kernel(inline="always")
def _safe_end(
    tables: PathTables, time: float, end: float, variance_so_far: float, gap: float
) -> float:
    """Shorten a stretch until its rates are constant, or the next capital is out of its reach."""
    motion = tables.motion
    if len(motion) == 2:
        return end
    row, _, past = locate(motion, time)
    to_next_knot = motion[row + 1, KNOT] - motion[row, KNOT] - past
    shortest = max(LEAST_SHARE_OF_PERIOD * motion[-1, KNOT], LEAST_SHARE_OF_TIME * time)
    change = time + max(to_next_knot, shortest)
    while end > change:
        deviation = np.sqrt(max(integrals(motion, end)[1] - variance_so_far, 0.0))
        if gap >= tables.fastest_fall * (end - time) + SAFE_DEVIATIONS * deviation:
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
    key = experiment.key
    capitals = experiment.capitals
    thresholds = experiment.thresholds
    step = experiment.step
    standard = tables.standard
    for path, ends in enumerate(horizons, first):
        if ends[0] == 0:
            continue
        arrivals = stream(key, path, ARRIVALS) + STRIDE
        sizes = stream(key, path, SIZES)
        noise = stream(key, path, NOISE)
        peaks = stream(key, path, PEAKS)
        rounds = rounds_survived(key, path)

        # Arrivals are drawn one ahead, so that the processor need not wait to compare one.
        expected = draw(standard, EXPONENTIAL, arrivals)
        next_claim, _, row = integrals(tables.arrivals, expected)
        arrivals += STRIDE
        expected += draw(standard, EXPONENTIAL, arrivals)
        following = integrals(tables.arrivals, expected)

        time = 0.0
        paid = 0.0
        brownian = 0.0  # the loss from the diffusion
        variance_so_far = 0.0
        loss = 0.0
        k = 0  # the least capital that is not yet ruined
        doublings = 0
        looks = 0
        note_point(out, 0.0, capitals[0])
        while k < len(capitals) and doublings <= rounds and time < ends[min(k, len(ends) - 1)]:
            # Choose the next stop, and let the premium and the diffusion run until then.
            if step:
                looks += 1
                end = looks * step
            else:
                end = min(next_claim, ends[0], time + experiment.grid)
                end = _safe_end(tables, time, end, variance_so_far, capitals[k] - loss)
            income, variance_by_end, _ = integrals(tables.motion, end)
            variance = max(variance_by_end - variance_so_far, 0.0)
            if variance > 0:
                noise += STRIDE
                peaks += STRIDE
                variance_so_far = variance_by_end
                brownian += np.sqrt(variance) * normal(standard, noise)

            # A surplus that is watched all the time may have been ruined on the way.
            if not step:
                after = paid - income + brownian
                peak = after - TIE * (paid + abs(income)) / 2
                if variance > 0:
                    peak = bridge_peak(standard, peaks, loss, after, variance, capitals[k])
                while k < len(capitals) and peak > capitals[k]:
                    gap = capitals[k] - loss
                    beyond = after - capitals[k]
                    at = time + (end - time) * crossing(standard, key, path, gap, beyond, variance)
                    note_ruin(out, path - first, k, at, 0.0, _weight(tables, at, 0.0, doublings))
                    note_point(out, at, 0.0)
                    k += 1
                if k == len(capitals):
                    break
                if end == next_claim:
                    note_point(out, end, capitals[0] - after)

            # Pay the claims that have come.
            time = end
            while next_claim <= time:
                arrivals += STRIDE
                sizes += STRIDE
                paid += draw(tables.claims, int(tables.arrivals[row, SECOND_RATE]), sizes)
                expected += draw(standard, EXPONENTIAL, arrivals)
                next_claim, _, row = following
                following = integrals(tables.arrivals, expected)

            # Record the ruins at this stop, and play roulette with what is left.
            loss = paid - income + brownian
            note_point(out, time, capitals[0] - loss)
            while k < len(capitals) and loss - TIE * (paid + abs(income)) / 2 > capitals[k]:
                deficit = loss - capitals[k]
                weight = _weight(tables, time, deficit, doublings)
                note_ruin(out, path - first, k, time, deficit, weight)
                k += 1
            if k < len(capitals):
                doublings = doubled(thresholds, doublings, capitals[k] - loss)
