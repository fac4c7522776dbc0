import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import agree
from scipy import special, stats

import ruinlib as rl

ERLANG = stats.gamma(2, scale=0.5)
X = np.array([0, 0.1, 1, 7, 60])


class OwnErlang(stats.rv_continuous):
    def _pdf(self, x):
        return 4 * x * np.exp(-2 * x)

    def _cdf(self, x):
        return 1 - (1 + 2 * x) * np.exp(-2 * x)


@pytest.mark.parametrize(
    "form",
    [
        ERLANG,
        "gamma(2, scale=0.5)",
        " stats.gamma(a=2, scale=1/2) ",
        "scipy.stats.erlang(2, 0, 5e-1)",
        0.5 * stats.make_distribution(stats.gamma)(a=2),
        rl.PhaseType([1, 0], [[-2, 2], [0, -2]]),
        "PhaseType([1, 0], [[-2, 2], [0, -2]])",
        rl.Mixture([ERLANG, "gamma(2, scale=0.5)", "lomax(1)"], [0.3, 0.7, 0]),
        "Mixture([gamma(2, scale=0.5)], weights=[1])",
    ],
)
def test_every_form_of_one_law(form):
    law = rl.claim_law(form)
    assert law.sf(X) == pytest.approx(ERLANG.sf(X), rel=1e-10, abs=0)
    assert law.mean() == pytest.approx(1, rel=1e-12)
    assert law.stop_loss(X) == pytest.approx((1 + X) * np.exp(-2 * X), rel=1e-10, abs=0)
    assert [law.mgf(r) for r in (-3, 1, 1.999)] == pytest.approx([0.16, 4, 4e6], rel=1e-8)
    assert law.mgf(2.001) == np.inf
    assert stats.kstest(law.sample(2000, seed=1), ERLANG.cdf).pvalue > 1e-3


def test_a_readers_own_family_works_but_its_tail_is_undecided():
    law = rl.claim_law(OwnErlang(a=0, name="gamma")())
    assert law.sf(X) == pytest.approx(ERLANG.sf(X), rel=1e-10, abs=0)
    with pytest.raises(ValueError, match="cannot be decided"):
        law.mgf(0.1)


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(0.01, scale=100),
        stats.gamma(5000),
        stats.beta(0.5, 0.5),
        stats.pareto(1.01, scale=1e8),
        stats.lognorm(3, scale=1e-6),
        stats.weibull_min(0.3),
        stats.weibull_min(8, loc=5),
        stats.triang(0.3137),
        stats.burr12(10, 0.11),
        stats.truncexpon(1e4),
        stats.rv_histogram(([1, 0, 5, 1e-3], [0, 1, 2, 2.0001, 9]), density=False)(),
        stats.poisson(3),
        stats.poisson(1e7),
        stats.nbinom(2, 0.01),
        stats.rv_discrete(values=([0.5, 4.25], [0.9, 0.1]))(loc=1),
    ],
    ids=lambda law: repr(rl.claim_law(law)),
)
def test_awkward_laws_are_tabulated_faithfully(law):
    x = law.ppf([0.5, 0.9, 0.99])
    x = x[law.sf(x) > 0]
    table = rl.claim_law(law)
    assert table.sf(x) == pytest.approx(law.sf(x), rel=1e-9, abs=0)
    assert table.mean() == pytest.approx(law.mean(), rel=1e-9)


@pytest.mark.parametrize("shift", [0.1, 0.7, 30.3])
@pytest.mark.parametrize("family", [stats.poisson(3), stats.nbinom(2, 0.2), stats.binom(9, 0.4)])
def test_a_discrete_law_keeps_a_fractional_shift(family, shift):
    law, k = rl.claim_law(family.dist(*family.args, loc=shift)), np.arange(9)
    assert law.sf(k + shift + 0.01) == pytest.approx(family.sf(k), rel=1e-12)
    assert law.mgf(0.1) == pytest.approx(np.exp(0.1 * shift) * rl.claim_law(family).mgf(0.1))
    assert law.sample(20, seed=1) % 1 == pytest.approx(shift % 1)


@pytest.mark.parametrize(
    ("claims", "mean", "x", "tail"),
    [
        (stats.poisson_binom([0.1, 0.6, 0.7]), 1.4, 2, 0.042),
        ("poisson_binom([0.1, 0.6, 0.7])", 1.4, 2, 0.042),
        (stats.poisson_binom([0.1, 0.6, 0.7], loc=0.1), 1.5, 2.2, 0.042),
        (stats.exp(stats.Normal(mu=2, sigma=0.5)), np.exp(2.125), np.exp(2), 0.5),
        ("binom(4, 0.5)", 2, 3, 1 / 16),
        (3 * stats.make_distribution(stats.betaprime)(a=5, b=6), 3, 3, stats.beta(5, 6).sf(0.5)),
        ("norm(loc=1000, scale=10)", 1000, 1020, stats.norm.sf(2)),
        (stats.Normal(mu=1e9, sigma=1e7), 1e9, 1.1e9, stats.norm.sf(10)),
        (pd.DataFrame({"loss": [1, 2, 7]}), 10 / 3, 2, 1 / 3),
        (np.array([[1], [2], [7]]), 10 / 3, 2, 1 / 3),
        ("{0: 0.6, 2: 0.3, 5: 1/10}", 1.1, 1, 0.4),
        ({5: 0.1, 0: 0.6, 2: 0.3, 9: 0}, 1.1, 2, 0.1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_less_usual_forms(claims, mean, x, tail):
    law = pickle.loads(pickle.dumps(rl.claim_law(claims)))
    assert (law.mean(), law.sf(x)) == pytest.approx((mean, tail), rel=1e-9, abs=0)
    assert law.sample(4000, seed=1).mean() == pytest.approx(mean, rel=0.1)


def test_a_discrete_law_with_too_many_values_to_list():
    """Past its first million values it is a density, and the error allows for that."""
    law = rl.claim_law("geom(1e-6)")
    assert law.mean() == pytest.approx(1e6, rel=1e-9)
    exact = np.exp(np.log1p(-1e-6) * 3e6)
    agree(rl.DiscreteModel(law, 1e6).ruin_probability(2e6, 1), exact)


@pytest.mark.parametrize(
    ("claims", "tail"),
    [
        ("zipf(6.6)", lambda k: special.zeta(6.6, k + 1) / special.zeta(6.6)),
        ("yulesimon(4)", lambda k: 24 / ((k + 1) * (k + 2) * (k + 3) * (k + 4))),
        ("geom(1e-4)", lambda k: np.exp(k * np.log1p(-1e-4))),
    ],
)
def test_a_tail_too_small_to_show_in_the_total_mass_keeps_its_size(claims, tail):
    k = np.array([3, 1e3, 1e6, 1.1e6, 3e6])
    assert rl.claim_law(claims).sf(k + 0.5) == pytest.approx(tail(k), rel=1e-8, abs=0)


def test_a_narrow_discrete_law_with_too_many_values_to_list():
    assert rl.claim_law("binom(4e10, 0.5)").mean() == pytest.approx(2e10, rel=1e-10)


class WrongMean(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _stats(self):
        return 2.0, None, None, None


class HalfAMass(stats.rv_discrete):
    def _pmf(self, k):
        return 0.2 + 0 * k


class NoDensity(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - np.exp(-x)


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        (WrongMean(a=0), "a mean of 2, but their probabilities give 1"),
        (HalfAMass(a=0, b=2), "total mass of 1, got 0.6"),
        (NoDensity(a=0), "need a density: define _pdf"),
    ],
)
def test_a_table_is_checked_against_its_law(claims, message):
    with pytest.raises(ValueError, match=message):
        rl.claim_law(claims).mean()


@pytest.mark.parametrize(
    ("claims", "mean", "message"),
    [
        ("gamma(2, 0.5)", 2.5, r"shifted by 0.5.*gamma\(2, scale=0.5\).*loc=0.5"),
        ("expon(2)", 3, r"expon\(scale=2\)"),
        (stats.pareto(3, 2), 3.5, r"pareto\(3, scale=2\)"),
        ((1.5, 0, 1000.5), 334, "3 observed losses.*parameters from a fit"),
    ],
)
def test_a_likely_misreading_draws_a_warning(claims, mean, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert rl.claim_law(claims).mean() == pytest.approx(mean)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_a_shift_that_is_meant_draws_none():
    texts = [
        "gamma(2, loc=0.5)",
        "gamma(2, 0.5, 1)",
        "gamma(2.5, 0)",
        "uniform(2, 1)",
        "[2.5, 2.5]",
    ]
    assert [rl.claim_law(text).mean() for text in texts] == pytest.approx([2.5] * 5)


def test_the_newer_interface():
    lognormal = stats.exp(stats.Normal(mu=0.2, sigma=1.5))
    assert rl.claim_law(lognormal).mean() == pytest.approx(np.exp(0.2 + 1.125))
    assert rl.claim_law(lognormal).mgf(1e-9) == np.inf
    assert rl.claim_law(abs(stats.Normal())).mgf(1) == pytest.approx(2 * np.exp(0.5) * 0.8413447461)
    both = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=4)], weights=[0.5, 0.5])
    assert rl.claim_law(both).sf([0.5, 1.5, 3]) == pytest.approx([0.75, 0.5, 0.25])


def test_the_mgf_is_not_cut_off_where_the_density_underflows():
    assert rl.claim_law("geom(0.5)").mgf(0.69) == pytest.approx(1 / (2 * np.exp(-0.69) - 1))
    assert rl.claim_law("truncexpon(1000)").mgf(1) == pytest.approx(1000)
    with pytest.raises(ValueError, match="underflows"):
        rl.claim_law("planck(1)").mgf(0.999)  # SciPy has no logarithm of its far masses


def test_the_laplace_transform_of_a_heavy_tail():
    exact = 1 - 0.5 * np.exp(0.5) * special.expn(3, 0.5)
    assert rl.claim_law("lomax(3, scale=1e4)").mgf(-0.5e-4) == pytest.approx(exact, rel=1e-10)


def test_infinite_means():
    assert [rl.claim_law(t).mean() for t in ("lomax(1)", "levy", "halfcauchy()")] == [np.inf] * 3


def test_observed_losses_are_copied():
    losses = np.array([1.0, 2.0, 6.0])
    law = rl.claim_law(losses)
    losses[:] = 0
    assert law.mean() == pytest.approx(3)
    assert pickle.loads(pickle.dumps(law)).sf([1, 1.999, 2]) == pytest.approx([2 / 3, 2 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ("gama(2)", "no law 'gama'; did you mean 'gamma'"),
        ("exponential", "did you mean 'expon'"),
        ("gamma()", r"the parameters are gamma\(a, loc=0, scale=1\)"),
        ("gamma(2, rate=3)", "the parameters are"),
        ("gamma(-1)", r"valid parameters .* gamma\(-1\)"),
        ("expon(scale=0)", "valid parameters"),
        ("expon(scale=inf)", "valid parameters"),
        ("gamma(9**9**9**9)", "no finite result"),
        ("gamma(2", "cannot be read"),
        ("print('hello')", "cannot be read"),
        ("gamma([1, 2])", "one law"),
        ("", "cannot be read"),
        (stats.norm(5), "cannot be negative"),
        (stats.gamma, "bare family"),
        ([1, -2], "claims must be .* at least 0, got -2 at position 1"),
        ([1, np.nan], "got nan at position 1"),
        ([1, None], "numeric"),
        (np.ma.array([1, 2], mask=[0, 1]), "numeric"),
        ([], "at least one"),
        ([[1, 2], [3, 4]], "flat list"),
        ("[[0, 2, 5], [0.6, 0.3, 0.1]]", r"write a table .* as \{0: 0.6"),
        ("rv_discrete(values=([0, 2], [0.6, 0.4]))", "write a table"),
        ("Mixture([0, 2], weights=[0.6, 0.4])", "write a table"),
        ("{0: 0.6, 2: 0.3}", "probabilities must sum to 1"),
        ("{2: 0.5, 2: 0.5}", "in the table twice"),
        ("norm(100, 30)", "negative with probability 0.00043"),
        (3.0, "got 3.0"),
        (None, "got None"),
    ],
)
def test_bad_claims(claims, message):
    with pytest.raises(ValueError, match=message):
        rl.claim_law(claims)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rl.Mixture(["expon", "expon"], [0.5, 0.6]), "weights must sum to 1, .* 1.1"),
        (lambda: rl.Mixture(["expon"], [0.5, 0.5]), "weights must have 1 entries"),
        (lambda: rl.PhaseType([1, 0], [[-1, 2], [0, -1]]), "no row with a positive sum"),
        (lambda: rl.PhaseType([1, 0], [[-1, 1], [1, -1]]), "reach absorption"),
        (lambda: rl.PhaseType([0.5, 0], [[-1, 1], [0, -1]]), "initial must sum to 1"),
    ],
)
def test_bad_mixtures_and_phases(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_changing_a_frozen_law_changes_no_claim_law():
    frozen = stats.gamma(2.5, scale=3.125)
    exact, law = frozen.sf(4), rl.claim_law(frozen)
    law.mean()
    frozen.kwds["scale"] = 5.0
    assert law.sf(4) == pytest.approx(exact, rel=1e-10)
    assert rl.claim_law("gamma(2.5, scale=3.125)").sf(4) == pytest.approx(exact, rel=1e-10)


def test_parameters_in_single_precision_are_taken_exactly():
    index = np.float32(3.3)
    exact = (1 + X) ** -float(index)
    assert rl.claim_law(stats.lomax(index)).sf(X) == pytest.approx(exact, rel=1e-10)
