"""Chapters 5, 6, 9 and 10."""

import numpy as np
from scipy import stats

import ruinlib as rl

from .tools import area, exponential, insurer, lomax, points, root, ruin


def good_and_bad_years(g):
    claims = points([g.premium - g.gain, g.premium + g.loss], [1 - g.chance, g.chance])
    model = rl.DiscreteModel(claims, g.premium)

    def after_two_bad_years(surplus):
        for _ in range(2):
            surplus = surplus * (1 + g.interest) + g.premium - claims.support()[1]
        return surplus

    return ruin(model, g.capital, 3), ruin(model, g.capital, 4), root(after_two_bad_years, 0, 1e7)


def two_exponential_years(g):
    model = rl.DiscreteModel(exponential(g.mean), (1 + g.loading) * g.mean)
    return ruin(model, g.capital, 1), ruin(model, g.capital, 2), model.required_capital(0.005, 1)


def interest_with_memory(g):
    transition = np.array([[1 - g.rise, g.rise], [g.fall, 1 - g.fall]])
    chain = rl.MarkovChain([g.low, g.high], transition)
    model = rl.DiscreteModel(exponential(g.mean), 1.2 * g.mean, chain)
    average = chain.stationary_distribution() @ [g.low, g.high]
    if_high = ruin(rl.DiscreteModel(model.claims, model.premium, g.high), g.capital, 1)
    return (transition @ transition)[0, 1], average, g.rise * if_high / ruin(model, g.capital, 1)


def sharing_a_year(g):
    gross = rl.DiscreteModel(exponential(g.mean), (1 + g.loading) * g.mean)

    def net(share):
        return gross.with_reinsurance(rl.QuotaShare(share), g.dearer)

    least = root(lambda share: net(share).net_profit(), 0.1, 1)
    return net(g.share).premium, ruin(net(g.share), g.capital, 1), least


def normal_years(g):
    def model(loading):  # seven standard deviations lie above zero, so the cut changes nothing
        claims = stats.truncnorm(-7, 30, loc=g.mean, scale=g.deviation)
        return rl.DiscreteModel(claims, (1 + loading) * g.mean)

    x = g.mean + g.deviation * np.linspace(-12, 12, 2001)
    weights = stats.norm.pdf(x, g.mean, g.deviation) * (x[1] - x[0])
    r = np.log(200) / g.capital
    needed = root(lambda loading: weights @ np.exp(r * (x - (1 + loading) * g.mean)) - 1, 0, 1)
    coefficient = model(g.loading).adjustment_coefficient()
    return 1 / coefficient, np.exp(-coefficient * g.capital), needed


def bound_with_interest(g):
    def model(premium, interest=0):
        return rl.DiscreteModel(exponential(g.mean), premium, interest)

    def miss(premium):
        return np.exp(-model(premium).adjustment_coefficient() * g.capital) - g.target

    premium = root(miss, 1.01 * g.mean, 3 * g.mean)
    bound = model(premium, g.interest).lundberg_bound(g.capital)
    return premium, ruin(model(premium), g.capital), bound


def one_large_year(g):
    def asymptote(interest, years):
        return rl.DiscreteModel(lomax(g), 3 * g.scale, interest).asymptotic(g.capital, int(years))

    tail = lomax(g).sf(g.capital)
    with_interest = [asymptote(g.interest, years) / tail for years in (g.years, 600)]
    return asymptote(0, g.years), *with_interest


def one_up_two_down(g):
    claims = points([g.premium - g.gain, g.premium + 2 * g.gain], [1 - g.chance, g.chance])
    r = rl.DiscreteModel(claims, g.premium).adjustment_coefficient()
    capital = root(lambda u: np.exp(-r * u * (1 + g.interest)) - 0.005, 0, 1e8)
    return 1 / r, np.exp(-r * g.capital), capital


def reading_a_simulation(g):
    scores = np.arange(g.paths) < g.ruined
    error = stats.sem(scores, ddof=0)
    paths = root(lambda n: 1.96 * scores.std() / n**0.5 - g.precision * scores.mean(), 1, 1e9)
    return error, scores.mean() + 1.96 * error, paths


def no_ruin_seen(g):
    test = stats.binomtest(0, int(g.paths), alternative="less")
    paths = np.arange(1, 10_000)
    enough = paths[stats.beta.ppf(g.confidence, 1, paths) <= g.target][0]
    return stats.binom.pmf(0, g.paths, g.target), test.proportion_ci(g.confidence).high, enough


def path_by_hand(g):
    waits = stats.expon.ppf([g.first_wait, g.second_wait], scale=1 / g.rate)
    claim = lomax(g).ppf(g.first_size)
    return waits[0], claim, lomax(g).sf(g.capital + g.rate * g.scale * waits.sum() - claim)


def unseen_dip(g):
    def dip(x, y):  # the first passage to zero, and then on to y
        def step(distance, t):
            return stats.norm.pdf(distance, scale=g.volatility * np.sqrt(t))

        passing = area(lambda t: x / t * step(x, t) * step(y, 1 / 12 - t), 0, 1 / 12)
        return passing / step(y - x, 1 / 12)

    first = dip(g.start, g.middle)
    either = first + (1 - first) * dip(g.middle, g.end)
    return first, either, root(lambda x: dip(x, x) - 0.01, 0.3 * g.volatility, 0.6 * g.volatility)


def common_random_numbers(g):
    old = 1.0 * (np.arange(g.paths) < g.before)
    new = 1.0 * (np.arange(g.paths) < g.before - g.saved)
    paired = stats.sem(old - new, ddof=0)
    apart = np.hypot(stats.sem(old, ddof=0), stats.sem(new, ddof=0))
    return paired, apart, (apart / paired) ** 2


def counting_or_tilting(g):
    model = insurer(g)
    r = model.adjustment_coefficient()
    psi = ruin(model, g.capital)

    def tilted(function):  # the mean over the excess of a tilted claim above any level
        def weight(x):
            return np.exp(r * x - x / g.mean)

        end = 80 * g.mean
        return area(lambda x: function(x) * weight(x), 0, end) / area(weight, 0, end)

    second = tilted(lambda deficit: np.exp(-2 * r * (g.capital + deficit)))
    counting = stats.bernoulli.var(psi) / (0.01 * psi) ** 2
    return counting, tilted(lambda deficit: deficit), (second - psi**2) / (0.01 * psi) ** 2


def conditional_score(g):
    def tail(x):
        return lomax(g).stop_loss(x) / lomax(g).mean()

    def score(heights):
        return (len(heights) + 1) * min(tail(max(heights)), tail(max(g.capital - sum(heights), 0)))

    median = root(lambda x: tail(x) - 0.5, 0, 1e6)
    return median, score([g.first, g.second]), score([g.first, g.second, g.giant])
