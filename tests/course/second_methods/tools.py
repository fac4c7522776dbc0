import numpy as np
from scipy import integrate, optimize, stats

import ruinlib as rl


def root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-14 * (high - low), rtol=1e-13)


def least(function, low, high):
    options = {"xatol": 1e-10 * high}
    return optimize.minimize_scalar(function, bounds=(low, high), options=options).x


def area(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-9, limit=200)[0]


def slope(function, x, step):
    return (function(x + step) - function(x - step)) / (2 * step)


def curvature(function, x, step):
    return (function(x + step) - 2 * function(x) + function(x - step)) / step**2


def exponential(mean):
    return rl.claim_law(stats.expon(scale=mean))


def lomax(g):
    return rl.claim_law(stats.lomax(g.index, scale=g.scale))


def points(values, weights):
    return rl.Mixture([[value] for value in values], weights)


def insurer(g, claims=None):
    claims = exponential(g.mean) if claims is None else claims
    return rl.CramerLundberg(claims, getattr(g, "rate", 1), loading=g.loading)


def tail_value(law, level):
    return law.ppf(level) + law.stop_loss(law.ppf(level)) / (1 - level)


def brownian(drift, volatility):
    """The library's insurer with a diffusion, and claims too small to matter."""
    return rl.CramerLundberg(exponential(1e-9 * volatility), 1e-3, drift, diffusion=volatility)


def ruin(model, *args):
    return float(np.ravel(model.ruin_probability(*args))[0])
