"""The walk, and what can be said about it without solving anything."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinlib._models.discrete.chains import absorption, closed_classes
from ruinlib._numerics.measures.lattices import TIE, common_span, is_atomic
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes.refinement import doubling_mesh, with_points
from ruinlib._types import Array, Indices

FARTHEST = 1e90  # the end of any mesh, in typical claims


class Spans(NamedTuple):
    """The spacings of two lattices, or 0 for none."""

    claims: float
    steps: float  # of the claims less the premiums


@dataclass(frozen=True, eq=False)
class Walk:
    claims: Measure
    largest: float  # the largest possible claim
    breaks: Array  # where the claims' distribution function is not smooth
    scale: float  # a typical claim
    growth: Array  # one plus the interest rate, in each state
    premium: Array
    transition: Array

    @cached_property
    def classes(self) -> list[tuple[Indices, Array]]:
        return closed_classes(self.transition)

    @cached_property
    def absorption(self) -> Array:
        return absorption(self.transition, self.classes)

    @cached_property
    def atom_mass(self) -> float:
        return float(self.claims.atoms.sum())

    @cached_property
    def has_jumps(self) -> bool:
        """Whether atoms can put jumps into ψ. One at zero does so only with a negative premium."""
        return bool(self.atom_mass and (self.claims.points.sizes.any() or self.premium.min() < 0))

    @cached_property
    def has_density(self) -> bool:
        return bool(self.claims.panel_masses.any())

    @cached_property
    def spans(self) -> Spans:
        """The spacing of the lattices that the claims and the steps lie on, or 0 for none.

        Interest soon moves the walk off any lattice, so only classes without it count.
        """
        if not is_atomic(self.claims):
            return Spans(0.0, 0.0)
        if not any((self.growth[members] == 1).all() for members, _ in self.classes):
            return Spans(0.0, 0.0)
        points = self.claims.points.sizes
        claims = common_span(points - points[0])
        steps = common_span(np.append(points - points[0], self.premium - points[0]))
        return Spans(claims or steps, steps if (self.growth == 1).all() else 0.0)

    def cell_of(self, capital: Array) -> Array:
        """The lattice cell that each capital lies in."""
        return np.floor(capital / self.spans.steps * (1 + TIE) + TIE)

    def safe_capital(self, horizon: int | None) -> Array:
        """For each state, a capital that survives the worst claims in the worst states."""
        if self.largest == np.inf:
            return np.full(len(self.growth), np.inf)
        need = np.zeros(len(self.growth))
        for _ in range(horizon or 2000):
            with np.errstate(over="ignore"):
                each = (need + self.largest - self.premium) / self.growth
            before, need = need, np.where(self.transition > 0, each, 0.0).max(axis=1).clip(0)
            if (need <= before * (1 + 1e-15)).all():
                return need
        if horizon:
            return need
        with np.errstate(divide="ignore"):  # the capital whose interest alone covers every loss
            shortfall = (self.largest - self.premium.min()) / (self.growth.min() - 1)
        return np.where(need <= before * (1 + 1e-15), need, shortfall)

    def kinks(self) -> list[Array]:
        """Where the solution may not be smooth, by the number of periods it takes to get there."""
        generations: list[Array] = []
        points = np.zeros(1)
        while self.has_density and 0 < len(points) * len(self.breaks) * len(self.growth) < 50_000:
            arrivals = np.unique(points[:, None] + self.breaks)
            points = np.unique((arrivals[:, None] - self.premium) / self.growth)
            points = points[points > TIE * self.scale]
            generations.append(np.union1d(arrivals[arrivals > 0], points))
            if len(generations) == 12:
                break
        return generations

    def negligible_beyond(self, capital: float) -> float:
        """A surplus from which one claim ruins far less often than from the given capital."""
        start = capital * self.growth.max() + np.abs(self.premium).max() + self.scale
        ladder = start * 4.0 ** np.arange(max(np.log(FARTHEST * self.scale / start) / np.log(4), 1))
        tail = self.claims.tail(ladder)
        small = np.flatnonzero(tail <= 1e-12 * tail[0])
        return float(max(64 * ladder[small[0] if len(small) else -1], 1e8 * self.scale))

    def first_mesh(self, capital: float, end: float) -> Array:
        near = min(end, 4 * (capital + np.abs(self.premium).max() + self.scale))
        edges = doubling_mesh(self.scale / 2, near)
        if edges[-1] < end:
            ratio = max(4.0, 2 * self.growth.max(), (end / near) ** (1 / 150))
            edges = np.union1d(edges, doubling_mesh(edges[-1], end, ratio))
        for generation in self.kinks()[:2]:
            if len(generation) <= 24:
                edges = with_points(edges, generation)
        return edges
