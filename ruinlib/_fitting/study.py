"""The steps of a fit in their order, and the range that the file leaves for a capital."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ruinlib._fitting import backtest
from ruinlib._fitting.advice import Advice
from ruinlib._fitting.capital import capital_for, within_years
from ruinlib._fitting.counts import Counts, count_claims
from ruinlib._fitting.exposure import Period, period_of, years_ahead
from ruinlib._fitting.footing import Footing, footing_of, less_deductibles, require_sample
from ruinlib._fitting.options import Options
from ruinlib._fitting.prices import Prices, price_level
from ruinlib._fitting.rows import date_unit, independent_claims, unused_limits
from ruinlib._fitting.sizes import Sizes
from ruinlib._fitting.tables import Table
from ruinlib._fitting.words import Remarks, between, money, percent
from ruinlib._fitting.year import Year
from ruinlib._reading.claims import Claims

BELOW = 0.03  # of the resamples lie below a range; a Pareto tail overstates a lognormal one
ABOVE = 0.05  # of them lie above it
CLOSE = 0.85  # a model whose rough figure is this near to a range's end may turn out to be the end
MOST_CONTENDERS = 2  # such models, which are computed in full
WIDEST = 8  # times the estimate: the top of a range that can be signed
WIDEST_RUIN = WIDEST**2  # the same for a probability, which goes as 1/capital² if ξ = 1/2
RAREST = 1e-8  # probability of ruin that a file can speak for
WILDEST_FOR_EVER = 0.2  # the yearly factors' standard deviation, for a diffusion to stand for them


@dataclass(frozen=True, eq=False)
class Outlook:
    """Next year as estimated, under each other choice of tail, and in each resample."""

    estimate: Year
    rivals: list[Year]
    resamples: list[Year]

    def net(self, retention: float, width: float) -> "Outlook":
        return Outlook(
            self.estimate.net(retention, width),
            [year.net(retention, width) for year in self.rivals],
            [year.net(retention, width) for year in self.resamples],
        )

    def spread(
        self, exact: Callable[[Year], float], rough: Callable[[Year], float] | None = None
    ) -> tuple[float, float, float]:
        """A figure's estimate, and the bulk of its resamples, stretched to hold its rivals.

        If the figure is dear, `rough` ranks the models, and only those at the ends get `exact`.
        """
        figures = {year: (rough or exact)(year) for year in (*self.rivals, *self.resamples)}
        ranked = sorted(self.resamples, key=figures.__getitem__)
        below = max(round(BELOW * len(ranked)), 1)
        above = max(round(ABOVE * len(ranked)), 1)
        lows = sorted([ranked[below - 1], *self.rivals], key=figures.__getitem__)
        highs = sorted([ranked[-above], *self.rivals], key=figures.__getitem__, reverse=True)
        lows = [x for x in lows[:MOST_CONTENDERS] if CLOSE * figures[x] <= figures[lows[0]]]
        highs = [x for x in highs[:MOST_CONTENDERS] if figures[x] >= CLOSE * figures[highs[0]]]
        found = [exact(year) for year in (self.estimate, *lows, *highs)]
        return found[0], min(found), max(found)


@dataclass(frozen=True, eq=False)
class Study:
    options: Options
    rows: pd.DataFrame
    period: Period
    footing: Footing
    counts: Counts
    prices: Prices
    sizes: Sizes
    year: Year
    back_test: pd.DataFrame
    remarks: Remarks

    @cached_property
    def outlook(self) -> Outlook:
        rng = np.random.default_rng(int(self.options.seed))
        resamples = []
        for _ in range(int(self.options.resamples)):
            rate, rate_variance = self.counts.draw(rng)
            # An error in the mean price level moves a year's total as one in the rate does.
            level, price_variance = self.prices.draw(rng)
            resamples.append(
                Year(self.sizes.draw(rng), rate * level, rate_variance, price_variance)
            )
        tables = [*self.sizes.rivals.values(), *self.sizes.tenable]
        return Outlook(self.year, [self.with_sizes(each) for each in tables], resamples)

    def with_sizes(self, sizes: Table) -> Year:
        """The same object for the same table, so that its capital is computed once."""
        return self._years.setdefault(sizes, replace(self.year, sizes=sizes))

    @cached_property
    def _years(self) -> dict[Table, Year]:
        return {self.year.sizes: self.year}

    def capital(self, outlook: Outlook, income: float, target: float, horizon: float) -> Advice:
        if horizon < np.inf and not self.counts.timed:
            return Advice(np.nan, np.nan, np.nan, "we do not know the number of claims a year")
        estimate, low, high = outlook.spread(
            lambda year: capital_for(year, income, target, horizon),
            lambda year: year.rough_capital(income, target, horizon),
        )
        if horizon > 1 and self.counts.timed:  # no approximation may put it below one year's
            first = self.capital(outlook, income, target, 1)
            estimate = max(estimate, first.estimate)
            low = max(low, first.low)
            high = max(high, first.high)
        if self.remarks.texts("veto"):
            refusal = "the file does not bear the model out"
        elif target < RAREST:
            refusal = "the target is far beyond what a file can speak for"
        elif estimate == np.inf:
            refusal = "no capital is enough under the fitted tail"
        elif high > max(WIDEST * estimate, income / 2):
            refusal = f"the fit gives {money(estimate)}, but the range is {between(low, high)}"
        elif horizon == np.inf and outlook.estimate.variance > WILDEST_FOR_EVER**2:
            refusal = "the years are too uneven for our approximation; give a `horizon`"
        else:
            refusal = ""
        return Advice(estimate, low, high, refusal)

    def ruin(self, income: float, capital: float, target: float, horizon: int) -> Advice:
        """The probability of ruin, which is given as `RAREST` if it is less."""
        if not self.counts.timed:
            return Advice(np.nan, np.nan, np.nan, "we do not know the number of claims a year")

        def rough(year: Year) -> float:
            least = year.sizes.sizes[1]
            return float(year.rough_ruin(income, np.array([max(capital, least)]), horizon)[0])

        def exact(year: Year) -> float:
            depth = float(np.clip(rough(year), RAREST, 0.01))
            found = within_years(year, income, depth, horizon).at(capital)
            if found < depth / 10 and depth > RAREST:
                found = within_years(year, income, RAREST, horizon).at(capital)
            return max(found, RAREST)

        estimate, low, high = self.outlook.spread(exact, rough)
        if self.remarks.texts("veto"):
            refusal = "the file does not bear the model out"
        elif high > max(WIDEST_RUIN * estimate, target):
            fitted = percent(estimate) if estimate > RAREST else "next to nothing"
            refusal = f"the fit gives {fitted}, but the range goes up to {percent(high)}"
        else:
            refusal = ""
        return Advice(estimate, low, high, refusal)


def study_of(claims: Claims, options: Options) -> Study:
    remarks = Remarks()
    rows = independent_claims(claims, options, remarks)
    require_sample(rows.amount.to_numpy(), "positive losses")
    if options.subtract_threshold:
        whole = period_of(rows.date, date_unit(claims), options, Remarks())
        rows = less_deductibles(rows, whole, options)
        require_sample(rows.amount.to_numpy(), "losses above their deductible")
    period = period_of(rows.date, date_unit(claims), options, remarks)
    if options.last_year is not None and period.covered:
        period = replace(period, ahead=years_ahead(claims, int(period.year.max())))
    footing = footing_of(rows, period, options, remarks)
    counts = count_claims(footing, period, options, remarks)
    prices = price_level(footing, period, options, remarks)
    sizes = Sizes(footing, period, options.tail_share, remarks)
    sizes.judge(unused_limits(claims, rows) if options.find_limits else {}, remarks)
    year = Year(sizes.estimate, counts.rate, counts.variance, prices.variance)
    years = backtest.back_test(footing, period, counts, year)
    backtest.judge(years, int(period.calendar[len(counts.earlier)]), options, remarks)
    return Study(options, rows, period, footing, counts, prices, sizes, year, years, remarks)
