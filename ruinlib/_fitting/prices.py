"""A price level that the claims of a year share, seen in the yearly means of their logarithms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ruinlib._fitting.counts import draw_mean_square
from ruinlib._fitting.exposure import Period
from ruinlib._fitting.footing import Footing
from ruinlib._fitting.options import Options
from ruinlib._fitting.words import Remarks, chance

UNSEEN = 0.1  # the level's standard deviation, at most, in the range for a file that shows none
DRIFT = 0.05  # next year's prices may be this far above the file's average without a veto


@dataclass(frozen=True)
class Prices:
    """A one-way analysis of variance. Its mean squares are divided by the claims in a year."""

    between: float = 0.0
    within: float = 0.0
    years: int = 0
    found: bool = False  # whether the years differ at the 5% level

    @property
    def variance(self) -> float:
        """Of the logarithm of the year's level."""
        return self.between - self.within if self.found else 0.0

    def draw(self, rng: np.random.Generator) -> tuple[float, float]:
        """The mean level and the variance that might equally have given the file.

        If the years passed for alike, it is even odds that they are.
        """
        if not self.found and (not self.years or rng.random() < 0.5):
            return 1.0, 0.0
        variance = max(draw_mean_square(self.between, self.years - 1, rng) - self.within, 0)
        if not self.found:
            variance = min(variance, UNSEEN**2)
        return rng.lognormal(0, np.sqrt(variance / self.years)), variance


def price_level(footing: Footing, period: Period, options: Options, remarks: Remarks) -> Prices:
    logs = np.log(footing.losses.amount)
    for line in footing.lines:  # so that a change in the mix of lines is no change in prices
        if (chosen := line.members & footing.compared).any():
            logs[chosen] -= logs[chosen].mean()
    groups = pd.Series(logs[footing.compared]).groupby(period.year[footing.compared])
    sizes = groups.size().to_numpy()
    means = groups.mean()
    years = len(sizes)
    scatter = ((sizes - 1) * groups.var().fillna(0)).sum()
    if years < 2 or (period.covered or 0) <= 1.5 or not scatter:
        remarks.note("prices", "There are too few years to see whether their prices differ.")
        return Prices()

    within = scatter / (sizes.sum() - years)
    between = sizes @ means**2 / (years - 1)
    p = stats.f.sf(between / within, years - 1, sizes.sum() - years)
    typical = (sizes.sum() - sizes @ sizes / sizes.sum()) / (years - 1)
    prices = Prices(between / typical, within / typical, years, bool(p < 0.05))
    if prices.found:
        remarks.doubt(
            "prices",
            f"""A year's claims share a price level ({chance(p)}). The model allows for one that
            varies by {np.sqrt(prices.variance):.0%} from year to year.""",
        )
    else:
        remarks.note("prices", f"The years show no price level of their own ({chance(p)}).")

    time = means.index.to_numpy() - np.average(means.index, weights=sizes)
    slope = (sizes * time) @ means / (sizes @ time**2)
    explained = slope**2 * (sizes @ time**2)
    if stats.chi2.sf(explained / within, 1) < 0.01:
        left = max((between * (years - 1) - explained) / max(years - 2, 1), within)
        steady = years > 2 and stats.f.sf(explained / left, 1, years - 2) < 0.01
        text = f"""The typical loss {"rises" if slope > 0 else "falls"} by
            {abs(np.expm1(slope)):.1%} a year{" even after indexing" if options.inflation else ""},
            and no figure allows for that."""
        drift = slope * (time[-1] + period.ahead)
        if steady and drift > DRIFT:
            suggested = (1 + options.inflation) * np.exp(slope) - 1
            remarks.veto("prices", f"{text} Give `inflation`, of {suggested:.3f} or more.")
        elif steady or years < 6 or drift > DRIFT:
            remarks.doubt("prices", f"{text} Check `inflation`.")
    return prices
