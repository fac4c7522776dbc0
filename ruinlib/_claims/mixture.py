"""A claim drawn from one of several laws."""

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


class MixtureLaw(Law):
    def __init__(self, components: list[Law], weights: Array) -> None:
        self.components = components
        self.weights = weights
        self._laws = [law for law, w in zip(self.components, self.weights, strict=True) if w > 0]
        self._shares = self.weights[self.weights > 0]
        self._parts = list(zip(self._laws, self._shares, strict=True))

    def __repr__(self) -> str:
        if len(self.components) > 12:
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

    def cdf(self, x: ArrayLike) -> Any:
        mixed = sum(share * law.cdf(x) for law, share in self._parts)
        return np.where(mixed < 0.5, mixed, 1 - self.sf(x))[()]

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
