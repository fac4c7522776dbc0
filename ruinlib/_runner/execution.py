"""Running a chapter through papermill."""

import logging
import os
import re
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from ruinlib import _notices
from ruinlib._runner import kernels, pools, writing
from ruinlib._runner.chapters import Chapter, name_of
from ruinlib._runner.plain.notebook import plain_notebook
from ruinlib._runner.values import for_papermill


def execute(
    abandoned: Callable[[], bool], path: Path, values: dict[str, Any], alone: bool
) -> NotebookNode:
    """The executed notebook. A failing cell becomes a ValueError with its one-line message.

    A chapter that runs `alone` does so where the reader stands, and shows its progress at a
    terminal. A point of a sweep runs in the folder of its `path`.
    """
    show_progress = alone and _notices.progress_wanted()
    with kernels.running(abandoned, None if alone else path.parent) as kernel:
        return _execute_in(kernel, Chapter.read(path), values, show_progress)


def _execute_in(
    kernel: kernels.OwnKernel, chapter: Chapter, values: dict[str, Any], show_progress: bool
) -> NotebookNode:
    name = chapter.name
    kinds = chapter.annotations
    # papermill takes a path for a format string, and fills it in with the parameters.
    path = str(chapter.path).replace("{", "{{").replace("}", "}}")
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        notebook = papermill.execute_notebook(
            path,
            None,
            parameters={key: for_papermill(value, kinds[key]) for key, value in values.items()},
            km=kernel,
            progress_bar={"desc": name, "leave": False} if show_progress else False,
        )
    except papermill.PapermillExecutionError as error:
        message = " ".join(error.evalue.split())
        if error.ename not in ("ValueError", "FileNotFoundError"):
            line = f"{error.ename}: {message}".rstrip(": ")
            message = f"chapter {name} failed in cell [{error.exec_count}] with {line}"
        raise ValueError(message) from None
    except DeadKernelError:
        raise ValueError(f"chapter {name} was killed; it may be out of memory") from None
    notebook.metadata["ruinlib"] = {"version": version("ruinlib")}
    return notebook


def run_apart(
    abandoned: Callable[[], bool],
    file: str,
    source: bytes,
    values: dict[str, Any],
    files: dict[str, bytes],
) -> str:
    """Execute a chapter's text in a new folder that holds its input files. Returns the result."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f".chapter-{name_of(Path(file))}.ipynb")
        names = {key: re.split(r"[/\\]", values[key])[-1] for key in files}
        contents = {path: source} | {Path(folder, names[key]): files[key] for key in files}
        for target, data in contents.items():
            with writing.errors_naming(target):
                target.write_bytes(data)
        notebook = execute(abandoned, path, values | names, alone=False)
    notebook.metadata.papermill.input_path = None
    return _as_plain_text(notebook, file)


def _as_plain_text(notebook: NotebookNode, file: str) -> str:
    """The checks have run. The reader gets the notebook without them, as from `ruinlib copy`."""
    plain = plain_notebook(notebook, file, solutions=True, together=False)
    return nbformat.writes(nbformat.from_dict(plain))


def run(chapter: Chapter, values: dict[str, Any], output: Path, html: bool) -> list[Path]:
    """Execute and write. Nothing is replaced until every output is complete."""
    targets = _targets(chapter, output, html)

    # A folder that cannot be written is found out before the wait.
    writing.make_folder(output.parent)
    with writing.errors_naming(output):
        scratch = tempfile.TemporaryDirectory(prefix=".ruinlib-", dir=output.parent)

    with scratch as drafts:
        notebook = _execute_in_thread(chapter, values)
        texts = [_as_plain_text(notebook, chapter.path.name) + "\n"]
        if html:
            from ruinlib._runner.webpage import render  # only a page needs Sphinx

            texts.append(render(notebook, chapter.path))
        for target, text in zip(targets, texts, strict=True):
            with writing.errors_naming(target):
                Path(drafts, target.name).write_text(text, encoding="utf-8")
        for target in targets:
            with writing.errors_naming(target):
                os.replace(Path(drafts, target.name), target)
    return targets


def _targets(chapter: Chapter, output: Path, html: bool) -> list[Path]:
    """The files that a run writes, if it may."""
    if output.suffix != ".ipynb":
        raise ValueError(f"the output must end in .ipynb, got {str(output)!r}")
    if output.resolve().parent == chapter.path.resolve().parent:
        raise ValueError(f"the output {str(output)!r} would land among the book's own chapters")
    targets = [output, output.with_suffix(".html")] if html else [output]
    for target in targets:
        if target.is_dir():
            raise ValueError(f"the output {str(target)!r} is a folder; name a file")
    return targets


def _execute_in_thread(chapter: Chapter, values: dict[str, Any]) -> NotebookNode:
    """In the main thread, Ctrl-C would break into papermill's event loop and show a traceback."""
    with pools.local(1) as pool:
        future = pool.submit(partial(execute, alone=True), chapter.path, values)
        return next(pool.finished([future])).result()
