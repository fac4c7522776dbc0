"""A figure as a picture in a notebook, at twice the screen's resolution and cropped to its ink.

IPython's "retina" format does the same, but draws the figure twice: once to find the ink.
"""

import base64
import io
from typing import Any

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from IPython.core.pylabtools import retina_figure
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib_inline.backend_inline import set_matplotlib_formats
from PIL import Image

_MARGIN = 0.1  # inches, as IPython leaves
_COMPRESSION = 4  # takes two thirds of the usual 6's time, for a file 1% larger


def use() -> None:
    set_matplotlib_formats("retina")  # which leaves a widget's figures to the widget
    shell: Any = InteractiveShell.instance()
    if Figure in (png := shell.display_formatter.formatters["image/png"]):
        png.for_type(Figure, picture)


def picture(figure: Figure) -> Any:
    """The PNG in base 64, and its size on the screen."""
    if type(figure.canvas) is FigureCanvasBase:  # as pyplot leaves a figure that it has closed
        FigureCanvasAgg(figure)
    canvas, dpi, (*color, opacity) = figure.canvas, figure.dpi, np.array(figure.get_facecolor())
    if figure.axes and opacity == 1 and type(canvas) is FigureCanvasAgg:
        try:
            figure.set_dpi(2 * dpi)
            canvas.draw()
            whole, ink = Image.fromarray(np.asarray(canvas.buffer_rgba())), figure.get_tightbbox()
        finally:
            figure.set_dpi(dpi)
        if all(figure.bbox_inches.contains(*corner) for corner in ink.corners()):
            left, bottom, *size = (round(2 * dpi * x) for x in ink.padded(_MARGIN).bounds)
            cropped = Image.new("RGB", (size[0], size[1]), tuple(round(255 * x) for x in color))
            cropped.paste(whole, (-left, bottom + cropped.height - whole.height))
            cropped.save(file := io.BytesIO(), "png", compress_level=_COMPRESSION)
            shown = {"width": cropped.width // 2, "height": cropped.height // 2}
            return base64.b64encode(file.getvalue()).decode(), shown
    return retina_figure(figure, base64=True)  # such as a figure whose legend sticks out
