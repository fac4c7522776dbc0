"""What a law from scipy.stats is: its interface, its family and its parameters."""

import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ruinlib._estimate import warn


class Family(NamedTuple):
    name: str  # SciPy's
    shapes: dict[str, float]
    location: float
    scale: float


def is_frozen(candidate: object) -> bool:
    return isinstance(getattr(candidate, "dist", None), stats.rv_continuous | stats.rv_discrete)


def is_random_variable(candidate: object) -> bool:
    """SciPy's newer interface, whose base classes are not public."""
    methods = ("ccdf", "icdf", "sample", "support")
    return not isinstance(candidate, type) and all(hasattr(candidate, name) for name in methods)


def is_discrete(law: Any) -> bool:
    if is_frozen(law):
        return isinstance(law.dist, stats.rv_discrete)
    # The newer interface's base class is not public, and nothing else tells a discrete law.
    return any(base.__name__ == "DiscreteDistribution" for base in type(law).__mro__)


def detached(law: Any) -> Any:
    """A frozen law with its own parameters, in double precision, which the reader cannot change."""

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


def text_of(law: Any) -> str:
    if not is_frozen(law):
        return str(law)
    words = [_number(value) for value in law.args]
    words += [f"{name}={_number(value)}" for name, value in law.kwds.items()]
    return f"{law.dist.name}({', '.join(words)})"


def _is_inherited(family: Any, method: str) -> bool:
    """Whether a family leaves a method to SciPy's numerical fallback.

    Their names begin with an underscore, but SciPy documents them for those who write a family.
    """
    base = stats.rv_discrete if isinstance(family, stats.rv_discrete) else stats.rv_continuous
    return getattr(type(family), method) is getattr(base, method)


def lacks_density(law: Any) -> bool:
    return is_frozen(law) and _is_inherited(law.dist, "_pdf")


def mean_by_formula(law: Any) -> float:
    """Zero where SciPy would have to integrate, which is slow and less sure than a table."""
    if not is_frozen(law):
        try:
            return float(law.mean(method="formula"))
        except NotImplementedError:
            return 0.0
    if _is_inherited(law.dist, "_stats") and _is_inherited(law.dist, "_munp"):
        return 0.0
    return float(law.mean())


def parameters(law: Any) -> dict[str, Any]:
    """Those of a frozen law by name, in SciPy's order."""
    names = [*_shape_names(law.dist), "loc", "scale"]
    given = dict(zip(names, law.args, strict=False)) | law.kwds
    return {name: given[name] for name in names if name in given}


def has_list(law: Any) -> bool:
    return any(map(np.ndim, parameters(law).values()))


def warn_of_conventions(law: Any) -> None:
    """Tell a reader whose unnamed parameters mean one thing in a textbook, and another in SciPy."""
    given = parameters(law)
    name = law.dist.name
    low, high = law.support()
    if name == "uniform" and len(law.args) == 2 and 0 < given["loc"] < given["scale"]:
        _warn(
            f"{text_of(law)} runs from {low:g} to {high:g}, as SciPy reads its second number as "
            f"the width. For two ends write uniform({low:g}, scale={given['scale'] - low:g}). "
            f"If the width is meant, write uniform({low:g}, scale={given['scale']:g})"
        )
    elif name == "randint" and len(law.args) == 2:
        _warn(
            f"{text_of(law)} ends at {high:g}, as SciPy leaves its second number out. "
            f"If that is meant, write randint({given['low']:g}, high={given['high']:g})"
        )
    elif len(law.args) == law.dist.numargs + 1 and "scale" not in given and low > -np.inf:
        _warn_of_shift(law, given["loc"])


def _warn_of_shift(law: Any, shift: float) -> None:
    """Textbooks put a rate or a scale after the shapes, and SciPy puts a shift there."""
    if not shift:
        return
    shapes = "".join(f"{_number(shape)}, " for shape in law.args[:-1])
    start = f"{law.dist.name}({shapes}"
    advice = f"For a scale write {start}scale={shift:g}), and for a rate scale=1/{shift:g}. "
    _warn(
        f"claims {text_of(law)} are shifted by {shift:g}, which SciPy reads as loc. "
        f"{'' if is_discrete(law) else advice}If the shift is meant, write {start}loc={shift:g})"
    )


def warn_of_counts(law: Any) -> None:
    """The geometric count of risk theory begins at 0, and SciPy's at 1."""
    if is_frozen(law) and law.dist.name == "geom" and "loc" not in (given := parameters(law)):
        p = _number(given["p"])
        _warn(
            f"counts {text_of(law)} begin at 1 in SciPy, so no period is free of claims. To count "
            f"from 0 write geom({p}, loc=-1). If 1 is meant, write geom({p}, loc=0)"
        )


def _warn(message: str) -> None:
    warn(message, UserWarning)


def family_of(law: Any) -> Family | None:
    """None for a reader's own family, and for a law that is not recognised."""
    return _frozen_family(law) if is_frozen(law) else _variable_family(law)


def _frozen_family(law: Any) -> Family | None:
    name = law.dist.name
    if type(getattr(stats, name, None)) is not type(law.dist):
        return None  # a reader's own family, whatever it is called
    if has_list(law):
        return None
    given = parameters(law)
    shapes = {shape: float(given[shape]) for shape in _shape_names(law.dist)}
    return Family(name, shapes, float(given.get("loc", 0)), float(given.get("scale", 1)))


def _variable_family(law: Any) -> Family | None:
    """Look through the newer interface's wrappers. What is not recognised stays undecided.

    That interface has no public way to ask what a law was made from, so this reads the private
    `_dist`, `_g` and `_pdf_formula`. If SciPy renames them, tails become undecided and no number
    goes wrong; `test_scipy_families.py` then fails.
    """
    kind = type(law).__name__
    if kind in ("Normal", "StandardNormal"):
        return Family("norm", {}, float(law.mean()), float(law.standard_deviation()))
    inner = getattr(law, "_dist", None)
    if inner is None:
        # make_distribution hands the old family's own methods to the class that it makes.
        formula = getattr(law, "_pmf_formula" if is_discrete(law) else "_pdf_formula", None)
        family: Any = getattr(formula, "__self__", None)
        if family is None or vars(stats).get(getattr(family, "name", "")) is not family:
            return None
        shapes = {name: float(getattr(law, name)) for name in _shape_names(family)}
        return Family(family.name, shapes, 0.0, 1.0)
    if (found := _variable_family(inner)) is None:
        return None
    name, shapes, location, scale = found
    if kind == "ShiftedScaledDistribution" and law.scale > 0:
        return Family(name, shapes, float(law.loc + law.scale * location), float(law.scale * scale))
    if kind == "TruncatedDistribution" or (kind == "FoldedDistribution" and name == "norm"):
        return Family(name, shapes, np.nan, scale)  # the same tail, but no longer the same law
    if name == "norm" and np.isfinite(location) and getattr(law, "_g", None) is np.exp:
        return Family("lognorm", {"s": scale}, 0.0, float(np.exp(location)))
    return None
