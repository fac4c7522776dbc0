"""From the rates of a surplus in continuous time to a job for the loop that suits them."""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths import continuous, quantiles
from ruinlib._numerics.paths.continuous import (
    FIRST,
    FIRST_RATE,
    KNOT,
    SECOND_RATE,
    PathTables,
    ramps,
)
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment, Records
from ruinlib._numerics.paths.squeeze import Squeeze, largest_sizes, shorten
from ruinlib._types import Array, Indices

NO_CLAIMS = 1e-250  # an intensity that stands for zero: the wait for a claim must be finite
PAUSE = 1e-13  # of the largest intensity: it stands for zero in a part of the season
SAME_VARIANCE = 1e-9  # relative: far within the margin of the squeeze
HORIZONS = 32  # for one path; more would cost a short path more than they save


class Rates(NamedTuple):
    """Rates that are constant from one knot to the next, and repeat after the last."""

    knots: Array  # from 0
    intensity: Array
    drift: Array
    variance: Array
    law: Indices  # which of the claims' laws is in force
    claims: list[Measure]


def path_tables(rates: Rates, tilt: float = 0.0) -> PathTables:
    """The tables of the process, or with a tilt those of its Esscher transform (eq-tilted)."""
    knots, intensity, drift, variance, law, measures = rates
    growth = 0 * drift
    if tilt:
        if intensity.any():
            tilted = [measure.tilted(tilt) for measure in measures]
            measures = [measure for measure, _ in tilted]
            rises = np.expm1([log_mgf for _, log_mgf in tilted])  # M(tilt) − 1
            growth = intensity * rises[law]
            intensity = intensity * (1 + rises[law])
        growth = growth - tilt * drift + tilt**2 * variance / 2
        drift = drift - tilt * variance
    # A pause in the claims is a very slow stretch of their clock.
    intensity = np.maximum(intensity, PAUSE * intensity.max() or NO_CLAIMS)
    clock = np.append(0, np.cumsum(intensity * np.diff(knots)))
    arrivals = ramps(clock, 1 / intensity, 1.0 * law)
    # Summing over the pauses would blur the time at each knot of that clock.
    arrivals[:, FIRST] = knots[np.searchsorted(clock, arrivals[:, KNOT], side="right") - 1]
    return PathTables(
        claims=quantiles.laws(measures),
        standard=quantiles.standard(),
        arrivals=arrivals,
        motion=ramps(knots, drift, variance),
        growth=ramps(knots, growth, 0 * growth),
        tilt=tilt,
        fastest_fall=max(-drift.min(), 0.0),
    )


def _squeeze(tables: PathTables, claims: list[Measure], experiment: Experiment) -> Squeeze | None:
    """A bound on the paths, if steady rates give one and the paths themselves are not wanted."""
    arrivals = tables.arrivals
    motion = tables.motion
    wait = arrivals[-1, FIRST] / arrivals[-1, KNOT]
    premium = motion[-1, FIRST] / motion[-1, KNOT]
    variances = motion[:-1, SECOND_RATE]
    if len(claims) > 1 or premium < 0 or experiment.grid < np.inf:
        return None
    if variances.any() and (
        not experiment.step or np.ptp(variances) > SAME_VARIANCE * variances[0]
    ):
        return None
    lead = (wait * arrivals[:, KNOT] - arrivals[:, FIRST]).max()
    arrears = (premium * motion[:, KNOT] - motion[:, FIRST]).max()
    return Squeeze(largest_sizes(claims[0]), wait, lead, premium, arrears, variances[0])


def _only_claims_matter(tables: PathTables, experiment: Experiment) -> bool:
    """Whether `claim_to_claim` serves."""
    steady = len(tables.arrivals) == len(tables.motion) == 2
    return bool(
        steady
        and tables.arrivals[0, FIRST_RATE] < 0.5 / NO_CLAIMS
        and not (tables.fastest_fall or tables.motion[0, SECOND_RATE])
        and not len(experiment.thresholds)
        and experiment.grid == np.inf
    )


def follow(
    tables_and_squeeze: tuple[PathTables, Squeeze | None],
    experiment: Experiment,
    first: int,
    count: int,
    out: Records,
) -> None:
    """The loop of a `path_job`."""
    tables, squeeze = tables_and_squeeze
    horizons = np.full((count, min(len(experiment.capitals), HORIZONS)), experiment.horizon)
    if squeeze is not None:
        shorten(squeeze, experiment, first, horizons)
    if _only_claims_matter(tables, experiment):
        continuous.claim_to_claim(tables, experiment, first, horizons, out)
    else:
        continuous.stop_to_stop(tables, experiment, first, horizons, out)


def job_within_horizon(rates: Rates, experiment: Experiment) -> Job:
    tables = path_tables(rates)
    squeeze = _squeeze(tables, rates.claims, experiment)
    return path_job(tables, experiment, experiment.horizon, "simulation", squeeze)


def path_job(
    tables: PathTables,
    experiment: Experiment,
    time: float,
    method: str,
    squeeze: Squeeze | None = None,
) -> Job:
    """`time` is about how long a path will last."""
    rate = tables.arrivals[-1, KNOT] / tables.arrivals[-1, FIRST]  # of claims, and then of stops
    time = max(time, experiment.step)
    for_ever = experiment.horizon == np.inf
    if for_ever and time * rate < 1:  # a stretch must end even if no claim comes
        experiment = experiment._replace(grid=min(experiment.grid, time / 4))
    if experiment.step:
        method += f", looking every {experiment.step:g}"
        if not _only_claims_matter(tables, experiment):
            rate += 1 / experiment.step
    elif len(tables.motion) > 2:  # the rates change, at least once in a period
        rate += 1 / tables.motion[-1, KNOT]
    return Job(follow, (tables, squeeze), experiment, time * rate, method, weighted=for_ever)
