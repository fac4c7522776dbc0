"""The retentions at which a box of claims just fails to cause ruin.

At such a boundary the objective has a jump, if the box is an atom, or else a kink. The best
retention often lies on one.
"""

from ruinlib._numerics.floats import HUGE, TINY
from ruinlib._strategies.dynamic.retained import loop, table_row
from ruinlib._strategies.dynamic.state import Risks, Scratch
from ruinlib._strategies.kinds import SHARE, TABLE
from ruinlib._types import Array

SURVIVED = 1 - 1e-12  # a claim that takes this share of the capital is survived despite rounding
BISECTIONS = 40  # they place a boundary in a reader's treaty as closely as that


@loop
def least_fatal(largest: Array, capital: float) -> float:
    """The smallest of the boxes' largest claims that causes ruin."""
    least = HUGE
    for q in range(len(largest)):
        least = min(least, largest[q] if largest[q] > capital else HUGE)
    return least


@loop
def boundary(
    risks: Risks, work: Scratch, j: int, capital: float, largest: Array, up_to: float
) -> float:
    """The largest control j at which no box whose `largest` is at most `up_to` causes ruin.

    The other controls are those in force.
    """
    others = work.largest_of_others
    by_risk = work.risk_largest
    for q in range(len(others)):
        others[q] = 0.0
    for i in range(len(by_risk)):
        if i != j:
            for q in range(len(others)):
                others[q] += by_risk[i, q]

    control = risks.tops[j]
    available = capital * SURVIVED
    if risks.kinds[j] == TABLE:
        for q in range(len(others) - 1, -1, -1):
            if largest[q] <= up_to:
                control = _table_boundary(risks, j, q, max(available - others[q], 0.0), control)
        return control

    claims = risks.high[j]
    is_share = risks.kinds[j] == SHARE
    for q in range(len(others)):
        room = max(available - others[q], 0.0)
        fitting = room / max(claims[q], TINY) if is_share else room
        binds = (largest[q] <= up_to) & (claims[q] > room)
        control = min(control, fitting if binds else HUGE)
    return control


@loop
def _table_boundary(risks: Risks, j: int, q: int, room: float, high: float) -> float:
    """The largest control up to `high` at which a reader's treaty keeps at most `room` of a box."""
    low = 0.0
    middle = high
    for _ in range(BISECTIONS):
        row, part = table_row(risks, middle)
        below = risks.tables[j, row, q].largest
        above = risks.tables[j, row + 1, q].largest
        if below + part * (above - below) > room:
            high = middle
        elif middle == high:
            return high
        else:
            low = middle
        middle = (low + high) / 2
    return low
