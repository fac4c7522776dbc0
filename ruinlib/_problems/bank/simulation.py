"""Problems for chapter 9, simulation."""

import math

from ruinlib._problems.problem import Draw, Part, Problem
from ruinlib._problems.words import count, euros, n, percent


def reading_a_simulation(draw: Draw) -> Problem:
    paths = draw.between("paths", 10_000, 50_000, 5000)
    ruined = draw.between("ruined", 60, 400, 5)
    precision = draw.among("precision", [0.02, 0.04, 0.05])
    estimate = ruined / paths
    error = math.sqrt(estimate * (1 - estimate) / paths)
    return Problem(
        "Reading a simulation",
        "routine",
        rf"""
        An analyst simulates {count(paths)} independent paths of an insurer's surplus over one year,
        and {count(ruined)} of them are ruined. Use the normal approximation, with
        $\Phi(1.96) = 0.975$.
        """,
        [
            Part(
                "Find the standard error of the estimated probability of ruin.",
                error,
                rf"""
                The estimate is $\hat q = {n(ruined)}/{n(paths)} = {n(estimate)}$.

                Its standard error is $\sqrt{{\hat q (1 - \hat q)/n}}$.
                """,
            ),
            Part(
                "Find the upper end of the two-sided 95% confidence interval.",
                estimate + 1.96 * error,
                rf"It is ${n(estimate)} + 1.96 \times {n(error)}$.",
            ),
            Part(
                f"""
                About how many paths would make that interval reach {percent(precision)} of the
                estimate to either side?
                """,
                (1.96 / precision) ** 2 * (1 - estimate) / estimate,
                rf"""
                We need $1.96 \sqrt{{(1 - \hat q)/(n \hat q)}} = {n(precision)}$.

                Hence $n = (1.96/{n(precision)})^2\, (1 - \hat q)/\hat q$.
                """,
            ),
        ],
    )


def no_ruin_seen(draw: Draw) -> Problem:
    paths = draw.between("paths", 200, 900, 20)
    target = draw.between("target", 0.001, 0.005, 0.0005)
    confidence = draw.among("confidence", [0.9, 0.95, 0.98, 0.99])
    draw.require(0.5 < paths * target < 2.2)
    return Problem(
        "No ruin was seen",
        "standard",
        f"""
        A consultant simulates {count(paths)} independent paths, sees no ruin, and reports that the
        probability of ruin is below the board's target of {percent(target)}.
        """,
        [
            Part(
                "If the true probability equals the target, how likely is it that no ruin is seen?",
                (1 - target) ** paths,
                f"""
                Each path survives with probability {count(1 - target)}. Raise that to the power
                {count(paths)}.
                """,
            ),
            Part(
                f"""
                Find the probability of ruin under which seeing no ruin has probability
                {percent(1 - confidence)}. This is the exact one-sided upper confidence limit, at
                level {percent(confidence)}.
                """,
                1 - (1 - confidence) ** (1 / paths),
                f"""
                Call it $q$. All $n$ paths survive with probability $(1 - q)^n$, which must be
                {count(1 - confidence)}.

                Hence $q = 1 - {n(1 - confidence)}^{{1/n}}$.
                """,
            ),
            Part(
                "How many paths without a ruin would bring that limit down to the target?",
                math.ceil(math.log(1 - confidence) / math.log(1 - target)),
                rf"""
                We need ${n(1 - target)}^n \le {n(1 - confidence)}$.

                Take logarithms, and round
                $n = {n(math.log(1 - confidence) / math.log(1 - target))}$ up.
                """,
            ),
        ],
    )


def path_by_hand(draw: Draw) -> Problem:
    rate = draw.between("rate", 4, 12, 1)
    index = draw.among("index", [2.2, 2.5, 3])
    scale = draw.between("scale", 10_000, 30_000, 2000)
    capital = draw.between("capital", 20_000, 60_000, 5000)
    first_wait = draw.between("first_wait", 0.2, 0.8, 0.01)
    first_size = draw.between("first_size", 0.3, 0.9, 0.01)
    second_wait = draw.between("second_wait", 0.2, 0.8, 0.01)
    premium = rate * scale
    waits = [-math.log(1 - uniform) / rate for uniform in (first_wait, second_wait)]
    claim = scale * ((1 - first_size) ** (-1 / index) - 1)
    draw.require(claim < capital)
    before = capital + premium * sum(waits) - claim
    return Problem(
        "A path by hand",
        "routine",
        f"""
        In the classical model, an insurer has an initial surplus of {euros(capital)}, a premium of
        {euros(premium)} a year, and {count(rate)} claims a year on average. A claim has
        distribution function $F(x) = 1 - (1 + x/{n(scale)})^{{-{n(index)}}}$. Simulate by
        inversion: a uniform number $V$ gives the value at which the distribution function equals
        $V$. Use {count(first_wait)} for the first wait, {count(first_size)} for the first claim,
        and {count(second_wait)} for the second wait.
        """,
        [
            Part(
                "Find the time of the first claim, in years.",
                waits[0],
                rf"""
                The wait is exponential, so solve $1 - e^{{-\lambda t}} = {n(first_wait)}$:
                $t = -\ln({n(1 - first_wait)})/{n(rate)}$.
                """,
            ),
            Part(
                "Find the size of the first claim.",
                claim,
                f"""
                Solve $(1 + x/{n(scale)})^{{-{n(index)}}} = {n(1 - first_size)}$.

                This gives $1 + x/{n(scale)} = {n(1 + claim / scale)}$.
                """,
            ),
            Part(
                """
                Given these three numbers, find the probability that the second claim ruins the
                insurer.
                """,
                (1 + before / scale) ** -index,
                f"""
                The second wait is {count(waits[1])} years, so the second claim comes at time
                {count(sum(waits))}.

                Just before it, the surplus is the initial surplus, plus the premium so far, less
                the first claim: {euros(before)}.

                The claim is larger than that with probability $1 - F({n(before)})$.
                """,
            ),
        ],
    )


def unseen_dip(draw: Draw) -> Problem:
    volatility = draw.between("volatility", 200_000, 500_000, 20_000)
    start = draw.between("start", 40_000, 150_000, 10_000)
    middle = draw.between("middle", 30_000, 100_000, 5000)
    end = draw.between("end", 60_000, 200_000, 10_000)
    variance = volatility**2 / 12
    first = math.exp(-2 * start * middle / variance)
    second = math.exp(-2 * middle * end / variance)
    draw.require(0.05 < first < 0.6 and 0.05 < second < 0.6)
    return Problem(
        "A dip between two looks",
        "standard",
        f"""
        A surplus is a Brownian motion with constant drift, and its change over a year has standard
        deviation {euros(volatility)}. A simulation looks at it once a month. Three looks in a row
        show {euros(start)}, {euros(middle)} and {euros(end)}.
        """,
        [
            Part(
                """
                Given these values, find the probability that the surplus was below 0 at some time
                between the first two looks.
                """,
                first,
                rf"""
                A month's change has variance $\sigma^2 t = {n(volatility)}^2/12$, and the drift
                plays no part once both ends are known.

                The Brownian bridge dips with probability
                $\exp(-2xy/(\sigma^2 t)) = \exp({n(math.log(first))})$.
                """,
            ),
            Part(
                "Find the probability that it was below 0 at some time in the two months.",
                1 - (1 - first) * (1 - second),
                rf"""
                For the second month the same formula gives {count(second)}.

                Given the three values the two bridges are independent, so the answer is
                $1 - {n(1 - first)} \times {n(1 - second)}$.
                """,
            ),
            Part(
                """
                Two looks in a row show the same surplus. How large must it be for a dip between
                them to have probability 1%?
                """,
                math.sqrt(variance * math.log(100) / 2),
                r"""
                Solve $\exp(-2x^2/(\sigma^2 t)) = 0.01$.

                This gives $x^2 = \sigma^2 t\, (\ln 100)/2$.
                """,
            ),
        ],
    )


def common_random_numbers(draw: Draw) -> Problem:
    paths = draw.between("paths", 20_000, 100_000, 10_000)
    before = draw.between("before", 400, 900, 10)
    saved = draw.between("saved", 30, 120, 5)
    old = before / paths
    new = (before - saved) / paths
    gain = saved / paths
    apart = (old * (1 - old) + new * (1 - new)) / paths
    paired = gain * (1 - gain) / paths
    return Problem(
        "Two premiums on the same paths",
        "hard",
        f"""
        To see what a higher premium does, an analyst simulates {count(paths)} independent years,
        each from the same initial surplus. At the present premium, {count(before)} of them end in
        ruin. On the same claims, {count(before - saved)} do so at the higher premium.
        """,
        [
            Part(
                "Find the standard error of the estimated fall in the probability of ruin.",
                math.sqrt(paired),
                rf"""
                On the same claims, a higher premium never turns survival into ruin. A path's
                difference is therefore 1 or 0, and it is 1 on {count(saved)} paths.

                With $d = {n(gain)}$, the standard error is $\sqrt{{d (1 - d)/n}}$.
                """,
            ),
            Part(
                """
                Find that standard error if the two counts had come from independent simulations of
                this size.
                """,
                math.sqrt(apart),
                f"""
                The two estimates are $q_1 = {n(old)}$ and $q_2 = {n(new)}$.

                Their variances $q (1 - q)/n$ add up to ${n(apart)}$. Take the square root.
                """,
            ),
            Part(
                """
                By what factor would the independent simulations have to grow to be as precise as
                the paired one?
                """,
                apart / paired,
                """
                A variance is inversely proportional to the number of paths, so the factor is the
                square of the ratio of the two standard errors.
                """,
            ),
        ],
    )


PROBLEMS = [reading_a_simulation, no_ruin_seen, path_by_hand, unseen_dip, common_random_numbers]
