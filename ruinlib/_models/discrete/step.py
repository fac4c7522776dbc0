"""One period of the recursion Ψ(u) ← E Ψ(growth u + premium − Z): on a mesh, and at given points.

Arrays of coefficients have the axes (order, state, coefficient). The first axis holds the solution
and the cruder one that checks it.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from ruinlib._models.discrete.jumps import Jumps
from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes import legendre, operators
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

STRIP = 24  # panels of a convolution that are multiplied at a time


def by_panel(coefficients: Array) -> Array:
    return coefficients.reshape(*coefficients.shape[:-1], -1, ORDER)


class Step:
    def __init__(self, walk: Walk, edges: Array) -> None:
        self.walk, self.edges = walk, edges
        self.masks = legendre.order_masks(len(edges) - 1)[:, None]
        continuous, atomic = walk.claims.continuous, walk.claims.atomic
        self.continuous_tail = operators.project_tail(continuous, edges)
        self.atomic_tail = operators.project_tail(atomic, edges)
        self.continuous = operators.convolution(continuous, edges) if walk.has_density else None
        self.convolution = operators.convolution(atomic, edges)
        if self.continuous is not None:
            self.convolution += self.continuous
        self._rescaling = operators.rescaling(edges, walk.growth, walk.premium)
        # A negative premium ruins a small capital before any claim is paid.
        needed = np.maximum(-walk.premium / walk.growth, 0.0)
        order = np.argsort(needed)
        self._short = operators.project_steps(needed[order], np.eye(len(order))[order], edges)

    @cached_property
    def rescalings(self) -> list[sparse.csr_array]:
        pairs = zip(self.walk.growth, self.walk.premium, strict=True)
        return [operators.rescaling(self.edges, *pair).tocsr() for pair in pairs]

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
        return self.walk.transition @ (self._rescaling @ flat.T).T.reshape(arrival.shape) * masks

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
        short = self.walk.transition @ (self._short * (1 - held * self.walk.atom_mass))
        return self.rescale(arrival, self.masks) + short * self.masks, arrival

    def resolution(self, smooth: Array, total: Array, arrival: Array) -> tuple[Array, Array]:
        """What each panel leaves unresolved of each function in the step, and their sizes."""
        smooth, total, arrival = by_panel(smooth[0]), by_panel(total[0]), by_panel(arrival[0])
        before_claims = legendre.unresolved(arrival)
        before_claims[self.edges[1:] <= self.walk.premium[:, None]] = 0.0
        # Listed jumps still reach the density through their projection.
        listed = (1 - self.walk.atom_mass) * legendre.unresolved(total)
        return (
            np.vstack([np.maximum(legendre.unresolved(smooth), listed), before_claims]),
            np.vstack([total[..., 0], np.maximum(np.abs(arrival[..., 0]), np.abs(total[..., 0]))]),
        )


@dataclass(frozen=True, eq=False)
class LastStep:
    """The period that starts at the reader's capital, done without projecting."""

    walk: Walk
    edges: Array
    smooth: Array
    total: Array  # smooth, plus the projected jumps
    jumps: Jumps
    safe: Array  # the capital from which each state cannot be ruined

    def arrivals(self, capital: Array) -> Array:
        """The surplus before claims, with the axes (capital, state)."""
        span = self.walk.spans.steps
        if span:  # the solution is flat between lattice points; a polynomial is best midway
            capital = (self.walk.cell_of(capital) + 0.5) * span
        return capital[:, None] * self.walk.growth + self.walk.premium

    def landings(self, capital: Array) -> Array:
        claims, masses = self.walk.claims.points
        heaviest = claims[np.argsort(-masses, kind="stable")[:8]]
        arrivals = self.arrivals(capital)[..., None]
        return (arrivals - np.append(heaviest, 0.0)).reshape(len(capital), -1)

    def __call__(self, capital: Array) -> Solution:
        value, error = self._evaluate(capital, with_error=True)
        return Solution(value, error, lambda u: self._evaluate(u, with_error=False)[0])

    def _evaluate(self, capital: Array, with_error: bool) -> tuple[Array, Array]:
        walk, continuous = self.walk, self.walk.claims.continuous
        arrivals = self.arrivals(capital)
        value, error = np.empty_like(arrivals), np.empty_like(arrivals)
        for state, y in enumerate(arrivals.T):
            slack = TIE * (np.abs(y) + abs(walk.premium[state]) + walk.scale)
            both = np.tile(walk.claims.tail(y + slack if walk.atom_mass else y), (2, 1))
            if walk.has_density:
                both += operators.convolve_at(continuous, self.edges, self.total[:, state], y)
            value[:, state], error[:, state] = both[0], 2 * np.abs(both[0] - both[1])
            if walk.atom_mass:
                rows = max(2_000_000 // len(walk.claims.points.sizes), 1)
                for first in range(0, len(y), rows):
                    part = slice(first, first + rows)
                    through, missed = self._through_atoms(state, y[part], slack[part], with_error)
                    value[part, state] += through
                    error[part, state] += missed
        exposed = capital[:, None] < self.safe - TIE * walk.scale - TIE * capital[:, None]
        return exposed * (value @ walk.transition.T), exposed * (error @ walk.transition.T)

    def _through_atoms(
        self, state: int, y: Array, slack: Array, with_error: bool
    ) -> tuple[Array, Array]:
        claims, masses = self.walk.claims.points
        left = y[:, None] - claims
        masses = np.where(left >= -slack[:, None], masses, 0.0)
        left = np.maximum(left, 0.0)
        coefficients = by_panel(self.smooth[:, state])

        def mean(x: Array, order: int = 0) -> Array:
            return (masses * legendre.evaluate(self.edges, coefficients[order], x)).sum(axis=1)

        smooth = mean(left)
        value = smooth + (masses * self.jumps.at(left, state, slack[:, None])).sum(axis=1)
        if not with_error:
            return value, np.zeros_like(value)
        # What the panels miss at different atoms is unrelated, so it adds in squares.
        panel = legendre.panel_of(self.edges, left)
        missed = masses * legendre.unresolved(coefficients[0])[panel]
        largest = np.maximum(missed.max(axis=1, keepdims=True), TINY)
        error = 2 * largest[:, 0] * np.linalg.norm(missed / largest, axis=1)
        error += np.abs(smooth - mean(left, 1))
        # On a lattice, the jumps that are not listed line up into a staircase that no panel shows.
        claim_span, step_span = self.walk.spans
        if claim_span:
            low, high = mean(np.maximum(left - claim_span / 2, 0.0)), mean(left + claim_span / 2)
            centred = step_span > 0.99 * claim_span
            error += np.abs(low + high - 2 * smooth) if centred else np.abs(low - high) / 2
            error += min(claim_span / self.walk.scale, 2.0) ** 2 / 4 * np.abs(smooth)
        return value, error
