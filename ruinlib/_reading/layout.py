"""Where the table is in a grid of cells: its heading, its body, and what is only trimming."""

import re
from typing import Any

import numpy as np
import pandas as pd
from openpyxl.utils import get_column_letter

from ruinlib._checks import show
from ruinlib._reading import periods
from ruinlib._reading.amounts import is_amount
from ruinlib._reading.dates import is_date
from ruinlib._reading.delimiters import SPACES
from ruinlib._reading.grids import Grid
from ruinlib._reading.headings import LOSS, are_units, find_heading
from ruinlib._reading.summaries import FOOT, STATISTIC, TOTAL, TOTAL_WORD
from ruinlib._reading.tables import Table, plain

_TOP = 60  # rows in which the heading is looked for: a printed page of titles
_SAMPLE = 200  # rows, evenly spread, by which a column is judged; more would only be slower
# A column is numeric if its share of amounts is this near the greatest; blanks may thin it out.
_NUMERIC_SHARE = 0.4
_YEARS_TRIAL = 10  # rows that show whether the first holds years and the others amounts
_COUNTING_TRIAL = 20  # rows that show whether a column counts them
_SHORTEST_PROSE = 9  # characters of a note, which a name or a code rarely has
_LABEL = re.compile(
    r"(?!.*\bper\b)(.*[ _.-])?(id|no|nr|n°|#|number|nummer|index|row|year|jahr|år|rok"
    r"|month|monat|code|zip|policy)\.?|.*(claim|policy|schaden)(id|no|nr|number|nummer)"
)


def find_table(grid: Grid, wanted: list[str]) -> Table:
    """The rows under the heading, less the trimmings, with the columns named and sorted by kind."""
    filled = pd.DataFrame(grid.cells.to_numpy() != "", grid.cells.index, grid.cells.columns)
    cells = grid.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise ValueError("it is empty")

    # See which columns hold amounts, and which are mostly filled.
    sample = _sample(cells)
    share = sample.map(lambda cell: is_amount(cell) and not is_date(cell)).mean()
    numeric = list(share.index[(share > 0) & (share >= _NUMERIC_SHARE * share.max())])
    if not numeric:
        raise ValueError(f"no column holds amounts; its last row is {show(list(cells.iloc[-1]))}")
    usual = list(cells.columns[filled.loc[sample.index, cells.columns].mean() > 0.5])

    # Take away all rows but those of the body.
    row, first = find_heading(cells.head(_TOP), numeric, usual, wanted)
    heading = None if row is None else cells.loc[row]
    table = Table(cells if row is None else cells.drop(row), headed=row is not None)
    table.drop([above for above in table.body.index[:_TOP] if above < first], "above the table")
    _drop_trimmings(table, numeric, heading)
    if table.body.empty:
        raise ValueError("it has no rows of losses")

    # Check that the heading fits the body, and name the columns.
    filled = filled.loc[table.body.index]
    if row is None and not wanted:
        _refuse_heading_of_years(table.body[numeric])
    if row is not None and row <= len(grid.widths):
        _refuse_ragged(table.body, filled, grid.widths[row - 1], grid.delimiter == SPACES)
    titles = {key: "" if heading is None else _title(heading[key]) for key in cells}
    _sort_columns(table, titles, filled, usual)
    return table


def _sort_columns(
    table: Table, titles: dict[Any, str], filled: pd.DataFrame, usual: list[Any]
) -> None:
    """Name each column, and list it among the dates, periods or amounts if half its cells are."""
    sample = _sample(table.body)
    for key, title in titles.items():
        present = filled[key]
        if not present.any() and not title:
            continue
        if not title and present.mean() <= 0.5 and key > max(usual, default=key):
            _refuse_overflow(table.body.loc[present, key])
            continue
        table.names[key] = title or get_column_letter(int(key) + 1)
        cells = [cell for cell in sample[key] if plain(cell)]
        if cells and 2 * sum(is_date(cell, title) for cell in cells) >= len(cells):
            table.dates.append(key)
        elif _are_periods(title, cells):
            table.periods.append(key)
        elif cells and 2 * sum(map(is_amount, cells)) >= len(cells):
            table.amounts.append(key)
    if len(table.names) > 1:
        table.amounts = [k for k in table.amounts if not _is_label(titles[k], table.body[k])]
    if table.headed and not titles[last := max(table.names)] and last in table.amounts:
        _refuse_overflow(table.body[last])


def _are_periods(title: str, cells: list[Any]) -> bool:
    """The heading must say so, since a loss may be 2019 too."""
    return periods.in_title(title) and 2 * sum(map(periods.is_period, cells)) > len(cells)


def _sample(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[np.unique(np.linspace(0, len(rows) - 1, _SAMPLE).astype(int))]


def _title(cell: Any) -> str:
    """As written, but for stray spaces and the decimals of a number in a workbook."""
    return " ".join(str(cell).removesuffix(".0").split()) if plain(cell) else ""


def _refuse_heading_of_years(cells: pd.DataFrame) -> None:
    years = cells.head(_YEARS_TRIAL).map(
        lambda cell: bool(re.fullmatch(r"(19|20)\d\d", plain(cell)))
    )
    below = cells.iloc[1:_YEARS_TRIAL].map(is_amount) & ~years.iloc[1:]
    if len(cells) > 1 and years.iloc[0].all() and below.all(axis=None):
        raise ValueError(
            f"row {cells.index[0]} may be a heading of years or a claim; give column="
            f"{plain(cells.iat[0, 0])!r} or column={get_column_letter(int(cells.columns[0]) + 1)!r}"
        )


def _refuse_ragged(body: pd.DataFrame, filled: pd.DataFrame, width: int, blanks: bool) -> None:
    """One cell too many shifts the others under the wrong names; between blanks, so does a gap."""
    if (long := filled.iloc[:, width:].any(axis=1)).any():
        raise ValueError(
            f"row {long.idxmax()} has more cells than the heading; if a cell holds the delimiter, "
            "put it in quotes, and otherwise give every column a name, R's row names too"
        )
    if blanks:
        for row in body.index[~filled.iloc[:, width - 1]]:
            if not TOTAL_WORD.search(plain(body.at[row, body.columns[0]])):
                raise ValueError(
                    f"row {row} has fewer cells than the heading, and blanks do not show which "
                    "is missing; put names of several words in quotes, or use tabs"
                )


def _refuse_overflow(cells: pd.Series) -> None:
    """Digits to the right of the table are most likely the other half of an amount."""
    for row, cell in cells.items():
        if isinstance(cell, str) and is_amount(cell):
            raise ValueError(
                f"row {row} has more cells than the table, ending in {show(cell)}; "
                "if an amount holds the delimiter, put it in quotes"
            )


def _is_label(title: str, cells: pd.Series) -> bool:
    """Whether the numbers only name or count the rows."""
    first = [plain(cell) for cell in cells.head(_COUNTING_TRIAL)]
    counting = len(first) > 2 and first[:-1] in (
        [str(k + start) for k in range(len(first) - 1)] for start in (0, 1)
    )
    return bool(_LABEL.fullmatch(plain(title))) or (counting and not LOSS.search(plain(title)))


def _drop_trimmings(table: Table, numeric: list[Any], heading: pd.Series | None) -> None:
    """Units, repeated headings, comments and notes at the foot. Totals need the amounts first."""
    body = table.body
    if heading is not None and len(body):
        table.drop(list(body.index[(body == heading).all(axis=1)]), "the heading again")
        if are_units(body.iloc[0].map(plain)):
            table.drop([body.index[0]], "units")
    comments = [
        row
        for row, cell in zip(table.body.index, table.body.iloc[:, 0].tolist(), strict=True)
        if isinstance(cell, str) and cell.startswith("# ")
        if not any(is_amount(body.at[row, key]) for key in numeric)
    ]
    table.drop(comments, "a comment")
    table.drop(_footnotes(table.body, numeric), "a note below the table")


def _footnotes(body: pd.DataFrame, numeric: list[Any]) -> list[Any]:
    """The rows of prose, or of bare labels, below the last claim."""
    foot: list[Any] = []
    for row in reversed(body.index[-FOOT:]):
        words = [plain(cell) for cell in body.loc[row] if plain(cell)]
        if any(is_amount(body.at[row, key]) for key in numeric):
            if not (STATISTIC.fullmatch(words[0]) or TOTAL_WORD.search(words[0])):
                break
            continue
        first = words[0]
        alone = len(words) == 1 and not is_date(first)
        figures = any(re.search(r"\d", plain(body.at[row, key])) for key in numeric)
        sentence = ":" in first or (first.count(" ") > 1 and not figures)
        prose = len(first) >= _SHORTEST_PROSE and sentence
        label = TOTAL.fullmatch(first) or (len(first) > 3 and STATISTIC.fullmatch(first))
        if not ((alone and (prose or label)) or first.partition(" ")[0].endswith(":")):
            break
        foot.insert(0, row)
    return foot
