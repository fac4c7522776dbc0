import math

import pytest

from ruinlib._numerics.roots import rising_root_near


@pytest.mark.parametrize(
    ("function", "low", "high", "root"),
    [
        (lambda x: x * x - 2, 1, 4, math.sqrt(2)),
        (lambda x: math.exp(min(1e4 * (x - 1), 600)) - 5, 0.5, 2, 1 + math.log(5) / 1e4),
        (lambda x: (1 - x) ** -30 - 1e240, 0.5, 1 - 1e-10, 1 - 1e-8),
        (lambda x: (x - 0.3) ** 5, 0.1, 1, 0.3),
        (lambda x: math.copysign(1, x - 0.3), 0.1, 1, 0.3),
        (lambda x: x - 1e-200 if x < 3e-200 else math.inf, 1e-201, 4e-200, 1e-200),
        (lambda x: x - 1, 1, 2, 1),
    ],
)
def test_steep_flat_and_broken_functions(function, low, high, root):
    found = rising_root_near(function, low, ceiling=high)
    assert found == pytest.approx(root, rel=1e-13, abs=0)


def test_no_root_is_made_up():
    with pytest.raises(ValueError, match="no root"):
        rising_root_near(math.exp, 1)
    with pytest.raises(ValueError, match="NaN"):
        rising_root_near(lambda x: math.nan, 1)


def test_no_step_passes_the_ceiling():
    assert rising_root_near(lambda x: -math.log1p(-x) - 20, 0.01, 1 - 1e-10) == pytest.approx(
        -math.expm1(-20), rel=1e-13
    )
    assert rising_root_near(lambda x: -math.log1p(-x) - 30, 0.01, 1 - 1e-10) == math.inf


@pytest.mark.parametrize("guess", [1e-9, 1.0, 3.0, 1e9])
def test_a_bracket_is_found_from_any_guess(guess):
    assert rising_root_near(lambda x: x * x - 9, guess) == pytest.approx(3, rel=1e-13)
