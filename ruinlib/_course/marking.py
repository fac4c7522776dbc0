"""``ruinlib mark``: from the answers and the key to a row of marks for each student."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ruinlib._checks import show
from ruinlib._course import answers as answer_tables
from ruinlib._course import folder as folders
from ruinlib._course import key as keys
from ruinlib._course import students, tables
from ruinlib._runner import writing

# An answer that is off by one of these factors is probably right in another unit.
_UNITS = {100: "a percentage without its sign", 1e-3: "in thousands", 1e-6: "in millions"}
# With so small a share right, of so many answers, the sheets probably had another secret.
_FEW_RIGHT = 0.15
_ENOUGH_ANSWERS = 10


@dataclass
class Script:
    """One student's marks, and what the lecturer should look at."""

    student: str
    parts: dict[str, keys.Row]
    earned: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def mark(self, answer: answer_tables.Answer) -> None:
        given = f"{show(answer.text)} ({answer.place})"
        row = self.parts.get(answer.problem)
        if row is None:
            self.notes.append(f"{show(answer.problem)} is not on the sheet, so {given} is unmarked")
            return
        readings = answer.readings
        # Two readings differ a thousandfold, so the wrong one is not right by chance.
        right = [mark for mark, value in readings.items() if row.accepts(value)]
        self.earned[row.problem] = row.marks if right else 0
        if not readings:
            self.notes.append(f"{row.problem}: could not read {given}")
        elif right == [","] and len(readings) > 1:
            self.notes.append(f"{row.problem}: {given} was read as {readings[',']:g}, and is right")
        elif not right:
            self.notes += [
                f"{row.problem}: {given} got no marks, but may be {unit}"
                for factor, unit in _UNITS.items()
                if any(row.accepts(value / factor) for value in readings.values())
            ]


def mark(
    folder: Path, paths: Sequence[Path], output: Path, options: tables.Options
) -> tuple[int, list[str]]:
    """Write the marks. Returns the number of students, and what the lecturer should look at."""
    folders.stored(folder)  # refuses a format that is too new
    if not (folder / keys.NAME).is_file():
        raise ValueError(f"{folder} has no {keys.NAME}; name a folder that `ruinlib homework` made")
    if output.suffix.lower() in (".xlsx", ".xls"):
        raise ValueError(f"the marks are written as CSV, so {output} should end in .csv")
    key = keys.read(folder / keys.NAME)
    if not key:
        raise ValueError(f"{folder / keys.NAME} lists no student")
    answers, notes = answer_tables.read(paths, key, options)

    names = dict(zip(key, keys.names(key), strict=True))
    scripts = {identity: Script(names[identity], parts) for identity, parts in key.items()}
    for answer in answers:
        scripts[students.identity(answer.student)].mark(answer)
    for script in scripts.values():
        if not script.earned and not script.notes:
            script.notes.append("no answers")

    writing.make_folder(output.parent)
    if not writing.create(output, _as_csv(list(scripts.values()))):
        raise ValueError(f"{output} already exists and is not overwritten; name a new file")
    notes += [f"{show(x.student)}: {note}" for x in scripts.values() for note in x.notes]
    earned = [marks for script in scripts.values() for marks in script.earned.values()]
    if len(earned) >= _ENOUGH_ANSWERS and sum(map(bool, earned)) < _FEW_RIGHT * len(earned):
        notes.append(f"hardly any answer is right: were these sheets made in {folder}?")
    return len(scripts), notes


def _as_csv(scripts: list[Script]) -> str:
    """A part that was left blank has an empty cell, and one that is wrong has 0."""
    labels = list(dict.fromkeys(label for script in scripts for label in script.parts))
    rows: list[list[str | float]] = [["student", "total", "out_of", *labels, "notes"]]
    for script in scripts:
        total = sum(script.earned.values())
        out_of = sum(row.marks for row in script.parts.values())
        earned = [f"{script.earned[x]:g}" if x in script.earned else "" for x in labels]
        rows.append(
            [script.student, f"{total:g}", f"{out_of:g}", *earned, " | ".join(script.notes)]
        )
    return keys.as_csv(rows)
