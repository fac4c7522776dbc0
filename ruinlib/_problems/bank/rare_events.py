"""Problems for chapter 10, rare events."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import euros, n, percent


def counting_or_tilting(draw: Draw) -> Problem:
    mean = draw.between("mean", 2000, 8000, 500)
    loading = draw.between("loading", 0.2, 0.6, 0.02)
    capital = draw.between("capital", 100_000, 400_000, 20_000)
    exponent = loading * capital / ((1 + loading) * mean)
    draw.require(7 < exponent < 12)
    ruin = math.exp(-exponent) / (1 + loading)
    variation = loading**2 / (1 + 2 * loading)
    return Problem(
        "Counting, or tilting?",
        "hard",
        f"""
        In the classical model, claims are exponential with mean {euros(mean)}, the safety loading
        is {percent(loading)}, and the initial surplus is {euros(capital)}. The probability of
        ultimate ruin is to be simulated with a relative standard error of 1%.
        """,
        [
            Part(
                "How many paths does plain counting need, if each could be followed for all time?",
                (1 / ruin - 1) / 0.01**2,
                rf"""
                The probability is $\psi = e^{{-Ru}}/(1 + \theta) = {n(ruin)}$, as
                $Ru = {n(exponent)}$.

                One path has squared coefficient of variation $1/\psi - 1$. Divide by $0.01^2$.
                """,
            ),
            Part(
                """
                Under the Esscher transform at the adjustment coefficient $R$, every path is ruined.
                Find the mean of its deficit $D$.
                """,
                (1 + loading) * mean,
                r"""
                The tilted claims are exponential with mean $\mu/(1 - \mu R) = (1 + \theta)\mu$.

                They have no memory, so the deficit has the same distribution.
                """,
            ),
            Part(
                r"""
                Each tilted path scores $\exp(-R\, (u + D))$. How many such paths are needed? Do not
                round to a whole number.
                """,
                variation / 0.01**2,
                rf"""
                The variable $RD$ is exponential with mean $\theta$, so
                $\mathrm E\, e^{{-RD}} = 1/(1 + \theta)$ and
                $\mathrm E\, e^{{-2RD}} = 1/(1 + 2\theta)$.

                The squared coefficient of variation is
                $(1 + \theta)^2/(1 + 2\theta) - 1 = {n(variation)}$, whatever the surplus.

                Divide by $0.01^2$.
                """,
            ),
        ],
    )


def conditional_score(draw: Draw) -> Problem:
    index = draw.among("index", [2.5, 3, 3.5])
    scale = draw.between("scale", 5000, 15_000, 1000)
    capital = draw.between("capital", 200_000, 500_000, 20_000)
    first = draw.between("first", 2000, 20_000, 1000)
    second = draw.between("second", 21_000, 60_000, 1000)
    giant = draw.between("giant", 300_000, 600_000, 20_000)
    draw.require(giant > capital)
    usual = (1 + (capital - first - second) / scale) ** (1 - index)
    unusual = (1 + giant / scale) ** (1 - index)
    return Problem(
        "Leaving the largest to calculation",
        "standard",
        f"""
        In the classical model, a claim exceeds $x$ euros with probability
        $(1 + x/{n(scale)})^{{-{n(index)}}}$, and the initial surplus is {euros(capital)}. Ruin
        happens if the $N$ ladder heights add up to more than that. A conditional estimator draws
        $N$ and all heights but the last. It scores $N$ times the probability that the last is the
        largest and that the sum exceeds the surplus.
        """,
        [
            Part(
                "Find the median of a ladder height.",
                scale * (2 ** (1 / (index - 1)) - 1),
                rf"""
                A ladder height has the equilibrium tail
                $\bar F_I(x) = (1 + x/\beta)^{{1 - \alpha}}$, with $\alpha = {n(index)}$ and
                $\beta = {n(scale)}$.

                Set it to one half and solve for $x$.
                """,
            ),
            Part(
                f"""
                One run has $N = 3$, and draws {euros(first)} and {euros(second)}. Find its score.
                """,
                3 * usual,
                rf"""
                The last height must exceed both the largest so far and the
                {euros(capital - first - second)} that are still missing. The second of these
                decides.

                The score is $3 \bar F_I({n(capital - first - second)})$.
                """,
            ),
            Part(
                f"""
                Another has $N = 4$, and draws {euros(first)}, {euros(second)} and {euros(giant)}.
                Find its score.
                """,
                4 * unusual,
                rf"""
                The sum already exceeds the surplus, but the last height must still be the largest.

                The score is $4 \bar F_I({n(giant)})$: no run scores much, and so the variance is
                small.
                """,
            ),
        ],
    )


PROBLEMS = [counting_or_tilting, conditional_score]
