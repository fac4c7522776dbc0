"""Periodic functions of time, as piecewise polynomials that know where they jump."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legval
from numpy.typing import ArrayLike

from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.refinement import SAME_POINT, with_points
from ruinlib._types import Array

SAME_TIME = SAME_POINT  # times that are closer than this share of the period are one time

# Fitting. Lengths of time are shares of the period, and values are relative to the largest.
MAX_PANELS = 5000
FIT_RTOL = 1e-12  # of a panel's integral, for a function that the reader gives
DERIVED_RTOL = 1e-11  # the same, for one that is computed from such fits
CONSTANT = 1e-14  # values that differ by no more than this make a constant panel
NARROWEST_PANEL = 1e-10
INSET = 1e-12  # a panel's ends are tried this far inside, as the function may jump at them
JUMP_PRECISION = 1e-13  # well within that inset
JUMP_PERSISTENCE = 1 / 16  # a gap that shrinks below this share of its height was only a slope
GOLDEN = 0.381966  # the checkpoints' offset, which keeps them off any round time

LEAST_JUMP = 1e-5  # a smaller gap between two panels needs no step in time of its own
SIGN_SAMPLES = 512  # in a period, between which changes of sign are looked for
BISECTIONS = 50  # for such a change, down to its last bit

Function = Callable[[Array], Array]


class TooRough(Exception):
    """No few thousand polynomials fit the function."""


@dataclass(frozen=True, eq=False, repr=False)
class Cycle:
    """A periodic function: a row of Legendre coefficients for each panel of one period."""

    edges: Array  # from 0 to the period
    coefficients: Array

    @classmethod
    def from_steps(cls, values: Array, period: float) -> "Cycle":
        changes = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
        return cls(np.append(changes / len(values), 1.0) * period, values[changes, None])

    @classmethod
    def fit(
        cls, function: Function, edges: Array, checkpoints: int = 0, rtol: float = FIT_RTOL
    ) -> "Cycle":
        """Split the panels until a polynomial fits each, and some evenly spaced points too."""
        period = edges[-1]
        check_times = (np.arange(checkpoints) + GOLDEN) * period / max(checkpoints, 1)
        check_values = function(check_times)
        middles = (edges[1:] + edges[:-1]) / 2
        size = np.abs(np.append(check_values, function(middles))).max()
        waiting = list(pairwise(edges))[::-1]  # a stack, with the earliest panel on top
        lefts = []
        rows = []
        while waiting:
            # Sample a panel at its Gauss nodes, its ends and its checkpoints.
            left, right = waiting.pop()
            width = right - left
            inset = min(INSET * period, width / 4)
            times = np.append(
                left + width * (legendre.NODES + 1) / 2, [left + inset, right - inset]
            )
            inside = (check_times > left) & (check_times < right)
            values = np.append(function(times), check_values[inside])
            times = np.append(times, check_times[inside])
            size = max(size, np.abs(values).max())

            # Interpolate at the nodes.
            row = values[: len(legendre.NODES)] @ legendre.TO_COEFFICIENTS
            if np.ptp(values) <= CONSTANT * size:
                row[0] = values[0]
                row[1:] = 0.0

            # Keep that polynomial if it fits all the samples. If not, cut at a jump or in half.
            misfit = np.abs(legval(2 * (times - left) / width - 1, row) - values).max()
            if misfit * width <= rtol * size * period or width < NARROWEST_PANEL * period:
                lefts.append(left)
                rows.append(row)
                continue
            if len(lefts) + len(waiting) > MAX_PANELS:
                raise TooRough
            cut = _jump(function, times, values, JUMP_PRECISION * period)
            if cut is None:
                cut = (left + right) / 2
            waiting += [(cut, right), (left, cut)]
        return cls(np.append(lefts, period), np.array(rows))

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    def __call__(self, time: ArrayLike) -> Array:
        within = np.minimum(np.mod(time, self.period), np.nextafter(self.period, 0))
        return legendre.evaluate(self.edges, self.coefficients, within)[()]

    def __repr__(self) -> str:
        if self.constant:
            return f"{self.mean:.6g}"
        values = self(nodes_and_weights(self.edges)[0])
        return f"<from {values.min():.3g} to {values.max():.3g}, mean {self.mean:.6g}>"

    @cached_property
    def mean(self) -> float:
        return float(np.diff(self.edges) / self.period @ self.coefficients[:, 0])

    @cached_property
    def smooth_parts(self) -> bool:
        """Whether it varies anywhere but at its jumps."""
        return bool(self.coefficients[:, 1:].any())

    @property
    def constant(self) -> bool:
        return not self.smooth_parts and not np.ptp(self.coefficients[:, 0])

    @cached_property
    def jumps(self) -> Array:
        """The times within the period at which it jumps."""
        before = legval(1.0, self.coefficients[:-1].T)
        after = legval(-1.0, self.coefficients[1:].T)
        least = LEAST_JUMP * np.abs(self.coefficients).max()
        return self.edges[1:-1][np.abs(after - before) > least]

    def sign_changes(self) -> Array:
        """Every time at which the integral may have an extreme, and time 0."""
        grid = subdivided(self.edges, self.period / SIGN_SAMPLES)
        positive = self(grid) > 0
        crossed = np.flatnonzero(positive[:-1] != positive[1:])
        low = grid[crossed]
        high = grid[crossed + 1]
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            same = (self(middle) > 0) == positive[crossed]
            low = np.where(same, middle, low)
            high = np.where(same, high, middle)
        return np.append(0.0, high % self.period)

    def integral(self, time: ArrayLike) -> Array:
        """From 0 to each time."""
        periods, within = np.divmod(time, self.period)
        within = np.minimum(within, np.nextafter(self.period, 0))
        to_end, rest = self._antiderivative
        partial = to_end[legendre.panel_of(self.edges, within)]
        return periods * to_end[-1] + partial + legendre.evaluate(self.edges, rest, within)

    def between(self, start: ArrayLike, end: ArrayLike) -> Array:
        """The integral from each start to each end."""
        return self.integral(end) - self.integral(start)

    @cached_property
    def _antiderivative(self) -> tuple[Array, Array]:
        """Its value at each panel's right end, and on each panel its series less that value."""
        widths = np.diff(self.edges)
        padded = np.pad(self.coefficients, ((0, 0), (0, 1)))
        rest = np.polynomial.legendre.legint(padded, lbnd=1, axis=1) * widths[:, None]
        return np.cumsum(widths * self.coefficients[:, 0]), rest / 2


def _jump(function: Function, times: Array, values: Array, precision: float) -> float | None:
    """Follow the steepest gap between the samples down; a jump keeps its height on the way."""
    order = np.argsort(times)
    i = np.abs(np.diff(values[order])).argmax()
    low, high = times[order[i : i + 2]]
    at_low, at_high = values[order[i : i + 2]]
    height = abs(at_high - at_low)
    while high - low > precision:
        middle = (low + high) / 2
        value = function(np.array([middle]))[0]
        if abs(value - at_low) > abs(at_high - value):
            high = middle
            at_high = value
        else:
            low = middle
            at_low = value
        if abs(at_high - at_low) < JUMP_PERSISTENCE * height:
            return None
    return float(high)


def merged(first: Array, *others: Array) -> Array:
    """The edges of all, without those that differ only by rounding."""
    edges = with_points(np.array([0.0, first[-1]]), np.concatenate([first, *others]))
    return edges[(edges == 0) | (edges > SAME_TIME * edges[-1])]


def nodes_and_weights(edges: Array) -> tuple[Array, Array]:
    weights = np.diff(edges)[:, None] * legendre.WEIGHTS / 2
    return legendre.nodes_between(edges[:-1], edges[1:]).ravel(), weights.ravel()


def subdivided(edges: Array, longest: float) -> Array:
    """Cut each panel evenly into parts no longer than `longest`."""
    counts = np.ceil(np.diff(edges) / longest * (1 - SAME_POINT)).astype(int)
    position = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(position[-1] + 1), position, edges)


def combined(function: Callable[..., Array], *parts: Cycle) -> Cycle:
    """A function of the values of several cycles."""

    def values(time: Array) -> Array:
        return function(*(part(time) for part in parts))

    return Cycle.fit(values, merged(*(part.edges for part in parts)), rtol=DERIVED_RTOL)
