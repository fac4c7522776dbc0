"""The constant choice for one risk that makes ruin from a large capital least likely."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ruinlib._models.interface import Model, process_of
from ruinlib._stock import Stock
from ruinlib._strategies import decay
from ruinlib._strategies.constant import at_capital
from ruinlib._strategies.constant.choice import (
    LARGEST_COEFFICIENT,
    Choice,
    certain_ruin,
    coefficient_or_none,
    least_from,
    under,
)
from ruinlib._strategies.constant.scalar import argmax
from ruinlib._strategies.problems import refuse_riskless
from ruinlib._treaties import Family

TARGET = 0.005  # sets the capital, where the best choice depends on one and none is given
LIMIT = 1e12  # typical claims: a capital at which a power tail is as good as in its limit
LOG_AMOUNTS = (-12, 3)  # the range that is searched, in units of a / ν² times the capital


class Tolerances(NamedTuple):
    """Of the search for an amount."""

    probability: float
    log_amount: float


ROUGH = Tolerances(1e-4, 0.02)  # while retentions are compared, each with its best amount
FINE = Tolerances(1e-6, 1e-4)  # at the retention that is chosen


class _Retentions:
    """A model under each retention of a family, or under none if there is no family."""

    def __init__(self, model: Any, family: Family | None, loading: Any) -> None:
        self.model = model
        self.family = family
        self.loading = loading

    def treaty(self, b: float | None) -> Any:
        return None if self.family is None or b is None else self.family.make(b)

    def net(self, b: float | None) -> Any:
        return under(self.model, self.treaty(b), self.loading, None, 0.0)

    def best(self, score: Callable[[Any], float]) -> float | None:
        """The retention whose net model has the highest score."""
        family = self.family
        if family is None:
            return None
        scale = process_of(self.model).severity.scale or 1.0
        t = argmax(lambda t: score(self.net(family.retention(t, scale))))
        return family.retention(t, scale)


def best_choice(
    model: Model, treaty: Any, loading: Any, stock: Stock | None, capital: float | None
) -> Choice:
    plain = process_of(model).averaged or model
    family = None if treaty is None else Family.of(treaty)
    refuse_riskless(plain, [family], [loading])
    retentions = _Retentions(plain, family, loading)
    reward = decay.reward(stock)

    # Find the largest coefficient, by a formula or else by a search.
    b = decay.best_retention(plain, family, loading, reward) if family else None
    if b is None:
        b = retentions.best(lambda net: decay.rate(net, reward))
    r = decay.rate(retentions.net(b), reward)

    # If there is none, compare probabilities of ruin, or their asymptotes.
    if r:
        amount = decay.best_amount(stock, r)
        criterion = LARGEST_COEFFICIENT
    elif stock and reward:
        u = _default_capital(plain) if capital is None else capital
        b = retentions.best(lambda net: -_amount_at_capital(net, stock, u, ROUGH)[1])
        amount = _amount_at_capital(retentions.net(b), stock, u, FINE)[0]
        criterion = least_from(u)
    else:
        amount = 0.0
        b, criterion = _without_coefficient(retentions, capital)

    # Word the result. A share or a layer that cedes nothing is given as the highest retention.
    if plain is not model and criterion != LARGEST_COEFFICIENT:
        criterion += ", for the averaged model"
    share_or_layer = family is not None and (family.shares or family.limit is not None)
    if family and share_or_layer and _mean_claim(retentions.net(b)) == _mean_claim(plain):
        b = family.high
    chosen = under(model, retentions.treaty(b), loading, stock, amount)
    coefficient = coefficient_or_none(chosen)
    if coefficient is None:
        criterion = criterion.replace("adjustment coefficient", "rate of decay")
    return Choice(b, amount, coefficient, criterion, chosen)


def _mean_claim(model: Model) -> float:
    return process_of(model).severity.mean()


def _default_capital(model: Any) -> float:
    needed = np.max(model.required_capital(TARGET, rtol=at_capital.RTOL))
    if needed == np.inf:
        raise ValueError(
            f"capital must be given: claims {model.claims!r} leave no adjustment coefficient, "
            "so the best choice depends on it"
        )
    return float(needed)


def _amount_at_capital(
    model: Any, stock: Stock, capital: float, tolerances: Tolerances
) -> tuple[float, float]:
    """The best amount, and the log of the probability of ruin with it."""
    if model.net_profit() == -np.inf:
        raise ValueError(
            f"no constant amount can pay for claims {model.claims!r}, of infinite mean"
        )
    break_even = max(-model.net_profit(), 0.0) / stock.drift
    unit = stock.drift / stock.volatility**2 * (capital + process_of(model).scale)

    def amount(x: float) -> float:
        return break_even + unit * np.exp(x)

    def log_ruin(invested: Any) -> float:
        return at_capital.log(invested.ruin_probability(capital, rtol=tolerances.probability))

    found = optimize.minimize_scalar(
        lambda x: log_ruin(model.with_investment(stock, amount(x))),
        bounds=LOG_AMOUNTS,
        options={"xatol": tolerances.log_amount},
    )
    without = log_ruin(model)
    return (amount(found.x), found.fun) if found.fun < without else (0.0, without)


def _without_coefficient(
    retentions: _Retentions, capital: float | None
) -> tuple[float | None, str]:
    """The best retention without a stock, and the criterion."""
    model = retentions.model
    claims = process_of(model).severity
    classical = process_of(model).poisson is not None
    most_profitable = retentions.best(lambda net: net.net_profit())
    profit = retentions.net(most_profitable).net_profit()
    if profit <= 0:
        raise certain_ruin(profit)

    if capital is not None and classical:
        best = retentions.best(lambda net: -at_capital.log(net.ruin_probability(capital)))
        return best, least_from(capital)
    if claims.tail_type.kind == "undecided":
        raise ValueError(claims.why_not_light())

    index = claims.tail_type.index
    if capital is None and index:
        if classical and retentions.family and retentions.family.shares:
            return _share_for_power_tail(retentions, index), "the least asymptote"
        return _least_asymptote(retentions, LIMIT * claims.scale), "the least asymptote"
    u = _default_capital(model) if capital is None else capital
    return _least_asymptote(retentions, u), least_from(u, "asymptote")


def _share_for_power_tail(retentions: _Retentions, index: float) -> float:
    """The asymptote is a multiple of b^α / (profit at b), and that profit is linear in b."""
    at_zero = retentions.net(0.0).net_profit()
    at_one = retentions.model.net_profit()
    if at_one <= at_zero:
        return 0.0
    return float(np.clip(index / (index - 1) * -at_zero / (at_one - at_zero), 0, 1))


def _least_asymptote(retentions: _Retentions, capital: float) -> float | None:
    def score(net: Any) -> float:
        if net.net_profit() <= 0:
            return -np.inf
        return -at_capital.log(np.max(net.asymptotic(capital)))

    return retentions.best(score)
