"""The chapter on interest under papermill, against methods that it does not use."""

from functools import partial

import numpy as np
import pytest
from chapter_runs import run_chapter
from papermill import PapermillExecutionError
from scipy import integrate
from unlike_insurers import INSURERS

run = partial(run_chapter, "interest")


def by_differential_equation(u, intensity, premium, growth, noise):
    """Ruin for unit exponential claims and a risky return, with log u as the variable.

    The unknowns are survival, its mean fall at a claim, and its slope.
    """

    def slopes(t, y):
        v, (_, fall, slope) = np.exp(t), y
        rest = intensity * fall - (premium + growth * v) * slope
        return [v * slope, v * (slope - fall), 2 * rest / (noise**2 * v)]

    start, ends = [1, 1, intensity / premium], np.log([u, 1e5])
    solution = integrate.solve_ivp(
        slopes, (np.log(1e-2), ends[1]), start, "Radau", ends, rtol=1e-8, atol=1e-12
    )
    return 1 - solution.y[0, 0] / solution.y[0, 1]


def by_integrated_equation(insurer, u, delta, h=0.01, cells=40_000):
    """(c + δu) φ(u) = c φ(0) + ∫ (δ + F̄(u − t)) φ(t) dt, with φ's mean in each cell."""
    weights = h * (delta + insurer.tail(h * (np.arange(cells) + 0.5)))
    backwards = weights[::-1].copy()
    phi, means = np.ones(cells + 1), np.zeros(cells)
    for k in range(1, cells + 1):
        earlier = backwards[cells - k : -1] @ means[: k - 1] + weights[0] * phi[k - 1] / 2
        phi[k] = (insurer.premium + earlier) / (insurer.premium + delta * h * k - weights[0] / 2)
        means[k - 1] = (phi[k - 1] + phi[k]) / 2
    return 1 - phi[round(u / h)] / phi[-1]


@pytest.mark.parametrize("kind", INSURERS)
def test_each_kind_of_law_agrees_with_the_integrated_equation(kind):
    each = INSURERS[kind]
    results, text = run(
        **each.parameters(),
        intensity=each.intensity,
        capital=3 * each.money,
        interest_rate=0.05 * each.intensity,
    )
    expected = by_integrated_equation(each, 3, 0.05)
    assert results["ruin_probability"] == pytest.approx(expected, rel=3e-4)
    assert "which agrees" in text


def test_a_heavy_tail_agrees_with_simulated_present_values():
    results, text = run(
        claims="lomax(1.5, scale=1e6)", loading=-0.2, capital="3e6", interest_rate=0.25, fraction=9
    )
    rng, paths = np.random.default_rng(0), 400_000
    discount, paid, ruined = np.ones(paths), np.zeros(paths), np.zeros(paths, dtype=bool)
    for _ in range(70):  # by then the discount factor is about 1e-7
        discount *= np.exp(-0.25 * rng.exponential(size=paths))
        paid += discount * rng.pareto(1.5, paths)
        ruined |= paid > 3 + 1.6 / 0.25 * (1 - discount)
    assert results["ruin_probability"] == pytest.approx(ruined.mean(), abs=0.0025)
    assert results["ruin_probability_fraction"] == 1
    assert "lives on the interest" in text


def test_a_real_portfolio_at_a_loss_agrees_with_quadrature_and_a_differential_equation():
    results, _ = run(
        claims="expon(scale=1e4)", intensity=5000, loading=-0.01, capital="1.5e7", fraction=0.2
    )

    def slope(v):  # of survival, in mean claims, where survival from 0 is 1
        return 5000 / 4950 * np.exp((5000 / 0.05 - 1) * np.log1p(0.05 * v / 4950) - v)

    below, above = (integrate.quad(slope, *ends)[0] for ends in [(0, 1500), (1500, 6000)])
    assert results["ruin_probability"] == pytest.approx(above / (1 + below + above), rel=1e-3)
    invested = by_differential_equation(1500, 5000, 4950, 0.05 + 0.2 * 0.04, 0.2 * 0.2)
    assert results["ruin_probability_fraction"] == pytest.approx(invested, rel=1e-3)


def test_a_result_without_its_digits_is_empty():
    """The break-even surplus is a million mean claims, and the capital is just above it."""
    results, text = run(claims="expon()", intensity=5e5, loading=-0.1, capital=1.01e6, fraction=0)
    assert results == {}
    assert "We cannot give three digits of the probability of ruin" in text


def test_a_loading_that_leaves_no_premium_is_named():
    with pytest.raises(PapermillExecutionError, match="loading must be a finite number above -1"):
        run(loading=-1)
