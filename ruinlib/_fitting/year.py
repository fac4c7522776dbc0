"""One model of next year, its total claims, and a closed form that puts such models in order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from ruinlib._claims.forms import Compound
from ruinlib._fitting.tables import Table
from ruinlib._types import Array

STEADY = 1e-8  # a factor with less variance than this is 1
_SCORES = np.linspace(-4, 6, 51)  # normal ones, at which a yearly factor is averaged over
_WEIGHTS = special.softmax(-(_SCORES**2) / 2)


@dataclass(frozen=True, eq=False)
class Year:
    """Claims come as a Poisson process with a gamma factor on its rate, and share a lognormal price
    level. Both have mean 1, and are drawn anew and independently for each year."""

    sizes: Table
    rate: float
    rate_variance: float
    price_variance: float  # of the level's logarithm

    @property
    def variance(self) -> float:
        """Of the product of the two factors."""
        return float((1 + self.rate_variance) * np.exp(self.price_variance) - 1)

    @property
    def expected(self) -> float:
        return self.rate * self.sizes.mean

    def net(self, retention: float, width: float) -> "Year":
        return replace(self, sizes=self.sizes.net(retention, width))

    def counts(self) -> Any:
        if self.rate_variance < STEADY:
            return stats.poisson(self.rate)
        return stats.nbinom(1 / self.rate_variance, 1 / (1 + self.rate_variance * self.rate))

    def factors(self, scores: Array) -> tuple[Array, Array]:
        """The likeliest factors on the rate and on the price, if their product has these scores."""
        if self.variance < STEADY:
            return np.ones_like(scores), np.ones_like(scores)
        share = self.price_variance / (self.price_variance + np.log1p(self.rate_variance))
        price = self._price(np.sqrt(share) * scores)
        if self.rate_variance < STEADY:
            return np.ones_like(scores), price
        chances = special.ndtr(-np.sqrt(1 - share) * scores)
        rate = self.rate_variance * special.gammainccinv(1 / self.rate_variance, chances)
        return np.maximum(rate, 1e-6), price

    def _price(self, scores: Array) -> Array:
        return np.exp(np.sqrt(self.price_variance) * scores - self.price_variance / 2)

    def total_above(self, amounts: Array) -> Array:
        """The probability that the year's claims exceed each amount."""
        total = Compound(self.counts(), self.sizes.law)
        if self.price_variance < STEADY:
            return total.sf(amounts)
        scores = np.linspace(-5, 5, 401)
        tails = total.sf(amounts[:, None] / self._price(scores))
        return tails @ special.softmax(-(scores**2) / 2)

    @cached_property
    def _rates(self) -> Array:
        """At each of `_SCORES`, with the price level taken for a factor on the rate."""
        return self.rate * np.prod(self.factors(_SCORES), axis=0)

    def rough_ruin(self, income: float, capital: Array, horizon: float) -> Array:
        """Ruin by a Brownian motion in place of the usual claims, or else by one large claim.

        It can be out by a large factor. It serves to rank models and to lay out grids, and is never
        an answer.
        """
        if horizon == 1:
            rates = self._rates[:, None]
            weights = _WEIGHTS
        else:
            rates = np.array([[self.rate]])
            weights = np.ones(1)
        usual = self.sizes.area(capital / 2)
        gain = income - rates * usual
        gain = np.where(gain == 0, 1e-9 * capital, gain)
        variance = rates * self.sizes.square(capital / 2)
        if horizon > 1:
            variance = variance + self.variance * (rates * usual) ** 2
        if horizon == np.inf:
            by_small = np.exp(-2 * np.maximum(gain, 0) * capital / variance)
        else:
            spread = np.sqrt(variance * horizon)
            reflected = special.log_ndtr((gain * horizon - capital) / spread)
            by_small = special.ndtr(-(gain * horizon + capital) / spread)
            by_small += np.exp(np.minimum(reflected - 2 * gain * capital / variance, 0))
        at_end = np.maximum(capital + gain * horizon, capital / 2)
        if horizon < np.inf:
            at_end = np.minimum(at_end, self.sizes.sizes[-1])
        by_large = rates * (self.sizes.area(at_end) - self.sizes.area(capital)) / gain
        return weights @ np.minimum(by_small + by_large, 1)

    def rough_capital(self, income: float, target: float, horizon: float) -> float:
        if horizon == np.inf and income <= self.expected:
            return np.inf
        capital = self.sizes.sizes[1:-1]
        for _ in range(2):  # a coarse search, and then a fine one
            capital = np.geomspace(capital[0], capital[-1], 30)
            ruin = self.rough_ruin(income, capital, horizon)
            if ruin[-1] > target:
                return np.inf
            k = max(int(np.sum(np.maximum.accumulate(ruin[::-1]) > target)), 1)
            capital = capital[k - 1 : k + 1]
        logs = -np.log(np.maximum(ruin[k - 1 : k + 1], 1e-300))
        return float(np.interp(-np.log(target), logs, capital))
