"""Problems for chapter 2, the classical model."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def exponential_claims(draw: Draw) -> Problem:
    rate = draw.between("rate", 100, 800, 50)
    mean = draw.between("mean", 1000, 6000, 500)
    loading = draw.between("loading", 0.08, 0.3, 0.02)
    capital = draw.between("capital", 30_000, 200_000, 10_000)
    target = draw.among("target", [0.001, 0.002, 0.005])
    premium = (1 + loading) * rate * mean
    length = (1 + loading) * mean / loading
    draw.require(1.5 < capital / length < 4.5)
    return Problem(
        "Exponential claims",
        "routine",
        f"""
        In the classical model, an insurer expects {count(rate)} claims a year. They are exponential
        with mean {euros(mean)}. The premium is {euros(premium)} a year, and the initial surplus is
        {euros(capital)}.
        """,
        [
            Part(
                "Find $1/R$ in euros, where $R$ is the adjustment coefficient.",
                length,
                rf"""
                The expected claims are {euros(rate * mean)} a year, so the safety loading is
                $\theta = {n(loading)}$.

                For exponential claims, $1/R = (1 + \theta)\mu/\theta$.
                """,
            ),
            Part(
                "Find the probability of ultimate ruin.",
                math.exp(-capital / length) / (1 + loading),
                rf"""
                It is $\psi(u) = e^{{-Ru}}/(1 + \theta)$.

                Here $Ru = {n(capital / length)}$.
                """,
            ),
            Part(
                f"What initial surplus makes that probability {percent(target)}?",
                -length * math.log(target * (1 + loading)),
                rf"""
                Solve $e^{{-Ru}} = {n(target)}\, (1 + \theta)$ for $u$.

                This gives $u = {n(length)} \times {n(-math.log(target * (1 + loading)))}$.
                """,
            ),
        ],
    )


def gamma_claims(draw: Draw) -> Problem:
    mean = draw.between("mean", 2000, 9000, 500)
    loading = draw.between("loading", 0.1, 0.4, 0.02)
    capital = draw.between("capital", 40_000, 200_000, 10_000)
    k = 2 * (1 + loading)
    root = (2 * k - 1 - math.sqrt(4 * k + 1)) / (2 * k)
    length = mean / (2 * root)
    draw.require(2 < capital / length < 5)
    slope = (1 - root) ** -3
    constant = loading / (slope - 1 - loading)
    return Problem(
        "Lundberg's equation for gamma claims",
        "hard",
        f"""
        In the classical model, claims are gamma with shape 2 and mean {euros(mean)}. The safety
        loading is {percent(loading)}, and the initial surplus is {euros(capital)}.
        """,
        [
            Part(
                "Find $1/R$ in euros, where $R$ is the adjustment coefficient.",
                length,
                rf"""
                Put $x = R\mu/2$. Lundberg's equation $M(R) = 1 + (1 + \theta)\mu R$ becomes
                $(1 - x)^{{-2}} = 1 + kx$, with $k = 2 (1 + \theta) = {n(k)}$.

                Multiply out and divide by $x$: $kx^2 - (2k - 1) x + k - 2 = 0$.

                Only the smaller root, $x = {n(root)}$, lies below 1, where $M$ is finite. Then
                $1/R = \mu/(2x)$.
                """,
            ),
            Part(
                "Find Lundberg's bound on the probability of ultimate ruin.",
                math.exp(-capital / length),
                f"The bound is $e^{{-Ru}}$, with $Ru = {n(capital / length)}$.",
            ),
            Part(
                "Find the Cramér–Lundberg approximation to that probability.",
                constant * math.exp(-capital / length),
                rf"""
                The slope of $M$ is $M'(R) = \mu\, (1 - x)^{{-3}} = {n(slope)}\, \mu$.

                The constant is $C = \theta\mu/(M'(R) - (1 + \theta)\mu) = {n(constant)}$.

                The approximation is $C e^{{-Ru}}$.
                """,
            ),
        ],
    )


def two_kinds_of_claim(draw: Draw) -> Problem:
    small = draw.between("small", 1000, 3000, 500)
    large = draw.between("large", 8000, 20_000, 1000)
    share = draw.between("share", 0.1, 0.3, 0.05)
    loading = draw.between("loading", 0.1, 0.4, 0.01)
    rate = draw.between("rate", 100, 500, 100)
    mean = (1 - share) * small + share * large
    per_claim = (1 + loading) * mean
    linear = per_claim * (small + large) - small * large
    constant = per_claim * small * large
    margin = loading * mean
    length = (linear + math.sqrt(linear**2 - 4 * margin * constant)) / (2 * margin)
    return Problem(
        "Two kinds of claim",
        "hard",
        f"""
        In the classical model, an insurer expects {count(rate)} claims a year and charges
        {euros(rate * per_claim)} a year. With probability {count(share)} a claim is for fire, and
        exponential with mean {euros(large)}. Otherwise it is for theft, and exponential with mean
        {euros(small)}.
        """,
        [
            Part(
                "Find the probability of ultimate ruin with no initial surplus.",
                1 / (1 + loading),
                rf"""
                The mean claim is $\mu = {n(mean)}$.

                For any distribution of claims, $\psi(0) = \lambda\mu/c$.
                """,
            ),
            Part(
                "Find $1/R$ in euros, where $R$ is the adjustment coefficient.",
                length,
                rf"""
                An exponential claim with mean $m$ has $(M(R) - 1)/R = m/(1 - mR)$, and the mixture
                of these must equal $c/\lambda = {n(per_claim)}$.

                With $y = 1/R$, clearing the fractions gives ${n(margin)}\, y^2 - {n(linear)}\, y$
                $+\, {n(constant)} = 0$.

                Take the larger root, since $M(R)$ is finite only if $y > {n(large)}$.
                """,
            ),
            Part(
                "What initial surplus makes Lundberg's bound 0.5%?",
                length * math.log(200),
                rf"From $e^{{-Ru}} = 0.005$ we get $u = {n(length)} \ln 200$.",
            ),
        ],
    )


def ladder_heights(draw: Draw) -> Problem:
    largest = draw.between("largest", 6000, 30_000, 1000)
    loading = draw.between("loading", 0.08, 0.4, 0.02)
    records = draw.between("records", 3, 8, 1)
    ladder = largest / 3
    ladder_second = largest**2 / 6
    loss = ladder / loading
    return Problem(
        "The maximal aggregate loss",
        "standard",
        f"""
        In the classical model, claims are uniform between 0 and {euros(largest)}, and the safety
        loading is {percent(loading)}. The maximal aggregate loss $L$ is the most by which the
        surplus ever lies below its initial value.
        """,
        [
            Part(
                f"""
                Find the probability that the surplus falls to a new record low at least
                {count(records)} times, if it is followed for all time.
                """,
                (1 + loading) ** -records,
                rf"""
                After each record, and at the start, another follows with probability
                $\psi(0) = 1/(1 + \theta) = {n(1 / (1 + loading))}$.

                Raise that to the power {count(records)}.
                """,
            ),
            Part(
                "Find the mean of $L$.",
                loss,
                rf"""
                For claims that are uniform up to $m$, the moments are $\mu_k = m^k/(k + 1)$. A
                ladder height has mean $\mu_2/(2\mu) = m/3 = {n(ladder)}$.

                The number of ladder heights has mean $1/\theta$, so
                $\mathrm E L = {n(ladder)}/{n(loading)}$.
                """,
            ),
            Part(
                "Find the standard deviation of $L$.",
                math.sqrt(ladder_second / loading + loss**2),
                rf"""
                A ladder height has second moment $\mu_3/(3\mu) = m^2/6 = {n(ladder_second)}$.

                For this compound geometric sum,
                $\mathrm{{Var}}\, L = {n(ladder_second)}/\theta + (\mathrm E L)^2$. Take the square
                root.
                """,
            ),
        ],
    )


def two_approximations(draw: Draw) -> Problem:
    small = draw.between("small", 1, 3, 1)
    large = draw.between("large", 10, 25, 1)
    share = draw.between("share", 0.05, 0.2, 0.05)
    loading = draw.between("loading", 0.1, 0.3, 0.05)
    capital = draw.between("capital", 60, 200, 10)
    first = (1 - share) * small + share * large
    second = (1 - share) * small**2 + share * large**2
    third = (1 - share) * small**3 + share * large**3
    exponent = 2 * loading * first * capital / second
    draw.require(2 < exponent < 5.5)
    fitted_mean = third / (3 * second)
    fitted_loading = 2 * loading * first * fitted_mean / second
    decay = fitted_loading * capital / ((1 + fitted_loading) * fitted_mean)
    return Problem(
        "Two approximations from moments",
        "standard",
        f"""
        In the classical model, a claim is {euros(1000 * large)} with probability {count(share)},
        and otherwise {euros(1000 * small)}. The safety loading is {percent(loading)}, and the
        initial surplus is {euros(1000 * capital)}.
        """,
        [
            Part(
                "Find the diffusion approximation to the probability of ultimate ruin.",
                math.exp(-exponent),
                rf"""
                In thousands of euros, $\mu = {n(first)}$ and $\mu_2 = {n(second)}$.

                The approximation is $\exp(-2\theta\mu u/\mu_2) = \exp(-{n(exponent)})$.
                """,
            ),
            Part(
                """
                De Vylder's approximation replaces the insurer by one with exponential claims. Find
                their mean, in euros.
                """,
                1000 * fitted_mean,
                rf"""
                The third moment is $\mu_3 = {n(third)}$.

                Matching three moments of the surplus gives
                $\mu_e = \mu_3/(3\mu_2) = {n(fitted_mean)}$ thousand.
                """,
            ),
            Part(
                "Find De Vylder's approximation to the probability of ultimate ruin.",
                math.exp(-decay) / (1 + fitted_loading),
                rf"""
                The new insurer's loading is
                $\theta_e = 2\theta\mu\mu_e/\mu_2 = {n(fitted_loading)}$.

                The formula for exponential claims gives $\exp(-{n(decay)})/(1 + \theta_e)$.
                """,
            ),
        ],
    )


def premium_for_a_target(draw: Draw) -> Problem:
    rate = draw.between("rate", 10, 60, 5)
    benefit = draw.between("benefit", 20_000, 60_000, 5000)
    capital = draw.between("capital", 400_000, 1_200_000, 50_000)
    target = draw.among("target", [0.005, 0.01, 0.02])
    length = capital / -math.log(target)
    draw.require(0.15 < benefit / length < 0.7)
    premium = rate * length * math.expm1(benefit / length)
    loading = premium / (rate * benefit) - 1
    doubled = 2 * length * math.expm1(benefit / (2 * length)) / benefit - 1
    return Problem(
        "The premium that a target asks for",
        "standard",
        f"""
        An accident insurer pays a fixed benefit of {euros(benefit)} for each claim. Claims arrive
        as a Poisson process, {count(rate)} a year on average. The initial surplus is
        {euros(capital)}, and the board wants Lundberg's bound on ultimate ruin to be
        {percent(target)}.
        """,
        [
            Part(
                "Find the yearly premium that achieves this.",
                premium,
                rf"""
                The bound fixes the adjustment coefficient:
                $1/R = u/\ln(1/{n(target)}) = {n(length)}$.

                For a fixed benefit $x$, $M(R) = e^{{Rx}} = {n(math.exp(benefit / length))}$.

                Lundberg's equation gives $c = \lambda\, (M(R) - 1)/R$.
                """,
            ),
            Part(
                """
                The portfolio doubles in size, and the initial surplus stays. Find the safety
                loading that is needed now.
                """,
                loading,
                rf"""
                The target still fixes the same $R$, and $1 + \theta = (M(R) - 1)/(Rx)$ does not
                contain $\lambda$.

                The loading therefore stays at ${n(premium)}/{n(rate * benefit)} - 1$.
                """,
            ),
            Part(
                "Find the safety loading if the initial surplus doubles too.",
                doubled,
                f"""
                Now $R$ is halved, so $Rx = {n(benefit / (2 * length))}$.

                The loading is $(e^{{Rx}} - 1)/(Rx) - 1$.
                """,
            ),
        ],
    )


def early_ruin(draw: Draw) -> Problem:
    mean = draw.between("mean", 10_000, 50_000, 5000)
    loading = draw.between("loading", 0.1, 0.5, 0.05)
    capital = draw.between("capital", 20_000, 120_000, 10_000)
    size = capital / mean
    draw.require(0.8 < size < 4)
    k = 1 / (2 + loading)
    first = k * math.exp(-size)
    second = first * k * (size + (1 + loading) * k)
    ultimate = math.exp(-loading * size / (1 + loading)) / (1 + loading)
    return Problem(
        "Ruin at the first claim, or the second",
        "hard",
        f"""
        In the classical model, claims are exponential with mean {euros(mean)}. The safety loading
        is {percent(loading)}, and the initial surplus is {euros(capital)}.
        """,
        [
            Part(
                """
                Find the probability that the first claim causes ruin. Condition on the premium that
                comes in before it.
                """,
                first,
                rf"""
                Count money in mean claims, so that $u = {n(size)}$. The premium $Y$ that comes in
                before the first claim is exponential with mean $1 + \theta$.

                The claim exceeds $u + Y$ with probability $\mathrm E\, e^{{-u - Y}} = k e^{{-u}}$,
                where $k = 1/(2 + \theta) = {n(k)}$.
                """,
            ),
            Part(
                """
                Given that ruin happens at some time, find the probability that it happens at the
                first claim.
                """,
                first / ultimate,
                rf"""
                Ultimate ruin has probability
                $\exp(-\theta u/(1 + \theta))/(1 + \theta) = {n(ultimate)}$.

                Divide the answer to part (a) by that.
                """,
            ),
            Part(
                """
                Find the probability that the insurer survives the first claim and is ruined by the
                second.
                """,
                second,
                r"""
                From a surplus $v$ just before the first claim, the probability is
                $\int_0^v k e^{-(v - x)} e^{-x}\, dx = k v e^{-v}$, by part (a).

                Now put $v = u + Y$, and use $\mathrm E\, Y e^{-Y} = (1 + \theta) k^2$.

                The mean is $k^2 e^{-u}\, (u + (1 + \theta) k)$.
                """,
            ),
        ],
    )


PROBLEMS = [
    exponential_claims,
    gamma_claims,
    two_kinds_of_claim,
    ladder_heights,
    two_approximations,
    premium_for_a_target,
    early_ruin,
]
