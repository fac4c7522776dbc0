"""A rate as the reader gives it: a number, a list of values, or a function of time."""

import numpy as np

from ruinlib import _checks as checks
from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.cycles import Cycle
from ruinlib._types import Array

CHECKPOINTS = 4096  # times in a period at which a function is tried


def as_cycle(name: str, value: object, period: float, low: float = -np.inf) -> Cycle:
    if isinstance(value, Cycle) and value.period == period:
        return value
    if not callable(value):
        values = np.atleast_1d(checks.numbers(name, value, low))
        return Cycle.from_steps(checks.vector(name, values), period)

    def sample(times: Array) -> Array:
        values = [value(float(time)) for time in times]
        try:
            return checks.numbers(name, values, low).reshape(len(times))
        except ValueError:  # name the time of the first bad value
            for time, each in zip(times, values, strict=True):
                checks.number(f"{name} at time {time:.6g}", each, low)
            raise

    try:
        return Cycle.fit(sample, np.array([0, period]), CHECKPOINTS)
    except cycles.TooRough:
        raise ValueError(
            f"{name} changes too often in a period to be followed, got {checks.show(value)}; "
            "give a list of values for equal parts of it"
        ) from None
