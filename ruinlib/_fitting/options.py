"""What the reader has told a fit, checked before any work is done."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ruinlib import _checks as checks

LONGEST_HORIZON = 50  # years


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `fit_claims`, which says what they mean."""

    inflation: float
    years: float | None
    first_year: int | None
    last_year: int | None
    exposure: Sequence[float] | None
    expected_claims: float | None
    threshold: float | Sequence[float] | None
    subtract_threshold: bool
    find_limits: bool
    claim_column: str | bool | None
    event_column: str | bool | None
    line_column: str | bool | None
    tail_share: float
    resamples: int
    seed: int

    def __post_init__(self) -> None:
        checks.number("inflation", self.inflation, -0.5, 1, strict=True)
        checks.number("tail_share", self.tail_share, 0, 1, strict=True)
        checks.whole_number("resamples", self.resamples, 20, 10_000)
        checks.whole_number("seed", self.seed, 0, 2**63)
        if self.years is not None:
            checks.number("years", self.years, 0, strict=True)
        if self.expected_claims is not None:
            checks.number("expected_claims", self.expected_claims, 0, 1e7, strict=True)
        if self.first_year is not None:
            checks.whole_number("first_year", self.first_year, 1, 9999)
        if self.last_year is not None:
            checks.whole_number("last_year", self.last_year, self.first_year or 1, 9999)
        if self.exposure is not None:
            checks.numbers("exposure", checks.vector("exposure", self.exposure), 0, strict=True)
        if self.threshold is not None:
            checks.numbers("threshold", self.threshold, 0)
        for name in ("subtract_threshold", "find_limits"):
            if (value := getattr(self, name)) not in (True, False):
                raise ValueError(f"{name} must be True or False, got {checks.show(value)}")
        if self.subtract_threshold and self.event_column:
            raise ValueError(
                "subtract_threshold cannot go with event_column, as it would take one deductible "
                "off a whole event; give the amounts after their deductibles"
            )
        for name in ("claim_column", "event_column", "line_column"):
            if getattr(self, name) is True:
                raise ValueError(f"{name} must be a column's heading or False, got True")


def checked_horizon(horizon: object) -> int:
    return checks.whole_number("horizon", horizon, 1, LONGEST_HORIZON)


@dataclass(frozen=True)
class Terms:
    """The keyword arguments of `FittedClaims.finding`, which says what they mean."""

    premium: float | None
    loading: float
    expenses: float
    target: float
    horizon: int
    capital: float | None
    retention: float | None
    layer: float | None
    quote: float | None
    reinsurer_loading: float
    cost_of_capital: float

    def __post_init__(self) -> None:
        checks.number("loading", self.loading, -1, strict=True)
        checks.number("expenses", self.expenses, 0, 0.99)
        checks.number("target", self.target, 1e-12, 0.5)
        checks.number("reinsurer_loading", self.reinsurer_loading, -1, strict=True)
        checks.number("cost_of_capital", self.cost_of_capital, 0, 1)
        checked_horizon(self.horizon)
        if self.premium is not None:
            checks.number("premium", self.premium, 0, strict=True)
        if self.capital is not None:
            checks.number("capital", self.capital, 0)
        if self.retention is not None:
            checks.number("retention", self.retention, 0, strict=True)
        if self.layer is not None and self.layer != math.inf:
            checks.number("layer", self.layer, 0, strict=True)
        if self.quote is not None:
            checks.number("quote", self.quote, 0)
            if self.retention is None or self.layer is None:
                raise ValueError(
                    "quote needs the retention and the layer that it is for, got "
                    f"retention={self.retention} and layer={self.layer}; layer may be inf"
                )
