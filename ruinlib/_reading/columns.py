"""From a table to its losses, with every row accounted for."""

import re
from itertools import compress
from typing import Any

import numpy as np

from ruinlib._checks import show
from ruinlib._reading import amounts
from ruinlib._reading.errors import AmbiguousColumnError, unreadable
from ruinlib._reading.summaries import Summaries
from ruinlib._reading.tables import Table, plain
from ruinlib._types import Array, Mask

_CURRENCY = re.compile(amounts.CURRENCY, re.I)
_NEIGHBOURS = 2000  # rows of the other columns that are asked for their decimal mark
_PARTS_SLACK = 1e-4  # beyond rounding, the share by which parts may miss their total


def choose(table: Table, wanted: list[str]) -> list[Any]:
    """The keys of the columns of losses: those named, or else the only column of amounts."""
    if wanted:
        keys = [table.find("column", name) for name in wanted]
        if len(set(keys)) < len(keys):
            raise ValueError(f"column must name each column once, got {show(wanted)}")
        return keys
    if len(table.amounts) == 1:
        return table.amounts
    names = [table.names[key] for key in table.amounts or table.names]
    which = "may each hold the losses" if table.amounts else "do not look like losses"
    raise AmbiguousColumnError(
        f"the columns {show(names)} {which}; give column, or a list of columns", tuple(names)
    )


def mark_for(table: Table, keys: list[Any], delimiter: str | None) -> str:
    """The decimal mark of the losses."""
    cells = table.body[keys].to_numpy().ravel().tolist()
    others = table.body[[key for key in table.amounts if key not in keys]].head(_NEIGHBOURS)
    mark, borrowed = amounts.decimal_mark(cells, list(others.to_numpy().ravel()), delimiter)
    if borrowed:
        table.notes.append(f"The decimal mark is taken to be {mark!r}, as in the other columns.")
    return mark


def losses(
    table: Table, keys: list[Any], mark: str, total_row: bool | None, drop_negative: bool
) -> Array:
    """One column for each key. Totals and statistics at the foot are checked, and dropped."""
    parsed = [amounts.parse(table.body[key].tolist(), mark) for key in keys]
    values, rows = np.column_stack([each for each, _ in parsed]), table.body.index
    summaries = Summaries(table, keys, values, mark)
    for names_too in (True, False):  # if "Max" or "N" does not fit as a statistic, it is a name
        statistics = {} if total_row is False else summaries.statistics(names_too)
        claims = np.ones(len(rows), dtype=bool)
        claims[list(statistics)] = False
        last = int(np.flatnonzero(claims)[-1])
        claims[last] = total_row is not True
        _refuse_unreadable(table, keys, values, claims, drop_negative)
        if total_row is not False:
            summaries.refuse_subtotals(last)
        if total_row is None and last:
            claims[last] = not summaries.is_total(last, claims)
        if not claims.any():
            raise ValueError("it has no rows of losses")
        if not (misfits := summaries.misfits(statistics, claims)):
            break
    else:
        raise ValueError(
            f"row {rows[misfits[0]]} is labelled as a statistic, but does not fit the losses above "
            "it; remove it, or give total_row=False if it is a claim"
        )
    units = [list(compress(each, claims)) for _, each in parsed]
    table.drop(list(rows[sorted(statistics)]), "a statistic of the losses")
    if not claims[last]:
        table.drop([rows[last]], "the total")
    _refuse_several_currencies(table, keys, units)
    return _without_negative(table, values[claims])


def _without_negative(table: Table, values: Array) -> Array:
    """This comes last, because a total at the foot includes the negative amounts."""
    negative = (values < 0).any(axis=1)
    if negative.all():
        raise ValueError("every row has a negative amount; write the losses without a minus sign")
    why = f"left out for a negative amount, with a sum of {values[negative].sum():,.10g}"
    table.drop(list(table.body.index[np.flatnonzero(negative)]), why)
    return values[~negative]


def _refuse_unreadable(
    table: Table, keys: list[Any], values: Array, claims: Mask, drop_negative: bool
) -> None:
    bad = np.isnan(values) if drop_negative else ~(values >= 0)
    bad &= claims[:, None]
    if not bad.any():
        return
    i, j = np.argwhere(bad)[0]
    cell, others = table.body[keys[j]].iloc[i], bad.any(axis=1).sum() - 1
    what = "a negative loss" if values[i, j] < 0 else "a loss that cannot be read"
    found = f"{what}, {show(cell)}," if plain(cell) else "no loss"
    more = f", as do {others} more" if others else ""
    if not table.headed and i < 10 and plain(cell)[:1].isalpha():
        more += f"; if that row is the heading, give column={show(cell)}"
    if values[i, j] < 0:
        more += "; give drop_negative=True to leave out recoveries and other negative amounts"
    raise unreadable(
        f"row {table.body.index[i]} has {found} in the column {show(table.names[keys[j]])}{more}",
        cell,
    )


def _refuse_several_currencies(table: Table, keys: list[Any], units: list[list[str]]) -> None:
    """Written beside the amounts, or in a column of their own if the heading names none."""
    _refuse_mixed(table, units, "use one currency")
    if any(amounts.CURRENCY_IN_TEXT.search(table.names[key]) for key in keys):
        return
    advice = (
        "use one currency, or name it in the heading of the losses if they are converted already"
    )
    for key in table.names.keys() - {*keys, *table.dates}:
        if all(_CURRENCY.fullmatch(plain(cell)) for cell in table.body[key].iloc[:20]):
            named = {x: plain(x) for x in table.body[key].unique() if _CURRENCY.fullmatch(plain(x))}
            _refuse_mixed(table, [[named.get(x, "") for x in table.body[key].tolist()]], advice)


def _refuse_mixed(table: Table, units: list[list[str]], advice: str) -> None:
    rows = {unit: i for column in units for i, unit in enumerate(column) if unit}
    if len(rows) > 1:
        (one, i), (other, j) = list(rows.items())[:2]
        raise ValueError(
            f"row {table.body.index[i]} is in {show(one)} and row {table.body.index[j]} in "
            f"{show(other)}; {advice}"
        )


def parts(table: Table, key: Any, total: Array, mark: str) -> dict[str, Array]:
    """The other columns of amounts, if they add up to this one. An empty part is zero."""
    keys = [each for each in table.amounts if each != key]
    if len(keys) < 2:
        return {}
    slack = len(keys) * amounts.last_place(table.body[key].head(amounts.FEW), mark)
    for rows in (slice(200), slice(None)):  # most columns fail at once, and are not parsed in full
        cells = (table.body[each].iloc[rows].replace({"": 0.0, "-": 0.0}).tolist() for each in keys)
        values = np.column_stack([amounts.parse(each, mark)[0] for each in cells])
        gap = np.abs(values.sum(axis=1) - total[rows])
        if not ((values >= 0).all() and (gap <= slack + _PARTS_SLACK * total[rows]).all()):
            return {}
    return {table.names[each]: values[:, j] for j, each in enumerate(keys)}
