"""Problems for chapter 11, reinsurance."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def price_of_a_retention(draw: Draw) -> Problem:
    rate = draw.between("rate", 100, 500, 50)
    index = draw.among("index", [2.5, 3, 3.5])
    scale = draw.between("scale", 6000, 16_000, 1000)
    loading = draw.between("loading", 0.1, 0.2, 0.02)
    dearer = draw.between("dearer", 0.3, 0.6, 0.05)
    retention = draw.between("retention", 15_000, 50_000, 5000)
    total = rate * scale / (index - 1)
    share = (1 + retention / scale) ** (1 - index)
    draw.require(dearer * share < 0.7 * loading)
    return Problem(
        "The price of a retention",
        "routine",
        f"""
        An insurer expects {count(rate)} claims a year, and a claim exceeds $x$ euros with
        probability $(1 + x/{n(scale)})^{{-{n(index)}}}$. Its safety loading is {percent(loading)}.
        It buys unlimited excess-of-loss cover with a retention of {euros(retention)} for each
        claim, from a reinsurer whose loading is {percent(dearer)}.
        """,
        [
            Part(
                "Find the yearly reinsurance premium.",
                (1 + dearer) * share * total,
                rf"""
                The claims are Lomax, and their expected total is
                $\lambda\beta/(\alpha - 1) = {n(total)}$ a year.

                The reinsurer pays the share
                $q = \pi(b)/\mu = (1 + b/\beta)^{{1 - \alpha}} = {n(share)}$ of it.

                The premium is $(1 + \eta)\, q \times {n(total)}$.
                """,
            ),
            Part(
                "Find the insurer's expected yearly profit after reinsurance.",
                total * (loading - dearer * share),
                rf"""
                The insurer earns $\theta$ on all expected claims, and pays $\eta$ on those it
                cedes.

                The profit is $({n(loading)} - {n(dearer)} \times {n(share)}) \times {n(total)}$.
                """,
            ),
            Part(
                "At which retention would that profit be zero?",
                scale * ((dearer / loading) ** (1 / (index - 1)) - 1),
                rf"""
                The ceded share would be $q = \theta/\eta = {n(loading / dearer)}$.

                Solve $(1 + b/\beta)^{{1 - \alpha}} = q$ for $b$.
                """,
            ),
        ],
    )


def best_quota_share(draw: Draw) -> Problem:
    mean = draw.between("mean", 2000, 8000, 500)
    loading = draw.between("loading", 0.1, 0.24, 0.02)
    dearer = draw.between("dearer", 0.16, 0.4, 0.02)
    share = draw.between("share", 0.5, 0.9, 0.05)
    capital = draw.between("capital", 60_000, 200_000, 10_000)
    draw.require(0.15 < 1 - loading / dearer < 0.45)
    net_loading = (loading - dearer * (1 - share)) / share
    draw.require(net_loading > 0.04)
    length = (1 + net_loading) * share * mean / net_loading
    draw.require(1.5 < capital / length < 6)
    root = math.sqrt(1 + dearer)
    return Problem(
        "The safest quota share",
        "hard",
        f"""
        In the classical model, claims are exponential with mean {euros(mean)}. The safety loading
        is {percent(loading)}, and the initial surplus is {euros(capital)}. Under a quota share the
        insurer keeps {percent(share)} of every claim. The reinsurer's loading is {percent(dearer)}.
        """,
        [
            Part(
                "Find the insurer's safety loading after reinsurance.",
                net_loading,
                rf"""
                For each euro of expected gross claims, the profit is
                $\theta - \eta (1 - b) = {n(net_loading * share)}$.

                Divide by the retained share $b$.
                """,
            ),
            Part(
                "Find its probability of ultimate ruin.",
                math.exp(-capital / length) / (1 + net_loading),
                rf"""
                The retained claims are exponential with mean $b\mu = {n(share * mean)}$, so with
                the net loading $\theta_b$ we have
                $1/R = (1 + \theta_b)\, b\mu/\theta_b = {n(length)}$.

                The probability is $e^{{-Ru}}/(1 + \theta_b)$.
                """,
            ),
            Part(
                "Which retained share makes the adjustment coefficient largest?",
                (1 - loading / dearer) * (1 + 1 / root),
                rf"""
                As a function of the share, $\mu R = 1/b - 1/((1 + \eta) b - \eta + \theta)$.

                Its derivative vanishes where $(1 + \eta) b - \eta + \theta = b \sqrt{{1 + \eta}}$.

                Hence $b = (\eta - \theta)/({n(1 + dearer)} - {n(root)})$, which is below 1.
                """,
            ),
        ],
    )


def two_treaties_one_price(draw: Draw) -> Problem:
    rate = draw.between("rate", 100, 600, 50)
    mean = draw.between("mean", 2000, 8000, 500)
    retention = draw.between("retention", 3000, 15_000, 1000)
    ratio = retention / mean
    draw.require(0.8 < ratio < 2.5)
    ceded = math.exp(-ratio)
    second = 2 * mean**2 * (1 - (1 + ratio) * ceded)
    return Problem(
        "Two treaties at one price",
        "standard",
        f"""
        An insurer's aggregate claims are compound Poisson, with {count(rate)} claims expected in a
        year, exponential with mean {euros(mean)}. It can buy unlimited excess-of-loss cover with a
        retention of {euros(retention)} for each claim, or a quota share. The reinsurer charges the
        same loading for both.
        """,
        [
            Part(
                """
                What share of each claim does the insurer keep under the quota share that costs the
                same as the excess of loss?
                """,
                1 - ceded,
                rf"""
                The excess of loss cedes $\mu \exp(-b/\mu)$ of a claim on average, the share
                {count(ceded)} of its mean.

                At equal price the quota share cedes that same share.
                """,
            ),
            Part(
                "Find the standard deviation of the retained yearly claims under that quota share.",
                (1 - ceded) * mean * math.sqrt(2 * rate),
                rf"""
                The gross claims have variance $2\lambda\mu^2$, and so standard deviation
                {euros(mean * math.sqrt(2 * rate))}.

                Multiply by the retained share.
                """,
            ),
            Part(
                "Find it under the excess of loss.",
                math.sqrt(rate * second),
                rf"""
                A retained claim has second moment $\int_0^b 2x\, e^{{-x/\mu}}\, dx$.

                By parts, this is $2\mu^2\, (1 - (1 + b/\mu)\, e^{{-b/\mu}}) = {n(second)}$.

                Multiply by $\lambda$ and take the square root. The excess of loss leaves less risk.
                """,
            ),
        ],
    )


def cheapest_safety(draw: Draw) -> Problem:
    mean = draw.between("mean", 4000, 12_000, 1000)
    dearer = draw.between("dearer", 0.3, 0.7, 0.05)
    capital = draw.between("capital", 80_000, 250_000, 10_000)
    target = draw.among("target", [0.005, 0.01])
    length = capital / -math.log(target)
    x = mean / length
    draw.require(0.2 < x < 0.55)
    retention = length * math.log(1 + dearer)
    tail = math.exp(-retention / mean)
    kept = (1 - (1 + dearer) * tail) / (1 - x)
    return Problem(
        "The cheapest way to a target",
        "hard",
        f"""
        In the classical model, claims are exponential with mean {euros(mean)}, and the initial
        surplus is {euros(capital)}. The insurer must charge enough to make Lundberg's bound
        {percent(target)}. Unlimited excess-of-loss cover is on offer at a loading of
        {percent(dearer)}.
        """,
        [
            Part(
                "Find the safety loading that it needs without reinsurance.",
                x / (1 - x),
                rf"""
                The target fixes $1/R = u/\ln(1/{n(target)}) = {n(length)}$, so $\mu R = {n(x)}$.

                For exponential claims, $1 + \theta = 1/(1 - \mu R)$.
                """,
            ),
            Part(
                "Which retention lets it meet the target with the lowest premium?",
                retention,
                rf"""
                Lundberg's equation asks for the premium
                $c = \lambda \int_0^b e^{{Rx}} \bar F(x)\, dx$
                $+\, (1 + \eta) \lambda \int_b^\infty \bar F(x)\, dx$.

                Its derivative in $b$ vanishes where $e^{{Rb}} = 1 + \eta$, so
                $b = {n(length)} \ln {n(1 + dearer)}$.
                """,
            ),
            Part(
                "Find the safety loading on the gross claims that it then needs.",
                kept + (1 + dearer) * tail - 1,
                rf"""
                At that retention $\bar F(b) = {n(tail)}$, so the reinsurer charges
                $(1 + \eta) \bar F(b) = {n((1 + dearer) * tail)}$ times the expected gross claims
                $\lambda\mu$.

                The first term of the premium is
                $(1 - (1 + \eta) \bar F(b))/(1 - \mu R) = {n(kept)}$ times $\lambda\mu$.

                Add the two and subtract 1.
                """,
            ),
        ],
    )


def share_of_a_heavy_tail(draw: Draw) -> Problem:
    index = draw.among("index", [2.2, 2.5, 2.8, 3])
    loading = draw.between("loading", 0.12, 0.3, 0.02)
    dearer = draw.between("dearer", 0.2, 0.44, 0.02)
    least = 1 - loading / dearer
    best = index / (index - 1) * least
    draw.require(0.3 < best < 0.85)
    factor = loading * best**index / (dearer * best - dearer + loading)
    return Problem(
        "A quota share of a heavy tail",
        "hard",
        rf"""
        In the classical model, the claims have a power tail of index $\alpha = {n(index)}$, and the
        safety loading is $\theta = {n(loading)}$. A quota share is on offer at a loading of
        $\eta = {n(dearer)}$. If the insurer keeps the share $b$ and has a large surplus, its
        probability of ruin is about $\bar F_I(u)\, b^\alpha/(\eta b - \eta + \theta)$.
        """,
        [
            Part(
                "Which share makes that probability least?",
                best,
                r"""
                The logarithm has derivative $\alpha/b - \eta/(\eta b - \eta + \theta)$ in $b$.

                It vanishes at $b = (1 - \theta/\eta)\, \alpha/(\alpha - 1)$, which is below 1 here.
                """,
            ),
            Part(
                """
                By what factor does that share multiply the probability of ruin, compared with no
                reinsurance?
                """,
                factor,
                rf"""
                Without reinsurance, $b = 1$ and the multiplier of $\bar F_I(u)$ is $1/\theta$.

                At the best share it is ${n(factor / loading)}$. Divide by $1/\theta$.
                """,
            ),
            Part(
                "By what factor does it multiply the capital that a small target needs?",
                factor ** (1 / (index - 1)),
                r"""
                The equilibrium tail is proportional to $u^{1 - \alpha}$.

                The capital therefore changes by the factor of part (b) to the power
                $1/(\alpha - 1)$.
                """,
            ),
        ],
    )


def ceding_commission(draw: Draw) -> Problem:
    premium = draw.between("premium", 4_000_000, 12_000_000, 500_000)
    loss_ratio = draw.between("loss_ratio", 0.58, 0.68, 0.01)
    expenses = draw.between("expenses", 0.2, 0.28, 0.01)
    ceded = draw.between("ceded", 0.2, 0.5, 0.05)
    commission = draw.between("commission", 0.15, 0.27, 0.01)
    draw.require(commission < expenses - 0.015)
    gross = premium * (1 - loss_ratio - expenses)
    margin = ceded * premium * (1 - commission - loss_ratio)
    draw.require(margin < 0.7 * gross)
    return Problem(
        "A ceding commission",
        "routine",
        f"""
        An insurer takes {euros(premium)} of premium a year. It expects claims of
        {percent(loss_ratio)} of that, and has expenses of {percent(expenses)} of it. Under a quota
        share it cedes {percent(ceded)} of the premium and of every claim. The reinsurer returns
        {percent(commission)} of the ceded premium as a commission, and the insurer still pays all
        its expenses.
        """,
        [
            Part(
                """
                Find the reinsurer's loading: the margin of what it keeps over the claims that it
                expects, as a proportion of those claims.
                """,
                (1 - commission) / loss_ratio - 1,
                rf"""
                Of each euro that is ceded, the reinsurer keeps {count(1 - commission)} and expects
                claims of {count(loss_ratio)}.

                Hence $1 + \eta = {n(1 - commission)}/{n(loss_ratio)}$.
                """,
            ),
            Part(
                "Find the insurer's expected yearly profit under the treaty.",
                gross - margin,
                rf"""
                Without the treaty it expects {euros(gross)} after claims and expenses.

                The reinsurer's expected profit, ${n(ceded * premium)} \times
                {n(1 - commission - loss_ratio)} = {n(margin)}$, comes out of that.
                """,
            ),
            Part(
                "At which ceded share would the insurer's expected profit be zero?",
                ceded * gross / margin,
                rf"""
                The reinsurer's profit is proportional to the ceded share, and it takes all of the
                {euros(gross)} at the share ${n(ceded)} \times {n(gross)}/{n(margin)}$.
                """,
            ),
        ],
    )


PROBLEMS = [
    price_of_a_retention,
    best_quota_share,
    two_treaties_one_price,
    cheapest_safety,
    share_of_a_heavy_tail,
    ceding_commission,
]
