"""What a claim costs, given the solution so far.

The unknown is v = g′, where g is a multiple of the probability of survival. A claim of size z
costs D(z) = g(u) − g(u − z), which is a sum of positive terms and so keeps its digits.
"""

from typing import Any

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._numerics.floats import TINY
from ruinlib._strategies.dynamic.retained import loop
from ruinlib._strategies.dynamic.state import Costs, Curve, Record, Risks, Scratch
from ruinlib._strategies.kinds import LAYER

NARROW = 1e-5  # of its mean: a narrower box counts as an atom, as its two areas would cancel
TILT_SPAN = 1.4  # half-widths from a box's mean, beyond which its tilt moves no mass
UNCUT = 0.999  # a box that keeps this share of a uniform law's variance was not cut by a treaty
JUST_OVER_ONE = 1 + 2.0**-52  # the next double


def cost_in_row(row: Record, s: Any) -> Any:
    """D at a distance s below a row's node. It serves compiled code, and arrays of rows too."""
    return row["cost"] + s * (2 * row["a2"] + s * (3 * row["a3"] + s * 4 * row["a4"]))


_cost_in_row = loop(cost_in_row)


@loop
def _area_in_row(row: Record, s: float) -> float:
    """∫D down to the same point."""
    return row.area + s * (row.cost + s * (row.a2 + s * (row.a3 + s * row.a4)))


@loop
def _bucket(costs: Costs, shifted: float) -> np.int64:
    """Of the capital that is `shifted` less the unit."""
    return (np.float64(shifted).view(np.int64) >> costs.dropped_bits) - costs.first_bucket


@loop
def _row(costs: Costs, z: float) -> Record:
    """The row in which a claim of size z lands."""
    bucket = _bucket(costs, max(costs.now.capital + costs.unit - z, costs.unit))
    index = np.uint64(costs.guide[np.uint64(bucket)])  # unsigned, to save a test of its sign
    while costs.rows[index].depth > z:
        index += np.uint64(1)
    return costs.rows[index]


@loop
def _cost(costs: Costs, z: float) -> float:
    row = _row(costs, z)
    return _cost_in_row(row, z - row.depth)


@loop
def area(costs: Costs, z: float) -> float:
    """The integral of the cost from 0 to z."""
    row = _row(costs, z)
    return _area_in_row(row, z - row.depth)


@inner(fastmath=True, forceinline=True)
def _mass_moved_by_tilt(risks: Risks, work: Scratch, q: int, t: float) -> float:
    """How much more of a box lies beyond t half-widths from its mean than if it were uniform.

    Without this, the search would pick the retentions that suit each box's error in turn.
    """
    # Third moments add up, over the risks whose treaty has left the box's shape as it was.
    tilt = 0.0
    total_variance = 0.0
    for j in range(len(risks.kinds)):
        variance = work.risk_variance[j, q]
        width = risks.high[j, q] - risks.low[j, q]
        upper = work.risk_largest[j, q] - work.risk_mean[j, q]
        uncut = risks.kinds[j] != LAYER or 12 * variance >= UNCUT * width * width
        if uncut and 3 * variance >= UNCUT * upper * upper:
            tilt += risks.tilt[j, q] * variance * np.sqrt(variance)
        total_variance += variance
    tilt /= total_variance * np.sqrt(total_variance)

    # The density (1 + tilt x) / 2 on [−1, 1] has the mean tilt / 3, so it is shifted back by that.
    shifted = min(max(t + tilt / 3, -1.0), 1.0)
    return (min(max(t, -1.0), 1.0) - shifted) / 2 + tilt * (1 - shifted * shifted) / 4


@inner(fastmath=True, forceinline=True)
def _cost_across_top(costs: Costs, start: float, end: float, b: float, top: float) -> float:
    """E D(h) for a box that holds the top of a layer, and so is partly an atom at b."""
    within = (top - max(start, b)) * _cost(costs, b)
    return (area(costs, b + end - top) - area(costs, min(start, b)) + within) / (end - start)


@loop
def expected_cost(risks: Risks, costs: Costs, work: Scratch) -> float:
    """E D(h) under the controls in force."""
    u = costs.now.capital
    cost_of_ruin = costs.rows[0].cost
    means = work.mean
    half_widths = work.half_width
    weights = risks.weights
    one_layer = len(risks.kinds) == 1 and risks.kinds[0] == LAYER
    b = work.held[0]
    top = b + risks.limits[0]
    total = 0.0
    for q in range(len(weights)):
        mean = means[q]
        half = half_widths[q]
        if one_layer and risks.low[0, q] < top < risks.high[0, q]:
            cost = _cost_across_top(costs, risks.low[0, q], risks.high[0, q], b, top)
        elif half <= NARROW * mean:
            cost = _cost(costs, mean)
        elif mean - TILT_SPAN * half > u:
            cost = cost_of_ruin
        else:
            cost = (area(costs, mean + half) - area(costs, mean - half)) / (2 * half)
            if mean + TILT_SPAN * half > u:  # D jumps within the box, so its shape matters
                jump = cost_of_ruin - _cost(costs, max(u - half / 2, 0.0))
                cost += jump * _mass_moved_by_tilt(risks, work, q, (u - mean) / half)
        total += weights[q] * cost
    costs.now.visits += len(weights) * (1 + len(risks.kinds)) / 2
    return total


@loop
def _fit_row(curve: Curve, costs: Costs, i: int) -> None:
    """The polynomial of the interval that ends at node i.

    Between nodes v is a parabola that bends as an exponential would, and if it is smooth, with
    the change in its rate too. That keeps the march of second order where a step is longer than
    the claims, which then see only its very end.
    """
    nodes = curve.nodes
    left = curve.slopes[i - 1]
    right = curve.slopes[i]
    width = nodes[i] - nodes[i - 1]
    fall = np.log(left / right)
    bend = fall * fall  # v″ / v, times the square of the width
    costs.now.width_ratio = 0.0
    if i > 1 and curve.smooth:
        earlier_fall = np.log(curve.slopes[i - 2] / left) * width / (nodes[i - 1] - nodes[i - 2])
        costs.now.width_ratio = 2 * width / (nodes[i] - nodes[i - 2])
        bend -= (fall - earlier_fall) * costs.now.width_ratio
    quadratic = min(max(bend, -1.0), 1.0) * np.sqrt(left * right) / 2

    row = costs.rows[i]
    row.a2 = right / 2
    row.a3 = (left - right - quadratic) / (6 * width)
    row.a4 = quadratic / (12 * width * width)
    row.rise = width * ((left + right) / 2 - quadratic / 6)


@loop
def move_to(curve: Curve, costs: Costs, i: int) -> None:
    """Stand at node i, whose place and slope may be new."""
    rows = costs.rows
    nodes = curve.nodes
    u = nodes[i]

    # Make the newest row, and point the guide to it.
    if i:
        _fit_row(curve, costs, i)
        bucket = _bucket(costs, nodes[i - 1] + costs.unit)
        last = _bucket(costs, u + costs.unit)
        while bucket <= last:  # and one more, in case of rounding
            bucket += 1
            costs.guide[bucket] = i
    else:  # a claim of no size lands in the next row
        rows[1].depth = 0.0
        rows[1].cost = 0.0
        rows[1].area = 0.0

    # Sum D and its integral from u downwards.
    cost = 0.0
    integral = 0.0
    for k in range(i, 0, -1):
        row = rows[k]
        row.depth = u - nodes[k]
        row.cost = cost
        row.area = integral
        integral = _area_in_row(row, nodes[k] - nodes[k - 1])
        cost += row.rise

    # Any larger claim costs all of g(u).
    rows[0].depth = max(u * JUST_OVER_ONE, TINY)  # a claim of exactly u is survived
    rows[0].cost = costs.now.g_zero + cost
    rows[0].area = integral
    costs.now.capital = u
    costs.now.slope = curve.slopes[i]
