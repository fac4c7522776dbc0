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
    ("call", "message"),
    [
        (lambda: page.chain("interest", [], [[1.0]]), "interest_rates must"),
        (lambda: page.chain("interest", [-1], [[1.0]]), "interest_rates must .* above -1"),
        (lambda: page.chain("premium", ["a"], [[1.0]]), "premiums must"),
        (lambda: page.chain("interest", [1, 2], [[1.0]]), "interest_transition must"),
        (lambda: page.law("waits", [1, -2]), "waits must"),
        (lambda: page.law("waits", "gama(2)"), "waits 'gama"),
        (lambda: page.law("waits", {1: 0.5}), "waits' probabilities"),
        (lambda: page.law("waits", "norm()"), "waits"),
        (lambda: page.law("waits", "Mixture([expon()], [2])"), "waits: weights"),
        (lambda: page.insurer("expon()", 1, None, None), "loading must"),
        (lambda: page.insurer("expon()", 1e200, 1e200, None), "loading and intensity must"),
        (lambda: page.treaty("surplus", name="treaties"), "treaties must"),
    ],
)
def test_an_error_names_the_parameter_that_the_reader_gave(call, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        call()


def test_so_does_a_warning():
    with pytest.warns(UserWarning, match="^waits"):
        page.law("waits", "gamma(2, 0.5)")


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


def test_a_list_that_may_be_left_out_stays_none():
    kinds = dict.fromkeys(["quotes", "widths"], list[float] | None)
    namespace = {"quotes": None, "widths": 2, "__annotations__": kinds}
    with mpl.rc_context():
        page.start(namespace)
    assert (namespace["quotes"], namespace["widths"]) == (None, [2])
