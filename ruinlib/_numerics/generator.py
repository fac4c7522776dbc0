"""The generator ψ ↦ c ψ′ + σ²/2 ψ″ + λ (E ψ(· − X) − ψ) as a matrix on piecewise polynomials.

Derivatives are discontinuous Galerkin ones: at an edge, the drift reads the side that the surplus
moves to, and the diffusion reads first the left and then the right. So a panel sees only the panels
below it and one flux from its right neighbour, which `Resolvent` relies on.
"""

from dataclasses import dataclass

import numpy as np

from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes import operators
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._types import Array

_DEGREES = np.arange(ORDER)
_LEFT = (-1.0) ** _DEGREES  # the Legendre polynomials' values at a panel's left end
_RIGHT = np.ones(ORDER)  # and at its right end
_DIFFERENCES = _DEGREES[:, None] - _DEGREES
_INSIDE = 2.0 * ((_DIFFERENCES > 0) & (_DIFFERENCES % 2 == 1))  # ∫ P′_a P_b


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A surplus with constant rates: λ, c and σ², and the law of a claim."""

    claims: Measure
    intensity: float
    drift: float
    variance: float


class Generator:
    """Each term on one mesh, as a matrix and the source that ψ = 1 below zero adds to it."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        panels = len(edges) - 1
        norms = ((2 * _DEGREES + 1) / np.diff(edges)[:, None])[:, :, None]
        # Each operator is block tridiagonal: by panel, the blocks left of, on and right of it.
        self.upward, self.downward, self.second = np.zeros((3, panels, 3, ORDER, ORDER))
        up = self.upward
        down = self.downward
        up[:, 1] = norms * (-np.outer(_LEFT, _LEFT) - _INSIDE)
        up[:-1, 2] = norms[:-1] * np.outer(_RIGHT, _LEFT)
        down[:, 1] = norms * (np.outer(_RIGHT, _RIGHT) - _INSIDE)
        down[1:, 0] = norms[1:] * -np.outer(_LEFT, _RIGHT)
        self.second[:, :2] = up[:, 1:2] @ down[:, :2]
        self.second[:-1, 1:] += up[:-1, 2:] @ down[1:, :2]
        self.boundary = -_LEFT * norms[0, :, 0]

    def jumps(self, claims: Measure) -> tuple[Array, Array]:
        matrix = operators.convolution(claims, self.edges)
        matrix[np.diag_indices(len(matrix))] -= 1
        return matrix, operators.project_tail(claims, self.edges)

    def motion(self, drift: float, variance: float) -> tuple[Array, Array]:
        blocks = drift * (self.upward if drift > 0 else self.downward) + variance / 2 * self.second
        panels = len(blocks)
        i = np.arange(panels)
        matrix = np.zeros((panels, ORDER, panels, ORDER))
        matrix[i, :, i] = blocks[:, 1]
        matrix[i[1:], :, i[:-1]] = blocks[1:, 0]
        matrix[i[:-1], :, i[1:]] = blocks[:-1, 2]
        source = np.zeros(panels * ORDER)
        source[:ORDER] = min(drift, 0.0) * self.boundary
        source[:ORDER] += variance / 2 * (self.upward[0, 1] @ self.boundary)
        return matrix.reshape(len(source), -1), source

    def __call__(self, dynamics: Dynamics) -> tuple[Array, Array]:
        jumps, tail = self.jumps(dynamics.claims)
        motion, source = self.motion(dynamics.drift, dynamics.variance)
        return dynamics.intensity * jumps + motion, dynamics.intensity * tail + source
