"""Constant choices judged by the probability of ultimate ruin from one capital."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize

from ruinlib._estimate import AccuracyWarning, Estimate
from ruinlib._models.interface import Model, process_of
from ruinlib._numerics.floats import TINY
from ruinlib._stock import Stock
from ruinlib._strategies.constant.choice import (
    Choice,
    certain_ruin,
    coefficient_or_none,
    least_from,
    under,
)
from ruinlib._strategies.problems import Problem, refuse_riskless
from ruinlib._treaties import Family, Treaty
from ruinlib._types import Array

RTOL = 1e-4  # of the probabilities that are compared; the minimum is flat, so this is plenty
TRIALS = {1: 21, 2: 9, 3: 5}  # values of each control in the scan, by the number of controls
TRIALS_OF_MANY = 3  # the same for more controls: both ends and the middle
XTOL = 1e-4  # on the unit cube; the probabilities' own error hides a finer choice
LEAST_AMOUNT = 0.01  # times a / ν² typical claims: a smaller amount is as good as none
SPREAD = 0.02  # of the capital: trial retentions must reach it, however small a typical claim is


def best_choice(
    model: Model, treaty: Any, loading: Any, stock: Stock | None, capital: float
) -> Choice:
    """A point of the unit cube has a coordinate for each treaty, and a last one for the stock."""
    several = process_of(model).several
    if several:
        problem = Problem.checked(model, treaty, loading, stock)
        families = problem.families
        laws = problem.joint.margins
    else:
        plain = process_of(model).averaged or model
        families = [None if treaty is None else Family.of(treaty)]
        laws = process_of(plain).risks.margins
        refuse_riskless(plain, families, [loading])
    free = [(j, family) for j, family in enumerate(families) if family is not None]

    def choice_at(point: Array) -> tuple[Array, float, Any]:
        """The retentions, the amount, and the model with them."""
        b = np.full(len(families), np.nan)
        treaties: list[Treaty | None] = [None] * len(families)
        for (j, family), t in zip(free, point, strict=False):
            retention = family.retention(t, (laws[j].scale or 1.0) + SPREAD * capital)
            b[j] = family.canonical(retention, laws[j].support()[1])
            treaties[j] = family.make(b[j])
        net = under(model, treaties if several else treaties[0], loading, None, 0.0)
        amount = 0.0
        if stock and stock.drift:
            amount = _trial_amount(net, stock, capital, point[-1])
        return b, amount, under(net, None, None, stock, amount)

    controls = len(free) + 1 if stock else len(free)
    point = _argmin(lambda point: choice_at(point)[2], controls, capital)
    b, amount, chosen = choice_at(point)
    if chosen.net_profit() <= 0 and ruin(chosen, capital) == 1:
        raise certain_ruin(model.net_profit())
    retention: Any = None
    if free:
        retention = b if several else float(b[0])
    return Choice(retention, amount, coefficient_or_none(chosen), least_from(capital), chosen)


def ruin(model: Model, capital: float) -> Estimate:
    """A discrete model is judged in its worst state, and a seasonal one from time 0."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        found = model.ruin_probability(capital, rtol=RTOL)
    return Estimate(np.max(found.value), np.max(found.error), found.method)


def log(probability: Any) -> float:
    """Finite also at zero, so that a search can compare it."""
    return float(np.log(probability + TINY))


def _trial_amount(model: Model, stock: Stock, capital: float, t: float) -> float:
    """Map [0, 1] onto no stock at all, and then the amounts that leave a profit, geometrically."""
    if t == 0:
        return 0.0
    scale = process_of(model).scale
    profit = model.net_profit()
    unit = abs(stock.drift) / stock.volatility**2
    break_even = max(-profit, 0.0) / abs(stock.drift)
    # Beyond this amount, the stock alone would ruin the insurer more often than not.
    most = break_even + 4 * unit * (capital + scale)
    most += 2 * np.sqrt(abs(profit) * (capital + scale)) / stock.volatility
    least = LEAST_AMOUNT * unit * scale
    return float(np.sign(stock.drift) * (break_even + least * (most / least) ** t))


def _argmin(model_at: Callable[[Array], Model], controls: int, capital: float) -> Array:
    """The point of the unit cube whose model has the least ruin: a scan, then a local search."""

    def log_ruin(point: Array) -> float:
        return log(ruin(model_at(np.clip(point, 0, 1)), capital))

    grid = np.linspace(1, 0, TRIALS.get(controls, TRIALS_OF_MANY))
    points = np.array(list(product(grid, repeat=controls)))
    values = [log_ruin(point) for point in points]
    best = points[np.argmin(values)]
    step = grid[0] - grid[1]
    found = optimize.minimize(
        log_ruin,
        best,
        method="COBYQA",
        bounds=[(0, 1)] * controls,
        options={"initial_tr_radius": step / 2, "final_tr_radius": XTOL},
    )
    return np.clip(found.x, 0, 1) if found.fun < min(values) else best
