"""From an xls workbook, the format of Excel 97 to 2003, to one sheet."""

import io
from datetime import datetime
from typing import Any

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from ruinlib._reading import grids, workbooks
from ruinlib._reading.sheets import Sheet

SIGNATURE = b"\xd0\xcf\x11\xe0"  # of a compound file, which an xlsx with a password is too


def read_sheet(data: bytes, name: str | None) -> Sheet:
    """The named sheet, or else the only visible one that holds amounts."""
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception:  # a damaged file can fail in any of its records
        raise ValueError(workbooks.UNREADABLE) from None
    epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH

    def first_rows(title: str) -> workbooks.Rows:
        return _rows(book.sheet_by_name(title), epoch, workbooks.ROWS_TO_JUDGE_BY)

    is_visible = {source.name: source.visibility == 0 for source in book.sheets()}
    title, notes = workbooks.choose_sheet(is_visible, first_rows, name)
    source = book.sheet_by_name(title)
    rows = _rows(source, epoch)
    uncalculated = _without_result(source)
    for row, column in uncalculated:
        cells = rows.setdefault(row, [""] * source.row_len(row - 1))
        cells[column] = 0.0  # so that its column is still seen to hold amounts
    return Sheet(
        grids.Grid(workbooks.as_frame(rows).sort_index(), notes, epoch=epoch),
        uncalculated=dict.fromkeys(uncalculated, ""),
        hidden_rows={i + 1 for i, row in source.rowinfo_map.items() if row.hidden},
        hidden_columns={j for j, col in source.colinfo_map.items() if col.hidden or not col.width},
        shows_formulas=False,
    )


def _rows(source: Any, epoch: datetime, most_rows: int | None = None) -> workbooks.Rows:
    rows = {}
    for number, cells in enumerate(source.get_rows(), 1):
        row = [_content(cell, source.book, epoch) for cell in cells]
        if any(cell != "" for cell in row):
            rows[number] = row
        if len(rows) == most_rows:
            break
    return rows


def _content(cell: Any, book: Any, epoch: datetime) -> str | float:
    """Numbers stay numbers, and all else becomes text."""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        number_format = book.format_map[book.xf_list[cell.xf_index].format_key]
        return workbooks.as_amount(cell.value, number_format.format_str or "")
    if cell.ctype == xlrd.XL_CELL_DATE:
        return workbooks.as_date(cell.value, epoch)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    return workbooks.as_text(cell.value)


def _without_result(source: Any) -> list[tuple[int, int]]:
    """The cells of empty text in columns that hold nothing else but a heading.

    xlrd shows only a formula's result, and a program that cannot calculate stores empty text.
    """
    empty: dict[int, list[int]] = {}
    last_filled: dict[int, int] = {}
    with_numbers = set()
    for row, cells in enumerate(source.get_rows(), 1):
        for column, cell in enumerate(cells):
            if cell.value != "":
                last_filled[column] = row
                if cell.ctype != xlrd.XL_CELL_TEXT:
                    with_numbers.add(column)
            elif cell.ctype == xlrd.XL_CELL_TEXT:
                empty.setdefault(column, []).append(row)
    return [
        (row, column)
        for column, rows in empty.items()
        if column not in with_numbers and last_filled.get(column, 0) < rows[0]
        for row in rows
    ]
