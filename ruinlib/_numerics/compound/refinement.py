"""One window of a random sum's table: the choice of its tilt, and the halving of its grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ruinlib._numerics.compound.window import DAMPING, END, PADDING, Sum, Window, cumulants, tail_on
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._types import Array, Mask

TOLERANCE = 1e-7  # relative, of the tail
DEEP = 1e-60  # an error below this draws no warning
DEEP_TOLERANCE = 1000 * TOLERANCE  # for a tail below that
FIRST_CELLS = 2**6
MAX_CELLS = 2**16
ROUGH_TAIL = 1e-12  # from here on, a sum of few atoms is too rough for any grid to resolve
MAX_ROUGH_CELLS = 2**13  # so no more than these are spent on it
TILTED = 0.02  # below this tail, a tilted window reaches further than a plain one
PLAIN = 1e-3  # down to this tail, a plain window still serves where a tilted one would wrap around
RARE = 1e-40  # of the tail where a window begins: claims that matter less are not followed there
ROUNDING_MARGIN = 10  # a node is kept while its rounding is so many times below the tolerance
ALIASING_MARGIN = 1000  # the same for the bound on what wraps around
NOISE = 1e-14  # of a transform, relative to its largest term
NOISE_PER_CLAIM = 1e-15
NUDGE = 1e-9  # relative: enough to step past a point, whatever its rounding
FORCED_STEP = 100  # even without good nodes, a window advances by one in so many
MAX_MISMATCH = 0.1  # relative, between a tilted window's first tail and the last one's end
ORDER_OF_CHANGE = 5  # the change between two grids falls like the step's fourth to sixth power
KINK_FACTOR = 3  # at a kink the error only halves with the step, so more is left than was seen
EDGE_NODES = 4  # at a window's end, which the coarser grid's spline does not reach
# Euler and Maclaurin's formula, which turns the sum of the masses into the density's integral.
_END_CORRECTION = np.array([-11, 82, 720, -82, 11]) / 1440


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points of the table. On a lattice the mass lies at the points, and the density is NaN."""

    x: Array
    tail: Array
    density: Array
    error: Array  # absolute, of the tail

    def __getitem__(self, rows: Mask | slice) -> "Nodes":
        return Nodes(self.x[rows], self.tail[rows], self.density[rows], self.error[rows])


class WindowSolver:
    """Finds the nodes past `reached`, where the tail is `tail`, as far as they keep their digits.

    The window runs from `start` over `width`. `atoms` are the totals that are listed apart, and
    `span` is that of the claims' lattice, or 0.
    """

    def __init__(
        self,
        total: Sum,
        atoms: Measure,
        start: float,
        width: float,
        span: float,
        reached: float,
        tail: float,
    ) -> None:
        self.total = total
        self.atoms = atoms
        self.span = span
        self.reached = reached
        self.tail = tail
        self.tolerance = TOLERANCE if tail > DEEP else DEEP_TOLERANCE
        self.on_lattice = span > 0 and width <= 2 * span * MAX_CELLS
        if self.on_lattice:
            self.first_cells = 2 ** int(np.ceil(np.log2(max(width / span, FIRST_CELLS))))
            self.step = span
        else:
            self.first_cells = FIRST_CELLS
            self.step = width / (FIRST_CELLS - 1)
        plain = Window(
            start=self.step * np.floor(start / self.step),
            width=self.step * self.first_cells,
            largest=self._claim_with(RARE * tail),
        )
        self.window, self.aliasing = self._tilted(plain)

    def solve(self) -> Nodes:
        if self.on_lattice:
            return self._usable(self._on_grid(self.first_cells))[0]
        rough = len(self.total.listed) and self.tail < ROUGH_TAIL
        most = MAX_ROUGH_CELLS if rough else MAX_CELLS
        cells = self.first_cells
        while cells < min(self.window.rate * self.window.width, most / 2):
            cells *= 2  # a step must resolve the tilt
        nodes = self._on_grid(cells)
        while True:
            # Halve the step, and compare.
            coarse = CubicHermiteSpline(nodes.x, nodes.tail, -nodes.density)
            cells *= 2
            nodes = self._on_grid(cells)
            kept, size = self._usable(nodes[:-EDGE_NODES])
            change = np.abs(coarse(kept.x) - kept.tail)
            allowed = self.tolerance * size + kept.error
            settled = (change <= allowed).all() and len(kept.x) > EDGE_NODES and self._joins(coarse)
            if settled or cells >= most:
                left_over = change if settled else KINK_FACTOR * change
                steps = self.span * np.abs(kept.density) / 2  # of a lattice too fine to follow
                return replace(kept, error=kept.error + left_over + steps)

            # Skip the grids that are plainly too coarse.
            shortfall = min((change / allowed).max(initial=0), 1 / self.tolerance)
            needed = min(cells / 2 * shortfall ** (1 / ORDER_OF_CHANGE), most / 2)
            if 2 * cells <= needed:
                cells = 2 ** int(np.log2(needed))
                nodes = self._on_grid(cells)

    def _on_grid(self, cells: int) -> Nodes:
        window = self.window
        masses, above, noise = tail_on(self.total, window, cells)
        x = window.start + window.width / cells * np.arange(cells + 1)
        error = noise + self.aliasing(x)
        if self.on_lattice:
            return Nodes(self.span * np.round(x / self.span), above, np.nan * x, error)
        above = above + np.convolve(masses, _END_CORRECTION, "same")
        return Nodes(x, above, masses * cells / window.width, error)[2:-2]

    def _usable(self, nodes: Nodes) -> tuple[Nodes, Array]:
        """The new nodes up to the first that is lost in rounding, and the whole tail at each."""
        nodes = nodes[nodes.x > self.reached + NUDGE * self.step]
        size = np.abs(nodes.tail) + self.atoms.tail(nodes.x) + END / 10
        good = np.logical_and.accumulate(nodes.error <= self.tolerance / ROUNDING_MARGIN * size)
        count = max(int(good.sum()), len(good) // FORCED_STEP + 1)
        return nodes[:count], size[:count]

    def _joins(self, tail: CubicHermiteSpline) -> bool:
        """Whether a tilted window begins where the last one ended."""
        at_start = tail(self.reached) + self.atoms.tail(np.array(self.reached))
        return not self.window.split or abs(at_start / self.tail - 1) < MAX_MISMATCH

    def _claim_with(self, chance: float) -> float:
        """The size that some claim of a year exceeds with about this chance."""
        each = min(chance / self.total.counts.expected, 0.5)
        return float(points_with_tail(self.total.claims, np.array(each)))

    def _tilted(self, window: Window) -> tuple[Window, Callable[[Array], Array]]:
        """The window with its split and its tilt, and a bound on what wraps around to a point."""
        total = self.total
        reached = self.reached
        tail = self.tail
        step = self.step

        def damped(x: Array) -> Array:
            return np.full(x.shape, np.exp(-DAMPING) * tail)

        if tail > TILTED or not reached:
            return window, damped

        # Choose the size from which a claim is large. Where many claims make the tail, all are
        # small and tilted, and the window reaches much further; so that is tried first.
        sizes = [self._claim_with(tail)]
        if window.largest < window.width:
            sizes.insert(0, window.largest)
        # Listed atoms within the window count as small, so that less of their years has to cancel.
        atoms = total.claims.points.sizes
        least = atoms[atoms < window.width].max(initial=0.0) if len(total.listed) else 0.0
        length = PADDING * window.width
        allowed = np.log(self.tolerance / ALIASING_MARGIN * tail)
        noise = np.log(NOISE_PER_CLAIM * total.counts.expected + NOISE)
        for size in sizes:
            split = step * min(np.floor(max(size, least) / step) + 1, np.round(window.width / step))
            rates, values = cumulants(total, min(split, window.largest * (1 + NUDGE)), 1)
            # What lies a whole transform further on comes back enlarged by exp(rate × length).
            best = np.argmin(values - rates * (reached + length))
            wrapped = values[best] - rates[best] * reached - (rates[best] - rates) * length
            errors = np.logaddexp(wrapped, values - rates * reached + noise)
            if errors.min() <= allowed:
                break

        # Take the strongest tilt whose error, by Chernoff's bound, is allowed or else least.
        rate = rates[errors <= max(errors.min(), allowed)].max()
        end = window.start + length - window.width
        lost = np.exp((values - rates * end).min()) + RARE * tail
        if tail > PLAIN and max(errors.min(), np.log(lost)) > allowed:
            return window, damped

        def aliasing(x: Array) -> Array:
            wraps = values[best] - rates[best] * (x + length) + rate * length
            return lost + np.exp(np.minimum(wraps, 0))

        return replace(window, split=split, rate=rate), aliasing
