"""What the compiled march works on: the problem, the solution so far, and room for its search."""

from typing import Any, NamedTuple

import numpy as np

from ruinlib._types import Array, Indices

Record = Any  # a NumPy record, or an array of them; compiled code can change its fields


def _floats(*names: str) -> np.dtype:
    return np.dtype([(name, float) for name in names], align=True)


# What a reader's treaty keeps of a box.
KEPT = _floats("mean", "deviation", "most")

# The interval that ends at a node, whose depth is its distance below u. At s further down, ∫D is
# area + cost s + a2 s² + a3 s³ + a4 s⁴. Over the interval g gains `rise`. Row 0 is all below zero.
ROW = _floats("depth", "area", "cost", "a2", "a3", "a4", "rise", "padding")

# Where the march stands: u, v(u), g(0), the last interval's width over the mean of the last two
# (or 0 if v takes no bend from them), and the boxes visited so far.
NOW = _floats("capital", "slope", "g_zero", "stretch", "visits")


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
    rough: bool  # whether there are atoms
    cliffs: bool  # whether the best control may be one at which some claim just fails to ruin
    stepped: bool  # whether to take the nearest row of a table, not a blend


class Curve(NamedTuple):
    """A cell of the grid is one interval between nodes, or several where the solution is rough.

    A capital's row is found without a search. The leading bits of capital + unit name a
    bucket, which is far narrower than a cell, and `guide` holds each bucket's first row.
    """

    grid: Array
    cells: Indices  # the cell that begins at or contains each node
    nodes: Array
    slopes: Array  # v at the nodes
    shortfall: Array  # E D(h) / v − c at the nodes, which the diffusion has to make up
    controls: Array
    premiums: Array
    rows: Record  # ROW
    guide: Indices
    unit: float  # a power of two, and the width of the first octave
    dropped_bits: int  # those that do not name the bucket
    first_bucket: int  # the leading bits at a capital of zero
    smooth: bool  # whether v is regular enough to take a bend from its last two intervals
    now: Record  # NOW


class Scratch(NamedTuple):
    held: Array  # the controls in force
    ceded: Array  # the mean that each cedes
    means: Array  # of what is kept, by risk and box
    variances: Array
    mosts: Array
    mean: Array  # of the total that is kept, by box
    half: Array  # the half-width of an even law with its variance
    most: Array
    most_before: Array  # the same at the start of a move along a cliff
    others: Array  # the same without one risk
    trial: Array  # controls: one step of a search
    point: Array  # the best of the basin that is being searched
    rival: Array  # the best of a basin that was seen late
    choices: Array  # a scan's values of each free control, falling
    scanned: Array  # the objective at each combination of them
    basins: Array  # the same at its local minima, and infinite elsewhere


def scratch(risks: Risks, size: int) -> Scratch:
    """Room for a search whose scan tries `size` values of each control."""
    count, boxes = risks.low.shape
    means, variances, mosts = np.empty((3, count, boxes))
    mean, half, most, most_before, others = np.empty((5, boxes))
    held, ceded, trial, point, rival = np.full((5, count), -1.0)  # no control is in force yet
    scanned, basins = np.empty((2, size ** len(risks.free)))
    return Scratch(
        held=held,
        ceded=ceded,
        means=means,
        variances=variances,
        mosts=mosts,
        mean=mean,
        half=half,
        most=most,
        most_before=most_before,
        others=others,
        trial=trial,
        point=point,
        rival=rival,
        choices=np.empty((len(risks.free), size)),
        scanned=scanned,
        basins=basins,
    )
