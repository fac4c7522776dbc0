"""Writing a reader's files whole or not at all, with errors that name them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Blame this path for a failed write. The system's own error names a draft, or no file."""
    try:
        yield
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from error


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot make the folder {folder}: {error.strerror}") from error


def replace(path: Path, text: str) -> None:
    """Write a file. If that fails, an earlier one stays as it was."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with errors_naming(path):
        try:
            draft.write_text(text, encoding="utf-8", newline="")
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def create(path: Path, text: str) -> bool:
    """Write a file unless it exists, and return whether it was written."""
    with errors_naming(path):
        try:
            file = path.open("x", encoding="utf-8")
        except FileExistsError:
            return False
        try:
            with file:
                file.write(text)
        except BaseException:  # the next attempt would keep half a file as the reader's work
            path.unlink()
            raise
    return True
