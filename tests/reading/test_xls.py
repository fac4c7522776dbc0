"""Workbooks of Excel 97 to 2003."""

import io
from datetime import date

import pytest
import xlwt

import ruinlib as rl

DAYS = [date(2020, 1, 15), date(2020, 2, 3), date(2021, 6, 7)]
LOSSES = [120.5, 33, 410]
ROWS = [["Date", "Höhe"], *zip(DAYS, LOSSES, strict=True)]
DATE = xlwt.easyxf(num_format_str="dd.mm.yyyy")


def add_sheet(book, name, rows):
    sheet = book.add_sheet(name)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, DATE if isinstance(cell, date) else xlwt.Style.default_style)
    return sheet


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    add_sheet(book, "Claims", rows)
    return saved(book)


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_table_with_its_trimmings(read, from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    add_sheet(book, "Notes", [["Read me"]])
    add_sheet(book, "Claims", [["Our fires"], [], *ROWS, ["Total", sum(LOSSES)]])
    found = read(saved(book))
    assert (found.columns, found.losses.tolist(), found.dates.tolist()) == (("Höhe",), LOSSES, DAYS)
    assert found.notes == ("Row 1: above the table.", "Row 7: the total.")


def test_what_is_hidden(read):
    book = xlwt.Workbook()
    sheet = add_sheet(book, "Claims", [["Old", "Loss"], [7, 50], [9, 60]])
    sheet.col(0).hidden = True
    sheet.row(2).hidden = True
    add_sheet(book, "Draft", ROWS).visibility = 1
    found = read(saved(book))
    assert found.losses.tolist() == [50, 60]
    assert found.notes == (
        "The hidden sheet 'Draft' was not read.",
        "The hidden column 'Old' was not read.",
        "Row 3: hidden or filtered out in the workbook, and read all the same.",
    )
    assert read(saved(book), sheet="draft").losses.tolist() == LOSSES


def test_two_currencies_in_the_formats_are_refused(read):
    book = xlwt.Workbook()
    sheet = add_sheet(book, "Claims", [["Loss"]])
    sheet.write(1, 0, 5, xlwt.easyxf(num_format_str="[$€-407]0.00"))
    sheet.write(2, 0, 7, xlwt.easyxf(num_format_str='0 "CHF"'))
    with pytest.raises(ValueError, match="one currency"):
        read(saved(book))


@pytest.mark.parametrize("cell", [True, None, xlwt.Formula("5*7")])
def test_a_cell_that_is_no_amount_names_its_row(read, cell):
    with pytest.raises(ValueError, match="row 3 has"):
        read(xls([["Name", "Loss"], ["a", 5], ["b", cell], ["c", 7]]))


def test_a_column_of_formulas_is_not_passed_over_for_its_neighbour(read):
    data = xls([["Paid", "Loss"], [5, xlwt.Formula("A2*7")], [6, xlwt.Formula("A3*7")]])
    with pytest.raises(rl.AmbiguousColumnError):
        read(data)
    with pytest.raises(ValueError, match=r"row 2 .*never calculated"):
        read(data, "Loss")
    assert read(data, "Paid").losses.tolist() == [5, 6]


def test_a_zero_may_be_a_formula(read):
    found = read(xls([["Loss"], [5], [0], [7]]))
    assert found.losses.tolist() == [5, 0, 7]
    assert found.notes[0].startswith("Row 3: a 0, which in an xls file may be a formula")


def test_a_damaged_file(read, capsys):
    with pytest.raises(ValueError, match="not a workbook that can be opened"):
        read(xls(ROWS)[:700])
    assert capsys.readouterr().out == ""
