"""Warm calls for a large insurer: 50,000 claims a year, a loading of 5%, and awkward claim laws."""

import time
import warnings
from collections.abc import Callable

import numpy as np

import ruinlib as rl
from benchmarks.timing import best_time, duration, heading, row

CAPITALS = {
    "gamma(0.05, scale=6e4)": 5e7,
    "lognorm(1.5, scale=1000)": 5e6,
    "lomax(2.2, scale=4000)": 1e7,
    "zipf(6.6)": 100,
    "yulesimon(4)": 300,
}
STOCK = rl.Stock(0.04, 0.2)
QUESTIONS: dict[str, Callable[[rl.CramerLundberg, float], object]] = {
    "Within a year": lambda model, u: model.ruin_probability(u, 1),
    "For ever": lambda model, u: model.ruin_probability(u),
    "Dynamic quota share with a stock": lambda model, u: rl.optimal_strategy(
        model, rl.QuotaShare, 0.1, STOCK
    ).ruin_probability(u),
}


def timed(question: str, claims: str, capital: float) -> str:
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        QUESTIONS[question](rl.CramerLundberg(claims, 50_000, loading=0.05), capital)
    return duration(time.perf_counter() - start) + (", with a warning" if warned else "")


def strong_season(factor: float) -> rl.SeasonalModel:
    def intensity(time: float) -> float:
        return 5000 * (1 + 0.8 * np.sin(2 * np.pi * time))

    return rl.SeasonalModel(f"expon(scale={factor})", intensity, loading=0.1, period=1)


def main() -> None:
    heading("Claims", "Capital", *QUESTIONS)
    for question in QUESTIONS:  # to load the compiled loops
        timed(question, "gamma(2)", 100)
    for claims, capital in CAPITALS.items():
        row(f"`{claims}`", f"{capital:,.0f}", *(timed(each, claims, capital) for each in QUESTIONS))

    probability, _ = best_time(lambda f: strong_season(f).ruin_probability(1250 * f), 3)
    capital, _ = best_time(lambda f: strong_season(f).required_capital(0.005), 3)
    print(f"\nA strong season: a probability {duration(probability)}, capital {duration(capital)}")
