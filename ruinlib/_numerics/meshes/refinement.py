"""The loop that refines a mesh until a solution meets a relative tolerance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ruinlib._numerics.floats import UNDERFLOW
from ruinlib._numerics.meshes.legendre import panel_of
from ruinlib._types import Array, Indices, Mask

# The limits on work. A matrix grows with the square of the panels.
MAX_PANELS = 480
MAX_ROUNDS = 30
FEW_KINKS = 16  # so many are worth an edge each before anything is solved
SAME_POINT = 1e-9  # edges that are closer than this, relative to their size, are one edge

# When to stop
MESH_SHARE = 0.75  # of the tolerance; the rest is left for errors that no mesh reduces
FIXED_SHARE = 0.25  # of such an error: a mesh that errs by less is not worth refining
FINER_MESH_MARGIN = 4  # a finer mesh is preferred unless its estimated error is so many times worse

# Which panels to split. A panel's roughness is its unresolved part, relative to its values.
EXTREME_VALUE = 1e-40  # smaller values need very many panels, and get those that the others leave
MIN_RELATIVE_WIDTH = 1e-7  # a narrower panel would lose its digits to the rounding of its edges
MIN_WIDTH = 1e-13  # the same beside zero, in typical claims
# A panel is split if its priority is some share of the highest. That share is SELECTION over the
# factor by which the tolerance is missed, so that many panels are split while much is missing.
SELECTION = 0.3
MIN_SELECTION = 0.003
MAX_SELECTION = 0.2

# Where to cut them
VERY_ROUGH = 0.02  # such a panel would need a second halving, and is cut in four at once
MAX_KINK_CUTS = 3  # of more kinks in one panel, only those nearest to the even cuts are taken
KINK_MARGIN = 1e-8  # a kink this close to an edge, relative to its size, already has that edge
UNEVEN = 1.5  # if kinks leave a part this much longer than an even one, even cuts are added


@dataclass(frozen=True)
class Solution:
    """Values at the points that were asked for, which run along the first axis."""

    value: Array
    error: Array
    curve: Callable[[Array], Array]  # the same solution at other points, without its error
    method: str = ""  # given only if the solver had to use another than its usual one


@dataclass(frozen=True)
class Trial:
    """A solution on one mesh, and where that mesh is too coarse."""

    solution: Solution
    unresolved: Array  # a column for each panel, a row for each function that was computed
    size: Array  # the mean of the same functions on the same panels
    read_at: Array  # for each point, the places where the mesh is read directly
    fixed_error: Array | float = 0.0  # rounding and truncation, which no refinement reduces


def doubling_mesh(start: float, stop: float, ratio: float = 2.0) -> Array:
    """Zero, then geometric steps from start until stop is passed."""
    steps = np.log(stop / start) / np.log(ratio)
    count = max(int(np.ceil(steps + SAME_POINT)), 1)
    return np.append(0.0, start * ratio ** np.arange(count + 1))


def with_points(edges: Array, points: Array) -> Array:
    """Add the points that lie inside the mesh and are not already edges but for rounding."""
    points = np.unique(points[(points > 0) & (points < edges[-1])])
    points = points[np.diff(points, prepend=0.0) > SAME_POINT * points]
    index = panel_of(edges, points)
    gap = np.minimum(points - edges[index], edges[index + 1] - points)
    return np.union1d(edges, points[gap > SAME_POINT * (points + edges[1])])


def with_first_kinks(edges: Array, kinks: Sequence[Array]) -> Array:
    """Add the sharpest kinks, if there are few."""
    if kinks and len(kinks[0]) <= FEW_KINKS:
        return with_points(edges, kinks[0])
    return edges


def _cuts(left: float, right: float, parts: int, kinks: Sequence[Array]) -> Array:
    """Where to cut a panel: at the sharpest kinks known to be in it, or else evenly."""
    margin = KINK_MARGIN * right
    even = np.linspace(left, right, parts + 1)[1:-1]
    for generation in kinks:
        first, last = np.searchsorted(generation, [left + margin, right - margin])
        if last <= first:
            continue
        inside = generation[first:last]
        if len(inside) > MAX_KINK_CUTS:
            inside = inside[np.abs(inside[:, None] - even).argmin(axis=0)]
        longest = np.diff([left, *inside, right]).max()
        if longest < UNEVEN * (right - left) / parts:
            return inside
        return np.append(inside, even)
    return even


def _panels_to_split(
    trial: Trial, edges: Array, failing: Mask, size: Array, excess: float, rtol: float, scale: float
) -> tuple[Indices, Array]:
    """The panels to split, by falling priority, and every panel's roughness."""
    floor = max(size[failing].min(), UNDERFLOW)
    width = np.diff(edges)
    roughness = (trial.unresolved / np.maximum(np.abs(trial.size), floor)).max(axis=0)
    roughness[width < MIN_RELATIVE_WIDTH * edges[1:] + MIN_WIDTH * scale] = 0.0

    # Away from the points asked for, only integrals of the error matter.
    priority = np.minimum(roughness, 1.0) * np.minimum(width / scale, 1.0)
    chosen = priority > priority.max() * np.clip(SELECTION / excess, MIN_SELECTION, MAX_SELECTION)

    # Where a failing value is read, the panel itself must meet the tolerance.
    failing_points = failing.reshape(len(failing), -1).any(axis=1)
    read = panel_of(edges, trial.read_at[failing_points])
    chosen[read] |= roughness[read] > rtol

    order = np.argsort(-priority[chosen], kind="stable")
    return np.flatnonzero(chosen)[order], roughness


def _accepted(trial: Trial) -> Solution:
    """A trial's solution as probabilities, with all its errors."""
    value = np.clip(trial.solution.value, 0.0, 1.0)
    error = trial.solution.error + trial.fixed_error
    lost = value < UNDERFLOW
    return Solution(np.where(lost, 0.0, value), error + lost * value, trial.solution.curve)


def refine(
    solve: Callable[[Array], Trial],
    edges: Array,
    rtol: float,
    scale: float,
    kinks: Sequence[Array] = (),
    max_panels: int = MAX_PANELS,
    floor: float = 0.0,
) -> Solution:
    """Solve on finer and finer meshes, until the tolerance or the limit on work is reached.

    This is adaptive h-refinement: the panels whose highest coefficients are largest, relative to
    the solution there, are split.

    Parameters
    ----------
    solve : callable
        From a mesh's edges to a `Trial`.
    edges : ndarray, shape (panels + 1,)
        The first mesh, from 0.
    rtol : float
        The relative tolerance of each value.
    scale : float
        The size of a typical claim.
    kinks : sequence of ndarray
        Sorted points where the solution may not be smooth, the sharpest first.
    max_panels : int
        The limit on work.
    floor : float
        Smaller values need only the absolute accuracy of this one.

    Returns
    -------
    Solution
        The best trial's. Its error may miss the tolerance, and the caller then warns.
    """
    best = None
    least_excess = np.inf
    for _ in range(MAX_ROUNDS):
        # Solve, and compare each error with what is allowed.
        trial = solve(edges)
        value = trial.solution.value
        error = trial.solution.error
        if not (np.isfinite(value).all() and np.isfinite(error).all()):
            raise FloatingPointError("the solver broke down; please report this model as a bug")
        size = np.maximum(np.abs(value), floor)
        ratio = error / (MESH_SHARE * rtol * size + UNDERFLOW + FIXED_SHARE * trial.fixed_error)
        excess = ratio.max(initial=0.0)
        if best is None or excess <= FINER_MESH_MARGIN * least_excess:
            best = trial
            least_excess = min(least_excess, excess)
        if excess <= 1 or len(edges) > max_panels:
            break

        # Mark the panels that spoil the failing values.
        failing = ratio > 1
        ordinary = failing & (np.abs(value) > EXTREME_VALUE)
        if ordinary.any():
            failing = ordinary
        panels, roughness = _panels_to_split(trial, edges, failing, size, excess, rtol, scale)

        # Split as many of them as the limit allows.
        cuts: list[float] = []
        for i in panels:
            parts = 4 if roughness[i] > VERY_ROUGH else 2
            cuts.extend(_cuts(edges[i], edges[i + 1], parts, kinks))
        finer = with_points(edges, np.array(cuts[: max_panels + 1 - len(edges)]))
        if len(finer) == len(edges):
            break
        edges = finer
    assert best is not None
    return _accepted(best)
