"""What a choice of retentions costs, given the solution so far.

The unknown is v = g′, where g is a multiple of the probability of survival. A claim of size z
costs D(z) = g(u) − g(u − z), which is a sum of positive terms and so keeps its digits.

Nearly all the time is spent here. The loops over boxes name their arrays first and have no
branches, where that can be done, so that the processor takes several boxes at once.
"""

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._numerics.floats import TINY
from ruinlib._strategies.dynamic.state import Curve, Record, Risks, Scratch
from ruinlib._strategies.kinds import LAYER, SHARE, TABLE
from ruinlib._types import Array

NARROW = 1e-5  # of its mean: a narrower box counts as an atom, as its two areas would cancel
LEAN_SPAN = 1.4  # half-widths from a box's mean, beyond which its tilt moves no mass

loop = inner(fastmath=True)


@loop
def table_row(risks: Risks, b: float) -> tuple[int, float]:
    """The row of a reader's treaty below a control, and how far that is towards the next."""
    last = risks.tables.shape[1] - 1
    position = np.rint(b * last) if risks.stepped else b * last
    row = min(int(position), last - 1)
    return row, position - row


@loop
def _retain(risks: Risks, work: Scratch, j: int, b: float) -> None:
    low, high, weights = risks.low[j], risks.high[j], risks.weights
    mean, variance, most = work.means[j], work.variances[j], work.mosts[j]
    if risks.kinds[j] == TABLE:
        row, part = table_row(risks, b)
        for q in range(len(low)):
            below, above = risks.tables[j, row, q], risks.tables[j, row + 1, q]
            deviation = below.deviation + part * (above.deviation - below.deviation)
            mean[q] = below.mean + part * (above.mean - below.mean)
            variance[q] = deviation * deviation
            most[q] = below.most + part * (above.most - below.most)
    elif risks.kinds[j] == LAYER:
        limit = risks.limits[j]
        for q in range(len(low)):
            start, end = low[q], high[q]
            under = min(max(b - start, 0.0), end - start)
            over = min(max(end - (b + limit), 0.0), end - start)
            density = 1 / max(end - start, TINY)
            shift = (over * over - under * under) * density / 2
            square = (over * over * over + under * under * under) * density / 3
            middle = min(end, max(b, start - limit))
            mean[q] = middle + shift
            variance[q] = max(square - shift * shift, 0.0)
            most[q] = middle + over
    else:
        share = b if risks.kinds[j] == SHARE else 1.0
        for q in range(len(low)):
            start, end = low[q], high[q]
            width = share * (end - start)
            mean[q], variance[q], most[q] = (
                share * (start + end) / 2,
                width * width / 12,
                share * end,
            )
    ceded = 0.0
    for q in range(len(low)):
        ceded += weights[q] * ((low[q] + high[q]) / 2 - mean[q])
    work.held[j], work.ceded[j] = b, ceded


@loop
def _add_up(by_risk: Array, total: Array) -> None:
    for q in range(len(total)):
        total[q] = by_risk[0, q]
    for j in range(1, len(by_risk)):
        for q in range(len(total)):
            total[q] += by_risk[j, q]


@loop
def hold(risks: Risks, work: Scratch, b: Array) -> float:
    """Put the controls in force, and return the premium that is left."""
    premium, changed = risks.premium, False
    for j in range(len(b)):
        if b[j] != work.held[j]:
            _retain(risks, work, j, b[j])
            changed = True
        if risks.prices[j]:
            premium -= risks.prices[j] * work.ceded[j]
    if changed:
        mean, half, most = work.mean, work.half, work.most
        _add_up(work.means, mean)
        _add_up(work.variances, half)
        _add_up(work.mosts, most)
        for q in range(len(mean)):
            centre = mean[q] = max(mean[q], 0.0)
            half[q] = max(min(np.sqrt(3 * half[q]), min(most[q] - centre, centre)), 0.0)
    return premium


@loop
def _bucket(curve: Curve, shifted: float) -> np.int64:
    """Of the capital that is `shifted` less the unit."""
    return (np.float64(shifted).view(np.int64) >> curve.dropped_bits) - curve.first_bucket


@loop
def _row(curve: Curve, z: float) -> Record:
    """The row in which a claim of size z lands."""
    bucket = _bucket(curve, max(curve.now.capital + curve.unit - z, curve.unit))
    index = np.uint64(curve.guide[np.uint64(bucket)])  # unsigned, to save a test of its sign
    while curve.rows[index].depth > z:
        index += np.uint64(1)
    return curve.rows[index]


@loop
def _cost(curve: Curve, z: float) -> float:
    row = _row(curve, z)
    s = z - row.depth
    return row.cost + s * (2 * row.a2 + s * (3 * row.a3 + s * 4 * row.a4))


@loop
def area(curve: Curve, z: float) -> float:
    """The integral of the cost from 0 to z."""
    row = _row(curve, z)
    s = z - row.depth
    return row.area + s * (row.cost + s * (row.a2 + s * (row.a3 + s * row.a4)))


@inner(fastmath=True, forceinline=True)
def _lean(risks: Risks, work: Scratch, q: int, t: float) -> float:
    """How much more of a box lies beyond t half-widths from its mean than if it were even.

    Without this, the search would pick the retentions that flatter each box in turn.
    """
    tilt, variance = 0.0, 0.0
    for j in range(len(risks.kinds)):
        own, width = work.variances[j, q], risks.high[j, q] - risks.low[j, q]
        upper = work.mosts[j, q] - work.means[j, q]
        whole = risks.kinds[j] != LAYER or 12 * own >= 0.999 * width * width
        if whole and 3 * own >= 0.999 * upper * upper:
            tilt += risks.tilt[j, q] * own * np.sqrt(own)
        variance += own
    tilt /= variance * np.sqrt(variance)
    shifted = min(max(t + tilt / 3, -1.0), 1.0)
    return (min(max(t, -1.0), 1.0) - shifted) / 2 + tilt * (1 - shifted * shifted) / 4


@loop
def expected_cost(risks: Risks, curve: Curve, work: Scratch) -> float:
    """E D(h) under the controls in force."""
    total, u, ruin = 0.0, curve.now.capital, curve.rows[0].cost
    means, halves, weights = work.mean, work.half, risks.weights
    for q in range(len(weights)):
        mean, half = means[q], halves[q]
        if half <= NARROW * mean:
            cost = _cost(curve, mean)
        elif mean - LEAN_SPAN * half > u:
            cost = ruin
        else:
            cost = (area(curve, mean + half) - area(curve, mean - half)) / (2 * half)
            if mean + LEAN_SPAN * half > u:
                cliff = ruin - _cost(curve, max(u - half / 2, 0.0))
                cost += cliff * _lean(risks, work, q, (u - mean) / half)
        total += weights[q] * cost
    curve.now.visits += len(weights) * (1 + len(risks.kinds)) / 2
    return total


@loop
def move_to(curve: Curve, i: int) -> None:
    """Stand at node i, whose place and slope may be new.

    Between nodes v is a parabola that bends as an exponential would, and if it is smooth, with
    the change in its rate too. That keeps the march of second order where a step is longer than
    the claims, which then see only its very end.
    """
    rows, nodes, u = curve.rows, curve.nodes, curve.nodes[i]
    if i:
        row, left, right = rows[i], curve.slopes[i - 1], curve.slopes[i]
        fall, width = np.log(left / right), u - nodes[i - 1]
        bend, curve.now.stretch = fall * fall, 0.0
        if i > 1 and curve.smooth:
            earlier = np.log(curve.slopes[i - 2] / left) * width / (nodes[i - 1] - nodes[i - 2])
            curve.now.stretch = 2 * width / (u - nodes[i - 2])
            bend -= (fall - earlier) * curve.now.stretch
        sag = min(max(bend, -1.0), 1.0) * np.sqrt(left * right) / 2
        row.a2, row.a3 = right / 2, (left - right - sag) / (6 * width)
        row.a4, row.rise = sag / (12 * width * width), width * ((left + right) / 2 - sag / 6)
        bucket, last = _bucket(curve, nodes[i - 1] + curve.unit), _bucket(curve, u + curve.unit)
        while bucket <= last:  # and one more, in case of rounding
            bucket += 1
            curve.guide[bucket] = i
    else:  # a claim of no size lands in the next row
        rows[1].depth, rows[1].cost, rows[1].area = 0.0, 0.0, 0.0
    total, integral = 0.0, 0.0
    for k in range(i, 0, -1):
        row, s = rows[k], nodes[k] - nodes[k - 1]
        row.depth, row.cost, row.area = u - nodes[k], total, integral
        integral += s * (total + s * (row.a2 + s * (row.a3 + s * row.a4)))
        total += row.rise
    rows[0].depth = max(u * (1 + 2.0**-52), TINY)  # a claim of exactly u is survived
    rows[0].cost, rows[0].area = curve.now.g_zero + total, integral
    curve.now.capital, curve.now.slope = u, curve.slopes[i]
