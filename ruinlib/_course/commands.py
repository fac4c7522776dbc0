"""The lecturer's commands: ``problems``, ``homework`` and ``mark``."""

import argparse
import sys

from ruinlib._checks import show
from ruinlib._course import homework, marking, published, students, tables
from ruinlib._problems import catalogue


def problems(args: argparse.Namespace) -> None:
    entries = catalogue.choose(args.chapters or catalogue.entries())
    posed = {entry.number: entry.pose("listing") for entry in entries}
    chapter_width = max(len(entry.chapter) for entry in entries)
    for entry in entries:
        problem = posed[entry.number]
        place = published.place_of(entry.number)
        solved = f" (solved on the site: {place})" if place else ""
        print(
            f"{entry.number:5} {entry.chapter:{chapter_width}}  {problem.difficulty:8} "
            f"{problem.marks:2} marks  {problem.title}{solved}"
        )


def set_homework(args: argparse.Namespace) -> None:
    names, notes = students.read_roster(args.roster, tables.Options(args.sheet, args.encoding))
    for note in notes:
        print(f"ruinlib: {args.roster}: {note}", file=sys.stderr)
    new, earlier = homework.set_homework(names, args.chapters, args.secret, args.title, args.output)

    sheets = args.output / "sheets"
    if earlier:
        print(f"kept the homework of {_students(len(earlier))}, which was already there")
        on_roster = set(map(students.identity, names))
        for name in earlier:
            if students.identity(name) not in on_roster:
                print(f"{show(name)} stays in the key, but is not on the roster")
        for name in new:
            print(f"added {show(name)}: {sheets / students.file_name(name)}")
    if new:
        print(f"wrote sheets, solutions and the key for {_students(len(new))} in {args.output}")
        print(f"hand out only what is in {sheets}")
    if public := [
        x.number for x in catalogue.choose(args.chapters) if published.place_of(x.number)
    ]:
        print(f"the site solves {', '.join(public)} with other numbers")


def mark(args: argparse.Namespace) -> None:
    options = tables.Options(args.sheet, args.encoding)
    marked, notes = marking.mark(args.folder, args.answers, args.output, options)
    for note in notes:
        print(note)
    print(f"wrote {args.output}, for {_students(marked)}")


def _students(count: int) -> str:
    return "1 student" if count == 1 else f"{count} students"
