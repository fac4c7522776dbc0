"""The distribution function, the quantile and the variance, on every form of law."""

import math

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl

UNITS = [1.0, 0.1, 1.1, 1 / 3, 1e-7, 2.3e8]
LEVELS = np.array([1e-4, 0.03, 0.4, 0.5, 0.9, 0.995, 1 - 1e-9])


class Rayleigh(stats.rv_continuous):
    def _pdf(self, x):
        return x * np.exp(-(x**2) / 2)

    def _cdf(self, x):
        return -np.expm1(-(x**2) / 2)


SAME_LAWS = {
    "text": ("lognorm(1.5, scale=exp(5))", stats.lognorm(1.5, scale=math.exp(5))),
    "heavy": ("pareto(2.5, scale=1e6)", stats.pareto(2.5, scale=1e6)),
    "barely a variance": ("lomax(2.01)", stats.lomax(2.01)),
    "discrete": ("nbinom(3, 0.2)", stats.nbinom(3, 0.2)),
    "own family": (Rayleigh(a=0)(), stats.rayleigh()),
    "newer interface": (3 * stats.make_distribution(stats.gamma)(a=2), stats.gamma(2, scale=3)),
    "phases": (rl.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
    "mixture": ("Mixture([uniform(0, 1), uniform(1, scale=3)], [0.25, 0.75])", stats.uniform(0, 4)),
    "above": (rl.claim_law("expon()").above(2), stats.expon(loc=2)),
    "share": (rl.claim_law("lomax(3)").ceded(rl.QuotaShare(0.6)), stats.lomax(3, scale=0.4)),
    "total": (rl.Compound("geom(0.25, loc=0)", "expon()"), stats.expon(scale=4)),
    "lattice total": (rl.Compound("poisson(30)", {0: 0.5, 1: 0.5}), stats.poisson(15)),
    "fixed count": (rl.Compound({3: 1}, "gamma(2)"), stats.gamma(6)),
}


@pytest.mark.parametrize(("claims", "known"), SAME_LAWS.values(), ids=SAME_LAWS)
def test_against_scipy(claims, known):
    law = rl.claim_law(claims)
    amounts = known.ppf(LEVELS)
    assert law.ppf(LEVELS) == pytest.approx(amounts, rel=1e-6, abs=1e-7)
    assert law.cdf(amounts) == pytest.approx(known.cdf(amounts), rel=1e-6, abs=1e-7)
    assert law.var() == pytest.approx(known.var(), rel=1e-8)
    assert tuple(law.ppf([0, 1])) == law.support()
    assert law.cdf(-1) == 0
    assert law.ppf(LEVELS[:4].reshape(2, 2)).shape == law.cdf(np.ones((2, 2))).shape == (2, 2)
    assert isinstance(law.ppf(0.5), float)
    assert isinstance(law.cdf(0.5), float)


@pytest.mark.parametrize("unit", UNITS)
def test_an_amount_that_is_an_atom_but_for_rounding(unit):
    total = rl.Compound("poisson(2)", [unit])
    counts = np.arange(12)
    amounts = [float(f"{count * unit:.15g}") for count in counts]
    assert total.sf(amounts) == pytest.approx(stats.poisson(2).sf(counts), rel=1e-7)
    assert total.cdf(amounts) == pytest.approx(stats.poisson(2).cdf(counts), rel=1e-7)
    assert [total.sf(amount) for amount in amounts] == pytest.approx(total.sf(amounts), rel=1e-7)
    losses = rl.claim_law(unit * counts)
    for count, amount in enumerate(amounts[:-1]):
        assert losses.above(amount).mean() == pytest.approx(unit * (count + 12) / 2)
        assert losses.ceded(rl.ExcessOfLoss(amount)).cdf(0) == pytest.approx((count + 1) / 12)


def test_a_shifted_discrete_law_has_its_atoms():
    assert rl.claim_law("poisson(2, loc=0.1 + 0.2)").cdf(0.3) == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("unit", UNITS)
def test_a_level_that_is_reached_but_for_rounding(unit):
    steps = np.arange(1, 101)
    assert rl.claim_law(unit * steps).ppf(steps / 100) == pytest.approx(unit * steps)
    assert rl.claim_law(unit * steps).ppf(steps[:-1] / 100 + 1e-8) == pytest.approx(
        unit * steps[1:]
    )
    sizes = {100 * unit: 0.9, 10_000 * unit: 0.1}
    for counts in ("binom(1, 0.05)", {0: 0.95, 1: 0.05}):
        found = rl.Compound(counts, sizes).ppf([0.95, 0.951, 0.995, 0.9951])
        assert found == pytest.approx(unit * np.array([0, 100, 100, 10_000]))
    coins = rl.Compound("binom(10, 0.5)", [unit])
    assert coins.ppf(stats.binom(10, 0.5).cdf(range(11))) == pytest.approx(unit * np.arange(11))


def test_a_level_at_a_gap_is_reached_where_the_gap_begins():
    apart = rl.Mixture(["uniform(0, 1)", "uniform(loc=5, scale=1)"], [0.3, 0.7])
    assert apart.ppf([0.3, 0.37]) == pytest.approx([1, 5.1])
    histogram = stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]), density=False)
    assert rl.claim_law(histogram).ppf(0.5) == pytest.approx(1)
    assert rl.Compound("bernoulli(0.005)", "gamma(400, scale=10)").ppf(0.995) == 0
    assert rl.Compound({1: 0.9, 2: 0.1}, "uniform(10, 1)").ppf(0.9) == pytest.approx(11)


@pytest.mark.parametrize("counts", ["poisson(3000)", {2000: 0.4, 3000: 0.6}])
def test_a_total_in_whole_units_has_whole_quantiles(counts):
    found = rl.Compound(counts, [1, 700, 1201]).ppf([0.5, 0.995])
    assert (found == np.round(found)).all()


def test_small_probabilities_keep_their_digits():
    assert rl.claim_law("gamma(3)").cdf(1e-6) == pytest.approx(1e-18 / 6, rel=1e-5, abs=0)
    poisson = rl.claim_law("poisson(100)")
    assert poisson.cdf(20) == pytest.approx(stats.poisson(100).cdf(20), rel=1e-9, abs=0)
    assert poisson.ppf(1e-15) == stats.poisson(100).ppf(1e-15)
    empty_year = rl.Compound("poisson(50)", "expon()").cdf(0)
    assert empty_year == pytest.approx(math.exp(-50), rel=1e-9, abs=0)


def test_a_mixture_is_the_average_of_its_parts():
    scales = np.arange(1.0, 11.0)
    mixture = rl.Mixture([stats.expon(scale=scale) for scale in scales], [0.1] * 10)
    assert mixture.cdf(1e-9) == pytest.approx(np.mean(1e-9 / scales), rel=1e-8, abs=0)
    assert mixture.cdf(1e4) == 1
    assert mixture.sf(300) == pytest.approx(np.mean(np.exp(-300 / scales)), rel=1e-9, abs=0)
    assert mixture.mgf(0.09) == pytest.approx(np.mean(1 / (1 - 0.09 * scales)), rel=1e-9)
    assert mixture.mgf(0.1) == math.inf


def test_a_far_quantile_of_a_heavy_total():
    # Shevchenko's benchmark, at second hand.
    assert rl.Compound("poisson(100)", "lognorm(2)").ppf(0.999) == pytest.approx(5853.1, rel=1e-5)


class InverseSquare(stats.rv_continuous):
    def _pdf(self, x):
        return 2 / x**3

    def _cdf(self, x):
        return 1 - x**-2.0


@pytest.mark.parametrize("claims", ["lomax(2)", "pareto(0.8)", "zipf(2.5)", InverseSquare(a=1)()])
def test_an_infinite_variance_is_infinite_in_every_form(claims):
    law = rl.claim_law(claims)
    made_of_it = [
        law,
        law.above(5),
        law.ceded(rl.ExcessOfLoss(5)),
        law.retained(rl.ExcessOfLoss(5, limit=10)),
        law.retained(rl.QuotaShare(0.5)),
        rl.Mixture([law, [1]], [0.01, 0.99]),
        rl.Compound("poisson(2)", law),
        rl.Compound({0: 0.5, 2: 0.5}, law),
    ]
    assert [each.var() for each in made_of_it] == [math.inf] * len(made_of_it)
    assert 0 < law.retained(rl.ExcessOfLoss(5)).var() < 25 / 4
    assert rl.Compound("poisson(0)", law).var() == 0


def test_a_small_variance_beside_a_large_mean():
    assert rl.claim_law([1e9 - 1, 1e9 + 1]).var() == pytest.approx(1)
    assert rl.claim_law([1.1]).var() == 0


@pytest.mark.parametrize("counts", ["poisson(3)", "nbinom(2, 0.3)", "binom(7, 0.4, loc=2)"])
def test_the_variance_of_a_total_is_that_of_its_table(counts):
    total = rl.Compound(counts, {1: 0.5, 4: 0.5})
    amounts = np.arange(1000)
    masses = -np.diff(total.sf(amounts), prepend=1)
    assert total.var() == pytest.approx(masses @ (amounts - masses @ amounts) ** 2, rel=1e-7)


@pytest.mark.parametrize("level", [-0.1, 99.5, math.nan, "high"])
def test_a_level_must_be_a_probability(level):
    with pytest.raises(ValueError, match="q must be"):
        rl.claim_law("expon()").ppf(level)
