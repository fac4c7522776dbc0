"""The capital of one model of the year, against simulation and against the library's models."""

import numpy as np
import pytest
from scipy import optimize, stats

import ruinlib as rl
from ruinlib._fitting.capital import capital_for, within_years
from ruinlib._fitting.tables import Table
from ruinlib._fitting.year import Year

TARGET = 0.005
EXPONENTIAL = stats.expon(scale=5000)
LOMAX = stats.lomax(3, scale=10_000)


def table(law):
    sizes = np.append(0, np.geomspace(1, 1e12, 2800))
    return Table(sizes, law.sf((sizes[1:] + sizes[:-1]) / 2), np.zeros(0))


def simulated_shortfalls(law, rate, premium, on_rate, on_price, years, paths):
    """The most by which the claims ever exceed the premium, on each path."""
    rng = np.random.default_rng(1)
    loss, worst = np.zeros((2, paths))
    for _ in range(years):
        rates = rate * rng.gamma(on_rate**-2, on_rate**2, paths)
        prices = rng.lognormal(-(on_price**2) / 2, on_price, paths)
        time, paid = np.zeros((2, paths))
        going = np.arange(paths)
        while len(going):
            time[going] += rng.exponential(1 / rates[going])
            going = going[time[going] < 1]
            paid[going] += prices[going] * law.rvs(len(going), rng)
            worst[going] = np.maximum(worst[going], (loss + paid - premium * time)[going])
        loss += paid - premium
    return worst


@pytest.mark.parametrize(("variation", "needed"), [(0.03, 385_000), (0.05, 680_000)])
def test_a_varying_rate_and_an_unlucky_start_are_met_together(variation, needed):
    """The larger of the two capitals apart is only 286,000, and 581,000."""
    year = Year(table(EXPONENTIAL), 2000, variation**2, 0)
    assert capital_for(year, 11e6, TARGET, 1) == pytest.approx(needed, rel=0.015)


@pytest.mark.parametrize(
    ("law", "loading", "on_rate", "on_price"),
    [(EXPONENTIAL, 0.2, 0.15, 0.15), (LOMAX, 0.3, 0.3, 0.1), (EXPONENTIAL, -0.6, 0.01, 0.3)],
)
def test_both_factors_against_simulation(law, loading, on_rate, on_price):
    premium = (1 + loading) * 30 * 5000
    worst = simulated_shortfalls(law, 30, premium, on_rate, on_price, 1, 200_000)
    capital = capital_for(Year(table(law), 30, on_rate**2, on_price**2), premium, TARGET, 1)
    assert np.mean(worst > capital) == pytest.approx(TARGET, rel=0.12)  # four standard errors


def test_a_huge_portfolio_needs_the_capital_of_its_factor_alone():
    year = Year(table(EXPONENTIAL), 1e6, 0, 0.2**2)
    worst_level = stats.lognorm(0.2, scale=np.exp(-0.02)).isf(TARGET)
    assert capital_for(year, 5.5e9, TARGET, 1) == pytest.approx(5e9 * worst_level - 5.5e9, rel=0.01)


@pytest.mark.parametrize("law", [EXPONENTIAL, LOMAX])
def test_several_years_err_a_little_on_the_safe_side(law):
    worst = simulated_shortfalls(law, 20, 120_000, 0.15, 0.1, 5, 100_000)
    curve = within_years(Year(table(law), 20, 0.15**2, 0.1**2), 120_000, TARGET, 5)
    assert 0.98 < curve.capital(TARGET) / np.quantile(worst, 1 - TARGET) < 1.12


@pytest.mark.parametrize(("variation", "overstated"), [(0.1, True), (0.2, True), (0.6, False)])
def test_the_diffusion_is_too_kind_only_to_very_uneven_years(variation, overstated):
    """With very many claims a year's total is its gamma factor, and ruin comes at a year's end."""
    premium = (1 + 1.5 * variation) * 5e9
    total = stats.gamma(variation**-2, scale=5e9 * variation**2)
    exact = rl.DiscreteModel(total, premium).required_capital(TARGET, rtol=1e-3)
    ours = capital_for(Year(table(EXPONENTIAL), 1e6, variation**2, 0), premium, TARGET, np.inf)
    assert (ours > exact) == overstated


@pytest.mark.parametrize("width", [100_000, np.inf])
def test_a_net_table_is_the_librarys_retained_law(width):
    net = table(LOMAX).net(20_000, width)
    exact = rl.claim_law(LOMAX).retained(rl.ExcessOfLoss(20_000, width))
    amounts = [500, 19_999, 20_000, 50_000]
    assert net.law.sf(amounts) == pytest.approx(exact.sf(amounts), rel=0.02)
    assert [net.mean, net.law.mean()] == pytest.approx(2 * [exact.mean()], rel=1e-4)


def test_the_total_with_a_price_level_against_a_closed_form():
    """Given n exponential claims and the level, the total is a gamma variable."""
    counts = np.arange(1, 200)
    level = stats.lognorm(0.2, scale=np.exp(-0.02))
    levels = level.ppf((np.arange(4000) + 0.5) / 4000)

    def above(amount):
        tails = stats.gamma.sf(amount / 5000 / levels[:, None], counts)
        return tails.mean(axis=0) @ stats.poisson.pmf(counts, 50)

    amount = optimize.brentq(lambda x: above(x) - 0.01, 1e5, 1e6, rtol=1e-4)
    ours = Year(table(EXPONENTIAL), 50, 0, 0.04).total_above(np.array([amount]))
    assert ours == pytest.approx(0.01, rel=0.01)
