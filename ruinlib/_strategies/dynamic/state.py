"""What the compiled march works on: the problem, the solution so far, and room for its search.

numba copies a tuple's fields at each call, so the state is cut into tuples by who needs them.
"""

from typing import Any, NamedTuple

import numpy as np

from ruinlib._types import Array, Indices

Record = Any  # a NumPy record, or an array of them; compiled code can change its fields


def _floats(*names: str) -> np.dtype:
    return np.dtype([(name, float) for name in names], align=True)


# What a reader's treaty keeps of a box.
KEPT = _floats("mean", "deviation", "largest")

# The interval that ends at a node, whose depth is its distance below u. At s further down, ∫D is
# area + cost s + a2 s² + a3 s³ + a4 s⁴. Over the interval g gains `rise`. Row 0 is all below zero.
# The padding makes a row 64 bytes long, which is one line of a processor's cache.
ROW = _floats("depth", "area", "cost", "a2", "a3", "a4", "rise", "padding")

# Where the march stands: u, v(u), g(0), the last interval's width over the mean of the last two
# (or 0 if v takes no bend from them), and the boxes visited so far.
NOW = _floats("capital", "slope", "g_zero", "width_ratio", "visits")


class Risks(NamedTuple):
    """The claims as `Boxes`, and the controls. Money is in typical claims, and time in claims."""

    low: Array
    high: Array
    tilt: Array
    weights: Array
    kinds: Indices
    free: Indices  # the risks that have a treaty
    limits: Array
    tops: Array  # the control at which nothing is ceded
    prices: Array  # of a unit of expected ceded claims
    tables: Record  # KEPT, by risk, control and box
    events: int  # the boxes, or the observed events if those are more
    premium: float
    variance: float
    reward: float  # half the square of the stock's Sharpe ratio
    has_atoms: bool
    has_kinks: bool  # whether the best control may be one at which some claim just fails to ruin
    stepped: bool  # whether to take the nearest row of a table, not a blend


class Curve(NamedTuple):
    """The solution so far, node by node.

    A cell of the grid is one interval between nodes, or several where the solution is irregular.
    """

    grid: Array
    cells: Indices  # the cell that begins at or contains each node
    nodes: Array
    slopes: Array  # v
    net_costs: Array  # w = E D(h) / v − c, which the stock or the diffusion has to make up
    controls: Array
    premiums: Array
    smooth: bool  # whether v is regular enough to take a bend from its last two intervals


class Costs(NamedTuple):
    """The cost D of a claim of any size, at the capital where the march stands.

    A capital's row is found without a search. The leading bits of capital + unit, as a double,
    name a bucket, which is far narrower than a cell; and `guide` holds each bucket's first row.
    """

    rows: Record  # ROW
    guide: Indices
    unit: float  # a power of two, and the width of the first octave
    dropped_bits: int  # those that do not name the bucket
    first_bucket: int  # the leading bits at a capital of zero
    now: Record  # NOW


class Scratch(NamedTuple):
    """What is retained under the controls in force, and room for a local search."""

    held: Array  # the controls in force
    ceded: Array  # the mean that each cedes
    risk_mean: Array  # of what is kept, by risk and box
    risk_variance: Array
    risk_largest: Array
    mean: Array  # of the total that is kept, by box
    half_width: Array  # of a uniform law with its variance
    largest: Array
    largest_before: Array  # the same at the start of a move along a boundary
    largest_of_others: Array  # the same without one risk
    trial: Array  # controls: one step of a search


class Scan(NamedTuple):
    """Room for the search of other basins than that of the last node's controls."""

    candidate: Array  # controls: the best of the basin that is being searched
    new_basin: Array  # controls: the best of a basin that was found late
    choices: Array  # the values that are tried of each free control, falling
    values: Array  # the objective at each combination of them
    minima: Array  # the same at its local minima, and infinite elsewhere


def empty_scratch(risks: Risks) -> Scratch:
    count, boxes = risks.low.shape
    return Scratch(
        held=np.full(count, -1.0),  # no control is in force yet
        ceded=np.empty(count),
        risk_mean=np.empty((count, boxes)),
        risk_variance=np.empty((count, boxes)),
        risk_largest=np.empty((count, boxes)),
        mean=np.empty(boxes),
        half_width=np.empty(boxes),
        largest=np.empty(boxes),
        largest_before=np.empty(boxes),
        largest_of_others=np.empty(boxes),
        trial=np.empty(count),
    )


def empty_scan(risks: Risks, size: int) -> Scan:
    """For a scan that tries `size` values of each control."""
    controls = len(risks.free)
    return Scan(
        candidate=np.empty(len(risks.kinds)),
        new_basin=np.empty(len(risks.kinds)),
        choices=np.empty((controls, size)),
        values=np.empty(size**controls),
        minima=np.empty(size**controls),
    )
