"""What must hold for every law and every parameter, on seeded random models."""

from functools import cache

import numpy as np
import oracles
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib._claims.forms import as_law

LAWS = [
    lambda rng, unit: stats.gamma(rng.uniform(0.2, 6), scale=unit),
    lambda rng, unit: stats.weibull_min(rng.uniform(0.5, 3), scale=unit),
    lambda rng, unit: stats.lognorm(rng.uniform(0.3, 1.5), scale=unit),
    lambda rng, unit: stats.lomax(rng.uniform(1.3, 4), scale=unit),
    lambda rng, unit: stats.uniform(loc=rng.uniform(0, 1) * unit, scale=unit),
    lambda rng, unit: rng.gamma(2, size=200) * unit,
    lambda rng, unit: rl.Mixture([stats.expon(scale=unit), [3 * unit]], [0.8, 0.2]),
]
each_seed = pytest.mark.parametrize("seed", range(3 * len(LAWS)))


@cache
def random_case(seed, money=1.0, time=1.0):
    """A model, capitals and a horizon, in the given units."""
    rng = np.random.default_rng(seed)
    claims = rl.claim_law(LAWS[seed % len(LAWS)](rng, money))
    intensity = rng.uniform(0.5, 3) / time
    diffusion = rng.choice([0, rng.uniform(0.1, 2)]) * claims.mean() * np.sqrt(intensity)
    model = rl.CramerLundberg(claims, intensity, None, diffusion, loading=rng.uniform(0.02, 0.8))
    capital = np.append(0, np.sort(rng.uniform(0, 15, 4))) * claims.mean()
    return model, capital, rng.uniform(10, 60) / intensity


@each_seed
def test_probabilities_fall_with_capital_and_rise_with_the_horizon(seed):
    model, capital, horizon = random_case(seed)
    psi = np.array([model.ruin_probability(capital, t) for t in (horizon, 3 * horizon, None)])
    assert ((psi >= 0) & (psi <= 1)).all()
    assert (np.diff(psi, axis=1) < 0).all()
    assert (np.diff(psi, axis=0) > -2e-5 * psi[1:]).all()
    at_zero = 1 if model.diffusion else model.intensity * model.claims.mean() / model.premium
    assert psi[-1, 0] == pytest.approx(at_zero, rel=1e-6)


@each_seed
def test_the_units_of_money_and_time_do_not_matter(seed):
    (model, u, t) = random_case(seed)
    (other, v, s) = random_case(seed, 3e7, 1 / 365)
    for first, second in ((None, None), (t, s)):
        a = model.ruin_probability(u, first)
        b = other.ruin_probability(v, second)
        assert (abs(a - b) <= a.error + b.error).all()
    assert other.required_capital(0.01) == pytest.approx(3e7 * model.required_capital(0.01))


@each_seed
def test_the_bounds_hold(seed):
    model, capital, _ = random_case(seed)
    psi = model.ruin_probability(capital)
    (lower, upper) = model.guaranteed_bounds(capital, 1000)
    assert ((lower <= psi + psi.error) & (psi - psi.error <= upper)).all()
    if as_law(model.claims).tail_type.kind == "light":
        (least, most) = model.lundberg_factors()
        bound = model.lundberg_bound(capital)
        assert 0 < least <= most <= 1
        assert ((least * bound <= psi + psi.error) & (psi - psi.error <= most * bound)).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_error_covers_the_true_error(seed):
    rng = np.random.default_rng(seed)
    shape = rng.uniform(0.1, 8)
    loading = rng.uniform(0.01, 0.5)
    rtol = 10 ** rng.uniform(-8, -2)
    u = rng.uniform(0, 12, 3) * shape
    premium = shape * (1 + loading)
    diffusion = seed % 2 * 0.7
    exact = oracles.laplace_ruin(lambda s: (1 + s) ** -shape, shape, premium, u, diffusion)
    model = rl.CramerLundberg(stats.gamma(shape), 1, premium, diffusion)
    oracles.agree(model.ruin_probability(u, rtol=rtol), exact, rtol)

    premium, horizon, rtol = rng.uniform(0.5, 1.5), 10 ** rng.uniform(-1, 3), max(rtol, 1e-6)
    exact = [oracles.exponential_ruin_by(premium, x, horizon) for x in u]
    psi = rl.CramerLundberg("expon", premium=premium).ruin_probability(u, horizon, rtol)
    oracles.agree(psi, exact, rtol)
