"""What each step of a fit makes of a file, before any capital."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

import ruinlib as rl
from ruinlib._fitting.counts import chance_of_trend, regress


def years_of(counts):
    return np.repeat(2011 + np.arange(len(counts)), counts)


def by_year(counts, seed=1):
    years = years_of(counts)
    return pd.DataFrame({"Year": years, "Loss": gamma_losses(len(years), seed)})


def gamma_losses(size, seed=1):
    return np.random.default_rng(seed).gamma(2, 500, size).round(2)


def by_day(size, seed=1):
    days = np.sort(np.random.default_rng(seed).integers(5 * 365, size=size))
    return pd.DataFrame({"Date": np.datetime64("2020-01-01") + days, "Loss": gamma_losses(size)})


# Rows


def test_named_events_are_noticed_though_each_lasts_for_weeks(fit):
    frame = by_day(2000)
    frame["Event"] = np.where(
        frame.index % 400 < 60, "flood " + (frame.index // 400).astype(str), ""
    )
    assert any("share a name in `Event`" in veto for veto in fit(frame).vetoes)
    assert not fit(frame, event_column=False).vetoes


def test_undated_claims_are_not_dropped_in_silence_when_years_are_chosen(fit):
    frame = by_day(2000)
    frame.loc[::50, "Date"] = pd.NaT
    assert any("40 claims have no date" in doubt for doubt in fit(frame, first_year=2021).doubts)


def test_the_largest_loss_is_not_dropped_in_silence_when_years_are_chosen(fires):
    without = " ".join(rl.fit_claims(fires, first_year=1981).doubts)
    assert "of 263, is left out by the choice of years. The largest that we use is 152" in without
    assert "choice of years" not in " ".join(rl.fit_claims(fires, last_year=1989).doubts)


def test_one_deductible_is_not_taken_off_a_whole_event(fit):
    with pytest.raises(ValueError, match="subtract_threshold cannot go with event_column"):
        fit(by_day(500), event_column="Date", threshold=10, subtract_threshold=True)


def test_payments_are_summed_and_dated_by_the_first(fit):
    columns = {
        "Year": [2021, 2020, 2020, 2020, 2021, 2021, 2021, 2021],
        "Loss": [10, 20, 31, 42, 53, 64, 75, 86],
        "Ref": ["a", "a", "b", "", "", "c", "c", "d"],
    }
    claims = fit(columns, claim_column="ref").tables["losses"]
    assert list(claims.loss) == [30, 31, 42, 53, 139, 86]
    assert list(claims.date.dt.year) == [2020, 2020, 2020, 2021, 2021, 2021]


@pytest.mark.parametrize("heading", ["Claim no.", "Vahinko"])
def test_a_claim_number_is_known_by_its_heading_or_by_its_days(fit, heading):
    file = by_day(600).assign(**{heading: np.arange(600)})
    file = file.loc[file.index.repeat(1 + file.index % 2)]
    assert "`claim_column`" in fit(file).vetoes[0]
    assert not fit(file, claim_column=False).vetoes


def test_policy_numbers_and_a_second_date_are_no_claim_numbers(fit):
    file = by_day(2000).assign(Policy=np.random.default_rng(2).integers(800, size=2000))
    assert not fit(file.assign(Week=file["Date"].dt.strftime("wk %G %V %u"))).vetoes


def test_dates_can_stand_for_events_and_weekly_dates_are_no_storms(fit):
    file = by_day(500)
    assert not fit(file.assign(Date=file["Date"].dt.to_period("W").dt.start_time)).vetoes
    stormy = pd.concat([file, file[:80].assign(Date=file["Date"][250])])
    assert "on one day" in fit(stormy).vetoes[0]
    claims = fit(stormy, event_column="Date").tables["losses"]
    assert len(claims) == file["Date"].nunique()
    assert claims.loss.sum() == pytest.approx(stormy["Loss"].sum())


def test_an_events_name_may_come_again_in_another_year(fit):
    file = by_year([40, 40, 40]).assign(Event=np.tile(["hail"] * 5 + [""] * 35, 3))
    assert "`event_column`" in fit(file).vetoes[0]
    assert len(fit(file, event_column="Event").tables["losses"]) == 3 * 36


def test_open_claims_are_counted(fit):
    paid = gamma_losses(40)
    held = gamma_losses(40, 2) * (np.arange(40) > 29)
    fitted = fit({"Paid": paid, "Outstanding": held, "Loss": (paid + held).round(2)})
    assert "The file has 10, with" in " ".join(fitted.doubts)


# Years and counts


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        (range(2019, 2024), 8),
        ([2019] * 4, 32),
        ([f"2019-{month:02}" for month in (3, 6, 9, 12)], 32),
        ([f"{2020 + k // 12}-{1 + k % 12:02}-01" for k in range(36)], 96),
        ([1921, 2019, 2020, 2021], None),
        (["1921-01-01", *(f"2020-{month:02}-01" for month in range(1, 13))], None),
    ],
)
def test_claims_a_year_from_years_months_or_days(fit, periods, expected):
    periods = [periods[0], *np.repeat(periods, 8)]
    losses = np.append(-35, gamma_losses(len(periods) - 1, 3))
    fitted = fit({"Period": periods, "Loss": losses}, drop_negative=True)
    assert "left out for a negative amount" in fitted.notes["rows"]
    if expected is None:
        assert fitted.counts is None
        assert "do not trust them" in fitted.notes["counts"]
    else:
        assert fitted.counts.mean() == pytest.approx(expected, rel=1e-3)


def test_the_regression_is_that_of_statsmodels():
    counts, volume = np.array([3, 0, 9, 14, 11]), np.array([0.5, 1, 1, 2, 0.8])
    design = np.vander(np.arange(-4, 1), 2, increasing=True)
    theirs = GLM(counts, design, Poisson(), exposure=volume).fit()
    ours = regress(counts, volume, sloped=True)
    assert ours.parameters == pytest.approx(theirs.params)
    assert ours.covariance == pytest.approx(theirs.cov_params(), rel=1e-4)
    assert (ours.deviance, ours.scatter) == pytest.approx((theirs.deviance, theirs.pearson_chi2))


def drop_and_scatter(counts):
    """Of the Poisson regression on time, for each row of yearly counts, by Newton's method."""
    time = np.linspace(-1, 1, counts.shape[1])
    total, slope = counts.sum(axis=1, keepdims=True), np.zeros((len(counts), 1))
    for _ in range(20):
        means = total * special.softmax(slope * time, axis=1)
        variance = means @ time**2 - (means @ time) ** 2 / total[:, 0]
        slope[:, 0] += (counts - means) @ time / variance
    drop = 2 * np.sum(counts * np.log(means * len(time) / total), axis=1)
    return drop, np.sum((counts - means) ** 2 / means, axis=1)


def test_short_and_uneven_files_show_a_false_trend_no_more_often_than_stated():
    rng, alarms = np.random.default_rng(8), {}
    for years, mean in product([2, 3, 4, 5, 6], [30, 200, 2000]):
        free = years - 2
        critical = optimize.brentq(
            lambda drop, *rest: chance_of_trend(drop, 0, *rest) - 0.05, 1, 1e4, (free, mean), 1e-3
        )
        for spread in (0.05, 0.15, 0.3):
            counts = rng.poisson(rng.gamma(spread**-2, mean * spread**2, (5000, years)))
            drop, scatter = drop_and_scatter(counts)
            ratio = drop / np.maximum(scatter / free, 1) if free else drop
            alarms[years, mean, spread] = np.mean(ratio > critical)
    assert max(alarms.values()) < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 5000)
    # With many claims it is Fisher's test.
    assert chance_of_trend(500, 60, 2, 1e9) == pytest.approx(stats.f.sf(500 / 30, 1, 2), rel=1e-4)


def test_a_rise_that_may_be_chance_is_not_carried_on_but_is_remarked_on(fit):
    fitted = fit(by_year([100, 130, 170]))
    assert fitted.counts.mean() == pytest.approx(400 / 3)
    assert "its rate in the last year was about 170" in fitted.notes["counts"]


def test_a_trend_that_the_last_year_falls_short_of_is_not_carried_on(fit):
    fitted = fit(by_year([200, 240, 290, 345, 415, 500, 600, 600]))
    assert "the trend's value for the last year" in fitted.notes["counts"]


def test_exposure_explains_the_counts_and_sets_next_years(fit):
    fitted = fit(by_year([100, 300, 200, 50]), exposure=[1, 3, 2, 0.5, 4])
    assert (fitted.counts.mean(), fitted.counts.var()) == pytest.approx((400, 400))
    assert not fitted.vetoes


def test_a_book_that_has_just_collapsed_gets_no_capital(fit):
    file = by_year([100, 108, 95, 104, 99, 110, 92, 101, 97, 103, 1, 60], seed=6)
    assert "with 1 and 60 claims, do not fit the others" in fit(file).vetoes[0]
    assert not fit(file, expected_claims=100).vetoes
    assert fit(file, last_year=2020).counts.mean() == pytest.approx(100.9)


@pytest.mark.parametrize("stray", [[], [2099]])
def test_prices_go_to_the_year_after_the_file_though_its_last_years_are_left_out(fit, stray):
    years = np.append(years_of([50] * 5), stray).astype(int)
    file = pd.DataFrame({"Year": years, "Loss": gamma_losses(len(years)), "Limit": 10_000})
    fitted = fit(file, inflation=0.1, last_year=2013, limit_column="Limit")
    indexed = (file["Loss"] * 1.1 ** (2016 - years))[:150]
    assert list(fitted.tables["losses"].loss) == pytest.approx(list(indexed))
    assert fitted.claims.support()[1] == pytest.approx(10_000 * 1.1**3)
    assert "money of 2016" in fitted.notes["footing"]


# Thresholds and limits


@pytest.mark.parametrize("highest", [12_000, 100_000])
def test_a_pile_at_a_limit_is_censored_though_no_column_names_it(fit, highest):
    limits = np.where(np.arange(400) % 5, 12_000, highest)
    paid = np.minimum(np.random.default_rng(4).lognormal(7.7, 1, 400), limits).round(2)
    fitted = fit({"Loss": paid})
    assert fitted.tables["losses"].capped.sum() == np.sum(paid == 12_000) > 10
    assert "sit at exactly 12,000" in fitted.notes["footing"]
    assert fitted.tables["laws"]["shape"]["lognormal"] == pytest.approx(1, abs=0.08)
    assert not fit({"Loss": paid}, find_limits=False).tables["losses"].capped.any()


def test_a_fixed_fee_is_no_limit(fit):
    losses = np.sort(gamma_losses(1000))
    losses[420:600] = losses[600].round(-1) - 10
    assert not fit({"Loss": losses}).tables["losses"].capped.any()


def test_rounded_amounts_are_no_limit_and_a_quiet_year_has_no_threshold(fit):
    losses = 500 * np.ceil(np.random.default_rng(5).exponential(4, 903))
    fitted = fit({"Year": years_of([300, 300, 3, 300]), "Loss": losses})
    assert not fitted.tables["losses"].capped.any()
    assert "We take 500 as the reporting threshold" in fitted.notes["footing"]


def test_standard_reserves_on_open_claims_are_no_threshold(fit):
    paid = np.append(np.random.default_rng(7).exponential(800, 600).round(2), np.zeros(30))
    held = np.where(paid, 0, 850)
    columns = {"Year": years_of([300, 300, 30]), "Paid": paid, "Reserve": held, "Loss": paid + held}
    assert "as the reporting threshold" in fit(columns).notes["footing"]


def test_the_readers_threshold_is_not_overruled(fires):
    notes = rl.fit_claims(fires, threshold=1).notes["footing"]
    assert "We take 1.00 as the reporting threshold" in notes
    assert "one year has no loss below 1.45" in notes


def test_limits_stay_with_their_rows(fit):
    paid = [-5, 100, 0, 250, 300, 40, 55, 70, 900, 20, 35]
    limits = [300, 100, 250, 999, 300, 999, 999, 999, 1, 999, 999]
    fitted = fit({"Loss": paid, "Limit": limits}, limit_column="Limit", drop_negative=True)
    claims = fitted.tables["losses"]
    assert list(claims.loss[claims.capped]) == [100, 300]
    assert "exceeds its limit (1), we ignore" in fitted.notes["footing"]


# Sizes


def test_with_one_threshold_the_danish_weibull_is_free_of_its_bound(fires):
    laws = rl.fit_claims(fires, threshold=[1.0] * 11).tables["laws"]
    assert laws["shape"]["Weibull"] == pytest.approx(0.130, abs=1e-3)
    assert "bound" not in laws.verdict["Weibull"]
    assert laws.verdict["gamma"].startswith("sits on a bound")


def test_no_law_is_plausible_that_misses_one_giant_loss(fit):
    fitted = fit({"Loss": np.append(np.random.default_rng(3).lognormal(7, 0.8, 399), 250_000)})
    assert "all but impossible" in fitted.tables["laws"].verdict["lognormal"]
    assert "One loss, of 250,000" in fitted.notes["sizes"]


# The back-test


def test_the_places_of_a_true_model_are_even(fit):
    file = by_year(np.random.default_rng(3).poisson(60, 60)).assign(Year=lambda f: f.Year - 50)
    past = fit(file).tables["back-test"]
    assert stats.kstest(past.place, "uniform").pvalue > 0.05
    assert list(past.total) == pytest.approx(list(file.groupby("Year")["Loss"].sum()))
    inside = past["as if next year"].between(past.low, past.high)
    assert list(inside) == list(past.place.between(0.05, 0.95))


def test_a_year_that_only_its_total_gives_away_is_a_veto(fit):
    """Its claims are as many as ever, and their logarithms have the usual mean."""
    years = years_of([1000] * 8)
    losses = np.random.default_rng(4).lognormal(7, np.where(years == 2015, 1.1, 0.6))
    vetoes = fit({"Year": years, "Loss": losses.round(2)}).vetoes
    assert any(text.startswith("The claims of 2015 would cost") for text in vetoes)


def test_a_wild_year_from_before_a_change_of_trend_is_a_veto(fit):
    years = years_of([100, 200, 400, 800, 1000, 1010, 990, 1005, 995, 1000])
    losses = np.random.default_rng(4).lognormal(7, np.where(years == 2013, 1.2, 0.6))
    fitted = fit({"Year": years, "Loss": losses.round(2)})
    assert "One trend does not fit" in fitted.notes["counts"]
    assert any(text.startswith("The claims of 2013 would cost") for text in fitted.vetoes)


def test_a_year_with_too_few_large_claims_is_a_veto(fit):
    years = years_of([1000] * 8)
    losses = np.random.default_rng(4).lognormal(7, np.where(years == 2015, 0.3, 1))
    columns = {"Year": years, "Loss": losses.round(2)}
    (veto,) = fit(columns, threshold=0).vetoes
    assert veto.startswith("The claims of 2015 would cost")
    assert "If that year is incomplete" in veto
    assert not fit(columns, threshold=0, expected_claims=1000).vetoes


def test_totals_that_scatter_too_much_are_a_veto_though_no_one_year_is_extreme(fit):
    years = years_of([200] * 12)
    scores = special.ndtri((np.arange(200) + 0.5) / 200)
    losses = np.exp(7 + np.outer(np.tile([0.55, 1.0], 6), scores)).ravel()
    (veto,) = fit({"Year": years, "Loss": losses.round(2)}, threshold=0).vetoes
    assert veto.startswith("The yearly totals vary more than the model allows")


def test_a_fitted_mean_well_below_what_was_paid_is_a_veto(fit):
    """Most limits are less than their losses, and the few others cut next year's claims short."""
    losses = gamma_losses(1000)
    limits = np.where(losses > 1000, 900, 1000)
    fitted = fit({"Loss": losses, "Limit": limits}, limit_column="Limit")
    assert any("The fit misses a part of what was paid" in veto for veto in fitted.vetoes)


def test_a_mean_that_rests_largely_on_unseen_losses_is_a_veto(fit):
    losses = stats.lomax(1.1, scale=500).ppf((np.arange(1600) + 0.5) / 1600).round(2)
    fitted = fit({"Loss": losses})
    assert 1.5 < fitted.claims.mean() / losses.mean() < 2
    assert "rests on losses far larger than any seen" in fitted.vetoes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inflation": 0.03, "date_column": False}, "inflation, .* need dates"),
        ({"first_year": 2012, "date_column": False}, "first_year and last_year need dates"),
        ({"first_year": 2030}, "some of the years 2011 to 2013"),
        ({"first_year": 2013, "last_year": 2012}, "last_year must be a whole number from 2013"),
        ({"threshold": [1, 1]}, "one amount for each of the 3 years"),
        ({"threshold_column": "Deductible"}, "6 losses lie below their threshold"),
        ({"subtract_threshold": True}, "subtract_threshold needs threshold"),
        ({"exposure": [1, 1, 1]}, "exposure must have 4 amounts"),
        ({"exposure": [1, 0, 1, 1]}, "exposure must be a finite number above 0"),
        ({"line_column": "Class"}, r"line_column must be one of .*\['Deductible'\]"),
        ({"claim_column": True}, "claim_column must be a column's heading"),
        ({"tail_share": 5}, "tail_share"),
    ],
)
def test_what_cannot_be_done_is_refused(fit, options, message):
    columns = {"Year": years_of([4, 4, 4]), "Loss": 100 * np.arange(1, 13), "Deductible": 650}
    with pytest.raises(ValueError, match=message):
        fit(columns, **options)


def test_bare_losses_are_refused():
    with pytest.raises(ValueError, match="what read_claims returns"):
        rl.fit_claims([1, 2, 3])
