"""The best retention and invested amount among those that never change."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._estimate import Bounds, warn
from ruinlib._models.interface import Model, checked_model, process_of
from ruinlib._stock import Stock
from ruinlib._strategies.constant import at_capital, one_risk, several
from ruinlib._strategies.problems import Problem, check_controls


@dataclass(frozen=True, eq=False)
class ConstantStrategy:
    """What :func:`best_constant_strategy` found.

    Attributes
    ----------
    retention : float or None
        The retention :math:`b^*`; None without a treaty. For several risks, one for each.
    amount : float
        The amount :math:`K^*` in the stock; negative if its drift is, and 0 without one.
    adjustment_coefficient : float or None
        The coefficient that they give; None if there is none.
    model
        The model with that reinsurance and investment.
    criterion : str
        What was optimised.
    """

    retention: Any
    amount: float
    adjustment_coefficient: float | None
    criterion: str
    model: Any = field(repr=False)
    _found_for: Any = field(repr=False)

    def bounds(self, capital: ArrayLike, start: ArrayLike = 0.0) -> Bounds:
        """Schellmann's bounds on ultimate ruin: theorems 4.13 and 4.8, or 5.13 and 5.8.

        The upper one is met by this strategy. The lower one holds for *every* way of investing
        in the stock that was given, at this retention.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        start : array_like
            The time at which a seasonal model starts.

        Returns
        -------
        Bounds
            Each with the shape of ``capital``, and then that of a seasonal model's ``start``.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> lower, upper = rl.best_constant_strategy(model, stock=rl.Stock(0.04, 0.2)).bounds(10)
        >>> print(f"{lower:.4f} {upper:.4f}")
        0.0180 0.0281
        """
        r = self.model.adjustment_coefficient()
        lower, upper = process_of(self.model).investment_factors(start)
        fall = np.exp(-r * checks.numbers("capital", capital, 0))
        return Bounds(np.multiply.outer(fall, lower), np.multiply.outer(fall, upper))


def found_for(strategy: ConstantStrategy) -> Model:
    """The model before reinsurance and investment."""
    return strategy._found_for


def best_constant_strategy(
    model: Model,
    treaty: Any = None,
    loading: Any = None,
    stock: Stock | None = None,
    *,
    capital: float | None = None,
    least_ruin: bool = False,
) -> ConstantStrategy:
    """The retention and the invested amount that make ruin from a large capital least likely.

    They maximise the adjustment coefficient. If no choice has one, they minimise the asymptote; or
    the probability of ruin itself, if you give a capital or a stock in continuous time.
    What is best for a large capital may be poor for yours: see ``least_ruin``.

    Parameters
    ----------
    model
        Any of the library's models. A discrete one takes no stock. Several risks take a list of
        treaties and of loadings, and some choice must have a coefficient.
    treaty
        ``QuotaShare``, ``ExcessOfLoss``, your own subclass of :class:`Treaty`, or a function from
        a retention to a treaty, such as ``lambda b: ExcessOfLoss(b, limit=10)``.
    loading : float
        The reinsurer's loading.
    stock : Stock, optional
    capital : float, optional
        You get a warning if the choice makes ruin from this capital likelier than doing nothing.
        It decides the choice only with ``least_ruin``, or if no choice has a coefficient. Without
        it, a power tail is then judged in the limit, and any other case at the capital that the
        model needs for 0.5% as it stands.
    least_ruin : bool
        Minimise the probability of ultimate ruin from ``capital``, whatever the tail. A discrete
        model is judged in its worst state, and a seasonal one from time 0. It solves the model
        for each of some 30 to 200 trial choices.

    Returns
    -------
    ConstantStrategy
        The retention, the amount, and the model with them.

    Examples
    --------
    >>> model = rl.CramerLundberg("expon()", premium=1.5)
    >>> best = rl.best_constant_strategy(model, treaty=rl.QuotaShare, loading=0.7)
    >>> print(f"{best.retention:.6f} {best.adjustment_coefficient:.6f}")
    0.504847 0.461595
    >>> near = rl.best_constant_strategy(model, rl.QuotaShare, 0.7, capital=5, least_ruin=True)
    >>> print(f"{near.retention:.2f}")
    0.53
    """
    stock = check_controls(treaty, loading, stock)
    capital = None if capital is None else checks.number("capital", capital, 0)
    process = process_of(checked_model(model))
    if stock and not process.takes_stock:
        raise ValueError(f"stock needs a model in continuous time, got {stock} for a discrete one")
    if not isinstance(least_ruin, bool | np.bool_):
        raise ValueError(f"least_ruin must be True or False, got {checks.show(least_ruin)}")
    if least_ruin:
        if capital is None:
            raise ValueError("least_ruin needs the capital at which to compare, got capital=None")
        choice = at_capital.best_choice(model, treaty, loading, stock, capital)
    elif process.several:
        choice = several.best_choice(Problem.checked(model, treaty, loading, stock))
    else:
        choice = one_risk.best_choice(model, treaty, loading, stock, capital)
    found = ConstantStrategy(*choice, _found_for=model)
    if capital is not None:
        _warn_if_harmful(found, model, capital, least_ruin)
    return found


def _warn_if_harmful(
    found: ConstantStrategy, model: Model, capital: float, least_ruin: bool
) -> None:
    if found.model is model:
        return
    try:
        chosen = at_capital.ruin(found.model, capital)
        without = at_capital.ruin(model, capital)
    except ValueError:  # as for too many risks to sum: there is then nothing to compare
        return
    if chosen - chosen.error > without + without.error:
        advice = "pass least_ruin=True for the choice with the least ruin at that capital"
        warn(
            f"at capital={capital:g} this choice is worse than doing nothing: the probability of "
            f"ruin is {chosen:.4g} with it and {without:.4g} without. It gives {found.criterion}; "
            + ("no retention of this treaty does better" if least_ruin else advice),
            UserWarning,
        )
