"""Numbers as a page prints them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ruinlib._estimate import Estimate, known_digits

Style = str | Callable[[Any], str]

_ROUGH = 0.05  # the relative error beyond which not even the first digit is sure
_PLAIN_POWERS = range(-4, 9)  # of ten; outside them a number has too many zeros to count
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: Any, digits: int = 4) -> str:
    """A number to so many significant digits, with a power of ten if it is tiny or huge.

    Parameters
    ----------
    value : float or Estimate
        An :class:`~ruinlib.Estimate` gets no more digits than its error allows, and is called rough
        if that is over 5%. If the error exceeds it, only a bound is given.
    digits : int
        The number of significant digits.

    Returns
    -------
    str

    Examples
    --------
    >>> from ruinlib import page
    >>> [page.number(x, 3) for x in (0.29416, 1234567.0, 2.9314e-10, -2)]
    ['0.294', '1,230,000', '2.93×10⁻¹⁰', '−2.00']
    """
    x = float(value)
    if np.isnan(x):
        return "–"
    if np.isinf(x):
        return "∞" if x > 0 else "−∞"
    if x == 0:
        return "0"
    if isinstance(value, Estimate) and (error := float(np.max(value.error))):
        if error > abs(x):
            return f"below {number(1.05 * (x + error), 2)}"  # 5% more outlasts rounding down
        text = number(x, min(digits, known_digits(x, error)))
        return f"roughly {text}" if error > _ROUGH * abs(x) else text
    mantissa, power = f"{x:.{digits - 1}e}".split("e")
    if int(power) in _PLAIN_POWERS:
        text = f"{float(f'{mantissa}e{power}'):,.{max(digits - 1 - int(power), 0)}f}"
    else:
        text = f"{mantissa}×10{str(int(power)).translate(_RAISED)}"
    return text.replace("-", "−")


def given(value: float) -> str:
    """A parameter, in the style of :func:`number` but with only the digits that it needs.

    Parameters
    ----------
    value : float
        It is rounded to six significant digits.

    Returns
    -------
    str

    Examples
    --------
    >>> from ruinlib import page
    >>> [page.given(x) for x in (10.0, 0.25, 3e7, 1.5e9)]
    ['10', '0.25', '30,000,000', '1.5×10⁹']
    """
    mantissa = f"{abs(value):.5e}".partition("e")[0].rstrip("0")
    return number(value, len(mantissa.replace(".", "")))


def formatted(value: Any, style: Style) -> str:
    """By a format such as ``".4f"``, or by a function."""
    return style(value) if callable(style) else format(value, style).replace("-", "−")
