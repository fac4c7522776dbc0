"""Keeping what is computed from a measure for just as long as the measure lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from ruinlib._numerics.measures.measure import Measure

_T = TypeVar("_T")


def once_for_each_measure(compute: Callable[[Measure], _T]) -> Callable[[Measure], _T]:
    """A search solves with one law many times. The result must not refer to the measure."""
    known: WeakKeyDictionary[Measure, _T] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(measure: Measure) -> _T:
        if measure not in known:
            known[measure] = compute(measure)
        return known[measure]

    return remembered
