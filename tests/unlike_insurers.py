"""Insurers with unlike claims and units, and their results by methods that no chapter uses.

Each is described with claims near 1 and one claim in a unit of time. A chapter gets it in the
reader's own units.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import mpmath as mp
import numpy as np
from scipy import signal, stats


@dataclass(frozen=True)
class Insurer:
    kind: str
    money: float  # the reader's amount for our 1
    intensity: float  # the reader's claims in a unit of time
    premium: float
    cents: tuple = ()  # equally likely losses, if the law is discrete

    def claims(self):
        if self.kind == "smooth":
            return f"gamma(2, scale={self.money / 2})"
        if self.kind == "heavy":
            return f"lomax(2.5, scale={1.5 * self.money})"
        return str([cents / 100 * self.money for cents in self.cents])

    def parameters(self):
        premium = self.premium * self.money * self.intensity
        return {"claims": self.claims(), "premium": premium}

    def moment(self, k):
        if self.cents:
            return mp.fsum((mp.mpf(cents) / 100) ** k for cents in self.cents) / len(self.cents)
        return mp.mpf({"smooth": [1, 1.5], "heavy": [1, 6]}[self.kind][k - 1])

    def tail(self, x):
        if self.cents:
            return (np.array(self.cents) / 100 > x[:, None]).mean(axis=1)
        law = stats.gamma(2, scale=0.5) if self.kind == "smooth" else stats.lomax(2.5, scale=1.5)
        return law.sf(x)

    def transform(self, s):
        """E exp(−sX)."""
        if self.kind == "smooth":
            return (1 + s / 2) ** -2
        if self.kind == "heavy":
            return 2.5 * mp.exp(1.5 * s) * mp.expint(3.5, 1.5 * s)
        return mp.fsum(mp.exp(-s * cents / 100) for cents in self.cents) / len(self.cents)

    def exponent(self, s):
        return self.premium * s - 1 + self.transform(s)

    def invert(self, transform, x):
        if self.kind == "heavy":
            return mp.invertlaplace(transform, x, method="stehfest", degree=24)
        return mp.invertlaplace(transform, x, method="dehoog", degree=40)

    @cached_property
    def sums(self):
        """For each number of claims, the law of their sum in cents, up to a total of 12."""
        laws = [{0: mp.mpf(1)}]
        while laws[-1] and len(laws) < 80:  # more claims, even of 0, add nothing to the series
            following = defaultdict(mp.mpf)
            for total, mass in laws[-1].items():
                for cents in self.cents:
                    if total + cents <= 1200:
                        following[total + cents] += mass / len(self.cents)
            laws.append(following)
        return laws

    def scale(self, x, discount, order=0):
        """The scale function W, its slope on the right (order 1) or its integral (order −1)."""
        x, c = mp.mpf(x), mp.mpf(self.premium)
        if not self.cents:
            return self.invert(
                lambda s: s**order / (self.exponent(s) - discount) - (order == 1) / c, x
            )
        assert x <= 12
        rate = (1 + mp.mpf(discount)) / c

        def term(k, y):
            if order == -1:
                return y ** (k + 1) / (k + 1) * mp.hyp1f1(k + 1, k + 2, rate * y)
            slope = rate * y**k + (k * y ** (k - 1) if k else 0)
            return mp.exp(rate * y) * (slope if order else y**k)

        return mp.fsum(
            (-1 / c) ** k / (c * mp.factorial(k)) * mass * term(k, x - mp.mpf(total) / 100)
            for k, law in enumerate(self.sums)
            for total, mass in law.items()
            if total <= 100 * x + 1e-9
        )


OBSERVED = np.random.default_rng(23).lognormal(4.4, 0.6, 9).round().astype(int)
INSURERS = {
    "smooth": Insurer("smooth", money=1e-4, intensity=0.2, premium=1.3),
    "heavy": Insurer("heavy", money=1e6, intensity=40, premium=1.5),
    "lattice": Insurer("lattice", money=0.1, intensity=1, premium=1.7, cents=(0, 100, 100, 300)),
    "observed": Insurer(
        "observed", money=3.7e6, intensity=3000, premium=1.45, cents=tuple(OBSERVED.tolist())
    ),
}


def ruin_of_lattice_walk(losses, masses, capital, cells):
    """By Lindley's recursion, for whole-numbered losses. Ruin from beyond `cells` is left out."""
    lowest = min(losses)
    step = np.bincount(np.array(losses) - lowest, masses)
    psi = np.zeros(cells)
    while True:
        padded = np.concatenate([np.ones(max(losses)), psi, np.zeros(-lowest)])
        before, psi = psi, signal.convolve(padded, step, mode="valid")
        if np.abs(psi - before).max() < 1e-10:
            return psi[capital]
