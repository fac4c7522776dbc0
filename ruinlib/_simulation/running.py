"""Running a job's paths in blocks, on threads or on any executor."""

import contextlib
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numba
import numpy as np
from tqdm import tqdm

from ruinlib import _notices
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Records

BLOCK_EVENTS = 2e6  # claims and steps in a block: few enough for Ctrl-C to be heard at once
BLOCK_PATHS = 12_500  # the most in a block, so that the default 100,000 can occupy eight cores
QUEUED_PER_THREAD = 4  # blocks: no thread waits for work, and memory stays bounded
QUEUED_ON_EXECUTOR = 256  # the same where the number of workers is not known
PROGRESS_DELAY = 2.0  # seconds before a bar appears


def run_block(job: Job, first: int, count: int, ruins: bool = False, points: int = 0) -> Records:
    """Follow `count` paths. Keep each one's ruin if `ruins`, and a trace of up to `points`."""
    out = Records(
        sums=np.zeros((3, len(job.experiment.capitals))),
        ruins=np.zeros((count if ruins else 0, 3)),
        trace=np.zeros((points, 2)),
        points=np.zeros(1, dtype=np.intp),
    )
    job.loop(job.tables, job.experiment, first, count, out)
    return out


def run(job: Job, paths: int, executor: Executor | None, ruins: bool = False) -> Iterator[Records]:
    """Each block's records, in order. The blocks do not depend on who runs them."""
    events = job.events + len(job.experiment.capitals)
    size = int(np.clip(BLOCK_EVENTS / events, 1, BLOCK_PATHS))
    if executor is None and paths <= size:
        yield run_block(job, 0, paths, ruins)
        return

    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    most_queued = QUEUED_PER_THREAD * threads if executor is None else QUEUED_ON_EXECUTOR
    queue: deque[tuple[Future[Records], int]] = deque()
    with contextlib.ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(threads))
        stack.callback(lambda: [future.cancel() for future, _ in queue])
        bar = stack.enter_context(_progress_bar(paths))
        for first in range(0, paths, size):
            count = min(size, paths - first)
            queue.append((pool.submit(run_block, job, first, count, ruins), count))
            all_submitted = first + count == paths
            while queue and (len(queue) > most_queued or all_submitted):
                oldest, its_paths = queue[0]
                yield oldest.result()
                queue.popleft()
                bar.update(its_paths)


def _progress_bar(paths: int) -> tqdm:
    return tqdm(
        total=paths,
        unit=" paths",
        unit_scale=True,
        delay=PROGRESS_DELAY,
        disable=not _notices.progress_wanted(),
        leave=False,
    )
