"""Each past year's total, set against what the model says of such a year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from ruinlib._fitting.counts import Counts
from ruinlib._fitting.exposure import Period
from ruinlib._fitting.footing import Footing
from ruinlib._fitting.options import Options
from ruinlib._fitting.tables import Table
from ruinlib._fitting.words import Remarks, chance, money, two_digits
from ruinlib._fitting.year import Year

COLUMNS = ["total", "as if next year", "place", "low", "high"]
LEVEL = 0.005  # of each of the three tests: a high year, a low year, and too wide a scatter
BAND = (0.05, 0.95)
FEWEST_CLAIMS = 1  # expected in a year, or a part of one, that is tested


def back_test(footing: Footing, period: Period, counts: Counts, year: Year) -> pd.DataFrame:
    """A row for each year. One from before a change of trend is given its own count as its mean.

    A year's `place` is the probability of a total no larger, with that year's own expected number
    of claims. The total and the band from `low` to `high` are then brought to next year's volume.
    """
    sizes = year.sizes
    share = counts.seen
    above = np.where(sizes.middles > footing.common, np.minimum(sizes.tails / share, 1), 1)
    compared = Table(sizes.sizes, above, sizes.corners)
    largest = footing.losses.amount.max()
    # Next year's expected claims below the common threshold, which not every past year would show.
    small = year.rate * max(sizes.area(largest) - share * compared.area(largest), 0)

    means = np.append(counts.earlier, counts.past)
    calendar = period.calendar[: len(means)]  # none, if the years cannot be compared
    amounts = footing.losses.amount * footing.compared
    past = pd.DataFrame({"mean": means}, pd.Index(calendar, name="Year"))
    past["total"] = pd.Series(amounts).groupby(period.year).sum().reindex(calendar, fill_value=0)
    past = past[past["mean"] >= FEWEST_CLAIMS]
    rows = {}
    # Years of much the same volume share one law of the total.
    for _, alike in past.groupby(past["mean"].map(two_digits)):
        model = replace(year, sizes=compared, rate=float(alike["mean"].mean()))
        totals = alike["total"] * model.rate / alike["mean"]
        usual = model.rate * compared.area(largest)
        top = 2 * usual * (1 + np.sqrt(model.variance)) + 3 * compared.exceeded(0.02 / model.rate)
        grid = np.linspace(0, top, 600)
        places = 1 - model.total_above(np.append(totals, grid))
        band = np.interp(BAND, places[len(totals) :], grid)
        volume = year.rate * share / model.rate
        for key, total, place in zip(alike.index, totals, places, strict=False):
            as_if = small + volume * np.array([total, *band])
            rows[key] = alike.total[key], as_if[0], place, *as_if[1:]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="Year"), COLUMNS).sort_index()


def judge(years: pd.DataFrame, since: int, options: Options, remarks: Remarks) -> None:
    """The years before `since` have their own counts as means, so their scatter is not tested."""
    if len(years) < 2:
        remarks.note("back-test", "There are too few years to test the model against their totals.")
        return
    places = years["place"]
    # The reader who gives next year's count has answered for the years that had too few claims.
    lowest = BAND[0] if options.expected_claims else 1e-9
    scores = special.ndtri(places.loc[since:].clip(lowest, 1 - 1e-9))
    p_scatter = stats.chi2.sf(np.sum((scores - scores.mean()) ** 2), len(scores) - 1)
    inside = int(places.between(*BAND).sum())
    remarks.note(
        "back-test", f"{inside} of the {len(years)} years lie within the model's 90% band."
    )

    def seen(key: Any, rarity: float) -> str:
        odds = f"{money(1 / rarity, 2)} years" if rarity > 1e-6 else "over a million years"
        return f"""The claims of {key} would cost {money(years["as if next year"][key])} next
            year, which the model expects once in {odds}."""

    if len(years) * (1 - places.max()) < LEVEL:
        remarks.veto(
            "back-test",
            f"""{seen(places.idxmax(), 1 - places.max())} If they had one cause, give
            `event_column`; if the business has changed, `first_year`, `last_year` or
            `exposure`.""",
        )
    elif len(years) * places.min() < LEVEL and not options.expected_claims:
        remarks.veto(
            "back-test",
            f"""{seen(places.idxmin(), places.min())} If that year is incomplete, or unlike the
            next, give `first_year` or `last_year`.""",
        )
    elif p_scatter < LEVEL:
        remarks.veto(
            "back-test",
            f"""The yearly totals vary more than the model allows ({chance(p_scatter)}). If claims
            come together, give `event_column` or `claim_column`; if the business has changed,
            `inflation`, `exposure` or `first_year`.""",
        )
    elif p_scatter < 0.05:
        text = f"The yearly totals vary rather more than the model expects ({chance(p_scatter)})."
        remarks.doubt("back-test", text)
