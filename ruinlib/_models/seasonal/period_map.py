"""One period of −∂ψ/∂t = (generator at time t) ψ on one mesh, followed backwards in time.

A step is two half steps with constant rates, those that the step's best straight line has at 1/6
and at 5/6 of its length (the commutator-free Magnus method, of order 4).
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ruinlib._models.seasonal.season import Season
from ruinlib._numerics.floats import SQUARABLE, TINY
from ruinlib._numerics.generator import Generator
from ruinlib._numerics.pade import PadeStep
from ruinlib._numerics.resolvent import Resolvent, truncated
from ruinlib._types import Array, Mask

PADE_DEGREE = 4  # the least even one whose order exceeds the Magnus method's
KEY_DECIMALS = 12  # half steps whose relative rates agree to so many places share their factors

# GMRES
KRYLOV_SIZE = 80
MAX_CYCLES = 3
MAX_REDUCTION = 1e-9  # of the residual in one cycle; rounding allows no more
AIM = 0.25  # the share of the tolerance that a cycle aims at, as the next weights its residual anew
# Each panel is measured in its own unit, so that tiny values keep their digits.
UNIT_FLOOR = 1e-3  # of the least answer: smaller values need no digits
LEAST_UNIT = 1e10 * SQUARABLE  # GMRES squares residuals that are ten digits smaller than the unit


class Terms:
    """The generator's parts on one mesh, to be combined with any rates."""

    def __init__(self, season: Season, edges: Array) -> None:
        self.edges = edges
        self.panels = len(edges) - 1
        self.generator = Generator(edges)
        self.jumps = [self.generator.jumps(claims) for claims in season.claims]

    def combine(self, rates: Array, order: int) -> tuple[Array, Array]:
        """The matrix and the source, from each law's intensity, the drift and the variance."""
        intensities = rates[:-2]
        drift, variance = rates[-2:]
        matrix, source = self.generator.motion(drift, max(variance, 0.0))
        for k in np.flatnonzero(intensities):
            jumps, tail = self.jumps[k]
            matrix += intensities[k] * jumps
            source += intensities[k] * tail
        return truncated(matrix, source, order)


class PeriodMap:
    """The map from ψ at one of the `times` to ψ at an earlier one.

    The times cut one period into steps, and only the steps that are `used` may be taken. A map
    that is not `forced` leaves out the ruin that comes on the way, and so is linear.
    """

    def __init__(self, season: Season, terms: Terms, order: int, times: Array, used: Mask) -> None:
        self.terms = terms
        self.order = order
        self.period = times[-1]
        self.size = order * terms.panels
        lengths = np.diff(times)
        means, slopes = season.moments(times)
        self.mean_rates = lengths @ means / self.period
        self._largest_rates = np.abs(means).max(axis=0) + TINY
        self.half_steps: dict[bytes, PadeStep] = {}
        self.steps: list[list[PadeStep]] = []
        for length, mean, slope, needed in zip(lengths, means, slopes, used, strict=True):
            if needed:
                later = self._half_step(mean + 2 * slope, length)
                earlier = self._half_step(mean - 2 * slope, length)
                self.steps.append([later, earlier])
            else:
                self.steps.append([])

    def _half_step(self, rates: Array, length: float) -> PadeStep:
        relative = np.append(rates / self._largest_rates, length / self.period)
        key = (relative.round(KEY_DECIMALS) + 0.0).tobytes()  # adding 0 turns −0 into 0
        if key not in self.half_steps:
            matrix, source = self.terms.combine(rates, self.order)
            self.half_steps[key] = PadeStep(matrix, source, self.order, length / 2, PADE_DEGREE)
        return self.half_steps[key]

    def back(self, f: Array, later: int, earlier: int = 0, forced: bool = True) -> Array:
        """From one of the times to another, each given by its index."""
        for step in reversed(self.steps[earlier:later]):
            for half_step in step:
                f = half_step(f, forced)
        return f

    def whole(self, f: Array, forced: bool = True) -> Array:
        return self.back(f, len(self.steps), forced=forced)

    def repeated(self, f: Array, periods: int) -> Array:
        if periods <= 2 * self.size:
            for _ in range(periods):
                f = self.whole(f)
            return f
        # For more, it is cheaper to form the period's own matrix and square it. One more
        # coordinate, which stays 1, carries the source.
        columns = [self.whole(unit, forced=False) for unit in np.eye(self.size)]
        matrix = np.eye(self.size + 1)
        matrix[:-1] = np.column_stack([*columns, self.whole(np.zeros(self.size))])
        return (np.linalg.matrix_power(matrix, periods) @ np.append(f, 1.0))[:-1]

    def history(self, f: Array) -> list[Array]:
        """The solution at each of the times, from its value at the period's end."""
        rows = [f]
        for i in reversed(range(len(self.steps))):
            rows.append(self.back(rows[-1], i + 1, i))
        return rows[::-1]


class FixedPoint:
    """The function that one period leaves unchanged, by GMRES.

    The averaged model gives the first guess and the preconditioner.
    """

    def __init__(self, period_map: PeriodMap) -> None:
        self.map = period_map
        matrix, source = period_map.terms.combine(period_map.mean_rates, period_map.order)
        self.resolvent = Resolvent(matrix, period_map.order, period_map.period)
        self.averaged_solution = self.resolvent(period_map.period * source).real

    def solve(
        self, rtol: float, least_answer: Callable[[list[Array]], float]
    ) -> tuple[list[Array], float]:
        """Its history over the period, and its relative residual.

        `least_answer` reads the least of the answers off a history.
        """
        f = self.map.whole(self.averaged_solution)
        for cycle in range(MAX_CYCLES + 1):
            history = self.map.history(f)
            units = self._units(f, least_answer(history))
            residual = self._precondition(history[0] - f) / units
            if np.abs(residual).max() <= rtol or cycle == MAX_CYCLES:
                break
            f = f + units * self._correction(residual, units, rtol)
        return history, float(np.abs(residual).max())

    def _units(self, f: Array, least_answer: float) -> Array:
        """For each coefficient, the largest on its panel or above."""
        by_panel = np.abs(f.reshape(-1, self.map.order)).max(axis=1)
        from_above = np.maximum.accumulate(by_panel[::-1])[::-1]
        floor = UNIT_FLOOR * least_answer + LEAST_UNIT
        return np.repeat(from_above, self.map.order) + floor

    def _precondition(self, residual: Array) -> Array:
        # For the averaged generator −z, the inverse 1 / (1 − exp(−z)) is roughly 1 + 1 / z.
        return residual + self.resolvent(residual).real

    def _correction(self, residual: Array, units: Array, rtol: float) -> Array:
        """One cycle of GMRES, in the given units."""

        def product(vector: Array) -> Array:
            f = vector * units
            return self._precondition(f - self.map.whole(f, forced=False)) / units

        correction, _ = gmres(
            LinearOperator((len(units), len(units)), product, dtype=float),
            residual,
            rtol=MAX_REDUCTION,
            atol=AIM * rtol,
            restart=KRYLOV_SIZE,
            maxiter=1,
        )
        return correction
