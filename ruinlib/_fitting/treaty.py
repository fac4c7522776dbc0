"""An excess-of-loss layer on each claim: its terms, its price, and whether it pays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruinlib._fitting.advice import Advice
from ruinlib._fitting.capital import capital_for
from ruinlib._fitting.options import Terms
from ruinlib._fitting.study import Study
from ruinlib._fitting.words import two_digits
from ruinlib._fitting.year import Year

RETENTIONS = 12  # that are tried
LEAST_SAVING = 0.05  # of the capital; a smaller one is lost in the capital's own range


@dataclass(frozen=True, eq=False)
class Insurer:
    """A fitted file with a premium, which is after expenses, and the reader's other terms."""

    study: Study
    terms: Terms
    premium: float

    @property
    def claims_a_year(self) -> float:
        """Without a rate, the file counts as one year."""
        return self.study.year.rate if self.study.counts.timed else len(self.study.rows)

    def capitals(self, year: Year, income: float) -> tuple[float, float]:
        """For one year, and for ever, which cannot be less."""
        target = self.terms.target
        one = capital_for(year, income, target, 1) if self.study.counts.timed else np.nan
        return one, float(np.fmax(one, capital_for(year, income, target, np.inf)))

    def price(self, year: Year, retention: float, width: float) -> float:
        """By the reinsurer's loading (eq-own-price)."""
        ceded = year.sizes.area(retention + width) - year.sizes.area(retention)
        return float((1 + self.terms.reinsurer_loading) * year.rate * ceded)

    def outcome(
        self, year: Year, retention: float, width: float, price: float | None = None
    ) -> dict[str, float]:
        """A row of a table: the price, and the profit and the capitals that remain."""
        price = self.price(year, retention, width) if price is None else price
        net = year.net(retention, width)
        one, ever = np.inf, np.inf
        if price < np.inf:
            one, ever = self.capitals(net, self.premium - price)
        profit = self.premium - price - net.expected
        return {"price": price, "profit": profit, "one year": one, "for ever": ever}


@dataclass(frozen=True, eq=False)
class Layer:
    retention: float
    width: float
    price: float  # the quote, if there is one
    prices: tuple[float, float, float]  # by the loading: the estimate and its range
    profit: float
    one_year: Advice
    for_ever: Advice
    frontier: pd.DataFrame  # by retention


def examine(insurer: Insurer) -> Layer:
    """The reader's layer; or that with the greatest profit after the cost of a year's capital."""
    study, terms = insurer.study, insurer.terms
    rare = min(terms.target / 5 / insurer.claims_a_year, 0.1)
    width = terms.layer or two_digits(study.year.sizes.exceeded(rare))
    frontier = _frontier(insurer, width)
    worth = frontier["profit"] - terms.cost_of_capital * frontier["one year"].fillna(0)
    best = int(np.argmax(worth)) if (frontier["profit"] > 0).any() else -1
    retention = terms.retention or float(frontier.index[best])

    estimate, low, high = study.outlook.spread(lambda year: insurer.price(year, retention, width))
    burning = insurer.price(study.with_sizes(study.sizes.observed), retention, width)
    price = estimate if terms.quote is None else terms.quote
    net = study.outlook.net(retention, width)
    income = insurer.premium - price
    one_year, for_ever = (study.capital(net, income, terms.target, each) for each in (1, np.inf))
    prices = estimate, min(low, burning), max(high, burning)
    profit = income - net.estimate.expected
    return Layer(retention, width, price, prices, profit, one_year, for_ever, frontier)


def _frontier(insurer: Insurer, width: float) -> pd.DataFrame:
    """From the median claim up; only the retentions that leave a profit, if any does."""
    year, target = insurer.study.year, insurer.terms.target
    highest = year.sizes.exceeded(min(4 * target / insurer.claims_a_year, 0.05))
    spaced = np.geomspace(year.sizes.exceeded(0.5), highest, RETENTIONS + 1)[:-1]
    rounded = sorted({two_digits(each) for each in spaced})
    paying = [
        each
        for each in rounded
        if insurer.premium - insurer.price(year, each, width) > year.net(each, width).expected
    ]
    rows = {}
    for retention in paying or rounded[-2:]:
        income = insurer.premium - insurer.price(year, retention, np.inf)
        net = year.net(retention, np.inf)
        rows[retention] = insurer.outcome(year, retention, width) | {
            "profit, unlimited": income - net.expected,
            "for ever, unlimited": capital_for(net, income, target, np.inf),
        }
    return pd.DataFrame(rows).T.rename_axis("Retention")


def gain(insurer: Insurer, layer: Layer, gross: Advice) -> float:
    """A year's cost of the capital that the layer saves, less the profit that it takes."""
    lost = insurer.premium - insurer.study.year.expected - layer.profit
    return insurer.terms.cost_of_capital * (gross.estimate - layer.one_year.estimate) - lost


def objection(insurer: Insurer, layer: Layer, gross: Advice) -> tuple[str, bool]:
    """Why the layer is not recommended, if it is not; and whether that is advice against it."""
    if not insurer.study.counts.timed:
        return "we cannot weigh a year's price against the capital", False
    if gross.refusal:
        return "the capital that it would save is not known", False
    if layer.profit <= 0:
        return "no profit would remain", False
    if layer.one_year.refusal:
        return "the capital that it would leave is not known", False
    if gain(insurer, layer, gross) <= 0:
        cost = f"{100 * insurer.terms.cost_of_capital:g}%"
        return f"the capital saved, at {cost} a year, is worth less than the profit lost", True
    cheap = layer.price < layer.prices[0] / (1 + insurer.terms.reinsurer_loading)
    if layer.one_year.estimate > (1 - LEAST_SAVING) * gross.estimate and not cheap:
        return f"it would save less than {LEAST_SAVING:.0%} of the capital", True
    largest = insurer.study.footing.losses.amount.max()
    if not insurer.terms.retention and layer.retention >= largest:
        return "the best layer lies above every loss in the file", False
    return "", False
