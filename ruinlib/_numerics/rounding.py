"""Solving for a rough claim law by rounding it to finer and finer lattices."""

from collections.abc import Callable

import numpy as np

from ruinlib._types import Array


def on_finer_lattices(
    solve: Callable[[float], tuple[Array, Array] | None],
    span: float,
    anchor: float,
    allowed: Array,
    extrapolate: bool = False,
) -> tuple[Array, Array]:
    """Halve a lattice's span until each value has settled, or the work is too much.

    Parameters
    ----------
    solve : callable
        From a span to the values, and the errors that no comparison of lattices would show. It
        returns None if the lattice is too fine to afford.
    span : float
        The first span is at most this.
    anchor : float
        A point that every lattice should hold, such as the heaviest atom.
    allowed : ndarray, shape (n,)
        The absolute tolerances.
    extrapolate : bool
        Whether to remove the error in span² by Richardson's method, at the cost of one lattice.

    Returns
    -------
    value, error : ndarray, shape (n,)
        The error is 1 if too few lattices were affordable.

    References
    ----------
    Grübel and Hermesmeier (2000), "Computation of compound distributions II: discretization
    errors and Richardson extrapolation".
    """
    if anchor > span:
        span = anchor / np.ceil(anchor / span)
    value = np.zeros_like(allowed)
    error = np.ones_like(allowed)
    values = []
    while (error > allowed).any() and (found := solve(span)):
        value, unseen = found
        values.append(value)
        estimates = np.array(values)
        if extrapolate:
            estimates = estimates[1:] + np.diff(estimates, axis=0) / 3
        if len(estimates) >= 3:  # two lattices can agree by chance
            before, last = np.abs(np.diff(estimates[-3:], axis=0))
            value = estimates[-1]
            error = np.maximum(before / 2, 2 * last) + unseen
        span /= 2
    return value, error
