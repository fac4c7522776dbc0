"""Chapters 0, 19, 13, 14 and 20."""

import numpy as np
import statsmodels.api as sm
from scipy import stats
from statsmodels.distributions.copula.api import GumbelCopula

import ruinlib as rl

from .tools import area, exponential, lomax, points, root, tail_value


def moments_of_a_year(g):
    claim = stats.gamma((g.mean / g.deviation) ** 2, scale=g.deviation**2 / g.mean)
    total = rl.Compound(stats.poisson(g.rate), claim)
    premium = (1 + g.loading) * total.mean()
    spread = np.sqrt(total.var())
    return premium, spread, stats.norm.ppf(stats.norm.cdf(2.576), total.mean(), spread) - premium


def _mixed_poisson(mean, variation):
    shape = variation**-2
    return stats.nbinom(shape, shape / (shape + mean))


def uncertain_rate(g):
    def variance(counts):
        return rl.Compound(counts, stats.expon(scale=g.mean)).var()

    counts = _mixed_poisson(g.rate, g.variation)
    half = root(
        lambda x: variance(_mixed_poisson(x, g.variation)) - 2 * variance(stats.poisson(x)), 1, 1e4
    )
    return counts.var(), np.sqrt(variance(counts)), half


def panjer_by_hand(g):
    claim = points(g.unit * np.arange(1, 4), [g.small, g.medium, 1 - g.small - g.medium])
    total = rl.Compound(stats.poisson(g.rate), claim)
    exactly_two = total.sf(1.5 * g.unit) - total.sf(2.5 * g.unit)
    return exactly_two, total.sf(3 * g.unit), total.stop_loss(2 * g.unit)


def two_ships(g):
    low = g.first - g.deductible
    high = g.second - g.deductible
    one = [1 - g.chance, g.chance]
    both = points([0, low, high, low + high], np.outer(one, one).ravel())
    return tail_value(points([0, low], one), 0.95), both.ppf(0.95), tail_value(both, 0.95)


def geometric_total(g):
    total = rl.Compound(_mixed_poisson(g.expected, 1), exponential(g.mean))
    return total.mean() / total.sf(0), total.sf(g.level), tail_value(total, 0.99)


def skewed_year(g):
    claim = stats.lognorm(g.sigma, scale=np.exp(g.location))
    mean, variance, third = (g.rate * claim.moment(k) for k in (1, 2, 3))
    skewness = third / variance**1.5
    quantile = mean + 2.326 * variance**0.5 + third / variance * (2.326**2 - 1) / 6
    return variance**0.5, skewness, quantile


def counts_from_ratios(g):
    k = np.arange(400)
    a, b = np.linalg.solve([[1, 1], [1, 0.5]], [g.first, g.second])
    weights = np.cumprod([1, *(a + b / k[1:])])
    return weights[4] / weights[3], k @ weights / weights.sum(), 1 / weights.sum()


def deductible_and_limit(g):
    loss = lomax(g)
    per_loss = loss.ceded(rl.ExcessOfLoss(g.deductible, g.limit)).mean()
    eliminated = loss.retained(rl.ExcessOfLoss(g.deductible)).mean() / loss.mean()
    return eliminated, per_loss, per_loss / loss.sf(g.deductible)


def price_of_sleep(g):
    fire = stats.bernoulli(g.chance)
    uninsured = fire.expect(lambda k: np.log(g.wealth - k * g.loss))
    most = root(lambda c: np.log(g.wealth - c) - uninsured, 0, g.loss)
    mean = g.loss * fire.mean()
    return most, most / mean - 1, mean + g.loss**2 * fire.var() / (2 * g.wealth)


def levered_inflation(g):
    now = exponential(g.mean).stop_loss(g.deductible)
    later = exponential(g.mean * (1 + g.inflation)).stop_loss(g.deductible)
    franchise = area(lambda x: x * stats.expon.pdf(x, scale=g.mean), g.deductible, 50 * g.mean)
    return now, later / now - 1, franchise


def group_life(g):
    groups = [(g.young, g.young_chance, g.young_sum), (g.old, g.old_chance, g.old_sum)]
    exact = [rl.Compound(stats.binom(int(n), q), [benefit]) for n, q, benefit in groups]
    poisson = [rl.Compound(stats.poisson(n * q), [benefit]) for n, q, benefit in groups]
    variance = sum(law.var() for law in exact)
    loading = 1.645 * variance**0.5 / sum(law.mean() for law in exact)
    return variance**0.5, loading, sum(law.var() for law in poisson) / variance - 1


def premium_from_capital(g):
    claim = stats.gamma(2, scale=g.mean / 2)

    def model(loading):  # it has the same coefficient as the insurer seen at year-ends
        return rl.CramerLundberg(claim, g.rate, loading=loading)

    loading = root(lambda x: model(x).lundberg_bound(g.capital) - g.target, 0.01, 1)
    aversion = model(loading).adjustment_coefficient()
    return 1 / aversion, loading, aversion / 2 * claim.moment(2) / claim.mean()


def fewer_payments(g):
    success = g.expected / g.variance
    accidents = stats.nbinom(g.expected * success / (1 - success), success)
    paid = stats.expon.sf(g.deductible, scale=g.mean)
    payments = rl.Compound(accidents, points([0, 1], [1 - paid, paid]))
    return payments.mean(), payments.var(), payments.cdf(0)


def best_cover_for_the_money(g):
    loss = rl.claim_law(stats.uniform(0, g.largest))
    ceded = g.budget / (1 + g.loading)
    deductible = root(lambda d: loss.stop_loss(d) - ceded, 0, g.largest)
    treaties = [rl.ExcessOfLoss(deductible), rl.QuotaShare(1 - ceded / loss.mean())]
    return deductible, *(np.sqrt(loss.retained(treaty).var()) for treaty in treaties)


def large_together(g):
    copula = GumbelCopula(g.parameter)

    def both(p):
        return 1 - 2 * p + float(copula.cdf(np.array([p, p])))

    edge = 1 - 1e-6
    either = 2 * (1 - edge) - both(edge)
    return both(g.level), both(g.level) / (1 - g.level) ** 2, 1 - both(edge) / either


def one_cap_or_two(g):
    fires = 1000 * np.array([[g.small, 0], [g.building, 0], [g.building, g.contents]])
    weights = np.array([1 - g.both - g.alone, g.alone, g.both])
    total = points(fires.sum(axis=1), weights)
    apart = np.minimum(fires, 1000 * g.cap).sum(axis=1)
    ceded = total.mean() - weights @ apart
    single = root(lambda b: total.stop_loss(b) - ceded, 0, fires.sum())
    together = rl.Compound("poisson(3)", total.retained(rl.ExcessOfLoss(single)))
    return (
        ceded,
        single,
        1 - together.var() / rl.Compound("poisson(3)", points(apart, weights)).var(),
    )


def capped_and_unreported(g):
    counts = np.array([g.low, g.capped, g.middle, g.high, g.late_middle, g.late_high], dtype=int)
    estimate = sm.SurvfuncRight(
        np.repeat([1000, 2000, 5000, 20_000, 5000, 20_000], counts),
        np.repeat([1, 0, 1, 1, 1, 1], counts),
        entry=np.repeat([0, 0, 0, 0, 3000, 3000], counts),
    )
    masses = -np.diff([1, *estimate.surv_prob])
    return *estimate.surv_prob[:2], masses @ estimate.surv_times


def dispersed_counts(g):
    counts = np.array([g.first, g.second, g.third, g.fourth])
    fit = sm.GLM(counts, np.ones(4), family=sm.families.Poisson()).fit()
    variation = root(lambda v: _mixed_poisson(counts.mean(), v).var() - counts.var(ddof=1), 0.01, 1)
    later = _mixed_poisson(counts.mean() * (1 + g.growth), variation)
    return fit.pearson_chi2 / fit.df_resid, variation, later.std()


def fitted_tail(g):
    loss = stats.genpareto(g.shape, loc=g.level, scale=g.scale)
    rate = g.seen / g.years
    layer = rl.claim_law(loss).ceded(rl.ExcessOfLoss(g.retention, g.width))
    return rate * loss.sf(g.retention), loss.isf(1 / (200 * rate)), rate * layer.mean()


def one_year_of_a_layer(g):
    """Claim by claim, with a balance of cover."""
    claims = [g.first, g.second, g.third, g.fourth]
    deductible = g.deductible
    cover = g.width
    to_reinstate = g.width
    recoveries = []
    premiums = []
    for claim in claims:
        loss = claim - rl.ExcessOfLoss(g.retention, g.width).retained(claim)
        absorbed = min(loss, deductible)
        deductible -= absorbed
        recoveries.append(min(loss - absorbed, cover))
        reinstated = min(recoveries[-1], to_reinstate)
        to_reinstate -= reinstated
        cover += reinstated - recoveries[-1]
        premiums.append(g.premium * reinstated / g.width)
    cost = sum(claims) - sum(recoveries) + g.premium + sum(premiums)
    return 1000 * premiums[0], 1000 * sum(recoveries), 1000 * cost


def price_with_a_reinstatement(g):
    year = rl.Compound(stats.poisson(g.rate), [g.width])
    recovery, reinstated = (year.retained(rl.ExcessOfLoss(k * g.width)).mean() for k in (2, 1))
    premium = (1 + g.loading) * recovery / (1 + reinstated / g.width)
    return recovery, premium, year.stop_loss(2 * g.width)
