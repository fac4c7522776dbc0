"""Problems for chapter 7, investment."""

import math

from ruinlib._problems.formulas import exponential_roots
from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def best_amount(draw: Draw) -> Problem:
    rate = draw.between("rate", 5, 30, 5)
    mean = draw.between("mean", 10_000, 40_000, 5000)
    loading = draw.between("loading", 0.05, 0.15, 0.01)
    drift = draw.between("drift", 0.04, 0.1, 0.01)
    volatility = draw.between("volatility", 0.15, 0.25, 0.01)
    gamma = drift**2 / (2 * volatility**2)
    _, root = exponential_roots(loading, gamma / rate)
    length = mean / root
    return Problem(
        "The best amount in a stock",
        "standard",
        rf"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}, and has a safety loading of {percent(loading)}. It keeps a constant
        amount of money in a stock with drift $a = {n(drift)}$ and volatility
        $\nu = {n(volatility)}$, independent of the claims. Cash earns nothing.
        """,
        [
            Part(
                r"""
                Find $1/\hat R$ in euros, where $\hat R$ is the largest adjustment coefficient that
                such an amount can give.
                """,
                length,
                rf"""
                It solves $\lambda\, (M(r) - 1) = cr + \gamma$, with
                $\gamma = a^2/(2\nu^2) = {n(gamma)}$.

                With $x = \mu r$ and $g = \gamma/\lambda$, this is
                $(1 + \theta) x^2 - (\theta - g) x - g = 0$.

                The positive root is $x = {n(root)}$, and $1/\hat R = \mu/x$.
                """,
            ),
            Part(
                "Find the amount that gives it.",
                drift * length / volatility**2,
                rf"""
                It is $\hat K = a/(\hat R\, \nu^2) = {n(drift / volatility**2)} \times {n(length)}$.
                """,
            ),
            Part(
                """
                By how many euros does that lower the initial surplus at which the bound $e^{-Ru}$
                is 1%?
                """,
                ((1 + loading) * mean / loading - length) * math.log(100),
                rf"""
                Without the stock,
                $1/R = (1 + \theta)\mu/\theta = {n((1 + loading) * mean / loading)}$.

                The surplus is $(\ln 100)/R$, so multiply the fall in $1/R$ by $\ln 100$.
                """,
            ),
        ],
    )


def room_for_the_stock(draw: Draw) -> Problem:
    rate = draw.between("rate", 10, 50, 5)
    mean = draw.between("mean", 5000, 20_000, 2500)
    loading = draw.between("loading", 0.15, 0.3, 0.05)
    drift = draw.between("drift", 0.05, 0.1, 0.01)
    volatility = draw.between("volatility", 0.15, 0.25, 0.01)
    length = draw.between("length", 100_000, 300_000, 20_000)
    x = mean / length
    kappa = rate * x * (1 / (1 - x) - 1 - loading)
    draw.require(kappa < -0.05)
    gamma = drift**2 / (2 * volatility**2)
    centre = drift * length / volatility**2
    reach = math.sqrt(2 * (gamma - kappa)) * length / volatility
    return Problem(
        "How much stock does the target allow?",
        "hard",
        rf"""
        In the classical model, an insurer expects {count(rate)} claims a year, exponential with
        mean {euros(mean)}, and has a safety loading of {percent(loading)}. It keeps a constant
        amount $K$ in a stock with drift $a = {n(drift)}$ and volatility $\nu = {n(volatility)}$,
        independent of the claims. Cash earns nothing. The board wants an adjustment coefficient of
        at least $r = 1/{n(length)}$.
        """,
        [
            Part(
                r"Find $\kappa_0(r) = \lambda\, (M(r) - 1) - cr$, with its sign.",
                kappa,
                rf"""
                With $x = \mu r = {n(x)}$, we have $M(r) - 1 = x/(1 - x)$ and
                $cr = (1 + \theta) \lambda x$.

                Hence $\kappa_0(r) = \lambda x\, (1/(1 - x) - 1 - \theta)$.
                """,
            ),
            Part(
                "Find the largest $K$ that meets the board's wish.",
                centre + reach,
                rf"""
                The wish is met as long as $\kappa_0(r) - aKr + \nu^2 K^2 r^2/2 \le 0$.

                This quadratic in $K$ has its minimum at $a/(r\nu^2) = {n(centre)}$.

                Its roots lie $\sqrt{{a^2/\nu^2 - 2\kappa_0(r)}}/(r\nu) = {n(reach)}$ to either
                side. Take the larger.
                """,
            ),
            Part(
                """
                Find the insurer's expected yearly profit with that amount, from underwriting and
                the stock together.
                """,
                loading * rate * mean + drift * (centre + reach),
                rf"""
                Underwriting gives $\theta\lambda\mu = {n(loading * rate * mean)}$, and the stock
                adds $aK = {n(drift * (centre + reach))}$.
                """,
            ),
        ],
    )


def fixed_fraction(draw: Draw) -> Problem:
    drift = draw.between("drift", 0.03, 0.08, 0.005)
    volatility = draw.between("volatility", 0.25, 0.45, 0.01)
    fraction = draw.between("fraction", 0.2, 0.6, 0.05)
    critical = 2 * drift / volatility**2
    power = critical / fraction - 1
    draw.require(critical < 0.98 and 0.7 < power < 3.5)
    return Problem(
        "A fixed fraction in a stock",
        "standard",
        rf"""
        An insurer with exponential claims always keeps {percent(fraction)} of its surplus in a
        stock with drift $a = {n(drift)}$ and volatility $\nu = {n(volatility)}$. Cash earns
        nothing. For a large surplus, its probability of ruin is proportional to $u^{{-\beta}}$.
        """,
        [
            Part(
                r"Find $\beta$.",
                power,
                r"""
                With the fraction $k$, a large surplus is nearly a geometric Brownian motion with
                drift $ka$ and volatility $k\nu$.

                That ever falls to a given level with probability proportional to $u^{-\beta}$,
                where $\beta = 2a/(k\nu^2) - 1$.
                """,
            ),
            Part(
                "By what factor must a large surplus grow to halve the probability of ruin?",
                2 ** (1 / power),
                r"The factor is $2^{1/\beta}$.",
            ),
            Part(
                "From which fraction on is ruin certain?",
                critical,
                r"""
                The logarithm of the surplus has drift $ka - k^2\nu^2/2$.

                That is no longer positive from $k = 2a/\nu^2$ on.
                """,
            ),
        ],
    )


PROBLEMS = [best_amount, room_for_the_stock, fixed_fraction]
