import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from ruinlib._course import typed

KEY = """student,problem,answer,tolerance,marks
Ada,2.1a,1200,6,2
Ada,2.1b,0.25,0.00125,3
Bo,2.1a,48000,240,2
Bo,2.1b,0.004,2e-05,3
"""
STORED = Path(__file__).parents[1] / "data" / "homework" / "format-1"


@pytest.fixture
def mark(command, rows_of):
    Path("week").mkdir()
    Path("week/key.csv").write_text(KEY)

    def run(answers):
        Path("answers.csv").write_text(answers, encoding="utf-8")
        status, said = command("mark", "week", "answers.csv", "-o", "marks.csv")
        assert Path("marks.csv").exists() == (status == 0)
        totals = {x["student"]: x["total"] for x in rows_of("marks.csv")} if status == 0 else None
        return totals, said

    return run


@pytest.mark.parametrize(
    ("value", "texts"),
    [
        (
            0.25,
            ["0.25.", "0,25", ".25", "25%", "25 %", "25,0 per cent", "1/4", "ψ = 0.25", "≈0,25"],
        ),
        (1200, ["1200", "1 200", "1\u202f200", "1'200", "€1,200.00", "1.200,00 EUR", "1.2k"]),
        (0.0012, ["1.2e-3", "1,2E-03", "1.2 x 10^-3", "1.2×10⁻³", "1,2*10^(-3)", "0,12%"]),
        (2.5e6, ["2,500,000", "2.500.000", "€2.5m", "2,5 Mio. €", "2.5 million euros"]),
        (-0.5, ["-0.5", "−0,5", "-1/2"]),
    ],
)
def test_numbers_as_students_type_them(value, texts):
    for text in texts:
        readings = list(typed.readings(text).values())
        assert readings, text
        assert readings == pytest.approx([value] * len(readings)), text


@pytest.mark.parametrize(
    "text",
    [
        *("?", "nan", "inf", "1e999", "1x10^999", "1/0", "(0.25)", "0.2 or 0.3", "0.2-0.3"),
        *("6 months", "1 2", "1.2.3", "%", "2027-01-04", "=1+1", "2²", "9" * 400),
    ],
)
def test_what_is_no_single_number_is_not_read(text):
    assert typed.readings(text) == {}


@pytest.mark.parametrize(
    "answers",
    [
        'student,problem,answer\nAda,2.1a,"1,200"\nAda,2.1b,"0,25"\nBo,2.1a,48 000\nBo,2.1b,\n',
        "student,problem,answer\nAda,2.1a,1,200\nAda,2.1b,0,25\nBo,2.1a,48,000.00\n",
        "student,problem,answer,,\nAda,2.1a,1200,,\nAda,2.1b,0,25,\nBo,2.1a,48000,,\n",
        "Answer;Student;Problem\n1.200;ADA;2,1 a\n25%;ada;Problem 2.1(b)\n48.000; Bo;2.1A\n",
        "time,student,2.1a,2.1b\n9:00,Ada,1206,0.24875\n9:05,Bo,47760,0.00403\n",
    ],
)
def test_tables_of_answers_as_people_save_them(mark, answers):
    assert mark(answers)[0] == {"Ada": "5", "Bo": "2"}


def test_a_workbook_of_answers(mark, command, rows_of):
    book = openpyxl.Workbook()
    for row in (["student", "problem", "answer"], ["Ada", "2.1a", "1 200"], ["Ada", "2.1b", 0.25]):
        book.active.append(row)
    book.active["C3"].number_format = "0%"
    book.save("ada.xlsx")
    Path("bo.csv").write_text("student,problem,answer\nBo,2.1b,0.4%\n")
    assert command("mark", "week", "ada.xlsx", "bo.csv", "-o", "marks.csv")[0] == 0
    assert [list(row.values()) for row in rows_of("marks.csv")] == [
        ["Ada", "5", "5", "2", "3", ""],
        ["Bo", "3", "5", "", "3", ""],
    ]


def test_what_needs_a_look_is_listed(mark, rows_of):
    totals, said = mark("student;problem;answer\nAda;2.1a;no idea\nAda;2.1b;25\nAda;2.9a;1\n")
    assert totals == {"Ada": "0", "Bo": "0"}
    for listed in (said, " ".join(row["notes"] for row in rows_of("marks.csv"))):
        assert "could not read 'no idea' (answers.csv, row 2)" in listed
        assert "may be a percentage without its sign" in listed
        assert "'2.9a' is not on the sheet" in listed
        assert "no answers" in listed


def test_a_number_with_two_readings_is_listed_if_the_unusual_one_is_right(mark):
    totals, said = mark("student;problem;answer\nAda;2.1a;1.200\nBo;2.1a;48,000\n")
    assert totals == {"Ada": "2", "Bo": "2"}
    assert "'1.200' (answers.csv, row 2) was read as 1200" in said
    assert "48,000" not in said


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Adda,2.1a,1200", "row 2: unknown student 'Adda'; did you mean 'Ada'?"),
        ("Ada,2.1a,1200\nada,2.1a,1300", "row 3: 'ada' has a repeated answer to '2.1a'"),
        ("Ada,0.4a,1\nAda,0.4b,2\nAda,2.1a,3", "most answers are to ['0.4a', '0.4b']"),
        (",2.1a,1200", "row 2 has an answer but no student"),
    ],
)
def test_answers_that_belong_to_nobody_or_conflict_stop_the_marking(mark, rows, message):
    totals, said = mark(f"student,problem,answer\n{rows}\n")
    assert totals is None
    assert message in said


def test_a_name_in_another_form_is_matched_only_if_it_fits_one_student(mark):
    Path("week/key.csv").write_text(
        KEY.replace("Ada", '"Peña, Zoë"').replace("Bo", "0042"), "utf-8"
    )
    totals, said = mark("student,problem,answer\nzoe pena,2.1a,1200\n42,2.1b,0.004\n")
    assert totals == {"Peña, Zoë": "2", "0042": "3"}
    assert "'42' is taken to be '0042'" in said

    Path("marks.csv").unlink()
    Path("week/key.csv").write_text(KEY.replace("Ada", "Zoë Li").replace("Bo", "Li Zoe"), "utf-8")
    assert "unknown student 'Zoe Li'" in mark("student,problem,answer\nZoe Li,2.1a,1200\n")[1]


def test_answers_to_sheets_with_another_secret_are_suspected(command, set_for):
    set_for(["Ada", "Bo"], "classical", folder="term")
    set_for(["Ada", "Bo"], "classical", folder="resit", secret="salt")
    assert "hardly any" in command("mark", "term", "resit/key.csv", "-o", "wrong.csv")[1]
    assert "hardly any" not in command("mark", "term", "term/key.csv", "-o", "right.csv")[1]


def test_an_answer_that_is_given_twice_counts_once(mark):
    assert mark("student,problem,answer\nAda,2.1a,1200\nAda,2.1a,1200\n")[0]["Ada"] == "2"


def test_marks_are_not_overwritten(mark, command):
    mark("student,problem,answer\nAda,2.1a,1200\n")
    Path("marks.csv").write_text("mine")
    status, said = command("mark", "week", "answers.csv", "-o", "marks.csv")
    assert status == 1
    assert "already exists" in said
    assert Path("marks.csv").read_text() == "mine"


def test_a_key_that_a_spreadsheet_has_saved_with_decimal_commas(mark):
    edited = KEY.replace(",", ";").replace(";0.", ";0,").replace("1200;6;2", "1,200;0,5;1,5")
    Path("week/key.csv").write_text(edited)
    totals, _ = mark("student,problem,answer\nAda,2.1a,1.6\nAda,2.1b,0.25\n")
    assert totals["Ada"] == "4.5"


def test_a_folder_of_a_later_format_is_refused(mark):
    Path("week/homework.json").write_text(json.dumps({"format": 2}))
    assert "a later version" in mark("student,problem,answer\n")[1]


def test_a_stored_folder_is_marked_extended_and_made_again(command, set_for, rows_of):
    """It was set for Ada, with every problem and the secret "pepper". It is never edited."""
    shutil.copytree(STORED, "week")
    numbers = json.loads(Path("week/homework.json").read_text())["problems"]
    stored = rows_of("week/key.csv")
    assert set_for(["Ada", "Late"], *numbers)[0] == 0
    assert command("mark", "week", "week/key.csv", "-o", "marks.csv")[0] == 0
    assert [row["total"] == row["out_of"] for row in rows_of("marks.csv")] == [True, True]

    set_for(["Ada"], *numbers, folder="again")
    again = rows_of("again/key.csv")
    assert [row["problem"] for row in again] == [row["problem"] for row in stored]
    answers = [float(row["answer"]) for row in stored]
    assert [float(row["answer"]) for row in again] == pytest.approx(answers, rel=1e-7)
