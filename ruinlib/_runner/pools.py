"""Where chapters are executed: on this machine, or on a Dask cluster.

A task is a function whose first argument, ``abandoned``, tells it when its result is no longer
wanted. Leaving a pool's ``with`` block abandons whatever has not finished.
"""

import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any

from ruinlib._checks import show
from ruinlib._runner.kernels import POLL

CONNECT_TIMEOUT = 10  # seconds; Dask's own 30 are long to wait for a mistyped address


@dataclass(frozen=True)
class Pool:
    name: str
    submit: Callable[..., Future[Any]]  # takes a task and its other arguments
    share: Callable[[bytes], Any]  # sends data once; the result stands for it as an argument
    is_running: Callable[[], bool]

    def finished(self, futures: Iterable[Future[Any]]) -> Iterator[Future[Any]]:
        """Each future when it is done. It waits in spells, or Windows would not hear Ctrl-C."""
        pending = set(futures)
        while pending:
            done, pending = wait(pending, POLL, FIRST_COMPLETED)
            cancelled = {future for future in done if future.cancelled()}
            yield from done - cancelled
            if cancelled or (pending and not self.is_running()):
                raise ValueError(f"lost {self.name}; run the sweep again to resume")


@contextmanager
def local(jobs: int) -> Iterator[Pool]:
    """Threads are enough: each only waits for a kernel, which is a process of its own."""
    threads = ThreadPoolExecutor(jobs)
    left = Event()

    def submit(task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return threads.submit(task, left.is_set, *arguments)

    try:
        yield Pool("the threads", submit, share=bytes, is_running=lambda: True)
    finally:
        left.set()
        threads.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    from distributed import Client

    # What goes wrong is said in one line here, so Dask need not log its tracebacks.
    for logger in ("distributed", "distributed.client"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError):
        raise ValueError(f"there is no Dask scheduler at {show(address)}") from None
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        if not client.nthreads():
            print("ruinlib: waiting for the cluster's first worker", file=sys.stderr)
        yield Pool(
            f"the Dask scheduler at {show(address)}",
            partial(client.get_executor(pure=False).submit, _on_worker),
            # A task's result can be made again. Scattered data would be lost with its worker.
            share=partial(client.submit, bytes, pure=False),
            is_running=lambda: client.status == "running",
        )
    finally:
        client.close()


def _on_worker(task: Callable[..., Any], *arguments: Any) -> Any:
    from distributed import Status, get_worker

    worker = get_worker()
    # Dask has no call by which a running task learns that it was cancelled, so we read the worker's
    # own record. An event set by the client would not do, as a client that is killed sets none.
    record = worker.state.tasks[worker.get_current_task()]
    alive = (Status.running, Status.paused, Status.closing_gracefully)

    def abandoned() -> bool:
        """The worker has lost its scheduler, or the client has gone."""
        return worker.status not in alive or record.state == "cancelled"

    return task(abandoned, *arguments)
