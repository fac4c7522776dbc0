"""The library beside a peer or a baseline: warm, at its default tolerance, with fresh parameters.

Each time includes building the claim law and the model. Errors are the largest relative ones.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import ruinlib as rl
from benchmarks import baselines, peers, totals
from benchmarks.timing import Timed, best_time, duration, heading, row


def report(
    work: str, beside: str, ours: Timed, theirs: Timed | None, exact: Any, at: Any = ...
) -> None:
    def cell(timed: Timed) -> str:
        seconds, values = timed
        error = np.abs(np.asarray(values)[at] / exact - 1).max()
        return f"{duration(seconds)}, error {error:.0e}"

    if theirs is None:
        row(work, cell(ours), f"{beside}: skipped", "")
    else:
        row(work, cell(ours), f"{beside}: {cell(theirs)}", f"{theirs[0] / ours[0]:.3g}×")


def erlang() -> None:
    u = np.linspace(0, 50, 1000)
    ours = best_time(
        lambda f: rl.CramerLundberg(f"gamma(20, scale={f / 20})", 1, 1.2 * f).ruin_probability(u)
    )
    report(
        "Erlang(20), 1,000 capitals",
        "actuar",
        ours,
        peers.actuar("erlang"),
        baselines.erlang_ruin(u),
    )


def lomax() -> None:
    u = np.arange(1.0, 1001)
    at = [0, 9, 99, 299, 999]
    ours = best_time(
        lambda f: rl.CramerLundberg(f"lomax(2, scale={f})", loading=0.1).ruin_probability(u)
    )
    exact = [baselines.lomax_ruin(each) for each in u[at]]
    report("Lomax(2), 1,000 capitals", "aggregate", ours, peers.aggregate("lomax"), exact, at)


def coefficients() -> None:
    b = np.linspace(0.4, 1, 100)

    def ours(f: float, law: str = "expon(") -> list[float]:
        model = rl.CramerLundberg(f"{law}scale={f})", intensity=2, premium=2.4 * f)
        return [model.with_reinsurance(rl.QuotaShare(x), 0.3).adjustment_coefficient() for x in b]

    exact = 1 / b - 2 / (2.6 * b - 0.2)
    theirs = peers.actuar("coefficients")
    report("Coefficient at 100 retentions", "actuar", best_time(ours), theirs, exact)
    tabulated = best_time(partial(ours, law="weibull_min(1, "))  # the same law, unrecognised
    report("The same, without a formula for M(r)", "actuar", tabulated, theirs, exact)


def paths() -> None:
    def ours(f: float, threads: int) -> Any:
        with ThreadPoolExecutor(threads) as pool:
            model = rl.CramerLundberg(f"expon(scale={f / 1.1})", 1, f)
            return rl.simulate(model, 40 * f, 1000, 1, 100_000, round(100 * f), executor=pool)

    # In turn, so that both meet the same load on the machine.
    turns = [[best_time(partial(ours, threads=threads), 3) for threads in (2, 1)] for _ in range(3)]
    two, one = (min(each, key=lambda timed: timed[0]) for each in zip(*turns, strict=True))
    plain = best_time(lambda f: baselines.thesis_paths(f / 1.1, round(100 * f)), 2)
    report("100,000 paths of 1,000 steps", "NumPy", two, plain, 0.01516407)
    row(
        "The same, from the second core",
        duration(two[0]),
        f"one core: {duration(one[0])}",
        f"{one[0] / two[0]:.3g}×",
    )


def dynamic() -> None:
    def ours(f: float) -> rl.Estimate:
        model = rl.CramerLundberg(f"expon(scale={f})", 1, 1.5 * f)
        return rl.optimal_strategy(model, rl.QuotaShare, 0.7).ruin_probability(
            f * np.array([0, 1, 5, 10])
        )

    exact = [0.6280128, 0.4171194, 0.06674969, 0.006639084]  # an even grid, extrapolated
    report(
        "Dynamic quota share",
        "NumPy",
        best_time(ours),
        best_time(baselines.dynamic_quota_share),
        exact,
    )


def tables() -> None:
    def laws(f: float) -> list[tuple[Any, int]]:
        return [(stats.expon(scale=f), 5), (stats.pareto(1.25, scale=0.2 * f), 3)]

    def ours(f: float, rtol: float | None = None) -> np.ndarray:
        premium = rl.MarkovChain(f * baselines.PREMIUMS, baselines.PREMIUM_MOVES)
        interest = rl.MarkovChain(baselines.INTEREST, baselines.INTEREST_MOVES)
        found = []
        for law, horizon in laws(f):
            gross = rl.DiscreteModel(law, premium, interest)
            nets = [gross.with_reinsurance(rl.QuotaShare(b / 10), 0.2) for b in range(2, 11)]
            found.append([net.ruin_probability(f * np.arange(1, 6), horizon, rtol) for net in nets])
        return np.array(found)

    def plain(f: float, h: float) -> np.ndarray:
        return np.array([baselines.discrete_table(law, f, horizon, h) for law, horizon in laws(f)])

    # A Fourier transform has no digits left in the tiny cells, so they are not held against it.
    exact = ours(1.0, 1e-9)
    at = exact > 1e-6
    h = 1 / 500
    while np.abs(plain(1.0, h) / exact - 1)[at].max() > 1e-6:
        h = 1 / round(1.4 / h)
    theirs = best_time(partial(plain, h=h), 3)
    report(
        "Jasiulewicz's two tables",
        f"FFT, spacing 1/{1 / h:,.0f}",
        best_time(ours),
        theirs,
        exact[at],
        at,
    )


def compound() -> None:
    def ours(f: float, claims: int) -> np.ndarray:
        total = rl.Compound(f"poisson({claims})", f"gamma(2, scale={f})")
        x = f * totals.amounts(claims)
        return np.append(total.sf(x), total.ppf(1 - totals.LEVEL))

    # With 2,000 claims, a grid that fine is out of reach of actuar's convolutions.
    for claims, coarser in ((100, 1), (2000, 32)):
        exact = totals.exact(claims)
        step = totals.coarsest_step(claims)
        timed = best_time(partial(ours, claims=claims))
        work = f"The total of {claims:,} claims"
        report(work, "aggregate", timed, peers.aggregate("compound", claims, step), exact)
        theirs = peers.actuar("compound", claims, coarser * step)
        report("The same", "actuar", timed, theirs, exact)


def layer() -> None:
    def ours(f: float) -> float:
        part = rl.claim_law(f"genpareto(0.5, scale={f})").ceded(rl.ExcessOfLoss(f, 4 * f))
        start, reinstated, end = rl.Compound("poisson(3)", part).stop_loss(f * np.array([1, 9, 13]))
        return (start - end) / (1 + (start - reinstated) / (4 * f))

    exact = totals.layer_premium()
    timed = best_time(ours, 3)
    theirs = peers.gemact(abs(timed[1] / exact - 1), exact)
    report("A layer with reinstatements", "GEMAct", timed, theirs, exact)


def main() -> None:
    heading("Work", "ruinlib", "Beside", "Faster by")
    for race in (erlang, lomax, coefficients, paths, dynamic, tables, compound, layer):
        race()
