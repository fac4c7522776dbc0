"""The time that a file covers, and how much business each of its years had."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruinlib._fitting.options import Options
from ruinlib._fitting.words import Remarks
from ruinlib._reading.claims import Claims
from ruinlib._types import Array, Indices, Mask

DAYS = 365.25
LEAST_COVER = 0.003  # of a year: one day
LONGEST_STEP = 3  # years, from one that has claims to the next


@dataclass(frozen=True, eq=False)
class Period:
    span: float | None  # in years, by the dates or by the reader
    covered: float | None  # by the dates, if they can be trusted
    year: Indices  # of each claim; the middle one if it has no date, and 0 if none is trusted
    dated: Mask
    cover: Array  # the part of each calendar year that the file covers
    business: Array  # each calendar year's exposure, over next year's
    ahead: int = 1  # years from the last that is used to the one that is forecast

    @property
    def next_year(self) -> int:
        return int(self.year.max()) + self.ahead

    @property
    def calendar(self) -> Indices:
        return np.arange(self.year.min(), self.year.max() + 1)

    @property
    def recent(self) -> Mask:
        """The claims of the later half of the file."""
        return self.year >= np.median(self.year)

    def by_year(self, chosen: Mask) -> Indices:
        """How many of these claims each calendar year has."""
        return np.bincount(self.year[chosen] - self.year.min(), minlength=len(self.calendar))


class _Untrusted(Exception):
    """With the start of a sentence that says why."""


def period_of(when: pd.Series, unit: str | None, options: Options, remarks: Remarks) -> Period:
    dated = when.notna().to_numpy()
    dates = pd.DatetimeIndex(when.dropna())
    try:
        if len(dates) <= len(when) / 2:
            raise _Untrusted("Without dates we cannot tell")
        opening, covered = _in_days(dates) if unit == "D" else _in_months(dates, unit)
    except _Untrusted as reason:
        _do_without_dates(str(reason), options, remarks)
        year = np.zeros(len(when), np.intp)
        return Period(options.years, None, year, dated, np.ones(1), np.ones(1))

    year = when.dt.year.fillna(int(np.median(dates.year))).to_numpy(np.intp)
    calendar = np.arange(year.min(), year.max() + 1)
    counts = np.bincount(year[dated] - calendar[0], minlength=len(calendar))
    cover = np.minimum(calendar + 1, opening + covered) - np.maximum(calendar, opening)
    cover = np.clip(cover, LEAST_COVER, 1)
    cover[counts * (1 - cover) < 3 * cover] = 1  # the gap would hardly have held a claim
    if unit == "Y" and not options.years:
        text = "The first and the last year are counted in full. If they are not, give `years`."
        remarks.doubt("counts", text)
    elif unit == "Y" and options.years and 0 < covered - options.years < 1:
        cover[0 if counts[0] < counts[-1] else -1] -= covered - options.years
    span = options.years or covered
    if span < 0.95:
        text = f"The file covers {DAYS * span:.0f} days, which may not be typical of a year."
        remarks.doubt("counts", text)
    return Period(span, covered, year, dated, cover, _business(calendar, options))


def years_ahead(claims: Claims, last_used: int) -> int:
    """To the year after the file's last. A date far beyond the others is taken for a slip."""
    last = last_used
    for year in np.unique(pd.DatetimeIndex(np.asarray(claims.dates, "M8[s]")).dropna().year):
        if last < year <= last + LONGEST_STEP:
            last = int(year)
    return last + 1 - last_used


def _longest_gap(count: int) -> float:
    """As a share of the whole time. Among so many even dates, a longer one has odds of 0.1%."""
    return max(0.2, (np.log(count) + 7) / count)


def _in_months(dates: pd.DatetimeIndex, unit: str | None) -> tuple[float, float]:
    """The start and the length, in years, if each date stands for a year, a quarter or a month."""
    jumps = np.diff(np.unique(12 * dates.year + dates.month))
    period = 12 if unit == "Y" else np.gcd.reduce([12, *jumps]) if len(jumps) > 2 else 1
    months = jumps.sum() + period
    gap = jumps.max(initial=period) - period
    if gap > months * _longest_gap(len(dates)):
        raise _Untrusted(
            f"The dates leave a gap of {gap:,} months, so we do not trust them to tell"
        )
    return dates.min().year + (dates.min().month - 1) / 12, float(months / 12)


def _in_days(dates: pd.DatetimeIndex) -> tuple[float, float]:
    """The start and the length, in years. The file began about one step before its first date."""
    steps = np.diff(np.unique(dates.to_numpy("datetime64[D]"))).astype(float)
    if not len(steps):
        raise _Untrusted("From a single date we cannot tell")
    if (gap := steps.max()) > steps.sum() * _longest_gap(len(steps)):
        raise _Untrusted(
            f"The dates leave a gap of {gap:,.0f} days, so we do not trust them to tell"
        )
    ends = 1 if len(dates) > 3 * len(steps) else 2  # much-shared dates stand for periods
    first_day = dates.min().day_of_year - 1 - (ends - 1) * steps.mean()
    return dates.min().year + first_day / DAYS, float(steps.sum() + ends * steps.mean()) / DAYS


def _do_without_dates(reason: str, options: Options, remarks: Remarks) -> None:
    if options.inflation or np.ndim(options.threshold or 0) or options.exposure is not None:
        raise ValueError(
            f"inflation, exposure and a threshold for each year need dates. {reason} the years of "
            "the losses; give date_column, or mend the dates"
        )
    if not options.years and not options.expected_claims:
        remarks.doubt(
            "counts",
            f"""{reason} how many claims come in a year. Give `date_column`, `years` or
            `expected_claims`.""",
        )


def _business(calendar: Indices, options: Options) -> Array:
    if options.exposure is None:
        return np.ones(len(calendar))
    exposure = np.array(options.exposure, float)
    if len(exposure) != len(calendar) + 1:
        raise ValueError(
            f"exposure must have {len(calendar) + 1} amounts, one for each year from {calendar[0]} "
            f"to {calendar[-1]} and then next year's, got {len(exposure)}"
        )
    return exposure[:-1] / exposure[-1]
