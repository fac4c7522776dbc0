"""Linear systems on a mesh, by one sweep over the panels from left to right.

A panel sees all the panels below it, but of those above it only one number: the flux s through
its right edge. So if the mesh ended there, the solution would be

    x = closed + s response,

and adding the next panel updates both vectors. This is block Gaussian elimination that never
forms the factors. It reads the real matrix once, and keeps only its diagonal blocks' inverses.
"""

import numpy as np
from numpy.typing import NDArray

from ruinlib._numerics.compiled import compiled, kernel
from ruinlib._numerics.floats import FLUSH
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._types import Array


def truncated(matrix: Array, source: Array, order: int) -> tuple[Array, Array]:
    """An equation's matrix and source, with only `order` coefficients on each panel."""
    panels = len(source) // ORDER
    blocks = matrix.reshape(panels, ORDER, panels, ORDER)[:, :order, :, :order]
    return blocks.reshape(panels * order, -1), source.reshape(panels, ORDER)[:, :order].ravel()


class Resolvent:
    """The map f ↦ (pole − length A)⁻¹ f, for a generator or a convolution A of some order."""

    def __init__(self, matrix: Array, order: int, length: float, pole: complex = 0j) -> None:
        self.matrix = np.ascontiguousarray(matrix)
        self.length = float(length)
        self.pole = complex(pole)
        self.inverses = np.empty((len(matrix) // order, order, order), complex)
        self._solve(np.zeros(len(matrix), complex), prepare=True)

    def __call__(self, f: NDArray) -> NDArray:
        return self._solve(f.astype(complex), prepare=False)

    def _solve(self, f: NDArray, prepare: bool) -> NDArray:
        return _sweep(self.matrix, self.length, self.pole, self.inverses, f, prepare)


@kernel(fastmath=True)
def _dot(row: Array, vector: Array, count: int) -> complex:
    """A vector's real and imaginary parts are its two rows, so that this loop is vectorised."""
    real = 0.0
    imaginary = 0.0
    for k in range(count):
        real += row[k] * vector[0, k]
        imaginary += row[k] * vector[1, k]
    return complex(real, imaginary)


@kernel(fastmath=True)
def _put(vector: Array, k: int, value: complex) -> None:
    """Store an entry, or zero if it is about to underflow."""
    kept = abs(value.real) + abs(value.imag) > FLUSH
    vector[0, k] = value.real if kept else 0.0
    vector[1, k] = value.imag if kept else 0.0


@kernel(fastmath=True)
def _invert(block: NDArray) -> None:
    """Gauss–Jordan elimination in place, without exchanging rows."""
    for k in range(len(block)):
        inverse = 1 / block[k, k]
        block[k, k] = 1.0
        for b in range(len(block)):
            block[k, b] *= inverse
        for a in range(len(block)):
            if a != k:
                factor = block[a, k]
                block[a, k] = 0.0
                for b in range(len(block)):
                    block[a, b] -= factor * block[k, b]


@compiled(fastmath=True, nogil=True)
def _sweep(
    matrix: Array, length: float, pole: complex, inverses: NDArray, f: NDArray, prepare: bool
) -> NDArray:
    """Solve in place. With `prepare`, also fill in the inverse of each panel's own block."""
    order = inverses.shape[1]
    closed = np.zeros((2, len(f)))
    response = np.zeros((2, len(f)))
    for i in range(len(inverses)):
        first = i * order
        block = inverses[i]
        # The flux into the panel below is this row times this panel's coefficients, and it adds
        # 2a + 1 times itself to that panel's row a. Below the first panel nothing responds.
        flux = matrix[max(first - order, 0), first : first + order]

        # Invert the Schur complement: the panel's own block, and what returns to it from below.
        if prepare:
            for a in range(order):
                row = matrix[first + a]
                coupling = _dot(row, response, first)
                for b in range(order):
                    block[a, b] = -length * (row[first + b] + coupling * flux[b])
                block[a, a] += pole
            _invert(block)

        # Solve for this panel, without a flux from above and with a unit flux.
        for a in range(order):
            f[first + a] += length * _dot(matrix[first + a], closed, first)
        closed_flux = 0j
        response_flux = 0j
        for a in range(order):
            here = 0j
            gain = 0j
            for b in range(order):
                here += block[a, b] * f[first + b]
                gain += block[a, b] * (length * (2 * b + 1))
            _put(closed, first + a, here)
            _put(response, first + a, gain)
            closed_flux += flux[a] * here
            response_flux += flux[a] * gain

        # Pass its flux on to the panels below.
        for k in range(first):
            old = complex(response[0, k], response[1, k])
            _put(closed, k, complex(closed[0, k], closed[1, k]) + old * closed_flux)
            _put(response, k, old * response_flux)
    for k in range(len(f)):
        f[k] = complex(closed[0, k], closed[1, k])
    return f
