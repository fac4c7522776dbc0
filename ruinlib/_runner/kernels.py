"""The Jupyter kernels that execute a chapter, and how they are ended when nobody waits for them."""

import asyncio
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL
from threading import Event, Thread
from typing import Any

from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from jupyter_core.utils import ensure_event_loop

POLL = 0.2  # seconds between two looks at whether to stop
_LONGEST_FOLDER = 70  # characters; the whole path of a socket may have about 100
_NO_HISTORY = "--HistoryManager.hist_file=:memory:"
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class OwnKernel(AsyncKernelManager):
    """Starts the Python that ruinlib is installed in, whatever kernels Jupyter has registered.

    It serves one notebook, and cannot be restarted.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        self.clients: list[AsyncKernelClient] = []
        self.socket_folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        # Sockets in a private folder open no port.
        if os.name == "posix" and len(tempfile.gettempdir()) < _LONGEST_FOLDER:
            self.transport = "ipc"
            self.ip = os.path.join(self.socket_folder.name, "kernel")

    def client(self, **kwargs: Any) -> AsyncKernelClient:  # type: ignore[override]
        """A client that is closed with the kernel. nbclient closes none of a borrowed manager."""
        client = super().client(**kwargs)
        self.clients.append(client)
        return client

    async def shutdown_kernel(  # type: ignore[override]
        self, now: bool = True, restart: bool = False
    ) -> None:
        """Kill the kernel, and release its sockets and threads.

        Jupyter's own shutdown begins with an interrupt, of which the kernel may complain.
        """
        if self.provisioner is not None and self.has_kernel:
            await self.provisioner.kill()
            await self.provisioner.wait()
        while self.clients:
            self.clients.pop().stop_channels()
        await super().shutdown_kernel(now=True)
        self.socket_folder.cleanup()


def event_loop() -> asyncio.AbstractEventLoop:
    """The loop on which Jupyter will work in this thread. zmq warns of Windows' default kind."""
    return ensure_event_loop(prefer_selector_loop=True)


@contextmanager
def running(abandoned: Callable[[], bool], folder: Path | None) -> Iterator[OwnKernel]:
    """A kernel that is killed as soon as ``abandoned()`` is true, and that leaves nothing open.

    A kernel hears neither the terminal's Ctrl-C nor a cluster's end. Given a ``folder``, it is one
    of many: it works there, keeps to one core and stays off the terminal.
    """
    with asyncio.Runner(loop_factory=event_loop) as loop:
        kernel = OwnKernel()
        try:
            loop.run(_start(kernel, folder))
            with _watched(kernel, abandoned):
                yield kernel
        finally:
            loop.run(kernel.shutdown_kernel())


async def _start(kernel: OwnKernel, folder: Path | None) -> None:
    environment = dict(os.environ)
    environment.pop("MPLBACKEND", None)  # one that is not installed stops the first cell
    options: dict[str, Any] = {"env": environment}
    if folder:
        options = {"env": environment | _ONE_THREAD, "stderr": DEVNULL, "cwd": str(folder)}
    await kernel.start_kernel(extra_arguments=[_NO_HISTORY], **options)


@contextmanager
def _watched(kernel: OwnKernel, abandoned: Callable[[], bool]) -> Iterator[None]:
    assert isinstance(kernel.provisioner, LocalProvisioner)
    process = kernel.provisioner.process
    finished = Event()

    def watch() -> None:
        while not finished.wait(POLL):
            if process is not None and abandoned():
                process.kill()

    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
