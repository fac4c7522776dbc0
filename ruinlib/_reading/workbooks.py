"""What workbooks of both formats share: the choice of a sheet, and the meaning of a cell."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from openpyxl.utils.datetime import from_excel

from ruinlib._checks import nearest, show
from ruinlib._reading.amounts import CURRENCY_IN_TEXT, Money, is_amount

Rows = dict[int, list[Any]]  # the cells of each row that is not empty, by its number from 1
ROWS_TO_JUDGE_BY = 200  # whether a sheet holds amounts: more than any title takes
UNREADABLE = "it is not a workbook that can be opened, or it has a password; save it as xlsx or CSV"


def choose_sheet(
    is_visible: Mapping[str, bool], first_rows: Callable[[str], Rows], name: str | None
) -> tuple[str, list[str]]:
    """The title of the named sheet, or else of the only visible one with amounts; and notes."""
    titles = list(is_visible)
    if not titles:
        raise ValueError("it has no sheet of cells; save it as xlsx or CSV")
    if name is not None:
        for title in titles:
            if title.strip().casefold() == str(name).strip().casefold():
                return title, [] if is_visible[title] else [f"The sheet {show(title)} is hidden."]
        raise ValueError(
            f"it has no sheet {show(name)}; did you mean {show(nearest(str(name), titles))}?"
        )
    visible = [title for title in titles if is_visible[title]]
    filled = [title for title in titles if _hold_amounts(first_rows(title).values())]
    shown = [title for title in filled if is_visible[title]]
    hidden = [title for title in filled if not is_visible[title]]
    if len(shown) > 1:
        raise ValueError(f"the sheets {show(shown)} all hold numbers; give sheet")
    if not visible or (hidden and not shown):
        raise ValueError(
            f"no visible sheet holds a table of numbers; give sheet, one of {show(titles)}"
        )
    notes = [f"The hidden sheet {show(title)} was not read." for title in hidden]
    return (shown or visible)[0], notes


def _hold_amounts(rows: Iterable[list[Any]]) -> bool:
    return sum(any(map(is_amount, row)) for row in rows) > 1


def as_frame(rows: Rows) -> pd.DataFrame:
    """With the short rows padded."""
    width = max(map(len, rows.values()), default=1)
    cells = np.full((len(rows), width), "", dtype=object)
    for line, row in zip(cells, rows.values(), strict=True):
        line[: len(row)] = row
    return pd.DataFrame(cells, list(rows), dtype=object)


def as_text(value: object) -> str:
    """A cell that is no number. A date loses its time of day."""
    return value.isoformat()[:10] if isinstance(value, date) else str(value).strip()


def as_date(days: float, epoch: datetime) -> str:
    """A count of days in a cell that is formatted as a date or a time."""
    try:
        return as_text(from_excel(days, epoch))
    except (OverflowError, ValueError):  # beyond the year 9999
        return "#VALUE!"


def as_amount(value: float, number_format: str) -> float:
    currency = _currency(number_format)
    return Money(value, currency) if currency else float(value)


@lru_cache
def _currency(number_format: str) -> str:
    """The currency that a format shows, as in ``[$€-407]0.00`` or ``0 "kr."``; or nothing."""
    if bracketed := re.search(r"\[\$([^-\]]+)", number_format):
        return bracketed[1].strip().casefold()
    # Other brackets hold colours and locales, and the character after _ or * is only padding.
    shown = re.sub(r'\[.*?\]|[_*].|["\\]', "", number_format)
    found = CURRENCY_IN_TEXT.search(shown)
    return found[0].casefold() if found else ""
