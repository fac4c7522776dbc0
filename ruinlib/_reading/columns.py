"""From a table to its losses, with every row accounted for."""

import re
from itertools import compress
from typing import Any

import numpy as np

from ruinlib._checks import show
from ruinlib._reading import amounts, signs
from ruinlib._reading.errors import AmbiguousColumnError
from ruinlib._reading.headings import loss_rank
from ruinlib._reading.summaries import Summaries
from ruinlib._reading.tables import MISSING, Table, plain
from ruinlib._types import Array, Mask

_CURRENCY = re.compile(amounts.CURRENCY, re.I)
_CURRENCY_TITLE = re.compile(r"currency|ccy|währung|valuta|devise|moneda", re.I)
_NEIGHBOURS = 2000  # rows of the other columns that are asked for their decimal mark
_PARTS_SLACK = 1e-4  # beyond rounding, the share by which parts may miss their total
_PARTS_TRIAL = 200  # rows that are added up first, since most columns fail at once
_CURRENCY_TRIAL = 20  # rows that must name a currency for their column to be one of currencies
_HEADING_DEPTH = 10  # a word this near the top may be a heading that was not recognised


def find(table: Table, wanted: list[str]) -> list[Any]:
    """The keys of the columns that were named."""
    keys = [table.find("column", name) for name in wanted]
    if len(set(keys)) < len(keys):
        raise ValueError(f"column must name each column once, got {show(wanted)}")
    return keys


def only_amounts(table: Table, terms: list[Any]) -> Any:
    """The key of the only column that may hold losses, which the policies' terms do not."""
    keys = [key for key in table.amounts if key not in terms]
    if len(keys) == 1:
        return keys[0]

    def rank(key: Any) -> tuple[int, bool]:
        cells = table.body[key].head(amounts.FEW)
        are_codes = 2 * cells.nunique() < len(cells)
        return loss_rank(table.names[key]), are_codes

    names = [table.names[key] for key in sorted(keys or table.names, key=rank)]
    which = "may each hold the losses" if keys else "do not look like losses"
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


def drop_blank(table: Table, keys: list[Any], total_row: bool | None) -> None:
    """Leave out the rows without any amount. A blank beside an amount becomes 0."""
    cells = table.body[keys]
    blank = cells.isin([cell for cell in set(cells.to_numpy().flat) if plain(cell) in MISSING])
    if total_row:
        blank.iloc[-1] = False
    empty = blank.all(axis=1)
    if empty.all():
        raise ValueError("every row has a blank amount; give the column that holds the losses")
    table.body = table.body.copy()
    table.body[keys] = cells.mask(blank, "0")
    table.note(list(cells.index[blank.any(axis=1) & ~empty]), "a blank beside an amount, read as 0")
    table.drop(list(cells.index[empty]), "left out for a blank amount")


def losses(
    table: Table, keys: list[Any], mark: str, total_row: bool | None, drop_negative: bool
) -> Array:
    """One column for each key. Totals and statistics at the foot are checked, and dropped."""
    parsed = [amounts.parse(table.body[key].tolist(), mark) for key in keys]
    values = np.column_stack([numbers for numbers, _ in parsed])
    rows = table.body.index
    summaries = Summaries(table, keys, values, mark)

    # Tell the claims from the rows that sum them up.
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
    table.drop(list(rows[sorted(statistics)]), "a statistic of the losses")
    if not claims[last]:
        table.drop([rows[last]], "the total")
    values = values[claims]

    # Check that the claims and their policies' terms are in one unit.
    units = [list(compress(currencies, claims)) for _, currencies in parsed]
    _refuse_stray_sign(table, keys, values, units)
    units += [amounts.parse(table.body[key].tolist(), mark)[1] for key in table.terms]
    _refuse_several_currencies(table, keys, units)
    return _without_negative(table, values)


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
    cell = table.body[keys[j]].iloc[i]
    if plain(cell) in MISSING:
        found = f"no loss, but {show(cell)}," if plain(cell) else "no loss"
        effect = "leave out such rows" if len(keys) == 1 else "read it as 0"
        remedy = f"; give drop_blank=True to {effect}"
    elif values[i, j] < 0:
        found = f"a negative loss, {show(cell)},"
        remedy = "; give drop_negative=True to leave out recoveries and other negative amounts"
    else:
        found = f"a loss that cannot be read, {show(cell)},"
        remedy = ""
        if not table.headed and i < _HEADING_DEPTH and plain(cell)[:1].isalpha():
            remedy = f"; if that row is the heading, give column={show(cell)}"
    others = bad.any(axis=1).sum() - 1
    more = f", as do {others} more" if others else ""
    name = show(table.names[keys[j]])
    raise ValueError(f"row {table.body.index[i]} has {found} in the column {name}{more}{remedy}")


def _refuse_stray_sign(
    table: Table, keys: list[Any], values: Array, units: list[list[str]]
) -> None:
    """An unknown sign may mean "thousand", so it must stand beside every amount or none."""
    for key, numbers, currencies in zip(keys, values.T, units, strict=True):
        if signs.UNKNOWN not in currencies:
            continue
        bare = (np.array(currencies) == "") & (numbers != 0)
        if bare.any():
            raise ValueError(
                f"row {table.body.index[currencies.index(signs.UNKNOWN)]} has an unknown sign "
                f"beside its amount in the column {show(table.names[key])}, and row "
                f"{table.body.index[bare.argmax()]} has none; write the amounts in one unit"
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
        if _names_currencies(table.names[key], table.body[key].head(_CURRENCY_TRIAL).tolist()):
            named = {cell: plain(cell) for cell in table.body[key].unique() if _is_sign(cell)}
            _refuse_mixed(table, [[named.get(cell, "") for cell in table.body[key]]], advice)


def _is_sign(cell: Any) -> bool:
    return bool(_CURRENCY.fullmatch(plain(cell)) or signs.SIGN.fullmatch(str(cell).strip()))


def _names_currencies(title: str, cells: list[Any]) -> bool:
    """Unknown signs may be any short words, so they count beside a known one or under a heading."""
    known = [cell for cell in cells if _CURRENCY.fullmatch(plain(cell))]
    if _CURRENCY_TITLE.search(title) or len(known) == len(cells):
        return all(map(_is_sign, cells))
    # The words for yen, yuan and won are also parts of names.
    return all(map(_is_sign, cells)) and any(plain(cell).isascii() for cell in known)


def _refuse_mixed(table: Table, units: list[list[str]], advice: str) -> None:
    rows = {unit: i for column in units for i, unit in enumerate(column) if unit}
    if len(rows) > 1:
        one, other, *_ = rows
        raise ValueError(
            f"row {table.body.index[rows[one]]} is in {show(one)} and "
            f"row {table.body.index[rows[other]]} in {show(other)}; {advice}"
        )


def parts(table: Table, key: Any, total: Array, mark: str) -> dict[str, Array]:
    """The other columns of amounts, if they add up to this one. An empty part is zero."""
    keys = [each for each in table.amounts if each != key and each not in table.terms]
    if len(keys) < 2:
        return {}
    slack = len(keys) * amounts.last_place(table.body[key].head(amounts.FEW), mark)
    for rows in (slice(_PARTS_TRIAL), slice(None)):
        cells = (table.body[each].iloc[rows].replace({"": 0.0, "-": 0.0}).tolist() for each in keys)
        values = np.column_stack([amounts.parse(each, mark)[0] for each in cells])
        gap = np.abs(values.sum(axis=1) - total[rows])
        if not ((values >= 0).all() and (gap <= slack + _PARTS_SLACK * total[rows]).all()):
            return {}
    return {table.names[each]: values[:, j] for j, each in enumerate(keys)}
