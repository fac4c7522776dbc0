"""The total of a random number of claims, as a claim law of its own."""

import math
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ruinlib import _checks as checks
from ruinlib._claims import exponents, tails
from ruinlib._claims.densities import far_quadrature
from ruinlib._claims.law import NO_POINTS, Law
from ruinlib._claims.mixture import MixtureLaw
from ruinlib._claims.observed import Observed
from ruinlib._claims.scipy_laws import ScipyLaw
from ruinlib._numerics.compound.atoms import MAX_ROUNDS
from ruinlib._numerics.compound.counts import Counts
from ruinlib._numerics.compound.table import RandomSum, SumTable
from ruinlib._numerics.compound.window import END
from ruinlib._numerics.measures import lattices, levels
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array

MAX_EXPECTED = 1e7  # claims; the transforms' rounding grows with their number
NEAR_END = 1e-100  # a tail just inside the table
LAST = 1e-110  # and another, between which its decay is read
RARELY_EMPTY = 1e-9  # if years without a claim are rarer, so many add up that no corner is left
MAX_COUNTS = 200  # values in a table of counts, each of which needs a table of its own total
MAX_TIE = 1e-4  # relative; a table that is rougher than this cannot tell a tie


class CompoundLaw(Law):
    def __init__(self, counts: Law, claims: Law) -> None:
        self.counts = counts
        self.claims = claims
        self._counts = _panjer_class(counts)
        self._empty = not self._counts.expected or not self.claims.support()[1]

    def __repr__(self) -> str:
        return f"Compound({self.counts!r}, {self.claims!r})"

    def support(self) -> tuple[float, float]:
        if self._empty:
            return 0.0, 0.0
        smallest, largest = self.claims.support()
        counts = self._counts
        fewest = counts.expected if counts.odds == -1 else counts.fixed
        return fewest * smallest, self.counts.support()[1] * largest

    def mean(self) -> float:
        return 0.0 if self._empty else self._counts.expected * self.claims.mean()

    def var(self) -> float:
        if self._empty:
            return 0.0
        if (spread := self.claims.var()) == np.inf:
            return np.inf
        return self._counts.expected * spread + self._counts.variance * self.claims.mean() ** 2

    def cdf(self, x: ArrayLike) -> Any:
        # The table is of the tail, so the chance of a total of zero is lost in it if it is tiny.
        x = checks.numbers("x", x)
        nothing = np.exp(self._counts.log_pgf(-self.claims.sf(0))) if not self._empty else 1.0
        found = np.where(x > 0, np.maximum(super().cdf(x), nothing), nothing)
        return np.where(x < 0, 0.0, found)[()]

    def quantiles(self, q: Array) -> Array:
        table = self.table(tail=(1 - q.max()) / 2)
        return _quantiles(table.measure, [table], self.claims, q)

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
        tail = self.claims.tail_type
        odds = self._counts.odds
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
        counts = self._counts
        claims = self.claims.measure
        if claims.atoms[0] > 0.5 and not counts.fixed:
            # Few claims reach a high layer. Beside all the zeros, theirs would lose their digits.
            reaching = claims.edge_tails[0]
            counts = counts.thinned(reaching)
            claims = claims.above(0.0).times(1 / reaching)
            chances = counts.first_probabilities(MAX_ROUNDS)
        else:
            chances = cast(ScipyLaw, self.counts).distribution.pmf(np.arange(MAX_ROUNDS))
        return RandomSum(counts, chances, claims, self.claims.scale, self.support()[1])

    def table(self, amount: float = np.inf, tail: float = 0.0) -> SumTable:
        if self._empty or not self.claims.sf(0):  # claims may pay only beyond their table
            return SumTable(Measure.from_atoms(np.zeros(1), np.ones(1)), np.ones(1), np.zeros(1))
        return self._sum.table(amount, tail)

    def measure_to(self, amount: float) -> Measure:
        return self.table(amount).measure

    def tabulate(self) -> Measure:
        return self.table().measure

    def table_errors(self) -> tuple[Array, Array]:
        tails_of_claim, errors = self.claims.table_errors()
        table = self.table()
        return np.append(table.tails, tails_of_claim), np.append(table.errors, errors)

    def corners(self) -> Array:
        if self.sf(0) >= 1 - RARELY_EMPTY:
            return np.array(self.support())
        return np.append(self.support(), self.claims.corners())

    def far_quadrature(self) -> tuple[Array, Array]:
        """Past the table, the tail goes on falling at the rate that it has reached."""
        if self.support()[1] < np.inf:
            return NO_POINTS, NO_POINTS
        near, far = points_with_tail(self.measure, np.array([NEAR_END, LAST]))
        rate = np.log(NEAR_END / LAST) / (far - near)
        end = far + np.log(LAST / END) / rate
        return far_quadrature(lambda x: np.log(END * rate) - rate * (x - end), end)


class TableCompoundLaw(MixtureLaw):
    """The total for counts that are listed: a mixture of the sums of so many claims."""

    def __init__(self, counts: Observed, claims: Law) -> None:
        values, probabilities = counts.measure.points
        if (values != np.round(values)).any():
            raise ValueError(f"counts must take whole values from 0 up, got {counts!r}")
        if len(values) > MAX_COUNTS:
            raise ValueError(
                f"counts in a table may take at most {MAX_COUNTS} values, got {len(values):,}; "
                "give a law such as 'nbinom(20, 0.1)'"
            )
        self.counts = counts
        self.claims = claims
        super().__init__([_sum_of(int(count), claims) for count in values], probabilities)

    def __repr__(self) -> str:
        return f"Compound({self.counts!r}, {self.claims!r})"

    def quantiles(self, q: Array) -> Array:
        reach = float(self._laws[-1].ppf(q.max()))  # the most claims have the largest quantiles
        measure = Measure.sum([law.measure_to(reach).times(share) for law, share in self._parts])
        tables = [law.table(reach) for law in self._laws if isinstance(law, CompoundLaw)]
        return _quantiles(measure, tables, self.claims, q)


def compound_law(counts: Law, claims: Law) -> Law:
    if isinstance(counts, Observed):
        return TableCompoundLaw(counts, claims)
    return CompoundLaw(counts, claims)


def _sum_of(count: int, claims: Law) -> Law:
    return claims if count == 1 else CompoundLaw(ScipyLaw(stats.binom(count, 1)), claims)


def _quantiles(measure: Measure, tables: list[SumTable], claims: Law, q: Array) -> Array:
    """Those of a total, whose measure is made of these tables.

    A level counts as reached if it is missed by no more than the tables' errors there.
    """
    ties = np.full(q.shape, levels.LEVEL_TIE)
    for table in tables:
        if len(table.tails):
            nearest = np.minimum(np.searchsorted(-table.tails, q - 1), len(table.tails) - 1)
            ties = np.maximum(ties, table.errors[nearest])
    found = levels.least_reaching(measure, q, np.minimum(ties, MAX_TIE))

    # A fine lattice is tabulated as if it were continuous.
    if found.any() and (span := lattices.span_of(claims.measure)):
        return span * np.round(found / span)
    return found


def _panjer_class(law: Law) -> Counts:
    family = law.family if isinstance(law, ScipyLaw) else None
    name, shapes, shift, _ = family or ("", {}, 0.0, 1.0)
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
                f"counts must be poisson, nbinom, geom, binom or bernoulli, got {law!r}; write "
                "other counts as a table, such as {0: 0.1, 1: 0.9}, or take a Mixture of totals"
            )
    if not float(shift).is_integer() or counts.fixed < 0:
        raise ValueError(f"counts must take whole values from 0 up, got {law!r}")
    checks.number("the mean of counts", counts.expected, 0, MAX_EXPECTED)
    return counts
