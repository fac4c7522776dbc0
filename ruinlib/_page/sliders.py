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

from ruinlib import _checks as checks
from ruinlib._page import shapes, stills
from ruinlib._page.numbers import Style, formatted, given

_MOST_SETTINGS = 200  # each takes about a kilobyte of the notebook
_MOST_STILLS = 3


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
        The position at which the reader finds it. It is added to the others.
    style : str or callable
        A format such as ``".0%"``, or a function from a value to text. Of values that read alike,
        one is kept.
    stills : tuple of float, optional
        Up to three values for the still picture, in place of the start and the two ends. They
        too are added to the others.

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
    stills: tuple[float, ...] = ()

    def positions(self) -> dict[str, float]:
        """Each value by its text, from the least to the greatest."""
        values = [*self.values, *self.stills, self.start]
        if any(math.isnan(value) for value in values):
            raise ValueError(f"the slider {self.name!r} needs numbers, got {checks.show(values)}")
        found = {formatted(value, self.style): value for value in values}
        return dict(sorted(found.items(), key=lambda position: position[1]))


def explore(figure: Figure, draw: Callable[..., str | None], *sliders: Slider) -> None:
    """Show a figure with sliders on the site, and as a still picture everywhere else.

    The still picture draws the figure three times: at the start of the first slider, and at its
    two ends. A second slider stays at its start.

    Parameters
    ----------
    figure : Figure
        With its axes labelled, and with whatever does not move. All text is plain, without
        ``$``. Limits that are not set take in every position. A curve's ``label`` names it.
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
    data: dict[str, Any] = {
        "sliders": [
            {"name": slider.name, "positions": list(known), "start": list(known).index(text)}
            for slider, known, text in zip(sliders, positions, start, strict=True)
        ],
        "panels": [shapes.panel(axes) for axes in figure.axes],
        "fixed": described(fixed),
        "settings": [{"says": sentences[x], "shapes": described(drawn[x])} for x in drawn],
    }

    # Show the still picture, which carries that description.
    first, *others = sliders
    chosen = [(text, *start[1:]) for text in _for_the_still(first, list(positions[0]))]
    shown = [
        stills.Still(
            f"{first.name}: {setting[0]}",
            sentences[setting],
            described([[*x, *y] for x, y in zip(fixed, drawn[setting], strict=True)]),
        )
        for setting in chosen
    ]
    held = (f"{slider.name}: {text}. " for slider, text in zip(others, start[1:], strict=True))
    note = f"{''.join(held)}On a web page, this figure has {'sliders' if others else 'a slider'}."
    # As one string, because a notebook gives every number of a list a line of its own.
    metadata = {"sliders": json.dumps(data, separators=(",", ":"))}
    display(stills.picture(data["panels"], shown, note), metadata=metadata)


def _for_the_still(slider: Slider, texts: list[str]) -> list[str]:
    """Those of a slider's positions that the still picture shows."""
    if len(slider.stills) > _MOST_STILLS:
        raise ValueError(f"stills takes at most {_MOST_STILLS} values, got {len(slider.stills)}")
    chosen = {formatted(value, slider.style) for value in slider.stills}
    if not chosen:
        chosen = {texts[0], formatted(slider.start, slider.style), texts[-1]}
        if len(chosen) < _MOST_STILLS:  # it starts at an end
            chosen.add(texts[len(texts) // 2])
    return [text for text in texts if text in chosen]
