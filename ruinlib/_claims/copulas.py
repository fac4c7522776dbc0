"""What is needed of a statsmodels copula: draws, and its mass on a grid."""

import warnings
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ruinlib import _checks as checks
from ruinlib._numerics.floats import TINY
from ruinlib._types import Array

DRAWS = 2**20  # from a copula that has no density
PROBES = 1000  # points at which two copulas are compared
SPAN = 7.0  # in log odds: how far an atom at either end is followed into the corner
SLICE = 1.5  # times the spacing: the width of a slice, in log odds
LIGHT_CELL = 0.005  # times the spacing: a cell with less mass is not sliced
MAX_SWEEPS = 2000  # of Sinkhorn's iteration
MARGIN_ERROR = 1e-9  # at which it stops
WRONG_MARGIN = 0.1  # a density whose margin is off by this much is not the copula's
INSET = 1e-12  # from the edges of the unit cube, where a density may be infinite
LEAST_DENSITY = 1e-30  # so that Sinkhorn's iteration can move mass to any cell
LEAST_COUNT = 1e-9  # the same for draws
FEWEST_DRAWS = 100  # in a margin's last cell


def check(copula: Any, risks: int) -> None:
    if not (hasattr(copula, "rvs") and hasattr(copula, "k_dim")):
        raise ValueError(f"copula must be one of statsmodels' copulas, got {checks.show(copula)}")
    if (size := len(copula.corr) if hasattr(copula, "corr") else copula.k_dim) != risks:
        raise ValueError(f"copula must have {risks} dimensions, got {size}")


def draw(copula: Any, count: int, seed: Any) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):
            draws = np.asarray(copula.rvs(count, (), np.random.default_rng(seed)), float)
        if np.all((draws >= 0) & (draws <= 1)):
            return draws
    except (NotImplementedError, TypeError, ValueError):
        pass
    raise ValueError(
        f"copula {type(copula).__name__} is needed as draws here, and statsmodels cannot make them "
        "at these parameters; a GaussianCopula can take any dependence"
    )


def fingerprint(copula: Any, risks: int) -> Array:
    """Numbers that tell copulas apart: seeded draws, or else the density at fixed points."""
    try:
        return draw(copula, PROBES, 0)
    except ValueError:
        return np.asarray(copula.pdf(np.random.default_rng(0).random((PROBES, risks))))


def masses(copula: Any, margins: list[Array], spacing: float) -> Array:
    """The probability of each combination of cells, from the cells' probabilities, low to high."""
    edges, weights, firsts = zip(*(_slices(each, spacing) for each in margins), strict=True)
    joint = reduce(np.multiply.outer, weights) * _density(copula, list(edges), list(weights))
    # Sinkhorn's iteration: scale the slices along each axis in turn, until the margins are exact.
    factors = [np.ones(len(each)) for each in weights]
    turned = [np.ascontiguousarray(np.moveaxis(joint, axis, 0)) for axis in range(joint.ndim)]
    for _ in range(MAX_SWEEPS):
        worst = 0.0
        for axis, wanted in enumerate(weights):
            others = factors[:axis] + factors[axis + 1 :]
            margin = reduce(np.matmul, others[::-1], turned[axis])
            worst = max(worst, np.abs(factors[axis] * margin - wanted).sum())
            factors[axis] = wanted / np.maximum(margin, TINY)
        if worst < MARGIN_ERROR:
            break
    for axis, factor in enumerate(factors):
        np.moveaxis(joint, axis, -1)[...] *= factor
    for axis, starts in enumerate(firsts):
        joint = np.add.reduceat(joint, starts, axis)
    return joint


def _slices(weights: Array, spacing: float) -> tuple[Array, Array, list[int]]:
    """Cut the wide cells, such as atoms, as the density may vary much over them."""
    odds = np.log(np.cumsum(weights)[:-1]) - np.log(np.cumsum(weights[::-1])[-2::-1])
    ends = np.concatenate([[odds.min(initial=0) - SPAN], odds, [odds.max(initial=0) + SPAN]])
    counts = np.where(weights > LIGHT_CELL * spacing, np.rint(np.diff(ends) / (SLICE * spacing)), 1)
    parts = list(weights[:, None])
    for i in np.flatnonzero(counts > 1):
        shares = np.diff(special.expit(np.linspace(ends[i], ends[i + 1], int(counts[i]) + 1)))
        parts[i] = weights[i] * shares / shares.sum()
    fine = np.concatenate(parts)
    return np.append(0, np.cumsum(fine)), fine, list(np.cumsum([0, *map(len, parts[:-1])]))


def _density(copula: Any, edges: list[Array], weights: list[Array]) -> Array:
    middles = [np.clip((each[1:] + each[:-1]) / 2, INSET, 1 - INSET) for each in edges]
    points = np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            values = np.asarray(copula.pdf(points.reshape(-1, len(edges))), dtype=float)
        values = np.nan_to_num(values, posinf=0.0).clip(LEAST_DENSITY).reshape(points.shape[:-1])
        margin = reduce(np.matmul, weights[:0:-1], values)
        # A singular copula's density, or one outside its formula's range, has the wrong margins.
        if weights[0] @ np.abs(margin - 1) < WRONG_MARGIN:
            return values
    except (NotImplementedError, ValueError, np.linalg.LinAlgError):
        pass
    # Count draws instead. Cells too rare for that take the last that was seen.
    cuts = [np.append(np.unique(each[each < 1 - FEWEST_DRAWS / DRAWS]), 1.0) for each in edges]
    counts = np.histogramdd(draw(copula, DRAWS, 0), cuts)[0] + LEAST_COUNT
    counts /= DRAWS * reduce(np.multiply.outer, map(np.diff, cuts))
    index = [np.searchsorted(each, middle) - 1 for each, middle in zip(cuts, middles, strict=True)]
    return counts[np.ix_(*index)]
