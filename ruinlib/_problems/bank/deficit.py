"""Problems for chapter 15, the deficit at ruin."""

import math

from ruinlib._problems.formulas import exponential_roots
from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def price_of_a_guarantee(draw: Draw) -> Problem:
    rate = draw.between("rate", 5, 30, 5)
    mean = draw.between("mean", 10_000, 50_000, 5000)
    loading = draw.between("loading", 0.1, 0.3, 0.02)
    force = draw.between("force", 0.03, 0.08, 0.01)
    capital = draw.between("capital", 100_000, 500_000, 25_000)
    _, root = exponential_roots(loading, force / rate)
    draw.require(1 < root * capital / mean < 4)
    value = (1 - root) * math.exp(-root * capital / mean)
    return Problem(
        "The price of a guarantee",
        "standard",
        rf"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}. The safety loading is {percent(loading)}, and the initial surplus is
        {euros(capital)}. A guarantee fund will pay the deficit at the moment of ruin. It discounts
        at a force of interest of $\delta = {n(force)}$.
        """,
        [
            Part(
                r"""
                Find $1/R_\delta$ in euros, where $R_\delta$ is the positive root of
                $\kappa(r) = \delta$.
                """,
                mean / root,
                rf"""
                With $x = \mu r$ and $g = \delta/\lambda$, the equation becomes
                $(1 + \theta) x^2 - (\theta - g) x - g = 0$.

                Its positive root is $x = {n(root)}$, and $1/R_\delta = \mu/x$.
                """,
            ),
            Part(
                "Find the expected present value of €1 paid at ruin.",
                value,
                rf"""
                For exponential claims it is $(1 - \mu R_\delta) \exp(-R_\delta u)$.

                Here $R_\delta u = {n(root * capital / mean)}$.
                """,
            ),
            Part(
                "Find the expected present value of the fund's payment.",
                mean * value,
                rf"""
                Exponential claims have no memory, so the deficit has mean $\mu$ and is independent
                of the time of ruin.

                Multiply part (b) by {euros(mean)}.
                """,
            ),
        ],
    )


def first_fall(draw: Draw) -> Problem:
    rate = draw.between("rate", 20, 100, 10)
    index = draw.among("index", [3, 3.5, 4, 5])
    scale = draw.between("scale", 10_000, 40_000, 2000)
    loading = draw.between("loading", 0.1, 0.3, 0.05)
    depth = draw.between("depth", 20_000, 60_000, 5000)
    mean = scale / (index - 1)
    deficit = scale / (index - 2)
    tail = (1 + depth / scale) ** (1 - index)
    return Problem(
        "The first fall below the start",
        "standard",
        f"""
        In the classical model, an insurer with no initial surplus expects {count(rate)} claims a
        year. A claim exceeds $x$ euros with probability $(1 + x/{n(scale)})^{{-{n(index)}}}$, and
        the safety loading is {percent(loading)}.
        """,
        [
            Part(
                f"Find the probability of ruin with a deficit of more than {euros(depth)}.",
                tail / (1 + loading),
                rf"""
                From no surplus, ruin has probability $1/(1 + \theta)$, and the deficit then has the
                equilibrium distribution.

                Its tail is $(1 + y/\beta)^{{1 - \alpha}} = {n(tail)}$, with $\alpha = {n(index)}$
                and $\beta = {n(scale)}$. Multiply the two.
                """,
            ),
            Part(
                "Find the mean deficit, given ruin.",
                deficit,
                r"""
                The equilibrium distribution is again Lomax, with index $\alpha - 1$, so its mean is
                $\beta/(\alpha - 2)$.
                """,
            ),
            Part(
                """
                The insurer is allowed to go on trading after ruin. Find the mean time that it then
                needs to get back to zero, in years.
                """,
                deficit / (loading * rate * mean),
                rf"""
                The surplus drifts upwards by $\theta\lambda\mu = {n(loading * rate * mean)}$ a
                year, and it cannot jump over zero from below.

                By Wald's identity, the mean time is the mean deficit divided by that drift.
                """,
            ),
        ],
    )


PROBLEMS = [price_of_a_guarantee, first_fall]
