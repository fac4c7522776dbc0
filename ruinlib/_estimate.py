"""A computed probability, with its error and the method that gave it."""

import inspect
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

MAX_DIGITS = 7  # that are shown, however small the error


class AccuracyWarning(UserWarning):
    """The tolerance was not reached within the limit on work; ``.error`` says what was."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the line of the reader's code that called the library."""
    package = str(Path(__file__).parent)
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


class Bounds(NamedTuple):
    """A ``lower`` and an ``upper`` bound, each a number or an array."""

    lower: Any
    upper: Any


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(NDArrayOperatorsMixin):
    """A probability, or an array of them, that knows how accurate it is.

    It stands in for its value: ``float``, ``np.asarray``, formatting, plotting and arithmetic all
    work. Indexing gives another estimate; arithmetic gives plain numbers.

    Attributes
    ----------
    value : float or ndarray
        The probabilities.
    error : float or ndarray
        An estimate of the absolute error of each one.
    method : str
        How they were obtained.

    Examples
    --------
    >>> estimate = rl.Estimate([0.25, 0.0625], error=1e-4, method="by hand")
    >>> f"{estimate[0]:.1%}"
    '25.0%'
    >>> 1 - estimate
    array([0.75  , 0.9375])
    """

    value: Any
    error: Any
    method: str

    def __post_init__(self) -> None:
        value = np.array(self.value, dtype=float)
        error = np.array(np.broadcast_to(self.error, value.shape), dtype=float)
        for name, array in (("value", value), ("error", error)):
            array.flags.writeable = False
            object.__setattr__(self, name, array[()])

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.value)

    @property
    def ndim(self) -> int:
        return np.ndim(self.value)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype, copy=copy if self.ndim else None)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if any(isinstance(out, Estimate) for out in kwargs.get("out", ())):
            del kwargs["out"]  # `estimate += 1` rebinds the name, as it does for a float
        plain = (item.value if isinstance(item, Estimate) else item for item in inputs)
        return getattr(ufunc, method)(*plain, **kwargs)

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"an estimate of shape {self.shape} is not one number; index it first")
        return float(np.ravel(self.value)[0])

    def __bool__(self) -> bool:
        return bool(self.value)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.error[index], self.method)

    def __iter__(self) -> Iterator["Estimate"]:
        return map(self.__getitem__, range(len(self)))

    def __format__(self, spec: str) -> str:
        """Format each value; with no format given, show only the digits that are known."""
        values = np.ravel(self.value)
        errors = np.ravel(self.error)

        def text(i: Any) -> str:
            return format(values[i], spec or f".{known_digits(values[i], errors[i])}g")

        return np.array2string(np.arange(values.size).reshape(self.shape), formatter={"all": text})

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        values = str(self).replace("\n", "\n" + " " * len("Estimate("))
        return f"Estimate({values}, error={np.max(self.error, initial=0):.0e}, {self.method!r})"


def known_digits(value: float, error: float) -> int:
    if not (error > 0 and abs(value) > 0):
        return MAX_DIGITS
    digits = np.floor(np.log10(abs(value))) - np.floor(np.log10(error)) + 1
    return int(np.clip(digits, 1, MAX_DIGITS))
