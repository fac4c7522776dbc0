"""Problems for chapter 16, dividends."""

import math

from ruinlib._problems.formulas import exponential_roots
from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def best_barrier(draw: Draw) -> Problem:
    rate = draw.between("rate", 5, 20, 1)
    mean = draw.between("mean", 10_000, 40_000, 5000)
    loading = draw.between("loading", 0.2, 0.5, 0.05)
    force = draw.between("force", 0.04, 0.1, 0.01)
    negative, down = exponential_roots(loading, force / rate)
    up = -negative
    quotient = down**2 * (1 - down) / (up**2 * (1 + up))
    barrier = math.log(quotient) / (up + down)
    slope = up * (1 + up) * math.exp(up * barrier) + down * (1 - down) * math.exp(-down * barrier)
    return Problem(
        "The best barrier",
        "hard",
        rf"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}, and has a safety loading of {percent(loading)}. It pays out all surplus
        above a barrier as dividends, until ruin. They are discounted at a force of
        $\delta = {n(force)}$. Let $-\beta$ and $R$ be the roots of $\kappa(r) = \delta$. The scale
        function is proportional to $(1 + \mu\beta)\, e^{{\beta u}} - (1 - \mu R)\, e^{{-Ru}}$.
        """,
        [
            Part(
                r"Find $1/\beta$, in euros.",
                mean / up,
                rf"""
                With $x = \mu r$ and $g = \delta/\lambda$, the equation becomes
                $(1 + \theta) x^2 - (\theta - g) x - g = 0$.

                Its roots give $\mu\beta = {n(up)}$ and $\mu R = {n(down)}$.
                """,
            ),
            Part(
                "Find the best barrier.",
                mean * barrier,
                rf"""
                The dividends are worth $v(u)/v'(b)$, so the best barrier makes $v'$ least, and
                $v''(b) = 0$.

                This says that $e^{{(\beta + R) b}} = R^2 (1 - \mu R)/(\beta^2 (1 + \mu\beta)) =
                {n(quotient)}$.

                Take the logarithm, and divide by $\beta + R$.
                """,
            ),
            Part(
                "With that barrier, find the value of the dividends from an initial surplus of 0.",
                mean * (up + down) / slope,
                rf"""
                With the given form of the scale function,
                $v(0) = \mu\beta + \mu R = {n(up + down)}$.

                Its slope at the barrier is $v'(b) = {n(slope)}/\mu$.

                The value is $v(0)/v'(b)$.
                """,
            ),
        ],
    )


def life_under_a_barrier(draw: Draw) -> Problem:
    rate = draw.between("rate", 10, 50, 5)
    mean = draw.between("mean", 5000, 20_000, 2500)
    loading = draw.between("loading", 0.15, 0.4, 0.05)
    capital = draw.between("capital", 20_000, 80_000, 10_000)
    barrier = draw.between("barrier", 100_000, 250_000, 10_000)
    length = (1 + loading) * mean / loading
    draw.require(1.5 < barrier / length < 5)
    from_start = math.exp(-capital / length) / (1 + loading)
    from_barrier = math.exp(-barrier / length) / (1 + loading)
    reach = (1 - from_start) / (1 - from_barrier)
    at_barrier = length * (1 - from_barrier) / from_barrier
    return Problem(
        "Dividends without discount",
        "standard",
        f"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}. The safety loading is {percent(loading)}, and the initial surplus is
        {euros(capital)}. It pays out all surplus above {euros(barrier)} as dividends, until ruin.
        Nothing is discounted.
        """,
        [
            Part(
                "Find the probability that any dividend is paid.",
                reach,
                rf"""
                Without dividends, ruin has probability {count(from_start)} from the start and
                {count(from_barrier)} from the barrier, as $1/R = {n(length)}$.

                To survive, that insurer must first reach the barrier. It does so before ruin with
                probability $(1 - \psi(u))/(1 - \psi(b))$.
                """,
            ),
            Part(
                "Find the expected total of the dividends.",
                reach * at_barrier,
                r"""
                Without discount the scale function is proportional to $1 - \psi$, so the total is
                $(1 - \psi(u))/(-\psi'(b))$.

                For exponential claims, $-\psi'(b) = R\, \psi(b)$.
                """,
            ),
            Part(
                "Find the expected time until ruin, in years.",
                (reach * at_barrier - capital - mean) / (loading * rate * mean),
                rf"""
                The expected profit until ruin is $\theta\lambda\mu\, \mathrm E\tau$, with
                $\theta\lambda\mu = {n(loading * rate * mean)}$.

                It equals the dividends plus the change in the surplus, which goes from $u$ to
                $-\mu$ on average.

                Hence $\mathrm E\tau = ({n(reach * at_barrier)} -
                {n(capital + mean)})/{n(loading * rate * mean)}$.
                """,
            ),
        ],
    )


PROBLEMS = [best_barrier, life_under_a_barrier]
