"""The chapter on dividends, under papermill, against values found without its solver."""

import math
from functools import partial

import mpmath as mp
import pytest
from chapter_runs import run_chapter
from unlike_insurers import INSURERS

run = partial(run_chapter, "dividends")


@pytest.mark.parametrize("kind", ["smooth", "lattice", "observed"])
def test_each_kind_of_law_agrees_with_the_scale_function(kind):
    each, u, b, discount = INSURERS[kind], 2, 3, 0.04  # the lattice has a claim of exactly b
    results, text = run(
        **each.parameters(),
        intensity=each.intensity,
        capital=u * each.money,
        barrier=b * each.money,
        discount=discount * each.intensity,
    )
    best = results["best_barrier"] / each.money
    with mp.workdps(30):
        value = each.scale(u, discount) / each.scale(b, discount, 1)
        life = each.scale(u, 0) * each.scale(b, 0) / each.scale(b, 0, 1) - each.scale(u, 0, -1)
        # Just above it, since the slope may jump down at the best barrier.
        least = each.scale(1.0005 * best, discount, 1)
        rivals = [0.9985 * best, 1.0025 * best, 0.01, 1, 2, 4, 6, 9]
        assert all(least <= each.scale(x, discount, 1) for x in rivals)
    assert results["dividends"] == pytest.approx(float(value) * each.money, rel=2e-4)
    assert results["expected_life"] == pytest.approx(float(life) / each.intensity, rel=2e-4)
    assert text.count("which agrees") == 2


def test_a_heavy_tail_with_thousands_of_claims_and_money_in_millions():
    # Talbot inversion (mpmath) of the scale function's transform, and the zero of v''.
    results, text = run(
        claims="lomax(2.5, scale=1.5e6)",
        intensity=5000,
        loading=0.1,
        capital=2e8,
        barrier=4e8,
        discount=0.03,
    )
    assert results["dividends"] == pytest.approx(13416.816e6, rel=2e-4)
    assert results["best_barrier"] == pytest.approx(906.82458e6, rel=5e-4)
    assert "checks the figure closely only from below" in text


def test_a_barrier_exactly_on_an_observed_loss():
    # With claims of 1, v(u) = exp(au) up to 1, where a = (λ + δ) / c; then v' drops by λ / c.
    results, _ = run(claims="[1.0]", intensity=1, premium=2, capital=3, barrier=1, discount=0.1)
    v = math.exp(0.55)
    assert results["dividends"] == pytest.approx(2 + v / (0.55 * v - 0.5), rel=1e-4)
    v = math.exp(0.5)
    life = (v * v / (0.5 * v - 0.5) - 2 * (v - 1)) / 2
    assert results["expected_life"] == pytest.approx(life, rel=1e-4)


def test_a_tiny_discount_is_the_reason_for_no_best_barrier():
    results, text = run(discount=1e-14)
    assert results.keys() == {"dividends", "expected_life"}
    assert "the discount rate is so small that rounding hides" in text


def test_a_simulation_that_saw_no_dividend_says_so():
    results, text = run(claims="expon()", premium=0.5, capital=0, barrier=20, discount=0.1)
    # The scale function has a term (1 + s) exp(su) for each root of 0.5 s² − 0.6 s − 0.1.
    high, low = (0.6 + sign * math.sqrt(0.56) for sign in (1, -1))
    slope = (1 + high) * high * math.exp(20 * high) - (1 + low) * low * math.exp(20 * low)
    assert results["dividends"] == pytest.approx((high - low) / slope, rel=1e-3, abs=0)
    assert "saw nothing in 10,000 paths" in text
