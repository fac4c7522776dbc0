"""The best constant retentions for several risks."""

import numpy as np

from ruinlib._claims.retained import reinsure
from ruinlib._numerics.floats import SAFE_EXPONENT
from ruinlib._numerics.measures.boxes import Boxes
from ruinlib._numerics.roots import rising_root_near
from ruinlib._strategies import decay
from ruinlib._strategies.constant.choice import LARGEST_COEFFICIENT, Choice, under
from ruinlib._strategies.constant.scalar import argmax
from ruinlib._strategies.problems import Problem
from ruinlib._treaties import kept_by
from ruinlib._types import Array

MAX_SWEEPS = 60  # over the risks; a handful is the rule
RTOL = 1e-9  # the change in the coefficient that ends them
XTOL = 1e-7  # of a retention on [0, 1]; the minimum is flat, so a finer one is lost in rounding

# Coefficients, in one over a typical claim. The sweeps must start below the best one.
FIRST_RATE = 1e-3
LEAST_RATE = 1e-9  # if even that is too high, no choice makes a profit
RATE_DIVISOR = 100

# The boxes of the claims are widened until they are few enough to be summed at each trial.
SPACING = 0.1
SPACING_OF_EVENTS = 0.005  # observed events do not multiply, so they can be finer
MAX_SPACING = 2
WIDENING = 1.2
MAX_BOXES = 30_000
REACH = 30  # typical claims, up to which a heavy tail counts in full


def best_choice(problem: Problem) -> Choice:
    """That with the largest adjustment coefficient."""
    b, r = _best_retentions(problem)
    amount = decay.best_amount(problem.stock, r)
    treaties = [
        None if family is None else family.make(retention)
        for family, retention in zip(problem.families, b, strict=True)
    ]
    chosen = under(problem.model, treaties, problem.loadings, problem.stock, amount)
    if problem.joint.copula is None:  # then it needs no grid
        r = chosen.adjustment_coefficient()
    return Choice(b if problem.kinds.any() else None, amount, r, LARGEST_COEFFICIENT, chosen)


def _best_retentions(problem: Problem) -> tuple[Array, float]:
    """The retentions, NaN where there is no treaty, and the coefficient with the best amount.

    In turn: lower the cumulant at r through each retention, and move r up to its new root.
    """
    joint = problem.joint
    cumulant = _Cumulant(problem)

    # Start from retentions that leave every tail light.
    for j in range(len(joint.margins)):
        for t in (0.5, 0.0, 1.0):
            cumulant.set_retention(j, t)
            if cumulant.is_light[j]:
                break
        else:
            raise ValueError(
                "there is no adjustment coefficient: these treaties leave a heavy tail in "
                f"{joint!r}; optimal_strategy needs none"
            )

    r = FIRST_RATE / joint.scale
    for _ in range(MAX_SWEEPS):
        before = r
        for j in np.flatnonzero(problem.kinds).tolist():
            cumulant.lower_by_retention(j, r)
        if cumulant.slope(r) >= 0 and r <= FIRST_RATE / joint.scale:
            r /= RATE_DIVISOR
            if r <= LEAST_RATE / joint.scale:
                raise ValueError("there is no adjustment coefficient: no choice makes a profit")
            continue
        r = rising_root_near(cumulant.slope, r)
        if abs(r - before) <= RTOL * r:
            break

    retentions = cumulant.retentions
    for j, family in enumerate(problem.families):
        if family is not None:
            retentions[j] = family.canonical(retentions[j], joint.margins[j].support()[1])
    return retentions, r


def _boxes(problem: Problem) -> Boxes:
    joint = problem.joint
    reach = REACH * joint.scale
    spacing = SPACING if joint.rows is None else SPACING_OF_EVENTS
    while joint.count(spacing, reach, problem.tilted_decays) > MAX_BOXES and spacing < MAX_SPACING:
        spacing *= WIDENING
    return joint.boxes(spacing, reach, problem.tilted_decays)


class _Cumulant:
    """The cumulant κ(r) of the loss under the retentions in force, with the best amount.

    Within a box the risks vary independently, each over two Gauss points. Many boxes share a side,
    so each risk has its distinct sides, and each box an index into them.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        boxes = _boxes(problem)
        self.weights = boxes.weights
        self.points: list[Array] = []  # by risk: the Gauss points of each side
        self.sides = []  # by risk: the side of each box
        for low, high in zip(boxes.low, boxes.high, strict=True):
            _, first, index = np.unique(low + 1j * high, return_index=True, return_inverse=True)
            offsets = np.outer([-1, 1], high[first] - low[first]) / np.sqrt(12)
            self.points.append((low[first] + high[first]) / 2 + offsets)
            self.sides.append(index)
        self.masses = [np.bincount(index, self.weights) for index in self.sides]

        # What is in force for each risk, which at first is no treaty.
        self.retentions = np.full(len(self.sides), np.nan)
        self.kept = list(self.points)
        self.premiums = np.zeros(len(self.sides))  # the reinsurer's, for one event
        self.is_light = [law.tail_type.kind == "light" for law in problem.joint.margins]

    def set_retention(self, j: int, t: float) -> None:
        """To the point t of [0, 1], if the risk has a treaty."""
        family = self.problem.families[j]
        law = self.problem.joint.margins[j]
        if family is None:
            return
        self.retentions[j] = family.retention(t, law.scale or 1.0)
        treaty = family.make(self.retentions[j])
        self.kept[j] = kept_by(treaty, self.points[j])
        ceded = (self.points[j] - self.kept[j]).mean(axis=0)
        self.premiums[j] = (1 + self.problem.loadings[j]) * self.masses[j] @ ceded
        if law.tail_type.kind != "light":
            self.is_light[j] = reinsure(law, treaty, 0)[0].tail_type.kind == "light"

    def slope(self, r: float) -> float:
        """κ(r) / r."""
        rates = self.problem.rates
        jumps = rates.intensity * self.weights @ np.expm1(self._log_mgf(r))
        premium = rates.premium - rates.intensity * self.premiums.sum()
        reward = decay.reward(self.problem.stock)
        return (jumps - reward) / r + rates.diffusion**2 * r / 2 - premium

    def lower_by_retention(self, j: int, r: float) -> None:
        """Put in force the retention of one risk that makes κ(r) least."""
        tilted = np.bincount(self.sides[j], self.weights * np.exp(self._log_mgf(r, without=j)))

        def score(t: float) -> float:
            self.set_retention(j, t)
            if not self.is_light[j]:
                return -np.inf
            return -tilted @ self._mgf_rise(j, r) / r - self.premiums[j]

        with np.errstate(over="ignore"):
            best = argmax(score, XTOL)
        self.set_retention(j, best)

    def _mgf_rise(self, j: int, r: float) -> Array:
        """E exp(rh) − 1 on each side of a risk."""
        return np.expm1(np.minimum(r * self.kept[j], SAFE_EXPONENT)).mean(axis=0)

    def _log_mgf(self, r: float, without: int | None = None) -> Array:
        """log E exp(rH) in each box."""
        risks = (j for j in range(len(self.sides)) if j != without)
        logs = (np.log1p(self._mgf_rise(j, r))[self.sides[j]] for j in risks)
        return np.minimum(sum(logs), SAFE_EXPONENT)
