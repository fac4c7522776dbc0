"""Run by GEMAct's own Python. Prints the least time, and then the premium of the warm call."""

import sys

import twiggy
from gemact import Frequency, Layer, LossModel, PolicyStructure, Severity

from benchmarks.timing import best_time

WIDTH = 4
REACH = 16  # widths, that the grid of the total covers
MAX_CELLS = 2**16


def premium(factor: float, cells: int) -> float:
    """With so many cells across the layer."""
    layer = Layer(
        cover=WIDTH * factor,
        deductible=factor,
        aggr_deductible=factor,
        n_reinst=2,
        reinst_percentage=1.0,
    )
    model = LossModel(
        frequency=Frequency(dist="poisson", par={"mu": 3}),
        severity=Severity(dist="genpareto", par={"c": 0.5, "loc": 0, "scale": factor}),
        policystructure=PolicyStructure(layers=layer),
        aggr_loss_dist_method="fft",
        n_aggr_dist_nodes=REACH * cells,
        n_sev_discr_nodes=cells + 1,
        sev_discr_step=WIDTH * factor / cells,
    )
    return float(model.pure_premium_dist[0])


if __name__ == "__main__":
    twiggy.emitters.clear()  # through which GEMAct reports each step
    accuracy, exact = map(float, sys.argv[1:])
    cells = 64
    while abs(premium(1.0, cells) / exact - 1) > accuracy and cells < MAX_CELLS:
        cells *= 2
    print(*best_time(lambda factor: premium(factor, cells), 3), sep="\n")
