"""From zero upwards, one node at a time.

Let w be the least E D(h) / v − c over the retentions, and ρ = −v′ / v. With the best amount in
the stock, the equation reads w = reward / ρ − variance ρ / 2. Without stock or diffusion, w = 0.
"""

import numpy as np

from ruinlib._numerics.compiled import inner, kernel
from ruinlib._numerics.floats import SQUARABLE
from ruinlib._numerics.references import by_reference
from ruinlib._strategies.dynamic.costs import area, expected_cost, hold, loop, move_to
from ruinlib._strategies.dynamic.search import challenge, copy, descend, objective, scan, step_back
from ruinlib._strategies.dynamic.state import Curve, Risks, Scratch

LEAST_SLOPE = SQUARABLE  # relative to the slope at zero
GAIN = 0.01  # squared spacings: a basin that is better by less is not gone back for
SURPRISE = 2  # squared spacings: a step is taken again if its slope is further off the trend


@inner(inline="always")
def _begin(risks: Risks, curve: Curve, work: Scratch, zero: int) -> None:
    """At zero, either every claim is fatal or the diffusion is.

    The node's index is an argument, as numba would compile `move_to` again for a literal 0.
    """
    b = curve.controls[zero]
    copy(risks.tops, b)
    curve.slopes[zero], curve.now.g_zero = 1.0, 0.0
    move_to(curve, zero)
    premium = -scan(risks, curve, work, b, objective(risks, curve, work, b), 1e-3)
    if risks.variance or premium <= 0:
        curve.shortfall[zero] = -premium
    else:
        curve.now.g_zero = 1.0
        move_to(curve, zero)
        for _ in range(4):
            premium = hold(risks, work, b)
            curve.slopes[zero] = curve.now.slope = expected_cost(risks, curve, work) / premium
            if scan(risks, curve, work, b, 0.0, 1e-3) == 0:
                break
    curve.premiums[zero] = hold(risks, work, b)


@loop
def _own_share(risks: Risks, curve: Curve, work: Scratch, width: float) -> float:
    """How the expected cost moves with the newest slope."""
    total, stretch = 0.0, curve.now.stretch
    for q in range(len(risks.weights)):
        z = min(work.mean[q] / width, 1.0)
        total += risks.weights[q] * (z - z * z * (1 / 2 + stretch * (1 / 4 - z / 6)))
    return total * width


@inner
def _next_slope(risks: Risks, curve: Curve, i: int, fixed: float, net: float) -> float:
    """Solve the equation on the last interval, where w = fixed / v − net at its right end."""
    before, width = curve.slopes[i - 1], curve.nodes[i] - curve.nodes[i - 1]
    if not risks.reward and not risks.variance:
        return fixed / net if fixed > 0 and net > 0 else curve.slopes[i] * (0.3 if net > 0 else 2.0)
    low, high = (0.0 if risks.reward else -5.0), 8.0
    for _ in range(52):
        fall = (low + high) / 2
        shortfall, earlier = fixed / before * np.exp(fall) - net, curve.shortfall[i - 1]
        if not risks.variance:  # w may drop at an atom, but never below zero
            earlier = min(earlier, 3 * shortfall)
        # The mean of the ends is exact for the square root that w starts out as.
        gap = (shortfall + earlier) / 2 + risks.variance * fall / (2 * width)
        if gap > (risks.reward * width / fall if risks.reward else 0.0):
            high = fall
        else:
            low = fall
    return before * np.exp(-(low + high) / 2)


@inner(inline="always")
def _solve_node(
    risks: Risks, curve: Curve, work: Scratch, i: int, value: float, spacing: float
) -> None:
    """Alternate between the slope and the controls, given the objective at a first guess."""
    b, width = curve.controls[i], curve.nodes[i] - curve.nodes[i - 1]
    for attempt in range(12):
        guess, premium = curve.slopes[i], hold(risks, work, b)
        share = _own_share(risks, curve, work, width)
        fixed, net = (value + premium - share) * guess, premium - share
        slope = max(_next_slope(risks, curve, i, fixed, net), LEAST_SLOPE * curve.slopes[0])
        curve.slopes[i], curve.premiums[i], curve.shortfall[i] = slope, premium, fixed / slope - net
        move_to(curve, i)
        if abs(slope - guess) <= 0.05 * spacing * spacing * slope:
            break
        if abs(slope - guess) > 0.1 * spacing * guess and attempt < 3:
            value = descend(risks, curve, work, b, spacing, spacing / 4, np.inf)
        else:
            value = objective(risks, curve, work, b)


@inner
def _lay_node(curve: Curve, i: int, share: float) -> None:
    """Step on by about this share of a cell, with the last controls and the slope's trend."""
    nodes, slopes, cell = curve.nodes, curve.slopes, curve.cells[i - 1]
    end, whole = curve.grid[cell + 1], curve.grid[cell + 1] - curve.grid[cell]
    if nodes[i - 1] + 1.3 * share * whole >= end:
        nodes[i], curve.cells[i] = end, cell + 1
    else:
        nodes[i], curve.cells[i] = nodes[i - 1] + share * whole, cell
    trend = 0.0
    if i > 1 and nodes[i - 1] - nodes[i - 2] > 1e-3 * whole:  # else it has just crossed a jump
        trend = np.log(slopes[i - 1] / slopes[i - 2]) / (nodes[i - 1] - nodes[i - 2])
    slopes[i] = slopes[i - 1] * np.exp(min(max(trend * (nodes[i] - nodes[i - 1]), -1.0), 0.5))
    copy(curve.controls[i - 1], curve.controls[i])
    move_to(curve, i)


@inner
def _jumps(curve: Curve, i: int, spacing: float) -> bool:
    for j in range(curve.controls.shape[1]):
        new, old = curve.controls[i, j], curve.controls[i - 1, j]
        if abs(new - old) > min(2 * spacing, 0.2) * max(max(new, old), 0.5):
            return True
    return False


@inner(inline="always")
def _trace_back(risks: Risks, curve: Curve, work: Scratch, i: int, spacing: float) -> int:
    """The node since which the basin of node i has been the better one; `work.rival` is set to it.

    A scan is coarse, and the local search leaves a cliff's edge only when that stops being a
    minimum. So either may see a basin long after it has won.
    """
    first = i
    copy(curve.controls[i], work.point)
    while True:
        copy(work.point, work.rival)
        if first == 1:
            break
        move_to(curve, first - 1)
        goal = objective(risks, curve, work, curve.controls[first - 1]) - GAIN * spacing * spacing
        step_back(risks, curve, work, work.point, curve.nodes[first])
        if descend(risks, curve, work, work.point, spacing, spacing / 4, goal) > goal:
            break
        first -= 1
    move_to(curve, i)
    return first


@inner
def _beyond(risks: Risks, curve: Curve, work: Scratch, i: int) -> float:
    """g(∞) − g(u) if the controls stayed as they are, from the integral of the equation."""
    profit, total = hold(risks, work, curve.controls[i]), risks.variance / 2 * curve.slopes[i]
    for q in range(len(risks.weights)):
        mean, offset = work.mean[q], work.half[q] / np.sqrt(3.0)
        total += risks.weights[q] * (area(curve, mean - offset) + area(curve, mean + offset)) / 2
        profit -= risks.weights[q] * mean
    return total / profit if profit > 0 else np.inf


@kernel()
def march(
    problem: Risks, solution: Curve, room: Scratch, start: int, stop: int, spacing: float
) -> tuple[int, float]:
    """From node `start` to the grid point `stop`, or to underflow.

    Returns the last node, and `_beyond` there. It may go back and lay earlier nodes anew, which
    changes their indices.
    """
    risks, curve, work = by_reference(problem), by_reference(solution), by_reference(room)
    nodes, slopes, fine = curve.nodes, curve.slopes, spacing / 4
    if start == 0:
        _begin(risks, curve, work, start)
    every = max(int(0.3 / spacing), 1)  # nodes from one scan to the next
    if risks.rough:  # a cliff's edge may be best for only a short stretch
        every = min(every, 1 + risks.events // 100)
    allowed = (SURPRISE / 4 if risks.rough else SURPRISE) * spacing * spacing
    i, scanned = start + 1, start
    share = 1.0  # the part of a cell that the next step takes
    # A basin that was seen late is the rival. Until it is adopted, it is tried at each new node up
    # to the capital at which it was seen. Its controls are those for the capital at which it won.
    won, seen, adopted = 0.0, 0.0, False
    while curve.cells[i - 1] < stop and i < len(nodes):
        _lay_node(curve, i, share)
        cell, b, guess = curve.cells[i - 1], curve.controls[i], slopes[i]
        value = local = descend(risks, curve, work, b, spacing, fine, np.inf)
        if nodes[i - 1] < seen and not adopted:
            copy(work.rival, work.point)
            step_back(risks, curve, work, work.point, won)
            value = challenge(risks, curve, work, b, value, spacing, fine)
        rival_leads = value < local
        scanning = i - scanned >= every or curve.cells[i] == stop
        if scanning:
            value = scan(risks, curve, work, b, value, fine)
        overtaken = value < local - GAIN * spacing * spacing and i > scanned + 1
        if nodes[i - 1] >= seen and (overtaken or _jumps(curve, i, spacing)):
            first = _trace_back(risks, curve, work, i, spacing)
            won, seen, adopted = nodes[first], nodes[i], False
            if first < i:
                i, scanned = first, min(scanned, first - 1)
                continue
        _solve_node(risks, curve, work, i, value, spacing)
        if scanning and abs(slopes[i] - guess) > 0.2 * spacing * guess:  # that scan was misled
            value = scan(risks, curve, work, b, objective(risks, curve, work, b), fine)
            _solve_node(risks, curve, work, i, value, spacing)
        taken = (nodes[i] - nodes[i - 1]) / (curve.grid[cell + 1] - curve.grid[cell])
        # With a diffusion, an atom puts an error into all later slopes and not only into one.
        lasting = (risks.reward > 0 or risks.variance > 0) and risks.rough and cell > 0
        surprise = abs(np.log(slopes[i] / guess)) * (1.0 if lasting else taken)
        if surprise > allowed and taken > 1e-5 and i < 0.8 * len(nodes):
            share = taken / 3
            continue
        scanned, share = i if scanning else scanned, min(1.5 * share, 1.0)
        i, adopted = i + 1, adopted or rival_leads
        if slopes[i - 1] <= 1e20 * LEAST_SLOPE * slopes[0]:
            break
    return i - 1, _beyond(risks, curve, work, i - 1)
