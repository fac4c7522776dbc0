"""The same claims, saved in the ways that people save them."""

import io
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest

import ruinlib as rl
from ruinlib import datasets
from ruinlib._reading import grids

LOSSES = [1234.5, 98765.25, 15.0, 2500000.75, 730.1, 4100.0]
DAYS = [date(2020, 1, 15), date(2020, 2, 3), date(2020, 3, 28), date(2020, 11, 30)]
DAYS += [date(2021, 6, 7), date(2021, 7, 19)]
TOTAL = sum(LOSSES)


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def table(sep=",", money="{:.2f}".format, day="%Y-%m-%d", head=("Date", "Loss")):
    rows = [head, *((d.strftime(day), money(x)) for d, x in zip(DAYS, LOSSES, strict=True))]
    return "".join(sep.join(f'"{c}"' if sep in c else c for c in row) + "\n" for row in rows)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


ROWS = [("Date", "Loss"), *zip(DAYS, LOSSES, strict=True)]
FORMS = {
    "plain": table(),
    "tabs": table("\t"),
    "blanks": table("   "),
    "german": table(";", german, "%d.%m.%Y"),
    "german in commas": table(",", german, "%d.%m.%y"),
    "american": table(",", "${:,.2f}".format, "%m/%d/%Y"),
    "french": table(";", lambda x: german(x).replace(".", "\u202f") + "\u00a0€", "%d/%m/%Y"),
    "swiss": table(";", lambda x: f"CHF {x:,.2f}".replace(",", "’"), "%d %b %Y"),
    "scientific": table(",", "{:.9E}".format, "%B %d, %Y"),
    "times": table(day="%Y-%m-%dT10:30:00Z"),
    "packed dates": table(day="%Y%m%d"),
    "old line ends": table().replace("\n", "\r"),
    "fenced": f"```csv\n{table()}```\n",
    "declared": "sep=|\r\n" + table("|").replace("\n", "\r\n"),
    "titles": "Fire claims, 2020\nYear:,2020\n\n" + table().replace("\n", "\n,\n\n"),
    "units": table().replace("Loss\n", "Loss\n,EUR\n"),
    "total": table() + f"\nTotal,{TOTAL:.2f}\nAverage,{TOTAL / 6}\n\nSource: our ledger\n",
    "bare total": table(";", german) + f";{german(TOTAL)}\n",
    "two files in one": table().replace("2021-06", "Date,Loss\n2021-06"),
    "numbered": "".join(f"{k or 'No.'},{x},\n" for k, x in enumerate(table().splitlines())),
    "workbook": workbook(Notes=[["Read me"]], Claims=[["Claims"], [], *ROWS, ["Sum", TOTAL]]),
    "workbook of text": workbook(A=[("Date", "Loss"), *((str(d), german(x)) for d, x in ROWS[1:])]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("column", [None, " LOSS "])
def test_every_form_gives_the_same_claims(read, form, column):
    found = read(FORMS[form], column)
    assert np.asarray(found).tolist() == LOSSES
    assert found.dates.tolist() == DAYS


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(str, LOSSES)),
        " ".join(map(str, LOSSES)),
        "\n".join(f"{x:.2f}".replace(".", ",") for x in LOSSES),
        "Our fires\n\nLoss\n" + "\n".join(f"{x:,.2f}" for x in [*LOSSES, TOTAL]),
    ],
)
def test_a_bare_list(read, text):
    found = read(text)
    assert found.losses.tolist() == LOSSES
    assert found.dates is None


@pytest.mark.parametrize("delimiter", ["§", "；", "¦", "~"])
def test_any_character_may_be_the_delimiter(read, delimiter):
    text = table(delimiter, head=("Date", f"Loss{delimiter}net"))
    for found in (read(text, delimiter=delimiter), read(f"sep={delimiter}\n{text}")):
        assert found.columns == (f"Loss{delimiter}net",)
        assert found.losses.tolist() == LOSSES
        assert found.dates.tolist() == DAYS


def test_what_was_left_out_is_listed(read):
    notes = read(FORMS["total"]).notes
    assert notes == (
        "Row 12: a note below the table.",
        "Row 10: a statistic of the losses.",
        "Row 9: the total.",
    )


@pytest.mark.parametrize(
    "text",
    [
        "Kind,Date,Loss\nFire,2020-01-20,100\nTotal,2020-01-21,250\nTotal,2020-01-22,70\n",
        "Kind,Loss\nFire,100\nTotal loss,250\nTotal theft,70\n",
        "Region,Date,Paid\nS,2020-01-01,100\nE,2020-01-02,250\nN,2020-01-03,70\n",
        "Injury,Paid\nY,100\nN,250\nN,70\n",
        "Name,Paid\nAnna,100\nBob,250\nMax,70\n",
        "Claim,Paid\nA,100\nB,250\nC,70\n,420\nNumber of claims,3\n",
        "Claim,Paid\nA,100\nB,250\nC,70\nAverage loss,140\nMax,250\nTotal paid,420\nN,3\n",
        '"paid" "cause"\n"1" 100 "fire"\n"2" 250 "burst pipe"\n"3" 70 "fire"\n',
        '"year"\t"paid"\n"1"\t2019\t100\n"2"\t2020\t250\n"5"\t2020\t70\n',
        "Loss date  Paid  Cause\n2020-01-05  100  oil fire\n2020-01-06  250  x\n5 May 2020  70  x",
        "Claim,Paid (EUR),Currency\nA,100,USD\nB,250,JPY\nC,70,EUR\n",
        "Date,Paid\nNA,100\n05JAN2020,250\n2020-01-05 10:00:00+01,70\n",
    ],
)
def test_claims_that_look_like_something_else(read, text):
    assert read(text).losses.tolist() == [100, 250, 70]


@pytest.mark.parametrize("name", ["Paid to date", "PaidToDate", "Consolidated", "Cost per day"])
def test_amounts_are_not_taken_for_a_spreadsheets_days(read, name):
    found = read(f"Claim,{name}\nA,12000\nB,25000\nC,31000\n")
    assert (found.losses.tolist(), found.dates) == ([12000, 25000, 31000], None)


@pytest.mark.parametrize("cell", ["20.01.15", "20-Jan-15", "20/01/15", "2020-01-15"])
def test_a_given_order_of_dates_wins(read, cell):
    found = read(f"Day;Paid\n{cell};100\n", date_order="YMD")
    assert (found.dates.tolist(), found.date_column) == (DAYS[:1], "Day")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Date,Paid\nJan-20,5\nFeb-20,6\n", "no whole dates"),
        ("Date of birth,Paid\n1970-01-20,5\n1980-01-20,6\n", "may not date the claims"),
        ("Paid;Rate\n1.250;0.5\n2.300;0.2\n", "decimal mark is taken to be '.'"),
    ],
)
def test_what_was_assumed_is_listed(read, text, note):
    found = read(text, "paid")
    assert found.dates is None
    assert note in found.notes[0]


@pytest.mark.parametrize(
    ("text", "message", "settle", "expected"),
    [
        ("Loss\n1,234\n2,500\n", "decimal=", {"decimal": "."}, [1234, 2500]),
        ("Id;Loss\na;1.234\nb;950\n", "decimal=", {"decimal": ","}, [1234, 950]),
        ("1,5\n2,75\n3,125\n", "delimiter=','", {"decimal": ","}, [1.5, 2.75, 3.125]),
        ("Date,Loss\n03/04/2020,5\n05/04/2020,6\n", "date_order=", {"date_order": "MDY"}, [5, 6]),
        ("Paid,Reserve\n5,7\n6,8\n", "'Paid', 'Reserve'.*column", {"column": "paid"}, [5, 6]),
        ("Loss\n10\n20\n30\n", "row 4 .*total_row=", {"total_row": False}, [10, 20, 30]),
        ("A,Loss\nx,5\ny,6\nTotal,20\n", "row 4 .*sum to 11", {"total_row": True}, [5, 6]),
        (workbook(A=ROWS, B=ROWS[:3]), "sheets .*give sheet", {"sheet": "b"}, LOSSES[:2]),
        (
            "2019,1200\n2019,2500\n",
            "delimiter=','",
            {"delimiter": ",", "column": "B"},
            [1200, 2500],
        ),
        ("x\n1 200\n2 500\n3 100\n4 750", "decimal=", {"decimal": ","}, [1200, 2500, 3100, 4750]),
        ("x\n1 200\n2 500\n3 100\n4 750", "delimiter=", {"delimiter": " "}, [200, 500, 100, 750]),
        ("1,10\n2,25\n3,31\n4,50\n", "delimiter=','", {"delimiter": ","}, [10, 25, 31, 50]),
        ("Claim,2020\nA,100\nB,250\n", "column='2020'", {"column": "2020"}, [100, 250]),
        ("Year,2020\nName,Paid\nA,5\nB,6\n", "column='Paid'", {"column": "Paid"}, [5, 6]),
        ("Day,Gross,Net\n,Amount,Amount\nA,5,4\nB,6,5\n", "'Gross'", {"column": "net"}, [4, 5]),
        ("A,Loss\nx,5\ny,6\nAverage,9\n", "row 4 .*statistic", {"total_row": False}, [5, 6, 9]),
        (
            "Date,Type,Paid\n2020-01-20,Fire,10\n2020-01-21,Fire,20\n2020-12-31,Total,30\n",
            "row 4 .*total_row=",
            {"total_row": True},
            [10, 20],
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(
    read, text, message, settle, expected
):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **settle).losses.tolist() == expected


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_open_choice_of_column_has_an_error_of_its_own(read, encoding):
    with pytest.raises(rl.AmbiguousColumnError, match=r"claims\.dat: the columns") as refusal:
        read("Name,Schäden,Total\nA,5,7\nB,6,8\n", save_as=encoding)
    assert refusal.value.columns == ("Schäden", "Total")


@pytest.mark.parametrize("row", [2, 4, 7])
@pytest.mark.parametrize(
    "cell", ["-5", "(5.00)", "5-", "n/a", "", "inf", "1e999", "12k", "1.2.3", "5%", "5,25", "lots"]
)
def test_a_bad_loss_names_its_row(read, row, cell):
    lines = table().splitlines()
    lines[row - 1] = f"2020-01-20,{cell}"
    with pytest.raises(ValueError, match=f"row {row} "):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Loss\nlots\n5\n6\n", "row 2 "),
        ("n/a\n5\n6\n", "row 1 "),
        ("Name,Loss\nAda,unclear\nBo,5\nCy,6\n", "row 2 "),
        ("Name,Loss\nAda,5\nBo,6\nCy,\n", "row 4 has no loss"),
        ("Name,Loss\nAda,1,5\nBo,2,25\nCy,3,75\n", "row 2 has more cells"),
        ("Loss\n$5\n€6\n", "one currency"),
        ("A,Loss\nx,5\nSubtotal,5\ny,6\nz,1\n", "row 3 seems to be a total"),
        ("A,Paid\nFire,100\nFire,250\nFire Total,350\nCar,30\nCar Total,30\n", "row 4 seems"),
        ("A,Paid\nFire Total,350\nFire,100\nFire,250\nCar,30\nGrand Total,380\n", "row 2 seems"),
        ("Date,Paid\n2020-01-20,5\n2020-01-21,6\n,11\n2020-02-20,7\n", "row 4 seems"),
        ("Date,Paid\n2020-01-20,5\nTotal January,6\n2020-02-20,7\n2020-02-21,1\n", "row 3 seems"),
        ("Вид;Сумма\nпожар;100\nкража;250\nИтого;350\nпожар;50\n".encode("cp1251"), "row 4 seems"),
        ("A,Paid\nx,100\ny,250\n,350\nz,30\nw,40\n", "row 4 seems"),
        ("Paid\n100\n250\n1 200 000 (est.)\n", "row 4 "),
        ("Paid\n1.2 m\n800 k\n3.4 m\n", "no column holds amounts"),
        ("Date,Paid,Note\n2020-01-05,1,200,fire\n2020-02-05,250,ice\n", "row 2 has more cells"),
        ("Loss date Paid Reserve\n2020-01-05 100 7\n2020-01-06 250 9\n", "row 2 has fewer cells"),
        ("Currency,Paid\nEUR,100\nJPY,25000\n", "one currency"),
        ("Date,Paid\n2020-01-20,5\n1900-01-01,6\n", "row 3 .* unknown"),
        ("Date,Paid\n2020-01-20,5\n9999-12-31,6\n", "row 3 .* unknown"),
        ('A,Loss\n"x,5\ny,6\nz",7\nw,9\n', "quote in row 2"),
        ('A,Loss\nx,5\n"y,6\n', "never closed, in row 3"),
        ('A,Loss\n"x\ny",5\nz,"6\nw,7\n', "never closed, in row 3"),
        ('A Loss\nx 5\n"y 6\nz 7\nw 9\n', "never closed, in row 3"),
        ('5\n6\n"7\n8\n', "never closed, in row 3"),
        pytest.param(
            'A,Loss\n"x\ny",5\n' + "y,6\n" * 500 + "z,1,2,3,4,5\n" + "w,7\n" * 50,
            "row 503 has more cells",
            id="a long row far down",
        ),
        ("Year\n2019\n2019\n2020\n", "do not look like losses"),
        ("Date,Loss\n2020-01-20,5\n2020-02-30,6\n", "row 3 has the date"),
        ("", "empty"),
        ("A,Loss\n" + "x,5\n" * 40 + "y\0,6\n", "line 42 has a NUL"),
        (b"\xd0\xcf\x11\xe0 old", "save it as"),
        ("<html><table><tr><td>5</td></tr></table></html>", "web page"),
        (bytes(range(32)) * 9, "not text"),
        ("Вид;Сумма\nпожар;1001\nкража;2503\nУсього;3504\nпожар;50\n", "row 4 seems"),
        (b"PK\x03\x04 broken", "not a workbook"),
    ],
)
def test_nothing_is_dropped_or_misread_in_silence(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grids.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        rl.read_claims(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="1,000 columns"):
        read("a;" * 2000 + "1\n" + "1;" * 2000 + "1\n")
    packed = io.BytesIO(workbook(A=ROWS))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", bytes(2_000_000))
    monkeypatch.setattr(grids, "MAX_UNPACKED", 1_000_000)
    with pytest.raises(ValueError, match="unpacks to over 1 MB"):
        read(packed.getvalue())


def test_the_limits_are_those_stated(read, monkeypatch):
    def wide(columns):
        return ";".join(f"c{k}" for k in range(columns)) + "\n" + ";".join(["5"] * columns) + "\n"

    assert read(wide(1000), "c999").losses.tolist() == [5]
    with pytest.raises(ValueError, match="1,001 columns"):
        read(wide(1001), "c999")
    monkeypatch.setattr(grids, "MAX_CELLS", 6)
    assert read("Loss\n9\n8\n7\n6\n5\n").losses.tolist() == [9, 8, 7, 6, 5]
    assert read(workbook(A=ROWS[:3])).losses.tolist() == LOSSES[:2]
    for content in ("Loss\n9\n8\n7\n6\n5\n4", workbook(A=ROWS[:4])):
        with pytest.raises(ValueError, match="limit of 6 cells"):
            read(content)


@pytest.mark.parametrize("recovery", ["-35", "(35)", "35-"])
@pytest.mark.parametrize("foot", ["", "Total,8120\n"])
def test_negative_amounts_are_left_out_on_request(read, recovery, foot):
    cells = [900, 120, recovery, 4100, 660, 75, 2300]
    text = "Year,Loss\n" + "".join(f"{2011 + k},{x}\n" for k, x in enumerate(cells)) + foot
    with pytest.raises(ValueError, match=r"row 4 has a negative loss.*drop_negative=True"):
        read(text)
    found = read(text, drop_negative=True)
    assert (len(found), found.losses.sum()) == (6, 8155)
    assert [day.year for day in found.dates.tolist()] == [2011, 2012, 2014, 2015, 2016, 2017]
    assert "Row 4: left out for a negative amount, with a sum of -35." in found.notes


def test_leaving_out_negative_amounts_excuses_nothing_else(read):
    with pytest.raises(ValueError, match="row 4 has a loss that cannot be read"):
        read("Loss\n5\n-6\nlots\n9\n", drop_negative=True)
    with pytest.raises(ValueError, match="every row has a negative amount"):
        read("Loss\n-5\n-6\n", drop_negative=True)
    with pytest.raises(ValueError, match="drop_negative must be True or False, got 'no'"):
        read("Loss\n5\n-6\n", drop_negative="no")


@pytest.mark.parametrize(
    "text",
    [
        "size\tyear\n1\t520\t72\n2\t810\t72\n3\t655\t73\n4\t940\t73\n",
        "year size\n4 1972 520\n1 1972 810\n3 1973 655\n2 1973 940\n",
        "size;year\n3;520;72\n17;810;72\n40;655;73\n41;940;73",
        "size,cause\n1,520,fire\n2,810,ice\n3,655,fire\n4,940,ice\n",
        '"size" "year"\n"a b" 520 72\n"c" 810 72\n"d" 655 73\n"e" 940 73\n',
        "size\n1 520\n2 810\n3 655\n4 9.4e+02\n",
    ],
)
def test_the_row_names_of_r(read, text):
    found = read(text)
    assert (found.columns, found.losses.tolist()) == (("size",), [520, 810, 655, 940])
    assert "each row is taken to begin with its name" in found.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Case,Loss\n1,120,50\n2,33,25\n3,78,75\n",
        "Case,Loss\n1,1,200.50\n2,3,500.00\n3,7,250.10\n",
        "Id\tLoss\n1\t520\t7\n2\t810\t9\n3\t655\t8\n",
        "Year\tLoss\n2019\t520\t7\n2020\t810\t9\n2021\t655\t8\n",
    ],
)
def test_an_extra_cell_is_not_always_a_row_name(read, text):
    with pytest.raises(ValueError, match="row 2 has more cells"):
        read(text, "Loss")


def test_the_danish_fires(read):
    text = datasets.path("danish-fire").read_text()
    clean, other = read(text, "total"), read(text.replace(",", ";").replace(".", ","), "Total")
    assert (len(clean), clean.losses.max()) == (2167, 263.250366)
    assert clean.losses.mean() == pytest.approx(3.385088, abs=5e-7)
    assert np.array_equal(clean, other)
    assert list(other.parts) == ["Building", "Contents", "Profits"]
    assert np.array_equal(read(text, list(other.parts)).losses.T, list(other.parts.values()))
    psi = rl.CramerLundberg(other, loading=0.2).ruin_probability([10, 100, 500])
    assert psi.value == pytest.approx([0.5839050, 0.2105495, 0.00640431], rel=1e-6)
