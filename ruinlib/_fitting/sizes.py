"""The law of next year's claim: an estimate, its rivals, and others that the file allows."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from ruinlib._fitting import families
from ruinlib._fitting.damage import rated_tail
from ruinlib._fitting.exposure import Period
from ruinlib._fitting.footing import Footing, Line, Losses
from ruinlib._fitting.rows import EVENTS
from ruinlib._fitting.tables import Grid, Table
from ruinlib._fitting.tails import Excesses, Pareto, ProductLimit, Tail, level_for, tail_count
from ruinlib._fitting.words import Remarks, money
from ruinlib._page.numbers import number
from ruinlib._page.quoting import literal
from ruinlib._types import Array

PARETO = "Pareto tail"
RATED = "exposure rating"
MULTIPLES = 2 ** (np.arange(-4, 9) / 4)  # of the number of losses in the tail, at other levels
CHOSEN = 4  # the place of 1 among them
MOST_IN_TAIL = 0.75  # of the losses, at another level
FAMILY_SHARE = 1 / 2  # of the resamples come from the plausible families, if there are any
RATED_SHARE = 1 / 2  # of them come from exposure rating, if there are sums insured
FEWEST_IN_TAIL = 15  # losses, for a figure
HEAVY = 0.5  # ξ, from which the variance is infinite
LARGEST_GAP = 1.5  # the fitted mean claim may be so many times the observed one


class LineSizes:
    """The fits to the losses of one line of business."""

    def __init__(self, line: Line, losses: Losses, share: float) -> None:
        self.line = line
        self.losses = losses
        self.largest = float(losses.amount.max())
        self.estimator = ProductLimit(losses)
        self.observed = self.estimator.tail()
        count = tail_count(len(losses), share)
        counts = np.minimum(count * MULTIPLES, max(count, MOST_IN_TAIL * len(losses)))
        self.levels = [
            Excesses(losses, level_for(losses, each), power_first=line.name == EVENTS)
            for each in counts
        ]
        self.chosen = self.levels[CHOSEN]
        # For the range, the chosen level stands in for a lower one whose fit it refutes.
        self.tenable = self.levels[:CHOSEN] + [
            self.chosen if self.chosen.refutes(each.best()) else each
            for each in self.levels[CHOSEN:]
        ]
        self.fits = {x: families.fit_family(law, losses) for x, law in families.FAMILIES.items()}
        self.best = max(fit.log_likelihood for fit in self.fits.values())
        self.flaws = {PARETO: families.flaw_at_the_top(self.spliced(self.chosen.best()), losses)}
        for name, fit in self.fits.items():
            self.flaws[name] = families.flaw_of(fit, self.best, losses, self.observed)
        self.plausible = [name for name in self.fits if not self.flaws[name]]

    def spliced(self, pareto: Pareto) -> Tail:
        return pareto.spliced(self.observed, self.largest)

    def as_paid(self) -> Tail:
        """The observed law, which takes each payment as it stands."""
        tail = ProductLimit(replace(self.losses, capped=np.zeros(len(self.losses), bool))).tail()
        return lambda x: tail(x) * (x < self.largest)

    def rival(self, name: str) -> Tail:
        """The law of this name if it is plausible here, and otherwise the Pareto tail."""
        if name == RATED and len(self.line.insured):
            return rated_tail(self.losses.amount, self.line.insured)
        if name in self.plausible:
            return self.fits[name].tail()
        return self.spliced(self.chosen.best())

    def draw(self, rng: np.random.Generator) -> Tail:
        if len(self.line.insured) and rng.random() < RATED_SHARE:
            return rated_tail(self.losses.amount, self.line.insured, rng)
        levels = self.tenable
        if self.line.name == EVENTS:
            # The least events are blurred sums, which make a fit that leans on them too light.
            levels = levels[: CHOSEN + 1]
        elif self.plausible and rng.random() < FAMILY_SHARE:
            chances = special.softmax([self.fits[x].log_likelihood for x in self.plausible])
            return self.fits[rng.choice(self.plausible, p=chances)].tail(rng)
        level = levels[rng.integers(len(levels))]
        pareto = level.draw(rng, self.chosen.shape - self.chosen.error)
        return pareto.spliced(self.estimator.tail(rng), self.largest)


class Sizes:
    """A claim comes from each line with that line's share of the claims."""

    def __init__(self, footing: Footing, period: Period, share: float, remarks: Remarks) -> None:
        self.grid = Grid(footing)
        self.lines = [LineSizes(x, footing.losses[x.members], share) for x in footing.lines]
        self.numbers = _claims_by_line(footing, period, remarks)
        self.shares = self.numbers / self.numbers.sum()
        self.by_level = [
            self._mixed([line.spliced(line.levels[k].best()) for line in self.lines], self.shares)
            for k in range(len(MULTIPLES))
        ]
        self.estimate = self.by_level[CHOSEN]
        # Those that a range must hold. At a higher level, chance moves the estimate too much.
        self.tenable = [
            table
            for k, table in enumerate(self.by_level)
            if k >= CHOSEN and self.leading.tenable[k] is self.leading.levels[k]
        ]
        as_paid = [self.grid.paid(line.as_paid(), None) for line in self.lines]
        self.observed = self.grid.table(as_paid, self.shares)

    def _mixed(self, tails: list[Tail], shares: Array) -> Table:
        pairs = zip(tails, self.lines, strict=True)
        return self.grid.table([self.grid.paid(tail, each.line) for tail, each in pairs], shares)

    @cached_property
    def leading(self) -> LineSizes:
        """The line that has the largest loss."""
        return max(self.lines, key=lambda line: line.largest)

    @cached_property
    def rivals(self) -> dict[str, Table]:
        """Each other law in the lines where it is plausible, with the Pareto tail in the others."""
        names = [x for x in families.FAMILIES if any(x in line.plausible for line in self.lines)]
        if any(len(line.line.insured) for line in self.lines):
            names.append(RATED)
        return {x: self._mixed([line.rival(x) for line in self.lines], self.shares) for x in names}

    @property
    def plausible(self) -> dict[str, Table]:
        return {PARETO: self.estimate} | self.rivals

    def draw(self, rng: np.random.Generator) -> Table:
        return self._mixed([line.draw(rng) for line in self.lines], rng.dirichlet(self.numbers))

    @property
    def in_words(self) -> str:
        text = _tail_in_words(self.leading.chosen)
        if len(self.lines) == 1:
            return text
        return f"{len(self.lines)} lines fitted apart, with {text},{self._where(self.leading)}"

    def _where(self, line: LineSizes) -> str:
        if len(self.lines) == 1:
            return ""
        return f" in {literal(line.line.name) if line.line.name else 'the other claims'}"

    def judge(self, unused_limits: dict[str, bool], remarks: Remarks) -> None:
        heavy = not len(self.leading.line.limits) and self.leading.chosen.shape >= HEAVY
        if needed := [heading for heading, insured in unused_limits.items() if insured or heavy]:
            remarks.veto(
                "sizes",
                f"""The capital depends on the policies' limits, which {literal(needed[0])} seems
                to hold. Give `limit_column`, or set `find_limits` to false.""",
            )
        for line in self.lines:
            _judge_tail(line, self._where(line), line is self.leading, remarks)
        amounts = np.concatenate([line.losses.amount for line in self.lines])
        if (share := amounts.max() / amounts.sum()) > 0.1:
            text = f"One loss, of {money(amounts.max())}, is {share:.0%} of the total."
            remarks.doubt("sizes", text)
        fitted, observed = self.estimate.mean, self.observed.mean
        text = f"""The fitted mean claim is {money(fitted) if fitted < np.inf else "infinite"}, and
            the observed one {money(observed)}."""
        if fitted > LARGEST_GAP * observed:
            or_lines = ", or `line_column` if unlike lines are mixed" if len(self.lines) < 2 else ""
            remarks.veto(
                "back-test",
                f"""{text} Such a tail rests on losses far larger than any seen. Give
                `limit_column` if the policies have limits{or_lines}.""",
            )
        elif fitted < observed - max(0.1 * observed, 2 * stats.sem(amounts)):
            remarks.veto(
                "back-test",
                f"""{text} The fit misses a part of what was paid. Check `limit_column` and
                `find_limits`, or give a larger `tail_share`.""",
            )
        else:
            (remarks.doubt if abs(fitted / observed - 1) > 0.1 else remarks.note)("back-test", text)

    def laws_table(self) -> pd.DataFrame:
        """For the leading line, with SciPy's parameters."""
        line = self.leading
        pareto = line.chosen.best()
        rows = {PARETO: (pareto.shape, pareto.scale, np.nan, line.flaws[PARETO] or "plausible")}
        for name, fit in line.fits.items():
            shape, _, scale = fit.cost.arguments(fit.logs)
            rows[name] = (
                shape,
                scale,
                fit.log_likelihood - line.best,
                line.flaws[name] or "plausible",
            )
        columns = ["shape", "scale", "log-likelihood", "verdict"]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="Law"), columns)

    def levels_table(self) -> pd.DataFrame:
        """For the leading line."""
        rows = [(each.level, each.count, each.shape) for each in self.leading.levels]
        return pd.DataFrame(
            rows, pd.Index(MULTIPLES, name="Multiple"), ["level", "losses", "shape"]
        )


def _claims_by_line(footing: Footing, period: Period, remarks: Remarks) -> Array:
    """In the whole file; or in its last third, if the mix of lines has changed."""
    late = period.year >= np.quantile(period.year, 2 / 3)
    counts = np.array(
        [[np.sum(line.members & part) for line in footing.lines] for part in (~late, late)], float
    )
    if len(footing.lines) > 1 and counts[0].any() and stats.chi2_contingency(counts).pvalue < 0.01:
        text = f"The mix of lines has changed, so we take it from {period.year[late].min()} on."
        remarks.doubt("sizes", text)
        return counts[1] + 0.5
    return counts.sum(axis=0)


def _tail_in_words(tail: Excesses) -> str:
    if not tail.fitted:
        return "largest losses too much alike to fit a tail to"
    text = f"a Pareto tail on {tail.count:,} losses above {money(tail.level)}"
    if tail.shape <= 0:
        return f"{text}, with ξ set to 0"
    return f"{text}, with ξ = {number(tail.shape, 2)} ± {tail.error:.2f}"


def _judge_tail(line: LineSizes, where: str, leading: bool, remarks: Remarks) -> None:
    """Only the leading line's doubts go into the finding, which has one screen."""
    tail = line.chosen
    doubt = remarks.doubt if leading else remarks.note
    if tail.count < FEWEST_IN_TAIL:
        (remarks.veto if leading else remarks.doubt)(
            "sizes",
            f"""The tail{where} rests on only {tail.count} losses, too few to tell a light tail from
            a heavy one. It takes a longer file, or a larger `tail_share`.""",
        )
    elif tail.count < 30:
        doubt(
            "sizes",
            f"{tail.count} losses{where} are too few to tell a light tail from a heavy one.",
        )
    if line.flaws[PARETO] and tail.fitted:
        text = f"The fitted tail{where} {line.flaws[PARETO]}. Check those losses, and `tail_share`."
        if "impossible" not in text:
            text += " If the policies have limits, give `limit_column`."
        remarks.veto("sizes", text)
    if tail.shape <= 0:
        doubt(
            "sizes", f"The fitted ξ{where} is {number(tail.shape, 2)}; we use an exponential tail."
        )
    elif tail.shape >= HEAVY and not len(line.line.limits):
        doubt(
            "sizes",
            f"""So heavy a tail{where} puts much weight on losses larger than any seen. If your
            policies have limits, give `limit_column`, even if no loss has reached them.""",
        )
    if tail.capped > tail.count:
        doubt("sizes", f"Most losses in the tail{where} are capped, so ξ says little of others.")
    fitted = [each for each in line.levels if each.fitted and each in line.tenable]
    shapes = [each.shape for each in fitted]
    if shapes and np.ptp(shapes) > 0.15 and max(shapes) > 0:
        doubt(
            "sizes",
            f"""With {fitted[0].count:,} to {fitted[-1].count:,} losses in the tail{where}, ξ runs
            from {number(min(shapes), 2)} to {number(max(shapes), 2)}. The range allows for
            that.""",
        )
