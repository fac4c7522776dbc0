"""How far the claims are from having a smooth law, and so how much of ψ a mesh may hide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruinlib._numerics.measures import lattices
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

SPECTRA = 24  # of more laws than this, only evenly spaced ones have their spectrum searched

# A bound on what a mesh misses, as a share of ψ's fall over a typical claim. It is empirical:
# against exact values, the misses stay below an eighth of the heaviest atom's mass.
MAX_STRENGTH = 0.25
ATOM_FACTOR = 5  # an atom whose mass is the inverse of this has the full strength
CLAIMS_IN_PHASE = 4  # a narrow density acts as an atom, as far as so many claims keep in phase


@dataclass(frozen=True)
class Roughness:
    strength: float  # the most that a mesh misses, as a share of ψ's fall over a typical claim
    frequencies: Array  # of the waves in ψ that the claims keep up
    dampings: Array  # the rate at which each expected claim damps each wave
    span: float  # of the lattice that all the atoms lie on, or 0
    heaviest: float  # the position of the heaviest atom, or 0

    def lasting(self, scale: float, claims: Array, variance: Array | float = 0.0) -> Array:
        """The share of that strength which outlasts some expected claims and some diffusion.

        The sag between two kinks goes with the square of their distance, so short waves are weak.
        """
        frequencies = np.maximum(self.frequencies, 2 * np.pi / scale)[:, None]
        damping = self.dampings[:, None] * claims + variance * frequencies**2 / 2
        wavelengths = 2 * np.pi / (frequencies * scale)  # in typical claims
        return (wavelengths**2 * np.exp(-damping)).max(axis=0)


def roughness_of(measures: Sequence[Measure]) -> Roughness:
    """That of the roughest of a season's laws."""
    laws = [law for law in measures if law.tail(np.zeros(()))]

    # The atoms above zero
    sizes = np.concatenate([[0.0], *(law.points.sizes for law in laws)])
    masses = np.concatenate([[0.0], *(law.points.masses for law in laws)]) * (sizes > 0)
    span = 0.0
    if masses.any() and all(lattices.is_atomic(law) for law in laws):
        span = lattices.common_span(sizes)

    # The peaks of E cos(ωX), at which claims keep in phase
    frequencies = [0.0]
    heights = [0.0]
    coherence = 0.0  # the highest peak, for the claims above zero
    for law in laws[:: 1 + len(laws) // SPECTRA]:
        grid, transform = lattices.spectrum(law)
        peak_frequencies, peak_heights = lattices.peaks(grid, transform.real)
        at_zero = law.atoms[0]
        coherence = max(coherence, (peak_heights.max(initial=at_zero) - at_zero) / (1 - at_zero))
        # A kink also lasts until the first claim above zero, which counts as a wave of frequency 0.
        frequencies += [*peak_frequencies, 0.0]
        heights += [*peak_heights, at_zero]

    weight = max(ATOM_FACTOR * masses.max(), coherence**CLAIMS_IN_PHASE)
    return Roughness(
        strength=MAX_STRENGTH * min(weight, 1.0),
        frequencies=np.array(frequencies),
        dampings=1 - np.array(heights),
        span=span,
        heaviest=float(sizes[masses.argmax()]),
    )
