"""Theorems 2 and 3, the capital and the retentions that a target needs, and the interface."""

import dataclasses
import pickle
from functools import partial

import numpy as np
import pytest
from oracles import INTEREST, PREMIUM
from scipy import optimize, stats

import ruinlib as rl

CHAINS = {"premium": rl.MarkovChain(*PREMIUM), "interest": rl.MarkovChain(*INTEREST)}
PLAIN = rl.DiscreteModel("expon", 1.2)
ROOT = optimize.brentq(lambda r: -np.log1p(-r) / r - 1.2, 0.01, 0.9, xtol=1e-16)


@pytest.mark.parametrize("unit", [1, 1e8, 1e-8])
def test_the_bound_is_exact_for_exponential_claims_in_any_unit(unit):
    model = rl.DiscreteModel(stats.expon(scale=unit), 1.2 * unit)
    assert model.adjustment_coefficient() * unit == pytest.approx(ROOT, rel=1e-10)
    assert model.lundberg_factor() == pytest.approx(1 - ROOT, rel=1e-9)
    assert model.lundberg_bound(10 * unit) == pytest.approx((1 - ROOT) * np.exp(-10 * ROOT))


def test_theorem_2_as_printed():
    premium = rl.MarkovChain([1.2, 1.15], [[0.25, 0.75]] * 2)
    model = rl.DiscreteModel("expon", premium, CHAINS["interest"])
    r = model.adjustment_coefficient()
    assert (0.25 * np.exp(-1.2 * r) + 0.75 * np.exp(-1.15 * r)) / (1 - r) == pytest.approx(1)
    want = (1 - r) * np.array(INTEREST[1]) @ np.exp(-2 * r * np.array([1.03, 1.05]))
    assert model.lundberg_bound(2) == pytest.approx(np.column_stack([want, want]))


@pytest.mark.parametrize("shape", [0.3, 4])
def test_the_factor_for_gamma_claims(shape):
    model = rl.DiscreteModel(stats.gamma(shape), 1.5 * shape)
    assert model.lundberg_factor() == pytest.approx(
        (1 - model.adjustment_coefficient()) ** min(shape, 1)
    )


@pytest.mark.parametrize(
    "model",
    [
        rl.DiscreteModel("gamma(2, scale=0.5)", **CHAINS),
        rl.DiscreteModel("expon", rl.MarkovChain([0.9, 1.5], [[0.9, 0.1], [0.1, 0.9]])),
        rl.DiscreteModel("lomax(2)", 1.3, 0.01).with_reinsurance(rl.ExcessOfLoss(3), 0.2),
        rl.DiscreteModel([0, 1, 4], 2),
        rl.DiscreteModel("geom(0.4)", 3),
        rl.DiscreteModel(
            rl.Mixture([[0], "expon"], [0.9, 0.1]), rl.MarkovChain([-0.01, 3], [[0.5, 0.5]] * 2)
        ),
    ],
)
def test_the_bound_holds(model):
    u = [0, 0.5, 3, 15]
    psi = model.ruin_probability(u, rtol=1e-4)
    assert (psi - psi.error <= model.lundberg_bound(u)).all()


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (rl.DiscreteModel("lognorm(0.1)", 2), "heavy-tailed"),
        (rl.DiscreteModel("expon", 0.9), "net profit is -0.1"),
        (rl.DiscreteModel("uniform", 1), "no claim exceeds"),
        (rl.DiscreteModel("invgauss(1)", 5), "ends at r = 0.5"),
        (rl.DiscreteModel("expon", 1.2, -0.01), "interest must be at least 0 .* got -0.01"),
    ],
)
def test_why_there_is_no_bound(model, reason):
    with pytest.raises(ValueError, match=reason):
        model.lundberg_bound(1)


@pytest.mark.parametrize("horizon", [1, 4, None])
@pytest.mark.parametrize("treaty", [rl.QuotaShare(0.6), rl.ExcessOfLoss(1, limit=5)])
def test_the_asymptote(horizon, treaty):
    model = rl.DiscreteModel("lomax(1.5, scale=0.5)", **CHAINS).with_reinsurance(treaty, 0.2)
    psi = model.ruin_probability(1e8, horizon, rtol=1e-4)
    assert psi.value == pytest.approx(model.asymptotic(1e8, horizon), rel=2e-4, abs=0)


def test_the_asymptote_without_interest_and_with_negative_interest():
    idle = rl.DiscreteModel("lomax(3, scale=2)", 1.2)
    assert idle.ruin_probability(1e6) / idle.asymptotic(1e6) == pytest.approx(1, rel=1e-3)
    shrinking = rl.DiscreteModel("pareto(2)", 3, -0.5)
    assert shrinking.asymptotic(100, 2) == pytest.approx((4 + 16) / 100**2)
    with pytest.raises(ValueError, match="power tail"):
        PLAIN.asymptotic(10, 3)


def test_net_profit():
    assert rl.DiscreteModel("expon", **CHAINS).net_profit() == pytest.approx(1.8 / 11)
    assert rl.DiscreteModel("lomax(1)", 5).net_profit() == -np.inf
    assert rl.DiscreteModel("expon", 1).net_profit() == 0


def test_required_capital_in_closed_form():
    targets = np.array([0.9, 0.005, 1e-20])
    want = np.maximum(np.log((1 - ROOT) / targets) / ROOT, 0)
    assert PLAIN.required_capital(targets) == pytest.approx(want, rel=1e-6)
    pareto = rl.DiscreteModel("pareto(1.25, scale=0.2)", 1.2, 0.05)
    assert pareto.required_capital(1e-9, 1) == pytest.approx((0.2 * 1e9**0.8 - 1.2) / 1.05)
    assert rl.DiscreteModel("expon", 1).required_capital(0.5) == np.inf


def test_required_capital_is_the_edge_of_a_step():
    model = rl.DiscreteModel([0, 0, 3, 7], premium=2, interest=0.25)
    assert model.required_capital([0.25, 0.24], 1) == pytest.approx([0.8, 4], rel=1e-9)
    assert rl.DiscreteModel([0, 0, 0, 2, 2], 1).required_capital(0.01) == pytest.approx(11)


@pytest.mark.parametrize("horizon", [5, None])
def test_required_capital_from_each_state(horizon):
    model = rl.DiscreteModel("lomax(2)", **CHAINS)
    psi = model.ruin_probability(model.required_capital(0.01, horizon), horizon)
    assert np.einsum("stst->st", psi.value) == pytest.approx(np.full((2, 2), 0.01), rel=3e-6)


def test_allowed_retentions_in_closed_form():
    """Over one period, Ψ = exp(−(u + c − (1 + η)(1 − b)) / b)."""
    allowed = partial(PLAIN.allowed_retentions, loading=0.5, horizon=1)
    assert allowed(1, 0.05) == [(0, pytest.approx(0.7 / (np.log(20) - 1.5), rel=1e-5))]
    assert allowed(0, 0.4) == [(pytest.approx(0.3 / (1.5 + np.log(0.4)), rel=1e-5), 1)]
    assert allowed(0, 0.1) == []
    assert allowed(9, 0.1) == [(0, 1)]
    assert allowed(9, 0.1, treaty=rl.ExcessOfLoss) == [(0, np.inf)]


def test_allowed_retentions_under_excess_of_loss():
    """Over one period, ruin is impossible while the cap is below the money in hand."""
    edge = optimize.brentq(lambda b: 2.2 - 1.5 * np.exp(-b) - b, 0.5, 5)
    found = PLAIN.allowed_retentions(1, 0.01, loading=0.5, horizon=1, treaty=rl.ExcessOfLoss)
    assert found == [(0, pytest.approx(edge, rel=1e-5))]


def test_a_narrow_interval_between_the_trial_retentions_is_found():
    def psi(b):
        r = optimize.brentq(lambda r: -np.log1p(-r * b) / r - (1.3 * b - 0.1), 1e-6, 0.999 / b)
        return (1 - r * b) * np.exp(-5 * r)

    best = optimize.minimize_scalar(psi, bounds=(0.4, 1), method="bounded")
    ((low, high),) = PLAIN.allowed_retentions(5, 1.00002 * best.fun, loading=0.3)
    assert low < best.x < high < low + 0.01
    assert [psi(low), psi(high)] == pytest.approx([1.00002 * best.fun] * 2, rel=2e-6)


def test_axes():
    both = rl.DiscreteModel("expon", **CHAINS)
    three = rl.MarkovChain([1, 2, 3], np.full((3, 3), 1 / 3))
    assert both.ruin_probability(np.ones((5, 1)), 1).shape == (5, 1, 2, 2)
    assert both.ruin_probability([], 1).shape == (0, 2, 2)
    assert rl.DiscreteModel("expon", three, both.interest).ruin_probability(1, 1).shape == (2, 3)
    assert rl.DiscreteModel("expon", three).lundberg_bound([1]).shape == (1, 3)
    assert PLAIN.ruin_probability(1, 2).shape == ()
    assert PLAIN.ruin_probability([3, 0, 3], 1).value == pytest.approx(np.exp([-4.2, -1.2, -4.2]))


def test_models_are_immutable_picklable_and_print_well():
    model = rl.DiscreteModel(stats.gamma(2, scale=0.5), CHAINS["premium"])
    assert repr(model) == (
        "DiscreteModel(claims=gamma(2, scale=0.5), "
        "premium=MarkovChain([1.2, 1.15], [[0.2, 0.8], [0.3, 0.7]]), interest=0.0)"
    )
    psi = model.ruin_probability(1, 3)
    assert (pickle.loads(pickle.dumps(model)).ruin_probability(1, 3) == psi).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.premium = 2


def test_the_long_run_of_a_reducible_chain_depends_on_the_start():
    chain = rl.MarkovChain([1, 2, 3], [[0.5, 0.1, 0.4], [0, 1, 0], [0, 0, 1]])
    assert chain.stationary_distribution(start=0) == pytest.approx([0, 0.2, 0.8])
    with pytest.raises(ValueError, match="start must be given"):
        chain.stationary_distribution()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.MarkovChain([1, 2], [[1, 0], [0.5, 0.6]]), r"transition row 1 .* sum 1\.1"),
        (lambda: rl.MarkovChain([1, 2], [[1.5, -0.5], [0, 1]]), "transition .* got 1.5"),
        (lambda: rl.MarkovChain([1, np.nan], np.eye(2)), "states .* got nan"),
        (lambda: rl.MarkovChain([1, 2, 3], np.eye(2)), "each of the 3 states"),
        (lambda: rl.MarkovChain([1, 2], [[1], [0.5, 0.5]]), "transition must be numeric"),
        (lambda: rl.DiscreteModel("expon", np.nan), "premium .* got nan"),
        (lambda: rl.DiscreteModel("expon", [1, 2]), "premium must be a number or a MarkovChain"),
        (lambda: rl.DiscreteModel("expon", 1, -1), "interest .* above -1, got -1"),
        (lambda: rl.DiscreteModel("expon", 2, -0.1).ruin_probability(1), "within a horizon"),
        (lambda: PLAIN.ruin_probability([1, -2]), "capital .* got -2 at position 1"),
        (lambda: PLAIN.ruin_probability(np.nan), "capital .* got nan"),
        (lambda: PLAIN.ruin_probability(1e200), "capital must be at most"),
        (lambda: PLAIN.ruin_probability(1, 10_001), "horizon .* 0 to 10,000, got 10001"),
        (lambda: PLAIN.ruin_probability(1, 2.5), "horizon .* got 2.5"),
        (lambda: PLAIN.ruin_probability(1, True), "horizon .* got True"),
        (lambda: PLAIN.ruin_probability(1, rtol=0), "rtol .* got 0"),
        (lambda: PLAIN.required_capital(1), "probability .* got 1"),
        (lambda: PLAIN.with_reinsurance(rl.QuotaShare, 0.2), "treaty must be a treaty"),
        (lambda: PLAIN.with_reinsurance(rl.QuotaShare(1), np.nan), "loading .* got nan"),
        (lambda: PLAIN.allowed_retentions(1, 0.1, loading=0.2, start=(0, 1)), "start"),
    ],
)
def test_bad_input_names_the_argument_and_the_value(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def cycle(*premiums):
    return rl.MarkovChain(premiums, np.roll(np.eye(len(premiums)), 1, axis=1))


@pytest.mark.parametrize(
    ("claims", "premiums"),
    [("gamma(100, scale=0.01)", [0] * 11 + [13.2]), ("uniform(0, 2)", [0, 3.9])],
)
def test_a_periodic_premium_has_the_coefficient_of_its_average(claims, premiums):
    model = rl.DiscreteModel(claims, cycle(*premiums))
    average = np.mean(premiums)
    r = rl.DiscreteModel(claims, average).adjustment_coefficient()
    assert model.adjustment_coefficient() == pytest.approx(r, rel=1e-10)
    # w[t] = exp(r (average − c[t + 1])) w[t + 1]
    steps = np.diff(np.log(model.lundberg_bound(5)))
    assert steps == pytest.approx(r * (np.array(premiums[1:]) - average), rel=1e-8)


def test_the_bound_refuses_only_chains_that_are_reducible():
    with pytest.raises(ValueError, match="irreducible"):
        rl.DiscreteModel("expon", rl.MarkovChain([1.2, 1.3], np.eye(2))).lundberg_bound(1)
    unused = rl.DiscreteModel("expon", rl.MarkovChain([1.2, 0.1], [[1, 0], [1, 0]]))
    assert unused.lundberg_bound(3) == pytest.approx([PLAIN.lundberg_bound(3)] * 2)


def test_a_coefficient_next_to_the_end_of_the_mgf_still_gives_a_bound():
    model = rl.DiscreteModel("expon", 30)
    assert model.adjustment_coefficient() == pytest.approx(1, rel=1e-9)
    assert np.isfinite(model.claims.mgf(model.adjustment_coefficient()))
    assert model.ruin_probability(2) <= model.lundberg_bound(2) < 1e-9


def test_each_closed_class_is_judged_by_itself():
    model = rl.DiscreteModel([0, 2], rl.MarkovChain([1, 2], np.eye(2)))
    assert model.ruin_probability(3).value == pytest.approx([1, 0])


def test_a_capital_beyond_the_limit_is_not_called_infinite_in_silence():
    with pytest.warns(rl.AccuracyWarning, match="above 1e.60 typical claims"):
        assert rl.DiscreteModel("pareto(0.02)", 60).required_capital(0.005, 1) == np.inf
