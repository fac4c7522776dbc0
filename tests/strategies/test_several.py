import pickle

import numpy as np
import pytest
import recorded
from oracles import controlled_by_search
from scipy import stats
from statsmodels.distributions.copula.api import (
    ClaytonCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
)

import ruinlib as rl
from ruinlib import datasets

Model = rl.MultiRiskModel
optimal = rl.optimal_strategy
Share = rl.QuotaShare
Layer = rl.ExcessOfLoss
PAIR = Model([stats.expon(), stats.expon(scale=2)], intensity=1, loading=0.5)
FIRES = Model(datasets.load("danish-fire")[["Building", "Contents", "Profits"]], loading=0.2)


def test_two_exponential_risks_under_mixed_treaties():
    plan = optimal(PAIR, [Share, Layer], [0.7, 0.8])
    exact = recorded.DYNAMIC_PAIR
    assert plan.ruin_probability([0, 2, 10]).value == pytest.approx(exact, rel=1e-3)
    assert plan.retention([2, 3, 10])[:2] == pytest.approx(np.array([[0, 2], [0, 3]]), abs=1e-6)


def test_a_basin_that_is_seen_late_is_traced_back():
    """Just above a capital of 3.2 it stops paying to cede all of the first risk."""
    plan = optimal(PAIR, [Share, Layer], [0.7, 0.8], rtol=5e-3)
    found = plan.ruin_probability(10)
    assert found.value == pytest.approx(recorded.DYNAMIC_PAIR[2], rel=5e-4)
    assert plan.retention(3.45)[0] > 0.15


def test_shares_of_a_bounded_risk_against_a_full_search():
    """The best shares lie on a crease, where the largest loss takes the whole capital."""
    h = 0.03
    x = h * np.arange(600)
    a, b = np.meshgrid(np.append(1e-9, np.geomspace(0.004, 1, 60)), np.arange(40, 101) / 100)
    a, b = a.reshape(-1, 1), b.reshape(-1, 1)

    def stop_loss(x):
        return a * np.exp(-np.maximum(x, 0) / a) + np.maximum(-x, 0)

    tails = (stop_loss(x - 3 * b) - stop_loss(x)) / (3 * b)
    premiums = 1.38 * 2.5 - 1.56 * (1 - a + 1.5 * (1 - b))
    searched = controlled_by_search(tails, premiums.ravel(), h)[[0, 100, 300]]
    plan = optimal(Model(["expon", "uniform(0, 3)"], loading=0.38), Share, 0.56)
    assert plan.ruin_probability([0, 3, 9]).value == pytest.approx(searched, rel=5e-4)


def test_two_equal_risks_are_one():
    losses = np.random.default_rng(1).gamma(2, size=150)
    one = optimal(rl.CramerLundberg(2 * losses, loading=0.5), Share, 0.7).ruin_probability([0, 20])
    two = optimal(Model(np.column_stack([losses, losses]), loading=0.5), Share, 0.7)
    assert two.ruin_probability([0, 20]).value == pytest.approx(one.value, rel=1e-3)


def test_two_equal_risks_by_a_copula():
    twins = Model(["expon", "expon"], loading=0.5, copula=GaussianCopula(1, allow_singular=True))
    found = optimal(twins, Share, 0.7, rtol=2e-2).ruin_probability([0, 10])
    assert np.all(np.abs(found - recorded.DYNAMIC_SHARE[::2]) <= found.error)


@pytest.mark.parametrize("horizon", [None, 5])
def test_the_total_of_independent_risks(horizon):
    exact = rl.CramerLundberg(rl.PhaseType([1, 0], [[-1, 1], [0, -0.5]]), loading=0.5)
    found = PAIR.ruin_probability([0, 10, 100], horizon)
    assert np.all(
        np.abs(found - exact.ruin_probability([0, 10, 100], horizon)) <= found.error + 1e-12
    )


def test_the_total_under_a_copula_against_plain_draws():
    copula = GumbelCopula(2)
    total = Model(["expon", "lomax(3, scale=4)"], loading=0.5, copula=copula).total().claims
    draws = copula.rvs(400_000, rng=np.random.default_rng(1))
    sums = stats.expon.ppf(draws[:, 0]) + stats.lomax.ppf(draws[:, 1], 3, scale=4)
    for x in (0.5, 3, 20):
        assert stats.binomtest(int((sums > x).sum()), len(sums), total.sf(x)).pvalue > 1e-3
    assert total.mean() == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "treaties"),
    [
        (PAIR, [Share, Layer]),
        (Model(["expon", "gamma(2)"], loading=0.5, copula=GumbelCopula(2)), [Layer, None]),
        (FIRES, Layer),
    ],
)
def test_simulation_and_order(model, treaties):
    plan = optimal(model, treaties, 0.7, rtol=1e-2)
    solved = plan.ruin_probability(4)
    run = rl.simulate(model, 4, paths=8000, seed=1, strategy=plan)
    assert abs(run - solved) < 4 * run.error + solved.error
    constant = rl.best_constant_strategy(model, treaties, 0.7)
    assert solved < min(constant.model.ruin_probability(4, rtol=1e-2), model.ruin_probability(4))
    assert constant.model.adjustment_coefficient() == pytest.approx(
        constant.adjustment_coefficient, 2e-3
    )


def test_more_treaties_beat_fewer_on_the_danish_fires():
    lists = ([None, None, Layer], [None, Layer, Layer], [Share, Layer, Layer])
    values = [optimal(FIRES, each, 0.3, rtol=1e-2).ruin_probability(20) for each in lists]
    assert FIRES.ruin_probability(20) > values[0] > values[1] > values[2]
    assert FIRES.ruin_probability(100) == pytest.approx(recorded.DANISH_FIRES, rel=1e-4)


def test_many_events_are_merged_without_harm():
    events = np.random.default_rng(1).exponential([1, 2], size=(200_000, 2))
    found = optimal(Model(events, loading=0.5), [Share, Layer], [0.7, 0.8], rtol=5e-3)
    assert found.ruin_probability(2) == pytest.approx(recorded.DYNAMIC_PAIR[1], rel=1e-2)


def test_loadings_pickling_and_plain_simulation():
    assert Model(["expon", [2, 4]], 2, loading=[0.5, 0]).premium == pytest.approx(9)
    assert pickle.loads(pickle.dumps(FIRES)).ruin_probability(9) == FIRES.ruin_probability(9)
    run = rl.simulate(PAIR, 30, seed=1)
    assert abs(run - PAIR.ruin_probability(30)) < 4 * run.error


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(["expon"], loading=1), "from 2 to 100 risks"),
        (lambda: Model([[1, 2, 6], [1, 3, 5]], loading=1), "may be events or risks"),
        (lambda: Model(["expon"] * 2, loading=1, copula=ClaytonCopula(-0.5)).total(), "as draws"),
        (lambda: Model([1, 2, 3], loading=1), "a row for each event"),
        (lambda: Model([[1, 2], [3, -1]], loading=1), "got -1 at position 1, 1"),
        (
            lambda: Model([[1, 2], [3, 4]], loading=1, copula=GumbelCopula(2)),
            "copula must be left out",
        ),
        (lambda: Model(["expon"] * 3, loading=1, copula=GumbelCopula(2)), "3 dimensions, got 2"),
        (lambda: Model(["expon"] * 2, loading=1, copula=0.5), "statsmodels"),
        (lambda: optimal(PAIR, [Share], 1), "one entry for each of 2 risks"),
        (lambda: optimal(PAIR, Share, [0.1, 0.6]), "riskless profit"),
        (lambda: optimal(Model(["expon"] * 5, loading=0.5), Share, 1), "limit on work"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("copula", [GumbelCopula(2), ClaytonCopula(2), FrankCopula(-5)])
def test_a_copula_on_atoms(copula):
    neither = float(copula.cdf([0.9, 0.9]))
    total = rl.Mixture([[0], [10], [20]], [neither, 2 * (0.9 - neither), neither - 0.8])
    exact = rl.CramerLundberg(total, loading=0.5).ruin_probability([20, 100])
    losses = np.array([0] * 9 + [10])
    found = Model([losses, losses], loading=0.5, copula=copula).ruin_probability(
        [20, 100], rtol=1e-2
    )
    assert np.all(np.abs(found - exact) <= found.error + exact.error)


def test_a_coefficient_near_where_a_margin_ends():
    r = Model(["expon", "gamma(0.01, scale=10)"], loading=0.5).adjustment_coefficient()
    assert (1 - 10 * r) ** -0.01 / (1 - r) - 1 == pytest.approx(1.65 * r, rel=1e-6)
    skewed = Model(["expon", "gamma(0.002, scale=10)"], loading=0.5)
    one_leap = skewed.claims.margins[1].stop_loss(100) / skewed.premium
    assert skewed.ruin_probability(100, rtol=0.1) > one_leap
