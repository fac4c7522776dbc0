"""What a mesh irons out of ψ(u, T) without a trace, when the claims are far from smooth."""

import numpy as np

from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.generator import Dynamics
from ruinlib._numerics.measures import lattices
from ruinlib._numerics.meshes.legendre import ORDER
from ruinlib._types import Array

FEW_CLAIMS = 3  # so few claims in phase leave only kinks behind, and those the mesh does show
LONG_WAVE = 5  # in radians for a typical claim; the claims' spread hides most of a faster wave
WAVE_SAFETY = 4  # the error is taken as so many times a wave's estimated height
CROWDED = 0.25  # of a panel's width: its polynomial cannot show kinks that are closer than this
SAG = 1 / 6  # between two kinks, as a share of their distance times their change of slope


def lasting_waves(dynamics: Dynamics, horizon: float, scale: float) -> tuple[Array, Array]:
    """The frequencies at which claims keep in phase, and the amplitude of each at the horizon.

    An amplitude is the share of the rate of ruin that still oscillates.
    """
    # Peaks of the claims' characteristic function
    frequencies, transform = lattices.spectrum(dynamics.claims)
    background = np.median(transform.real)
    frequencies, heights = lattices.peaks(frequencies, transform.real)
    in_phase = dynamics.intensity * horizon * (heights - background) > FEW_CLAIMS
    frequencies = frequencies[in_phase]
    heights = heights[in_phase]

    # Evenly spaced atoms keep in phase however few the claims, and may be too dense for a spectrum.
    sizes = dynamics.claims.points.sizes
    span = lattices.common_span(np.diff(sizes)) if len(sizes) >= ORDER else 0.0
    if span:
        frequencies = np.append(frequencies, 2 * np.pi / span)
        heights = np.append(heights, dynamics.claims.atoms.sum())

    damping = dynamics.intensity * (1 - heights) + dynamics.variance * frequencies**2 / 2
    amplitudes = np.exp(-np.maximum(damping, 0) * horizon)
    if dynamics.drift > 0:  # then only a claim can ruin
        amplitudes *= np.minimum(LONG_WAVE / (frequencies * scale), 1.0)
    return frequencies, amplitudes


def hidden_by_waves(
    dynamics: Dynamics, horizon: float, scale: float, value: Array, rate: Array
) -> Array:
    """The height of those waves in ψ, from its values and from the rates ∂ψ/∂T."""
    frequencies, amplitudes = lasting_waves(dynamics, horizon, scale)
    speed = max(abs(dynamics.drift), UNDERFLOW * scale / horizon)
    heights = amplitudes[:, None] * np.minimum(rate / (frequencies[:, None] * speed), value)
    return WAVE_SAFETY * heights.max(axis=0, initial=0.0)


def hidden_by_kinks(dynamics: Dynamics, capital: Array, value: Array, width: Array) -> Array:
    """The sag between the kinks of atoms that lie too close together for a panel to show them."""
    sizes, masses = dynamics.claims.points
    if len(sizes) < ORDER or dynamics.drift <= 0 or dynamics.variance:
        return np.zeros_like(capital)
    after = np.clip(np.searchsorted(sizes, capital), 1, len(sizes) - 1)
    gap = sizes[after] - sizes[after - 1]
    crowded = (gap < CROWDED * width) & (capital >= sizes[0]) & (capital <= sizes[-1])
    lighter = np.minimum(masses[after], masses[after - 1])
    change_of_slope = dynamics.intensity / dynamics.drift * lighter * (1 - value)
    return crowded * SAG * gap * change_of_slope
