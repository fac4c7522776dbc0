"""Dates that are only years, or only months."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ruinlib._reading import dates
from ruinlib._reading.tables import MISSING

_YEAR = r"(?P<year>1[89]\d\d|2[01]\d\d)"
_SHORT_YEAR = r"'?(?P<year>\d\d?)"
_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_NAME = r"(?P<month>[^\W\d]{3,10})\.?"
# Each spelling with its unit, in the order in which they are tried on a whole column
_SPELLINGS = [
    ("Y", rf"(?:[a-z]y ?)?{_YEAR}年?"),  # 2019, FY2019
    ("Y", rf"(?:[a-z]y ?)?{_YEAR} ?[-/–] ?(?P<next>\d\d|\d{{4}})"),  # 2019/20
    ("M", rf"{_YEAR}(?:[-/m年]|\.?(?=\d\d)){_MONTH}月?"),  # 2019-03, 2019M3, 201903
    ("M", rf"{_MONTH}[-/.]{_YEAR}"),
    ("M", rf"{_NAME}[-/, ]*{_YEAR}"),
    ("M", rf"{_YEAR}[-/ ]{_NAME}"),
]
# This may be a day, so it is read only from a column that the caller names.
_SHORT_MONTH = ("M", rf"{_NAME}[-/ ]{_SHORT_YEAR}")  # Jan-20

_YEARS = r"years?|yr|yy(yy)?|jahr|år|aar|année|annee|año|anno|ano|jaar|rok|год|年[度份]?|연도"
_PERIOD = rf"({_YEARS}|months?|period|yyyymm|monat|mois|maand|месяц|年月)"
_OF_A_CLAIM = (
    r"(accident|acc|loss|claim|occurrence|event|incident|report(ed|ing)?|calendar|fiscal|financial"
    r"|policy|underwriting|uw|schadens?|anfall|skades?|year)"
)
_TITLE = re.compile(rf"(?<![^\W_]){_PERIOD}(?![^\W_])|(year|jahr|month|monat)\b")
_TITLE_OF_CLAIMS = re.compile(rf"({_OF_A_CLAIM} ?)?{_PERIOD}( of {_OF_A_CLAIM})?|ay")


def _words(title: str) -> str:
    return " ".join(re.sub(r"[_./-]", " ", title).casefold().split())


def dates_the_claims(title: str) -> bool:
    """Whether a heading is such as "Accident year", and unlike "Year built"."""
    return bool(_TITLE_OF_CLAIMS.fullmatch(_words(title))) or dates.in_title(title)


def in_title(title: str) -> bool:
    if re.search(r"\b(per|pro|a) ", _words(title)):  # as in "cost per year"
        return False
    return bool(_TITLE.search(_words(title))) or dates_the_claims(title)


def _text(cell: Any) -> str:
    """A workbook, or a program that met an empty cell, writes the year 2019 as 2019.0."""
    return re.sub(r"[.,]00?$", "", " ".join(str(cell).casefold().split()))


def _start(text: str, spelling: str) -> str | None:
    """The first month of the period, as in 2019-03; None if it is not spelt so."""
    if text in MISSING:
        return "NaT"
    if not (match := re.fullmatch(spelling, text)):
        return None
    found = match.groupdict()
    year = dates.full_year(int(found["year"]))
    name = found.get("month", "1")
    if "next" in found and not str(year + 1).endswith(found["next"]):
        return None
    month = int(name) if name.isdigit() else dates.month_number(name)
    return None if month is None else f"{year}-{month:02}"


def parse(cells: pd.Series, title: str | None = None) -> NDArray[np.datetime64] | None:
    """In units of years or months, if one spelling fits every cell. Empty cells give NaT.

    Given the column's `title`, years may have two digits; a bare 12 only if the title says "year".
    """
    spellings = list(_SPELLINGS)
    if title is not None:
        spellings.append(_SHORT_MONTH)
        if re.search(rf"({_YEARS}|\bay)\b", _words(title)):
            spellings.append(("Y", _SHORT_YEAR))
    codes, distinct = pd.factorize(cells)
    texts = [_text(cell) for cell in distinct]
    if MISSING.issuperset(texts):
        return None
    for unit, spelling in spellings:
        if all(_start(text, spelling) for text in texts):
            starts = np.array([_start(text, spelling) for text in texts], dtype="datetime64[M]")
            return starts.astype(f"datetime64[{unit}]")[codes]
    return None


def is_period(cell: Any) -> bool:
    text = _text(cell)
    return text not in MISSING and any(_start(text, spelling) for _, spelling in _SPELLINGS)
