"""The total of a random number of claims, as a claim law of its own."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import exponents, tails
from ruinlib._claims.densities import far_quadrature
from ruinlib._claims.law import NO_POINTS, Law
from ruinlib._claims.scipy_laws import ScipyLaw
from ruinlib._numerics.compound.counts import Counts
from ruinlib._numerics.compound.table import END, RandomSum, SumTable
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array

MAX_EXPECTED = 1e7  # claims; the transforms' rounding grows with their number
NEAR_END, LAST = 1e-100, 1e-110  # tails just inside the table, between which its decay is read


class CompoundLaw(Law):
    def __init__(self, counts: Law, claims: Law) -> None:
        self.counts, self.claims, self._counts = counts, claims, _panjer_class(counts)
        self._empty = not self._counts.expected or not self.claims.support()[1]

    def __repr__(self) -> str:
        return f"Compound({self.counts!r}, {self.claims!r})"

    def support(self) -> tuple[float, float]:
        if self._empty:
            return 0.0, 0.0
        (smallest, largest), counts = self.claims.support(), self._counts
        fewest = counts.expected if counts.odds == -1 else counts.fixed
        return fewest * smallest, self.counts.support()[1] * largest

    def mean(self) -> float:
        return 0.0 if self._empty else self._counts.expected * self.claims.mean()

    def mgf(self, r: float) -> float:
        if self._empty:
            return 1.0
        if self.claims.mgf(r) == np.inf:
            return np.inf
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_mgf(r)))

    def log_mgf(self, r: float) -> float:
        rise = exponents.mgf_rise(self.claims, r)
        return math.inf if self._counts.odds * rise >= 1 else float(self._counts.log_pgf(rise))

    @cached_property
    def tail_type(self) -> tails.Tail:
        if self._empty:
            return tails.THIN
        tail, odds = self.claims.tail_type, self._counts.odds
        if odds <= 0 or tail.kind != "light":
            return tail
        try:  # a negative binomial count's own tail is geometric
            rate = exponents.positive_root(
                self.claims,
                lambda r: odds * exponents.mgf_rise(self.claims, r) - 1,
                self.claims.scale,
            )
        except ValueError:
            return tail
        return tails.exponential(rate)

    @cached_property
    def _sum(self) -> RandomSum:
        counts: Any = self.counts
        claims, top = self.claims, self.support()[1]
        return RandomSum(self._counts, counts.distribution.pmf, claims.measure, claims.scale, top)

    def _table(self, amount: float = np.inf) -> SumTable:
        if self._empty:
            return SumTable(Measure.from_atoms(np.zeros(1), np.ones(1)), np.ones(1), np.zeros(1))
        return self._sum.table(amount)

    def measure_to(self, amount: float) -> Measure:
        return self._table(amount).measure

    def tabulate(self) -> Measure:
        return self._table().measure

    def table_errors(self) -> tuple[Array, Array]:
        (levels, errors), table = self.claims.table_errors(), self._table()
        return np.append(table.tails, levels), np.append(table.errors, errors)

    def corners(self) -> Array:
        return np.append(self.support(), self.claims.corners() if self.sf(0) < 1 - 1e-9 else [])

    def far_quadrature(self) -> tuple[Array, Array]:
        """Past the table, the tail goes on falling at the rate that it has reached."""
        if self.support()[1] < np.inf:
            return NO_POINTS, NO_POINTS
        near, far = points_with_tail(self.measure, np.array([NEAR_END, LAST]))
        rate = np.log(NEAR_END / LAST) / (far - near)
        end = far + np.log(LAST / END) / rate
        return far_quadrature(lambda x: np.log(END * rate) - rate * (x - end), end)


def _panjer_class(law: Law) -> Counts:
    name, shapes, shift, _ = (isinstance(law, ScipyLaw) and law.family) or ("", {}, 0.0, 1.0)
    match name, *shapes.values():
        case "poisson", float(mean):
            counts = Counts(mean, 0.0, int(shift))
        case "nbinom", float(n), float(p):
            counts = Counts(n * (1 - p) / p, (1 - p) / p, int(shift))
        case "geom", float(p):
            counts = Counts((1 - p) / p, (1 - p) / p, int(shift) + 1)
        case "binom", float(n), float(p):
            counts = Counts(n * p, -p, int(shift))
        case "bernoulli", float(p):
            counts = Counts(p, -p, int(shift))
        case _:
            raise ValueError(
                f"counts must be poisson, nbinom, geom, binom or bernoulli, got {law!r}; for a "
                "fixed number write binom(n, 1), and for other counts take a Mixture of such totals"
            )
    if not float(shift).is_integer() or counts.fixed < 0:
        raise ValueError(f"counts must take whole values from 0 up, got {law!r}")
    checks.number("the mean of counts", counts.expected, 0, MAX_EXPECTED)
    return counts
