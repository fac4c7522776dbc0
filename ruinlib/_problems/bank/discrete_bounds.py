"""Problems for chapter 6, bounds in discrete time."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def normal_years(draw: Draw) -> Problem:
    mean = draw.between("mean", 2_000_000, 6_000_000, 250_000)
    deviation = draw.between("deviation", 200_000, 600_000, 25_000)
    loading = draw.between("loading", 0.03, 0.1, 0.01)
    capital = draw.between("capital", 500_000, 2_000_000, 100_000)
    profit = loading * mean
    length = deviation**2 / (2 * profit)
    draw.require(2 < capital / length < 4.5 and mean > 7 * deviation)
    needed = deviation**2 * math.log(200) / (2 * capital)
    return Problem(
        "Lundberg's bound for normal years",
        "routine",
        f"""
        An insurer's total claims in a year are normal, with mean {euros(mean)} and standard
        deviation {euros(deviation)}, independently from year to year. The safety loading is
        {percent(loading)}, and the initial surplus is {euros(capital)}. There is no interest, and
        ruin is checked at year-ends only.
        """,
        [
            Part(
                "Find $1/R$ in euros, where $R$ is the adjustment coefficient.",
                length,
                rf"""
                The year's loss $X - c$ is normal with mean $-m$, where $m = {n(profit)}$. Hence
                $\mathrm E\, e^{{R (X - c)}} = \exp(-Rm + R^2\sigma^2/2)$.

                That equals 1 when $1/R = \sigma^2/(2m)$.
                """,
            ),
            Part(
                "Find Lundberg's bound on the probability of ultimate ruin.",
                math.exp(-capital / length),
                f"The bound is $e^{{-Ru}}$, with $Ru = {n(capital / length)}$.",
            ),
            Part(
                "What safety loading would make the bound 0.5%?",
                needed / mean,
                rf"""
                We need $2mu/\sigma^2 = \ln 200$, so the expected profit must be $m = {n(needed)}$.

                Divide by the expected claims.
                """,
            ),
        ],
    )


def bound_with_interest(draw: Draw) -> Problem:
    mean = draw.between("mean", 100_000, 300_000, 20_000)
    capital = draw.between("capital", 1_000_000, 3_000_000, 100_000)
    target = draw.among("target", [0.005, 0.01, 0.02])
    interest = draw.between("interest", 0.03, 0.08, 0.01)
    length = capital / -math.log(target)
    draw.require(0.2 < mean / length < 0.6)
    factor = 1 - mean / length
    premium = -length * math.log(factor)
    return Problem(
        "A better constant, and interest",
        "hard",
        f"""
        An insurer's total claims in a year are exponential with mean {euros(mean)}, independently
        from year to year. The initial surplus is {euros(capital)}, and ruin is checked at year-ends
        only. The premium is chosen so that Lundberg's bound $e^{{-Ru}}$, without interest, is
        {percent(target)}.
        """,
        [
            Part(
                "Find the yearly premium.",
                premium,
                rf"""
                The target gives $1/R = u/\ln(1/{n(target)}) = {n(length)}$.

                The coefficient solves $e^{{-Rc}}/(1 - \mu R) = 1$, with $1 - \mu R = {n(factor)}$.

                Hence $c = -\ln(1 - \mu R)/R$.
                """,
            ),
            Part(
                r"Find the sharper bound $\xi e^{-Ru}$, with the best constant $\xi$.",
                factor * target,
                rf"""
                The excess of an exponential total over any level is again exponential with mean
                $\mu$, so $\mathrm E(e^{{R (X - x)}} \mid X > x) = 1/(1 - \mu R)$ for every $x$.

                Hence $\xi = 1 - \mu R$. Multiply by $e^{{-Ru}} = {n(target)}$.
                """,
            ),
            Part(
                f"""
                The surplus now earns {percent(interest)} a year, and the premium stays. Find the
                corresponding bound on ultimate ruin.
                """,
                factor * target ** (1 + interest),
                rf"""
                A year of interest comes before the first claims, so the bound is
                $\xi \exp(-Ru (1 + i))$.

                That is ${n(factor)} \times {n(target)}^{{{n(1 + interest)}}}$.
                """,
            ),
        ],
    )


def one_large_year(draw: Draw) -> Problem:
    index = draw.among("index", [1.5, 2, 2.5, 3])
    scale = draw.between("scale", 100_000, 400_000, 50_000)
    capital = draw.between("capital", 3_000_000, 9_000_000, 500_000)
    interest = draw.between("interest", 0.03, 0.1, 0.01)
    years = draw.between("years", 4, 10, 1)
    tail = (1 + capital / scale) ** -index
    draw.require(1e-4 < tail < 0.005)
    discount = (1 + interest) ** -index
    factor = discount * (1 - discount**years) / (1 - discount)
    return Problem(
        "One large year",
        "standard",
        rf"""
        An insurer's total claims in a year exceed $x$ euros with probability
        $\bar V(x) = (1 + x/{n(scale)})^{{-{n(index)}}}$, independently from year to year. The
        initial surplus $u$ is {euros(capital)}. Use the approximation
        $\psi_n(u) \approx A_n \bar V(u)$ for a large surplus, in which the premium plays no part.
        """,
        [
            Part(
                f"""
                Approximate the probability of ruin within {count(years)} years, without interest.
                """,
                years * tail,
                rf"""
                Any one of the years can bring the large loss, so $A_n = n$.

                Multiply by $\bar V(u) = {n(tail)}$.
                """,
            ),
            Part(
                f"Find $A_n$ for the same horizon if the surplus earns {percent(interest)} a year.",
                factor,
                rf"""
                In year $k$ the loss must exceed about $u (1 + i)^k$, which multiplies its
                probability by $v^k$, with $v = (1 + i)^{{-{n(index)}}} = {n(discount)}$.

                The sum over the years is $A_n = v\, (1 - v^n)/(1 - v)$.
                """,
            ),
            Part(
                "With that interest, what is the limit of $A_n$ as the horizon grows?",
                discount / (1 - discount),
                "The geometric series has sum $v/(1 - v)$.",
            ),
        ],
    )


def one_up_two_down(draw: Draw) -> Problem:
    premium = draw.between("premium", 400_000, 900_000, 50_000)
    gain = draw.between("gain", 60_000, 150_000, 10_000)
    chance = draw.between("chance", 0.12, 0.28, 0.01)
    capital = draw.between("capital", 300_000, 900_000, 50_000)
    interest = draw.between("interest", 0.02, 0.06, 0.01)
    growth = (math.sqrt(1 + 4 * (1 - chance) / chance) - 1) / 2
    length = gain / math.log(growth)
    draw.require(1.5 < capital / length < 4.5)
    return Problem(
        "One step up, two steps down",
        "hard",
        f"""
        An insurer with an initial surplus of {euros(capital)} receives a premium of
        {euros(premium)} a year. Independently from year to year, its claims are
        {euros(premium + 2 * gain)} with probability {count(chance)}, and otherwise
        {euros(premium - gain)}. Ruin is checked at year-ends only, and there is no interest until
        part (c).
        """,
        [
            Part(
                "Find $1/R$ in euros, where $R$ is the adjustment coefficient.",
                length,
                rf"""
                A year gains $g = {n(gain)}$, or with probability $p$ it loses $2g$. With
                $z = e^{{Rg}}$, the equation for $R$ is $pz^2 + (1 - p)/z = 1$.

                Multiply by $z$ and divide out the root $z = 1$, which leaves
                $pz^2 + pz - (1 - p) = 0$.

                The positive root is $z = {n(growth)}$, and $1/R = g/\ln z$.
                """,
            ),
            Part(
                "Find Lundberg's bound on the probability of ultimate ruin.",
                math.exp(-capital / length),
                f"The bound is $e^{{-Ru}}$, with $Ru = {n(capital / length)}$.",
            ),
            Part(
                rf"""
                The surplus now earns {percent(interest)} a year. What initial surplus makes the
                bound $\exp(-Ru (1 + i))$ equal to 0.5%?
                """,
                length * math.log(200) / (1 + interest),
                rf"""
                We need $Ru (1 + i) = \ln 200$, so
                $u = {n(length)} \times {n(math.log(200))}/{n(1 + interest)}$.
                """,
            ),
        ],
    )


PROBLEMS = [normal_years, bound_with_interest, one_large_year, one_up_two_down]
