"""The walk, and what can be said about it without solving anything."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinlib._models import answers
from ruinlib._models.discrete.chains import ClosedClass, absorption, closed_classes
from ruinlib._numerics.measures.lattices import TIE, common_span, is_atomic
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes.refinement import doubling_mesh, with_points
from ruinlib._types import Array

# The search for a capital that survives the worst case
WORST_CASE_PERIODS = 2000  # after so many, a cruder bound serves for ever
WORST_CASE_ROUNDING = 1e-15  # relative; a period that adds no more than this has added nothing

# The kinks multiply with each period, and each period smooths them by one more derivative.
KINK_GENERATIONS = 12
MAX_KINKS = 50_000  # in one generation
FIRST_MESH_GENERATIONS = 2  # these are edges from the start,
FIRST_MESH_KINKS = 24  # if they have at most so many kinks

# The far part of a mesh, where only a rare large claim brings the surplus back
FARTHEST = 1e90  # the end of any mesh, in typical claims
LEAST_REACH = 1e8  # in typical claims; a thin margin lets a walk come back from far away
NEGLIGIBLE_TAIL = 1e-12  # relative to the tail at the capital: the tightest tolerance
END_MARGIN = 64  # the end of a mesh spoils the values near it, so it lies this factor further out
FAR_RATIO = 4.0  # of each edge to the one before, at least
FAR_PANELS = 150  # at most


class Spans(NamedTuple):
    """The spacings of two lattices, or 0 for none."""

    claims: float
    steps: float  # of the claims less the premiums


def difference(first: Array | float, second: Array | float) -> Array:
    """The first amount less the second, and exactly zero if they are equal but for rounding."""
    gap = np.subtract(first, second)
    return np.where(np.abs(gap) <= TIE * np.abs(second), 0.0, gap)


@dataclass(frozen=True, eq=False)
class Walk:
    claims: Measure
    largest: float  # the largest possible claim
    breaks: Array  # where the claims' distribution function is not smooth
    scale: float  # a typical claim
    growth: Array  # one plus the interest rate, in each state
    premium: Array
    transition: Array

    @property
    def states(self) -> int:
        return len(self.growth)

    @cached_property
    def classes(self) -> list[ClosedClass]:
        return closed_classes(self.transition)

    @cached_property
    def absorption(self) -> Array:
        return absorption(self.transition, self.classes)

    @cached_property
    def drifts(self) -> Array:
        """The expected gain for a period in each closed class; NaN in one that earns interest."""
        drifts = np.full(len(self.classes), np.nan)
        for k, (members, shares) in enumerate(self.classes):
            if (self.growth[members] == 1).all():
                premium = float(shares @ self.premium[members])
                drifts[k] = answers.margin(premium, self.claims.integrated.mass)
        return drifts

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
        if not is_atomic(self.claims) or np.isnan(self.drifts).all():
            return Spans(0.0, 0.0)
        sizes = self.claims.points.sizes
        claim_span = common_span(difference(sizes, sizes[0]))
        step_span = common_span(difference(np.append(sizes, self.premium), sizes[0]))
        return Spans(claim_span or step_span, step_span if (self.growth == 1).all() else 0.0)

    def cell_of(self, capital: Array) -> Array:
        """The lattice cell that each capital lies in."""
        return np.floor(capital / self.spans.steps * (1 + TIE) + TIE)

    @cached_property
    def worst_losses(self) -> Array:
        """The largest claim less the premium, in each state."""
        return difference(self.largest, self.premium)

    def safe_capital(self, horizon: int | None) -> Array:
        """For each state, a capital that survives the worst claims in the worst states."""
        if self.largest == np.inf:
            return np.full(self.states, np.inf)
        need = np.zeros(self.states)
        for _ in range(horizon or WORST_CASE_PERIODS):
            before = need
            with np.errstate(over="ignore"):
                on_arrival = difference(before, -self.worst_losses) / self.growth
            need = np.where(self.transition > 0, on_arrival, 0.0).max(axis=1).clip(0)
            converged = need <= before + WORST_CASE_ROUNDING * (before + self.largest)
            if converged.all():
                return need
        if horizon:
            return need
        with np.errstate(divide="ignore"):  # the capital whose interest alone covers every loss
            perpetuity = self.worst_losses.max() / (self.growth.min() - 1)
        return np.where(converged, need, perpetuity)

    def kinks(self) -> list[Array]:
        """Where the solution may not be smooth, by the number of periods it takes to get there."""
        if not self.has_density:
            return []
        generations: list[Array] = []
        points = np.zeros(1)
        for _ in range(KINK_GENERATIONS):
            if not 0 < len(points) * len(self.breaks) * self.states < MAX_KINKS:
                break
            arrivals = np.unique(points[:, None] + self.breaks)
            points = np.unique((arrivals[:, None] - self.premium) / self.growth)
            points = points[points > TIE * self.scale]
            generations.append(np.union1d(arrivals[arrivals > 0], points))
        return generations

    def negligible_beyond(self, capital: float) -> float:
        """A surplus from which one claim ruins far less often than from the given capital."""
        start = capital * self.growth.max() + np.abs(self.premium).max() + self.scale
        count = max(np.log(FARTHEST * self.scale / start) / np.log(FAR_RATIO), 1)
        levels = start * FAR_RATIO ** np.arange(count)
        tail = self.claims.tail(levels)
        negligible = tail <= NEGLIGIBLE_TAIL * tail[0]
        level = levels[negligible][0] if negligible.any() else levels[-1]
        return float(max(END_MARGIN * level, LEAST_REACH * self.scale))

    def first_mesh(self, capital: float, end: float) -> Array:
        """Panels that double in width until well past the capital, and then widen faster."""
        near = min(end, FAR_RATIO * (capital + np.abs(self.premium).max() + self.scale))
        edges = doubling_mesh(self.scale / 2, near)
        if edges[-1] < end:
            # One period's interest must not carry the surplus over a whole panel.
            ratio = max(FAR_RATIO, 2 * self.growth.max(), (end / near) ** (1 / FAR_PANELS))
            edges = np.union1d(edges, doubling_mesh(edges[-1], end, ratio))
        for generation in self.kinks()[:FIRST_MESH_GENERATIONS]:
            if len(generation) <= FIRST_MESH_KINKS:
                edges = with_points(edges, generation)
        return edges
