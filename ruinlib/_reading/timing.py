"""When the claims of a table happened: which column tells, and whether to the day."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ruinlib._checks import show
from ruinlib._reading import dates, periods
from ruinlib._reading.tables import Table, words_of

_OTHER_DATE = re.compile(r"birth|\bdob\b|geburt|update|modified|inception|expir|renewal", re.I)
# A claim's dates in the order of its life. The first is the likeliest to be meant.
_OCCURRED = re.compile(r"loss|accident|occur|event|incident|schaden|skade|sinistr|\bay\b")
_REPORTED = re.compile(r"report|notif|open|receiv|meld")
_LATER = re.compile(r"paid|pay|settle|clos|trans|last|zahl")
_UNITS = {"Y": "years", "M": "months"}


def date_key(table: Table, column: str | bool | None, losses: list[Any]) -> Any:
    """The column of the claims' dates, or None. A note says why a likely one was passed over."""
    if column is not None:
        return None if column is False else table.find("date_column", column)
    names = {key: name for key, name in table.names.items() if key not in losses}
    keys = _candidates(table, losses)
    if len(keys) == 1:
        return keys[0]
    if keys:
        likely = keys
        why = "all hold some; give date_column"
    elif likely := table.dates + [key for key in table.periods if key in names]:
        why = "may not date the claims; give date_column"
    else:
        likely = [key for key, name in names.items() if periods.dates_the_claims(name)]
        why = "holds no whole dates in a known spelling"
        if any(periods.parse(table.body[key], names[key]) is not None for key in likely):
            why += "; give date_column if they are years of two digits"
    if likely:
        listed = ", ".join(show(names[key]) for key in likely)
        table.notes.append(f"The dates were not read, as {listed} {why}.")
    return None


def open_choice(table: Table, column: str | bool | None, losses: list[Any]) -> tuple[str, ...]:
    """The names of the columns that may date the claims, if `column` must choose among them."""
    keys = _candidates(table, losses) if column is None else []
    return tuple(table.names[key] for key in keys) if len(keys) > 1 else ()


def _candidates(table: Table, losses: list[Any]) -> list[Any]:
    """The columns of whole dates, or else of years or months; the likeliest first."""
    keys = [key for key in table.dates if not _OTHER_DATE.search(table.names[key])]
    if not keys:
        keys = [key for key in table.periods if key not in losses and _dates_the_claims(table, key)]
    return sorted(keys, key=lambda key: _rank(table.names[key]))


def _rank(title: str) -> int:
    words = words_of(title)
    if _LATER.search(words):
        return 3
    if _REPORTED.search(words):
        return 2
    return 0 if _OCCURRED.search(words) else 1


def _dates_the_claims(table: Table, key: Any) -> bool:
    name = table.names[key]
    if _OTHER_DATE.search(name) or not periods.dates_the_claims(name):
        return False
    return periods.parse(table.body[key]) is not None


def when(table: Table, key: Any, order: str | None, epoch: datetime) -> NDArray[np.datetime64]:
    """In units of days, months or years, as the column gives them."""
    cells = table.body[key]
    name = show(table.names[key])
    found = None if key in table.dates else periods.parse(cells, table.names[key])
    if found is None:
        if key in table.periods:
            _refuse_odd_period(table, key)
        found = dates.parse(cells, order, epoch)
    else:
        unit = _UNITS[np.datetime_data(found.dtype)[0]]
        span = f"{np.nanmin(found)} to {np.nanmax(found)}"
        table.notes.append(f"The dates in {name} are only {unit}, {span}.")
        if not dates.is_old_record(found):
            in_1900 = found.astype("datetime64[Y]") == np.datetime64("1900")
            table.note(
                list(cells.index[in_1900]), "dated 1900, which may stand for an unknown year"
            )
    if missing := int(np.isnat(found).sum()):
        table.notes.append(f"{missing} of the losses have no date.")
    return found


def _refuse_odd_period(table: Table, key: Any) -> None:
    """Name the first cell that is not spelt like the commonest year or month."""
    cells = table.body[key]
    usual = max(cells.value_counts().index, key=periods.is_period)
    for row, cell in cells.drop_duplicates().items():
        if periods.parse(pd.Series([usual, cell], dtype=object)) is None:
            raise ValueError(
                f"row {row} has the date {show(cell)}, which cannot be read like {show(usual)}; "
                "mend it, leave it empty, or give date_column=False"
            )
