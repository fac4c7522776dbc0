"""Ruin probabilities against exact values. Each test also checks that .error covers the miss."""

from pathlib import Path

import mpmath
import numpy as np
import oracles
import pandas as pd
import pytest
from oracles import INTEREST, PREMIUM, fixed
from scipy import integrate, optimize, stats

import ruinlib as rl
from ruinlib import datasets

CHAINS = {"premium": rl.MarkovChain(*PREMIUM), "interest": rl.MarkovChain(*INTEREST)}
NEGATIVE = ([-0.5, 0.1], [[0.4, 0.6], [0.3, 0.7]])
PARETO = stats.pareto(1.25, scale=0.2)


def model(claims, interest, premium):
    return rl.DiscreteModel(claims, rl.MarkovChain(*premium), rl.MarkovChain(*interest))


def test_all_360_cells_of_the_papers_tables():
    """The file holds theorem 1 to five digits, computed apart from this project."""
    cells = pd.read_csv(Path(__file__).parents[2] / "data" / "jasiulewicz-theorem-1.csv")
    assert len(cells) == 360
    for (name, horizon, b), group in cells.groupby(["claims", "horizon", "retention"]):
        gross = rl.DiscreteModel("expon()" if name == "exponential" else PARETO, **CHAINS)
        psi = gross.with_reinsurance(rl.QuotaShare(b), 0.2).ruin_probability(range(6), horizon)
        got = psi.value[group.capital, 1 * (group.interest == 0.05), 1 * (group.premium == 1.15)]
        last_digit = 10 ** (np.floor(np.log10(group.ruin_probability)) - 4)
        assert (np.abs(got - group.ruin_probability) <= 0.5 * last_digit + 1e-6 * got).all()


@pytest.mark.parametrize(
    ("interest", "premium", "horizon", "capitals"),
    [
        (INTEREST, PREMIUM, 1, [0, 3]),
        (INTEREST, PREMIUM, 12, [0, 1, 5, 50]),
        (NEGATIVE, PREMIUM, 8, [0, 1, 50]),
        (fixed(-0.99), fixed(1.2), 4, [0, 1e3, 1e7]),
        (([0.01, 0.5, 0.02], np.eye(3)[[1, 2, 0]]), fixed(0.3), 7, [0, 9]),
    ],
)
def test_exponential_claims(interest, premium, horizon, capitals):
    want = oracles.exponential_recursion(capitals, horizon, interest, premium)
    oracles.agree(model("expon", interest, premium).ruin_probability(capitals, horizon), want)


@pytest.mark.parametrize(
    ("premium", "horizon"), [(1.2, 300), (0.9, 1000), (1.0, 10_000), (1.5, 3000)]
)
def test_long_horizons(premium, horizon):
    want = [oracles.exponential_without_interest(u, horizon, premium) for u in (0, 10, 120)]
    oracles.agree(rl.DiscreteModel("expon", premium).ruin_probability([0, 10, 120], horizon), want)


@pytest.mark.parametrize("horizon", [None, 400])
def test_periods_without_a_claim(horizon):
    """The first deficit is still exponential, so ψ is (1 − R) exp(−Ru)."""
    r = optimize.brentq(lambda r: np.log(0.6 + 0.4 / (1 - r)) / r - 1, 1e-9, 1 - 1e-9, xtol=1e-18)
    u = np.array([0, 0.3, 1, 20])
    claims = rl.Mixture([[0], "expon"], [0.6, 0.4])
    psi = rl.DiscreteModel(claims, 1).ruin_probability(u, horizon)
    oracles.agree(psi, (1 - r) * np.exp(-r * u))


def test_periods_are_not_skipped_while_ruin_still_comes():
    """The chain leaves its safe state so slowly that each period adds almost nothing."""
    premium = rl.MarkovChain([30, -1e4], [[1 - 1e-13, 1e-13], [0, 1]])
    psi = rl.DiscreteModel("uniform(0, 1)", premium).ruin_probability(1, 200)
    oracles.agree(psi[:1], -np.expm1(200 * np.log1p(-1e-13)))


@pytest.mark.parametrize("premium", [1.2, 0.5])
def test_for_ever_with_interest_with_and_without_a_net_profit(premium):
    want = oracles.exponential_recursion([0, 5, 40], 200, fixed(0.15), fixed(premium), digits=80)
    oracles.agree(rl.DiscreteModel("expon", premium, 0.15).ruin_probability([0, 5, 40]), want)


@pytest.mark.parametrize("premium", [1.002, 1.2, 5])
def test_for_ever_without_interest_down_to_1e_minus_20(premium):
    r = optimize.brentq(lambda r: -np.log1p(-r) / r - premium, 1e-9, 1 - 1e-9, xtol=1e-18)
    u = np.array([0, 1, 10 / r, 45 / r])
    oracles.agree(rl.DiscreteModel("expon", premium).ruin_probability(u), (1 - r) * np.exp(-r * u))


@pytest.mark.parametrize("law", [PARETO, stats.lomax(2), stats.gamma(0.3, scale=1 / 0.3)])
def test_for_ever_obeys_the_balance_of_a_reflected_walk(law):
    """Without interest, ∫ (1 − E Ψ(y − Z)) dy over [0, c] is the net profit, c − E Z."""
    z, weights = np.polynomial.legendre.leggauss(400)
    x = 0.6 * (z + 1)
    psi = rl.DiscreteModel(law, premium=1.2).ruin_probability(x)
    assert 0.6 * weights @ ((1 - psi) * law.cdf(1.2 - x)) == pytest.approx(0.2, rel=3e-5)


@pytest.mark.parametrize(
    ("losses", "capitals", "horizon", "interest", "premium"),
    [
        ([0, 1, 3.5], [0, 1, 2.3], 4, INTEREST, PREMIUM),
        ([0, 1, 3], [0, 0.8, 5], 30, fixed(0), fixed(1.2)),
        ([0.1, 0.2, 0.7], [0, 0.1, 0.3], 9, fixed(0), ([0.3, 0.4], PREMIUM[1])),
        ([0, 2, 2.1], [0, 1, 4], 8, fixed(0.1), fixed(1)),
        ([0, 1, 3.5], [0, 2.3], 5, NEGATIVE, fixed(1.2)),
        ([0, 1, 3.5], [0, 2.3, 9], 5, INTEREST, fixed(-0.5)),
        ([0, 1, 3], [0, 2], 5, fixed(0), fixed(-0.5)),
        ([2], [0, 2.9, 3], 3, fixed(0), fixed(1)),
    ],
)
def test_atoms_and_a_surplus_of_exactly_zero(losses, capitals, horizon, interest, premium):
    want = [oracles.enumerate_paths(losses, u, horizon, interest, premium) for u in capitals]
    oracles.agree(model(losses, interest, premium).ruin_probability(capitals, horizon), want)


@pytest.mark.parametrize("seed", range(3))
def test_more_paths_than_can_be_listed(seed):
    losses = np.random.default_rng(seed).lognormal(size=60)
    surplus = np.array([3.0])
    for _ in range(4):
        surplus = (surplus[:, None] * 1.04 + 2 - losses).ravel()
        surplus = surplus[surplus >= 0]
    survivors = np.searchsorted(np.sort(losses), surplus * 1.04 + 2, side="right").sum()
    psi = rl.DiscreteModel(losses, 2, 0.04).ruin_probability(3, 5, rtol=1e-5)
    oracles.agree(psi, 1 - survivors / 60**5, rtol=1e-5)


def test_the_danish_losses_over_two_periods():
    losses = datasets.load("danish-fire").Total.to_numpy()
    first = 10 * 1.03 + 4.1 - losses
    want = np.mean((first[:, None] < 0) | (first[:, None] * 1.03 + 4.1 < losses))
    oracles.agree(rl.DiscreteModel(losses, 4.1, 0.03).ruin_probability(10, 2), want)


def test_whole_claims_for_ever():
    u = np.array([0, 0.5, 1, 10, 100])
    gambler = rl.DiscreteModel([0, 0, 0, 2, 2], premium=1)
    oracles.agree(gambler.ruin_probability(u), (2 / 3) ** (np.floor(u) + 1))

    def pmf(k):
        return mpmath.exp(-0.875) * mpmath.mpf(0.875) ** k / mpmath.factorial(k)

    want = [oracles.skip_free_ruin(pmf, 0.875, int(x)) for x in u]
    oracles.agree(rl.DiscreteModel("poisson(0.875)", 1).ruin_probability(u), want)


@pytest.mark.parametrize("limit", [np.inf, 1.0])
@pytest.mark.parametrize("law", [stats.expon(), PARETO])
def test_excess_of_loss_against_nested_quadrature(law, limit):
    b = 1.5
    net = rl.DiscreteModel(law, 1.2, 0.04).with_reinsurance(rl.ExcessOfLoss(b, limit), 0.2)
    c = net.premium
    low = law.support()[0]
    sf, pdf = (
        (lambda z: np.exp(-z), lambda z: np.exp(-z))
        if low == 0
        else (lambda z: min(1, (0.2 / z) ** 1.25), lambda z: 1.25 * 0.2**1.25 / z**2.25 * (z > 0.2))
    )

    def psi(n, u):
        y = 1.04 * u + c
        total = sf(y) if y < b else sf(y + limit)
        if n > 1:
            breaks = [
                (x - c) / 1.04 for x in (b, b + low, b + (b - c) / 1.04, low + (b - c) / 1.04)
            ]
            points = [z for z in (low, b, *(y - x for x in breaks)) if 0 < z < y]
            total += integrate.quad(
                lambda z: psi(n - 1, y - z) * pdf(z if z < b else z + limit),
                *(0, y),
                points=points or None,
                epsrel=1e-10,
                epsabs=0,
            )[0]
            total += (sf(b) - sf(b + limit)) * psi(n - 1, y - b) if y >= b else 0
        return total

    oracles.agree(net.ruin_probability([0, 0.6, 1.2], 3), [psi(3, u) for u in (0, 0.6, 1.2)])


@pytest.mark.parametrize(
    "net",
    [
        rl.DiscreteModel("lomax(2)", **CHAINS),
        rl.DiscreteModel("expon", 1.2, 0.05).with_reinsurance(rl.ExcessOfLoss(2), 0.2),
        rl.DiscreteModel("expon", rl.MarkovChain([-1, 4.5], [[0, 1], [1, 0]])),
        rl.DiscreteModel("expon", rl.MarkovChain([0.8, 3], [[0.95, 0.05], [0.05, 0.95]])),
        rl.DiscreteModel([0, 1, 4], rl.MarkovChain([1, 3], PREMIUM[1])),
    ],
)
def test_for_ever_is_the_limit_of_long_horizons(net):
    ever = net.ruin_probability([0, 3, 12])
    long = net.ruin_probability([0, 3, 12], 900)
    assert ever.value == pytest.approx(long.value, rel=2e-6)


def test_a_hundred_states():
    rng = np.random.default_rng(0)
    premium = rl.MarkovChain(np.linspace(0.9, 1.5, 10), rng.dirichlet(np.ones(10), 10))
    interest = rl.MarkovChain(np.linspace(0, 0.2, 10), rng.dirichlet(np.ones(10), 10))
    net = rl.DiscreteModel("lomax(3, scale=2)", premium, interest)
    ever = net.ruin_probability([0, 5])
    assert ever.shape == (2, 10, 10)
    assert ever.value == pytest.approx(net.ruin_probability([0, 5], 100).value, rel=2e-6)


def exponential_ruin_with_a_chain(premiums, transition, capitals):
    """ψ is a sum of terms v exp(−ru), one for each state, where P exp(−rc) v = (1 − r) v.

    The chain must be reversible, so that the eigenvalues are real.
    """
    states = len(premiums)

    def system(r):
        return transition * np.exp(-r * premiums) - (1 - r) * np.eye(states)

    def eigenvalue(r, k):
        return np.sort(np.linalg.eigvals(system(r)).real)[k]

    roots = np.array([optimize.brentq(eigenvalue, 1e-9, 1, (k,), 1e-16) for k in range(states)])
    vectors = np.column_stack([np.linalg.svd(system(r)).Vh[-1] for r in roots])
    weights = np.linalg.solve(vectors / (1 - roots), np.ones(states))
    return weights * np.exp(-np.outer(capitals, roots)) @ vectors.T


@pytest.mark.parametrize("states", [2, 10])
def test_a_sticky_chain(states):
    """Spells of loss last thousands of periods, so the chain's average is no guide for GMRES.

    Two states are eliminated at once, and ten after GMRES has failed.
    """
    premiums = np.linspace(0.7, 2, states)
    transition = (1 - 1e-4) * np.eye(states) + 1e-4 / states
    psi = rl.DiscreteModel("expon", rl.MarkovChain(premiums, transition)).ruin_probability([0, 10])
    oracles.agree(psi, exponential_ruin_with_a_chain(premiums, transition, [0, 10]))


@pytest.mark.parametrize("premium", [1.2, 0.9])
def test_a_chain_that_never_moves_gives_each_rate_its_own_answer(premium):
    scenarios = rl.DiscreteModel("lomax(3, scale=2)", premium, rl.MarkovChain([0, 0.05], np.eye(2)))
    each = [rl.DiscreteModel(scenarios.claims, premium, i).ruin_probability(5) for i in (0, 0.05)]
    assert scenarios.ruin_probability(5).value == pytest.approx(np.array(each), rel=2e-6)


def test_certain_and_impossible_ruin():
    for claims, premium in [("expon", 1), ("expon", 0.9), ("lomax(1)", 100), ([0, 2], 1)]:
        assert rl.DiscreteModel(claims, premium).ruin_probability([0, 1e6]).value.tolist() == [1, 1]
    assert rl.DiscreteModel("uniform(0, 1)", 1).ruin_probability(0) == 0
    assert rl.DiscreteModel("uniform(0, 2)", 1.5).ruin_probability(1.5, 3) == 0
    assert rl.DiscreteModel("expon", 0.1).ruin_probability(0, horizon=0) == 0


def test_ceding_everything_at_a_loss():
    net = rl.DiscreteModel("expon", 1, 0.1).with_reinsurance(rl.QuotaShare(0), loading=0.2)
    assert net.ruin_probability([0, 1.9, 2.1]).value == pytest.approx([1, 1, 0])
    assert net.ruin_probability([0.34, 0.35], 2).value == pytest.approx([1, 0])


def test_an_unreachable_tolerance_warns_and_the_error_says_so():
    with pytest.warns(rl.AccuracyWarning, match="rtol=1e-12 was not reached") as caught:
        psi = rl.DiscreteModel("expon", 1.2).ruin_probability(10, rtol=1e-12)
    assert caught[0].filename == __file__
    assert psi.error > 1e-12 * psi.value


@pytest.mark.parametrize("seed", range(12))
def test_properties(seed):
    rng = np.random.default_rng(seed)
    family = ["gamma({}, scale={})", "lomax(1 + {}, scale={})", "weibull_min({}, scale={})"][
        seed % 3
    ]
    shape = rng.uniform(0.5, 3)
    premiums = rng.uniform(0.5, 3, 2)
    interest = rl.MarkovChain(rng.uniform(0, 0.1, 2), rng.dirichlet([1, 1], 2))
    transition = rng.dirichlet([1, 1], 2)
    u = np.array([0, 0.5, 2, 6])

    def psi(unit, horizon):
        premium = rl.MarkovChain(unit * premiums, transition)
        net = rl.DiscreteModel(family.format(shape, unit), premium, interest)
        if seed % 2:
            net = net.with_reinsurance(rl.ExcessOfLoss(2 * unit, limit=3 * unit), 0.3)
        return net.ruin_probability(unit * u, horizon, rtol=1e-4).value

    values = np.array([psi(1, horizon) for horizon in (1, 4, None)])
    assert ((values >= 0) & (values <= 1)).all()
    assert (values[1:] >= values[:-1] * (1 - 2e-4)).all()
    assert (values[:, 1:] <= values[:, :-1] * (1 + 2e-4)).all()
    assert psi(10.0 ** rng.integers(-9, 10), None) == pytest.approx(values[2], rel=2e-4, abs=1e-99)


def test_a_staircase_that_the_mesh_cannot_see_is_owned_up_to():
    exact = (2 / 3) ** 61  # a simple random walk, from the cell of 60
    with pytest.warns(rl.AccuracyWarning):
        psi = rl.DiscreteModel([0, 0, 0, 2, 2], 1, 1e-9).ruin_probability(60.3, rtol=1e-2)
    assert abs(psi - exact) < psi.error
