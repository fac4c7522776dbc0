"""One period of the recursion Ψ(u) ← E Ψ(growth u + premium − Z), on a mesh.

Arrays of coefficients have the axes (order, state, coefficient). The first axis holds the solution
and the cruder one that checks it.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from ruinlib._models.discrete.jumps import Jumps
from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.meshes import legendre, operators
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._types import Array

STRIP = 24  # panels of a convolution that are multiplied at a time, so as to skip its zeros


def by_panel(coefficients: Array) -> Array:
    return coefficients.reshape(*coefficients.shape[:-1], -1, ORDER)


class Step:
    """The matrices of one period: a convolution for the claims, and a rescaling for the rest."""

    def __init__(self, walk: Walk, edges: Array) -> None:
        self.walk = walk
        self.edges = edges
        self.masks = legendre.order_masks(len(edges) - 1)[:, None]
        continuous = walk.claims.continuous
        atomic = walk.claims.atomic
        self.continuous_tail = operators.project_tail(continuous, edges)
        self.atomic_tail = operators.project_tail(atomic, edges)
        self.convolution = operators.convolution(atomic, edges)
        self.continuous = None
        if walk.has_density:
            self.continuous = operators.convolution(continuous, edges)
            self.convolution += self.continuous
        self._rescaling = operators.rescaling(edges, walk.growth, walk.premium)
        # A negative premium ruins a small capital before any claim is paid.
        needed = np.maximum(-walk.premium / walk.growth, 0.0)
        order = np.argsort(needed)
        self._overdrawn = operators.project_steps(needed[order], np.eye(len(order))[order], edges)

    @cached_property
    def rescalings(self) -> list[sparse.csr_array]:
        """The rescaling of each state by itself."""
        return [
            operators.rescaling(self.edges, growth, premium).tocsr()
            for growth, premium in zip(self.walk.growth, self.walk.premium, strict=True)
        ]

    def project(self, jumps: Jumps) -> Array:
        return operators.project_steps(jumps.points, jumps.heights, self.edges)

    @cached_property
    def _strips(self) -> list[tuple[slice, slice]]:
        """Rows of a convolution, and the columns that a claim can take them to."""
        cuts = np.append(np.arange(0, len(self.edges) - 1, STRIP), len(self.edges) - 1)
        lowest = legendre.panel_of(self.edges, self.edges[cuts] - self.walk.largest)
        return [
            (slice(ORDER * first, ORDER * last), slice(ORDER * low, ORDER * last))
            for (first, last), low in zip(pairwise(cuts), lowest, strict=False)
        ]

    def convolve(self, coefficients: Array, matrix: Array) -> Array:
        flat = coefficients.reshape(-1, coefficients.shape[-1])
        parts = [flat[:, columns] @ matrix[rows, columns].T for rows, columns in self._strips]
        return np.concatenate(parts, axis=1).reshape(coefficients.shape)

    def rescale(self, arrival: Array, masks: Array) -> Array:
        """From a function of the surplus before claims to a function of last period's capital."""
        flat = (arrival * masks).reshape(len(arrival), -1)
        rescaled = (self._rescaling @ flat.T).T.reshape(arrival.shape)
        return self.walk.transition @ rescaled * masks

    def __call__(self, smooth: Array, followed: Jumps, dropped: Jumps) -> tuple[Array, Array]:
        """The next polynomial part, and the function of the surplus before claims that gave it.

        It takes over everything but what atoms do to the followed jumps.
        """
        held = followed.heights.sum(axis=0)[:, None]
        arrival = self.continuous_tail + (1 - held) * self.atomic_tail
        if len(dropped.points):
            smooth = smooth + self.project(dropped)
        arrival = arrival + self.convolve(smooth, self.convolution)
        if len(followed.points) and self.continuous is not None:
            arrival += self.convolve(self.project(followed), self.continuous)
        overdrawn = self.walk.transition @ (self._overdrawn * (1 - held * self.walk.atom_mass))
        return self.rescale(arrival, self.masks) + overdrawn * self.masks, arrival

    def resolution(self, smooth: Array, total: Array, arrival: Array) -> tuple[Array, Array]:
        """What each panel leaves unresolved of each function in the step, and their sizes."""
        smooth = by_panel(smooth[0])
        total = by_panel(total[0])
        arrival = by_panel(arrival[0])
        before_claims = legendre.unresolved(arrival)
        before_claims[self.edges[1:] <= self.walk.premium[:, None]] = 0.0
        # Listed jumps still reach the density through their projection.
        listed = (1 - self.walk.atom_mass) * legendre.unresolved(total)
        after_claims = np.maximum(legendre.unresolved(smooth), listed)
        size_after = total[..., 0]
        size_before = np.maximum(np.abs(arrival[..., 0]), np.abs(size_after))
        return np.vstack([after_claims, before_claims]), np.vstack([size_after, size_before])
