"""Renewal arrivals with discrete waits, as a model in discrete time with a period for each claim.

The period's premium cT is drawn afresh each time, which is a Markov chain with equal rows. Or, with
the longest wait T*, the loss X − cT is the "claim" X + c(T* − T) less the fixed premium cT*.
"""

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims.forms import as_law
from ruinlib._claims.law import Law
from ruinlib._models.discrete.markov_chain import MarkovChain
from ruinlib._models.discrete.model import DiscreteModel
from ruinlib._numerics.measures.lattices import common_span
from ruinlib._numerics.measures.measure import Atoms
from ruinlib._page.answers import Answer

_RTOL = 3e-4  # safely within a page's three digits
_MOST_STATES = 300  # of the chain of premiums
_MOST_ATOMS = 2_000_000  # in the law of X + c(T* − T)
_MOST_PRODUCTS = 3e8  # in its convolution on a lattice
_RARE_WAIT = 1e-13  # waits are capped where the chance of a longer one falls below this
_SMALL_ATOM = 0.01  # a law with no heavier atom is as good as smooth


def ruin_of_walk(claims: object, waits: object, premium: float, capital: float) -> Answer | None:
    """Ultimate ruin with renewal arrivals, for waits whose atoms a grid would blur.

    Parameters
    ----------
    claims, waits : object
        The laws of a claim and of the time between two claims, as :func:`~ruinlib.claim_law` takes
        them.
    premium : float
        The premium rate, which is positive.
    capital : float
        The surplus at the start.

    Returns
    -------
    Answer or None
        None if the waits are smooth, or take so many values that a grid is the better method.

    Examples
    --------
    >>> from ruinlib import page
    >>> print(page.ruin_of_walk([2], "geom(0.4)", premium=1, capital=10))
    0.0116
    """
    premium = checks.number("premium", premium, 0, strict=True)
    capital = checks.number("capital", capital, 0)
    sizes = as_law(claims)
    times = as_law(waits)
    if not times.measure.points.sizes.any():
        return None
    t, masses = _capped(times.measure.points)
    incomes = Atoms(premium * t, masses)
    model = _model(sizes, incomes) if _is_listed(times) else None
    if model is not None:
        return Answer.of(lambda: model.ruin_probability(capital, rtol=_RTOL)[0])
    x = sizes.measure.points.sizes
    if not x.any() or _is_fine(sizes) or _is_fine(times):
        return None
    if not common_span(np.append(x, incomes.sizes)):
        return None
    return Answer(
        reason="claims and waits both have atoms, which put jumps into it that a grid would blur, "
        "and the waits take too many values to be listed"
    )


def _model(claims: Law, incomes: Atoms) -> DiscreteModel | None:
    """With the premium as a chain, or None if that would be too large."""
    states = len(incomes.sizes)
    if states > 1 and _is_listed(claims):
        most = incomes.sizes[-1]
        shortfall = Atoms(most - incomes.sizes[::-1], incomes.masses[::-1])
        x = claims.measure.points
        steps = _sum_on_lattice(x, shortfall) or _sum_of_pairs(x, shortfall)
        if steps is not None:
            table = dict(zip(steps.sizes.tolist(), steps.masses.tolist(), strict=True))
            return DiscreteModel(table, MarkovChain([most], [[1.0]]))
    if states > _MOST_STATES:
        return None
    return DiscreteModel(claims, MarkovChain(incomes.sizes, np.tile(incomes.masses, (states, 1))))


def _capped(atoms: Atoms) -> Atoms:
    from_here = atoms.masses[::-1].cumsum()[::-1]
    last = max(int(np.count_nonzero(from_here >= _RARE_WAIT)) - 1, 0)
    return Atoms(atoms.sizes[: last + 1], np.append(atoms.masses[:last], from_here[last]))


def _is_listed(law: Law) -> bool:
    """Whether its atoms are the whole law. Those of a heavy tail end in a density."""
    return not law.measure.panel_masses.any()


def _is_fine(law: Law) -> bool:
    sizes, masses = law.measure.points
    return bool(masses[sizes > 0].max() < _SMALL_ATOM * law.sf(0.0))


def _sum_on_lattice(first: Atoms, second: Atoms) -> Atoms | None:
    span = common_span(np.append(first.sizes, second.sizes))
    if not span:
        return None
    rows = np.round(first.sizes / span).astype(int)
    shifts = np.round(second.sizes / span).astype(int)
    size = rows[-1] + shifts[-1] + 1
    if size > _MOST_ATOMS or len(rows) * len(shifts) > _MOST_PRODUCTS:
        return None
    masses = np.zeros(size)
    for shift, mass in zip(shifts, second.masses, strict=True):  # an FFT would swamp the tail
        np.add.at(masses, rows + shift, mass * first.masses)
    cells = np.flatnonzero(masses)
    return Atoms(span * cells, masses[cells])


def _sum_of_pairs(first: Atoms, second: Atoms) -> Atoms | None:
    if len(first.sizes) * len(second.sizes) > _MOST_ATOMS:
        return None
    sums, index = np.unique(np.add.outer(first.sizes, second.sizes).ravel(), return_inverse=True)
    masses = np.bincount(index, np.outer(first.masses, second.masses).ravel())
    return Atoms(sums, masses.astype(float))
