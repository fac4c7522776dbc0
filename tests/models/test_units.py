"""Amounts that are equal but for rounding count as equal, in any unit of money.

In floating point 3 × 0.1 is above 0.3, and 3 × 0.7 is below 2.1. So each test sets a product
against the same amount as a reader would type it.
"""

import numpy as np
import pytest
from oracles import agree, enumerate_paths, fixed, lattice_ruin_by

import ruinlib as rl

pytestmark = pytest.mark.parametrize("unit", [1, 0.1, 0.7, 1.1, 1e6])


def typed(amount):
    return np.round(amount, 9)


def test_lattice_claims_in_discrete_time(unit):
    capitals = np.array([0, 1, 3, 7])
    model = rl.DiscreteModel(unit * np.array([0, 1, 3]), typed(2 * unit))
    exact = [enumerate_paths([0, 1, 3], u, 6, fixed(0), fixed(2)) for u in capitals[:3]]
    agree(model.ruin_probability(typed(unit * capitals[:3]), 6), exact)
    # The walk falls by at most 1, so ψ is geometric, with the root of z = (z³ + z² + 1) / 3.
    agree(model.ruin_probability(typed(unit * capitals)), (np.sqrt(2) - 1) ** (capitals + 1))


@pytest.mark.parametrize("horizon", [4, None])
@pytest.mark.parametrize("losses", [[3], [1, 3]])
def test_a_premium_that_equals_the_largest_claim_is_safe(unit, losses, horizon):
    claims = unit * np.array(losses)
    for model in (
        rl.DiscreteModel(claims, typed(3 * unit)),
        rl.DiscreteModel(typed(claims), 3 * unit),
    ):
        assert model.ruin_probability(0, horizon) == 0
        assert rl.simulate(model, 0, horizon, paths=100, seed=1) == 0
        with pytest.raises(ValueError, match="no adjustment coefficient"):
            model.adjustment_coefficient()


def test_two_losses_that_differ_by_rounding_both_count(unit):
    model = rl.DiscreteModel([0, 0, 3 * unit, typed(3 * unit)], 2 * unit)
    golden = (np.sqrt(5) - 1) / 2  # the root of z = (z³ + 1) / 2
    agree(model.ruin_probability([0, unit]), [golden, golden**2])


def test_lattice_claims_in_continuous_time(unit):
    capitals = np.array([0, 1, 3, 7])
    model = rl.CramerLundberg(unit * np.array([1, 3]), 1, 3 * unit)
    exact = [lattice_ruin_by([0, 0.5, 0, 0.5], 1, 3, 1, u, 2) for u in capitals]
    agree(model.ruin_probability(typed(unit * capitals), 2), exact)


def test_running_costs_that_use_up_the_capital_exactly(unit):
    model = rl.CramerLundberg([unit], intensity=0, premium=-unit)
    psi = model.ruin_probability(typed(unit * np.array([2, 3, 4])), 3)
    assert psi.value.tolist() == [1, 0, 0]


@pytest.mark.parametrize("cost", [0, 7])
def test_claims_off_a_lattice_that_use_up_the_capital_exactly(unit, cost):
    """With 3 left, one claim of 3 is survived. With 6, any one claim is, and so are two of 3."""
    model = rl.CramerLundberg(unit * np.array([3, np.pi]), 1, -cost * unit)
    psi = model.ruin_probability(typed(unit * (cost + np.array([3, 6]))), 1)
    agree(psi, 1 - np.exp(-1) * np.array([1 + 1 / 2, 1 + 1 + 1 / 8]), 1e-5)
