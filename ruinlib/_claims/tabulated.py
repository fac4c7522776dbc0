"""A claim law that is known only by its table."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlib._claims.law import NO_POINTS, Law, Phases
from ruinlib._claims.tails import Tail
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.measures.levels import onto_atoms
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Tabulated(Law):
    name: str
    table: Measure
    tail: Tail
    ends: tuple[float, float]
    past_table: tuple[Array, Array] = (NO_POINTS, NO_POINTS)
    errors: tuple[Array, Array] = (NO_POINTS, NO_POINTS)
    phase_form: Phases | None = None

    @staticmethod
    def contents(law: Law) -> tuple[Any, ...]:
        """The arguments that make a copy of a law."""
        known = law.tail_type, law.support(), law.far, law.table_errors(), law.phases()
        return repr(law), law.measure, *known

    def __repr__(self) -> str:
        return self.name

    def support(self) -> tuple[float, float]:
        return self.ends

    @property
    def tail_type(self) -> Tail:
        return self.tail

    def tabulate(self) -> Measure:
        return self.table

    def far_quadrature(self) -> tuple[Array, Array]:
        return self.past_table

    def table_errors(self) -> tuple[Array, Array]:
        return self.errors

    def phases(self) -> Phases | None:
        return self.phase_form


def conditioned(law: Law, threshold: float) -> Law:
    kept = law.measure.above(float(onto_atoms(law.measure, np.array(threshold))))
    if not kept.mass - kept.beyond > UNDERFLOW:
        raise ValueError(f"threshold must be one that claims {law!r} can exceed, got {threshold:g}")
    low, high = law.support()
    far = law.far[0], law.far[1] - np.log(kept.mass)
    name = f"<{law!r} above {threshold:g}>"
    support = (max(low, threshold), high)
    levels, errors = law.table_errors()
    # What lies below the threshold is gone, and so are its errors.
    inexact = levels[levels <= kept.mass] / kept.mass, errors[levels <= kept.mass]
    return Tabulated(name, kept.times(1 / kept.mass), law.tail_type, support, far, inexact)
