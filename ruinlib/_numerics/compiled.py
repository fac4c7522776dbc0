"""The decorators of every compiled function, and the cache that they keep on disk."""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

from ruinlib import _notices

NOTICE = "ruinlib is compiling loops for their first use, which takes some seconds."

_PACKAGE = Path(__file__).parents[1]


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` with a cache that is never stale, and is done without where none can be kept.

    numba builds the functions and constants that a function uses into its machine code, yet it
    checks only the function's own file for changes. Here the cache depends on the whole package.
    """
    options |= {"no_cfunc_wrapper": True}  # nothing is called from C

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        with contextlib.suppress(RuntimeError):  # no folder is writable
            dispatcher._cache = _Cache(function, _fingerprint())
        return dispatcher

    return decorate


# For loops that allocate nothing. Without reference counts on their arrays, they run several times
# faster. numba has no public option for that; it refuses an unknown one at the first call.
kernel = partial(compiled, nogil=True, error_model="numpy", _nrt=False)

# For a kernel that only compiled code calls, and that would crash if Python did. It needs no code
# to unpack Python's objects, and no cache, as it is kept within its caller. With
# inline="always" it also saves LLVM a pass over all that it calls.
inner: Callable[..., Any] = partial(
    numba.njit, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


class _Cache(caching.FunctionCache):
    """numba's cache, with a fingerprint in its files' names, and no error if a file fails.

    numba writes its index before the machine code, and reuses the name of the latter's file. If
    the second write failed, the new index would point to old code; so new code gets new names.

    numba's one public hook, NUMBA_CACHE_LOCATOR_CLASSES, holds for all packages in the process and
    cannot forgive a failed write. Hence this subclass, which tests/numerics/test_compiled.py holds
    to each of its promises.
    """

    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self.stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        self.fingerprint = fingerprint
        name = function.__qualname__
        function.__qualname__ = f"{function.__name__}-{fingerprint}"  # numba names the files by it
        try:
            super().__init__(function)
        finally:
            function.__qualname__ = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):  # a file is unreadable, or cut short
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)
            self._remove_outdated_files()

    def _remove_outdated_files(self) -> None:
        for path in Path(self.cache_path).glob(f"{self.stem}-*.nb[ic]"):
            if self.fingerprint not in path.name:
                path.unlink()


class _Notice(event.Listener):
    """Says once why the reader waits. numba does not call it for code that comes from the cache."""

    given = False

    def on_start(self, compiling: event.Event) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("ruinlib."):
            self.given = True
            with contextlib.suppress(OSError, ValueError):  # stderr may be closed
                _say(NOTICE)

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


def _say(line: str) -> None:
    """On standard error; but where that becomes a page, on the kernel's terminal."""
    if sys.stderr is None:
        return
    if not _notices.on_page():
        print(line, file=sys.stderr, flush=True)
        return
    try:  # a kernel that diverts descriptor 2 into the cell gives the original one here
        terminal = sys.stderr.fileno()
    except OSError:
        terminal = 2
    os.write(terminal, f"\n{line}\n".encode())  # a progress bar may hold the present line


@cache
def _fingerprint() -> str:
    """A digest of the package's source, and of the version of numba that compiles it."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(_PACKAGE.rglob("[!.]*.py")):  # an editor's hidden files are no source
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]  # short, as it goes into the names of files
