"""One look for each kind of value, all through the book."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from ruinlib import _checks as checks

__all__ = ["blank", "label_at", "label_ends", "look"]

# Okabe and Ito's colours, which survive colour blindness; the dashes and marks survive grey.
_LOOKS: dict[str, dict[str, Any]] = {
    "exact": {"color": "#0072B2", "linestyle": "-"},
    "approximate": {"color": "#E69F00", "linestyle": "--"},
    "bound": {"color": "#D55E00", "linestyle": "-."},
    "simulated": {"color": "#009E73", "linestyle": "", "marker": "o", "markersize": 4},
    "printed": {"color": "#000000", "linestyle": "", "marker": "x", "markersize": 5},
    "path": {"color": "#009E73", "linestyle": "-", "linewidth": 0.9},
    "ruined": {"color": "#D55E00", "linestyle": "-", "linewidth": 1.6},
    "guide": {"color": "#777777", "linestyle": ":", "linewidth": 1.1},
}
_SHADES = LinearSegmentedColormap.from_list("shades", ["#071d49", "#0072B2", "#56B4E9"])
# For the names of curves, as shares of the axes
_GAP = 0.012  # between a curve's end and its name
_LINE_HEIGHT = 0.06
_EDGE = 1e-9  # a point this far outside the axes is on their edge, but for rounding
_NAME_WIDTH = 0.15  # names that begin closer than this would overlap, and are stacked
_OFFSET = 3  # points between a curve and a name beside it
_SIDES = {  # the direction from the curve, and how the name is aligned across and up
    "above": ((0, 1), "center", "bottom"),
    "below": ((0, -1), "center", "top"),
    "left": ((-1, 0), "right", "center"),
    "right": ((1, 0), "left", "center"),
    "above left": ((-1, 1), "right", "bottom"),
    "above right": ((1, 1), "left", "bottom"),
    "below left": ((-1, -1), "right", "top"),
    "below right": ((1, -1), "left", "top"),
}
_SAMPLES = 1000  # places along a curve at which a name may stand


def look(role: str, shade: float | None = None, **changes: Any) -> dict[str, Any]:
    """Keyword arguments for ``plot``, ``errorbar`` or ``axhline``.

    Parameters
    ----------
    role : str
        ``"exact"``, ``"approximate"``, ``"bound"``, ``"simulated"`` or ``"printed"`` for values;
        ``"path"`` or ``"ruined"`` for a sample path; ``"guide"`` for a line of reference.
    shade : float, optional
        From 0 to 1, to tell apart the curves of a family. It changes the colour only.
    changes
        Anything else, such as ``label``.

    Returns
    -------
    dict

    Examples
    --------
    >>> from ruinlib.plots import look
    >>> look("bound", label="Lundberg")
    {'color': '#D55E00', 'linestyle': '-.', 'label': 'Lundberg'}
    """
    if role not in _LOOKS:
        raise ValueError(f"role must be one of {', '.join(_LOOKS)}, got {checks.show(role)}")
    if shade is None:
        return _LOOKS[role] | changes
    return _LOOKS[role] | {"color": _SHADES(float(shade))} | changes


def blank(axes: Axes, reason: str) -> None:
    """Say in a panel why there is nothing to draw.

    Parameters
    ----------
    axes : Axes
        The panel. It loses its ticks and its grid.
    reason : str
        A few words.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ruinlib import plots
    >>> axes = Figure().subplots()
    >>> plots.blank(axes, "The file has no dates")
    """
    axes.text(0.5, 0.6, reason, ha="center", transform=axes.transAxes)
    axes.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
    axes.grid(False)


def label_at(axes: Axes, name: str, along: float = 0.5, side: str = "above right") -> None:
    """Write a curve's name beside it, in its colour. A curve that is out of sight gets none.

    Parameters
    ----------
    axes : Axes
        With its curves drawn and its limits set.
    name : str
        The ``label`` of a curve, or of a line from ``axhline`` or ``axvline``.
    along : float
        From 0, where the visible part of the curve begins, to 1, where it ends.
    side : str
        ``"above"``, ``"below"``, ``"left"``, ``"right"``, or a corner such as ``"below left"``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ruinlib import plots
    >>> axes = Figure().subplots()
    >>> line = axes.axhline(0.005, **plots.look("guide", label="target"))
    >>> plots.label_at(axes, "target", along=0.1)
    >>> [text.get_text() for text in axes.texts]
    ['target']
    """
    if side not in _SIDES:
        raise ValueError(f"side must be one of {', '.join(_SIDES)}, got {checks.show(side)}")
    if not 0 <= along <= 1:
        raise ValueError(f"along must be from 0 to 1, got {checks.show(along)}")
    lines = {line.get_label(): line for line in axes.get_lines()}
    if name not in lines:
        raise ValueError(f"name must be the label of a curve, got {checks.show(name)}")

    corners = _in_axes(axes, lines[name])
    if not len(corners):
        return
    steps = np.linspace(0, len(corners) - 1, max(_SAMPLES, len(corners)))
    points = np.column_stack([np.interp(steps, range(len(corners)), x) for x in corners.T])
    points = _visible(points)
    if not len(points):
        return

    direction, across, up = _SIDES[side]
    axes.annotate(
        name,
        points[round(along * (len(points) - 1))],
        xycoords="axes fraction",
        xytext=np.multiply(direction, _OFFSET).tolist(),
        textcoords="offset points",
        ha=across,
        va=up,
        color=lines[name].get_color(),
        path_effects=[withStroke(linewidth=_OFFSET, foreground=axes.get_facecolor())],
    )


def _in_axes(axes: Axes, line: Line2D) -> NDArray[np.float64]:
    """A curve's points, as shares of the axes."""
    axes.get_ylim()  # settles the automatic limits, which the transform depends on
    to_axes = line.get_transform() + axes.transAxes.inverted()
    with np.errstate(all="ignore"):
        return to_axes.transform(np.asarray(line.get_xydata(), dtype=float))


def _visible(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return points[((points >= -_EDGE) & (points <= 1 + _EDGE)).all(axis=1)]


def label_ends(axes: Axes) -> None:
    """Write each labelled curve's name at its right end, in place of a legend.

    Parameters
    ----------
    axes : Axes
        With its curves drawn and its limits set.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ruinlib import plots
    >>> axes = Figure().subplots()
    >>> lines = axes.plot([0, 10], [1, 0.19], **plots.look("bound", label="Lundberg"))
    >>> plots.label_ends(axes)
    >>> [text.get_text() for text in axes.texts]
    ['Lundberg']
    """
    # Find the last visible point of each curve that has a name.
    ends = []
    for line in axes.get_lines():
        visible = _visible(_in_axes(axes, line))
        if len(visible) and not str(line.get_label()).startswith("_"):
            ends.append((visible[-1], line))

    # Write the names from the bottom up, each above those that it would cover.
    placed: list[tuple[float, float]] = []
    for (x, y), line in sorted(ends, key=lambda end: end[0][1]):
        taken = [top + _LINE_HEIGHT for left, top in placed if abs(left - x) < _NAME_WIDTH]
        y = max(y, _LINE_HEIGHT / 2, *taken)
        placed.append((x, y))
        label = str(line.get_label())
        color = line.get_color()
        axes.text(x + _GAP, y, label, color=color, va="center", transform=axes.transAxes)
