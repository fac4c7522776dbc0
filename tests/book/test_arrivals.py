"""The chapter on arrivals under papermill, against methods that it does not use."""

from functools import partial

import mpmath as mp
import nbformat
import numpy as np
import pytest
from chapter_runs import headline_results, run_chapter, run_notebook
from papermill import PapermillExecutionError
from scipy import linalg, optimize
from unlike_insurers import INSURERS

from ruinlib._runner import chapters

run = partial(run_chapter, "arrivals")


@pytest.mark.parametrize("kind", INSURERS)
def test_each_kind_of_law_agrees_with_laplace_inversion(kind):
    """Each transform of survival has unknown constants, which cancel its pole at some s > 0."""
    each, u = INSURERS[kind], 20 if kind == "heavy" else 6.5
    results, text = run(
        **each.parameters(),
        waits=f"gamma(2, scale={0.5 / each.intensity})",
        intensities=str([0.5 * each.intensity, 3 * each.intensity]),
        switching=str((each.intensity * np.array([[-0.1, 0.1], [0.4, -0.4]])).tolist()),
        capital=u * each.money,
    )
    c = each.premium

    def erlang(s):
        return (2 - c * s) ** 2 - 4 * each.transform(s)

    def matrix(s):  # of an environment that is in its first state 80% of the time
        first, second = (c * s - rate * (1 - each.transform(s)) for rate in (0.5, 3))
        return mp.matrix([[first - 0.1, 0.1], [0.4, second - 0.4]])

    def ruin(transform):
        return float(1 - each.invert(transform, u))

    with mp.workdps(50):
        profit = c - each.moment(1)
        pole = mp.findroot(erlang, (2 / c, 4), solver="anderson")
        renewal = ruin(lambda s: 4 * profit * (s / pole - 1) / erlang(s))
        pole = mp.findroot(lambda s: mp.det(matrix(s)), (0.3, 4), solver="anderson")
        conditions = mp.matrix([[0.8, 0.2], [0.4, -matrix(pole)[0, 0]]])
        start = mp.lu_solve(conditions, [profit, 0])
        modulated = ruin(lambda s: mp.fdot([0.8, 0.2], mp.lu_solve(matrix(s), start)))
    assert results["ruin_probability_renewal"] == pytest.approx(renewal, rel=1e-3)
    assert results["ruin_probability_modulated"] == pytest.approx(modulated, rel=1e-3)
    assert ("there is no adjustment coefficient" in text) == (kind == "heavy")


def test_the_compound_binomial_model_is_the_gamblers_ruin():
    """In tenths, which rounding spoils: the surplus moves by 0.1, and is often exactly 0."""
    results, text = run(claims="{0: 0.6, 0.2: 0.4}", waits="[0.7]", premium=1 / 7, capital=0.3)
    assert results["ruin_probability_renewal"] == pytest.approx((2 / 3) ** 4, rel=1e-6)
    assert results["adjustment_coefficient_renewal"] == pytest.approx(10 * np.log(1.5), rel=1e-6)
    assert "which agrees" in text


def test_a_claim_that_equals_the_premium_but_for_rounding_cannot_ruin():
    results, text = run(claims="[0.9]", waits="[0.3]", premium=3)
    assert results["ruin_probability_renewal"] == 0
    assert "ruin is impossible" in text


def test_a_grid_that_does_not_settle_leaves_the_result_empty():
    results, text = run(claims="{0: 0.999, 1000: 0.001}", waits="expon()", capital=3000)
    assert "ruin_probability_renewal" not in results
    assert "even our finest grid leaves it uncertain" in text


def test_a_figure_that_the_simulation_contradicts_is_withheld(tmp_path):
    """One solver is made too high, and the other too low."""
    notebook = nbformat.read(chapters.find("arrivals").path, 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("n)[last], grids", "n)[last] * 1.3, grids")
        cell.source = cell.source.replace("n)[last] @ p, grids", "n)[last] @ p / 1.3, grids")
    nbformat.write(notebook, tmp_path / "spoilt.ipynb")
    results = headline_results(run_notebook(tmp_path / "spoilt.ipynb", {}))
    assert results.keys() == {"adjustment_coefficient_renewal", "adjustment_coefficient_modulated"}


def test_bad_waits_are_named():
    with pytest.raises(PapermillExecutionError, match="waits must be a finite number of at least"):
        run(waits="[1,-2]")


def test_a_real_portfolio_agrees_with_the_closed_forms_for_exponential_claims():
    rates = np.array([4000, 5000, 6500])
    switching = np.array([[-6, 6, 0], [0, -4, 4], [12, 0, -12]])  # a cycle, with no way back
    results, _ = run(
        claims="expon(scale=2e4)",
        waits="gamma(3, scale=1e-4)",
        intensities=str(rates.tolist()),
        switching=str(switching.tolist()),
        loading=0.15,
        capital="2e6",
    )
    x = optimize.brentq(lambda x: (1 - x) * (1 + 1.15 * x / 3) ** 3 - 1, 0.01, 1)
    assert results["ruin_probability_renewal"] == pytest.approx(
        (1 - x) * np.exp(-100 * x), rel=1e-3, abs=0
    )
    assert results["adjustment_coefficient_renewal"] == pytest.approx(x / 2e4, rel=1e-4)

    # In mean claims, ruin before and after a claim solve linear differential equations together.
    shares, one = np.array([2, 3, 1]) / 6, np.eye(3)
    c, lam = 1.15 * shares @ rates, np.diag(rates)
    values, vectors = np.linalg.eig(np.block([[(lam - switching) / c, -lam / c], [one, -one]]))
    decaying = np.argsort(values.real)[:3]
    weights = np.linalg.solve(vectors[3:, decaying], np.ones(3))
    ruin = shares @ vectors[:3, decaying] @ (weights * np.exp(100 * values[decaying]))
    assert results["ruin_probability_modulated"] == pytest.approx(ruin.real, rel=1e-3)
    slowest = -values[decaying[-1]].real / 2e4
    assert results["adjustment_coefficient_modulated"] == pytest.approx(slowest, rel=1e-4)


def test_a_generator_with_a_repeated_eigenvalue_needs_no_full_set_of_eigenvectors():
    """A streak grows or ends with even chances, and claims are most frequent at its start."""
    one, rates = np.eye(6), np.array([3, 1, 1, 1, 1, 1])
    switching = np.eye(6, k=1) - 2 * one
    switching[:, 0] += 1
    switching[5, 5] += 1
    assert np.linalg.cond(np.linalg.eig(switching)[1]) > 1e10
    results, _ = run(
        claims="expon()",
        intensities=str(rates.tolist()),
        switching=str(switching.tolist()),
        premium=2.5,
        capital=10,
    )

    # The same differential equations, with Schur's vectors in place of eigenvectors.
    shares, lam = np.array([16, 8, 4, 2, 1, 1]) / 32, np.diag(rates)
    system = np.block([[(lam - switching) / 2.5, -lam / 2.5], [one, -one]])
    form, vectors, _ = linalg.schur(system, sort=lambda real, _: real < -1e-9)
    weights = np.linalg.solve(vectors[6:, :6], np.ones(6))
    ruin = shares @ vectors[:6, :6] @ linalg.expm(10 * form[:6, :6]) @ weights
    assert results["ruin_probability_modulated"] == pytest.approx(ruin, rel=1e-4)
