"""What a simulation gives back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ruinlib import _checks as checks
from ruinlib._estimate import Bounds, Estimate
from ruinlib._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Estimate):
    """An :class:`Estimate` from random paths, whose ``error`` is the standard error.

    If no path was ruined, or all were, the error is about ``2 / paths`` and not zero.

    Attributes
    ----------
    paths : int
        The number of paths.
    ruined : int or ndarray
        How many of them were ruined, from each capital.
    weighted : bool
        Whether the paths carry weights, or the value is simply ``ruined / paths``.
    """

    paths: int
    ruined: Any
    weighted: bool

    def __getitem__(self, index: Any) -> "Simulation":
        return Simulation(
            self.value[index],
            self.error[index],
            self.method,
            self.paths,
            self.ruined[index],
            self.weighted,
        )

    def interval(self, level: float = 0.95) -> Bounds:
        """A confidence interval: Clopper and Pearson's for a count, and normal with weights.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        Bounds
            Each with the shape of the estimate.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.1)
        >>> lower, upper = rl.simulate(model, 5, horizon=10, paths=10_000, seed=1).interval()
        >>> print(f"{lower:.3f} {upper:.3f}")
        0.181 0.197
        """
        side = (1 - checks.number("level", level, 0, 1, strict=True)) / 2
        if self.weighted:
            margin = stats.norm.isf(side) * self.error
            return Bounds(np.maximum(self.value - margin, 0), np.minimum(self.value + margin, 1))
        k = self.ruined
        n = self.paths
        lower = np.where(k > 0, stats.beta.ppf(side, np.maximum(k, 1), n - k + 1), 0.0)
        upper = np.where(k < n, stats.beta.isf(side, k + 1, np.maximum(n - k, 1)), 1.0)
        return Bounds(lower[()], upper[()])


class Path(NamedTuple):
    time: Array
    surplus: Array
    ruined: bool


class Ruins(NamedTuple):
    time: Array
    deficit: Array
    weight: Array
