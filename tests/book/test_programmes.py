"""The chapter on programmes, with other insurers and other terms."""

import numpy as np
import pandas as pd
import pytest
from chapter_runs import run_chapter
from papermill import PapermillExecutionError
from scipy import integrate, stats

import ruinlib as rl
from ruinlib import datasets


def one_layer(retention, width, reinstatements="inf"):
    return {
        "retentions": [retention],
        "widths": [width],
        "reinstatements": [reinstatements],
    }


def test_a_tower_over_a_heavy_tail():
    """The values are from four million years, in which every claim was drawn."""
    results, text = run_chapter(
        "programmes",
        counts="poisson(25)",
        claims="pareto(2.5, scale=1e6)",
        retentions=[3e6, 5e6],
        widths=[2e6, 1e7],
        reinstatements=[3, 1],
        aggregate_deductibles=[2e6, 0],
    )
    assert results["expected_recoveries"] == pytest.approx(1_735_309, rel=0.003)
    assert abs(results["net_value_at_risk"] - 67_006_374) < 4 * results["net_value_at_risk_error"]
    assert "Against the other programme" in text


def test_a_real_size_with_a_quote_a_quota_share_and_a_table(tmp_path):
    """Without aggregate terms, the net year is a compound total of its own."""
    results, _ = run_chapter(
        "programmes",
        counts="poisson(50000)",
        claims="lomax(2, scale=8000)",
        **one_layer(1e6, 9e6),
        reinstatement_rate=0,
        quotes=[4e6],
        ceded_share=0.2,
        commission=0.3,
        premium=6e8,
        simulated_years=100_000,
        save_table=str(tmp_path / "table.csv"),
    )
    recovered = 50_000 * 8000**2 * (1 / 1_008_000 - 1 / 10_008_000)
    assert results["expected_recoveries"] == pytest.approx(recovered, rel=1e-5)
    profit = 0.8 * (6e8 - 4e6 - 4e8 + recovered) + 0.3 * 0.2 * (6e8 - 4e6) - 0.25 * 6e8
    assert results["expected_profit"] == pytest.approx(profit, rel=1e-5)
    kept = rl.claim_law("lomax(2, scale=8000)").retained(rl.ExcessOfLoss(1e6, 9e6))
    at_risk = 0.8 * rl.Compound("poisson(50000)", kept).ppf(0.995)
    assert abs(results["net_value_at_risk"] - at_risk) < 4 * results["net_value_at_risk_error"]
    saved = pd.read_csv(tmp_path / "table.csv", index_col=["programme", "figure"])
    assert saved.value["yours", "expected profit"] == pytest.approx(profit, rel=1e-5)


def test_a_shared_price_level():
    results, text = run_chapter(
        "programmes",
        counts="poisson(100)",
        claims="expon()",
        price_variation=0.1,
        **one_layer(3, "inf"),
        other_retentions=[],
        simulated_years=50_000,
    )
    level = stats.lognorm(0.1, scale=np.exp(-0.005))
    each_claim = integrate.quad(lambda f: f * np.exp(-3 / f) * level.pdf(f), 0.3, 3)[0]
    assert results["expected_recoveries"] == pytest.approx(100 * each_claim, rel=0.015)  # simulated
    assert "the layers' figures are simulated too" in text


def test_the_danish_fires_bring_their_doubts():
    path = datasets.path("danish-fire")
    results, text = run_chapter(
        "programmes",
        claims_file=str(path),
        column="Total",
        **one_layer(10, 40),
        simulated_years=50_000,
    )
    fit = rl.fit_claims(rl.read_claims(path, "Total"))
    observed = np.clip(datasets.load("danish-fire").Total - 10, 0, 40).sum() / 11
    assert results["expected_recoveries"] == pytest.approx(observed, rel=0.15)
    assert fit.doubts
    assert all(" ".join(doubt.split()) in text for doubt in fit.doubts)


def test_a_file_that_contradicts_its_model_gets_no_figure(tmp_path):
    losses = stats.pareto(0.6, scale=1000).rvs(3000, random_state=np.random.default_rng(1))
    pd.DataFrame({"Loss": losses}).to_csv(tmp_path / "wild.csv", index=False)
    results, text = run_chapter("programmes", claims_file=str(tmp_path / "wild.csv"), years=5)
    assert results == {}
    assert "no figure that we would sign" in text


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"widths": [3e6, 1e6]}, "layers that overlap: one ends at 4,000,000"),
        ({"reinstatements": [1]}, "reinstatements must have an entry for each of the 2 layers"),
        ({"aggregate_deductibles": [-1, 0]}, "aggregate_deductibles must be .* at least 0"),
    ],
)
def test_bad_terms_are_refused(parameters, message):
    with pytest.raises(PapermillExecutionError, match=message):
        run_chapter("programmes", **parameters)
