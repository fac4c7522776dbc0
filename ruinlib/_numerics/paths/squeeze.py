"""A quick upper bound on the loss of a path, which spares most paths their exact draws.

The leading bits of a random number already bound the variate that it stands for. With each claim
rounded up, each wait rounded down and each move of the diffusion rounded against the insurer, a
path costs a fraction of the exact one and is never better off. So the exact path, made of the same
random numbers, need only be followed for as long as its bound is in danger. No result changes.

References
----------
Marsaglia (1977), "The squeeze method for generating gamma variates", does this for one variate.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlib._numerics.compiled import kernel
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import LARGEST_NORMAL, points_with_tail
from ruinlib._numerics.paths.records import Experiment
from ruinlib._numerics.paths.streams import ARRIVALS, NOISE, SIZES, STRIDE, Bits, bits, stream
from ruinlib._types import Array

LEADING = 11  # bits: the tables then stay in the cache, and rounding adds about 0.2% to a mean
CELLS = 2**LEADING
MARGIN = 1e-6  # covers the error of the sampler's own tables
EVENTS = 32  # claims and looks between two checks of the bound

# Cell j holds the variates that have between j and j + 1 parts in CELLS of the mass above them.
_ABOVE = np.arange(CELLS + 1) / CELLS
_SHORTEST_WAITS = -np.log(_ABOVE[1:]) * (1 - MARGIN)
_HALF_NORMAL = np.minimum(-special.ndtri(_ABOVE / 2), LARGEST_NORMAL)
_HIGHEST_NORMALS = np.array([-_HALF_NORMAL[1:], _HALF_NORMAL[:-1]]) + MARGIN  # by sign


class Squeeze(NamedTuple):
    """Steady rates that are at no time better for the insurer than the true ones."""

    sizes: Array  # by cell; a second row divides the first cell, which has no bound
    wait: float  # the mean time between claims
    lead: float  # a season brings no claim forward by more than this time
    premium: float  # not negative
    arrears: float  # a season holds back no more of the premium than this
    variance: float  # in a unit of time; with a diffusion, the surplus must be seen only at steps


def largest_sizes(claims: Measure) -> Array:
    """`Squeeze.sizes` for a law."""
    above = np.array([_ABOVE[:-1], _ABOVE[:-1] / CELLS])
    sizes = points_with_tail(claims, above * (1 - MARGIN)) * (1 + MARGIN)
    sizes[:, 0] = np.inf
    return sizes


@kernel(inline="always")
def _cell(random: Bits) -> Bits:
    """The leading bits."""
    return random >> np.uint64(64 - LEADING)


@kernel(fastmath={"nnan", "nsz", "contract"})  # infinity is needed, NaN is not
def shorten(bound: Squeeze, experiment: Experiment, first: int, horizons: Array) -> None:
    """Lower each horizon to a time after which its path is not ruined from its capital."""
    key = experiment.key
    capitals = experiment.capitals

    # The bound is checked after a whole number of ticks, which are steps or else mean waits.
    tick = experiment.step or bound.wait
    deviation = np.sqrt(bound.variance * experiment.step)  # of the diffusion over a step
    events_per_tick = tick / bound.wait + (1.0 if deviation else 0.0)
    ticks = max(np.ceil(min(EVENTS / events_per_tick, experiment.horizon / tick)), 1.0)
    looks = int(ticks) if deviation else 0

    for path, last_danger in enumerate(horizons, first):
        arrivals = stream(key, path, ARRIVALS) + STRIDE
        sizes = stream(key, path, SIZES)
        noise = stream(key, path, NOISE)
        next_claim = bound.wait * _SHORTEST_WAITS[_cell(bits(arrivals))] - bound.lead
        time = 0.0
        paid = bound.arrears
        brownian = 0.0  # the loss from the diffusion
        checks = 0
        last_danger[:] = 0.0
        while time < experiment.horizon:
            largest_loss = paid - bound.premium * time
            largest_brownian = brownian
            checks += 1
            time = min(checks * ticks * tick, experiment.horizon)

            # Bound the claims less the premium, up to this check.
            while next_claim <= time:
                arrivals += STRIDE
                sizes += STRIDE
                random = bits(sizes)
                size = bound.sizes[0, _cell(random)]
                if size == np.inf:  # the first cell is divided by the next bits
                    size = bound.sizes[1, _cell(random << np.uint64(LEADING))]
                paid += size
                largest_loss = max(largest_loss, paid - bound.premium * next_claim)
                next_claim += bound.wait * _SHORTEST_WAITS[_cell(bits(arrivals))]

            # Bound the diffusion. The last bit is the sign, as in `normal`.
            for _ in range(looks):
                noise += STRIDE
                random = bits(noise)
                brownian += deviation * _HIGHEST_NORMALS[random & np.uint64(1), _cell(random)]
                largest_brownian = max(largest_brownian, brownian)

            # Note the capitals that the bound has reached.
            worst = largest_loss + largest_brownian
            if worst >= capitals[-1]:  # the exact path will most likely end
                time = experiment.horizon
            k = 0
            while k < len(last_danger) and worst >= capitals[k]:
                last_danger[k] = time
                k += 1
