"""Random bits, in streams that belong to one path and one purpose.

A path's claims then depend only on the seed and the path's number: not on the thread that runs
it, on where other paths stopped, or on whether the model has a diffusion. NumPy's generators
cannot be seeded inside a compiled loop, so this is Steele, Lea and Flood's SplitMix64.
"""

import numpy as np

from ruinlib._numerics.compiled import kernel

Bits = np.uint64

ARRIVALS, SIZES, NOISE, PEAKS, CROSSING, ROULETTE = range(6)  # the purposes
STREAMS_PER_PATH = 8  # room for the purposes; another number would change every seeded result
STRIDE = np.uint64(0x9E3779B97F4A7C15)  # add it to a state before each draw


@kernel(inline="always")
def bits(state: Bits) -> Bits:
    """64 random bits. The shifts and factors are SplitMix64's own."""
    z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel(inline="always")
def stream(key: Bits, path: int, purpose: int) -> Bits:
    """The first state of a stream."""
    return bits(key + np.uint64(STREAMS_PER_PATH * path + purpose) * STRIDE)


@kernel(inline="always")
def uniform(state: Bits) -> float:
    """Strictly between 0 and 1: the middle of one of 2**52 equal cells."""
    return (np.int64(bits(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel(inline="always")
def rounds_survived(key: Bits, path: int) -> int:
    """How many rounds of a fair Russian roulette the path survives."""
    return int(-np.log2(uniform(stream(key, path, ROULETTE))))
