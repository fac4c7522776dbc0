"""A chapter's pictures, against IPython's own."""

import base64
import io

import numpy as np
import pytest
from IPython.core.pylabtools import retina_figure
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

from ruinlib._page.pictures import picture


def figure(change):
    figure = Figure((5, 3), 96, layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots()
    axes.plot([1, 2, 3], [1, 0.2, 0.05], label="ψ")
    axes.set(xlabel="capital $u$", yscale="log")
    change(figure, axes)
    return figure


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("RGBA"), float)


CHANGES = {
    "plain": lambda figure, axes: None,
    "room to crop": lambda figure, axes: axes.set(box_aspect=2, anchor="SW"),
    "room below": lambda figure, axes: axes.set(box_aspect=0.2, anchor="N"),
    "coloured": lambda figure, axes: figure.set_facecolor("#ffeecc"),
    "transparent": lambda figure, axes: figure.set_facecolor("none"),
    "sticking out": lambda figure, axes: figure.legend(loc="upper left", bbox_to_anchor=(1.2, 1.2)),
    "closed": lambda figure, axes: FigureCanvasBase(figure),
    "without a layout": lambda figure, axes: figure.set_layout_engine("none"),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_it_is_ipythons_picture_to_within_a_pixel(change):
    drawn = figure(change)
    (ours, size), (theirs, wanted) = picture(drawn), retina_figure(figure(change), base64=True)
    assert size == pytest.approx(wanted, abs=1)
    assert drawn.dpi == 96
    ours, theirs = pixels(ours), pixels(theirs)
    height, width, _ = np.minimum(ours.shape, theirs.shape)
    blurred = ndimage.gaussian_filter(ours[:height, :width] - theirs[:height, :width], (6, 6, 0))
    assert np.abs(blurred).max() < 15  # of 255; a missing curve or label gives over 50


@pytest.mark.parametrize("name", ["plain", "closed"])
def test_it_is_drawn_once(name, monkeypatch):
    drawn, calls, draw = figure(CHANGES[name]), [], Figure.draw
    monkeypatch.setattr(Figure, "draw", lambda *both: calls.append(draw(*both)))
    picture(drawn)
    assert len(calls) == 1


def test_an_empty_figure_has_no_picture():
    assert picture(Figure()) is None
