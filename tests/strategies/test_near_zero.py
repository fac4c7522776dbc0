"""The amount in the stock at small surpluses, where it hangs on the smallest claims."""

import numpy as np
import pytest
from scipy import integrate, stats

import ruinlib as rl

STOCK = rl.Stock(0.04, 0.1)
REWARD = 0.08  # a² / 2ν²
PER_TOLERANCE = 4.0  # a / ν², the amount for each unit of −v / v′


def plan_for(law, *treaty, **rates):
    return rl.optimal_strategy(rl.CramerLundberg(law, **rates), *treaty, stock=STOCK, rtol=1e-3)


def amounts_by_ode(law, premium, reward, u):
    """Differentiate the equation, with v(u − x) ≈ v(u) under the integral and v(0) = 1.

    That leaves w′ = ρ (w + c) + F̄ − c f / v and v′ = −ρ v, where ρ = reward / w.
    """

    def slopes(log_x, logs):
        x = np.exp(log_x)
        w, v = np.exp(logs)
        rho = reward / w
        return [x * (rho * (w + premium) + law.sf(x) - premium * law.pdf(x) / v) / w, -x * rho]

    start = 1e-20
    w = min(np.sqrt(2 * premium * reward * start), reward / law.pdf(start))
    found = integrate.solve_ivp(
        slopes, np.log([start, u[-1]]), np.log([w, law.sf(start)]), "Radau", np.log(u), rtol=1e-8
    )
    return PER_TOLERANCE * np.exp(found.y[0]) / reward


@pytest.mark.parametrize(
    ("law", "intensity", "treaty"),
    [
        (stats.gamma(0.5), 1, ()),
        (stats.gamma(0.5, scale=1e4), 5000, ()),
        (stats.gamma(0.5), 1, (rl.ExcessOfLoss, 0.3)),
        (stats.weibull_min(0.7), 1, (rl.QuotaShare, 0.3)),
        (stats.lognorm(3), 1, ()),
        (stats.expon(), 1, ()),
    ],
)
def test_against_a_differential_equation(law, intensity, treaty):
    u = law.mean() * np.array([1e-9, 1e-6, 1e-4, 1e-3])
    found = plan_for(law, *treaty, intensity=intensity, loading=0.2).amount(u)
    expected = amounts_by_ode(law, 1.2 * law.mean(), REWARD / intensity, u)
    assert found == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_density_like_one_over_root_x_lowers_the_square_root():
    """With f = k / √x and w = A √u, the equation reads A / 2 = c reward / A − c k."""
    premium = 0.6
    k = 1 / np.sqrt(np.pi)
    factor = np.sqrt((premium * k) ** 2 + 2 * premium * REWARD) - premium * k
    u = np.array([0, 1e-20, 1e-12, 1e-8])
    found = plan_for("gamma(0.5)", premium=premium).amount(u)
    assert found == pytest.approx(PER_TOLERANCE * factor * np.sqrt(u) / REWARD, rel=1e-3, abs=0)


@pytest.mark.parametrize("law", [stats.gamma(0.1), stats.weibull_min(0.3)])
def test_under_a_steeper_density_the_amount_goes_as_one_over_the_hazard_rate(law):
    u = law.mean() * np.array([1e-9, 1e-7])
    found = plan_for(law, loading=0.2).amount(u)
    assert found == pytest.approx(PER_TOLERANCE * law.sf(u) / law.pdf(u), rel=1e-3, abs=0)


def test_without_a_premium_the_amount_is_in_proportion_to_the_surplus():
    """Every claim is fatal, and g = u^p with p = 1 / (1 + reward) solves the equation."""
    u = np.array([1e-8, 1e-5])
    found = plan_for("expon", premium=0).amount(u)
    assert found == pytest.approx(PER_TOLERANCE * u * (1 + REWARD) / REWARD, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "rates", [{"premium": 0.6}, {"premium": -0.2}, {"premium": 0.6, "diffusion": 0.1}]
)
def test_the_two_solutions_meet(rates):
    below, above = plan_for("gamma(0.5)", **rates).amount(0.05 * np.array([1 - 1e-9, 1 + 1e-9]))
    assert below == pytest.approx(above, rel=3e-3)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (rl.MultiRiskModel(["gamma(0.2)", "gamma(0.3)"], loading=0.2), "several risks"),
        (rl.CramerLundberg(rl.Mixture(["gamma(0.5)", [1e-6]], [0.99, 0.01]), loading=0.2), "atom"),
    ],
)
def test_where_it_is_not_resolved_the_reader_is_told(model, reason):
    plan = rl.optimal_strategy(model, stock=STOCK, rtol=0.05)
    with pytest.warns(rl.AccuracyWarning, match=f"only rough .*{reason}"):
        plan.amount(1e-4)
    assert plan.amount([0, 1])[1] > 0  # and elsewhere there is no warning
