"""Next year's number of claims: its mean, and how much the rate varies from year to year."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from ruinlib._fitting.exposure import Period
from ruinlib._fitting.footing import Footing
from ruinlib._fitting.options import Options
from ruinlib._fitting.tails import ProductLimit
from ruinlib._fitting.words import Remarks, chance, listed, money
from ruinlib._page.numbers import number
from ruinlib._types import Array, Indices

WILDEST = 0.4  # the yearly factor's standard deviation, at most, in the trend test of a short file
UNTESTED = 0.1  # the same, at most, in the range for a file that cannot show it
FEWEST_FREEDOM = 4  # degrees; with fewer, a variance's interval would say nothing
SHORTEST_STRETCH = 3  # years, before or after a change of trend
STEEPEST = 10  # slope of the log of the rate; it stands for counts that are all in one year


@dataclass(frozen=True, eq=False)
class Regression:
    """Poisson counts with the means volume × exp(level + slope × time), and time 0 at the end."""

    counts: Indices
    means: Array
    parameters: Array  # the level, and the slope if there is one
    covariance: Array

    @property
    def freedom(self) -> int:
        return len(self.counts) - len(self.parameters)

    @property
    def deviance(self) -> float:
        return float(2 * special.kl_div(self.counts, self.means).sum())

    @property
    def scatter(self) -> float:
        return float(np.sum((self.counts - self.means) ** 2 / np.maximum(self.means, 1e-300)))


def regress(counts: Indices, volume: Array, sloped: bool) -> Regression:
    """By maximum likelihood. Given the slope, the means must add up to the counts."""
    time = np.arange(1.0 - len(counts), 1)
    total = max(counts.sum(), 0.5)

    def means(slope: float) -> Array:
        return total * special.softmax(slope * time + np.log(volume))

    def score(slope: float) -> float:
        return float((counts - means(slope)) @ time)

    slope = 0.0
    if sloped and score(-STEEPEST) > 0 > score(STEEPEST):
        slope = optimize.brentq(score, -STEEPEST, STEEPEST)
    elif sloped:
        slope = STEEPEST * np.sign(score(0))
    fitted = means(slope)
    design = np.vander(time, 1 + sloped, increasing=True)
    parameters = np.array([np.log(max(fitted[-1], 1e-300) / volume[-1]), slope][: 1 + sloped])
    return Regression(counts, fitted, parameters, np.linalg.pinv(design.T * fitted @ design))


def chance_of_trend(drop: float, scatter: float, freedom: int, mean: float) -> float:
    """The p-value, from the drop in deviance and the scatter about the trend.

    It is Fisher's test. That would miss almost any trend in a short file, so there the dispersion
    is taken to be at most what `WILDEST` gives, and the p-value is for that worst case.
    """
    ratio = drop / max(scatter / freedom, 1) if freedom else drop
    if freedom >= FEWEST_FREEDOM:
        return float(stats.f.sf(ratio, 1, freedom))
    levels = (np.arange(10_000) + 0.5) / 10_000
    estimates = stats.chi2.ppf(levels, freedom) / freedom if freedom else 0
    worst = np.maximum(estimates, 1 / (1 + WILDEST**2 * mean))
    return float(np.mean(stats.chi2.sf(ratio * worst, 1)))


def draw_mean_square(seen: float, freedom: int, rng: np.random.Generator) -> float:
    """One that might have given the `seen` one. A prior that is flat in the standard deviation
    costs one degree of freedom, and allows for wilder years than a short file has shown."""
    return seen * max(freedom, FEWEST_FREEDOM) / rng.chisquare(max(freedom - 1, FEWEST_FREEDOM))


@dataclass(frozen=True, eq=False)
class Counts:
    rate: float  # claims next year; 1 if that is not known, so that amounts are for each claim
    error: float  # the standard error of its logarithm
    basis: str  # in words
    timed: bool = True  # whether the rate is known
    variance: float = 0.0  # of the yearly factor on the rate
    dispersion: float = 1.0
    maybe_poisson: bool = False  # whether Poisson counts passed their test
    freedom: int = 0  # of the dispersion; 0 if the file cannot show it
    past: Array = field(default_factory=lambda: np.zeros(0))  # the last years' fitted counts
    earlier: Array = field(default_factory=lambda: np.zeros(0))  # the counts seen before those
    seen: float = 1.0  # the share of next year's claims above the amount where years are compared
    results: dict[str, float] = field(default_factory=dict)

    @property
    def interval(self) -> Array:
        return self.rate * np.exp(np.array([-1.645, 1.645]) * self.error)

    def draw(self, rng: np.random.Generator) -> tuple[float, float]:
        """A rate and a variance that might equally have given the file.

        Poisson counts that passed their test are given even odds.
        """
        rate = self.rate * rng.lognormal(0, self.error)
        if not self.freedom:
            return rate, rng.uniform(0, UNTESTED) ** 2 if self.timed else 0.0
        if self.maybe_poisson and rng.random() < 0.5:
            return rate, 0.0
        dispersion = draw_mean_square(self.dispersion, self.freedom, rng)
        return rate, max(dispersion - 1, 0) / self.past.mean()


def count_claims(footing: Footing, period: Period, options: Options, remarks: Remarks) -> Counts:
    claims = len(footing.losses)
    if not period.span:
        found = Counts(1.0, 0.0, "", timed=False)
    elif not period.covered:
        found = Counts(claims / period.span, claims**-0.5, "the file's average")
    else:
        found = _from_years(footing, period, options, remarks)
    if options.expected_claims:
        found = replace(
            found, rate=options.expected_claims, error=0.0, basis="your own figure", timed=True
        )
    if found.timed and not found.freedom:
        remarks.doubt(
            "counts",
            f"""Without the counts of two years or more, we cannot test for a trend or uneven
            years. The estimate has Poisson counts, which errs on the low side; the range lets the
            rate vary by up to {UNTESTED:.0%}.""",
        )
    return found


def _from_years(footing: Footing, period: Period, options: Options, remarks: Remarks) -> Counts:
    counts = period.by_year(footing.compared)
    volume = period.cover * period.business
    observed = ProductLimit(footing.losses).tail()
    seen = float(
        np.minimum(observed(np.array(footing.common)) / observed(footing.floors), 1).mean()
    )
    # Undated claims, those below the common threshold, and a length of time that the reader gave.
    to_all = period.cover.sum() / (period.dated.mean() * seen * (period.span or 1))
    basis = "the file's average"
    if options.exposure is not None:
        basis = "the average at next year's exposure"
    elif not footing.compared[period.dated].all():
        basis = "the average at next year's threshold"
    if (period.covered or 0) <= 1.5:
        return Counts(counts.sum() / volume.sum() * to_all, max(counts.sum(), 1) ** -0.5, basis)

    start = 0
    while _trend(counts[start:], volume[start:])[2] < 0.05:
        if not (change := _change_of_trend(counts[start:], volume[start:])):
            break
        start += change
    if start:
        basis = f"the average since {period.calendar[start]}"
        remarks.doubt(
            "counts",
            f"""One trend does not fit all the years, so the counts are fitted from
            {period.calendar[start]} on. To choose the years yourself, give `first_year`.""",
        )
    found = _forecast(counts[start:], volume[start:], to_all, basis, options, remarks)
    everything = regress(period.by_year(period.dated), volume, sloped=False)
    dispersion = everything.scatter / everything.freedom
    results = found.results | {"dispersion": dispersion}
    if found.results["trend_p_value"] < 0.05:
        _remark_on_the_end(period, options, remarks)
    return replace(found, seen=seen, earlier=counts[:start].astype(float), results=results)


def _remark_on_the_end(period: Period, options: Options, remarks: Remarks) -> None:
    """What a reader needs in order to judge a trend."""
    if period.cover[-1] < 0.9:
        remarks.doubt("counts", f"The file has only {period.cover[-1]:.0%} of its last year.")
    if period.ahead > 1 and not options.expected_claims:
        text = f"The trend is not carried through the years left out, up to {period.next_year}."
        remarks.doubt("counts", text)


def _trend(counts: Indices, volume: Array) -> tuple[Regression, Regression, float]:
    """The fits without and with a trend, and the trend's p-value."""
    flat = regress(counts, volume, sloped=False)
    sloped = regress(counts, volume, sloped=True)
    drop = max(flat.deviance - sloped.deviance, 0)
    return flat, sloped, chance_of_trend(drop, sloped.scatter, sloped.freedom, counts.mean())


def _change_of_trend(counts: Indices, volume: Array) -> int:
    """Where a second trend begins, if two fit far better than one; otherwise 0."""
    places = range(SHORTEST_STRETCH, len(counts) - SHORTEST_STRETCH + 1)
    pairs = {
        k: (regress(counts[:k], volume[:k], True), regress(counts[k:], volume[k:], True))
        for k in places
    }
    if not pairs:
        return 0
    best = min(pairs, key=lambda k: sum(part.deviance for part in pairs[k]))
    drop = regress(counts, volume, True).deviance - sum(part.deviance for part in pairs[best])
    freedom = len(counts) - 4
    dispersion = max(sum(part.scatter for part in pairs[best]) / freedom, 1)
    # The best of several places was taken, so its p-value is multiplied by their number.
    return best if len(pairs) * stats.f.sf(drop / 2 / dispersion, 2, freedom) < 0.05 else 0


def _forecast(
    counts: Indices, volume: Array, to_all: float, basis: str, options: Options, remarks: Remarks
) -> Counts:
    flat, sloped, p_trend = _trend(counts, volume)
    trending = p_trend < 0.05
    slope = sloped.parameters[1]
    fitted = sloped if trending else flat
    scattered = fitted if fitted.freedom else flat  # two years: a trend, or only uneven ones?
    dispersion = scattered.scatter / scattered.freedom
    p_poisson = stats.chi2.sf(scattered.scatter, scattered.freedom)
    carried_on = slope > 0 and len(counts) > 2 and not _has_stalled(sloped, volume)
    ahead = np.array([1, int(carried_on)][: len(fitted.parameters)])
    error = np.sqrt(max(dispersion, 1) * ahead @ fitted.covariance @ ahead)
    variance = max(dispersion - 1, 0) / fitted.means.mean()

    remarks.note(
        "counts",
        f"""The dispersion is φ = {number(dispersion, 2)}{" about the trend" if trending else ""}.
        The test of Poisson counts gives {chance(p_poisson)}, and the test for a trend
        {chance(p_trend)}.""",
    )
    remedy = "" if options.expected_claims else "If you know better, give `expected_claims`."
    if trending:
        basis = "the trend, carried one year on"
        if not carried_on:
            basis = "the trend's value for the last year"
        remarks.doubt(
            "counts",
            f"""The counts {"rise" if slope > 0 else "fall"} by {abs(np.expm1(slope)):.0%} a year
            ({chance(p_trend)}); the last years have {listed(f"{x:,}" for x in counts[-5:])}.
            {remedy}""",
        )
    elif remedy and len(counts) < 6 and slope > 0 and flat.deviance - sloped.deviance > 3.84:
        remarks.doubt(
            "counts",
            f"""The counts go up by {np.expm1(slope):.0%} a year, but so few years cannot tell that
            from uneven ones ({chance(p_trend)}). If the business has grown, the average is too
            low: its rate in the last year was about {money(np.exp(sloped.parameters[0]) * to_all)}.
            Give `expected_claims` or `exposure`.""",
        )
    if p_poisson < 0.05:
        remarks.doubt(
            "counts",
            f"""The counts are not Poisson: their variance is {number(dispersion, 2)} times too
            large. The model allows for a rate that varies by {np.sqrt(variance):.0%} from year
            to year.""",
        )
    elif len(counts) < 5 or counts.mean() < 10:
        unseen = "over-dispersion" if trending else "a trend or over-dispersion"
        remarks.doubt("counts", f"With so few years or claims, {unseen} could go unseen.")
    _judge_last_years(fitted, variance, options, remarks)
    return Counts(
        rate=float(np.exp(ahead @ fitted.parameters) * to_all),
        error=float(min(error, 2)),
        basis=basis,
        variance=variance,
        dispersion=dispersion,
        maybe_poisson=bool(p_poisson >= 0.05),
        freedom=scattered.freedom,
        past=fitted.means,
        results={"dispersion_adjusted": dispersion, "trend_p_value": p_trend},
    )


def _has_stalled(trend: Regression, volume: Array) -> bool:
    """Whether the last year grew by less than half of the trend, and fell clearly short of it."""
    before, last = (trend.counts / volume)[-2:]
    short = trend.counts[-1] < trend.means[-1] - 2 * np.sqrt(trend.means[-1])
    return bool(short and last < before * np.exp(trend.parameters[1] / 2))


def _judge_last_years(
    fitted: Regression, variance: float, options: Options, remarks: Remarks
) -> None:
    counts = fitted.counts
    size = 1 / max(variance, 1e-6)
    lately = stats.nbinom(size, size / (size + fitted.means[-2:]))
    if np.minimum(lately.cdf(counts[-2:]), lately.sf(counts[-2:] - 1)).min() < 0.001:
        text = f"""The last two years, with {counts[-2]:,} and {counts[-1]:,} claims, do not fit the
            others. Give `first_year` and `last_year` for the years that are like the next"""
        if options.expected_claims:
            remarks.doubt("counts", f"{text}.")
        else:
            remarks.veto("counts", f"{text}, or `exposure`, or `expected_claims`.")
    elif variance > 0.25**2:
        remarks.doubt(
            "counts",
            f"""The years run from {counts.min():,} to {counts.max():,} claims. If the business
            itself changed that much, give `exposure`, or `first_year` and `last_year`.""",
        )


def yearly_table(footing: Footing, period: Period, found: Counts) -> pd.DataFrame:
    """Empty unless the years could be compared."""
    fitted = np.full(len(period.calendar), np.nan)
    fitted[len(fitted) - len(found.past) :] = found.past
    columns = {
        "claims": period.by_year(period.dated),
        "compared": period.by_year(footing.compared),
        "fitted": fitted,
        "part of the year": period.cover,
    }
    frame = pd.DataFrame(columns, pd.Index(period.calendar, name="Year"))
    return frame if found.freedom else frame[:0]
