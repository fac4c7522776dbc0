"""The generating function of a number of claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ruinlib._types import Array


@dataclass(frozen=True)
class Counts:
    """A fixed number, plus a count of Panjer's class: E z^N = z^fixed (1 − odds (z − 1))^(−shape).

    The shape is `mean / odds`. The odds are 0 for a Poisson count, positive for a negative
    binomial one, and minus the probability of a claim for a binomial one.
    """

    mean: float
    odds: float
    fixed: int

    @property
    def expected(self) -> float:
        return self.fixed + self.mean

    @property
    def variance(self) -> float:
        return self.mean * (1 + self.odds)

    def thinned(self, share: float) -> "Counts":
        """The count of those claims that are kept, each with this chance; none may be fixed."""
        return Counts(share * self.mean, share * self.odds, 0)

    def first_probabilities(self, count: int) -> Array:
        """P(N = 0), P(N = 1)... by Panjer's recursion; N must be able to be 0."""
        k = np.arange(count - 1)
        ratios = np.maximum(self.mean + self.odds * k, 0.0) / ((k + 1) * (1 + self.odds))
        with np.errstate(divide="ignore"):
            return np.exp(self.log_pgf(-1.0) + np.append(0.0, np.cumsum(np.log(ratios))))

    def log_pgf(self, rise: Any, base: Any = 0.0) -> Any:
        """log E (1 + base + rise)^N − log E (1 + base)^N, with all its digits if `rise` is tiny."""
        with np.errstate(all="ignore"):
            if self.odds:
                ratio = -self.odds * rise / (1 - self.odds * base)
                value = -self.mean / self.odds * special.log1p(ratio)
            else:
                value = self.mean * rise
            return value + self.fixed * special.log1p(rise / (1 + base)) if self.fixed else value
