"""Laws in one or several dimensions as weighted boxes, each with the right mean and variance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ruinlib._numerics.floats import FULL_PRECISION, TINY
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.measures.memory import once_for_each_measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array, Indices

_DEPTHS = np.append(np.linspace(1e-9, 4, 400)[:-1], np.geomspace(4, 680, 600))  # −log of the tail
MAX_ROWS = 500  # of more joint observations than this, the small ones are merged
KEPT_ROWS = 20  # over the spacing: the largest observations, which are not
CELL = 0.9  # times the root of the spacing: the logarithmic width over which the others are merged
TILT_OF_SKEW = 7.5  # a density (1 − tilt t)/2 on [−1, 1] has the third central moment 2 tilt/15
LEAST_CUBE = 1e-30  # of a box's relative width, so that an atom has no tilt
THINNEST = 1e-14  # relative width, below which a box is an atom
WIDE = 1e-9  # the same for a box's share of a sum
HEAVY = 0.02  # of a box's mass: an atom with more stays alone
ALL_BUT_TAIL = 0.999  # of the mass
MAX_FADING = 6  # at which boxes are four times as wide
LAST_FADING = 12  # at which they end, for a spacing of 1; the error goes with its third power
FARTHEST = 1e12  # times the reach
LARGEST_REST = 1e6  # times the last edge: stands in for an infinite mean beyond it
UNLIKELY = 1e-14  # of its rarest margin's mass: such a combination of boxes is dropped


class Boxes(NamedTuple):
    low: Array  # by risk and box; an atom has no width
    high: Array
    tilt: Array  # the slope of the density that has the right third moment too, from −1 to 1
    weights: Array


def _atoms(x: Array, weights: Array) -> Boxes:
    return Boxes(x, x, 0 * x, weights)


def _matched(index: Indices, x: Array, weights: Array) -> Boxes:
    """One box for the points of each index. `x` has a row for each risk."""
    index = np.cumsum(np.bincount(index) > 0)[index] - 1
    mass = np.bincount(index, weights).astype(float)

    def average(values: Array) -> Array:
        return np.array([np.bincount(index, weights / mass[index] * row) for row in values])

    mean = average(x)
    offset = (x - mean[:, index]) / (mean[:, index] + TINY)
    half = np.sqrt(3 * average(offset**2))
    tilt = np.clip(-TILT_OF_SKEW * average(offset**2 * offset) / (half**3 + LEAST_CUBE), -1, 1)
    half = mean * np.minimum(half, 1.0) * (half > THINNEST)
    return Boxes(mean - half, mean + half, tilt, mass)


def _joined(*parts: Boxes) -> Boxes:
    whole = Boxes(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
    order = np.argsort((whole.low + whole.high).sum(axis=0), kind="stable")
    return Boxes(*(np.ascontiguousarray(each[..., order]) for each in whole))


@once_for_each_measure
def _points(measure: Measure) -> Array:
    return points_with_tail(measure, np.exp(-_DEPTHS))


@once_for_each_measure
def _density(measure: Measure) -> Measure:
    """The continuous part, with one panel for each stretch between atoms that it leaves empty."""
    filled = measure.panel_masses > 0
    kept = filled | np.append(True, filled[:-1])
    edges = measure.edges[np.append(kept, True)]
    return Measure(edges, np.zeros(len(edges) - 1), measure.density[kept])


def heavy_atoms(measure: Measure, spacing: float) -> Indices:
    """Those of `measure.points` that are not a small part of a box."""
    masses = measure.points.masses
    tails = measure.edge_tails[:-1][measure.atoms > 0]
    return np.flatnonzero(masses >= HEAVY * spacing * (masses + tails))


def of_law(
    measure: Measure,
    scale: float,
    spacing: float,
    reach: float,
    decay: float,
    deepest: float,
    alone: Indices | None,
) -> Boxes:
    """Over a box, the tail falls by about the fraction `spacing`.

    Beyond `reach` the boxes widen, as if each factor e of the tail cost e^decay of importance.
    But until the tail is down to exp(−deepest), they go on, and are at most four times as wide.
    The atoms that stay `alone` are the heavy ones, unless they are given.
    """
    # Lay out the edges, evenly in a position t that slows down where the tail has faded.
    depth = _DEPTHS
    x = _points(measure)
    faded = decay * np.maximum(depth - depth[min(int(np.searchsorted(x, reach)), len(x) - 1)], 0)
    faded = np.minimum(faded, MAX_FADING + np.maximum(depth - deepest, 0))
    position = depth + np.log1p(x / scale) / 2 + x / (x + scale)
    t = np.append(0, np.cumsum(np.diff(position) / (1 + faded[1:] / 2)))
    end = t[(faded <= LAST_FADING - 3 * np.log(spacing)) & (x <= FARTHEST * (reach + scale))][-1]
    points, masses = measure.points
    if alone is None:
        alone = heavy_atoms(measure, spacing)
    elif masses[alone].sum() > ALL_BUT_TAIL:
        spacing *= 2  # the boxes hold only the tail, where their error is of fourth order
    edges = np.unique(np.interp(np.arange(0, end + spacing, spacing), t, x))

    # Gather the mass into boxes, and what lies beyond the last into one atom at its mean.
    x, weights = _density(measure).cut_at(edges).quadrature()
    x = np.append(x, np.delete(points, alone))
    weights = np.append(weights, np.delete(masses, alone))
    parts = [_atoms(points[None, alone], masses[alone])]
    if (inside := x < edges[-1]).any():
        parts.append(_matched(np.searchsorted(edges, x[inside]), x[None, inside], weights[inside]))
    if (rest := weights[~inside].sum() + measure.beyond) > FULL_PRECISION:
        excess = weights[~inside] @ x[~inside] + measure.beyond * measure.edges[-1]
        mean = np.full(
            (1, 1), min((excess + measure.beyond_excess) / rest, LARGEST_REST * edges[-1])
        )
        parts.append(_atoms(mean, np.array([rest])))
    return _joined(*parts)


def kept_apart(rows: int, spacing: float) -> int:
    """How many of that many joint observations are not merged."""
    return rows if rows <= MAX_ROWS else min(int(KEPT_ROWS / spacing), rows)


def of_rows(rows: Array, weights: Array, spacing: float) -> Boxes:
    """Distinct joint observations. Of many, the largest stay as they are and the rest are merged.

    A box's error goes with the fourth power of its width, and so with the square of the spacing.
    """
    order = np.argsort(rows.sum(axis=1), kind="stable")
    x = np.ascontiguousarray(rows[order].T)
    weights = weights[order]
    bulk = len(rows) - kept_apart(len(rows), spacing)
    if not bulk:
        return _atoms(x, weights)
    small = np.median(x.sum(axis=0)) / 3  # below it the cells are even, and above it geometric
    grid = np.ceil(np.log1p(x[:, :bulk] / small) / (CELL * np.sqrt(spacing)))
    index = np.unique(grid, axis=1, return_inverse=True)[1].ravel()
    merged = _matched(index, x[:, :bulk], weights[:bulk])
    return _joined(merged, _atoms(x[:, bulk:], weights[bulk:]))


def product(margins: Sequence[Boxes], weights: Array) -> Boxes:
    """Every combination of the margins' boxes, with the given probabilities."""
    index = np.nonzero(
        weights
        > UNLIKELY * np.min(np.meshgrid(*(m.weights for m in margins), indexing="ij"), axis=0)
    )
    sides = [np.concatenate(margin[:3])[:, i] for margin, i in zip(margins, index, strict=True)]
    low, high, tilt = np.ascontiguousarray(np.swapaxes(sides, 0, 1))
    return Boxes(low, high, tilt, weights[index])


def total(boxes: Boxes) -> Measure:
    """The law of the sum, with each box's share spread evenly at the right mean and variance."""
    mean = (boxes.low + boxes.high).sum(axis=0) / 2
    half = np.sqrt(((boxes.high - boxes.low) ** 2).sum(axis=0)) / 2
    wide = half > WIDE * mean
    parts = [Measure.from_atoms(mean[~wide], boxes.weights[~wide])]
    if wide.any():
        ends = np.maximum([(mean - half)[wide], (mean + half)[wide]], 0.0)
        edges, index = np.unique(np.append(ends, 0.0), return_inverse=True)
        height = boxes.weights[wide] / np.ptp(ends, axis=0)
        # Summed from the right, so that the tail keeps its digits.
        steps = np.bincount(index, np.concatenate([-height, height, [0.0]]))
        density = np.maximum(np.cumsum(steps[:0:-1])[::-1], 0.0)
        parts.append(Measure(edges, np.zeros(len(density)), density[:, None]))
    return parts[-1] if wide.all() else Measure.sum(parts)
