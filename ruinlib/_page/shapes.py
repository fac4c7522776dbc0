"""A Matplotlib panel as plain data, from which ``sliders.js`` and ``stills.py`` draw it again.

Matplotlib chooses the limits and ticks, and transforms, clips and simplifies each curve. Points are
whole thousandths of the panel, counted from its lower left corner.
"""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, Transform

from ruinlib._page.numbers import given

SIDE = 1000
_BOX = Bbox.from_extents(-1, -1, SIDE + 1, SIDE + 1)  # a point on the edge is inside
_LEAST_MARK = 3  # points
_LARGE = [(1e4, 1e3, "k"), (1e6, 1e6, "m"), (1e9, 1e9, "bn")]  # from where, the unit, its name


def artists(axes: Axes) -> list[Artist]:
    """What has been drawn in a panel."""
    return [*axes.images, *axes.collections, *axes.patches, *axes.lines, *axes.texts]


def panel(axes: Axes) -> dict[str, Any]:
    """The title and the two axes. The limits stay as they now are."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    return {"title": plain(axes.get_title()), "x": _axis(axes.xaxis), "y": _axis(axes.yaxis)}


def plain(text: object) -> str:
    if "$" in str(text):
        raise ValueError(f"a figure with sliders takes plain text, such as 'ψ(u)', got {text!r}")
    return str(text)


def _axis(axis: Axis) -> dict[str, Any]:
    ticks = axis.get_majorticklocs()
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ticker.ScalarFormatter | ticker.LogFormatter):
        labels = [_short(tick) for tick in ticks]
    else:
        labels = formatter.format_ticks(list(ticks))
    low, high = axis.get_transform().transform(np.array(axis.get_view_interval()))
    places = np.rint(SIDE * (axis.get_transform().transform(ticks) - low) / (high - low))
    shown = [(x, plain(label)) for x, label in zip(places, labels, strict=True) if 0 <= x <= SIDE]
    return {"name": plain(axis.get_label_text()), "ticks": shown}


def _short(tick: float) -> str:
    """A phone has no room for the zeros of 100,000,000."""
    for least, unit, name in _LARGE:
        if least <= abs(tick) < 1000 * unit:
            return given(tick / unit) + name
    return given(tick).removeprefix("1×")


def shape(artist: Artist, axes: Axes) -> dict[str, Any]:
    """A curve, its marks or a filled area, with its look and its name in the legend."""
    label = str(artist.get_label())
    found: dict[str, Any] = {"name": "" if label.startswith("_") else plain(label)}
    transform = artist.get_transform() + (axes.transAxes.inverted() + Affine2D().scale(SIDE))
    if isinstance(artist, Line2D):
        found["colour"] = _colour(artist.get_color(), artist.get_alpha())
        if artist.get_zorder() > Line2D.zorder:
            found["front"] = True
        path = artist.get_path()
        if artist.get_linestyle() != "None":
            found |= {"dashes": artist.get_linestyle(), "width": artist.get_linewidth()}
            found["lines"] = _lines(path, transform)
        if artist.get_marker() != "None":
            points = transform.transform(path.vertices)
            found["size"] = artist.get_markersize()
            if artist.get_marker() == ".":  # which Matplotlib draws at half its size
                found["size"] /= 2
            found["size"] = max(found["size"], _LEAST_MARK)
            found["marks"] = _whole([point for point in points if _BOX.contains(*point)])
    elif isinstance(artist, PolyCollection | Patch):
        paths = [artist.get_path()] if isinstance(artist, Patch) else artist.get_paths()
        found["colour"] = _colour(np.ravel(artist.get_facecolor()))
        outlines = (ring for x in paths for ring in transform.transform_path(x).to_polygons())
        found["areas"] = [_whole(np.clip(ring, -SIDE, 2 * SIDE)) for ring in outlines]
    else:
        raise ValueError(f"a figure with sliders takes lines, marks and areas, got {artist}")
    return found


def _lines(path: Path, transform: Transform) -> list[list[int]]:
    """The pieces of a curve that lie within the panel."""
    path = transform.transform_path(path)
    path.simplify_threshold = 0.5  # no more than the rounding to whole points
    clean = path.cleaned(remove_nans=True, clip=(0, 0, SIDE, SIDE), simplify=True)
    codes = np.asarray(clean.codes)
    points = np.rint(clean.vertices)[codes != Path.STOP]
    pieces = np.split(points, np.flatnonzero(codes == Path.MOVETO))
    moving = (piece[np.diff(piece, axis=0, prepend=np.inf).any(axis=1)] for piece in pieces)
    return [_whole(piece) for piece in moving if len(piece) > 1]


def _whole(points: Any) -> list[int]:
    """As x, y, x, y, ..."""
    return np.rint(points).astype(int).ravel().tolist()


def _colour(colour: Any, alpha: float | None = None) -> str:
    return to_hex(colour if alpha is None else (colour, alpha), keep_alpha=True)
