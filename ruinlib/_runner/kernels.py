"""The Jupyter kernels that execute a chapter, and how they are ended when nobody waits for them."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL, Popen
from threading import Thread
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

POLL = 0.2  # seconds between two looks at whether to stop: prompt, and costs nothing
_LONGEST_FOLDER = 70  # characters; the whole path of a socket may have about 100
# By default, Python's search for garbage takes a twelfth of a chapter's time.
GC_THRESHOLD = 50_000
_RARE_COLLECTIONS = f"--IPKernelApp.exec_lines=__import__('gc').set_threshold({GC_THRESHOLD})"
_NO_HISTORY = "--HistoryManager.hist_file=:memory:"
# On Linux, freed arrays are kept for the next ones, in large pages. That saves another fifteenth.
KEEP_MEMORY = {
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"
    f":glibc.malloc.top_pad={2**26}:glibc.malloc.mmap_threshold={2**25}"
}
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class OwnKernel(AsyncKernelManager):
    """Starts the Python that ruinlib is installed in, whatever kernels Jupyter has registered."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        # Sockets in a private folder open no port.
        if os.name == "posix" and len(tempfile.gettempdir()) < _LONGEST_FOLDER:
            self._sockets = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            self.transport, self.ip = "ipc", os.path.join(self._sockets.name, "kernel")

    async def _async_interrupt_kernel(self) -> None:
        """Not before a shutdown, or a kernel that is just finishing reports a KeyboardInterrupt."""
        if not self.shutting_down:
            await super()._async_interrupt_kernel()


@contextmanager
def running(abandoned: Callable[[], bool], folder: Path | None) -> Iterator[OwnKernel]:
    """A kernel that is still starting, and is killed as soon as ``abandoned()`` is true.

    A kernel hears neither the terminal's Ctrl-C nor a cluster's end. Given a ``folder``, it is one
    of many: it works there, keeps to one core and stays off the terminal.
    """
    options: dict[str, Any] = {"env": KEEP_MEMORY | dict(os.environ)}
    options["env"].pop("MPLBACKEND", None)  # one that is not installed stops the first cell
    if folder:
        options = {"env": options["env"] | _ONE_THREAD, "stderr": DEVNULL, "cwd": str(folder)}
    kernel = OwnKernel()
    run_sync(kernel.start_kernel)(extra_arguments=[_NO_HISTORY, _RARE_COLLECTIONS], **options)
    try:
        if process := getattr(kernel.provisioner, "process", None):
            Thread(target=_watch, args=(process, abandoned), daemon=True).start()
        yield kernel
    finally:
        if kernel.has_kernel:  # its outputs are in, and tidying up would take it a second
            run_sync(kernel.shutdown_kernel)(now=True)


def _watch(process: Popen[bytes], abandoned: Callable[[], bool]) -> None:
    while process.poll() is None:
        if abandoned():
            process.kill()
        time.sleep(POLL)
