"""The tail of a geometric sum, from its renewal equation ψ(u) = k(u, ∞) + ∫ ψ(u − z) dk(z)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruinlib._numerics.floats import MAX_EXPONENT, TINY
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

ROUNDING = 2e-13  # relative error of a tabulated law
FIRST_PANEL = 0.25  # in typical claims
NARROWEST_PANEL = 1e-9  # in typical claims, however thin the layer that a diffusion makes at zero
EXPONENTIAL_PANEL = 3.0  # in means; a polynomial follows an exponential that far to rounding
SAFETY = 2  # the error is taken as so many times the gap between the two orders
PASSED_ON = 0.25  # the share of a panel's unresolved part that survives an integration over it

# Applying the equation once more costs a convolution at each point. Of more than MANY_POINTS, it is
# done only where the polynomial misses a share of the tolerance, and first at the worst of these.
MANY_POINTS = 48
WORST_POINTS = 12
POLYNOMIAL_SHARE = 0.5


def _solve_both_orders(matrix: Array, source: Array) -> Array:
    """Two rows of coefficients with f = source + matrix f: of the full and the checking order."""
    f = np.zeros((2, len(source) // ORDER, ORDER))
    for row, order in zip(f, (ORDER, CHECK_ORDER), strict=True):
        kernel, known = truncated(matrix, source, order)
        resolvent = Resolvent(kernel, order, 1.0, pole=1.0)
        row[:, :order] = resolvent(known).real.reshape(-1, order)
    return f.reshape(2, -1)


def _exponential(mean: float) -> Measure:
    edges = mean * np.arange(0.0, MAX_EXPONENT, EXPONENTIAL_PANEL)
    density = legendre.project(lambda x: np.exp(-x / mean) / mean, edges, 2 * ORDER)
    return Measure(edges, np.zeros(len(density)), density)


class _Galerkin:
    """The solution on one mesh, at the full and the checking order.

    The unknown f is ψ itself; or with a diffusion, the tail without the last exponential term.
    Either way, ψ is the tail of the sum of one `last` term and a variable whose tail is f.
    """

    def __init__(self, kernel: Measure, creep: Measure | None, edges: Array) -> None:
        self.edges = edges
        matrix = operators.convolution(kernel, edges)
        source = operators.project_tail(kernel, edges)
        if creep is None:
            self.last = kernel
            self.f = _solve_both_orders(matrix, source)
            self.psi = self.f
            computed = [self.f[0]]
        else:
            creep_matrix = operators.convolution(creep, edges)
            creep_tail = operators.project_tail(creep, edges)
            self.last = creep
            self.f = _solve_both_orders(matrix @ creep_matrix, source + matrix @ creep_tail)
            self.psi = self.f @ creep_matrix.T + creep_tail
            computed = [self.f[0], self.psi[0]]
        by_panel = np.reshape(computed, (len(computed), -1, ORDER))
        self.means = by_panel[..., 0]
        self.unresolved = legendre.unresolved(by_panel)

    def polynomial(self, points: Array) -> tuple[Array, Array]:
        """Values and errors, read off the mesh."""
        inside = np.minimum(points, np.nextafter(self.edges[-1], 0))
        value = legendre.evaluate(self.edges, self.psi[0].reshape(-1, ORDER), inside)
        check = legendre.evaluate(self.edges, self.psi[1].reshape(-1, ORDER), inside)
        unresolved = self.unresolved[-1, legendre.panel_of(self.edges, points)]
        return value, SAFETY * np.abs(value - check) + unresolved

    def iterated(self, points: Array, kinked: bool) -> tuple[Array, Array]:
        """Values and errors after one exact step, which smooths away most of the mesh's error."""
        value, check = self._exact_step(points)
        ripple = np.diff(self.edges) / ORDER  # the length of what each panel leaves unresolved
        here = legendre.panel_of(self.edges, points)
        # The orders can agree by chance; the unresolved part of the panel cannot vanish so.
        nearby = self.last.mass - self.last.tail(ripple[here])
        leftover = self.unresolved[0, here] * nearby * PASSED_ON
        if kinked:  # a kernel that jumps also passes on what earlier panels left unresolved
            distance = points[:, None] - self.edges[1:]
            passed = self.last.tail(distance) - self.last.tail(distance + ripple)
            leftover += (passed * (distance >= 0)) @ self.unresolved[0] * PASSED_ON
        return value, SAFETY * np.abs(value - check) + leftover

    def curve(self, points: Array) -> Array:
        return self._exact_step(points)[0]

    def _exact_step(self, points: Array) -> Array:
        return self.last.tail(points) + operators.convolve_at(self.last, self.edges, self.f, points)


@dataclass(frozen=True, eq=False)
class _Renewal:
    kernel: Measure
    creep: Measure | None
    points: Array
    rtol: float
    kinked: bool  # whether the kernel's density jumps

    def solve(self, edges: Array) -> Trial:
        galerkin = _Galerkin(self.kernel, self.creep, edges)
        if self.kinked or len(self.points) <= MANY_POINTS:
            value, error = galerkin.iterated(self.points, self.kinked)
        else:
            value, error = self._at_many_points(galerkin)
        # An error in the kernel's mass shifts the rate at which ψ decays, the more so the closer
        # that mass is to 1.
        decay = -np.log(np.clip(np.abs(value), TINY, 1.0))
        rounding = ROUNDING * np.abs(value) * (1 + decay / (1 - self.kernel.mass))
        return Trial(
            Solution(value, error, galerkin.curve),
            unresolved=np.where(edges[:-1] <= self.points.max(), galerkin.unresolved, 0.0),
            size=galerkin.means,
            read_at=self.points[:, None],
            fixed_error=rounding,
        )

    def _at_many_points(self, galerkin: _Galerkin) -> tuple[Array, Array]:
        value, error = galerkin.polynomial(self.points)
        doubtful = self._doubtful(value, error)
        if len(doubtful) > MANY_POINTS:
            accuracy = np.abs(value[doubtful]) / error[doubtful]
            worst = doubtful[np.argsort(accuracy)[:WORST_POINTS]]
            value[worst], error[worst] = galerkin.iterated(self.points[worst], self.kinked)
            if len(self._doubtful(value[worst], error[worst])):
                return value, error  # the mesh has to be refined anyway
        value[doubtful], error[doubtful] = galerkin.iterated(self.points[doubtful], self.kinked)
        return value, error

    def _doubtful(self, value: Array, error: Array) -> Indices:
        return np.flatnonzero(error > POLYNOMIAL_SHARE * self.rtol * np.abs(value))


def geometric_tail(
    kernel: Measure,
    points: Array,
    rtol: float,
    scale: float,
    kinks: Sequence[Array] = (),
    creep: float = 0.0,
) -> Solution:
    """The tail P(L₁ + … + L_N > u) of a compound geometric sum, such as ultimate ruin.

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
    start = FIRST_PANEL * scale
    exponential = None
    if creep:
        start = min(start, max(2 * creep, NARROWEST_PANEL * scale))
        exponential = _exponential(creep)
    edges = doubling_mesh(start, max(points.max(), start))
    edges = with_first_kinks(edges, kinks)
    kinked = len(kinks) > 0 and bool(kinks[0].any())
    equation = _Renewal(kernel, exponential, points, rtol, kinked)
    return refine(equation.solve, edges, rtol, scale, kinks)
