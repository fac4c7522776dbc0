"""A page's rule: three digits, or the reason why not."""

import numpy as np
import pytest
from scipy import optimize
from unlike_insurers import ruin_of_lattice_walk

import ruinlib as rl
from ruinlib import page

GRIDS = [1, 2, 4, 8, 16, 32]


def from_values(*values, **options):
    return page.refine(lambda n: values[n], range(len(values)), **options)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([-3.0, -5.0, -9.0], "impossible value"),
        ([7.0, 7.0, 7.0], "impossible value"),
        ([0.3, 0.3, -1e-300], "impossible value"),
        ([0.3, np.nan, 0.3], "undefined"),
        ([np.inf] * 3, "overflow"),
        ([0.3, 0.1, 0.0], "uncertain"),
        ([0.3, 0.0, 0.0], "uncertain"),
        ([0.3, 0.3012, 0.3018], "uncertain by about 0.20%"),
        ([0.4, 0.3, 0.3], "uncertain"),  # two grids agree by luck
        ([0.3, 0.30025, 0.30047], "uncertain"),  # small changes that hardly shrink
    ],
)
def test_grids_that_fail_or_do_not_settle_give_no_figure(values, reason):
    answer = from_values(*values, high=1)
    assert (answer.value, str(answer)) == (None, "out of reach")
    assert reason in answer.remarks("it")


def test_underflow_is_reported_only_if_three_grids_agree_on_it():
    answer = from_values(1e-295, 1e-300, 0.0)
    assert (answer.value, str(answer)) == (None, "below 10⁻²⁹⁰")


def test_a_coarse_grid_may_fail_if_the_finer_ones_settle():
    assert from_values(5.0, 0.3, 0.3, 0.3, high=1).value == 0.3


def test_refining_stops_once_the_result_has_settled():
    answer = page.refine(lambda n: 1 + 1 / n**2, GRIDS, extrapolate=True)
    assert (answer.value, list(answer.steps)) == (1, [1, 2, 4, 8])


@pytest.mark.parametrize("extrapolate", [False, True])
def test_every_figure_that_is_given_has_three_digits(extrapolate):
    rng, given = np.random.default_rng(0), []
    for _ in range(500):
        size, power, unit = 10 ** rng.uniform(-4, 0), rng.uniform(0.2, 4), 10 ** rng.uniform(-9, 9)
        values = unit * (1 + size / np.array(GRIDS) ** power)
        answer = from_values(*values, extrapolate=extrapolate)
        if answer.value is not None:
            given.append(answer.value / unit)
    assert len(given) > 250
    assert given == pytest.approx(np.ones(len(given)), rel=1.001e-3)


def test_a_solver_that_refuses_gives_its_own_reason():
    assert r"'\*'" in page.refine(lambda n: float("*"), GRIDS).reason


def test_too_few_grids_are_refused():
    with pytest.raises(ValueError, match="grids must hold at least 4"):
        page.refine(float, [1, 2, 4], extrapolate=True)


@pytest.mark.parametrize(
    ("value", "error", "kept"), [(0.2, 1e-4, 0.2), (0.2, 1e-3, None), (0, 0, None)]
)
def test_an_estimate_is_held_to_the_same_rule(value, error, kept):
    assert page.Answer.of(lambda: rl.Estimate(value, error, "any")).value == kept


def test_a_zero_from_the_library_is_not_called_smaller_than_it_may_be():
    assert str(page.Answer.of(lambda: rl.Estimate(0, 0, "any"))) == "below 10⁻¹⁰⁰"


RUINED = np.arange(10_000) < 1000


@pytest.mark.parametrize(
    ("value", "missing", "kept"),
    [(0.105, 0, True), (0.12, 0, False), (0.08, 0, False), (0.5, 0.4, True), (0.08, 0.4, False)],
)
def test_a_simulation_checks_from_both_sides(value, missing, kept):
    answer = page.Answer(value).checked(RUINED, missing=missing)
    assert (answer.value is not None) == kept
    assert ("contradicts" in answer.remarks("it")) != kept


def test_one_ruined_path_contradicts_an_underflow():
    assert str(from_values(0.0, 0.0, 0.0).checked(np.arange(10_000) < 1)) == "out of reach"


@pytest.mark.parametrize(("value", "kept"), [(1e-9, 1e-9), (0.01, None)])
def test_a_simulation_that_saw_nothing_says_so(value, kept):
    answer = page.Answer(value).checked(np.zeros(10_000))
    assert answer.value == kept
    assert "saw nothing in 10,000 paths" in answer.remarks("it")


def test_a_right_figure_is_not_contradicted_by_chance():
    rng = np.random.default_rng(0)
    for p in np.geomspace(1e-5, 0.999, 100):
        ruined = rng.random(1000) < p
        assert page.Answer(p).checked(ruined).value == p
        amounts = ruined * rng.exponential(50, 1000)
        assert page.Answer(50 * p).checked(amounts, largest=100).value == 50 * p


def test_a_mean_is_checked_only_from_below_if_rare_outcomes_may_carry_it():
    amounts = np.random.default_rng(0).exponential(size=10_000)
    assert page.Answer(2.0).checked(amounts, largest=10).value is None
    assert "only from below" in page.Answer(2.0).checked(amounts, largest=np.inf).check
    assert page.Answer(0.5).checked(amounts, largest=np.inf).value is None


@pytest.mark.parametrize("money", [1, 0.1, 1e6 / 3])
@pytest.mark.parametrize(
    ("claims", "waits", "premium", "capital"),
    [
        ([1], [0, 1, 2, 3], 1, 3),
        ([0] * 9 + [50], [1], 6, 100),
        ([4], [1, 2, 2, 3, 5, 7, 8, 12], 1, 20),
        ([3, 7, 7, 19], [0, 1, 1, 6], 6, 0),
    ],
)
def test_discrete_claims_and_waits_agree_with_lindleys_recursion(
    claims, waits, premium, capital, money
):
    losses = np.subtract.outer(claims, premium * np.array(waits)).ravel()
    expected = ruin_of_lattice_walk(losses, np.full(len(losses), 1 / len(losses)), capital, 2500)
    days = np.array(waits) / 365
    answer = page.ruin_of_walk(
        money * np.array(claims), days, 365 * premium * money, capital * money
    )
    assert answer.value == pytest.approx(expected, rel=1e-4)


def test_geometric_waits_are_the_gamblers_ruin():
    answer = page.ruin_of_walk([2], "geom(0.4)", 1, 10)
    assert answer.value == pytest.approx((2 / 3) ** 11, rel=1e-6)


def test_amounts_on_no_lattice_lie_between_their_roundings():
    claims, waits = [1, np.pi], [np.sqrt(2), np.sqrt(19)]
    losses = 2000 * np.subtract.outer(claims, waits).ravel()
    low, high = (
        ruin_of_lattice_walk(rounded(losses).astype(int), np.full(4, 0.25), 4000, 60_000)
        for rounded in (np.floor, np.ceil)
    )
    assert high < 1.005 * low
    asked = 3e-4  # of the solver
    assert low * (1 - asked) <= page.ruin_of_walk(claims, waits, 1, 2).value <= high * (1 + asked)


def test_exponential_claims_with_waits_in_whole_days_agree_with_the_formula():
    days = np.random.default_rng(0).poisson(0.2, 2000)  # most claims share their day
    c = 1.1 / days.mean()
    x = optimize.brentq(lambda x: np.exp(-x * c * days).mean() / (1 - x) - 1, 1e-4, 0.9)
    answer = page.ruin_of_walk("expon(scale=2e4)", days, 2e4 * c, 3e6)
    assert answer.value == pytest.approx((1 - x) * np.exp(-150 * x), rel=3e-4)


def test_smooth_waits_are_left_to_the_grid():
    assert page.ruin_of_walk([1, 2], "gamma(2)", 1, 5) is None


def test_jumps_that_cannot_be_listed_are_not_left_to_the_grid():
    waits = rl.Mixture([[1], "expon()"], [0.5, 0.5])
    assert "jumps" in page.ruin_of_walk([1, 2], waits, 2, 5).reason
