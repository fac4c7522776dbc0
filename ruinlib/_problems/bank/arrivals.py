"""Problems for chapter 18, arrivals that are not Poisson."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def regular_waits(draw: Draw) -> Problem:
    mean = draw.between("mean", 3000, 12_000, 1000)
    loading = draw.between("loading", 0.1, 0.4, 0.02)
    capital = draw.between("capital", 40_000, 200_000, 10_000)
    k = (1 + loading) / 2
    linear = 2 * k - k**2
    root = (math.sqrt(linear**2 + 4 * k**2 * loading) - linear) / (2 * k**2)
    draw.require(2 < root * capital / mean < 6)
    ruin = (1 - root) * math.exp(-root * capital / mean)
    poisson = (1 + loading) * mean / loading
    return Problem(
        "Claims that come more regularly",
        "hard",
        f"""
        The waits between an insurer's claims are independent and gamma with shape 2, and a wait
        begins at time 0. The claims are exponential with mean {euros(mean)}, independently of the
        waits. The safety loading is {percent(loading)}, and the initial surplus is
        {euros(capital)}.
        """,
        [
            Part(
                "Find $1/R$ in euros, where $R$ is the adjustment coefficient.",
                mean / root,
                rf"""
                The premium $cT$ in a wait $T$ is gamma with shape 2 and mean $(1 + \theta)\mu$.
                With $x = \mu R$ and $k = (1 + \theta)/2$, the equation
                $M(R)\, \mathrm E\, e^{{-RcT}} = 1$ becomes $(1 - x)(1 + kx)^2 = 1$.

                Multiply out and divide by $x$: $k^2 x^2 + (2k - k^2) x - \theta = 0$.

                The positive root is $x = {n(root)}$, and $1/R = \mu/x$.
                """,
            ),
            Part(
                "Find the probability of ultimate ruin.",
                ruin,
                rf"""
                For exponential claims and any waits, $\psi(u) = (1 - \mu R)\, e^{{-Ru}}$.

                Here $Ru = {n(root * capital / mean)}$.
                """,
            ),
            Part(
                """
                What initial surplus would give the same probability if the claims arrived as a
                Poisson process at the same rate?
                """,
                -poisson * math.log(ruin * (1 + loading)),
                rf"""
                Then $1/R = (1 + \theta)\mu/\theta = {n(poisson)}$.

                Solve $e^{{-Ru}}/(1 + \theta) = {n(ruin)}$ for $u$.
                """,
            ),
        ],
    )


def wet_and_dry_spells(draw: Draw) -> Problem:
    dry = draw.between("dry", 20, 60, 5)
    wet = draw.between("wet", 80, 160, 10)
    switching = draw.between("switching", 1, 4, 0.5)
    mean = draw.between("mean", 2000, 8000, 500)
    loading = draw.between("loading", 0.1, 0.25, 0.05)
    rate = (dry + wet) / 2
    half = (wet - dry) / 2
    premium = (1 + loading) * rate * mean
    draw.require(wet * mean > 1.1 * premium)
    memory = 1 + math.expm1(-2 * switching) / (2 * switching)
    variance = rate + half**2 / switching * memory
    return Problem(
        "Wet spells and dry spells",
        "standard",
        f"""
        The weather is a Markov chain that leaves each of its two states at rate
        $q = {n(switching)}$ a year. Claims arrive as a Poisson process at a rate of {count(dry)} a
        year while it is dry, and {count(wet)} while it is wet. They are exponential with mean
        {euros(mean)}. The premium rate is constant, with a safety loading of {percent(loading)} in
        the long run.
        """,
        [
            Part(
                "Find the insurer's expected loss over one whole wet spell.",
                (wet * mean - premium) / switching,
                rf"""
                The two states are equally common, so the long-run rate is $\lambda = {n(rate)}$ and
                the premium is {euros(premium)} a year.

                While it is wet the insurer loses {euros(wet * mean - premium)} a year, and a spell
                lasts $1/q$ years on average.
                """,
            ),
            Part(
                """
                The weather starts in its stationary distribution. Find the variance of the number
                of claims in a year.
                """,
                variance,
                rf"""
                The rate is $\lambda \pm \Delta$ with $\Delta = {n(half)}$, and its values a time
                $t$ apart have covariance $\Delta^2 e^{{-2qt}}$.

                Integrated over the year, the rate therefore has variance
                $(\Delta^2/q)(1 - (1 - e^{{-2q}})/(2q)) = {n(variance - rate)}$.

                Add the Poisson variance, $\lambda$.
                """,
            ),
            Part(
                "Find the standard deviation of that year's aggregate claims.",
                mean * math.sqrt(rate + variance),
                r"""
                For exponential claims,
                $\mathrm{Var}\, S = \mu^2\, (\mathrm E N + \mathrm{Var}\, N)$. Take the square
                root.
                """,
            ),
        ],
    )


PROBLEMS = [regular_waits, wet_and_dry_spells]
