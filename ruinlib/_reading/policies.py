"""Each claim's limit and threshold. Unlike a loss, either may be absent."""

from typing import Any

import numpy as np

from ruinlib._checks import show
from ruinlib._reading import amounts
from ruinlib._reading.tables import MISSING, Table, plain
from ruinlib._types import Array

_NO_LIMIT = MISSING | {"inf", "+inf", "infinite", "infinity", "∞", "unlimited", "no limit"}
_NO_THRESHOLD = MISSING | {"nil"}


def limits(table: Table, key: Any, mark: str) -> Array:
    return _read(table, key, mark, "limit", _NO_LIMIT, np.inf)


def thresholds(table: Table, key: Any, mark: str) -> Array:
    return _read(table, key, mark, "threshold", _NO_THRESHOLD, 0.0)


def _read(
    table: Table, key: Any, mark: str, term: str, words_for_none: set[str], none: float
) -> Array:
    cells = table.body[key]
    name = show(table.names[key])
    values, _ = amounts.parse(cells.tolist(), mark)
    absent = np.isnan(values)
    absent[absent] = [plain(cell) in words_for_none for cell in cells[absent]]
    values[absent] = none
    if (bad := ~(values >= 0)).any():
        i = int(bad.argmax())
        what = f"a negative {term}" if values[i] < 0 else f"a {term} that cannot be read"
        raise ValueError(
            f"row {cells.index[i]} has {what}, {show(cells.iloc[i])}, in the column {name}; "
            "mend it, or leave it empty if there is none"
        )
    table.note(list(cells.index[absent]), f"taken to have no {term} in {name}")
    return values
