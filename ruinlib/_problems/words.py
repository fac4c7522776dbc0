"""Numbers as a problem prints them."""

import math

_DIGITS = 5  # significant; with fewer, the next step would not follow from the printed ones
_SMALL = 1e-4  # below this, a power of ten is easier to read than the zeros


def _plain(value: float) -> str:
    decimals = max(_DIGITS - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def n(value: float) -> str:
    """A number inside a formula."""
    if 0 < abs(value) < _SMALL:
        mantissa, power = f"{value:.{_DIGITS - 1}e}".split("e")
        return rf"{_plain(float(mantissa))} \times 10^{{{int(power)}}}"
    return _plain(value).replace(",", "{,}")


def count(value: float) -> str:
    """A number in a sentence."""
    return _plain(value).replace("-", "−")


def euros(value: float) -> str:
    return f"€{value:,.0f}"


def percent(value: float) -> str:
    return f"{count(100 * value)}%"
