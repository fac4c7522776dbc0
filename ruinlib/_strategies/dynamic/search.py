"""A local search for the best retentions at one capital.

It is a pattern search, one control at a time. It also tries the nearest `boundaries`, and moves
along them.

A function that is given the controls b and their objective `least` improves b in place, and
returns the new objective.
"""

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._strategies.dynamic.boundaries import boundary, least_fatal
from ruinlib._strategies.dynamic.costs import expected_cost
from ruinlib._strategies.dynamic.retained import hold
from ruinlib._strategies.dynamic.state import Costs, Risks, Scratch
from ruinlib._strategies.kinds import LAYER
from ruinlib._types import Array

NOISE = 1e-13  # in the objective, from rounding
FIRST_STEP = 0.02  # away from a control of zero, which has no logarithm
MAX_SWEEPS = 60  # over the controls; a search that needs more is resumed at the next node

# Steps are in the logarithm of a control.
SHRINK = 4  # the step is divided by this after a sweep without progress
GROW = 2  # and multiplied by this after two with progress
MAX_STEP = 1.0
MAX_EXTRAPOLATION = 2  # steps: a parabola's vertex is not trusted any farther away

# A smaller gain is no progress. Several controls can creep along a kink for long, with gains far
# below the error of the march, so they are held to more.
LEAST_GAIN_OF_ONE = 1e-3  # times the cube of the last step
LEAST_GAIN_OF_SEVERAL = 1e-2  # times its square


@inner
def objective(risks: Risks, costs: Costs, work: Scratch, b: Array) -> float:
    """The net cost E D(h) / v − c of the controls, which it puts in force."""
    premium = hold(risks, work, b)
    return expected_cost(risks, costs, work) / costs.now.slope - premium


@inner
def copy(source: Array, target: Array) -> None:
    """numba's own `target[:] = source` may allocate."""
    for j in range(len(source)):
        target[j] = source[j]


@inner
def accept_if_better(b: Array, least: float, trial: Array, value: float) -> float:
    if value < least - NOISE:
        copy(trial, b)
        return value
    return least


@inner
def _try_control(
    risks: Risks, costs: Costs, work: Scratch, b: Array, least: float, j: int, x: float
) -> tuple[float, float]:
    """Try x for the control j. Returns the new `least`, and the objective at x."""
    copy(b, work.trial)
    work.trial[j] = x
    value = objective(risks, costs, work, work.trial)
    return accept_if_better(b, least, work.trial, value), value


@inner
def _stepped(risks: Risks, capital: float, j: int, control: float, step: float) -> float:
    """The control j after a step in its logarithm."""
    if control or step <= 0:
        return min(control * np.exp(step), risks.tops[j])
    unit = min(capital, 1.0) if risks.kinds[j] == LAYER else 1.0
    return min(FIRST_STEP * unit, risks.tops[j])


@inner
def descend(
    risks: Risks, costs: Costs, work: Scratch, b: Array, step: float, last_step: float, goal: float
) -> float:
    """Improve b by steps that shrink from `step` to `last_step`, and return its objective.

    It gives up where the objective varies by far less than it would have to fall to reach `goal`.
    """
    u = costs.now.capital
    least = objective(risks, costs, work, b)
    least_gain = LEAST_GAIN_OF_SEVERAL * last_step**2
    if len(risks.free) == 1:
        least_gain = LEAST_GAIN_OF_ONE * last_step**3
    on_boundary = False
    last_sweep_moved = True
    last_sweep_progressed = False

    for _ in range(MAX_SWEEPS):
        start = least
        progressed = False
        parabolic = not risks.has_atoms  # whether each control ends at its parabola's vertex
        variation = 0.0
        for j in risks.free:
            # 1. Try the boundary above the control and, among atoms, that below it.
            upper = b[j]
            lower = b[j]
            if risks.has_kinks and (last_sweep_moved or least < start):
                hold(risks, work, b)
                upper = boundary(risks, work, j, u, work.largest, u)
                lower = upper
                if risks.has_atoms:
                    lower = boundary(risks, work, j, u, work.largest, least_fatal(work.largest, u))
                if upper != b[j]:
                    least, _ = _try_control(risks, costs, work, b, least, j, upper)
                if lower != upper:
                    least, _ = _try_control(risks, costs, work, b, least, j, lower)
                if 0 < b[j] < risks.tops[j] and b[j] in (upper, lower):
                    on_boundary = True

            # 2. Try a step each way and, among atoms, the boundary above where it lands.
            centre = b[j]
            at_centre = least
            at_up = np.inf
            at_down = np.inf
            for sign in (1.0, -1.0):
                x = _stepped(risks, u, j, centre, sign * step)
                if x == centre:
                    continue
                least, value = _try_control(risks, costs, work, b, least, j, x)
                variation += abs(value - at_centre)
                if 0 < x < risks.tops[j] and centre:  # a whole step, which a parabola can use
                    if sign > 0:
                        at_up = value
                    else:
                        at_down = value
                if risks.has_atoms:
                    above = boundary(risks, work, j, u, work.largest, u)
                    if above not in (x, centre, upper, lower):
                        least, _ = _try_control(risks, costs, work, b, least, j, above)
            progressed = progressed or least < at_centre - least_gain

            # 3. Try the vertex of the parabola through those three points.
            bend = at_up + at_down - 2 * at_centre
            if NOISE < bend < np.inf and abs(at_down - at_up) < 2 * MAX_EXTRAPOLATION * bend:
                x = _stepped(risks, u, j, centre, step * (at_down - at_up) / (2 * bend))
                least, _ = _try_control(risks, costs, work, b, least, j, x)
                parabolic = parabolic and b[j] == x
            else:
                parabolic = False

        # 4. On a boundary, no control may gain alone where two together would.
        if on_boundary and len(b) > 1:
            before = least
            least = _follow_boundary(risks, costs, work, b, least, step)
            progressed = progressed or least < before - least_gain
            parabolic = False

        # 5. Stop, or choose the next step.
        if not progressed:
            converged = step <= last_step or (parabolic and step <= SHRINK * last_step)
            goal_out_of_reach = least - goal > variation + start - least
            if converged or goal_out_of_reach:
                break
            step /= SHRINK
        elif last_sweep_progressed:
            step = min(GROW * step, MAX_STEP)
        last_sweep_moved = least < start
        last_sweep_progressed = progressed
    return least


@inner(inline="always")
def _follow_boundary(
    risks: Risks, costs: Costs, work: Scratch, b: Array, least: float, step: float
) -> float:
    """Change the control i, and let the control j keep the same boxes from causing ruin."""
    u = costs.now.capital
    trial = work.trial
    hold(risks, work, b)
    copy(work.largest, work.largest_before)
    for i in risks.free:
        for j in risks.free:
            if i == j or b[j] == risks.tops[j]:
                continue
            for move in (step, -step, -np.inf):  # the last is to zero, which steps never reach
                copy(b, trial)
                trial[i] = _stepped(risks, u, i, b[i], move)
                if trial[i] != b[i] and (move > -np.inf or b[i] < FIRST_STEP):
                    hold(risks, work, trial)
                    trial[j] = boundary(risks, work, j, u, work.largest_before, u)
                    value = objective(risks, costs, work, trial)
                    least = accept_if_better(b, least, trial, value)
    return least


@inner
def lower_to_capital(risks: Risks, work: Scratch, b: Array, capital: float, former: float) -> None:
    """Lower b so that the boxes survived at a larger, former capital are survived at this one."""
    for j in risks.free:
        if risks.has_kinks and former > capital and b[j] < risks.tops[j]:
            hold(risks, work, b)
            b[j] = min(b[j], boundary(risks, work, j, capital, work.largest, former))
