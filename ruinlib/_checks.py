"""Checks of arguments. Each message names the argument, the value and what would work."""

import difflib
import reprlib
from collections.abc import Iterable

import numpy as np

from ruinlib._types import Array

_SUM_ERROR = 1e-9  # of probabilities, as when thirds are typed to ten digits
MIN_RTOL = 1e-12  # the tables of the claim laws have no more digits
MAX_RTOL = 0.1  # a rougher solution cannot judge its own error

_short = reprlib.Repr()
_short.maxstring = 80
_short.maxother = 80


def show(value: object) -> str:
    """A value on one short line."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return " ".join(_short.repr(value).split())


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that looks most like the word."""
    return difflib.get_close_matches(word, list(choices), n=1, cutoff=0)[0]


def numbers(
    name: str,
    value: object,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    strict: bool = False,
    infinite: bool = False,
) -> Array:
    """A read-only copy as floats, all between low and high; `strict` leaves the two ends out."""
    try:
        if np.ma.is_masked(value):
            raise ValueError
        array = np.asarray(value)
        if array.dtype.kind not in "iufO" or any(
            item is None or isinstance(item, str | bool) for item in _objects(array)
        ):
            raise ValueError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be numeric, got {show(value)}") from None
    good = (array > low) & (array < high) if strict else (array >= low) & (array <= high)
    if not infinite:
        good &= np.isfinite(array)
    if not good.all():
        where = np.argwhere(~good)[0]
        place = f" at position {', '.join(map(str, where))}" if array.size > 1 else ""
        wanted = _range(low, high, strict, infinite)
        raise ValueError(f"{name} must be {wanted}, got {array[tuple(where)]:.12g}{place}")
    array.flags.writeable = False
    return array


def _objects(array: np.ndarray) -> Iterable[object]:
    return array.flat if array.dtype.kind == "O" else ()


def _range(low: float, high: float, strict: bool, infinite: bool) -> str:
    if np.isfinite(high):
        return f"{'strictly ' if strict else ''}between {low:g} and {high:g}"
    kind = "a number" if infinite else "a finite number"
    if np.isfinite(low):
        return f"{kind} {'above' if strict else 'of at least'} {low:g}"
    return kind


def number(
    name: str,
    value: object,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    strict: bool = False,
    infinite: bool = False,
) -> float:
    """One float between low and high."""
    if isinstance(value, float) and (low < value < high or (not strict and value == low > -np.inf)):
        return float(value)
    array = numbers(name, value, low, high, strict=strict, infinite=infinite)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got {show(value)}")
    return float(array)


def vector(name: str, value: object, low: float = -np.inf, high: float = np.inf) -> Array:
    """A list of at least one float."""
    array = numbers(name, value, low, high)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a flat list of at least one number, got {show(value)}")
    return array


def whole_number(name: str, value: object, low: int, high: int) -> int:
    result = number(name, value, infinite=True)
    if not (low <= result <= high and result.is_integer()):
        raise ValueError(f"{name} must be a whole number from {low} to {high:,}, got {result:.12g}")
    return int(result)


def distribution(name: str, value: object, size: int) -> Array:
    """Probabilities that sum to 1."""
    array = vector(name, value, 0, 1)
    if len(array) != size:
        raise ValueError(f"{name} must have {size} entries, got {show(value)}")
    if abs(array.sum() - 1) > _SUM_ERROR:
        raise ValueError(f"{name} must sum to 1, got {show(array)} with sum {array.sum():.12g}")
    return numbers(name, array / array.sum())


def tolerance(rtol: object, default: float) -> float:
    return default if rtol is None else number("rtol", rtol, MIN_RTOL, MAX_RTOL)
