"""Print the tables of the book's performance and coverage pages. Name parts to run only those."""

import os
import platform
import sys
from importlib.metadata import version

from benchmarks import coverage, growth, portfolios, races, startup

PARTS = {
    "races": races.main,
    "growth": growth.main,
    "portfolios": portfolios.main,
    "coverage": coverage.main,
    "startup": startup.main,
    "chapters": startup.chapters,
}

if __name__ == "__main__":
    for name in set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"there is no part {name!r}; choose from {', '.join(PARTS)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {packages}")
    for name in sys.argv[1:] or PARTS:
        print(f"\n## {name}\n")
        PARTS[name]()
