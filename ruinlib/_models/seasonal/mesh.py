"""What the averaged model can tell the seasonal solver: how far to look, and what lies beyond."""

from dataclasses import replace

import numpy as np

from ruinlib._models import answers
from ruinlib._models.answers import ROUGH
from ruinlib._models.classical.lines import DEVIATIONS
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.periodic import Boundary, ruin_in_season
from ruinlib._models.seasonal.problem import PeriodicProblem
from ruinlib._models.seasonal.season import NO_PREMIUM, Season
from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes.refinement import Solution, doubling_mesh, with_first_kinks
from ruinlib._types import Array, Mask

SHORTEST_HORIZON = 1e-6  # of the period; a shorter one is lost among the times that count as equal
AMPLITUDE_SAMPLES = 64  # in a period
AMPLITUDE_SAFETY = 2  # the claims' spread and a loading enlarge the swing of the expected surplus

# Where the mesh ends. For ever, the averaged model brackets ψ there.
MESH_REACH = 4  # within a horizon, as a multiple of the highest surplus
BRACKET_RTOL = 1e-3
TOP_SHARE = 0.01  # of the tolerance, for the width of the bracket at the top
TOP_GROWTH = 1.3  # from one candidate for the top to the next
FAR_AMPLITUDES = 100  # only a heavy tail needs a top beyond so many amplitudes,
FAR_GROWTH = 3.0  # and the candidates then grow faster
CANDIDATES = 4  # that are bracketed at a time

# From a capital that dwarfs the season, the averaged model gives the answer. Shares of the
# tolerance:
BRACKET_SHARE = 0.2
AVERAGE_SHARE = 0.25

# The first mesh
NARROWEST_PANEL = 1e-8  # in typical claims
PANEL_DECAY = 6  # with a light tail, ψ falls over one panel by at most the exponential of this,
EVEN_PANELS = 70  # unless it takes more panels than this to reach the top
# Such panels end where ψ has fallen by the exponential of this, past the season's reach from the
# largest capital. The rest of the mesh only has to carry the surplus away.
RESOLVED_DECAY = 30

# Errors that the mesh cannot see. It is refined only until its own is a share of these.
MOVING_SHARE = 1 / 3
JUMP_SHARE = 0.1
MAX_JUMP = 0.4  # the chance of exactly k Poisson claims, for k above 0, is at most 1 / e
MOVING_ERROR = 0.25  # of the mass of an atom that moves: an empirical bound, reached with
MOVING_CLAIMS = 8  # so many claims in one panel of the schedule


def ruin_on_mesh(problem: PeriodicProblem, average: ClassicalProcess) -> Solution:
    """(eq-seasonal) on a mesh alone, for a premium that is never negative or with a diffusion."""
    season = problem.season
    horizon = problem.horizon
    if not average.expected_claims and not average.diffusion:
        return for_each_start(answers.exact(np.zeros_like, problem.capital), len(problem.starts))
    if 0 < horizon < SHORTEST_HORIZON * season.period:
        raise ValueError(
            f"horizon must be at least a millionth of the period, got {horizon:g}; "
            "over so short a time, use CramerLundberg with the rates of the moment"
        )

    # Choose where the mesh ends.
    swing = amplitude(season, average)
    if horizon < np.inf:
        boundary = _boundary_within(problem, average, swing)
    else:
        lower, upper = _bracket(average, problem.capital, swing)
        narrow = upper - lower <= BRACKET_SHARE * problem.rtol * lower + UNDERFLOW
        far = narrow & (problem.capital > swing)
        if far.any():
            return _with_far_capitals(problem, average, far, upper - lower)
        boundary = _boundary_for_ever(problem, average, swing, lower.min())

    # Lay the first mesh. A diffusion that never stops smooths every kink.
    kinks = [] if season.variance(season.nodes).min() > 0 else average.claims.kinks()
    edges = with_first_kinks(_first_edges(problem, average, swing, boundary.top), kinks)

    # Solve, but no more finely than the errors that the mesh cannot see make worthwhile.
    moving = _moving_atoms(season)
    jump, heaviest = _jumps_in_pauses(season)
    worthwhile = max(MOVING_SHARE * moving, JUMP_SHARE * min(jump, heaviest))
    rtol = min(max(problem.rtol, worthwhile), ROUGH)
    solution = ruin_in_season(replace(problem, rtol=rtol), edges, average.scale, kinks, boundary)
    unseen = moving * solution.value + np.minimum(jump, heaviest * solution.value)
    return replace(solution, error=solution.error + unseen)


def for_each_start(solution: Solution, count: int) -> Solution:
    """The same values for every start."""

    def repeat(values: Array) -> Array:
        return np.repeat(values[:, None], count, axis=1)

    return Solution(
        repeat(solution.value), repeat(solution.error), lambda u: repeat(solution.curve(u))
    )


def amplitude(season: Season, average: ClassicalProcess) -> float:
    """In money, a generous measure of how far the season carries the surplus from its trend."""
    rates = [season.drift]
    means = np.array([claims.integrated.mass for claims in season.claims])
    if np.isfinite(means).all():
        rates.append(season.rate(means, 0.0, 0.0))
    light = not average.expected_claims or average.claims.tail_type.kind == "light"
    if light and average.premium > 0:  # a variance then costs as much as a loss of R σ² / 2
        per_variance = 1 / max(average.scale, average.creep)
        rates.append(season.rate(np.zeros_like(means), 0.0, per_variance))
    times = cycles.subdivided(season.edges, season.period / AMPLITUDE_SAMPLES)
    ranges = [np.ptp(rate.integral(times) - rate.mean * times) for rate in rates]
    return AMPLITUDE_SAFETY * float(sum(ranges)) + average.scale


def _bracket(average: ClassicalProcess, capital: Array, swing: float) -> Array:
    """Two rows, lower and upper: a season shifts the averaged curve by at most its amplitude."""
    shifted = np.maximum([capital + swing, capital - swing], 0)
    r = average.coefficient_or_zero
    if r:
        return np.array(average.factors)[:, None] * np.exp(-r * shifted)
    return average.solver(None).solve(shifted.ravel(), BRACKET_RTOL).value.reshape(2, -1)


def _boundary_within(problem: PeriodicProblem, average: ClassicalProcess, swing: float) -> Boundary:
    """Well above anything that the surplus reaches by the horizon."""
    season = problem.season
    income = max(season.drift.mean, 0) * problem.horizon
    margin = DEVIATIONS * average.diffusion * np.sqrt(problem.horizon + season.period)
    if problem.closing is not None:
        margin += problem.closing.drift.mean * season.period
    reach = float(problem.capital.max()) + income + swing + margin
    return Boundary(top=MESH_REACH * reach, reach=reach, value=0.0, error=0.0)


def _boundary_for_ever(
    problem: PeriodicProblem, average: ClassicalProcess, swing: float, least: float
) -> Boundary:
    """Where the bracket is narrow beside `least`, a lower bound on the answers."""
    allowed = max(TOP_SHARE * problem.rtol * max(least, problem.floor), UNDERFLOW)
    top = problem.capital.max() + 2 * swing
    growth = TOP_GROWTH
    while True:
        candidates = top * growth ** np.arange(1, CANDIDATES + 1)
        for top, lower, upper in zip(
            candidates, *_bracket(average, candidates, swing), strict=True
        ):
            error = abs(upper - lower)
            if error <= allowed:
                return Boundary(top=top, reach=top, value=(lower + upper) / 2, error=error)
        if top >= FAR_AMPLITUDES * swing:
            growth = FAR_GROWTH


def _with_far_capitals(
    problem: PeriodicProblem, average: ClassicalProcess, far: Mask, uncertainty: Array
) -> Solution:
    """From a capital that dwarfs the season, the answer is the averaged model's."""
    capital = problem.capital
    averaged = average.solver(None).solve(capital, AVERAGE_SHARE * problem.rtol)
    averaged = for_each_start(averaged, len(problem.starts))
    value = averaged.value.copy()
    error = averaged.error + uncertainty[:, None]

    # Zero is added, so that the mesh has a capital even if all the others are far.
    near = ruin_on_mesh(replace(problem, capital=np.append(capital[~far], 0.0)), average)
    value[~far] = near.value[:-1]
    error[~far] = near.error[:-1]
    border = capital[~far].max(initial=0.0)

    def curve(u: Array) -> Array:
        return np.where(u[:, None] <= border, near.curve(u), averaged.curve(u))

    return Solution(value, error, curve)


def _first_edges(
    problem: PeriodicProblem, average: ClassicalProcess, swing: float, top: float
) -> Array:
    season = problem.season
    variance = season.variance(season.nodes).max()
    drift = np.abs(season.drift(season.nodes)).max()

    # The distances from zero over which ψ may change much
    layers = [average.scale, np.sqrt(variance * min(problem.horizon, season.period))]
    if drift:
        layers.append(variance / drift)
    thinnest = min(layer for layer in layers if layer > 0)
    start = max(thinnest / 2, NARROWEST_PANEL * average.scale)
    edges = np.append(doubling_mesh(start, top / 2)[:-1], top)

    if problem.horizon < np.inf or not average.coefficient_or_zero:
        return edges
    r = average.coefficient_or_zero
    even = cycles.subdivided(edges, max(PANEL_DECAY / r, top / EVEN_PANELS))
    resolved = problem.capital.max() + swing + RESOLVED_DECAY / r
    return np.union1d(edges, even[even <= resolved])


def _jumps_in_pauses(season: Season) -> tuple[float, float]:
    """While no premium comes in, atoms put jumps into the solution, which a mesh smears out.

    This gives the most that it then misses, which is half a jump; and the heaviest atom's mass.
    """
    time, weights = cycles.nodes_and_weights(season.edges)
    no_premium = season.drift(time) <= NO_PREMIUM * abs(season.drift.mean)
    paused = no_premium & (season.variance(time) <= 0)
    expected = weights[paused] @ season.intensity(time[paused])
    atoms = [claims.points.masses[claims.points.sizes > 0] for claims in season.claims]
    heaviest = max(masses.max(initial=0.0) for masses in atoms)
    continuous = 1 - max(claims.atoms.sum() for claims in season.claims)
    only_atoms = np.exp(-expected * continuous)  # one claim from a density smooths the jump
    return float(only_atoms * min(heaviest * expected, MAX_JUMP) / 2), float(heaviest)


def _moving_atoms(season: Season) -> float:
    """The relative error of interpolating between laws whose atoms lie in different places."""
    worst = 0.0
    busiest = season.intensity(season.nodes).max()
    for members, width in zip(season.schedule.members, np.diff(season.schedule.edges), strict=True):
        first = season.claims[members[0]].points
        last = season.claims[members[-1]].points
        moving = first.masses[~np.isin(first.sizes, last.sizes)].max(initial=0.0)
        worst = max(worst, MOVING_ERROR * moving * min(busiest * width / MOVING_CLAIMS, 1.0))
    return worst
