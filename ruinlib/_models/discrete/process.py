"""The mathematics of the discrete model, and its choice of a solver."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import exponents
from ruinlib._claims.joint import JointLaw
from ruinlib._claims.law import Law
from ruinlib._models import answers
from ruinlib._models.answers import Solver
from ruinlib._models.discrete import chains
from ruinlib._models.discrete.forever import ruin_ever
from ruinlib._models.discrete.horizon import ruin_within
from ruinlib._models.discrete.markov_chain import MarkovChain
from ruinlib._models.discrete.walk import Walk
from ruinlib._models.interface import RiskProcess
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

RTOL = 1e-6  # the default: more digits than a page or a published table shows
MAX_HORIZON = 10_000
FOR_EVER_EXPOSURE = 1000  # periods in which one rare total may be what ruins


def as_chain(value: MarkovChain | float) -> MarkovChain:
    """A number is a chain with one state."""
    return value if isinstance(value, MarkovChain) else MarkovChain([value], [[1.0]])


def periods_in(horizon: object) -> int | None:
    """The reader's horizon, checked; None for ever."""
    if horizon is None or (isinstance(horizon, float) and horizon == np.inf):
        return None
    return checks.whole_number("horizon", horizon, 0, MAX_HORIZON)


@dataclass(frozen=True, eq=False)
class DiscreteProcess(RiskProcess):
    claims: Law
    premium: MarkovChain | float
    interest: MarkovChain | float

    takes_stock = False

    @property
    def scale(self) -> float:
        return self.walk.scale

    @property
    def risks(self) -> JointLaw:
        return JointLaw((self.claims,))

    @cached_property
    def net_profit(self) -> float:
        chain = as_chain(self.premium)
        classes = chains.closed_classes(chain.transition)
        premium = min(shares @ chain.states[members] for members, shares in classes)
        return answers.margin(float(premium), self.claims.mean())

    @property
    def axes(self) -> tuple[int, ...]:
        given = (self.interest, self.premium)
        return tuple(len(chain.states) for chain in given if isinstance(chain, MarkovChain))

    @cached_property
    def walk(self) -> Walk:
        interest = as_chain(self.interest)
        premium = as_chain(self.premium)
        return Walk(
            claims=self.claims.measure,
            largest=self.claims.support()[1],
            breaks=self.claims.breaks(),
            scale=self.claims.scale or np.abs(premium.states).max() or 1.0,
            growth=np.repeat(1 + interest.states, len(premium.states)),
            premium=np.tile(premium.states, len(interest.states)),
            transition=np.kron(interest.transition, premium.transition),
        )

    def refuse_negative_interest(self, what: str) -> None:
        lowest = as_chain(self.interest).states.min()
        if lowest < 0:
            raise ValueError(
                f"interest must be at least 0 for {what}, got {lowest:g}; "
                "negative rates work for ruin within a horizon"
            )

    def known(self, periods: int | None) -> float | None:
        """1 if ruin is certain, 0 if it is impossible, and otherwise None."""
        walk = self.walk
        if periods is None:
            self.refuse_negative_interest("ruin for ever")
        if periods == 0:
            return 0.0
        safe = walk.safe_capital(periods)
        if not safe.any():
            return 0.0
        if periods is not None:
            return None
        bounded = [np.isfinite(safe[members]).any() for members, _ in walk.classes]
        if (walk.drifts[bounded] == 0).any():
            raise ValueError(
                f"claims {self.claims!r} and premium {self.premium} leave nothing to chance "
                "and no profit; give a horizon"
            )
        return 1.0 if (walk.drifts <= 0).all() else None

    def solver(self, horizon: object, start: object = None, floor: float = 0.0) -> Solver:
        walk = self.walk
        periods = periods_in(horizon)
        known = self.known(periods)

        def solve(u: Array, rtol: float) -> Solution:
            if known is not None:
                return answers.exact(lambda x: np.full((len(x), walk.states), known), u)
            if periods is None:
                return self._with_table_errors(ruin_ever(walk, u, rtol), FOR_EVER_EXPOSURE)
            return self._with_table_errors(ruin_within(walk, u, periods, rtol), periods)

        method = "fixed point of the recursion" if periods is None else "recursion"
        return Solver(solve, method, RTOL, self.axes)

    def _with_table_errors(self, solution: Solution, exposure: int) -> Solution:
        """Add the table's error at each tail value, as far as that value can matter to ruin."""
        levels, errors = self.claims.table_errors()
        if not len(errors):
            return solution
        error = np.zeros_like(solution.value)
        for index, value in np.ndenumerate(solution.value):
            error[index] = (errors * np.minimum(value, exposure * levels)).max()
        return replace(solution, error=solution.error + error)

    def tilted_premiums(self, r: float) -> Array:
        """The logs of p̃[t, k] exp(−r c[k])."""
        chain = as_chain(self.premium)
        with np.errstate(divide="ignore"):
            return np.log(chain.transition) - r * chain.states

    def cumulant_slope(self, r: float) -> float:
        premiums = chains.log_spectral_radius(self.tilted_premiums(r))
        return (self.claims.log_mgf(r) + premiums) / r

    @cached_property
    def coefficient(self) -> float:
        if self.claims.tail_type.kind == "light":
            exponents.require_profit(self.net_profit)
        if self.walk.worst_losses.max() <= 0:
            raise ValueError("there is no adjustment coefficient: no claim exceeds the premium")
        return exponents.positive_root(self.claims, self.cumulant_slope, self.walk.scale)
