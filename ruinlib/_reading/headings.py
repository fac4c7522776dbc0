"""Which of the rows at the top of a grid is the heading."""

import re
from typing import Any

import pandas as pd

from ruinlib._reading.amounts import CURRENCY, is_amount
from ruinlib._reading.dates import is_date
from ruinlib._reading.tables import plain, words_of

LOSS = re.compile(
    r"loss|claim|amount|paid|cost|total|schaden|betrag|skade|szkod|kwota|montant|sinistr|убыт|сумма"
)
# For the order in which columns are offered
_INCURRED = re.compile(r"incurred|ultimate|aufwand")
_LOSS_TOO = re.compile(r"schäden|payment|payout|severity|indemn|damage|size|amt|coût|importe")
_NO_LOSS = re.compile(
    r"limit|deduct|excess|retention|premium|prämie|insured|exposure|reserve|outstanding|recover"
    r"|ratio|\b(age|count|num|number|type|code|status|rate|days|lag|delay)\b"
)
_TITLE_ROWS = 4  # at most, above a heading, if they hold numbers
_MISSING = re.compile(r"n/?a|nan|null|none|unknown|[-?.]+|#.*[!?a]|[-+]?[\d.,]+\S{0,3}|-?inf")
_UNIT = re.compile(rf"[(\[].*[)\]]|(in )?{CURRENCY}|[-=_ ]+", re.I)


def find_heading(
    top: pd.DataFrame, numeric: list[Any], usual: list[Any], wanted: list[str]
) -> tuple[Any, Any]:
    """The heading's row, or None; and the first row that must be accounted for.

    The `numeric` columns hold amounts further down, and the `usual` ones are mostly filled. A row
    that holds the `wanted` names is the heading. Otherwise it is a row of words above the first
    entry, by preference one that speaks of losses or follows an empty row.
    """
    words = top.map(plain)
    needed = max(len(usual) - 1, min(len(usual), 2))
    filled = (words[usual] != "").sum(axis=1)
    if len(usual) == 2:
        filled += words[usual[0]] == ""  # pandas and R leave the first column unnamed
    full = filled >= needed
    if any(len(name) > 1 for name in wanted):  # a single letter may stand for a position
        for row in top.index[full]:
            if all(plain(name) in set(words.loc[row]) for name in wanted):
                return row, row
    placeholders = words[numeric].map(lambda word: bool(_MISSING.fullmatch(word)))
    entries = (top[numeric].map(is_amount) | placeholders).any(axis=1)
    entries |= full & top.map(is_date).any(axis=1)
    labelled = words.iloc[:, 0].str.contains(":$|^# ") & (len(usual) > 1)  # as in "Year:, 2020"
    units = words.apply(are_units, axis=1)
    wordy = full & ~entries & ~labelled & ~units
    named = wordy & words[numeric].map(lambda word: bool(LOSS.search(word))).any(axis=1)
    apart = ~top.index.isin(top.index + 1)
    start = min(top.index[entries & ~labelled], default=top.index[-1] + 1)
    if (named & apart).iloc[:_TITLE_ROWS].any() and not named.loc[:start].any():
        start = top.index[named & apart][0] + 1  # the numbers above it are in a title
    candidates = list(top.index[wordy & (top.index < start)])
    if not candidates:
        return None, start
    # Of several rows of words, a later one may be a claim whose loss cannot be read.
    heading = max([candidates[0], *top.index[(named | apart) & top.index.isin(candidates)]])
    return heading, heading


def loss_rank(title: str) -> int:
    """How little a heading sounds like that of the losses, from 0."""
    words = words_of(title)
    if _NO_LOSS.search(words):
        return 3
    if _INCURRED.search(words):
        return 0
    return 1 if LOSS.search(words) or _LOSS_TOO.search(words) else 2


def are_units(row: pd.Series) -> bool:
    """Such as a currency under each name, or the word "amount" under several."""
    words = [word for word in row if word]
    repeated = len(words) > 1 and len(set(words)) == 1 and bool(LOSS.search(words[0]))
    return repeated or all(_UNIT.fullmatch(word) and not is_amount(word) for word in words)
