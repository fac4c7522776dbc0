"""The solution of the equation at one spacing."""

from dataclasses import dataclass

import numpy as np

from ruinlib._numerics.floats import TINY
from ruinlib._numerics.meshes import legendre
from ruinlib._strategies.dynamic.costs import cost_in_row
from ruinlib._strategies.dynamic.state import Record
from ruinlib._types import Array


@dataclass(frozen=True, eq=False)
class Level:
    """A finished `Curve`."""

    nodes: Array
    rows: Record  # one for each interval, as seen from the last node
    slopes: Array
    controls: Array
    premiums: Array
    tops: Array  # the controls at which nothing is ceded
    net_cost_at_zero: float
    remainder: float  # g(∞) − g at the last node
    remainder_error: float
    total: float  # g(∞)
    counts: list[int]  # of cells in each octave
    work: float  # the boxes and rows that were visited
    table_rows: int  # of a reader's treaty
    merging_error: float = 0.0  # relative, from merging atoms; no coarser level shows it

    def ruin(self, u: Array) -> Array:
        inside = np.minimum(u, self.nodes[-1])
        i = legendre.panel_of(self.nodes, inside)
        rise = cost_in_row(self.rows[i], self.nodes[i + 1] - inside)  # of g, up to the last node
        return np.where(u > inside, 0.0, np.minimum((rise + self.remainder) / self.total, 1.0))

    def depth(self, u: float) -> float:
        """−log of the slope of ψ, in typical claims."""
        return float(np.log(self.total) - np.interp(u, self.nodes, np.log(self.slopes)))

    def risk_tolerance(self, u: Array, variance: float, reward: float) -> Array:
        """−v / v′, of which the amount in the stock is a multiple."""
        at_zero = tolerance_for(self.net_cost_at_zero, variance, reward)
        falls = np.maximum(-np.diff(np.log(self.slopes)), TINY)
        tolerances = np.append(at_zero, np.diff(self.nodes) / falls)
        # These middles, and interpolating the square, are exact for a square root.
        middles = (np.sqrt(self.nodes[1:]) + np.sqrt(self.nodes[:-1])) ** 2 / 4
        return np.sqrt(np.interp(u, np.append(0, middles), tolerances**2))


def tolerance_for(net_cost: float, variance: float, reward: float) -> float:
    """1 / ρ, from the equation w = reward / ρ − variance ρ / 2."""
    return (net_cost + np.sqrt(net_cost**2 + 2 * variance * reward)) / (2 * reward)
