"""The joint law of the losses that one event causes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from numbers import Number
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import copulas, exponents, tails
from ruinlib._claims.forms import as_law
from ruinlib._claims.law import Law
from ruinlib._claims.observed import Observed
from ruinlib._claims.tabulated import Tabulated
from ruinlib._numerics.measures import boxes
from ruinlib._numerics.measures.boxes import Boxes
from ruinlib._types import Array, Indices

MAX_BOXES = 250_000  # the limit on work, as the boxes of the risks multiply
MAX_RISKS = 100
LEAST_LOADING = 0.01  # added to each risk's, so that it has a coefficient
LEAST_DECAY = 0.035  # with less, a light tail would be followed without end
MOST_DECAY = 0.7  # and with more, cut too soon
COPULA_SLICES = 10  # over the spacing: about how many points a copula is read at, on each margin
HEAVY_REACH = 4  # times the reach: a heavy claim that far out still decides ruin
# For the law of the sum:
FINEST_SPACING = 0.04
WIDEST_SPACING = 3
WIDENING = 1.2  # of the spacing, until the boxes are few enough
COARSER = 1.6  # the spacing of the second law, by which the error is measured
REACH = 300  # typical events


@dataclass(frozen=True, eq=False, repr=False)
class JointLaw:
    margins: tuple[Law, ...]
    copula: Any = None
    rows: Array | None = None  # observed events

    def __repr__(self) -> str:
        if self.rows is not None:
            return f"<{len(self.rows):,} observed events of {len(self.margins)} risks>"
        joined = "" if self.copula is None else f" joined by a {type(self.copula).__name__}"
        return f"{list(self.margins)}{joined}"

    @property
    def independent(self) -> bool:
        return self.rows is None and self.copula is None

    @cached_property
    def scale(self) -> float:
        return sum(law.scale * float(law.sf(0)) for law in self.margins) or 1.0

    @property
    def distinct_events(self) -> int:
        return 0 if self.rows is None else len(self._tally[0])

    @cached_property
    def _tally(self) -> tuple[Array, Any]:
        """The distinct observed events, and how often each came."""
        assert self.rows is not None
        return np.unique(self.rows, axis=0, return_counts=True)

    def tilted_decays(self, profit: float, reward: float = 0.0, loadings: Any = 0.0) -> list[float]:
        """For each tail, the share of its rate of decay that is left after tilting by that of ruin.

        Ruin decays no faster than if the other risks were certain. The arguments are per event.
        """
        found = []
        for law, loading in zip(
            self.margins, np.broadcast_to(loadings, len(self.margins)), strict=True
        ):
            income = law.mean() + max(profit, (loading + LEAST_LOADING) * law.mean())
            try:
                r = exponents.positive_root(
                    law,
                    lambda r, law=law, c=income: (exponents.mgf_rise(law, r) - reward) / r - c,  # type: ignore[misc]
                    law.scale or 1.0,
                )
                found.append(
                    float(np.clip(1 - r / law.tail_type.abscissa, LEAST_DECAY, MOST_DECAY))
                )
            except ValueError:
                found.append(LEAST_DECAY if law.tail_type.kind == "light" else 1.0)
        return found

    def boxes(
        self,
        spacing: float,
        reach: float,
        tilted_decays: list[float],
        depths: Any = 0.0,
        alone: Indices | None = None,
    ) -> Boxes:
        """A heavy tail counts in full up to `reach`, and is followed down to exp(−depth).

        For a single law, `alone` may name the atoms that are not to be merged.
        """
        if self.rows is not None:
            return boxes.of_rows(self._tally[0], self._tally[1] / len(self.rows), spacing)
        margins = self._margin_boxes(spacing, reach, tilted_decays, depths, alone)
        weights = [margin.weights for margin in margins]
        if self.copula is None:
            return boxes.product(margins, reduce(np.multiply.outer, weights))
        return boxes.product(margins, copulas.masses(self.copula, weights, spacing))

    def count(self, spacing: float, reach: float, tilted_decays: list[float]) -> float:
        """About how many boxes there would be, or how many points a copula would be read at."""
        if self.rows is not None:
            return len(self.boxes(spacing, reach, tilted_decays).weights)
        least = 0.0 if self.copula is None else COPULA_SLICES / spacing
        sizes = [
            max(len(m.weights), least, 1) for m in self._margin_boxes(spacing, reach, tilted_decays)
        ]
        return float(np.prod(sizes, dtype=float))

    def _margin_boxes(
        self,
        spacing: float,
        reach: float,
        tilted_decays: list[float],
        depths: Any = 0.0,
        alone: Indices | None = None,
    ) -> list[Boxes]:
        found = []
        depths = np.broadcast_to(depths, len(self.margins))
        for law, decay, depth in zip(self.margins, tilted_decays, depths, strict=True):
            far, deepest = (
                (0.0, 0.0) if law.tail_type.kind == "light" else (HEAVY_REACH * reach, depth)
            )
            scale = law.scale or 1.0
            found.append(boxes.of_law(law.measure, scale, spacing, far, decay, deepest, alone))
        return found

    def totals(self, profit: float) -> list[Law]:
        """The law of the sum; and unless that is exact, a coarser one to measure its error by."""
        if self.rows is not None:
            return [Observed(self.rows.sum(axis=1))]
        spacing = FINEST_SPACING
        reach = REACH * self.scale
        tilted_decays = self.tilted_decays(profit)
        while self.count(spacing, reach, tilted_decays) > MAX_BOXES:
            spacing *= WIDENING
            if spacing > WIDEST_SPACING:
                raise ValueError(
                    f"claims of {len(self.margins)} risks are too many to be summed on a grid; "
                    "give a large sample of joint losses instead"
                )
        tail = tails.heaviest([law.tail_type for law in self.margins])
        measures = [
            boxes.total(self.boxes(x * spacing, reach, tilted_decays)) for x in (1, COARSER)
        ]
        tops = [float(each.edges[-1]) if tail.kind == "light" else np.inf for each in measures]
        return [
            Tabulated(f"<the sum of {self!r}>", measure, tail, (0.0, top))
            for measure, top in zip(measures, tops, strict=True)
        ]


def joint_law(claims: Any, copula: Any) -> JointLaw:
    if isinstance(claims, JointLaw) and copula is None:
        return claims
    listed = isinstance(claims, Sequence) and not isinstance(claims, str) and len(claims) > 0
    nested = listed and all(
        isinstance(row, list | tuple) and all(isinstance(x, Number) for x in row) for row in claims
    )
    arrays = listed and all(isinstance(row, np.ndarray) and row.ndim == 1 for row in claims)
    if (nested and len(claims) < len(claims[0])) or (
        arrays and len(claims) > max(map(len, claims))
    ):
        raise ValueError(
            f"claims {checks.show(claims)} may be events or risks; give one array with a row for "
            "each event, or a list with claim_law(losses) for each risk"
        )
    if listed and not nested and not isinstance(claims[0], Number):
        law = JointLaw(tuple(as_law(each) for each in claims), copula)
    else:
        rows = checks.numbers("claims", claims, 0)
        if rows.ndim != 2 or not rows.size:
            raise ValueError(
                "claims must be a list of laws, or an array with a row for each event and a column "
                f"for each risk, got {checks.show(claims)}"
            )
        if copula is not None:
            raise ValueError(
                "copula must be left out for joint losses, which show their dependence"
            )
        law = JointLaw(tuple(Observed(column) for column in rows.T[: MAX_RISKS + 1]), None, rows)
    if not 2 <= len(law.margins) <= MAX_RISKS:
        raise ValueError(f"claims must have from 2 to {MAX_RISKS} risks, got {checks.show(claims)}")
    if copula is not None:
        copulas.check(copula, len(law.margins))
    return law
