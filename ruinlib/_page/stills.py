"""What stands for a figure with sliders where no script runs: a few settings, each by itself.

It is drawn from the data of ``shapes.py``, as the browser's chart is, so one caption fits both.
"""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from ruinlib._page.shapes import SIDE

Shape = dict[str, Any]

# In inches
_WIDTH = 7.2
_HEIGHT_ABREAST = 3.9
_HEIGHT_OF_A_ROW = 2.15
_HEIGHT_OF_THE_FOOT = 0.7

_GAP = 0.08  # between settings, as a share of the figure
_TYPE = 9  # points
_LETTERS = 100  # that fit across the figure
_TICK_LETTERS = 66  # likewise, in the labels of ticks, which need space between them
_PLACES = (0.7, 0.6, 0.8, 0.5, 0.9, 0.4, 0.3, 0.2, 0.1)  # along a curve, in the order tried
_CORNERS = ((1, 1), (-1, -1), (1, -1), (-1, 1))
_OFFSET = 2  # points between a curve and its name
_CLEARANCE = 5  # points between a name and anything else, or it might seem to name that


@dataclass(frozen=True)
class Still:
    """One setting: its name, its sentence, and all the shapes of each panel."""

    heading: str
    sentence: str
    shapes: list[list[Shape]]


def picture(panels: list[dict[str, Any]], stills: list[Still], note: str) -> Figure:
    """The settings side by side, or one above another if each has several panels."""
    figure, grid = (_abreast if len(panels) == 1 else _in_rows)(panels, stills)
    drawn = []
    for still, row in zip(stills, grid, strict=True):
        for shapes, axes in zip(still.shapes, row, strict=True):
            drawn.append((axes, shapes))
            for shape in shapes:
                _draw(axes, shape)

    # Lay the figure out with every name in the legend. Then move those that fit to their curves.
    named = {shape["name"]: shape for _, shapes in drawn for shape in shapes if shape["name"]}
    _legend(figure, named, note)
    figure.draw_without_rendering()
    left = {name: x for name, x in named.items() if not any(_write(name, *y) for y in drawn)}
    figure.legends[0].remove()
    _legend(figure, left, note)
    return figure


def _abreast(panels: list[dict[str, Any]], stills: list[Still]) -> tuple[Figure, list[Any]]:
    figure = Figure((_WIDTH, _HEIGHT_ABREAST), layout="constrained")
    grid = figure.subplots(1, len(stills), squeeze=False, gridspec_kw={"wspace": _GAP}).T
    for still, (axes,) in zip(stills, grid, strict=True):
        _frame(axes, panels[0], len(stills))
        axes.label_outer()
        letters = _LETTERS // len(stills) - 4
        axes.set_title(textwrap.fill(still.heading, letters - 3), size=_TYPE, weight="bold")
        axes.annotate(
            textwrap.fill(still.sentence, letters),
            (0, 0),
            xycoords=(axes.transAxes, axes.xaxis.label),
            xytext=(0, -_TYPE),
            textcoords="offset points",
            va="top",
            size=_TYPE,
        )
    figure.suptitle(panels[0]["title"], size=_TYPE)
    return figure, list(grid)


def _in_rows(panels: list[dict[str, Any]], stills: list[Still]) -> tuple[Figure, list[Any]]:
    height = _HEIGHT_OF_A_ROW * len(stills) + _HEIGHT_OF_THE_FOOT
    figure = Figure((_WIDTH, height), layout="constrained")
    grid = figure.subplots(len(stills), len(panels), squeeze=False, gridspec_kw={"hspace": _GAP})
    for still, row in zip(stills, grid, strict=True):
        for axes, panel in zip(row, panels, strict=True):
            _frame(axes, panel, len(panels))
            axes.set_title(panel["title"] if still is stills[0] else "", size=_TYPE)
            axes.xaxis.label.set_visible(still is stills[-1])
        # The layout must leave room above the row, but not count the text's width as the panel's.
        lines = textwrap.wrap(still.sentence, _LETTERS)
        titled = any(axes.get_title() for axes in row)
        row[0].set_title("\n" * (len(lines) + titled) + " ", loc="left", size=_TYPE + 1)
        top = 1.25 * _TYPE * (len(lines) + titled + 2)
        for text, weight in ((still.heading, "bold"), ("\n".join(["", *lines]), "normal")):
            row[0].annotate(
                text,
                (0.01, 1),
                xycoords=("figure fraction", "axes fraction"),
                xytext=(0, top - _CLEARANCE),
                textcoords="offset points",
                va="top",
                size=_TYPE,
                weight=weight,
                in_layout=False,
            )
    return figure, list(grid)


def _frame(axes: Axes, panel: dict[str, Any], abreast: int) -> None:
    for axis, key in ((axes.xaxis, "x"), (axes.yaxis, "y")):
        ticks = panel[key]["ticks"]
        labels = [label for _, label in ticks]
        if key == "x":
            letters = len(labels) * max(map(len, labels), default=0)
            step = 1 + letters * abreast // _TICK_LETTERS
            labels = ["" if k % step else label for k, label in enumerate(labels)]
        axis.set_ticks([place for place, _ in ticks], labels, size=_TYPE - 0.5)
        axis.set_label_text(panel[key]["name"], size=_TYPE)
    axes.set(xlim=(0, SIDE), ylim=(0, SIDE))


def _points(flat: list[int]) -> Any:
    return np.reshape(flat, (-1, 2))


def _look(shape: Shape, **changes: Any) -> dict[str, Any]:
    return {
        "color": shape["colour"],
        "linestyle": shape.get("dashes", ""),
        "linewidth": shape.get("width"),
        "marker": "o" if "marks" in shape else "",
        "markersize": shape.get("size"),
        "markeredgewidth": 0,
        "zorder": 3 if shape.get("front") else 2,
    } | changes


def _draw(axes: Axes, shape: Shape) -> None:
    for area in shape.get("areas", []):
        axes.fill(*_points(area).T, color=shape["colour"], linewidth=0)
    for line in shape.get("lines", []):
        axes.plot(*_points(line).T, **_look(shape, marker=""))
    if shape.get("marks"):
        axes.plot(*_points(shape["marks"]).T, **_look(shape, linestyle="", clip_on=False))


def _legend(figure: Figure, named: dict[str, Shape], note: str) -> None:
    samples: list[Artist] = [
        Patch(color=shape["colour"], linewidth=0)
        if "areas" in shape
        else Line2D([], [], **_look(shape))
        for shape in named.values()
    ]
    figure.legend(
        samples,
        named,
        loc="outside lower center",
        ncols=4,
        fontsize=_TYPE,
        title=note,
        title_fontproperties=FontProperties(style="italic", size=_TYPE),
    )


def _write(name: str, axes: Axes, shapes: list[Shape]) -> bool:
    """Write a name beside its curve, if there is a place where it is near to nothing else."""
    own = next((x for x in shapes if x["name"] == name and x.get("lines")), None)
    if own is None:
        return False
    in_pixels = axes.transData.transform
    curves = [Path(in_pixels(_points(line))) for line in own["lines"]]
    others = [x for x in shapes if x is not own]
    lines = [Path(in_pixels(_points(line))) for x in others for line in x.get("lines", [])]
    marks = in_pixels(_points([value for x in shapes for value in x.get("marks", [])]))
    taken = [text.get_window_extent() for text in axes.texts]
    clearance = _CLEARANCE * axes.figure.dpi / 72

    def is_free(box: Bbox) -> bool:
        wide = box.padded(clearance)
        return (
            axes.bbox.count_contains(box.corners()) == 4
            and not any(curve.intersects_bbox(box, filled=False) for curve in curves)
            and not any(line.intersects_bbox(wide, filled=False) for line in lines)
            and not wide.count_contains(marks)
            and not wide.count_overlaps(taken)
        )

    points = _points(max(own["lines"], key=len))
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    for share in _PLACES:
        x, y = (np.interp(share * along[-1], along, values) for values in points.T)
        for across, up in _CORNERS:
            text = axes.annotate(
                name,
                (x, y),
                xytext=(_OFFSET * across, _OFFSET * up),
                textcoords="offset points",
                ha="left" if across > 0 else "right",
                va="bottom" if up > 0 else "top",
                color=own["colour"][:7],  # opaque
                size=_TYPE,
                in_layout=False,
            )
            if is_free(text.get_window_extent()):
                return True
            text.remove()
    return False
