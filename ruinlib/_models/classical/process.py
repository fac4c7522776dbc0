"""The mathematics of the classical model, and its choice of a solver."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ruinlib._claims import exponents
from ruinlib._claims.joint import JointLaw
from ruinlib._claims.law import Law
from ruinlib._estimate import Bounds
from ruinlib._models import answers
from ruinlib._models.answers import Solver
from ruinlib._models.arguments import time_limit
from ruinlib._models.classical import formulas
from ruinlib._models.classical.horizon import ruin_by
from ruinlib._models.classical.lines import FiniteTime
from ruinlib._models.interface import CompoundPoisson, RiskProcess
from ruinlib._numerics.generator import Dynamics
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._numerics.renewal import geometric_tail
from ruinlib._types import Array

# The default tolerances. Within a horizon there are steps in time as well as a mesh to refine.
RTOL_FOR_EVER = 1e-6
RTOL_WITHIN = 1e-5
FORMULA_ROUNDING = 1e-13  # relative, of the formulas for a surplus without claims

# The phase-type formula's rounding grows with the number of changes of phase up to the capital.
PHASE_ROUNDING = 2e-15  # relative, for each
SETUP_PHASES = 50  # forming the matrix rounds as much as so many
UNDERFLOW_DECAYS = 1e3  # after ψ has fallen by e so many times, it has underflowed


@dataclass(frozen=True, eq=False)
class ClassicalProcess(RiskProcess):
    claims: Law
    intensity: float
    premium: float
    diffusion: float

    @property
    def risks(self) -> JointLaw:
        return JointLaw((self.claims,))

    @property
    def poisson(self) -> CompoundPoisson:
        return CompoundPoisson(self.intensity, self.premium, self.diffusion, self.expected_claims)

    @property
    def net_profit(self) -> float:
        return answers.margin(self.premium, self.expected_claims)

    @cached_property
    def expected_claims(self) -> float:
        return self.intensity * self.claims.mean() if self.intensity else 0.0

    @property
    def certain(self) -> bool:
        at_rest = not (self.premium or self.expected_claims or self.diffusion)
        return self.net_profit <= 0 and not at_rest

    @property
    def creep(self) -> float:
        """σ² / 2c: the mean of a new record loss that the diffusion makes."""
        return self.diffusion**2 / (2 * self.premium)

    @cached_property
    def ladder(self) -> Measure:
        """The defective law of a new record loss that a claim makes."""
        return self.claims.measure.integrated.times(self.intensity / self.premium)

    @cached_property
    def scale(self) -> float:
        if self.expected_claims:
            return self.claims.scale
        if not self.premium:
            return 1.0
        return abs(self.creep) or abs(self.premium)

    @cached_property
    def coefficient(self) -> float:
        light = not self.expected_claims or self.claims.tail_type.kind == "light"
        if light:
            exponents.require_profit(self.net_profit)
        if not self.expected_claims:
            if not self.diffusion:
                raise ValueError("there is no adjustment coefficient: the surplus never falls")
            return 1 / self.creep
        return exponents.positive_root(self.claims, self.cumulant_slope, self.scale)

    @cached_property
    def coefficient_or_zero(self) -> float:
        """Zero also where it is so near the abscissa that the far tail decides it."""
        try:
            r = self.coefficient
        except ValueError:
            return 0.0
        if self.expected_claims and not exponents.clear_of_abscissa(self.claims, r):
            return 0.0
        return r

    @cached_property
    def factors(self) -> Bounds:
        r = self.coefficient
        if not self.expected_claims:
            return Bounds(1.0, 1.0)
        lower, upper = exponents.overshoot_range(self.claims, r, lambda mean, rise: r * mean / rise)
        return Bounds(lower, 1.0 if self.diffusion else min(upper, 1.0))  # creeping: no overshoot

    def cumulant_slope(self, r: float) -> float:
        """log E exp(−r (U₁ − u)), divided by r."""
        jumps = self.intensity * exponents.mgf_rise(self.claims, r) if self.intensity else 0.0
        return jumps / r + self.diffusion**2 * r / 2 - self.premium

    def mean_loss_under(self, tilt: float) -> float:
        """κ′(tilt): the mean loss in a unit of time after an exponential change of measure."""
        speed = self.diffusion**2 * tilt - self.premium
        if self.expected_claims:
            speed += self.intensity * exponents.mgf_slope(self.claims, tilt)
        return speed

    def investment_factors(self, start: object) -> Bounds:
        if not self.expected_claims:
            return Bounds(1.0, 1.0)
        return Bounds(exponents.least_discount(self.claims, self.coefficient), 1.0)

    def solver(self, horizon: object, start: object = None, floor: float = 0.0) -> Solver:
        time = time_limit(horizon, self.intensity)
        rtol = RTOL_FOR_EVER if time == np.inf else RTOL_WITHIN
        if time == 0:
            return Solver(answers.constant(0.0), "no time to be ruined", rtol)
        if time == np.inf and self.certain:
            return Solver(answers.constant(1.0), "ruin is certain", rtol)
        if not self.expected_claims:
            curve = partial(formulas.ruin_without_claims, self.premium, self.diffusion**2, time)
            return Solver(
                lambda u, _: answers.exact(curve, u, FORMULA_ROUNDING), "closed form", rtol
            )
        if time < np.inf:
            return Solver(partial(self._within, time), "time steps", rtol)
        phases = self.claims.phases()
        if phases is None:
            return Solver(self._by_renewal, "renewal equation", rtol)
        return Solver(partial(self._by_phases, *phases), "phase-type formula", rtol)

    def _within(self, time: float, u: Array, rtol: float) -> Solution:
        dynamics = Dynamics(self.claims.measure, self.intensity, self.premium, self.diffusion**2)
        return ruin_by(FiniteTime(dynamics, time, self.scale, self.claims.kinks()), u, rtol)

    def _by_renewal(self, u: Array, rtol: float) -> Solution:
        return geometric_tail(self.ladder, u, rtol, self.scale, self.claims.kinks(), self.creep)

    def _by_phases(self, initial: Array, generator: Array, u: Array, rtol: float) -> Solution:
        """The matrix formula, unless its rounding would miss the tolerance."""
        fastest = -np.diag(generator).min() + (1 / self.creep if self.creep else 0.0)
        gap = self.net_profit / self.premium
        # Beyond the capital at which the result underflows, no more error builds up.
        reach = (
            UNDERFLOW_DECAYS * (1 / self.claims.tail_type.abscissa + self.scale + self.creep) / gap
        )
        rounding = PHASE_ROUNDING * (SETUP_PHASES + fastest * np.minimum(u, reach))
        if rounding.max() > rtol:
            return replace(self._by_renewal(u, rtol), method="renewal equation")
        claim_rate = self.intensity / self.premium
        curve = partial(formulas.phase_type_ruin, initial, generator, claim_rate, self.creep)
        return answers.exact(curve, u, rounding)
