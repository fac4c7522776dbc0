"""`page.describe_ruin` against closed forms. The chapter's tests have the harder claim laws."""

import numpy as np
import pytest

import ruinlib as rl
from ruinlib import page


def values(model, capital, discount):
    return [answer.value for answer in page.describe_ruin(model, capital, discount)]


@pytest.mark.parametrize("money", [1e-3, 1, 1e6])
@pytest.mark.parametrize("u", [0, 10])
def test_exponential_claims_in_any_unit_of_money(money, u):
    model = rl.CramerLundberg(f"expon(scale={money})", premium=1.2 * money)
    exact = [np.exp(-u / 6) / 1.2, money, (1.2 + u) / (1.2 * 0.2), 2 / 3 * np.exp(-u / 3)]
    assert values(model, u * money, 0.1) == pytest.approx(exact, rel=1e-4)


def test_with_a_net_loss_the_mean_time_is_distance_over_speed():
    model = rl.CramerLundberg("expon(scale=5000)", 2000, premium=9.5e6)
    assert values(model, 3e5, 0) == pytest.approx([1, 5000, 305_000 / 500_000, 1], rel=1e-4)


def test_without_drift_the_mean_time_is_infinite():
    assert values(rl.CramerLundberg("expon()", premium=1), 3, 0) == pytest.approx(
        [1, 1, np.inf, 1], rel=1e-4
    )


def test_a_variance_that_is_barely_finite():
    model = rl.CramerLundberg("lomax(2.1)", loading=0.25)  # E X² / 2 E X = 1 / (2.1 − 2)
    assert page.describe_ruin(model, 0, 0).mean_deficit.value == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "capital", "discount", "name"),
    [
        (rl.CramerLundberg("expon()", loading=0.1, diffusion=1), 1, 0, "without diffusion"),
        (rl.DiscreteModel("expon()", 1.2), 1, 0, "CramerLundberg"),
        (rl.CramerLundberg("expon()", loading=0.1), -1, 0, "capital"),
        (rl.CramerLundberg("expon()", loading=0.1), 1, -0.1, "discount"),
    ],
)
def test_bad_input_is_named(model, capital, discount, name):
    with pytest.raises(ValueError, match=name):
        page.describe_ruin(model, capital, discount)
