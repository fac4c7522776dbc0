"""Problems for chapter 19, policies, utility and premiums."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def deductible_and_limit(draw: Draw) -> Problem:
    index = draw.among("index", [2.5, 3, 3.5, 4])
    scale = draw.between("scale", 3000, 12_000, 500)
    deductible = draw.between("deductible", 250, 1500, 250)
    limit = draw.between("limit", 8000, 25_000, 1000)
    mean = scale / (index - 1)
    above_deductible = mean * (scale / (scale + deductible)) ** (index - 1)
    above_limit = mean * (scale / (scale + deductible + limit)) ** (index - 1)
    per_loss = above_deductible - above_limit
    paid = (scale / (scale + deductible)) ** index
    return Problem(
        "A household policy",
        "routine",
        f"""
        A household's loss exceeds $x$ euros with probability $(1 + x/{n(scale)})^{{-{n(index)}}}$.
        The policy pays the loss less a deductible of {euros(deductible)}, but never pays more than
        {euros(limit)}.
        """,
        [
            Part(
                "Find the loss elimination ratio of the deductible alone.",
                1 - above_deductible / mean,
                rf"""
                The loss is Lomax with $\alpha = {n(index)}$ and $\beta = {n(scale)}$, so its mean
                is $\mu = \beta/(\alpha - 1) = {n(mean)}$.

                Its stop-loss transform is
                $\pi(d) = \mu\, (1 + d/\beta)^{{1 - \alpha}} = {n(above_deductible)}$, and the ratio
                is $1 - \pi(d)/\mu$.
                """,
            ),
            Part(
                "Find the expected payment per loss.",
                per_loss,
                rf"""
                The payment stops growing at a loss of $m = {n(deductible + limit)}$, the deductible
                plus the limit.

                The expected payment is
                $\pi(d) - \pi(m) = {n(above_deductible)} - {n(above_limit)}$.
                """,
            ),
            Part(
                "Find the expected payment per payment.",
                per_loss / paid,
                rf"""
                A loss leads to a payment with probability $\bar F(d) = {n(paid)}$.

                Divide the payment per loss by that.
                """,
            ),
        ],
    )


def price_of_sleep(draw: Draw) -> Problem:
    wealth = draw.between("wealth", 200_000, 500_000, 20_000)
    loss = draw.between("loss", 100_000, 400_000, 10_000)
    chance = draw.between("chance", 0.01, 0.05, 0.005)
    draw.require(0.4 < loss / wealth < 0.9)
    mean = chance * loss
    most = wealth * (1 - (1 - loss / wealth) ** chance)
    variance = chance * (1 - chance) * loss**2
    return Problem(
        "What a baker will pay",
        "standard",
        rf"""
        A baker owns {euros(wealth)} in all, and has utility $v(w) = \ln w$. With probability
        {percent(chance)} a fire will destroy {euros(loss)} of it this year, and otherwise nothing
        is lost.
        """,
        [
            Part(
                "Find the most that the baker will pay for full cover.",
                most,
                rf"""
                With wealth $w$, and a loss $L$ that has probability $p$, the baker is indifferent
                at the premium $c$ if $\ln(w - c) = (1 - p) \ln w + p \ln(w - L)$.

                Hence $c = w\, (1 - (1 - L/w)^p)$, with $L/w = {n(loss / wealth)}$ and
                $p = {n(chance)}$.
                """,
            ),
            Part(
                """
                What is the largest safety loading that an insurer can charge this baker for full
                cover?
                """,
                most / mean - 1,
                f"""
                The expected loss is $pL = {n(mean)}$, so the loading is ${n(most)}/{n(mean)} - 1$.
                """,
            ),
            Part(
                r"""
                What does the approximation $\mu + a\sigma^2/2$ give for part (a), with the risk
                aversion $a$ taken at the baker's present wealth?
                """,
                mean + variance / (2 * wealth),
                rf"""
                The risk aversion is $a = -v''(w)/v'(w) = 1/w$.

                The loss has variance $\sigma^2 = p (1 - p) L^2 = {n(variance)}$.

                The approximation is ${n(mean)} + {n(variance / (2 * wealth))}$. It is too low, as
                this loss is not small beside the wealth.
                """,
            ),
        ],
    )


def levered_inflation(draw: Draw) -> Problem:
    mean = draw.between("mean", 800, 3000, 100)
    deductible = draw.between("deductible", 300, 1500, 100)
    inflation = draw.between("inflation", 0.04, 0.12, 0.01)
    draw.require(0.25 < deductible / mean < 1.2)
    later = mean * (1 + inflation)
    paid = math.exp(-deductible / mean)
    paid_later = math.exp(-deductible / later)
    return Problem(
        "Inflation and a fixed deductible",
        "standard",
        f"""
        This year's repair bills are exponential with mean {euros(mean)}. A policy has an ordinary
        deductible of {euros(deductible)} and no limit. Next year every bill will be
        {percent(inflation)} higher, while the deductible and the number of bills stay the same.
        """,
        [
            Part(
                "Find this year's expected payment per bill.",
                mean * paid,
                rf"""
                A bill exceeds the deductible with probability $\exp(-d/\mu) = {n(paid)}$.

                The excess is then again exponential with mean $\mu$, so the payment per bill has
                mean ${n(mean)} \times {n(paid)}$.
                """,
            ),
            Part(
                "By what proportion will the insurer's expected cost rise next year?",
                later * paid_later / (mean * paid) - 1,
                f"""
                Next year's bills are exponential with mean {count(later)}, and exceed the
                deductible with probability {count(paid_later)}.

                The cost per bill becomes {count(later * paid_later)}. Divide by
                {count(mean * paid)} and subtract 1: the rise exceeds the inflation.
                """,
            ),
            Part(
                "Find this year's expected payment per bill if the deductible were a franchise.",
                (mean + deductible) * paid,
                rf"""
                A franchise pays the whole of a bill that exceeds it, which then has mean
                $d + \mu = {n(mean + deductible)}$.

                Multiply by the probability {count(paid)} of such a bill.
                """,
            ),
        ],
    )


def group_life(draw: Draw) -> Problem:
    young = draw.between("young", 800, 3000, 100)
    old = draw.between("old", 200, 900, 50)
    young_chance = draw.between("young_chance", 0.002, 0.008, 0.001)
    old_chance = draw.between("old_chance", 0.02, 0.06, 0.005)
    young_sum = draw.between("young_sum", 40_000, 100_000, 10_000)
    old_sum = draw.between("old_sum", 20_000, 50_000, 5000)
    mean = young * young_chance * young_sum + old * old_chance * old_sum
    young_variance = young * young_chance * (1 - young_chance) * young_sum**2
    old_variance = old * old_chance * (1 - old_chance) * old_sum**2
    spread = math.sqrt(young_variance + old_variance)
    extra = young * (young_chance * young_sum) ** 2 + old * (old_chance * old_sum) ** 2
    return Problem(
        "A group life scheme",
        "routine",
        f"""
        A scheme insures {count(young)} employees for {euros(young_sum)} each and {count(old)}
        pensioners for {euros(old_sum)} each. Within the year an employee dies with probability
        {count(young_chance)} and a pensioner with probability {count(old_chance)}, all
        independently.
        """,
        [
            Part(
                "Find the standard deviation of the year's claims in the individual risk model.",
                spread,
                f"""
                A life with benefit $B$ adds $q (1 - q) B^2$ to the variance.

                The employees add ${n(young_variance)}$ and the pensioners ${n(old_variance)}$. Take
                the square root of the sum.
                """,
            ),
            Part(
                r"""
                By the normal approximation, what safety loading makes the premium cover the claims
                with probability 95%? Use $\Phi(1.645) = 0.95$.
                """,
                1.645 * spread / mean,
                rf"""
                The expected claims are $\sum qB = {n(mean)}$.

                The margin must be 1.645 standard deviations, so
                $\theta = 1.645 \times {n(spread)}/{n(mean)}$.
                """,
            ),
            Part(
                """
                Each life's claim is now replaced by a Poisson number of claims with the same mean.
                By what proportion does the variance of the total rise?
                """,
                extra / spread**2,
                f"""
                A life now adds $qB^2$, which is more by $(qB)^2$.

                These differences add up to ${n(extra)}$. Divide by the variance of part (a),
                ${n(spread**2)}$.
                """,
            ),
        ],
    )


def premium_from_capital(draw: Draw) -> Problem:
    rate = draw.between("rate", 50, 400, 10)
    mean = draw.between("mean", 2000, 9000, 500)
    capital = draw.between("capital", 100_000, 400_000, 20_000)
    target = draw.among("target", [0.005, 0.01, 0.02])
    aversion = -math.log(target) / capital
    draw.require(0.06 < aversion * mean < 0.3)
    growth = (1 - aversion * mean / 2) ** -2
    premium = rate * (growth - 1) / aversion
    variance = 1.5 * rate * mean**2
    return Problem(
        "The exponential premium",
        "hard",
        f"""
        A year's aggregate claims are compound Poisson, with {count(rate)} claims expected. A claim
        is gamma with shape 2 and mean {euros(mean)}. The years are independent and alike. The
        insurer holds {euros(capital)}, and wants Lundberg's bound on ruin at any year-end to be
        {percent(target)}.
        """,
        [
            Part(
                """
                It can achieve that by charging the exponential premium with a suitable risk
                aversion $a$. Find $1/a$, in euros.
                """,
                1 / aversion,
                rf"""
                The premium $c = (1/a) \ln \mathrm E\, e^{{aS}}$ makes $a$ the adjustment
                coefficient.

                The bound is then $\exp(-au)$, so $1/a = u/\ln(1/{n(target)})$.
                """,
            ),
            Part(
                "Find the safety loading of that premium.",
                premium / (rate * mean) - 1,
                rf"""
                A claim has $M(a) = (1 - a\mu/2)^{{-2}} = {n(growth)}$.

                For a compound Poisson total, $c = \lambda\, (M(a) - 1)/a = {n(premium)}$.

                Divide by the expected claims, {euros(rate * mean)}, and subtract 1.
                """,
            ),
            Part(
                r"""
                Find the safety loading of the variance premium
                $\mathrm E S + (a/2)\, \mathrm{Var}\, S$, with the same $a$.
                """,
                aversion / 2 * variance / (rate * mean),
                rf"""
                For shape 2, $\mathrm E X^2 = 1.5 \mu^2$, so
                $\mathrm{{Var}}\, S = 1.5 \lambda\mu^2$.

                The loading is $0.75\, a\mu$, with $a\mu = {n(aversion * mean)}$. It is lower, as it
                ignores the skewness.
                """,
            ),
        ],
    )


def fewer_payments(draw: Draw) -> Problem:
    expected = draw.between("expected", 2, 6, 0.5)
    variance = draw.between("variance", 5, 18, 1)
    mean = draw.between("mean", 600, 2000, 100)
    deductible = draw.between("deductible", 200, 1000, 100)
    draw.require(variance > 1.4 * expected and 0.2 < deductible / mean < 1.2)
    paid = math.exp(-deductible / mean)
    shape = expected**2 / (variance - expected)
    payments = paid * expected
    return Problem(
        "A deductible thins the claims",
        "standard",
        f"""
        A haulier's number of accidents in a year is negative binomial, with mean {count(expected)}
        and variance {count(variance)}. The losses are exponential with mean {euros(mean)}, and
        independent of each other and of their number. The insurer brings in a deductible of
        {euros(deductible)} for each accident.
        """,
        [
            Part(
                "Find the expected number of payments in a year.",
                payments,
                rf"""
                An accident leads to a payment with probability $p = \exp(-d/\mu) = {n(paid)}$.
                Multiply by $\mathrm E N$.
                """,
            ),
            Part(
                "Find the variance of the number of payments.",
                paid * (1 - paid) * expected + paid**2 * variance,
                r"""
                Given $N$, the number of payments is binomial, with mean $pN$ and variance
                $p (1 - p) N$.

                The law of total variance gives
                $p (1 - p)\, \mathrm E N + p^2\, \mathrm{Var}\, N$.
                """,
            ),
            Part(
                "Find the probability of a year without a payment.",
                (1 + payments / shape) ** -shape,
                f"""
                A negative binomial count with mean $m$ and shape $k$ has variance $m + m^2/k$, so
                $k = {n(shape)}$.

                Thinning keeps the shape and lowers the mean to $m' = {n(payments)}$.

                The probability of none is $(1 + m'/k)^{{-k}}$.
                """,
            ),
        ],
    )


def best_cover_for_the_money(draw: Draw) -> Problem:
    largest = draw.between("largest", 20_000, 80_000, 5000)
    budget = draw.between("budget", 2000, 15_000, 500)
    loading = draw.between("loading", 0.1, 0.4, 0.05)
    ceded = budget / (1 + loading)
    share = 2 * ceded / largest
    draw.require(0.15 < share < 0.6)
    deductible = largest - math.sqrt(2 * largest * ceded)
    kept = largest / 2 - ceded
    second = deductible**2 * (1 - 2 * deductible / (3 * largest))
    return Problem(
        "Two covers at one price",
        "hard",
        f"""
        A grower's loss from hail this year is uniform between 0 and {euros(largest)}. The grower
        will spend {euros(budget)} on insurance. For any cover, the insurer charges the expected
        payment plus {percent(loading)} of it.
        """,
        [
            Part(
                "Find the ordinary deductible that this budget buys.",
                deductible,
                rf"""
                The budget buys an expected payment of ${n(budget)}/{n(1 + loading)} = {n(ceded)}$.

                For a loss that is uniform up to $m$, $\pi(d) = (m - d)^2/(2m)$. Hence
                $d = m - \sqrt{{2m \times {n(ceded)}}}$.
                """,
            ),
            Part(
                "Find the standard deviation of the loss that the grower keeps under that cover.",
                math.sqrt(second - kept**2),
                rf"""
                The grower keeps $\min(X, d)$, with mean $m/2 - {n(ceded)} = {n(kept)}$.

                Its second moment is $\int_0^d 2x\, (1 - x/m)\, dx = d^2 - 2d^3/(3m) = {n(second)}$.

                Subtract the square of the mean, and take the square root.
                """,
            ),
            Part(
                """
                Find the same standard deviation if the budget buys a fixed share of every loss
                instead.
                """,
                (1 - share) * largest / math.sqrt(12),
                rf"""
                The insurer's share is ${n(ceded)}/(m/2) = {n(share)}$.

                The grower keeps {count(1 - share)} of a loss with standard deviation
                $m/\sqrt{{12}}$. That is riskier, as the theorem on the stop loss says.
                """,
            ),
        ],
    )


PROBLEMS = [
    deductible_and_limit,
    price_of_sleep,
    levered_inflation,
    group_life,
    premium_from_capital,
    fewer_payments,
    best_cover_for_the_money,
]
