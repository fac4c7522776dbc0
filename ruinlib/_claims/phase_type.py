"""Phase-type claims."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from ruinlib import _checks as checks
from ruinlib._claims import tails
from ruinlib._claims.densities import far_quadrature, tabulate_density
from ruinlib._claims.law import Law, Phases
from ruinlib._claims.public import ClaimLaw
from ruinlib._numerics.measures.measure import Measure
from ruinlib._numerics.measures.phases import log_flow
from ruinlib._types import Array

ROW_ROUNDING = 1e-12  # of its diagonal entry: a row whose sum is smaller sums to zero
BODY_KNOTS = 12  # from the fastest phase's mean to beyond the slowest's
FARTHEST = 1e4  # times the body's end, where the density has long underflowed


class PhaseType(ClaimLaw):
    r"""The time that a Markov jump process takes to be absorbed, as the size of a claim.

    .. math:: \Pr(X > x) = \alpha\, e^{Tx}\, \mathbf 1

    Parameters
    ----------
    initial : array_like
        The probabilities :math:`\alpha` of starting in each phase. They sum to 1.
    generator : array_like
        The rates :math:`T` between phases, rows being "from". What a row lacks of summing to 0
        is the rate of absorption.

    Examples
    --------
    >>> erlang = rl.PhaseType([1, 0], [[-2, 2], [0, -2]])
    >>> round(erlang.mean(), 6)
    1.0
    """

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        rates = checks.numbers("generator", generator)
        given = checks.show(rates)
        if rates.ndim != 2 or rates.shape[0] != rates.shape[1] or not rates.size:
            raise ValueError(f"generator must be a square matrix, got {given}")
        self.initial = checks.distribution("initial", initial, len(rates))
        self.generator = rates
        leaving = -np.diag(rates)
        moves = rates + np.diag(leaving)
        exits = -rates.sum(axis=1)
        if (moves < 0).any() or (leaving <= 0).any() or (exits < -ROW_ROUNDING * leaving).any():
            raise ValueError(
                "generator must have a negative diagonal, no negative entry off it, "
                f"and no row with a positive sum, got {given}"
            )
        exits = np.where(exits > ROW_ROUNDING * leaving, exits, 0.0)
        leads_to = np.isfinite(csgraph.shortest_path(moves > 0))
        if not leads_to[:, exits > 0].any(axis=1).all():
            raise ValueError(f"generator must let every phase reach absorption, got {given}")
        used = leads_to[self.initial > 0].any(axis=0)
        name = f"PhaseType({checks.show(self.initial)}, {given})"
        super().__init__(
            PhaseTypeLaw(name, self.initial[used], rates[np.ix_(used, used)], exits[used])
        )


class PhaseTypeLaw(Law):
    """On the phases that can be reached."""

    def __init__(self, name: str, start: Array, rates: Array, exits: Array) -> None:
        self._name = name
        self._start = start
        self._rates = rates
        self._exits = exits

    def __repr__(self) -> str:
        return self._name

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def phases(self) -> Phases:
        return self._start, self._rates

    @cached_property
    def tail_type(self) -> tails.Tail:
        # Each communicating class has a simple leading eigenvalue; the whole matrix may not.
        count, labels = csgraph.connected_components(self._rates != 0, connection="strong")
        blocks = [self._rates[np.ix_(labels == k, labels == k)] for k in range(count)]
        return tails.exponential(-max(np.linalg.eigvals(block).real.max() for block in blocks))

    def _log_density(self, x: Array) -> Array:
        return log_flow(self._start, self._rates, self._exits, x)

    def tabulate(self) -> Measure:
        def sf(x: Array) -> Array:
            return np.exp(log_flow(self._start, self._rates, np.ones(len(self._start)), x))

        fastest = -1 / np.diag(self._rates).min()
        slowest = 1 / self.tail_type.abscissa
        body = np.geomspace(fastest / 2, 2 * slowest * len(self._start), BODY_KNOTS)
        return tabulate_density(
            lambda x: np.exp(self._log_density(np.minimum(x, FARTHEST * body[-1]))),
            lambda left, right: sf(left) - sf(right),
            np.append(0.0, body),
            np.inf,
            self.tail_type,
        )

    def far_quadrature(self) -> tuple[Array, Array]:
        return far_quadrature(self._log_density, self.measure.edges[-1])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        leaving = -np.diag(self._rates)
        thresholds = np.cumsum(self._rates / leaving[:, None] + np.eye(len(leaving)), axis=1)
        claims = np.zeros(count)
        running = np.arange(count)
        phase = rng.choice(len(leaving), size=count, p=self._start)
        while len(running):
            claims[running] += rng.exponential(1 / leaving[phase])
            phase = (rng.random(len(running))[:, None] >= thresholds[phase]).sum(axis=1)
            running = running[phase < len(leaving)]
            phase = phase[phase < len(leaving)]
        return claims
