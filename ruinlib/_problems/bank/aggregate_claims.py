"""Problems for chapter 0, a year's claims."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def moments_of_a_year(draw: Draw) -> Problem:
    rate = draw.between("rate", 100, 600, 20)
    mean = draw.between("mean", 1500, 6000, 250)
    deviation = draw.between("deviation", 2000, 9000, 500)
    loading = draw.between("loading", 0.04, 0.12, 0.01)
    second = mean**2 + deviation**2
    total = rate * mean
    spread = math.sqrt(rate * second)
    quantile = total + 2.576 * spread
    premium = (1 + loading) * total
    draw.require(quantile - premium > spread / 2)
    return Problem(
        "A motor portfolio's year",
        "routine",
        f"""
        A motor insurer's number of claims in a year is Poisson with mean {count(rate)}. The claims
        are independent of each other and of their number, with mean {euros(mean)} and standard
        deviation {euros(deviation)}. The premium has a safety loading of {percent(loading)}.
        """,
        [
            Part(
                "Find the year's premium.",
                premium,
                rf"""
                The aggregate claims have mean $\mathrm E S = \lambda\mu = {n(total)}$, and the
                premium is ${n(1 + loading)} \times {n(total)}$.
                """,
            ),
            Part(
                "Find the standard deviation of the aggregate claims.",
                spread,
                rf"""
                A claim has second moment
                $\mathrm E X^2 = {n(mean)}^2 + {n(deviation)}^2 = {n(second)}$.

                For a compound Poisson total, $\mathrm{{Var}}\, S = \lambda\, \mathrm E X^2 =
                {n(rate)} \times {n(second)}$. Take the square root.
                """,
            ),
            Part(
                r"""
                By the normal approximation, what capital, together with the premium, pays the
                year's claims with probability 99.5%? Use $\Phi(2.576) = 0.995$.
                """,
                quantile - premium,
                rf"""
                The 99.5% quantile of $S$ is about
                ${n(total)} + 2.576 \times {n(spread)} = {n(quantile)}$.

                The premium pays {euros(premium)} of that, and the capital must pay the rest.
                """,
            ),
        ],
    )


def uncertain_rate(draw: Draw) -> Problem:
    rate = draw.between("rate", 200, 2000, 100)
    variation = draw.between("variation", 0.04, 0.2, 0.005)
    mean = draw.between("mean", 800, 4000, 200)
    count_variance = rate + (variation * rate) ** 2
    variance = mean**2 * (rate + count_variance)
    return Problem(
        "A winter that nobody can foresee",
        "standard",
        rf"""
        Given the winter's weather, an insurer's number of claims for burst pipes is Poisson with
        mean ${n(rate)}\, Z$. The factor $Z$ has mean 1 and standard deviation {count(variation)}.
        The claims are exponential with mean {euros(mean)}, and independent of each other, of their
        number and of $Z$.
        """,
        [
            Part(
                "Find the variance of the number of claims.",
                count_variance,
                rf"""
                Condition on $Z$. With $\lambda = {n(rate)}$, both the mean and the variance of $N$
                given $Z$ are $\lambda Z$.

                The law of total variance gives $\mathrm{{Var}}\, N = \lambda + \lambda^2\,
                \mathrm{{Var}}\, Z = {n(rate)} + {n(rate * variation)}^2$.
                """,
            ),
            Part(
                "Find the standard deviation of the aggregate claims.",
                math.sqrt(variance),
                rf"""
                An exponential claim has variance $\mu^2$, so
                $\mathrm{{Var}}\, S = \mu^2\, \mathrm E N + \mu^2\, \mathrm{{Var}}\, N$.

                That is ${n(mean)}^2 \times {n(rate + count_variance)}$. Take the square root.
                """,
            ),
            Part(
                """
                At what expected number of claims would the uncertainty of $Z$ cause exactly half of
                the variance of the aggregate claims? Do not round it to a whole number.
                """,
                2 / variation**2,
                rf"""
                $\mathrm{{Var}}\, S = 2\lambda\mu^2 + \lambda^2\mu^2\, \mathrm{{Var}}\, Z$, and the
                second term is the part that $Z$ causes.

                The terms are equal when $\lambda = 2/\mathrm{{Var}}\, Z = 2/{n(variation)}^2$. In
                any larger portfolio the weather matters more than chance.
                """,
            ),
        ],
    )


def panjer_by_hand(draw: Draw) -> Problem:
    rate = draw.between("rate", 0.6, 2.4, 0.1)
    small = draw.between("small", 0.4, 0.6, 0.05)
    medium = draw.between("medium", 0.15, 0.35, 0.05)
    unit = draw.among("unit", [10_000, 20_000, 25_000, 50_000])
    large = 1 - small - medium
    g0 = math.exp(-rate)
    g1 = rate * small * g0
    g2 = rate / 2 * (small * g1 + 2 * medium * g0)
    g3 = rate / 3 * (small * g2 + 2 * medium * g1 + 3 * large * g0)
    mean = rate * (small + 2 * medium + 3 * large)
    capped = g1 + 2 * (1 - g0 - g1)
    return Problem(
        "Three sizes of benefit",
        "standard",
        f"""
        A company's accident scheme has a Poisson number of claims a year, with mean {count(rate)}.
        Independently of the rest, a claim is {euros(unit)} with probability {count(small)},
        {euros(2 * unit)} with probability {count(medium)}, and otherwise {euros(3 * unit)}.
        """,
        [
            Part(
                f"Find the probability that the year's claims come to exactly {euros(2 * unit)}.",
                g2,
                rf"""
                Count in units of {euros(unit)}. Panjer's recursion starts from
                $g_0 = \exp(-{n(rate)}) = {n(g0)}$.

                The next value is $g_1 = \lambda f_1 g_0 = {n(g1)}$.

                Then $g_2 = (\lambda/2)(f_1 g_1 + 2 f_2 g_0)$.
                """,
            ),
            Part(
                f"Find the probability that they exceed {euros(3 * unit)}.",
                1 - g0 - g1 - g2 - g3,
                rf"""
                One more step gives $g_3 = (\lambda/3)(f_1 g_2 + 2 f_2 g_1 + 3 f_3 g_0) = {n(g3)}$.

                The probability is $1 - g_0 - g_1 - g_2 - g_3$.
                """,
            ),
            Part(
                f"""
                A reinsurer pays whatever the year's claims exceed {euros(2 * unit)} by. Find its
                expected payment.
                """,
                unit * (mean - capped),
                rf"""
                In units, $\mathrm E S = \lambda (f_1 + 2 f_2 + 3 f_3) = {n(mean)}$.

                The scheme keeps $\mathrm E \min(S, 2) = g_1 + 2 (1 - g_0 - g_1) = {n(capped)}$.

                The reinsurer pays the difference, {count(mean - capped)} units of {euros(unit)}.
                """,
            ),
        ],
    )


def two_ships(draw: Draw) -> Problem:
    first = draw.between("first", 200_000, 500_000, 20_000)
    second = draw.between("second", 600_000, 1_000_000, 50_000)
    deductible = draw.between("deductible", 10_000, 50_000, 5000)
    chance = draw.between("chance", 0.03, 0.048, 0.002)
    low = first - deductible
    high = second - deductible
    excess = chance * (1 - chance) * (high - low) + chance**2 * high
    return Problem(
        "Value at risk for two ships",
        "standard",
        f"""
        A marine insurer covers two ships, worth {euros(first)} and {euros(second)}. In a year each
        is lost with probability {percent(chance)}, independently of the other, and there are no
        partial losses. For a lost ship the insurer pays its worth less {euros(deductible)}.
        """,
        [
            Part(
                "Find the tail value at risk at 95% of the payment for the cheaper ship alone.",
                chance * low / 0.05,
                rf"""
                The payment is 0 with probability {count(1 - chance)}, which is above 0.95, so the
                value at risk is $v = 0$.

                The tail value at risk is
                $v + \mathrm E(S - v)^+/0.05 = {n(chance)} \times {n(low)}/0.05$.
                """,
            ),
            Part(
                "Find the value at risk at 95% of the total payment for both ships.",
                low,
                rf"""
                Now $\Pr(S = 0) = {n((1 - chance) ** 2)}$, which is below 0.95.

                The next possible total is {euros(low)}, and $\Pr(S \le {n(low)}) = {n(1 - chance)}$
                reaches the level. Each ship alone has value at risk 0, so this measure is not
                subadditive.
                """,
            ),
            Part(
                "Find the tail value at risk at 95% of that total.",
                low + excess / 0.05,
                rf"""
                The total exceeds $v = {n(low)}$ by {euros(high - low)} if only the dearer ship is
                lost, and by {euros(high)} if both are.

                Those have probabilities {count(chance * (1 - chance))} and {count(chance**2)}, so
                $\mathrm E(S - v)^+ = {n(excess)}$.

                The tail value at risk is ${n(low)} + {n(excess)}/0.05$.
                """,
            ),
        ],
    )


def geometric_total(draw: Draw) -> Problem:
    expected = draw.between("expected", 1.5, 9, 0.5)
    mean = draw.between("mean", 4000, 20_000, 1000)
    level = draw.between("level", 50_000, 250_000, 10_000)
    ratio = expected / (1 + expected)
    scale = mean * (1 + expected)
    tail = ratio * math.exp(-level / scale)
    quantile = scale * math.log(ratio / 0.01)
    draw.require(0.02 < tail < 0.4)
    return Problem(
        "A total in closed form",
        "hard",
        rf"""
        A hospital's number of liability claims in a year is geometric on $0, 1, 2, \dots$, with
        mean {count(expected)}. The claims are exponential with mean {euros(mean)}, and independent
        of each other and of their number.
        """,
        [
            Part(
                "Find the mean of the year's total, given that there is a claim.",
                scale,
                rf"""
                Write $\Pr(N = k) = (1 - q) q^k$. The mean is $q/(1 - q)$, so
                $\Pr(N > 0) = q = {n(ratio)}$.

                The total is 0 otherwise, so the conditional mean is
                $\mathrm E S/q = {n(expected * mean)}/{n(ratio)}$.
                """,
            ),
            Part(
                f"""
                Find the probability that the total exceeds {euros(level)}. Its moment generating
                function will help.
                """,
                tail,
                rf"""
                Put $M(r) = 1/(1 - \mu r)$ into $\mathrm E\, e^{{rS}} = (1 - q)/(1 - q M(r))$.

                This rearranges to $(1 - q) + q/(1 - mr)$ with $m = \mu/(1 - q) = {n(scale)}$. The
                total is therefore 0 with probability $1 - q$, and otherwise exponential with mean
                $m$.

                Hence $\Pr(S > x) = q \exp(-x/m)$, with $x = {n(level)}$.
                """,
            ),
            Part(
                "Find the tail value at risk of the total at 99%.",
                quantile + scale,
                rf"""
                The value at risk solves $q \exp(-v/m) = 0.01$, so
                $v = m \ln(100 q) = {n(quantile)}$.

                An exponential tail has no memory, so the mean excess over $v$ is $m$, and the
                answer is $v + m$.
                """,
            ),
        ],
    )


def skewed_year(draw: Draw) -> Problem:
    rate = draw.between("rate", 40, 200, 10)
    location = draw.between("location", 7, 9, 0.1)
    sigma = draw.between("sigma", 0.8, 1.2, 0.05)
    moments = [math.exp(k * location + (k * sigma) ** 2 / 2) for k in (1, 2, 3)]
    total = rate * moments[0]
    spread = math.sqrt(rate * moments[1])
    skewness = math.exp(1.5 * sigma**2) / math.sqrt(rate)
    factor = 2.326 + skewness / 6 * (2.326**2 - 1)
    return Problem(
        "What the normal approximation misses",
        "standard",
        rf"""
        A portfolio of shops has compound Poisson aggregate claims, with {count(rate)} claims
        expected in a year. The logarithm of a claim in euros is normal, with mean
        $m = {n(location)}$ and standard deviation $s = {n(sigma)}$, so that
        $\mathrm E X^k = \exp(km + k^2 s^2/2)$.
        """,
        [
            Part(
                "Find the standard deviation of the aggregate claims.",
                spread,
                rf"""
                $\mathrm E X^2 = \exp(2m + 2s^2) = {n(moments[1])}$.

                The variance is $\lambda\, \mathrm E X^2$, with $\lambda = {n(rate)}$. Take the
                square root.
                """,
            ),
            Part(
                "Find their skewness.",
                skewness,
                r"""
                The third central moment is $\lambda\, \mathrm E X^3$, and the skewness divides it
                by $(\lambda\, \mathrm E X^2)^{3/2}$.

                The terms in $m$ cancel, which leaves $\exp(1.5 s^2)/\sqrt\lambda$.
                """,
            ),
            Part(
                r"""
                Find their 99% quantile by the normal power approximation. Use $\Phi(2.326) = 0.99$.
                """,
                total + factor * spread,
                rf"""
                The mean is $\lambda \exp(m + s^2/2) = {n(total)}$.

                The skewness raises the normal quantile to
                $2.326 + {n(skewness)}\, (2.326^2 - 1)/6 = {n(factor)}$.

                The quantile is ${n(total)} + {n(factor)} \times {n(spread)}$.
                """,
            ),
        ],
    )


def counts_from_ratios(draw: Draw) -> Problem:
    first = draw.between("first", 0.5, 0.95, 0.01)
    second = draw.between("second", 0.4, 0.7, 0.01)
    b = 2 * (first - second)
    a = first - b
    draw.require(a > 0.195 and b > 0.05)
    shape = first / a
    return Problem(
        "Which distribution of counts?",
        "standard",
        rf"""
        The number of claims on a fleet policy has probabilities $p_n$ in Panjer's class, so that
        $p_n = (a + b/n)\, p_{{n - 1}}$ for $n \ge 1$. Experience shows that $p_1/p_0 = {n(first)}$
        and $p_2/p_1 = {n(second)}$.
        """,
        [
            Part(
                "Find $p_4/p_3$.",
                a + b / 4,
                f"""
                The two ratios are $a + b$ and $a + b/2$, so $a = {n(a)}$ and $b = {n(b)}$.

                The ratio that is asked for is $a + b/4$.
                """,
            ),
            Part(
                "Find the expected number of claims.",
                first / (1 - a),
                rf"""
                Multiply the recursion by $n$ and sum: $\mathrm E N = a\, (\mathrm E N + 1) + b$.

                Hence $\mathrm E N = (a + b)/(1 - a) = {n(first)}/{n(1 - a)}$.
                """,
            ),
            Part(
                "Find the probability of no claim.",
                (1 - a) ** shape,
                f"""
                As $a > 0$, the distribution is negative binomial, with shape
                $k = 1 + b/a = {n(shape)}$.

                Its first probability is $p_0 = (1 - a)^k$.
                """,
            ),
        ],
    )


PROBLEMS = [
    moments_of_a_year,
    uncertain_rate,
    panjer_by_hand,
    two_ships,
    geometric_total,
    skewed_year,
    counts_from_ratios,
]
