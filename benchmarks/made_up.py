"""Made-up portfolios of ordinary kinds, each with the capital that it truly needs next year."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import ruinlib as rl

LAST_YEAR = 2024
TARGET = 0.005
Random = np.random.Generator


def lognormal(mean: float, sigma: float) -> Any:
    return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))


def rounded_law(sample: np.ndarray) -> rl.ClaimLaw:
    """The law of a large sample, to within 0.1%."""
    return rl.claim_law(np.exp(np.round(np.log(sample) * 500) / 500))


@dataclass
class Portfolio:
    """Poisson counts of independent claims. Each subclass departs from that in one way."""

    years: int
    premium: float
    rate: float
    law: Any

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        return self.drawn(rng, self.rate, self.law)

    def drawn(self, rng: Random, rate: float, law: Any) -> pd.DataFrame:
        count = rng.poisson(rate)
        return pd.DataFrame({"Day": rng.integers(365, size=count), "Loss": law.rvs(count, rng)})

    def file(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        frames = []
        for year in range(LAST_YEAR + 1 - self.years, LAST_YEAR + 1):
            rows = self.rows(rng, year).sort_values("Day", kind="stable")
            days = np.datetime64(f"{year}-01-01") + rows.pop("Day").to_numpy()
            frames.append(rows.assign(Date=days, Loss=np.maximum(rows["Loss"].round(2), 0.01)))
        return pd.concat(frames, ignore_index=True)

    def next_year(self) -> tuple[Any, float]:
        """The law of a claim, or of a claim or an event, and their rate."""
        return self.law, self.rate

    @cached_property
    def capital(self) -> float:
        model = rl.CramerLundberg(*self.next_year(), self.premium)
        return model.required_capital(TARGET, horizon=1, rtol=1e-2)


@dataclass
class SharedPrices(Portfolio):
    spread: float

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        rows = super().rows(rng, year)
        return rows.assign(Loss=rows["Loss"] * lognormal(1, self.spread).rvs(None, rng))

    @cached_property
    def capital(self) -> float:
        scores = np.arange(-3, 4.5, 0.15)
        levels = lognormal(1, self.spread).ppf(special.ndtr(scores))
        capitals = np.geomspace(0.02, 0.5, 30) * self.premium
        law = rl.claim_law(self.law)
        ruin = [
            rl.CramerLundberg(law, self.rate, self.premium / level)
            .ruin_probability(capitals[capitals < 0.5 * self.premium] / level, 1, rtol=0.1)
            .value
            for level in levels
        ]
        average = special.softmax(-(scores**2) / 2) @ np.array(ruin)
        return float(np.interp(-np.log(TARGET), -np.log(average), capitals[: len(average)]))


@dataclass
class UnevenYears(Portfolio):
    spread: float  # of a gamma factor on each year's rate

    @property
    def factor(self) -> Any:
        return stats.gamma(self.spread**-2, scale=self.spread**2)

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        return self.drawn(rng, self.rate * self.factor.rvs(None, rng), self.law)

    @cached_property
    def capital(self) -> float:
        scores = np.arange(-3, 4.5, 0.3)
        capitals = np.geomspace(0.1, 1, 20) * self.premium
        law = rl.claim_law(self.law)
        ruin = [
            rl.CramerLundberg(law, self.rate * factor, self.premium)
            .ruin_probability(capitals, 1, rtol=0.03)
            .value
            for factor in self.factor.ppf(special.ndtr(scores))
        ]
        average = special.softmax(-(scores**2) / 2) @ np.array(ruin)
        return float(np.interp(-np.log(TARGET), -np.log(average), capitals))


@dataclass
class PolicyLimits(Portfolio):
    """Each limit is equally likely, and says nothing of the loss."""

    limits: list[float]

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        rows = super().rows(rng, year)
        limits = rng.choice(self.limits, len(rows))
        return rows.assign(Loss=np.minimum(rows["Loss"], limits), Limit=limits)

    def next_year(self) -> tuple[Any, float]:
        cut = [rl.claim_law(self.law).retained(rl.ExcessOfLoss(limit)) for limit in self.limits]
        return rl.Mixture(cut, np.full(len(cut), 1 / len(cut))), self.rate


@dataclass
class StoppedGrowth(Portfolio):
    growth: float
    until: int

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        return self.drawn(rng, self.rate / self.growth ** max(self.until - year, 0), self.law)


@dataclass
class SumsInsured(Portfolio):
    """`law` is that of the damage, as a share of the sum insured."""

    typical: float
    highest: float

    def drawn(self, rng: Random, rate: float, law: Any) -> pd.DataFrame:
        rows = super().drawn(rng, rate, law)
        insured = 20_000 + stats.lognorm(1.2, scale=self.typical).rvs(len(rows), rng).round(-3)
        insured = np.minimum(insured, self.highest)
        return rows.assign(Loss=insured * np.minimum(rows["Loss"], 1), Insured=insured)

    def next_year(self) -> tuple[Any, float]:
        sample = self.drawn(np.random.default_rng(0), 4e6, self.law)["Loss"]
        return rounded_law(sample.to_numpy()), self.rate


@dataclass
class TwoLines(Portfolio):
    second_rate: float
    second_law: Any

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        motor = self.drawn(rng, self.rate, self.law).assign(Line="Motor")
        fire = self.drawn(rng, self.second_rate, self.second_law).assign(Line="Property")
        return pd.concat([motor, fire])

    def next_year(self) -> tuple[Any, float]:
        rates = np.array([self.rate, self.second_rate])
        return rl.Mixture([self.law, self.second_law], rates / rates.sum()), rates.sum()


class UnnamedLines(TwoLines):
    """No column tells the lines apart, so no law of two parameters fits the file."""

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        return super().rows(rng, year).drop(columns="Line")


@dataclass
class Storms(Portfolio):
    storms: float  # a year
    claims_in_storm: Callable[[np.ndarray], np.ndarray]  # from a uniform number

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        frames = [super().rows(rng, year).assign(Event="")]
        for k, count in enumerate(self.claims_in_storm(rng.random(rng.poisson(self.storms)))):
            columns = {"Day": rng.integers(365), "Loss": self.law.rvs(count, rng)}
            frames.append(pd.DataFrame(columns).assign(Event=f"{year}/{k}"))
        return pd.concat(frames)

    def next_year(self) -> tuple[Any, float]:
        counts = self.claims_in_storm((np.arange(100_000) + 0.5) / 100_000)
        losses = self.law.rvs(counts.sum(), np.random.default_rng(0))
        totals = np.add.reduceat(losses, np.cumsum(counts) - counts)
        rates = np.array([self.rate, self.storms])
        return rl.Mixture([self.law, rounded_law(totals)], rates / rates.sum()), rates.sum()


@dataclass
class Payments(Portfolio):
    """A row for each payment, and more of them for a larger claim."""

    def rows(self, rng: Random, year: int) -> pd.DataFrame:
        claims = super().rows(rng, year)
        claims["ClaimNo"] = 100_000 * year + claims.index
        counts = 1 + rng.poisson(2 * np.sqrt(claims["Loss"] / self.law.mean()))
        rows = claims.loc[claims.index.repeat(counts)]
        parts = pd.Series(rng.gamma(3, size=len(rows)), rows.index)
        shares = parts / parts.groupby(level=0).transform("sum")
        return rows.assign(Loss=rows["Loss"].to_numpy() * shares.to_numpy())


def _claims_in_storm(uniform: np.ndarray) -> np.ndarray:
    return np.minimum(stats.pareto(1.5, scale=10).ppf(uniform), 5000).astype(int)


PORTFOLIOS = {
    "plain": Portfolio(10, 2.3e6, 400, lognormal(5000, 1.2)),
    "a shared price level": SharedPrices(12, 5.4e6, 1500, lognormal(3000, 0.9), 0.15),
    "sums insured": SumsInsured(10, 16.5e6, 150, stats.lognorm(1.9, scale=0.02), 5e5, 2e7),
    "two lines": TwoLines(10, 2.6e6, 400, lognormal(2500, 0.8), 20, lognormal(60_000, 1.4)),
    "storms": Storms(25, 2.2e6, 300, lognormal(4000, 0.9), 6, _claims_in_storm),
    "payments": Payments(10, 2.4e6, 100, lognormal(20_000, 1.4)),
    "growth that has stopped": StoppedGrowth(17, 3e6, 500, lognormal(5000, 1.2), 1.2, 2018),
    "large losses only": Portfolio(10, 48e6, 25, stats.pareto(3, scale=1.2e6)),
    "a power tail": Portfolio(10, 160_000, 100, stats.fisk(2.5, scale=1000)),
    "20,000 claims a year": Portfolio(8, 66e6, 20_000, lognormal(3000, 1.3)),
    "two lines, unnamed": UnnamedLines(
        10, 1.6e6, 340, lognormal(1500, 0.8), 60, lognormal(15_000, 1.2)
    ),
    "a very heavy tail": Portfolio(10, 1.15e6, 200, stats.lomax(1.4, scale=2000)),
    "uneven years": UnevenYears(12, 1.15e6, 250, stats.gamma(0.8, scale=5000), 0.15),
    "policy limits": PolicyLimits(8, 3.3e6, 300, lognormal(10_000, 1.6), [1e5, 5e5, 1e6]),
}
