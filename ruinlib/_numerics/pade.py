"""Time steps of f′ = A f + b, by a Padé approximation of the exponential.

The numerator has one degree less than the denominator, so the step damps whatever the mesh cannot
resolve, and one step may span thousands of claims.
"""

from functools import cache
from math import comb, perm

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from ruinlib._numerics.resolvent import Resolvent
from ruinlib._types import Array


@cache
def _partial_fractions(degree: int) -> tuple[NDArray, NDArray]:
    """One of each conjugate pair of poles p, and weights with exp(z) ≈ Re Σ weight / (p − z)."""
    order = 2 * degree - 1
    numerator = Polynomial([comb(degree - 1, j) / perm(order, j) for j in range(degree)])
    denominator = Polynomial(
        [(-1) ** j * comb(degree, j) / perm(order, j) for j in range(degree + 1)]
    )
    poles = denominator.roots()
    poles = poles[poles.imag > 0]
    weights = -2 * numerator(poles) / denominator.deriv()(poles)
    # Rescale away the rounding of the roots, so that exp(0) is 1.
    return poles, weights / (weights / poles).real.sum()


class PadeStep:
    """A step of fixed length, of order 2 degree − 1; the degree is even."""

    def __init__(
        self, matrix: Array, source: Array, order: int, length: float, degree: int = 6
    ) -> None:
        matrix = np.ascontiguousarray(matrix)  # one copy serves every pole
        self.forcing = length * source
        self.poles, self.weights = _partial_fractions(degree)
        self.resolvents = [Resolvent(matrix, order, length, pole) for pole in self.poles]

    def __call__(self, f: Array, forced: bool = True) -> Array:
        """f one step later; unless `forced`, without the source b."""
        result = np.zeros(len(f))
        for pole, weight, resolvent in zip(self.poles, self.weights, self.resolvents, strict=True):
            known = f + self.forcing / pole if forced else f
            result += (weight * resolvent(known)).real
        return result
