"""The finding: one screen that says what the file supports, and what it does not."""

import numpy as np
import pandas as pd

from ruinlib._fitting import summary, treaty
from ruinlib._fitting.advice import Advice, Finding
from ruinlib._fitting.options import Terms
from ruinlib._fitting.study import RAREST, Study
from ruinlib._fitting.tables import Table
from ruinlib._fitting.treaty import Insurer, Layer
from ruinlib._fitting.words import between, listed, money, one_line, percent

Item = tuple[str, list[str]]  # a point of the finding, and the doubts under it
DEARER = 1.25  # times the estimate: another law's figure from here on is worth a remark


def finding_of(study: Study, terms: Terms) -> Finding:
    if terms.premium is not None and not study.counts.timed:
        raise ValueError(
            "premium is for a year, so it needs the number of claims a year; give date_column, "
            "years or expected_claims"
        )
    written = terms.premium or (1 + terms.loading) * study.year.rate * study.sizes.observed.mean
    insurer = Insurer(study, terms, (1 - terms.expenses) * written)
    horizons = {"one_year": 1, "horizon": terms.horizon, "for_ever": np.inf}
    gross = {
        name: study.capital(study.outlook, insurer.premium, terms.target, horizon)
        for name, horizon in horizons.items()
        if name != "horizon" or horizon > 1
    }
    ruin = None
    if terms.capital is not None:
        ruin = study.ruin(insurer.premium, terms.capital, terms.target, int(terms.horizon))
    layer = treaty.examine(insurer)
    tables = _tables(insurer, layer)
    doubts = study.remarks.texts
    rate = summary.rate_in_words(study, bold=True)
    items = [
        *_on_capital(insurer, gross, ruin, tables["laws"]),
        _on_treaty(insurer, layer, gross["one_year"], tables),
        (f"**Claims next year**: {rate}.", doubts("doubt", "counts")),
        (f"**Their size**: {study.sizes.in_words}.", doubts("doubt", "prices", "sizes")),
        (f"**The file.** {_on_back_test(study)}", doubts("doubt", "back-test", "footing", "rows")),
    ]
    lines = []
    for head, under in items:
        lines.append(f"- {one_line(head)}")
        if under:
            lines.append(f"  - {one_line(' '.join(under))}")
    text = "\n\n".join([*map(one_line, _lead(insurer)), "\n".join(lines)])
    return Finding(text, _results(insurer, gross, ruin, layer), tables)


def _per(study: Study) -> str:
    return "a year" if study.counts.timed else "a claim"


def _lead(insurer: Insurer) -> list[str]:
    study, terms = insurer.study, insurer.terms
    prices = ", not indexed for inflation"
    if study.options.inflation:
        prices = f" at the prices of {study.period.next_year}"
    source = (
        "your own figure" if terms.premium else f"observed claims plus {100 * terms.loading:g}%"
    )
    expenses = f"less {100 * terms.expenses:g}% for" if terms.expenses else "with no"
    paragraphs = [
        f"""**On {len(study.rows):,} losses, for a ruin probability of {100 * terms.target:g}%**, in
        the file's units{prices}. The premium is taken to be {money(insurer.premium)} {_per(study)}:
        {source}, {expenses} expenses."""
    ]
    if vetoes := study.remarks.texts("veto"):
        paragraphs.append("**The data cannot support a figure.** " + " ".join(vetoes))
    elif study.year.expected >= insurer.premium:
        _, low, high = study.outlook.spread(lambda year: year.expected)
        unsure = f"The file does not settle this: their range is {between(low, high)}."
        paragraphs.append(
            f"""**If the fitted tail is right, the premium does not cover the expected claims, which
            are {money(study.year.expected)} {_per(study)}. Review the premium before the capital or
            a treaty.** {unsure if low < insurer.premium else ""}"""
        )
    return paragraphs


def _in_words(advice: Advice) -> str:
    if advice.refusal:
        return f"no figure, as {advice.refusal}"
    return f"**{money(advice.estimate)}** (range {between(advice.low, advice.high)})"


def _on_capital(
    insurer: Insurer, gross: dict[str, Advice], ruin: Advice | None, laws: pd.DataFrame
) -> list[Item]:
    terms, first = insurer.terms, gross["one_year"]
    if insurer.study.remarks.texts("veto"):
        return [("**Capital**: no figure, for any horizon.", [])]
    higher = laws["one year"].drop("observed")
    higher = higher[higher > DEARER * first.estimate]
    under = []
    if len(higher) and not first.refusal:
        asked = listed(f"{money(amount)} ({name})" for name, amount in higher.items())
        under = [f"Other plausible laws ask for {asked}."]
    items = [(f"**Capital for one year**, without reinsurance: {_in_words(first)}.", under)]
    within = "one year"
    if "horizon" in gross:
        within = f"{terms.horizon:g} years"
        items.append(
            (f"**Capital for {within}**, each like the next: {_in_words(gross['horizon'])}.", [])
        )
    if ruin is not None:
        text = f"**{percent(ruin.estimate)}** (range {percent(ruin.low)} to {percent(ruin.high)})"
        if terms.horizon > 1:
            text += ", by a method that errs on the high side"
        if ruin.estimate <= RAREST:
            text = f"too small for a file to speak for (at most {percent(ruin.high)} in the range)"
        if ruin.refusal:
            text = f"no figure, as {ruin.refusal}"
        held = money(terms.capital or 0, None)
        items.append((f"**With your capital of {held}**, ruin within {within}: {text}.", []))
    ever = gross["for_ever"]
    under = []
    if not ever.refusal and not insurer.study.counts.timed:
        under = ["This assumes Poisson counts for all time. Uneven years would need more."]
    head = f"**Capital against ultimate ruin**, each year like the next: {_in_words(ever)}."
    items.append((head, under))
    return items


def _on_treaty(
    insurer: Insurer, layer: Layer, gross: Advice, tables: dict[str, pd.DataFrame]
) -> Item:
    study, terms = insurer.study, insurer.terms
    objection, against = treaty.objection(insurer, layer, gross)
    if objection and not terms.retention:
        if against:
            return f"**Treaty.** We recommend none, as {objection}.", []
        text = f"**Treaty.** We make no recommendation, for or against, as {objection}."
        if not study.remarks.texts("veto"):
            text += " To have your own priced, give `retention` and `layer`."
        return text, []
    width = money(layer.width, None) if layer.width < np.inf else "unlimited cover"
    cover = f"{width} in excess of {money(layer.retention, None)}"
    if study.remarks.texts("veto"):
        return f"**Treaty.** We cannot price yours, {cover}, for the same reason.", []

    estimate, low, high = layer.prices
    price = f"It costs **{money(estimate)}** {_per(study)} (range {between(low, high)})."
    if terms.quote is not None:
        price = f"""Your quote is **{money(layer.price, None)}**, where we would expect
            {money(estimate)} (range {between(low, high)})."""
    before = insurer.premium - study.year.expected
    if money(before) != money(layer.profit):
        price += f" It takes the expected profit from {money(before)} to {money(layer.profit)}."
    if objection:
        text = f"We cannot recommend yours, {cover}, as {objection}. {price}"
    else:
        # Each unit more on the price is a unit less profit, and about a unit more capital.
        room = min(treaty.gain(insurer, layer, gross) / (1 + terms.cost_of_capital), layer.profit)
        whose = "Your treaty pays for itself" if terms.retention else "We recommend excess of loss"
        text = f"""{whose}, **{cover}**. {price} If the fitted tail is right, it is worth buying at
            a quote of up to about {money(layer.price + room, 2)}."""
    return f"**Treaty.** {text}", _under_treaty(insurer, layer, tables)


def _under_treaty(insurer: Insurer, layer: Layer, tables: dict[str, pd.DataFrame]) -> list[str]:
    under = []
    if insurer.study.counts.timed:
        under.append(f"Capital with it, for one year: {_in_words(layer.one_year)}.")
    if not layer.for_ever.refusal:
        under.append(f"Against ultimate ruin: {_in_words(layer.for_ever)}.")
    if (burning := tables["laws"]["price"]["observed"]) > DEARER * layer.prices[0]:
        under.append(f"On the file's own losses, a reinsurer would ask {money(burning)}.")
    if layer.price > insurer.premium:
        under.append("It costs more than the whole premium.")
    elif insurer.terms.quote is None and layer.prices[2] - layer.price > layer.profit > 0:
        under.append("At the top of its range, the price would take the whole profit.")
    if layer.width == np.inf:
        under.append("Unlimited cover can seldom be bought.")
    elif layer.for_ever.estimate > 1.5 * tables["covers"]["for ever"]["unlimited"]:
        under.append("Claims can go through the top of the layer, which tells in the long run.")
    return under


def _on_back_test(study: Study) -> str:
    places = study.back_test["place"]
    if len(places) < 2:
        return "It has too few years to test the model against their totals."
    inside = places.between(0.05, 0.95).sum()
    return f"{inside} of its {len(places)} yearly totals lie within the model's 90% band."


def _tables(insurer: Insurer, layer: Layer) -> dict[str, pd.DataFrame]:
    study, sizes = insurer.study, insurer.study.sizes
    cover = layer.retention, layer.width

    def gross(table: Table) -> dict[str, float]:
        year = study.with_sizes(table)
        one, ever = insurer.capitals(year, insurer.premium)
        return {"one year": one, "for ever": ever}

    laws = {
        name: {"mean claim": table.mean, **gross(table)}
        | {"price": insurer.price(study.with_sizes(table), *cover)}
        for name, table in ({"observed": sizes.observed} | sizes.plausible).items()
    }
    levels = sizes.levels_table()[::2]
    figures = pd.DataFrame([gross(table) for table in sizes.by_level[::2]], levels.index)
    profit = insurer.premium - study.year.expected
    covers = {
        "none": {"price": 0.0, "profit": profit, **gross(sizes.estimate)},
        "the layer": {
            "price": layer.price,
            "profit": layer.profit,
            "one year": layer.one_year.estimate,
            "for ever": layer.for_ever.estimate,
        },
        "unlimited": insurer.outcome(study.year, layer.retention, np.inf),
    }
    return {
        "laws": pd.DataFrame(laws).T.rename_axis("Law"),
        "levels": levels.join(figures).drop_duplicates("level"),
        "retentions": layer.frontier,
        "covers": pd.DataFrame(covers).T.rename_axis("Cover"),
    }


def _results(
    insurer: Insurer, gross: dict[str, Advice], ruin: Advice | None, layer: Layer
) -> dict[str, float]:
    results = summary.results(insurer.study) | {
        "premium": insurer.premium,
        "layer": layer.width,
        "treaty_retention": layer.retention,
        "treaty_price": layer.price,
        "treaty_price_low": layer.prices[1],
        "treaty_price_high": layer.prices[2],
    }
    figures = {f"gross_capital_{name}": advice for name, advice in gross.items()}
    figures |= {"net_capital_one_year": layer.one_year, "net_capital_for_ever": layer.for_ever}
    if ruin is not None and not ruin.refusal:
        figures["ruin_at_capital"] = ruin
    for name, advice in figures.items():
        if not np.isnan(advice.estimate):
            results |= {
                name: advice.estimate,
                f"{name}_low": advice.low,
                f"{name}_high": advice.high,
            }
    for name, advice in gross.items():
        if not advice.refusal:
            results[f"advised_capital_{name}"] = advice.estimate
    if not treaty.objection(insurer, layer, gross["one_year"])[0]:
        results["advised_retention"] = layer.retention
    return {name: float(value) for name, value in results.items()}
