"""Piecewise polynomials, stored as one row of Legendre coefficients for each panel of a mesh."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ruinlib._numerics.compiled import compiled
from ruinlib._types import Array, Indices

ORDER = 8  # coefficients of a solution on one panel
CHECK_ORDER = 6  # a second solution of this order measures the error of the first
NODES, WEIGHTS = legendre.leggauss(2 * ORDER)
HALF_NODES, HALF_WEIGHTS = legendre.leggauss(ORDER)
_AT_NODES = legendre.legvander(NODES, 2 * ORDER)  # a column for each polynomial
# values at NODES @ TO_COEFFICIENTS gives the coefficients of the interpolating polynomial
TO_COEFFICIENTS = _AT_NODES[:, :-1] * WEIGHTS[:, None] * (np.arange(2 * ORDER) + 0.5)
_TO_RIGHT = legendre.legint(-np.eye(2 * ORDER) / 2, lbnd=1, axis=1)[:, :-1]
_DEGREES = np.arange(1.0, 4 * ORDER)
# Bonnet's recurrence: P[k+1] = RISE[k] t P[k] - FALL[k] P[k-1]
RISE = np.concatenate([[1.0], (2 * _DEGREES + 1) / (_DEGREES + 1)])
FALL = np.concatenate([[0.0], _DEGREES / (_DEGREES + 1)])


def nodes_between(left: Array, right: Array) -> Array:
    """Gauss nodes of each interval, one row for each."""
    return left[:, None] + (right - left)[:, None] * (NODES + 1) / 2


def project(function: Callable[[Array], Array], edges: Array, order: int = ORDER) -> Array:
    """Coefficients of a function that is smooth on each panel."""
    return function(nodes_between(edges[:-1], edges[1:])) @ TO_COEFFICIENTS[:, :order]


def at_nodes(coefficients: Array) -> Array:
    """Each panel's polynomial at its Gauss nodes."""
    return coefficients @ _AT_NODES[:, : coefficients.shape[1]].T


def panel_of(edges: Array, x: Array) -> Indices:
    """The panel that holds each point; points outside go to the nearest one."""
    return np.clip(np.searchsorted(edges, x, side="right") - 1, 0, len(edges) - 2)


@compiled(inline="always")
def panel_at(edges: Array, x: float) -> int:
    """The last edge that is at most x, or −1."""
    low = -1
    high = len(edges)
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= x:
            low = middle
        else:
            high = middle
    return low


@compiled(inline="always")
def series(coefficients: Array, t: float) -> float:
    """Sum of a Legendre series at t in [-1, 1]."""
    total = 0.0
    previous = 0.0
    current = 1.0
    for k in range(len(coefficients)):
        total += coefficients[k] * current
        following = RISE[k] * t * current - FALL[k] * previous
        previous = current
        current = following
    return total


@compiled()
def each_series(coefficients: Array, t: Array) -> Array:
    """Each row of coefficients, summed at its own row of points in [-1, 1]."""
    values = np.empty(t.shape)
    for i in range(len(t)):
        for q in range(t.shape[1]):
            values[i, q] = series(coefficients[i], t[i, q])
    return values


@compiled()
def _evaluate(edges: Array, coefficients: Array, x: Array) -> Array:
    values = np.zeros(len(x))
    for q in range(len(x)):
        if edges[0] <= x[q] < edges[-1]:
            i = np.searchsorted(edges, x[q], side="right") - 1
            t = 2 * (x[q] - edges[i]) / (edges[i + 1] - edges[i]) - 1
            values[q] = series(coefficients[i], t)
    return values


def evaluate(edges: Array, coefficients: Array, x: Array) -> Array:
    """Values at x: continuous from the right, and zero outside the mesh."""
    flat = np.array(x, dtype=float).ravel()
    return _evaluate(edges, np.ascontiguousarray(coefficients), flat).reshape(np.shape(x))


def integral_to_right(edges: Array, coefficients: Array) -> Array:
    """Coefficients of the integral from x to the right end of x's panel."""
    if coefficients.shape[1] == 0:
        return np.zeros((len(coefficients), 1))
    columns = coefficients.shape[1]
    return coefficients @ _TO_RIGHT[:columns, : columns + 1] * np.diff(edges)[:, None]


def unresolved(coefficients: Array) -> Array:
    """Size of the highest coefficients: what a panel's polynomial may be missing."""
    return np.abs(coefficients[..., CHECK_ORDER:]).sum(axis=-1)


def order_masks(panels: int) -> Array:
    """Two rows that cut flattened coefficients to the full order and to the checking order."""
    kept = np.arange(ORDER) < np.array([[ORDER], [CHECK_ORDER]])
    return np.tile(kept, panels).astype(float)
