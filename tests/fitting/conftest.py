import pandas as pd
import pytest

import ruinlib as rl
from ruinlib import datasets

FOR_READING = ("column", "limit_column", "threshold_column", "drop_negative", "date_column")


@pytest.fixture
def fit(tmp_path):
    """Write these columns to a file, read it and fit it."""

    def fit(columns, **options):
        frame = pd.DataFrame(columns)
        frame.to_csv(tmp_path / "claims.csv", index=False)
        reading = {"column": "Loss"} if "Loss" in frame else {}
        reading |= {name: options.pop(name) for name in FOR_READING if name in options}
        return rl.fit_claims(rl.read_claims(tmp_path / "claims.csv", **reading), **options)

    return fit


@pytest.fixture(scope="session")
def fires():
    return rl.read_claims(datasets.path("danish-fire"), "Total")
