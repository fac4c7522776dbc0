"""What the solvers and the simulator know of a claim law."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims.tails import Tail
from ruinlib._numerics.floats import TINY, UNDERFLOW
from ruinlib._numerics.measures import levels
from ruinlib._numerics.measures.measure import Measure, log_moment
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array

Phases = tuple[Array, Array]  # the initial vector and the sub-generator of a phase-type law
NO_POINTS = np.zeros(0)
POWER_DIGITS = 6  # to which a power can be read off a table, so that 2 is seen to be 2
UPPER_TAIL = 0.1  # a typical claim is capped where this share of the positive ones is left
MAX_SKEW = 1e3  # but the scale stays within this factor of the mean, and of that cap
FINGERPRINT_POWER = 0.1  # so low that nearly every law has this moment
MAX_BREAKS = 2000  # atoms
MAX_KINKS = 5000  # sums of breaks
LOG_UNREACHED = -14.0  # a farthest term above a millionth of the largest shows a cut-off tail
LOG_NEGLIGIBLE = -80.0  # a term so far below the chance of a claim is dropped
RATE_STEPS = 8  # a rate is rounded up to eighths of the next power of two
MAX_KEPT_PANELS = 20_000  # over all the rates whose nodes are kept


class Law(ABC):
    """The distribution of a claim. A reader sees it only through a `ClaimLaw`.

    A subclass gives the support, the type of the tail and the table; the rest follows from those.
    """

    def sf(self, x: ArrayLike) -> Any:
        r"""The tail :math:`\Pr(X > x)`."""
        measure, x = self._table_at(x)
        return np.minimum(measure.tail(x), 1.0)[()]

    def cdf(self, x: ArrayLike) -> Any:
        r"""The distribution function :math:`\Pr(X \le x)`."""
        return levels.mass_up_to(*self._table_at(x))[()]

    def _table_at(self, x: ArrayLike) -> tuple[Measure, Array]:
        """A table that reaches the amounts, and those amounts freed of their rounding."""
        x = checks.numbers("x", x)
        measure = self.measure_to(x.max(initial=0.0))
        return measure, levels.onto_atoms(measure, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The least amount at which the distribution function reaches each level."""
        q = checks.numbers("q", q, 0, 1)
        low, high = self.support()
        found = np.where(q == 0, low, high).astype(float)
        if (inner := (q > 0) & (q < 1)).any():
            found[inner] = np.clip(self.quantiles(q[inner]), low, high)
        return found[()]

    def quantiles(self, q: Array) -> Array:
        """The same for a flat array of levels strictly between 0 and 1."""
        return levels.least_reaching(self.measure, q)

    def mean(self) -> float:
        """The expected claim; it may be infinite."""
        return self.measure.integrated.mass

    def var(self) -> float:
        """The variance; infinite if the second moment is."""
        index = self.tail_type.index or self._last_power()
        if index <= 2:
            return np.inf
        measure = self.measure
        x, weights = measure.quadrature()
        mean = weights @ x + measure.beyond_excess
        # Past the table the tail is a pure power, and the mean is nothing beside the claim.
        end = measure.edges[-1]
        beyond = measure.beyond * end * end / (1 - 2 / index)
        return float((weights * (x - mean)) @ (x - mean) + beyond)

    def _last_power(self) -> float:
        """The power at which a tail of unknown type falls, near the end of its table."""
        if self.tail_type.kind != "undecided":
            return np.inf
        deepest = max(UNDERFLOW, 10 * self.measure.beyond)
        near, far = points_with_tail(self.measure, np.array([10 * deepest, deepest]))
        return round(1 / math.log10(far / near), POWER_DIGITS) if far > near else np.inf

    def stop_loss(self, x: ArrayLike) -> Any:
        r"""The expected excess over :math:`x \ge 0`, :math:`\operatorname{E}(X - x)^+`."""
        return self.measure.integrated.tail(checks.numbers("x", x, 0))[()]

    def mgf(self, r: float) -> float:
        r"""The moment generating function :math:`\operatorname{E} e^{rX}`; it may be infinite."""
        r = checks.number("r", r)
        if r > 0 and self.tail_type.kind == "undecided":
            raise ValueError(self.why_not_light())
        limit = self.tail_type.abscissa
        if r > 0 and (r > limit or (r == limit and self.tail_type.diverges)):
            return np.inf
        x, log_weights = self.quadrature(r)
        with np.errstate(over="ignore"):
            return float(np.exp(r * x + log_weights).sum())

    def tail_index(self) -> float:
        r"""The :math:`\alpha` of a tail that varies regularly, like :math:`x^{-\alpha}`."""
        if self.tail_type.index is None:
            raise ValueError(
                f"claims {self!r} are not known to have a power tail, as 'pareto(1.25)' has"
            )
        return self.tail_type.index

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The smallest and the largest possible claim."""

    @abstractmethod
    def tabulate(self) -> Measure:
        """The law in the solvers' form."""

    @property
    @abstractmethod
    def tail_type(self) -> Tail: ...

    def measure_to(self, amount: float) -> Measure:
        """A table whose tail is right up to an amount; it may cost less than the whole one."""
        return self.measure

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent claims; by inverting the table, unless the law has a way of its own."""
        return points_with_tail(self.measure, 1 - rng.random(count))

    def far_quadrature(self) -> tuple[Array, Array]:
        """Points and log weights past the table, where a light tail has underflowed."""
        return NO_POINTS, NO_POINTS

    def corners(self) -> Array:
        """Known points where the density is not smooth."""
        return np.array(self.support())

    def phases(self) -> Phases | None:
        """A phase-type form, if the law is known to have one."""
        return None

    def table_errors(self) -> tuple[Array, Array]:
        """Where the table is inexact: values of its tail, and the relative error at each."""
        return NO_POINTS, NO_POINTS

    @cached_property
    def measure(self) -> Measure:
        return self.tabulate()

    @cached_property
    def scale(self) -> float:
        """The size of a typical claim, in the reader's money: every mesh is laid out by it."""
        measure = self.measure
        positive = measure.edge_tails[0]
        if positive == 0:
            return 0.0
        # A claim capped at the law's 90% point has a mean even if the claim has none.
        cap = measure.edge_with_tail(UPPER_TAIL * positive)
        size = measure.integrated.below(cap).mass / positive
        mean = self.mean() if self.mean() < np.inf else 0.0
        return float(max(size, min(mean, MAX_SKEW * cap), mean / MAX_SKEW))

    @cached_property
    def fingerprint(self) -> float:
        """A number that moves smoothly with the law, and jumps when the law does."""
        x, weights = self.measure.quadrature()
        return float(weights @ x**FINGERPRINT_POWER)

    def breaks(self) -> Array:
        """The corners and the heaviest atoms: where solutions inherit their kinks from."""
        points, masses = self.measure.points
        breaks = np.append(self.corners(), points[np.argsort(-masses, kind="stable")[:MAX_BREAKS]])
        return np.unique(breaks[np.isfinite(breaks)])

    def kinks(self) -> list[Array]:
        """The sums of one, two and three breaks, as far as they are few."""
        generations = [self.breaks()]
        while len(generations) < 3 and len(generations[-1]) * len(generations[0]) < MAX_KINKS:
            generations.append(np.unique(generations[-1][:, None] + generations[0]))
        return generations

    def quadrature(self, rate: float, cuts: Array = NO_POINTS) -> tuple[Array, Array]:
        """Points and log weights for integrands like exp(rate x), with jumps at the cuts."""
        x, log_weights = self._nodes_of(
            self.measure.cut_at(cuts) if len(cuts) else self.measure, rate
        )
        terms = rate * x + log_weights
        self._require_reach(rate, terms[x.argmax()] - terms.max())
        return x, log_weights

    def _require_reach(self, rate: float, last: float) -> None:
        """`last` is the log of the farthest term, relative to the largest."""
        if last > LOG_UNREACHED and rate > 0 and self.support()[1] == np.inf:
            raise ValueError(
                f"E exp(rX) of claims {self!r} cannot be computed at r = {rate:.6g}: "
                "it depends on a part of the tail where the density underflows"
            )

    def _nodes_of(self, measure: Measure, rate: float) -> tuple[Array, Array]:
        x, weights = measure.quadrature(rate)
        far, log_far = self.far
        return np.append(x, far), np.append(np.log(weights), log_far)

    def _nodes(self, rate: float) -> tuple[Array, Array, Array]:
        """Increasing points, their weights, and the logarithms of those.

        They are kept, and serve all rates up to the next of a few steps.
        """
        fraction, power = math.frexp(abs(rate))
        known = self._known_nodes
        enough = math.ldexp(math.ceil(RATE_STEPS * fraction) / RATE_STEPS, power)
        if enough not in known:
            if len(known) * len(self.measure.edges) > MAX_KEPT_PANELS:
                known.clear()
            x, log_weights = self._nodes_of(self.measure, enough)
            # What is negligible at that rate is so at any lower one; the last shows the reach.
            least = LOG_NEGLIGIBLE + np.log(self.measure.tail(np.zeros(())) + TINY)
            needed = (enough * x + log_weights > least) | (x == x.max())
            order = np.flatnonzero(needed)[np.argsort(x[needed], kind="stable")]
            known[enough] = x[order], np.exp(log_weights[order]), log_weights[order]
        return known[enough]

    @cached_property
    def _known_nodes(self) -> dict[float, tuple[Array, Array, Array]]:
        return {}

    def log_mgf(self, r: float) -> float:
        """log E exp(rX), with all its digits even when r is tiny."""
        value, last = log_moment(*self._nodes(r), r)
        self._require_reach(r, last)
        return value

    @cached_property
    def far(self) -> tuple[Array, Array]:
        return self.far_quadrature() if self.tail_type.kind == "light" else (NO_POINTS, NO_POINTS)

    def why_not_light(self) -> str:
        if self.tail_type.kind == "heavy":
            return f"claims {self!r} are heavy-tailed: E exp(rX) is infinite for every r > 0"
        return (
            f"whether claims {self!r} are light-tailed cannot be decided; "
            "name one of SciPy's families, or cap the claims with an excess-of-loss treaty"
        )
