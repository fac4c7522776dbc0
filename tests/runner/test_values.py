import numpy as np
import pytest

from ruinlib._runner.values import for_papermill, from_papermill, from_text, read_file

FILE = """# Prämien für 2027
horizon: 010
target: 1e-3
premiums:
  - 1.2
  - 1e0
claims: gamma(2, scale=0.5)
"""
VALUES = {"horizon": 10, "target": 0.001, "premiums": [1.2, 1], "claims": "gamma(2, scale=0.5)"}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        (" -2E+2", -200.0),
        ("100_000", 100_000),
        ("inf", np.inf),
        ("None", None),
        ("[1, 2.5, 1e-3]", [1, 2.5, 0.001]),
        ("[1,2,3]", [1, 2, 3]),
        ("[[0.4,0.6], [1,0]]", [[0.4, 0.6], [1, 0]]),
        ("1:30", "1:30"),
        ("0,5", "0,5"),
        ("no", "no"),
    ],
)
def test_text(text, value):
    assert (from_text(text), type(from_text(text))) == (value, type(value))


@pytest.mark.parametrize("text", ["[0,03, 0,05]", "[1,2, 1,15]", "[1,000]", "[1, 2", "[{a: 1}]"])
def test_lists_that_could_be_misread_are_refused(text):
    with pytest.raises(ValueError, match="list"):
        from_text(text)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    path = tmp_path / "p.yaml"
    path.write_bytes(FILE.replace("\n", newline).encode(encoding))
    assert read_file(path, {}) == VALUES


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1250", "składka"),
        ("cp1251", "премия"),
        ("cp1252", "5 £ … ’"),
        ("cp850", "Prämie für"),
        ("cp850", "für Ç"),
        ("cp874", "เบี้ยประกัน"),
        ("cp932", "保険料の表"),
        ("cp936", "保费"),
        ("cp949", "보험료"),
        ("cp950", "保費"),
    ],
)
def test_a_comment_may_be_in_any_code_page(tmp_path, encoding, words):
    text = f"# {words}\nseed: 3  # {words}\nloading: 0.25\n\x1a"
    (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
    assert read_file(tmp_path / "p.yaml", {}) == {"seed": 3, "loading": 0.25}


def test_a_value_in_utf_8_beside_a_comment_in_a_code_page(tmp_path):
    (tmp_path / "p.yaml").write_bytes("column: Schäden\n".encode() + "# Prämie".encode("cp1252"))
    assert read_file(tmp_path / "p.yaml", {"column": "str"}) == {"column": "Schäden"}


def test_a_short_file_in_utf_16_without_a_mark(tmp_path):
    (tmp_path / "p.yaml").write_bytes("a: 1".encode("utf-16-le"))
    assert read_file(tmp_path / "p.yaml", {}) == {"a": 1}


def test_an_escaped_letter_needs_no_guess(tmp_path):
    (tmp_path / "p.yaml").write_text('# Prämie\ncolumn: "H\\u00f6he"\n', encoding="cp1252")
    assert read_file(tmp_path / "p.yaml", {"column": "str"}) == {"column": "Höhe"}


def test_a_file_copied_with_its_code_fence(tmp_path):
    (tmp_path / "p.yaml").write_bytes(f"```yaml\r\n{FILE}```\r\n".encode())
    assert read_file(tmp_path / "p.yaml", {}) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("name", ["ä", "Schäden", "Убыток", "损失"])
def test_a_value_in_unicode_may_have_any_letters(tmp_path, encoding, name):
    (tmp_path / "p.yaml").write_bytes(f"column: {name}".encode(encoding))
    assert read_file(tmp_path / "p.yaml", {"column": "str"}) == {"column": name}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizon: 3\nhorizon: 4", "line 2: horizon is given twice"),
        ("", "must hold lines such as"),
        ("claims: Schäden", "save the file as UTF-8"),
        ("column: [Paid, Höhe]", "line 1: column: .*save the file as UTF-8"),
        ("\x01\x02\x03\x04", "cannot be read"),
        ("horizon = 3", "must hold lines such as"),
        ("a: [1, 2\nb: 3", "line 2 cannot be read as YAML"),
        ("a:\n  b: 1", "line 1: a: a value must be"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(text, encoding="cp1252")
    with pytest.raises(ValueError, match=message):
        read_file(tmp_path / "p.yaml", {})


@pytest.mark.parametrize("table", ["{0: 0.6, 2: 0.4}", "\n  0: 0.6\n  2: 0.4"])
@pytest.mark.parametrize("kinds", [{}, {"claims": "str"}])
def test_a_table_of_losses_in_a_file(tmp_path, table, kinds):
    (tmp_path / "table.yaml").write_text(f"claims: {table}\n")
    assert read_file(tmp_path / "table.yaml", kinds) == {"claims": "{0: 0.6, 2: 0.4}"}


@pytest.mark.parametrize(
    ("given", "kind", "value"),
    [
        ("007", "str | list[str] | None", "007"),
        (["007", 2020], "str | list[str] | None", ["007", "2020"]),
        ("[007, 2020.10]", "list[str]", ["007", "2020.10"]),
        (False, "str | bool | None", False),
        (None, "str | None", None),
        (["1e-3", 2], "str | list[float]", [0.001, 2]),
    ],
)
def test_what_a_notebook_makes_of_a_value(given, kind, value):
    assert repr(from_papermill(given, kind)) == repr(value)


NAME, NAMES, DATES = "str | None", "str | list[str] | None", "str | bool | None"


@pytest.mark.parametrize(
    ("typed", "in_a_file", "kind", "value"),
    [
        (" ", '" "', NAME, " "),
        ("\t", r'"\t"', NAME, "\t"),
        ("\t", "'\t'", NAME, "\t"),
        ("~", "'~'", NAME, "~"),
        ("", "", NAME, None),
        ("", '""', NAME, None),
        ("null", "~", NAME, None),
        ("None", "none", NAME, None),
        ("none", '"none"', NAME, None),  # as format 1 has always read it
        ("false", "'false'", DATES, False),
        ("'None'", "\"'None'\"", NAME, "None"),
        ("none", "none", "str", "none"),
        ("True", "True", NAME, "True"),
        ("false", "false", DATES, False),
        ('"false"', "'\"false\"'", DATES, "false"),
        ('"Paid"', """'"Paid"'""", NAME, '"Paid"'),
        ("[2020]", "'[2020]'", NAME, "[2020]"),
        ("[EUR] Paid", "'[EUR] Paid'", NAMES, "[EUR] Paid"),
        ("'[Paid]'", "'[Paid]'", NAMES, "[Paid]"),
        ("'[a, [b]'", "'[a, [b]'", NAMES, "[a, [b]"),
        ("[None, true, '[a]']", "[None, true, '[a]']", NAMES, ["None", "true", "[a]"]),
        ("none", "'none'", "float | None", None),
    ],
)
def test_text_that_looks_like_something_else_reaches_the_notebook(
    tmp_path, typed, in_a_file, kind, value
):
    (tmp_path / "p.yaml").write_text(f"name:\t{in_a_file}\n")
    assert from_text(typed, kind) == value
    assert read_file(tmp_path / "p.yaml", {"name": kind}) == {"name": value}
    assert from_papermill(for_papermill(value, kind), kind) == value
