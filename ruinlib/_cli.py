"""The ``ruinlib`` command."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ruinlib._runner import chapters, standalone

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf$)")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C and ``kill`` raise KeyboardInterrupt here, so that kernels and drafts are cleared."""
    heard = [x for x in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(x) != signal.SIG_IGN]
    before = {number: signal.signal(number, signal.default_int_handler) for number in heard}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _list(args: argparse.Namespace) -> None:
    if args.name is None:
        found = chapters.all_chapters()
        width = max(len(chapter.name) for chapter in found)
        for chapter in found:
            print(f"{chapter.name:{width}}  {chapter.title}")
        return
    chapter = chapters.find(args.name)
    print(f"{chapter.name}: {chapter.title}\n")
    for parameter in chapter.parameters.values():
        print(f"  {parameter.name} = {parameter.default}\n      {parameter.comment}")


def _given(chapter: chapters.Chapter, args: argparse.Namespace) -> dict[str, object]:
    from ruinlib._runner import values  # needs the `book` extra, as listing and copying do not

    given: dict[str, object] = {}
    for path in args.file:
        given |= values.read_file(path, chapter.annotations)
    for name, text in args.parameter:
        given[name] = values.from_text(text, chapter.annotations.get(name, ""))
    for name, value in given.items():
        if name.endswith("_file") and value is None:  # a line left blank, or an unset variable
            print(f"ruinlib: {name} names no file, so the book's data are used", file=sys.stderr)
    return given


def _run(args: argparse.Namespace) -> None:
    chapter = chapters.find(args.name)
    checked = chapter.check(_given(chapter, args))
    from ruinlib._runner import execution

    with _interruptible():
        written = execution.run(chapter, checked, args.output, args.html)
    for path in written:
        print(f"wrote {path}")


def _sweep(args: argparse.Namespace) -> None:
    from ruinlib._runner import sweep, values

    chapter = chapters.find(args.name)
    varied = {}
    for name, *texts in args.vary:
        if not texts or name in varied or name in dict(args.parameter):
            raise ValueError(
                f"--vary {name} must come once, with its values, and not with -p {name}"
            )
        varied[name] = [values.from_text(text, chapter.annotations.get(name, "")) for text in texts]
    if args.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, got {args.jobs}")
    grid = sweep.points(chapter, _given(chapter, args), varied)
    with _interruptible():
        failures = sweep.run(chapter, grid, args.output, args.scheduler, args.jobs, args.redo)
    print(f"wrote {args.output / 'results.csv'}")
    labels = {point.name: point.label for point in grid}
    for name, message in failures.items():
        print(f"ruinlib: {labels[name]}: {message}", file=sys.stderr)
    if failures:
        raise ValueError(
            f"{len(failures)} of {len(grid)} points failed; the others are in the table"
        )


def _copy(args: argparse.Namespace) -> None:
    with _interruptible():
        written, kept = standalone.copy_chapters(args.folder, not args.without_solutions)
    for path in written:
        print(f"wrote {path}")
    for path in kept:
        print(f"kept {path}, which was already there")


def _course(args: argparse.Namespace) -> None:
    from ruinlib._course import commands  # loads pandas, which listing and copying do without

    with _interruptible():
        getattr(commands, args.command)(args)


def _cores() -> int:
    """Those that this process may use, where the system tells."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _add_parameters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("KEY", "VALUE"),
        help="set a parameter; this overrides a file",
    )
    parser.add_argument(
        "-f",
        "--file",
        type=Path,
        action="append",
        default=[],
        metavar="FILE.yaml",
        help="read parameters from 'key: value' lines",
    )


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    parser.add_argument("--encoding", metavar="NAME", help="that of a text file, such as cp1252")


def _add_course_commands(commands: Any) -> None:
    chapter = "a chapter's name or number, or a problem's number such as 2.3"

    problems = commands.add_parser("problems", help="list the problems for homework")
    problems.add_argument("chapters", nargs="*", metavar="CHAPTER", help=chapter)
    problems.set_defaults(action=_course, command="problems")

    homework = commands.add_parser("homework", help="write each student a sheet, and you a key")
    homework.add_argument("roster", type=Path, metavar="ROSTER", help="with a column 'student'")
    homework.add_argument("chapters", nargs="+", metavar="CHAPTER", help=chapter)
    homework.add_argument(
        "--secret", required=True, metavar="TEXT", help="with a name, it fixes the numbers"
    )
    homework.add_argument("--title", default="Homework", metavar="TEXT", help="of the sheets")
    homework.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="a new folder; give it again to add late students",
    )
    _add_table_options(homework)
    homework.set_defaults(action=_course, command="set_homework")

    mark = commands.add_parser("mark", help="mark the answers to a homework")
    mark.add_argument("folder", type=Path, metavar="FOLDER", help="the homework's")
    mark.add_argument(
        "answers",
        nargs="+",
        type=Path,
        metavar="ANSWERS",
        help="with the columns 'student', 'problem' and 'answer'",
    )
    mark.add_argument(
        "-o", "--output", type=Path, required=True, metavar="MARKS.csv", help="a new file"
    )
    _add_table_options(mark)
    mark.set_defaults(action=_course, command="mark")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ruinlib", description="Run the book on ruin theory again, or teach from it."
    )
    parser.add_argument("--version", action="version", version=version("ruinlib"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    listing = commands.add_parser("chapters", help="list the chapters, or one's parameters")
    listing.add_argument("name", nargs="?", metavar="NAME")
    listing.set_defaults(action=_list)

    run = commands.add_parser("run", help="execute a chapter with your own parameters")
    _add_parameters(run)
    run.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT.ipynb",
        help="the notebook to write",
    )
    run.add_argument("--html", action="store_true", help="also write OUT.html, a complete page")
    run.set_defaults(action=_run)

    sweep = commands.add_parser("sweep", help="execute a chapter over a grid of parameters")
    _add_parameters(sweep)
    sweep.add_argument(
        "--vary",
        nargs="+",
        action="append",
        required=True,
        metavar=("KEY", "VALUE"),
        help="try each of these values; several of them make a grid",
    )
    sweep.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder; give it again to resume",
    )
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    sweep.add_argument(
        "--jobs",
        type=int,
        default=_cores(),
        metavar="N",
        help="local processes; by default one a core",
    )
    sweep.add_argument(
        "--redo", action="store_true", help="run again the points that an older version made"
    )
    sweep.set_defaults(action=_sweep)

    copy = commands.add_parser("copy", help="copy the notebooks to work on; overwrites nothing")
    copy.add_argument("folder", type=Path, metavar="DIR")
    copy.add_argument("--without-solutions", action="store_true", help="the edition for students")
    copy.set_defaults(action=_copy)

    _add_course_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command, and return its exit status."""
    # argparse takes -1e-3 for a flag, unless it has a space in it.
    words = sys.argv[1:] if argv is None else argv
    words = [f" {word}" if _NEGATIVE_NUMBER.match(word) else word for word in words]
    args = _parser().parse_args(words)
    try:
        args.action(args)
    except ValueError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ModuleNotFoundError as error:
        extra = "dask" if error.name == "distributed" else "book"
        message = f"{error.name} is missing; install ruinlib with its {extra!r} extra"
    except KeyboardInterrupt:
        left = "nothing was written" if args.action is _run else "run it again to resume"
        print(f"ruinlib: interrupted; {left}", file=sys.stderr)
        return 128 + signal.SIGINT  # as a shell reports it
    else:
        return 0
    print(f"ruinlib: error: {message}", file=sys.stderr)
    return 1
