"""Each model, with each kind of law and of horizon: `.error` must cover the true error.

The independent values round the claims to finer and finer lattices, solve exactly on each, and
extrapolate. Capitals, retentions and each season's premium are multiples of 1/4, so that the
lattices' errors are even powers of their span. The models are asked in other units.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from oracles import lattice_ruin_by, lattice_ruin_ever
from scipy import integrate, stats

import ruinlib as rl

KINDS = ["smooth", "heavy", "atoms", "excess of loss", "limited layer", "reinsured atoms"]
SEEDS = range(2)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass
class Case:
    law: rl.ClaimLaw  # in the unit below
    sf: object  # the same law's tail, without ruinlib and without the unit
    density: object
    atoms: dict
    unit: float
    rng: np.random.Generator

    def quarters(self, low, high, size=None):
        return np.maximum(np.round(4 * self.rng.uniform(low, high, size)), 1) / 4

    @property
    def mean(self):
        return sum(self.layers(0.25, 200)) / 4 + integrate.quad(self.sf, 50, np.inf)[0]

    def layers(self, span, cells):
        return self.sf(span * (np.arange(cells)[:, None] + (NODES + 1) / 2)) @ WEIGHTS / 2

    def extrapolated(self, solve, top):
        """`solve` takes the rounded law and the span. The value comes with its own error."""
        rows = []
        for span in 0.25 / 2 ** np.arange(4):
            tail = self.layers(span, int(top / span) + 2)
            rows.append(solve(-np.diff(tail, prepend=1.0, append=0.0), span))
        for power in (4, 16, 64):
            before = rows[-1]
            rows = np.array(rows[1:]) + np.diff(rows) / (power - 1)
        return rows[0], 3 * abs(rows[0] - before) + 1e-10 * rows[0]


def draw(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    unit = 10 ** rng.uniform(-3, 7)
    retention = rng.integers(3, 7) / 4
    if "atoms" in kind:
        losses = rng.integers(1, 12, rng.integers(2, 9)) / 4
        law = rl.claim_law(unit * losses)
        if kind == "reinsured atoms":
            law = net(law, rl.ExcessOfLoss(unit * retention))
            losses = np.minimum(losses, retention)
        atoms = {x: np.mean(losses == x) for x in losses}
        return Case(
            law, lambda x: np.mean(np.subtract.outer(x, losses) < 0, -1), None, atoms, unit, rng
        )
    family, shape = (
        (stats.gamma, rng.integers(2, 4))
        if kind == "smooth"
        else (stats.lomax, rng.uniform(2.2, 4))
    )
    scale = 1 / family.mean(shape)
    gross = family(shape, scale=scale)
    law = rl.claim_law(family(shape, scale=scale * unit))
    if kind in ("smooth", "heavy"):
        return Case(law, gross.sf, gross.pdf, {}, unit, rng)
    limit = 2.0 if kind == "limited layer" else np.inf

    def uncovered(x):
        return np.where(x < retention, x, x + limit)

    law = net(law, rl.ExcessOfLoss(unit * retention, unit * limit))
    atoms = {retention: gross.sf(retention) - gross.sf(retention + limit)}
    return Case(
        law, lambda x: gross.sf(uncovered(x)), lambda x: gross.pdf(uncovered(x)), atoms, unit, rng
    )


def net(law, treaty):
    return rl.CramerLundberg(law, loading=0.1).with_reinsurance(treaty, 0.1).claims


def covered(estimate, value, doubt, rtol):
    assert doubt < rtol * value / 2, "the independent value is too rough to decide"
    assert abs(estimate.value - value) <= estimate.error + doubt, (estimate, value)
    assert estimate.error <= rtol * value


def by_horizon(case, intensity, premium, period, capital, horizon, start=0):
    def solve(pmf, span):
        return lattice_ruin_by(
            pmf, intensity, premium / span, period, capital / span, horizon, start
        )

    return case.extrapolated(solve, capital + np.max(premium) * horizon)


def for_ever(case, premium, capital):
    def solve(pmf, span):
        return lattice_ruin_ever(pmf, mean / span, premium / span, round(capital / span))

    mean = case.mean
    return case.extrapolated(solve, capital)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("horizon", [1, 6, None])
@pytest.mark.parametrize("kind", KINDS)
def test_the_classical_model(kind, horizon, seed):
    case = draw(kind, seed)
    premium = case.quarters(1.4 * case.mean, 2 * case.mean)
    capital = case.quarters(0, 4)
    model = rl.CramerLundberg(case.law, 1, premium * case.unit)
    found = model.ruin_probability(capital * case.unit, horizon)
    if horizon is None:
        covered(found, *for_ever(case, premium, capital), 1e-6)
    else:
        covered(found, *by_horizon(case, 1, premium, 1, capital, horizon), 1e-5)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("horizon", [2, 7])
@pytest.mark.parametrize("kind", KINDS)
def test_seasons_within_a_horizon(kind, horizon, seed):
    case = draw(kind, seed)
    intensity = case.rng.uniform(0.1, 2, 4)
    premium = case.quarters(0.5, 2, 4)
    capital = case.quarters(0, 4)
    start = case.rng.integers(4)
    model = rl.SeasonalModel(case.law, intensity, premium * case.unit, period=4)
    found = model.ruin_probability(capital * case.unit, horizon, start=start)
    covered(found, *by_horizon(case, intensity, premium, 4, capital, horizon, start), 1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_seasons_for_ever_on_a_changed_clock(kind):
    case = draw(kind, 0)
    clock = case.rng.uniform(0.3, 3, 4)
    premium = 2 * case.mean
    capital = case.quarters(0, 4)
    model = rl.SeasonalModel(case.law, clock, clock * premium * case.unit, period=4)
    covered(model.ruin_probability(capital * case.unit), *for_ever(case, premium, capital), 1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("periods", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_discrete_time(kind, periods, seed):
    case = draw(kind, seed)
    premium, capital, rate = case.rng.uniform([0.1, 0, -0.05], [0.3, 0.3, 0.1])
    first = capital * (1 + rate) + premium

    def second(claim):
        return case.sf((first - claim) * (1 + rate) + premium)

    value = case.sf(first)
    if periods == 2:
        value += sum(mass * second(x) for x, mass in case.atoms.items() if x <= first)
        if case.density:
            jumps = [first - (x - premium) / (1 + rate) for x in case.atoms]
            value += integrate.quad(
                lambda x: case.density(x) * second(x), 0, first, points=[*jumps, *case.atoms, 0]
            )[0]
    model = rl.DiscreteModel(case.law, premium * case.unit, rate)
    covered(model.ruin_probability(capital * case.unit, periods), value, 1e-11 * value, 1e-6)


@pytest.mark.parametrize(
    ("losses", "intensity", "loading", "capital"),
    [(1000, 0.21, 0.3, 1133), (1000, 0.31, 0.59, 3863.06), (100, 2, 0.1, 140), (150, 9, 0.4, 33.3)],
)
def test_many_evenly_spaced_atoms(losses, intensity, loading, capital):
    model = rl.CramerLundberg(np.arange(1, losses + 1), intensity, loading=loading)
    pmf = np.append(0, np.full(losses, 1 / losses))
    value = lattice_ruin_by(pmf, intensity, model.premium, 1, capital, 1)
    covered(model.ruin_probability(capital, 1), value, 1e-14, 1e-5)


def test_no_error_exceeds_what_a_probability_can_be_off_by():
    with pytest.warns(rl.AccuracyWarning):
        found = rl.SeasonalModel([1], [3, 0.1], [0, 4], diffusion=1e-6).ruin_probability(
            [0, 1, 2], 1
        )
    assert (found.error <= np.maximum(found.value, 1 - found.value)).all()
