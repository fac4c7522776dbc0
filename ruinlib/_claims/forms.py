"""From whatever a reader gives as claims to a ClaimLaw; and the laws made of such forms."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ruinlib import _checks as checks
from ruinlib._claims.compound import compound_law
from ruinlib._claims.law import Law
from ruinlib._claims.mixture import MixtureLaw
from ruinlib._claims.observed import TABLE_ADVICE, LossTable, Observed
from ruinlib._claims.phase_type import PhaseType
from ruinlib._claims.public import ClaimLaw, law_of
from ruinlib._claims.scipy_families import is_frozen, is_random_variable, warn_of_counts
from ruinlib._claims.scipy_laws import ScipyLaw
from ruinlib._estimate import warn

_FAMILY = stats.rv_continuous | stats.rv_discrete


def claim_law(claims: object) -> ClaimLaw:
    """Turn any form of claims into a :class:`ClaimLaw`. Every model does this for you.

    Parameters
    ----------
    claims
        One of: a frozen ``scipy.stats`` distribution, continuous or discrete, in either of SciPy's
        interfaces; a list, an array or a column of observed losses; a dict from each loss to its
        probability; a :class:`Mixture`, :class:`PhaseType` or :class:`Compound`; or any of these
        written as text. Text is parsed, never run: it may hold a family's name, numbers, lists,
        dicts, ``+ - * / **``, ``exp``, ``log`` and ``sqrt``.

        SciPy takes the number after a family's shapes as a shift, not as a rate or a scale, so
        ``"gamma(2, 0.5)"`` draws a warning. So do ``"uniform(5, 95)"``, which runs from 5 to 100,
        and a short tuple, which is what ``fit`` returns.
        A law such as the normal is taken if less than 1e-10 of it lies below zero.

    Returns
    -------
    ClaimLaw

    Examples
    --------
    >>> round(rl.claim_law("gamma(2, scale=1/4)").mean(), 6)
    0.5
    >>> print(rl.claim_law([1, 2, 2, 7]).sf(2))
    0.25
    >>> round(rl.claim_law("{0: 0.6, 2: 0.3, 5: 0.1}").mean(), 6)
    1.1
    """
    if isinstance(claims, ClaimLaw):
        return claims
    if isinstance(claims, Law):
        return ClaimLaw(claims)
    if isinstance(claims, str):
        return _parse(claims)
    if isinstance(claims, Mapping):
        return ClaimLaw(LossTable(claims))
    if (
        isinstance(claims, tuple)
        and 2 <= len(claims) <= 5
        and any(isinstance(x, float) for x in claims)
    ):
        warn(
            f"claims {checks.show(claims)} are taken as {len(claims)} observed losses. If they are "
            "the parameters from a fit, give the law, as in stats.lognorm(*parameters); if they "
            "are losses, give them as a list",
            UserWarning,
        )
    if isinstance(claims, _FAMILY):
        if claims.numargs:
            raise ValueError(
                f"claims must have their parameters, got the bare family {claims.name}; "
                f"write {claims.name}({claims.shapes})"
            )
        claims = claims()
    if isinstance(claims, stats.Mixture):
        return Mixture(claims.components, claims.weights)
    if is_frozen(claims) or is_random_variable(claims):
        return ClaimLaw(ScipyLaw(claims))
    if isinstance(claims, Sequence) or np.ndim(claims):  # type: ignore[arg-type]
        return ClaimLaw(Observed(claims))
    raise ValueError(
        "claims must be a scipy.stats distribution, a list of losses, "
        f"or text such as 'gamma(2, scale=0.5)', got {checks.show(claims)}; {TABLE_ADVICE}"
    )


def as_law(claims: object) -> Law:
    """The same as `claim_law`, for use inside the library."""
    return law_of(claim_law(claims))


class Mixture(ClaimLaw):
    """A claim drawn from one of several laws, chosen at random.

    Parameters
    ----------
    components : list
        The laws, each in any form that :func:`claim_law` takes.
    weights : array_like
        The probability of each. They sum to 1.

    Examples
    --------
    >>> claims = rl.Mixture(["expon()", "gamma(3)"], weights=[0.5, 0.5])
    >>> round(claims.mean(), 6)
    2.0
    """

    def __init__(self, components: Sequence[object], weights: ArrayLike) -> None:
        if not isinstance(components, list | tuple) or not components:
            raise ValueError(f"components must be a list of laws, got {checks.show(components)}")
        self.components = tuple(claim_law(component) for component in components)
        self.weights = checks.distribution("weights", weights, len(self.components))
        super().__init__(MixtureLaw([law_of(each) for each in self.components], self.weights))


class Compound(ClaimLaw):
    r"""The aggregate claims of a period: a random number of independent claims, added up.

    .. math:: S = X_1 + \dots + X_N

    It is a claim law like any other, so :class:`DiscreteModel` takes it as a period's claims, and
    :class:`ExcessOfLoss` on it is a stop loss.

    Parameters
    ----------
    counts
        The law of :math:`N`: SciPy's ``poisson``, ``nbinom``, ``geom``, ``binom`` or ``bernoulli``,
        frozen or as text. Or a table of up to 200 counts and their probabilities, such as
        ``{0: 0.1, 1: 0.9}``, or a list of counts that are equally likely. For any other, take a
        :class:`Mixture` of totals. SciPy's ``geom`` counts from 1, and draws a warning unless it
        is given a ``loc``.
    claims
        The law of one claim :math:`X`, in any form that :func:`claim_law` takes.

    Examples
    --------
    >>> year = rl.Compound("poisson(10)", "gamma(2)")
    >>> print(f"{year.mean():.1f} {year.sf(43.528):.6f} {year.stop_loss(30):.5f}")
    20.0 0.005000 0.50042
    """

    def __init__(self, counts: object, claims: object) -> None:
        self.counts = _count_law(counts)
        self.claims = claim_law(claims)
        super().__init__(compound_law(law_of(self.counts), law_of(self.claims)))


def _count_law(counts: object) -> ClaimLaw:
    advice = "counts must be a law such as 'poisson(10)', or a table such as {0: 0.1, 1: 0.9}"
    try:
        law = claim_law(counts)
    except ValueError as error:
        reason = re.sub(r"^claims\b", "counts", str(error))
        if reason.startswith("counts must be a scipy"):
            raise ValueError(f"{advice}, got {checks.show(counts)}") from None
        raise ValueError(f"{advice}; {reason}") from None
    if isinstance(inner := law_of(law), ScipyLaw):
        warn_of_counts(inner.distribution)
    return law


_FUNCTIONS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OWN_LAWS: dict[str, Callable[..., ClaimLaw]] = {
    "Compound": Compound,
    "Mixture": Mixture,
    "PhaseType": PhaseType,
}


class _Unreadable(Exception):
    pass


def _parse(text: str) -> ClaimLaw:
    try:
        return claim_law(_law_or_losses(ast.parse(text.strip(), mode="eval").body))
    except _Unreadable as error:
        reason = str(error)
    except ArithmeticError:
        reason = "its arithmetic has no finite result"
    except (SyntaxError, RecursionError, MemoryError, TypeError):
        reason = f"write a law such as 'gamma(2, scale=0.5)', or {TABLE_ADVICE}"
    raise ValueError(f"claims {checks.show(text)} cannot be read: {reason}")


def _law_or_losses(node: ast.expr) -> Any:
    if isinstance(node, ast.Call):  # so that "exp(2)" is taken for a misnamed law, not a number
        return _call(node)
    return _value(node)


def _call(node: ast.Call) -> Any:
    named = {str(keyword.arg): _value(keyword.value) for keyword in node.keywords}
    return _make(node.func, [_value(arg) for arg in node.args], named)


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Name(id="inf"):
            return np.inf
        case ast.List(elts=items):
            return [_value(item) for item in items]
        case ast.Tuple(elts=items):
            return tuple(_value(item) for item in items)
        case ast.Dict(keys=keys, values=values):
            table = {_value(key): _value(value) for key, value in zip(keys, values, strict=True)}
            if len(table) < len(keys):
                raise _Unreadable("a loss is in the table twice")
            return table
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](float(_value(operand)))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return float(_OPERATORS[type(op)](float(_value(left)), float(_value(right))))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            number = float(_value(argument))
            try:
                return _FUNCTIONS[name](number)
            except ValueError:
                raise _Unreadable(f"{name}({number:g}) is not a real number") from None
        case ast.Call():
            return _call(node)
        case ast.Name() | ast.Attribute():
            return _make(node, [], {})
    raise SyntaxError


def _make(node: ast.expr, args: list[Any], keywords: dict[str, Any]) -> Any:
    name = ast.unparse(node).removeprefix("scipy.").removeprefix("stats.").removeprefix("rl.")
    if name in _OWN_LAWS:
        return _OWN_LAWS[name](*args, **keywords)
    family = vars(stats).get(name)
    if not isinstance(family, _FAMILY):
        families = [key for key, value in vars(stats).items() if isinstance(value, _FAMILY)]
        guess = checks.nearest(name.lower(), [*families, *_OWN_LAWS])
        guess = _USUAL_NAMES.get(name.lower(), guess)
        advice = TABLE_ADVICE if name.lower() in _TABLE_NAMES else f"did you mean {guess!r}?"
        raise _Unreadable(f"there is no law {checks.show(name)}; {advice}")
    if isinstance(family, stats.rv_discrete):  # SciPy cannot draw from binom(10.0, 0.3)
        args = [_whole(value) for value in args]
        keywords = {key: _whole(value) for key, value in keywords.items()}
    try:
        with np.errstate(all="ignore"):  # of invalid parameters, which ScipyLaw refuses
            return family(*args, **keywords)
    except TypeError:
        extras = "loc=0, scale=1" if isinstance(family, stats.rv_continuous) else "loc=0"
        signature = ", ".join(filter(None, [family.shapes, extras]))
        raise _Unreadable(f"the parameters are {name}({signature})") from None


def _whole(value: Any) -> Any:
    return (
        int(value) if isinstance(value, float) and value.is_integer() and value < 2**53 else value
    )


_TABLE_NAMES = ("rv_discrete", "discrete", "table", "categorical", "choice", "dict")
_USUAL_NAMES = {
    "exponential": "expon",
    "exp": "expon",
    "weibull": "weibull_min",
    "gpd": "genpareto",
}
