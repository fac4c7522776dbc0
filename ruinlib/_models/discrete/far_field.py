"""The boundary condition of ultimate ruin: the panels whose values are given, not solved for."""

from collections.abc import Callable

import numpy as np

from ruinlib._models.discrete.step import by_panel
from ruinlib._models.discrete.walk import END_MARGIN, FAR_RATIO, Walk
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._numerics.renewal import geometric_tail
from ruinlib._types import Array, Mask

# Without interest one period moves a surplus of this many claims by eight digits only. Beyond it
# the walk is taken for the continuous-time model, which is as close.
CONTINUOUS_LIMIT = 3e7
# That model's ψ is zero there, unless one claim can be this share of the limit,
LARGE_CLAIM = 1e-2
THIN_MARGIN = 1e-4  # or the expected gain for a period is less than this, in typical claims
CURVE_SHARE = 0.1  # of the tolerance, for that model's ψ
NO_CHANCE = 1e-15  # a probability of absorption below this is the rounding of a zero
ROUNDING = 2e-14  # relative, for each period

Curve = Callable[[Array], Array]


class FarField:
    """ψ far from zero: 0 with interest, 1 without a net profit, and else the continuous model's."""

    def __init__(self, walk: Walk, edges: Array, rtol: float) -> None:
        self.walk = walk
        self.limit = edges[np.searchsorted(edges, CONTINUOUS_LIMIT * walk.scale)]
        unprofitable = walk.drifts <= 0
        self.certain = walk.absorption @ ~unprofitable < NO_CHANCE  # of ruin, by state
        self.starts = np.full(walk.states, edges[-2])  # of the given values, by state
        self.curves: list[Curve] = []  # by closed class
        for (members, _), drift in zip(walk.classes, walk.drifts, strict=True):
            if np.isnan(drift):
                self.curves.append(np.zeros_like)
            elif drift <= 0:
                self.starts[members] = 0.0
                self.curves.append(np.ones_like)
            else:
                self.starts[members] = min(self.limit, edges[-2])
                self.curves.append(self._continuous_model(drift, edges, rtol))

    @property
    def _has_large_claims(self) -> bool:
        return bool(self.walk.claims.tail(LARGE_CLAIM * self.limit) > 0)

    def _continuous_model(self, drift: float, edges: Array, rtol: float) -> Curve:
        """ψ for one Poisson claim in a unit of time, with the same expected gain."""
        walk = self.walk
        if not self._has_large_claims and drift >= THIN_MARGIN * walk.scale:
            return np.zeros_like
        integrated = walk.claims.integrated
        ladder_heights = integrated.times(1 / (drift + integrated.mass))
        points = np.append(edges[edges >= self.limit], edges[-1] / 2)
        return geometric_tail(ladder_heights, points, CURVE_SHARE * rtol, walk.scale).curve

    def values(self, edges: Array) -> Array:
        """Coefficients by state, on the given panels and on those where `error` compares them."""
        rows = [self._project(curve, edges) for curve in self.curves]
        return self.walk.absorption @ np.array(rows)

    def _project(self, curve: Curve, edges: Array) -> Array:
        coefficients = np.zeros((len(edges) - 1, ORDER))
        if curve is np.ones_like:
            coefficients[:, 0] = 1.0
        else:
            first = np.searchsorted(edges, min(self.limit, edges[-1] / (END_MARGIN * FAR_RATIO)))
            coefficients[first:] = legendre.project(
                lambda x: curve(x.ravel()).reshape(x.shape), edges[first:]
            )
        return coefficients.ravel()

    def near_values(self, x: Array) -> Array:
        """Rough values, by point and state, for a walk that has to be cut off much sooner."""
        if self.walk.largest < np.inf or not self._has_large_claims:
            return np.zeros((len(x), self.walk.states))
        return np.column_stack([curve(x) for curve in self.curves]) @ self.walk.absorption.T

    def free(self, edges: Array) -> Mask:
        """The coefficients that are solved for, by state."""
        return np.repeat(edges[:-1] < self.starts[:, None], ORDER, axis=1)

    def error(self, edges: Array, means: Array, given: Array) -> float:
        """What the given values may add to any value, from their misfit some way before the end."""
        panel = int(legendre.panel_of(edges, edges[-1] / END_MARGIN))
        misfit = np.abs(means - by_panel(given)[..., 0])[:, panel].max()
        # If the tail falls slowly from there to the end, the misfit shows only part of the error.
        tail_there, tail_at_end = self.walk.claims.tail(edges[[panel, -2]]) + UNDERFLOW
        ratio = tail_there / tail_at_end
        if 1 < ratio < 2:
            return float(misfit / (ratio - 1))
        return float(misfit)

    def rounding(self, edges: Array, means: Array, capital: Array) -> Array:
        """Rounding errors add up over the periods that the surplus takes to drift past a level."""
        walk = self.walk
        least_drift = np.min(walk.drifts[walk.drifts > 0], initial=np.inf)
        least_interest = np.inf
        for (members, shares), drift in zip(walk.classes, walk.drifts, strict=True):
            if np.isnan(drift):
                least_interest = min(least_interest, float(shares @ (walk.growth[members] - 1)))
        periods = np.minimum(edges[1:], self.limit) / least_drift + 1 / least_interest
        errors = ROUNDING * periods * np.abs(means[self.starts > 0]).max(axis=0, initial=0.0)
        # Levels above the capital matter as much as they are ruinous.
        from_above = np.maximum.accumulate(errors[::-1])[::-1]
        return from_above[legendre.panel_of(edges, capital)]
