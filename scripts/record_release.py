"""Record what a release promises, for ``tests/test_releases.py`` to hold later versions to.

Usage: ``python scripts/record_release.py tests/data/releases/VERSION``. It describes whichever
``ruinlib`` Python imports, and keeps some files of the kinds that a reader of that version has.
"""

import argparse
import ast
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
import typing
from importlib import import_module
from pathlib import Path
from typing import Any

from ruinlib import _cli, datasets
from ruinlib._files import shipped
from ruinlib._runner import chapters

MODULES = ["ruinlib", "ruinlib.datasets", "ruinlib.page", "ruinlib.plots"]
PROTOCOLS = {"__array__", "__call__", "__float__", "__format__", "__getitem__", "__len__"}
PARAMETERS = "# An insurer\nclaims: lomax(3, scale=2)\nloading: 0.3\ntarget: 1e-2\npaths: 1_000\n"
# It reads a file and varies a number, so that every part of a point's digest is used.
SWEEP = ["sweep", "own-claims", "-f", "sweep.yaml", "--vary", "loading", "0.1", "0.25"]
SWEEP_PARAMETERS = "claims_file: losses.csv\nyears: 2\nresamples: 20\n"


def signature(function: Any) -> dict[str, list[str]]:
    """The arguments that go by position, in order, and those that go by name only."""
    found: dict[str, list[str]] = {"positional": [], "named": []}
    for argument in inspect.signature(function).parameters.values():
        if argument.name.startswith("_"):  # a dataclass's private field
            continue
        by_name = argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD)
        text = str(argument.replace(annotation=argument.empty))
        text = re.sub(r" at 0x\w+", "", text)  # a function as a default shows its address
        found["named" if by_name else "positional"].append(text)
    return found


def members(kind: type) -> dict[str, Any]:
    """A class's public methods with their signatures, and its attributes with None."""
    found: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("ruinlib"):
            assigned = re.findall(r"self\.(\w+) = ", inspect.getsource(base))
            for name in [*inspect.get_annotations(base), *assigned, *vars(base)]:
                member = getattr(kind, name, None)
                if not name.startswith("_") or name in PROTOCOLS:
                    is_method = inspect.isfunction(member) or inspect.ismethod(member)
                    found[name] = signature(member) if is_method else None
    return found


def names() -> dict[str, Any]:
    found: dict[str, Any] = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            path = f"{module.__name__}.{name}"
            is_warning = inspect.isclass(thing) and issubclass(thing, Warning)
            found[path] = signature(thing) if callable(thing) and not is_warning else None
            if inspect.isclass(thing):
                found |= {f"{path}.{key}": value for key, value in members(thing).items()}
            elif inspect.isfunction(thing):
                returned = inspect.get_annotations(thing).get("return")
                for kind in (returned, *typing.get_args(returned)):
                    if hasattr(kind, "_fields"):  # a named tuple, whose order is public too
                        found[f"{path}()"] = signature(kind)
    return found


def flags(parser: argparse.ArgumentParser) -> dict[str, Any]:
    """Every flag and positional argument of the command and of its subcommands."""
    found: dict[str, Any] = {}
    # argparse has no public list of a parser's arguments, and its help leaves out their defaults.
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subcommand in action.choices.values():
                found |= flags(subcommand)
            continue
        default = None if action.dest == "jobs" else action.default  # the machine's cores
        for flag in action.option_strings or [str(action.metavar)]:
            entry = {"values": action.nargs, "required": action.required, "default": default}
            found[f"{parser.prog} {flag}"] = entry
    return found


def results(notebook: Path) -> dict[str, float]:
    """The headline results in a notebook's outputs."""
    found = {}
    for cell in chapters.read_json(notebook)["cells"]:
        for output in cell.get("outputs", []):
            for name, value in output.get("metadata", {}).get("ruinlib", {}).items():
                found[name] = float(value)
    return found


def interface() -> dict[str, Any]:
    book = {}
    for chapter in chapters.all_chapters():
        parameters = {
            name: {"kinds": parameter.kinds, "default": ast.literal_eval(parameter.default)}
            for name, parameter in chapter.parameters.items()
        }
        book[chapter.name] = {
            "file": chapter.path.name,
            "parameters": parameters,
            "results": results(chapter.path),
        }
    tables = sorted(path.stem for path in shipped("data").glob("*.csv"))
    return {
        "names": names(),
        "flags": flags(_cli._parser()),
        "tables": {name: list(datasets.load(name).columns) for name in tables},
        "chapters": book,
    }


def _ruinlib(*words: str, folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "ruinlib", *words], cwd=folder, check=True)


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def _lighten(path: Path) -> None:
    """Empty the pictures, which are most of a notebook's size, and forget where it came from."""
    text = re.sub(r'("image/png": )"[^"]*"', r'\1""', path.read_text(encoding="utf-8"))
    notebook = json.loads(text)
    notebook["metadata"].get("papermill", {}).pop("input_path", None)
    _write(path, json.dumps(notebook, ensure_ascii=False) + "\n")


def record(folder: Path) -> None:
    folder.mkdir(parents=True)  # a release's record is never made again
    found = interface()
    _write(folder / "parameters.yaml", PARAMETERS)
    _write(folder / "sweep.yaml", SWEEP_PARAMETERS)
    losses = datasets.load("danish-fire").Total[:200]
    _write(folder / "losses.csv", losses.to_csv(index=False, lineterminator="\n"))
    _ruinlib(*SWEEP, "-o", "sweep", folder=folder)
    with tempfile.TemporaryDirectory() as scratch:
        _ruinlib("copy", scratch, folder=folder)
        shutil.copy(Path(scratch, chapters.find("classical").path.name), folder / "copied.ipynb")
        output = Path(scratch, "out.ipynb")
        _ruinlib("run", "classical", "-f", "parameters.yaml", "-o", str(output), folder=folder)
        found["parameter file"] = {"chapter": "classical", "results": results(output)}
    for path in folder.rglob("*.ipynb"):
        _lighten(path)
    _write(folder / "record.json", json.dumps(found | {"sweep": SWEEP}, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
