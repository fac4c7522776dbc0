"""Ruin in a stretch of time without diffusion: on the claims' own lattice, or on rounded ones."""

import numpy as np

from ruinlib._models.seasonal.recursion import Stretch, StretchRuin, recursion
from ruinlib._models.seasonal.season import NO_PREMIUM
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.rounding import on_finer_lattices
from ruinlib._types import Array

FINEST_EXACT = 64  # spans in a typical claim beyond which, for one capital, rounding is cheaper
OFFSET_DECIMALS = 13  # capitals whose fractions of a span agree to so many places share an offset
PAUSE_SAMPLES = 1000  # parts of a stretch that are searched for a pause in the premium
JUMP_SHIFT = 4  # spans by which rounding the claims may move a jump of ψ
# The first rounded lattice has at least so many spans in a typical claim, and in the income.
SPANS_IN_CLAIM = 4
SPANS_IN_INCOME = 8


def ruin_in_stretch(stretch: Stretch, capital: Array, scale: float, allowed: Array) -> StretchRuin:
    """(eq-seasonal) on the claims' own lattice if that is affordable, or else on rounded ones.

    Parameters
    ----------
    stretch : Stretch
    capital, allowed : ndarray, shape (n,)
        Initial surpluses, and the absolute tolerance at each.
    scale : float
        A typical claim.

    Returns
    -------
    StretchRuin
        Each part of shape (n,).
    """
    roughness = stretch.season.roughness
    times = stretch.start + stretch.length * np.linspace(0, 1, PAUSE_SAMPLES + 1)
    incomes = stretch.income(times)
    pauses = bool(np.diff(incomes).min() <= NO_PREMIUM * incomes[-1])

    anchor = roughness.heaviest
    if roughness.span * FINEST_EXACT > scale:
        anchor = roughness.span
        exact = _on_own_lattice(stretch, capital, scale, pauses)
        if exact is not None:
            return exact

    first_span = scale / SPANS_IN_CLAIM
    if incomes[-1]:
        first_span = min(first_span, incomes[-1] / SPANS_IN_INCOME)
    rounded = _RoundedClaims(stretch, capital, pauses)
    value, error = on_finer_lattices(rounded.solve, first_span, anchor, allowed, extrapolate=True)
    return StretchRuin(value, rounded.after, error)


def _on_own_lattice(
    stretch: Stretch, capital: Array, scale: float, pauses: bool
) -> StretchRuin | None:
    """The exact values, unless they are too much work."""
    span = stretch.season.roughness.span
    cell = np.floor(capital / span * (1 + TIE)).astype(int)
    fractions = np.maximum(capital / span - cell, 0).round(OFFSET_DECIMALS)
    offsets, row = np.unique(fractions, return_inverse=True)
    # Each offset needs a recursion of its own, and the work goes with 1 / span². But a pause makes
    # jumps, which no rounded lattice gets right.
    if not pauses and len(offsets) * (scale / span) ** 2 >= FINEST_EXACT**2:
        return None
    table = recursion(stretch, span, span * offsets, cell.max() + 1)
    if table is None:
        return None
    return StretchRuin(table.value[row, cell], table.after[row, cell], table.error[row, cell])


class _RoundedClaims:
    """Solves on one lattice after another, and keeps the last one's ruin after the stretch."""

    def __init__(self, stretch: Stretch, capital: Array, pauses: bool) -> None:
        self.stretch = stretch
        self.capital = capital
        self.pauses = pauses
        self.after = np.ones_like(capital)

    def solve(self, span: float) -> tuple[Array, Array] | None:
        capital = self.capital
        grid = span * np.arange(int(capital.max() / span) + JUMP_SHIFT + 2)
        table = recursion(self.stretch, span, np.zeros(1), len(grid))
        if table is None:
            return None
        self.after = np.interp(capital, grid, table.after[0])
        error = np.interp(capital, grid, table.error[0])
        if self.pauses:  # ψ then jumps, and rounding moves each jump
            during = table.value[0] - table.after[0]
            error += np.interp(capital - JUMP_SHIFT * span, grid, during)
            error -= np.interp(capital + JUMP_SHIFT * span, grid, during)
        return np.interp(capital, grid, table.value[0]), error
