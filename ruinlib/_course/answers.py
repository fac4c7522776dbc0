"""The students' answers, from tables with a row for each answer or for each student."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ruinlib._checks import nearest, show
from ruinlib._course import key as keys
from ruinlib._course import students, tables, typed
from ruinlib._reading.errors import amended

_LISTED = 10  # faults in one message
_PART = re.compile(r"\d+\.\d+[a-z]")


@dataclass(frozen=True)
class Answer:
    place: str  # the file and the row
    student: str
    problem: str
    cell: tables.Cell

    @property
    def text(self) -> str:
        return tables.as_text(self.cell)

    @property
    def readings(self) -> dict[str, float]:
        return {".": self.cell} if isinstance(self.cell, float) else typed.readings(self.text)


def read(
    paths: Sequence[Path], key: keys.Key, options: tables.Options
) -> tuple[list[Answer], list[str]]:
    """Those that are not blank, and notes on the files. Each belongs to a student of the key."""
    labels = {label for parts in key.values() for label in parts}
    answers = []
    notes = []
    for path in paths:
        with amended(before=f"{path}: "):
            table = tables.read(path, options)
            if "tolerance" in table.headings and "marks" in table.headings:
                notes.append(f"{path} has the columns of a key; are these the students' answers?")
            answers += [answer for answer in _answers(path, table, labels) if answer.text]
        notes += [f"{path}: {note}" for note in table.notes]
    _refuse_another_homework(answers, labels)
    answers = _with_names_of_key(answers, key, notes)
    if faults := [*_strangers(answers, key), *_repeats(answers)]:
        more = [f"and {len(faults) - _LISTED} more"] if len(faults) > _LISTED else []
        raise ValueError("\n  ".join(["nothing was marked:", *notes, *faults[:_LISTED], *more]))
    return answers, notes


def _answers(path: Path, table: tables.Table, labels: set[str]) -> Iterator[Answer]:
    names = table.texts(tables.STUDENT)
    parts = [heading for heading in table.headings if _PART.fullmatch(keys.label(heading))]
    if parts and "problem" not in table.headings:  # as an online form saves them
        if missing := labels - set(map(keys.label, parts)):
            table.notes.append(f"No column is called {', '.join(sorted(missing))}.")
        for heading in parts:
            for row, cell in table.column(heading).items():
                yield Answer(f"{path}, row {row}", names[row], keys.label(heading), cell)
        return
    problems = table.texts("problem")
    for row, cell in table.column("answer").items():
        yield Answer(f"{path}, row {row}", names[row], keys.label(problems[row]), cell)


def _refuse_another_homework(answers: list[Answer], labels: set[str]) -> None:
    foreign = [answer.problem for answer in answers if answer.problem not in labels]
    if 2 * len(foreign) > len(answers):
        raise ValueError(
            f"nothing was marked: this homework has the parts {show(sorted(labels))}, "
            f"but most answers are to {show(sorted(set(foreign)))}"
        )


def _with_names_of_key(answers: list[Answer], key: keys.Key, notes: list[str]) -> list[Answer]:
    """A name that is typed in another way stands for the one student whom it fits, with a note."""
    known = keys.names(key)
    meant = {}
    for name in dict.fromkeys(answer.student for answer in answers):
        if students.identity(name) in key or not students.outline(name):
            continue
        fitting = [other for other in known if students.outline(other) == students.outline(name)]
        if len(fitting) == 1:
            meant[name] = fitting[0]
            notes.append(f"{show(name)} is taken to be {show(fitting[0])}")
    return [replace(x, student=meant.get(x.student, x.student)) for x in answers]


def _strangers(answers: list[Answer], key: keys.Key) -> Iterator[str]:
    known = keys.names(key)
    first = {students.identity(answer.student): answer for answer in reversed(answers)}
    for identity, answer in reversed(first.items()):
        if not answer.student:
            yield f"{answer.place} has an answer but no student"
        elif identity not in key:
            guess = show(nearest(answer.student, known))
            yield f"{answer.place}: unknown student {show(answer.student)}; did you mean {guess}?"


def _repeats(answers: list[Answer]) -> Iterator[str]:
    first: dict[tuple[str, str], Answer] = {}
    for answer in filter(lambda answer: answer.student, answers):
        earlier = first.setdefault((students.identity(answer.student), answer.problem), answer)
        if earlier.text != answer.text:
            yield (
                f"{answer.place}: {show(answer.student)} has a repeated answer to "
                f"{show(answer.problem)}, which differs from that in {earlier.place}; keep one"
            )
