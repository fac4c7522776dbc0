"""The tail of a geometric sum, from its renewal equation ψ(u) = k(u, ∞) + ∫ ψ(u − z) dk(z)."""

from collections.abc import Sequence

import numpy as np

from ruinlib._numerics.floats import TINY
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes import legendre, operators
from ruinlib._numerics.meshes.legendre import CHECK_ORDER, ORDER
from ruinlib._numerics.meshes.refinement import (
    Solution,
    Trial,
    doubling_mesh,
    refine,
    with_first_kinks,
)
from ruinlib._numerics.resolvent import Resolvent, truncated
from ruinlib._types import Array, Indices

MANY = 48  # points
ROUNDING = 2e-13  # relative error of a tabulated law


def _solve_both_orders(matrix: Array, source: Array) -> Array:
    """Two rows of coefficients with f = source + matrix f: of the full and the checking order."""
    f = np.zeros((2, len(source) // ORDER, ORDER))
    for row, order in zip(f, (ORDER, CHECK_ORDER), strict=True):
        kernel, known = truncated(matrix, source, order)
        row[:, :order] = Resolvent(kernel, order, 1.0, pole=1.0)(known).real.reshape(-1, order)
    return f.reshape(2, -1)


def _exponential(mean: float) -> Measure:
    edges = mean * np.arange(0.0, 700.0, 3.0)
    density = legendre.project(lambda x: np.exp(-x / mean) / mean, edges, 2 * ORDER)
    return Measure(edges, np.zeros(len(density)), density)


def geometric_tail(
    kernel: Measure,
    points: Array,
    rtol: float,
    scale: float,
    kinks: Sequence[Array] = (),
    creep: float = 0.0,
) -> Solution:
    """The tail P(L₁ + … + L_N > u) of a compound geometric sum, such as ruin for ever.

    It solves the defective renewal equation (eq-renewal)

        ψ(u) = k(u, ∞) + ∫₀ᵘ ψ(u − z) k(dz)

    by a Galerkin method with piecewise polynomials. The equation is of Volterra type, so its matrix
    is block triangular, and is solved panel by panel. At the points, the equation is applied once
    more to that solution (the iterated Galerkin method).

    Parameters
    ----------
    kernel : Measure
        The defective law k of one ladder height L; its mass is below 1.
    points : ndarray, shape (n,)
        Where the tail is wanted.
    rtol : float
        The relative tolerance at each of them.
    scale, kinks
        As for `refine`.
    creep : float
        With a diffusion, σ² / 2c. An exponential term of this mean is then added N + 1
        times.

    Returns
    -------
    Solution
        Values and errors of shape (n,).

    References
    ----------
    Asmussen and Albrecher (2010), *Ruin Probabilities*.
    Dufresne and Gerber (1991), "Risk theory for the compound Poisson process that is
    perturbed by diffusion".
    """
    last = _exponential(creep) if creep else kernel
    gap = 1 - kernel.mass
    kinked = len(kinks) > 0 and kinks[0].any()

    def solve(edges: Array) -> Trial:
        matrix, source = operators.convolution(kernel, edges), operators.project_tail(kernel, edges)
        if creep:  # the unknown is then the tail without the last exponential term
            source = source + matrix @ operators.project_tail(last, edges)
            matrix = matrix @ operators.convolution(last, edges)
        f = _solve_both_orders(matrix, source)
        shaped = f[:1].reshape(1, -1, ORDER)
        wholes = f
        if creep:
            wholes = f @ operators.convolution(last, edges).T + operators.project_tail(last, edges)
            shaped = np.stack([f[0], wholes[0]]).reshape(2, -1, ORDER)
        unresolved, here = legendre.unresolved(shaped), legendre.panel_of(edges, points)

        def both(u: Array) -> Array:  # one exact step smooths away most of the projection error
            return last.tail(u) + operators.convolve_at(last, edges, f, u)

        def smooth(chosen: Indices) -> None:
            value[chosen], check = both(points[chosen])
            # The orders can agree by chance; the unresolved part of the panel cannot vanish so.
            nearby = last.mass - last.tail(np.diff(edges)[here[chosen]] / ORDER)
            leftover = unresolved[0, here[chosen]] * nearby / 4
            if kinked:  # a kernel that jumps also passes on what earlier panels left unresolved
                distance = points[chosen, None] - edges[1:]
                passed = last.tail(distance) - last.tail(distance + np.diff(edges) / ORDER)
                leftover += (passed * (distance >= 0)) @ unresolved[0] / 4
            error[chosen] = 2 * np.abs(value[chosen] - check) + leftover

        def failing() -> Indices:
            return np.flatnonzero(error > 0.5 * rtol * np.abs(value))

        # That step is dear. Of many points, it is given to those that the polynomial leaves in
        # doubt; and to all of them only once it has mended the worst.
        inside = np.minimum(points, np.nextafter(edges[-1], 0))
        value, check = (
            legendre.evaluate(edges, each.reshape(-1, ORDER), inside) for each in wholes
        )
        error = 2 * np.abs(value - check) + unresolved[-1, here]
        smooth_enough = len(points) > MANY and not kinked
        rest = failing() if smooth_enough else np.arange(len(points))
        if smooth_enough and len(rest) > MANY:
            smooth(worst := rest[np.argsort(np.abs(value[rest]) / error[rest])[: MANY // 4]])
            if np.isin(worst, failing()).any():
                rest = rest[:0]
        smooth(rest)
        folds = 1 - np.log(np.clip(np.abs(value), TINY, 1.0))
        return Trial(
            Solution(value, error, lambda u: both(u)[0]),
            np.where(edges[:-1] <= points.max(), unresolved, 0.0),
            shaped[..., 0],
            points[:, None],
            ROUNDING * np.abs(value) * (1 + (folds - 1) / gap),
        )

    start = min(scale / 4, max(2 * creep, 1e-9 * scale) if creep else np.inf)
    edges = with_first_kinks(doubling_mesh(start, max(points.max(), start)), kinks)
    return refine(solve, edges, rtol, scale, kinks)
