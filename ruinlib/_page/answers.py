"""The one rule for a result that a chapter computes itself: three digits, or the reason why not."""

import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from ruinlib._estimate import AccuracyWarning, Estimate
from ruinlib._page.numbers import number
from ruinlib._types import Array

_TOLERANCE = 1e-3  # the relative error that "three digits" allows
_AIM = 1e-4  # grids are refined until the error is below this, if there are enough of them
_SMALLEST = 1e-290  # below it, the terms of a solver's sums begin to underflow
_ROUNDING = 1e-9  # by which a value may exceed the top of its range
_FASTEST = 10  # a change that shrinks by more than this factor may have done so by luck
_SLOWEST = 0.9  # changes that do not shrink are taken to shrink by this factor

# A simulation contradicts a right figure less than once in about 10,000 runs.
_FALSE_ALARM = 1e-4
_STANDARD_ERRORS = 4.5
_UNSEEN_PATHS = 10  # a kind of path that is expected more often than this will have been drawn
_LOOSE = 0.05  # a simulation that may miss this share of a figure gives only a lower bound

_UNDERFLOW = "it is too small for the computer"
_NEGLIGIBLE = "it is so small that the library's solvers take it as 0"
_CEILINGS = {_UNDERFLOW: _SMALLEST, _NEGLIGIBLE: 1e-100}  # what is still known, with these reasons


@dataclass(frozen=True)
class Answer:
    """A result with three sure digits, or the reason why there is none.

    As text it is those digits, or "out of reach". Hand its ``value`` to :func:`say`, so that a
    result without its digits leaves the headline empty.

    Attributes
    ----------
    value : float or None
        The result, to within 0.1%.
    reason : str
        Why there is no value, as a clause in Markdown.
    steps : dict
        What each grid gave, if it came from :func:`refine`.
    check : str
        What a simulation showed, as a clause, once it has been :meth:`checked`.

    Examples
    --------
    >>> from ruinlib import page
    >>> print(page.Answer(0.15736), "and", page.Answer(reason="the grid is too coarse"))
    0.157 and out of reach
    """

    value: float | None = None
    reason: str = ""
    steps: dict[int, float] = field(default_factory=dict)
    check: str = ""

    def __str__(self) -> str:
        if self.value is not None:
            return number(self.value, 3)
        if self.reason in _CEILINGS:
            return f"below {number(_CEILINGS[self.reason], 1).removeprefix('1×')}"
        return "out of reach"

    @classmethod
    def of(cls, compute: Callable[[], Estimate]) -> "Answer":
        """Hold a probability from the library to the same rule.

        Parameters
        ----------
        compute : callable
            It takes no arguments. If it raises a ``ValueError``, that is the reason.

        Examples
        --------
        >>> from ruinlib import page
        >>> model = rl.CramerLundberg("expon()", loading=0.25)
        >>> print(page.Answer.of(lambda: model.ruin_probability(0)))
        0.800
        """
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)  # the error is judged below
                estimate = compute()
        except ValueError as failure:
            return cls(reason=_clause(failure))
        value = float(estimate)
        error = float(estimate.error)
        if value >= _SMALLEST and error <= _TOLERANCE * value:
            return cls(value)
        if value + error < _CEILINGS[_NEGLIGIBLE]:
            return cls(reason=_NEGLIGIBLE)
        return cls(reason=f"the solver is sure of it only to within {number(error, 1)}")

    def checked(
        self, outcomes: ArrayLike, *, missing: float = 0.0, largest: float | None = None
    ) -> "Answer":
        """The same answer, or none if a simulation contradicts it from either side.

        Parameters
        ----------
        outcomes : array_like
            One for each path, and none negative. Their mean estimates the result.
        missing : float
            The most by which that mean can fall short, because the paths were stopped.
        largest : float, optional
            Without it, the outcomes lie between 0 and 1. Otherwise it is the size of a rare, large
            outcome, which the simulation may not have drawn. It may be infinite.

        Examples
        --------
        >>> from ruinlib import page
        >>> ruined = [1] * 300 + [0] * 700
        >>> print(page.Answer(0.31).checked(ruined), "and", page.Answer(0.5).checked(ruined))
        0.310 and out of reach
        """
        sample = np.asarray(outcomes, dtype=float)
        claimed = _CEILINGS.get(self.reason, self.value)
        seen = f"gives {number(sample.mean(), 3)}, with a standard error of "
        seen += number(stats.sem(sample), 1)
        if not sample.any():
            seen = f"saw nothing in {len(sample):,} paths"
        if claimed is None:
            return replace(self, check=f"{seen}, and may fall short" if missing else seen)
        if _contradicts(sample, claimed, missing, largest):
            reason = "the simulation contradicts the solver"
            return replace(self, value=None, reason=reason, check=seen)
        if not sample.any():
            return replace(self, check=f"{seen}, so it cannot check the digits")
        if not missing + _unseen(sample, largest) <= _LOOSE * claimed:
            caveat = "It may miss late or rare outcomes, so it checks the figure closely only"
            return replace(self, check=f"{seen}. {caveat} from below")
        return replace(self, check=f"{seen}, which agrees")

    def remarks(self, name: str) -> str:
        """Sentences on why the digits are missing, if they are, and on the simulation.

        Parameters
        ----------
        name : str
            What the result is.

        Examples
        --------
        >>> from ruinlib import page
        >>> page.Answer(reason="the grid is too coarse").remarks("the mean time")
        'We cannot give three digits of the mean time: the grid is too coarse.'
        """
        sentences = []
        if self.value is None:
            sentences.append(f"We cannot give three digits of {name}: {self.reason}.")
        if self.check:
            sentences.append(f"For {name}, the simulation {self.check}.")
        return " ".join(sentences)


def _clause(failure: ValueError) -> str:
    """An error's message, as Markdown that shows it."""
    return re.sub(r"([\\`*_<>\[\]$])", r"\\\1", str(failure))


def _unseen(sample: Array, largest: float | None) -> float:
    """What outcomes too rare to have been drawn can add to the mean."""
    return 0.0 if largest is None else _UNSEEN_PATHS * largest / len(sample)


def _contradicts(sample: Array, claimed: float, missing: float, largest: float | None) -> bool:
    mean = float(sample.mean())
    # Of all the means that the claim allows the sample to have, the one nearest to its own.
    low = claimed * (1 - _TOLERANCE) - missing - _unseen(sample, largest)
    nearest = min(max(mean, low), claimed * (1 + _TOLERANCE))
    if largest is not None:
        return bool(abs(mean - nearest) > _STANDARD_ERRORS * stats.sem(sample))
    # Hoeffding's bound, which unlike a standard error also holds when few paths are ruined.
    entropy = special.rel_entr([mean, 1 - mean], [nearest, 1 - nearest]).sum()
    return bool(len(sample) * entropy > -np.log(_FALSE_ALARM))


def refine(
    solve: Callable[[int], float],
    grids: Iterable[int],
    *,
    high: float = np.inf,
    extrapolate: bool = False,
) -> Answer:
    """Solve on ever finer grids, and give the result only if it settles to within 0.1%.

    The error is judged from the last two changes. Refining stops once it is below 0.01%.

    Parameters
    ----------
    solve : callable
        From the size of a grid to a positive number. If it raises a ``ValueError``, there is no
        result, and that is the reason.
    grids : iterable of int
        The sizes, in rising order: at least three, or four with ``extrapolate``.
    high : float
        The most that the result can be, such as 1 for a probability. A grid whose value is above
        it, negative or not finite has failed.
    extrapolate : bool
        Whether to use Richardson extrapolation, for an error that each grid divides by four.

    Returns
    -------
    Answer

    Examples
    --------
    >>> from ruinlib import page
    >>> print(page.refine(lambda n: (1 + 1 / n) ** n, [10**3, 10**4, 10**5]))
    2.72
    >>> print(page.refine(lambda n: (1 + 1 / n) ** n, [1, 2, 4]))
    out of reach
    """
    sizes = [int(n) for n in grids]
    needed = 4 if extrapolate else 3
    if len(sizes) < needed:
        raise ValueError(f"grids must hold at least {needed} sizes, got {sizes}")
    steps: dict[int, float] = {}
    for n in sizes:
        try:
            with np.errstate(all="ignore"):  # what overflows is out of range, and is reported
                steps[n] = float(solve(n))
        except ValueError as failure:
            return Answer(reason=_clause(failure), steps=steps)
        if len(steps) >= needed:
            latest = np.array(list(steps.values())[-needed:])
            answer, error = _judged(latest, high, extrapolate)
            if error <= _AIM:
                break
    return replace(answer, steps=steps)


def _judged(values: Array, high: float, extrapolate: bool) -> tuple[Answer, float]:
    """The verdict on the latest grids, and the relative error."""
    if not np.isfinite(values).all():
        return Answer(reason="the solver's numbers overflow or are undefined"), np.inf
    if values.min() < 0 or values.max() > high * (1 + _ROUNDING):
        return Answer(reason="a grid gives an impossible value, so the solver has failed"), np.inf
    if values.max() < _SMALLEST:
        return Answer(reason=_UNDERFLOW), 0.0
    best = (4 * values[1:] - values[:-1]) / 3 if extrapolate else values
    error = _error(best) / best[-1] if best[-1] >= _SMALLEST else np.inf
    if error <= _TOLERANCE:
        return Answer(min(float(best[-1]), high)), error
    doubt = f"about {number(100 * error, 2)}%" if error < 0.5 else "as much as its own size"
    return Answer(reason=f"even our finest grid leaves it uncertain by {doubt}"), error


def _error(values: Array) -> float:
    """The last change, or more if the changes shrink slowly or suspiciously fast."""
    before, last = map(float, np.diff(values))
    ratio = min(max(last / before, 0.0), _SLOWEST) if before else _SLOWEST
    still_to_come = abs(last) * ratio / (1 - ratio)  # a geometric series
    return max(abs(last), still_to_come, abs(before) / _FASTEST)
