"""What a chapter does first: read its parameters as their types, and set the book's style."""

import ast
import inspect
import re
import sys
import warnings
from types import NoneType
from typing import Any, Union, get_args, get_origin

import matplotlib.pyplot as plt
from IPython import get_ipython
from matplotlib_inline.backend_inline import set_matplotlib_formats

from ruinlib import _notices
from ruinlib._page.text import show_plain_markdown
from ruinlib._runner.chapters import kinds_of
from ruinlib._runner.values import from_papermill

# Parts of the names of matplotlib's backends that draw in a notebook of today's Jupyter.
_IN_NOTEBOOK = re.compile("inline|ipympl|widget", re.I)
_STYLE: dict[Any, Any] = {
    "figure.figsize": (7.2, 3.8),
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",  # not transparent, so that a dark page does not swallow the text
    "figure.dpi": 96,
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
}


def start(namespace: dict[str, Any], copy_of: str | None = None) -> None:
    """Set the book's style, and turn parameters that arrived as text into numbers and lists.

    Call it just after the parameters cell. papermill passes ``-p rates "[0.01, 0.02]"`` on as a
    string, and so it does ``1e-3`` from a YAML file.

    Parameters
    ----------
    namespace : dict
        The notebook's ``globals()``. Each annotated name in it is given its annotation's type.
    copy_of : str, optional
        The chapter that this notebook is a copy of. Its cells then show plain Markdown, in place
        of the tabs and cross-references that only the site can show. ``ruinlib copy`` sets it.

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
    if copy_of is not None:
        show_plain_markdown(copy_of)
    _draw_in_notebook()
    plt.rcParams.update(_STYLE)
    set_matplotlib_formats("retina")
    _notices.keep_off_page()
    warnings.showwarning = _show_warning  # the hook that Python provides


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    """The usual form names a temporary file, which tells a reader nothing."""
    sys.stderr.write(f"{category.__name__}: {message}\n")


def _annotations(namespace: dict[str, Any]) -> dict[str, str]:
    """Each annotated name with its type, as text; or every name, if none is annotated."""
    # From Python 3.14 on, a module holds a function in place of its annotations.
    annotate = namespace.get("__annotate__")
    kinds = annotate(1) if annotate else namespace.get("__annotations__", {})
    found = {name: _as_text(kind) for name, kind in kinds.items()}
    # In a notebook each statement may replace that function, so the cells are read as well.
    for cell in namespace.get("In", []):
        try:
            statements = ast.parse(cell).body
        except SyntaxError:
            continue
        for node in statements:
            if isinstance(node, ast.AnnAssign):
                found[ast.unparse(node.target)] = " | ".join(kinds_of(node.annotation))
    return found or dict.fromkeys(namespace, "")


def _as_text(kind: Any) -> str:
    """A type in words such as ``float | None``, however its union was written."""
    members = get_args(kind) if get_origin(kind) is Union else [kind]
    return " | ".join("None" if x is NoneType else inspect.formatannotation(x) for x in members)


def _as_kind(given: Any, kind: str) -> Any:
    value = from_papermill(given, kind)
    if kind == "int" and isinstance(value, float) and value.is_integer():
        value = int(value)
    if kind.startswith("list[") and not isinstance(value, list | None):
        value = [value]
    return value


def _draw_in_notebook() -> None:
    """With ``MPLBACKEND`` set, a kernel would draw its figures elsewhere, or nowhere."""
    shell = get_ipython()
    if hasattr(shell, "kernel") and not _IN_NOTEBOOK.search(plt.get_backend()):
        shell.run_line_magic("matplotlib", "inline")
    plt.switch_backend(plt.get_backend())  # the first figure would otherwise reset the style
