"""The mathematics that problems of several chapters share."""

import math
from statistics import NormalDist


def normal(z: float) -> float:
    """The standard normal distribution function."""
    return NormalDist().cdf(z)


def exponential_roots(loading: float, ratio: float) -> tuple[float, float]:
    """The negative and the positive root μr of κ(r) = λ × ratio, for exponential claims."""
    linear = loading - ratio
    gap = math.sqrt(linear**2 + 4 * (1 + loading) * ratio)
    return (linear - gap) / (2 * (1 + loading)), (linear + gap) / (2 * (1 + loading))
