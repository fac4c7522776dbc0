"""Problems for chapter 20, reinsurance programmes."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def one_year_of_a_layer(draw: Draw) -> Problem:
    retention = draw.between("retention", 200, 500, 50)
    width = draw.between("width", 400, 800, 100)
    deductible = draw.between("deductible", 50, 200, 25)
    first = draw.between("first", 300, 900, 10)
    second = draw.between("second", 1000, 1600, 50)
    third = draw.between("third", 100, 450, 10)
    fourth = draw.between("fourth", 500, 1100, 10)
    premium = draw.between("premium", 80, 200, 10)
    claims = [first, second, third, fourth]
    layer = [min(max(claim - retention, 0), width) for claim in claims]
    recovery = min(sum(layer) - deductible, 2 * width)
    draw.require(width < recovery and layer[1] == width and layer[2] == 0)
    early = layer[0] - deductible
    draw.require(0 < early < 0.9 * width)
    return Problem(
        "One year of a layer",
        "routine",
        f"""
        A layer of {euros(1000 * width)} in excess of {euros(1000 * retention)} applies to each
        claim. It has an annual aggregate deductible of {euros(1000 * deductible)}, and one
        reinstatement at 100%, pro rata to the amount and not to time. The initial premium is
        {euros(1000 * premium)}. The year's large claims are, in order, {euros(1000 * first)},
        {euros(1000 * second)}, {euros(1000 * third)} and {euros(1000 * fourth)}.
        """,
        [
            Part(
                "Find the reinstatement premium that is due after the first claim.",
                1000 * premium * early / width,
                f"""
                In thousands, the first claim puts {count(layer[0])} into the layer, and the
                aggregate deductible leaves a recovery of {count(early)}.

                That uses the share ${n(early)}/{n(width)}$ of the layer, and the same share of the
                initial premium is due.
                """,
            ),
            Part(
                "Find the year's total recovery.",
                1000 * recovery,
                f"""
                The four claims put {count(layer[0])}, {count(layer[1])}, 0 and {count(layer[3])}
                thousand into the layer.

                After the aggregate deductible {count(sum(layer) - deductible)} remain, and the
                layer pays at most twice its width, {count(2 * width)}.
                """,
            ),
            Part(
                """
                Find the insurer's cost for the year: these claims, less the recovery, plus all
                premiums for the layer.
                """,
                1000 * (sum(claims) - recovery + 2 * premium),
                f"""
                The recovery exceeds one width, so the one reinstatement is used in full, and the
                premium is paid twice.

                In thousands, the cost is ${n(sum(claims))} - {n(recovery)} + {n(2 * premium)}$.
                """,
            ),
        ],
    )


def price_with_a_reinstatement(draw: Draw) -> Problem:
    rate = draw.between("rate", 0.3, 1.2, 0.05)
    width = draw.between("width", 1_000_000, 5_000_000, 500_000)
    loading = draw.between("loading", 0.2, 0.5, 0.05)
    one = -math.expm1(-rate)
    two = one - rate * math.exp(-rate)
    recovery = width * (one + two)
    return Problem(
        "The price of a layer with a reinstatement",
        "standard",
        f"""
        Storms that reach a layer of width {euros(width)} arrive as a Poisson process, {count(rate)}
        a year on average, and each is a total loss to the layer. The layer has one reinstatement at
        100%, not pro rata to time. The reinsurer wants its expected premiums to exceed its expected
        payments by {percent(loading)}.
        """,
        [
            Part(
                "Find the expected yearly recovery.",
                recovery,
                rf"""
                The layer pays for the first two storms, so the expected number of payments is
                $\Pr(N \ge 1) + \Pr(N \ge 2)$.

                These are {count(one)} and {count(two)}. Multiply their sum by the width.
                """,
            ),
            Part(
                "Find the initial premium.",
                (1 + loading) * recovery / (1 + one),
                rf"""
                The premium $P$ is paid again after the first storm, so the expected premiums are
                $P\, (1 + {n(one)})$.

                They must equal ${n(1 + loading)} \times {n(recovery)}$.
                """,
            ),
            Part(
                """
                Find the expected yearly amount that falls back on the insurer because the layer is
                exhausted.
                """,
                width * rate - recovery,
                rf"""
                With unlimited reinstatements a layer of width $w$ would pay
                $\lambda w = {n(width * rate)}$ on average. Subtract part (a).
                """,
            ),
        ],
    )


PROBLEMS = [one_year_of_a_layer, price_with_a_reinstatement]
