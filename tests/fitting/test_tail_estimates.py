"""The estimators of a claim's tail, on bare losses."""

import numpy as np
import pytest
from scipy import stats

from ruinlib._fitting.damage import rated_tail
from ruinlib._fitting.footing import Losses
from ruinlib._fitting.tails import Excesses, ProductLimit


def test_the_product_limit_estimator_by_hand():
    losses = Losses(
        np.array([2, 3, 4, 6, 7, 9.0]), np.array([0, 0, 0, 5, 0, 5.0]), np.arange(6) == 2
    )
    assert ProductLimit(losses).tail()(np.array(6.5)) == pytest.approx(3 / 4 * 2 / 3 * 2 / 3)


def test_the_danish_tail_is_mcneils(fires):
    losses = Losses(fires.losses, np.ones(len(fires)), np.zeros(len(fires), bool))
    shapes = [Excesses(losses, level).shape for level in (10, 20)]
    assert shapes == pytest.approx([0.497, 0.684], abs=5e-4)


def test_a_censored_tail_is_scipys():
    excesses = np.minimum(stats.genpareto(0.3, scale=2).rvs(3000, np.random.default_rng(1)), 15)
    theirs = stats.genpareto.fit(
        stats.CensoredData.right_censored(excesses, excesses == 15), floc=0
    )
    ours = Excesses(Losses(1 + excesses, np.zeros(3000), excesses == 15), 1).best()
    assert (ours.shape, ours.scale) == pytest.approx(theirs[::2], rel=2e-3)


def test_the_draws_of_a_long_tail_have_the_usual_standard_error():
    excesses = stats.genpareto(0.2, scale=2).rvs(2000, np.random.default_rng(1))
    tail = Excesses(Losses(1 + excesses, np.zeros(2000), np.zeros(2000, bool)), 1)
    rng = np.random.default_rng(2)
    shapes = [tail.draw(rng, tail.shape).shape for _ in range(500)]
    assert np.mean(shapes) == pytest.approx(tail.shape, abs=0.005)
    assert np.std(shapes) == pytest.approx(1.2 / np.sqrt(2000), rel=0.15)


def test_the_draws_of_a_short_tail_seldom_stop_below_the_truth():
    """By their 95% point for the excess that comes once in 2,000."""
    rng, law, too_low = np.random.default_rng(1), stats.genpareto(0.4, scale=2), 0
    for _ in range(200):
        tail = Excesses(Losses(20 + law.rvs(100, rng), np.zeros(100), np.zeros(100, bool)), 20)
        draws = [tail.draw(rng, tail.shape - tail.error) for _ in range(60)]
        shapes, scales = np.transpose([(each.shape, each.scale) for each in draws])
        too_low += np.sort(stats.genpareto.isf(1 / 2000, shapes, 0, scales))[-3] < law.isf(1 / 2000)
    assert too_low <= 16  # 5% of them, and two standard errors


def test_exposure_rating_pairs_each_damage_ratio_with_each_sum_insured_of_its_band():
    insured = np.array([1, 2, 10, 20, 100, 200, 1000, 2000.0])
    ratios = np.array([1, 1, 0.1, 0.1, 0.01, 0.01, 0.5, 0.1])
    tail = rated_tail(ratios * insured, insured)
    # The top band gives 100, 200, 500 and 1,000, and each other band 1 and 2.
    amounts = np.array([0.5, 1.5, 50, 150, 300, 700, 1100])
    assert 16 * tail(amounts) == pytest.approx([16, 10, 4, 3, 2, 1, 0])
