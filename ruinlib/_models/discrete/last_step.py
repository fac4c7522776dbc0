"""The period that starts at the reader's capital, done without projecting on the mesh."""

from dataclasses import dataclass

import numpy as np

from ruinlib._models.discrete.jumps import Jumps
from ruinlib._models.discrete.step import by_panel
from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.meshes import legendre, operators
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

SAFETY = 2  # an error is taken as so many times its estimate
HEAVY_ATOMS = 8  # the mesh is refined where so many of the heaviest atoms take the surplus
MAX_PAIRS = 2_000_000  # of a capital and an atom, held in memory at one time
SAME_SPAN = 0.99  # the steps' span divides the claims', so one this close to it is equal to it


@dataclass(frozen=True, eq=False)
class LastStep:
    walk: Walk
    edges: Array
    smooth: Array
    total: Array  # smooth, plus the projected jumps
    jumps: Jumps
    safe: Array  # the capital from which each state cannot be ruined

    def __call__(self, capital: Array) -> Solution:
        value, error = self._evaluate(capital, with_error=True)
        return Solution(value, error, lambda u: self._evaluate(u, with_error=False)[0])

    def arrivals(self, capital: Array) -> Array:
        """The surplus before claims, with the axes (capital, state)."""
        span = self.walk.spans.steps
        if span:  # the solution is flat between lattice points; a polynomial is best midway
            capital = (self.walk.cell_of(capital) + 0.5) * span
        return capital[:, None] * self.walk.growth + self.walk.premium

    def read_at(self, capital: Array) -> Array:
        """For each capital, the places where the mesh counts most: after no claim, or an atom."""
        claims, masses = self.walk.claims.points
        heaviest = claims[np.argsort(-masses, kind="stable")[:HEAVY_ATOMS]]
        arrivals = self.arrivals(capital)[..., None]
        return (arrivals - np.append(heaviest, 0.0)).reshape(len(capital), -1)

    def _evaluate(self, capital: Array, with_error: bool) -> tuple[Array, Array]:
        walk = self.walk
        arrivals = self.arrivals(capital)
        value = np.empty_like(arrivals)
        error = np.empty_like(arrivals)
        for state, surplus in enumerate(arrivals.T):
            value[:, state], error[:, state] = self._in_state(state, surplus, with_error)
        exposed = capital[:, None] < self.safe - TIE * walk.scale - TIE * capital[:, None]
        return exposed * (value @ walk.transition.T), exposed * (error @ walk.transition.T)

    def _in_state(self, state: int, surplus: Array, with_error: bool) -> tuple[Array, Array]:
        """Values and errors, from the surplus before the claims of a period in this state."""
        walk = self.walk
        slack = TIE * (np.abs(surplus) + abs(walk.premium[state]) + walk.scale)

        # Ruin at once. An atom that equals the surplus but for rounding does not ruin.
        value = walk.claims.tail(surplus + slack if walk.atom_mass else surplus)
        error = np.zeros_like(value)

        # Ruin later, after a claim from the density
        if walk.has_density:
            value, check = value + operators.convolve_at(
                walk.claims.continuous, self.edges, self.total[:, state], surplus
            )
            error = SAFETY * np.abs(value - check)

        # Ruin later, after an atom
        if walk.atom_mass:
            rows = max(MAX_PAIRS // len(walk.claims.points.sizes), 1)
            for first in range(0, len(surplus), rows):
                part = slice(first, first + rows)
                later, missed = self._after_atoms(state, surplus[part], slack[part], with_error)
                value[part] += later
                error[part] += missed
        return value, error

    def _after_atoms(
        self, state: int, surplus: Array, slack: Array, with_error: bool
    ) -> tuple[Array, Array]:
        claims, masses = self.walk.claims.points
        left = surplus[:, None] - claims
        masses = np.where(left >= -slack[:, None], masses, 0.0)
        left = np.maximum(left, 0.0)
        full, check = by_panel(self.smooth[:, state])

        def mean(coefficients: Array, x: Array) -> Array:
            return (masses * legendre.evaluate(self.edges, coefficients, x)).sum(axis=1)

        smooth = mean(full, left)
        value = smooth + (masses * self.jumps.at(left, state, slack[:, None])).sum(axis=1)
        if not with_error:
            return value, np.zeros_like(value)

        # What the panels miss at different atoms is unrelated, so it adds in squares.
        missed = masses * legendre.unresolved(full)[legendre.panel_of(self.edges, left)]
        largest = np.maximum(missed.max(axis=1, keepdims=True), TINY)
        error = SAFETY * largest[:, 0] * np.linalg.norm(missed / largest, axis=1)
        error += np.abs(smooth - mean(check, left))

        # On a lattice, the jumps that are not listed line up into a staircase that no panel shows.
        claim_span, step_span = self.walk.spans
        if claim_span:
            below = mean(full, np.maximum(left - claim_span / 2, 0.0))
            above = mean(full, left + claim_span / 2)
            if step_span > SAME_SPAN * claim_span:  # then it is read in the middle of a stair
                error += np.abs(below + above - 2 * smooth)
            else:
                error += np.abs(below - above) / 2
            error += min(claim_span / (2 * self.walk.scale), 1.0) ** 2 * np.abs(smooth)
        return value, error
