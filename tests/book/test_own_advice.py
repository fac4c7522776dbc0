"""The advice of `own-claims`, on files that once misled it and on portfolios with a known truth.

The chapter's cells run in this process, without its figures, exercises and fixed examples, which is
much quicker than a kernel. `test_own_claims.py` runs it whole.
"""

from itertools import product
from types import SimpleNamespace

import IPython.display
import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import ruinlib as rl
from ruinlib import page
from ruinlib._runner import chapters

CELLS = nbformat.read(chapters.find("own-claims").path, 4).cells
TARGET = 0.005


def is_needed(cell):
    """Code other than figures, and than the checks whose data are the same in every run."""
    fixed = "assert " in cell.source or "mcneil" in cell.source
    return cell.cell_type == "code" and "mystnb" not in cell.metadata and not fixed


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the chapter on a file with these columns, up to the section with the label `until`."""

    def run(columns=None, until="## Summary", **parameters):
        if columns is not None:
            pd.DataFrame(columns).to_csv(tmp_path / "claims.csv", index=False)
            parameters["claims_file"] = str(tmp_path / "claims.csv")
        texts, found, names = [], {}, {}

        def display(shown, metadata=None, display_id=None):
            place = len(texts)
            texts.append(shown.data)
            found.update({k: float(v) for k, v in (metadata or {}).get("ruinlib", {}).items()})
            return SimpleNamespace(update=lambda new: texts.__setitem__(place, new.data))

        monkeypatch.setattr(IPython.display, "display", display)
        monkeypatch.setattr("ruinlib._page.text.display", display)
        monkeypatch.setattr(page, "start", lambda _: None)
        for cell in CELLS:
            if cell.cell_type == "markdown" and until in cell.source:
                break
            if is_needed(cell):
                exec(cell.source, names)
                if "parameters" in cell.metadata.get("tags", []):
                    assert parameters.keys() <= names.keys()
                    names |= parameters
        return SimpleNamespace(finding=texts[0], text="\n".join(texts[1:]), names=names, **found)

    return run


def holds(result, name, truth):
    return getattr(result, f"{name}_low") <= truth <= getattr(result, f"{name}_high")


def true_capital(law, rate, premium, unrest=0.0):
    """For one year as the chapter defines it, by the library alone."""
    within = rl.CramerLundberg(law, rate, premium).required_capital(TARGET, horizon=1, rtol=1e-2)
    if not unrest:
        return within
    total = rl.Compound(stats.nbinom(1 / unrest, 1 / (1 + unrest * rate)), law)
    return max(within, optimize.brentq(lambda s: total.sf(s) - TARGET, 0, 50 * premium) - premium)


def years_of(counts):
    return np.repeat(2011 + np.arange(len(counts)), counts)


# The Danish fires


def test_the_danish_threshold_falls_and_the_best_treaty_needs_unlimited_cover(run):
    result = run(layer=250, resamples=20)
    assert "moves, from 1.45 in the first year to 1.00" in result.finding
    assert result.trend_p_value > 0.5
    assert result.dispersion == pytest.approx(4.93, abs=0.005)
    assert 2.8 < result.dispersion_adjusted < 3.3
    assert "The counts are not Poisson" in result.finding
    assert result.claims_next_year == pytest.approx(np.mean([207, 238, 226, 210, 235, 218]), 0.02)

    assert result.capital_with_excess_of_loss == pytest.approx(44.75, rel=1e-3)
    assert result.capital_with_layer == pytest.approx(6690, rel=1e-3)
    assert result.year_end_capital_with_excess_of_loss > 2 * 44.75
    assert "44.8" not in result.finding
    assert "with the layer, and" in result.text
    assert not hasattr(result, "advised_capital_for_ever")
    assert result.net_year_end_capital_negative_binomial > result.net_year_end_capital_poisson

    # The page's two transforms, against the library.
    names = result.names
    rate, premium, unrest, law = (names[x] for x in ("rate", "premium", "unrest", "gross"))
    assert names["value_at_risk"](law, rate, unrest) - premium == pytest.approx(
        result.year_end_capital_negative_binomial, rel=2e-3
    )
    model = rl.CramerLundberg(
        names["for_library"](law), rate, premium, unrest**0.5 * rate * law[-1]
    )
    assert result.gross_capital_for_ever == pytest.approx(
        model.required_capital(TARGET, rtol=1e-3), rel=3e-3
    )
    treaty = rl.ExcessOfLoss(result.treaty_retention, 250)
    net = model.with_reinsurance(treaty, 0.3)
    assert result.treaty_price == pytest.approx(premium - net.premium, rel=1e-3)
    assert result.net_capital_one_year == pytest.approx(
        true_capital(net.claims, rate, net.premium, unrest), rel=0.01
    )


def test_with_one_threshold_the_danish_weibull_is_free_of_its_bound(run):
    result = run(threshold=[1.0] * 11, until="(own-capital)=")
    law, _, stuck = result.names["fits"]["Weibull"]
    assert (round(law.args[0], 3), stuck) == (0.130, False)
    assert result.names["flaws"]["gamma"].startswith("sits on a bound")
    assert result.trend_p_value < 0.05  # the trend that the falling threshold feigns
    # McNeil (1997), table 1.
    shapes = [result.names["fit_tail"](result.names["book"], level=z)[1] for z in (10, 20)]
    assert shapes == pytest.approx([0.497, 0.684], abs=5e-4)


# Files that once gave unsafe advice


def test_a_very_heavy_tail_is_not_priced_on_the_observed_losses_unannounced(run):
    losses = stats.lomax(0.93, scale=1000).ppf((np.arange(200) + 0.5) / 200)
    result = run({"Loss": losses.round(2)}, years=1, resamples=20)
    assert result.finding.startswith("**If the fitted tail is right, the premium does not cover")
    assert "We make no recommendation, for or against" in result.finding
    assert result.text.index("a kinder law") < result.text.index("*The classical model, with the")
    fair = 1.3 * 200 * result.names["with_tail"].stop_loss(result.retention)
    assert fair > result.premium
    assert f"it costs {page.number(fair)}, more than" in result.finding.partition("\n")[0]
    assert not [name for name in vars(result) if name.startswith("advised")]


@pytest.mark.parametrize(
    ("headings", "column", "phrase"),
    [
        (["Paid", "Outstanding"], "Incurred", "are stages of one claim"),
        (["Paid", "Outstanding"], ["Paid", "Outstanding"], "are stages of one claim"),
        (["Maksettu", "Varaus"], "Incurred", "may be two stages of one claim"),
    ],
)
def test_paid_and_outstanding_are_not_two_risks(run, headings, column, phrase):
    rng = np.random.default_rng(1)
    paid, held = rng.gamma(2, 500, 40).round(), rng.gamma(2, 500, 40).round() * (np.arange(40) > 29)
    columns = {headings[0]: paid, headings[1]: held, "Incurred": paid + held}
    result = run(columns, column=column, resamples=20)
    assert phrase in result.text
    assert "Retentions with" not in result.text
    assert "Open claims are not developed" in result.finding
    assert ("10 claims are still open" in result.finding) == (headings[0] == "Paid")


def test_a_small_growing_book(run):
    counts = [2, 3, 15, 20]
    days = [
        f"{pd.Timestamp(2020 + t, 1, 1) + pd.Timedelta(days=365 * (k + 0.5) // count):%F}"
        for t, count in enumerate(counts)
        for k in range(count)
    ]
    losses = np.random.default_rng(2).gamma(2, 500, 40).round(2)
    result = run({"Date": days, "Loss": losses}, resamples=20)
    assert "the last years have 2, 3, 15 and 20" in result.finding
    assert result.trend_p_value < 0.01
    assert result.dispersion == pytest.approx(np.var(counts, ddof=1) / 10)
    assert result.claims_next_year > 20
    assert "the data cannot support a figure" in result.finding
    assert not [name for name in vars(result) if name.startswith("advised")]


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


def test_short_and_uneven_files_show_a_false_trend_no_more_often_than_stated(run):
    columns = {"Year": years_of([4, 4, 4]), "Loss": 100 * np.arange(1, 13)}
    chance = run(columns, until="Harbour's years are uneven").names["chance_of_trend"]
    rng, alarms = np.random.default_rng(8), {}
    for years, mean in product([2, 3, 4, 5, 6], [30, 200, 2000]):
        free = years - 2
        critical = optimize.brentq(
            lambda drop, *others: chance(drop, 0, *others) - 0.05, 1, 1e4, (free, mean), rtol=1e-3
        )
        for spread in (0.05, 0.15, 0.3):
            counts = rng.poisson(rng.gamma(spread**-2, mean * spread**2, (5000, years)))
            drop, scatter = drop_and_scatter(counts)
            ratio = drop / np.maximum(scatter / free, 1) if free else drop
            alarms[years, mean, spread] = np.mean(ratio > critical)
    assert max(alarms.values()) < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 5000)
    # With many claims it is Fisher's test.
    assert chance(500, 60, 2, 1e9) == pytest.approx(stats.f.sf(500 / 30, 1, 2), rel=1e-4)


def test_a_rise_that_may_be_chance_is_not_carried_on_but_is_remarked_on(run):
    years = years_of([100, 130, 170])
    columns = {"Year": years, "Loss": np.random.default_rng(9).gamma(2, 500, len(years)).round(2)}
    result = run(columns, until="(own-fit)=")
    assert result.trend_p_value > 0.05
    assert result.claims_next_year == pytest.approx(400 / 3)
    assert "its rate in the last year was about 170" in result.text


def test_a_family_that_misses_one_giant_loss_is_not_used(run):
    losses = np.append(np.random.default_rng(3).lognormal(7, 0.8, 399), 250_000).round(2)
    result = run({"Loss": losses}, resamples=20)
    assert "makes the largest losses all but impossible, so it is not used" in result.finding
    assert "One loss, of 250,000" in result.finding
    assert result.names["plausible"] == ["Pareto tail"]
    assert not hasattr(result, "advised_capital_for_ever")
    assert "year's premium" not in result.finding + result.text  # there are no dates


@pytest.mark.parametrize("highest", [12_000, 100_000])
def test_a_pile_at_a_limit_is_censored_though_no_column_names_it(run, highest):
    rng = np.random.default_rng(4)
    limits = np.where(np.arange(400) % 5, 12_000, highest)
    paid = np.minimum(rng.lognormal(7.7, 1, 400), limits).round(2)
    result = run({"Paid": paid}, until="(own-capital)=")
    assert result.losses_at_limit == np.sum(paid == 12_000) > 10
    assert "sit at exactly 12,000" in result.text
    assert result.names["in_tail"] == 20
    assert result.names["fits"]["lognormal"][0].args[0] == pytest.approx(1, abs=0.08)
    assert run({"Paid": paid}, until="(own-counts)=", find_limits=False).losses_at_limit == 0


def test_rounded_amounts_are_no_limit_and_a_quiet_year_has_no_threshold(run):
    losses = 500 * np.ceil(np.random.default_rng(5).exponential(4, 903))
    result = run({"Year": years_of([300, 300, 3, 300]), "Loss": losses}, until="(own-fit)=")
    assert result.losses_at_limit == 0
    assert "We take 500 as the reporting threshold" in result.text


def test_standard_reserves_on_open_claims_are_no_threshold(run):
    paid = np.append(np.random.default_rng(7).exponential(800, 600).round(2), np.zeros(30))
    held = np.where(paid, 0, 850)
    columns = {"Year": years_of([300, 300, 30]), "Paid": paid, "Reserve": held}
    result = run(columns | {"Incurred": paid + held}, column="Incurred", until="(own-counts)=")
    assert "as the reporting threshold" in result.text


def test_the_readers_threshold_is_not_overruled(run):
    result = run(threshold=1, until="(own-counts)=")
    assert "We take 1.00 as the reporting threshold" in result.text
    assert "one year has no loss below 1.45" in result.text


def test_several_columns_keep_the_results_of_the_first_release(run):
    result = run(column=["Building", "Contents"], resamples=20)
    names = {"losses", "mean_loss", "claims_a_year", "tail_shape", "retention"}
    names |= {f"capital_{x}{y}" for x in ("one_year", "for_ever") for y in ("", "_pareto_tail")}
    assert names | {"capital_with_excess_of_loss"} <= vars(result).keys()
    assert "With the constant retentions" in result.text


def test_limits_stay_with_their_rows(run):
    paid = [-5, 100, 0, 250, 300, 40, 55, 70, 900, 20, 35]
    limits = [300, 100, 250, 999, 300, 999, 999, 999, 0, 999, 999]
    options = {"column": "Paid", "limit_column": "Limit", "drop_negative": True}
    result = run({"Paid": paid, "Limit": limits}, until="(own-counts)=", **options)
    book = result.names["book"]
    assert list(book.loss[book.capped]) == [100, 300]
    assert result.losses_at_limit == 3
    assert "ignore the limit of 1" in result.text


def test_a_book_that_has_just_collapsed_gets_no_capital(run):
    years = years_of([100, 108, 95, 104, 99, 110, 92, 101, 97, 103, 1, 60])
    columns = {"Year": years, "Loss": np.random.default_rng(6).gamma(2, 500, len(years)).round(2)}
    result = run(columns, resamples=20)
    assert "with 1 and 60 claims, do not fit the others" in result.finding
    assert not hasattr(result, "advised_capital_one_year")
    assert run(columns, resamples=20, expected_claims=100).advised_capital_one_year > 0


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
def test_claims_a_year_from_years_months_or_days(run, periods, expected):
    periods = [periods[0], *np.repeat(periods, 8)]
    losses = np.append(-35, np.random.default_rng(3).gamma(2, 500, len(periods) - 1).round(2))
    result = run({"Period": periods, "Paid": losses}, until="(own-fit)=", drop_negative=True)
    assert result.losses == len(periods) - 1
    assert "left out for a negative amount" in result.text
    if expected is None:
        assert "do not trust them" in result.text
    else:
        assert result.claims_a_year == pytest.approx(expected, rel=1e-3)
        assert result.claims_next_year == pytest.approx(result.claims_a_year)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"inflation": 0.03, "date_column": False}, "inflation .* need dates"),
        ({"threshold": [1, 1]}, "one amount for each of the 3 years"),
        ({"threshold_column": "Deductible"}, "6 losses lie below their threshold"),
        ({"expenses": 15}, "expenses"),
        ({"layer": 0}, "layer"),
    ],
)
def test_what_cannot_be_done_is_refused(run, parameters, message):
    columns = {"Year": years_of([4, 4, 4]), "Loss": 100 * np.arange(1, 13), "Deductible": 650}
    with pytest.raises(ValueError, match=message):
        run(columns, column="Loss", **parameters)


# Portfolios with a known truth. A 90% interval misses one time in ten, so the seeds are fixed.

HEAVY = stats.lomax(3, scale=10_000)


def test_a_censored_portfolio(run):
    rng = np.random.default_rng(11)
    years = years_of(rng.poisson(400, 8))
    limits = rng.choice([20_000, 200_000], len(years), p=[0.8, 0.2])
    paid = np.minimum(HEAVY.rvs(len(years), rng), limits).round(2)
    columns = {"Year": years, "Paid": paid, "Limit": limits}
    result = run(columns, column="Paid", limit_column="Limit", retention=20_000, layer=100_000)
    assert result.losses_at_limit == np.sum(paid == limits)
    assert result.names["fits"]["Lomax"][0].args[0] == pytest.approx(3, rel=0.15)
    whole = rl.CramerLundberg(HEAVY, loading=0.1)
    cut = [whole.with_reinsurance(rl.ExcessOfLoss(m), 0.1).claims for m in (20_000, 200_000)]
    law = rl.Mixture(cut, [0.8, 0.2])
    assert holds(result, "gross_capital_one_year", true_capital(law, 400, result.premium))
    assert holds(result, "treaty_price", 1.3 * 400 * -np.diff(law.stop_loss([20_000, 120_000]))[0])


@pytest.mark.parametrize("by", ["year", "row"])
def test_a_truncated_portfolio(run, by):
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
    result = run(frame, column="Loss", **options)
    assert result.trend_p_value > 0.05
    assert holds(result, "claims_next_year", rate)
    assert result.tail_shape == pytest.approx(1 / 3, abs=0.25)
    assert result.names["gross"][-1] == pytest.approx(law.mean(), rel=0.06)
    assert holds(result, "gross_capital_one_year", true_capital(law, rate, result.premium))


def test_an_inflating_portfolio_under_a_fixed_threshold(run):
    rng = np.random.default_rng(13)
    years = years_of(rng.poisson(600, 10))
    losses = (HEAVY.rvs(len(years), rng) * 1.08 ** (years - 2021.0)).round(2)
    frame = pd.DataFrame({"Year": years, "Loss": losses})[losses > 2000]
    unindexed = run(frame, until="(own-fit)=")
    assert "The typical loss rises" in unindexed.text
    assert unindexed.trend_p_value < 0.01

    result = run(frame, inflation=0.08, threshold=2000)
    assert "The typical loss" not in result.text
    assert result.trend_p_value > 0.05
    law, rate = rl.claim_law(HEAVY).above(2160), 600 * HEAVY.sf(2160)
    assert holds(result, "claims_next_year", rate)
    assert result.premium == pytest.approx(1.2 * rate * law.mean(), rel=0.06)
    assert holds(result, "gross_capital_one_year", true_capital(law, rate, result.premium))


def test_a_growing_portfolio_with_expenses(run):
    rng = np.random.default_rng(14)
    years = years_of(rng.poisson(100 * 1.2 ** np.arange(8)))
    losses = rng.exponential(5000, len(years)).round(2)
    result = run({"Year": years, "Loss": losses}, loading=0.25, expenses=0.08)
    rate = 100 * 1.2**8
    assert result.trend_p_value < 1e-4
    assert holds(result, "claims_next_year", rate)
    assert result.premium == pytest.approx(1.15 * result.claims_next_year * losses.mean(), rel=1e-3)
    margin = result.premium / (rate * 5000) - 1
    ever = 5000 * (1 + margin) / margin * -np.log(TARGET * (1 + margin))
    assert holds(result, "gross_capital_for_ever", ever)
    year = true_capital("expon(scale=5000)", rate, result.premium)
    assert holds(result, "gross_capital_one_year", year)


def test_an_over_dispersed_portfolio(run):
    rng = np.random.default_rng(15)
    counts = rng.poisson(rng.gamma(25, 200 / 25, 25))
    losses = rng.exponential(5000, counts.sum()).round(2)
    result = run({"Year": years_of(counts) - 15, "Loss": losses})
    assert result.dispersion == pytest.approx(counts.var(ddof=1) / counts.mean())
    assert result.trend_p_value > 0.05
    assert holds(result, "claims_next_year", 200)
    year = true_capital("expon(scale=5000)", 200, result.premium, unrest=1 / 25)
    assert holds(result, "gross_capital_one_year", year)
    assert result.year_end_capital_negative_binomial > 3 * result.year_end_capital_poisson
    assert result.advised_capital_one_year > 2 * result.capital_one_year_pareto_tail
