"""What is sent to a cluster, and that nothing is left running when a command ends early."""

import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from ruinlib._runner import pools

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")

PARAMETERS = """point: int = 0  # point 0 never ends
claims_file: str | None = None  # any file
marks: str = ""  # a folder for a file named after the kernel's process"""
BODY = """
import os, pathlib, time

if point == 0:
    pathlib.Path(marks, f"{os.getpid()}.pid").touch()
    time.sleep(600)
assert os.path.getsize(claims_file) > 0
"""
COMMAND = (
    "import pathlib, signal, sys; from ruinlib import _cli;"
    "signal.signal(signal.SIGINT, signal.default_int_handler);"  # a background job ignores it
    "_cli.chapters.shipped = lambda _: pathlib.Path('book'); sys.exit(_cli.main(sys.argv[1:]))"
)
SWEEP = ["sweep", "toy", "-o", "out", "--vary", "point"]


@pytest.fixture
def start(write_toy):
    """Starts Python with the given words, beside a toy chapter, and ends it after the test."""
    write_toy(PARAMETERS, BODY)
    started = []

    def start(*words, stderr=subprocess.DEVNULL):
        started.append(subprocess.Popen([sys.executable, *words], stderr=stderr, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def cluster(start):
    """The scheduler's process and its address. There is one worker."""
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    file = ["--scheduler-file", "scheduler.json"]
    scheduler = start("-m", "distributed.cli.dask_scheduler", "--port", "0", *loopback, *file)
    start("-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "2", *loopback, *file)
    with Client(scheduler_file="scheduler.json", set_as_default=False, timeout=120) as client:
        client.wait_for_workers(1)
        return scheduler, client.scheduler.address


def ruinlib(start, *words):
    return start("-c", COMMAND, *words, "-p", "marks", os.getcwd(), stderr=subprocess.PIPE)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def busy_kernel():
    return psutil.Process(int(wait_for(lambda: list(Path().glob("*.pid")))[0].stem))


def last_words(command):
    """The exit status, and the lines of standard error."""
    lines = command.communicate(timeout=120)[1].splitlines()
    return command.returncode, lines


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM], ids=lambda sign: sign.name)
def test_an_interrupted_run_says_one_line_and_leaves_nothing(start, sign):
    command = ruinlib(start, "run", "toy", "-o", "out/a.ipynb")
    kernel = busy_kernel()
    command.send_signal(sign)
    assert last_words(command) == (130, ["ruinlib: interrupted; nothing was written"])
    assert not kernel.is_running()
    assert list(Path("out").iterdir()) == []


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGTERM], ids=lambda sign: sign.name)
def test_a_scheduler_that_dies_gets_one_line_and_leaves_no_kernel(start, cluster, sign):
    scheduler, address = cluster
    command = ruinlib(start, *SWEEP, "0", "--scheduler", address)
    kernel = busy_kernel()
    scheduler.send_signal(sign)
    line = f"ruinlib: error: lost the Dask scheduler at {address!r}; run the sweep again to resume"
    assert last_words(command) == (1, [line])
    wait_for(lambda: not kernel.is_running())
    with Path("out/results.csv").open(encoding="utf-8") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["not run"]


def test_a_file_is_sent_once_and_an_interrupt_ends_the_kernels_on_the_workers(start, cluster):
    size = 30_000_000  # far above what else the scheduler allocates meanwhile
    Path("losses.csv").write_bytes(b"1\n" * (size // 2))
    scheduler, address = psutil.Process(cluster[0].pid), cluster[1]
    before = scheduler.memory_info().rss
    words = ["1", "2", "3", "4", "5", "6", "0", "-p", "claims_file", "losses.csv"]
    command = ruinlib(start, *SWEEP, *words, "--scheduler", address)
    wait_for(lambda: len(list(Path().glob("out/*.ipynb"))) == 6)
    # Unpacking one message takes a few copies. One for each point would be seven or more.
    assert scheduler.memory_info().rss - before < 5 * size
    kernel = busy_kernel()
    command.send_signal(signal.SIGINT)
    assert last_words(command) == (130, ["ruinlib: interrupted; run it again to resume"])
    wait_for(lambda: not kernel.is_running())


def test_dask_still_records_on_the_worker_that_a_running_task_was_cancelled(tmp_path):
    """If this fails after an upgrade of Dask, `pools._on_worker` needs another way to know."""

    def task(abandoned):
        (tmp_path / ("too soon" if abandoned() else "started")).touch()
        deadline = time.monotonic() + 60
        while not abandoned() and time.monotonic() < deadline:
            time.sleep(0.05)
        return abandoned() and (tmp_path / "abandoned").touch()

    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, processes=False, **options) as cluster,
        Client(cluster) as client,
    ):
        future = client.submit(pools._on_worker, task)
        wait_for(lambda: future.done() or any(tmp_path.iterdir()))
        assert not future.done(), future.exception()
        future.cancel()
        wait_for((tmp_path / "abandoned").exists)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["abandoned", "started"]
