"""``ruinlib homework``: a sheet and its solutions for each student, and one key."""

import hashlib
import itertools
from collections.abc import Sequence
from pathlib import Path

from ruinlib._course import folder as folders
from ruinlib._course import key, pages, students
from ruinlib._problems import catalogue
from ruinlib._problems.problem import Problem
from ruinlib._runner import writing


def problems_of(student: str, entries: list[catalogue.Entry], secret: str) -> dict[str, Problem]:
    """They depend on no other student, and each on no other problem."""
    seed = hashlib.sha256(f"{secret}\n{students.identity(student)}".encode()).hexdigest()
    return {entry.number: entry.pose(seed) for entry in entries}


def set_homework(
    names: list[str], chosen: Sequence[str], secret: str, title: str, folder: Path
) -> tuple[list[str], list[str]]:
    """Add the students whom the folder's key lacks. Returns their names, and those it had."""
    if not secret.strip():
        raise ValueError("--secret is empty; with it, anyone could make the key from the names")
    entries = catalogue.choose(chosen)
    numbers = [entry.number for entry in entries]
    folders.claim(folder, folders.Homework(title, numbers, folders.secret_check(secret)))

    key_path = folder / key.NAME
    earlier = key.read(key_path) if key_path.exists() else {}
    new = [name for name in names if students.identity(name) not in earlier]
    if not new:
        return new, key.names(earlier)
    key_start = _beginning(key_path, key.HEADINGS)

    # The key comes last: a student is in it only once both pages are there.
    rows = []
    for name in new:
        problems = problems_of(name, entries, secret)
        file_name = students.file_name(name)
        _write_page(folder / "sheets" / file_name, pages.sheet(title, name, problems))
        _write_page(folder / "solutions" / file_name, pages.solutions(title, name, problems))
        rows += key.rows_for(name, problems)
    _write_blank_answers(folder, rows)
    writing.replace(key_path, key_start + key.as_csv(map(key.as_cells, rows)))
    return new, key.names(earlier)


def _write_page(path: Path, page: str) -> None:
    """A page that an interrupted run has left must be this same page, or the key would be wrong."""
    writing.make_folder(path.parent)
    if not writing.create(path, page) and path.read_text(encoding="utf-8") != page:
        raise ValueError(f"{path} is there already and differs; move it away, and try again")


def _write_blank_answers(folder: Path, rows: list[key.Row]) -> None:
    """A table to fill in. Late students get one of their own, as the first may be in use."""
    blanks = [[row.student, row.problem, ""] for row in rows]
    text = key.as_csv([key.HEADINGS[:3], *blanks])
    for k in itertools.count(1):
        if writing.create(folder / f"blank-answers-{k}.csv", text):
            return


def _beginning(path: Path, headings: list[str]) -> str:
    """The table as it stands, which new rows can follow."""
    heading = key.as_csv([headings])
    if not path.exists():
        return heading
    try:
        text = path.read_text(encoding="utf-8")
    except UnicodeError:
        text = ""
    if not text.removeprefix("\ufeff").startswith(heading):
        raise ValueError(
            f"{path} was saved in another form, so no row can be added to it; "
            "set the new students' homework in a new folder"
        )
    return text.removesuffix("\n") + "\n"
