"""Adjustment coefficients, and the constants that sharpen the bounds built on them."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ruinlib._claims.law import Law
from ruinlib._numerics.compound.refinement import DEEP
from ruinlib._numerics.floats import FLUSH, SAFE_EXPONENT, UNDERFLOW
from ruinlib._numerics.roots import NEAR_POLE, rising_root_near
from ruinlib._types import Array

MAX_RATE = 2e15  # over a typical claim: its reciprocal is within the rounding of that claim
CLEAR = 0.99  # of the abscissa
PANEL_POINTS = 5  # at which each panel is first searched for an extreme overshoot
ZOOM_POINTS = 65  # between the neighbours of the best point, so each zoom narrows 32-fold
ZOOMS = 5


def mgf_rise(claims: Law, r: float) -> float:
    """E exp(rX) − 1, capped where it would overflow."""
    return math.expm1(min(claims.log_mgf(r), SAFE_EXPONENT))


def mgf_slope(claims: Law, r: float) -> float:
    """E X exp(rX)."""
    x, log_weights = claims.quadrature(r)
    return float(x @ np.exp(r * x + log_weights))


def log_mgf_slope(claims: Law, r: float) -> float:
    x, log_weights = claims.quadrature(r)
    return float(special.logsumexp(r * x + log_weights, b=x))


def require_profit(profit: float) -> None:
    if profit <= 0:
        raise ValueError(
            "there is no adjustment coefficient: the premium must exceed the expected claims, "
            f"but the net profit is {profit:.6g}"
        )


def positive_root(claims: Law, slope: Callable[[float], float], scale: float) -> float:
    """The r > 0 at which `slope` turns positive; it rises with r and starts below zero.

    `slope` is a cumulant function divided by r, which removes the root that it has at zero.
    """
    tail = claims.tail_type
    if tail.kind != "light":
        raise ValueError(f"there is no adjustment coefficient: {claims.why_not_light()}")
    ceiling = min(tail.abscissa * NEAR_POLE, MAX_RATE / scale)
    root = rising_root_near(slope, min(1 / scale, ceiling / 2), ceiling)
    if root < np.inf:
        return root
    if ceiling == MAX_RATE / scale:
        raise ValueError("there is no adjustment coefficient: the surplus cannot fall for long")
    if not tail.diverges:
        raise ValueError(
            f"there is no adjustment coefficient: E exp(rX) of claims {claims!r} ends at "
            f"r = {tail.abscissa:.6g}, before it has caught up with the premium"
        )
    return ceiling  # the root is no further than this, and every bound holds here


def clear_of_abscissa(claims: Law, r: float) -> bool:
    """Whether a coefficient is safe to tilt by. Nearer the abscissa, the far tail decides it."""
    return r < CLEAR * claims.tail_type.abscissa


def least_discount(claims: Law, r: float) -> float:
    """1 / sup E(exp(r(X − x)) | X > x): the constant of Schellmann's theorem 4.13."""
    return overshoot_range(claims, r, lambda _, rise: 1 / (1 + rise))[0] if r else 1.0


def overshoot_range(
    claims: Law,
    r: float,
    ratio: Callable[[Array, Array], Array],
    from_below_zero: bool = False,
) -> tuple[float, float]:
    """The least and the greatest ratio(E Y, E exp(rY) − 1), over the overshoots Y = X − x | X > x.

    The level x runs from 0 to the largest claim, and the limit at that end counts too.
    """
    if claims.support()[1] == np.inf:  # far out, the overshoot is exponential or vanishes
        mean = max(1 / claims.tail_type.abscissa, UNDERFLOW / r)
    else:
        mean = UNDERFLOW / r
    with np.errstate(divide="ignore"):
        limit = float(ratio(np.array(mean), np.divide(r * mean, 1 - r * mean)))
    if (phases := claims.phases()) and phases[0].tolist() == [1]:  # an exponential has no memory
        return limit, limit
    measure = claims.measure

    def ratios(levels: Array) -> Array:
        """Two rows: for X > x, and for X ≥ x, which is the limit from the left."""
        x, log_weights = claims.quadrature(r, levels)
        order = np.argsort(x)
        x = x[order]
        log_weights = log_weights[order]
        sides = np.array([np.searchsorted(x, levels, side) for side in ("right", "left")])
        if not from_below_zero:
            sides[1, levels == 0] = sides[0, levels == 0]
        first = np.minimum(sides, len(x) - 1)

        def from_right(terms: Array) -> Array:
            return np.logaddexp.accumulate(terms[::-1])[::-1]

        # Summing over the gaps between the points keeps every term positive.
        mass = from_right(log_weights)
        gaps = np.diff(x)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            excess = from_right(np.append(mass[1:] + np.log(gaps), -np.inf)) - mass
            rise = mass[1:] + r * x[1:] + np.log(-np.expm1(-r * gaps))
            grown = from_right(np.append(rise, -np.inf)) - mass - r * x
            lead = x[first] - levels
            found = ratio(
                lead + np.exp(excess[first]), np.expm1(r * lead) + np.exp(r * lead + grown[first])
            )
        return np.where((sides < len(x)) & np.isfinite(found), found, limit)

    # An overshoot depends on the tail far beyond its level, which must still have its digits.
    deepest = DEEP if len(claims.table_errors()[0]) else FLUSH
    usable = measure.tail(np.nextafter(measure.edges[:-1], -1)) > deepest
    filled = np.flatnonzero(usable[1:] & (measure.panel_masses[:-1] > 0))
    within = np.linspace(measure.edges[filled], measure.edges[filled + 1], PANEL_POINTS)
    levels = np.union1d(measure.edges[:-1][usable], within)
    least = limit
    greatest = limit
    for _ in range(ZOOMS):  # on both extremes at once
        values = ratios(levels)
        least = min(least, values.min())
        greatest = max(greatest, values.max())
        places = np.array([values.min(axis=0).argmin(), values.max(axis=0).argmax()])
        below, above = levels.take([places - 1, places + 1], mode="clip")
        levels = np.unique(np.linspace(below, above, ZOOM_POINTS))
    return float(least), float(greatest)
