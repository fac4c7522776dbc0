import pickle
from itertools import product

import numpy as np
import pytest
from oracles import agree
from scipy import integrate, optimize, special, stats

import ruinlib as rl
from ruinlib import datasets


def gamma_series(counts, shape, scale, x):
    """A sum of n gamma claims is gamma again."""
    n = np.arange(1, int(counts.mean() + 100 * counts.std() + 300))
    chances = counts.pmf(n)
    n, chances = n[chances > 0], chances[chances > 0]
    return np.array([chances @ special.gammaincc(shape * n, each / scale) for each in x])


def panjer(mean, pmf):
    masses, weights = [np.exp(mean * (pmf[0] - 1))], mean * np.arange(len(pmf)) * pmf
    for k in range(1, len(pmf)):
        masses.append(weights[k:0:-1] @ masses / k)
    return np.array(masses)


@pytest.mark.parametrize(
    ("counts", "shape", "scale"),
    [
        (stats.poisson(0.1), 0.5, 1e-4),
        (stats.nbinom(87, 0.99963), 0.35, 1),
        (stats.poisson(10), 2, 1),
        (stats.poisson(1e5), 0.5, 6000),
        (stats.nbinom(50, 0.025), 0.5, 6e8),
        (stats.binom(40_000, 0.05), 1, 5000),
        (stats.binom(3, 1), 3, 1),
        (stats.geom(0.2, loc=0), 20, 1),
        (stats.poisson(2, loc=1), 1, 1),
    ],
    ids=lambda value: repr(rl.claim_law(value)) if hasattr(value, "dist") else None,
)
def test_gamma_claims_far_into_the_tail(counts, shape, scale):
    total = rl.Compound(counts, stats.gamma(shape, scale=scale))
    spread = scale * np.sqrt(counts.mean() * shape + counts.var() * shape**2)
    x = np.maximum(total.mean() + spread * np.array([-9, -1, 0, 1, 3, 8, 14]), 0)
    assert total.mean() == pytest.approx(counts.mean() * shape * scale, rel=1e-14)
    assert total.stop_loss(0) == pytest.approx(total.mean(), rel=1e-8)
    assert total.sf(x) == pytest.approx(gamma_series(counts, shape, scale, x), rel=1e-7, abs=0)


def test_heavy_claims():
    """A geometric sum of equilibrium claims is the classical model's maximal aggregate loss."""
    u = np.array([0.1, 10, 1e3, 1e6, 1e12])
    exact = rl.CramerLundberg("lomax(2.5)", loading=0.05).ruin_probability(u, rtol=1e-8)
    total = rl.Compound("nbinom(1, 0.05 / 1.05)", "lomax(1.5)")
    assert total.sf(u) == pytest.approx(exact.value, rel=2e-7, abs=0)
    assert (total.tail_index(), total.mgf(1e-9)) == (1.5, np.inf)


def test_claims_without_a_mean():
    """A sum of n Lévy claims is n² times one."""
    n, x = np.arange(1, 400), np.array([1e3, 1e5, 1e9, 1e20])
    exact = stats.poisson.pmf(n, 100) @ special.erf(n[:, None] / np.sqrt(2 * x))
    assert rl.Compound("poisson(100)", "levy()").sf(x) == pytest.approx(exact, rel=1e-7, abs=0)


def test_claims_on_a_lattice_keep_their_atoms():
    masses = panjer(30, np.bincount([0, 1, 2, 5], minlength=900) / 4)
    total, k = rl.Compound("poisson(30)", [0, 0.1, 0.2, 0.5]), np.array([0, 30, 60, 150, 300])
    exact = [masses[each + 1 :].sum() for each in k]
    for part in (0.001, 0.999):
        assert total.sf((k + part) / 10) == pytest.approx(exact, rel=1e-7, abs=0)


def test_a_bounded_total_up_to_its_largest_value():
    n, k = np.arange(201)[:, None], np.array([250, 300, 380, 390])
    exact = stats.binom.pmf(n.T, 200, 0.9) @ stats.binom.sf(k - n, n, 0.5)
    total = rl.Compound("binom(200, 0.9)", [1, 2])
    assert total.sf([*(k + 0.5), 400.5]) == pytest.approx([*exact[0], 0], rel=1e-7, abs=0)


def test_a_few_observed_losses_are_summed_exactly():
    losses = [0, 0.7, np.pi]
    sums = np.array([sum(year) for year in product(losses, repeat=3)])
    x = np.array([0, 0.7 - 1e-9, 0.7, 3, 2 * np.pi + 0.1, 10])
    exact = (sums > x[:, None]).mean(axis=1)
    assert rl.Compound("binom(3, 1)", losses).sf(x) == pytest.approx(exact, abs=1e-14)


def test_excess_of_loss_leaves_atoms_at_multiples_of_the_retention():
    net = rl.CramerLundberg("expon()", loading=1).with_reinsurance(rl.ExcessOfLoss(1), 0).claims
    total = rl.Compound("poisson(2)", net)
    jumps = total.sf(np.arange(1, 4) - 1e-9) - total.sf(np.arange(1, 4))
    exact = stats.poisson.pmf([1, 2, 3], 2) * np.exp(-np.arange(1, 4))
    assert jumps == pytest.approx(exact, rel=1e-6)
    below = gamma_series(stats.poisson(2), 1, 1, [0.5, 0.9999])  # there no claim was capped
    with pytest.warns(rl.AccuracyWarning):  # of the jump in the density at 1
        found = rl.DiscreteModel(total, 0.5).ruin_probability([0, 0.4999], 1)
    agree(found, below)


@pytest.mark.parametrize(
    ("mean", "share", "atom"), [(0.01, 0.3, 2), (1e-4, 0.3, 2), (0.01, 0.01, 30), (0.01, 1e-5, 100)]
)
def test_a_rare_year_with_a_large_atom_counts_once(mean, share, atom):
    """The claims of a fixed size and the exponential ones come in independent Poisson numbers."""
    total = rl.Compound(stats.poisson(mean), rl.Mixture([[atom], "expon()"], [share, 1 - share]))
    x, fixed = atom * np.array([0.01, 0.07, 0.25, 0.5]), stats.poisson(mean * share)
    others = gamma_series(stats.poisson(mean * (1 - share)), 1, 1, x)
    exact = fixed.sf(0) + fixed.pmf(0) * others
    assert [total.sf(each) for each in x] == pytest.approx(exact, rel=1e-6, abs=0)
    agree(rl.DiscreteModel(total, x[0]).ruin_probability(x - x[0], 1, rtol=1e-3), exact, 1e-3)


def test_rare_years_of_observed_losses():
    """Only the years of up to two claims are listed, and the rest have a chance of 1e-6."""
    losses, counts = np.random.default_rng(1).lognormal(size=300), stats.poisson(0.02)
    total, x = rl.Compound(counts, losses), np.array([0.01, 0.5, 1.7, 5])
    pairs = np.sort(np.add.outer(losses, losses), axis=None)
    for each in x:
        three = 1 - np.searchsorted(pairs, each - losses).mean() / len(pairs)
        exact = counts.pmf([1, 2, 3]) @ [(losses > each).mean(), (pairs > each).mean(), three]
        assert total.sf(each) == pytest.approx(exact + counts.sf(3), rel=1e-5)


@pytest.mark.parametrize("mean", [0.003, 0.02])
def test_rounding_noise_does_not_end_the_tail(mean):
    """Only a year of n claims or more can exceed n − 1 times the largest loss."""
    losses, counts = np.random.default_rng(5).lognormal(size=8), stats.poisson(mean)
    n = np.array([10, 15, 22])
    tail = rl.Compound(counts, losses).sf((n - 0.5) * losses.max())
    assert (counts.pmf(n) / 8.0**n < 2 * tail).all()
    assert (tail < counts.sf(n - 1)).all()


@pytest.mark.parametrize("mean", [0.002, 0.01, 0.02])
def test_a_total_that_is_mostly_zero(mean):
    """Lévy's law is stable: a sum of n such claims is n² times one."""
    x, n, counts = np.geomspace(0.1, 1e6, 15), np.arange(1, 12)[:, None], stats.poisson(mean)
    exact = (counts.pmf(n) * stats.levy.sf(x / n**2)).sum(axis=0)
    assert rl.Compound(counts, "levy()").sf(x) == pytest.approx(exact, rel=1e-6)
    losses = np.random.default_rng(5).lognormal(size=348)[48:]
    assert rl.Compound(counts, losses).stop_loss(0) == pytest.approx(mean * losses.mean(), rel=1e-6)


def test_what_the_table_lacks_shows_in_the_error():
    """Two uniform claims exceed 1 half of the time, but the grid blurs the corner there."""
    model = rl.DiscreteModel(rl.Compound("binom(2, 0.5)", "uniform()"), 1)
    with pytest.warns(rl.AccuracyWarning):
        agree(model.ruin_probability(0, 1), 1 / 8, 1e-4)
    with pytest.warns(rl.AccuracyWarning):
        agree(rl.DiscreteModel(model.claims.above(0), 1).ruin_probability(0, 1), 1 / 6, 1e-4)


def test_real_fires_against_a_simulation():
    losses, rng = datasets.load("danish-fire").Total.to_numpy(), np.random.default_rng(1)
    counts = rng.negative_binomial(50, 0.2, 20_000)
    years = np.bincount(np.repeat(np.arange(len(counts)), counts), rng.choice(losses, counts.sum()))
    total = rl.Compound("nbinom(50, 0.2)", losses)
    assert stats.kstest(years, lambda x: 1 - total.sf(x)).pvalue > 1e-3
    assert stats.ks_2samp(years, total.sample(20_000, seed=2)).pvalue > 1e-3


def test_a_year_in_the_discrete_model_with_a_stop_loss():
    counts = stats.poisson(2000)
    model = rl.DiscreteModel("Compound(poisson(2000), expon(scale=5000))", 1.02e7)
    u = np.array([0, 3e5, 3e6])
    agree(model.ruin_probability(u, 1), gamma_series(counts, 1, 5000, u + 1.02e7))
    ceded = integrate.quad(lambda x: gamma_series(counts, 1, 5000, [x])[0], 1.05e7, 1.4e7)[0]
    net = model.with_reinsurance(rl.ExcessOfLoss(1.05e7), loading=0.5)
    assert model.premium - net.premium == pytest.approx(1.5 * ceded, rel=1e-7)
    assert model.adjustment_coefficient() == pytest.approx(0.02 / (1.02 * 5000), rel=1e-10)
    assert (model.ruin_probability(u) < model.lundberg_bound(u)).all()
    assert model.lundberg_factor() < 1


def test_negative_binomial_counts_shorten_the_reach_of_the_mgf():
    total = rl.Compound("nbinom(3, 0.25)", "expon()")
    assert total.mgf(0.2) == pytest.approx((0.25 / (1 - 0.75 / 0.8)) ** 3)
    assert total.mgf(0.26) == np.inf
    root = optimize.brentq(lambda r: 3 * np.log(0.25 / (1 - 0.75 / (1 - r))) - 40 * r, 0.01, 0.2499)
    assert rl.DiscreteModel(total, 40).adjustment_coefficient() == pytest.approx(root)


@pytest.mark.parametrize(
    ("counts", "abscissa"),
    [
        ("nbinom(3, 0.5)", 1 - 0.5**0.5),
        ("poisson(10)", 1),
        ("binom(5, 0.5)", 1),
        ("poisson(1e4)", 1),
    ],
)
@pytest.mark.parametrize("form", [lambda law: law, lambda law: law.above(0)], ids=["all", "above"])
def test_lundberg_factors_ignore_the_end_of_the_table(counts, abscissa, form):
    """These totals have a rising hazard rate. So the overshoot is greatest at zero, where the
    factor is 1 / (1 + loading), and least in the limit, where it is exponential."""
    model = rl.CramerLundberg(form(rl.Compound(counts, "gamma(2)")), 2, loading=0.3)
    exact = 1 / 1.3, 1 - model.adjustment_coefficient() / abscissa
    assert model.lundberg_factors() == pytest.approx(exact, rel=1e-6)
    yearly = rl.DiscreteModel(model.claims, 1.02 * model.claims.mean())
    limit = 1 - yearly.adjustment_coefficient() / abscissa
    assert yearly.lundberg_factor() == pytest.approx(limit, rel=1e-6)


def test_a_tail_does_not_depend_on_what_was_asked_before():
    fresh, used = (rl.Compound("poisson(100)", "gamma(2)") for _ in range(2))
    whole = used.sf([150, 260, 1e4])
    assert list(fresh.sf([150, 260])) == list(used.sf([150, 260]))
    assert fresh.sf([150, 260]) == pytest.approx(whole[:2], rel=1e-12)


def test_many_questions_do_not_keep_as_many_tables():
    claims = rl.Mixture([np.sqrt([1, 2, 3, 5]), "expon()"], [0.5, 0.5])
    once, often = (rl.Compound("poisson(2)", claims) for _ in range(2))
    amounts = np.geomspace(1e-9, 0.5, 30)
    assert [often.sf(x) for x in amounts] == pytest.approx(once.sf(amounts), rel=1e-9, abs=0)
    assert len(pickle.dumps(often)) < 2 * len(pickle.dumps(once))


def test_it_pickles_and_may_be_empty():
    total = pickle.loads(pickle.dumps(rl.Compound("poisson(3)", [1, 2])))
    assert repr(total) == "Compound(poisson(3), [1.0, 2.0])"
    assert total.sf(0.5) == pytest.approx(-np.expm1(-3))
    for empty in (rl.Compound("poisson(0)", "lomax(0.5)"), rl.Compound("poisson(3)", [0])):
        assert (empty.mean(), empty.sf(0), empty.mgf(1), empty.support()) == (0, 0, 1, (0, 0))


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ("gamma(2)", r"counts must be poisson, .* got gamma\(2\)"),
        (10, r"counts must be a law such as 'poisson\(10\)'"),
        ("poisson(-1)", "counts must be a law"),
        ("poisson(3, loc=0.5)", "counts must take whole values"),
        ("poisson(1e9)", "mean of counts must be between"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(ValueError, match=message):
        rl.Compound(counts, "expon()")
