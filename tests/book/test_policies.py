"""The chapter's means per loss and per payment, against closed forms."""

import math

import numpy as np
import pytest
from chapter_runs import run_chapter


def test_a_heavy_tail_with_every_clause():
    results, _ = run_chapter(
        "policies", claims="lomax(3, scale=1e7)", deductible=5e5, limit=4e7, coinsurance=0.8
    )
    scale = 1.05e7
    reaching, passing = scale / (scale + np.array([5e5, 5e5 + 4e7 / 0.8]))
    per_loss = 0.8 * scale / 2 * (reaching**2 - passing**2)
    assert results["mean_per_loss"] == pytest.approx(per_loss, rel=1e-8)
    assert results["mean_per_payment"] == pytest.approx(per_loss / reaching**3, rel=1e-8)
    assert results["loss_elimination_ratio"] == pytest.approx(1 - reaching**2, rel=1e-8)


def test_observed_losses_of_which_one_inflates_to_the_deductible():
    losses = [0, 1, 3, 3, 4, 50]  # in doubles, 3 × 1.1 exceeds 3.3
    results, _ = run_chapter("policies", claims=losses, deductible=3.3, limit=10, inflation=0.1)
    assert results["mean_per_loss"] == pytest.approx(11.1 / 6)
    assert results["mean_per_payment"] == pytest.approx(11.1 / 2)


def test_a_loss_without_a_mean_and_a_policy_without_a_limit():
    results, text = run_chapter("policies", claims="pareto(0.9, scale=100)", limit="inf")
    assert results["mean_per_loss"] == math.inf
    assert "no premium covers it" in text


def test_a_policy_that_never_pays_has_no_mean_per_payment():
    results, text = run_chapter("policies", claims=[100, 200], inflation=0)
    assert results["mean_per_loss"] == 0
    assert "mean_per_payment" not in results
    assert "pays nothing" in text
