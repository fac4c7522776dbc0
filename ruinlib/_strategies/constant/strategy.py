"""The best retention and invested amount among those that never change."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ruinlib import _checks as checks
from ruinlib._estimate import Bounds, warn
from ruinlib._models.interface import Model, checked_model, process_of
from ruinlib._stock import Stock
from ruinlib._strategies import decay
from ruinlib._strategies.constant import at_capital
from ruinlib._strategies.constant.scalar import argmax
from ruinlib._strategies.constant.several import best_retentions
from ruinlib._strategies.problems import Problem, check_controls, refuse_riskless
from ruinlib._treaties import Family, Treaty
from ruinlib._types import Array

LARGEST = "the largest adjustment coefficient"
TARGET = 0.005  # sets the capital, where the best choice depends on one and none is given
SPREAD = 0.02  # of the capital: trial retentions must reach it, however small a typical claim is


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
        """Schellmann's bounds on ruin for ever: theorems 4.13 and 4.8, or 5.13 and 5.8.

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


def _under(model: Any, treaty: Any, loading: Any, stock: Stock | None, amount: float) -> Any:
    """The model with reinsurance and investment."""
    if treaty is not None:
        model = model.with_reinsurance(treaty, loading)
    return model.with_investment(stock, amount) if amount else model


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
        Minimise the probability of ruin for ever from ``capital``, whatever the tail. A discrete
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
        found = _with_least_ruin(model, treaty, loading, stock, capital)
    elif process.several:
        found = _for_several(Problem.checked(model, treaty, loading, stock))
    else:
        found = _for_one(model, treaty, loading, stock, capital)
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
        idle = at_capital.ruin(model, capital)
    except ValueError:  # as for too many risks to sum: there is then nothing to compare
        return
    if chosen - chosen.error > idle + idle.error:
        advice = "pass least_ruin=True for the choice with the least ruin at that capital"
        warn(
            f"at capital={capital:g} this choice is worse than doing nothing: the probability of "
            f"ruin is {chosen:.4g} with it and {idle:.4g} without. It gives {found.criterion}; "
            + ("no retention of this treaty does better" if least_ruin else advice),
            UserWarning,
        )


def _with_least_ruin(
    model: Model, treaty: Any, loading: Any, stock: Stock | None, capital: float
) -> ConstantStrategy:
    """A point of the unit cube has a coordinate for each treaty, and a last one for the stock."""
    several = process_of(model).several
    if several:
        problem = Problem.checked(model, treaty, loading, stock)
        families, laws = problem.families, problem.joint.margins
    else:
        plain = process_of(model).averaged or model
        families = [None if treaty is None else Family.of(treaty)]
        laws = process_of(plain).risks.margins
        refuse_riskless(plain, families, [loading])
    free = [(j, family) for j, family in enumerate(families) if family is not None]

    def choice(point: Array) -> tuple[Array, float, Any]:
        """The retentions, the amount, and the model with them."""
        b = np.full(len(families), np.nan)
        rules: list[Treaty | None] = [None] * len(families)
        for (j, family), t in zip(free, point, strict=False):
            retention = family.retention(t, (laws[j].scale or 1.0) + SPREAD * capital)
            b[j] = family.canonical(retention, laws[j].support()[1])
            rules[j] = family.make(b[j])
        net = _under(model, rules if several else rules[0], loading, None, 0.0)
        amount = 0.0
        if stock and stock.drift:
            amount = at_capital.trial_amount(net, stock, capital, point[-1])
        return b, amount, _under(net, None, None, stock, amount)

    controls = len(free) + 1 if stock else len(free)
    point = at_capital.argmin(lambda point: choice(point)[2], controls, capital)
    b, amount, chosen = choice(point)
    if chosen.net_profit() <= 0 and at_capital.ruin(chosen, capital) == 1:
        raise _certain_ruin(model.net_profit())
    retention = None if not free else b if several else float(b[0])
    criterion = _least_ruin(capital)
    return ConstantStrategy(retention, amount, _coefficient(chosen), criterion, chosen, model)


def _certain_ruin(profit: float) -> ValueError:
    return ValueError(
        f"ruin is certain whatever is chosen: the net profit is at most {profit:.6g}; "
        "raise the premium, or add a stock"
    )


def _coefficient(model: Model) -> float | None:
    try:
        return model.adjustment_coefficient()
    except ValueError:
        return None


def _for_one(
    model: Model, treaty: Any, loading: Any, stock: Stock | None, capital: float | None
) -> ConstantStrategy:
    plain = process_of(model).averaged or model
    family = None if treaty is None else Family.of(treaty)
    reward = decay.reward(stock)

    def net(b: float | None) -> Any:
        return (
            plain
            if family is None or b is None
            else plain.with_reinsurance(family.make(b), loading)
        )

    def search(score: Callable[[Any], float]) -> float | None:
        if family is None:
            return None
        scale = process_of(plain).severity.scale or 1.0
        return family.retention(argmax(lambda t: score(net(family.retention(t, scale)))), scale)

    refuse_riskless(plain, [family], [loading])
    b = decay.best_retention(plain, family, loading, reward) if family else None
    b = search(lambda each: decay.rate(each, reward)) if b is None else b
    amount, criterion = 0.0, LARGEST
    if r := decay.rate(net(b), reward):
        amount = decay.best_amount(stock, r)
    elif stock and reward:
        u = _default_capital(plain) if capital is None else capital
        b = search(lambda each: -_amount_at_capital(each, stock, u, 1e-4, 0.02)[1])
        amount = _amount_at_capital(net(b), stock, u, 1e-6, 1e-4)[0]
        criterion = _least_ruin(u)
    else:
        b, criterion = _without_coefficient(plain, net, search, family, capital)
    if plain is not model and criterion != LARGEST:
        criterion += ", for the averaged model"
    if family is not None and b is not None and _mean_claim(net(b)) == _mean_claim(plain):
        b = family.high if family.shares or family.limit is not None else b  # nothing is ceded
    rule = None if family is None or b is None else family.make(b)
    chosen = _under(model, rule, loading, stock, amount)
    if (coefficient := _coefficient(chosen)) is None:
        criterion = criterion.replace("adjustment coefficient", "rate of decay")
    return ConstantStrategy(b, amount, coefficient, criterion, chosen, model)


def _mean_claim(model: Model) -> float:
    return process_of(model).severity.mean()


def _least_ruin(capital: float, what: str = "probability of ruin") -> str:
    return f"the least {what} from a capital of {float(f'{capital:.6g}'):,.15g}"


def _for_several(problem: Problem) -> ConstantStrategy:
    b, r = best_retentions(problem)
    stock, pairs = problem.stock, zip(problem.families, b, strict=True)
    amount = decay.best_amount(stock, r)
    rules = [None if family is None else family.make(each) for family, each in pairs]
    retention = b if problem.kinds.any() else None
    chosen = _under(problem.model, rules, problem.loadings, stock, amount)
    if problem.joint.copula is None:  # then it needs no grid
        r = chosen.adjustment_coefficient()
    return ConstantStrategy(retention, amount, r, LARGEST, chosen, problem.model)


def _default_capital(model: Any) -> float:
    needed = np.max(model.required_capital(TARGET, rtol=1e-4))
    if needed == np.inf:
        raise ValueError(
            f"capital must be given: claims {model.claims!r} leave no adjustment coefficient, "
            "so the best choice depends on it"
        )
    return float(needed)


def _amount_at_capital(
    model: Any, stock: Stock, capital: float, rtol: float, xtol: float
) -> tuple[float, float]:
    """The amount, and the log of the probability of ruin with it."""
    if model.net_profit() == -np.inf:
        raise ValueError(
            f"no constant amount can pay for claims {model.claims!r}, of infinite mean"
        )
    least, unit = max(-model.net_profit(), 0.0) / stock.drift, stock.drift / stock.volatility**2

    def amount(x: float) -> float:
        return least + unit * (capital + process_of(model).scale) * np.exp(x)

    def risk(x: float) -> float:
        ruin = model.with_investment(stock, amount(x)).ruin_probability(capital, rtol=rtol)
        return at_capital.log(ruin)

    found = optimize.minimize_scalar(risk, bounds=(-12, 3), options={"xatol": xtol})
    without = at_capital.log(model.ruin_probability(capital, rtol=rtol))
    return (amount(found.x), found.fun) if found.fun < without else (0.0, without)


def _without_coefficient(
    model: Any,
    net: Callable[[float | None], Any],
    search: Callable[[Callable[[Any], float]], float | None],
    family: Family | None,
    capital: float | None,
) -> tuple[float | None, str]:
    claims, classical = process_of(model).severity, process_of(model).poisson is not None
    if (profit := net(search(lambda each: each.net_profit())).net_profit()) <= 0:
        raise _certain_ruin(profit)
    if capital is not None and classical:
        best = search(lambda each: -at_capital.log(each.ruin_probability(capital)))
        return best, _least_ruin(capital)
    if claims.tail_type.kind == "undecided":
        raise ValueError(claims.why_not_light())
    index = claims.tail_type.index
    if capital is None and index and family and family.shares and classical:
        # The asymptote is a multiple of b^α / (profit at b), and that profit is linear in b.
        at_zero, at_one = net(0.0).net_profit(), model.net_profit()
        best = index / (index - 1) * -at_zero / (at_one - at_zero) if at_one > at_zero else 0.0
        return float(np.clip(best, 0, 1)), "the least asymptote"
    limit = capital is None and index
    u = capital
    if u is None:
        u = 1e12 * claims.scale if limit else _default_capital(model)

    def score(each: Any) -> float:
        if each.net_profit() <= 0:
            return -np.inf
        return -at_capital.log(np.max(each.asymptotic(u)))

    return search(score), "the least asymptote" if limit else _least_ruin(u, "asymptote")
