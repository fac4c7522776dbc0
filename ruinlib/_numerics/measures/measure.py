"""A measure on [0, ∞) as atoms plus a piecewise polynomial density.

Every claim law reaches the solvers in this form, so they never call SciPy's distributions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.floats import HUGE, MAX_EXPONENT
from ruinlib._numerics.measures import moments
from ruinlib._numerics.meshes import legendre
from ruinlib._types import Array

SHORTEST_TREE = 4096  # panels; a shorter tree would save nothing
PANEL_GROWTH = 8  # factors of e: so much of an exponential can 16 Gauss nodes integrate
TILT_MARGIN = 4  # and panels so many times as narrow let a polynomial stand for it
MAX_PIECES = 512  # into which one panel is cut
UNDERFLOWED = -750  # an exponent whose exponential is zero
NEGLIGIBLE = 50  # factors of e below the largest term of a sum
UNSEEN = 45  # the same, below the sum so far
LOOK_EVERY = 64  # terms, after which that threshold is raised


class Atoms(NamedTuple):
    sizes: Array  # increasing
    masses: Array


@dataclass(frozen=True, eq=False)
class Measure:
    edges: Array  # n + 1 increasing points, from 0
    atoms: Array  # the mass at each panel's left edge
    density: Array  # n rows of Legendre coefficients; no columns if there are only atoms
    beyond: float = 0.0  # the mass past the last edge
    beyond_excess: float = 0.0  # the integral of the tail past the last edge

    @classmethod
    def from_atoms(cls, points: Array, masses: Array) -> "Measure":
        points, index = np.unique(np.append(points, 0.0), return_inverse=True)
        masses = np.bincount(index, np.append(masses, 0.0)).astype(float)
        edges = np.append(points, 2 * points[-1] or 1.0)
        return cls(edges, masses, np.zeros((len(points), 0)))

    @classmethod
    def sum(cls, parts: Sequence["Measure"]) -> "Measure":
        if len(parts) > 4:  # by halves, each part is cut at the others' edges only a few times
            return cls.sum([cls.sum(parts[::2]), cls.sum(parts[1::2])])
        edges = np.unique(np.concatenate([part.edges for part in parts]))
        atoms = np.zeros(len(edges) - 1)
        density = np.zeros((len(atoms), max(part.density.shape[1] for part in parts)))
        for part in parts:
            cut = part.cut_at(edges[edges < part.edges[-1]])
            atoms[: len(cut.atoms)] += cut.atoms
            density[: len(cut.atoms), : cut.density.shape[1]] += cut.density
        beyond = sum(part.beyond for part in parts)
        excess = sum(part.beyond_excess for part in parts)
        return cls(edges, atoms, density, beyond, excess)

    def times(self, factor: float) -> "Measure":
        return Measure(
            self.edges,
            factor * self.atoms,
            factor * self.density,
            factor * self.beyond,
            factor * self.beyond_excess,
        )

    def tilted(self, r: float) -> tuple["Measure", float]:
        """The law with the density exp(rx) / M against this one, and log M; r is positive."""
        fine = self._cut_for(TILT_MARGIN * r)
        x, weights = fine.quadrature()
        log_total = float(special.logsumexp(r * x + np.log(weights)))

        def factor(x: Array) -> Array:
            return np.exp(np.minimum(r * x - log_total, MAX_EXPONENT))

        density = fine.density
        if density.shape[1]:
            values = legendre.at_nodes(density)
            values *= factor(legendre.nodes_between(fine.edges[:-1], fine.edges[1:]))
            density = values @ legendre.TO_COEFFICIENTS
        return Measure(fine.edges, fine.atoms * factor(fine.edges[:-1]), density), log_total

    def cut_at(self, points: Array) -> "Measure":
        """The same measure with more edges."""
        edges = np.union1d(self.edges, points[(points > 0) & (points < self.edges[-1])])
        old = legendre.panel_of(self.edges, edges[:-1])
        same_left = edges[:-1] == self.edges[old]
        density = self.density[old]
        if columns := density.shape[1]:
            split = np.flatnonzero(~same_left | (edges[1:] != self.edges[old + 1]))
            split = split[density[split].any(axis=1)]
            left = self.edges[old[split]]
            width = np.diff(self.edges)[old[split]]
            # Local coordinates: the nodes of a very thin panel would round to its neighbour.
            t = legendre.nodes_between(
                (edges[split] - left) / width, (edges[split + 1] - left) / width
            )
            values = legendre.each_series(np.ascontiguousarray(density[split]), 2 * t - 1)
            density[split] = values @ legendre.TO_COEFFICIENTS[:, :columns]
        atoms = np.where(same_left, self.atoms[old], 0.0)
        return replace(self, edges=edges, atoms=atoms, density=density)

    def below(self, point: float) -> "Measure":
        """The part strictly below a point."""
        cut = self.first_panels(np.searchsorted(self.edges, point)).cut_at(np.array([point]))
        return cut.first_panels(np.searchsorted(cut.edges, point))

    def first_panels(self, count: int | np.integer) -> "Measure":
        return Measure(self.edges[: count + 1], self.atoms[:count], self.density[:count])

    def above(self, point: float) -> "Measure":
        """The part strictly above a point."""
        cut = self.cut_at(np.array([point]))
        atoms = cut.edges[:-1] > point
        panels = cut.edges[:-1] >= point
        return replace(cut, atoms=cut.atoms * atoms, density=cut.density * panels[:, None])

    @cached_property
    def panel_masses(self) -> Array:
        """The mass of the density on each panel."""
        return self.density[:, :1].sum(axis=1) * np.diff(self.edges)

    @cached_property
    def mass(self) -> float:
        return float(self.atoms.sum() + self.panel_masses.sum() + self.beyond)

    @cached_property
    def integrated(self) -> "Measure":
        """The measure whose density is the tail of this one."""
        density = legendre.integral_to_right(self.edges, self.density)
        later = np.append((self.atoms + self.panel_masses)[1:], self.beyond)
        density[:, 0] += np.cumsum(later[::-1])[::-1]
        return Measure(self.edges, np.zeros_like(self.atoms), density, self.beyond_excess, np.inf)

    def tail(self, x: Array) -> Array:
        """The mass strictly above x."""
        inside = np.maximum(legendre.evaluate(self.edges, self.integrated.density, x), 0.0)
        return np.where(x < 0, self.mass, np.where(x >= self.edges[-1], self.beyond, inside))

    @cached_property
    def edge_tails(self) -> Array:
        return self.tail(self.edges)

    def edge_with_tail(self, tail: float) -> float:
        """The first edge that has at most this mass above it."""
        return float(self.edges[np.argmax(self.edge_tails <= tail)])

    @cached_property
    def atomic(self) -> "Measure":
        return Measure.from_atoms(*self.points)

    @cached_property
    def continuous(self) -> "Measure":
        return replace(self, atoms=np.zeros_like(self.atoms))

    @cached_property
    def points(self) -> Atoms:
        """The positions and masses of the atoms."""
        present = self.atoms > 0
        return Atoms(self.edges[:-1][present], self.atoms[present])

    def tree(self, reach: float) -> moments.Tree:
        """For the moments below a point. Of a million atoms, most questions meet only a few."""
        count = SHORTEST_TREE
        while count < len(self.atoms) and self.edges[count] < reach:
            count *= moments.FAN
        if count not in self._trees:
            part = self.first_panels(count)
            density = np.ascontiguousarray(part.density)
            self._trees[count] = moments.build_tree(part.edges, part.atoms, density)
        return self._trees[count]

    @cached_property
    def _trees(self) -> dict[int, moments.Tree]:
        return {}

    def _cut_for(self, rate: float) -> "Measure":
        """With panels on which a polynomial can follow exp(rate x)."""
        pieces = np.where(
            self.panel_masses > 0, np.ceil(abs(rate) * np.diff(self.edges) / PANEL_GROWTH), 1
        )
        pieces[rate * self.edges[:-1] < UNDERFLOWED] = 1
        cuts = [
            np.linspace(self.edges[i], self.edges[i + 1], int(min(pieces[i], MAX_PIECES)) + 1)
            for i in np.flatnonzero(pieces > 1)
        ]
        return self.cut_at(np.concatenate(cuts)) if cuts else self

    def quadrature(self, rate: float = 0.0) -> tuple[Array, Array]:
        """Points and weights that integrate exp(rate x) times a smooth function."""
        if not self.density.shape[1]:
            return self.points
        fine = self._cut_for(rate)
        filled = fine.panel_masses > 0
        left = fine.edges[:-1][filled]
        right = fine.edges[1:][filled]
        heights = legendre.at_nodes(fine.density[filled])
        weights = heights * legendre.WEIGHTS * (right - left)[:, None] / 2
        x = np.append(legendre.nodes_between(left, right), self.points.sizes)
        weights = np.append(weights, self.points.masses)
        return x[weights > 0], weights[weights > 0]


@kernel(fastmath=True)
def log_moment(x: Array, weights: Array, log_weights: Array, r: float) -> tuple[float, float]:
    """log Σ weight exp(rx) for weights that sum to 1, and the last term's log over the largest.

    The weights come with their logarithms, since those of the far tail underflow.
    """
    top = -HUGE
    total = 0.0
    for i in range(len(x)):
        top = max(top, r * x[i] + log_weights[i])
    last = r * x[-1] + log_weights[-1] - top

    # Add the terms relative to the largest, lest they overflow or all underflow.
    if r < 0 or top > 0:
        for i in range(len(x)):
            term = r * x[i] + log_weights[i] - top
            if term > -NEGLIGIBLE:
                total += np.exp(term)
        return top + np.log(total), last

    # The sum may be near 1. Add up weight × (exp(rx) − 1), from which nothing cancels.
    least = -HUGE
    for i in range(len(x)):
        term = r * x[i] + log_weights[i]
        if term > least:
            if r * x[i] < 1:
                total += weights[i] * np.expm1(r * x[i])
            else:
                total += np.exp(term) - weights[i]
            if i % LOOK_EVERY == 0 and total > 0:
                least = np.log(total) - UNSEEN
    return np.log1p(total), last
