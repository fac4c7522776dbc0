"""Signs of currency that `amounts` does not list, such as "лв." or a garbled "£".

One cell cannot show that such a sign is money, but a column of amounts that all bear it can.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ruinlib._reading.amounts import is_amount

UNKNOWN = "¤"  # Unicode's sign for any currency, which takes the place of such a one
# Up to four characters, one of them beyond ASCII, that are no part of a number in our digits
_BEYOND_ASCII = r"[^\x00-\x7f\s−–—’№０-９]"
SIGN = re.compile(rf"[@-~]{{0,2}}{_BEYOND_ASCII}(?:{_BEYOND_ASCII}|[@-~]){{0,3}}\.?")
_MEASURE = re.compile(r"[kc]?m[²³]|㎡|°[CF]")
_LARGEST_CODE = 99  # whole numbers up to this are classes, ages or months, as in "Зона 3"
_YEARS = (1800, 2199)  # as in "2019年"


def beside_amount(cell: str) -> str:
    """The unknown sign that is all that keeps the cell from being an amount; or nothing."""
    found = SIGN.search(cell)
    if not found or _MEASURE.fullmatch(found[0]):
        return ""
    return found[0] if replace(cell, found[0]) != cell else ""


def replace(cell: str, sign: str) -> str:
    """With UNKNOWN for the sign, if that makes an amount of the cell."""
    replaced = cell.replace(sign, UNKNOWN, 1)
    return replaced if is_amount(replaced) and not is_amount(cell) else cell


def of_column(cells: Sequence[str]) -> str:
    """The unknown sign that over a third of these cells bear; or nothing.

    A third leaves room for a heading, and for a second currency, which must come to light.
    """
    filled = [cell for cell in cells if cell.strip()]
    counts = Counter(filter(None, map(beside_amount, filled)))
    if not counts:
        return ""
    sign, times = counts.most_common(1)[0]
    numbers = [cell.replace(sign, "").strip() for cell in filled if beside_amount(cell) == sign]
    return sign if 3 * times > len(filled) and not _are_labels(numbers) else ""


def _are_labels(numbers: list[str]) -> bool:
    """Whether they are codes, years or a count of the rows."""
    if not all(number.isdecimal() for number in numbers):
        return False
    values = np.array([float(number) for number in numbers])
    are_years = _YEARS[0] <= values.min() and values.max() <= _YEARS[1]
    are_counting = len(values) > 1 and (np.diff(values) == 1).all()
    return bool(values.max() <= _LARGEST_CODE or are_years or are_counting)
