"""Exposure rating: a loss as a share of its sum insured, which might have struck another policy."""

import numpy as np

from ruinlib._fitting.tails import Tail
from ruinlib._types import Array

BANDS = 4  # of policies by their size, since a small one is more often a total loss
STEP = 0.01  # between the logarithms of two damage ratios, or of two sums insured


def rated_tail(amounts: Array, insured: Array, rng: np.random.Generator | None = None) -> Tail:
    """Of each damage ratio times each sum insured in its band; or the same for a resample."""
    weights: np.ndarray = np.ones(len(amounts))
    if rng is not None:
        weights = rng.multinomial(len(amounts), weights / len(amounts))
    ratios = np.round(np.log(amounts / insured) / STEP).astype(int)
    sums = np.round(np.log(insured) / STEP).astype(int)
    cells = np.arange(np.ptp(ratios) + np.ptp(sums) + 1)
    masses = np.zeros(len(cells))
    for band in np.array_split(np.argsort(insured, kind="stable"), BANDS):
        of_ratios = np.bincount(ratios[band] - ratios.min(), weights[band], np.ptp(ratios) + 1)
        of_sums = np.bincount(sums[band] - sums.min(), weights[band], np.ptp(sums) + 1)
        masses += np.convolve(of_ratios, of_sums) / max(weights[band].sum(), 1)
    sizes = np.exp(STEP * (cells + ratios.min() + sums.min()))
    steps = np.append(np.cumsum(masses[::-1])[::-1], 0) / len(amounts)
    return lambda x: steps[sizes.searchsorted(x, "right")]
