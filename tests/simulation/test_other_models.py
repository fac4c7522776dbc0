"""A strategy is simulated only on the model that it was found for, or an equal one."""

import pickle
from functools import partial

import numpy as np
import pytest
from scipy import stats
from statsmodels.distributions.copula.api import FrankCopula, GaussianCopula

import ruinlib as rl

LOSSES = np.random.default_rng(1).lognormal(size=30)
EVENTS = np.column_stack([LOSSES, LOSSES[::-1]])
One = partial(rl.CramerLundberg, premium=2)
Several = partial(rl.MultiRiskModel, premium=4)


def joined(copula):
    return Several(["expon", "gamma(2)"], copula=copula)


def chain(stay):
    return rl.MarkovChain([0.01, 0.02], [[stay, 1 - stay], [0.5, 0.5]])


# A model, the same one built in another way, and one that differs
CONTINUOUS = {
    "losses": (One(LOSSES), One(LOSSES[::-1]), One(10 * LOSSES)),
    "one loss": (One(LOSSES), One(list(LOSSES)), One(np.append(LOSSES[1:], LOSSES[0] + 1e-4))),
    "equal means": (One("uniform(0, 3)"), One(stats.uniform(0, 3)), One("beta(2, 2, scale=3)")),
    "premium": (One("expon"), rl.CramerLundberg(stats.expon(), loading=1), One("expon", premium=3)),
    "pairing": (Several(EVENTS), Several(EVENTS[::-1]), Several(np.sort(EVENTS, axis=0))),
    "dependence": tuple(joined(GaussianCopula(rho)) for rho in (0.5, 0.5, 0.6)),
    "no draws": tuple(joined(FrankCopula(theta)) for theta in (-2, -2, -3)),
    "no copula": (joined(None), joined(None), joined(GaussianCopula(0.5))),
    "kind": (One(LOSSES), One(LOSSES), rl.DiscreteModel(LOSSES, 2)),
}
OTHERS = {
    "months": tuple(rl.SeasonalModel("expon", x, 3) for x in ([1, 3], (1.0, 3.0), [3, 1])),
    "later law": tuple(rl.SeasonalModel(["expon", x], 1, 2) for x in ([1, 2], [2, 1], [1, 3])),
    "chain": tuple(rl.DiscreteModel("expon", 1.5, chain(stay)) for stay in (0.4, 0.4, 0.5)),
}
CASES = [(rl.optimal_strategy, name) for name in CONTINUOUS]
CASES += [(rl.best_constant_strategy, name) for name in CONTINUOUS | OTHERS]


@pytest.mark.parametrize(("find", "name"), CASES)
def test_only_an_equal_model_is_accepted(find, name):
    model, equal, other = (CONTINUOUS | OTHERS)[name]
    plan = find(model, rl.QuotaShare, 1.5)
    for run in (rl.simulate, rl.sample_ruins, rl.sample_paths):
        with pytest.raises(ValueError, match=r"strategy is for .* differs in its"):
            run(other, 1, 2, strategy=plan)
    for accepted in (equal, pickle.loads(pickle.dumps(model))):
        assert np.all(rl.simulate(accepted, 1, 0, strategy=plan) == 0)


@pytest.mark.parametrize("find", [rl.optimal_strategy, rl.best_constant_strategy])
def test_an_unpickled_strategy_gives_the_same_paths(find):
    plan = find(One("expon"), rl.ExcessOfLoss, 1.5)
    run = partial(rl.simulate, One("expon"), 1, 5, paths=1000, seed=1)
    assert run(strategy=pickle.loads(pickle.dumps(plan))) == run(strategy=plan) > 0


def test_a_strategy_that_changes_nothing_is_accepted():
    model = One("expon")
    plan = rl.best_constant_strategy(model, stock=rl.Stock(0, 0.2))
    assert rl.simulate(model, 1, seed=1, strategy=plan) == rl.simulate(model, 1, seed=1)
