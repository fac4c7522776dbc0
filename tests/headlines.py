"""How far a chapter's headline result may move between two runs, or between two releases."""

import json
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("data/releases/*/record.json"))

# The library's default. Counts, formulas and seeded simulations are held to it too.
SIX_DIGITS = 1e-6
# What a page promises for a result that it computes with a solver of its own.
THREE_DIGITS = 1e-3
# Of `own-claims`: its capitals for one year, and the ends of its ranges.
_ONE_YEAR = ["advised_capital_one_year", "gross_capital_one_year", "net_capital_one_year"]
_RANGES = [
    f"{figure}_{end}"
    for figure in (
        "gross_capital_one_year",
        "gross_capital_for_ever",
        "net_capital_one_year",
        "net_capital_for_ever",
        "treaty_price",
    )
    for end in ("low", "high")
]
# The results for which a chapter asked for less, each with the `rtol` that it asked for.
ROUGHER = {
    "heavy-tails": {"required_capital": 1e-4},
    "finite-horizon": {
        "ruin_probability": 1e-5,
        "capital_for_ever": 1e-4,
        "required_capital": 1e-3,
    },
    "discrete-time": {"required_capital": 1e-4},
    "discrete-bounds": {"required_capital": 1e-3},
    "investment": {"required_capital": 1e-4},
    "seasons": {
        "ruin_probability_best_month": 1e-3,
        "ruin_probability_worst_month": 1e-3,
        "required_capital": 1e-3,
    },
    "simulation": {"ruin_probability": 1e-4},
    "reinsurance": {"required_capital": 1e-4},
    "dynamic-control": {
        "ruin_probability_quota_share": 1e-3,
        "ruin_probability_excess_of_loss": 1e-3,
        "ruin_probability_stock": 1e-3,
        "ruin_probability_stock_and_excess_of_loss": 1e-3,
    },
    "several-risks": {"ruin_probability": 5e-3, "ruin_probability_without_reinsurance": 5e-3},
    "own-claims": {
        "capital_for_ever": 1e-4,
        "capital_for_ever_pareto_tail": 1e-4,
        "capital_with_excess_of_loss": 1e-3,
        "capital_one_year": 1e-2,
        "capital_one_year_pareto_tail": 1e-2,
        # The search for ξ stopped at four digits in 0.2.0, and these follow it.
        "tail_shape": THREE_DIGITS,
        "treaty_price": THREE_DIGITS,
        "year_end_capital_poisson": THREE_DIGITS,
        "year_end_capital_negative_binomial": THREE_DIGITS,
        "net_year_end_capital_poisson": THREE_DIGITS,
        "net_year_end_capital_negative_binomial": THREE_DIGITS,
        "gross_capital_for_ever": 2e-3,
        "net_capital_for_ever": 2e-3,
        **dict.fromkeys(_ONE_YEAR + _RANGES, 1e-2),
    },
    "deficit": dict.fromkeys(
        ["discounted_ruin", "mean_deficit", "mean_time_of_ruin", "ruin_by_creeping"], THREE_DIGITS
    ),
    "dividends": dict.fromkeys(["dividends", "expected_life", "best_barrier"], THREE_DIGITS),
    "interest": dict.fromkeys(["ruin_probability", "ruin_probability_fraction"], THREE_DIGITS),
    "arrivals": dict.fromkeys(
        ["ruin_probability_renewal", "ruin_probability_modulated"], THREE_DIGITS
    ),
}
# Results that a release had wrong, by chapter, each with the reason. They are held to the stored
# outputs and to later releases only.
_FROM_A_GRID = {"capital_for_the_end_only": "22.500388 was a grid point; it is 22.500312"}
CORRECTED = {
    "0.1.0": {"finite-horizon": _FROM_A_GRID},
    "0.2.0": {"finite-horizon": _FROM_A_GRID},
}
CORRECTED["0.2.0"]["own-claims"] = {
    **dict.fromkeys(
        _ONE_YEAR,
        "it met the target for an uneven year and for an unlucky start apart, but not together",
    ),
    **dict.fromkeys(_RANGES, "the bootstrap stopped too low, and kept the tail's level fixed"),
    "year_end_capital_with_excess_of_loss": "the retention was moved onto a grid of steps of 1%",
}


def moved(chapter, old, new):
    """The headline results that are gone, or off by more than their accuracy, as (old, new)."""
    accuracy = ROUGHER.get(chapter, {})
    return {
        name: (value, new.get(name))
        for name, value in old.items()
        if new.get(name) != pytest.approx(value, rel=accuracy.get(name, SIX_DIGITS), abs=0)
    }


def promised(release, chapter):
    """The results that a release gave for the chapter's defaults, but for those it had wrong."""
    record = json.loads((release / "record.json").read_text("utf-8"))
    results = record["chapters"].get(chapter, {}).get("results", {})
    corrected = CORRECTED.get(release.name, {}).get(chapter, {})
    return {name: value for name, value in results.items() if name not in corrected}
