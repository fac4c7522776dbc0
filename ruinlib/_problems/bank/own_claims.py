"""Problems for chapter 14, fitting a file of claims."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def capped_and_unreported(draw: Draw) -> Problem:
    low = draw.between("low", 20, 60, 2)
    capped = draw.between("capped", 4, 15, 1)
    middle = draw.between("middle", 10, 30, 1)
    high = draw.between("high", 5, 20, 1)
    late_middle = draw.between("late_middle", 6, 20, 1)
    late_high = draw.between("late_high", 4, 15, 1)
    first = low + capped + middle + high
    at_risk = middle + high + late_middle + late_high
    above_first = 1 - low / first
    above_second = above_first * (high + late_high) / at_risk
    return Problem(
        "Capped losses and unreported ones",
        "standard",
        f"""
        A file has two kinds of policy. The first kind reports every loss. It has {count(low)}
        losses of €1,000, {count(middle)} of €5,000 and {count(high)} of €20,000, and also
        {count(capped)} that are only known to exceed a limit of €2,000. The second kind reports
        only losses above €3,000. It has {count(late_middle)} of €5,000 and {count(late_high)} of
        €20,000. Losses have the same distribution under both, independently of the limits.
        """,
        [
            Part(
                "Find the product-limit estimate of the probability that a loss exceeds €1,000.",
                above_first,
                f"""
                Only the {count(first)} losses of the first kind could have been seen at €1,000.

                Of these, {count(low)} end there, so the estimate is $1 - {n(low)}/{n(first)}$.
                """,
            ),
            Part(
                "Find it for €5,000.",
                above_second,
                f"""
                At €5,000 the capped losses have left the risk set and the second kind has joined
                it, which makes {count(at_risk)}.

                Of these, {count(high + late_high)} go on. Multiply their share by part (a).
                """,
            ),
            Part(
                "Find the mean loss under the estimated distribution.",
                1000 + 4000 * above_first + 15_000 * above_second,
                f"""
                The mean is the area under the tail, which is 1 up to 1,000, then
                {count(above_first)} up to 5,000, and then {count(above_second)} up to 20,000.

                The area is $1{{,}}000 + {n(4000 * above_first)} + {n(15_000 * above_second)}$.
                """,
            ),
        ],
    )


def dispersed_counts(draw: Draw) -> Problem:
    first = draw.between("first", 150, 260, 1)
    second = draw.between("second", 150, 260, 1)
    third = draw.between("third", 150, 260, 1)
    fourth = draw.between("fourth", 150, 260, 1)
    growth = draw.between("growth", 0.1, 0.5, 0.05)
    counts = [first, second, third, fourth]
    mean = sum(counts) / 4
    squares = sum((seen - mean) ** 2 for seen in counts)
    dispersion = squares / (3 * mean)
    draw.require(2.5 < dispersion < 9)
    variance = (dispersion - 1) / mean
    expected = (1 + growth) * mean
    return Problem(
        "Counts that vary too much",
        "standard",
        rf"""
        With the same number of policies each year, an insurer had {count(first)}, {count(second)},
        {count(third)} and {count(fourth)} claims in four years. It takes a year's count to be
        Poisson with mean $\lambda Z$, where the year's factor $Z$ has mean 1, independently from
        year to year.
        """,
        [
            Part(
                """
                Estimate the dispersion, the ratio of variance to mean, with the unbiased estimate
                of the variance.
                """,
                dispersion,
                f"""
                The mean is {count(mean)}, and the squared deviations add up to {count(squares)}.

                Divide by 3, and then by the mean.
                """,
            ),
            Part(
                "Estimate the standard deviation of $Z$ by matching the variance.",
                math.sqrt(variance),
                rf"""
                The count has variance $\lambda + \lambda^2\, \mathrm{{Var}}\, Z$, so the dispersion
                is $1 + \lambda\, \mathrm{{Var}}\, Z$.

                Hence $\mathrm{{Var}}\, Z = {n(dispersion - 1)}/{n(mean)}$. Take the square root.
                """,
            ),
            Part(
                f"""
                Next year there will be {percent(growth)} more policies. Taking the estimates as
                true, find the standard deviation of next year's count.
                """,
                math.sqrt(expected + expected**2 * variance),
                rf"""
                The mean becomes $\lambda = {n(expected)}$, and $Z$ keeps its variance.

                The count has variance $\lambda + \lambda^2\, \mathrm{{Var}}\, Z =
                {n(expected + expected**2 * variance)}$.
                """,
            ),
        ],
    )


def fitted_tail(draw: Draw) -> Problem:
    years = draw.between("years", 6, 12, 1)
    seen = draw.between("seen", 60, 150, 5)
    level = draw.between("level", 50_000, 150_000, 25_000)
    shape = draw.between("shape", 0.3, 0.6, 0.05)
    scale = draw.between("scale", 30_000, 90_000, 10_000)
    retention = draw.between("retention", 300_000, 600_000, 50_000)
    width = draw.between("width", 500_000, 1_500_000, 250_000)
    rate = seen / years
    bottom = 1 + shape * (retention - level) / scale
    top = 1 + shape * (retention + width - level) / scale
    area = scale / (1 - shape) * (bottom ** (1 - 1 / shape) - top ** (1 - 1 / shape))
    return Problem(
        "Beyond the largest loss",
        "hard",
        rf"""
        In {count(years)} years an insurer had {count(seen)} losses above {euros(level)}, at today's
        prices and volume. Their excesses $y$ over that level fit the generalised Pareto tail
        $(1 + \xi y/\beta)^{{-1/\xi}}$, with $\xi = {n(shape)}$ and $\beta = {n(scale)}$.
        """,
        [
            Part(
                f"How many losses above {euros(retention)} does it expect in a year?",
                rate * bottom ** (-1 / shape),
                rf"""
                It expects {count(rate)} losses a year above the level.

                At an excess of {euros(retention - level)} the tail is
                ${n(bottom)}^{{-1/\xi}} = {n(bottom ** (-1 / shape))}$. Multiply the two.
                """,
            ),
            Part(
                "Which loss is exceeded once in 200 years on average?",
                level + scale / shape * ((200 * rate) ** shape - 1),
                rf"""
                The tail of the excess must be $1/(200 \times {n(rate)})$, so
                $1 + \xi y/\beta = {n((200 * rate) ** shape)}$.

                Solve for $y$, and add the level.
                """,
            ),
            Part(
                f"""
                Find the expected yearly payments of a layer of {euros(width)} in excess of
                {euros(retention)} for each loss, with no yearly limit.
                """,
                rate * area,
                rf"""
                For one loss above the level, the layer pays on average the area under the tail
                between its two ends.

                With $z = 1 + \xi y/\beta$, the tail has antiderivative
                $-\beta z^{{1 - 1/\xi}}/(1 - \xi)$. From $z = {n(bottom)}$ to $z = {n(top)}$, the
                area is {count(area)}.

                Multiply by {count(rate)} losses a year.
                """,
            ),
        ],
    )


PROBLEMS = [capped_and_unreported, dispersed_counts, fitted_tail]
