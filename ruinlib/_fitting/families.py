"""Laws of two parameters for all the losses, and the tests that make a law plausible."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, stats

from ruinlib._fitting.footing import Losses
from ruinlib._fitting.tails import Tail, pooled
from ruinlib._types import Array

FAMILIES = {
    "gamma": stats.gamma,
    "Weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "Lomax": stats.lomax,
}
BOUNDS = ((-4, 4), (-150, 8))  # on the logarithms of the shape, and of the scale in mean losses
LESS_LIKELY = 5  # in log-likelihood: a family this far behind the best is out
FAR_OFF = 10  # the same for a draw of the parameters, where the normal approximation has failed
FARTHEST = 1.63  # Kolmogorov's 1% point, for √n times the greatest gap between two tails
RANKS = (1, 2, 3, 5, 10)  # of the largest losses that a law must allow
RARE = 0.005


class Likelihood:
    """The negative of (eq-own-likelihood), as a function of the logarithms in `BOUNDS`."""

    def __init__(self, family: Any, losses: Losses) -> None:
        self.family = family
        self.unit = losses.amount.mean()
        self.ended = pooled(losses.amount[~losses.capped])
        floors = pooled(losses.floor)
        capped = pooled(losses.amount[losses.capped])
        self.tails = np.append(floors[0], capped[0]), np.append(-floors[1], capped[1])

    def arguments(self, logs: Array) -> tuple[float, float, float]:
        return np.exp(logs[0]), 0, self.unit * np.exp(logs[1])

    @np.errstate(all="ignore")
    def __call__(self, logs: Array) -> float:
        law = self.arguments(logs)
        total = self.family.logpdf(self.ended[0], *law) @ self.ended[1]
        total += self.family.logsf(self.tails[0], *law) @ self.tails[1]
        return -total if np.isfinite(total) else np.inf


@dataclass(frozen=True, eq=False)
class Family:
    cost: Likelihood
    logs: Array
    log_likelihood: float
    stuck: bool  # whether the search ended on a bound

    def tail(self, rng: np.random.Generator | None = None) -> Tail:
        """The most likely law; or, given random numbers, one drawn by the standard errors."""
        logs = self.logs
        if rng is not None:
            drawn = logs + self._spread @ rng.standard_normal(2)
            if self.cost(drawn) < FAR_OFF - self.log_likelihood:
                logs = drawn
        return np.errstate(all="ignore")(
            lambda x: self.cost.family.sf(x, *self.cost.arguments(logs))
        )

    @cached_property
    @np.errstate(all="ignore")
    def _spread(self) -> Array:
        """A square root of the covariance, from the curvature of the likelihood."""

        def slope(logs: Array) -> Array:
            return optimize.approx_fprime(logs, self.cost, 1e-4)

        curvature = np.nan_to_num(
            optimize.approx_fprime(self.logs, slope, 1e-4), posinf=0, neginf=0
        )
        values, vectors = np.linalg.eigh(curvature)
        return vectors / np.sqrt(np.where(values > 0, values, np.inf))


@np.errstate(all="ignore")
def fit_family(family: Any, losses: Losses) -> Family:
    cost = Likelihood(family, losses)
    options = {"initial_simplex": [[0, 0], [-0.5, 0], [0, -0.5]], "maxfev": 1000, "xatol": 1e-4}
    best = optimize.minimize(cost, [0, 0], method="Nelder-Mead", bounds=BOUNDS, options=options)
    stuck = not best.success or np.abs(best.x[:, None] - BOUNDS).min() < 0.01
    return Family(cost, best.x, -best.fun, bool(stuck))


def flaw_at_the_top(tail: Tail, losses: Losses) -> str:
    """Why the largest losses speak against a law, or nothing if they do not."""
    ranks = np.array([j for j in RANKS if j < len(losses)])
    floors, repeats = pooled(losses.floor)
    reached = tail(np.sort(losses.amount)[-ranks])
    expected = np.minimum(reached[:, None] / np.maximum(tail(floors), 1e-300), 1) @ repeats
    if stats.poisson.sf(ranks - 1, expected).min() < RARE:
        return "makes the largest losses all but impossible"
    if not losses.capped.any() and stats.poisson.cdf(ranks, expected).min() < RARE:
        return "expects far larger losses than were seen"
    return ""


def flaw_of(family: Family, best: float, losses: Losses, observed: Tail) -> str:
    """Why a family is not plausible, given the best log-likelihood; or nothing if it is."""
    tail = family.tail()
    flaws = ["sits on a bound" if family.stuck else "", flaw_at_the_top(tail, losses)]
    if any(flaws):
        return " and ".join(filter(None, flaws))
    if family.log_likelihood < best - LESS_LIKELY:
        return "is much less likely than the best"
    start = np.array(np.median(losses.floor))
    above = losses.amount[(losses.amount > start) & ~losses.capped]
    x = np.quantile(above, np.linspace(0, 1, 200)) if len(above) else start
    gap = np.abs(tail(x) / np.maximum(tail(start), 1e-300) - observed(x) / observed(start)).max()
    return "strays from the observed tail" if gap * np.sqrt(len(above)) > FARTHEST else ""
