"""The sum of several risks as a classical model, and the error that summing on a grid leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinlib._claims import exponents
from ruinlib._claims.joint import JointLaw
from ruinlib._estimate import warn
from ruinlib._models import answers
from ruinlib._models.answers import Solver
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._models.interface import CompoundPoisson, RiskProcess, process_of
from ruinlib._numerics.floats import SAFE_EXPONENT, UNDERFLOW
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

RTOL = 1e-3  # the default; the boxes of several risks multiply, so each digit costs far more
METHOD = "the classical model of the total"
MESH_SHARE = 0.1  # of the tolerance, for the classical solver; the rest is for the total's grid
COEFFICIENT_RTOL = 3e-3  # two grids whose adjustment coefficients differ by more draw a warning
FIRST_PROBE = 0.01  # in typical claims
PROBES = 100  # capitals at which the solutions on two grids are compared
SAFETY = 2.0  # an error of first order is 1 / 0.6 times its gap to a grid 1.6 times as coarse


@dataclass(frozen=True, eq=False)
class MultiRiskProcess(RiskProcess):
    claims: JointLaw
    intensity: float
    premium: float
    diffusion: float

    @property
    def scale(self) -> float:
        return self.claims.scale

    @property
    def risks(self) -> JointLaw:
        return self.claims

    @cached_property
    def poisson(self) -> CompoundPoisson:
        expected = self.intensity * sum(law.mean() for law in self.claims.margins)
        return CompoundPoisson(self.intensity, self.premium, self.diffusion, expected)

    @property
    def net_profit(self) -> float:
        return answers.margin(self.premium, self.poisson.expected_claims)

    @cached_property
    def totals(self) -> list[CramerLundberg]:
        """The model of the sum; and unless that is exact, the same from a coarser grid."""
        laws = self.claims.totals(self.net_profit / self.intensity)
        return [CramerLundberg(law, self.intensity, self.premium, self.diffusion) for law in laws]

    def cumulant_slope(self, r: float) -> float:
        if not self.claims.independent:
            return process_of(self.totals[0]).cumulant_slope(r)
        rise = np.expm1(min(sum(law.log_mgf(r) for law in self.claims.margins), SAFE_EXPONENT))
        return self.intensity * rise / r + self.diffusion**2 * r / 2 - self.premium

    def coefficient(self) -> float:
        if self.claims.independent:  # the margins' generating functions then need no grid
            heaviest = min(self.claims.margins, key=lambda law: law.tail_type.abscissa)
            if heaviest.tail_type.kind == "light":
                exponents.require_profit(self.net_profit)
            return exponents.positive_root(heaviest, self.cumulant_slope, self.scale)
        fine, *others = (model.adjustment_coefficient() for model in self.totals)
        gap = sum(abs(other / fine - 1) for other in others)
        if gap > COEFFICIENT_RTOL:
            warn(f"the coefficient's relative error may be {gap:.0e}")
        return fine

    def solver(self, horizon: object, start: object = None, floor: float = 0.0) -> Solver:
        if horizon in (None, np.inf) and self.net_profit <= 0 and self.totals[0].claims.mean():
            return Solver(answers.constant(1.0), METHOD, RTOL)
        solvers = [process_of(model).solver(horizon) for model in self.totals]

        def solve(u: Array, rtol: float) -> Solution:
            mesh_rtol = MESH_SHARE * rtol
            if len(solvers) == 1:  # the total is exact
                return solvers[0].solve(u, mesh_rtol)
            points = np.append(u, u.max() + self.scale)
            fine = solvers[0].solve(points, mesh_rtol)
            coarse = solvers[1].solve(points, mesh_rtol)
            value = fine.value[:-1]
            # Both solutions share their mesh's error, so it is not trusted below what was asked.
            error = np.maximum(fine.error[:-1], mesh_rtol * value)
            return Solution(value, error + _grid_error(fine, coarse, u, self.scale), fine.curve)

        return Solver(solve, METHOD, RTOL)


def _grid_error(fine: Solution, coarse: Solution, u: Array, scale: float) -> Array:
    """The error that the grid of the total leaves, from the solution on a coarser grid.

    Each solution ripples about the truth, box by box, so the two cross at many capitals. Their gap
    at one capital therefore says little. What counts is the largest relative gap at the smaller
    capitals, and the largest absolute one at those that are larger.
    """
    probes = np.union1d(u, np.geomspace(FIRST_PROBE * scale, u.max() + scale, PROBES))
    value = fine.curve(probes)
    gap = np.abs(value - coarse.curve(probes))
    below = value * np.maximum.accumulate(gap / (value + UNDERFLOW))
    above = np.maximum.accumulate(gap[::-1])[::-1]
    return SAFETY * np.maximum(below, above)[np.searchsorted(probes, u)]
