"""Portfolios whose truth is known. An honest range misses now and then, so the seeds are fixed;
`make bench PARTS=coverage` counts the misses over many."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ruinlib as rl
from benchmarks.made_up import PORTFOLIOS

HEAVY = stats.lomax(3, scale=10_000)
SEED = 2


def years_of(counts):
    return np.repeat(2011 + np.arange(len(counts)), counts)


def assert_useful(fitted, premium, truth):
    advice = fitted.required_capital(premium)
    assert not advice.refusal
    assert advice.low <= truth <= advice.high < 12 * advice.low


def assert_holds(fitted, law, rate):
    premium = 1.2 * rate * law.mean()
    truth = rl.CramerLundberg(law, rate, premium).required_capital(0.005, 1, rtol=1e-2)
    assert fitted.counts.mean() == pytest.approx(rate, rel=0.07)
    assert fitted.claims.mean() == pytest.approx(law.mean(), rel=0.07)
    advice = fitted.required_capital(premium)
    assert advice.low <= truth <= advice.high


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("plain", {}),
        ("two lines", {"line_column": "Line"}),
        ("storms", {"event_column": "Event"}),
        ("payments", {"claim_column": "ClaimNo"}),
        ("growth that has stopped", {"first_year": 2018}),
    ],
)
def test_with_the_right_column_there_is_a_useful_range(fit, kind, options):
    portfolio = PORTFOLIOS[kind]
    assert_useful(fit(portfolio.file(SEED), **options), portfolio.premium, portfolio.capital)


@pytest.mark.parametrize(
    ("kind", "remedy"),
    [("storms", "`event_column`, such as `Event`"), ("payments", "in `ClaimNo`, so a row may be")],
)
def test_rows_that_are_not_independent_claims_are_a_veto(fit, kind, remedy):
    fitted = fit(PORTFOLIOS[kind].file(SEED), resamples=20)
    assert remedy in fitted.vetoes[0]
    assert fitted.required_capital(PORTFOLIOS[kind].premium).refusal


def test_two_lines_in_one_file_are_noticed_and_an_infinite_mean_is_not_signed(fit):
    fitted = fit(PORTFOLIOS["two lines"].file(1), resamples=20)
    assert any("by `Line`" in doubt for doubt in fitted.doubts)
    assert fitted.claims.mean() == np.inf
    finding = fitted.finding(premium=2.6e6)
    assert "The fitted mean claim is infinite" in finding.text
    assert not [name for name in finding.results if name.startswith("advised")]


def test_a_shared_price_level_is_measured_and_held_capital_for(fit):
    portfolio = PORTFOLIOS["a shared price level"]
    fitted = fit(portfolio.file(SEED))
    assert fitted.price_variation == pytest.approx(0.15, rel=0.4)  # two standard errors
    assert_useful(fitted, portfolio.premium, 1.24e6)  # by a simulation of its years


def test_limits_that_go_with_the_losses_do_not_shrink_the_mean(fit):
    portfolio = PORTFOLIOS["sums insured"]
    file = portfolio.file(SEED)
    fitted = fit(file, limit_column="Insured")
    assert fitted.claims.mean() == pytest.approx(file["Loss"].mean(), rel=0.1)
    assert fitted.claims.support()[1] == file["Insured"].max()
    assert_useful(fitted, portfolio.premium, portfolio.capital)


def test_no_figure_is_signed_while_limits_that_matter_lie_unused(fit):
    light, heavy = (PORTFOLIOS["sums insured"].file(seed) for seed in (2, 4))  # ξ of 0.1 and 0.75
    assert "`Insured` seems to hold" in fit(light).vetoes[0]
    assert not fit(light, find_limits=False).vetoes
    assert not fit(light.assign(Insured=2e7)).vetoes
    assert "`Insured` seems to hold" in fit(heavy.assign(Insured=2e7)).vetoes[0]


def test_growth_that_has_stopped_is_not_carried_on(fit):
    fitted = fit(PORTFOLIOS["growth that has stopped"].file(SEED))
    assert fitted.counts.mean() == pytest.approx(500, rel=0.05)
    assert fitted.counts.var() < 3 * fitted.counts.mean()
    assert not fitted.vetoes
    assert list(fitted.tables["back-test"].index) == list(range(2008, 2025))


def test_a_short_list_of_large_losses_gives_enough_of_them_to_the_tail(fit):
    portfolio = PORTFOLIOS["large losses only"]
    fitted = fit(portfolio.file(SEED))
    assert fitted.tables["levels"].losses[1] == 100
    assert_useful(fitted, portfolio.premium, portfolio.capital)
    assert "cover only losses above 1.2" in " ".join(fitted.doubts)
    results = fitted.finding(retention=3e6, layer=1e7, reinsurer_loading=0).results
    cost = 25 * -np.diff(rl.claim_law(portfolio.law).stop_loss([3e6, 13e6]))[0]
    assert results["treaty_price_low"] < cost < results["treaty_price_high"]


@pytest.mark.parametrize("size", [20_000, 75_000])
def test_very_many_losses_in_one_year(fit, size):
    law = stats.lomax(2.8, loc=25_000, scale=60_000)
    fitted = fit({"Loss": law.rvs(size, np.random.default_rng(1)).round(2)}, years=1, resamples=20)
    assert_holds(fitted, rl.claim_law(law), size)
    total = rl.Compound(fitted.counts, fitted.claims)
    assert total.ppf(0.5) == pytest.approx(total.mean(), rel=1e-3)
    finding = fitted.finding()
    assert f"On {size:,} losses" in finding.text
    assert finding.results["advised_capital_one_year"] > 0


def test_a_censored_portfolio(fit):
    rng = np.random.default_rng(11)
    years = years_of(rng.poisson(400, 8))
    limits = rng.choice([20_000, 200_000, np.inf], len(years), p=[0.7, 0.2, 0.1])
    paid = np.minimum(HEAVY.rvs(len(years), rng), limits).round(2)
    fitted = fit({"Year": years, "Loss": paid, "Limit": limits}, limit_column="Limit")
    assert fitted.tables["losses"].capped.sum() == np.sum(paid == limits)
    assert fitted.tables["laws"]["shape"]["Lomax"] == pytest.approx(3, rel=0.15)
    cut = [rl.claim_law(HEAVY).retained(rl.ExcessOfLoss(m)) for m in (20_000, 200_000)]
    assert_holds(fitted, rl.Mixture([*cut, HEAVY], [0.7, 0.2, 0.1]), 400)


@pytest.mark.parametrize("by", ["year", "row"])
def test_a_truncated_portfolio(fit, by):
    rng = np.random.default_rng(12)
    years = years_of(rng.poisson(600, 8))
    losses = HEAVY.rvs(len(years), rng).round(2)
    floors = np.maximum(1000 * (2017 - years), 1000)
    law, rate, options = rl.claim_law(HEAVY).above(1000), 600 * HEAVY.sf(1000), {}
    if by == "row":
        floors, shares = rng.choice([1000, 20_000], len(years)), HEAVY.sf([1000, 20_000])
        law = rl.Mixture([law, rl.claim_law(HEAVY).above(20_000)], shares / shares.sum())
        rate, options = 600 * shares.mean(), {"threshold_column": "Floor"}
    frame = pd.DataFrame({"Year": years, "Loss": losses, "Floor": floors})[losses > floors]
    fitted = fit(frame, **options)
    assert not fitted.vetoes
    assert_holds(fitted, law, rate)


def test_a_deductible_is_taken_off_on_request(fit):
    rng = np.random.default_rng(16)
    years = years_of(rng.poisson(600, 8))
    columns = {"Year": years, "Loss": HEAVY.rvs(len(years), rng).round(2)}
    fitted = fit(columns, threshold=2000, subtract_threshold=True)
    assert_holds(fitted, rl.claim_law("lomax(3, scale=12000)"), 600 * HEAVY.sf(2000))


def test_inflation_is_a_veto_until_it_is_given(fit):
    rng = np.random.default_rng(13)
    years = years_of(rng.poisson(600, 10))
    losses = (HEAVY.rvs(len(years), rng) * 1.08 ** (years - 2021.0)).round(2)
    frame = pd.DataFrame({"Year": years, "Loss": losses})[losses > 2000]
    assert "Give `inflation`" in fit(frame).vetoes[0]
    fitted = fit(frame, inflation=0.08, threshold=2000)
    assert not fitted.vetoes
    assert_holds(fitted, rl.claim_law(HEAVY).above(2160), 600 * HEAVY.sf(2160))


def test_a_growing_portfolio(fit):
    rng = np.random.default_rng(14)
    years = years_of(rng.poisson(100 * 1.2 ** np.arange(8)))
    fitted = fit({"Year": years, "Loss": rng.exponential(5000, len(years)).round(2)})
    rate = 100 * 1.2**8
    assert_holds(fitted, rl.claim_law("expon(scale=5000)"), rate)
    ever = fitted.required_capital(1.25 * rate * 5000, horizon=np.inf)
    assert ever.low < 5000 * 5 * -np.log(0.005 * 1.25) < ever.high


def test_an_over_dispersed_portfolio(fit):
    rng = np.random.default_rng(15)
    counts = rng.poisson(rng.gamma(25, 200 / 25, 25))
    losses = rng.exponential(5000, counts.sum()).round(2)
    advice = fit({"Year": years_of(counts) - 15, "Loss": losses}).required_capital(1.2e6)
    year_end = rl.Compound(stats.nbinom(25, 1 / 9), "expon(scale=5000)").ppf(0.995) - 1.2e6
    assert advice.low < year_end < advice.high


def test_an_unlucky_file_of_sums_insured_is_also_rated_by_its_exposure(fit):
    """Every law that is cut only at the highest limit asks for twice the truth."""
    portfolio = PORTFOLIOS["sums insured"]
    assert_useful(
        fit(portfolio.file(13), limit_column="Insured"), portfolio.premium, portfolio.capital
    )


def test_events_get_a_pure_power_unless_they_refute_it(fit):
    def shapes(portfolio):
        tables = fit(portfolio.file(4), event_column="Event").tables
        events = tables["losses"].query("line == 'events'").loss
        level, shape = tables["levels"].loc[1, ["level", "shape"]]
        return shape, np.log(events[events > level] / level).mean()  # Hill's estimate

    ours, hills = shapes(PORTFOLIOS["storms"])
    assert ours == pytest.approx(hills)
    ours, hills = shapes(
        replace(PORTFOLIOS["storms"], claims_in_storm=lambda u: (2 + 99 * u).astype(int))
    )
    assert ours < 0 < hills


def test_a_long_file_gets_a_high_level_and_so_no_bias_from_its_body(fit):
    portfolio = replace(PORTFOLIOS["20,000 claims a year"], years=5)
    fitted = fit(portfolio.file(SEED).assign(Date=lambda rows: rows["Date"].dt.year))
    assert fitted.tables["levels"].losses[1] == 500
    assert_useful(fitted, portfolio.premium, 587_000)  # by a simulation of its years


def test_a_lower_level_that_the_larger_losses_refute_does_not_widen_the_range(fit):
    portfolio = PORTFOLIOS["two lines, unnamed"]
    fitted = fit(portfolio.file(SEED))
    assert fitted.tables["levels"]["shape"].max() > 0.75  # which would ask for many times as much
    assert_useful(fitted, portfolio.premium, portfolio.capital)
