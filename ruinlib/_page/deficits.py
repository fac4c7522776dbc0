"""Gerber and Shiu's renewal equation (`eq-deficit-renewal`) for any claim law, to three digits.

The chapter on the deficit solves it in a few lines. This solver also serves very heavy tails, thin
or negative loadings, and capitals of thousands of claims. It needs two integrals of the form
∫ exp(−β(v − u)) f(v) dv from u on: the tail G of the weights, with f = λF̄/c, and the first term z
of the mean deficit, with f = λπ/c.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ruinlib import _checks as checks
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._page.answers import Answer, refine
from ruinlib._types import Array

# The integrals are sums over cells that widen geometrically, to reach far into a heavy tail.
_CELLS = 20_000
_NARROWEST = 1e-6  # in mean claims
_REACH = 1e12  # in mean claims
_DIED_OUT = 1e-200  # below this share of π(0), nothing is left beyond the last cell
_LEAST_POWER = 1.0001  # a π that falls more slowly is taken to have an infinite area
_TAIL_RTOL = 1e-4  # for z(0), which is known from the variance

# The equation is solved on even grids, each with half the step of the one before.
_CELLS_PER_CLAIM = 4  # on the first grid, within the next two bounds
_FIRST_GRID_LEAST = 256
_FIRST_GRID_MOST = 4096
_FINEST_GRID = 32_768


class RuinSummary(NamedTuple):
    """What :func:`describe_ruin` finds. The two means are given ruin."""

    probability: Answer
    mean_deficit: Answer
    mean_time: Answer
    discounted: Answer


class _Terms(NamedTuple):
    tail: Array  # G at the grid's points
    tail_means: Array  # the mean of G in each cell
    deficit: Array  # z of the mean deficit at the grid's points


def describe_ruin(model: CramerLundberg, capital: float, discount: float) -> RuinSummary:
    """How likely, how deep and how late ruin is, and the value of 1 paid at ruin.

    Parameters
    ----------
    model : CramerLundberg
        With a positive premium and no diffusion.
    capital : float
        The surplus at the start.
    discount : float
        The force of interest δ, for E(exp(−δτ); τ < ∞).

    Returns
    -------
    RuinSummary
        The named tuple ``(probability, mean_deficit, mean_time, discounted)``, each an
        :class:`Answer`. The two means are given ruin, and may be infinite.

    Examples
    --------
    >>> from ruinlib import page
    >>> model = rl.CramerLundberg("expon()", premium=1.2)
    >>> print(*page.describe_ruin(model, capital=10, discount=0.1))
    0.157 1.00 46.7 0.0238
    """
    if not isinstance(model, CramerLundberg) or model.diffusion:
        raise ValueError(f"model must be a CramerLundberg without diffusion, got {model!r}")
    checks.number("premium", model.premium, 0, strict=True)
    mean = model.claims.mean()
    capital = checks.number("capital", capital, 0, _REACH * mean)
    discount = checks.number("discount", discount, 0)
    profit = model.net_profit()

    first = int(np.clip(_CELLS_PER_CLAIM * capital / mean, _FIRST_GRID_LEAST, _FIRST_GRID_MOST))
    grids = [2**k for k in range(first.bit_length() - 1, _FINEST_GRID.bit_length())]

    @cache  # one grid serves all four results
    def solve(cells: int) -> Array:
        grid = np.linspace(0, capital or mean, cells + 1)  # a grid needs some length
        return _curves(model, discount, grid)[:, -1 if capital else 0]

    def refined(row: int, high: float) -> Answer:
        # Cells wider than a claim serve only where ruin comes from one big jump.
        if capital > _FINEST_GRID * mean and (profit <= 0 or _has_coefficient(model)):
            return Answer(reason="the capital spans more mean claims than the grid has cells")
        return refine(lambda cells: solve(cells)[row], grids, high=high, extrapolate=True)

    probability = refined(0, 1) if profit > 0 else Answer(1.0)

    def mean_given_ruin(row: int) -> Answer:
        if profit >= 0 and model.claims.var() == np.inf:
            return Answer(np.inf)
        if probability.value is None:
            return Answer(reason="it needs the probability of ruin, whose digits we lack")
        if profit >= 0 and not _reaches_the_tail(model):
            return Answer(reason="it depends on claims so large that they lie beyond our last cell")
        return refined(row, np.inf)

    return RuinSummary(
        probability,
        mean_deficit=mean_given_ruin(1),
        mean_time=mean_given_ruin(2) if profit else Answer(np.inf),
        discounted=refined(3, 1) if discount else probability,
    )


def _has_coefficient(model: CramerLundberg) -> bool:
    try:
        model.adjustment_coefficient()
    except ValueError:
        return False
    return True


def _reaches_the_tail(model: CramerLundberg) -> bool:
    """Whether the cells give z(0) = λ E X² / 2c."""
    mean = model.claims.mean()
    exact = model.intensity * (model.claims.var() + mean**2) / (2 * model.premium)
    found = _terms(model, 0, np.array([0, mean])).deficit[0]
    return bool(abs(found / exact - 1) <= _TAIL_RTOL)


def _curves(model: CramerLundberg, discount: float, grid: Array) -> Array:
    """The four results along an even grid, in the order of `RuinSummary`."""
    profit = model.net_profit()
    terms = _terms(model, _root(model, 0), grid)
    psi = _renew(terms.tail, terms)
    deficit = np.full(len(grid), np.inf)
    time = np.full(len(grid), np.inf)
    if np.isfinite(terms.deficit[0]):
        deficit = _renew(terms.deficit, terms)
        if profit > 0:  # `eq-deficit-time`, with `eq-deficit-loss` for the integral of ψ
            mean_loss = deficit[0] / (1 - psi[0])
            time = _renew((deficit + mean_loss * psi) / model.premium, terms)
        elif profit < 0:  # `eq-deficit-wald`
            time = (grid + deficit) / -profit
    discounted = _terms(model, _root(model, discount), grid)
    return np.array([psi, deficit / psi, time / psi, _renew(discounted.tail, discounted)])


def _root(model: CramerLundberg, discount: float) -> float:
    """The largest β ≥ 0 with κ(−β) = δ, from κ(−s) = s (c − λ ∫ exp(−sx) F̄(x) dx)."""
    if discount == 0 and model.net_profit() >= 0:
        return 0.0
    x = model.claims.mean() * np.append(0, np.geomspace(_NARROWEST, _REACH, _CELLS))
    areas = -np.diff(model.claims.stop_loss(x))  # under F̄, exact even if it is a staircase
    middles = (x[:-1] + x[1:]) / 2

    def side(s: float) -> float:
        """Negative up to the root, and positive beyond it."""
        kappa = s * (model.premium - model.intensity * areas @ np.exp(-s * middles))
        return -1.0 if s == 0 or kappa < discount else 1.0

    beyond = 2 * (model.intensity + discount) / model.premium
    return float(optimize.bisect(side, 0, beyond, xtol=beyond * np.finfo(float).eps ** 1.5))


def _terms(model: CramerLundberg, beta: float, grid: Array) -> _Terms:
    mean = model.claims.mean()
    top = grid[-1]
    narrow = np.geomspace(_NARROWEST * mean, _REACH * (mean + top), _CELLS)
    # Beyond the grid the cells start narrow again: the claims that just exceed it matter most.
    x = np.union1d(grid, np.append(narrow[narrow < top], top + narrow))
    at = np.searchsorted(x, grid)
    pi = model.intensity / model.premium * model.claims.stop_loss(x)
    tail = _discounted_areas(-np.diff(pi), pi[-1], x, beta)
    tail_means = np.add.reduceat(_trapezoids(tail, x), at)[:-1] / np.diff(grid)
    deficit = _discounted_areas(_trapezoids(pi, x), _area_beyond(pi, x), x, beta)
    return _Terms(tail[at], tail_means, deficit[at])


def _trapezoids(f: Array, x: Array) -> Array:
    return np.diff(x) * (f[:-1] + f[1:]) / 2


def _discounted_areas(areas: Array, beyond: float, x: Array, beta: float) -> Array:
    """∫ exp(−β(v − x)) f(v) dv from each x on, given f's area in each cell and beyond the last."""
    mean_weights = special.exprel(-beta * np.diff(x))
    areas = np.append(areas * mean_weights, beyond if beta == 0 else 0)
    with np.errstate(divide="ignore"):  # in logarithms, because exp(βx) may overflow
        logs = np.log(np.maximum(areas, 0)) - beta * x
    return np.exp(np.logaddexp.accumulate(logs[::-1])[::-1] + beta * x)


def _area_beyond(pi: Array, x: Array) -> float:
    """The area under π beyond the last x, if it goes on falling like a power."""
    if pi[-1] < _DIED_OUT * pi[0]:
        return 0.0
    power = np.log(pi[-2] / pi[-1]) / np.log(x[-1] / x[-2])
    return pi[-1] * x[-1] / (power - 1) if power > _LEAST_POWER else np.inf


def _renew(z: Array, terms: _Terms) -> Array:
    """Solve φ = z + φ ∗ g, exactly for a φ that is linear in each cell.

    By parts, (φ ∗ g)(u) = G(0) φ(u) − G(u) φ(0) − (φ′ ∗ G)(u), and φ′ is constant in each cell.
    """
    means = terms.tail_means
    cells = len(means)
    backwards = (means[:-1] - means[1:])[::-1].copy()  # contiguous, for a fast product
    phi = z.copy()
    for k in range(1, cells + 1):
        known = (means[k - 1] - terms.tail[k]) * phi[0] + backwards[cells - k :] @ phi[1:k]
        phi[k] = (z[k] + known) / (1 - terms.tail[0] + means[0])
    return phi
