"""No cell that a parameter can affect is left out of a run with other parameters."""

import pytest
from dependence import affected


def cells(*sources):
    """After a cell 0 that sets the changed parameter p."""
    return affected(dict(enumerate(["p, other = 1, 2", *sources])), ["p"])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x = 0", "x = p"),
        ("x = 0", "x += p"),
        ("x = p", "x += 1"),
        ("x = 0", "if p:\n  x = 1"),
        ("x = 0", "if p:\n  pass\nelse:\n  x = 1"),
        ("x = p", "if other:\n  x = 1"),
        ("x = p", "for x in other:\n  pass"),
        ("x = p", "try:\n  x = other()\nexcept ValueError:\n  pass"),
        ("x = p", "[x for x in other]"),
        ("x = 0", "[y for y in other if (x := p)]"),
        ("x = y = z = 0", "for _ in other:\n  x = y\n  y = z\n  z = p"),
        ("x = y = 0", "while not y:\n  x += 1\n  y = p"),
        ("x = 0", "for _ in other:\n  x += 1\n  if p:\n    break"),
        ("x = {}", "x[0][1] = p"),
        ("x = []", "x.append(p)"),
        ("x = []\ndef keep(y):\n  x.append(y)", "keep(p)"),
        ("def x():\n  return late", "late = p"),
        ("def f():\n  return late\nx = lambda: f()", "late = p"),
        ("rng = other()", "size = rng.random(p)\nx = rng.random()"),
    ],
)
def test_a_parameter_is_followed(first, second):
    assert 3 in cells(first, second, "print(x)")[0]


def test_a_cell_that_is_not_affected_runs_only_if_it_is_needed():
    sources = ["import a", "b = a.f(other)", "c = b + 1", "u = b + p", "u = 1", "a.show(u)"]
    assert cells(*sources) == ({4}, {0, 1, 2, 4})


def test_a_cell_that_is_handed_every_name_runs():
    assert cells("import a", "a.start(globals())", "print(p)")[1] == {0, 1, 2, 3}


def test_a_local_name_is_not_the_parameter():
    assert cells("def f(p):\n  return p", "f(1)", "for p in other:\n  f(p)")[0] == set()
