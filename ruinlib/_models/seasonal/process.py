"""The mathematics of the seasonal model, much of which is that of its average."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import exponents
from ruinlib._claims.forms import Mixture
from ruinlib._claims.joint import JointLaw
from ruinlib._claims.law import Law
from ruinlib._estimate import Bounds
from ruinlib._models.answers import Solver
from ruinlib._models.arguments import time_limit
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.interface import RiskProcess, process_of
from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.claims import SeasonalClaims
from ruinlib._models.seasonal.cycles import Cycle
from ruinlib._models.seasonal.problem import PeriodicProblem
from ruinlib._models.seasonal.season import Season
from ruinlib._models.seasonal.solver import solve_season
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

RTOL = 1e-4  # the default; each further digit about doubles the steps in a period
MAX_STARTS = 400


@dataclass(frozen=True, eq=False)
class SeasonalProcess(RiskProcess):
    claims: SeasonalClaims
    intensity: Cycle
    premium: Cycle
    diffusion: Cycle

    @cached_property
    def season(self) -> Season:
        measures = [law.measure for law in self.claims.laws]
        variance = cycles.combined(np.square, self.diffusion)
        return Season(measures, self.claims.schedule, self.intensity, self.premium, variance)

    @cached_property
    def laws(self) -> list[Law]:
        """Those that claims are ever drawn from."""
        given = zip(self.claims.laws, self.claims.intensities(self.intensity), strict=True)
        return [law for law, rate in given if rate > 0 and law.support()[1] > 0]

    @cached_property
    def averaged(self) -> CramerLundberg:
        laws = self.claims.laws
        rates = self.claims.intensities(self.intensity)
        claims = Mixture(laws, rates / rates.sum()) if len(laws) > 1 and rates.any() else laws[0]
        volatility = np.sqrt(max(self.season.variance.mean, 0.0))
        return CramerLundberg(claims, self.intensity.mean, self.premium.mean, volatility)

    @property
    def average(self) -> ClassicalProcess:
        return cast(ClassicalProcess, process_of(self.averaged))

    @property
    def scale(self) -> float:
        return self.average.scale

    @property
    def risks(self) -> JointLaw:
        return self.average.risks

    def cumulant_slope(self, r: float) -> float:
        return self.average.cumulant_slope(r)

    def cumulant_rate(self, r: float) -> Cycle:
        """κ(r) at each time."""
        rises = [
            exponents.mgf_rise(law, r) if law in self.laws else 0.0 for law in self.claims.laws
        ]
        return self.season.rate(np.array(rises), -r, r**2 / 2)

    def lundberg_factors(self, start: object, r: float | None) -> Bounds:
        root = self.average.coefficient
        r = root if r is None else checks.number("r", r, 0, root)
        starts = self.starts(start)[..., None]
        rate = self.cumulant_rate(r)
        extremes = starts + (rate.sign_changes() - starts) % self.season.period
        cumulants = rate.between(starts, extremes)
        overshoot = min((exponents.least_discount(law, r) for law in self.laws), default=1.0)
        with np.errstate(over="ignore"):
            lower = np.exp(cumulants.min(axis=-1, initial=0))
            upper = np.exp(cumulants.max(axis=-1, initial=0))
        return Bounds(overshoot * lower if r == root else 0 * lower, upper)

    def investment_factors(self, start: object) -> Bounds:
        return self.lundberg_factors(start, None)

    def starts(self, start: object) -> Array:
        """The reader's starts, checked, as times within the period."""
        starts = checks.numbers("start", start)
        if not 1 <= starts.size <= MAX_STARTS:
            raise ValueError(f"start must hold from 1 to {MAX_STARTS} times, got {starts.size}")
        return np.asarray(starts % self.season.period)

    def solver(self, horizon: object, start: object = 0.0, floor: float = 0.0) -> Solver:
        time = time_limit(horizon, self.intensity.mean)
        starts = self.starts(start)

        def solve(u: Array, rtol: float) -> Solution:
            problem = PeriodicProblem(self.season, u, starts.ravel(), time, rtol, floor)
            return solve_season(problem, self.average)

        return Solver(solve, "time steps through the season", RTOL, starts.shape, slow=True)
