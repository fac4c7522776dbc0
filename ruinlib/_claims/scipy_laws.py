"""Claim laws from scipy.stats, in either of its two interfaces."""

import copy
import math
import pickle
import warnings
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ruinlib._claims import tails
from ruinlib._claims.densities import far_quadrature, tabulate_density
from ruinlib._claims.discrete import tabulate_discrete
from ruinlib._claims.law import NO_POINTS, Law, Phases
from ruinlib._claims.tabulated import Tabulated
from ruinlib._estimate import warn
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

AUDIT = 1e-6  # a table whose mass or mean is off by this much stands for some other law
BELOW_ZERO = 1e-10  # a law may have this much mass there, as a normal law far from zero has
MAX_PHASES = 100
MAX_TABLES = 64
_TABLES: dict[str, Measure] = {}  # of SciPy's own densities, as many models are made of one law
_METHODS = ("cdf", "logpdf", "logpmf", "mean", "pdf", "pmf", "ppf", "rvs", "sf", "support")
_BODY = np.array([1e-9, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.9999])


def is_frozen(candidate: object) -> bool:
    return isinstance(getattr(candidate, "dist", None), stats.rv_continuous | stats.rv_discrete)


def is_random_variable(candidate: object) -> bool:
    """SciPy's newer interface, whose base classes are not public."""
    methods = ("ccdf", "icdf", "sample", "support")
    return not isinstance(candidate, type) and all(hasattr(candidate, name) for name in methods)


def _is_discrete(law: Any) -> bool:
    if is_frozen(law):
        return isinstance(law.dist, stats.rv_discrete)
    return any(base.__name__ == "DiscreteDistribution" for base in type(law).__mro__)


class Frozen:
    """A family with its parameters. SciPy's own freezing copies the family, which is slow."""

    def __init__(self, family: Any, *args: Any, **kwds: Any) -> None:
        with np.errstate(all="ignore"):
            family.support(*args, **kwds)  # a TypeError if the parameters are not the family's
        self.dist, self.args, self.kwds = family, args, kwds

    def __getattr__(self, name: str) -> Any:
        if name not in _METHODS:
            raise AttributeError(name)
        method = getattr(self.dist, name)
        return lambda *x, **more: method(*x, *self.args, **self.kwds, **more)


class Gamma(NamedTuple):
    shape: float
    scale: float


class ScipyLaw(Law):
    def __init__(self, law: Any) -> None:
        self._frozen = is_frozen(law)
        self.distribution = law = _detached(law) if self._frozen else law
        with np.errstate(all="ignore"):
            low, high = law.support()
        if np.ndim(low) or np.ndim(high):
            raise ValueError(f"claims must be one law, got an array of them: {self!r}")
        if not low <= high:
            raise ValueError(f"claims must have valid parameters for their family, got {self!r}")
        if self._frozen:
            _warn_of_shift(law, repr(self))
        if (
            low < 0
            and not (below := float(law.cdf(-1e-9 if _is_discrete(law) else 0.0))) < BELOW_ZERO
        ):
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
                and not _has_list(self.distribution)
                and pickle.dumps(self.distribution)
            ):
                return super().__reduce_ex__(protocol)
        return Tabulated, Tabulated.contents(self)

    def support(self) -> tuple[float, float]:
        return self._support

    def __repr__(self) -> str:
        if not self._frozen:
            return str(self.distribution)
        words = [_number(value) for value in self.distribution.args]
        words += [f"{name}={_number(value)}" for name, value in self.distribution.kwds.items()]
        return f"{self.distribution.dist.name}({', '.join(words)})"

    def mean(self) -> float:
        # With formulas for its coefficient and for ruin, a gamma law may never need its table.
        return super().mean() if self._gamma is None else self._gamma.shape * self._gamma.scale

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
        law, shift = (
            self._unshifted if _is_discrete(self.distribution) else (self.distribution, 0.0)
        )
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
        if _is_discrete(self.distribution):
            return super().fingerprint
        return float(np.mean(self._quantile(_BODY[3:]) ** 0.1))

    def _mass_between(self, left: Array, right: Array) -> Array:
        sf = self.distribution.sf if self._frozen else self.distribution.ccdf
        below = self.distribution.cdf(right)
        return np.where(below < 0.5, below - self.distribution.cdf(left), sf(left) - sf(right))

    def tabulate(self) -> Measure:
        if not self._frozen or self.family is None or _is_discrete(self.distribution):
            return self._new_table()
        convention = getattr(self.distribution.dist, "parameterization", None)  # of levy_stable
        key = repr((self.family, self._support, convention))
        if (table := _TABLES.get(key)) is None:
            if len(_TABLES) >= MAX_TABLES:
                _TABLES.clear()
            table = _TABLES[key] = self._new_table()
        return table

    def _new_table(self) -> Measure:
        # SciPy warns of overflow at the far points that find the end of the tail.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            measure = (
                self._discrete_table() if _is_discrete(self.distribution) else self._density_table()
            )
            self._audit(measure)
        return measure.times(1 / measure.mass) if _is_discrete(self.distribution) else measure

    def _density_table(self) -> Measure:
        low, high = self._support
        if high == np.inf and self._frozen and _is_inherited(self.distribution.dist, "_pdf"):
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
        low, high = np.ceil(low - shift - 1e-6), np.round(high - shift)
        body = np.array([low]) if high < 1000 else np.round(self._quantile(_BODY[:-2]) - shift)
        try:
            return tabulate_discrete(law.pmf, body, low, high, shift, self.tail_type)
        except ValueError as error:
            raise ValueError(
                f"claims {self!r} take too many values for SciPy to give their probabilities "
                "accurately; use a continuous law"
            ) from error

    def table_errors(self) -> tuple[Array, Array]:
        """Where a discrete law goes on as a density, its tail is off by half of a value's mass."""
        if not _is_discrete(self.distribution):
            return super().table_errors()
        measure = self.measure
        spread = measure.panel_masses > 0
        levels = measure.tail(measure.edges[:-1][spread])
        return levels, 0.6 * measure.density[spread, :1].sum(axis=1) / levels

    def _audit(self, measure: Measure) -> None:
        """Refuse a table that has lost mass, or misses a mean that SciPy has a formula for."""
        if not abs(measure.mass - 1) < AUDIT:
            raise ValueError(f"claims {self!r} must have a total mass of 1, got {measure.mass:.9g}")
        known, found = self._known_mean(), measure.integrated.mass / measure.mass
        if 0 < known < np.inf and not abs(found / known - 1) < AUDIT:
            raise ValueError(
                f"claims {self!r} state a mean of {known:.9g}, but their probabilities give "
                f"{found:.9g}; give another law, or a large sample of this one"
            )

    def _known_mean(self) -> float:
        """Zero where SciPy would have to integrate, which is slow and less sure than the table."""
        if not self._frozen:
            try:
                return float(self.distribution.mean(method="formula"))
            except NotImplementedError:
                return 0.0
        if _is_inherited(self.distribution.dist, "_stats") and _is_inherited(
            self.distribution.dist, "_munp"
        ):
            return 0.0
        return float(self.distribution.mean())

    @cached_property
    def _unshifted(self) -> tuple[Any, float]:
        """A discrete law without its `loc`, and that `loc`."""
        if not self._frozen:
            return self.distribution, 0.0
        given = _parameters(self.distribution)
        shift = float(given.pop("loc", 0))
        return (
            Frozen(self.distribution.dist, *given.values()) if shift else self.distribution
        ), shift

    def far_quadrature(self) -> tuple[Array, Array]:
        measure = self.measure
        if not _is_discrete(self.distribution):
            return far_quadrature(self.distribution.logpdf, measure.edges[-1], self._support[1])
        if measure.panel_masses.any():
            return NO_POINTS, NO_POINTS
        law, shift = self._unshifted
        x = np.round(measure.points.sizes[-1] - shift) + np.arange(1, 2**16)
        with np.errstate(all="ignore"):
            log_masses = law.logpmf(x)
        return x[np.isfinite(log_masses)] + shift, log_masses[np.isfinite(log_masses)]

    @cached_property
    def family(self) -> tuple[str, dict[str, float], float, float] | None:
        """SciPy's name for the family, the shapes, the location and the scale."""
        return (
            _frozen_family(self.distribution)
            if self._frozen
            else _variable_family(self.distribution)
        )

    @cached_property
    def tail_type(self) -> tails.Tail:
        if self._support[1] < np.inf:
            return tails.THIN
        if self.family is None or self.family[0] not in tails.FAMILIES:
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
        n, scale = int(self._gamma.shape), self._gamma.scale
        return np.eye(n)[0], (np.eye(n, k=1) - np.eye(n)) / scale


def _detached(law: Any) -> Any:
    """A frozen law with its own parameters, in double precision, as others may share its table."""

    def own(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else copy.copy(value)

    law = copy.copy(law)
    law.args = tuple(map(own, law.args))
    law.kwds = {name: own(value) for name, value in law.kwds.items()}
    return law


def _number(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _is_inherited(family: Any, method: str) -> bool:
    """Whether a family leaves a method to SciPy's numerical fallback."""
    base = stats.rv_discrete if isinstance(family, stats.rv_discrete) else stats.rv_continuous
    return getattr(type(family), method) is getattr(base, method)


def _parameters(law: Any) -> dict[str, Any]:
    """Those of a frozen law by name, in SciPy's order."""
    names = [*_shape_names(law.dist), "loc", "scale"]
    given = dict(zip(names, law.args, strict=False)) | law.kwds
    return {name: given[name] for name in names if name in given}


def _has_list(law: Any) -> bool:
    return any(map(np.ndim, _parameters(law).values()))


def _warn_of_shift(law: Any, text: str) -> None:
    """Textbooks put a rate or a scale after the shapes, and SciPy puts a shift there."""
    given, shapes = _parameters(law), law.args[: law.dist.numargs]
    unnamed = len(law.args) == len(shapes) + 1 and "scale" not in given
    if not unnamed or not (shift := given["loc"]) or law.support()[0] == -np.inf:
        return
    start = f"{law.dist.name}({''.join(f'{_number(shape)}, ' for shape in shapes)}"
    advice = f"For a scale write {start}scale={shift:g}), and for a rate scale=1/{shift:g}. "
    warn(
        f"claims {text} are shifted by {shift:g}, which SciPy reads as loc. "
        f"{'' if _is_discrete(law) else advice}If the shift is meant, write {start}loc={shift:g})",
        UserWarning,
    )


def _frozen_family(law: Any) -> tuple[str, dict[str, float], float, float] | None:
    name = law.dist.name
    if type(getattr(stats, name, None)) is not type(law.dist):
        return None  # a reader's own family, whatever it is called
    if _has_list(law):
        return None
    given = _parameters(law)
    shapes = {shape: float(given[shape]) for shape in _shape_names(law.dist)}
    return name, shapes, float(given.get("loc", 0)), float(given.get("scale", 1))


def _variable_family(law: Any) -> tuple[str, dict[str, float], float, float] | None:
    """Look through the newer interface's wrappers. What is not recognised stays undecided."""
    kind, inner = type(law).__name__, getattr(law, "_dist", None)
    if kind in ("Normal", "StandardNormal"):
        return "norm", {}, float(law.mean()), float(law.standard_deviation())
    if inner is None:
        # make_distribution hands the old family's own methods to the class that it makes.
        formula = getattr(law, "_pmf_formula" if _is_discrete(law) else "_pdf_formula", None)
        family: Any = getattr(formula, "__self__", None)
        if family is None or vars(stats).get(getattr(family, "name", "")) is not family:
            return None
        return family.name, {name: float(getattr(law, name)) for name in _shape_names(family)}, 0, 1
    if (found := _variable_family(inner)) is None:
        return None
    name, shapes, location, scale = found
    if kind == "ShiftedScaledDistribution" and law.scale > 0:
        return name, shapes, float(law.loc + law.scale * location), float(law.scale * scale)
    if kind == "TruncatedDistribution" or (kind == "FoldedDistribution" and name == "norm"):
        return name, shapes, np.nan, scale  # the same tail, but no longer the same law
    if name == "norm" and np.isfinite(location) and getattr(law, "_g", None) is np.exp:
        return "lognorm", {"s": scale}, 0.0, float(np.exp(location))
    return None
