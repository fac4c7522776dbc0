"""Chapters 7, 8, 11 and 12."""

import numpy as np
from scipy import stats

import ruinlib as rl

from .tools import (
    area,
    brownian,
    curvature,
    exponential,
    insurer,
    least,
    lomax,
    root,
    ruin,
    slope,
)


def price_of_a_retention(g):
    gross = insurer(g, lomax(g))

    def net(retention):
        return gross.with_reinsurance(rl.ExcessOfLoss(retention), g.dearer)

    lowest = root(lambda b: net(b).net_profit(), 100, g.retention)
    return gross.premium - net(g.retention).premium, net(g.retention).net_profit(), lowest


def best_quota_share(g):
    net = insurer(g).with_reinsurance(rl.QuotaShare(g.share), g.dearer)
    best = rl.best_constant_strategy(insurer(g), rl.QuotaShare, g.dearer)
    return net.net_profit() / net.claims.mean(), ruin(net, g.capital), best.retention


def two_treaties_one_price(g):
    claim = exponential(g.mean)
    capped = claim.retained(rl.ExcessOfLoss(g.retention))
    share = capped.mean() / claim.mean()
    kept = [claim.retained(rl.QuotaShare(share)), capped]
    return share, *(np.sqrt(rl.Compound(stats.poisson(g.rate), law).var()) for law in kept)


def cheapest_safety(g):
    r = -np.log(g.target) / g.capital
    claim = exponential(g.mean)

    def loading(retention):
        kept = (claim.retained(rl.ExcessOfLoss(retention)).mgf(r) - 1) / r
        return (kept + (1 + g.dearer) * claim.stop_loss(retention)) / g.mean - 1

    best = least(loading, 0.1 * g.mean, 5 * g.mean)
    return (claim.mgf(r) - 1) / (r * g.mean) - 1, best, loading(best)


def share_of_a_heavy_tail(g):
    gross = insurer(g, stats.pareto(g.index))
    best = rl.best_constant_strategy(gross, rl.QuotaShare, g.dearer)
    before = gross.asymptotic(1e4)
    capital = root(lambda u: best.model.asymptotic(u) / before - 1, 100, 1e5)
    return best.retention, best.model.asymptotic(1e4) / before, capital / 1e4


def ceding_commission(g):
    claims = g.loss_ratio * g.premium

    def profit(ceded):
        income = (1 - ceded) * g.premium + g.commission * ceded * g.premium
        return income - (1 - ceded) * claims - g.expenses * g.premium

    return (profit(0) - profit(1)) / claims, profit(g.ceded), root(profit, 0, 1)


def best_amount(g):
    best = rl.best_constant_strategy(insurer(g), stock=rl.Stock(g.drift, g.volatility))
    lengths = 1 / np.array([insurer(g).adjustment_coefficient(), best.adjustment_coefficient])
    return lengths[1], best.amount, np.log(100) * (lengths[0] - lengths[1])


def room_for_the_stock(g):
    model = insurer(g)
    stock = rl.Stock(g.drift, g.volatility)
    kappa = g.rate * (model.claims.mgf(1 / g.length) - 1) - model.premium / g.length
    amount = root(
        lambda k: model.with_investment(stock, k).adjustment_coefficient() * g.length - 1, 1, 1e8
    )
    return kappa, amount, model.with_investment(stock, amount).net_profit()


def fixed_fraction(g):
    def generator(power, fraction):  # applied to u ** -power, at u = 1
        def function(u):
            return u**-power

        drift = fraction * g.drift * slope(function, 1, 1e-4)
        return drift + (fraction * g.volatility) ** 2 / 2 * curvature(function, 1, 1e-4)

    power = root(lambda x: generator(x, g.fraction), 0.1, 10)
    growth = g.fraction * g.drift - (g.fraction * g.volatility) ** 2 / 2
    logarithm = brownian(growth, g.fraction * g.volatility)
    halving = np.exp(logarithm.required_capital(0.5))
    critical = root(lambda k: k * g.drift - (k * g.volatility) ** 2 / 2, 0.01, 2)
    return power, halving, critical


def storm_season(g):
    rates = [g.stormy if month < g.months else g.calm for month in range(12)]
    model = rl.SeasonalModel(exponential(g.mean), rates, loading=g.loading)
    r = model.adjustment_coefficient()
    peak = max(model.cumulant(r, month) for month in range(1, 12))
    premium = model.averaged().premium
    return premium, peak, np.exp(peak - r * g.capital)


def averaged_insurer(g):
    claims = [exponential(g.winter_mean), exponential(g.summer_mean)]

    def seasonal(loading):
        return rl.SeasonalModel(claims, [g.winter, g.summer], period=2, loading=loading)

    def needed(model):
        return root(lambda x: model(x).adjustment_coefficient() * g.length - 1, 0.01, 1)

    mean = seasonal(0.1).averaged().claims.mean()
    return mean, needed(seasonal), needed(lambda x: rl.CramerLundberg(exponential(mean), loading=x))


def reading_the_value_function(g):
    """By minimising the two terms of the equation, for exponential claims."""

    def psi(u):
        return ((g.scale + u) / (g.scale + g.capital)) ** -g.power

    first = slope(psi, g.capital, 100)
    second = curvature(psi, g.capital, 100)
    mean = 20_000

    def with_retention(b):
        kept = area(lambda x: psi(g.capital - x) * np.exp(-x / mean) / mean, 0, b)
        return kept + np.exp(-b / mean) * (psi(g.capital - b) - (1 + g.dearer) * mean * first)

    amount = least(lambda k: (g.volatility * k) ** 2 * second / 2 + g.drift * k * first, 0, 1e7)
    return -first / second, amount, least(with_retention, 1, g.capital)


def cede_everything(g):
    gross = rl.CramerLundberg(exponential(g.total / 10), 10, loading=g.loading)
    net = gross.with_reinsurance(rl.QuotaShare(1e-9), g.dearer)

    def invested(amount):
        return net.with_investment(rl.Stock(g.drift, g.volatility), amount)

    lowest = root(lambda k: invested(k).net_profit(), 1, 1e7)
    best = least(lambda k: -invested(k).adjustment_coefficient(), 1.1 * lowest, 5 * lowest)
    return lowest, best, ruin(invested(best), g.capital)
