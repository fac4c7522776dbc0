"""Problems for chapter 13, several risks."""

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def large_together(draw: Draw) -> Problem:
    level = draw.between("level", 0.9, 0.99, 0.01)
    parameter = draw.between("parameter", 1.2, 3, 0.1)
    power = 2 ** (1 / parameter)
    both = 1 - 2 * level + level**power
    return Problem(
        "Large together",
        "standard",
        rf"""
        A fire causes a loss to the building and a loss to its contents. Both have continuous
        distributions, and they are joined by the Gumbel copula with $\delta = {n(parameter)}$,
        whose diagonal is $C(p, p) = p^k$ with $k = 2^{{1/\delta}}$. Call a loss large if it exceeds
        its own {percent(level)} quantile.
        """,
        [
            Part(
                "Find the probability that both losses of a fire are large.",
                both,
                f"""
                Here $k = {n(power)}$, so neither is large with probability
                $C(p, p) = {n(level**power)}$.

                By inclusion and exclusion, both are large with probability $1 - 2p + C(p, p)$.
                """,
            ),
            Part(
                "How many times as likely is that as it would be for independent losses?",
                both / (1 - level) ** 2,
                f"Independence would give $(1 - p)^2 = {n((1 - level) ** 2)}$. Divide by that.",
            ),
            Part(
                """
                As the level tends to 100%, find the limit of the probability that exactly one loss
                is large, given that at least one is.
                """,
                (2 * power - 2) / power,
                r"""
                With $\varepsilon = 1 - p$ small, at least one is large with probability
                $1 - p^k \approx k\varepsilon$.

                Both are large with probability about $(2 - k)\, \varepsilon$.

                The limit is $1 - (2 - k)/k$.
                """,
            ),
        ],
    )


def one_cap_or_two(draw: Draw) -> Problem:
    small = draw.between("small", 5, 15, 1)
    building = draw.between("building", 80, 150, 10)
    contents = draw.between("contents", 60, 120, 10)
    cap = draw.between("cap", 30, 50, 5)
    both = draw.between("both", 0.05, 0.15, 0.01)
    alone = draw.between("alone", 0.1, 0.25, 0.05)
    minor = 1 - both - alone
    ceded = alone * (building - cap) + both * (building + contents - 2 * cap)
    single = cap * (alone + 2 * both) / (alone + both)
    draw.require(single < building)
    apart = minor * small**2 + alone * cap**2 + both * (2 * cap) ** 2
    together = minor * small**2 + (alone + both) * single**2
    return Problem(
        "One cap or two?",
        "standard",
        f"""
        With probability {count(minor)}, a fire costs {euros(1000 * small)} for the building and
        nothing else. With probability {count(alone)} it costs {euros(1000 * building)} for the
        building and nothing else. Otherwise it costs {euros(1000 * building)} for the building and
        {euros(1000 * contents)} for the contents. The insurer has two excess-of-loss treaties, one
        for each kind of loss, and each with a retention of {euros(1000 * cap)}.
        """,
        [
            Part(
                "Find the reinsurers' expected payment for a fire.",
                1000 * ceded,
                f"""
                In thousands, they pay {count(building - cap)} for the second kind of fire and
                {count(building + contents - 2 * cap)} for the third.

                Weight these by {count(alone)} and {count(both)}.
                """,
            ),
            Part(
                """
                One treaty on the fire's total is to replace the two. Which retention gives the same
                expected payment?
                """,
                1000 * single,
                rf"""
                The insurer must keep as much on average. For the two large kinds of fire it now
                keeps {count(cap)} and {count(2 * cap)} thousand.

                A retention $b$ below both totals must satisfy ${n(alone + both)}\, b = {n(alone)}
                \times {n(cap)} + {n(both)} \times {n(2 * cap)}$.
                """,
            ),
            Part(
                """
                Fires arrive as a Poisson process. By what proportion does the change lower the
                variance of the retained yearly claims?
                """,
                1 - together / apart,
                f"""
                That variance is proportional to the second moment of what is kept of a fire, which
                is {count(apart)} under two treaties, in thousands squared.

                Under one it is {count(together)}. The fall is 1 minus their ratio.
                """,
            ),
        ],
    )


PROBLEMS = [large_together, one_cap_or_two]
