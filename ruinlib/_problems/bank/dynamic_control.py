"""Problems for chapter 12, dynamic control."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import euros, n, percent


def reading_the_value_function(draw: Draw) -> Problem:
    scale = draw.between("scale", 100_000, 300_000, 20_000)
    power = draw.between("power", 4, 9, 1)
    capital = draw.between("capital", 100_000, 400_000, 25_000)
    drift = draw.between("drift", 0.04, 0.09, 0.01)
    volatility = draw.between("volatility", 0.16, 0.3, 0.02)
    dearer = draw.between("dearer", 0.2, 0.6, 0.05)
    length = (scale + capital) / (power + 1)
    root = (1 + dearer) ** (-1 / (power + 1))
    return Problem(
        "From the value function to the strategy",
        "hard",
        rf"""
        An insurer in the classical model controls an unlimited excess-of-loss retention, at a
        reinsurer's loading of {percent(dearer)}, and the amount in a stock with drift
        $a = {n(drift)}$ and volatility $\nu = {n(volatility)}$. Its surplus is {euros(capital)}.
        Suppose that, over the range that matters, its least probability of ruin $\psi(u)$ is
        proportional to $(1 + u/{n(scale)})^{{-{n(power)}}}$, and that the best retention lies below
        the surplus.
        """,
        [
            Part(
                r"Find $-\psi'(u)/\psi''(u)$ at this surplus, in euros.",
                length,
                rf"""
                Here $\psi$ is proportional to $(s + u)^{{-k}}$, with $s = {n(scale)}$ and
                $k = {n(power)}$. Each derivative lowers the power by one, and the ratio is
                $(s + u)/(k + 1)$.
                """,
            ),
            Part(
                "Find the best amount in the stock.",
                drift * length / volatility**2,
                r"""
                In the Hamilton–Jacobi–Bellman equation, the amount enters through
                $\nu^2 K^2 \psi''/2 + aK\psi'$.

                That is least at $K = -a\psi'/(\nu^2\psi'')$.
                """,
            ),
            Part(
                "Find the best retention.",
                (scale + capital) * (1 - root),
                rf"""
                The retention enters through
                $c_b\psi'(u) + \lambda\, \mathrm E\, \psi(u - \min(X, b))$, whose derivative in $b$
                vanishes where $\psi'(u - b) = (1 + \eta)\, \psi'(u)$.

                Hence $(s + u - b)/(s + u) = (1 + \eta)^{{-1/(k + 1)}} = {n(root)}$.

                Solve for $b$, with $s + u = {n(scale + capital)}$.
                """,
            ),
        ],
    )


def cede_everything(draw: Draw) -> Problem:
    total = draw.between("total", 200_000, 800_000, 50_000)
    loading = draw.between("loading", 0.1, 0.2, 0.01)
    dearer = draw.between("dearer", 0.12, 0.25, 0.01)
    drift = draw.between("drift", 0.06, 0.1, 0.01)
    volatility = draw.between("volatility", 0.15, 0.25, 0.01)
    capital = draw.between("capital", 300_000, 900_000, 50_000)
    cost = (dearer - loading) * total
    draw.require(cost > 1000)
    gamma = drift**2 / (2 * volatility**2)
    draw.require(1 < gamma * capital / cost < 6)
    return Problem(
        "Ceding everything",
        "standard",
        rf"""
        An insurer expects claims of {euros(total)} a year, and has a safety loading of
        {percent(loading)} and a surplus of {euros(capital)}. Its claims are so dangerous that it
        cedes them all, at a loading of {percent(dearer)}. To pay for that, it keeps a constant
        amount $K$ in a stock with drift $a = {n(drift)}$ and volatility $\nu = {n(volatility)}$.
        Cash earns nothing.
        """,
        [
            Part(
                "Up to which amount $K$ is ruin certain?",
                cost / drift,
                rf"""
                Reinsurance costs $k = {n(cost)}$ a year more than the premium brings in.

                The surplus is a Brownian motion with drift $aK - k$ and volatility $\nu K$, and the
                drift is positive only if $K > k/a$.
                """,
            ),
            Part(
                "Which amount makes the probability of ruin least?",
                2 * cost / drift,
                r"""
                The probability is $e^{-Ru}$, with $R = 2 (aK - k)/(\nu K)^2$.

                The derivative of $R$ in $K$ vanishes at $K = 2k/a$.
                """,
            ),
            Part(
                "Find that least probability.",
                math.exp(-gamma * capital / cost),
                rf"""
                At the best amount, $R = a^2/(2\nu^2 k)$.

                Hence $Ru = {n(gamma * capital / cost)}$.
                """,
            ),
        ],
    )


PROBLEMS = [reading_the_value_function, cede_everything]
