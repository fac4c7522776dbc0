"""A model that follows CONTRIBUTING.md's recipe gets all that the recipe promises."""

import numpy as np
import pytest
from example_model import TaxedModel
from oracles import agree, exponential_ruin_by

import ruinlib as rl

MODEL = TaxedModel("expon()", intensity=1, premium=1.5, tax=0.25)
CAPITALS = np.array([0, 2, 10])


def closed_form(u):
    return 1 - (1 - np.exp(-u / 3) / 1.5) ** (1 / 0.75)


def test_the_solver_against_the_closed_form():
    agree(MODEL.ruin_probability(CAPITALS), closed_form(CAPITALS))
    assert closed_form(MODEL.required_capital(0.005)) == pytest.approx(0.005, rel=1e-6)
    assert MODEL.adjustment_coefficient() == pytest.approx(1 / 3)


@pytest.mark.parametrize("claims", ["expon()", "lomax(4, scale=3)", [0.5, 0.7, 1.8]])
def test_the_solver_against_the_simulator(claims):
    model = TaxedModel(claims, intensity=2, premium=3, tax=0.4)
    run = rl.simulate(model, CAPITALS, paths=40_000, seed=1)
    assert np.all(np.abs(run - model.ruin_probability(CAPITALS)) < 4 * run.error)
    assert np.all(run.error < 0.1 * run.value)


def test_within_a_horizon_a_tiny_tax_leaves_the_classical_model():
    run = rl.simulate(TaxedModel("expon()", 1, 1.5, 1e-9), 2, 5, paths=40_000, seed=1)
    assert abs(run - exponential_ruin_by(1.5, 2, 5)) < 4 * run.error
    with pytest.raises(ValueError, match="horizon must be left out"):
        MODEL.ruin_probability(2, 5)


def test_an_unreachable_tolerance_warns():
    with pytest.warns(rl.AccuracyWarning):
        MODEL.ruin_probability(300, rtol=1e-12)


def test_paths_rise_at_the_premium_or_at_what_the_tax_leaves():
    for time, surplus, _ in rl.sample_paths(MODEL, 5, 20, paths=3, seed=1):
        rising = np.diff(time) > 1e-9
        slopes = np.diff(surplus)[rising] / np.diff(time)[rising]
        assert set(slopes.round(6)) == {1.5, 1.125}


def test_the_best_quota_share_is_that_without_the_tax():
    plan = rl.best_constant_strategy(MODEL, rl.QuotaShare, 0.7)
    # For exponential claims with the loadings θ and η, it is (1 − θ / η)(1 + 1 / √(1 + η)).
    assert plan.retention == pytest.approx((1 - 0.5 / 0.7) * (1 + 1.7**-0.5), rel=1e-4)
