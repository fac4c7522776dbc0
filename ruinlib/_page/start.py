"""What a chapter does first: read its parameters as their types, and set the book's style."""

import ast
import inspect
import re
import warnings
from typing import Any

import matplotlib.pyplot as plt
from IPython import get_ipython

from ruinlib import _notices, plots
from ruinlib._page import pictures
from ruinlib._runner.values import from_papermill

# Parts of the names of matplotlib's backends that draw in a notebook of today's Jupyter.
_IN_NOTEBOOK = re.compile("inline|ipympl|widget", re.I)


def start(namespace: dict[str, Any]) -> None:
    """Set the book's style, and turn parameters that arrived as text into numbers and lists.

    Call it just after the parameters cell. papermill passes ``-p rates "[0.01, 0.02]"`` on as a
    string, and so it does ``1e-3`` from a YAML file.

    Parameters
    ----------
    namespace : dict
        The notebook's ``globals()``. Each annotated name in it is given its annotation's type.

    Examples
    --------
    >>> from ruinlib import page
    >>> rates: list[float] = "[0.01, 0.02]"
    >>> page.start(globals())  # doctest: +SKIP
    >>> rates  # doctest: +SKIP
    [0.01, 0.02]
    """
    for name, kind in _annotations(namespace).items():
        if name in namespace and name != "In" and not name.startswith("_"):
            namespace[name] = _as_kind(namespace[name], kind)
    _draw_in_notebook()
    plt.rcParams.update(plots._STYLE)
    pictures.use()
    _notices.keep_off_page()
    # The usual format names a temporary file, which tells a reader nothing.
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"


def _annotations(namespace: dict[str, Any]) -> dict[str, str]:
    """Each annotated name with its type, as text; or every name, if none is annotated."""
    # From Python 3.14 on, a module holds a function in place of its annotations.
    annotate = namespace.get("__annotate__")
    kinds = annotate(1) if annotate else namespace.get("__annotations__", {})
    found = {name: inspect.formatannotation(kind) for name, kind in kinds.items()}
    # In a notebook each statement may replace that function, so the cells are read as well.
    for cell in namespace.get("In", []):
        try:
            statements = ast.parse(cell).body
        except SyntaxError:
            continue
        for node in statements:
            if isinstance(node, ast.AnnAssign):
                found[ast.unparse(node.target)] = ast.unparse(node.annotation)
    return found or dict.fromkeys(namespace, "")


def _as_kind(given: Any, kind: str) -> Any:
    value = from_papermill(given, kind)
    if kind == "int" and isinstance(value, float) and value.is_integer():
        value = int(value)
    if kind.startswith("list[") and not isinstance(value, list):
        value = [value]
    return value


def _draw_in_notebook() -> None:
    """With ``MPLBACKEND`` set, a kernel would draw its figures elsewhere, or nowhere."""
    shell = get_ipython()
    if hasattr(shell, "kernel") and not _IN_NOTEBOOK.search(plt.get_backend()):
        shell.run_line_magic("matplotlib", "inline")
    plt.switch_backend(plt.get_backend())  # the first figure would otherwise reset the style
