"""Problems for chapter 5, discrete time."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def good_and_bad_years(draw: Draw) -> Problem:
    premium = draw.between("premium", 500_000, 900_000, 50_000)
    gain = draw.between("gain", 40_000, 100_000, 10_000)
    loss = draw.between("loss", 300_000, 500_000, 20_000)
    capital = draw.between("capital", 320_000, 700_000, 20_000)
    chance = draw.between("chance", 0.05, 0.2, 0.005)
    interest = draw.between("interest", 0.02, 0.08, 0.01)
    draw.require(loss < capital < 2 * loss - 2 * gain and chance * loss < (1 - chance) * gain)
    two = chance**2
    three = two + 2 * two * (1 - chance)
    return Problem(
        "Good years and bad years",
        "routine",
        f"""
        An insurer starts with {euros(capital)}. At each year-end it receives a premium of
        {euros(premium)} and pays the year's claims. Independently from year to year, these are
        {euros(premium + loss)} with probability {count(chance)}, and otherwise
        {euros(premium - gain)}. It is ruined if the surplus is then negative. There is no interest
        until part (c).
        """,
        [
            Part(
                "Find the probability of ruin within three years.",
                three,
                f"""
                A good year gains {euros(gain)}, and a bad year loses {euros(loss)}. The insurer
                survives one bad year, but a second ruins it even after two good ones.

                With $p = {n(chance)}$ and $q = 1 - p$, the second bad year is year 2 with
                probability $p^2$, and year 3 with probability $2p^2 q$. Add the two.
                """,
            ),
            Part(
                "Find the probability of ruin within four years.",
                three + 3 * two * (1 - chance) ** 2,
                f"""
                Ruin in year 4 needs exactly one bad year among the first three, and then another.

                That adds $3p^2 q^2 = {n(3 * two * (1 - chance) ** 2)}$ to part (a).
                """,
            ),
            Part(
                f"""
                Now the surplus at the start of each year earns {percent(interest)} during it. Find
                the least initial surplus with which ruin within two years is impossible.
                """,
                loss / (1 + interest) + loss / (1 + interest) ** 2,
                rf"""
                The worst case is two bad years, which leave $(u (1 + i) - \ell)(1 + i) - \ell$,
                with $\ell = {n(loss)}$.

                That is 0 when $u = \ell/(1 + i) + \ell/(1 + i)^2$, the present value of the two
                losses.
                """,
            ),
        ],
    )


def two_exponential_years(draw: Draw) -> Problem:
    mean = draw.between("mean", 100_000, 400_000, 20_000)
    loading = draw.between("loading", 0.1, 0.5, 0.05)
    capital = draw.between("capital", 200_000, 900_000, 50_000)
    premium = (1 + loading) * mean
    reach = (capital + premium) / mean
    draw.require(2 < reach < 4.8)
    first = math.exp(-reach)
    second = reach * math.exp(-reach - premium / mean)
    return Problem(
        "Two steps of the recursion",
        "standard",
        f"""
        A crop insurer's total claims in a year are exponential with mean {euros(mean)},
        independently from year to year. The yearly premium is {euros(premium)}, and the initial
        surplus is {euros(capital)}. There is no interest, and ruin is checked at year-ends only.
        """,
        [
            Part(
                "Find the probability of ruin at the first year-end.",
                first,
                rf"""
                The claims must exceed $u + c$, which is {count(reach)} times their mean, so
                $\psi_1(u) = \exp(-{n(reach)})$.
                """,
            ),
            Part(
                "Find the probability of ruin within two years.",
                first + second,
                rf"""
                The recursion adds to $\psi_1(u)$ the integral of $\psi_1(u + c - z)$ against the
                density of the claims $z$, from 0 to $u + c$.

                The two exponentials in $z$ cancel, so the integrand is the constant
                $\exp(-(u + 2c)/\mu)/\mu$.

                The integral is ${n(reach)} \exp(-{n(reach + premium / mean)}) = {n(second)}$.
                """,
            ),
            Part(
                "What initial surplus makes the probability of ruin at the first year-end 0.5%?",
                mean * math.log(200) - premium,
                rf"""
                We need $u + c = \mu \ln 200 = {n(mean * math.log(200))}$.

                Subtract the premium.
                """,
            ),
        ],
    )


def interest_with_memory(draw: Draw) -> Problem:
    low = draw.between("low", 0.01, 0.03, 0.01)
    high = draw.between("high", 0.06, 0.1, 0.01)
    rise = draw.between("rise", 0.1, 0.4, 0.05)
    fall = draw.between("fall", 0.2, 0.6, 0.05)
    mean = draw.between("mean", 200_000, 400_000, 50_000)
    capital = draw.between("capital", 500_000, 1_200_000, 100_000)
    premium = 1.2 * mean
    tails = [math.exp(-(capital * (1 + i) + premium) / mean) for i in (low, high)]
    share = rise / (rise + fall)
    ruin = (1 - rise) * tails[0] + rise * tails[1]
    return Problem(
        "Interest that remembers",
        "standard",
        f"""
        The yearly rate of interest is a Markov chain with values {percent(low)} and
        {percent(high)}. A low rate is followed by a high one with probability {count(rise)}, and a
        high rate by a low one with probability {count(fall)}. Last year's rate was low. An insurer
        starts this year with {euros(capital)}, which earns this year's rate. At year-end it
        receives {euros(premium)} and pays claims that are exponential with mean {euros(mean)},
        independently of the interest.
        """,
        [
            Part(
                "Find the probability that next year's rate is high.",
                (1 - rise) * rise + rise * (1 - fall),
                rf"""
                Next year is two steps from last year, and this year's rate may be low or high.

                The two routes give
                ${n(1 - rise)} \times {n(rise)} + {n(rise)} \times {n(1 - fall)}$.
                """,
            ),
            Part(
                "Find the average rate of interest in the long run.",
                low + share * (high - low),
                rf"""
                In the long run rises and falls balance, so the rate is high in the share
                ${n(rise)}/{n(rise + fall)} = {n(share)}$ of the years.

                The average is ${n(1 - share)} \times {n(low)} + {n(share)} \times {n(high)}$.
                """,
            ),
            Part(
                """
                Given that the insurer is ruined at the end of this year, find the probability that
                this year's rate was high.
                """,
                rise * tails[1] / ruin,
                rf"""
                At a rate $i$, ruin has probability $\exp(-(u (1 + i) + c)/\mu)$. That is
                ${n(tails[0])}$ at the low rate and ${n(tails[1])}$ at the high one.

                As last year's rate was low, the weights are {count(1 - rise)} and {count(rise)},
                and ruin has probability ${n(ruin)}$.

                By Bayes's rule, the answer is ${n(rise)} \times {n(tails[1])}/{n(ruin)}$.
                """,
            ),
        ],
    )


def sharing_a_year(draw: Draw) -> Problem:
    mean = draw.between("mean", 200_000, 600_000, 50_000)
    loading = draw.between("loading", 0.1, 0.25, 0.05)
    dearer = draw.between("dearer", 0.3, 0.5, 0.05)
    share = draw.between("share", 0.6, 0.85, 0.05)
    capital = draw.between("capital", 300_000, 900_000, 50_000)
    least = 1 - loading / dearer
    draw.require(share > least + 0.04)
    premium = (1 + loading) * mean
    net = premium - (1 + dearer) * (1 - share) * mean
    reach = (capital + net) / (share * mean)
    draw.require(reach < 6)
    return Problem(
        "Sharing a year's claims",
        "routine",
        f"""
        An insurer's total claims in a year are exponential with mean {euros(mean)}. It has an
        initial surplus of {euros(capital)}, earns no interest, and charges a safety loading of
        {percent(loading)}. Under a quota share it keeps {percent(share)} of the claims. The
        reinsurer's loading is {percent(dearer)}.
        """,
        [
            Part(
                "Find the yearly premium that the insurer keeps.",
                net,
                rf"""
                The reinsurer charges ${n(1 + dearer)} \times {n(1 - share)} \times {n(mean)} =
                {n(premium - net)}$.

                Subtract that from the gross premium of {euros(premium)}.
                """,
            ),
            Part(
                "Find the probability of ruin at the first year-end.",
                math.exp(-reach),
                rf"""
                The retained claims are exponential with mean {euros(share * mean)}.

                They must exceed the surplus and the premium that is kept, {euros(capital + net)} in
                all, which has probability $\exp(-{n(reach)})$.
                """,
            ),
            Part(
                "Below which retained share would the insurer expect to lose money?",
                least,
                r"""
                With a share $b$, the expected profit is $\mu\, (\theta - \eta (1 - b))$.

                It is zero at $b = 1 - \theta/\eta$.
                """,
            ),
        ],
    )


PROBLEMS = [good_and_bad_years, two_exponential_years, interest_with_memory, sharing_a_year]
