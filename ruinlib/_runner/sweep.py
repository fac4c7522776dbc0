"""Running a chapter over a grid of parameters, and gathering its headline results.

A sweep's folder, in format 1, holds ``sweep.json``, ``results.csv`` and a notebook for each point
that succeeded. A notebook's name ends in a digest of its parameters and input files, and it
appears only when complete, so a point is done exactly if its notebook is there. Its metadata name
the version of ruinlib that made it, unless that was 0.1.0.
"""

import hashlib
import json
import math
import os
import re
import sys
from concurrent.futures import Future
from dataclasses import dataclass
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from packaging.version import Version
from tqdm import tqdm

from ruinlib._checks import show
from ruinlib._reading.grids import read_bytes
from ruinlib._runner import execution, pools, table
from ruinlib._runner.chapters import Chapter, read_json

FORMAT = 1
MAX_POINTS = 10_000  # more would take days, and is likelier a slip
LABEL = 80  # characters at the start of a notebook's name; Windows allows a whole path 260
DIGEST = 12  # hexadecimal digits at the end of a notebook's name


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    files: dict[str, bytes]  # by parameter: a worker need not see the reader's disk
    label: str
    digest: str

    @property
    def name(self) -> str:
        return f"{self.label}-{self.digest}.ipynb"


def points(chapter: Chapter, fixed: dict[str, Any], varied: dict[str, list[Any]]) -> list[Point]:
    if (count := math.prod(map(len, varied.values()))) > MAX_POINTS:
        raise ValueError(f"a sweep must have at most {MAX_POINTS:,} points, got {count:,}")
    contents: dict[str, tuple[bytes, str]] = {}
    found = {}
    for choice in product(*varied.values()):
        values = chapter.check(fixed | dict(zip(varied, choice, strict=True)))
        paths = {key: value for key, value in values.items() if key.endswith("_file") and value}
        for path in set(paths.values()) - set(contents):
            data = read_bytes(Path(path).expanduser())
            contents[path] = data, hashlib.sha256(data).hexdigest()
        inputs = {key: contents[path][1] for key, path in paths.items()}
        identity = json.dumps([chapter.name, _as_floats(values), inputs], sort_keys=True)
        label = re.sub(
            r"[^A-Za-z0-9.=_-]+", "_", "_".join(f"{key}={values[key]}" for key in varied)
        )
        digest = hashlib.sha256(identity.encode()).hexdigest()[:DIGEST]
        files = {key: contents[path][0] for key, path in paths.items()}
        found[digest] = Point(values, files, label[:LABEL], digest)
    return list(found.values())


def _as_floats(value: Any) -> Any:
    """1 and 1.0 are the same point."""
    if isinstance(value, dict):
        return {key: _as_floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_floats(item) for item in value]
    return float(value) if type(value) is int and abs(value) < 2**53 else value


@dataclass(frozen=True)
class Done:
    """A point's notebook, as far as the table needs it."""

    path: Path
    results: dict[str, str]  # what `page.say` recorded
    older: bool  # made by an older version of ruinlib


def run(
    chapter: Chapter, grid: list[Point], folder: Path, scheduler: str | None, jobs: int, redo: bool
) -> dict[str, str]:
    """Run what is missing and write the table. Returns the message of each point that failed.

    With `redo`, a point that an older version made counts as missing. Its notebook stays until
    there is a new one.
    """
    _claim(folder, chapter)
    present = {path.stem[-DIGEST:]: path for path in folder.glob("*.ipynb")}
    paths = {point.name: present.get(point.digest, folder / point.name) for point in grid}
    done = _kept(paths, redo)
    missing, failures = [point for point in grid if point.name not in done], {}
    try:
        with (
            pools.cluster(scheduler) if scheduler and missing else pools.local(jobs) as pool,
            tqdm(total=len(grid), initial=len(done), desc=chapter.name, unit=" points") as bar,
        ):
            futures = _submit(pool, chapter, missing)
            for future in pool.finished(futures):
                name = futures.pop(future).name
                try:
                    text = future.result()
                except Exception as error:  # whatever went wrong, it was this point's alone
                    failures[name] = " ".join(str(error).split()) or type(error).__name__
                else:
                    _write(paths[name], text)
                    done[name] = _read(paths[name])
                bar.update()
    finally:
        rows = [_row(point, done.get(point.name), failures.get(point.name)) for point in grid]
        _write(folder / "results.csv", table.as_csv(rows))
    return failures


def _kept(paths: dict[str, Path], redo: bool) -> dict[str, Done]:
    """The points that need not be run. It says so if an older version made any of them."""
    kept = {}
    for name, path in paths.items():
        try:
            found = _read(path)
        except (OSError, ValueError, KeyError):  # there is no whole notebook
            continue
        if not (redo and found.older):
            kept[name] = found
    if count := sum(found.older for found in kept.values()):
        print(
            f"ruinlib: an older version made {count} of the {len(paths)} points, and version "
            f"{version('ruinlib')} may give other results; they are kept unless you add --redo",
            file=sys.stderr,
        )
    return kept


def _submit(pool: pools.Pool, chapter: Chapter, missing: list[Point]) -> dict[Future[str], Point]:
    """Start the points. The chapter and each input file are sent once, however many use them."""
    source = pool.share(chapter.path.read_bytes())
    contents = {data for point in missing for data in point.files.values()}
    shared = {data: pool.share(data) for data in contents}
    futures = {}
    for point in missing:
        files = {key: shared[data] for key, data in point.files.items()}
        futures[pool.submit(execution.run_apart, chapter.name, source, point.values, files)] = point
    return futures


def _claim(folder: Path, chapter: Chapter) -> None:
    """Make sure that nothing in the folder will be overwritten but this sweep's own table."""
    manifest, wanted = folder / "sweep.json", {"format": FORMAT, "chapter": chapter.name}
    if folder.resolve() == chapter.path.resolve().parent:
        raise ValueError(f"the output {str(folder)!r} would land among the book's own chapters")
    if manifest.exists():
        try:
            found: object = read_json(manifest)
        except ValueError:
            found = "damaged"
        if found != wanted:
            raise ValueError(f"{folder} holds another sweep, {show(found)}; name a new folder")
    elif (folder / "results.csv").exists():
        raise ValueError(f"{folder} holds a results.csv that is not a sweep's; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    _write(manifest, json.dumps(wanted) + "\n")


def _write(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> Done:
    notebook = read_json(path)
    results: dict[str, str] = {}
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            results |= output.get("metadata", {}).get("ruinlib", {})
    maker = notebook["metadata"].get("ruinlib", {}).get("version")
    return Done(path, results, maker is None or Version(maker) < Version(version("ruinlib")))


def _row(point: Point, done: Done | None, error: str | None) -> table.Row:
    if done is not None:
        return table.Row(point.values, done.results, "ok", notebook=done.path.name)
    if error is not None:
        return table.Row(point.values, {}, "failed", error=error)
    return table.Row(point.values, {}, "not run")
