"""The linear system f = source + step(f), with a relative error in every panel."""

from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from ruinlib._models.discrete.step import Step, by_panel
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import CHECK_ORDER, ORDER
from ruinlib._types import Array, Indices, Mask

CHEAP, AFFORDABLE = 5e8, 1e11  # floating-point operations of an elimination


def _last_sources(step: Step) -> Indices:
    """For each panel, the highest panel that one period can take the surplus to."""
    top = (step.edges[1:, None] * step.walk.growth + step.walk.premium).max(axis=1)
    return np.maximum(legendre.panel_of(step.edges, top), np.arange(len(top)))


def _eliminate(step: Step, source: Array, free: Mask, order: int) -> Array:
    """Block Gaussian elimination, panel by panel. Only a band above the diagonal is filled."""
    states, panels = by_panel(source).shape[:2]
    size, last = states * order, _last_sources(step)
    mask = step.masks[0 if order == ORDER else 1, 0]

    def panel_first(coefficients: Array) -> Array:
        return by_panel(coefficients)[..., :order].transpose(1, 0, 2).reshape(panels, size)

    rows_free = panel_first(free.astype(float)).reshape(-1, 1)

    def column(j: int) -> Array:
        convolved = mask[:, None] * step.convolution[:, j * ORDER : j * ORDER + order]
        moved = np.array([rescaling @ convolved for rescaling in step.rescalings])
        moved = moved.reshape(states, panels, ORDER, order)[:, :, :order]
        blocks = np.einsum("sr,riab->isarb", -step.walk.transition, moved, order="C")
        result = blocks.reshape(-1, size) * rows_free
        result[j * size : (j + 1) * size] += np.eye(size)
        return result

    known, upper = panel_first(source * free).copy().ravel(), []
    window: list[Array] = []
    for k in range(panels):
        window += [column(j) for j in range(k + len(window), last[k] + 1)]
        here, pivot = slice(k * size, (k + 1) * size), window.pop(0)
        below = slice(here.stop, np.flatnonzero(pivot.any(axis=1))[-1] + 1)
        inverse = np.linalg.inv(pivot[here])
        upper.append([inverse @ other[here] for other in window])
        known[here] = inverse @ known[here]
        known[below] -= pivot[below] @ known[here]
        for other, block in zip(window, upper[-1], strict=True):
            other[below] -= pivot[below] @ block
    f = known.reshape(panels, size)
    for k in reversed(range(panels)):
        for j, block in enumerate(upper[k], k + 1):
            f[k] -= block @ f[j]
    result = np.zeros((states, panels, ORDER))
    result[..., :order] = f.reshape(panels, states, order).transpose(1, 0, 2)
    return result.reshape(states, -1)


def _iterate(
    step: Step, source: Array, free: Mask, mask: Array, top: float, rtol: float, restarts: int
) -> tuple[Array, Array]:
    """GMRES; also returns the relative error that is left, by state and panel.

    The preconditioner solves exactly the problem in which each closed class of the chain is
    replaced by its average, so the cost hardly grows with the number of states.
    """
    free = free & (mask > 0)
    averaged = []
    for (members, weights), reach in zip(step.walk.classes, step.walk.absorption.T, strict=True):
        if len(index := np.flatnonzero(free[members[0]])):
            rescaling: Any = sum(
                w * step.rescalings[s] for s, w in zip(members, weights, strict=True)
            )
            matrix = -(rescaling[index].multiply(mask) @ step.convolution)[:, index]
            matrix[np.diag_indices(len(index))] += 1
            factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
            averaged.append((members, weights, reach, index, factors))

    def precondition(residual: Array) -> Array:
        result = residual.copy()
        for members, weights, reach, index, factors in averaged:
            mean = (weights @ residual[members])[index]
            solved = linalg.lu_solve(factors, mean, trans=1, check_finite=False)
            result[:, index] += np.outer(reach, solved - mean)
        return result * free

    def apply(f: Array) -> Array:
        return (f - step.rescale(step.convolve(f[None], step.convolution), mask)[0]) * free

    source = source * free
    f, highest = precondition(source), legendre.panel_of(step.edges, np.array(top))
    left = np.inf
    for restart in range(restarts + 1):
        # Far in the tail the average can be wrong by many powers of ten. The plain recursion
        # finds those sizes quickly, and GMRES needs them as its weights.
        for _ in range(30 if left > 1e-2 and len(f) > 1 else 0):
            f = f + source - apply(f)
        size = np.abs(by_panel(f)).max(axis=-1)
        size = np.maximum(size, np.maximum(size[:, highest, None], UNDERFLOW))
        weight = np.repeat(size, ORDER, axis=1)
        residual = precondition(source - apply(f)) / weight
        left = np.abs(residual).max()
        if left < 1e-4 * rtol or restart == restarts:
            break
        operator = LinearOperator(
            (f.size, f.size),
            lambda v, w=weight: (precondition(apply(v.reshape(w.shape) * w)) / w).ravel(),
            dtype=float,
        )
        change, _ = gmres(
            operator, residual.ravel(), rtol=1e-10, atol=1e-5 * rtol, restart=80, maxiter=1
        )
        f = f + change.reshape(f.shape) * weight
    # What the preconditioner misses can hide a hundredfold error behind the residual.
    return f, 100 * np.abs(by_panel(residual)).max(axis=-1)


class FixedPoint:
    """Eliminates when that is cheap, or when iterating has failed; otherwise iterates."""

    def __init__(self, rtol: float) -> None:
        self.rtol, self.iterating_failed = rtol, False

    def __call__(self, step: Step, source: Array, free: Mask, top: float) -> tuple[Array, Array]:
        """The solution at both orders, and its relative error up to the surplus `top`."""
        panels = len(step.edges) - 1
        bands = _last_sources(step) - np.arange(panels) + 1
        cost = 2.0 * (ORDER * len(free)) ** 3 * (bands @ np.arange(panels, 0, -1))
        if cost > (AFFORDABLE if self.iterating_failed else CHEAP):
            restarts = 3 if cost < AFFORDABLE else 8
            (full, left), (check, uncertainty) = (
                _iterate(step, row, free, mask, top, self.rtol, restarts)
                for row, mask in zip(source, step.masks, strict=True)
            )
            if np.maximum(left, uncertainty).max() < self.rtol / 10 or cost > AFFORDABLE:
                return np.array([full, check]), left
            self.iterating_failed = True
        orders = zip(source, (ORDER, CHECK_ORDER), strict=True)
        solved = [_eliminate(step, row, free, order) for row, order in orders]
        return np.array(solved), np.zeros((len(free), panels))
