"""Other people's tools, each in its own process. None if one is not to be had."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import Timed

ROOT = Path(__file__).parents[1]
AGGREGATE = "aggregate==0.30.1"
GEMACT = "gemact==1.3.0"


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


def _in_its_own_python(requirement: str, *arguments: str) -> Timed | None:
    """Run ``with_NAME.py`` in an environment for that package, as its pins are not the book's."""
    name = requirement.partition("==")[0]
    home = Path(sys.prefix, name)
    python = home / "bin" / "python"
    uv = (sys.executable, "-m", "uv")
    ready = _succeeds(python, "-c", f"import {name}") or (
        _succeeds(sys.executable, "-m", "venv", "--without-pip", home)
        and _succeeds(*uv, "pip", "install", "--python", python, requirement)
    )
    if not ready:
        print(f"{requirement} is skipped, as it could not be installed", file=sys.stderr)
        return None
    return _timed(python, "-m", f"benchmarks.with_{name}", *arguments)


def aggregate(work: str, *given: float) -> Timed | None:
    return _in_its_own_python(AGGREGATE, work, *map(str, given))


def gemact(accuracy: float, exact: float) -> Timed | None:
    return _in_its_own_python(GEMACT, str(accuracy), str(exact))
