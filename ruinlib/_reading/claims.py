"""Reading a file of claims."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ruinlib._checks import show
from ruinlib._reading.errors import amended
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
    limits : ndarray or None
        Each claim's policy limit, if ``limit_column`` was given; ``inf`` where it has none.
    thresholds : ndarray or None
        Each claim's threshold, if ``threshold_column`` was given; 0 where it has none.
    date_choices : tuple of str
        If several columns may date the claims, their names, the likeliest first. There are then
        no dates until ``date_column`` names one.
    labels : dict
        By name, each claim's cells in the remaining columns, such as its number or its line of
        business. They are text, or a workbook's numbers, and ``""`` where blank.
    """

    losses: Array
    columns: tuple[str, ...]
    dates: Any
    date_column: str | None
    parts: dict[str, Array]
    notes: tuple[str, ...]
    limits: Array | None = None
    thresholds: Array | None = None
    date_choices: tuple[str, ...] = ()
    labels: dict[str, np.ndarray] = field(default_factory=dict)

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
    drop_blank: bool = False,
    limit_column: str | None = None,
    threshold_column: str | None = None,
) -> Claims:
    """Read losses from a CSV, TSV, text, xlsx or xls file, as people save them.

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
        Such as ``"cp1250"``. By default it is guessed, and a note names the code page.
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
    drop_blank : bool
        Leave out the rows whose amount is blank, or a word such as ``NA``, and list them in the
        notes. Of several columns, a blank beside an amount counts as 0.
    limit_column : str, optional
        Of each claim's policy limit. A blank, ``inf`` or ``unlimited`` means that it has none.
    threshold_column : str, optional
        Of each claim's deductible or threshold for reporting. A blank means that it has none.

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
        ("drop_blank", drop_blank, (True, False)),
    ]
    for name, value, allowed in choices:
        if value is not None and value not in allowed:
            raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, got {show(value)}")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1):
        raise ValueError(f"delimiter must be one character, got {show(delimiter)}")
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a file, got {show(path)}")

    # This needs pandas, which is slow to load.
    from ruinlib._reading.reader import Reader

    reader = Reader(
        column=column,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        date_column=date_column,
        date_order=date_order,
        total_row=total_row,
        drop_negative=drop_negative,
        drop_blank=drop_blank,
        limit_column=limit_column,
        threshold_column=threshold_column,
    )
    with amended(before=f"{os.fspath(path)}: "):
        return reader.read(path)
