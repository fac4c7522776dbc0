"""From an xlsx workbook to one sheet.

openpyxl streams the values. It shows formulas only in place of their results, and hidden rows only
if it loads the whole workbook, so those are taken from the sheet's XML (ECMA-376, part 1, 18.3).
"""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.utils import coordinate_to_tuple
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import ARC_ROOT_RELS, ARC_WORKBOOK, REL_NS, SHEET_MAIN_NS

from ruinlib._checks import show
from ruinlib._reading import grids, workbooks
from ruinlib._reading.sheets import Place, Sheet

SIGNATURE = b"PK\x03\x04"  # of a zip archive
# In what is read here, Strict Open XML differs from the usual kind only by these names.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": SHEET_MAIN_NS.encode(),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": REL_NS.encode(),
}
_TAG = f"{{{SHEET_MAIN_NS}}}"  # how the name of each element begins
_YES = ("1", "true")
_NO = ("0", "false")
_ZERO = ("0", "0.0")
# The built-in formats of Chinese, Japanese, Korean and Thai dates, which openpyxl does not know
_ASIAN_DATE_FORMATS = {*range(27, 37), *range(50, 59), *range(71, 82)}


def read_sheet(data: bytes, name: str | None) -> Sheet:
    """The named sheet, or else the only visible one that holds amounts."""
    with warnings.catch_warnings(action="ignore"):  # about styles and other trimmings
        book = _Workbook(data)
        title, notes = workbooks.choose_sheet(book.is_visible, book.first_rows, name)
        markup = book.markup(title)
        grids.check_size(len(markup.filled_rows), markup.width)
        cells = workbooks.as_frame(book.rows(title, markup))
    sheet = Sheet(
        grids.Grid(cells, notes, epoch=book.epoch),
        uncalculated=markup.without_result,
        hidden_rows=markup.hidden_rows,
        hidden_columns=markup.hidden_columns,
    )

    # A program that cannot calculate stores no result, or 0. One sign of that is a workbook that
    # asks to be calculated, and another a column whose every formula gives 0. Either alone may be
    # innocent, so it only makes the zero doubtful.
    for (row, column), formula in markup.zeros.items():
        only_zeros = column not in markup.columns_with_results
        if only_zeros and not book.is_calculated:
            sheet.uncalculated[row, column] = formula
        elif only_zeros or not book.is_calculated:
            sheet.doubtful_zeros.add((row, column))
    return sheet


@dataclass
class _Markup:
    """What a sheet's XML says beside the values."""

    filled_rows: set[int] = field(default_factory=set)
    width: int = 0
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    without_result: dict[Place, str] = field(default_factory=dict)  # formulas
    zeros: dict[Place, str] = field(default_factory=dict)  # formulas whose result is 0
    columns_with_results: set[int] = field(default_factory=set)  # other than 0

    def scan(self, xml: IO[bytes], most_rows: int | None) -> None:
        row = 0
        for _, element in ElementTree.iterparse(xml):
            if element.tag == _TAG + "col" and _is_hidden(element, "width"):
                last = min(int(element.attrib["max"]), grids.MAX_COLUMNS)
                self.hidden_columns.update(range(int(element.attrib["min"]) - 1, last))
            elif element.tag == _TAG + "row":
                previous = row
                row = int(float(element.get("r", previous + 1)))
                if row <= previous:  # openpyxl would skip it
                    raise ValueError("the rows are out of order")
                self._add_row(row, element)
                element.clear()
                if len(self.filled_rows) == most_rows:
                    return

    def _add_row(self, row: int, element: ElementTree.Element) -> None:
        if _is_hidden(element, "ht"):
            self.hidden_rows.add(row)
        column = -1
        for cell in element:
            address = cell.get("r")
            column = coordinate_to_tuple(address)[1] - 1 if address else column + 1
            if self._add_cell((row, column), cell):
                self.filled_rows.add(row)
                self.width = max(self.width, column + 1)

    def _add_cell(self, place: Place, cell: ElementTree.Element) -> bool:
        """Take note of its formula, and tell whether the cell counts as filled."""
        value = cell.findtext(_TAG + "v")
        formula = cell.findtext(_TAG + "f")
        has_value = bool(value) or cell.find(_TAG + "is") is not None
        gives_empty_text = value == "" and cell.get("t") == "str"
        if formula is None or gives_empty_text:
            return has_value
        if not has_value:
            self.without_result[place] = formula
        elif value in _ZERO:
            self.zeros[place] = formula
        else:
            self.columns_with_results.add(place[1])
        return True


def _is_hidden(element: ElementTree.Element, size: str) -> bool:
    return element.get("hidden") in _YES or element.get(size) in _ZERO


class _Workbook:
    """An archive, opened both by openpyxl and as XML."""

    def __init__(self, data: bytes) -> None:
        with _refused_as(workbooks.UNREADABLE):
            self.archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in self.archive.infolist()) > grids.MAX_UNPACKED:
            raise ValueError(
                f"it unpacks to over {grids.MAX_UNPACKED // 10**6} MB, which is the limit; "
                "save it as CSV"
            )
        with _refused_as(workbooks.UNREADABLE):
            main = _main_part(self.archive)
            if any(name in self.archive.read(main) for name in _STRICT):
                data = _from_strict(self.archive)
                self.archive = zipfile.ZipFile(io.BytesIO(data))
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            summary = ElementTree.fromstring(self.archive.read(main))
            links = get_dependents(self.archive, get_rels_path(main))
        targets = {link.id: link.target for link in links}
        self.parts = {
            entry.get("name"): targets.get(entry.get(f"{{{REL_NS}}}id"), "")
            for entry in summary.iterfind("{*}sheets/{*}sheet")
        }
        self.sheets = {sheet.title: sheet for sheet in book.worksheets}
        self.is_visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        self.is_calculated = _is_calculated(summary)
        self.epoch = book.epoch

    def markup(self, title: str, most_rows: int | None = None) -> _Markup:
        markup = _Markup()
        with _refused_as(_damaged(title)), self.archive.open(self.parts[title]) as xml:
            markup.scan(xml, most_rows)
        return markup

    def first_rows(self, title: str) -> workbooks.Rows:
        return self.rows(title, self.markup(title, workbooks.ROWS_TO_JUDGE_BY))

    def rows(self, title: str, markup: _Markup) -> workbooks.Rows:
        """Those that the markup found. The size that a sheet declares is often wrong."""
        if not markup.filled_rows:
            return {}
        rows = {}
        with _refused_as(_damaged(title)):
            stream = self.sheets[title].iter_rows(
                min_row=1, max_row=max(markup.filled_rows), min_col=1, max_col=markup.width
            )
            for row, cells in enumerate(stream, 1):
                if row in markup.filled_rows:
                    rows[row] = [self._content(cell) for cell in cells]
        for row, column in markup.without_result:
            rows[row][column] = 0.0  # so that its column is still seen to hold amounts
        return rows

    def _content(self, cell: Any) -> str | float:
        """Numbers stay numbers, and all else becomes text."""
        if cell.value is None:
            return ""
        if isinstance(cell.value, str):
            return unescape(cell.value).strip()  # a carriage return is stored as _x000D_
        if type(cell.value) not in (int, float):
            return workbooks.as_text(cell.value)
        if not cell.has_style:
            return float(cell.value)
        if cell.style_array.numFmtId in _ASIAN_DATE_FORMATS:
            return workbooks.as_date(cell.value, self.epoch)
        return workbooks.as_amount(cell.value, cell.number_format)


@contextmanager
def _refused_as(message: str) -> Iterator[None]:
    try:
        yield
    except Exception:  # a damaged archive can fail in any of its parsers
        raise ValueError(message) from None


def _damaged(title: str) -> str:
    return f"its sheet {show(title)} is damaged; save it again"


def _main_part(archive: zipfile.ZipFile) -> str:
    """The name of the member that lists the sheets."""
    if ARC_WORKBOOK in archive.namelist():
        return ARC_WORKBOOK
    links = get_dependents(archive, ARC_ROOT_RELS)
    return next(link.target for link in links if link.Type.endswith("/officeDocument"))


def _from_strict(archive: zipfile.ZipFile) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for member in archive.namelist():
            content = archive.read(member)
            for strict, usual in _STRICT.items():
                content = content.replace(strict, usual)
            copy.writestr(member, content)
    return file.getvalue()


def _is_calculated(summary: ElementTree.Element) -> bool:
    """Whether it claims that its results are up to date.

    This is read from the XML, as openpyxl takes a missing ``fullCalcOnLoad`` to be true.
    """
    settings = summary.find("{*}calcPr")
    return not (
        settings is None
        or settings.get("fullCalcOnLoad") in _YES
        or settings.get("calcCompleted") in _NO
        or settings.get("calcOnSave") in _NO
    )
