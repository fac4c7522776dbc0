"""What is asked of the seasonal solver."""

from dataclasses import dataclass

import numpy as np

from ruinlib._models.seasonal.season import Season
from ruinlib._types import Array


@dataclass(frozen=True, eq=False)
class PeriodicProblem:
    season: Season
    capital: Array
    starts: Array  # within the period
    horizon: float
    rtol: float
    floor: float = 0.0  # smaller probabilities need only the absolute accuracy of this one
    closing: Season | None = None  # the rates of the last period, if they differ

    def income(self, start: float, time: Array | float) -> Array:
        """The premium from a start to each time."""
        drift = self.season.drift
        if self.closing is None:
            return drift.between(start, time)
        switch = start + self.horizon - self.season.period
        usual = drift.between(start, np.minimum(time, switch))
        return usual + self.closing.drift.between(switch, np.maximum(time, switch))
