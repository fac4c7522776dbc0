"""The amount in the stock under a layer with a limit, where the retention is the whole surplus."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize

import ruinlib as rl

LIMIT = 10.0
INTENSITY = 50
REWARD = 0.02  # a² / 2ν², for a stock with a / ν² = 1


def tail(x):
    return (1 + x / 2) ** -1.8


def stop_loss(x):
    return 2.5 * (1 + x / 2) ** -0.8


def amounts_by_march(step, top):
    """With the exact tail, for retentions on the grid up to the surplus; one amount a cell."""
    count = round(top / step)
    x = step * np.arange(count + 1)
    under = -np.diff(stop_loss(x))
    over = -np.diff(stop_loss(x + LIMIT))
    premiums = 1.5 * 2.5 - 1.7 * (stop_loss(x) - stop_loss(x + LIMIT))
    incomes = premiums - np.where(x > 0, under[0], over[0]) / 2

    def gap(rate, costs):
        net_cost = np.min(costs * np.exp(rate * step) - incomes[: len(costs)])
        return net_cost - REWARD / INTENSITY / rate

    slopes = np.array([tail(LIMIT) / premiums[0]])
    for k in range(1, count + 1):
        means = np.append(slopes[-1], (slopes[1:] + slopes[:-1])[::-1]) / 2
        kept = np.append(0, np.cumsum((under - over)[:k] * means))
        costs = (tail(x[k] + LIMIT) + over[:k] @ means + kept) / slopes[-1]
        rate = optimize.brentq(gap, 1e-6, 1e3, args=(costs,))
        slopes = np.append(slopes, slopes[-1] * np.exp(-rate * step))
    return x[1:] - step / 2, -step / np.diff(np.log(slopes))


def test_the_amount_has_no_teeth():
    model = rl.CramerLundberg("lomax(1.8, scale=2)", INTENSITY, loading=0.5)
    layer = partial(rl.ExcessOfLoss, limit=LIMIT)
    plan = rl.optimal_strategy(model, layer, 0.7, rl.Stock(0.04, 0.2), rtol=1e-3)
    u, expected = amounts_by_march(step=0.002, top=2)
    assert plan.amount(u[5:]) == pytest.approx(expected[5:], rel=0.01)
