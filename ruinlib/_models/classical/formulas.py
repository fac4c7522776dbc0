"""Ruin probabilities that need no mesh: exact formulas, and bounds from rounding."""

import numpy as np
from scipy import special

from ruinlib._numerics.floats import SQUARABLE
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.measures.phases import log_flow
from ruinlib._types import Array

DROPPED = 1e-10 * SQUARABLE  # such masses are slow to convolve; the upper bound allows for them


def phase_type_ruin(
    initial: Array, generator: Array, claim_rate: float, creep: float, capital: Array
) -> Array:
    """Ultimate ruin with phase-type claims (α, T), by the matrix-analytic formula

        ψ(u) = α₊ exp((T + t α₊) u) 1,   α₊ = −(λ / c) α T⁻¹,   t = −T 1.

    The maximal aggregate loss of (eq-pollaczek) is then phase-type too. A diffusion adds one phase.

    Parameters
    ----------
    initial, generator : ndarray, shapes (p,) and (p, p)
        α and T.
    claim_rate : float
        λ / c.
    creep : float
        σ² / 2c, the mean of a new record loss that the diffusion makes.
    capital : ndarray, shape (n,)

    Returns
    -------
    ndarray, shape (n,)

    References
    ----------
    Asmussen and Rolski (1991), "Computational methods in risk theory: a matrix-algorithmic
    approach".
    """
    ladder = np.maximum(claim_rate * np.linalg.solve(-generator.T, initial), 0.0)
    exits = np.maximum(-generator.sum(axis=1), 0.0)
    if creep:
        rates = np.block([[-1 / creep, ladder / creep], [exits[:, None], generator]])
        ladder = np.eye(len(rates))[0]
    else:
        rates = generator + np.outer(exits, ladder)
    return np.exp(log_flow(ladder, rates, np.ones(len(rates)), capital))


def ruin_without_claims(drift: float, variance: float, horizon: float, capital: Array) -> Array:
    """First passage of a Brownian motion (eq-brownian-ultimate ruin), or of a straight line."""
    if horizon == np.inf:
        return np.exp(-2 * drift * capital / variance) if variance else np.zeros_like(capital)
    if not variance:
        return (capital + drift * horizon < -TIE * capital).astype(float)
    spread = np.sqrt(variance * horizon)
    reflected = special.log_ndtr((drift * horizon - capital) / spread)
    direct = special.ndtr(-(capital + drift * horizon) / spread)
    return np.minimum(direct + np.exp(reflected - 2 * drift * capital / variance), 1.0)


def rounded_ladders(kernel: Measure, creep: float, capital: Array, steps: int) -> Array:
    """Bounds on the Pollaczek–Khinchine formula (eq-pollaczek), by discretising the ladder heights.

    Each is rounded down, and then up, and the geometric sum follows from Panjer's recursion.
    Capitals within a factor of two share a grid. All sums have positive terms only.

    Parameters
    ----------
    kernel, creep
        As for `geometric_tail`.
    capital : ndarray, shape (n,)
    steps : int
        Of the grid, up to the largest capital that uses it.

    Returns
    -------
    ndarray, shape (2, n)
        The lower and the upper bounds.

    References
    ----------
    Dufresne and Gerber (1989), "Three methods to calculate the probability of ruin".
    """
    bounds = np.full((2, len(capital)), 1.0 if creep else kernel.mass)
    top = capital.max(initial=0.0)
    while top > 0:
        chosen = (capital > top / 2) & (capital <= top)
        grid = np.arange(steps + 2) * (top / steps)
        cells = np.searchsorted(grid, capital[chosen], side="right") - 1
        # A height that is rounded down exceeds a point only if it exceeded the next.
        bounds[0, chosen] = _panjer_tail(kernel, creep, grid[1:])[cells]
        bounds[1, chosen] = _panjer_tail(kernel, creep, grid[:-1])[cells] + SQUARABLE
        top = capital[capital <= top / 2].max(initial=0.0)
    return bounds


def _panjer_tail(kernel: Measure, creep: float, points: Array) -> Array:
    """The geometric sum's tail on a lattice, where each term's tail is that at the given points."""
    from scipy import signal  # slow to import, and needed nowhere else

    count = len(points)
    tail = kernel.tail(points)
    masses = -np.diff(tail, prepend=kernel.mass)
    if creep:  # each ladder height is followed by a record that the diffusion makes
        creep_tail = np.exp(-points / creep)
        creep_masses = -np.diff(creep_tail, prepend=1.0)
        tail = tail + np.convolve(masses, creep_tail)[:count]
        masses = np.convolve(masses, creep_masses)[:count]
    masses = np.where(masses > DROPPED, masses, 0.0)
    psi = signal.lfilter([1.0], signal.unit_impulse(count) - masses, tail)
    if creep:  # and one such record comes first
        psi = creep_tail + np.convolve(creep_masses, psi)[:count]
    return psi
