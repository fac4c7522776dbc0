from functools import partial

import numpy as np
import pytest
import recorded
from oracles import controlled_on_atoms
from scipy import stats

import ruinlib as rl
from ruinlib._strategies.dynamic import accuracy

Model = rl.CramerLundberg
optimal = rl.optimal_strategy
Share = rl.QuotaShare
Layer = rl.ExcessOfLoss
UNIT = Model("expon", 1, 1.5)
STOCK = rl.Stock(0.04, 0.1)
FIVE = np.array([0.5, 1.2, 0.3, 7.5, 2.2])


class Capped(rl.Treaty):
    def retained(self, claim):
        return np.minimum(claim, self.retention)


class Ceded(rl.Treaty):
    retentions = (0, 1)

    def retained(self, claim):
        return (1 - self.retention) * claim


@pytest.mark.parametrize(
    ("premium", "controls", "exact"),
    [
        (1.5, (Share, 0.7), recorded.DYNAMIC_SHARE),
        (1.5, (Ceded, 0.7), recorded.DYNAMIC_SHARE),
        (1.5, (Layer, 0.7), recorded.DYNAMIC_LAYER),
        (1.5, (Capped, 0.7), recorded.DYNAMIC_LAYER),
        (1.1, (None, None, STOCK), recorded.DYNAMIC_STOCK),
        (1.0, (Share, 0.2, STOCK), recorded.DYNAMIC_BOTH),
    ],
)
def test_exponential_claims(premium, controls, exact):
    """The values are good to 1e-5."""
    found = optimal(Model("expon", 1, premium), *controls).ruin_probability([0, 1, 5])
    assert np.all(np.abs(found - exact) <= found.error + 1e-5 * found)
    assert found.value == pytest.approx(exact, rel=1e-4)


def test_retentions_jump_and_follow_the_capital():
    b = optimal(UNIT, Layer, 0.7).retention([0.36, 0.4, 0.6, 0.76, 20])
    assert b[:4] == pytest.approx([np.inf, 0.4, 0.6, 0.76], rel=1e-9)
    assert b[4] == pytest.approx(recorded.BEST_RETENTION, rel=1e-3)
    assert optimal(UNIT, Capped, 0.7).retention([0.2, 0.6]) == pytest.approx(
        [np.inf, 0.6], rel=1e-3
    )
    assert optimal(UNIT, Share, 0.7).retention([1.7, 20]) == pytest.approx([1, 0.504847], rel=1e-3)
    assert optimal(UNIT, Ceded, 0.7).retention([1.7, 20]) == pytest.approx([0, 0.495153], abs=1e-3)


@pytest.mark.parametrize(
    ("treaty", "kept", "choices"),
    [
        (Share, np.multiply, lambda u: np.append(np.linspace(0, 1, 101), np.minimum(u / FIVE, 1))),
        (Layer, np.minimum, lambda u: np.append(np.linspace(0, 7.5, 101), u)),
    ],
)
def test_a_few_atoms_against_a_search_of_every_choice(treaty, kept, choices):
    coarse, fine = (
        controlled_on_atoms(FIVE, 3.042, 0.5, kept, choices, h, 120) for h in (0.02, 0.01)
    )
    found = optimal(Model(FIVE, 1, 3.042), treaty, 0.5).ruin_probability(0)
    assert found == pytest.approx(2 * fine - coarse, rel=3e-4)


@pytest.mark.parametrize("claims", ["lomax(1.2)", "lomax(3)", "weibull_min(0.4)", "gamma(3)", FIVE])
@pytest.mark.parametrize("diffusion", [0, 0.5])
def test_with_reinsurance_too_dear_to_buy_it_is_the_classical_model(claims, diffusion):
    """For a heavy tail, this tests the normalisation by g(∞)."""
    model = Model(claims, diffusion=diffusion, loading=0.3)
    u = np.array([0.1, 3, 100]) * model.claims.mean()
    found = optimal(model, Share, 1e4, rtol=1e-3).ruin_probability(u)
    exact = model.ruin_probability(u)
    assert np.all(np.abs(found - exact) <= found.error + exact.error)


@pytest.mark.parametrize("seed", range(6))
def test_dynamic_beats_constant_and_more_controls_beat_fewer(seed):
    rng = np.random.default_rng(seed)
    claims = [
        stats.gamma(rng.uniform(0.3, 4)),
        stats.lomax(rng.uniform(2, 4)),
        rng.lognormal(size=30),
    ]
    model = Model(claims[seed % 3], rng.uniform(0.5, 5), loading=rng.uniform(0.1, 0.6))
    eta = rng.uniform(0.65, 1)
    u = model.claims.mean() * np.array([0, 0.7, 3, 15])

    def ruin(*controls):
        return optimal(model, *controls, rtol=1e-3).ruin_probability(u).value

    alone = ruin(None, None, STOCK)
    wide = ruin(Layer, eta)
    assert np.all(alone <= 1.001 * model.ruin_probability(u))
    for treaty in (Share, Layer, partial(Layer, limit=2)):
        dynamic = ruin(treaty, eta)
        constant = rl.best_constant_strategy(model, treaty, eta).model.ruin_probability(u)
        assert np.all(dynamic <= 1.001 * np.minimum(constant, model.ruin_probability(u)))
        assert np.all(ruin(treaty, eta, STOCK) <= 1.001 * np.minimum(dynamic, alone))
        assert np.all(wide <= 1.001 * dynamic)
        assert np.all(np.diff(dynamic) < 0)


@pytest.mark.parametrize(
    ("model", "controls"),
    [
        (UNIT, (Share, 0.7)),
        (UNIT, (Layer, 0.7)),
        (UNIT, (Capped, 0.7)),
        (UNIT, (None, None, STOCK)),
        (UNIT, (Layer, 0.7, STOCK)),
        (Model(FIVE, loading=0.4), (Share, 0.6)),
        (Model("lomax(5, scale=4)", loading=0.5), (partial(Layer, limit=3), 0.7)),
        (Model("lomax(2)", loading=0.1), (Share, 0.3, STOCK)),
        (Model("gamma(0.5)", 1, 0.7, diffusion=0.3), (Layer, 0.6)),
        (Model("expon", 1, -0.2), (None, None, STOCK)),
        (Model("expon", 1, 0), (None, None, STOCK)),
    ],
)
def test_simulating_the_plan(model, controls):
    plan = optimal(model, *controls)
    run = rl.simulate(model, [0.5, 3], paths=20_000, seed=1, strategy=plan)
    assert np.all(np.abs(run - plan.ruin_probability([0.5, 3])) < 4 * run.error)
    assert ("time steps" in run.method) == (len(controls) == 3 or model.diffusion > 0)


def test_units_do_not_matter():
    other = Model("expon(scale=1e8)", 365, 365 * 1.5e8)
    first = optimal(UNIT, Layer, 0.7, STOCK)
    second = optimal(other, Layer, 0.7, rl.Stock(0.04 * 365, 0.1 * 365**0.5))
    assert second.ruin_probability(3e8) == pytest.approx(first.ruin_probability(3).value, rel=1e-4)
    assert second.retention(3e8) == pytest.approx(1e8 * first.retention(3), rel=1e-2)
    assert second.amount(3e8) == pytest.approx(1e8 * first.amount(3), rel=1e-3)


def test_the_amount_starts_as_a_square_root_and_ends_at_the_best_constant():
    plan = optimal(UNIT, stock=STOCK)
    assert plan.amount([0, 1e-6]) == pytest.approx([0, 2 * np.sqrt(1.5e-6) / 0.1], rel=0.05)
    assert plan.amount(40) == pytest.approx(
        rl.best_constant_strategy(UNIT, stock=STOCK).amount, 1e-3
    )
    assert optimal(UNIT, stock=rl.Stock(-0.04, 0.1)).amount(3) == -plan.amount(3)


def test_tiny_probabilities_and_the_capital_for_them():
    plan = optimal(UNIT, Share, 0.7)
    r = rl.best_constant_strategy(UNIT, Share, 0.7).adjustment_coefficient
    needed = plan.required_capital([1e-10, 1e-20])
    assert np.diff(needed) == pytest.approx(np.log(1e10) / r, rel=1e-5)
    assert plan.ruin_probability(1e6) == 0


@pytest.mark.parametrize("treaty", [Share, Ceded])
def test_a_small_share_makes_the_far_tail_matter(treaty):
    """Ruin is here as rare as a claim of hundreds of capitals, which the share cuts to fit."""
    plan = optimal(Model("lomax(10, scale=9)", loading=0.5), treaty, 0.7, STOCK)
    rough, fine = (plan.ruin_probability(160, rtol) for rtol in (1e-2, 1e-3))
    assert abs(rough - fine) <= rough.error + fine.error
    assert fine == pytest.approx(recorded.DYNAMIC_FAR, rel=3e-3, abs=0)


def test_steps_that_are_longer_than_the_claims():
    """A large portfolio. A treaty that is too dear leaves the classical model."""
    model = Model("lognorm(1.5, scale=1000)", 5e4, loading=0.05)
    plan = optimal(model, Share, 0.08, rl.Stock(0.05, 0.2))
    rough, fine = (plan.ruin_probability(5e7, rtol) for rtol in (1e-3, 1e-4))
    assert abs(rough - fine) <= rough.error + fine.error
    idle = optimal(model, Share, 1e4).ruin_probability(5e7)
    exact = model.ruin_probability(5e7)
    assert abs(idle - exact) <= idle.error + exact.error


@pytest.mark.parametrize(
    ("claims", "loadings", "stock", "capital"),
    [
        ("zipf(6.6)", (0.2, 0.3), STOCK, 10),
        ("nbinom(2, 0.02)", (0.2, 0.21), None, 500),
        ("geom(0.02)", (0.5, 0.52), STOCK, 50),
    ],
)
def test_merging_a_tail_of_atoms(claims, loadings, stock, capital, monkeypatch):
    """The error covers the distance to a solution that keeps them apart."""
    model = Model(claims, loading=loadings[0])
    u = [0, capital]
    merged = optimal(model, Share, loadings[1], stock).ruin_probability(u)
    monkeypatch.setattr(accuracy, "FEW_ATOMS", 3000)
    apart = optimal(model, Share, loadings[1], stock).ruin_probability(u)
    assert np.all(np.abs(merged - apart) <= merged.error)


@pytest.mark.parametrize(("claims", "capital"), [("nbinom(2, 0.001)", 2e4), ("zipf(4.5)", 100)])
def test_a_tail_of_atoms_without_a_treaty_worth_buying(claims, capital):
    model = Model(claims, loading=0.2)
    idle = optimal(model, Share, 1e4, rtol=1e-3).ruin_probability(capital)
    exact = model.ruin_probability(capital)
    assert abs(idle - exact) <= idle.error + exact.error


def test_a_treaty_that_is_first_bought_far_beyond_the_capital():
    """A question about a larger capital takes the march past that point in any case."""
    plan = optimal(Model("lognorm(1.08)", loading=0.5), Share, 1.15)
    for rtol in (1e-2, 1e-3, 1e-4):
        near = plan.ruin_probability(2, rtol)
        far = plan.ruin_probability([2, 500], 1e-5)[0]
        assert abs(near - far) <= near.error + far.error


def test_without_a_profit():
    plan = optimal(Model("expon", 1, 0.9), Share, 0.7)
    assert plan.ruin_probability(5) == rl.simulate(plan.model, 5, strategy=plan) == 1
    with pytest.raises(ValueError, match="ruin is certain"):
        plan.retention(5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: optimal(UNIT, Share, 0.4), "riskless profit"),
        (lambda: optimal(rl.DiscreteModel("expon", 2), Share, 2), "model must be"),
        (lambda: optimal(UNIT, Share, 0.7).ruin_probability(-1), "capital"),
        (lambda: optimal(UNIT, stock=STOCK).retention(1), "no treaty"),
        (lambda: optimal(Model("lomax(0.9)", 1, 5), Layer, 1), "infinite mean"),
        (
            lambda: rl.simulate(UNIT, 1, 5, 1, strategy=optimal(UNIT, Share, 1)),
            "step must be left out",
        ),
        (lambda: rl.simulate(Model("expon", 1, 2), 1, strategy=optimal(UNIT, Share, 1)), "is for"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_treaty_that_jumps_is_not_blended():
    class Franchise(rl.Treaty):
        def retained(self, claim):
            return claim * (claim <= self.retention)

    def choices(_):
        return np.array([1.5, 3, 7])

    def kept(x, b):
        return x * (x <= b)

    coarse, fine = (
        controlled_on_atoms([1, 2, 6], 4.5, 0.7, kept, choices, h, 100) for h in (0.02, 0.01)
    )
    plan = optimal(Model([1, 2, 6], loading=0.5), Franchise, 0.7, rtol=1e-3)
    assert plan.ruin_probability(0) == pytest.approx(2 * fine - coarse, rel=2e-3)
    run = rl.simulate(plan.model, 8, paths=20_000, seed=1, strategy=plan)
    assert abs(run - plan.ruin_probability(8)) < 4 * run.error


def test_a_jump_after_a_very_short_step_leaves_the_retention_finite():
    model = rl.CramerLundberg([0.5, 1.2, 0.3, 7.5, 2.2], loading=0.5)
    plan = rl.optimal_strategy(model, lambda b: rl.ExcessOfLoss(b, limit=3), 0.7, rtol=1e-3)
    assert plan.retention(0.9) == pytest.approx(0.9)  # a capped claim just fails to ruin
