"""The chapter on the deficit, under papermill, against values found without its solver."""

import math
from functools import partial

import mpmath as mp
import pytest
from chapter_runs import run_chapter
from papermill import PapermillExecutionError
from unlike_insurers import INSURERS

run = partial(run_chapter, "deficit")


@pytest.mark.parametrize("kind", ["smooth", "lattice", "observed"])
def test_each_kind_of_law_agrees_with_the_scale_function(kind):
    each, u, discount, sigma = INSURERS[kind], 3, 0.05, 0.8
    results, text = run(
        **each.parameters(),
        intensity=each.intensity,
        capital=u * each.money,
        discount=discount * each.intensity,
        diffusion=sigma * each.money * each.intensity**0.5,
    )

    def discounted(delta):
        beta = mp.findroot(lambda s: each.exponent(s) - delta, delta / profit)
        return 1 + delta * each.scale(u, delta, -1) - delta / beta * each.scale(u, delta)

    with mp.workdps(40):
        profit = each.premium - each.moment(1)
        psi = 1 - profit * each.scale(u, 0)
        mean_loss = each.moment(2) / (2 * profit)
        deficit = mean_loss - u + profit * each.scale(u, 0, -1) - psi * mean_loss
        half = sigma**2 / 2
        expected = {
            "mean_deficit": deficit / psi * each.money,
            "mean_time_of_ruin": (1 - discounted(mp.mpf(1e-8)) / psi) / 1e-8 / each.intensity,
            "discounted_ruin": discounted(discount),
            "ruin_by_creeping": each.invert(
                lambda s: half * s / (each.exponent(s) + half * s**2), u
            ),
        }
    assert results == pytest.approx({k: float(v) for k, v in expected.items()}, rel=2e-4, abs=0)
    assert text.count("which agrees") >= 2


def test_a_heavy_tail_with_thousands_of_claims_and_money_in_millions():
    # Talbot inversion (mpmath) of the transforms of the integro-differential equations.
    results, _ = run(
        claims="lomax(2.5, scale=1.5e6)", intensity=5000, loading=0.1, capital=2e8, discount=0.03
    )
    assert results["mean_deficit"] == pytest.approx(235.57628e6, rel=1e-4)
    assert results["mean_time_of_ruin"] == pytest.approx(0.62045418, rel=1e-4)
    assert results["discounted_ruin"] == pytest.approx(0.011731198, rel=1e-4)


def test_an_infinite_variance_leaves_no_finite_mean():
    # Without discounting or capital, the probability of ruin is 1 / (1 + loading).
    results, text = run(claims="lomax(2)", loading=0.25, capital=0, discount=0)
    assert results["mean_deficit"] == results["mean_time_of_ruin"] == math.inf
    assert results["discounted_ruin"] == pytest.approx(0.8, rel=1e-4)
    assert "infinite variance" in text


def test_a_capital_beyond_the_grid_leaves_every_result_empty():
    results, text = run(claims="expon()", loading=1e-4, capital=1e5, paths=500)
    assert results == {}
    assert "the capital spans more mean claims than the grid has cells" in text


def test_an_absurd_capital_is_named():
    with pytest.raises(PapermillExecutionError, match="capital must be between 0 and 1e"):
        run(capital=1e300)
