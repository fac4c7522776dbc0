"""Amounts of money as people write them."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ruinlib._checks import show
from ruinlib._types import Array

_CODES = "AED ARS AUD BGN BRL CAD CHF CLP CNY CZK DEM DKK EUR GBP HKD HUF "
_CODES += "IDR ILS INR ISK JPY KRW MXN MYR NOK NZD "
_CODES += "PLN RON RUB SAR SEK SGD THB TRY TWD UAH USD ZAR"
_WORDS = r"kr\.?|zł|kč|ft|s?fr\.?|rs\.?|lei|euros?|руб\.?|р\.|грн\.?|円|元|원|฿|บาท"
CURRENCY = rf"(?:{'|'.join(_CODES.split())}|{_WORDS}|[a-z]{{0,2}}[$£¥¤\u20a0-\u20c0￥])"
CURRENCY_IN_TEXT = re.compile(rf"(?<![a-z]){CURRENCY}(?![a-z])", re.I)
FEW = 50  # cells that are enough to show how many decimals a column has
_MARK_TRIAL = 500  # cells that mostly settle the decimal mark, so that the rest need not be tried
_LONGEST = 60  # characters of an amount; the limit spares prose the slow pattern
_LARGEST_POWER = 300  # of ten, safely below overflow
_PARTS = re.compile(
    rf"(?P<outer>[-+(]?) ?(?P<before>{CURRENCY})? ?(?P<inner>[-+(]?) ?"
    r"(?P<digits>[\d.,][\d.,' ]*?(?:e[-+]?\d+)?)(?:[.,]--?)? ?"  # with the dash of "12.-"
    rf"(?P<bracket>\)?) ?(?P<after>{CURRENCY})? ?(?P<trailing>[-)]?)",
    re.I,
)
_TIDY = str.maketrans("\u00a0\u202f\u2009\t−–’", "    --'", "\u200b\u200e\u200f")
_TIDY |= {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}  # the full-width forms


class Money(float):
    """A number in a workbook, with the currency that its cell's format shows."""

    __slots__ = ("currency",)
    currency: str

    def __new__(cls, value: float, currency: str) -> "Money":
        money = super().__new__(cls, value)
        money.currency = currency
        return money


def _style(mark: str, other: str) -> re.Pattern[str]:
    """A number with this decimal mark: ungrouped, in thousands, or in India's lakhs and crores."""
    grouped = (
        rf"[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    )
    return re.compile(rf"(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?")


_STYLES = {".": _style(r"\.", ","), ",": _style(",", r"\.")}
_BARE = re.compile(r"[0-9.,]+")
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def _split(text: str) -> tuple[str, str, bool]:
    """The digits, the currency, and whether it is negative. No digits if it is not an amount."""
    if _BARE.fullmatch(text):
        return text, "", False
    text = text.translate(_TIDY).strip().lstrip("'")
    if len(text) > _LONGEST or not (parts := _PARTS.fullmatch(text)):
        return "", "", False
    if re.search("[0-9]", parts["digits"]) and not parts["digits"].isascii():
        return "", "", False  # digits of two scripts, as when a garbled sign is a Thai digit
    signs = "".join(parts.group("outer", "inner", "bracket", "trailing"))
    currency = parts["before"] or parts["after"] or ""
    return parts["digits"].strip(), currency.casefold(), bool(signs.strip("+"))


def is_amount(cell: Any) -> bool:
    return isinstance(cell, float) or any(
        style.fullmatch(_split(cell)[0]) for style in _STYLES.values()
    )


def marks_that_fit(cells: Sequence[Any]) -> list[str]:
    """The decimal marks under which the most cells can be read."""
    digits = [_split(cell)[0] for cell in cells if isinstance(cell, str)]
    counts = {mark: sum(map(bool, map(style.fullmatch, digits))) for mark, style in _STYLES.items()}
    return [mark for mark, count in counts.items() if count == max(counts.values())]


def decimal_mark(
    cells: Sequence[Any], neighbours: Sequence[Any], delimiter: str | None
) -> tuple[str, bool]:
    """The mark, and whether it had to be taken from the other columns of amounts."""
    for sample in (cells[:_MARK_TRIAL], cells):
        if len(marks := marks_that_fit(sample)) == 1:
            return marks[0], False
    digits = [_split(cell)[0] for cell in cells if isinstance(cell, str)]
    doubtful = [x for x in digits if re.search(r"[.,]\d", x)]
    if doubtful and len(marks := marks_that_fit(neighbours)) == 1:
        return marks[0], True
    if not doubtful or not all(_STYLES["."].fullmatch(x) for x in doubtful):
        return ".", False  # nothing to decide, or a mixture whose first misfit will be named
    # Commas between the cells imply decimal points, unless zeros are padded only in thousands.
    padded = len(doubtful) < len(digits) and any(x.endswith("0") for x in doubtful)
    if delimiter == "," and not padded and not any("," in x for x in doubtful):
        return ".", False
    raise ValueError(
        f"{show(doubtful[0])} may have a decimal mark or a thousands separator; "
        "give decimal='.' or decimal=','"
    )


def parse(cells: Sequence[Any], mark: str) -> tuple[Array, list[str]]:
    """NaN where a cell cannot be read; and each cell's currency."""
    values = np.full(len(cells), np.nan)
    currencies = [""] * len(cells)
    with contextlib.suppress(TypeError, ValueError):  # the usual case, all at once
        text = "\n".join(cells)
        if not re.search(rf"[^0-9{mark}\n]", text) and max(map(len, cells)) < _LARGEST_POWER:
            values[:] = np.array(text.replace(mark, ".").split("\n"), dtype=float)
            return values, currencies
    for i, cell in enumerate(cells):
        if isinstance(cell, float):
            values[i] = cell
            currencies[i] = cell.currency if isinstance(cell, Money) else ""
            continue
        digits, currencies[i], negative = _split(cell)
        if _STYLES[mark].fullmatch(digits):
            size = float(digits.translate(_TO_PLAIN[mark]))
            values[i] = -size if negative else size
    return np.where(np.isfinite(values), values + 0.0, np.nan), currencies  # -0.0 + 0.0 is 0.0


def last_place(cells: Iterable[Any], mark: str) -> float:
    """The unit of the last digit that any of the cells has."""
    powers = []
    for cell in cells:
        text = repr(cell) if isinstance(cell, float) else _split(cell)[0].translate(_TO_PLAIN[mark])
        digits, _, power = text.lower().partition("e")
        powers.append(int(power or 0) - len(digits.partition(".")[2]))
    return 10.0 ** min(*powers, _LARGEST_POWER) if powers else 0.0
