"""What the insurer keeps of each box of claims, under a choice of retentions.

The loops over boxes name their arrays first and have no branches, so that the processor takes
several boxes at once. Throughout, j counts the risks and q the boxes.
"""

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._numerics.floats import TINY
from ruinlib._strategies.dynamic.state import Risks, Scratch
from ruinlib._strategies.kinds import LAYER, SHARE, TABLE
from ruinlib._types import Array

loop = inner(fastmath=True)  # for a loop whose terms may be added in any order


@loop
def table_row(risks: Risks, b: float) -> tuple[int, float]:
    """The row of a reader's treaty below a control, and how far that is towards the next."""
    last = risks.tables.shape[1] - 1
    position = np.rint(b * last) if risks.stepped else b * last
    row = min(int(position), last - 1)
    return row, position - row


@loop
def _retain(risks: Risks, work: Scratch, j: int, b: float) -> None:
    """Put the control b in force for one risk."""
    low = risks.low[j]
    high = risks.high[j]
    weights = risks.weights
    mean = work.risk_mean[j]
    variance = work.risk_variance[j]
    largest = work.risk_largest[j]

    if risks.kinds[j] == TABLE:
        row, part = table_row(risks, b)
        for q in range(len(low)):
            below = risks.tables[j, row, q]
            above = risks.tables[j, row + 1, q]
            deviation = below.deviation + part * (above.deviation - below.deviation)
            mean[q] = below.mean + part * (above.mean - below.mean)
            variance[q] = deviation * deviation
            largest[q] = below.largest + part * (above.largest - below.largest)
    elif risks.kinds[j] == LAYER:
        # What is kept is constant within the layer, and uniform on the parts under and over it.
        limit = risks.limits[j]
        for q in range(len(low)):
            start = low[q]
            end = high[q]
            under = min(max(b - start, 0.0), end - start)
            over = min(max(end - (b + limit), 0.0), end - start)
            density = 1 / max(end - start, TINY)
            shift = (over * over - under * under) * density / 2
            square = (over * over * over + under * under * under) * density / 3
            within = min(end, max(b, start - limit))
            mean[q] = within + shift
            variance[q] = max(square - shift * shift, 0.0)
            largest[q] = within + over
    else:
        share = b if risks.kinds[j] == SHARE else 1.0
        for q in range(len(low)):
            start = low[q]
            end = high[q]
            width = share * (end - start)
            mean[q] = share * (start + end) / 2
            variance[q] = width * width / 12
            largest[q] = share * end

    ceded = 0.0
    for q in range(len(low)):
        ceded += weights[q] * ((low[q] + high[q]) / 2 - mean[q])
    work.held[j] = b
    work.ceded[j] = ceded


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
    premium = risks.premium
    changed = False
    for j in range(len(b)):
        if b[j] != work.held[j]:
            _retain(risks, work, j, b[j])
            changed = True
        if risks.prices[j]:
            premium -= risks.prices[j] * work.ceded[j]

    # The total of a box counts as uniform, with the right mean and variance if its range allows.
    if changed:
        mean = work.mean
        half_width = work.half_width
        largest = work.largest
        _add_up(work.risk_mean, mean)
        _add_up(work.risk_variance, half_width)
        _add_up(work.risk_largest, largest)
        for q in range(len(mean)):
            centre = max(mean[q], 0.0)
            variance = half_width[q]
            room = min(largest[q] - centre, centre)
            mean[q] = centre
            half_width[q] = max(min(np.sqrt(3 * variance), room), 0.0)
    return premium
