"""The law of a list of observed losses, or of a table of losses and their probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import tails
from ruinlib._claims.law import Law
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

MAX_NAMED = 6  # losses that are written out in a law's name
TABLE_ADVICE = "write a table of losses and their probabilities as {0: 0.6, 2: 0.3, 5: 0.1}"


class Observed(Law):
    """Each loss is equally likely to be the next claim."""

    def __init__(self, losses: object) -> None:
        array = checks.numbers("claims", losses, 0)
        if array.ndim == 2 and array.shape[1] > 1:
            raise ValueError(
                f"claims must be a flat list of losses, got {checks.show(losses)}; {TABLE_ADVICE}"
            )
        self._losses = checks.vector("claims", array[:, 0] if array.ndim == 2 else array)

    def __repr__(self) -> str:
        if len(self._losses) <= MAX_NAMED:
            return checks.show(self._losses)
        return f"<{len(self._losses):,} observed losses>"

    def support(self) -> tuple[float, float]:
        return float(self._losses.min()), float(self._losses.max())

    @property
    def tail_type(self) -> tails.Tail:
        return tails.THIN

    def tabulate(self) -> Measure:
        points, counts = np.unique(self._losses, return_counts=True)
        return Measure.from_atoms(points, counts / len(self._losses))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._losses, size=count)


class LossTable(Observed):
    """Each loss has its own probability."""

    def __init__(self, table: Mapping[Any, Any]) -> None:
        losses = checks.vector("claims", list(table), 0)
        weights = checks.distribution("claims' probabilities", list(table.values()), len(table))
        super().__init__(losses[weights > 0])
        self._weights = weights[weights > 0]

    def __repr__(self) -> str:
        if len(self._losses) > MAX_NAMED:
            return f"<a table of {len(self._losses):,} losses>"
        pairs = zip(self._losses, self._weights, strict=True)
        return "{" + ", ".join(f"{loss:.12g}: {weight:.12g}" for loss, weight in pairs) + "}"

    def tabulate(self) -> Measure:
        return Measure.from_atoms(self._losses, self._weights)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._losses, size=count, p=self._weights)
