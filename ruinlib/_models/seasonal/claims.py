"""A claim law that changes with the season."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Number

import numpy as np
from scipy import stats

from ruinlib import _checks as checks
from ruinlib._claims.forms import as_law
from ruinlib._claims.law import Law
from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.cycles import SAME_TIME, Cycle
from ruinlib._models.seasonal.season import NODES, LawSchedule
from ruinlib._types import Array

CHECKPOINTS = 384  # times at which a function is tried: more than there are days in a year
FIT_RTOL = 1e-8  # of the laws' fingerprints, which only have to show where the law jumps
PANELS = 16  # at least, in a period, where the law changes all the time
MAX_BREAKS = 60  # up to so many jumps of the intensity are edges of those panels too
MAX_LAWS = 2000
MAX_CALLS = 20 * MAX_LAWS  # of the reader's function, most of them in the search for its jumps


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalClaims:
    laws: tuple[Law, ...]
    schedule: LawSchedule

    def __repr__(self) -> str:
        if len(self.laws) == 1:
            return repr(self.laws[0])
        return f"<{self.laws[0]!r} at first, changing with the season>"

    def intensities(self, intensity: Cycle) -> Array:
        """The rate at which claims of each law come, over a whole period."""
        time, weights = cycles.nodes_and_weights(
            cycles.merged(self.schedule.edges, intensity.edges)
        )
        members, shares = self.schedule.shares(time)
        counts = shares * (weights * intensity(time))[:, None]
        return np.maximum(np.bincount(members.ravel(), counts.ravel()), 0.0) / intensity.period


def seasonal_claims(claims: object, period: float, breaks: Array) -> SeasonalClaims:
    """From one law, a list of laws for equal parts of the period, or a function of time."""
    if isinstance(claims, SeasonalClaims) and claims.schedule.edges[-1] == period:
        return claims
    if callable(claims) and not isinstance(claims, stats.rv_continuous | stats.rv_discrete):
        try:
            return _from_function(_LawFunction(claims), period, breaks)
        except cycles.TooRough:
            raise ValueError(
                f"claims change too often in a period to be followed, got {checks.show(claims)}; "
                "give a list of laws for equal parts of it"
            ) from None
    if isinstance(claims, list | tuple) and claims and not isinstance(claims[0], Number):
        laws = [as_law(each) for each in claims]
    else:
        laws = [as_law(claims)]
    return _gather(np.linspace(0, period, len(laws) + 1), [[law] * len(NODES) for law in laws])


class _LawFunction:
    """The reader's function of time. What it gives twice becomes the same law, tabulated once."""

    def __init__(self, function: Callable[[float], object]) -> None:
        self.function = function
        self.by_time: dict[float, Law] = {}
        # By text or by id. The given object is kept, so that its id stays its own.
        self.by_given: dict[object, tuple[object, Law]] = {}

    def __call__(self, time: float) -> Law:
        time = float(time)
        if time not in self.by_time:
            self.by_time[time] = self._law(self.function(time), time)
        return self.by_time[time]

    def _law(self, given: object, time: float) -> Law:
        key = given if isinstance(given, str) else id(given)
        if key not in self.by_given:
            try:
                self.by_given[key] = (given, as_law(given))
            except ValueError as error:
                raise ValueError(f"{error}, at time {time:.6g}") from None
        return self.by_given[key][1]

    def fingerprints(self, times: Array) -> Array:
        if len(self.by_time) > MAX_CALLS:
            raise cycles.TooRough
        return np.array([self(time).fingerprint for time in times])


def _from_function(law_at: _LawFunction, period: float, breaks: Array) -> SeasonalClaims:
    if len(breaks) > MAX_BREAKS:
        breaks = np.zeros(0)
    margin = SAME_TIME * period

    # One number for each law shows where the law stands still, and where it jumps.
    outline = Cycle.fit(law_at.fingerprints, np.array([0, period]), CHECKPOINTS, FIT_RTOL)
    edges = [0.0]
    rows = []
    for (left, right), series in zip(pairwise(outline.edges), outline.coefficients, strict=True):
        if not series[1:].any():
            edges.append(right)
            rows.append([law_at((left + right) / 2)] * len(NODES))
            continue
        # Where it changes all the time, take the laws at the Gauss nodes of short panels.
        inside = breaks[(breaks > left + margin) & (breaks < right - margin)]
        cuts = np.concatenate([[left], inside, [right]])
        for low, high in pairwise(cycles.subdivided(cuts, period / PANELS)):
            edges.append(high)
            rows.append([law_at(time) for time in low + (high - low) * (NODES + 1) / 2])

    result = _gather(np.array(edges), rows)
    if len(result.laws) > MAX_LAWS:
        raise cycles.TooRough
    return result


def _gather(edges: Array, rows: list[list[Law]]) -> SeasonalClaims:
    """Number the distinct laws, from a row of them for each panel."""
    laws = {id(law): law for row in rows for law in row}
    number = {key: k for k, key in enumerate(laws)}
    members = np.array([[number[id(law)] for law in row] for row in rows])
    return SeasonalClaims(tuple(laws.values()), LawSchedule(edges, members))
