"""Sentences and tables as a cell's output."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import Markdown, display

from ruinlib._page.numbers import Style, formatted, number
from ruinlib._runner import chapters
from ruinlib._runner.plain.outputs import plain_output

_T = TypeVar("_T")


def show_plain_markdown(chapter: str) -> None:
    """From now on, IPython shows all Markdown as a copy of this chapter has it."""
    file = chapters.find(chapter).path.name
    shell: Any = get_ipython()
    if shell is not None:  # a notebook that was exported as a script has none
        formatter = shell.display_formatter.formatters["text/markdown"]
        formatter.for_type(Markdown, lambda shown: plain_output(shown.data, file))


def say(text: str, **results: Any) -> None:
    """Show paragraphs of Markdown as a cell's output.

    Parameters
    ----------
    text : str
        It may be indented and wrapped as the code needs. An empty line ends a paragraph.
    results : float or None
        The chapter's headline results, which ``ruinlib sweep`` gathers by these names.

    Examples
    --------
    >>> from ruinlib import page
    >>> psi = 0.15736
    >>> page.say(f"Ruin has probability {page.number(psi)}.", ruin=psi)  # doctest: +SKIP
    Ruin has probability 0.1574.
    """
    paragraphs = (" ".join(paragraph.split()) for paragraph in re.split(r"\n\s*\n", text.strip()))
    # As text, because JSON has no infinity.
    kept = {name: f"{float(value):.10g}" for name, value in results.items() if value is not None}
    display(Markdown("\n\n".join(paragraphs)), metadata={"ruinlib": kept} if kept else {})


def attempt(compute: Callable[[], _T]) -> _T | None:
    """Compute what may not apply to a reader's parameters, and go on either way.

    Parameters
    ----------
    compute : callable
        It takes no arguments. If it raises a ``ValueError``, the reason is shown.

    Returns
    -------
    object or None
        Its result, or None if there is none.

    Examples
    --------
    >>> from ruinlib import page
    >>> model = rl.CramerLundberg("expon()", loading=0.25)
    >>> print(f"{page.attempt(model.adjustment_coefficient):.2f}")
    0.20
    """
    try:
        return compute()
    except ValueError as error:
        reason = re.sub(r"([\\`*_<>\[\]$])", r"\\\1", str(error))
        say(f"**This does not apply to your parameters:** {reason}.")
        return None


def _show(*blocks: str) -> None:
    display(Markdown("\n\n".join(blocks)))


def _is_wordy(column: pd.Series) -> bool:
    """Whether over a quarter of its cells are words or references, which align on the left."""
    words = [x for x in column if isinstance(x, str) and re.match(r"\W*[A-Za-z]|[(§]", x)]
    return len(words) > len(column) / 4


def _markdown(frame: pd.DataFrame, style: Style | None) -> str:
    def cell(value: Any, style: Style | None) -> str:
        if isinstance(value, str):
            return re.sub(r"\s+", " ", value).replace("|", r"\|")
        if style is None:
            return f"{value:,}" if isinstance(value, int | np.integer) else number(value)
        return formatted(value, style)

    names = [name for name in frame.index.names if name is not None]
    header = [cell(label, "g") for label in (*names, *frame.columns)]
    rule = [":--"] * len(names) + [":--" if _is_wordy(frame[c]) else "--:" for c in frame.columns]
    rows = []
    previous = ()
    for key, *values in frame.itertuples():
        if not isinstance(key, tuple):
            key = (key,)
        key = key[: len(names)]
        # A label that repeats the row above is left out, as printed tables do.
        labels = [
            "" if k < len(key) - 1 and key[: k + 1] == previous[: k + 1] else cell(label, "g")
            for k, label in enumerate(key)
        ]
        rows.append(labels + [cell(value, style) for value in values])
        previous = key
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, rule, *rows))


def table(frame: pd.DataFrame, caption: str, style: Style | None = None) -> None:
    """Show every row of a table, under a caption.

    Parameters
    ----------
    frame : DataFrame
        Levels of its index that have a name become the first columns.
    caption : str
        In Markdown.
    style : str or callable, optional
        A format such as ``".4f"``, or a function from a number to text. By default numbers get four
        significant digits.

    Examples
    --------
    >>> import pandas as pd
    >>> from ruinlib import page
    >>> frame = pd.DataFrame({"ruin": [0.833, 0.157]}, pd.Index([0, 10], name="capital"))
    >>> page.table(frame, "Ultimate ruin.", ".1%")  # doctest: +SKIP
    """
    _show(f"*{caption}*", _markdown(frame, style))


def tabs(
    frames: Mapping[str, pd.DataFrame],
    caption: str,
    style: Style | None = None,
) -> None:
    """Show tables of one shape behind tabs, so that a reader can flip between them.

    Parameters
    ----------
    frames : mapping of str to DataFrame
        Each tab's title and table.
    caption, style
        As in :func:`table`.

    Examples
    --------
    >>> import pandas as pd
    >>> from ruinlib import page
    >>> exact = pd.DataFrame({"ruin": [0.833, 0.157]}, pd.Index([0, 10], name="capital"))
    >>> page.tabs({"Exact": exact, "Printed": exact.round(2)}, "Ultimate ruin.")  # doctest: +SKIP
    """
    items = [
        f":::{{tab-item}} {name}\n\n{_markdown(frame, style)}\n\n:::"
        for name, frame in frames.items()
    ]
    _show(f"*{caption}*", "::::{tab-set}", *items, "::::")
