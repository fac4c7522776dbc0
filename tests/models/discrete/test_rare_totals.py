"""Years that seldom have a claim, and claims that are far from zero."""

import numpy as np
import oracles
import pytest
from scipy import stats

import ruinlib as rl


@pytest.mark.parametrize(
    ("counts", "shape", "scale"),
    [
        (stats.bernoulli(0.01), 400, 10),
        (stats.poisson(0.01), 400, 10),
        (stats.bernoulli(0.001), 100, 1),
        (stats.binom(3, 0.002), 2000, 1e-3),
        (stats.nbinom(2, 0.999), 50, 1e4),
    ],
)
def test_a_flat_stretch_of_the_tail_draws_no_warning(counts, shape, scale):
    """A sum of n such claims is a gamma variable with n times the shape."""
    premium = shape * scale
    capital = premium * np.array([0, 0.5, 1])
    exact = sum(
        counts.pmf(n) * stats.gamma(n * shape, scale=scale).sf(capital + premium)
        for n in range(1, 20)
    )
    model = rl.DiscreteModel(rl.Compound(counts, stats.gamma(shape, scale=scale)), premium)
    oracles.agree(model.ruin_probability(capital, 1), exact)
