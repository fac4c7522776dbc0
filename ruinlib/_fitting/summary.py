"""A study as words, tables and headline results, before any premium is known."""

import pandas as pd

from ruinlib._fitting.counts import yearly_table
from ruinlib._fitting.study import Study
from ruinlib._fitting.words import between, money

STEPS = ("rows", "footing", "counts", "prices", "sizes", "back-test")


def rate_in_words(study: Study, bold: bool = False) -> str:
    counts = study.counts
    if not counts.timed:
        return "unknown"
    interval = f" (90% interval {between(*counts.interval)})" if counts.error else ""
    if study.remarks.texts("veto", "rows", "counts"):
        return f"{money(counts.rate)}, {counts.basis}, which is a working figure and no forecast"
    rate = f"**{money(counts.rate)}**" if bold else money(counts.rate)
    return f"{rate}, {counts.basis}{interval}"


def notes(study: Study) -> dict[str, str]:
    texts = {
        step: [
            f"**{each.text}**" if each.weight == "veto" else each.text
            for each in study.remarks.made
            if each.topic == step
        ]
        for step in STEPS
    }
    texts["counts"].append(f"Next year's number of claims is {rate_in_words(study)}.")
    texts["sizes"].insert(0, f"We go on with {study.sizes.in_words}.")
    return {step: "\n\n".join(paragraphs) for step, paragraphs in texts.items()}


def tables(study: Study) -> dict[str, pd.DataFrame]:
    losses = study.footing.losses
    columns = {"loss": losses.amount, "floor": losses.floor, "capped": losses.capped}
    return {
        "losses": study.rows[["date", "line"]].assign(**columns),
        "counts": yearly_table(study.footing, study.period, study.counts),
        "laws": study.sizes.laws_table(),
        "levels": study.sizes.levels_table(),
        "back-test": study.back_test.copy(),
    }


def results(study: Study) -> dict[str, float]:
    counts = study.counts
    found = {
        "losses": len(study.rows),
        "mean_loss": study.footing.losses.amount.mean(),
        "losses_at_limit": study.footing.at_limit,
        "tail_shape": study.sizes.leading.chosen.shape,
        **counts.results,
    }
    if study.period.span:
        found["claims_a_year"] = len(study.rows) / study.period.span
    if counts.timed:
        found["claims_next_year"] = counts.rate
        found["claims_next_year_low"], found["claims_next_year_high"] = counts.interval
    return found
