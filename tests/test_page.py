import warnings

import matplotlib as mpl
import pandas as pd
import pytest

import ruinlib as rl
from ruinlib import _notices, page
from ruinlib._page import start, text


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(text, "display", lambda markdown, **_: outputs.append(markdown.data))
    return outputs


CELL = """
label: str = ""
column: str | None = None
paths: int = 1
rates: list[float] = [0.1]
horizon: float | None = None
"""
TYPES = {
    "label": str,
    "column": str | None,
    "paths": int,
    "rates": list[float],
    "horizon": float | None,
}


@pytest.mark.parametrize(
    "kept",
    [
        {"__annotations__": TYPES},
        {"__annotate__": lambda _: TYPES},
        {"__annotate__": lambda _: {"horizon": float | None}, "In": ["", CELL, "a typo("]},
        {"In": ["", CELL]},
    ],
    ids=["up to 3.13", "a script in 3.14", "the last statement's only", "none in the globals"],
)
def test_parameters_get_their_types_however_python_keeps_annotations(kept, monkeypatch):
    # What `start` sets for a whole notebook is put back after the test.
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    monkeypatch.setattr(start, "set_matplotlib_formats", lambda _: None)
    monkeypatch.setattr(_notices, "keep_off_page", lambda: None)
    given = {"label": "1", "column": 2020, "paths": "1e4", "rates": "2e-2", "horizon": "inf"}
    namespace = given | {"other": "3"} | kept
    with mpl.rc_context():
        page.start(namespace)
    found = [namespace[name] for name in [*given, "other"]]
    assert repr(found) == "['1', '2020', 10000, [0.02], inf, '3']"


@pytest.mark.parametrize(
    ("states", "message"), [([], "interest states must"), ([1, 2], "interest_transition must")]
)
def test_a_bad_chain_names_its_parameter(states, message):
    with pytest.raises(ValueError, match=message):
        page.chain("interest", states, [[1.0]])


def test_sentences_are_unwrapped(shown):
    page.say("""
        The answer is
        1. Or so.

        Next.
    """)
    assert shown == ["The answer is 1. Or so.\n\nNext."]


def test_tables_keep_every_row_and_leave_out_repeated_labels(shown):
    index = pd.MultiIndex.from_product([["a|b"], range(100)], names=["x", "y"])
    page.table(pd.DataFrame({"p": 0.5}, index=index), "Caption.", ".2f")
    lines = shown[0].splitlines()
    assert lines[4:6] == [r"| a\|b | 0 | 0.50 |", "|  | 1 | 0.50 |"]
    assert len(lines) == 104


def test_what_does_not_apply_says_why(shown):
    assert page.attempt(lambda: float("*")) is None
    assert r"'\*'" in shown[0]


def test_numbers():
    values = [0.99996, 0, float("inf"), 1e-4, 9.9e-5]
    assert [page.number(x, 2) for x in values] == ["1.0", "0", "∞", "0.00010", "9.9×10⁻⁵"]


@pytest.mark.parametrize(
    ("error", "text"),
    [(0, "0.1235"), (1e-7, "0.1235"), (2e-3, "0.123"), (0.03, "roughly 0.12"), (0.2, "below 0.34")],
)
def test_an_estimate_shows_no_more_digits_than_it_has(error, text):
    assert page.number(rl.Estimate(0.123456, error, "any")) == text
