"""Dates in their usual spellings.

dateutil and pandas settle the order of day and month cell by cell, or by the first cell, and fill
in what is missing. Here one order must fit the whole column, and nothing is filled in.
"""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from openpyxl.utils.datetime import WINDOWS_EPOCH

from ruinlib._checks import show
from ruinlib._reading.tables import MISSING, words_of

ORDERS = ("DMY", "MDY", "YMD")
# The beginnings of the months' names in English, German, French, Spanish, Dutch and Danish
_MONTHS = "jan|jän|ene fe|fé mar|mär|mrz|mrt|maa apr|avr|abr may|mai|maj|mei jun|juin "
_MONTHS += "jul|juil au|ao|ago sep oct|okt nov dec|dez|déc|dic"
_TIME = r"(?:[ t,]+\d{1,2}[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?"
_TIME += r" ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?)?"
_PIECE = r"(\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?:[^\W\d]{{2,10}}\.?,? )??{_PIECE}(\. ?|[-/ ]|, ){_PIECE}"
    rf"(?:\.? |[-/.]|, )(\d{{1,4}})\.?{_TIME}"
)
_JOINED = re.compile(r"(\d\d?)([a-z]{3})(\d{4}|\d\d)(?::[\d:.]+)?")  # 05JAN2020, from SAS
_TITLE = re.compile(r"\b(date|dato|datum|data|fecha|day|tag|дата)\b|(date|dato|datum)\b|^date")
_MONEY = re.compile(r"\bto ?date|\b(per|a|pro) (day|tag)|amount|betrag|update|mandate")
_PIVOT = 60  # years of two digits run from 1960 to 2059
_DAY_COUNTS = (10_000, 80_000)  # 1927 to 2119: numbers outside are more likely something else
_PACKED = (1800_00_00, 2200_00_00)
_EARLIEST = np.datetime64("1800")
_LATEST = np.datetime64("2200")
# Spreadsheets and databases put 1899 or 1900 for an unknown date. Such a date is believed only
# in a record that goes on through the following years.
_PLACEHOLDERS_END = np.datetime64("1901")
_OLD_RECORD_END = np.datetime64("1930")
_LONGEST = 60  # characters of a date; the limit spares prose the slow pattern


def month_number(name: str) -> int | None:
    return next((k for k, start in enumerate(_MONTHS.split(), 1) if re.match(start, name)), None)


def full_year(year: int) -> int:
    if year >= 100:
        return year
    return year + (2000 if year < _PIVOT else 1900)


def _pieces(cell: Any) -> tuple[list[int], tuple[str, ...]] | None:
    """Three numbers, and the orders that they may be in."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    text = " ".join(cell.casefold().split())
    joined = _JOINED.fullmatch(text)
    if not (match := _DATE.fullmatch("-".join(joined.groups()) if joined else text)):
        return None
    first, separator, second, third = match.groups()
    if first.isdigit() and second.isdigit():
        if separator == " " or (len(first) < 4 and len(third) not in (2, 4)):
            return None
        numbers = [int(first), int(second), int(third)]
        if len(first) == 4:
            return numbers, ("YMD",)
        if "." in separator:  # no country puts the month first between points
            return numbers, ("DMY",)
        return numbers, ORDERS if len(first) == len(third) == 2 else ("DMY", "MDY")
    name, number = (second, first) if first.isdigit() else (first, second)
    month = month_number(name)
    if month is None or not number.isdigit():
        return None
    return [int(number), month, int(third)], ("YMD",) if len(number) == 4 else ("DMY",)


def _coded(cell: Any, epoch: datetime = WINDOWS_EPOCH) -> date | None:
    """20200131, or a spreadsheet's count of days."""
    try:
        number = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
        if _DAY_COUNTS[0] <= number < _DAY_COUNTS[1]:
            return epoch.date() + timedelta(int(number))
        if _PACKED[0] < number < _PACKED[1]:
            return date.fromisoformat(str(int(number)))
    except ValueError:
        pass
    return None


def in_title(title: str) -> bool:
    """Whether a heading speaks of a date, which "paid to date" does not."""
    words = words_of(title)
    return bool(_TITLE.search(words)) and not _MONEY.search(words)


def is_date(cell: Any, title: str = "") -> bool:
    return _pieces(cell) is not None or (in_title(title) and _coded(cell) is not None)


def _in_order(numbers: list[int], order: str) -> date | None:
    year, month, day = (numbers[order.index(letter)] for letter in "YMD")
    try:
        return date(full_year(year), month, day)
    except ValueError:
        return None


def _readings(cell: Any, order: str | None, epoch: datetime) -> list[date | None]:
    """The cell's date in the given order, or else in each of ORDERS; None where it has none."""
    tried = (order,) if order else ORDERS
    if (pieces := _pieces(cell)) is None:
        return [_coded(cell, epoch)] * len(tried)
    numbers, orders = pieces
    if order and numbers[0] < 100:  # the caller's order wins, unless the cell spells out another
        spelt = re.search(_MONTHS.replace(" ", "|"), cell.casefold())
        if not spelt or (order == "YMD" and numbers[2] <= 31):
            orders = (order,)
    if len(orders) == 1:
        return [_in_order(numbers, orders[0])] * len(tried)
    return [_in_order(numbers, name) if name in orders else None for name in tried]


def parse(cells: pd.Series, order: str | None, epoch: datetime) -> NDArray[np.datetime64]:
    """Empty cells give NaT. One order of day and month must fit the whole column."""
    codes, distinct = pd.factorize(cells)
    readings = np.array([_readings(cell, order, epoch) for cell in distinct], "datetime64[D]")
    tables = dict(zip([order] if order else ORDERS, readings.T, strict=True))
    blank = np.array([str(cell).strip().casefold() in MISSING for cell in distinct])
    misses = {name: np.isnat(table) & ~blank for name, table in tables.items()}
    fitting = [name for name, missed in misses.items() if not missed.any()]
    if not fitting:
        row = int(min((missed[codes] for missed in misses.values()), key=np.sum).argmax())
        raise ValueError(
            f"row {cells.index[row]} has the date {show(cells.iloc[row])}, which cannot be read "
            "like the others; mend it, or give date_order or date_column=False"
        )
    for other in fitting[1:]:
        if (differ := (tables[other] != tables[fitting[0]]) & ~blank).any():
            raise ValueError(
                f"the date {show(distinct[differ.argmax()])} may be read in more than one way; "
                f"give {' or '.join(f'date_order={name!r}' for name in fitting)}"
            )
    found = tables[fitting[0]][codes]
    if (unknown := _are_placeholders(found)).any():
        row = int(unknown.argmax())
        raise ValueError(
            f"row {cells.index[row]} has the date {show(cells.iloc[row])}, which seems to stand "
            "for an unknown one; mend it, leave it empty, or give date_column=False"
        )
    return found


def is_old_record(found: NDArray[np.datetime64]) -> bool:
    """Whether the dates go back so far that one in 1900 is no surprise."""
    return bool(((found >= _PLACEHOLDERS_END) & (found < _OLD_RECORD_END)).any())


def _are_placeholders(found: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    earliest = _EARLIEST if is_old_record(found) else _PLACEHOLDERS_END
    return (found < earliest) | (found >= _LATEST)
