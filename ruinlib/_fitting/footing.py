"""Losses, thresholds and limits in next year's money."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ruinlib._fitting.exposure import Period
from ruinlib._fitting.options import Options
from ruinlib._fitting.words import Remarks, listed, money
from ruinlib._types import Array, Mask

HAIR = 1 - 1e-9  # a threshold is lowered by this, so that a loss equal to it counts as above it
FEWEST_DIFFERENT = 5  # losses; less is no sample
MOST_ABOVE_LIMIT = 0.1  # of the losses; a pile with more above it is a fixed fee


@dataclass(frozen=True, eq=False)
class Losses:
    amount: Array
    floor: Array  # the threshold below which each would not have reached the file
    capped: Mask  # by its policy's limit, so that the loss itself was at least as large

    def __len__(self) -> int:
        return len(self.amount)

    def __getitem__(self, chosen: Mask) -> "Losses":
        return Losses(self.amount[chosen], self.floor[chosen], self.capped[chosen])


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    members: Mask  # among the file's claims
    limits: Array  # of next year's policies, increasing
    uncapped: Array  # the share of those policies that covers more than each
    insured: Array  # each member's sum insured, if its loss goes with that; otherwise empty


@dataclass(frozen=True, eq=False)
class Footing:
    losses: Losses
    lines: list[Line]
    floors: Array  # next year's thresholds, increasing and equally likely
    common: float  # the years are compared above this amount
    compared: Mask  # the dated claims above it
    at_limit: int


def less_deductibles(rows: pd.DataFrame, period: Period, options: Options) -> pd.DataFrame:
    """The payments above each row's threshold, as a file of their own that has no threshold."""
    if options.threshold is None and "threshold" not in rows:
        raise ValueError("subtract_threshold needs threshold, or a threshold_column")
    deductible = _given_thresholds(rows, period, options)
    paid = rows.assign(amount=rows.amount - deductible, threshold=0.0)
    if "limit" in rows:
        paid["limit"] = rows.limit - deductible
    return paid[paid.amount > 0]


def require_sample(amounts: Array, kind: str) -> None:
    if (count := len(np.unique(amounts))) < FEWEST_DIFFERENT:
        raise ValueError(
            f"the number of different {kind} must be at least {FEWEST_DIFFERENT}, got {count}"
        )


def footing_of(rows: pd.DataFrame, period: Period, options: Options, remarks: Remarks) -> Footing:
    stated = _thresholds(rows, period, options, remarks)
    index = (1 + options.inflation) ** (period.next_year - period.year.astype(float))
    onward = (1 + options.inflation) ** period.ahead  # for the terms of the latest policies
    capped = np.zeros(len(rows), bool)
    lines = []
    at_limit = 0
    for name in rows.line.value_counts().index:
        members = (rows.line == name).to_numpy()
        found = _limits(rows[members], period.recent[members], options, remarks)
        capped[members] = found.capped
        at_limit += found.reached
        limits = found.amounts * onward
        insured = (index * rows.limit.to_numpy())[members] if found.insured else np.zeros(0)
        lines.append(Line(name, members, limits, found.uncapped, insured))
        require_sample(rows.amount[members & ~capped].to_numpy(), "losses below their limit")
    if not at_limit:
        remarks.note("footing", "No loss is taken to sit at a policy limit.")
    losses = Losses(index * rows.amount.to_numpy(), index * stated * HAIR, capped)

    if (pd.Series(stated).groupby(period.year).nunique() == 1).all():  # the last year's goes on
        floors = losses.floor[period.year == period.year.max()][:1]
        common = losses.floor.max()
    else:  # each policy has its own, and the recent mix goes on
        mix = np.quantile(stated[period.recent], np.linspace(0.001, 0.999, 500), method="lower")
        floors = mix * onward * HAIR
        common = stated.min() * index.max() * HAIR
    compared = (losses.amount > common) & period.dated
    footing = Footing(losses, lines, floors, float(common), compared, at_limit)
    found_moving = options.threshold is None and "threshold" not in rows and bool(np.ptp(stated))
    _remark_on_thresholds(footing, period, options, found_moving, remarks)
    return footing


def _given_thresholds(rows: pd.DataFrame, period: Period, options: Options) -> Array:
    if "threshold" in rows:
        return rows.threshold.to_numpy()
    given = np.array(options.threshold, float)
    if not given.ndim:
        return np.full(len(rows), given)
    calendar = period.calendar
    if given.shape != calendar.shape:
        raise ValueError(
            f"threshold must have one amount for each of the {len(calendar)} years from "
            f"{calendar[0]} to {calendar[-1]}, got {given.size}"
        )
    return given[period.year - calendar[0]]


def _thresholds(rows: pd.DataFrame, period: Period, options: Options, remarks: Remarks) -> Array:
    """Of each claim, in the money of its time."""
    amounts = rows.amount.to_numpy()
    if "threshold" not in rows and options.threshold is None:
        stated = _thresholds_by_year(rows, period, amounts.min())
    else:
        stated = _given_thresholds(rows, period, options)
    if "threshold" not in rows and options.threshold is not None and not np.ndim(options.threshold):
        highest = _thresholds_by_year(rows, period, stated[0]).max()
        if highest > stated[0]:
            remarks.doubt(
                "footing",
                f"""We use your threshold, but one year has no loss below {money(highest)}. A
                threshold that moves can feign a trend: if yours did, give one for each year.""",
            )
    if period.covered:
        stated = np.where(period.dated, stated, np.minimum(stated, amounts))
    if (under := amounts < stated).any():
        raise ValueError(
            f"{under.sum():,} losses lie below their threshold, such as {amounts[under][0]:g} "
            f"below {stated[under][0]:g}. A threshold is an amount below which no loss reaches the "
            "file; if it is a deductible that is still to be taken off, give subtract_threshold, "
            "and if it is taken off already, give no threshold"
        )
    return stated


def _thresholds_by_year(rows: pd.DataFrame, period: Period, least: float) -> Array:
    """A year's own threshold shows as a gap under its least loss that chance cannot explain."""
    amounts = rows.amount.to_numpy()
    settled = rows.outstanding.to_numpy() <= 0  # an open claim often has a standard estimate
    found = np.full(len(rows), least)
    rarest = 1.0
    for year in period.calendar:
        own = (period.year == year) & period.dated
        others = amounts[period.year != year]
        if own.any() and len(others):
            below = np.sum(others < amounts[own].min()) / (len(others) + own.sum())
            chance = (1 - below) ** np.sum(own & settled)
            rarest = min(rarest, chance)
            if chance < 1e-3:
                found[period.year == year] = amounts[own].min()
    return found if rarest < 1e-6 else np.full(len(rows), least)


def _remark_on_thresholds(
    footing: Footing, period: Period, options: Options, found_moving: bool, remarks: Remarks
) -> None:
    losses, floors = footing.losses, footing.floors
    if options.inflation:
        remarks.note(
            "footing",
            f"""Every amount is in the money of {period.next_year}, at
            {100 * options.inflation:g}% a year. We take it that next year's thresholds and limits
            are raised in step.""",
        )
    below = losses.amount <= footing.common
    if period.covered and below.any():
        first = losses.floor[period.year == period.year.min()].min()
        text = f"""The reporting threshold moves, from {money(first)} in the first year to
            {money(floors[0])} next year. Years are compared above {money(footing.common)}."""
        if found_moving:
            text += (
                " We read this off each year's least loss; if you know better, give `threshold`."
            )
        (remarks.doubt if below.mean() > 0.02 else remarks.note)("footing", text)
    elif np.ptp(floors):
        text = f"The thresholds run from {money(floors[0])} to {money(floors[-1])}."
        remarks.note("footing", text)
    elif not options.subtract_threshold:
        remarks.note("footing", f"We take {money(floors[0])} as the reporting threshold.")
    if options.subtract_threshold:
        remarks.doubt("footing", "Every figure is for payments, after the deductible is taken off.")
    elif floors.mean() > 0.1 * np.median(losses.amount):
        which = "their thresholds" if np.ptp(floors) else money(floors[0])
        remarks.doubt(
            "footing",
            f"""The figures, the premium among them, cover only losses above {which}, each paid in
            full. If that is a deductible, give it with `subtract_threshold`.""",
        )


@dataclass(frozen=True, eq=False)
class _Limits:
    amounts: Array
    uncapped: Array
    capped: Mask
    reached: int
    insured: bool = False  # whether every limit is a sum insured


def _limits(rows: pd.DataFrame, recent: Mask, options: Options, remarks: Remarks) -> _Limits:
    amounts = rows.amount.to_numpy()
    if "limit" in rows:
        return _written_limits(amounts, rows.limit.to_numpy(), recent, remarks)
    piles = _piles(amounts) if options.find_limits else {}
    limits = np.array(list(piles))
    uncapped = np.cumprod([1 - share for share in piles.values()])
    capped = np.isin(amounts, limits)
    if piles:
        remarks.doubt(
            "footing",
            f"""{capped.sum():,} losses sit at exactly {listed(money(x, None) for x in piles)}. We
            take that for a policy limit, and them as censored.
            {"Some policies then have no known limit." if uncapped[-1] else ""} Give
            `limit_column`, or set `find_limits` to false if it is no limit.""",
        )
    return _Limits(limits, uncapped, capped, int(capped.sum()))


def _piles(amounts: Array) -> dict[float, float]:
    """Each amount that looks like a limit, with the share that stops there of those reaching it."""
    values, counts = np.unique(amounts, return_counts=True)
    above = len(amounts) - np.cumsum(counts)
    near_top = (counts >= 3) & (3 * counts >= above) & (above < MOST_ABOVE_LIMIT * len(amounts))
    piles = {}
    for k in np.flatnonzero(near_top):
        if k >= 5 and counts[k] >= (5 if above[k] else 3) * np.median(counts[max(k - 10, 0) : k]):
            piles[values[k]] = counts[k] / (counts[k] + above[k])
    return piles


def _written_limits(amounts: Array, written: Array, recent: Mask, remarks: Remarks) -> _Limits:
    beyond = amounts > 1.001 * written
    capped = (amounts >= HAIR * written) & ~beyond
    reached = int(np.sum(capped | beyond))
    if go_together(amounts[~beyond], written[~beyond]):
        highest = max(written.max(), amounts.max())
        remarks.doubt(
            "footing",
            f"""Losses go with their limits, as they do with a sum insured. So we fit the payments
            as they stand, and cut them only at the highest limit, {money(highest)}.""",
        )
        limits = np.array([highest] if highest < np.inf else [])
        insured = highest < np.inf and written.min() > 0
        return _Limits(limits, np.zeros(len(limits)), np.zeros_like(capped), reached, insured)

    going_on = recent & ~beyond
    limits, policies = np.unique(
        written[going_on if going_on.any() else ~beyond], return_counts=True
    )
    uncapped = 1 - np.cumsum(policies) / max(policies.sum(), 1)
    text = f"{reached:,} losses reach their policy limit, and are treated as censored."
    if beyond.any():
        text = f"""{reached:,} losses reach their policy limit. We treat {capped.sum():,} as
            censored. Where a loss exceeds its limit ({beyond.sum():,}), we ignore the limit."""
    if piles := _piles(amounts[~capped]):
        text += f""" Others pile up at {listed(money(x, None) for x in piles)}, which is not their
            stated limit: find out why."""
    if reached or piles:
        remarks.doubt("footing", text)
    finite = limits < np.inf
    return _Limits(limits[finite], uncapped[finite], capped, reached)


def go_together(amounts: Array, limits: Array) -> bool:
    """Whether losses depend on their limits, in a part of the file that no limit disturbs."""
    if not len(limits):
        return False
    low = np.quantile(limits, 0.2, method="lower")
    cut = np.minimum(amounts, low)[limits >= low]
    ranks = stats.rankdata(limits[limits >= low])
    if len(cut) < 10 or not np.ptp(cut) or not np.ptp(ranks):
        return False
    return bool(stats.spearmanr(cut, ranks).pvalue < 0.001)
