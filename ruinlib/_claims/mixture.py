"""A claim drawn from one of several laws."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ruinlib import _checks as checks
from ruinlib._claims import tails
from ruinlib._claims.law import Law, Phases
from ruinlib._claims.scipy_laws import MAX_PHASES
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

MAX_NAMED = 12  # components that are written out in a mixture's name


class MixtureLaw(Law):
    """What is an average over the components is asked of them, as they may need no whole table."""

    def __init__(self, components: list[Law], weights: Array) -> None:
        self.components = components
        self.weights = weights
        self._laws = [law for law, w in zip(self.components, self.weights, strict=True) if w > 0]
        self._shares = self.weights[self.weights > 0]
        self._parts = list(zip(self._laws, self._shares, strict=True))

    def __repr__(self) -> str:
        if len(self.components) > MAX_NAMED:
            return f"<a mixture of {len(self.components)} laws such as {self.components[0]!r}>"
        return f"Mixture({self.components}, weights={checks.show(self.weights)})"

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support() for law in self._laws), strict=True)
        return min(lows), max(highs)

    @cached_property
    def tail_type(self) -> tails.Tail:
        return tails.heaviest([law.tail_type for law in self._laws])

    def tabulate(self) -> Measure:
        return Measure.sum([law.measure.times(share) for law, share in self._parts])

    def sf(self, x: ArrayLike) -> Any:
        return np.minimum(sum(share * law.sf(x) for law, share in self._parts), 1.0)

    def cdf(self, x: ArrayLike) -> Any:
        # Divided by the sum of the shares as it rounds, so that the last value is exactly 1.
        return sum(share * law.cdf(x) for law, share in self._parts) / sum(self._shares)

    def mean(self) -> float:
        return float(sum(share * law.mean() for law, share in self._parts))

    def mgf(self, r: float) -> float:
        return float(sum(share * law.mgf(r) for law, share in self._parts))

    def log_mgf(self, r: float) -> float:
        terms = np.array([law.log_mgf(r) for law in self._laws])
        if np.abs(terms).max() < 1:  # near r = 0, the logarithm of the sum would lose its digits
            return math.log1p(self._shares @ np.expm1(terms))
        return float(np.logaddexp.reduce(terms + np.log(self._shares)))

    def var(self) -> float:
        within = np.array([law.var() for law in self._laws])
        if np.isinf(within).any():
            return np.inf
        means = np.array([law.mean() for law in self._laws])
        between = (means - self._shares @ means) ** 2
        return float(self._shares @ (within + between))

    def far_quadrature(self) -> tuple[Array, Array]:
        return (
            np.concatenate([law.far[0] for law in self._laws]),
            np.concatenate([law.far[1] + np.log(share) for law, share in self._parts]),
        )

    @cached_property
    def fingerprint(self) -> float:
        return float(sum(share * law.fingerprint for law, share in self._parts))

    def corners(self) -> Array:
        return np.concatenate([law.corners() for law in self._laws])

    def table_errors(self) -> tuple[Array, Array]:
        levels, errors = zip(*(law.table_errors() for law in self._laws), strict=True)
        return np.concatenate(levels), np.concatenate(errors)

    def phases(self) -> Phases | None:
        forms = [form for law in self._laws if (form := law.phases()) is not None]
        if len(forms) < len(self._laws) or sum(len(form[0]) for form in forms) > MAX_PHASES:
            return None
        initial = [share * form[0] for form, share in zip(forms, self._shares, strict=True)]
        return np.concatenate(initial), linalg.block_diag(*(form[1] for form in forms))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self._laws), size=count, p=self._shares)
        claims = np.empty(count)
        for k, law in enumerate(self._laws):
            claims[chosen == k] = law.draw(int((chosen == k).sum()), rng)
        return claims
