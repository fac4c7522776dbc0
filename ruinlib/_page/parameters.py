"""From a chapter's parameters to checked numbers, models and treaties."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims.forms import claim_law
from ruinlib._claims.public import ClaimLaw
from ruinlib._estimate import warn
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._models.discrete.markov_chain import MarkovChain
from ruinlib._treaties import ExcessOfLoss, QuotaShare, Treaty

# The chapters' parameter that holds each chain's states, and the value that they must exceed.
_STATES = {"interest": ("interest_rates", -1.0), "premium": ("premiums", -np.inf)}


def require(
    name: str,
    value: object,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    strict: bool = False,
    whole: bool = False,
) -> None:
    """Refuse a parameter that is not a number between ``low`` and ``high``, naming it.

    Parameters
    ----------
    name : str
        The parameter's name, for the message.
    value : object
        What was given.
    low, high : float
        The ends of the allowed range.
    strict : bool
        Whether the ends themselves are refused.
    whole : bool
        Whether it must be an integer.

    Examples
    --------
    >>> from ruinlib import page
    >>> page.require("retention", 1.5, 0, 1)
    Traceback (most recent call last):
    ValueError: retention must be between 0 and 1, got 1.5
    """
    checked = checks.number(name, value, low, high, strict=strict)
    if whole and not isinstance(value, int | np.integer):
        raise ValueError(f"{name} must be a whole number, got {checked}")


def law(name: str, value: object) -> ClaimLaw:
    """A law from a parameter that is not called ``claims``. Errors and warnings name it.

    Parameters
    ----------
    name : str
        The parameter's name.
    value : object
        Anything that :func:`~ruinlib.claim_law` takes.

    Returns
    -------
    ClaimLaw

    Examples
    --------
    >>> from ruinlib import page
    >>> page.law("waits", [1, -2])
    Traceback (most recent call last):
    ValueError: waits must be a finite number of at least 0, got -2 at position 1
    """

    def renamed(message: object) -> str:
        text, count = re.subn(r"^claims\b", name, str(message))
        return text if count else f"{name}: {text}"

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = claim_law(value)
            result.mean()  # a law is tabulated, and may be refused, only when it is first used
    except ValueError as error:
        raise ValueError(renamed(error)) from None
    for each in caught:
        warn(renamed(each.message), each.category)
    return result


def chain(name: str, states: Any, transition: Any) -> MarkovChain:
    """A Markov chain from two of a chapter's parameters.

    Parameters
    ----------
    name : str
        What the chain is of. A message calls its matrix ``<name>_transition``, and the states of
        ``"interest"`` and ``"premium"`` ``interest_rates`` and ``premiums``.
    states : list of float
        The values that it takes.
    transition : list of list of float
        The transition matrix. It is not used if there is only one state.

    Returns
    -------
    MarkovChain

    Examples
    --------
    >>> from ruinlib import page
    >>> page.chain("interest", [0.02], [[0.4, 0.6], [0.3, 0.7]])
    MarkovChain([0.02], [[1.0]])
    """
    parameter, low = _STATES.get(name, (f"{name} states", -np.inf))
    checks.numbers(parameter, checks.vector(parameter, states), low, strict=True)
    try:
        return MarkovChain(states, [[1.0]] if len(states) == 1 else transition)
    except ValueError as error:  # the states are sound, so it begins with "transition"
        raise ValueError(f"{name}_{error}") from None


def insurer(
    claims: object, intensity: float, loading: float, premium: float | None, diffusion: float = 0.0
) -> CramerLundberg:
    """The classical model from a chapter's parameters.

    The chapters measure money in mean claims and time in claims, so both must be positive.

    Parameters
    ----------
    claims : object
        Anything that :func:`~ruinlib.claim_law` takes.
    intensity : float
        The expected number of claims in a unit of time.
    loading : float
        The safety loading.
    premium : float or None
        The premium rate. If given, it replaces the loading.
    diffusion : float
        As in :class:`~ruinlib.CramerLundberg`.

    Returns
    -------
    CramerLundberg

    Examples
    --------
    >>> from ruinlib import page
    >>> page.insurer("expon(scale=2)", intensity=10, loading=0.25, premium=None).premium
    25.0
    """
    sizes = claim_law(claims)
    if not 0 < sizes.mean() < np.inf:
        raise ValueError(f"claims must have a positive, finite mean in this chapter, got {sizes!r}")
    require("intensity", intensity, 0, strict=True)
    if premium is not None:
        return CramerLundberg(sizes, intensity, premium, diffusion)
    require("loading", loading)
    if not np.isfinite((1 + loading) * intensity * float(sizes.mean())):
        raise ValueError(
            f"loading and intensity must give a finite premium, got {loading:g} and {intensity:g}"
        )
    return CramerLundberg(sizes, intensity, diffusion=diffusion, loading=loading)


def treaty(
    kind: str, limit: float | None = None, *, name: str = "treaty"
) -> Callable[[float], Treaty]:
    """A kind of treaty, from its name.

    Parameters
    ----------
    kind : {"quota share", "excess of loss"}
        The name.
    limit : float, optional
        The most that the reinsurer pays of a claim, under excess of loss.
    name : str
        The parameter that gave ``kind``, for the message.

    Returns
    -------
    callable
        From a retention to a :class:`~ruinlib.Treaty`.

    Examples
    --------
    >>> from ruinlib import page
    >>> page.treaty("excess of loss", limit=10)(2) == rl.ExcessOfLoss(2, limit=10)
    True
    """
    if kind == "excess of loss":
        return partial(ExcessOfLoss, limit=np.inf if limit is None else limit)
    if kind != "quota share":
        raise ValueError(
            f"{name} must be 'quota share' or 'excess of loss', got {checks.show(kind)}"
        )
    if limit not in (None, np.inf):
        raise ValueError(
            f"limit needs the treaty 'excess of loss', got limit {limit} with {kind!r}"
        )
    return QuotaShare
