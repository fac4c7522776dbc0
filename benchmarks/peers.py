"""Other people's tools, each in its own process. None if one is not to be had."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import Timed

ROOT = Path(__file__).parents[1]
AGGREGATE = "aggregate==0.30.1"


def _timed(*command: str | Path) -> Timed:
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    seconds, *values = map(float, output.split())
    return seconds, np.array(values)


def _succeeds(*command: str | Path) -> bool:
    return (
        bool(shutil.which(command[0]))
        and not subprocess.run(command, capture_output=True).returncode
    )


def actuar(work: str, *given: float) -> Timed | None:
    if not _succeeds("Rscript", "-e", "library(actuar)"):
        print("actuar is skipped; on Debian, install r-cran-actuar", file=sys.stderr)
        return None
    return _timed("Rscript", "benchmarks/actuar.R", work, *map(str, given))


def aggregate(work: str, *given: float) -> Timed | None:
    home = Path(sys.prefix, "aggregate")  # its pins differ from the book's
    python = home / "bin" / "python"
    uv = (sys.executable, "-m", "uv")
    ready = _succeeds(python, "-c", "import aggregate") or (
        _succeeds(sys.executable, "-m", "venv", "--without-pip", home)
        and _succeeds(*uv, "pip", "install", "--python", python, AGGREGATE)
    )
    if not ready:
        print(f"{AGGREGATE} is skipped, as it could not be installed", file=sys.stderr)
        return None
    return _timed(python, "-m", "benchmarks.with_aggregate", work, *map(str, given))
