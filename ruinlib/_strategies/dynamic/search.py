"""The best retentions at one capital.

The objective has several basins, and cliffs: where a claim that has positive probability just
causes ruin. So a scan looks for the basins, and the local search also tries the edge of the
nearest cliff, and moves along it.

A function that is given the controls b and their objective `least` improves b in place, and
returns the new objective.
"""

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._numerics.floats import HUGE, TINY
from ruinlib._strategies.dynamic.costs import expected_cost, hold, loop, table_row
from ruinlib._strategies.dynamic.state import Curve, Risks, Scratch
from ruinlib._strategies.kinds import LAYER, SHARE, TABLE
from ruinlib._types import Array

EDGE = 1 - 1e-12  # a claim that takes this share of the capital is still survived
NOISE = 1e-13  # in the objective, from rounding
BASINS = 3  # that are searched after a scan
FIRST_STEP = 0.02  # away from a control of zero, which has no logarithm


@inner
def objective(risks: Risks, curve: Curve, work: Scratch, b: Array) -> float:
    premium = hold(risks, work, b)
    return expected_cost(risks, curve, work) / curve.now.slope - premium


@inner
def copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@inner
def _keep(b: Array, least: float, trial: Array, value: float) -> float:
    if value < least - NOISE:
        copy(trial, b)
        return value
    return least


@inner
def _value_with(risks: Risks, curve: Curve, work: Scratch, b: Array, j: int, x: float) -> float:
    """The objective at `work.trial`, which is made b with x for its control j."""
    copy(b, work.trial)
    work.trial[j] = x
    return objective(risks, curve, work, work.trial)


@loop
def _least_fatal(curve: Curve, work: Scratch) -> float:
    """The smallest of the boxes' largest claims that causes ruin."""
    most, u, least = work.most, curve.now.capital, HUGE
    for q in range(len(most)):
        least = min(least, most[q] if most[q] > u else HUGE)
    return least


@loop
def _edge(risks: Risks, curve: Curve, work: Scratch, j: int, most: Array, safe: float) -> float:
    """The largest control j at which no box with `most` up to `safe` causes ruin.

    The other controls are those in force.
    """
    others, mosts, high = work.others, work.mosts, risks.high[j]
    for q in range(len(others)):
        others[q] = 0.0
    for i in range(len(mosts)):
        if i != j:
            for q in range(len(others)):
                others[q] += mosts[i, q]
    edge, capital, shares = risks.tops[j], curve.now.capital * EDGE, risks.kinds[j] == SHARE
    if risks.kinds[j] == TABLE:
        for q in range(len(others) - 1, -1, -1):
            if most[q] <= safe:
                edge = _table_edge(risks, j, q, max(capital - others[q], 0.0), edge)
        return edge
    for q in range(len(others)):
        room, claim = max(capital - others[q], 0.0), high[q]
        largest = room / max(claim, TINY) if shares else room
        edge = min(edge, largest if (most[q] <= safe) & (claim > room) else HUGE)
    return edge


@loop
def _table_edge(risks: Risks, j: int, q: int, room: float, high: float) -> float:
    """The largest control up to `high` at which a reader's treaty keeps at most `room` of a box."""
    low, middle = 0.0, high
    for _ in range(40):
        row, part = table_row(risks, middle)
        below, above = risks.tables[j, row, q].most, risks.tables[j, row + 1, q].most
        if below + part * (above - below) > room:
            high = middle
        elif middle == high:
            return high
        else:
            low = middle
        middle = (low + high) / 2
    return low


@inner
def _moved(risks: Risks, curve: Curve, b: float, j: int, step: float) -> float:
    if b or step <= 0:
        return min(b * np.exp(step), risks.tops[j])
    unit = min(curve.now.capital, 1.0) if risks.kinds[j] == LAYER else 1.0
    return min(FIRST_STEP * unit, risks.tops[j])


@inner
def descend(
    risks: Risks, curve: Curve, work: Scratch, b: Array, step: float, fine: float, goal: float
) -> float:
    """Improve b one control at a time, by steps in its logarithm that shrink to `fine`.

    It gives up where the objective varies by far less than it would have to fall to reach `goal`.
    """
    least, trial, u = objective(risks, curve, work, b), work.trial, curve.now.capital
    on_edge, has_moved, was_far = False, True, False
    # Several controls can creep along a crease for long, with gains far below the step's error.
    worthwhile = 1e-3 * fine * fine * (fine if len(risks.free) == 1 else 10.0)
    for _ in range(60):
        far, smooth, start, variation = False, not risks.rough, least, 0.0
        for j in risks.free:
            edge = lower = b[j]
            if risks.cliffs and (has_moved or least < start):
                hold(risks, work, b)
                edge = lower = _edge(risks, curve, work, j, work.most, u)
                if risks.rough:  # at which one more claim is survived
                    lower = _edge(risks, curve, work, j, work.most, _least_fatal(curve, work))
                if edge != b[j]:
                    least = _keep(b, least, trial, _value_with(risks, curve, work, b, j, edge))
                if lower != edge:
                    least = _keep(b, least, trial, _value_with(risks, curve, work, b, j, lower))
                on_edge = on_edge or (0 < b[j] < risks.tops[j] and b[j] in (edge, lower))
            centre, before, up, down = b[j], least, np.inf, np.inf
            for sign in (1.0, -1.0):
                x = _moved(risks, curve, centre, j, sign * step)
                if x == centre:
                    continue
                value = _value_with(risks, curve, work, b, j, x)
                variation += abs(value - before)
                if 0 < x < risks.tops[j] and centre:
                    up, down = (value, down) if sign > 0 else (up, value)
                least = _keep(b, least, trial, value)
                if risks.rough:
                    above = _edge(risks, curve, work, j, work.most, u)
                    if above not in (x, centre, edge, lower):
                        least = _keep(b, least, trial, _value_with(risks, curve, work, b, j, above))
            far, bend = far or least < before - worthwhile, up + down - 2 * before
            if NOISE < bend < np.inf and abs(down - up) < 4 * bend:  # try the parabola's vertex
                x = _moved(risks, curve, centre, j, step * (down - up) / (2 * bend))
                least = _keep(b, least, trial, _value_with(risks, curve, work, b, j, x))
                smooth = smooth and b[j] == x
            else:
                smooth = False
        if on_edge and len(b) > 1:
            before, least = least, _slide(risks, curve, work, b, least, step)
            far, smooth = far or least < before - worthwhile, False
        hopeless = least - goal > variation + start - least
        if not far and (step <= fine or (smooth and step <= 4 * fine) or hopeless):
            break
        if not far:
            step /= 4
        elif was_far:
            step = min(2 * step, 1.0)
        has_moved, was_far = least < start, far
    return least


@inner(inline="always")
def _slide(risks: Risks, curve: Curve, work: Scratch, b: Array, least: float, step: float) -> float:
    """Along a cliff: change one control, and let another make up for it."""
    trial, most = work.trial, work.most_before
    hold(risks, work, b)
    copy(work.most, most)
    for i in risks.free:
        for j in risks.free:
            if i == j or b[j] == risks.tops[j]:
                continue
            for move in (step, -step, -np.inf):  # the last is to zero, which steps never reach
                copy(b, trial)
                trial[i] = _moved(risks, curve, b[i], i, move)
                if trial[i] != b[i] and (move > -np.inf or b[i] < FIRST_STEP):
                    hold(risks, work, trial)
                    trial[j] = _edge(risks, curve, work, j, most, curve.now.capital)
                    least = _keep(b, least, trial, objective(risks, curve, work, trial))
    return least


@inner(inline="always")
def challenge(
    risks: Risks, curve: Curve, work: Scratch, b: Array, least: float, step: float, fine: float
) -> float:
    """Search the basin of `work.point` too."""
    return _keep(b, least, work.point, descend(risks, curve, work, work.point, step, fine, least))


@inner
def step_back(risks: Risks, curve: Curve, work: Scratch, b: Array, before: float) -> None:
    """Lower b so that the boxes survived at the larger capital `before` are survived here too."""
    for j in risks.free:
        if risks.cliffs and before > curve.now.capital and b[j] < risks.tops[j]:
            hold(risks, work, b)
            b[j] = min(b[j], _edge(risks, curve, work, j, work.most, before))


@inner
def _lay_choices(risks: Risks, curve: Curve, work: Scratch) -> None:
    """Even steps; but for a layer, geometric ones from the capital down."""
    size = work.choices.shape[1]
    for k in range(len(risks.free)):
        j = risks.free[k]
        largest = min(curve.now.capital * EDGE, risks.tops[j])
        ratio = 0.1 * min(largest, 1.0) / (largest + TINY)
        for i in range(size):
            work.choices[k, i] = risks.tops[j] * (size - 1 - i) / (size - 1)
            if risks.kinds[j] == LAYER and 0 < i < size - 1:
                work.choices[k, i] = largest * ratio ** ((i - 1) / (size - 3))


@inner
def _choose(risks: Risks, work: Scratch, index: int) -> None:
    """Make `work.point` a combination of a scan. The digits of its index are the choices."""
    copy(risks.tops, work.point)
    size = work.choices.shape[1]
    for k in range(len(risks.free)):
        work.point[risks.free[k]] = work.choices[k, index % size]
        index //= size


@inner
def _mark_basins(risks: Risks, work: Scratch, b: Array, least: float) -> None:
    """The local minima of a scan. That around b has been searched, unless there are atoms."""
    values, choices, size = work.scanned, work.choices, work.choices.shape[1]
    for index in range(len(values)):
        value, lowest, own, stride = values[index], True, not risks.rough, 1
        for k in range(len(risks.free)):
            i, control = index // stride % size, b[risks.free[k]]
            if i > 0:
                lowest = lowest and values[index - stride] > value + NOISE
                own = own and control < choices[k, i - 1]
            if i < size - 1:
                lowest = lowest and values[index + stride] >= value - NOISE
                own = own and control > choices[k, i + 1]
            stride *= size
        work.basins[index] = value if lowest and not (own and value >= least) else np.inf


@inner(inline="always")
def _try_highest_cliffs(risks: Risks, curve: Curve, work: Scratch, b: Array, least: float) -> float:
    point = work.point
    for j in risks.free:
        copy(b, point)
        point[j] = risks.tops[j]
        for _ in range(3 * work.choices.shape[1] // len(b)):
            hold(risks, work, point)
            edge = _edge(risks, curve, work, j, work.most, _least_fatal(curve, work))
            if edge >= point[j]:
                break
            point[j] = edge
            least = _keep(b, least, point, objective(risks, curve, work, point))
    return least


@inner
def scan(risks: Risks, curve: Curve, work: Scratch, b: Array, least: float, fine: float) -> float:
    """Try a grid of all the controls, and search its best basins."""
    basins = work.basins
    _lay_choices(risks, curve, work)
    for index in range(len(basins)):
        _choose(risks, work, index)
        work.scanned[index] = objective(risks, curve, work, work.point)
    _mark_basins(risks, work, b, least)
    if risks.rough:
        least = _try_highest_cliffs(risks, curve, work, b, least)
    for _ in range(BASINS):
        best = len(basins) - 1
        for index in range(best, -1, -1):
            if basins[index] <= basins[best]:
                best = index
        if basins[best] == np.inf:
            break
        basins[best] = np.inf
        _choose(risks, work, best)
        least = challenge(risks, curve, work, b, least, 2 / work.choices.shape[1], fine)
    return least
