"""A global search for the best retentions at one capital, as the objective has several basins."""

import numpy as np

from ruinlib._numerics.compiled import inner
from ruinlib._numerics.floats import TINY
from ruinlib._strategies.dynamic.boundaries import SURVIVED, boundary, least_fatal
from ruinlib._strategies.dynamic.retained import hold
from ruinlib._strategies.dynamic.search import NOISE, accept_if_better, copy, descend, objective
from ruinlib._strategies.dynamic.state import Costs, Risks, Scan, Scratch
from ruinlib._strategies.kinds import LAYER
from ruinlib._types import Array

BASINS = 3  # that are searched after a scan; the grid's values rank them only roughly
LEAST_LAYER = 0.1  # of the capital or of a typical claim: the least positive retention in a scan
BOUNDARIES_PER_CHOICE = 3  # among atoms: so many are tried for each value of a control in the grid


@inner
def _lay_choices(risks: Risks, choices: Array, capital: float) -> None:
    """Even steps; but for a layer, geometric ones from the capital down."""
    size = choices.shape[1]
    for k in range(len(risks.free)):
        j = risks.free[k]
        largest = min(capital * SURVIVED, risks.tops[j])
        ratio = LEAST_LAYER * min(largest, 1.0) / (largest + TINY)
        for i in range(size):
            choices[k, i] = risks.tops[j] * (size - 1 - i) / (size - 1)
            if risks.kinds[j] == LAYER and 0 < i < size - 1:
                choices[k, i] = largest * ratio ** ((i - 1) / (size - 3))


@inner
def _choose(risks: Risks, scan: Scan, index: int) -> None:
    """Make the candidate a point of the grid. The digits of its index are the choices."""
    copy(risks.tops, scan.candidate)
    size = scan.choices.shape[1]
    for k in range(len(risks.free)):
        scan.candidate[risks.free[k]] = scan.choices[k, index % size]
        index //= size


@inner
def _mark_minima(risks: Risks, scan: Scan, b: Array, least: float) -> None:
    """The local minima of the grid. That around b has been searched, unless there are atoms."""
    values = scan.values
    choices = scan.choices
    size = choices.shape[1]
    for index in range(len(values)):
        value = values[index]
        is_minimum = True
        searched = not risks.has_atoms and value >= least
        stride = 1
        for k in range(len(risks.free)):
            i = index // stride % size
            control = b[risks.free[k]]
            if i > 0:
                is_minimum = is_minimum and values[index - stride] > value + NOISE
                searched = searched and control < choices[k, i - 1]
            if i < size - 1:
                is_minimum = is_minimum and values[index + stride] >= value - NOISE
                searched = searched and control > choices[k, i + 1]
            stride *= size
        scan.minima[index] = value if is_minimum and not searched else np.inf


@inner(inline="always")
def _try_highest_boundaries(
    risks: Risks, costs: Costs, work: Scratch, scan: Scan, b: Array, least: float
) -> float:
    """For each control: cede nothing, and then enough to survive one more atom at a time."""
    u = costs.now.capital
    candidate = scan.candidate
    for j in risks.free:
        copy(b, candidate)
        candidate[j] = risks.tops[j]
        for _ in range(BOUNDARIES_PER_CHOICE * scan.choices.shape[1] // len(b)):
            hold(risks, work, candidate)
            lower = boundary(risks, work, j, u, work.largest, least_fatal(work.largest, u))
            if lower >= candidate[j]:
                break
            candidate[j] = lower
            least = accept_if_better(b, least, candidate, objective(risks, costs, work, candidate))
    return least


@inner
def scan_all(
    risks: Risks, costs: Costs, work: Scratch, scan: Scan, b: Array, least: float, last_step: float
) -> float:
    """Improve b, whose objective is `least`, and return the new objective."""
    # Try a grid of all the controls.
    _lay_choices(risks, scan.choices, costs.now.capital)
    for index in range(len(scan.values)):
        _choose(risks, scan, index)
        scan.values[index] = objective(risks, costs, work, scan.candidate)
    _mark_minima(risks, scan, b, least)
    if risks.has_atoms:
        least = _try_highest_boundaries(risks, costs, work, scan, b, least)

    # Descend from its lowest minima, with a first step about as long as the grid's.
    minima = scan.minima
    step = 2 / scan.choices.shape[1]
    for _ in range(BASINS):
        best = minima.argmin()
        if minima[best] == np.inf:
            break
        minima[best] = np.inf
        _choose(risks, scan, best)
        value = descend(risks, costs, work, scan.candidate, step, last_step, least)
        least = accept_if_better(b, least, scan.candidate, value)
    return least
