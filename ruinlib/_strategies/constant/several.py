"""The best constant retentions for several risks."""

import numpy as np

from ruinlib._claims.retained import reinsure
from ruinlib._numerics.floats import SAFE_EXPONENT
from ruinlib._numerics.roots import rising_root_near
from ruinlib._strategies import decay
from ruinlib._strategies.constant.scalar import argmax
from ruinlib._strategies.problems import Problem
from ruinlib._treaties import kept_by
from ruinlib._types import Array

SWEEPS = 60


def best_retentions(problem: Problem) -> tuple[Array, float]:
    """The retentions, NaN where there is no treaty, and the coefficient with the best amount.

    In turn: lower the cumulant at r through each retention, and move r up to its new root.
    """
    rates, joint, reward = problem.rates, problem.joint, decay.reward(problem.stock)
    spacing = 0.1 if joint.rows is None else 0.005
    while joint.count(spacing, 30 * joint.scale, problem.tilted_decays) > 30_000 and spacing < 2:
        spacing *= 1.2
    low, high, _, weights = joint.boxes(spacing, 30 * joint.scale, problem.tilted_decays)
    # Two Gauss points for each risk, which vary independently within a box. Many boxes share a
    # side, so each risk has its distinct sides, and each box an index into them.
    points, sides = [], []
    for start, end in zip(low, high, strict=True):
        _, first, index = np.unique(start + 1j * end, return_index=True, return_inverse=True)
        start, end = start[first], end[first]
        points.append((start + end) / 2 + np.outer([-1, 1], end - start) / np.sqrt(12))
        sides.append(index)
    masses = [np.bincount(index, weights) for index in sides]
    kept, cost, retentions = list(points), np.zeros(len(low)), np.full(len(low), np.nan)

    def choose(j: int, t: float) -> bool:
        """Put a retention in force, and say whether it leaves a light tail."""
        family, law = problem.families[j], joint.margins[j]
        if family is None:
            return law.tail_type.kind == "light"
        retentions[j] = family.retention(t, law.scale or 1.0)
        kept[j] = kept_by(rule := family.make(retentions[j]), points[j])
        cost[j] = (1 + problem.loadings[j]) * masses[j] @ (points[j] - kept[j]).mean(axis=0)
        return law.tail_type.kind == "light" or reinsure(law, rule, 0)[0].tail_type.kind == "light"

    def rise(j: int, r: float) -> Array:
        """E exp(rh) − 1 on each side of a risk."""
        return np.expm1(np.minimum(r * kept[j], SAFE_EXPONENT)).mean(axis=0)

    def exponents(r: float, without: int | None = None) -> Array:
        """log E exp(rH) in each box."""
        logs = (np.log1p(rise(j, r))[sides[j]] for j in range(len(low)) if j != without)
        return np.minimum(sum(logs), SAFE_EXPONENT)

    def slope(r: float) -> float:
        jumps = rates.intensity * weights @ np.expm1(exponents(r))
        premium = rates.premium - rates.intensity * cost.sum()
        return (jumps - reward) / r + rates.diffusion**2 * r / 2 - premium

    def improve(j: int, r: float) -> None:
        """Lower the part of the slope that depends on one retention."""
        tilted = np.bincount(sides[j], weights * np.exp(exponents(r, without=j)))
        with np.errstate(over="ignore"):
            best = argmax(
                lambda t: -tilted @ rise(j, r) / r - cost[j] if choose(j, t) else -np.inf, 1e-7
            )
        choose(j, best)

    r, free = 1e-3 / joint.scale, np.flatnonzero(problem.kinds).tolist()
    if not all(any(choose(j, t) for t in (0.5, 0.0, 1.0)) for j in range(len(low))):
        raise ValueError(
            f"there is no adjustment coefficient: these treaties leave a heavy tail in {joint!r}; "
            "optimal_strategy needs none"
        )
    for _ in range(SWEEPS):
        before = r
        for j in free:
            improve(j, r)
        if slope(r) >= 0 and r <= 1e-3 / joint.scale:
            r /= 100
            if r > 1e-9 / joint.scale:
                continue
            raise ValueError("there is no adjustment coefficient: no choice makes a profit")
        r = rising_root_near(slope, r)
        if abs(r - before) <= 1e-9 * r:
            break
    for j, family in enumerate(problem.families):
        if family is not None:
            retentions[j] = family.canonical(retentions[j], joint.margins[j].support()[1])
    return retentions, r
