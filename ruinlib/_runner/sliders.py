"""A Sphinx extension that hands the curves of ``page.explore`` to the script that moves them."""

import json
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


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
            if data := picture["metadata"].get("sliders"):
                safe = data.replace("<", r"\u003c")  # no label can then end the script
                script = f'<script type="application/json" class="sliders">{safe}</script>'
                image.parent.insert(image.parent.index(image), nodes.raw("", script, format="html"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _embed)
    return {"parallel_read_safe": True}
