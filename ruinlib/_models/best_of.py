"""Where several methods serve, each value is taken from the one that errs least."""

import numpy as np

from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array, Mask


class BestOf:
    """A first solution, whose values other methods may improve on."""

    def __init__(self, first: Solution, capital: Array) -> None:
        self.first = first
        self.capital = capital
        self.value = first.value.copy()
        self.error = first.error.copy()

    def offer(self, rows: Mask, value: Array, error: Array) -> None:
        """Values and errors at some of the capitals."""
        self.value[rows] = np.where(error < self.error[rows], value, self.value[rows])
        self.error[rows] = np.minimum(error, self.error[rows])

    def curve(self, u: Array) -> Array:
        """The first solution's curve, shifted to pass through the best values."""
        shifts = self.value - self.first.value
        shift = np.apply_along_axis(lambda column: np.interp(u, self.capital, column), 0, shifts)
        return self.first.curve(u) + shift

    def solution(self) -> Solution:
        return Solution(np.clip(self.value, 0, 1), self.error, self.curve)
