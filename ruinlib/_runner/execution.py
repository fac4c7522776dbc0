"""Running a chapter through papermill.

papermill and nbformat are imported late, so that they load while the kernel starts.
"""

import logging
import os
import re
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruinlib._runner import kernels, pools
from ruinlib._runner.chapters import Chapter
from ruinlib._runner.values import for_papermill

if TYPE_CHECKING:
    from nbformat import NotebookNode


def execute(
    abandoned: Callable[[], bool], path: Path, values: dict[str, Any], alone: bool
) -> "NotebookNode":
    """The executed notebook. A failing cell becomes a ValueError with its one-line message.

    A chapter that runs `alone` does so where the reader stands, and shows its progress. A point of
    a sweep runs in the folder of its `path`.
    """
    with kernels.running(abandoned, None if alone else path.parent) as kernel:
        return _execute_in(kernel, Chapter.read(path), values, alone)


def _execute_in(
    kernel: kernels.OwnKernel, chapter: Chapter, values: dict[str, Any], show_progress: bool
) -> "NotebookNode":
    import papermill
    from nbclient.exceptions import DeadKernelError

    name, kinds = chapter.name, chapter.annotations
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        notebook = papermill.execute_notebook(
            str(chapter.path),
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
    name: str,
    source: bytes,
    values: dict[str, Any],
    files: dict[str, bytes],
) -> str:
    """Execute a chapter's text in a new folder that holds its input files. Returns the result."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f".chapter-{name}.ipynb")
        path.write_bytes(source)
        names = {key: re.split(r"[/\\]", values[key])[-1] for key in files}
        for key, data in files.items():
            Path(folder, names[key]).write_bytes(data)
        notebook = execute(abandoned, path, values | names, alone=False)
    notebook.metadata.papermill.input_path = None
    return _as_text(notebook)


def _as_text(notebook: "NotebookNode") -> str:
    import nbformat

    return nbformat.writes(notebook)


def run(chapter: Chapter, values: dict[str, Any], output: Path, html: bool) -> list[Path]:
    """Execute and write. Nothing is replaced until every output is complete."""
    if output.suffix != ".ipynb":
        raise ValueError(f"the output must end in .ipynb, got {str(output)!r}")
    if output.resolve().parent == chapter.path.resolve().parent:
        raise ValueError(f"the output {str(output)!r} would land among the book's own chapters")
    targets = [output, output.with_suffix(".html")] if html else [output]
    for target in targets:
        if target.is_dir():
            raise ValueError(f"the output {str(target)!r} is a folder; name a file")
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".ruinlib-", dir=output.parent) as scratch:
        drafts = [Path(scratch, target.name) for target in targets]
        # In a thread, because Ctrl-C in the middle of papermill's event loop ends in a traceback.
        with pools.local(1) as pool:
            (future,) = pool.finished(
                [pool.submit(partial(execute, alone=True), chapter.path, values)]
            )
        notebook = future.result()
        drafts[0].write_text(_as_text(notebook) + "\n", encoding="utf-8")
        if html:
            from ruinlib._runner.webpage import render  # Sphinx is slow to load

            drafts[1].write_text(render(notebook, chapter.path), encoding="utf-8")
        for draft, target in zip(drafts, targets, strict=True):
            os.replace(draft, target)
    return targets
