from functools import partial

import numpy as np
import pytest
import recorded
from scipy import optimize, stats

import ruinlib as rl

best = rl.best_constant_strategy
Model = rl.CramerLundberg
UNIT = Model("expon", 1, 1.5)
STOCK = rl.Stock(0.04, 0.2)


class Ceded(rl.Treaty):
    """Quota share, by the share that is given away."""

    retentions = (0, 1)

    def retained(self, claim):
        return (1 - self.retention) * claim


class Capped(rl.Treaty):
    def retained(self, claim):
        return claim - np.maximum(claim - self.retention, 0)


@pytest.mark.parametrize("premium", [1, 0.5, -1])
def test_the_amount_for_exponential_claims_with_or_without_a_profit(premium):
    """Schellmann's (4.9) is then a quadratic."""
    roots = np.roots([premium, 1 - 1.1 * premium + 0.005, -0.005 * 1.1])
    r = roots[(roots > 0) & (roots < 1.1)].item()
    found = best(Model("expon(scale=1/1.1)", 1, premium), stock=rl.Stock(0.01, 0.1))
    assert (found.adjustment_coefficient, found.amount) == pytest.approx((r, 1 / r), rel=1e-9)
    assert found.retention is None
    lower, upper = found.bounds(5)
    assert lower == pytest.approx((1 - r / 1.1) * np.exp(-5 * r))
    assert lower < found.model.ruin_probability(5) < upper


def test_a_falling_stock_is_sold_short_and_a_flat_one_ignored():
    assert best(UNIT, stock=rl.Stock(-0.04, 0.2)).amount == -best(UNIT, stock=STOCK).amount
    assert best(UNIT, stock=rl.Stock(0, 0.2)).amount == 0


def test_a_season_changes_neither_the_amount_nor_the_coefficient():
    found = best(rl.SeasonalModel("expon", [0.2, 1.8], 1.5), rl.QuotaShare, 0.7, STOCK)
    plain = best(UNIT, rl.QuotaShare, 0.7, STOCK)
    assert isinstance(found.model, rl.SeasonalModel)
    assert (found.retention, found.amount) == pytest.approx((plain.retention, plain.amount))
    assert found.adjustment_coefficient == pytest.approx(plain.adjustment_coefficient)


def test_retentions_for_exponential_claims():
    share = (1 - 0.5 / 0.7) * (1 + 1 / np.sqrt(1.7))
    assert best(UNIT, rl.QuotaShare, 0.7).retention == pytest.approx(share, rel=1e-9)
    assert best(UNIT, rl.ExcessOfLoss, 0.7).retention == pytest.approx(
        recorded.BEST_RETENTION, rel=1e-8
    )
    assert best(UNIT, Ceded, 0.7).retention == pytest.approx(1 - share, rel=1e-6)
    assert best(UNIT, Capped, 0.7).retention == pytest.approx(recorded.BEST_RETENTION, rel=1e-6)


@pytest.mark.parametrize("claims", ["gamma(0.5, scale=2e6)", [1e6, 5e5, 4e6], "uniform(0, 2e6)"])
@pytest.mark.parametrize(
    "treaty", [rl.QuotaShare, rl.ExcessOfLoss, partial(rl.ExcessOfLoss, limit=1e6)]
)
@pytest.mark.parametrize("stock", [None, STOCK])
def test_no_neighbour_is_better(claims, treaty, stock):
    model = Model(claims, 3, diffusion=2e5, loading=0.3)
    found = best(model, treaty, 0.45, stock)
    for change, more in ((0.99, 1), (1.01, 1), (1, 0.99), (1, 1.01)):
        b = min(found.retention * change, 1 if treaty is rl.QuotaShare else np.inf)
        other = model.with_reinsurance(treaty(b), 0.45).with_investment(STOCK, found.amount * more)
        assert other.adjustment_coefficient() <= found.adjustment_coefficient * (1 + 1e-12)


def test_dear_reinsurance_is_not_bought():
    assert best(UNIT, rl.QuotaShare, 5).retention == 1
    assert best(Model([1, 2], loading=0.1), rl.ExcessOfLoss, 5).retention == np.inf
    assert (
        best(Model("lomax(3)", loading=0.2), partial(rl.ExcessOfLoss, limit=5), 1).retention
        == np.inf
    )


def test_a_heavy_tail_with_a_stock_is_ceded_whole():
    """Dyda's (31)."""
    found = best(Model("lomax(2)", 1, 1.2), rl.QuotaShare, 0.5, STOCK)
    assert found.retention == 0
    assert found.amount == pytest.approx(2 * 0.3 / 0.04)
    assert found.adjustment_coefficient == pytest.approx(0.04**2 / (2 * 0.3 * 0.2**2))


def test_a_heavy_tail_without_a_coefficient():
    model = Model("lomax(3, scale=2)", loading=0.3)
    found = best(model, rl.QuotaShare, 0.5)
    least = optimize.minimize_scalar(lambda b: b**3 / (0.5 * b - 0.2), bounds=(0.41, 1)).x
    assert found.retention == pytest.approx(least, rel=1e-4)
    assert found.adjustment_coefficient is None
    assert best(model, Ceded, 0.5).retention == pytest.approx(1 - least, rel=1e-4)
    lognormal = Model("lognorm(1)", loading=0.3)
    found = best(lognormal, rl.QuotaShare, 0.5)
    u = lognormal.required_capital(0.005)
    for b in found.retention * np.array([0.99, 1.01]):
        other = lognormal.with_reinsurance(rl.QuotaShare(b), 0.5)
        assert found.model.asymptotic(u) < other.asymptotic(u)


@pytest.mark.parametrize(
    ("treaty", "others"),
    [(rl.QuotaShare, [0.7, 0.9, 1]), (lambda b: rl.ExcessOfLoss(b, 25), [20, 50, 100, 500])],
)
def test_at_a_given_capital_the_probability_itself_is_least(treaty, others):
    """There the asymptote is still far off, and would choose worse than no treaty."""
    model = Model("lognorm(1.5)", loading=0.1)
    found = best(model, treaty, 0.3, capital=500).model.ruin_probability(500)
    for b in others:
        assert found <= 1.00001 * model.with_reinsurance(treaty(b), 0.3).ruin_probability(500)


def test_a_heavy_tail_with_a_stock_alone_is_judged_at_a_capital():
    model = Model("lomax(3, scale=2)", loading=-0.1)
    found = best(model, stock=STOCK, capital=30)
    for amount in found.amount * np.array([0.97, 1.03]):
        assert found.model.ruin_probability(30) < model.with_investment(
            STOCK, amount
        ).ruin_probability(30)
    with pytest.raises(ValueError, match="capital must be given"):
        best(model, stock=STOCK)


def test_the_discrete_model():
    model = rl.DiscreteModel("expon", 1.2)
    found = best(model, rl.QuotaShare, 0.3)
    others = [
        model.with_reinsurance(rl.QuotaShare(found.retention + d), 0.3) for d in (-0.01, 0.01)
    ]
    assert max(other.adjustment_coefficient() for other in others) < found.adjustment_coefficient


def test_a_constant_strategy_can_be_simulated():
    found = best(UNIT, rl.ExcessOfLoss, 0.7, STOCK)
    assert rl.simulate(UNIT, 3, seed=1, strategy=found) == rl.simulate(found.model, 3, seed=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give a treaty, a stock or both"),
        ({"treaty": rl.QuotaShare}, "go together"),
        ({"treaty": rl.QuotaShare(0.5), "loading": 1}, "kind of treaty"),
        ({"treaty": rl.QuotaShare, "loading": 0.4}, "riskless profit of 0.1"),
        ({"treaty": rl.ExcessOfLoss, "loading": 0.5, "stock": STOCK}, "riskless profit"),
        ({"treaty": Ceded, "loading": 0.4}, "riskless profit"),
        ({"stock": STOCK, "least_ruin": True}, "needs the capital"),
        ({"stock": STOCK, "capital": 1, "least_ruin": "no"}, "True or False"),
        ({"stock": (0.1, 0.2)}, "stock must be"),
        ({"model": Model(stats.expon(), 1, 0.9), "treaty": rl.QuotaShare, "loading": 1}, "certain"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        best(**{"model": UNIT} | arguments)


def test_a_range_of_retentions_far_wider_than_the_claims():
    wide = type("Wide", (Capped,), {"retentions": (0, 1e6)})
    assert best(UNIT, wide, 0.7).retention == pytest.approx(recorded.BEST_RETENTION, rel=1e-5)


def test_from_no_capital_no_amount_is_best():
    assert best(Model("lomax(3)", loading=0.2), stock=STOCK, capital=0).amount == 0


def test_a_strategy_is_not_applied_twice():
    found = best(UNIT, stock=STOCK)
    with pytest.raises(ValueError, match="already part of this model"):
        rl.simulate(found.model, 3, strategy=found)


def test_a_choice_that_is_worse_than_nothing_at_the_capital_draws_a_warning():
    model = Model("lognorm(1.5, scale=1000)", 5e4, loading=0.05)
    controls = (model, rl.QuotaShare, 0.08, rl.Stock(0.05, 0.2))
    with pytest.warns(UserWarning, match=r"worse than doing nothing.* 0\.71.*least_ruin=True"):
        assert best(*controls, capital=5e7).retention == 0
    found = best(*controls, capital=5e7, least_ruin=True)
    assert found.model.ruin_probability(5e7) < model.ruin_probability(5e7) < 2.4e-8
    assert found.criterion == "the least probability of ruin from a capital of 50,000,000"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "model",
    [
        UNIT,
        rl.SeasonalModel("expon", [0.8, 1.2], 1.5, period=1),
        rl.MultiRiskModel([[0.5, 1], [2, 0.1], [0.2, 0.2]], loading=0.5),
    ],
)
def test_from_no_capital_reinsurance_only_harms(model):
    """For ψ(0) = 1 / (1 + θ), and a dearer reinsurer lowers the loading θ that is left."""
    with pytest.warns(UserWarning, match="worse than doing nothing"):
        best(model, rl.QuotaShare, 0.7, capital=0)
    assert np.all(best(model, rl.QuotaShare, 0.7, capital=0, least_ruin=True).retention == 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("capital", [3, 10, 100])
def test_the_least_ruin_for_exponential_claims(capital):
    def log_ruin(b):
        ratio = b / (1.5 - 1.7 * (1 - b))
        return np.log(ratio) - (1 - ratio) * capital / b

    least = optimize.minimize_scalar(log_ruin, bounds=(0.3, 1), options={"xatol": 1e-9})
    found = best(UNIT, rl.QuotaShare, 0.7, capital=capital, least_ruin=True)
    assert found.retention == pytest.approx(least.x, abs=1e-3)
    assert found.model.ruin_probability(capital) == pytest.approx(np.exp(least.fun), rel=1e-4)


@pytest.mark.parametrize(
    ("model", "stock"), [(UNIT, STOCK), (rl.DiscreteModel("expon", 1.5), None)]
)
def test_no_neighbour_has_less_ruin(model, stock):
    found = best(model, rl.QuotaShare, 0.7, stock, capital=5, least_ruin=True)
    least = found.model.ruin_probability(5)
    for change, more in ((0.95, 1), (1.05, 1), (1, 0.95), (1, 1.05)):
        other = model.with_reinsurance(rl.QuotaShare(found.retention * change), 0.7)
        other = other.with_investment(stock, found.amount * more) if stock else other
        assert other.ruin_probability(5) >= least
