"""How often the range of `fit_claims` holds the true capital for one year, over many files."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import ruinlib as rl
from benchmarks.made_up import PORTFOLIOS, TARGET, Portfolio
from benchmarks.timing import heading, row

SEEDS = range(201, 241)  # the method was tuned on lower ones
# Each kind as it comes, and then with what its reader should tell.
RUNS: list[tuple[str, dict[str, Any]]] = [
    ("plain", {}),
    ("a shared price level", {}),
    ("sums insured", {}),
    ("sums insured", {"limit_column": "Insured"}),
    ("two lines", {}),
    ("two lines", {"line_column": "Line"}),
    ("storms", {}),
    ("storms", {"event_column": "Event"}),
    ("payments", {}),
    ("payments", {"claim_column": "ClaimNo"}),
    ("growth that has stopped", {}),
    ("growth that has stopped", {"first_year": 2018}),
    ("large losses only", {}),
    ("a power tail", {}),
    ("20,000 claims a year", {}),
    ("two lines, unnamed", {}),
    ("a very heavy tail", {}),
    ("uneven years", {}),
    ("policy limits", {"limit_column": "Limit"}),
]


def signed(portfolio: Portfolio, seed: int, told: dict[str, Any]) -> rl.Advice | None:
    options = dict(told)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        portfolio.file(seed).to_csv(path, index=False)
        claims = rl.read_claims(path, "Loss", limit_column=options.pop("limit_column", None))
    fitted = rl.fit_claims(claims, **options)
    if fitted.vetoes:
        return None
    advice = fitted.required_capital(portfolio.premium, TARGET)
    return None if advice.refusal else advice


def measure(kind: str, told: dict[str, Any]) -> None:
    truth = PORTFOLIOS[kind].capital
    start = time.process_time()
    found = [each for seed in SEEDS if (each := signed(PORTFOLIOS[kind], seed, told))]
    seconds = (time.process_time() - start) / len(SEEDS)
    too_low = [truth / each.high for each in found if each.high < truth]
    too_high = sum(each.low > truth for each in found)
    row(
        kind,
        ", ".join(f"`{name}`" for name in told),
        f"{float(f'{truth:.3g}'):,.0f}",
        len(found),
        len(found) - len(too_low) - too_high,
        f"{len(too_low)}, by up to {max(too_low):.2f}×" if too_low else 0,
        too_high,
        f"{np.median([each.estimate / truth for each in found]):.2f}" if found else "–",
        f"{np.median([each.high / each.low for each in found]):.1f}" if found else "–",
        f"{seconds:.1f} s",
    )


def main() -> None:
    heading(
        "Portfolio",
        "Given",
        "True capital",
        f"Signed, of {len(SEEDS)}",
        "Range holds it",
        "Too low",
        "Too high",
        "Estimate / truth",
        "Top / bottom",
        "A fit",
    )
    for kind, told in RUNS:
        measure(kind, told)
