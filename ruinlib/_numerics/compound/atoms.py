"""The totals of the years in which every claim is an atom: listed, as a grid would smear them."""

from dataclasses import replace

import numpy as np

from ruinlib._numerics.compound.window import END, Sum
from ruinlib._numerics.measures import lattices
from ruinlib._numerics.measures.measure import Measure
from ruinlib._types import Array

MAX_LISTED = 200_000  # sums of atoms in one round
MAX_ROUNDS = 2000  # claims in such a sum
MAX_PARTIAL = 24  # the same, where the list is incomplete and each round costs a pass over the grid
UNSEEN = 1e-12  # of the years with a claim: if fewer have only atoms, no table would show them
NOTHING = Measure.from_atoms(np.zeros(0), np.zeros(0))


def sums_of_atoms(total: Sum, chances: Array) -> tuple[Sum, Measure]:
    """What is left for the grid, and the atoms of the total; `chances` holds P(N = n)."""
    sizes, weights = total.claims.points
    only_zeros, only_atoms = np.exp(
        total.counts.log_pgf(np.array([total.claims.atoms[0], weights.sum()]) - 1)
    )
    if only_atoms - only_zeros <= UNSEEN * (1 - only_zeros):
        return total, NOTHING

    # Round n lists the sums of n atoms, until the list is complete or too long.
    needed = np.flatnonzero(chances * weights.sum() ** np.arange(MAX_ROUNDS) > END)
    sums: Array = np.zeros(1)
    masses: Array = np.ones(1)
    rounds = []
    for chance in chances[: needed.max(initial=0) + 1]:
        rounds.append((sums, chance * masses))
        if len(sums) * len(sizes) * len(rounds) ** 0.5 > MAX_LISTED:
            break
        sums, masses = _merged(np.add.outer(sums, sizes), np.outer(masses, weights))
    complete = len(needed) > 0 and needed[-1] < len(rounds) < MAX_ROUNDS
    if not complete:
        rounds = rounds[:MAX_PARTIAL]

    all_sums, all_masses = map(np.concatenate, zip(*rounds, strict=True))
    atoms = Measure.from_atoms(*_merged(all_sums, all_masses))
    return replace(total, listed=chances[: len(rounds)], complete=bool(complete)), atoms


def _merged(points: Array, masses: Array) -> tuple[Array, Array]:
    """Atoms in order, with those that differ only by rounding made one."""
    order = np.argsort(points, axis=None)
    points = points.ravel()[order]
    masses = masses.ravel()[order]
    firsts = np.flatnonzero(np.diff(points, prepend=-np.inf) > lattices.TIE * points)
    return points[firsts], np.add.reduceat(masses, firsts)
