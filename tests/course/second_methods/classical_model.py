"""Chapters 1 to 4."""

import numpy as np
from scipy import integrate, stats

import ruinlib as rl

from .tools import area, brownian, curvature, exponential, insurer, lomax, root, ruin, slope


def waiting_for_claims(g):
    second_arrival = stats.gamma(2, scale=365 / g.rate)
    wait = stats.expon(scale=365 / (g.rate * g.share))
    median = wait.isf(wait.sf(100) / 2) - 100
    early, late, whole = (stats.poisson(g.rate * t / 365) for t in (g.days, 60 - g.days, 60))
    return second_arrival.cdf(g.days), median, early.pmf(0) * late.pmf(g.seen) / whole.pmf(g.seen)


def brownian_surplus(g):
    model = brownian(g.drift, g.volatility)
    share = root(
        lambda b: brownian(b * g.drift, b * g.volatility).lundberg_bound(g.capital) - g.target,
        0.1,
        1,
    )
    return ruin(model, g.capital), model.required_capital(g.target), share


def goal_before_ruin(g):
    def solved(source, at_goal):  # the generator's boundary problem, in units of the goal
        drift = g.drift / g.goal
        variance = (g.volatility / g.goal) ** 2
        solution = integrate.solve_bvp(
            lambda x, y: [y[1], -2 * (drift * y[1] + source) / variance],
            lambda low, high: [low[0], high[0] - at_goal],
            np.linspace(0, 1, 50),
            np.zeros((2, 50)),
            tol=1e-7,
        )
        return solution.sol(g.capital / g.goal)[0]

    length = 1 / brownian(g.drift, g.volatility).adjustment_coefficient()
    return length, solved(0, 1), solved(1, 0)


def years_in_a_stock(g):
    shape = stats.lognorm(g.volatility * np.sqrt(g.years))
    mean = g.amount * (1 + g.drift * g.years / 1e7) ** 1e7
    value = stats.lognorm(*shape.args, scale=mean / shape.mean())
    return mean, value.median(), value.cdf(g.amount)


def exponential_claims(g):
    model = insurer(g)
    length = 1 / model.adjustment_coefficient()
    return length, ruin(model, g.capital), model.required_capital(g.target)


def gamma_claims(g):
    model = insurer(g, stats.gamma(2, scale=g.mean / 2))
    length = 1 / model.adjustment_coefficient()
    return length, model.lundberg_bound(g.capital), model.asymptotic(g.capital)


def two_kinds_of_claim(g):
    claims = rl.Mixture([exponential(g.small), exponential(g.large)], [1 - g.share, g.share])
    model = insurer(g, claims)
    capital = root(lambda u: model.lundberg_bound(u) - 0.005, 0, 1e7)
    return ruin(model, 0), 1 / model.adjustment_coefficient(), capital


def ladder_heights(g):
    model = insurer(g, stats.uniform(0, g.largest))
    u = np.linspace(0, 25 / model.adjustment_coefficient(), 4001)
    tail = np.asarray(model.ruin_probability(u))
    mean = integrate.simpson(tail, x=u)
    second = integrate.simpson(2 * u * tail, x=u)
    return stats.geom(1 - tail[0]).sf(g.records), mean, np.sqrt(second - mean**2)


def two_approximations(g):
    claim = stats.rv_discrete(values=([g.small, g.large], [1 - g.share, g.share]))
    cumulants = np.array([g.loading * claim.mean(), claim.moment(2), claim.moment(3)])
    # The fitted insurer's are λθμ, 2λμ² and 6λμ³, which is linear in the logarithms.
    powers = [[1, 1, 1], [1, 2, 0], [1, 3, 0]]
    rate, mean, loading = np.exp(np.linalg.solve(powers, np.log(cumulants / [1, 2, 6])))
    fitted = rl.CramerLundberg(exponential(mean), rate, loading=loading)
    diffusion = brownian(cumulants[0], np.sqrt(cumulants[1]))
    return ruin(diffusion, g.capital), 1000 * mean, ruin(fitted, g.capital)


def premium_for_a_target(g):
    def loading(rate, capital):
        def miss(x):
            return (
                rl.CramerLundberg([g.benefit], rate, loading=x).lundberg_bound(capital) - g.target
            )

        return root(miss, 0.01, 1)

    premium = (1 + loading(g.rate, g.capital)) * g.rate * g.benefit
    return premium, loading(2 * g.rate, g.capital), loading(2 * g.rate, 2 * g.capital)


def early_ruin(g):
    def first(u):  # in mean claims
        return area(lambda t: np.exp(-t - u - (1 + g.loading) * t), 0, 40)

    at_zero = first(0)
    u = g.capital / g.mean
    second, _ = integrate.dblquad(
        lambda x, t: np.exp(-t - x) * at_zero * np.exp(-(u + (1 + g.loading) * t - x)),
        0,
        20,
        0,
        lambda t: u + (1 + g.loading) * t,
    )
    return first(u), first(u) / ruin(insurer(g), g.capital), second


def same_mean_other_tail(g):
    heavy = rl.claim_law(stats.lomax(g.index, scale=g.mean / stats.lomax(g.index).mean()))
    light = exponential(g.mean)
    return g.rate * np.array([light.sf(g.level), heavy.sf(g.level), heavy.stop_loss(g.level)])


def capital_for_a_power_tail(g):
    model = insurer(g, lomax(g))
    capital = root(lambda u: model.asymptotic(u) - g.target, 1e4, 1e9)
    light = insurer(g, exponential(lomax(g).mean()))
    return model.asymptotic(g.capital), capital, light.required_capital(g.target)


def largest_claim(g):
    fire = stats.pareto(g.index, scale=g.least)
    k = np.arange(400)

    def exceeded(x):
        return stats.poisson.pmf(k, g.rate) @ (1 - fire.cdf(x) ** k)

    above = rl.claim_law(fire).stop_loss(g.level) + g.level * fire.sf(g.level)
    level = root(lambda x: exceeded(x) - 1 / g.period, g.least, 1e9)
    return exceeded(g.level), level, above / fire.mean()


def index_from_two_counts(g):
    index = root(lambda a: stats.pareto.sf(g.multiple, a) - g.few / g.many, 1, 5)
    model = rl.CramerLundberg(stats.pareto(index), loading=0.2)
    factor = root(lambda k: model.asymptotic(1e4) / model.asymptotic(1e4 * k) - 3, 1, 100)
    return index, 10 / (g.many * stats.pareto.sf(20, index)), factor


def no_capital(g):
    model = rl.CramerLundberg([g.benefit], g.rate, g.multiple * g.benefit)
    year_end = rl.Compound(stats.poisson(g.rate), [g.benefit]).sf(model.premium)
    return year_end, ruin(model, 0, 1), ruin(model, 0) - ruin(model, 0, 1)


def year_end_or_any_time(g):
    year = rl.Compound(stats.poisson(g.rate), exponential(g.mean))
    drift = g.loading * year.mean()
    spread = np.sqrt(year.var())
    ultimate = ruin(brownian(drift, spread), g.capital)
    shape = (g.capital / spread) ** 2
    time_of_ruin = stats.invgauss(g.capital / drift / shape, scale=shape)
    return stats.norm.cdf(0, g.capital + drift, spread), ultimate, ultimate * time_of_ruin.cdf(1)


def road_to_ruin(g):
    model = insurer(g)
    r = model.adjustment_coefficient()

    def kappa(r):
        return g.rate * (model.claims.mgf(r) - 1) - model.premium * r

    speed = slope(kappa, r, r / 1000)
    variance = g.capital * curvature(kappa, r, r / 100) / speed**3
    return speed + model.premium, g.capital / speed, np.sqrt(variance)


def late_ruin(g):
    model = insurer(g, lomax(g))

    def until(years):  # the expected number of claims that exceed the typical surplus
        tail = stats.lomax(g.index, scale=g.scale).sf
        return area(lambda t: g.rate * tail(g.capital + model.net_profit() * t), 0, years)

    ultimate = model.asymptotic(g.capital)
    median = root(lambda t: until(t) - ultimate / 2, 0.01, 200)
    return 1 - until(g.years) / ultimate, until(g.years), median


def recovered_by_december(g):
    model = rl.CramerLundberg([g.benefit], g.rate, g.multiple * g.benefit)
    year = rl.Compound(stats.poisson(g.rate), [g.benefit])
    year_end = year.sf(g.benefit + model.premium)
    return year_end, ruin(model, g.benefit, 1), year.ppf(0.995) - model.premium
