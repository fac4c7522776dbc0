"""The simulator against the solvers and against exact values."""

import numpy as np
import pytest
import recorded
from oracles import exponential_ruin_by, perturbed_exponential_ruin_by
from scipy import stats

import ruinlib as rl

Classical = rl.CramerLundberg
Seasonal = rl.SeasonalModel
Discrete = rl.DiscreteModel
THESIS = Classical("expon(scale=1/1.1)", 1, 1)
INVESTED = THESIS.with_investment(rl.Stock(0.01, 0.1), 7.376286321644)
PREMIUM = rl.MarkovChain([1.5, 0.9], [[0.7, 0.3], [0.4, 0.6]])
INTEREST = rl.MarkovChain([0.03, 0.05], [[0.4, 0.6], [0.3, 0.7]])
LAWS = ["gamma(0.3)", "lomax(1.5)", "weibull_min(0.5)", [0.5, 1.2, 0.3, 3], "poisson(2)"]


def wave(t):
    return 1 + 0.9 * np.cos(np.pi * t / 6)


def close(simulated, exact):
    assert np.all(np.abs(simulated - np.asarray(exact)) <= 4 * simulated.error + 1e-7 * simulated)


@pytest.mark.parametrize("claims", LAWS, ids=str)
@pytest.mark.parametrize("diffusion", [0, 1])
@pytest.mark.parametrize("horizon", [None, 10])
def test_classical(claims, diffusion, horizon):
    model = Classical(claims, 2, diffusion=diffusion, loading=0.3)
    u = [0, 1, 10]
    close(rl.simulate(model, u, horizon, seed=1), model.ruin_probability(u, horizon, rtol=1e-4))


@pytest.mark.parametrize(
    "claims",
    ["gamma(3)", "invgauss(3)", "lomax(1.5)", "lomax(10)", "lognorm(0.5)", "weibull_min(0.8)"],
)
@pytest.mark.parametrize(("loading", "diffusion"), [(0.3, 0), (3, 0), (0.5, 1)])
def test_1e_minus_20_has_a_standard_error_under_one_per_cent(claims, loading, diffusion):
    model = Classical(claims, diffusion=diffusion, loading=loading)
    u = model.required_capital([1e-3, 1e-9, 1e-20], rtol=1e-4)
    found = rl.simulate(model, u, seed=2)
    close(found, model.ruin_probability(u, rtol=1e-4))
    assert found.error[-1] < 0.01 * found.value[-1]


def test_the_thesis_at_whole_times():
    close(rl.simulate(THESIS, [5, 40], 1000, 1, 40_000, seed=1), recorded.WHOLE_TIMES)
    close(rl.simulate(INVESTED, 5, 1000, 1, 40_000, seed=1), recorded.WHOLE_TIMES_INVESTED)


@pytest.mark.parametrize(("premium", "horizon"), [(1.25, 7), (1.25, None), (-1, 3)])
def test_whole_times_are_the_discrete_model(premium, horizon):
    total = Discrete("poisson(1)", premium).ruin_probability([0, 1.5, 6], horizon)
    close(rl.simulate(Classical([1], 1, premium), [0, 1.5, 6], horizon, step=1, seed=3), total)


def test_a_surplus_of_exactly_zero_is_not_ruin():
    whole = Discrete("poisson(1)", 1).ruin_probability([0, 3], 30)
    close(rl.simulate(Classical([0.1], 1, 0.1), [0, 0.3], 30, step=1, seed=1), whole)
    assert rl.simulate(Discrete([0.1 + 0.2], 0.3), 0, 1000, paths=10, seed=1) == 0


@pytest.mark.parametrize(
    "model",
    [
        Seasonal("expon", wave, 1.5),
        Seasonal("expon", wave, 1.5).with_investment(
            rl.Stock(0.04, 0.2), lambda t: 3 * wave(t + 2)
        ),
        Seasonal(lambda t: stats.expon(scale=wave(t + 3) / 2 + 0.5), wave, 1.7),
        Seasonal(["gamma(2)", "uniform(1, scale=2)"], [1, 0, 2], [9, 0, -1, 3]),
        Seasonal("gamma(2)", wave, 3).with_reinsurance(rl.ExcessOfLoss(2), 0.6),
    ],
    ids=["intensity", "invested", "law", "pauses", "reinsured"],
)
def test_seasonal(model):
    for u, horizon in (([1, 5], 17), ([1, 5, 80], None)):
        exact = model.ruin_probability(u, horizon, 1e-3, start=4.4)
        close(rl.simulate(model, u, horizon, paths=50_000, seed=4, start=4.4), exact)


def test_a_seasonal_heavy_tail_by_roulette_or_not_at_all():
    model = Seasonal("lomax(5, scale=4)", wave, 1.5)
    close(rl.simulate(model, [0, 10], paths=30_000, seed=1), model.ruin_probability([0, 10]))
    with pytest.raises(ValueError, match="horizon must be given"):
        rl.simulate(Seasonal("lomax(2)", wave, 1.5), 5)


@pytest.mark.parametrize(
    ("model", "u", "horizon"),
    [
        (Discrete("expon", PREMIUM, INTEREST), [0, 3], 5),
        (Discrete("expon", PREMIUM), [0, 3, 150], None),
        (Discrete("pareto(1.25, scale=0.2)", PREMIUM, INTEREST), [0, 3], None),
        (Discrete("lomax(4, scale=3)", 1.3), [0, 10], None),
        (Discrete([0, 1, 3], 2), [0, 1, 4], None),
        (Discrete("expon", 1.3, -0.3), [0, 10], 30),
    ],
)
def test_discrete(model, u, horizon):
    exact = model.ruin_probability(u, horizon)
    found = rl.simulate(model, u, horizon, 1, 30_000, 5)
    assert found.shape == exact.shape
    close(found, exact)


@pytest.mark.parametrize(
    ("model", "u", "horizon", "exact"),
    [
        (Classical("expon", 1, 1.1), 5, 10, exponential_ruin_by(1.1, 5, 10)),
        (Classical("expon", 1, 1.5, 1), 3, 4, perturbed_exponential_ruin_by(1.5, 1, 3, 4)),
        (Classical("expon", 1, 2), 80, None, np.exp(-40) / 2),
        (Classical("lomax(3, scale=2)", loading=0.2), 1e4, None, recorded.LOMAX_FAR),
        (Classical("weibull_min(0.7)", loading=0.5), 100, None, None),
        (Seasonal("lomax(6, scale=5)", loading=1), 3, None, None),
    ],
)
def test_95_per_cent_intervals_cover_95_per_cent(model, u, horizon, exact):
    exact = exact or float(model.ruin_probability(u))
    runs = [rl.simulate(model, u, horizon, paths=2000, seed=seed) for seed in range(200)]
    covered = sum(run.interval().lower <= exact <= run.interval().upper for run in runs)
    assert 180 <= covered <= 198


def test_times_and_deficits():
    model = Classical("expon", 1, 1.5, diffusion=2)
    ruins = rl.sample_ruins(model, 3, 6, seed=1)
    for t in (0.1, 0.3, 1, 6):  # mostly inside the first stretch, so this tests the bridge
        exact = perturbed_exponential_ruin_by(1.5, 2, 3, t)
        assert stats.binomtest(int((ruins.time <= t).sum()), 100_000, exact).pvalue > 1e-4
    assert stats.kstest(ruins.deficit[ruins.deficit > 0], "expon").pvalue > 1e-3
    assert ruins.weight.sum() == pytest.approx(float(rl.simulate(model, 3, 6, seed=1)))


def test_times_under_the_change_of_measure():
    ruins = rl.sample_ruins(Classical("expon", 1, 1.5), 60, seed=1)
    early = ruins.weight[ruins.time <= 70].sum()
    assert early == pytest.approx(exponential_ruin_by(1.5, 60, 70), rel=0.02)


@pytest.mark.parametrize("horizon", [None, 7, 30.5])
def test_a_premium_that_is_negative_at_times(horizon):
    model = Seasonal("expon", 0.3, lambda t: np.cos(np.pi * t / 6) + (-0.1 if horizon else 0.5))
    exact = model.ruin_probability([1, 4, 6], horizon, start=1)
    close(rl.simulate(model, [1, 4, 6], horizon, paths=50_000, seed=1, start=1), exact)


def test_ruin_within_the_reach_of_a_large_season_is_not_reweighted():
    model = Seasonal("expon", [180, 20], loading=0.3)
    exact = float(model.ruin_probability(250, rtol=1e-3))
    close(rl.simulate(model, 250, paths=2000, seed=1), exact)
    assert rl.sample_ruins(model, 250, paths=2000, seed=1).weight.sum() == pytest.approx(
        exact, 0.05
    )


def test_an_estimator_that_saw_no_variation_does_not_claim_many_digits():
    model = Classical("expon", loading=1000)
    for seed in range(8):
        run = rl.simulate(model, 5, paths=1000, seed=seed)
        assert abs(run - model.ruin_probability(5)) < 6 * run.error
