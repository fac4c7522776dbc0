"""Run by aggregate's own Python. Prints the least time, and then the values of the warm call."""

import logging
import sys
from collections.abc import Callable

import numpy as np
from aggregate import Aggregate

from benchmarks.timing import best_time
from benchmarks.totals import answers, lattice_size


def lomax(factor: float) -> np.ndarray:
    claims = {"sev_name": "lomax", "sev_a": 2, "sev_scale": factor}
    model = Aggregate("lomax", exp_en=1, freq_name="poisson", **claims)
    model.update(log2=20, bs=1 / 64)
    ruin = model.pollaczeck_khinchine(0.1)[0]
    return np.interp(np.arange(1.0, 1001), ruin.index, ruin)


def compound(factor: float, claims: float, step: float) -> np.ndarray:
    severity = {"sev_name": "gamma", "sev_a": 2, "sev_scale": factor}
    model = Aggregate("total", exp_en=claims, freq_name="poisson", **severity)
    model.update(log2=lattice_size(claims, step).bit_length() - 1, bs=step * factor, padding=0)
    return answers(model.agg_density, claims, step)


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    works: dict[str, Callable[..., np.ndarray]] = {"lomax": lomax, "compound": compound}
    name, *given = sys.argv[1:]
    seconds, values = best_time(lambda factor: works[name](factor, *map(float, given)), 3)
    print(seconds, *values, sep="\n")
