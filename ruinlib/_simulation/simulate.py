"""The three public ways to simulate."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._estimate import warn
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import RUINED, SQUARES, WEIGHT, WEIGHTS
from ruinlib._simulation.requests import Request
from ruinlib._simulation.results import Path, Ruins, Simulation
from ruinlib._simulation.running import run, run_block
from ruinlib._types import Array

MAX_PATHS = 10**12

# What is kept of each path must fit in memory.
MAX_SAMPLED_PATHS = 10**9  # for `sample_ruins`
MAX_RUINS = 5e7  # that it returns, at 24 bytes each
PILOT_RUINS = 1000  # so many foretell the final number to within a few per cent
MAX_POINTS = 5e7  # in all sample paths together

GRID_POINTS = 1000  # in a sample path, besides those at its claims
SPARE = 1.1  # room for so many times a path's expected points spares most paths a second run

# In units of 1 / paths. With this error, 1.96 errors end the exact interval for a count of zero.
ERROR_OF_NO_RUINS = 1.9
LARGEST_PATH_SHARE = 0.05  # of an estimate: if one path could add more, too few paths carry it
FEW_PATHS = 100  # whoever asks for fewer needs no warning of that


def simulate(
    model: Any,
    capital: ArrayLike,
    horizon: float | None = None,
    step: float | None = None,
    paths: int = 100_000,
    seed: Any = None,
    strategy: Any = None,
    executor: Executor | None = None,
    *,
    start: float | None = None,
) -> Simulation:
    """Estimate the probability of ruin from random paths, on all cores.

    The result has the shape that the model's ``ruin_probability`` gives. With one seed, two
    models meet the same claims as far as they can, so their difference has little noise.

    Parameters
    ----------
    model
        Any of the library's models.
    capital : array_like
        All capitals share one set of paths.
    horizon : float, optional
        By default ultimate ruin is estimated, without bias and also where it is very rare. If
        no such method fits the model, a ``ValueError`` asks for a horizon.
    step : float, optional
        Look for ruin only at multiples of this time. By default the surplus is watched all the
        time, and the crossings of a diffusion between two claims count too.
    paths : int
        At most a trillion. Memory does not grow with their number.
    seed : int or numpy.random.Generator, optional
        A seed gives the same numbers on any number of threads, and on any executor.
    strategy : optional
        A result of :func:`optimal_strategy` or :func:`best_constant_strategy` for this model or
        an equal one; any other is refused. A dynamic one needs paths for each capital, and with a
        diffusion takes small time steps.
    executor : concurrent.futures.Executor, optional
        Where to run the blocks of paths, such as ``client.get_executor()`` of Dask.
    start : float, optional
        The time at which a seasonal model starts.

    Returns
    -------
    Simulation
        The estimate, whose ``error`` is its standard error.

    Examples
    --------
    >>> model = rl.CramerLundberg("gamma(3)", intensity=1, premium=4.5)
    >>> rare = rl.simulate(model, 250, seed=1)
    >>> print(f"{rare:.1e}", rare.error / rare.value < 0.01)
    3.2e-20 True
    """
    request = Request.checked(model, capital, horizon, step, seed, strategy, start)
    paths = checks.whole_number("paths", paths, 1, MAX_PATHS)
    _check_executor(executor)
    shape = request.capital.shape + request.simulator.axes
    if (known := request.known()) is not None:
        probability, reason = known
        value = np.full(shape, probability)
        return Simulation(value, 0.0, reason, paths, (value * paths).astype(int)[()], True)

    # Each job serves some of the distinct capitals, from one state.
    jobs = request.jobs()
    distinct = request.experiment.capitals
    states = int(np.prod(request.simulator.axes))
    estimates = np.zeros((3, len(distinct), states))
    for job in jobs:
        sums = sum(out.sums for out in run(job, paths, executor))
        rows = np.searchsorted(distinct, job.experiment.capitals)
        estimates[:, rows, job.state] = _estimate(job, paths, sums)

    order = np.searchsorted(distinct, request.capital)
    value, error, ruined = (part[order].reshape(shape) for part in estimates)
    method = "; or ".join(dict.fromkeys(job.method for job in jobs))
    return Simulation(value, error, method, paths, ruined.astype(int)[()], jobs[0].weighted)


def _check_executor(executor: object) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must have a submit method, got {checks.show(executor)}")


def _estimate(job: Job, paths: int, sums: Any) -> Array:
    """Three rows: the value, its standard error, and the number of ruined paths."""
    ruined = sums[RUINED]
    mean = sums[WEIGHTS] / paths
    value = job.offset + job.units * mean
    error = np.sqrt(np.maximum(sums[SQUARES] / paths - mean**2, 0) / max(paths - 1, 1))

    # Weights are of order 1 at most, so the kinds of path that were not seen are worth this much.
    all_alike = (ruined == 0) | (mean == 1)
    unseen = np.minimum(np.where(all_alike, ERROR_OF_NO_RUINS, 1.0) / paths, 0.5)
    reweighted = job.weighted and not len(job.experiment.thresholds)
    if (
        reweighted
        and paths >= FEW_PATHS
        and (job.units * unseen > LARGEST_PATH_SHARE * value).any()
    ):
        warn(
            f"too few of the {paths:,} paths carry the estimate, which may be far too low; "
            "its error allows for that"
        )
        unseen = np.maximum(unseen, ERROR_OF_NO_RUINS / paths)
    return np.array([np.minimum(value, 1.0), job.units * np.maximum(error, unseen), ruined])


def sample_ruins(
    model: Any,
    capital: float,
    horizon: float | None = None,
    step: float | None = None,
    paths: int = 100_000,
    seed: Any = None,
    strategy: Any = None,
    executor: Executor | None = None,
    *,
    start: Any = None,
) -> Ruins:
    """The time of ruin and the deficit of each ruined path.

    Parameters
    ----------
    model, horizon, step, seed, strategy, executor
        As for :func:`simulate`.
    capital : float
        One initial surplus.
    paths : int
        At most a billion. No more than 50 million may be ruined, as each ruin is kept.
    start : optional
        For a seasonal model, the time at which it starts. For a discrete one, the index
        along its state axes, and by default the first state.

    Returns
    -------
    time, deficit, weight : ndarray
        A named tuple, with an entry for each ruined path. The weights sum to the estimate
        of the ruin probability, and within a horizon they are all equal.

    Examples
    --------
    >>> model = rl.CramerLundberg("expon(scale=2)", loading=0.25)
    >>> ruins = rl.sample_ruins(model, 100, seed=1)
    >>> print(f"{np.average(ruins.deficit, weights=ruins.weight):.1f}")
    2.0
    """
    capital = checks.number("capital", capital, 0)
    request = Request.checked(
        model, capital, horizon, step, seed, strategy, start, whole_paths=True
    )
    paths = checks.whole_number("paths", paths, 1, MAX_SAMPLED_PATHS)
    _check_executor(executor)
    if (known := request.known()) is not None:
        if known[0] == 1:
            raise ValueError(
                "horizon must be given: ruin is certain, but may take any time to come"
            )
        return Ruins(*np.zeros((3, 0)))
    (job,) = request.jobs()
    time, deficit, weight = _ruined_rows(job, paths, executor).T
    _estimate(job, paths, np.array([[len(weight)], [weight.sum()], [weight @ weight]]))  # may warn
    return Ruins(time, deficit, weight * job.units / paths)


def _ruined_rows(job: Job, paths: int, executor: Executor | None) -> Array:
    """A row of `Records.ruins` for each ruined path. It stops early if they will be too many."""
    blocks = []
    followed = 0
    ruined = 0
    for out in run(job, paths, executor, ruins=True):
        blocks.append(out.ruins[out.ruins[:, WEIGHT] > 0])
        followed += len(out.ruins)
        ruined += len(blocks[-1])
        expected = paths * ruined / followed
        if ruined >= PILOT_RUINS and expected > MAX_RUINS:
            raise ValueError(
                f"paths must give at most {MAX_RUINS:,.0f} ruins to keep, got {paths:,} paths, "
                f"which would give about {expected:.1e}; take fewer, or use simulate, "
                "which keeps none"
            )
    return np.concatenate(blocks)


def sample_paths(
    model: Any,
    capital: float,
    horizon: float,
    step: float | None = None,
    paths: int = 10,
    seed: Any = None,
    strategy: Any = None,
    *,
    start: Any = None,
) -> list[Path]:
    """Paths to plot, each up to its ruin or the horizon.

    Parameters
    ----------
    model, capital, step, seed, strategy, start
        As for :func:`sample_ruins`.
    horizon : float
        A finite time.
    paths : int
        Together they may hold at most 50 million points.

    Returns
    -------
    list
        Each path has the arrays ``time`` and ``surplus``, and the flag ``ruined``. A claim
        gives two points at one time, and between claims there is a point at least every
        thousandth of the horizon.

    Examples
    --------
    >>> model = rl.CramerLundberg("expon()", premium=1.2)
    >>> path = rl.sample_paths(model, 3, horizon=50, seed=1)[0]
    >>> print(path.time[0], path.surplus[0])
    0.0 3.0
    """
    time = checks.number("horizon", horizon, 0, strict=True)
    capital = checks.number("capital", capital, 0)
    request = Request.checked(model, capital, time, step, seed, strategy, start, whole_paths=True)
    experiment = request.experiment._replace(grid=time / GRID_POINTS)
    (job,) = replace(request, experiment=experiment).jobs()
    paths = checks.whole_number("paths", paths, 1, MAX_PATHS)
    room = int(SPARE * (2 * job.events + GRID_POINTS))
    if paths * room > MAX_POINTS:
        raise ValueError(
            f"paths must hold at most {MAX_POINTS:g} points in all, got {paths:,} paths "
            f"of about {room:,} points"
        )
    found = []
    for number in range(paths):
        out = run_block(job, number, 1, points=room)
        points = int(out.points[0])
        if points > room:  # the same path again, with room for all of it
            out = run_block(job, number, 1, points=points)
        times, surplus = out.trace[:points].T.copy()
        found.append(Path(times, surplus, bool(out.sums[RUINED, 0])))
    return found
