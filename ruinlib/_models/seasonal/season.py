"""The rates of a surplus whose premium, claims and diffusion repeat with a period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.cycles import Cycle
from ruinlib._models.seasonal.roughness import Roughness, roughness_of
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes import legendre
from ruinlib._types import Array, Indices

NO_PREMIUM = 1e-9  # a premium below this share of its usual size is the fit's rounding of zero

NODES = legendre.HALF_NODES
_LAGRANGE = np.linalg.inv(legvander(NODES, len(NODES) - 1))  # a column for each node's polynomial


@dataclass(frozen=True, eq=False)
class LawSchedule:
    """Which laws hold when. A panel has one law, or one at each Gauss node to interpolate."""

    edges: Array
    members: Indices  # a row for each panel, a column for each node

    def shares(self, time: Array) -> tuple[Indices, Array]:
        """For each time within the period, some laws and their weights; a few may be negative."""
        panel = legendre.panel_of(self.edges, time)
        t = 2 * (time - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        return self.members[panel], legvander(t, len(NODES) - 1) @ _LAGRANGE

    def blend(self, values: Array, time: Array) -> Array:
        """A quantity that is linear in the law, from its value for each law."""
        members, shares = self.shares(time)
        chosen = values[members]
        return chosen[:, 0] + (shares * (chosen - chosen[:, :1])).sum(axis=1)

    @property
    def smooth_parts(self) -> bool:
        """Whether the law changes anywhere but at its jumps."""
        return bool(np.ptp(self.members, axis=1).any())

    @property
    def jumps(self) -> Array:
        """The times within the period at which the law may jump."""
        steady = np.ptp(self.members, axis=1) == 0
        return self.edges[1:-1][steady[:-1] | steady[1:]]


@dataclass(frozen=True, eq=False)
class Season:
    claims: list[Measure]
    schedule: LawSchedule
    intensity: Cycle
    drift: Cycle
    variance: Cycle

    @property
    def period(self) -> float:
        return self.intensity.period

    @property
    def rates(self) -> tuple[Cycle, Cycle, Cycle]:
        return self.intensity, self.drift, self.variance

    @property
    def parts(self) -> tuple[LawSchedule, Cycle, Cycle, Cycle]:
        return self.schedule, *self.rates

    @cached_property
    def edges(self) -> Array:
        return cycles.merged(*(part.edges for part in self.parts))

    @cached_property
    def jumps(self) -> Array:
        return cycles.merged(self.edges[[0, -1]], *(part.jumps for part in self.parts))[1:-1]

    @cached_property
    def nodes(self) -> Array:
        """Times that sample every panel of every rate."""
        return cycles.nodes_and_weights(self.edges)[0]

    @cached_property
    def roughness(self) -> Roughness:
        return roughness_of(self.claims)

    def moments(self, steps: Array) -> tuple[Array, Array]:
        """The mean over each step of every law's intensity, the drift and the variance.

        The second array is the same with a weight that runs from −1 to 1 over the step. Both have
        the axes (step, rate).
        """
        time, weights = cycles.nodes_and_weights(np.union1d(steps, self.edges))
        step = legendre.panel_of(steps, time)
        lengths = np.diff(steps)
        members, shares = self.schedule.shares(time)
        laws = len(self.claims)
        columns = np.column_stack([members, np.broadcast_to([laws, laws + 1], (len(time), 2))])
        rates = np.column_stack(
            [self.intensity(time)[:, None] * shares, self.drift(time), self.variance(time)]
        )

        def mean(factor: Array | float) -> Array:
            result = np.zeros((len(lengths), laws + 2))
            terms = rates * (factor * weights / lengths[step])[:, None]
            np.add.at(result, (step[:, None], columns), terms)
            return result

        return mean(1.0), mean(2 * (time - steps[step]) / lengths[step] - 1)

    def claims_by(self, time: Array) -> Array:
        """The expected number of claims from 0 to each time, with a last axis for their law.

        The law must change only by jumps.
        """
        at_edges = self.intensity.integral(self.schedule.edges)
        in_force = np.eye(len(self.claims))[self.schedule.members[:, 0]]
        by_edge = np.cumsum(np.diff(at_edges)[:, None] * in_force, axis=0)
        periods, within = np.divmod(time, self.period)
        panel = legendre.panel_of(self.schedule.edges, within)
        to_come = at_edges[panel + 1] - self.intensity.integral(within)
        by_now = by_edge[panel] - to_come[..., None] * in_force[panel]
        return periods[..., None] * by_edge[-1] + by_now

    def rate(self, per_claim: Array, per_drift: float, per_variance: float) -> Cycle:
        """λ times a quantity of the law in force, plus multiples of the drift and the variance."""

        def function(time: Array) -> Array:
            claims = self.intensity(time) * self.schedule.blend(per_claim, time)
            return claims + per_drift * self.drift(time) + per_variance * self.variance(time)

        return Cycle.fit(function, self.edges, rtol=cycles.DERIVED_RTOL)
