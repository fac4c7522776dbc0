"""The finding's figures and words."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import ruinlib as rl
from ruinlib._fitting.words import between, money


@pytest.fixture(scope="module")
def danish(fires):
    return rl.fit_claims(fires)


@pytest.fixture(scope="module")
def finding(danish):
    return danish.finding(capital=600, horizon=3)


@pytest.fixture
def light(fit):
    losses = np.random.default_rng(1).gamma(2, 5e8, 1200).round()
    return fit({"Year": np.repeat(np.arange(2019, 2025), 200), "Loss": losses}, resamples=20)


def test_the_danish_capitals_meet_their_target_in_the_librarys_own_models(danish, finding):
    results = finding.results
    mean = danish.counts.mean()
    variance = (danish.counts.var() - mean) / mean**2
    scores = np.arange(-3, 4.1, 0.5)
    factors = stats.gamma(1 / variance, scale=variance).ppf(special.ndtr(scores))
    gross = rl.CramerLundberg(danish.claims, mean, results["premium"])
    net = gross.with_reinsurance(
        rl.ExcessOfLoss(results["treaty_retention"], results["layer"]), 0.3
    )
    assert danish.price_variation == 0
    assert results["treaty_price"] == pytest.approx(gross.premium - net.premium, rel=1e-3)
    for model, side in [(gross, "gross"), (net, "net")]:
        capital = results[f"{side}_capital_one_year"]
        years = [rl.CramerLundberg(model.claims, mean * z, model.premium) for z in factors]
        ruin = [float(year.ruin_probability(capital, 1, rtol=1e-2)) for year in years]
        assert special.softmax(-(scores**2) / 2) @ ruin == pytest.approx(0.005, rel=0.03)


def test_the_danish_range_holds_every_level_and_every_plausible_law(finding):
    assert "ξ runs from 0.41 to 0.73" in finding.text
    tables = finding.tables
    capitals = pd.concat([tables["levels"], tables["laws"].drop("observed")])["one year"]
    results = finding.results
    assert results["gross_capital_one_year_low"] < capitals.min()
    assert results["gross_capital_one_year_high"] >= capitals.max()
    assert results["advised_capital_one_year"] == results["gross_capital_one_year"]
    assert "advised_capital_for_ever" not in results


def test_a_layer_that_cost_more_in_the_files_own_years_says_so(fires, finding):
    losses = fires.losses.ravel()
    paid = np.clip(losses - finding.results["treaty_retention"], 0, finding.results["layer"])
    asked = re.search(r"own losses, a reinsurer would ask ([\d.]+)\.", finding.text)[1]
    assert float(asked) == pytest.approx(1.3 * paid.sum() / 11, rel=0.02)


def test_only_the_finding_sets_its_figures_in_bold(danish, finding):
    assert "**221**" in finding.text
    assert "is 221," in danish.notes["counts"]


def test_the_readers_capital_and_horizon(danish, finding):
    results = finding.results
    assert results["gross_capital_one_year"] < results["gross_capital_horizon"]
    assert results["gross_capital_horizon"] < results["gross_capital_for_ever"]
    assert (
        results["ruin_at_capital_low"]
        < results["ruin_at_capital"]
        < results["ruin_at_capital_high"]
    )
    needed = danish.required_capital(results["premium"], results["ruin_at_capital"], horizon=3)
    assert needed.estimate == pytest.approx(600, rel=0.01)
    assert "**With your capital of 600**, ruin within 3 years" in finding.text
    assert len(finding.text) < 2600  # a screen


def test_a_probability_of_ruin_is_not_signed_if_its_range_says_nothing(fit):
    """One year cannot rule out uneven ones, which would be far more dangerous."""
    losses = np.random.default_rng(1).gamma(2, 500, 600).round(2)
    fitted = fit({"Loss": losses}, years=1, resamples=20)
    finding = fitted.finding(capital=40_000)
    assert "ruin_at_capital" not in finding.results
    assert "ruin within one year: no figure, as the fit gives" in finding.text
    assert fitted.finding(capital=1e6).results["ruin_at_capital_high"] < 0.005


def test_a_layer_that_no_loss_has_reached_is_not_recommended(fit):
    rng = np.random.default_rng(1)
    limits = rng.choice([20_000, 1e6], 400, p=[0.97, 0.03])
    paid = np.minimum(stats.lomax(1.2, scale=2500).rvs(400, rng), 20_000).round()
    fitted = fit({"Loss": paid, "Limit": limits}, limit_column="Limit", years=1, resamples=20)
    finding = fitted.finding()
    assert "the best layer lies above every loss" in finding.text
    assert "advised_retention" not in finding.results


def test_a_cheap_quote_is_a_fact(danish):
    finding = danish.finding(premium=1000, expenses=0.1, retention=50, layer=np.inf, quote=1)
    assert (finding.results["premium"], finding.results["treaty_price"]) == (900, 1)
    assert "Your treaty pays for itself" in finding.text
    assert "Your quote is **1**" in finding.text


def test_a_reinsurers_loading_below_the_gross_one_and_money_in_words(light):
    finding = light.finding(loading=0.55, expenses=0.28, reinsurer_loading=0.25)
    assert finding.results["premium"] == pytest.approx(1.116 * 200 * light.claims.mean(), rel=0.01)
    assert re.search(r"taken to be 2\d\d billion a year", finding.text)
    assert "×10" not in finding.text


def test_a_gain_of_nothing_is_not_recommended(light):
    finding = light.finding(reinsurer_loading=0, retention=2e10, layer=1e10)
    assert "advised_retention" not in finding.results
    assert "We cannot recommend yours" in finding.text
    assert not re.search(r"from (.+?) to \1\.", finding.text)


def test_a_small_growing_book_gets_no_figure(fit):
    losses = np.random.default_rng(2).gamma(2, 500, 18).round(2)
    fitted = fit({"Year": np.repeat([2020, 2021, 2022, 2023], [1, 2, 6, 9]), "Loss": losses})
    finding = fitted.finding(capital=1e4)
    assert "rests on only 12 losses" in finding.text
    assert "To have your own priced" not in finding.text  # after a veto, none is
    assert not [name for name in finding.results if name.startswith(("advised", "ruin_at"))]


def test_the_unit_of_money_does_not_matter(fires, danish):
    in_kroner = rl.fit_claims(replace(fires, losses=1e6 * fires.losses)).required_capital(830e6)
    in_millions = danish.required_capital(830)
    for name in ("estimate", "low", "high"):
        assert getattr(in_kroner, name) == pytest.approx(1e6 * getattr(in_millions, name), rel=0.01)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"expenses": 15}, "expenses"),
        ({"layer": 0}, "layer"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"capital": -1}, "capital"),
        ({"premium": 0}, "premium"),
        ({"quote": 10, "retention": 50}, "quote needs the retention and the layer"),
    ],
)
def test_bad_terms_are_refused(danish, terms, message):
    with pytest.raises(ValueError, match=message):
        danish.finding(**terms)


def test_money_as_people_write_it():
    amounts = [567.2, 386_123, 999_999, 1.237e6, 2.33e11, -4.2e6, np.inf]
    words = ["567", "386,000", "1.00 million", "1.24 million", "233 billion", "−4.20 million", "∞"]
    assert [money(x) for x in amounts] == words
    assert between(215.3, 1_978_000) == "210 to 2.0 million"
