"""Timing a call, and printing a row."""

import time
from collections.abc import Callable
from typing import Any

Timed = tuple[float, Any]  # seconds, and the result
GOLDEN = 0.618034  # the fractional parts of its multiples spread evenly, and do not recur
PATIENCE = 3.0  # seconds, as a shared machine can be slow for a second on end


def best_time(call: Callable[[float], Any], repeats: int = 7) -> Timed:
    """The least time in seconds after one warm call, and that call's result.

    Each call gets its own factor for its parameters. Other work on the machine can only add time,
    so the least is the steadiest measure.
    """
    result = call(1.0)
    seconds: list[float] = []
    while len(seconds) < repeats or sum(seconds) < PATIENCE:
        factor = 1 + (GOLDEN * (len(seconds) + 1)) % 1 / 10
        start = time.perf_counter()
        call(factor)
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    row(*[":--"] * len(cells))
