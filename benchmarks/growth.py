"""Time and peak memory when one size is made ten times as large."""

import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import ruinlib as rl
from benchmarks.timing import best_time, duration, heading, row

FOLDER = tempfile.TemporaryDirectory()
SPREAD = np.linspace(0, 1, 21)


def classical(f: float, claims: Any = None) -> rl.CramerLundberg:
    return rl.CramerLundberg(f"lognorm(1, scale={f})" if claims is None else claims, loading=0.2)


def discrete(f: float, states: int = 2) -> rl.DiscreteModel:
    moves = np.random.default_rng(0).dirichlet(np.ones(states), states)
    interest = rl.MarkovChain(np.linspace(0.01, 0.05, states), moves)
    return rl.DiscreteModel(f"gamma(2, scale={f / 2})", 1.2 * f, interest)


def seasonal(f: float) -> rl.SeasonalModel:
    return rl.SeasonalModel(f"lomax(3, scale={2 * f})", [2, 1, 0.5, 0.5], loading=0.3)


def control(model: rl.CramerLundberg, top: float) -> rl.Estimate:
    return rl.optimal_strategy(model, rl.QuotaShare, 0.3).ruin_probability(top * SPREAD)


@cache
def losses(count: int) -> np.ndarray:
    return np.random.default_rng(0).lognormal(size=count)


@cache
def file_of(count: int) -> Path:
    path = Path(FOLDER.name, f"{count}.csv")
    days = np.datetime64("2000") + np.arange(count) % 7000 * np.timedelta64(1, "D")
    lines = (
        f"{day};{loss:.4f}\n".replace(".", ",")
        for day, loss in zip(days, losses(count), strict=True)
    )
    path.write_text("Date;Loss\n" + "".join(lines))
    return path


CASES: list[tuple[str, int, Callable[[float, int], Any]]] = [
    ("Classical: capital", 1000, lambda f, n: classical(f).ruin_probability(n * SPREAD)),
    ("Classical: horizon", 100, lambda f, n: classical(f).ruin_probability(50 * SPREAD, n)),
    (
        "Classical: losses",
        100_000,
        lambda f, n: classical(f, f * losses(n)).ruin_probability(50 * SPREAD),
    ),
    (
        "Within a horizon: losses",
        10_000,
        lambda f, n: classical(f, f * losses(n)).ruin_probability(50, 100),
    ),
    ("Discrete: capital", 5, lambda f, n: discrete(f).ruin_probability(n * SPREAD, 10)),
    ("Discrete: horizon", 100, lambda f, n: discrete(f).ruin_probability(5 * SPREAD, n)),
    ("Discrete: states", 10, lambda f, n: discrete(f, n).ruin_probability(5 * SPREAD, 10)),
    ("Discrete for ever: states", 10, lambda f, n: discrete(f, n).ruin_probability(5 * SPREAD)),
    ("Seasons: capital", 100, lambda f, n: seasonal(f).ruin_probability(n * SPREAD)),
    ("Seasons: horizon", 120, lambda f, n: seasonal(f).ruin_probability(20 * SPREAD, n)),
    ("Control: capital", 100, lambda f, n: control(classical(f), n)),
    ("Control: losses", 10_000, lambda f, n: control(classical(f, f * losses(n)), 20)),
    (
        "Simulation: paths",
        100_000,
        lambda f, n: rl.simulate(classical(f), 50, 100, paths=n, seed=1),
    ),
    ("Simulation: horizon", 100, lambda f, n: rl.simulate(classical(f), 50, n, seed=1)),
    ("Reading: rows", 100_000, lambda _, n: rl.read_claims(file_of(n))),
]


def measure(call: Callable[[float, int], Any], size: int) -> str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        seconds = best_time(lambda f: call(f, size), 3)[0]
        tracemalloc.start()
        call(1.1, size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    remark = ", with a warning" if caught else ""
    return f"{duration(seconds)}, {peak / 1e6:.3g} MB{remark}"


def main() -> None:
    heading("What grows", "From", "At that size", "At ten times")
    for name, size, call in CASES:
        row(name, f"{size:,}", measure(call, size), measure(call, 10 * size))
