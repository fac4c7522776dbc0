"""A Sphinx extension for the buttons that lead from the site to a copy to work on."""

import json
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from ruinlib._runner.hosted import Repository
from ruinlib._runner.standalone import as_text, for_jupyter

Button = dict[str, Any]  # as sphinx-book-theme's templates take it
AFTER_THE_THEME = 600  # it adds its own buttons at the priority of 501

# A page that was opened from a disk may neither fetch a file nor offer one for download. It may
# load a script, though. So each copy travels in a script, which saves it when it is loaded.
_LOAD = "document.head.append(Object.assign(document.createElement('script'), {{src: '{url}'}}))"
_SAVE = """Object.assign(document.createElement("a"), {{
  download: {name},
  href: URL.createObjectURL(new Blob([{text}], {{ type: "application/x-ipynb+json" }})),
}}).click();
"""


def _add_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], __: object) -> None:
    buttons = context["header_buttons"]
    path = Path(app.env.doc2path(page))
    repository = Repository.of_build()
    if path.suffix == ".ipynb":
        (menu,) = (button for button in buttons if button.get("label") == "download-buttons")
        others = [button for button in menu["buttons"] if button["text"] != ".ipynb"]
        copies = [_download(app, context, path, solutions) for solutions in (True, False)]
        menu["buttons"] = copies + others
        if repository:
            buttons.insert(0, _launch_menu(repository, path.name))
    if repository:
        link = _link(repository.url, "fab fa-github", "The book's repository")
        buttons.insert(0, link | {"label": "source-repository-button"})


def _download(app: Sphinx, context: dict[str, Any], path: Path, solutions: bool) -> Button:
    """Write the script that holds a copy, and return the button that loads it."""
    name = path.stem if solutions else f"{path.stem}-without-solutions"
    text = as_text(for_jupyter(path, solutions, together=False))
    script = Path(app.outdir, "_copies", f"{name}.js")
    script.parent.mkdir(exist_ok=True)
    saving = _SAVE.format(name=json.dumps(f"{name}.ipynb"), text=json.dumps(text))
    script.write_text(saving, encoding="utf-8")
    return {
        "type": "javascript",
        "javascript": _LOAD.format(url=context["pathto"](f"_copies/{script.name}", True)),
        "text": ".ipynb" if solutions else ".ipynb, no solutions",
        "tooltip": "Save a notebook to work on",
        "icon": "fas fa-file-code",
        "label": "download-source-button" if solutions else "download-exercises-button",
    }


def _link(url: str, icon: str, tooltip: str, text: str = "") -> Button:
    return {"type": "link", "url": url, "icon": icon, "tooltip": tooltip, "text": text}


def _launch_menu(repository: Repository, file: str) -> Button:
    """The theme's own launch buttons would open the chapter's source, which is in MyST."""
    binder = repository.binder_url(file)
    colab = repository.colab_url(file)
    return {
        "type": "group",
        "tooltip": "Run this chapter",
        "icon": "fas fa-rocket",
        "label": "launch-buttons",
        "buttons": [
            _link(binder, "_static/images/logo_binder.svg", "Run it on Binder", "Binder"),
            _link(colab, "_static/images/logo_colab.png", "Run it in Colab", "Colab"),
        ],
    }


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _add_buttons, priority=AFTER_THE_THEME)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
