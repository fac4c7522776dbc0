"""Arguments that several models share."""

from typing import Any

import numpy as np

from ruinlib import _checks as checks

MAX_CLAIMS = 1e8  # expected within a horizon


def time_limit(horizon: object, intensity: float) -> float:
    """The horizon as a number, infinite for ever."""
    time = np.inf if horizon is None else checks.number("horizon", horizon, 0, infinite=True)
    if time < np.inf and time * intensity > MAX_CLAIMS:
        raise ValueError(
            f"horizon must hold at most {MAX_CLAIMS:g} expected claims, got {time:g} at intensity "
            f"{intensity:g}; leave it out for ruin for ever"
        )
    return time


def time_between_looks(step: object) -> float:
    """A simulation's step as a number, 0 to watch the surplus all the time."""
    return 0.0 if step is None else checks.number("step", step, 0, strict=True)


def premium_rate(premium: object, loading: object, expected: float) -> float:
    """The premium as given, or from a loading on the expected claims."""
    if (premium is None) == (loading is None):
        raise ValueError(
            f"give either premium or loading, got premium={checks.show(premium)} "
            f"and loading={checks.show(loading)}"
        )
    if loading is None:
        return checks.number("premium", premium)
    if expected == np.inf:
        raise ValueError("loading needs claims with a finite mean; give the premium instead")
    return (1 + checks.number("loading", loading)) * expected


def for_each_risk(name: str, value: Any, count: int) -> list[Any]:
    """One value serves for all."""
    if not isinstance(value, list | tuple | np.ndarray):
        return [value] * count
    if len(value) != count:
        raise ValueError(
            f"{name} must have one entry for each of {count} risks, got {checks.show(value)}"
        )
    return list(value)
