"""How nearly a law lies on a lattice.

Sums of such claims never look smooth. They leave ripples in a ruin probability that a coarse mesh
irons out without a trace, so they have to be looked for beforehand.
"""

from functools import lru_cache

import numpy as np

from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

TIE = 1e-12  # a surplus this close to zero, relative to the sums involved, is zero and so not ruin
BINS = 2**11
PADDING = 32


def common_span(values: Array) -> float:
    """The largest number of which all the values are whole multiples, or 0 if there is none."""
    largest = span = np.abs(values).max()
    while span > 1e-7 * largest:
        fitted = largest / np.round(largest / span)
        if np.abs(values - fitted * np.round(values / fitted)).max() <= TIE * largest:
            return float(fitted)
        rest = np.abs(values - span * np.round(values / span))
        rest = rest[rest > 1e-8 * largest]
        span = rest.min() if len(rest) else 0.0
    return 0.0


def is_atomic(measure: Measure) -> bool:
    """Whether there are only atoms, but for the far tail that a discrete law may end in."""
    return not measure.panel_masses.any() or (
        len(measure.atoms) > 1e6 and measure.panel_masses.sum() < 1e-4
    )


def rounded_tail(measure: Measure, span: float, cells: int) -> Array:
    """The tail at 0, span, 2 span... once each claim is shared between its two nearest points.

    Sharing keeps the claim's mean.
    """
    grid = span * np.arange(cells + 1)
    layers = measure.integrated.below(grid[-1]).cut_at(grid)
    index = np.searchsorted(grid, layers.edges[:-1], side="right") - 1
    return np.bincount(index, layers.panel_masses, cells + 1)[:cells] / span


@lru_cache(maxsize=4)  # a search for a capital solves with one law many times
def spectrum(measure: Measure) -> tuple[Array, Array]:
    """Frequencies ω, and E exp(iωX) at each; without the top hundredth of positive claims."""
    width = measure.edge_with_tail(0.01 * measure.edge_tails[0]) / (BINS - 1)
    above = rounded_tail(measure, width, BINS)
    values = np.fft.rfft(-np.diff(above, prepend=1.0), BINS * PADDING).conj()
    frequencies = 2 * np.pi * np.fft.rfftfreq(BINS * PADDING, width)
    kept = slice(len(values) // 2)
    blur = np.sinc(frequencies[kept] * width / (2 * np.pi)) ** 2
    return frequencies[kept], values[kept] / blur + above[-1]


def peaks(frequencies: Array, heights: Array) -> tuple[Array, Array]:
    """The local maxima of a smooth function that is at most 1, each refined by a parabola."""
    before, here, after = heights[:-2], heights[1:-1], heights[2:]
    top = (here > before) & (here >= after)
    rise = (after - before)[top] ** 2 / (8 * (2 * here - before - after)[top])
    return frequencies[1:-1][top], np.minimum(here[top] + rise, 1.0)
