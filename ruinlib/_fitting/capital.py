"""Ruin and capital for one model of the year, by the classical model at each yearly factor."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from ruinlib._fitting.year import STEADY, Year
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._models.interface import process_of
from ruinlib._types import Array

RTOL = 3e-2  # of a probability within the year; a capital is then good to about 1%
RTOL_FOR_EVER = 1e-3
DEPTH = 300  # probabilities are followed down to the target over this
SPACING = 0.9  # of the factors at which the classical model is solved; see `within_year`
SURE_LOSS = 4  # standard deviations; a surplus that falls faster is lowest at the year's end
LOWEST_SCORE = -3.5  # normal; the years that are kinder still count as this one
_PLACES = np.array([0.01, 0.04, 0.12, 0.3, 0.6, 1])  # in a solution's reach, where it is checked


@dataclass(frozen=True, eq=False)
class Curve:
    """The probability of ruin, at increasing capitals from 0."""

    capitals: Array
    ruin: Array

    def at(self, capital: float) -> float:
        return float(np.exp(np.interp(capital, self.capitals, self._logs())))

    def capital(self, target: float) -> float:
        return float(np.interp(-np.log(target), -self._logs(), self.capitals, right=np.inf))

    def _logs(self) -> Array:
        return np.log(np.minimum.accumulate(np.clip(self.ruin, 1e-300, 1)))


def _shortfalls(year: Year, income: float, loss: float, scores: Array) -> Array:
    """The capital for each probability, given as a normal score, if the year has no factor."""
    solve = process_of(CramerLundberg(year.sizes.law, year.rate, income)).solver(1.0).solve
    least = special.ndtr(-scores[-1])
    loss = max(loss, 0)
    guess = min(year.rough_capital(income, least, 1), year.sizes.sizes[-1])
    reach = 1.3 * max(guess - loss, year.sizes.exceeded(min(least / year.rate, 0.5)))
    solution = solve(loss + reach * _PLACES, RTOL)
    while solution.value[-1] > least and reach < year.sizes.sizes[-1]:
        reach *= 2
        solution = solve(loss + reach * _PLACES, RTOL)
    offsets = np.geomspace(1e-6, 1, 400)
    capitals = np.unique(np.append(loss * (1 - offsets), np.append(0, loss + reach * offsets)))
    ruin = np.minimum.accumulate(np.clip(solution.curve(capitals), 1e-300, 1 - 1e-12))
    return np.interp(scores, -special.ndtri(ruin), capitals)


def _soft_loss(loss: Array, spread: Array) -> Array:
    """The positive part of the loss, with its corner rounded over one spread."""
    return (loss + np.hypot(loss, spread)) / 2


@lru_cache(maxsize=64)
def within_year(year: Year, income: float, target: float) -> Curve:
    """ψ(u, 1), averaged over the year's factors (eq-own-average), down to well below the target.

    In a large portfolio ψ leaps from 0 to 1 as the factor passes the break-even point, which no
    quadrature of a few nodes can follow. But the capital for a given probability, less the expected
    loss, is smooth in the factor. So that is solved for at a few factors, which crowd about the
    break-even point, and interpolated.
    """
    scores = np.linspace(LOWEST_SCORE, -special.ndtri(target / DEPTH), 300)
    on_rate, on_price = year.factors(scores)
    large = year.sizes.exceeded(min(target / year.rate, 0.5))
    loss = year.rate * on_rate * on_price * year.sizes.area(large) - income
    spread = on_price * np.sqrt(year.rate * on_rate * year.sizes.square(large))
    solved_loss = np.minimum(loss, SURE_LOSS * spread)
    place = np.maximum.accumulate(np.arcsinh(solved_loss / spread)) + scores / 5

    def offsets_at(k: int) -> Array:
        plain = Year(year.sizes, year.rate * on_rate[k], 0.0, 0.0)
        raised = income + loss[k] - solved_loss[k]
        found = _shortfalls(plain, raised / on_price[k], solved_loss[k] / on_price[k], scores)
        return on_price[k] * found - _soft_loss(solved_loss[k], spread[k])

    if year.variance < STEADY:
        offsets = offsets_at(0)[None]
    else:
        even = np.linspace(place[0], place[-1], int(np.ptp(place) / SPACING) + 2)
        nodes = np.unique(np.minimum(place.searchsorted(even), len(place) - 1))
        offsets = PchipInterpolator(place[nodes], [offsets_at(k) for k in nodes])(place)
    # By factor and probability: the capital that is needed.
    needed = np.maximum.accumulate(
        np.maximum(offsets + _soft_loss(loss, spread)[:, None], 0), axis=1
    )
    top = max(needed.max(), spread[0])
    capitals = np.append(0, np.geomspace(1e-4 * min(spread[0], top), 1.01 * top, 1000))
    ruin = [np.interp(capitals, row, scores, left=-np.inf, right=np.inf) for row in needed]
    return Curve(capitals, special.softmax(-(scores**2) / 2) @ special.ndtr(-np.array(ruin)))


def within_years(year: Year, income: float, target: float, horizon: int) -> Curve:
    """An upper bound for several years: ψ(u, T) ≤ ψ(u, 1) + E(ψ(U₁, T − 1); U₁ ≥ 0).

    It counts twice a path that is ruined, is above zero again at a year's end, and is ruined anew.
    """
    if horizon == 1:
        return within_year(year, income, target)
    first = within_year(year, income, target / horizon)
    top = horizon * first.capitals[-1]
    capitals = np.append(0, np.geomspace(first.capitals[1], top, 1000))
    usual = year.rate * year.sizes.area(first.capitals[-1])
    far = np.geomspace(2 * usual, max(top + income, 4 * usual), 600)
    edges = np.append(np.linspace(0, 2 * usual, 1000, endpoint=False), far)
    chances = -np.diff(year.total_above(edges), prepend=1)
    totals = np.append(0, (edges[1:] + edges[:-1]) / 2)
    at_end = capitals[:, None] + income - totals
    ruin = in_first = np.interp(capitals, first.capitals, first.ruin)
    for _ in range(horizon - 1):
        ruin = np.minimum(in_first + np.interp(at_end, capitals, ruin, left=0) @ chances, 1)
    return Curve(capitals, ruin)


@lru_cache(maxsize=64)
def capital_for_ever(year: Year, income: float, target: float) -> float:
    """With a diffusion in place of the yearly factors, which gives a year the same variance."""
    if not income > year.expected:
        return np.inf
    if year.rough_capital(income, target, np.inf) > year.sizes.sizes[-1] / 100:
        return np.inf  # beyond a million times the largest loss
    diffusion = np.sqrt(year.variance) * year.expected
    model = CramerLundberg(year.sizes.law, year.rate, income, diffusion)
    return float(model.required_capital(target, rtol=RTOL_FOR_EVER))


def capital_for(year: Year, income: float, target: float, horizon: float) -> float:
    if horizon == np.inf:
        return capital_for_ever(year, income, target)
    return within_years(year, income, target, int(horizon)).capital(target)
