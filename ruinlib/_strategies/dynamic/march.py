"""From zero upwards, one node at a time, with steps that shrink where the slope is irregular.

A scan is coarse, and the local search leaves a boundary only when that stops being a minimum. So
either may find a basin long after it became the best. The march then goes back to the capital at
which it did, and lays the nodes again from there.
"""

import numpy as np

from ruinlib._numerics.compiled import inner, kernel
from ruinlib._strategies.dynamic.costs import area, move_to
from ruinlib._strategies.dynamic.node import LAST_STEP, LEAST_SLOPE, solve_at_zero, solve_node
from ruinlib._strategies.dynamic.retained import hold
from ruinlib._strategies.dynamic.scan import scan_all
from ruinlib._strategies.dynamic.search import (
    accept_if_better,
    copy,
    descend,
    lower_to_capital,
    objective,
)
from ruinlib._strategies.dynamic.state import Costs, Curve, Risks, Scan, Scratch
from ruinlib._types import Array

LAST_SLOPE = 1e20 * LEAST_SLOPE  # the march ends here, well before a slope would be clipped

# A step is rejected if the log of its slope is further than this from the prediction, in squared
# spacings. An atom makes an error of first order, so the limit is then lower.
MAX_PREDICTION_ERROR = 2.0
MAX_PREDICTION_ERROR_WITH_ATOMS = 0.5

# Steps are measured in cells of the grid.
SHRINK = 3  # a rejected step is divided by this
GROW = 1.5  # and an accepted one multiplied by this
MIN_STEP = 1e-5  # a step that short is accepted, as it crosses a true jump
STRETCH = 1.3  # a step grows by up to this to end its cell, and so leaves no sliver
MIN_STEP_FOR_TREND = 1e-3  # a shorter one has just crossed a jump, and predicts nothing
FULLEST = 0.8  # once this share of the room for nodes is used, no step is rejected

# Limits on the predicted change of log v over a step, lest one odd interval spoil the next.
MAX_PREDICTED_FALL = 1.0
MAX_PREDICTED_RISE = 0.5

SCAN_INTERVAL = 0.3  # from one scan to the next, times the nodes in a typical claim
EVENTS_PER_SKIPPED_SCAN = 100  # among few atoms, each boundary is best for only a short stretch
SCAN_AGAIN = 0.2  # spacings: a scan is repeated if it used a slope that was further off
LEAST_GAIN = 0.01  # squared spacings: a basin that is better by less is not gone back for

# A control has jumped if it changes by more than this many spacings, or by more than MAX_CHANGE,
# relative to its size. A size below LEAST_CONTROL counts as that.
JUMP_SPACINGS = 2
MAX_CHANGE = 0.2
LEAST_CONTROL = 0.5


@inner
def _lay_node(curve: Curve, costs: Costs, i: int, step: float) -> None:
    """Place node i, with the last controls and a slope that goes on at its last rate."""
    nodes = curve.nodes
    slopes = curve.slopes
    cell = curve.cells[i - 1]
    cell_end = curve.grid[cell + 1]
    cell_width = cell_end - curve.grid[cell]
    if nodes[i - 1] + STRETCH * step * cell_width >= cell_end:
        nodes[i] = cell_end
        curve.cells[i] = cell + 1
    else:
        nodes[i] = nodes[i - 1] + step * cell_width
        curve.cells[i] = cell

    trend = 0.0
    if i > 1 and nodes[i - 1] - nodes[i - 2] > MIN_STEP_FOR_TREND * cell_width:
        trend = np.log(slopes[i - 1] / slopes[i - 2]) / (nodes[i - 1] - nodes[i - 2])
    change = min(max(trend * (nodes[i] - nodes[i - 1]), -MAX_PREDICTED_FALL), MAX_PREDICTED_RISE)
    slopes[i] = slopes[i - 1] * np.exp(change)
    copy(curve.controls[i - 1], curve.controls[i])
    move_to(curve, costs, i)


@inner
def _has_jumped(controls: Array, i: int, spacing: float) -> bool:
    for j in range(controls.shape[1]):
        new = controls[i, j]
        old = controls[i - 1, j]
        size = max(max(new, old), LEAST_CONTROL)
        if abs(new - old) > min(JUMP_SPACINGS * spacing, MAX_CHANGE) * size:
            return True
    return False


@inner(inline="always")
def _trace_back(
    risks: Risks,
    curve: Curve,
    costs: Costs,
    work: Scratch,
    candidate: Array,
    new_basin: Array,
    i: int,
    spacing: float,
) -> int:
    """The node since which the basin of node i has been the better one.

    `new_basin` is set to the best controls of that basin there.
    """
    first = i
    copy(curve.controls[i], candidate)
    while True:
        copy(candidate, new_basin)
        if first == 1:
            break
        move_to(curve, costs, first - 1)
        goal = objective(risks, costs, work, curve.controls[first - 1]) - LEAST_GAIN * spacing**2
        lower_to_capital(risks, work, candidate, curve.nodes[first - 1], curve.nodes[first])
        if descend(risks, costs, work, candidate, spacing, LAST_STEP * spacing, goal) > goal:
            break
        first -= 1
    move_to(curve, costs, i)
    return first


@inner(inline="always")
def _remainder(risks: Risks, curve: Curve, costs: Costs, work: Scratch, i: int) -> float:
    """g(∞) − g(u) if the controls stayed as they are, from the integral of the equation."""
    profit = hold(risks, work, curve.controls[i])
    total = risks.variance / 2 * curve.slopes[i]
    for q in range(len(risks.weights)):
        mean = work.mean[q]
        offset = work.half_width[q] / np.sqrt(3.0)  # of the two Gauss points
        total += risks.weights[q] * (area(costs, mean - offset) + area(costs, mean + offset)) / 2
        profit -= risks.weights[q] * mean
    return total / profit if profit > 0 else np.inf


@kernel()
def march(
    risks: Risks,
    curve: Curve,
    costs: Costs,
    work: Scratch,
    scan: Scan,
    start: int,
    stop: int,
    spacing: float,
) -> tuple[int, float]:
    """From node `start` to the grid point `stop`, or to underflow.

    Returns the last node, and `_remainder` there. It may go back and lay earlier nodes anew, which
    changes their indices.
    """
    nodes = curve.nodes
    slopes = curve.slopes
    candidate = scan.candidate
    new_basin = scan.new_basin
    last_step = LAST_STEP * spacing
    scan_every = max(int(SCAN_INTERVAL / spacing), 1)
    max_error = MAX_PREDICTION_ERROR * spacing**2
    if risks.has_atoms:
        scan_every = min(scan_every, 1 + risks.events // EVENTS_PER_SKIPPED_SCAN)
        max_error = MAX_PREDICTION_ERROR_WITH_ATOMS * spacing**2
    # With a diffusion, an atom puts an error into all later slopes and not only into one.
    errors_last = risks.has_atoms and (risks.reward > 0 or risks.variance > 0)

    if start == 0:
        solve_at_zero(risks, curve, costs, work, scan, start)
    i = start + 1
    last_scan = start
    step = 1.0

    # After going back: the capitals at which the new basin became the best and at which it was
    # found. It is tried at each node between them, until it has been entered.
    best_from = 0.0
    found_at = 0.0
    entered = False

    while curve.cells[i - 1] < stop and i < len(nodes):
        # 1. Predict the slope at a new node, and improve the last controls there.
        _lay_node(curve, costs, i, step)
        b = curve.controls[i]
        predicted = slopes[i]
        local_value = descend(risks, costs, work, b, spacing, last_step, np.inf)

        # 2. Try other basins: that which the march went back for, and from time to time all.
        value = local_value
        retracing = nodes[i - 1] < found_at
        if retracing and not entered:
            copy(new_basin, candidate)
            lower_to_capital(risks, work, candidate, nodes[i], best_from)
            new_value = descend(risks, costs, work, candidate, spacing, last_step, value)
            value = accept_if_better(b, value, candidate, new_value)
        entering = value < local_value
        scanning = i - last_scan >= scan_every or curve.cells[i] == stop
        if scanning:
            value = scan_all(risks, costs, work, scan, b, value, last_step)

        # 3. If the basin has changed, go back to where it should have.
        found_late = value < local_value - LEAST_GAIN * spacing**2 and i > last_scan + 1
        if not retracing and (found_late or _has_jumped(curve.controls, i, spacing)):
            first = _trace_back(risks, curve, costs, work, candidate, new_basin, i, spacing)
            best_from = nodes[first]
            found_at = nodes[i]
            entered = False
            if first < i:
                i = first
                last_scan = min(last_scan, first - 1)
                continue

        # 4. Correct the slope, and scan again if the prediction was poor.
        solve_node(risks, curve, costs, work, i, value, spacing)
        if scanning and abs(slopes[i] - predicted) > SCAN_AGAIN * spacing * predicted:
            value = objective(risks, costs, work, b)
            value = scan_all(risks, costs, work, scan, b, value, last_step)
            solve_node(risks, curve, costs, work, i, value, spacing)

        # 5. Reject the step, or accept it.
        cell = curve.cells[i - 1]
        step_taken = (nodes[i] - nodes[i - 1]) / (curve.grid[cell + 1] - curve.grid[cell])
        error = abs(np.log(slopes[i] / predicted))
        if not (errors_last and cell > 0):
            error *= step_taken
        if error > max_error and step_taken > MIN_STEP and i < FULLEST * len(nodes):
            step = step_taken / SHRINK
            continue
        if scanning:
            last_scan = i
        entered = entered or entering
        step = min(GROW * step, 1.0)
        i += 1
        if slopes[i - 1] <= LAST_SLOPE * slopes[0]:
            break
    return i - 1, _remainder(risks, curve, costs, work, i - 1)
