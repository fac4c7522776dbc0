"""A Sphinx extension for figures in a web page.

It hands the curves of ``page.explore`` to the script that moves them, and lets a picture with
several panels scroll on a phone, where its labels would otherwise be too small to read.
"""

import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_SEVERAL_PANELS = re.compile(r"with (?!1 )\d+ Axes")  # in Matplotlib's text for a figure


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _embed(app: Sphinx, doctree: nodes.document) -> None:
    """Put each set of curves into its figure. MyST-NB has just stored the executed notebook."""
    environment: Any = app.env
    if Path(doctree["source"]).suffix != ".ipynb":
        return
    path = Path(environment.mystnb_config.output_folder, f"{environment.docname}.ipynb")
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    for cell in doctree.findall(nodes.container):
        if cell.get("nb_element") != "cell_code":
            continue
        outputs = cells[cell["cell_index"]]["outputs"]
        pictures = [output for output in outputs if "image/png" in output.get("data", {})]
        for picture, image in zip(pictures, cell.findall(nodes.image), strict=False):
            place = image.parent.index(image)
            if data := picture["metadata"].get("sliders"):
                safe = data.replace("<", r"\u003c")  # no label can then end the script
                script = f'<script type="application/json" class="sliders">{safe}</script>'
                image.parent.insert(place, _html(script))
            elif _SEVERAL_PANELS.search("".join(picture["data"].get("text/plain", ""))):
                image.parent.insert(place + 1, _html("</div>"))
                image.parent.insert(place, _html('<div class="several-panels">'))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _embed)
    return {"parallel_read_safe": True}
