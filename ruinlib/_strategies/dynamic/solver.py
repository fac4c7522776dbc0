"""Solving the equation at a given spacing: laying the grid, and deciding where to end.

The grid is made of octaves, each twice as wide as the last and cut into equal cells.
"""

import math
from typing import Any

import numpy as np

from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._strategies.dynamic.march import LAST_SLOPE, march
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.dynamic.state import (
    NOW,
    ROW,
    Costs,
    Curve,
    Risks,
    empty_scan,
    empty_scratch,
)
from ruinlib._strategies.kinds import NONE, SHARE

MAX_NODES = 20_000  # `Costs.guide` holds their indices in 16 bits
BUCKETS = 32  # in an octave at a spacing of 1, which makes some 20 in a cell
REGULAR = 16  # typical claims: from here on, a tail of atoms leaves the slope nearly smooth

# The width of the first octave, in typical claims. A stock or a diffusion makes a boundary layer
# at zero, and the first octave then spans a part of that.
FIRST_OCTAVE = 0.25
FIRST_OCTAVE_IN_LAYER = (1e-9, 2.0**-8)  # the narrowest and the widest
PARTS_OF_LAYER = 8

# The width of a cell, in spacings. It is 1 at small capitals, and grows by 1 with each
# GRADING typical claims; but it spans no more than DECAY_LENGTHS, over each of which v falls by e.
GRADING = 1.5
DECAY_LENGTHS = 3
# An octave is laid again if v proves to fall faster than this over a cell, in spacings, and that is
# more than FASTER times what was expected.
MAX_FALL = 2 * DECAY_LENGTHS
FASTER = 1.5

# Past the reach, an octave over which log v falls by more than STEEP is marched in PARTS, so as to
# end soon.
STEEP = 4
PARTS = 8

# The error in g(∞) that ends the march, in squared spacings, relative to g(∞) − g(reach). It grows
# with the square root of u / reach, up to MAX_LENIENCE times, as a heavy tail settles slowly.
REMAINDER_TOLERANCE = 3e-3
MAX_LENIENCE = 30
FARTHEST = 1e7  # times the reach
NEVER_BOUGHT = 1e3  # times the reach: a treaty that is not bought by then is taken never to be
NEGLIGIBLE_SLOPE = 10 * LAST_SLOPE  # relative to that at zero: g has then reached its limit

# With a stock, the remainder is extrapolated from two stretches, each about this share of u.
EXTRAPOLATED_FROM = 0.2
MAX_GROWTH = 0.98  # of −v / v′ with u; from 1 on, v would have no finite integral


class GridSolver:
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
    scan_size : int
        Values of each control in a scan.
    coarser : Level or None
        Its grid is halved. Without one, a grid is found.
    last_atom : float or None
        For a share of a law whose far atoms are merged, the largest that is not.

    References
    ----------
    Schmidli (2008), *Stochastic Control in Insurance*.
    Hipp and Plum (2000), "Optimal investment for insurers".
    Hipp and Vogt (2003), "Optimal dynamic XL reinsurance".
    """

    def __init__(
        self,
        risks: Risks,
        spacing: float,
        reach: float,
        scan_size: int,
        coarser: Level | None,
        last_atom: float | None,
    ) -> None:
        self.risks = risks
        self.spacing = spacing
        self.reach = reach
        self.coarser = coarser
        self.last_atom = last_atom

        self.curve = _empty_curve(risks)
        self.costs = _empty_costs(_first_octave(risks), spacing, reach)
        self.work = empty_scratch(risks)
        self.scan = empty_scan(risks, scan_size)

        self.counts: list[int] = []  # of cells in each octave
        self.last = 0  # the last node
        self.decay = 0.0  # the rate −v′ / v that is expected in the next octave
        self.remainder = np.inf  # g(∞) − g at the last node
        self.remainder_error = np.inf
        self.finished = False

    def solve(self) -> Level:
        """The slopes, of shape (nodes,), and the controls, of shape (nodes, risks)."""
        while not self.finished:
            self._add_octave()
        return self._level()

    def _add_octave(self) -> None:
        """March through the next octave; or find it too coarse, and undo that."""
        first_cell = sum(self.counts)
        width = self.costs.unit * 2.0 ** len(self.counts)
        count = self._cell_count(width)
        if self.last_atom is not None and width >= REGULAR:
            atoms_ahead = width - self.costs.unit <= self.last_atom
            self.curve = self.curve._replace(smooth=True)
            self.risks = self.risks._replace(has_atoms=self.risks.has_atoms and atoms_ahead)

        for stop in self._lay_cells(first_cell, width, count):
            self._march_to(stop)
            if self.finished:
                break

        first = self._node_at(first_cell)
        decay = _median_decay(self.curve, first, self.last)
        too_coarse = decay * width / count > MAX_FALL * self.spacing and self.decay < decay / FASTER
        if too_coarse and self.coarser is None:
            self.last = first
            self.decay = decay
            self.remainder = np.inf
            self.finished = False
        else:
            self.decay = max(decay, 0.0)
            self.counts.append(count)

    def _level(self) -> Level:
        curve = self.curve
        count = self.last + 1
        g = self.costs.rows[0]["cost"]
        remainder = self.remainder
        remainder_error = min(self.remainder_error, g)
        if remainder == np.inf:
            remainder = g
            remainder_error = g
        return Level(
            nodes=curve.nodes[:count].copy(),
            rows=self.costs.rows[1:count].copy(),
            slopes=curve.slopes[:count].copy(),
            controls=curve.controls[:count].copy(),
            premiums=curve.premiums[:count].copy(),
            tops=self.risks.tops,
            net_cost_at_zero=curve.net_costs[0],
            remainder=remainder,
            remainder_error=remainder_error,
            total=g + remainder,
            counts=self.counts,
            work=self.costs.now["visits"] + self.last**2 / 2,
            table_rows=self.risks.tables.shape[1],
        )

    def _cell_count(self, width: float) -> int:
        """For the next octave, which has this width."""
        octave = len(self.counts)
        if self.coarser is not None and octave < len(self.coarser.counts):
            return 2 * self.coarser.counts[octave]
        near_zero = 1.0
        if self.risks.reward or self.risks.variance:  # the cells then follow a square root
            near_zero = math.sqrt(min(2 * width, 1.0))
        density = max(1 / (near_zero + width / GRADING), self.decay / DECAY_LENGTHS)
        return math.ceil(width / self.spacing * density)

    def _lay_cells(self, first: int, width: float, count: int) -> list[int]:
        """Put cells on the grid from its point `first` on, and say at which points to pause."""
        laid = min(count, MAX_NODES - 1 - first)
        start = width - self.costs.unit
        self.curve.grid[first : first + laid + 1] = start + width * np.arange(laid + 1) / count
        parts = PARTS if 2 * width > self.reach and self.decay * width > STEEP else 1
        return sorted({first + math.ceil(laid * (part + 1) / parts) for part in range(parts)})

    def _node_at(self, cell: int) -> int:
        """The node at which a cell begins, but one before the last at most."""
        return int(self.curve.cells[: self.last - 1].searchsorted(cell))

    def _march_to(self, stop: int) -> None:
        """Go on to that point of the grid, and decide whether that is far enough."""
        curve = self.curve
        first_cell = curve.cells[self.last]
        old_remainder = self.remainder
        self.last, self.remainder = march(
            self.risks, curve, self.costs, self.work, self.scan, self.last, stop, self.spacing
        )
        if self.risks.reward:
            self.remainder = _remainder_with_stock(curve, self.last)

        # The error is the change in the estimate of g(∞).
        first_row = self.costs.rows[self._node_at(first_cell) + 1]
        gained = first_row["cost"] + first_row["rise"]
        self.remainder_error = np.inf
        if old_remainder < np.inf:
            self.remainder_error = abs(old_remainder - gained - self.remainder)

        u = curve.nodes[self.last]
        if curve.slopes[self.last] < NEGLIGIBLE_SLOPE * curve.slopes[0]:
            self.finished = True
            self.remainder = 0.0
            self.remainder_error = curve.slopes[self.last] * u
        elif max(self.last, stop) == MAX_NODES - 1 or u > FARTHEST * self.reach:
            self.finished = True
            if u < self.reach:
                self.remainder_error = max(self.remainder_error, self.remainder)
        else:
            self.finished = bool(u >= self.reach and self._remainder_is_known())

    def _remainder_is_known(self) -> bool:
        curve = self.curve
        u = curve.nodes[self.last]
        row_at_reach = self.costs.rows[curve.nodes[: self.last - 1].searchsorted(self.reach) + 1]
        lenience = min(math.sqrt(u / self.reach), MAX_LENIENCE)
        tolerance = REMAINDER_TOLERANCE * self.spacing**2 * lenience
        allowed = tolerance * (row_at_reach["cost"] + self.remainder)

        # Where a treaty is not bought yet, the estimates agree even if it will be further on.
        error = self.remainder_error
        not_bought = (curve.controls[self.last] == self.risks.tops)[self.risks.free].any()
        if not_bought and u < NEVER_BOUGHT * self.reach:
            error = max(error, self.remainder)
        return error <= allowed < np.inf


def _first_octave(risks: Risks) -> float:
    """Its width, which is a power of two."""
    if not risks.reward and not risks.variance:
        return FIRST_OCTAVE
    layer = risks.variance / max(abs(risks.premium), 1.0) or 1.0
    width = np.clip(layer / PARTS_OF_LAYER, *FIRST_OCTAVE_IN_LAYER)
    return 2.0 ** math.floor(math.log2(width))


def _empty_curve(risks: Risks) -> Curve:
    return Curve(
        grid=np.zeros(MAX_NODES),
        cells=np.zeros(MAX_NODES, dtype=np.intp),
        nodes=np.zeros(MAX_NODES),
        slopes=np.zeros(MAX_NODES),
        net_costs=np.zeros(MAX_NODES),
        controls=np.zeros((MAX_NODES, len(risks.kinds))),
        premiums=np.zeros(MAX_NODES),
        smooth=not risks.has_atoms and risks.kinds.tolist() in ([NONE], [SHARE]),
    )


def _empty_costs(unit: float, spacing: float, reach: float) -> Costs:
    bucket_bits = math.ceil(math.log2(BUCKETS / spacing))
    dropped_bits = np.finfo(float).nmant - bucket_bits
    octaves = math.ceil(math.log2(FARTHEST * reach / unit)) + 2
    guide: Any = np.zeros(octaves << bucket_bits, dtype=np.uint16)
    return Costs(
        rows=np.zeros(MAX_NODES, dtype=ROW),
        guide=guide,
        unit=unit,
        dropped_bits=dropped_bits,
        first_bucket=int(np.float64(unit).view(np.int64)) >> dropped_bits,
        now=np.zeros(1, NOW)[0],
    )


def _median_decay(curve: Curve, first: int, last: int) -> float:
    """The rate −v′ / v that is passed on half of the stretch between two nodes."""
    nodes = curve.nodes[first : last + 1]
    slopes = curve.slopes[first : last + 1]
    widths = np.diff(nodes)
    rates = np.log(slopes[:-1] / slopes[1:]) / widths
    order = rates.argsort()
    middle = widths[order].cumsum().searchsorted((nodes[-1] - nodes[0]) / 2)
    return float(rates[order[middle]])


def _remainder_with_stock(curve: Curve, last: int) -> float:
    """g(∞) − g at the last node.

    The amount may grow for ever. Let −v / v′ go on in a straight line, as it does for an
    exponential and for a power.
    """
    start = np.searchsorted(curve.nodes[:last], (1 - EXTRAPOLATED_FROM) * curve.nodes[last])
    stride = max(last - int(start), 1)
    if last < 2 * stride:
        return np.inf
    three = last - stride * np.array([2, 1, 0])
    u = curve.nodes[three]
    v = curve.slopes[three]
    tolerances = np.diff(u) / np.maximum(-np.diff(np.log(v)), UNDERFLOW)
    growth = (tolerances[1] - tolerances[0]) / ((u[2] - u[0]) / 2)
    at_last = tolerances[1] + growth * (u[2] - u[1]) / 2
    if growth < MAX_GROWTH and at_last > 0:
        return float(v[2] * at_last / (1 - growth))
    return np.inf
