"""What a workbook holds beside its numbers: formulas, formats, and things that are hidden."""

import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

LOSSES = [120.5, 33, 410, 56]
NEVER = "row 3 has a formula that was never calculated in the column 'Loss'.*save it"


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows or [["Name", "Loss"], *zip("abcd", LOSSES, strict=True)]:
        book.active.append(row)
    return book


def saved(book, *changes):
    """With each pattern replaced in its XML, as another program would have written it."""
    first, second = io.BytesIO(), io.BytesIO()
    book.save(first)
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second, "w") as copy:
        for name in source.namelist():
            text = source.read(name).decode()
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            copy.writestr(name, text)
    return second.getvalue()


def result(formula, value, kind="n"):
    pattern = rf"><f>{re.escape(formula)}</f><v ?(/>|></v>)"
    return pattern, f' t="{kind}"><f>{formula}</f><v>{value}</v>'


CALCULATED = (' fullCalcOnLoad="1"', "")


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [CALCULATED],
        [result("5*7", 0)],
        [result("5*7", 0), ("<calcPr[^>]*>", "")],
        [result("5*7", 0), ('fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"')],
    ],
)
def test_a_loss_that_was_never_calculated_is_refused(read, changes):
    with pytest.raises(ValueError, match=NEVER):
        read(saved(book_of(["Loss"], [120.5], ["=5*7"], [410]), *changes))


def test_a_column_of_formulas_is_not_passed_over_for_its_neighbour(read):
    data = saved(book_of(["Our claims"], ["Paid", "Loss"], [5, "=A3*7"], [6, "=A4*7"]))
    with pytest.raises(ValueError, match="give column"):
        read(data)
    with pytest.raises(ValueError, match=NEVER):
        read(data, "Loss")


def test_calculated_formulas_are_read_even_if_they_give_zero_or_nothing(read):
    book = book_of(["Loss"], [120.5], ["=5*7"], ["=5-5"], [410], ['=""'])
    results = result("5*7", 35), result("5-5", 0), result('""', "", "str")
    found = read(saved(book, CALCULATED, *results))
    assert (found.losses.tolist(), found.notes) == ([120.5, 35, 0, 410], ())
    assert read(saved(book, *results)).notes[0].startswith("Row 4: a formula whose stored result")


def test_a_lone_formula_that_gives_zero_is_read_with_a_note(read):
    found = read(saved(book_of(["Loss"], [120.5], ["=5-5"], [410]), CALCULATED, result("5-5", 0)))
    assert found.losses.tolist() == [120.5, 0, 410]
    assert found.notes[0].startswith("Row 3: a formula whose stored result is 0")


def test_formulas_that_are_not_needed_do_not_block(read):
    rows = [[x, "=1+1", "=2+2"] for x in [*LOSSES, None]]
    assert read(saved(book_of(["Loss", "Tax", "Date"], *rows)), "Loss").losses.tolist() == LOSSES
    book = book_of()
    book.active.append(["Total", "=SUM(B2:B5)"])
    found = read(saved(book))
    assert found.losses.tolist() == LOSSES
    assert found.notes == ("Row 6: a formula that sums up the losses.",)


def test_a_date_that_was_never_calculated_is_refused(read):
    rows = [[date(2020, 1, 5), 5], [date(2020, 1, 6), 6], ["=A3+1", 9]]
    with pytest.raises(ValueError, match=r"row 4 .*never calculated in the column 'Date'"):
        read(saved(book_of(["Date", "Loss"], *rows)))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_named(read, state):
    book = book_of()
    old = book.create_sheet("Old", 0)
    for row in (["Loss"], [7], [9]):
        old.append(row)
    old.sheet_state, book.active = state, 1
    found = read(saved(book))
    assert (found.losses.tolist(), found.notes) == (
        LOSSES,
        ("The hidden sheet 'Old' was not read.",),
    )
    assert read(saved(book), sheet="old").losses.tolist() == [7, 9]
    book.active.delete_cols(2)
    with pytest.raises(ValueError, match=r"no visible sheet .*give sheet.*'Old'"):
        read(saved(book))


def test_hidden_rows_are_read_with_a_note(read):
    book = book_of()
    for row in (3, 5, 9):
        book.active.row_dimensions[row].hidden = True
    found = read(saved(book))
    assert found.losses.tolist() == LOSSES
    assert found.notes == (
        "Rows 3, 5: hidden or filtered out in the workbook, and read all the same.",
    )


def test_a_hidden_column_is_read_only_if_named(read):
    book = book_of(["Old", "Older", "Loss"], [7, 4, 50], [9, 2, 60])
    book.active.column_dimensions.group("A", "B", hidden=True)
    found, named = read(saved(book)), read(saved(book), "Older")
    assert (found.losses.tolist(), named.losses.tolist()) == ([50, 60], [4, 2])
    assert "The hidden column 'Older' was not read." in found.notes
    assert named.notes == ("The column 'Older' is hidden, and was read.",)
    book.active.column_dimensions["C"].hidden = True
    with pytest.raises(ValueError, match=r"only the hidden columns .*give column"):
        read(saved(book))


def formatted(*formats):
    book = book_of()
    for row, number_format in enumerate(formats, 2):
        book.active.cell(row, 2).number_format = number_format
    return saved(book)


@pytest.mark.parametrize(
    "other", ["[$¥-411]#,##0", "[$USD] 0.00", '"$"#,##0.00_)', "£0.00", r"0\ \k\r\.", '0 "CHF"']
)
def test_two_currencies_in_the_formats_are_refused(read, other):
    with pytest.raises(ValueError, match=r"row 2 is in '€' and row 3 in .*one currency"):
        read(formatted("[$€-407]#,##0.00", other))


def test_one_currency_may_have_many_formats(read):
    data = formatted("[$€-407]0.00", r'0\ "€";[Red]-0\ "€"', r"[$-409]0.00\ _$", "0.00E+00")
    assert read(data).losses.tolist() == LOSSES


def test_years_as_numbers(read):
    found = read(saved(book_of(["Year", "Loss"], [2019, 5], [2019, 6], [2021, 9])))
    assert found.dates.astype(str).tolist() == ["2019", "2019", "2021"]


@pytest.mark.parametrize("code", [*range(27, 37), *range(50, 59), 81])
def test_built_in_asian_date_formats(read, code):
    book = book_of(["事故日", "Loss"], [43845, 5], [44257, 7])
    for row in (2, 3):
        book.active.cell(row, 1).number_format = "0.00"
    found = read(saved(book, ('numFmtId="2"', f'numFmtId="{code}"')))
    assert found.losses.tolist() == [5, 7]
    assert found.dates.tolist() == [date(2020, 1, 15), date(2021, 3, 2)]


@pytest.mark.parametrize("code", [0, 14, 31])
def test_days_count_from_the_workbooks_own_epoch(read, code):
    days = (date(2020, 1, 15) - date(1904, 1, 1)).days
    book = book_of(["Date", "Loss", "Tax"], [days, 5, "=1+1"], [days + 1, 7, "=1+1"])
    book.epoch = MAC_EPOCH
    for row in (2, 3):
        book.active.cell(row, 1).number_format = "0.00"
    found = read(saved(book, ('numFmtId="2"', f'numFmtId="{code}"')), "Loss")
    assert found.dates.tolist() == [date(2020, 1, 15), date(2020, 1, 16)]


@pytest.mark.parametrize("line_break", ["\n", "_x000D_\n", "_x000D__x000A_"])
def test_a_line_break_in_a_heading(read, line_break):
    data = saved(book_of(["Paid~loss", "Tax"], [5, 1], [7, 2]), ("Paid~", f"Paid{line_break}"))
    assert read(data, "Paid loss").columns == ("Paid loss",)


@pytest.mark.parametrize(
    "change",
    [
        ('<dimension ref="[^"]*"', '<dimension ref="A1:A2"'),
        ("<dimension[^>]*>", ""),
        (r' r="[A-Z]?\d+"', ""),
        ("</row>", '<c r="XFD1" s="0"/></row>'),
    ],
)
def test_sheets_as_other_programs_write_them(read, change):
    assert read(saved(book_of(), change)).losses.tolist() == LOSSES


@pytest.mark.parametrize("change", [('<row r="4"', '<row r="2"'), ("</sheetData>", "")])
def test_a_damaged_sheet_is_refused(read, change):
    with pytest.raises(ValueError, match="sheet 'Sheet' is damaged"):
        read(saved(book_of(), change))


def test_a_limit_that_was_never_calculated_is_not_taken_for_none(read):
    data = saved(book_of(["Loss", "Limit"], [5, 100], [7, "=B2"]))
    with pytest.raises(ValueError, match=r"row 3 .*never calculated in the column 'Limit'"):
        read(data, limit_column="Limit")


def test_strict_open_xml(read):
    book = book_of(["Date", "Loss"], [date(2020, 1, 15), 5.5], [date(2021, 3, 2), 7])
    book.iso_dates = True
    usual, strict = "schemas.openxmlformats.org", "purl.oclc.org/ooxml"
    found = read(
        saved(
            book,
            (f"{usual}/(spreadsheetml|officeDocument|drawingml)/2006", rf"{strict}/\1"),
            ("<workbook ", '<workbook conformance="strict" '),
        )
    )
    assert found.losses.tolist() == [5.5, 7]
    assert found.dates.tolist() == [date(2020, 1, 15), date(2021, 3, 2)]
