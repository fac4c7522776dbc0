"""Markov chains of interest rates and premiums."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._models.discrete.chains import absorption, closed_classes
from ruinlib._types import Array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MarkovChain:
    """A quantity that moves between a few values, one step each period.

    Parameters
    ----------
    states : array_like
        The values.
    transition : array_like
        ``transition[s][j]`` is the probability of moving from value ``s`` to value ``j``, so each
        row sums to 1.

    Examples
    --------
    >>> interest = rl.MarkovChain([0.03, 0.05], [[0.4, 0.6], [0.3, 0.7]])
    >>> interest.stationary_distribution().round(4)
    array([0.3333, 0.6667])
    """

    states: Array
    transition: Array

    def __init__(self, states: ArrayLike, transition: ArrayLike) -> None:
        values = checks.vector("states", states)
        matrix = checks.numbers("transition", transition, 0, 1)
        if matrix.shape != (len(values), len(values)):
            raise ValueError(
                f"transition must have a row and a column for each of the {len(values)} states "
                f"{checks.show(values)}, got {checks.show(matrix)}"
            )
        rows = [
            checks.distribution(f"transition row {i}", row, len(values))
            for i, row in enumerate(matrix)
        ]
        object.__setattr__(self, "states", values)
        object.__setattr__(self, "transition", checks.numbers("transition", rows))

    def __repr__(self) -> str:
        states = [float(f"{state:.12g}") for state in self.states]
        return f"MarkovChain({checks.show(states)}, {checks.show(self.transition.round(12))})"

    def stationary_distribution(self, start: int | None = None) -> Array:
        """The long-run share of time in each state.

        Parameters
        ----------
        start : int, optional
            The index of the first state. If the chain is reducible, the shares may depend on
            it.

        Returns
        -------
        ndarray
            One share for each state.

        Examples
        --------
        >>> rl.MarkovChain([1, 2], [[0, 1], [1, 0]]).stationary_distribution()
        array([0.5, 0.5])
        """
        classes = closed_classes(self.transition)
        if len(classes) > 1 and start is None:
            raise ValueError(f"start must be given: the long run of {self!r} depends on it")
        first = checks.whole_number("start", start or 0, 0, len(self.states) - 1)
        reached = absorption(self.transition, classes)[first]
        shares = np.zeros(len(self.states))
        for (members, weights), probability in zip(classes, reached, strict=True):
            shares[members] = probability * weights
        return np.clip(shares, 0.0, 1.0)
