"""Jobs for the classical model for ever, when there is no adjustment coefficient.

Where one large claim is the way to ruin, Asmussen and Kroese's estimator serves. Where many
moderate ones still compete with it, that estimator would miss them without a sign. There we
condition on whether any ladder height exceeds a cap: if so ruin is certain, and if not the
heights are bounded and can be tilted.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ruinlib._models.answers import ROUGH
from ruinlib._models.classical.ladders import Ladders, capped, largest_last
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._numerics.floats import SQUARABLE
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths import quantiles
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment
from ruinlib._numerics.roots import rising_root_near

COMMON = 0.05  # any estimator sees ruin that is as likely as this
SPREAD = 5  # the most that a weight may be, as a multiple of the probability
SMALL_HEIGHT = 0.25  # as a share of the capital
DECISIVE = 2  # one claim decides if ruin by small heights is as rare as so many such claims
METHOD = "conditional simulation of the ladder heights"


def conditional_jobs(process: ClassicalProcess, experiment: Experiment) -> Iterator[Job]:
    """Conditional Monte Carlo (eq-conditional) for ultimate ruin.

    Returns
    -------
    iterator of Job
        One for the capitals that Asmussen and Kroese's estimator serves, and one for each
        group of the others that can share a cap.

    References
    ----------
    Asmussen and Kroese (2006), "Improved algorithms for rare event simulation with heavy tails".
    """
    u = experiment.capitals
    rough = process.solver(None).solve(u, ROUGH).value  # only chooses between unbiased methods
    simple = (rough >= COMMON) | np.array([_one_claim_decides(process, each) for each in u])
    if simple.any():
        yield _largest_last(process, experiment._replace(capitals=u[simple]))
    u = u[~simple]
    rough = rough[~simple]
    while len(u):
        r = _capped_coefficient(process, u[-1])
        shared = np.exp(-r * u) <= SPREAD * rough
        shared[-1] = True
        yield _capped(process, experiment._replace(capitals=u[shared]), r)
        u = u[~shared]
        rough = rough[~shared]


def _log_stage(process: ClassicalProcess, heights: Measure, r: float) -> float:
    """log E exp(r × one more height and the creep after it), counting none as minus infinity."""
    x, weights = heights.quadrature(r)
    creeping = -np.log1p(-r * process.creep) if r * process.creep < 1 else np.inf
    return float(special.logsumexp(r * x, b=weights) + creeping)


def _one_claim_decides(process: ClassicalProcess, u: float) -> bool:
    """Whether ruin by many small heights is far rarer than by one large one, by Chernoff."""
    tail = process.ladder.tail(np.array(u)) / process.ladder.mass
    if not (u > 0 and 0 < tail < 1):
        return False
    small = process.ladder.below(SMALL_HEIGHT * u)
    return _log_stage(process, small, -DECISIVE * np.log(tail) / u) < 0


def _capped_coefficient(process: ClassicalProcess, cap: float) -> float:
    heights = process.ladder.below(cap)
    return rising_root_near(lambda r: min(_log_stage(process, heights, r), 1.0), 1 / cap)


def _largest_last(process: ClassicalProcess, experiment: Experiment) -> Job:
    u = experiment.capitals
    chance = process.ladder.mass  # of at least one ladder height; with none, only creeping ruins
    creeping = np.exp(-u / process.creep) if process.diffusion else np.zeros_like(u)
    units = np.maximum(process.ladder.tail(u) / chance + creeping, SQUARABLE)
    heights = quantiles.laws([process.ladder])
    return Job(
        largest_last,
        Ladders(heights, quantiles.standard(), chance, process.creep, 0.0, units),
        experiment,
        events=1 / (1 - chance),
        method=METHOD,
        units=chance * units,
        offset=(1 - chance) * creeping,
        weighted=True,
    )


def _capped(process: ClassicalProcess, experiment: Experiment, r: float) -> Job:
    cap = experiment.capitals[-1]
    creep_mgf = 1 / (1 - r * process.creep)
    heights, _ = process.ladder.below(cap).tilted(r)
    above = float(process.ladder.tail(cap))
    exceeded = above / (1 - process.ladder.mass + above)  # the chance that some height passes it
    units = (1 - exceeded) * creep_mgf * np.exp(-r * experiment.capitals)
    laws = quantiles.laws([heights])
    return Job(
        capped,
        Ladders(laws, quantiles.standard(), 1.0, process.creep * creep_mgf, r, units),
        experiment,
        events=1 + cap / heights.integrated.mass,
        method=METHOD,
        units=units,
        offset=exceeded,
        weighted=True,
    )
