"""The staircase that a walk leaves when it keeps almost, but not exactly, to a lattice.

Far from zero the mesh irons it out without a trace, so its height is added to the error.
"""

from dataclasses import replace

import numpy as np

from ruinlib._models.discrete.walk import Walk
from ruinlib._numerics.measures import lattices
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array

RESOLVED_STAIRS = 5  # from zero; the mesh resolves so many by itself
MAX_DAMPING = 0.3  # of a wave on the walk's way down to zero, for a staircase to survive
MAX_FREQUENCY = 60  # in radians for a typical claim; faster waves leave stairs too low to matter


def with_ripples(walk: Walk, capital: Array, solution: Solution) -> Solution:
    if walk.spans.claims or not walk.claims.integrated.mass:
        return solution
    frequencies, transform = lattices.spectrum(walk.claims)
    slow = frequencies * walk.scale < MAX_FREQUENCY
    frequencies = frequencies[slow]
    transform = transform[slow]
    max_damping = MAX_DAMPING / RESOLVED_STAIRS * walk.claims.tail(np.zeros(()))  # in one period
    error = solution.error
    for members, shares in walk.classes:
        # The waves that a period hardly damps: peaks of the characteristic function of its loss
        premiums = np.exp(-1j * np.outer(frequencies, walk.premium[members])) @ shares
        waves, heights = lattices.peaks(frequencies, (transform * premiums).real)
        lasting = 1 - heights < max_damping
        interest = shares @ np.abs(walk.growth[members] - 1)

        # Where one survives, and the mesh does not show it, ψ may be off by a whole stair.
        for frequency, height in zip(waves[lasting], heights[lasting], strict=True):
            stair = 2 * np.pi / frequency
            damping = (1 - height + frequency * interest * capital) * capital / walk.scale
            hidden = (damping < MAX_DAMPING) & (capital > RESOLVED_STAIRS * stair)
            if hidden.any():
                below = solution.curve(np.maximum(capital - stair / 2, 0.0))
                above = solution.curve(capital + stair / 2)
                error = np.maximum(error, hidden[:, None] * np.abs(below - above))
    return replace(solution, error=error)
