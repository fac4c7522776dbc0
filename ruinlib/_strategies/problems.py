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
from ruinlib._types import Array

ROWS = 385  # retentions at which a reader's treaty is tabulated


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
        joint, rates = process_of(model).risks, process_of(model).poisson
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

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.array(
            [
                NONE if f is None else SHARE if f.shares else TABLE if f.limit is None else LAYER
                for f in self.families
            ],
            dtype=np.intp,
        )

    def rows(self, j: int, count: int) -> Array:
        """For a reader's treaty, retentions to tabulate it at, most ceded first."""
        law, family = self.joint.margins[j], self.families[j]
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
            x = points_with_tail(self.joint.margins[j].measure, np.geomspace(0.999, 1e-3, 200))
            steps = np.abs(np.diff(self.kept(j, x, ROWS), axis=0))
            around = np.pad(steps, ((1, 1), (0, 0)))
            if (
                steps > 5 * np.maximum(around[:-2], around[2:]) + 0.01 * x.clip(np.median(x) * 3)
            ).any():
                return True
        return False

    @cached_property
    def rough(self) -> bool:
        """Whether a claim has an atom other than zero."""
        return any(law.measure.points.sizes.any() for law in self.joint.margins)

    @cached_property
    def cliffs(self) -> bool:
        """Whether what is kept may have an atom, or a jump in its density such as an upper end.

        The objective then has a cliff or a crease, where such a claim takes the whole capital.
        """
        if len(self.kinds) > 1 or self.kinds[0] in (LAYER, TABLE):
            return True
        return bool(self.joint.margins[0].breaks().any())

    @cached_property
    def tilted_decays(self) -> list[float]:
        rate = self.rates.intensity
        profit, reward = self.model.net_profit() / rate, decay.reward(self.stock) / rate
        return self.joint.tilted_decays(profit, reward, self.loadings)


def refuse_riskless(model: Model, families: list[Family | None], loadings: list[Any]) -> None:
    """There is nothing to optimise if every claim can be ceded without a loss."""
    process, rules = process_of(model), []
    for law, family, price in zip(process.risks.margins, families, loadings, strict=True):
        ends = [family.make(b) for b in (family.low, family.high)] if family else []
        whole = [rule for rule in ends if not reinsure(law, rule, price)[0].support()[1]]
        if law.support()[1] and not whole:
            return
        rules.append(whole[0] if whole else None)
    if not any(rules) or (process.poisson and process.poisson.diffusion):
        return
    treaty, loading = (rules, loadings) if process.several else (rules[0], loadings[0])
    profit = model.with_reinsurance(treaty, loading).net_profit()
    if profit >= (-1e-13 * abs(process.poisson.premium) if process.poisson else 0.0):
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
