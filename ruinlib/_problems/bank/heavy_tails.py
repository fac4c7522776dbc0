"""Problems for chapter 3, heavy tails."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def same_mean_other_tail(draw: Draw) -> Problem:
    index = draw.among("index", [2.2, 2.5, 3, 3.5])
    mean = draw.between("mean", 2000, 8000, 500)
    level = draw.between("level", 20_000, 60_000, 5000)
    rate = draw.between("rate", 100, 500, 50)
    draw.require(5 < level / mean < 11)
    scale = mean * (index - 1)
    tail = (1 + level / scale) ** -index
    excess = (scale + level) / (index - 1)
    return Problem(
        "The same mean, another tail",
        "routine",
        rf"""
        An insurer expects {count(rate)} claims a year, with mean {euros(mean)}. One analyst takes
        the claims to be exponential. Another takes them to be Lomax, with tail
        $(1 + x/\beta)^{{-\alpha}}$ and $\alpha = {n(index)}$.
        """,
        [
            Part(
                f"How many claims a year above {euros(level)} does the first analyst expect?",
                rate * math.exp(-level / mean),
                rf"""
                Multiply the {count(rate)} claims by the tail
                $\exp(-x/\mu) = \exp(-{n(level / mean)})$.
                """,
            ),
            Part(
                "How many does the second expect?",
                rate * tail,
                rf"""
                The Lomax mean is $\beta/(\alpha - 1)$, so $\beta = {n(scale)}$.

                The tail at {euros(level)} is ${n(tail)}$. Multiply by {count(rate)}.
                """,
            ),
            Part(
                f"""
                By the second analyst's model, what is the expected yearly total of the amounts by
                which claims exceed {euros(level)}?
                """,
                rate * tail * excess,
                rf"""
                The mean excess is $e(d) = (\beta + d)/(\alpha - 1) = {n(excess)}$.

                Multiply by the expected number of such claims, {count(rate * tail)}.
                """,
            ),
        ],
    )


def capital_for_a_power_tail(draw: Draw) -> Problem:
    index = draw.among("index", [2.2, 2.4, 2.5, 2.6, 2.8])
    scale = draw.between("scale", 4000, 15_000, 1000)
    loading = draw.between("loading", 0.15, 0.4, 0.05)
    capital = draw.between("capital", 500_000, 2_000_000, 100_000)
    target = draw.among("target", [0.001, 0.002, 0.005])
    mean = scale / (index - 1)
    ladder_tail = (1 + capital / scale) ** (1 - index)
    draw.require(ladder_tail / loading < 0.03)
    factor = (loading * target) ** (-1 / (index - 1))
    length = (1 + loading) * mean / loading
    return Problem(
        "Capital for a power tail",
        "standard",
        f"""
        In the classical model, a claim exceeds $x$ euros with probability
        $(1 + x/{n(scale)})^{{-{n(index)}}}$. The safety loading is {percent(loading)}.
        """,
        [
            Part(
                rf"""
                Use the subexponential approximation $\bar F_I(u)/\theta$ for the probability of
                ultimate ruin from {euros(capital)}.
                """,
                ladder_tail / loading,
                rf"""
                Integrating the tail and dividing by the mean gives
                $\bar F_I(u) = (1 + u/\beta)^{{1 - \alpha}}$, with $\alpha = {n(index)}$ and
                $\beta = {n(scale)}$.

                Here that is ${n(ladder_tail)}$. Divide by $\theta$.
                """,
            ),
            Part(
                f"""
                By the same approximation, what initial surplus makes the probability
                {percent(target)}?
                """,
                scale * (factor - 1),
                rf"""
                We need $(1 + u/\beta)^{{1 - \alpha}} = {n(loading * target)}$.

                Hence $1 + u/\beta = {n(factor)}$. Solve for $u$.
                """,
            ),
            Part(
                """
                What initial surplus would meet that target exactly if the claims were exponential
                with the same mean?
                """,
                -length * math.log(target * (1 + loading)),
                rf"""
                The mean is $\mu = \beta/(\alpha - 1) = {n(mean)}$, so
                $1/R = (1 + \theta)\mu/\theta = {n(length)}$.

                Solve $e^{{-Ru}}/(1 + \theta) = {n(target)}$ for $u$.
                """,
            ),
        ],
    )


def largest_claim(draw: Draw) -> Problem:
    rate = draw.between("rate", 20, 120, 10)
    index = draw.among("index", [1.5, 1.6, 1.8, 2, 2.2])
    least = draw.between("least", 10_000, 50_000, 5000)
    level = draw.between("level", 500_000, 2_000_000, 100_000)
    period = draw.among("period", [50, 100, 200])
    expected = rate * (least / level) ** index
    draw.require(0.05 < expected < 0.8)
    allowed = -math.log(1 - 1 / period)
    return Problem(
        "The year's largest claim",
        "standard",
        rf"""
        Large fires arrive as a Poisson process, {count(rate)} a year on average. Their costs are
        independent and Pareto: a fire costs more than $x$ euros with probability
        $({n(least)}/x)^{{{n(index)}}}$, for $x \ge {n(least)}$.
        """,
        [
            Part(
                f"Find the probability that some fire in a year costs more than {euros(level)}.",
                -math.expm1(-expected),
                rf"""
                The number of such fires is Poisson with mean
                $m = \lambda \bar F(x) = {n(expected)}$.

                There is at least one with probability $1 - e^{{-m}}$.
                """,
            ),
            Part(
                f"""
                Which cost does the year's largest fire exceed with probability
                {percent(1 / period)}?
                """,
                least * (rate / allowed) ** (1 / index),
                rf"""
                The mean number of fires above it must be
                $-\ln({n(1 - 1 / period)}) = {n(allowed)}$.

                Solve ${n(rate)}\, ({n(least)}/x)^{{{n(index)}}} = {n(allowed)}$ for $x$.
                """,
            ),
            Part(
                f"""
                What share of the expected cost of all these fires comes from those that cost more
                than {euros(level)}, counting each in full?
                """,
                (least / level) ** (index - 1),
                rf"""
                Given that it exceeds $x$, a Pareto cost with index $\alpha$ has mean
                $\alpha x/(\alpha - 1)$.

                The share is therefore
                $\bar F(x)\, x/{n(least)} = ({n(least / level)})^{{{n(index - 1)}}}$.
                """,
            ),
        ],
    )


def index_from_two_counts(draw: Draw) -> Problem:
    level = draw.between("level", 50_000, 200_000, 25_000)
    multiple = draw.among("multiple", [3, 4, 5])
    many = draw.between("many", 200, 600, 20)
    few = draw.between("few", 8, 40, 1)
    index = math.log(many / few) / math.log(multiple)
    draw.require(1.6 < index < 3)
    return Problem(
        "A tail from two counts",
        "standard",
        rf"""
        In ten years an insurer has seen {count(many)} claims above {euros(level)}, of which
        {count(few)} were above {euros(multiple * level)}. It assumes that above {euros(level)} the
        tail of a claim is proportional to $x^{{-\alpha}}$.
        """,
        [
            Part(
                r"Find the $\alpha$ that matches the two counts.",
                index,
                rf"""
                The ratio of the counts is the ratio of the tails:
                ${n(many)}/{n(few)} = {n(multiple)}^\alpha$.

                Take logarithms.
                """,
            ),
            Part(
                rf"""
                With that $\alpha$, find the mean time between claims above {euros(20 * level)}, in
                years.
                """,
                10 * 20**index / many,
                rf"""
                That level is 20 times the first, so such claims come at a rate of
                ${n(many / 10)} \times 20^{{-\alpha}} = {n(many / 10 * 20**-index)}$ a year.

                The mean time between them is the reciprocal.
                """,
            ),
            Part(
                """
                The insurer follows the classical model with a positive loading, and its capital is
                so large that the subexponential approximation holds. By what factor must the
                capital grow to divide the probability of ruin by 3?
                """,
                3 ** (1 / (index - 1)),
                r"""
                The probability follows the integrated tail, so it is proportional to
                $u^{1 - \alpha}$.

                The factor $k$ must satisfy $k^{\alpha - 1} = 3$.
                """,
            ),
        ],
    )


PROBLEMS = [same_mean_other_tail, capital_for_a_power_tail, largest_claim, index_from_two_counts]
