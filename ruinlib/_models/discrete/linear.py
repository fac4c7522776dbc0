"""The linear system f = source + step(f), with a relative error in every panel."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from ruinlib._models.discrete.step import Step, by_panel
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes import legendre
from ruinlib._numerics.meshes.legendre import CHECK_ORDER, ORDER
from ruinlib._types import Array, Indices, Mask

# Floating-point operations of an elimination
CHEAP = 5e8  # below this it is the first choice
AFFORDABLE = 1e11  # below this it takes over where GMRES fails, as it does for a sticky chain

# GMRES
KRYLOV_SIZE = 80
FEW_RESTARTS = 3  # if elimination can take over
MANY_RESTARTS = 8  # if it cannot
MAX_REDUCTION = 1e-10  # of the residual in one cycle; rounding allows no more
HIDDEN_ERROR = 100  # what the preconditioner misses can hide so large an error behind a residual
CONVERGED = 1e-4  # the share of the tolerance at which a residual is accepted
AIM = 1e-5  # the share that a cycle aims at, since the next one weights its residual anew
SOLVER_SHARE = 0.1  # the share that the error must meet, or GMRES has failed
# Far in the tail the preconditioner can be wrong by many powers of ten. While the residual is
# large, periods of the plain recursion find those sizes, which GMRES needs as its weights.
LARGE_RESIDUAL = 1e-2
PLAIN_PERIODS = 30


def _last_sources(step: Step) -> Indices:
    """For each panel, the highest panel that one period can take the surplus to."""
    top = (step.edges[1:, None] * step.walk.growth + step.walk.premium).max(axis=1)
    return np.maximum(legendre.panel_of(step.edges, top), np.arange(len(top)))


def _elimination_cost(step: Step) -> float:
    panels = len(step.edges) - 1
    bands = _last_sources(step) - np.arange(panels) + 1
    blocks = float(bands @ np.arange(panels, 0, -1))
    return 2 * (ORDER * step.walk.states) ** 3 * blocks


def _panel_first(coefficients: Array, order: int) -> Array:
    """Coefficients up to an order, as one vector that runs by panel, state and degree."""
    return by_panel(coefficients)[..., :order].transpose(1, 0, 2).flatten()


def _block_column(step: Step, j: int, order: int, free_rows: Array) -> Array:
    """The system's columns for panel j, with rows and columns as in `_panel_first`."""
    states = step.walk.states
    size = states * order
    mask = step.masks[0 if order == ORDER else 1, 0]
    convolved = mask[:, None] * step.convolution[:, j * ORDER : j * ORDER + order]
    moved = np.array([rescaling @ convolved for rescaling in step.rescalings])
    moved = moved.reshape(states, -1, ORDER, order)[:, :, :order]
    blocks = np.einsum("sr,riab->isarb", -step.walk.transition, moved, order="C")
    column = blocks.reshape(-1, size) * free_rows[:, None]
    column[j * size : (j + 1) * size] += np.eye(size)
    return column


def _eliminate(step: Step, source: Array, free: Mask, order: int) -> Array:
    """Block Gaussian elimination, panel by panel. Only a band above the diagonal is filled."""
    states, panels = by_panel(source).shape[:2]
    size = states * order
    last_sources = _last_sources(step)
    free_rows = _panel_first(free.astype(float), order)
    known = _panel_first(source * free, order)

    # Forward elimination. Only the block columns within the band are held at any time.
    band: list[Array] = []
    upper = []
    for k in range(panels):
        for j in range(k + len(band), last_sources[k] + 1):
            band.append(_block_column(step, j, order, free_rows))
        pivot = band.pop(0)
        here = slice(k * size, (k + 1) * size)
        below = slice(here.stop, np.flatnonzero(pivot.any(axis=1))[-1] + 1)
        inverse = np.linalg.inv(pivot[here])
        upper.append([inverse @ column[here] for column in band])
        known[here] = inverse @ known[here]
        known[below] -= pivot[below] @ known[here]
        for column, block in zip(band, upper[-1], strict=True):
            column[below] -= pivot[below] @ block

    # Back substitution
    f = known.reshape(panels, size)
    for k in reversed(range(panels)):
        for j, block in enumerate(upper[k], k + 1):
            f[k] -= block @ f[j]
    result = np.zeros((states, panels, ORDER))
    result[..., :order] = f.reshape(panels, states, order).transpose(1, 0, 2)
    return result.reshape(states, -1)


class _AveragedClass(NamedTuple):
    """The factored system of one closed class, with its states replaced by their average."""

    members: Indices
    shares: Array
    absorption: Array  # the probability of ending in it, from each state
    unknowns: Indices  # its free coefficients
    factors: tuple[Array, Indices]  # LU, of the transpose


class _Preconditioned:
    """The system at one order, for GMRES.

    The preconditioner solves exactly the problem in which each closed class of the chain is
    replaced by its average, so the cost hardly grows with the number of states.
    """

    def __init__(self, step: Step, free: Mask, mask: Array) -> None:
        self.step = step
        self.mask = mask
        self.free = free & (mask > 0)
        self.classes = []
        walk = step.walk
        for (members, shares), absorption in zip(walk.classes, walk.absorption.T, strict=True):
            unknowns = np.flatnonzero(self.free[members[0]])
            if not len(unknowns):
                continue
            rescaling: Any = sum(
                share * step.rescalings[state] for state, share in zip(members, shares, strict=True)
            )
            matrix = -(rescaling[unknowns].multiply(mask) @ step.convolution)[:, unknowns]
            matrix[np.diag_indices(len(unknowns))] += 1
            factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
            self.classes.append(_AveragedClass(members, shares, absorption, unknowns, factors))

    def apply(self, f: Array) -> Array:
        convolved = self.step.convolve(f[None], self.step.convolution)
        return (f - self.step.rescale(convolved, self.mask)[0]) * self.free

    def precondition(self, residual: Array) -> Array:
        result = residual.copy()
        for each in self.classes:
            mean = (each.shares @ residual[each.members])[each.unknowns]
            solved = linalg.lu_solve(each.factors, mean, trans=1, check_finite=False)
            result[:, each.unknowns] += np.outer(each.absorption, solved - mean)
        return result * self.free

    def solve(self, source: Array, top: float, rtol: float, restarts: int) -> tuple[Array, Array]:
        """The solution, and the relative error that is left, by state and panel."""
        source = source * self.free
        top_panel = legendre.panel_of(self.step.edges, np.array(top))
        f = self.precondition(source)
        largest = np.inf
        for restart in range(restarts + 1):
            if largest > LARGE_RESIDUAL and len(f) > 1:
                for _ in range(PLAIN_PERIODS):
                    f = f + source - self.apply(f)
            # Each panel is its own unit, down to the size of ψ at the highest surplus that is read.
            size = np.abs(by_panel(f)).max(axis=-1)
            size = np.maximum(size, np.maximum(size[:, top_panel, None], UNDERFLOW))
            units = np.repeat(size, ORDER, axis=1)
            residual = self.precondition(source - self.apply(f)) / units
            largest = np.abs(residual).max()
            if largest < CONVERGED * rtol or restart == restarts:
                break
            f = f + self._correction(residual, units, rtol) * units
        return f, HIDDEN_ERROR * np.abs(by_panel(residual)).max(axis=-1)

    def _correction(self, residual: Array, units: Array, rtol: float) -> Array:
        """One cycle of GMRES, in the given units."""

        def product(vector: Array) -> Array:
            f = vector.reshape(units.shape) * units
            return (self.precondition(self.apply(f)) / units).ravel()

        correction, _ = gmres(
            LinearOperator((units.size, units.size), product, dtype=float),
            residual.ravel(),
            rtol=MAX_REDUCTION,
            atol=AIM * rtol,
            restart=KRYLOV_SIZE,
            maxiter=1,
        )
        return correction.reshape(units.shape)


class FixedPoint:
    """Eliminates when that is cheap, or when iterating has failed; otherwise iterates."""

    def __init__(self, rtol: float) -> None:
        self.rtol = rtol
        self.iterating_failed = False

    def __call__(self, step: Step, source: Array, free: Mask, top: float) -> tuple[Array, Array]:
        """The solution at both orders, and its relative error up to the surplus `top`."""
        cost = _elimination_cost(step)
        if cost > AFFORDABLE:
            f, errors = self._iterate(step, source, free, top, MANY_RESTARTS)
            return f, errors[0]
        if cost > CHEAP and not self.iterating_failed:
            f, errors = self._iterate(step, source, free, top, FEW_RESTARTS)
            if errors.max() < SOLVER_SHARE * self.rtol:
                return f, errors[0]
            self.iterating_failed = True
        full = _eliminate(step, source[0], free, ORDER)
        check = _eliminate(step, source[1], free, CHECK_ORDER)
        return np.array([full, check]), np.zeros((step.walk.states, len(step.edges) - 1))

    def _iterate(
        self, step: Step, source: Array, free: Mask, top: float, restarts: int
    ) -> tuple[Array, Array]:
        """The solutions and their errors, each at both orders."""
        solutions = []
        errors = []
        for row, mask in zip(source, step.masks, strict=True):
            f, error = _Preconditioned(step, free, mask).solve(row, top, self.rtol, restarts)
            solutions.append(f)
            errors.append(error)
        return np.array(solutions), np.array(errors)
