"""Reading a file of claims."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ruinlib._checks import show
from ruinlib._reading.errors import SpellingError
from ruinlib._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Claims:
    """What :func:`read_claims` found. Pass it to a model as its claims, or to ``np.asarray``.

    Attributes
    ----------
    losses : ndarray
        One for each claim; or a row for each, if a list of columns was asked for.
    columns : tuple of str
        The names of the columns that were read.
    dates : ndarray or None
        The day of each claim, as ``datetime64[D]``. If the file gives only months or years, the
        unit is ``M`` or ``Y``.
    date_column : str or None
        The name of the column that the dates come from.
    parts : dict
        By name, the file's other columns of amounts, if they add up to the losses.
    notes : tuple of str
        Every row that was left out and why, except empty ones; and what was assumed.
    """

    losses: Array
    columns: tuple[str, ...]
    dates: Any
    date_column: str | None
    parts: dict[str, Array]
    notes: tuple[str, ...]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.losses, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.losses)

    def __repr__(self) -> str:
        summary = f"<{len(self):,} claims from {', '.join(map(show, self.columns))}>"
        return "\n".join([summary, *self.notes])


def read_claims(
    path: str | os.PathLike[str],
    column: str | Sequence[str] | None = None,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_column: str | bool | None = None,
    date_order: str | None = None,
    total_row: bool | None = None,
    drop_negative: bool = False,
) -> Claims:
    """Read losses from a CSV, TSV, text or xlsx file, as people save them.

    The keyword arguments are needed only where the file is ambiguous, and the ``ValueError`` then
    names the one to give. A loss that is negative, missing or unreadable is an error that names
    its row, and so is a formula that was never calculated. A file may have 200 MB, 1,000 columns
    and 50 million cells, and a workbook 500 MB when unpacked.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told by its contents, not by its name.
    column : str or list of str, optional
        In any case and spacing. Columns without a heading are called A, B and so on.
    decimal : {".", ","}, optional
        The decimal mark.
    delimiter : str, optional
        One character; a space stands for any run of blanks.
    encoding : str, optional
        Such as ``"cp1250"``.
    sheet : str, optional
        A hidden sheet is read only if it is named, and likewise a hidden column of losses.
    date_column : str or False, optional
        Of days, months or years.
    date_order : {"DMY", "MDY", "YMD"}, optional
        The order of day, month and year.
    total_row : bool, optional
        Whether the last row is a total. False takes every row with a loss for a claim.
    drop_negative : bool
        Leave out the rows with a recovery or other negative amount, and list them in the notes.

    Returns
    -------
    Claims
        The losses, their dates if there are any, and notes on what was left out or assumed.

    Raises
    ------
    ValueError
        If the file cannot be read without a guess. It is an :class:`AmbiguousColumnError` if no
        column stands out as that of the losses.

    Examples
    --------
    >>> from ruinlib import datasets
    >>> fires = rl.read_claims(datasets.path("danish-fire"), column="total")
    >>> fires
    <2,167 claims from 'Total'>
    >>> print(f"{rl.CramerLundberg(fires, loading=0.2).ruin_probability(100):.5f}")
    0.21055
    """
    choices: list[tuple[str, object, tuple[object, ...]]] = [
        ("decimal", decimal, (".", ",")),
        ("date_order", date_order, ("DMY", "MDY", "YMD")),
        ("total_row", total_row, (True, False)),
        ("drop_negative", drop_negative, (True, False)),
    ]
    for name, value, allowed in choices:
        if value is not None and value not in allowed:
            raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, got {show(value)}")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1):
        raise ValueError(f"delimiter must be one character, got {show(delimiter)}")
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a file, got {show(path)}")
    several = isinstance(column, list | tuple)
    wanted = [] if column is None else [str(x) for x in column] if several else [str(column)]

    # These need pandas, which is slow to load.
    from ruinlib._reading import columns, encodings, grids, text, timing
    from ruinlib._reading.sheets import Sheet
    from ruinlib._reading.workbooks import read_sheet

    def read(source: Sheet) -> Claims:
        table, keys = source.table(wanted, total_row)
        table.dates = [key for key in table.dates if key not in keys]
        mark = decimal or columns.mark_for(table, keys, source.grid.delimiter)
        losses = columns.losses(table, keys, mark, total_row, drop_negative)
        parts = {} if several else columns.parts(table, keys[0], losses[:, 0], mark)
        day = timing.date_key(table, date_column, keys)
        source.refuse_uncalculated(table, [day])
        dates = None if day is None else timing.when(table, day, date_order)
        source.add_notes(table, [*keys, day])
        names, found = tuple(table.names[key] for key in keys), losses if several else losses[:, 0]
        notes = (*source.grid.notes, *table.notes)
        return Claims(found, names, dates, table.names.get(day), parts, notes)

    try:
        data = grids.read_bytes(Path(path).expanduser())
        if data.startswith(b"PK\x03\x04"):  # a zip archive, as a workbook is
            return read(read_sheet(data, sheet))

        def read_text(encoding: str) -> Claims:
            return read(Sheet(text.read_grid(data, encoding, delimiter, decimal)))

        if encoding:
            return read_text(encoding)
        names = [*wanted, date_column] if isinstance(date_column, str) else wanted
        return _in_likeliest_encoding(read_text, encodings.candidates(data, names))
    except ValueError as error:
        error.args = (f"{os.fspath(path)}: {error}",)  # in place, so that its class is kept
        raise


def _in_likeliest_encoding(read: Callable[[str], Claims], encodings: Iterable[str]) -> Claims:
    """A code page is a guess, and is owned up to in a refusal, or if a name depends on it."""
    refusals = []
    for encoding in encodings:
        if encoding.startswith("utf"):
            return read(encoding)
        guess = f"The text is taken to be in {encoding}; if its words look wrong, give encoding."
        try:
            found = read(encoding)
        except ValueError as error:
            error.args = (f"{error} ({guess})",)
            if not isinstance(error, SpellingError):
                raise
            refusals.append(error)
            continue
        names = [*found.columns, *found.parts, found.date_column or ""]
        if all(name.isascii() for name in names):
            return found
        return replace(found, notes=(*found.notes, guess))
    raise refusals[0]
