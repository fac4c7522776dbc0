"""Problems for chapter 1, the stochastic processes."""

import math

from ruinlib._problems.formulas import normal
from ruinlib._problems.problem import FROM_TABLES, Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def waiting_for_claims(draw: Draw) -> Problem:
    rate = draw.between("rate", 20, 90, 2)
    days = draw.between("days", 5, 20, 1)
    share = draw.between("share", 0.02, 0.1, 0.01)
    seen = draw.between("seen", 4, 9, 1)
    expected = rate * days / 365
    draw.require(0.5 < expected < 3)
    return Problem(
        "Waiting for claims",
        "routine",
        f"""
        Claims reach a small insurer as a Poisson process, at a rate of {count(rate)} in a year of
        365 days. Independently of everything else, a claim is large with probability
        {count(share)}.
        """,
        [
            Part(
                f"Find the probability of at least two claims in the next {count(days)} days.",
                1 - math.exp(-expected) * (1 + expected),
                rf"""
                The count is Poisson with mean $m = {n(rate)} \times {n(days)}/365 = {n(expected)}$.

                The probability is $1 - e^{{-m}} (1 + m)$.
                """,
            ),
            Part(
                """
                The last large claim came 100 days ago. Find the median wait from now until the next
                one, in days.
                """,
                365 * math.log(2) / (rate * share),
                rf"""
                Large claims form a Poisson process with rate {count(rate * share)} a year. Its
                waits have no memory, so the 100 days do not matter.

                The median of an exponential wait is $\ln 2$ divided by the rate. Multiply by 365.
                """,
            ),
            Part(
                f"""
                Exactly {count(seen)} claims came in the last 60 days. Find the probability that
                none of them came in the first {count(days)} of those days.
                """,
                (1 - days / 60) ** seen,
                f"""
                Given their number, the times of the claims are independent and uniform over the 60
                days.

                Each misses the first {count(days)} days with probability {count(1 - days / 60)}.
                Raise that to the power {count(seen)}.
                """,
            ),
        ],
    )


def brownian_surplus(draw: Draw) -> Problem:
    drift = draw.between("drift", 40_000, 150_000, 10_000)
    volatility = draw.between("volatility", 100_000, 300_000, 10_000)
    capital = draw.between("capital", 200_000, 600_000, 25_000)
    target = draw.among("target", [0.001, 0.005, 0.01])
    exponent = 2 * drift * capital / volatility**2
    draw.require(1.5 < exponent < 4)
    return Problem(
        "A Brownian surplus",
        "routine",
        rf"""
        An insurer's surplus after $t$ years is modelled as $u + ct + \sigma W_t$, where $W$ is a
        standard Brownian motion, $u$ is {euros(capital)}, $c$ is {euros(drift)} and $\sigma$ is
        {euros(volatility)}.
        """,
        [
            Part(
                "Find the probability of ultimate ruin.",
                math.exp(-exponent),
                rf"""
                Optional stopping of the exponential martingale gives
                $\psi(u) = \exp(-2cu/\sigma^2)$.

                Here $2cu/\sigma^2 = {n(exponent)}$.
                """,
            ),
            Part(
                f"What initial surplus would bring that probability down to {percent(target)}?",
                -math.log(target) * capital / exponent,
                rf"""
                Solve $\exp(-2cu/\sigma^2) = {n(target)}$ for $u$.

                This gives $u = {n(-math.log(target))}\, \sigma^2/(2c)$.
                """,
            ),
            Part(
                r"""
                Instead, the insurer keeps its initial surplus and writes only a fraction $b$ of
                every policy, which multiplies both $c$ and $\sigma$ by $b$. Which $b$ meets the
                same target?
                """,
                exponent / -math.log(target),
                rf"""
                The exponent becomes $2bcu/(b\sigma)^2 = {n(exponent)}/b$.

                It must equal {count(-math.log(target))}.
                """,
            ),
        ],
    )


def goal_before_ruin(draw: Draw) -> Problem:
    drift = draw.between("drift", 20_000, 80_000, 5000)
    volatility = draw.between("volatility", 120_000, 260_000, 10_000)
    capital = draw.between("capital", 100_000, 300_000, 20_000)
    goal = draw.between("goal", 400_000, 900_000, 50_000)
    coefficient = 2 * drift / volatility**2
    draw.require(0.4 < coefficient * capital < 1.5)
    reach = math.expm1(-coefficient * capital) / math.expm1(-coefficient * goal)
    return Problem(
        "A goal before ruin",
        "hard",
        rf"""
        A new insurer's surplus after $t$ years is $U_t = u + ct + \sigma W_t$, where $W$ is a
        standard Brownian motion, $u$ is {euros(capital)}, $c$ is {euros(drift)} and $\sigma$ is
        {euros(volatility)}. The owners will sell as soon as the surplus reaches {euros(goal)},
        unless it reaches 0 first. You may assume that optional stopping applies at the earlier of
        the two times, $T$.
        """,
        [
            Part(
                r"""
                The process $\exp(-U_t/k)$ is a martingale for one positive $k$. Find $k$, in euros.
                """,
                1 / coefficient,
                r"""
                With $r = 1/k$, the mean of $\exp(-r (U_t - u))$ is $\exp(-rct + r^2\sigma^2 t/2)$.

                It stays at 1 if $r = 2c/\sigma^2$, so $k = \sigma^2/(2c)$.
                """,
            ),
            Part(
                "Find the probability that the owners sell.",
                reach,
                rf"""
                Call it $p$, and the goal $b$. Stopping the martingale at $T$ gives
                $e^{{-u/k}} = p\, e^{{-b/k}} + 1 - p$.

                Here $e^{{-u/k}} = {n(math.exp(-coefficient * capital))}$ and
                $e^{{-b/k}} = {n(math.exp(-coefficient * goal))}$. Solve for $p$.
                """,
            ),
            Part(
                "Find the mean of $T$, in years.",
                (reach * goal - capital) / drift,
                rf"""
                The process $U_t - ct$ is a martingale too, so
                $\mathrm E U_T = u + c\, \mathrm E T$.

                Since $\mathrm E U_T = pb = {n(reach * goal)}$, the mean time is $(pb - u)/c$.
                """,
            ),
        ],
    )


def years_in_a_stock(draw: Draw) -> Problem:
    amount = draw.between("amount", 100_000, 500_000, 50_000)
    drift = draw.between("drift", 0.05, 0.1, 0.01)
    volatility = draw.between("volatility", 0.16, 0.3, 0.02)
    years = draw.between("years", 4, 12, 1)
    growth = drift - volatility**2 / 2
    draw.require(growth > 0.01)
    z = -growth * math.sqrt(years) / volatility
    return Problem(
        "Some years in a stock",
        "standard",
        rf"""
        An insurer puts {euros(amount)} into a stock and leaves it there for {count(years)} years.
        The price is a geometric Brownian motion, $dP_t = a P_t\, dt + \nu P_t\, dW_t$, with
        $a = {n(drift)}$ and $\nu = {n(volatility)}$.
        """,
        [
            Part(
                "Find the expected value of the holding at the end.",
                amount * math.exp(drift * years),
                rf"The mean grows at rate $a$, so it is ${n(amount)} \exp({n(drift * years)})$.",
            ),
            Part(
                "Find its median.",
                amount * math.exp(growth * years),
                rf"""
                The logarithm of $P_t/P_0$ is normal, with mean
                $(a - \nu^2/2)\, t = {n(growth * years)}$.

                That is also its median, so the holding has median
                ${n(amount)} \exp({n(growth * years)})$.
                """,
            ),
            Part(
                "Find the probability that the holding ends below its starting value.",
                normal(z),
                rf"""
                The logarithm has standard deviation
                $\nu\sqrt t = {n(volatility * math.sqrt(years))}$.

                It is negative with probability $\Phi({n(z)})$.
                """,
                rtol=FROM_TABLES,
            ),
        ],
    )


PROBLEMS = [waiting_for_claims, brownian_surplus, goal_before_ruin, years_in_a_stock]
