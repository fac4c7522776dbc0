"""The long run of a finite Markov chain."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ruinlib._types import Array, Indices

SQUARINGS = 50  # the power 2⁵⁰ separates any two eigenvalues that doubles can tell apart


class ClosedClass(NamedTuple):
    """States that all lead to each other, and that the chain never leaves."""

    members: Indices
    shares: Array  # their stationary distribution


def closed_classes(transition: Array) -> list[ClosedClass]:
    count, labels = csgraph.connected_components(transition > 0, connection="strong")
    classes = []
    for label in range(count):
        members = np.flatnonzero(labels == label)
        if transition[np.ix_(members, labels != label)].any():
            continue
        identity = np.eye(len(members))
        balance = transition[np.ix_(members, members)].T - identity
        balance[-1] = 1.0  # one balance equation is redundant; the shares sum to 1 instead
        classes.append(ClosedClass(members, np.linalg.solve(balance, identity[-1])))
    return classes


def absorption(transition: Array, classes: list[ClosedClass]) -> Array:
    """The probability of ending in each closed class (columns) from each state (rows)."""
    identity = np.eye(len(transition))
    system = identity - transition
    ends = np.zeros((len(identity), len(classes)))
    for k, (members, _) in enumerate(classes):
        system[members] = identity[members]
        ends[members, k] = 1.0
    return np.linalg.solve(system, ends)


def is_irreducible(transition: Array) -> bool:
    return csgraph.connected_components(transition > 0, connection="strong")[0] == 1


def log_spectral_radius(logs: Array) -> float:
    """For the matrix exp(logs), whose entries may be far too small to form.

    The matrix is first rescaled so that its heaviest cycle has entries of 1 and none is larger.
    """
    size = len(logs)
    walks = np.zeros((size + 1, size))  # the heaviest walk of each length from each state
    for length in range(size):
        walks[length + 1] = (logs + walks[length]).max(axis=1)
    lengths = np.arange(size + 1)[:, None]
    mean = ((walks[-1] - walks[:-1]) / (size - lengths[:-1])).min(axis=0).max()  # Karp's theorem
    height = (walks - mean * lengths).max(axis=0)
    balanced = np.exp(np.minimum(logs - mean + height - height[:, None], 0.0))
    return float(mean + np.log(max(np.abs(np.linalg.eigvals(balanced)).max(), 1.0)))


def log_perron_vector(logs: Array) -> Array:
    """The log of the positive right eigenvector of an irreducible exp(logs); its least is 0."""
    power = logs - log_spectral_radius(logs)
    np.fill_diagonal(power, np.logaddexp(power.diagonal(), 0.0))  # no longer periodic
    for _ in range(SQUARINGS):
        power = np.array([np.logaddexp.reduce(row[:, None] + power) for row in power])
        power -= power.max()
    vector = np.logaddexp.reduce(power, axis=1)
    return vector - vector.min()
