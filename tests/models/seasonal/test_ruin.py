import pickle

import numpy as np
import pytest
import recorded
from oracles import agree, exponential_ruin_by, lattice_ruin_by
from scipy import integrate, optimize, stats

import ruinlib as rl

Model = rl.SeasonalModel
STORMY = [2, 2, 1, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1, 1, 2]
STOCK = rl.Stock(0.04, 0.2)


def wave(t):
    return 1 + 0.9 * np.cos(np.pi * t / 6)


def test_a_strong_season():
    found = Model(stats.expon(), intensity=wave, premium=1.5, period=12).ruin_probability(
        [0, 5, 20]
    )
    agree(found, recorded.STRONG_SEASON, 1e-4)


@pytest.mark.parametrize(
    ("claims", "premium", "diffusion", "u"),
    [
        ("lomax(1.5)", 2.4, 0, [0, 5, 200, 1e9]),
        ("gamma(0.5)", 0.6, 1, [0.1, 5, 400]),
        ([0.5, 1.2, 0.3, 3], 1.5, 0, [0, 1.2, 20]),
    ],
)
def test_rates_that_move_together_are_only_a_change_of_clock(claims, premium, diffusion, u):
    model = Model(
        claims, wave, lambda t: premium * wave(t), 12, lambda t: diffusion * wave(t) ** 0.5
    )
    exact = rl.CramerLundberg(claims, 1, premium, diffusion).ruin_probability(u, rtol=1e-7)
    agree(model.ruin_probability(u, start=2.5), exact.value, 1e-4)


@pytest.mark.parametrize(("start", "horizon"), [(0, 0.01), (3.3, 5), (-1, 12), (11, 40.5)])
def test_a_horizon_on_the_changed_clock(start, horizon):
    model = Model("expon", wave, lambda t: 0.9 * wave(t))
    clock = integrate.quad(wave, start, start + horizon)[0]
    exact = [exponential_ruin_by(0.9, u, clock) for u in (0, 4)]
    agree(model.ruin_probability([0, 4], horizon, start=start), exact, 1e-4)


def test_a_very_long_horizon_is_for_ever():
    model = Model("expon", [3, 0, 1], loading=0.5)
    assert model.ruin_probability(3, 1e6) == pytest.approx(
        model.ruin_probability(3).value, rel=1e-4
    )


def test_a_function_with_jumps_is_the_same_as_a_list():
    laws = ["expon(scale=2)", "gamma(0.5)", "gamma(0.5)"]
    listed = Model(laws, STORMY, 2)
    called = Model(lambda t: laws[int(t // 4)], lambda t: STORMY[int(t)], lambda t: 2)
    first, second = (each.ruin_probability([0, 9], start=[0, 4, 7.5]) for each in (listed, called))
    assert first.shape == (2, 3)
    assert first.value == pytest.approx(second.value, rel=1e-6)


def test_a_storm_of_one_day_is_not_missed():
    model = Model("expon", lambda t: 400 if 200 < t < 201 else 1, 3, period=365)
    assert model.averaged().intensity == pytest.approx(764 / 365, rel=1e-9)


def test_the_cumulant_and_its_root_with_everything_varying():
    def mean(t):
        return 1 + 0.4 * np.sin(np.pi * t / 6)

    def theta(r, start=0, end=12):
        def rate(t):
            k = 2 * (t % 12 < 5)
            rise = 1 / (1 - r * mean(t)) - 1
            return wave(t) * rise + (r * 0.2 * k) ** 2 / 2 - r * (1 + t % 12 / 10 + 0.04 * k)

        return integrate.quad(rate, start, end, points=[5, 12], epsabs=1e-11)[0]

    model = Model(lambda t: stats.expon(scale=mean(t)), wave, lambda t: 1 + t / 10)
    model = model.with_investment(STOCK, lambda t: 2 * (t < 5))
    assert model.cumulant(0.3) == pytest.approx(theta(0.3), rel=1e-8)
    assert model.cumulant(0.3, 10, start=4) == pytest.approx(theta(0.3, 4, 14), rel=1e-8)
    r = optimize.brentq(theta, 0.01, 0.6)
    assert model.adjustment_coefficient() == pytest.approx(r, rel=1e-8)
    heights = np.exp([theta(r, 0, t) for t in np.linspace(0, 12, 241)])
    expected = (heights.min() * (1 - 1.4 * r), heights.max())
    assert model.lundberg_factors() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_order_and_units(seed):
    rng = np.random.default_rng(seed)
    counts = rng.exponential(size=4)
    shape = rng.uniform(0.5, 3)
    money = 1e6
    time = 1 / 12
    model = Model(stats.gamma(shape), counts, diffusion=seed % 2, loading=rng.uniform(0.1, 1))
    u = np.array([0.5, 3, 30]) * shape
    starts = rng.uniform(0, 12, 2)
    ever, soon = (model.ruin_probability(u, T, start=starts).value for T in (None, 20))
    lower = np.outer(np.exp(-model.adjustment_coefficient() * u), model.lundberg_factors(starts)[0])
    assert (lower < ever).all()
    assert (ever < model.lundberg_bound(u, starts)).all()
    assert (soon < ever).all()
    assert (np.diff(ever, axis=0) < 0).all()
    premium = model.premium(0) * money / time
    diffusion = seed % 2 * money / time**0.5
    other = Model(stats.gamma(shape, scale=money), counts / time, premium, 1, diffusion)
    assert other.ruin_probability(u * money, start=starts * time).value == pytest.approx(ever, 2e-4)


def test_capital_and_asymptotes():
    model = Model("expon", wave, 1.5)
    needed = model.required_capital(1e-20, start=[3, 9])
    assert model.ruin_probability(needed[1], start=9) / 1e-20 == pytest.approx(1, rel=1e-3)
    assert model.asymptotic(needed[0], start=3) / 1e-20 == pytest.approx(1, rel=1e-3)
    heavy = Model("lomax(2)", wave, 1.5)
    assert heavy.ruin_probability(1e6) / heavy.asymptotic(1e6) == pytest.approx(1, rel=1e-3)


def test_reinsurance_is_paid_for_as_the_claims_are_expected():
    net = Model(["expon", "expon(scale=2)"], [1, 3], 5).with_reinsurance(rl.QuotaShare(0.5), 0.2)
    assert net.premium([1, 7]) == pytest.approx([5 - 0.6, 5 - 3.6])


def test_edge_cases():
    assert Model("expon", wave, 1).ruin_probability(50) == 1
    assert Model("lomax(0.5)", wave, 9).ruin_probability(50) == 1
    assert Model("expon", wave, 2).ruin_probability(0, horizon=0) == 0
    assert Model("expon", 1, 2).ruin_probability(3) == pytest.approx(np.exp(-1.5) / 2)
    riskless = Model("expon", 0, [-1, 3])
    assert riskless.ruin_probability([5.9, 6], start=[0, 6]).value.tolist() == [[1, 0], [0, 0]]


def test_it_pickles_without_its_functions():
    model = Model(lambda t: "expon" if t < 3 else "gamma(0.5)", lambda t: 1 + t / 12, 2)
    assert pickle.loads(pickle.dumps(model)).ruin_probability(2) == model.ruin_probability(2)
    with pytest.raises(AttributeError):
        model.period = 1


def test_atoms_that_move_all_the_time_show_in_the_error():
    with pytest.warns(rl.AccuracyWarning):
        Model(lambda t: [1 + 0.3 * np.sin(np.pi * t / 6)], 1, 2).ruin_probability(5, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"intensity": lambda t: np.cos(t)}, "intensity at time .* at least 0, got -"),
        ({"intensity": lambda t: None}, "intensity at time .* numeric"),
        ({"intensity": [1, np.nan]}, "intensity .* nan at position 1"),
        ({"intensity": []}, "intensity must be a flat list"),
        ({"period": 0}, "period .* above 0"),
        ({"loading": 0.1}, "either premium or loading"),
        ({"claims": lambda t: "norm"}, "cannot be negative.* at time"),
        ({"premium": lambda t: hash(t) % 7}, "premium changes too often"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        Model(**{"claims": "expon", "premium": 2} | arguments)


def test_a_closed_season_with_running_costs():
    model = Model("expon", [2, 0], premium=[4, -1])
    assert model.ruin_probability([2.99, 3.01, 4], 3, start=6).value.tolist() == [1, 0, 0]
    opened = model.ruin_probability(0.1).value  # what is left after six idle months
    assert model.ruin_probability(6.1, start=6) == pytest.approx(opened, rel=2e-4)


def test_atoms_during_a_pause_in_the_premium():
    exact = lattice_ruin_by([0, 1], 0.3, [0, 1], 12, 1, 3000)
    agree(Model([1.0], 0.3, premium=[0, 1]).ruin_probability(1), exact, 1e-4)


def test_atoms_off_a_lattice_during_a_pause_show_in_the_error():
    """No premium comes in, so ruin is a claim of π or two of any size."""
    model = Model([2, np.pi], 0.3, premium=[0, 2])
    exact = 1 - 1.3 * np.exp(-0.6)
    agree(model.ruin_probability(3.14, 2), exact, 1e-4)
    with pytest.warns(rl.AccuracyWarning):
        found = model.ruin_probability(np.pi - 1e-9, 2)
    assert abs(found - exact) < found.error


@pytest.mark.parametrize(
    ("losses", "premium", "capital", "horizon", "start"),
    [
        ([1, 2, 5], 3.2, 21, 12, 0),
        ([1], 1.2, 7, 3, 0),
        ([1], 1.6, 24.5, 14, 9.3),
        ([1, 2, 5], 4.5, 5.3, None, 2),
    ],
)
def test_a_season_with_atoms(losses, premium, capital, horizon, start):
    pmf = np.bincount(losses) / len(losses)
    exact = lattice_ruin_by(pmf, STORMY, premium, 12, capital, horizon or 400, start)
    found = Model(losses, STORMY, premium).ruin_probability(capital, horizon, start=start)
    agree(found, exact, 1e-4)


@pytest.mark.parametrize("capital", [0.3, 12, 40])
def test_a_fine_lattice_whose_steps_repeat_for_a_month(capital):
    pmf = np.bincount([7, 19, 40]) / 3
    exact = lattice_ruin_by(pmf, STORMY, 50, 12, 20 * capital, 14, 1.5)
    found = Model([0.35, 0.95, 2], STORMY, 2.5).ruin_probability(capital, 14, start=1.5)
    agree(found, exact, 1e-4)


def test_atoms_with_a_law_for_each_season():
    """Claims of 1 and then of 2, with no premium to speak of: ruin is N₁ + 2 N₂ > 3."""
    found = Model([[1], [2]], [0.2, 0.1], 0.01).ruin_probability(3, 12)
    safe = sum(stats.poisson.pmf(n, 0.6) * stats.poisson.cdf(3 - 2 * n, 1.2) for n in (0, 1))
    agree(found, 1 - safe, 1e-4)


def test_the_capital_for_a_season_with_atoms():
    capital = Model([1, 2, 5], STORMY, 3.2).required_capital(0.005, 12)
    exact = lattice_ruin_by([0, 1 / 3, 1 / 3, 0, 0, 1 / 3], STORMY, 3.2, 12, capital, 12)
    assert exact == pytest.approx(0.005, rel=1e-4)


def test_atoms_with_a_weak_diffusion_show_in_the_error():
    with pytest.warns(rl.AccuracyWarning):
        found = Model([1], STORMY, 1.2, diffusion=1e-4).ruin_probability(7, 3)
    assert abs(found - lattice_ruin_by([0, 1], STORMY, 1.2, 12, 7, 3)) < found.error


def test_a_large_portfolio_whose_premium_follows_its_claims():
    found = Model("expon()", 300 * np.array(STORMY), 306 * np.array(STORMY)).ruin_probability(15)
    agree(found, np.exp(-15 / 51) / 1.02, 1e-4)


def test_a_strong_season_with_thousands_of_claims():
    """The first half year loses 225 on average, and no later year matters."""
    model = Model("expon()", [3500, 1500], premium=3050, period=1)
    capital = model.required_capital(0.005, rtol=1e-3)
    first_year = model.ruin_probability(capital, horizon=1, rtol=1e-3)
    assert first_year == pytest.approx(0.005, rel=2e-3)
    run = rl.simulate(model, capital, horizon=1, paths=20_000, seed=1)
    assert abs(run - 0.005) < 4 * run.error


def test_capitals_that_differ_widely_between_starts():
    """The worst start's capital leaves the best one a tiny risk, which need not be known."""
    model = rl.SeasonalModel("expon()", [350, 50], loading=0.1, period=6)
    capitals = model.required_capital(0.005, start=[0, 3], rtol=1e-3)
    assert capitals[0] > 20 * capitals[1]
    for u, start in zip(capitals, (0, 3), strict=True):
        run = rl.simulate(model, u, horizon=18, paths=20_000, seed=1, start=start)
        assert abs(run - 0.005) < 4 * run.error
