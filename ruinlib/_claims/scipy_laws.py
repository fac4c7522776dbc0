"""Claim laws from scipy.stats, in either of its two interfaces."""

import math
import pickle
import warnings
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims import scipy_families as families
from ruinlib._claims import tails
from ruinlib._claims.densities import far_quadrature, tabulate_density
from ruinlib._claims.discrete import tabulate_discrete
from ruinlib._claims.law import FINGERPRINT_POWER, NO_POINTS, Law, Phases
from ruinlib._claims.tabulated import Tabulated
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

AUDIT = 1e-6  # a table whose mass or mean is off by this much stands for some other law
BELOW_ZERO = 1e-10  # a law may have this much mass there, as a normal law far from zero has
MAX_PHASES = 100
SHIFT_ROUNDING = 1e-6  # a shifted discrete law's value may be off by so much
FEW_VALUES = 1000  # a discrete law with no more needs no quantiles to find its mass
FAR_VALUES = 2**16  # of a discrete law, that are followed past its table
STEP_ERROR = 0.6  # half of a value's mass, with a margin
# The levels of the quantiles at which a table's first panels are cut.
_BODY = np.array([1e-9, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.9999])


class Gamma(NamedTuple):
    shape: float
    scale: float


class ScipyLaw(Law):
    def __init__(self, law: Any) -> None:
        self._frozen = families.is_frozen(law)
        self._discrete = families.is_discrete(law)
        if self._frozen:
            law = families.detached(law)
        self.distribution = law
        with np.errstate(all="ignore"):
            low, high = law.support()
        if np.ndim(low) or np.ndim(high):
            raise ValueError(f"claims must be one law, got an array of them: {self!r}")
        if not low <= high:
            raise ValueError(f"claims must have valid parameters for their family, got {self!r}")
        if self._frozen:
            families.warn_of_conventions(law)
        below = float(law.cdf(-SHIFT_ROUNDING if self._discrete else 0.0)) if low < 0 else 0.0
        if not below < BELOW_ZERO:
            raise ValueError(
                f"claims cannot be negative, got {self!r}, which starts at {low:g} and is negative "
                f"with probability {below:.2g}; shift or truncate it"
            )
        self._support = max(float(low), 0.0), float(high)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # SciPy's newer interface fails to pickle, or worse: any Normal comes back as standard.
        # A family with a list as its shape comes back broken too.
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            if (
                self._frozen
                and not families.has_list(self.distribution)
                and pickle.dumps(self.distribution)
            ):
                return super().__reduce_ex__(protocol)
        return Tabulated, Tabulated.contents(self)

    def support(self) -> tuple[float, float]:
        return self._support

    def __repr__(self) -> str:
        return families.text_of(self.distribution)

    def mean(self) -> float:
        # With formulas for its coefficient and for ruin, a gamma law may never need its table.
        return super().mean() if self._gamma is None else self._gamma.shape * self._gamma.scale

    def var(self) -> float:
        return super().var() if self._gamma is None else self._gamma.shape * self._gamma.scale**2

    def cdf(self, x: ArrayLike) -> Any:
        if self._discrete:
            return super().cdf(x)
        # The table keeps the digits of the tail, and SciPy those of a small probability.
        x = checks.numbers("x", x)
        with np.errstate(all="ignore"):
            return np.where(x < 0, 0.0, self.distribution.cdf(x))[()]

    def quantiles(self, q: Array) -> Array:
        if self._discrete or self.family is None:  # there may be a gap, which SciPy steps over
            return super().quantiles(q)
        return self._quantile(q)

    @cached_property
    def scale(self) -> float:
        return self.mean() if self.phases() else super().scale

    @cached_property
    def _gamma(self) -> Gamma | None:
        """The shape and the scale, if this is a gamma law."""
        if self.family is None or self._support != (0, np.inf):
            return None
        name, shapes, location, scale = self.family
        gamma = name in ("expon", "gamma", "erlang") and location == 0
        return Gamma(shapes.get("a", 1.0), scale) if gamma else None

    def log_mgf(self, r: float) -> float:
        if self._gamma is None:
            return super().log_mgf(r)
        shape, scale = self._gamma
        return -shape * math.log1p(-scale * r) if scale * r < 1 else math.inf

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        if not self._frozen:
            return np.maximum(self.distribution.sample(count, rng=rng), 0.0)
        if self._gamma is not None:  # SciPy's own numbers, without its checks at every call
            return rng.gamma(*self._gamma, count)
        # SciPy turns a discrete law's draws into integers, which would drop a fractional shift.
        law, shift = self._unshifted
        return np.maximum(law.rvs(size=count, random_state=rng) + shift, 0.0)

    def _quantile(self, probability: Array) -> Array:
        if self._frozen:
            return self.distribution.ppf(probability)
        try:
            return self.distribution.icdf(probability)
        except TypeError:  # SciPy's own choice of a method fails for some families at tiny values
            return self.distribution.icdf(probability, method="inversion")

    @cached_property
    def fingerprint(self) -> float:
        if self._discrete:
            return super().fingerprint
        return float(np.mean(self._quantile(_BODY[3:]) ** FINGERPRINT_POWER))

    def _mass_between(self, left: Array, right: Array) -> Array:
        sf = self.distribution.sf if self._frozen else self.distribution.ccdf
        below = self.distribution.cdf(right)
        return np.where(below < 0.5, below - self.distribution.cdf(left), sf(left) - sf(right))

    def tabulate(self) -> Measure:
        # SciPy warns of overflow at the far points that find the end of the tail.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            measure = self._discrete_table() if self._discrete else self._density_table()
            self._audit(measure)
        return measure.times(1 / measure.mass) if self._discrete else measure

    def _density_table(self) -> Measure:
        low, high = self._support
        if high == np.inf and families.lacks_density(self.distribution):
            raise ValueError(
                f"claims {self!r} need a density: define _pdf beside _cdf, as differences of the "
                "distribution function have no digits left in the tail"
            )
        body = self._quantile(_BODY)
        body = np.unique(np.append(low, body[(body > low) & (body < high)]))
        if len(body) < 2:
            raise ValueError(f"claims {self!r} are too concentrated; give the one value")
        return tabulate_density(
            self.distribution.pdf, self._mass_between, body, high, self.tail_type
        )

    def _discrete_table(self) -> Measure:
        law, shift = self._unshifted
        if self._frozen and hasattr(law.dist, "xk"):
            return Measure.from_atoms(law.dist.xk + shift, law.dist.pk)
        low, high = self._support
        low = np.ceil(low - shift - SHIFT_ROUNDING)
        high = np.round(high - shift)
        body = np.array([low])
        if high >= FEW_VALUES:
            body = np.round(self._quantile(_BODY[:-2]) - shift)
        try:
            return tabulate_discrete(law.pmf, body, low, high, shift, self.tail_type)
        except ValueError as error:
            raise ValueError(
                f"claims {self!r} take too many values for SciPy to give their probabilities "
                "accurately; use a continuous law"
            ) from error

    def table_errors(self) -> tuple[Array, Array]:
        """Where a discrete law goes on as a density, its tail is off by half of a value's mass."""
        if not self._discrete:
            return super().table_errors()
        measure = self.measure
        spread = measure.panel_masses > 0
        levels = measure.tail(measure.edges[:-1][spread])
        return levels, STEP_ERROR * measure.density[spread, :1].sum(axis=1) / levels

    def _audit(self, measure: Measure) -> None:
        """Refuse a table that has lost mass, or misses a mean that SciPy has a formula for."""
        if not abs(measure.mass - 1) < AUDIT:
            raise ValueError(f"claims {self!r} must have a total mass of 1, got {measure.mass:.9g}")
        known = families.mean_by_formula(self.distribution)
        found = measure.integrated.mass / measure.mass
        if 0 < known < np.inf and not abs(found / known - 1) < AUDIT:
            raise ValueError(
                f"claims {self!r} state a mean of {known:.9g}, but their probabilities give "
                f"{found:.9g}; give another law, or a large sample of this one"
            )

    @cached_property
    def _unshifted(self) -> tuple[Any, float]:
        """A discrete law without its `loc`, and that `loc`; any other law as it is."""
        if not (self._frozen and self._discrete):
            return self.distribution, 0.0
        given = families.parameters(self.distribution)
        shift = float(given.pop("loc", 0))
        if not shift:
            return self.distribution, 0.0
        return self.distribution.dist(*given.values()), shift

    def far_quadrature(self) -> tuple[Array, Array]:
        measure = self.measure
        if not self._discrete:
            return far_quadrature(self.distribution.logpdf, measure.edges[-1], self._support[1])
        if measure.panel_masses.any():
            return NO_POINTS, NO_POINTS
        law, shift = self._unshifted
        x = np.round(measure.points.sizes[-1] - shift) + np.arange(1, FAR_VALUES)
        with np.errstate(all="ignore"):
            log_masses = law.logpmf(x)
        return x[np.isfinite(log_masses)] + shift, log_masses[np.isfinite(log_masses)]

    @cached_property
    def family(self) -> families.Family | None:
        return families.family_of(self.distribution)

    @cached_property
    def tail_type(self) -> tails.Tail:
        if self._support[1] < np.inf:
            return tails.THIN
        if self.family is None or self.family.name not in tails.FAMILIES:
            return tails.UNDECIDED
        name, shapes, _, scale = self.family
        return tails.FAMILIES[name](*shapes.values()).scaled(scale)

    def phases(self) -> Phases | None:
        if (
            self._gamma is None
            or not self._gamma.shape.is_integer()
            or self._gamma.shape > MAX_PHASES
        ):
            return None
        n = int(self._gamma.shape)
        return np.eye(n)[0], (np.eye(n, k=1) - np.eye(n)) / self._gamma.scale
