"""Importing this loads what every chapter does: the modules, numba's machinery and the fonts."""

import gc

from ruinlib._runner.kernels import GC_THRESHOLD

gc.set_threshold(GC_THRESHOLD)
import ipykernel.kernelapp  # noqa: E402, F401
from matplotlib.mathtext import MathTextParser  # noqa: E402

from ruinlib import CramerLundberg, page  # noqa: E402, F401

CramerLundberg("gamma(1.5)", loading=0.2).ruin_probability(3)
MathTextParser("path").parse("$u$")
gc.freeze()
