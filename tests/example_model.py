"""The running example of CONTRIBUTING.md's "Adding a model": the classical model with a tax.

A share γ of the premium goes in tax whenever the surplus is at its highest so far, so losses are
carried forward. Below that maximum the surplus moves as it would without the tax, but the maximum
rises only 1 − γ times as fast. Each level therefore sees 1 / (1 − γ) times as many excursions
below it, and as these are Poisson, the chance that none of them ruins is

    1 − ψ(u) = (1 − ψ₀(u)) ^ (1 / (1 − γ)),

where ψ₀ is the probability of ruin without the tax.

In the library, the three numbered parts would be `process.py`, `simulation.py` and `model.py`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import exponents
from ruinlib._claims.forms import claim_law
from ruinlib._claims.joint import JointLaw
from ruinlib._claims.law import Law
from ruinlib._claims.public import ClaimLaw, law_of
from ruinlib._claims.retained import reinsure
from ruinlib._models import answers
from ruinlib._models.answers import ROUGH, Solver
from ruinlib._models.arguments import time_between_looks, time_limit
from ruinlib._models.interface import ROULETTE_CLIMBS, Model, RiskProcess, Simulator
from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._numerics.paths import quantiles, roulette
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.quantiles import Laws, draw
from ruinlib._numerics.paths.records import Experiment, Records, doubled, note_point, note_ruin
from ruinlib._numerics.paths.streams import (
    ARRIVALS,
    SIZES,
    STRIDE,
    rounds_survived,
    stream,
    uniform,
)
from ruinlib._numerics.renewal import geometric_tail
from ruinlib._treaties import Treaty
from ruinlib._types import Array

RTOL = 1e-6


# 1. The mathematics


@dataclass(frozen=True, eq=False)
class TaxedProcess(RiskProcess):
    claims: Law
    intensity: float
    premium: float
    tax: float

    takes_stock = False

    @property
    def scale(self) -> float:
        return self.claims.scale or 1.0

    @property
    def risks(self) -> JointLaw:
        return JointLaw((self.claims,))

    @property
    def gross_profit(self) -> float:
        return answers.margin(self.premium, self.intensity * self.claims.mean())

    def cumulant_slope(self, r: float) -> float:
        """That without the tax. It has the same root, since a falling surplus pays none."""
        return self.intensity * exponents.mgf_rise(self.claims, r) / r - self.premium

    def known_for_ever(self) -> float | None:
        if self.claims.mean() == 0 and self.premium >= 0:
            return 0.0
        return 1.0 if self.gross_profit <= 0 else None

    def solver(self, horizon: object, start: object = None, floor: float = 0.0) -> Solver:
        if time_limit(horizon, self.intensity) < np.inf:
            raise ValueError(f"horizon must be left out, got {horizon}; simulate takes one")
        known = self.known_for_ever()
        if known is not None:
            return Solver(answers.constant(known), "nothing is left to chance", RTOL)
        return Solver(self._solve, "renewal equation and the tax identity", RTOL)

    def _solve(self, capital: Array, rtol: float) -> Solution:
        ladder_heights = self.claims.measure.integrated.times(self.intensity / self.premium)
        untaxed = geometric_tail(ladder_heights, capital, rtol, self.scale, self.claims.kinks())
        power = 1 / (1 - self.tax)

        def taxed(psi: Array) -> Array:
            return -np.expm1(power * np.log1p(-psi))

        slope = power * (1 - untaxed.value) ** (power - 1)
        return Solution(
            taxed(untaxed.value), slope * untaxed.error, lambda u: taxed(untaxed.curve(u))
        )


# 2. The simulation


class Tables(NamedTuple):
    claims: Laws
    intensity: float
    premium: float
    tax: float


@kernel()
def follow(tables: Tables, experiment: Experiment, first: int, count: int, out: Records) -> None:
    """The tax does not depend on the capital, so one path serves all the capitals."""
    capitals = experiment.capitals
    for path in range(first, first + count):
        arrivals = stream(experiment.key, path, ARRIVALS)
        sizes = stream(experiment.key, path, SIZES)
        rounds = rounds_survived(experiment.key, path)
        doublings = 0
        k = 0  # the least capital that is not yet ruined
        time = 0.0
        gain = 0.0  # the surplus less the capital
        highest = 0.0
        note_point(out, time, capitals[k])
        while k < len(capitals) and doublings <= rounds:
            # Collect the premium until the next claim or the horizon, and pay the tax.
            arrivals += STRIDE
            arrival = time - np.log(uniform(arrivals)) / tables.intensity
            end = min(arrival, experiment.horizon)
            gain += tables.premium * (end - time)
            time = end
            if gain > highest:
                note_point(out, time - (gain - highest) / tables.premium, capitals[k] + highest)
                gain -= tables.tax * (gain - highest)
                highest = gain
            note_point(out, time, capitals[k] + gain)
            if arrival > experiment.horizon:
                break

            # Pay the claim, and record each capital that it ruins.
            sizes += STRIDE
            gain -= draw(tables.claims, 0, sizes)
            note_point(out, time, capitals[k] + gain)
            while k < len(capitals) and capitals[k] + gain < 0:
                note_ruin(out, path - first, k, time, -(capitals[k] + gain), 2.0**doublings)
                k += 1

            # For ever, Russian roulette ends the paths that climb high.
            if k < len(capitals):
                doublings = doubled(experiment.thresholds, doublings, capitals[k] + gain)


class TaxedSimulator(Simulator):
    def __init__(self, process: TaxedProcess) -> None:
        self.process = process

    def capitals(self, capital: object) -> Array:
        return self.process.capitals(capital)

    def timing(self, horizon: object, step: object) -> tuple[float, float]:
        if time_between_looks(step):
            raise ValueError(f"step must be left out, got {step}; the surplus is always watched")
        return time_limit(horizon, self.process.intensity), 0.0

    def known_for_ever(self) -> float | None:
        return self.process.known_for_ever()

    def jobs(self, experiment: Experiment, start: Any, whole_paths: bool) -> list[Job]:
        process = self.process
        claims = quantiles.laws([process.claims.measure])
        tables = Tables(claims, process.intensity, process.premium, process.tax)
        if experiment.horizon < np.inf:
            events = process.intensity * experiment.horizon
            return [Job(follow, tables, experiment, events, "simulation")]
        solve = process.solver(None).solve
        top = experiment.capitals[-1] + process.scale
        levels = roulette.thresholds(lambda u: solve(u, ROUGH).value, top, process.scale, False)
        climb = levels[0] / ((1 - process.tax) * process.gross_profit)
        events = ROULETTE_CLIMBS * process.intensity * climb
        experiment = experiment._replace(thresholds=levels)
        return [Job(follow, tables, experiment, events, "simulation with roulette", weighted=True)]


# 3. The public class


@dataclass(frozen=True, eq=False, init=False)
class TaxedModel(Model):
    """The classical model, with the share `tax` of each new maximum of the surplus taken away."""

    claims: ClaimLaw
    intensity: float
    premium: float
    tax: float

    def __init__(self, claims: object, intensity: float, premium: float, tax: float) -> None:
        fields = vars(self)
        fields["claims"] = claim_law(claims)
        fields["intensity"] = checks.number("intensity", intensity, 0, strict=True)
        fields["premium"] = checks.number("premium", premium)
        fields["tax"] = checks.number("tax", tax, 0, 1, strict=True)

    def with_reinsurance(self, treaty: Treaty, loading: float) -> "TaxedModel":
        claims, cost = reinsure(law_of(self.claims), treaty, loading)
        return TaxedModel(claims, self.intensity, self.premium - self.intensity * cost, self.tax)

    def net_profit(self) -> float:
        """In the long run. A loss pays no tax."""
        profit = self._process.gross_profit
        return profit - self.tax * max(profit, 0.0)

    def adjustment_coefficient(self) -> float:
        process = self._process
        exponents.require_profit(process.gross_profit)
        return exponents.positive_root(process.claims, process.cumulant_slope, process.scale)

    @cached_property
    def _process(self) -> TaxedProcess:
        return TaxedProcess(law_of(self.claims), self.intensity, self.premium, self.tax)

    def _simulator(self) -> Simulator:
        if self.premium < 0:  # the loop looks for ruin only at claims
            raise ValueError(f"premium must be at least 0 to simulate, got {self.premium:g}")
        return TaxedSimulator(self._process)
