"""Time steps of f′ = A f + b, by a Padé approximation of the exponential.

The numerator has one degree less than the denominator, so the step damps whatever the mesh cannot
resolve, and one step may span thousands of claims.
"""

from functools import cache
from math import comb, perm

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from ruinlib._numerics.compiled import compiled
from ruinlib._numerics.resolvent import Resolvent, sweep
from ruinlib._types import Array


@cache
def _partial_fractions(degree: int) -> tuple[NDArray, NDArray]:
    """One of each conjugate pair of poles p, and weights with exp(z) ≈ Re Σ weight / (p − z)."""
    total = 2 * degree - 1
    above = Polynomial([comb(degree - 1, j) / perm(total, j) for j in range(degree)])
    below = Polynomial([(-1) ** j * comb(degree, j) / perm(total, j) for j in range(degree + 1)])
    poles = below.roots()
    poles = poles[poles.imag > 0]
    weights = -2 * above(poles) / below.deriv()(poles)
    return poles, weights / (weights / poles).real.sum()


class PadeStep:
    """A step of fixed length, of order 2 degree − 1; the degree is even."""

    def __init__(
        self, matrix: Array, source: Array, order: int, length: float, degree: int = 6
    ) -> None:
        poles, weights = _partial_fractions(degree)
        matrix = np.ascontiguousarray(matrix)
        inverses = np.array([Resolvent(matrix, order, length, pole).inverses for pole in poles])
        self._system = matrix, float(length), poles, weights, inverses, length * source

    def __call__(self, f: Array, forced: bool = True) -> Array:
        return _step(*self._system, np.ascontiguousarray(f), forced)


@compiled(nogil=True)
def _step(
    matrix: Array,
    length: float,
    poles: NDArray,
    weights: NDArray,
    inverses: NDArray,
    push: Array,
    f: Array,
    forced: bool,
) -> Array:
    """The sum over the poles. On a small mesh, NumPy would take longer over it than the sweeps."""
    result, term = np.zeros(len(f)), np.zeros(len(f), np.complex128)
    for j in range(len(poles)):
        share = 1 / poles[j] if forced else 0j
        for k in range(len(f)):
            term[k] = f[k] + share * push[k]
        sweep(matrix, length, poles[j], inverses[j], term, np.bool_(False))
        for k in range(len(f)):
            result[k] += (weights[j] * term[k]).real
    return result
