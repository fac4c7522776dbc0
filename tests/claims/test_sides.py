"""Each side's part of a claim as a law, and counts that are given as a table."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import ruinlib as rl


class Franchise(rl.Treaty):
    def retained(self, claim):
        return np.where(claim > self.retention, 0.0, claim)


class OwnLayer(rl.Treaty):
    def retained(self, claim):
        return claim - np.clip(claim - self.retention, 0, 3)


TREATIES = [
    rl.QuotaShare(0),
    rl.QuotaShare(0.6),
    rl.QuotaShare(1),
    rl.ExcessOfLoss(0, limit=2),
    rl.ExcessOfLoss(1.5),
    rl.ExcessOfLoss(1.5, limit=3),
    rl.ExcessOfLoss(np.inf),
    Franchise(1.5),
    OwnLayer(1.5),
]


def expectation(known, function):
    if isinstance(known, list):
        return np.mean(function(np.array(known)))
    pieces = zip([0, 1.5, 2, 4.5], [1.5, 2, 4.5, np.inf], strict=True)
    return sum(
        integrate.quad(lambda x: function(np.array(x)) * known.pdf(x), low, high)[0]
        for low, high in pieces
    )


@pytest.mark.parametrize("treaty", TREATIES, ids=repr)
@pytest.mark.parametrize("known", [stats.gamma(2), stats.lomax(3.5, scale=4), [0.5, 1.5, 2.0, 9.0]])
def test_both_sides_against_quadrature(known, treaty):
    law = rl.claim_law(known)
    sides = [
        (law.retained(treaty), treaty.retained),
        (law.ceded(treaty), lambda x: x - treaty.retained(x)),
    ]
    for side, part in sides:
        mean = expectation(known, part)
        square = expectation(known, lambda x, part=part: part(x) ** 2)
        assert side.mean() == pytest.approx(mean, rel=1e-6, abs=1e-12)
        assert side.var() == pytest.approx(square - mean**2, rel=1e-6, abs=1e-12)
        nothing = expectation(known, lambda x, part=part: 1.0 * (part(x) < 1e-13))
        assert side.cdf(0) == pytest.approx(nothing, abs=1e-7)
        assert side.cdf(side.ppf(0.7)) >= 0.7 - 1e-9
        assert pickle.loads(pickle.dumps(side)).mean() == pytest.approx(side.mean())


@pytest.mark.parametrize("deductible", [6000, 300_000])
def test_what_is_paid_above_a_deductible_of_exponential_losses(deductible):
    paid = rl.claim_law("expon(scale=5000)").ceded(rl.ExcessOfLoss(deductible))
    reaching = math.exp(-deductible / 5000)
    assert paid.sf(0) == pytest.approx(reaching, rel=1e-9, abs=0)
    assert paid.above(0).ppf(0.5) == pytest.approx(5000 * math.log(2))
    total = rl.Compound("poisson(5)", paid)
    assert total.var() == pytest.approx(5 * reaching * 2 * 5000**2, rel=1e-9, abs=0)
    assert total.sf(0) == pytest.approx(-math.expm1(-5 * reaching), rel=1e-6, abs=0)


@pytest.mark.parametrize("counts", ["poisson(5)", "nbinom(2, 0.3)", "binom(6, 1)"])
@pytest.mark.parametrize("reaching", [0.3, 1e-4, 1e-12])
def test_a_total_of_claims_that_are_mostly_zero(counts, reaching):
    known = eval(counts, vars(stats))
    n = np.arange(400)
    expected = [known.pmf(n) @ stats.binom(n, reaching).sf(k) for k in range(4)]
    total = rl.Compound(counts, {0: 1 - reaching, 2.5: reaching})
    assert total.sf(2.5 * np.arange(4)) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_layer_that_no_claim_reaches():
    total = rl.Compound("poisson(5)", rl.claim_law("expon()").ceded(rl.ExcessOfLoss(1e4)))
    assert (total.mean(), total.var(), total.sf(0), total.ppf(0.995)) == (0, 0, 0, 0)


def test_a_layer_of_claims_without_a_mean():
    law = rl.claim_law("lomax(1)")
    assert law.ceded(rl.ExcessOfLoss(1, limit=2)).mean() == pytest.approx(math.log(2))
    assert law.ceded(rl.ExcessOfLoss(1)).mean() == math.inf
    assert law.retained(rl.ExcessOfLoss(1)).mean() == pytest.approx(math.log(2))


def test_a_ceded_law_goes_into_every_model():
    """Above a retention, exponential claims are the same claims, only fewer."""
    ceded = rl.claim_law("expon()").ceded(rl.ExcessOfLoss(math.log(4)))
    thinned = rl.Mixture([[0], "expon()"], [0.75, 0.25])
    exact = rl.CramerLundberg("expon()", intensity=1, premium=1.25)
    model = rl.CramerLundberg(ceded, intensity=4, premium=1.25)
    assert model.adjustment_coefficient() == pytest.approx(0.2)
    for horizon in (5, math.inf):
        known = float(exact.ruin_probability(3, horizon))
        assert float(model.ruin_probability(3, horizon)) == pytest.approx(known, rel=1e-5)
    simulated = rl.simulate(model, 3, horizon=5, paths=20_000, seed=1)
    assert abs(simulated.value - exact.ruin_probability(3, 5)) < 4 * simulated.error
    for make in (
        lambda claims: rl.DiscreteModel(claims, 0.4),
        lambda claims: rl.SeasonalModel(claims, intensity=[1.5, 0.5], premium=0.4, period=2),
    ):
        known = float(make(thinned).ruin_probability(3, rtol=1e-4))
        assert float(make(ceded).ruin_probability(3, rtol=1e-4)) == pytest.approx(known, rel=2e-4)


def test_the_parts_of_a_total_are_those_of_a_stop_loss():
    year = rl.Compound("poisson(10)", "gamma(2)")
    assert year.ceded(rl.ExcessOfLoss(30)).mean() == pytest.approx(year.stop_loss(30), rel=1e-9)
    assert year.retained(rl.ExcessOfLoss(30)).ppf(0.995) == 30


def test_a_side_needs_a_treaty():
    for side in (rl.claim_law("expon()").retained, rl.claim_law("expon()").ceded):
        with pytest.raises(ValueError, match=r"treaty must be a treaty .* got 500"):
            side(500)


def test_counts_as_a_table_against_the_gamma_series():
    table = {0: 0.1, 1: 0.2, 2: 0.3, 3: 0.4}
    total = rl.Compound(table, "expon(scale=5000)")

    def tail(x):
        return sum(p * stats.gamma(n, scale=5000).sf(x) for n, p in table.items() if n)

    amounts = np.array([0, 6000, 1e5, 5e5])
    assert total.sf(amounts) == pytest.approx(tail(amounts), rel=1e-6, abs=0)
    assert tail(total.ppf([0.2, 0.995])) == pytest.approx([0.8, 0.005], rel=1e-6)
    assert total.ppf(0.1) == 0
    assert total.mean() == pytest.approx(10_000)
    assert total.var() == pytest.approx(3 * 5000**2)
    assert total.mgf(1e-4) == pytest.approx(0.1 + 0.4 + 1.2 + 3.2)
    assert total.sample(20_000, seed=1).mean() == pytest.approx(10_000, rel=0.02)
    assert repr(rl.claim_law(repr(total))) == repr(total)


def test_a_table_of_counts_serves_a_model_as_its_family_does():
    table = dict(enumerate(stats.binom(3, 0.4).pmf(range(4))))
    listed, named = (
        rl.DiscreteModel(rl.Compound(counts, "expon()"), 2) for counts in (table, "binom(3, 0.4)")
    )
    assert listed.adjustment_coefficient() == pytest.approx(named.adjustment_coefficient())
    assert float(listed.ruin_probability(5)) == pytest.approx(
        float(named.ruin_probability(5)), 1e-5
    )


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({0.5: 1}, "counts must take whole values"),
        ({0: 0.5, 1: 0.4}, "counts' probabilities must sum to 1"),
        ({-1: 1}, "counts must be a finite number of at least 0"),
        (list(range(300)), "at most 200 values"),
        (50, r"counts must be a law such as 'poisson\(10\)'.* got 50$"),
        ("poison(3)", "counts 'poison.* did you mean 'poisson'"),
    ],
)
def test_bad_counts_are_blamed(counts, message):
    with pytest.raises(ValueError, match=message) as error:
        rl.Compound(counts, "expon()")
    assert "claims" not in str(error.value)
