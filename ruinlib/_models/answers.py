"""From a solver's output to an answer: an Estimate, or the capital that a target needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ruinlib import _checks as checks
from ruinlib._estimate import Estimate, warn
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._types import Array, Mask

NEGLIGIBLE = 1e-60  # an absolute error below this is not worth a warning
MAX_CAPITAL = 1e60  # in typical claims
MIN_TARGET = 1e-50  # of a probability; well above NEGLIGIBLE, so that its digits are vouched for
ROUGH = 1e-2  # the tolerance of a solution that only guides another computation
SAME_RATE = 1e-13  # an income and an outgo that are this close, relative to their size, are equal
SAME_LEVEL = 1e-11  # the same for a probability and a target

# The search for a capital that is enough. It doubles while the probability falls fast. A curve
# that falls slowly is a power law, and gets longer strides.
FIRST_CAPITAL = 4  # in typical claims
FAST_FALL = 30  # the factor by which the probability fell over the last stride
LONG_STRIDE = 4.0
FAR = 1e4  # typical claims
FAR_STRIDE = 1e3
LAST_STRETCH = 1e10  # if the search fails, ψ is compared with that at a capital so many times less

# Reading the capital off a curve
SECTIONS = 8  # of a bracket, in each round
MAX_SECTIONINGS = 100
ROUGH_XTOL = 1e-4  # relative
XTOL = 1e-13
NEAR = 1e-3  # a curve is trusted this far, relatively, from the capitals that it was solved for
ROUGH_NEAR = 0.02  # the same for a rough curve, which only has to find the place
ADVANCE = 1.05  # the next guess, if the answer lies past those capitals
MAX_SOLVES = 8


@dataclass(frozen=True)
class Solver:
    """A way to the probability of ruin, within one horizon."""

    solve: Callable[[Array, float], Solution]  # from increasing capitals and a relative tolerance
    method: str
    rtol: float  # unless the reader gives one
    axes: tuple[int, ...] = ()  # of states or starts; `solve` flattens them into its second axis
    slow: bool = False  # whether a solution to `rtol` can take as long as many rough ones


def capitals(capital: object, scale: float) -> Array:
    array = checks.numbers("capital", capital, 0)
    if array.max(initial=0) > MAX_CAPITAL * scale:
        raise ValueError(
            f"capital must be at most {MAX_CAPITAL:g} typical claims, got {array.max():g}"
        )
    return array


def margin(income: float, outgo: float) -> float:
    """Their difference, and exactly zero if that is only rounding."""
    if abs(income - outgo) < SAME_RATE * abs(income):
        return 0.0
    return float(income - outgo)


def exact(
    curve: Callable[[Array], Array], capital: Array, relative_error: Array | float = 0
) -> Solution:
    value = curve(capital)
    return Solution(value, relative_error * value, curve)


def constant(probability: float) -> Callable[[Array, float], Solution]:
    """For where the capital does not matter."""
    return lambda u, _: exact(lambda x: np.full_like(x, probability), u)


def check_accuracy(solution: Solution, rtol: float, advice: str = "see .error") -> None:
    missed = solution.error > rtol * solution.value + NEGLIGIBLE
    if missed.any():
        worst = (solution.error[missed] / np.maximum(solution.value, solution.error)[missed]).max()
        warn(
            f"rtol={rtol:g} was not reached within the limit on work: "
            f"the probability's relative error may be {worst:.0e}; {advice}"
        )


def estimate(solver: Solver, capital: Array, rtol: float | None) -> Estimate:
    rtol = checks.tolerance(rtol, solver.rtol)
    shape = capital.shape + solver.axes
    if not capital.size:
        return Estimate(np.zeros(shape), 0.0, solver.method)
    distinct, index = np.unique(capital, return_inverse=True)
    solution = solver.solve(distinct, rtol)
    check_accuracy(solution, rtol)
    value = solution.value[index.ravel()].reshape(shape)
    error = solution.error[index.ravel()].reshape(shape)
    error = np.minimum(error, np.maximum(value, 1 - value))  # the truth is a probability too
    return Estimate(value, error, solution.method or solver.method)


def checked_targets(probability: object) -> Array:
    wanted = checks.numbers("probability", probability, 0, 1, strict=True)
    if wanted.min(initial=1) < MIN_TARGET:
        raise ValueError(f"probability must be at least {MIN_TARGET:g}, got {wanted.min():g}")
    return wanted


def least_capital(solver: Solver, probability: object, rtol: float | None, scale: float) -> Array:
    """The least capital whose ruin probability is at most the given one; infinite if none is."""
    wanted = checked_targets(probability)
    rtol = checks.tolerance(rtol, solver.rtol)
    shape = wanted.shape + solver.axes
    if not wanted.size:
        return np.zeros(shape)
    targets = wanted.ravel()
    columns = int(np.prod(solver.axes))

    # Find a capital that is enough, and the targets that no capital meets.
    high, rough = _enough_capital(solver, targets.min(), scale)
    reached = (rough.value + rough.error).reshape(columns)
    attainable = reached <= targets[:, None]
    if not attainable.all():
        earlier = rough.curve(np.array([high / LAST_STRETCH])).reshape(columns)
        still_falling = earlier > (1 + NEAR) * reached
        if (still_falling & ~attainable).any():
            warn(f"the capital is above {MAX_CAPITAL:g} typical claims, and is given as infinite")

    # Read the answers off the rough curve, and then off better ones.
    found = _invert(rough.curve, targets, high, columns, ROUGH_XTOL)
    if solver.slow and rtol < ROUGH:
        found, _ = _solve_near(solver, ROUGH, ROUGH_NEAR, targets, found, attainable, high)
    found, solution = _solve_near(solver, rtol, NEAR, targets, found, attainable, high)

    relevant = replace(solution, value=np.maximum(solution.value, targets.min()))
    check_accuracy(relevant, rtol, "the capital is uncertain to match")
    return np.where(attainable, found, np.inf).reshape(shape)[()]


def _enough_capital(solver: Solver, target: float, scale: float) -> tuple[float, Solution]:
    """A capital that meets the target, or else the largest allowed; and a rough solution there."""
    capital = FIRST_CAPITAL * scale
    previous = np.inf
    while True:
        rough = solver.solve(np.array([capital]), ROUGH)
        reached = (rough.value + rough.error).max()
        if reached <= target or capital >= MAX_CAPITAL * scale:
            return capital, rough
        if reached < previous / FAST_FALL:
            stride = 2.0
        elif capital < FAR * scale:
            stride = LONG_STRIDE
        else:
            stride = FAR_STRIDE
        capital = min(capital * stride, MAX_CAPITAL * scale)
        previous = reached


def _solve_near(
    solver: Solver,
    rtol: float,
    near: float,
    targets: Array,
    found: Array,
    attainable: Mask,
    high: float,
) -> tuple[Array, Solution]:
    """Solve where the answers lie and read them again, until they stay where they are."""
    for _ in range(MAX_SOLVES):
        guess = found
        points = np.append(guess[attainable], 0.0)
        points = np.union1d(points * (1 - near), np.minimum(points * (1 + near), high))
        solution = solver.solve(points, rtol)
        found = _invert(solution.curve, targets, points[-1] or high, guess.shape[1], XTOL)
        if points[-1] < high:
            beyond = (found >= points[-1]) & attainable
            found = np.where(beyond, np.minimum(ADVANCE * guess, high), found)
        if np.allclose(found[attainable], guess[attainable], rtol=near, atol=0):
            break
    return found, solution


def _invert(
    curve: Callable[[Array], Array], targets: Array, high: float, columns: int, xtol: float
) -> Array:
    """The least capital up to `high` at which each column of the curve has fallen to each target.

    Repeated subdivision needs no smoothness, so it also finds the edge of a step.
    """
    target = np.repeat(targets, columns)
    column = np.tile(np.arange(columns), len(targets))
    rows = np.arange(len(target))

    def enough(grid: Array) -> Mask:
        values = curve(grid.ravel()).reshape(*grid.shape, columns)[rows, :, column]
        return values <= target[:, None] * (1 + SAME_LEVEL)

    lows = np.zeros(len(target))
    highs = np.where(enough(lows[:, None])[:, 0], 0.0, high)
    for _ in range(MAX_SECTIONINGS):
        if (highs - lows <= xtol * highs).all():
            break
        grid = np.linspace(lows, highs, SECTIONS + 1, axis=1)
        first = np.column_stack([enough(grid[:, 1:-1]), np.ones(len(rows), bool)]).argmax(axis=1)
        lows = grid[rows, first]
        highs = grid[rows, first + 1]
    return highs.reshape(len(targets), columns)
