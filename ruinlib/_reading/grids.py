"""A file's cells before any is understood, and the limits on its size."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd
from openpyxl.utils.datetime import WINDOWS_EPOCH

# A file is read whole, with a Python object for each cell, so these bound the memory.
MAX_BYTES = 200_000_000
MAX_UNPACKED = 500_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 1000
_PIECE = 1_000_000  # bytes read at a time, as one read would set aside memory for the whole limit
_OTHER_FORMATS = (b"%PDF", b"\x1f\x8b")  # how PDF and gzip begin


@dataclass
class Grid:
    cells: pd.DataFrame  # rows from 1 and columns from 0; each is text, or a workbook's float
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None  # of a text file
    widths: tuple[int, ...] = ()  # the number of cells in each of a text file's first rows
    epoch: datetime = WINDOWS_EPOCH  # day 0 of a date that is given as a count of days


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise ValueError("it is a folder; name a file")
    with path.open("rb") as file:
        data = b"".join(file.read(_PIECE) for _ in range(MAX_BYTES // _PIECE + 1))
    if len(data) > MAX_BYTES:
        raise ValueError(
            f"it is larger than the limit of {MAX_BYTES // 10**6} MB; "
            "keep only the columns you need"
        )
    if data.startswith(_OTHER_FORMATS):
        raise ValueError("it is not CSV, text, xlsx or xls; save it as one of those")
    return data


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,} columns; "
            "keep only those you need"
        )
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"it has more than the limit of {MAX_CELLS:,} cells; keep only the columns you need"
        )
