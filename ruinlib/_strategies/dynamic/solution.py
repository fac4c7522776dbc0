"""One solution of the equation at a given spacing: its mesh, its end, and reading it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlib._numerics.floats import TINY, UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._strategies.dynamic.march import LEAST_SLOPE, march
from ruinlib._strategies.dynamic.state import NOW, ROW, Curve, Record, Risks, scratch
from ruinlib._strategies.kinds import NONE, SHARE
from ruinlib._types import Array

MAX_NODES = 20_000  # `Curve.guide` holds their indices in 16 bits
BUCKETS = 32  # in an octave at a spacing of 1, which makes some 20 in a cell
FARTHEST = 1e7  # times the reach
IDLE = 1e3  # times the reach: a treaty that is not bought by then is taken never to be
REGULAR = 16  # typical claims: from here on, a tail of atoms leaves the slope nearly smooth


@dataclass(frozen=True, eq=False)
class Level:
    """A finished `Curve`: the solution at one spacing."""

    nodes: Array
    rows: Record  # one for each interval
    slopes: Array
    controls: Array
    premiums: Array
    first_shortfall: float
    beyond: float  # g(∞) − g at the last node
    uncertainty: float  # in that
    total: float  # g(∞)
    counts: list[int]  # of cells in each octave
    work: float
    choices: int  # the rows of a reader's treaty
    unseen: float = 0.0  # the relative error from merging atoms, which no coarser level shows

    def ruin(self, u: Array) -> Array:
        inside = np.minimum(u, self.nodes[-1])
        i = legendre.panel_of(self.nodes, inside)
        row, s = self.rows[i], self.nodes[i + 1] - inside
        rise = row["cost"] + s * (2 * row["a2"] + s * (3 * row["a3"] + s * 4 * row["a4"]))
        return np.where(u > inside, 0.0, np.minimum((rise + self.beyond) / self.total, 1.0))

    def depth(self, u: float) -> float:
        """−log of the slope of ψ, in typical claims."""
        return float(np.log(self.total) - np.interp(u, self.nodes, np.log(self.slopes)))

    def risk_tolerance(self, variance: float, reward: float) -> tuple[Array, Array]:
        """Capitals, and −v / v′ at each: the amount in the stock is a multiple of it."""
        w = self.first_shortfall
        first = (w + np.sqrt(w**2 + 2 * variance * reward)) / (2 * reward)
        falls = np.maximum(-np.diff(np.log(self.slopes)), TINY)
        middles = (np.sqrt(self.nodes[1:]) + np.sqrt(self.nodes[:-1])) ** 2 / 4  # for a square root
        return np.append(0, middles), np.append(first, np.diff(self.nodes) / falls)


def _blank(risks: Risks, spacing: float, reach: float) -> Curve:
    unit = 0.25
    if risks.reward or risks.variance:  # the solution then has a thin layer at zero
        layer = risks.variance / max(abs(risks.premium), 1.0) or 1.0
        unit = 2.0 ** math.floor(math.log2(min(max(layer / 8, 1e-9), 2.0**-8)))
    bits = math.ceil(math.log2(BUCKETS / spacing))
    dropped = np.finfo(float).nmant - bits
    octaves = math.ceil(math.log2(FARTHEST * reach / unit)) + 2

    def column(*shape: int, dtype: Any = float) -> Any:
        """Most of it is never used, and to clear it all takes longer than a coarse solution."""
        array = np.empty(shape, dtype)
        array[:2] = 0
        return array

    return Curve(
        grid=column(MAX_NODES),
        cells=column(MAX_NODES, dtype=np.intp),
        nodes=column(MAX_NODES),
        slopes=column(MAX_NODES),
        shortfall=column(MAX_NODES),
        controls=column(MAX_NODES, len(risks.kinds)),
        premiums=column(MAX_NODES),
        rows=column(MAX_NODES, dtype=ROW),
        guide=column(octaves << bits, dtype=np.uint16),
        unit=unit,
        dropped_bits=dropped,
        first_bucket=int(np.float64(unit).view(np.int64)) >> dropped,
        smooth=not risks.rough and risks.kinds.tolist() in ([NONE], [SHARE]),
        now=np.zeros(1, NOW)[0],
    )


def _lay_octave(curve: Curve, first: int, width: float, count: int, parts: int) -> list[int]:
    """Put cells on the grid from its point `first` on, and give the points at which to pause."""
    room = min(count, MAX_NODES - 1 - first)
    curve.grid[first : first + room + 1] = width - curve.unit + width * np.arange(room + 1) / count
    return sorted({first + math.ceil(room * (part + 1) / parts) for part in range(parts)})


def _node_at(curve: Curve, last: int, cell: int) -> int:
    """The node at which a cell begins, but one before the last at most."""
    return int(curve.cells[: last - 1].searchsorted(cell))


def _median_decay(curve: Curve, first: int, last: int) -> float:
    """The rate −v′ / v that is passed on half of the stretch between two nodes."""
    nodes, slopes = curve.nodes[first : last + 1], curve.slopes[first : last + 1]
    widths = nodes[1:] - nodes[:-1]
    rates = np.log(slopes[:-1] / slopes[1:]) / widths
    order = rates.argsort()
    return float(rates[order[widths[order].cumsum().searchsorted((nodes[-1] - nodes[0]) / 2)]])


def solve(
    risks: Risks,
    spacing: float,
    reach: float,
    size: int,
    coarser: Level | None,
    last_atom: float | None,
) -> Level:
    """The Hamilton–Jacobi–Bellman equation (eq-hjb, eq-hjb-stock, eq-hjb-several) on one grid.

    For a multiple g of the probability of survival, and without stock or diffusion, it reads

        g′(u) = min over b of λ (g(u) − E g(u − h(X, b))) / c_b        (eq-hjb-slope).

    The right side needs only smaller capitals, so it is marched upwards from zero, as a Volterra
    equation is, with a search over the controls at each node. Then ψ = 1 − g / g(∞). Past the reach
    the march goes on until two estimates of g(∞) in a row agree.

    Parameters
    ----------
    risks : Risks
        The claims as boxes, with their treaties.
    spacing, reach : float
        The step, and the capital up to which it must be accurate, in typical claims.
    size : int
        Values of each control in a scan.
    coarser : Level or None
        Its grid is halved. Without one, a grid is found.
    last_atom : float or None
        For a share of a law whose far atoms are merged, the largest that is not.

    Returns
    -------
    Level
        The slopes, of shape (nodes,), and the controls, of shape (nodes, risks).

    References
    ----------
    Schmidli (2008), *Stochastic Control in Insurance*.
    Hipp and Plum (2000), "Optimal investment for insurers".
    Hipp and Vogt (2003), "Optimal dynamic XL reinsurance".
    """
    curve, work = _blank(risks, spacing, reach), scratch(risks, size)
    nodes, slopes, rows = curve.nodes, curve.slopes, curve.rows[1:]
    counts: list[int] = []
    last, rate, beyond, uncertainty, done = 0, 0.0, np.inf, np.inf, False
    while not done:
        octave, first_cell = len(counts), sum(counts)
        width = curve.unit * 2.0**octave
        near = math.sqrt(min(2 * width, 1.0)) if risks.reward or risks.variance else 1.0
        count = math.ceil(width / spacing * max(1 / (near + width / 1.5), rate / 3))
        if coarser is not None and octave < len(coarser.counts):
            count = 2 * coarser.counts[octave]
        if last_atom is not None and width >= REGULAR:
            curve = curve._replace(smooth=True)
            risks = risks._replace(rough=risks.rough and width - curve.unit <= last_atom)
        parts = 8 if 2 * width > reach and rate * width > 4 else 1
        for stop in _lay_octave(curve, first_cell, width, count, parts):
            before, cell = beyond, curve.cells[last]
            last, beyond = march(risks, curve, work, last, stop, spacing)
            if risks.reward:
                beyond = _beyond_with_stock(curve, last)
            start, u = _node_at(curve, last, cell), nodes[last]
            gained = rows[start]["cost"] + rows[start]["rise"]
            uncertainty = abs(before - gained - beyond) if before < np.inf else np.inf
            at_reach = rows[nodes[: last - 1].searchsorted(reach)]["cost"]
            allowed = 3e-3 * spacing**2 * min(math.sqrt(u / reach), 30) * (at_reach + beyond)
            if slopes[last] < 1e21 * LEAST_SLOPE * slopes[0]:
                done, beyond, uncertainty = True, 0.0, slopes[last] * u
            elif max(last, stop) == MAX_NODES - 1 or u > FARTHEST * reach:
                done = True
                if u < reach:
                    uncertainty = max(uncertainty, beyond)
            # Where a treaty is not bought yet, the estimates agree even if it will be further on.
            idle = (curve.controls[last] == risks.tops)[risks.free].any() and u < IDLE * reach
            doubt = max(uncertainty, beyond) if idle else uncertainty
            if done := done or bool(u >= reach and doubt <= allowed < np.inf):
                break
        first = _node_at(curve, last, first_cell)
        steep = _median_decay(curve, first, last)
        if coarser is None and steep * width / count > 6 * spacing and rate < steep / 1.5:
            last, rate, beyond, done = first, steep, np.inf, False  # too coarse for this decay
        else:
            rate = max(steep, 0.0)
            counts.append(count)
    g = curve.rows[0]["cost"]
    if beyond == np.inf:
        beyond = uncertainty = g
    return Level(
        nodes=nodes[: last + 1].copy(),
        rows=rows[:last].copy(),
        slopes=slopes[: last + 1].copy(),
        controls=curve.controls[: last + 1].copy(),
        premiums=curve.premiums[: last + 1].copy(),
        first_shortfall=curve.shortfall[0],
        beyond=beyond,
        uncertainty=min(uncertainty, g),
        total=g + beyond,
        counts=counts,
        work=curve.now["visits"] + last**2 / 2,
        choices=risks.tables.shape[1],
    )


def _beyond_with_stock(curve: Curve, last: int) -> float:
    """g(∞) − g at the last node."""
    # The amount may grow for ever. Let −v / v′ go on in a straight line, as it does for an
    # exponential and for a power.
    stride = max(last - int(np.searchsorted(curve.nodes[:last], 0.8 * curve.nodes[last])), 1)
    if last < 2 * stride:
        return np.inf
    u, v = (values[last - stride * np.array([2, 1, 0])] for values in (curve.nodes, curve.slopes))
    lengths = np.diff(u) / np.maximum(-np.diff(np.log(v)), UNDERFLOW)
    growth = (lengths[1] - lengths[0]) / ((u[2] - u[0]) / 2)
    length = lengths[1] + growth * (u[2] - u[1]) / 2
    return float(v[2] * length / (1 - growth)) if growth < 0.98 and length > 0 else np.inf
