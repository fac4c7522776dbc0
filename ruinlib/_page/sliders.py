"""A figure that the reader of the site moves through curves which the notebook has computed.

The output is an ordinary picture, and the curves travel in its metadata, which nbval, JupyterLab
and the PDF ignore. ``_runner/sliders.py`` puts them into a web page.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from ruinlib import _checks as checks
from ruinlib._page import shapes
from ruinlib._page.numbers import Style, formatted, given

_MOST_SETTINGS = 200  # each takes about a kilobyte of the notebook
_ENDS = ((0, (1, 1.5)), (0, (5, 2)))  # dashes, in the still picture, for a slider's two ends


@dataclass(frozen=True)
class Slider:
    """A parameter for :func:`explore`, and the values that the reader can give it.

    Parameters
    ----------
    name : str
        In plain text.
    values : iterable of float
        Its positions, about 10 to 25 of them.
    start : float
        The position of the still picture. It is added to the others.
    style : str or callable
        A format such as ``".0%"``, or a function from a value to text. Of values that read alike,
        one is kept.

    Examples
    --------
    >>> from ruinlib import page
    >>> page.Slider("Loading", [0.1, 0.2, 0.3], start=0.25, style=".0%").positions()
    {'10%': 0.1, '20%': 0.2, '25%': 0.25, '30%': 0.3}
    """

    name: str
    values: Iterable[float]
    start: float
    style: Style = given

    def positions(self) -> dict[str, float]:
        """Each value by its text, from the least to the greatest."""
        values = [*self.values, self.start]
        if any(math.isnan(value) for value in values):
            raise ValueError(f"the slider {self.name!r} needs numbers, got {checks.show(values)}")
        found = {formatted(value, self.style): value for value in values}
        return dict(sorted(found.items(), key=lambda position: position[1]))


def explore(figure: Figure, draw: Callable[..., str | None], *sliders: Slider) -> None:
    """Show a figure with sliders on the site, and as a still picture everywhere else.

    The still picture has the sliders at their starts, and adds each panel's first moving curve
    at both ends of the first slider.

    Parameters
    ----------
    figure : Figure
        With its axes labelled, and with whatever does not move. All text is plain, without
        ``$``. Limits that are not set take in every position. Labelled curves make the legend.
    draw : callable
        It takes one value of each slider, and draws what moves: lines, marks and filled areas.
        It may return a sentence about that setting, which is also what a screen reader hears.
    sliders : Slider
        One or two, with at most 200 settings in all.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from ruinlib import page
    >>> fig, ax = plt.subplots()  # doctest: +SKIP
    >>> def draw(loading):
    ...     psi = rl.CramerLundberg("expon()", loading=loading).ruin_probability(range(30))
    ...     ax.semilogy(psi.value, color="black", label="ψ(u)")
    ...     return f"Without capital, ruin has probability {psi.value[0]:.0%}."
    >>> page.explore(fig, draw, page.Slider("Loading", [0.1, 0.3], 0.2, ".0%"))  # doctest: +SKIP
    """
    plt.close(figure)  # or the notebook would show it a second time
    positions = [slider.positions() for slider in sliders]
    count = math.prod(map(len, positions)) if sliders else 0
    if not 0 < count <= _MOST_SETTINGS:
        raise ValueError(f"sliders must have 1 to {_MOST_SETTINGS} settings, got {count}")
    fixed = [shapes.artists(axes) for axes in figure.axes]

    # Draw every setting into the one figure, and note what each adds to each panel.
    drawn = {}
    sentences = {}
    for setting in itertools.product(*positions):
        before = [set(shapes.artists(axes)) for axes in figure.axes]
        values = (known[text] for known, text in zip(positions, setting, strict=True))
        sentences[setting] = shapes.plain(draw(*values) or "")
        drawn[setting] = [
            [artist for artist in shapes.artists(axes) if artist not in old]
            for axes, old in zip(figure.axes, before, strict=True)
        ]

    def described(panels: list[list[Artist]]) -> list[list[dict[str, Any]]]:
        pairs = zip(figure.axes, panels, strict=True)
        return [[shapes.shape(artist, axes) for artist in panel] for axes, panel in pairs]

    # Describe them all for the browser.
    start = tuple(formatted(slider.start, slider.style) for slider in sliders)
    data = {
        "sliders": [
            {"name": slider.name, "positions": list(known), "start": list(known).index(text)}
            for slider, known, text in zip(sliders, positions, start, strict=True)
        ],
        "panels": [shapes.panel(axes) for axes in figure.axes],
        "fixed": described(fixed),
        "settings": [{"says": sentences[x], "shapes": described(drawn[x])} for x in drawn],
    }

    # Show the still picture, which carries that description.
    _make_still(figure, drawn, start, sliders[0].name, list(positions[0]))
    names = [f"{slider.name}: {text}" for slider, text in zip(sliders, start, strict=True)]
    figure.suptitle(f"{'.  '.join(names)}.\n{sentences[start]}".strip(), size="medium", wrap=True)
    # As one string, because a notebook gives every number of a list a line of its own.
    display(figure, metadata={"sliders": json.dumps(data, separators=(",", ":"))})


def _make_still(
    figure: Figure,
    drawn: dict[tuple[str, ...], list[list[Artist]]],
    start: tuple[str, ...],
    name: str,
    positions: list[str],
) -> None:
    """Keep the start, and faint first curves for the two ends of the slider with this name."""
    kept = {artist for panel in drawn[start] for artist in panel}
    for end, dashes in zip((positions[0], positions[-1]), _ENDS, strict=True):
        for panel in drawn[(end, *start[1:])]:
            curve = next((artist for artist in panel if isinstance(artist, Line2D)), None)
            if curve is not None and curve not in kept:
                curve.set(alpha=0.55, linewidth=1.2, label=f"{name}: {end}")
                if curve.get_linestyle() != "None":
                    curve.set_linestyle(dashes)
                kept.add(curve)
    for panels in drawn.values():
        for artist in itertools.chain(*panels):
            if artist not in kept:
                artist.remove()

    # One legend serves all the panels, and has each name once.
    named: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        named.update(zip(names, handles, strict=True))
    legend = figure.legend(named.values(), named, loc="outside lower center", ncols=3, fontsize=9)
    legend.set_title(
        "On a web page, this figure has sliders.", FontProperties(style="italic", size=9)
    )
