"""The Cramér–Lundberg model against exact values, printed values and its own equations."""

import dataclasses
import pickle
from functools import cache

import mpmath
import numpy as np
import oracles
import pytest
import recorded
from oracles import agree
from scipy import integrate, optimize, stats

import ruinlib as rl
from ruinlib import datasets

Model = rl.CramerLundberg


def disguised(law):
    """The same law with no phase-type form, so that the general method has to solve it."""
    return rl.Mixture([law, [0.0]], [1 - 1e-15, 1e-15])


@cache
def erlang_ruin(shape, premium, u, diffusion):
    return oracles.laplace_ruin(lambda s: (1 + s) ** -shape, shape, premium, u, diffusion)


@pytest.mark.parametrize("form", [lambda law: law, disguised], ids=["formula", "general"])
@pytest.mark.parametrize(("shape", "premium"), [(1, 1.002), (3, 4.5), (20, 25)])
@pytest.mark.parametrize("diffusion", [0, 0.01, 2])
def test_erlang_claims(form, shape, premium, diffusion):
    u = (0.001, 1.3, 20, 100)
    exact = erlang_ruin(shape, premium, u, diffusion)
    agree(Model(form(stats.gamma(shape)), 1, premium, diffusion).ruin_probability(u), exact)


@pytest.mark.parametrize("form", [lambda law: law, disguised], ids=["formula", "general"])
def test_tiny_probabilities_keep_their_digits(form):
    u = np.array([0, 5, 140, 500])
    agree(Model(form("expon"), premium=1.5).ruin_probability(u), np.exp(-u / 3) / 1.5)
    psi = Model(form("gamma(3)"), premium=4.5).ruin_probability(250)
    assert psi.value == pytest.approx(recorded.ERLANG_FAR, rel=1e-6, abs=0)


@pytest.mark.parametrize(("index", "loading"), [(1.25, 0.1), (1.5, 0.002), (3.5, 1)])
def test_lomax_claims_from_5_to_100_000_in_one_call(index, loading):
    def transform(s):
        return index * mpmath.exp(s) * mpmath.expint(index + 1, s)

    with mpmath.workdps(60):
        mean = 1 / (mpmath.mpf(index) - 1)
        u = [5, 300, 100_000]
    exact = oracles.laplace_ruin(transform, mean, (1 + loading) * mean, u, digits=25)
    agree(Model(stats.lomax(index), loading=loading).ruin_probability(u), exact)


def test_a_density_that_is_unbounded_at_zero():
    u = [1e-3, 300, 3000]
    exact = oracles.laplace_ruin(lambda s: (1 + 100 * s) ** -mpmath.mpf("0.01"), 1, 1.1, u)
    agree(Model("gamma(0.01, scale=100)", loading=0.1).ruin_probability(u), exact)


def test_claims_of_one_size():
    u = [0, 0.5, 1, 2, 10, 60.5]
    exact = [oracles.unit_claims_ruin(1.25, x) for x in u]
    agree(Model([1], loading=0.25).ruin_probability(u), exact)


def test_observed_losses_lie_within_the_guaranteed_bounds():
    model = Model(datasets.load("danish-fire").Total, 197, loading=0.1)
    u = [10, 100, 1000]
    lower, upper = model.guaranteed_bounds(u, steps=8000)
    psi = model.ruin_probability(u)
    assert ((lower < psi) & (psi < upper)).all()
    assert (upper / lower < [1.001, 1.003, 1.1]).all()


@pytest.mark.parametrize("diffusion", [0, 0.8])
def test_the_guaranteed_bounds_close_in_on_the_exact_value(diffusion):
    model = Model("gamma(2)", premium=2.5, diffusion=diffusion)
    u = [0, 0.3, 7, 300]
    psi = model.ruin_probability(u).value
    rough, fine = (model.guaranteed_bounds(u, steps) for steps in (500, 2000))
    assert ((fine.lower <= psi) & (psi <= fine.upper)).all()
    assert (np.log(fine.upper / fine.lower) < np.log(rough.upper / rough.lower) / 3)[1:].all()


@pytest.mark.parametrize(
    ("premium", "horizon", "capital"),
    [
        (1.1, 0.001, [0, 1, 30]),
        (1.1, 10, [0, 5, 10, 80]),
        (1.1, 5000, [0, 10, 200]),
        (1, 1000, [0, 30, 200]),
        (0.95, 1000, [0, 100, 300]),
        (0.2, 30, [0, 20, 60]),
    ],
)
def test_exponential_claims_within_a_horizon(premium, horizon, capital):
    exact = [oracles.exponential_ruin_by(premium, u, horizon) for u in capital]
    agree(Model("expon", premium=premium).ruin_probability(capital, horizon), exact, 1e-5)


def test_fifty_thousand_claims_a_year():
    model = Model("expon(scale=3000)", 50_000, loading=0.05)
    u = [1e5, 3e6, 8e6]
    exact = [oracles.exponential_ruin_by(1.05, x / 3000, 50_000) for x in u]
    for capital, value in zip(u, exact, strict=True):
        agree(model.ruin_probability(capital, 1), value, 1e-5)


@pytest.mark.parametrize(("premium", "diffusion", "horizon"), [(1.2, 0.8, 5), (-0.5, 0.3, 2)])
def test_a_diffusion_within_a_horizon(premium, diffusion, horizon):
    u = [0.05, 2, 9]
    exact = [oracles.perturbed_exponential_ruin_by(premium, diffusion, x, horizon) for x in u]
    agree(Model("expon", 1, premium, diffusion).ruin_probability(u, horizon), exact, 1e-5)


@pytest.mark.parametrize("premium", [1.25, 0.9, 0, -0.3])
def test_claims_of_one_size_within_a_horizon(premium):
    u = [0, 0.4, 3, 20]
    exact = [oracles.unit_claims_ruin_by(premium, x, 7) for x in u]
    agree(Model([1], premium=premium).ruin_probability(u, 7), exact, 1e-10)


def test_claims_that_are_almost_on_a_lattice_keep_their_ripples():
    exact = [oracles.unit_claims_ruin_by(0.9, u, 20) for u in (0.3, 10.1)]
    psi = Model("uniform(0.99995, 0.0001)", premium=0.9).ruin_probability([0.3, 10.1], 20)
    assert psi.value == pytest.approx(exact, rel=1e-5)


def test_excess_of_loss_within_a_short_horizon():
    """Against the finite sum for the same claims on a fine lattice, with their mean kept."""
    model = Model("expon", loading=0.5).with_reinsurance(rl.ExcessOfLoss(0.5), 0.6)
    points = np.arange(501) / 1000
    tail = np.append(-np.diff(np.exp(-points)) * 1000, 0)
    masses = -np.diff(tail, prepend=1)
    lattice = rl.Mixture([[x] for x in points], masses)
    u = [0.25, 1.3, 3]
    exact = Model(lattice, premium=model.premium).ruin_probability(u, 2, rtol=1e-9).value
    assert model.ruin_probability(u, 2).value == pytest.approx(exact, rel=1e-5)


def test_a_negative_premium_around_the_capital_that_it_eats():
    """Ruin is then S > u + cT, and S is a Poisson mixture of gamma laws."""
    u = np.array([1.99, 2, 2.01, 5])
    n = np.arange(1, 60)
    exact = stats.gamma.sf(u[:, None] - 2, n) @ stats.poisson.pmf(n, 2)
    exact[0] = 1
    model = Model("expon", premium=-1)
    agree(model.ruin_probability(u, 2), exact, 1e-5)
    assert model.required_capital([0.9, exact[3]], 2) == pytest.approx([2, 5], rel=1e-5)


def test_a_heavy_tail_within_a_horizon_from_no_capital():
    """The ballot theorem gives E (cT − S)⁺ / cT, and for Lévy claims the sums are Lévy too."""
    n = np.arange(1, 60)
    below = [integrate.quad(stats.levy(scale=k**2).cdf, 0, 12)[0] / 12 for k in n]
    exact = 1 - np.exp(-4) - stats.poisson(4).pmf(n) @ below
    agree(Model("levy", premium=3).ruin_probability(0, 4), exact, 1e-5)


def test_no_claims():
    assert Model("expon", 0, 1, 2).ruin_probability(3).value == pytest.approx(np.exp(-1.5))
    assert Model([0], 1, 0, 1).ruin_probability(2, 4).value == pytest.approx(2 * stats.norm.sf(1))
    assert list(Model([0], 1, -1).ruin_probability([1, 3], 2).value) == [1, 0]
    assert Model([0], 1, 0).ruin_probability(0) == 0


def test_printed_by_mista():
    """Miśta (2003), the help pages of the XploRe insurance library."""
    model = Model(rl.Mixture(["expon(scale=5)", "expon(scale=1/1.5)"], [0.3, 0.7]), loading=0.3)
    printed = [0.76923, 0.70156, 0.55346, 0.41986]
    assert model.ruin_probability([0, 1, 5, 10]).value == pytest.approx(printed, abs=1e-5)


def test_printed_by_burnecki_mista_and_weron():
    """Statistical Tools for Finance and Insurance, table 15.5."""
    laws = [stats.expon(scale=1 / 3.59e-10), stats.expon(scale=1 / 7.5088e-9)]
    model = Model(rl.Mixture(laws, [0.0584, 0.9416]), loading=0.3)
    printed = [0.663843, 0.58726, 0.194858, 0.001447]
    assert model.asymptotic([0, 1e9, 1e10, 5e10]) == pytest.approx(printed, abs=1e-6)


class TestFaultsSeenInOtherTools:
    def test_a_premium_below_expected_claims(self):
        model = Model("expon(scale=1.1)", premium=1)
        assert list(model.ruin_probability([0, 40]).value) == [1, 1]
        agree(model.ruin_probability(11, 10), oracles.exponential_ruin_by(1 / 1.1, 10, 10), 1e-5)
        assert model.required_capital(0.005) == np.inf

    def test_a_mean_claim_of_1e8(self):
        r = Model("expon(scale=1e8)", loading=0.2).adjustment_coefficient()
        assert r * 1e8 == pytest.approx(1 / 6, rel=1e-10)

    def test_a_mixture_of_an_exponential_and_an_erlang(self):
        model = Model(rl.Mixture(["expon", "gamma(3, scale=1/3)"], [0.5, 0.5]), premium=1.2)
        exact = oracles.laplace_ruin(lambda s: (1 / (1 + s) + (3 / (3 + s)) ** 3) / 2, 1, 1.2, [5])
        agree(model.ruin_probability(5), exact)
        assert exact == pytest.approx([0.305908], abs=1e-6)

    def test_lognormal_claims_have_no_coefficient(self):
        with pytest.raises(ValueError, match="heavy-tailed"):
            Model("lognorm(0.05)", loading=0.1).adjustment_coefficient()

    def test_infinite_variance(self):
        psi = Model("lomax(2)", loading=0.1).ruin_probability([10, 100, 1000])
        assert psi.value == pytest.approx(recorded.INFINITE_VARIANCE, rel=1e-6)

    def test_ruin_before_the_horizon_counts(self):
        psi = Model("expon", premium=1.1).ruin_probability(5, 10)
        assert psi.value == pytest.approx(0.190567, abs=1e-6)
        assert oracles.exponential_ruin_by(1.1, 5, 10) == pytest.approx(0.190567, abs=1e-6)

    def test_a_thousand_expected_claims(self):
        psi = Model("expon", 1000, loading=-0.05).ruin_probability([0, 100], 1)
        assert psi.value == pytest.approx([0.99695, 0.18715], abs=1e-4)  # Thorin and Wikstad
        agree(psi[1], oracles.exponential_ruin_by(0.95, 100, 1000), 1e-5)


@pytest.mark.parametrize("model", [Model("lomax(1)", premium=1e6), Model("expon", loading=0)])
def test_certain_ruin(model):
    assert model.ruin_probability(1e9) == model.asymptotic(1e9) == 1
    assert model.guaranteed_bounds(3) == (1, 1)


def test_required_capital():
    targets = np.array([0.9, 0.005, 1e-20])
    exact = np.maximum(-6 * np.log(1.2 * targets), 0)
    assert Model("expon", premium=1.2).required_capital(targets) == pytest.approx(exact, rel=1e-6)
    heavy = Model("lomax(3, scale=2)", loading=0.2)
    assert heavy.required_capital(0.005) == pytest.approx(recorded.LOMAX_CAPITAL, rel=1e-6)
    root = optimize.brentq(lambda u: oracles.exponential_ruin_by(0.9, u, 50) - 0.005, 1, 99)
    assert Model("expon", premium=0.9).required_capital(0.005, 50) == pytest.approx(root, rel=1e-5)


def test_required_capital_for_observed_losses_within_a_horizon():
    model = Model(np.random.default_rng(0).exponential(size=30), 3, loading=0.2)
    needed = model.required_capital(0.005, 1)
    assert model.ruin_probability(needed, 1).value == pytest.approx(0.005, rel=3e-5)


@pytest.mark.parametrize("diffusion", [0, 1])
@pytest.mark.parametrize("claims", ["gamma(0.5, scale=2)", "uniform(0, 2)", [0.5, 1.5 - 1e-3]])
def test_the_light_tailed_asymptote(claims, diffusion):
    model = Model(claims, loading=0.3, diffusion=diffusion)
    u = 40 / model.adjustment_coefficient()
    assert model.ruin_probability(u) / model.asymptotic(u) == pytest.approx(1, rel=1e-5)


def test_the_subexponential_asymptote():
    model = Model("lomax(3, scale=2)", 5, loading=0.25, diffusion=1)
    assert model.asymptotic(998) == pytest.approx(4 / 500**2)
    assert model.ruin_probability(1e7) / model.asymptotic(1e7) == pytest.approx(1, rel=1e-4)


def test_lundberg_factors_for_exponential_claims():
    assert Model("expon", premium=1.25).lundberg_factors() == pytest.approx((0.8, 0.8))


class Own(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _cdf(self, x):
        return -np.expm1(-x)


def test_an_undecided_tail_gets_probabilities_and_no_coefficient():
    model = Model(Own(a=0)(), premium=1.5)
    agree(model.ruin_probability(30), np.exp(-10) / 1.5)
    for question in (model.adjustment_coefficient, lambda: model.asymptotic(1)):
        with pytest.raises(ValueError, match="cannot be decided"):
            question()


def test_an_asymptote_that_would_lose_its_digits_is_refused():
    with pytest.raises(ValueError, match="within 1e-10"):
        Model("gamma(0.01)", premium=1).asymptotic(5)


def test_reinsurance_and_investment_give_ordinary_models():
    model = Model("expon", 2, 2.4, 0.3).with_reinsurance(rl.QuotaShare(0.75), loading=0.3)
    model = model.with_investment(rl.Stock(0.05, 0.2), amount=2)
    assert (model.claims.mean(), model.premium, model.diffusion) == pytest.approx((0.75, 1.85, 0.5))


def test_models_are_immutable_and_picklable():
    model = Model("lomax(3)", loading=0.1).with_reinsurance(rl.ExcessOfLoss(2), 0.2)
    assert pickle.loads(pickle.dumps(model)).ruin_probability(1) == model.ruin_probability(1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.premium = 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model("expon"), "either premium or loading"),
        (lambda: Model("expon", premium=1, loading=0.1), "either premium or loading"),
        (lambda: Model("expon", -1, 1), "intensity .* got -1"),
        (lambda: Model("expon", 1, np.nan), "premium .* got nan"),
        (lambda: Model("expon", 1, 2, -0.1), "diffusion .* got -0.1"),
        (lambda: Model("lomax(0.9)", loading=0.1), "finite mean"),
        (lambda: Model("expon", 1, 2).ruin_probability(-1), "capital .* got -1"),
        (lambda: Model("expon", 1, 2).ruin_probability(1, -2), "horizon .* got -2"),
        (lambda: Model("expon", 1, 2).ruin_probability(1, 1e9), "at most 1e.08 expected claims"),
        (lambda: Model("expon", 1, 2).required_capital(1), "probability .* got 1"),
        (lambda: Model("expon", 1, 2).with_investment((0.1, 0.2), 1), "stock must be"),
        (lambda: rl.Stock(0.1, 0), "volatility .* got 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
