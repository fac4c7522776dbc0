"""A model in continuous time with the treaties and the stock to choose from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims.joint import JointLaw
from ruinlib._claims.retained import reinsure
from ruinlib._models.arguments import for_each_risk
from ruinlib._models.interface import CompoundPoisson, Model, process_of
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._stock import Stock, as_stock
from ruinlib._strategies import decay
from ruinlib._strategies.kinds import LAYER, NONE, SHARE, TABLE
from ruinlib._treaties import Family, kept_by
from ruinlib._types import Array, Indices

ROWS = 385  # retentions at which a reader's treaty is tabulated

# A reader's treaty jumps if what it keeps changes, from one row to the next, by more than SUDDEN
# times the change beside it, and by LEAST_JUMP of the claim besides.
SUDDEN = 5
LEAST_JUMP = 0.01
PROBED_TAILS = np.geomspace(0.999, 1e-3, 200)  # the mass above each claim that is tried

PROFIT_ROUNDING = 1e-13  # of the premium: a smaller loss is a profit of zero


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    rates: CompoundPoisson
    joint: JointLaw
    families: list[Family | None]
    loadings: list[float]
    stock: Stock | None

    @classmethod
    def checked(
        cls,
        model: Model,
        treaty: object,
        loading: object,
        stock: Stock | None,
    ) -> "Problem":
        joint = process_of(model).risks
        rates = process_of(model).poisson
        assert rates is not None
        count = len(joint.margins)
        treaties = for_each_risk("treaty", treaty, count)
        given = for_each_risk("loading", loading, count)
        families = [None if each is None else Family.of(each) for each in treaties]
        pairs = zip(families, given, strict=True)
        loadings = [checks.number("loading", each, -1) if family else 0.0 for family, each in pairs]
        if not rates.intensity or not any(law.support()[1] for law in joint.margins):
            raise ValueError(f"there is nothing to optimise without claims, in {model!r}")
        refuse_riskless(model, families, loadings)
        return cls(model, rates, joint, families, loadings, stock)

    @property
    def scale(self) -> float:
        return self.joint.scale if len(self.families) > 1 else self.joint.margins[0].scale

    # With money in typical claims and time in expected claims, as the dynamic solver has them:

    @property
    def premium(self) -> float:
        return self.rates.premium / (self.rates.intensity * self.scale)

    @property
    def variance(self) -> float:
        return self.rates.diffusion**2 / (self.rates.intensity * self.scale**2)

    @property
    def reward(self) -> float:
        return decay.reward(self.stock) / self.rates.intensity

    @cached_property
    def kinds(self) -> Indices:
        return np.array([_kind(family) for family in self.families], dtype=np.intp)

    @cached_property
    def limits(self) -> Array:
        """The width of each layer, in the reader's money; 0 for other treaties."""
        return np.array(
            [(family.limit or 0.0) if family else 0.0 for family in self.families], float
        )

    def rows(self, j: int, count: int) -> Array:
        """For a reader's treaty, retentions to tabulate it at, most ceded first."""
        law = self.joint.margins[j]
        family = self.families[j]
        assert family is not None
        b = np.array([family.retention(t, 2 * law.scale) for t in np.linspace(0, 1, count)])
        x, weights = law.measure.quadrature()
        first, last = (weights @ kept_by(family.make(end), x) for end in b[[0, -1]])
        return b if first <= last else b[::-1]

    def kept(self, j: int, claims: Array, count: int) -> Array:
        """What a reader's treaty keeps of the claims, at each of its rows."""
        family = self.families[j]
        assert family is not None
        return np.array([kept_by(family.make(float(b)), claims) for b in self.rows(j, count)])

    @cached_property
    def stepped(self) -> bool:
        """Whether what is kept jumps with the retention, so that rows must not be blended."""
        for j in np.flatnonzero(self.kinds == TABLE).tolist():
            x = points_with_tail(self.joint.margins[j].measure, PROBED_TAILS)
            steps = np.abs(np.diff(self.kept(j, x, ROWS), axis=0))
            padded = np.pad(steps, ((1, 1), (0, 0)))
            beside = np.maximum(padded[:-2], padded[2:])
            size = x.clip(np.median(x) * 3)  # small claims count as a fairly large one
            if (steps > SUDDEN * beside + LEAST_JUMP * size).any():
                return True
        return False

    @cached_property
    def has_atoms(self) -> bool:
        """Whether a claim has an atom other than zero."""
        return any(law.measure.points.sizes.any() for law in self.joint.margins)

    @cached_property
    def has_kinks(self) -> bool:
        """Whether what is kept may have an atom, or a jump in its density such as an upper end.

        The objective then has a jump or a kink, where such a claim takes the whole capital.
        """
        if len(self.kinds) > 1 or self.kinds[0] in (LAYER, TABLE):
            return True
        return bool(self.joint.margins[0].breaks().any())

    @cached_property
    def tilted_decays(self) -> list[float]:
        profit = self.model.net_profit() / self.rates.intensity
        return self.joint.tilted_decays(profit, self.reward, self.loadings)


def _kind(family: Family | None) -> int:
    if family is None:
        return NONE
    if family.shares:
        return SHARE
    return TABLE if family.limit is None else LAYER


def refuse_riskless(model: Model, families: list[Family | None], loadings: list[Any]) -> None:
    """There is nothing to optimise if every claim can be ceded without a loss."""
    process = process_of(model)
    rules = []
    for law, family, price in zip(process.risks.margins, families, loadings, strict=True):
        ends = [family.make(b) for b in (family.low, family.high)] if family else []
        whole = [rule for rule in ends if not reinsure(law, rule, price)[0].support()[1]]
        if law.support()[1] and not whole:
            return
        rules.append(whole[0] if whole else None)
    if not any(rules) or (process.poisson and process.poisson.diffusion):
        return
    treaty = rules if process.several else rules[0]
    loading = loadings if process.several else loadings[0]
    profit = model.with_reinsurance(treaty, loading).net_profit()
    rounding = PROFIT_ROUNDING * abs(process.poisson.premium) if process.poisson else 0.0
    if profit >= -rounding:
        raise ValueError(
            f"loading {checks.show(loading)} is so low that ceding everything, by {treaty}, leaves "
            f"a riskless profit of {max(profit, 0):.6g}; a reinsurer's loading must exceed the "
            "insurer's"
        )


def check_controls(treaty: object, loading: object, stock: object) -> Stock | None:
    if treaty is None and stock is None:
        raise ValueError("give a treaty, a stock or both: there is nothing to choose without them")
    if (treaty is None) != (loading is None):
        raise ValueError(
            "treaty and the reinsurer's loading go together, "
            f"got treaty={checks.show(treaty)} and loading={checks.show(loading)}"
        )
    return None if stock is None else as_stock(stock)
