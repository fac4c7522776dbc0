"""Strategies and several risks, crossed with the kinds of law: `.error` must cover the truth."""

import numpy as np
import pytest
import recorded
from scipy import stats

import ruinlib as rl

KINDS = ["smooth", "heavy", "atoms", "reinsured"]
STEP = 0.005  # of the independent solution; every atom lies on its grid


def random_law(kind, rng, shift=0.0):
    """A law of that kind with `shift` added to each claim, and its tail from SciPy or NumPy."""
    if kind == "atoms":
        losses = shift + rng.integers(1, 60, size=rng.integers(2, 6)) / 20
        return rl.claim_law(losses), lambda x: (losses > np.asarray(x)[..., None]).mean(axis=-1)
    if kind == "heavy":
        law = stats.lomax(rng.uniform(2.5, 4), loc=shift, scale=2)
        return rl.claim_law(law), law.sf
    law = stats.gamma(rng.uniform(1, 3), loc=shift, scale=0.5)
    if kind == "smooth":
        return rl.claim_law(law), law.sf
    cap = shift + rng.integers(20, 50) / 20
    net = rl.CramerLundberg(law, premium=0).with_reinsurance(rl.ExcessOfLoss(cap), 0)
    return net.claims, lambda x: law.sf(x) * (x < cap)


def best_excess_of_loss(tail, mean, premium, loading, lowest=0.0, h=STEP, top=20):
    """Dynamic excess of loss at intensity 1, by the midpoint rule and a search of every retention.

    Returns the least ruin probability at 0, h, 2h..., and the retention at h/2, 3h/2... The
    retentions that are tried are the multiples of h/2 from `lowest` to the capital, and none.
    """
    cells = round(top / h)
    retentions = h / 2 * np.arange(1, 2 * cells)
    weights = h / 2 * tail(retentions - h / 4)
    fatal = tail(retentions[::2])
    net = premium - (1 + loading) * (mean - np.cumsum(weights)) - weights[0]
    allowed = (retentions > lowest - h / 4) & (net > 0)
    slopes, chosen = np.zeros(2 * cells), np.zeros(cells)  # each slope twice, for the half cells
    for i in range(cells):
        n = 2 * i + 1
        cost = np.cumsum(slopes[n - 1 :: -1] * weights[:n])
        cost[0] = np.inf  # so small a retention is never best, and it would cost nothing here
        insured = np.where(allowed[:n], cost / net[:n], np.inf)
        bare = (slopes[n - 1 :: -1] @ weights[:n] + fatal[i]) / (premium - weights[0])
        slopes[n - 1 : n + 1] = min(bare, insured.min())
        chosen[i] = retentions[insured.argmin()] if insured.min() < bare else np.inf
    g = 1 + h * np.append(0, np.cumsum(slopes[::2]))
    early = g[-1 - cells // 4] - g[-1 - cells // 2]
    late = g[-1] - g[-1 - cells // 4]
    return 1 - g / (g[-1] + late**2 / (early - late)), chosen


def covers(found, exact, doubt=0.0):
    assert np.all(np.abs(found - exact) <= found.error + doubt), (found, exact, found.error)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fee", [0.0, 0.25])
@pytest.mark.parametrize("kind", KINDS)
def test_dynamic_excess_of_loss(kind, fee, seed):
    """A second risk that is a fixed fee shifts the claims, and the retentions with them."""
    law, tail = random_law(kind, np.random.default_rng(seed))
    premium = (1.4 + 0.1 * seed) * (law.mean() + fee)
    loading = 1.0
    model = rl.CramerLundberg(law, premium=premium)
    if fee:
        model = rl.MultiRiskModel([law, rl.claim_law([fee])], premium=premium)
    plan = rl.optimal_strategy(model, [rl.ExcessOfLoss, None] if fee else rl.ExcessOfLoss, loading)
    exact, _ = best_excess_of_loss(lambda x: tail(x - fee), law.mean() + fee, premium, loading, fee)
    nodes = np.array([0, 130, 410, 800])
    covers(plan.ruin_probability(STEP * nodes), exact[nodes])


@pytest.mark.parametrize("scale", [1e-3, 1, 30])
@pytest.mark.parametrize("kind", KINDS)
def test_a_risk_beside_one_with_two_values(kind, scale):
    """Their sum is a mixture of two shifted laws. A treaty that is too dear changes nothing."""
    values = scale * np.array([0.4, 1.7])
    law, *shifted = (random_law(kind, np.random.default_rng(3), x)[0] for x in (0, *values))
    model = rl.MultiRiskModel([law, rl.claim_law(values)], loading=0.3)
    u = (law.mean() + values.mean()) * np.array([0, 0.3, 1.1, 3.7])
    exact = rl.CramerLundberg(rl.Mixture(shifted, [0.5, 0.5]), loading=0.3).ruin_probability(u)
    covers(model.ruin_probability(u), exact, exact.error)
    plan = rl.optimal_strategy(model, [None, rl.QuotaShare], 1e8, rtol=5e-3)
    covers(plan.ruin_probability(u), exact, exact.error)


@pytest.mark.parametrize("rtol", [None, 1e-5])
def test_risks_of_very_different_scales(rtol):
    """The sum is phase-type, which has a matrix formula."""
    model = rl.MultiRiskModel(["gamma(2)", "expon(scale=1e4)"], premium=12002.4)
    total = rl.PhaseType([1, 0, 0], [[-1, 1, 0], [0, -1, 1], [0, 0, -1e-4]])
    u = np.geomspace(1, 1e6, 60)
    covers(model.ruin_probability(1e4, rtol=rtol), recorded.UNEQUAL_RISKS)
    exact = rl.CramerLundberg(total, premium=12002.4).ruin_probability(u)
    covers(model.ruin_probability(u, rtol=rtol and 10 * rtol), exact)


def test_a_share_of_a_bounded_risk_follows_the_crease():
    """There the largest loss takes the whole capital; a search that misses it loses a digit."""
    model = rl.CramerLundberg("uniform(0, 2)", loading=0.1)
    found = rl.optimal_strategy(model, rl.QuotaShare, 0.39).retention([1.45, 1.6, 1.85])
    assert found == pytest.approx([0.725, 0.8, 0.925], rel=1e-6)


def test_the_corner_of_a_plan():
    """The values come from a march with steps of 1e-4."""
    plan = rl.optimal_strategy(rl.CramerLundberg("expon", 1, 1.5), rl.ExcessOfLoss, 0.7)
    assert plan.retention([0.79, 0.8]) == pytest.approx([0.79, 0.7961], rel=5e-4)


def test_retentions_beside_a_jump_and_a_corner():
    h = 5e-4
    _, exact = best_excess_of_loss(stats.expon.sf, 1, 1.1, 0.2, h=h, top=2)
    u = h * (np.arange(len(exact)) + 0.5)
    jump = np.argmax(exact < np.inf)
    corner = jump + np.argmax(exact[jump:] < u[jump:] - h / 4)
    plan = rl.optimal_strategy(rl.CramerLundberg("expon", 1, 1.1), rl.ExcessOfLoss, 0.2)
    for i in (jump - 4, jump + 4, corner - 4, corner, corner + 4, corner + 30):
        assert plan.retention(u[i]) == pytest.approx(exact[i], rel=1e-3)
