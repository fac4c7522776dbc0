"""The Jupyter kernels that execute a chapter, and how they are ended when nobody waits for them."""

import os
import tempfile
import time
from collections.abc import Callable
from subprocess import DEVNULL, Popen
from threading import Thread
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

POLL = 0.2  # seconds between two looks at whether to stop: prompt, and costs nothing
_LONGEST_FOLDER = 70  # characters; the whole path of a socket may have about 100
# By default, Python's search for garbage takes a twelfth of a chapter's time.
GC_THRESHOLD = 50_000
_RARE_COLLECTIONS = f"--IPKernelApp.exec_lines=__import__('gc').set_threshold({GC_THRESHOLD})"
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


def watched(abandoned: Callable[[], bool], alone: bool) -> type[OwnKernel]:
    """A kind of kernel that is killed as soon as ``abandoned()`` is true.

    A kernel hears neither the terminal's Ctrl-C nor a cluster's end. Unless it runs ``alone``, it
    keeps to one core and off the terminal.
    """

    class WatchedKernel(OwnKernel):
        async def start_kernel(self, **kwargs: Any) -> None:  # type: ignore[override]
            kwargs["env"] = KEEP_MEMORY | dict(os.environ)
            kwargs["env"].pop("MPLBACKEND", None)  # one that is not installed stops the first cell
            kwargs["extra_arguments"] = [*kwargs.get("extra_arguments", []), _RARE_COLLECTIONS]
            if not alone:
                kwargs["env"] |= _ONE_THREAD
                kwargs["stderr"] = DEVNULL
            await super().start_kernel(**kwargs)
            process = getattr(self.provisioner, "process", None)
            if process is not None:
                Thread(target=_watch, args=(process, abandoned), daemon=True).start()

    return WatchedKernel


def _watch(process: Popen[bytes], abandoned: Callable[[], bool]) -> None:
    while process.poll() is None:
        if abandoned():
            process.kill()
        time.sleep(POLL)
