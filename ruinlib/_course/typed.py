"""A number as a student types it."""

import math
import re

from ruinlib._reading import amounts

_LONGEST = 80  # characters of an answer
_LARGEST_POWER = 300  # of ten, safely below overflow
_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹−–％", "-+0123456789--%")
_LEAD = re.compile(r"^(?:[^=≈]*[=≈]|~|about |approx\.? |ca\.? )\s*", re.I)
_POWER = re.compile(r"\s*[x×*·⋅]\s*10\s*(?:\^|\*\*)\s*[({]?([-+]?\d+)[)}]?$", re.I)
_SCALES = {
    "%": 1e-2,
    "per cent": 1e-2,
    "percent": 1e-2,
    "‰": 1e-3,
    "k": 1e3,
    "thousand": 1e3,
    "m": 1e6,
    "mn": 1e6,
    "mio": 1e6,
    "million": 1e6,
}
_SCALE = re.compile(rf"(?<=[\d.,])\s*({'|'.join(_SCALES)})\.?\s*(?:€|eur|euros?)?$", re.I)


def readings(text: str) -> dict[str, float]:
    """Its value under each decimal mark that fits: "1,200" has two, and "abc" has none."""
    if len(text) > _LONGEST:
        return {}
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+$", r"^\g<0>", text.strip()).translate(_SUPERSCRIPTS)
    text = _LEAD.sub("", text).removesuffix(".")
    values = {mark: _value(text, mark) for mark in ".,"}
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def _value(text: str, mark: str) -> float:
    """NaN if it cannot be read."""
    if scale := _SCALE.search(text):
        return _plain(text[: scale.start()], mark) * _SCALES[scale[1].lower()]
    if power := _POWER.search(text):
        if abs(int(power[1])) > _LARGEST_POWER:
            return math.nan
        return _plain(text[: power.start()], mark) * 10.0 ** int(power[1])
    if text.count("/") == 1:
        numerator, denominator = (_plain(part, mark) for part in text.split("/"))
        return numerator / denominator if denominator else math.nan
    return _plain(text, mark)


def _plain(text: str, mark: str) -> float:
    if "(" in text or ")" in text:  # to an accountant they mean minus, and to a student nothing
        return math.nan
    values, _ = amounts.parse([text.strip()], mark)
    return float(values[0])
