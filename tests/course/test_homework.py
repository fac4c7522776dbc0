import re
from pathlib import Path

import openpyxl
import pytest

from ruinlib._course import students, tables
from ruinlib._problems import catalogue
from ruinlib._problems.words import n

CLASS = ["Zoë O'Neill", "Müller, Jörg", "李娜"]


def contents(folder):
    return {x.relative_to(folder): x.read_bytes() for x in Path(folder).rglob("*") if x.is_file()}


def test_each_student_has_a_sheet_without_answers_and_solutions_with_them(set_for, rows_of):
    assert set_for(CLASS, "classical", "0.1")[0] == 0
    key = rows_of("week/key.csv")
    assert list(key[0]) == ["student", "problem", "answer", "tolerance", "marks"]
    parts = sum(len(entry.pose("").parts) for entry in catalogue.choose(["2", "0.1"]))
    assert len(key) == len(CLASS) * parts
    assert len(list(Path("week/sheets").iterdir())) == len(CLASS)
    for row in key:
        name = students.file_name(row["student"])
        sheet, solutions = (
            Path("week", kind, name).read_text("utf-8") for kind in ("sheets", "solutions")
        )
        assert f">{row['problem']}<" in sheet
        assert "The answer is" not in sheet
        assert "pepper" not in sheet + solutions
        answer = n(float(row["answer"])).replace("{,}", ",")
        shown = re.findall(r"\d(?:[\d,.]*\d)?", re.sub("<.*?>", "", sheet.partition("<main>")[2]))
        assert answer not in shown
        assert answer in re.sub("<.*?>", "", solutions).replace("&#x0002C;", ",")


def test_the_numbers_follow_from_the_name_and_the_secret_alone(set_for, rows_of):
    set_for(CLASS, "2.1", folder="one")
    set_for(["Late", *CLASS[::-1]], "0.1", "2.1", folder="more")
    set_for(CLASS, "2.1", folder="other", secret="salt")
    one, more, other = (rows_of(f"{folder}/key.csv") for folder in ("one", "more", "other"))
    assert [row for row in one if row not in more] == []
    assert [row for row in one if row in other] == []
    assert len({row["answer"] for row in one}) == len(one)


def test_a_late_student_is_added_and_nothing_else_changes(set_for):
    set_for(CLASS)
    key = Path("week/key.csv")
    key.write_text(key.read_text("utf-8").replace(",2\n", ",3\n"), "utf-8")  # the lecturer's marks
    before = contents("week")
    status, said = set_for(["Late", *CLASS[:2]])
    assert status == 0
    assert "added 'Late'" in said
    assert "'李娜' stays in the key" in said
    after = contents("week")
    assert after[Path("key.csv")].startswith(before.pop(Path("key.csv")))
    assert after[Path("key.csv")].count(b"\nLate,") == 3
    assert {name: after[name] for name in before} == before


@pytest.mark.parametrize(
    ("chapter", "secret", "reason"),
    [("2.2", "pepper", "the problems 2.1"), ("2.1", "salt", "another secret")],
)
def test_a_folder_takes_no_other_homework(set_for, chapter, secret, reason):
    set_for(CLASS)
    before = contents("week")
    status, said = set_for(["Late"], chapter, secret=secret)
    assert status == 1
    assert reason in said
    assert contents("week") == before


def test_a_folder_of_other_files_is_left_alone(set_for):
    Path("week").mkdir()
    Path("week/key.csv").write_text("mine")
    assert "not empty" in set_for(CLASS)[1]
    assert contents("week") == {Path("key.csv"): b"mine"}


def test_an_interrupted_run_is_finished_by_the_next(set_for):
    set_for(CLASS)
    whole = contents("week")
    Path("week/key.csv").unlink()
    Path("week/blank-answers-1.csv").unlink()
    next(Path("week/solutions").iterdir()).unlink()
    assert set_for(CLASS)[0] == 0
    assert contents("week") == whole


def test_names_stay_text(set_for, command, rows_of):
    names = ["=1+1", "<script>x</script>", "../../up", "a/b", "a\\b", "CON", "$x$ *y*", "長" * 300]
    assert set_for(names)[0] == 0
    pages = list(Path("week/sheets").iterdir())
    assert len(pages) == len(names)
    assert all(re.fullmatch(r"[\w-]+\.html", page.name) for page in pages)
    text = "".join(page.read_text("utf-8") for page in pages)
    assert "<script" not in text
    assert "$x$ *y*" in text
    Path("answers.csv").write_text("student,problem,answer\n=1+1,2.1a,@x\n")
    assert command("mark", "week", "answers.csv", "-o", "marks.csv")[0] == 0
    for table in ("week/key.csv", "week/blank-answers-1.csv", "marks.csv"):
        assert rows_of(table)[0]["student"] == "'=1+1"


@pytest.mark.parametrize(
    ("names", "chapter", "secret", "message"),
    [
        (["Ada Kim", "Bo", " ada  KIM"], "2.1", "x", "'ada KIM' is repeated, in rows 2 and 4"),
        ([], "2.1", "x", "lists no student"),
        (["Ada"], "clasical", "x", "did you mean 'classical'"),
        (["Ada"], "2.99", "x", "is no problem"),
        (["Ada"], "2.1", " ", "--secret is empty"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(set_for, names, chapter, secret, message):
    status, said = set_for(names, chapter, secret=secret)
    assert status == 1
    assert message in said
    assert not Path("week").exists()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("student\nZoë O'Neill\nMüller, Jörg\n", "utf-8"),
        ('\ufeffid,Student\r\n1,Zoë O\'Neill\r\n2,"Müller, Jörg"\r\n,\r\n', "utf-8"),
        ("sep=;\nRisk theory;\n;\nstudent ;group\nZoë O'Neill;A\nMüller, Jörg;B", "cp1252"),
        ("student\tmail\nZoë\u00a0O'Neill \t\n\nMüller, Jörg\t\n", "utf-16"),
        ('"student"\r"Zoë O\'Neill"\r"Müller, Jörg"\r', "utf-8"),
    ],
)
def test_a_roster_as_a_spreadsheet_saves_it(tmp_path, text, encoding):
    path = tmp_path / "roster.csv"
    path.write_bytes(text.encode(encoding))
    assert students.read_roster(path, tables.Options())[0] == CLASS[:2]


def test_a_workbook_of_students_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Spring term"], [], ["group", "Student"], ["A", 20270001], ["B", "0042"]):
        book.active.append(row)
    book.save(tmp_path / "roster.xlsx")
    names, _ = students.read_roster(tmp_path / "roster.xlsx", tables.Options())
    assert names == ["20270001", "0042"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\nAda\n", "no column has the heading 'student'"),
        ("", "no column has the heading 'student'"),
        ("student,group\nAda,A\n,B\n", "row 3 has no student"),
        ("student,group\nKim, Ada,A\n", "row 2 has more cells"),
        ('student,group\n"Ada,A\nBo,B\n', "a quote in row 2 runs on"),
        ("student,student\nAda,Bo\n", "2 columns are called 'student'"),
    ],
)
def test_a_roster_that_cannot_be_read_says_why(tmp_path, text, message):
    path = tmp_path / "roster.csv"
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        students.read_roster(path, tables.Options())


def test_the_list_of_problems_says_which_are_public(command):
    status, said = command("problems", "classical")
    assert status == 0
    assert re.search(r"^2\.1 .* 6 marks .*practice", said, re.M)
    assert re.search(r"^2\.3 .*Two kinds of claim$", said, re.M)
