"""Each chapter under plain papermill, with parameters as its command line would pass them."""

import pytest
from chapter_runs import run_chapter

from ruinlib._runner import chapters

# (chapter, parameters, what its output must then say)
MILLIONS = {"claims": "lomax(1.8, scale=2e6)", "intensity": 50}
OBSERVED = {"claims": "[0.5, 1.2, 0.3, 7.5, 2.2]", "intensity": 3}
RUNS = [
    (
        "aggregate-claims",
        {"counts": "nbinom(50, 0.01)", "claims": "lomax(1.8, scale=2e6)", "level": 0.99},
        ["With probability 99% it costs at most", "The variance is infinite"],
    ),
    (
        "processes",
        {**MILLIONS, "drift": 0.1, "volatility": 0.2, "seed": 5},
        ["price of volatility"],
    ),
    ("classical", {**MILLIONS, "capital": "3e7"}, ["heavy-tailed", "ten times the grid points"]),
    ("classical", {**OBSERVED, "premium": 5}, ["ruin is certain", "both bounds are 1"]),
    (
        "classical",
        {**OBSERVED, "capital": 0, "target": "1e-4"},
        ["ultimate ruin is 0.833.", "For 0.01%"],
    ),
    ("heavy-tails", {**MILLIONS, "target": 0.01}, ["For 1%, your insurer needs"]),
    ("heavy-tails", {**OBSERVED, "loading": -0.1}, ["ruin is certain at every capital"]),
    ("finite-horizon", {**MILLIONS, "capital": "5e7", "horizon": 2}, ["within 2 years"]),
    (
        "finite-horizon",
        {**OBSERVED, "loading": -0.1},
        ["no capital is enough against ultimate ruin"],
    ),
    (
        "discrete-time",
        {
            "claims": "lomax(1.5, scale=1e6)",
            "premiums": "[1.9e6, 1.5e6, 2.1e6]",
            "premium_transition": "[[0, 1, 0], [0.5, 0, 0.5], [0.2, 0.2, 0.6]]",
            "interest_rates": -0.02,
            "treaty": "excess of loss",
            "retention": "3e6",
            "limit": "2e7",
            "capital": "4e6",
            "horizon": 3,
            "target": "1e-3",
            "paths": "2e4",
        },
        ["expected loss", "within 3 periods", "The target is 0.1%", "rates is negative"],
    ),
    (
        "discrete-time",
        {"claims": "[0, 0, 3]", "premiums": 2, "interest_rates": 0, "retention": 1, "horizon": 2},
        ["| 0% | 0.1111 |"],
    ),
    (
        "discrete-bounds",
        {"claims": "lognorm(1)", "heavy_claims": "weibull_min(0.5)", "premiums": "[0.9, 0.8]"},
        ["heavy-tailed", "not known to have a power tail"],
    ),
    (
        "discrete-bounds",
        {
            "claims": "gamma(2, scale=5e5)",
            "heavy_claims": "lomax(3, scale=2e6)",
            "premiums": "[1.4e6, 1.1e6]",
            "treaty": "excess of loss",
            "retention": 2e6,
            "limit": 3e6,
            "horizon": 6,
        },
        ["$\\alpha$ = 3 and $A_{6}$", "the bound at least halves"],
    ),
    ("discrete-bounds", {"premiums": "[25, 24]"}, ["With premiums drawn afresh"]),
    ("investment", {**MILLIONS, "capital": "5e7"}, ["heavy-tailed", "silent on your insurer"]),
    ("investment", {**OBSERVED, "loading": -0.1, "drift": 0.05}, ["without it there is none"]),
    ("seasons", {**MILLIONS, "capital": "1e8", "pattern": "[3, 0]"}, ["nothing to compare"]),
    ("seasons", {**OBSERVED, "loading": -0.1}, ["ruin is certain from every month"]),
    (
        "simulation",
        {**MILLIONS, "loading": -0.1, "diffusion": "1e7", "capital": "1e8"},
        ["Of 100,000"],
    ),
    ("rare-events", {**MILLIONS, "capital": "1e15", "seed": 2}, ["conditional simulation"]),
    ("rare-events", {**OBSERVED, "loading": -0.1}, ["nothing to add"]),
    (
        "reinsurance",
        {**MILLIONS, "capital": "5e7"},
        ["The least capital is needed with excess of loss"],
    ),
    ("reinsurance", {**OBSERVED, "loading": -0.1}, ["ruin is certain whatever is chosen"]),
    (
        "dynamic-control",
        {**MILLIONS, "capital": "3e7", "limit": "1e7"},
        ["From a capital of 30,000,000"],
    ),
    ("dynamic-control", {**OBSERVED, "loading": -0.1}, ["needs the stock"]),
    (
        "several-risks",
        {
            "claims": "['lomax(2, scale=1e6)', 'gamma(2, scale=1e6)']",
            "capital": "2e7",
            "dependence": 0.3,
        },
        ["From your capital of 20,000,000"],
    ),
    ("several-risks", {"loading": -0.1}, ["ruin is certain under any treaties"]),
    ("own-claims", {"column": "profits", "loading": -0.1, "resamples": 20}, ["ruin is certain"]),
    ("deficit", {**OBSERVED, "loading": -0.1}, ["ruin is certain", "neither limit applies"]),
    (
        "dividends",
        {**OBSERVED, "loading": -0.1, "capital": 0, "barrier": 0},
        ["best barrier is **2.20**"],
    ),
    (
        "interest",
        {**OBSERVED, "loading": 0, "capital": 0, "fraction": 0},
        ["**0.896**", "holds no stock"],
    ),
    (
        "arrivals",
        {"loading": -0.1, "intensities": 2},
        ["renewal arrivals **ruin is certain**", "modulated arrivals **ruin is certain**"],
    ),
    ("ledger", {"papers": "[]"}, ["Left out of this run"]),
    (
        "policies",
        {"claims": OBSERVED["claims"], "deductible": 1, "inflation": 0},
        ["pays 1.580 per loss"],
    ),
    (
        "programmes",
        {
            "counts": "poisson(3)",
            "claims": OBSERVED["claims"],
            "retentions": "[2, 20]",
            "widths": "[5, inf]",
            "reinstatements": "[0, inf]",
            "simulated_years": "2e4",
        },
        ["5 xs 2; reinstatements: 0", "unlimited xs 20 paid in none of the simulated years"],
    ),
]


def test_every_chapter_has_a_run():
    assert {name for name, _, _ in RUNS} == {chapter.name for chapter in chapters.all_chapters()}


@pytest.mark.parametrize(("name", "parameters", "phrases"), RUNS)
def test_the_chapter_follows_its_parameters(name, parameters, phrases):
    _, text = run_chapter(name, **parameters)
    for phrase in phrases:
        assert phrase in text
