"""Chapters 15 to 18."""

import numpy as np
from scipy import integrate, linalg, stats

import ruinlib as rl

from .tools import area, exponential, insurer, least, lomax, root, ruin


def _scale_function(g, force, source=0.0, start=1.0):
    """A solution of the equation for the dividends, and its slope, in mean claims.

    For exponential claims, the mean after a claim follows a linear equation of its own.
    """
    premium = (1 + g.loading) * g.rate
    rates = np.array([g.rate + force, -g.rate, -source]) / premium
    matrix = np.array([rates, [1, -1, 0], [0, 0, 0]])

    def state(u):
        return linalg.expm(matrix * u / g.mean) @ [start, 0, 1]

    return (lambda u: state(u)[0]), (lambda u: rates @ state(u) / g.mean)


def price_of_a_guarantee(g):
    """A discount is a second, tilted insurer's probability of ruin."""
    model = insurer(g)

    def miss(r):
        return g.rate * (model.claims.mgf(r) - 1) - model.premium * r - g.force

    positive = root(miss, 0, 0.99 / g.mean)
    negative = root(miss, -1 / g.mean, 0)
    tilted_mean = 1 / (1 / g.mean - negative)
    tilted_rate = g.rate * model.claims.mgf(negative)
    tilted = rl.CramerLundberg(exponential(tilted_mean), tilted_rate, model.premium)
    weight = np.exp(-negative * g.capital) * ruin(tilted, g.capital) / tilted_mean
    value = weight * area(lambda y: np.exp(-negative * y - y / tilted_mean), 0, 60 * g.mean)
    payment = weight * area(lambda y: y * np.exp(-negative * y - y / tilted_mean), 0, 60 * g.mean)
    return 1 / positive, value, payment


def first_fall(g):
    model = insurer(g, lomax(g))
    deep = g.rate * lomax(g).stop_loss(g.depth) / model.premium
    claim = stats.lomax(g.index, scale=g.scale)
    deficit = claim.moment(2) / (2 * claim.mean())
    return deep, deficit, deficit / model.net_profit()


def best_barrier(g):
    model = insurer(g)
    negative = root(
        lambda r: g.rate * (model.claims.mgf(r) - 1) - model.premium * r - g.force, -1 / g.mean, 0
    )
    value, slope = _scale_function(g, g.force)
    best = least(slope, 0, 100 * g.mean)
    return -1 / negative, best, value(0) / slope(best)


def life_under_a_barrier(g):
    value, slope = _scale_function(g, 0)
    particular, its_slope = _scale_function(g, 0, source=1, start=0)
    life = particular(g.capital) - its_slope(g.barrier) * value(g.capital) / slope(g.barrier)
    return value(g.capital) / value(g.barrier), value(g.capital) / slope(g.barrier), life


def living_on_interest(g):
    year = rl.Compound(stats.poisson(g.rate), exponential(g.mean))

    def drift(u):
        return (1 - g.shortfall) * year.mean() + g.force * u - year.mean()

    level = root(drift, 0, 1e8)
    path = integrate.solve_ivp(lambda t, u: drift(u), (0, g.years), [g.capital], rtol=1e-9)
    spread = np.sqrt(year.var() * area(lambda t: np.exp(-2 * g.force * t), 0, np.inf))

    def scale_density(u):  # the drift is linear, so the midpoint rule is exact
        return np.exp(-2 * (u - level) * drift((u + level) / 2) / variance)

    variance = year.var()
    end = level + 12 * spread
    probability = area(scale_density, g.capital, end) / area(scale_density, 0, end)
    return level, path.y[0, -1], spread, probability


def interest_against_a_heavy_tail(g):
    model = insurer(g, lomax(g))
    growth = area(lambda t: stats.pareto.sf(np.exp(g.force * t), g.index), 0, 1000)
    with_interest = g.rate * lomax(g).sf(g.capital) * growth
    return model.asymptotic(g.capital), with_interest, model.net_profit() / g.force


def regular_waits(g):
    income = stats.gamma(2, scale=(1 + g.loading) * g.mean / 2)
    claim = exponential(g.mean)
    r = root(lambda r: claim.mgf(r) * rl.claim_law(income).mgf(-r) - 1, 0.01 / g.mean, 0.9 / g.mean)
    # A ladder height is exponential, and the probability of one more is a fixed point.
    again = 0.0
    for _ in range(2000):
        again = (1 + (1 - again) * (1 + g.loading) / 2) ** -2
    psi = rl.Compound(stats.nbinom(1, 1 - again), claim).sf(g.capital)
    return 1 / r, psi, insurer(g).required_capital(psi)


def wet_and_dry_spells(g):
    generator = g.switching * np.array([[-1, 1], [1, -1]])
    rates = np.diag([g.dry, g.wet])
    zero = np.zeros((2, 2))
    # Van Loan's block matrix gives the factorial moments of the count.
    blocks = np.block([[generator, rates, zero], [zero, generator, rates], [zero, zero, generator]])
    moments = linalg.expm(blocks)[:2].mean(axis=0)
    mean = moments[2:4].sum()
    variance = 2 * moments[4:].sum() + mean - mean**2
    spell = stats.expon(scale=1 / g.switching)
    loss = (g.wet - (1 + g.loading) * mean) * g.mean * spell.mean()
    total = rl.Compound(
        stats.nbinom(mean**2 / (variance - mean), mean / variance), exponential(g.mean)
    )
    return loss, variance, np.sqrt(total.var())
