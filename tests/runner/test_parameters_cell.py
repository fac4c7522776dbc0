"""A parameters cell means the same in the form that papermill can read and in the plainer one."""

import warnings

import matplotlib
import pytest

from ruinlib import _notices
from ruinlib._page import start
from ruinlib._runner.chapters import Chapter, Parameter

WITH_BARS = """claims: str | list[float] = "gamma(2, scale=0.5)"  # the law
laws: list[str] = ["expon(scale=2)"]  # one for each risk
premium: float | None = None  # if given
column: str | bool | None = "Paid"  # of dates"""
FOR_PAPERMILL = """from typing import Optional, Union

claims: Union[str, list[float]] = (  # the law
    "gamma(2, scale=0.5)"
)
laws: list[str] = (  # one for each risk
    ["expon(scale=2)"]
)
premium: Optional[float] = None  # if given
column: Union[str, bool, None] = "Paid"  # of dates"""
each_form = pytest.mark.parametrize("cell", [WITH_BARS, FOR_PAPERMILL], ids=["bars", "typing"])


@each_form
def test_the_command_reads_it(cell, write_toy):
    assert list(Chapter.read(write_toy(cell)).parameters.values()) == [
        Parameter("claims", ["str", "list[float]"], "'gamma(2, scale=0.5)'", "the law"),
        Parameter("laws", ["list[str]"], "['expon(scale=2)']", "one for each risk"),
        Parameter("premium", ["float", "None"], "None", "if given"),
        Parameter("column", ["str", "bool", "None"], "'Paid'", "of dates"),
    ]


@each_form
@pytest.mark.parametrize("notebook", [True, False], ids=["in a notebook", "in a script"])
def test_a_page_gives_each_value_its_type(cell, notebook, monkeypatch):
    monkeypatch.setattr(_notices, "keep_off_page", lambda: None)
    monkeypatch.setattr(start, "set_matplotlib_formats", lambda _: None)
    names = {"In": [cell]} if notebook else {}
    exec(cell, names)
    names.update(claims="[1, 2]", premium="1e-3", column="none")
    with matplotlib.rc_context(), warnings.catch_warnings():
        start.start(names)
    assert [names["claims"], names["premium"], names["column"]] == [[1, 2], 0.001, None]
