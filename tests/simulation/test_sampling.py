"""The parts that every simulation stands on."""

import pickle

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib._claims.forms import as_law
from ruinlib._numerics.paths import quantiles, squeeze, streams


@pytest.mark.parametrize(
    "law",
    [
        stats.expon(),
        stats.gamma(0.3),
        stats.lomax(0.8),
        stats.lognorm(2),
        stats.uniform(1, scale=2),
    ],
    ids=lambda law: law.dist.name,
)
def test_quantiles_are_right_far_into_both_tails(law):
    table = quantiles.laws([as_law(law).measure])
    mass = np.geomspace(1e-7, 0.4999, 2000)
    above, below = ([quantiles.quantile(table, 0, s * p * 2.0**64) for p in mass] for s in (1, -1))
    assert law.sf(above) == pytest.approx(mass, rel=1e-8, abs=1e-15)
    assert law.cdf(below[1000:]) == pytest.approx(mass[1000:], rel=1e-7)


def test_atoms_come_out_exactly():
    losses = np.random.default_rng(1).lognormal(size=1000)
    table = quantiles.laws([as_law(losses).measure])
    mass = (np.arange(1000) + 0.5) / 1000
    drawn = [quantiles.quantile(table, 0, (p - (p > 0.5)) * 2.0**64) for p in mass]
    assert drawn == sorted(losses, reverse=True)


@pytest.mark.parametrize("law", ["gamma(0.05)", "lomax(0.8)", "poisson(2)", [0, 1, 1, 7]], ids=str)
def test_the_squeeze_bounds_the_largest_draw_of_each_cell(law):
    measure = as_law(law).measure
    table = quantiles.laws([measure])
    cells = np.arange(1, squeeze.CELLS) / squeeze.CELLS
    for above, bounds in zip(
        (cells, cells / squeeze.CELLS), squeeze.largest_sizes(measure)[:, 1:], strict=True
    ):
        drawn = [quantiles.quantile(table, 0, (p - (p >= 0.5)) * 2.0**64) for p in above]
        assert (drawn <= bounds).all()


def test_streams_are_uniform_and_unrelated():
    key = np.uint64(12345)
    states = [[int(streams.stream(key, path, k)) for k in range(3)] for path in range(4000)]
    steps = [[(s + i * int(streams.STRIDE)) % 2**64 for s in row for i in (1, 2)] for row in states]
    draws = np.array([[streams.uniform(np.uint64(s)) for s in row] for row in steps])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    neighbours = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T)
    assert np.abs(neighbours - np.eye(12)).max() < 4 / np.sqrt(4000)


def test_a_law_of_the_newer_interface_survives_pickling():
    law = stats.make_distribution(stats.weibull_min)(c=1.5)
    model = rl.CramerLundberg(law, loading=0.2)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.ruin_probability(9) == pytest.approx(model.ruin_probability(9).value, rel=1e-6)
    assert copy.adjustment_coefficient() == model.adjustment_coefficient()
    assert stats.kstest(copy.claims.sample(2000, 1), law.cdf).pvalue > 1e-3
