"""Exponentials of sub-generator matrices, with relative accuracy however small the result."""

import numpy as np

from ruinlib._numerics.floats import TINY
from ruinlib._types import Array

TERMS = 18  # of the Taylor series on a step of at most one expected jump, beside one per phase
MAX_PHASE_TERMS = 150  # a later term's factorial is about to overflow


def log_flow(initial: Array, generator: Array, final: Array, x: Array) -> Array:
    """log(initial · exp(generator x) · final) for non-negative vectors and x ≥ 0.

    Uniformisation and repeated squaring use only sums of non-negative terms, so nothing cancels.
    The relative error is about the machine epsilon times the fastest rate times x.
    """
    rate = -np.diag(generator).min()
    jump = np.eye(len(generator)) + generator / rate
    whole, part = np.divmod(rate * np.ravel(x), 1.0)
    terms = TERMS + min(len(generator), MAX_PHASE_TERMS)
    power = np.eye(len(generator))
    step = np.zeros_like(jump)
    rows = []
    for k in range(terms):
        step += power
        rows.append(initial @ power)
        power = power @ jump / (k + 1)
    state = np.vander(part, terms, increasing=True) @ np.array(rows)
    log_factor = -part
    log_step = -1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        while whole.any():
            whole, odd = np.divmod(whole, 2.0)
            index = np.flatnonzero(odd)
            moved = state[index] @ step
            size = np.maximum(moved.max(axis=1), TINY)
            state[index] = moved / size[:, None]
            log_factor[index] += log_step + np.log(size)
            step = step @ step
            log_step = 2 * log_step + np.log(step.max())
            step /= step.max()
        return (np.log(state @ final) + log_factor).reshape(np.shape(x))
