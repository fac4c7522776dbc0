"""Running a chapter over a grid of parameters, and gathering its headline results.

A sweep's folder, in format 1, holds ``sweep.json``, ``results.csv`` and a notebook for each point
that succeeded. A notebook's name ends in a digest of its parameters and input files, and it
appears only when complete, so a point is done exactly if its notebook is there. Its metadata name
the version of ruinlib that made it, unless that was 0.1.0.
"""

import hashlib
import json
import math
import re
import sys
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from packaging.version import Version
from tqdm import tqdm

from ruinlib import _notices
from ruinlib._checks import show
from ruinlib._reading.grids import read_bytes
from ruinlib._runner import execution, pools, table, writing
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
    read = cache(_read_input)  # once, however many points use a file
    found = {}
    for choice in product(*varied.values()):
        values = chapter.check(fixed | dict(zip(varied, choice, strict=True)))
        files = {}
        file_digests = {}
        for key, value in values.items():
            if key.endswith("_file") and value:
                files[key], file_digests[key] = read(value)
        identity = json.dumps([chapter.name, _as_floats(values), file_digests], sort_keys=True)
        digest = hashlib.sha256(identity.encode()).hexdigest()[:DIGEST]
        label = "_".join(f"{key}={values[key]}" for key in varied)
        label = re.sub(r"[^A-Za-z0-9.=_-]+", "_", label)
        found[digest] = Point(values, files, label[:LABEL], digest)
    return list(found.values())


def _read_input(path: str) -> tuple[bytes, str]:
    """A file's contents, and their digest."""
    try:
        data = read_bytes(Path(path).expanduser())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return data, hashlib.sha256(data).hexdigest()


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
    missing = [point for point in grid if point.name not in done]
    failures = {}
    try:
        with (
            pools.cluster(scheduler) if scheduler and missing else pools.local(jobs) as pool,
            tqdm(
                total=len(grid),
                initial=len(done),
                desc=chapter.name,
                unit=" points",
                disable=not _notices.progress_wanted(),
            ) as bar,
        ):
            futures = _submit(pool, chapter, missing)
            for future in pool.finished(futures):
                name = futures.pop(future).name
                try:
                    text = future.result()
                except Exception as error:  # whatever went wrong, it was this point's alone
                    failures[name] = " ".join(str(error).split()) or type(error).__name__
                else:
                    writing.replace(paths[name], text)
                    done[name] = _read(paths[name])
                bar.update()
    finally:
        rows = [_row(point, done.get(point.name), failures.get(point.name)) for point in grid]
        writing.replace(folder / "results.csv", table.as_csv(rows))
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
        future = pool.submit(execution.run_apart, chapter.path.name, source, point.values, files)
        futures[future] = point
    return futures


def _claim(folder: Path, chapter: Chapter) -> None:
    """Make sure that nothing in the folder will be overwritten but this sweep's own table."""
    manifest = folder / "sweep.json"
    wanted = {"format": FORMAT, "chapter": chapter.name}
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
    writing.make_folder(folder)
    writing.replace(manifest, json.dumps(wanted) + "\n")


def _read(path: Path) -> Done:
    notebook = read_json(path)
    results: dict[str, str] = {}
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            results |= output.get("metadata", {}).get("ruinlib", {})
    maker = notebook["metadata"].get("ruinlib", {}).get("version")
    older = maker is None or Version(maker) < Version(version("ruinlib"))
    return Done(path, results, older)


def _row(point: Point, done: Done | None, error: str | None) -> table.Row:
    if done is not None:
        return table.Row(point.values, done.results, "ok", notebook=done.path.name)
    if error is not None:
        return table.Row(point.values, {}, "failed", error=error)
    return table.Row(point.values, {}, "not run")
