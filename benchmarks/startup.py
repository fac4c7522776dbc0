"""What a reader waits for: the import, the first calls after installing, and each chapter."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.timing import duration, heading, row
from ruinlib._runner.chapters import all_chapters

MODEL = "import ruinlib as rl; m = rl.CramerLundberg('lomax(3)', loading=0.2); "
FIRST_CALLS = {
    "Ruin for ever": "m.ruin_probability(5)",
    "Simulation": "rl.simulate(m, 5, 10, paths=100)",
    "Optimal control": "rl.optimal_strategy(m, rl.QuotaShare, 0.3).ruin_probability(5)",
}


def seconds(*words: str, **variables: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *words], check=True, capture_output=True, env=os.environ | variables
    )
    return time.perf_counter() - start


def main() -> None:
    heading("In a new process", "First time after installing", "Afterwards")
    for line in ("import scipy.stats", "import ruinlib", "from ruinlib import *"):
        row(f"`{line}`", "", duration(min(seconds("-c", line) for _ in range(5))))
    for name, call in FIRST_CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            row(
                name,
                *(duration(seconds("-c", MODEL + call, NUMBA_CACHE_DIR=cache)) for _ in range(2)),
            )


def chapters() -> None:
    """The least of three rounds. The first may compile, and a slow spell spoils only one."""
    heading("Chapter", "`ruinlib run`")
    times = {chapter.name: math.inf for chapter in all_chapters()}
    with tempfile.TemporaryDirectory() as folder:
        for name in 3 * list(times):
            words = "-m", "ruinlib", "run", name, "-o", os.path.join(folder, "o.ipynb")
            times[name] = min(times[name], seconds(*words))
    for name, time_taken in times.items():
        row(name, f"{time_taken:.1f} s")
    row("median", f"{statistics.median(times.values()):.1f} s")
    row("all", f"{sum(times.values()):.0f} s")
