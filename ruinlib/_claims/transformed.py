"""What a reader's own treaty leaves of a claim: the law of h(X), for any function h."""

from dataclasses import replace
from functools import partial

import numpy as np

from ruinlib._claims import tails
from ruinlib._claims.law import Law
from ruinlib._claims.tabulated import Tabulated
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._treaties import Treaty, kept_by
from ruinlib._types import Array, Indices

MISFIT = 2e-8  # relative, between the rule and the straight pieces that stand for it
ROUNDING = 4e-15  # of the claim, as in x − max(x − b, 0)
AUDIT = 5000  # pieces to begin with, so that a narrow band is not stepped over
MAX_PIECES = 400_000
MAX_TURNS = 200
AUDIT_DEPTH = 25  # those pieces reach to where the tail is exp(−25)
FAR = 100  # typical claims, beyond which the misfit may grow with the claim
FAR_MISFIT = 1e-4  # but to no more than this
SMALL = 1e-3  # of a typical claim: below that, the misfit is absolute
THINNEST = 1e-11  # relative width of a piece, to which a jump is located
SAME_SHARE = 1e-3  # relative: shares of huge claims that differ by less are one
_HUGE_CLAIMS = np.array([1e9, 1e10, 1e11])  # over a typical one
_PROBES = np.array(
    [0, 0.1459, 0.382, 0.618, 0.8541, 1]
)  # golden sections, which no grid lines up with


def transformed(claims: Law, treaty: Treaty, name: str) -> Law:
    gross = claims.measure
    keep = partial(kept_by, treaty)
    parts = [Measure.from_atoms(keep(gross.points.sizes), gross.points.masses)]
    tail, slope = _tail(claims, treaty)
    if gross.panel_masses.any():
        fine = gross.continuous.cut_at(_straight_pieces(gross, treaty, claims.scale))
        # A piece that rises only by rounding is flat, and its mass becomes an atom.
        y = keep(fine.edges)
        moves = np.abs(np.diff(y)) > ROUNDING * fine.edges[1:]
        y = y[np.maximum.accumulate(np.arange(len(y)) * np.append(True, moves))]
        direction = np.sign(np.diff(y)) * (fine.panel_masses > 0)
        flat = (direction == 0) & (fine.panel_masses > 0)
        parts.append(Measure.from_atoms(y[:-1][flat], fine.panel_masses[flat]))
        # Each stretch over which the rule rises or falls carries its density along.
        runs = np.split(np.arange(len(direction)), np.flatnonzero(np.diff(direction)) + 1)
        if len(runs) > MAX_TURNS:
            raise ValueError(f"treaty {treaty!r} must not turn more than {MAX_TURNS} times")
        parts += [_image(fine, y, run) for run in runs if direction[run[0]]]
    measure = Measure.sum(parts)
    measure = replace(
        measure,
        beyond=gross.beyond if slope > 0 else 0.0,
        beyond_excess=slope * gross.beyond_excess,
    )
    held = np.flatnonzero((measure.atoms > 0) | (measure.panel_masses > 0))
    top = measure.edges[held[-1] + 1 if measure.panel_masses[held[-1]] > 0 else held[-1]]
    bounded = tail is tails.THIN and (slope == 0 or claims.support()[1] < np.inf)
    support = float(measure.edges[held[0]]), float(top) if bounded else np.inf
    far = keep(claims.far[0]), claims.far[1]
    return Tabulated(name, measure, tail, support, far, claims.table_errors())


def _straight_pieces(gross: Measure, treaty: Treaty, scale: float) -> Array:
    fine = gross.cut_at(points_with_tail(gross, np.exp(-np.linspace(0, AUDIT_DEPTH, AUDIT))))
    filled = fine.panel_masses > 0
    left = fine.edges[:-1][filled]
    right = fine.edges[1:][filled]
    cuts = [fine.edges]
    while len(left):
        x = left[:, None] + (right - left)[:, None] * _PROBES
        y = kept_by(treaty, x)
        misfit = np.abs(y - y[:, :1] - (y[:, -1:] - y[:, :1]) * _PROBES).max(axis=1)
        # Far out, the pieces only have to keep the shape of the tail.
        allowed = np.minimum(MISFIT * (1 + left / (FAR * scale)), FAR_MISFIT) * y.max(axis=1)
        split = misfit > allowed + ROUNDING * right + SMALL * MISFIT * scale
        split &= right - left > THINNEST * np.maximum(right, scale)
        middle = (left + right)[split] / 2
        left = np.append(left[split], middle)
        right = np.append(middle, right[split])
        cuts.append(middle)
        if sum(map(len, cuts)) > MAX_PIECES:
            raise ValueError(f"treaty {treaty!r} is too rough a function of the claim")

    # Keep only the cuts beside which the rule bends.
    x = np.unique(np.concatenate(cuts))
    y = kept_by(treaty, x)
    chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    bends = np.abs(y[1:-1] - chord) > ROUNDING * x[2:]
    return x[1:-1][np.convolve(bends, np.ones(3), "same") > 0]


def _image(fine: Measure, y: Array, run: Indices) -> Measure:
    """The density that a run of panels is carried to, where the rule rises or falls."""
    edges = y[run[0] : run[-1] + 2]
    density = fine.density[run]
    density = density * (np.diff(fine.edges)[run] / np.abs(np.diff(edges)))[:, None]
    if edges[0] > edges[-1]:
        edges = edges[::-1]
        density = density[::-1] * (-1.0) ** np.arange(density.shape[1])
    if edges[0] > 0:
        edges = np.append(0.0, edges)
        density = np.vstack([0 * density[0], density])
    return Measure(edges, np.zeros(len(density)), density)


def _tail(claims: Law, treaty: Treaty) -> tuple[tails.Tail, float]:
    """The kind of tail, and the share that is kept of a huge claim."""
    if claims.support()[1] < np.inf:
        return tails.THIN, 0.0
    x = claims.scale * _HUGE_CLAIMS
    y = kept_by(treaty, x)
    if np.ptp(y) <= ROUNDING * x[-1]:
        return tails.THIN, 0.0
    if np.ptp(y / x) <= SAME_SHARE * y[-1] / x[-1]:
        slope = float((y[2] - y[1]) / (x[2] - x[1]))
        return claims.tail_type.scaled(slope), slope
    if claims.tail_type.kind == "light":  # lighter still, but by how much is not known
        return replace(claims.tail_type.scaled(SAME_SHARE), diverges=False), TINY
    return tails.UNDECIDED, float(y[-1] / x[-1])
