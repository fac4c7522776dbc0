"""The amount in the stock at the smallest surpluses.

It hangs on the density of the smallest claims. If that is bounded, the amount starts as √u; if it
goes as x^(α − 1) with α below a half, as u^(1 − α). The march's first box of claims hides that. The
probability of ruin does not suffer, as so small a surplus is soon left behind.

So the equation of `node` is solved again near zero, on a geometric grid and with the law's own
tail F̄. The amount needs no g(∞); and until a treaty is bought it needs no search, since

    E D(X) = g(0) F̄(u) + ∫ v(u − x) F̄(x) dx,   over 0 < x < u.
"""

from functools import cached_property, partial

import numpy as np

from ruinlib._claims.law import Law
from ruinlib._estimate import warn
from ruinlib._numerics.floats import TINY
from ruinlib._numerics.roots import rising_root_near
from ruinlib._strategies.dynamic.solution import Level
from ruinlib._strategies.problems import Problem
from ruinlib._types import Array

# Surpluses, in typical claims.
FIRST_NODE = 1e-12  # a law's table resolves little below it
TRUSTED = 1e-10  # by here the error of the first step has died away
END = 0.1  # from here on the march resolves the claims
NODES = 551  # 50 in a decade, which leaves an error of about 1e-4

UNBOUNDED = 2  # a density counts as such if it is this many times higher at TRUSTED than at END


class NearZero:
    """The risk tolerance −v / v′ near zero, for a problem with a stock."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def corrected(self, level: Level, u: Array) -> Array:
        """The level's risk tolerance, replaced wherever this solution holds."""
        problem = self.problem
        tolerance = level.risk_tolerance(u, problem.variance, problem.reward)
        small = (u > 0) & (u < END)
        if not small.any():
            return tolerance
        end, obstacle = self._end(level)
        if (small & (u >= end)).any() and any(map(_has_unbounded_density, problem.joint.margins)):
            warn(
                f"the amount is only rough at a surplus from {end * problem.scale:.2g} to "
                f"{END * problem.scale:.2g}, as the claims' density is unbounded at zero and "
                f"{obstacle}; the probability of ruin keeps its accuracy"
            )
        holds = small & (u < end)
        if not holds.any():
            return tolerance
        return np.where(holds, self._interpolated(np.maximum(u, TINY)), tolerance)

    def _end(self, level: Level) -> tuple[float, str]:
        """The surplus up to which this solution holds, and what ends it."""
        problem = self.problem
        if len(problem.kinds) > 1:
            return 0.0, "there are several risks"
        sizes = problem.joint.margins[0].measure.points.sizes
        first_atom = sizes[sizes > 0].min(initial=np.inf) / problem.scale
        # A reader's treaty may cede something even at its top.
        ceding = (level.controls[:, 0] < level.tops[0]) | ~np.isclose(
            level.premiums, problem.premium
        )
        last_without = level.nodes[max(ceding.argmax() - 1, 0)] if ceding.any() else np.inf
        if first_atom < last_without:
            return first_atom, "they have so small an atom"
        return last_without, "a treaty is bought there"

    def _interpolated(self, u: Array) -> Array:
        """Linear in the logarithms; and below TRUSTED, the power of u that holds just above it."""
        log_u, log_tolerance = self._solution
        start, decade_on = np.interp(np.log([TRUSTED, 10 * TRUSTED]), log_u, log_tolerance)
        power = (decade_on - start) / np.log(10)
        extrapolated = start + power * np.log(np.minimum(u / TRUSTED, 1))
        interpolated = np.interp(np.log(u), log_u, log_tolerance)
        return np.exp(np.where(u < TRUSTED, extrapolated, interpolated))

    @cached_property
    def _solution(self) -> tuple[Array, Array]:
        """The logarithms of some surpluses, and of the risk tolerance at each."""
        nodes = np.geomspace(FIRST_NODE, END, NODES)
        nodes = np.append(nodes, END * nodes[1] / nodes[0])  # so that the middles go past END
        falls = self._falls(np.append(0, nodes))[1:]
        return np.log(nodes[1:] * nodes[:-1]) / 2, np.log(np.diff(nodes) / falls)

    def _falls(self, nodes: Array) -> Array:
        """The fall of log v over each interval, by the midpoint rule for the integral."""
        problem = self.problem
        widths = np.diff(nodes)
        middles = nodes[:-1] + widths / 2

        def tail(x: Array) -> Array:
            return problem.joint.margins[0].measure.tail(problem.scale * x)

        # At zero, take v = 1. Either w or g is zero there, as in `solve_at_zero`.
        slopes = np.ones(len(nodes))
        g_zero = 0.0
        net_cost = -problem.premium
        if problem.premium > 0 and not problem.variance:
            g_zero = problem.premium / float(tail(np.zeros(1))[0])
            net_cost = 0.0

        falls = np.empty(len(widths))
        fall = FIRST_NODE  # a guess
        fatal = tail(nodes)
        for i in range(1, len(nodes)):
            # E D = known_cost + per_slope × v, where v is the new slope.
            weights = widths[:i] * tail(nodes[i] - middles[:i]) / 2
            known_cost = g_zero * fatal[i] + weights @ slopes[:i] + weights[:-1] @ slopes[1:i]
            income = problem.premium - weights[-1]

            residual = partial(
                self._residual, widths[i - 1], net_cost, known_cost / slopes[i - 1], income
            )
            fall = rising_root_near(residual, fall)
            falls[i - 1] = fall
            slopes[i] = slopes[i - 1] * np.exp(-fall)
            net_cost = known_cost / slopes[i] - income
        return falls

    def _residual(
        self, width: float, at_start: float, cost: float, income: float, fall: float
    ) -> float:
        """Of the equation on an interval, where w goes from `at_start` to cost e^fall − income."""
        rate = fall / width
        at_end = cost * np.exp(fall) - income
        return (
            (at_start + at_end) / 2 + self.problem.variance * rate / 2 - self.problem.reward / rate
        )


def _has_unbounded_density(law: Law) -> bool:
    at_zero, near, far = law.sf(law.scale * np.array([0, TRUSTED, END]))
    return bool((at_zero - near) / TRUSTED > UNBOUNDED * (at_zero - far) / END)
