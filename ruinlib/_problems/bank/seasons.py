"""Problems for chapter 8, seasons."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def storm_season(draw: Draw) -> Problem:
    months = draw.between("months", 2, 4, 1)
    stormy = draw.between("stormy", 10, 20, 1)
    calm = draw.between("calm", 3, 8, 1)
    mean = draw.between("mean", 4000, 12_000, 1000)
    loading = draw.between("loading", 0.06, 0.16, 0.02)
    capital = draw.between("capital", 300_000, 900_000, 50_000)
    average = (months * stormy + (12 - months) * calm) / 12
    length = (1 + loading) * mean / loading
    peak = months * (stormy - average) * loading
    draw.require(2.5 < capital / length - peak < 7 and peak > 0.5)
    return Problem(
        "Starting in the storm season",
        "standard",
        f"""
        Each year begins with {count(months)} stormy months, in which claims arrive at a rate of
        {count(stormy)} a month. In the other months the rate is {count(calm)}. Arrivals are
        Poisson, and claims are exponential with mean {euros(mean)} all year. The premium comes in
        at a constant rate, with a safety loading of {percent(loading)} over the year. The insurer
        starts a year with {euros(capital)}.
        """,
        [
            Part(
                "Find the monthly premium.",
                (1 + loading) * average * mean,
                rf"""
                The average rate is $\bar\lambda = {n(average)}$ claims a month, and the premium is
                $(1 + \theta) \bar\lambda\mu$.
                """,
            ),
            Part(
                r"""
                Let $R$ be the adjustment coefficient. Find the largest value over the year of
                $\Theta_t(R)$, the logarithm of $\mathrm E \exp(-R\, (U_t - u))$.
                """,
                peak,
                rf"""
                The coefficient is that of the averaged insurer,
                $1/R = (1 + \theta)\mu/\theta = {n(length)}$, and $M(R) - 1 = \theta$.

                In a month with rate $\lambda_t$, $\Theta$ changes by
                $\lambda_t\theta - cR = (\lambda_t - \bar\lambda)\, \theta$.

                It peaks at the end of the storms, at
                ${n(months)} \times {n(stormy - average)} \times {n(loading)}$.
                """,
            ),
            Part(
                "Find the resulting upper bound on the probability of ultimate ruin.",
                math.exp(peak - capital / length),
                rf"""
                The bound is $e^{{-Ru}}$ times the largest value of $\exp \Theta_t(R)$.

                That is $\exp({n(peak)} - {n(capital / length)})$.
                """,
            ),
        ],
    )


def averaged_insurer(draw: Draw) -> Problem:
    winter = draw.between("winter", 60, 200, 10)
    summer = draw.between("summer", 20, 80, 5)
    winter_mean = draw.between("winter_mean", 1000, 4000, 500)
    summer_mean = draw.between("summer_mean", 6000, 14_000, 1000)
    length = draw.between("length", 40_000, 100_000, 5000)
    total = winter * winter_mean + summer * summer_mean
    winter_part = winter * winter_mean / (1 - winter_mean / length)
    summer_part = summer * summer_mean / (1 - summer_mean / length)
    mean = total / (winter + summer)
    return Problem(
        "Frost in winter, hail in summer",
        "standard",
        f"""
        An insurer expects {count(winter)} claims each winter, exponential with mean
        {euros(winter_mean)}, and {count(summer)} each summer, exponential with mean
        {euros(summer_mean)}. Arrivals are Poisson, and there are no other claims. It wants an
        adjustment coefficient of $R = 1/{n(length)}$.
        """,
        [
            Part(
                "Find the mean claim of the averaged insurer.",
                mean,
                f"""
                Each season is weighted by its number of claims, so the mean is
                ${n(total)}/{n(winter + summer)}$.
                """,
            ),
            Part(
                "Find the safety loading that gives this coefficient.",
                (winter_part + summer_part) / total - 1,
                rf"""
                Over a year, $\Theta(R) = 0$ asks for a premium of
                $\Lambda\, (M(R) - 1)/R = \Lambda\mu/(1 - \mu R)$ for each season with $\Lambda$
                claims.

                That is {euros(winter_part)} for the winter and {euros(summer_part)} for the summer.

                Divide the sum by the expected claims, and subtract 1.
                """,
            ),
            Part(
                """
                What loading would an analyst find who took all claims to be exponential with the
                mean of part (a)?
                """,
                mean / (length - mean),
                rf"""
                Then $1 + \theta = 1/(1 - \mu R)$, with $\mu R = {n(mean / length)}$.

                Subtract 1. The result is too low, since a mixture of exponentials has a longer tail
                than one with the same mean.
                """,
            ),
        ],
    )


PROBLEMS = [storm_season, averaged_insurer]
