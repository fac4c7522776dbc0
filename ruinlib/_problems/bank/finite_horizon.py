"""Problems for chapter 4, ruin within a horizon."""

import math

from ruinlib._problems.formulas import normal
from ruinlib._problems.problem import FROM_TABLES, Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def no_capital(draw: Draw) -> Problem:
    rate = draw.between("rate", 1.5, 2.6, 0.05)
    benefit = draw.between("benefit", 20_000, 100_000, 10_000)
    multiple = draw.between("multiple", 2.1, 2.9, 0.1)
    draw.require(multiple > 1.05 * rate)
    p0 = math.exp(-rate)
    p1 = rate * p0
    p2 = rate * p1 / 2
    left = multiple * p0 + (multiple - 1) * p1 + (multiple - 2) * p2
    return Problem(
        "A fund that starts with nothing",
        "standard",
        f"""
        A hardship fund starts with no surplus, and receives {euros(multiple * benefit)} a year,
        continuously. Claims arrive as a Poisson process, {count(rate)} a year on average, and each
        costs exactly {euros(benefit)}.
        """,
        [
            Part(
                "Find the probability that the surplus is negative at the end of the first year.",
                1 - p0 - p1 - p2,
                f"""
                The year's income pays for {count(multiple)} claims, so three or more make the
                surplus negative.

                The probabilities of 0, 1 and 2 claims are {count(p0)}, {count(p1)} and {count(p2)}.
                Subtract their sum from 1.
                """,
            ),
            Part(
                "Find the probability of ruin at some moment of the first year.",
                1 - left / multiple,
                rf"""
                By the ballot theorem, the fund survives with probability $\mathrm E(c - S_1)^+/c$.

                Counting in claims, $\mathrm E(c - S_1)^+ = {n(multiple)}\, p_0 +
                {n(multiple - 1)}\, p_1 + {n(multiple - 2)}\, p_2 = {n(left)}$.

                Ruin has probability $1 - {n(left)}/{n(multiple)}$.
                """,
            ),
            Part(
                "Find the probability that the fund survives the first year but is ruined later.",
                rate / multiple - 1 + left / multiple,
                rf"""
                With no surplus, ultimate ruin has probability
                $\lambda\mu/c = {n(rate / multiple)}$.

                Subtract the probability of ruin in the first year.
                """,
            ),
        ],
    )


def year_end_or_any_time(draw: Draw) -> Problem:
    rate = draw.between("rate", 200, 1000, 50)
    mean = draw.between("mean", 2000, 6000, 500)
    loading = draw.between("loading", 0.02, 0.06, 0.01)
    capital = draw.between("capital", 60_000, 300_000, 20_000)
    drift = loading * rate * mean
    spread = mean * math.sqrt(2 * rate)
    low = (-capital - drift) / spread
    high = (-capital + drift) / spread
    draw.require(-2 < low < -1.1)
    ultimate = math.exp(-2 * drift * capital / spread**2)
    return Problem(
        "At year-end, or at any time?",
        "standard",
        f"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}. The safety loading is {percent(loading)}, and the initial surplus is
        {euros(capital)}. Approximate the surplus by a Brownian motion with the same mean and
        variance.
        """,
        [
            Part(
                "Find the probability that the surplus is negative at the end of the first year.",
                normal(low),
                rf"""
                The drift is $m = \theta\lambda\mu = {n(drift)}$. As $\mathrm E X^2 = 2\mu^2$, the
                volatility is $\sigma = \mu\sqrt{{2\lambda}} = {n(spread)}$.

                The probability is $\Phi((-u - m)/\sigma) = \Phi({n(low)})$.
                """,
                rtol=FROM_TABLES,
            ),
            Part(
                "Find the probability of ultimate ruin.",
                ultimate,
                rf"It is $\exp(-2mu/\sigma^2) = \exp({n(math.log(ultimate))})$.",
            ),
            Part(
                "Find the probability of ruin at some moment of the first year.",
                normal(low) + ultimate * normal(high),
                rf"""
                To part (a) we must add the paths that are ruined and recover by year-end. They have
                probability $\exp(-2mu/\sigma^2)\, \Phi((m - u)/\sigma)$.

                Here $\Phi({n(high)}) = {n(normal(high))}$, so the sum is
                ${n(normal(low))} + {n(ultimate)} \times {n(normal(high))}$.
                """,
                rtol=FROM_TABLES,
            ),
        ],
    )


def road_to_ruin(draw: Draw) -> Problem:
    rate = draw.between("rate", 40, 300, 20)
    mean = draw.between("mean", 2000, 8000, 500)
    loading = draw.between("loading", 0.08, 0.24, 0.02)
    capital = draw.between("capital", 150_000, 500_000, 25_000)
    draw.require(3 < loading * capital / ((1 + loading) * mean) < 8)
    tilted_rate = rate * (1 + loading)
    tilted_mean = mean * (1 + loading)
    slope = loading * tilted_rate * mean
    curvature = 2 * tilted_rate * tilted_mean**2
    return Problem(
        "The road to ruin",
        "hard",
        f"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}. The safety loading is {percent(loading)}, and the initial surplus is
        {euros(capital)}. Tilt the model by the Esscher transform at the adjustment coefficient $R$.
        """,
        [
            Part(
                "Find the tilted insurer's expected claims in a year, in euros.",
                tilted_rate * tilted_mean,
                rf"""
                Here $R = \theta/((1 + \theta)\mu)$, so $M(R) = 1/(1 - \mu R) = 1 + \theta$.

                The tilted rate is $\lambda M(R) = {n(tilted_rate)}$.

                The tilted claims are exponential with mean $\mu/(1 - \mu R) = {n(tilted_mean)}$.
                Multiply the two.
                """,
            ),
            Part(
                """
                Use the approximation for a large initial surplus to find the mean time of ruin,
                given that ruin happens, in years.
                """,
                capital / slope,
                rf"""
                The tilted insurer loses $\kappa'(R) = {n(tilted_rate * tilted_mean)} -
                {n(tilted_rate * mean)} = {n(slope)}$ a year: its claims less the premium.

                At that speed the surplus lasts $u/\kappa'(R)$ years.
                """,
            ),
            Part(
                "By the same approximation, find the standard deviation of that time, in years.",
                math.sqrt(capital * curvature / slope**3),
                rf"""
                The tilted claims have variance
                $\kappa''(R) = 2 \times {n(tilted_rate)} \times {n(tilted_mean)}^2$ a year.

                The time has variance
                $u\, \kappa''(R)/\kappa'(R)^3 = {n(capital * curvature / slope**3)}$. Take the
                square root.
                """,
            ),
        ],
    )


def late_ruin(draw: Draw) -> Problem:
    rate = draw.between("rate", 50, 300, 25)
    index = draw.among("index", [2.2, 2.5, 2.8, 3])
    scale = draw.between("scale", 6000, 18_000, 1000)
    loading = draw.between("loading", 0.1, 0.3, 0.05)
    capital = draw.between("capital", 800_000, 2_000_000, 200_000)
    years = draw.among("years", [3, 5, 10])
    drift = loading * rate * scale / (index - 1)
    later = (1 + drift * years / (scale + capital)) ** (1 - index)
    draw.require(0.15 < later < 0.8)
    ultimate = (1 + capital / scale) ** (1 - index) / loading
    draw.require(5e-4 < ultimate < 0.02)
    return Problem(
        "When one large claim ruins",
        "standard",
        rf"""
        In the classical model, an insurer expects {count(rate)} claims a year. A claim exceeds $x$
        euros with probability $(1 + x/{n(scale)})^{{-{n(index)}}}$. The safety loading is
        {percent(loading)}, and the initial surplus is {euros(capital)}. Use the approximations for
        a heavy tail and a large surplus, in terms of the equilibrium tail $\bar F_I$.
        """,
        [
            Part(
                f"""
                Given that ruin happens, find the probability that it comes after more than
                {count(years)} years.
                """,
                later,
                rf"""
                The mean claim is $\beta/(\alpha - 1) = {n(scale / (index - 1))}$, so until the
                large claim the surplus grows by $m = \theta\lambda\mu = {n(drift)}$ a year.

                The equilibrium tail is $\bar F_I(x) = (1 + x/\beta)^{{1 - \alpha}}$.

                The probability is $\bar F_I(u + mT)/\bar F_I(u)$, with
                $u + mT = {n(capital + drift * years)}$.
                """,
            ),
            Part(
                f"Find the probability of ruin within {count(years)} years.",
                ultimate * (1 - later),
                rf"""
                Ultimate ruin has probability about $\bar F_I(u)/\theta = {n(ultimate)}$.

                The share ${n(1 - later)}$ of it falls within the horizon.
                """,
            ),
            Part(
                "Given that ruin happens, find its median time, in years.",
                (scale + capital) * (2 ** (1 / (index - 1)) - 1) / drift,
                rf"""
                Set the ratio of part (a) to one half: $1 + mT/(\beta + u) = 2^{{1/(\alpha - 1)}} =
                {n(2 ** (1 / (index - 1)))}$.

                Solve for $T$.
                """,
            ),
        ],
    )


def recovered_by_december(draw: Draw) -> Problem:
    rate = draw.between("rate", 0.7, 1.5, 0.05)
    benefit = draw.between("benefit", 20_000, 100_000, 10_000)
    multiple = draw.between("multiple", 1.2, 1.9, 0.1)
    draw.require(multiple > 1.1 * rate)
    masses = [math.exp(-rate) * rate**k / math.factorial(k) for k in range(10)]
    year_end = 1 - sum(masses[:3])
    recovered = math.exp(-rate) * (rate / multiple) ** 2 / 2
    quantile = next(k for k in range(10) if sum(masses[: k + 1]) >= 0.995)
    return Problem(
        "Ruined, and recovered by December",
        "hard",
        f"""
        A small mutual receives {euros(multiple * benefit)} a year, continuously. Claims arrive as a
        Poisson process, {count(rate)} a year on average, and each costs exactly {euros(benefit)}.
        The initial surplus is {euros(benefit)} too.
        """,
        [
            Part(
                "Find the probability that the surplus is negative at the end of the first year.",
                year_end,
                f"""
                The surplus and the year's income pay for {count(1 + multiple)} claims, so it takes
                three or more.

                The probabilities of 0, 1 and 2 claims add up to {count(1 - year_end)}.
                """,
            ),
            Part(
                """
                Find the probability of ruin at some moment of the first year. Ask by when the
                second claim must come to cause ruin.
                """,
                year_end + recovered,
                rf"""
                One claim never ruins, and three always do. Two ruin if both come before
                $t = 1/{n(multiple)}$, when the initial surplus and the income first pay for two.

                To part (a) we therefore add the years with exactly two claims by time $t$ and none
                later: those that are ruined and recover.

                They have probability $e^{{-\lambda}}\, (\lambda t)^2/2 = {n(recovered)}$.
                """,
            ),
            Part(
                """
                What is the least initial surplus with which the surplus at year-end is negative
                with probability at most 0.5%?
                """,
                (quantile - multiple) * benefit,
                f"""
                The distribution function of the count is {count(sum(masses[:quantile]))} at
                {quantile - 1} and {count(sum(masses[: quantile + 1]))} at {quantile}, so the value
                at risk is {quantile} claims.

                Subtract the year's income from {euros(quantile * benefit)}.
                """,
            ),
        ],
    )


PROBLEMS = [no_capital, year_end_or_any_time, road_to_ruin, late_ruin, recovered_by_december]
