"""The observed tail of truncated and censored losses, and a Pareto tail above a level."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ruinlib._fitting.footing import Losses
from ruinlib._types import Array

Tail = Callable[[Array], Array]  # P(X > x), up to a constant factor

SHORT_FILE = 2000  # losses; a shorter file gives its tail as many as this one would
MOST_OF_SHORT = 2 / 3  # but no more than this share of them
LONG_FILE = 10_000  # losses; a longer one gives no more, so that its level goes on rising
FEWEST_EXCESSES = 10
MOST_POINTS = 500  # more amounts than this are pooled in a likelihood, in cells 1% wide
USUAL_SHAPE = 0.65  # the prior gives any ξ up to this the same weight
SHAPE_SLACK = 0.15  # and an eighth of that weight to one that is this much larger
SCALES = 2.5  # the logarithm of the greatest β that is to be expected over the least
REFUTED = 4.6  # in log-likelihood: the 1% point of a likelihood ratio for two parameters
POWER_REFUTED = 3.3  # the same for one
HEAVIEST_POWER = 0.85  # ξ; a pure power that needs more is usually a lighter tail that bends
CANDIDATES = 200  # from which the prior of ξ picks one
_SHAPES = np.arange(-1, 4, 0.01) + 0.005  # roughly those that the likelihood is tabulated for


def pooled(amounts: Array) -> tuple[Array, Array]:
    """The distinct amounts and how often each occurs; or the means of close ones, if many."""
    values, counts = np.unique(amounts, return_counts=True)
    if len(values) <= MOST_POINTS:
        return values, counts.astype(float)
    _, cell = np.unique(np.round(np.log(values + 1e-12 * values[-1]), 2), return_inverse=True)
    weights = np.bincount(cell, counts).astype(float)
    return np.bincount(cell, counts * values) / weights, weights


class ProductLimit:
    """The estimator (eq-own-product-limit), sorted once for any number of resamples."""

    def __init__(self, losses: Losses) -> None:
        self.size = len(losses)
        self.ended = ~losses.capped
        self.values, self.place = np.unique(losses.amount[self.ended], return_inverse=True)
        # A claim is at risk at the values from the first of these places to before the second.
        self.enters = self.values.searchsorted(losses.floor, "right")
        self.leaves = self.values.searchsorted(losses.amount, "right")

    def tail(self, rng: np.random.Generator | None = None) -> Tail:
        """Of the file; or, given random numbers, of a resample of its rows."""
        weights: np.ndarray = np.ones(self.size)
        if rng is not None:
            weights = np.bincount(rng.integers(self.size, size=self.size), weights, self.size)
        cells = len(self.values) + 1
        change = np.bincount(self.enters, weights, cells) - np.bincount(self.leaves, weights, cells)
        at_risk = np.cumsum(change)[:-1]
        ended = np.bincount(self.place, weights[self.ended])
        # The half keeps one lonely claim from sending the product to zero.
        steps = np.append(1, np.cumprod(1 - ended / np.maximum(at_risk, ended + 0.5)))
        return lambda x: steps[self.values.searchsorted(x, "right")]


def tail_count(size: int, share: float) -> float:
    """How many of so many losses the tail is fitted to."""
    return max(share * min(size, LONG_FILE), min(share * SHORT_FILE, MOST_OF_SHORT * size))


def level_for(losses: Losses, count: float) -> float:
    """The amount that leaves so many uncapped losses above it."""
    whole = np.sort(losses.amount[~losses.capped])
    return float(whole[-1 - min(max(round(count), FEWEST_EXCESSES), len(whole) - 2)])


@dataclass(frozen=True)
class Pareto:
    """The tail (eq-own-pareto) above a level."""

    level: float
    shape: float  # at least 0; NaN if the largest losses are too much alike to fit
    scale: float

    def spliced(self, body: Tail, largest: float) -> Tail:
        def tail(x: Array) -> Array:
            if np.isnan(self.shape):
                return body(x) * (x < largest)
            excess = np.maximum(x - self.level, 0) / self.scale
            fall = np.log1p(self.shape * excess) / self.shape if self.shape else excess
            return body(np.minimum(x, self.level)) * np.exp(-fall)

        return tail


class Excesses:
    """The losses above a level, and the likelihood (eq-own-likelihood) of a Pareto tail for them.

    With θ = ξ/β, k uncapped excesses y, and excesses d of the thresholds, its logarithm is

        −k ln β − T(θ)/β − Σ ln(1 + θy),  where T(θ) = Σ (ln(1 + θy) − ln(1 + θd)) / θ.

    The sum in T is over all the excesses, and the other over the uncapped. The best β for each θ is
    T/k, which leaves a search in one variable.

    If `power_first`, the tail is the pure power θ = 1/level, unless the losses speak against it.
    """

    def __init__(self, losses: Losses, level: float, power_first: bool = False) -> None:
        top = losses[losses.amount > level]
        self.level = level
        self.power_first = power_first
        self.count = int(np.sum(~top.capped))
        self.capped = len(top) - self.count
        self.ends = pooled(top.amount - level)
        self.whole = pooled(top.amount[~top.capped] - level)
        self.starts = pooled(np.maximum(top.floor - level, 0))
        self.fitted = self.count >= 3
        self.median = float(np.median(top.amount - level)) if self.fitted else np.nan

    def _sum(self, theta: Array, amounts: tuple[Array, Array]) -> Array:
        return np.log1p(np.multiply.outer(theta, amounts[0])) @ amounts[1]

    def _exposure(self, theta: Array) -> Array:
        return (self._sum(theta, self.ends) - self._sum(theta, self.starts)) / theta

    def _profile(self, theta: Array) -> Array:
        return -self.count * np.log(self._exposure(theta)) - self._sum(theta, self.whole)

    @cached_property
    def _thetas(self) -> Array:
        thetas = (2**_SHAPES - 1) / self.median  # the median excess is (2^ξ − 1)/θ
        return thetas[thetas * self.ends[0][-1] > -1]

    @cached_property
    def _profiles(self) -> Array:
        return self._profile(self._thetas)

    @cached_property
    def _best_theta(self) -> float:
        k = int(np.argmax(self._profiles))
        low, high = self.median * self._thetas[np.clip([k - 1, k + 1], 0, len(self._thetas) - 1)]
        found = optimize.minimize_scalar(
            lambda x: -self._profile(np.array((x or 1e-12) / self.median)),
            bounds=(low, high),
            options={"xatol": 1e-9},
        )
        if self.power_first and self._allows_power(-found.fun):
            return 1 / self.level
        return float((found.x or 1e-12) / self.median)

    def _allows_power(self, best_profile: float) -> bool:
        theta = np.array(1 / self.level)
        shape = theta * self._exposure(theta) / self.count
        return bool(best_profile - self._profile(theta) < POWER_REFUTED and shape < HEAVIEST_POWER)

    @cached_property
    def shape(self) -> float:
        """The most likely ξ. Below −0.5 the method breaks down, so that is the least."""
        if not self.fitted:
            return np.nan
        theta = self._best_theta
        return max(float(theta * self._exposure(np.array(theta)) / self.count), -0.5)

    @property
    def error(self) -> float:
        """The standard error of ξ."""
        return float((1 + self.shape) / np.sqrt(max(self.count, 1)))

    def best(self) -> Pareto:
        if not self.fitted:
            return Pareto(self.level, np.nan, np.nan)
        theta = self._best_theta
        return self._pareto(theta, float(self._exposure(np.array(theta))) / self.count, self.count)

    def refutes(self, lower: Pareto) -> bool:
        """Whether these losses contradict a tail that was fitted from a lower level."""
        if not self.fitted or np.isnan(lower.shape):
            return False
        scale = lower.scale + lower.shape * (self.level - lower.level)
        theirs = self._log_likelihood(Pareto(self.level, lower.shape, scale))
        return self._log_likelihood(self.best()) - theirs > REFUTED

    def _log_likelihood(self, pareto: Pareto) -> float:
        theta = np.array(max(pareto.shape, 1e-12) / pareto.scale)
        cost = self._exposure(theta) / pareto.scale + self._sum(theta, self.whole)
        return float(-self.count * np.log(pareto.scale) - cost)

    def draw(self, rng: np.random.Generator, shown: float) -> Pareto:
        """From the posterior law of ξ and β. Unlike a resample of the file, it allows for heavier
        tails than the sample has shown. The prior counts against no ξ below `shown`."""
        if not self.fitted:
            return self.best()
        thetas, exposures, chances = self._posterior
        places = rng.choice(len(thetas), CANDIDATES, p=chances)
        counts = rng.gamma(self.count - 1, size=CANDIDATES)  # given θ, T/β has this law
        scales = exposures[places] / counts
        weights = _prior(thetas[places] * scales - np.fmax(USUAL_SHAPE, shown))
        k = rng.choice(CANDIDATES, p=weights / weights.sum())
        return self._pareto(thetas[places[k]], scales[k], counts[k])

    @cached_property
    def _posterior(self) -> tuple[Array, Array, Array]:
        """θ, T(θ) and their probabilities, if the prior were flat in ξ.

        With even odds the tail is a pure power, (x / level)^(−1/ξ), which is θ = 1/level. If not,
        ln β is equally likely anywhere in a stretch of the length `SCALES`.
        """
        thetas = np.append(self._thetas, 1 / self.level)
        widths = np.append(np.gradient(self._thetas), SCALES / self.level)
        exposures = self._exposure(thetas)
        return (
            thetas,
            exposures,
            special.softmax(self._profile(thetas) + np.log(exposures * widths)),
        )

    def _pareto(self, theta: float, scale: float, count: float) -> Pareto:
        """A few dozen losses are no ground for an upper end, so a negative ξ is raised to 0."""
        if theta > 0:
            return Pareto(self.level, theta * scale, scale)
        total = np.dot(*self.ends) - np.dot(*self.starts)
        return Pareto(self.level, 0.0, float(total / count))


def _prior(excess: Array) -> Array:
    """For a ξ that is so much above the usual. It falls like a power, which data can overrule."""
    return (1 + (np.maximum(excess, 0) / SHAPE_SLACK) ** 2) ** -3
