"""Next year's claim as a table of its tail, which is quick to mix, to cut and to integrate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ruinlib._claims import tails
from ruinlib._claims.public import ClaimLaw
from ruinlib._claims.tabulated import Tabulated
from ruinlib._fitting.footing import Footing, Line
from ruinlib._fitting.tails import Tail
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

STEP = 0.01  # between the logarithms of two sizes
LOWEST = 1e-4  # of the median loss
HIGHEST = 1e8  # times the largest loss
MOST_KNOTS = 1000  # of the largest losses, and of the limits, which are sizes of their own
MOST_CORNERS = 12  # limits; where there are more, none has a weight worth an atom
NOTHING = 1e-200  # a tail below this has ended


@dataclass(frozen=True, eq=False)
class Table:
    sizes: Array  # n + 1 of them, from 0
    tails: Array  # P(X > x) in the middle between each two
    corners: Array  # the sizes at which a limit or a retention puts an atom

    @cached_property
    def middles(self) -> Array:
        return (self.sizes[1:] + self.sizes[:-1]) / 2

    @cached_property
    def power(self) -> float:
        """The index with which the tail goes on past the table."""
        if self.tails[-1] <= NOTHING:
            return np.inf
        fall = np.log(self.tails[-2] / self.tails[-1])
        return float(fall / np.log(self.middles[-1] / self.middles[-2]))

    @cached_property
    def beyond(self) -> float:
        """The area under the tail past the table."""
        return self.tails[-1] * self.sizes[-1] / (self.power - 1) if self.power > 1 else np.inf

    @cached_property
    def _areas(self) -> Array:
        return np.append(0, np.cumsum(self.tails * np.diff(self.sizes)))

    @cached_property
    def _squares(self) -> Array:
        return np.append(0, np.cumsum(self.tails * np.diff(self.sizes**2)))

    @property
    def mean(self) -> float:
        return float(self._areas[-1] + self.beyond)

    def area(self, cap: Any) -> Any:
        """E min(X, cap), the limited expected value (eq-own-limited)."""
        return np.interp(cap, self.sizes, self._areas, right=self.mean)

    def square(self, cap: Any) -> Any:
        """E min(X, cap)²."""
        return np.interp(cap, self.sizes, self._squares)

    def exceeded(self, probability: float) -> float:
        """The amount that a claim exceeds with this probability."""
        return float(self.sizes[max(int(np.sum(self.tails > probability)), 1)])

    def net(self, retention: float, width: float) -> "Table":
        """What is left of a claim when the strip of a layer is cut out from under its tail."""
        below = self.sizes[self.sizes < retention]
        above = self.sizes[self.sizes > (retention + width) * (1 + 1e-9)]
        if len(below) == len(self.sizes):
            return self
        corners = np.append(self.corners[self.corners < retention], retention)
        if len(above) < 3:
            sizes = np.union1d(self.sizes, [retention])
            nothing = np.zeros(len(sizes) - 1 - len(below))
            return Table(sizes, np.append(self.tails[: len(below)], nothing), corners)
        sizes = np.concatenate([below, [retention], above - width])
        kept = np.append(self.tails[: len(below)], self.tails[-len(above) :])
        return Table(
            sizes, kept, np.append(corners, self.corners[self.corners >= above[0]] - width)
        )

    @cached_property
    def law(self) -> ClaimLaw:
        """The tail is joined up by straight lines, but for the atoms at the corners."""
        cells = min(int(np.sum(self.tails > NOTHING)) + 1, len(self.tails))
        ended = self.tails[cells - 1] <= NOTHING
        knots = np.append(0, self.middles[:cells])
        heights = np.minimum.accumulate(np.append(1, self.tails[:cells]))
        heights[-1] *= not ended
        drops = -np.diff(heights)  # each lies about a size, between two knots
        sharp = np.isin(self.sizes[:cells], self.corners)
        edges = np.union1d(knots, self.sizes[:cells][sharp])
        atoms = np.zeros(len(edges) - 1)
        atoms[edges.searchsorted(self.sizes[:cells][sharp])] = drops[sharp]
        density = (drops * ~sharp / np.diff(knots))[knots.searchsorted(edges[:-1], "right") - 1]
        excess = 0.0 if ended else self.beyond + heights[-1] * (self.sizes[-1] - knots[-1])
        measure = Measure(edges, atoms, density[:, None], heights[-1], excess)

        first = np.flatnonzero(drops)[0]
        lowest = self.sizes[first] if sharp[first] else knots[first]
        highest = np.inf if not ended else self.sizes[cells - 1] if sharp[-1] else knots[-1]
        kind = tails.THIN if ended else tails.power(self.power)
        return ClaimLaw(Tabulated("<the fitted claims>", measure, kind, (lowest, highest)))


class Grid:
    """The sizes at which all the laws of one file are tabulated."""

    def __init__(self, footing: Footing) -> None:
        amounts = footing.losses.amount
        limits = np.unique(np.concatenate([line.limits for line in footing.lines]))
        top = HIGHEST * amounts.max()
        even = np.exp(np.arange(np.log(LOWEST * np.median(amounts)), np.log(top), STEP))
        own = [np.unique(amounts)[-MOST_KNOTS:], limits[-MOST_KNOTS:], footing.floors]
        sizes = np.concatenate([even, *own])
        sizes = np.exp(np.unique(np.log(sizes[(sizes > 0) & (sizes <= top)]).round(5)))
        self.corners = limits[(limits > 0) & (limits < even[-2])][-MOST_CORNERS:]
        if len(self.corners):  # these stay exact
            sizes[np.abs(np.log(sizes / self.corners[:, None])).argmin(axis=1)] = self.corners
        self.sizes = np.append(0, sizes)
        self.middles = (self.sizes[1:] + self.sizes[:-1]) / 2
        self.floors = footing.floors

    def paid(self, tail: Tail, line: Line | None) -> Array:
        """The tail of a loss, given that it passes its threshold, and cut at the line's limits."""
        passed = self.floors.searchsorted(self.middles)
        weights = np.append(0, np.cumsum(1 / np.maximum(tail(self.floors), 1e-300)))
        above = (len(self.floors) - passed + tail(self.middles) * weights[passed]) / len(
            self.floors
        )
        if line is None:
            return above
        return above * np.append(1, line.uncapped)[line.limits.searchsorted(self.middles)]

    def table(self, tails: list[Array], shares: Array) -> Table:
        return Table(self.sizes, shares @ np.array(tails), self.corners)
