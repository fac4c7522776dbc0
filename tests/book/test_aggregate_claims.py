"""The opening chapter under papermill, for each kind of law and in unlike units of money."""

import itertools
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from chapter_runs import run_chapter
from papermill import PapermillExecutionError
from scipy import optimize, stats

run = partial(run_chapter, "aggregate-claims")


def assert_measures(results, unit, expected, rel):
    found = [results[name] / unit for name in ("mean", "value_at_risk", "tail_value_at_risk")]
    assert found == pytest.approx([float(value) for value in expected], rel=rel)


def by_listing(counts, claims, level):
    """The mean and both risk measures, from every possible year, in exact fractions."""
    years = sorted(
        (sum(sizes), chance / len(claims) ** count)
        for count, chance in counts.items()
        for sizes in itertools.product(claims, repeat=count)
    )
    reached = list(itertools.accumulate(chance for _, chance in years))
    at_risk = next(
        total for (total, _), up_to in zip(years, reached, strict=True) if up_to >= level
    )
    worst = sum(
        total * min(chance, max(up_to - level, 0))
        for (total, chance), up_to in zip(years, reached, strict=True)
    )
    return sum(total * chance for total, chance in years), at_risk, worst / (1 - level)


def test_smooth_claims_with_an_uncertain_rate_and_money_in_millions():
    shape = np.random.default_rng(1).uniform(0.3, 3)
    unit = 4e6
    n = np.arange(1, 5000)
    weights = stats.nbinom.pmf(n, 30, 0.05)
    at_risk = optimize.brentq(lambda x: weights @ stats.gamma.sf(x, shape * n) - 0.001, 1, 1e4)
    beyond = weights @ (shape * n * stats.gamma.sf(at_risk, shape * n + 1)) / 0.001

    results, _ = run(counts="nbinom(30, 0.05)", claims=f"gamma({shape}, scale={unit})", level=0.999)
    assert_measures(results, unit, [570 * shape, at_risk, beyond], rel=1e-6)


def test_a_heavy_tail_without_a_variance_and_money_in_thousandths():
    index = np.random.default_rng(2).uniform(1.3, 1.9)
    unit = 1e-3
    mean = 5 / (index - 1)
    # Panjer's recursion, for claims that are rounded to a grid.
    step = 0.02
    edges = step * (np.arange(12_000) + 0.5)
    claim = np.diff(stats.lomax.cdf(edges, index), prepend=0)
    weighted = 5 * np.arange(len(claim)) * claim
    total = np.zeros(len(claim))
    total[0] = np.exp(5 * (claim[0] - 1))
    for s in range(1, len(total)):
        total[s] = weighted[1 : s + 1] @ total[s - 1 :: -1] / s
    assert total.sum() > 0.99
    at_risk = np.interp(0.99, total.cumsum(), edges)
    limited = total @ np.minimum(edges - step / 2, at_risk) + (1 - total.sum()) * at_risk

    results, text = run(counts="poisson(5)", claims=f"lomax({index}, scale={unit})", level=0.99)
    assert_measures(results, unit, [mean, at_risk, at_risk + (mean - limited) / 0.01], rel=5e-4)
    assert "The variance is infinite" in text


def test_a_lattice_whose_distribution_function_meets_the_level_exactly():
    unit = 1.1
    counts = {0: Fraction(81, 100), 1: Fraction(18, 100), 2: Fraction(1, 100)}
    expected = by_listing(counts, [1, 3], Fraction("0.9925"))
    assert expected[1] == 3

    results, _ = run(counts="binom(2, 0.1)", claims="{1.1: 0.5, 3.3: 0.5}", level=0.9925)
    assert_measures(results, unit, expected, rel=1e-8)


def test_observed_losses_with_a_table_of_counts():
    cents = np.random.default_rng(3).lognormal(12, 1, 12).astype(int).tolist()
    counts = {0: Fraction(3, 10), 1: Fraction(5, 10), 3: Fraction(2, 10)}
    expected = by_listing(counts, cents, Fraction("0.95"))

    losses = str([amount / 100 for amount in cents])
    results, _ = run(counts="{0: 0.3, 1: 0.5, 3: 0.2}", claims=losses, level=0.95)
    assert_measures(results, 0.01, expected, rel=1e-6)


def test_a_level_within_the_years_without_a_claim():
    # The worst tenth of the years is half years of nothing, and half years of one claim.
    results, _ = run(counts="binom(1, 0.05)", claims="expon(scale=3e9)", level=0.9)
    assert_measures(results, 3e9, [0.05, 0, 0.5], rel=1e-6)


def test_a_bare_number_of_claims_is_blamed_on_the_counts():
    with pytest.raises(PapermillExecutionError) as failure:
        run(counts=50)
    assert failure.value.evalue.startswith("counts must")
    assert "claims" not in failure.value.evalue
