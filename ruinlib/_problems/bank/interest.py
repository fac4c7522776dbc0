"""Problems for chapter 17, interest."""

import math

from ruinlib._problems.formulas import normal
from ruinlib._problems.problem import FROM_TABLES, Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def living_on_interest(draw: Draw) -> Problem:
    rate = draw.between("rate", 100, 400, 50)
    mean = draw.between("mean", 2000, 6000, 500)
    shortfall = draw.between("shortfall", 0.02, 0.06, 0.01)
    force = draw.between("force", 0.03, 0.06, 0.005)
    capital = draw.between("capital", 600_000, 2_000_000, 100_000)
    years = draw.among("years", [5, 10, 15])
    total = rate * mean
    level = shortfall * total / force
    spread = mean * math.sqrt(rate / force)
    z = (capital - level) / spread
    draw.require(0.3 < z < 2)
    return Problem(
        "Living on the interest",
        "standard",
        rf"""
        An insurer expects {count(rate)} claims a year, arriving as a Poisson process and
        exponential with mean {euros(mean)}. Its premium is only {euros((1 - shortfall) * total)} a
        year, but its surplus of {euros(capital)} earns interest at a force of
        $\delta = {n(force)}$.
        """,
        [
            Part(
                "Find the break-even surplus, at which the expected change of the surplus is zero.",
                level,
                rf"""
                Underwriting loses $\lambda\mu - c = {n(shortfall * total)}$ a year.

                The interest $\delta u$ makes that good at $u^* = (\lambda\mu - c)/\delta$.
                """,
            ),
            Part(
                f"""
                Find the expected surplus after {count(years)} years, if the insurer goes on after
                ruin and borrows at the same rate.
                """,
                level + (capital - level) * math.exp(force * years),
                rf"""
                The mean $m(t)$ satisfies $m' = \delta\, (m - u^*)$.

                Its distance from $u^*$ therefore grows by the factor
                $e^{{\delta t}} = {n(math.exp(force * years))}$.
                """,
            ),
            Part(
                "The present value of all future claims has some standard deviation $s$. Find $s$.",
                spread,
                r"""
                The claims of a short time $dt$ at time $t$ add $e^{-2\delta t} \lambda\mu_2\, dt$
                to the variance, which makes $\lambda\mu_2/(2\delta)$ in all.

                As $\mu_2 = 2\mu^2$, we get $s = \mu\sqrt{\lambda/\delta}$.
                """,
            ),
            Part(
                """
                Approximate the surplus by a diffusion, and find the probability of ultimate ruin.
                """,
                normal(-z) / normal(level / spread),
                rf"""
                The approximation is $(1 - \Phi((u - u^*)/s))/(1 - \Phi(-u^*/s))$.

                The two arguments are ${n(z)}$ and ${n(-level / spread)}$.
                """,
                rtol=FROM_TABLES,
            ),
        ],
    )


def interest_against_a_heavy_tail(draw: Draw) -> Problem:
    rate = draw.between("rate", 20, 100, 10)
    index = draw.among("index", [1.8, 2, 2.2, 2.5])
    scale = draw.between("scale", 20_000, 60_000, 2000)
    loading = draw.between("loading", 0.02, 0.05, 0.01)
    force = draw.between("force", 0.04, 0.07, 0.01)
    capital = draw.between("capital", 5_000_000, 15_000_000, 1_000_000)
    profit = loading * rate * scale / (index - 1)
    tail = (1 + capital / scale) ** -index
    without = (1 + capital / scale) ** (1 - index) / loading
    draw.require(force * capital > 8 * profit and without < 0.05)
    with_interest = rate * tail / (index * force)
    return Problem(
        "Interest against a heavy tail",
        "standard",
        rf"""
        In the classical model, a richly endowed mutual expects {count(rate)} claims a year. A claim
        exceeds $x$ euros with probability $\bar F(x) = (1 + x/{n(scale)})^{{-{n(index)}}}$. The
        safety loading is {percent(loading)}, and the initial surplus is {euros(capital)}. Use the
        asymptotes for a large surplus.
        """,
        [
            Part(
                r"""
                Approximate the probability of ultimate ruin without interest, by
                $\bar F_I(u)/\theta$.
                """,
                without,
                rf"""
                The equilibrium tail is $(1 + u/\beta)^{{1 - \alpha}} = {n(without * loading)}$,
                with $\alpha = {n(index)}$ and $\beta = {n(scale)}$. Divide by $\theta$.
                """,
            ),
            Part(
                rf"""
                Approximate it, as a multiple of $\bar F(u)$, if the surplus earns interest at a
                force of $\delta = {n(force)}$. Give the probability, not the multiple.
                """,
                with_interest,
                rf"""
                The surplus grows like $u e^{{\delta t}}$, so a claim at time $t$ ruins with
                probability about $\bar F(u)\, e^{{-\alpha\delta t}}$.

                Integrating against $\lambda\, dt$ gives $\lambda \bar F(u)/(\alpha\delta)$, with
                $\bar F(u) = {n(tail)}$.
                """,
            ),
            Part(
                """
                At which surplus does the interest equal the expected profit from underwriting? Well
                below it, the approximation of part (b) is poor.
                """,
                profit / force,
                rf"""
                The expected profit is $\theta\lambda\beta/(\alpha - 1) = {n(profit)}$ a year.
                Divide by $\delta$.
                """,
            ),
        ],
    )


PROBLEMS = [living_on_interest, interest_against_a_heavy_tail]
