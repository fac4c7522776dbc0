"""What a sheet's cells do not show: formulas without a result, and hidden rows and columns."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from openpyxl.utils import get_column_letter

from ruinlib._checks import show
from ruinlib._reading.errors import AmbiguousColumnError
from ruinlib._reading.grids import Grid
from ruinlib._reading.layout import find_table
from ruinlib._reading.tables import Table

Place = tuple[int, int]  # a cell's row from 1 and its column from 0, as in a grid
_SUMMARY = r"(SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.\w]*)"
_REMEDY = "open the workbook in a spreadsheet program, recalculate it and save it"


@dataclass
class Sheet:
    """A grid, and what a workbook adds to it. A text file adds nothing."""

    grid: Grid
    uncalculated: dict[Place, str] = field(default_factory=dict)  # formulas
    doubtful_zeros: set[Place] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    shows_formulas: bool = True  # an xls workbook shows only their results

    def without_uncalculated(
        self, table: Table, keys: list[Any], wanted: list[str], total_row: bool | None
    ) -> Table:
        """Such formulas are refused among the losses, which `keys` hold, and elsewhere emptied."""
        if not self.uncalculated:
            return table
        foot = self._summaries_at_foot(table, keys) if total_row is None else []
        table.drop(foot, "a formula that sums up the losses")
        self.refuse_uncalculated(table, keys)
        cells = self.grid.cells.to_numpy(copy=True)
        rows = self.grid.cells.index
        for row, column in self.uncalculated:
            cells[rows.get_loc(row), column] = ""
        cleared = find_table(Grid(pd.DataFrame(cells, rows, dtype=object).drop(foot)), wanted)
        cleared.notes = list(dict.fromkeys([*table.notes, *cleared.notes]))
        return cleared

    def refuse_uncalculated(self, table: Table, keys: list[Any]) -> None:
        cells = [(row, key) for row, key in self.uncalculated if key in keys]
        if cells := [(row, key) for row, key in cells if row in table.body.index]:
            row, key = cells[0]
            more = f", one of {len(cells):,}" if len(cells) > 1 else ""
            raise ValueError(
                f"row {row} has a formula that was never calculated in the column "
                f"{show(table.names[key])}{more}; {_REMEDY}"
            )

    def add_notes(self, table: Table, keys: list[Any]) -> None:
        """On the cells that were read from these columns."""
        rows = table.body.index
        zeros = {row for row, key in self.doubtful_zeros if key in keys and row in rows}
        table.note(
            sorted(zeros), f"a formula whose stored result is 0; if that is wrong, {_REMEDY}"
        )
        if not self.shows_formulas:
            read = table.body[[key for key in keys if key is not None]]
            table.note(
                list(rows[(read == 0).any(axis=1)]),
                "a 0, which in an xls file may be a formula that was never calculated",
            )
        hidden = [row for row in sorted(self.hidden_rows) if row in rows]
        table.note(hidden, "hidden or filtered out in the workbook, and read all the same")
        for key in keys:
            if key in self.hidden_columns:
                table.notes.append(f"The column {show(table.names[key])} is hidden, and was read.")

    def pass_over_hidden_columns(self, table: Table) -> None:
        """They may hold the losses only if they are named."""
        hidden = [key for key in table.amounts if key in self.hidden_columns]
        names = [table.names[key] for key in hidden]
        if hidden and hidden == table.amounts:
            raise AmbiguousColumnError(
                f"only the hidden columns {show(names)} hold amounts; give column", tuple(names)
            )
        table.amounts = [key for key in table.amounts if key not in hidden]
        table.notes += [f"The hidden column {show(name)} was not read." for name in names]

    def _summaries_at_foot(self, table: Table, keys: list[Any]) -> list[Any]:
        """The last rows, if their formulas sum up their own columns: no result is needed there."""

        def sums_up(row: int, key: int) -> bool:
            cell = rf"\$?{get_column_letter(key + 1)}\$?\d+"
            formula = rf"=?{_SUMMARY}\((\d+, ?)?({cell}:{cell}|\w*\[[^\[\]@]+\])\)"
            return bool(re.fullmatch(formula, self.uncalculated.get((row, key), ""), re.I))

        foot: list[Any] = []
        for row in table.body.index[:0:-1]:
            if not all(sums_up(row, int(key)) for key in keys):
                break
            foot.insert(0, row)
        return foot
