"""The decorators of every compiled function, and the cache that they keep on disk."""

import ast
import contextlib
import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event

NOTICE = "ruinlib is compiling loops for their first use, which takes some seconds."
NOTICE_IN_CELLS = True  # whether a notebook shows it; if not, it goes to the kernel's terminal

_BESIDE_PACKAGE = Path(__file__).parents[2]


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` with a cache that is never stale, and is done without where none can be kept.

    numba builds the functions and constants that a function uses into its machine code, yet it
    checks only the function's own file for changes. Here the cache also depends on every file of
    the library that this file imports, directly or not.
    """
    options |= {"no_cfunc_wrapper": True}  # nothing is called from C

    def decorate(function: Callable[..., Any]) -> Any:
        fingerprint = _fingerprint(function.__module__)
        try:
            dispatcher = njit(cache=True, **options)(function)
            # numba has no public way to extend its key. It compares this version before it
            # unpickles anything, so an old cache that names a class now gone does no harm either.
            dispatcher._cache._cache_file._version += fingerprint
        except (RuntimeError, AttributeError):  # no folder is writable, or numba has changed
            return njit(**options)(function)
        return dispatcher

    return decorate


# For loops that allocate nothing. Without reference counts on their arrays, they run several times
# faster.
kernel = partial(compiled, nogil=True, error_model="numpy", _nrt=False)

# For a kernel that only compiled code calls, and that would crash if Python did. It needs no code
# to unpack Python's objects, and no cache, as it is kept within its caller. With
# inline="always" it also saves LLVM a pass over all that it calls.
inner: Callable[..., Any] = partial(
    njit, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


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
    if sys.stderr is None:
        return
    if NOTICE_IN_CELLS:
        print(line, file=sys.stderr, flush=True)
        return
    try:  # a kernel that diverts descriptor 2 into the cell gives the original one here
        terminal = sys.stderr.fileno()
    except OSError:
        terminal = 2
    os.write(terminal, f"\n{line}\n".encode())  # a progress bar may hold the present line


@cache
def _fingerprint(module: str) -> str:
    """A digest of the module's source, and of the library's modules that it depends on."""
    digests, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in digests:
            digests[name], imports = _read(name)
            waiting += imports
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """A digest of one module, and what it imports by ``from ruinlib... import ...``."""
    path = _BESIDE_PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():  # a package, or a name within a module
        return "", []
    source, imports = path.read_bytes(), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("ruinlib"):
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return hashlib.sha256(source).hexdigest(), imports
