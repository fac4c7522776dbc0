"""The equation at one node.

Let the net cost w be the least E D(h) / v − c over the retentions, and let ρ = −v′ / v. With the
best amount in the stock, the equation reads w = reward / ρ − variance ρ / 2. Without stock or
diffusion, w = 0.
"""

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._numerics.floats import SQUARABLE
from ruinlib._strategies.dynamic.costs import expected_cost, move_to
from ruinlib._strategies.dynamic.retained import hold, loop
from ruinlib._strategies.dynamic.scan import scan_all
from ruinlib._strategies.dynamic.search import copy, descend, objective
from ruinlib._strategies.dynamic.state import Costs, Curve, Risks, Scan, Scratch
from ruinlib._types import Array

LEAST_SLOPE = SQUARABLE  # relative to the slope at zero

# The last step of a search, in spacings. The objective is flat at its minimum, so that leaves less
# than the error of the march, which goes with the square of the spacing.
LAST_STEP = 0.25
LAST_STEP_AT_ZERO = 1e-3  # whatever the spacing, as one node costs little
MAX_ROUNDS_AT_ZERO = 4  # of choosing the slope and the controls in turn; one is the rule

# The same rounds at any other node, and the relative changes in its slope that steer them.
MAX_ROUNDS = 12
SEARCHING_ROUNDS = 3  # the later ones keep the controls, lest two basins take turns
SLOPE_TOLERANCE = 0.05  # squared spacings: a small part of the error of the march
SEARCH_AGAIN = 0.1  # spacings: a smaller change does not move the best controls

# Where the equation has no positive solution under these controls, the next round tries the
# slope times one of these.
SLOPE_DOWN = 0.3
SLOPE_UP = 2.0

# The fall of log v over one interval is found by bisection, in a range wider than any that the
# march accepts. With a stock, v cannot rise.
LEAST_FALL = -5.0
LARGEST_FALL = 8.0
BISECTIONS = 52  # one for each bit of a double
LARGEST_DROP = 3  # of w over one interval, as a factor: more means that it dropped at an atom


@inner(inline="always")
def solve_at_zero(
    risks: Risks, curve: Curve, costs: Costs, work: Scratch, scan: Scan, zero: int
) -> None:
    """At zero, either every claim is fatal or the diffusion is.

    The node's index is an argument, as numba would compile `move_to` again for a literal 0.
    """
    # Suppose that g(0) = 0. Claims then cost nothing, and the best controls keep most premium.
    b = curve.controls[zero]
    copy(risks.tops, b)
    curve.slopes[zero] = 1.0
    costs.now.g_zero = 0.0
    move_to(curve, costs, zero)
    value = objective(risks, costs, work, b)
    premium = -scan_all(risks, costs, work, scan, b, value, LAST_STEP_AT_ZERO)

    if risks.variance or premium <= 0:
        curve.net_costs[zero] = -premium
    else:  # survival from zero is possible, and w = 0 there
        costs.now.g_zero = 1.0
        move_to(curve, costs, zero)
        for _ in range(MAX_ROUNDS_AT_ZERO):
            premium = hold(risks, work, b)
            curve.slopes[zero] = expected_cost(risks, costs, work) / premium
            costs.now.slope = curve.slopes[zero]
            if scan_all(risks, costs, work, scan, b, 0.0, LAST_STEP_AT_ZERO) == 0:
                break
    curve.premiums[zero] = hold(risks, work, b)


@loop
def _cost_per_slope(weights: Array, means: Array, width: float, width_ratio: float) -> float:
    """The derivative of the expected cost by the newest slope."""
    total = 0.0
    for q in range(len(weights)):
        z = min(means[q] / width, 1.0)
        total += weights[q] * (z - z * z * (1 / 2 + width_ratio * (1 / 4 - z / 6)))
    return total * width


@inner
def _next_slope(risks: Risks, curve: Curve, i: int, known_cost: float, income: float) -> float:
    """Solve the equation on the last interval, where w = known_cost / v − income at its end."""
    if not risks.reward and not risks.variance:
        if known_cost > 0 and income > 0:
            return known_cost / income
        return curve.slopes[i] * (SLOPE_DOWN if income > 0 else SLOPE_UP)

    previous_slope = curve.slopes[i - 1]
    width = curve.nodes[i] - curve.nodes[i - 1]
    low = 0.0 if risks.reward else LEAST_FALL
    high = LARGEST_FALL
    for _ in range(BISECTIONS):
        fall = (low + high) / 2  # ρ times the width
        at_end = known_cost / previous_slope * np.exp(fall) - income
        at_start = curve.net_costs[i - 1]
        if not risks.variance:  # w may drop at an atom, but never below zero
            at_start = min(at_start, LARGEST_DROP * at_end)
        # The mean of the ends is exact for the square root that w starts out as.
        needed = (at_end + at_start) / 2 + risks.variance * fall / (2 * width)
        if needed > (risks.reward * width / fall if risks.reward else 0.0):
            high = fall
        else:
            low = fall
    return previous_slope * np.exp(-(low + high) / 2)


@inner
def solve_node(
    risks: Risks, curve: Curve, costs: Costs, work: Scratch, i: int, value: float, spacing: float
) -> None:
    """Choose the slope and the controls in turn, given the objective at a first guess of both."""
    b = curve.controls[i]
    width = curve.nodes[i] - curve.nodes[i - 1]
    for rounds_done in range(MAX_ROUNDS):
        # The expected cost is nearly linear in the slope. Set apart what does not depend on it.
        guess = curve.slopes[i]
        premium = hold(risks, work, b)
        per_slope = _cost_per_slope(risks.weights, work.mean, width, costs.now.width_ratio)
        known_cost = (value + premium - per_slope) * guess
        income = premium - per_slope

        # Solve for the slope under these controls.
        slope = max(_next_slope(risks, curve, i, known_cost, income), LEAST_SLOPE * curve.slopes[0])
        curve.slopes[i] = slope
        curve.premiums[i] = premium
        curve.net_costs[i] = known_cost / slope - income
        move_to(curve, costs, i)

        # Stop, or go on with controls that suit the new slope.
        change = abs(slope - guess)
        if change <= SLOPE_TOLERANCE * spacing * spacing * slope:
            break
        if change > SEARCH_AGAIN * spacing * guess and rounds_done < SEARCHING_ROUNDS:
            value = descend(risks, costs, work, b, spacing, LAST_STEP * spacing, np.inf)
        else:
            value = objective(risks, costs, work, b)
