"""Reading the retentions and the amount off a solution."""

from typing import NamedTuple

import numpy as np

from ruinlib._numerics.floats import FULL_PRECISION, HUGE
from ruinlib._strategies.dynamic.march import LEAST_CONTROL
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.kinds import LAYER, NONE, TABLE
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array, Indices

# A control has jumped over a step if it changed by more than JUMP of its size, and more than
# SUDDEN times as fast as over a step beside it.
JUMP = 0.1
SUDDEN = 4

ROUNDING = 1e-9  # numbers that differ by less, relatively, are the same
SAME_RATIO = 1e-6  # the same for the ratio of a retention to the surplus


class Table(NamedTuple):
    """Nodes between which the controls and the premium are linear."""

    nodes: Array
    controls: Array
    premiums: Array


def table(problem: Problem, level: Level) -> Table:
    """The level's nodes, and one more just before each at which a control has jumped."""
    nodes = level.nodes
    b = level.controls.copy()
    stepped = problem.stepped & (problem.kinds == TABLE)
    b[:, stepped] = np.rint(b[:, stepped] * (level.table_rows - 1)) / (level.table_rows - 1)

    jumps = _steps_with_jumps(nodes, b, stepped)
    before = nodes[jumps + 1] - ROUNDING * np.diff(nodes)[jumps]
    before = np.minimum(before, np.nextafter(nodes[jumps + 1], 0))  # after a very short step
    index = np.insert(np.arange(len(nodes)), jumps + 1, jumps)
    return Table(np.insert(nodes, jumps + 1, before), b[index], level.premiums[index])


def _steps_with_jumps(nodes: Array, b: Array, stepped: np.ndarray) -> Indices:
    """Any change is a jump for the controls that are `stepped`."""
    changes = np.abs(np.diff(b, axis=0))
    slopes = changes / np.diff(nodes)[:, None]
    padded = np.pad(slopes, ((1, 1), (0, 0)))
    sudden = slopes > SUDDEN * np.minimum(padded[:-2], padded[2:]) + ROUNDING
    large = changes > JUMP * np.maximum(b[1:], b[:-1]).clip(LEAST_CONTROL)
    # On a boundary a control is in proportion to the surplus, however fast that makes it change.
    proportional = np.isclose(
        b[1:] * nodes[:-1, None], b[:-1] * nodes[1:, None], rtol=SAME_RATIO, atol=0
    )
    jumped = (sudden & large & ~proportional) | (stepped & (changes != 0))
    return np.flatnonzero(jumped.any(axis=1))


def retentions(problem: Problem, level: Level, capital: Array) -> Array:
    """In the reader's units, with the risks along a last axis."""
    nodes, controls, _ = table(problem, level)
    u = np.minimum(capital / problem.scale, nodes[-1])
    columns = []
    for j, kind in enumerate(problem.kinds):
        if kind == NONE:
            b = np.full(np.shape(u), np.nan)
        elif kind == LAYER:
            b = np.interp(u, *_with_corners(nodes, controls[:, j]))
            # No treaty above the surplus can prevent ruin, so there none is bought.
            largest_claim = problem.joint.margins[j].support()[1] / problem.scale
            not_bought = (b > u * (1 + SAME_RATIO)) | (b >= largest_claim * (1 - ROUNDING))
            b = np.where(not_bought, np.inf, b * problem.scale)
        elif kind == TABLE:
            rows = np.minimum(problem.rows(j, level.table_rows), HUGE)
            b = np.interp(np.interp(u, nodes, controls[:, j]), np.linspace(0, 1, len(rows)), rows)
            b = np.where(b > 1 / FULL_PRECISION, np.inf, b)
        else:
            b = np.interp(u, nodes, controls[:, j])
        columns.append(b)
    return np.stack(columns, axis=-1)


def _with_corners(nodes: Array, b: Array) -> tuple[Array, Array]:
    """Add the points at which a retention stops being the whole surplus.

    A chord would cut such a corner off. It is where the next step's line meets b = u.
    """
    whole = np.isclose(b, nodes, rtol=ROUNDING, atol=0)
    slopes = np.diff(b) / np.diff(nodes)
    past = 1 + np.flatnonzero(whole[:-2] & ~whole[1:-1] & (slopes[1:] < 1))  # the next nodes
    corners = nodes[past] - (nodes[past] - b[past]) / (1 - slopes[past])
    inside = (nodes[past - 1] < corners) & (corners < nodes[past])
    past = past[inside]
    corners = corners[inside]
    return np.insert(nodes, past, corners), np.insert(b, past, corners)


def amount_for(problem: Problem, risk_tolerance: Array) -> Array:
    """The amount in the stock, in the reader's money, for −v / v′ in typical claims."""
    assert problem.stock is not None
    return problem.stock.drift / problem.stock.volatility**2 * problem.scale * risk_tolerance
