"""Turn a density function into a Measure whose tail is good to about twelve digits."""

from collections.abc import Callable

import numpy as np

from ruinlib._numerics.floats import FULL_PRECISION, TINY
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.meshes import legendre
from ruinlib._types import Array

TOLERANCE = 2e-12  # of the tail beyond a panel: what its polynomial may misplace
MAX_PANELS = 100_000  # a density that needs more is noise
INSET = 1e-13  # of a panel's width: its ends are read just inside it
END_WEIGHT = 0.005  # the share of a panel that lies between an edge and the nearest Gauss node
ROUNDING_ULPS = 16  # by which a node may be off
EXPONENT_ROUNDING = 50  # each so many factors of e in the tail add the tolerance once more
MASS_ERROR = 1e-11  # between a panel's polynomial and the distribution function
THINNEST = 1e-14  # relative width, below which the nodes are no longer distinct
FAR_OFF = 1e6  # times the allowed misfit
SEEN = 1e-15  # a smaller misfit is lost in the rounding of the total mass
SHAPELESS = 1e-3  # of its mass: a panel with such a misfit is made flat
_SIGNS = (-1.0) ** np.arange(len(legendre.NODES))


def _fit(
    density: Callable[[Array], Array], left: Array, right: Array
) -> tuple[Array, Array, Array]:
    """Coefficients on each panel, the mass they may misplace, and how much of that is rounding."""
    width = right - left
    # A jump between an edge and the nearest Gauss node shows only at the edge itself.
    inset = np.maximum(INSET * width, 4 * np.spacing(right))
    x = np.column_stack([legendre.nodes_between(left, right), left + inset, right - inset])
    with np.errstate(all="ignore"):
        values = np.nan_to_num(density(x), nan=0.0, posinf=0.0)
    coefficients = values[:, :-2] @ legendre.TO_COEFFICIENTS
    ends = np.abs(coefficients @ _SIGNS - values[:, -2]) + np.abs(
        coefficients.sum(1) - values[:, -1]
    )
    misfit = (np.abs(coefficients[:, -2:]).sum(axis=1) + END_WEIGHT * ends) * width
    return coefficients, misfit, ROUNDING_ULPS * np.spacing(right) * np.ptp(values, axis=1)


def tabulate(
    density: Callable[[Array], Array],
    mass_between: Callable[[Array, Array], Array],
    knots: Array,
    scale: float,
    beyond: float = 0.0,
    audit: bool = False,
) -> Measure:
    """Halve the panels between the knots until each one's polynomial fits the density.

    A panel's error is judged against the mass to its right, so the tail keeps its relative
    accuracy. `mass_between` settles the panels around a singularity; with `audit` it also
    checks every panel, which finds spikes that fall between the nodes.

    Returns
    -------
    Measure
        Without atoms, with 16 Legendre coefficients on each panel, and the mass `beyond`
        past them.
    """
    left = knots[:-1]
    right = knots[1:]
    coefficients, misfit, noise = _fit(density, left, right)
    while True:
        # Find the panels that do not fit yet.
        mass = coefficients[:, 0] * (right - left)
        later = np.cumsum(np.append(mass[1:], beyond)[::-1])[::-1]
        # A density computed as exp(-700) has lost three digits to its exponent's rounding.
        allowed = (
            TOLERANCE * later * (1 - np.log(later + TINY) / EXPONENT_ROUNDING) + FULL_PRECISION
        )
        loose = misfit > allowed
        split = misfit > allowed + noise
        if audit:
            split |= np.abs(mass - mass_between(left, right)) > MASS_ERROR
        split &= right - left > THINNEST * np.maximum(right, scale)
        if not split.any() or len(left) > MAX_PANELS:
            break

        # Toward zero, where densities are often singular, two halvings are taken at once.
        low = left[split]
        high = right[split]
        far_off = (misfit > FAR_OFF * allowed)[split]
        middle = np.where(low == 0, high / 4, (low + high) / 2)
        new_left = np.append(low, middle)
        new_right = np.append(middle, high)
        again = np.tile(far_off, 2)  # and so they are where one would plainly not do
        middle = np.where(new_left == 0, new_right / 4, (new_left + new_right) / 2)
        new_left = np.append(new_left, middle[again])
        new_right = np.append(np.where(again, middle, new_right), new_right[again])

        # Fit the new panels, and sort them in.
        old = (left, right, coefficients, misfit, noise)
        new = (new_left, new_right, *_fit(density, new_left, new_right))
        order = np.argsort(np.append(left[~split], new_left))
        left, right, coefficients, misfit, noise = (
            np.concatenate([kept[~split], added])[order]
            for kept, added in zip(old, new, strict=True)
        )

    # Beside a singularity no polynomial fits, so the distribution function gives the mass.
    singular = np.flatnonzero(loose & (misfit > SEEN))
    if len(singular):
        width = (right - left)[singular]
        coefficients[singular[misfit[singular] > SHAPELESS * mass[singular]], 1:] = 0.0
        coefficients[singular, 0] = mass_between(left[singular], right[singular]) / width
    edges = np.append(left, right[-1])
    if edges[0] > 0:
        edges = np.append(0.0, edges)
        coefficients = np.vstack([0 * coefficients[0], coefficients])
    return Measure(edges, np.zeros(len(coefficients)), coefficients, beyond)
