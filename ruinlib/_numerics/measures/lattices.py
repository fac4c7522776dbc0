"""How nearly a law lies on a lattice.

Sums of such claims never look smooth. They leave ripples in a ruin probability that a coarse mesh
irons out without a trace, so they have to be looked for beforehand.
"""

import numpy as np

from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.measures.memory import once_for_each_measure
from ruinlib._types import Array

TIE = 1e-12  # a surplus this close to zero, relative to the sums involved, is zero and so not ruin
FINEST = 1e-7  # of the largest value: a finer span cannot be told from none
REMAINDER = 1e-8  # of the same: a smaller one is rounding
LONG_LIST = 1e6  # atoms, after which a discrete law goes on as a density
FAR_TAIL = 1e-4  # the most mass that this density may have
TOP = 0.01  # of the positive claims, which the spectrum leaves out
BINS = 2**11  # of the histogram whose transform is the spectrum
PADDING = 32  # of that transform, so that a narrow peak falls on several frequencies


def common_span(values: Array) -> float:
    """The largest number of which all the values are whole multiples, or 0 if there is none."""
    largest = np.abs(values).max()
    span = largest
    while span > FINEST * largest:  # Euclid's algorithm, on all the values at once
        fitted = largest / np.round(largest / span)
        if np.abs(values - fitted * np.round(values / fitted)).max() <= TIE * largest:
            return float(fitted)
        rest = np.abs(values - span * np.round(values / span))
        rest = rest[rest > REMAINDER * largest]
        span = rest.min() if len(rest) else 0.0
    return 0.0


def is_atomic(measure: Measure) -> bool:
    """Whether there are only atoms, but for the far tail that a discrete law may end in."""
    return not measure.panel_masses.any() or (
        len(measure.atoms) > LONG_LIST and measure.panel_masses.sum() < FAR_TAIL
    )


@once_for_each_measure
def span_of(measure: Measure) -> float:
    """That of the lattice on which a law lies, or 0 if there is none."""
    return common_span(measure.points.sizes) if is_atomic(measure) else 0.0


def rounded_tail(measure: Measure, span: float, cells: int) -> Array:
    """The tail at 0, span, 2 span... once each claim is shared between its two nearest points.

    Sharing keeps the claim's mean.
    """
    grid = span * np.arange(cells + 1)
    layers = measure.integrated.below(grid[-1]).cut_at(grid)
    index = np.searchsorted(grid, layers.edges[:-1], side="right") - 1
    return np.bincount(index, layers.panel_masses, cells + 1)[:cells] / span


@once_for_each_measure
def spectrum(measure: Measure) -> tuple[Array, Array]:
    """Frequencies ω, and E exp(iωX) at each; without the top hundredth of positive claims."""
    width = measure.edge_with_tail(TOP * measure.edge_tails[0]) / (BINS - 1)
    above = rounded_tail(measure, width, BINS)
    values = np.fft.rfft(-np.diff(above, prepend=1.0), BINS * PADDING).conj()
    frequencies = 2 * np.pi * np.fft.rfftfreq(BINS * PADDING, width)
    kept = slice(len(values) // 2)
    blur = np.sinc(frequencies[kept] * width / (2 * np.pi)) ** 2
    return frequencies[kept], values[kept] / blur + above[-1]


def peaks(frequencies: Array, heights: Array) -> tuple[Array, Array]:
    """The local maxima of a smooth function that is at most 1, each refined by a parabola."""
    before = heights[:-2]
    here = heights[1:-1]
    after = heights[2:]
    top = (here > before) & (here >= after)
    rise = (after - before)[top] ** 2 / (8 * (2 * here - before - after)[top])
    return frequencies[1:-1][top], np.minimum(here[top] + rise, 1.0)
