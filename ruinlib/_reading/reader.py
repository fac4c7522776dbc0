"""The steps from a file to its claims."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlib._checks import show
from ruinlib._reading import columns, decoding, grids, policies, text, timing, xls, xlsx
from ruinlib._reading.claims import Claims
from ruinlib._reading.errors import AmbiguousColumnError, amended
from ruinlib._reading.layout import find_table
from ruinlib._reading.sheets import Sheet
from ruinlib._reading.tables import Table


@dataclass(frozen=True)
class Reader:
    """The arguments of :func:`read_claims`."""

    column: str | Sequence[str] | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    date_column: str | bool | None
    date_order: str | None
    total_row: bool | None
    drop_negative: bool
    drop_blank: bool
    limit_column: str | None
    threshold_column: str | None

    @property
    def wanted(self) -> list[str]:
        """The names of the columns of losses; none if the choice is left to the file."""
        if isinstance(self.column, list | tuple):
            return [str(name) for name in self.column]
        return [] if self.column is None else [str(self.column)]

    def read(self, path: str | os.PathLike[str]) -> Claims:
        data = grids.read_bytes(Path(path).expanduser())
        if data.startswith(xlsx.SIGNATURE):
            return self._claims(xlsx.read_sheet(data, self.sheet))
        if data.startswith(xls.SIGNATURE):
            return self._claims(xls.read_sheet(data, self.sheet))
        content, guess = self._decode(data)
        with amended(after=f" ({guess})" if guess else ""):
            # Of the delimiters, only this one can be the second byte of an Asian character.
            if guess and 0 < content.count("|") < data.count(b"|"):
                raise ValueError("a '|' may divide two cells or be half a letter; give encoding")
            grid = text.read_grid(content, self.delimiter, self.decimal)
            if guess:
                grid.notes.append(guess)
            return self._claims(Sheet(grid))

    def _decode(self, data: bytes) -> tuple[str, str]:
        """The text, and a sentence that owns up to its encoding if that is a guess."""
        try:
            if self.encoding:
                return data.decode(self.encoding), ""
            content, encoding = decoding.decode(data)
        except (UnicodeError, LookupError):
            if self.encoding:
                raise ValueError(
                    f"it is not text in the encoding {show(self.encoding)}; give encoding"
                ) from None
            raise ValueError(text.NOT_TEXT) from None
        guess = f"The text is taken to be in {encoding}; if its words look wrong, give encoding."
        return content, guess if decoding.is_guess(encoding) else ""

    def _claims(self, sheet: Sheet) -> Claims:
        several = isinstance(self.column, list | tuple)

        # Find the table, and the columns to read.
        table = find_table(sheet.grid, self.wanted)
        limit = _find(table, "limit_column", self.limit_column)
        threshold = _find(table, "threshold_column", self.threshold_column)
        terms = [key for key in (limit, threshold) if key is not None]
        keys = self._choose_losses(sheet, table, terms)
        if shared := set(keys) & set(terms):
            raise ValueError(
                f"{show(table.names[shared.pop()])} holds the losses, so limit_column and "
                "threshold_column must name other columns"
            )
        table = sheet.without_uncalculated(table, keys, self.wanted, self.total_row)
        table.terms = terms
        table.dates = [key for key in table.dates if key not in keys]

        # Read the losses. The table then has only the rows that are claims.
        mark = self.decimal or columns.mark_for(table, [*keys, *terms], sheet.grid.delimiter)
        if self.drop_blank:
            columns.drop_blank(table, keys, self.total_row)
        losses = columns.losses(table, keys, mark, self.total_row, self.drop_negative)
        parts = {} if several else columns.parts(table, keys[0], losses[:, 0], mark)

        # Read what else is known of each claim.
        day = timing.date_key(table, self.date_column, keys)
        sheet.refuse_uncalculated(table, [day, *terms])
        dates = None if day is None else timing.when(table, day, self.date_order, sheet.grid.epoch)
        limits = None if limit is None else policies.limits(table, limit, mark)
        thresholds = None if threshold is None else policies.thresholds(table, threshold, mark)
        sheet.add_notes(table, [*keys, day, *terms])
        labels = {
            name: table.body[key].to_numpy(dtype=object)
            for key, name in table.names.items()
            if key not in (*keys, day, *terms) and name not in parts
        }
        return Claims(
            losses=losses if several else losses[:, 0],
            columns=tuple(table.names[key] for key in keys),
            dates=dates,
            date_column=table.names.get(day),
            parts=parts,
            notes=(*sheet.grid.notes, *table.notes),
            limits=limits,
            thresholds=thresholds,
            date_choices=timing.open_choice(table, self.date_column, keys),
            labels=labels,
        )

    def _choose_losses(self, sheet: Sheet, table: Table, terms: list[Any]) -> list[Any]:
        """If the choice is open, so may be that of the dates, and one error asks for both."""
        if self.wanted:
            return columns.find(table, self.wanted)
        sheet.pass_over_hidden_columns(table)
        try:
            return [columns.only_amounts(table, terms)]
        except AmbiguousColumnError as error:
            if choices := timing.open_choice(table, self.date_column, []):
                dates = f"{show(list(choices))} may each date the claims, so give date_column too"
                error.args = (f"{error}; {dates}",)
            raise


def _find(table: Table, argument: str, name: str | None) -> Any:
    return None if name is None else table.find(argument, name)
