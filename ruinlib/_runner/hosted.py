"""The book on Binder and in Colab, which both fetch it from its repository on GitHub."""

import os
from dataclasses import dataclass
from pathlib import Path

from ruinlib._runner.plain.notebook import Notebook, code_cell, text_cell
from ruinlib._runner.standalone import for_jupyter

BINDER_FOLDER = "course"  # binder/postBuild makes it
COLAB_BRANCH = "colab"  # the workflow pushes it
_INSTALLING = (
    "*The next cell installs the book's library, once in each session. To keep your work, choose "
    "File, and then Save a copy in Drive.*"
)


@dataclass(frozen=True)
class Repository:
    name: str  # as in "owner/book"
    commit: str

    @classmethod
    def of_build(cls) -> "Repository | None":
        """GitHub Actions tells every step of a workflow where it is."""
        name = os.environ.get("GITHUB_REPOSITORY")
        return cls(name, os.environ.get("GITHUB_SHA") or "main") if name else None

    @property
    def url(self) -> str:
        return f"https://github.com/{self.name}"

    def binder_url(self, file: str) -> str:
        start = f"urlpath=lab/tree/{BINDER_FOLDER}/{file}"
        return f"https://mybinder.org/v2/gh/{self.name}/{self.commit}?{start}"

    def colab_url(self, file: str) -> str:
        return f"https://colab.research.google.com/github/{self.name}/blob/{COLAB_BRANCH}/{file}"


def for_colab(path: Path, repository: Repository) -> Notebook:
    """A student's copy that installs the library it was made with.

    It asks for no extra: those would replace the kernel that Colab is running.
    """
    notebook = for_jupyter(path, solutions=False, together=False)
    for cell in notebook["cells"]:
        # Colab folds a cell only as a form, titled by its first line.
        if "jupyter" in cell["metadata"]:
            cell["metadata"]["cellView"] = "form"
            cell["source"] = cell["source"].replace("# ", "# @title ", 1)
    install = f'%pip install --quiet "ruinlib @ git+{repository.url}@{repository.commit}"'
    notebook["cells"][1:1] = [
        text_cell(_INSTALLING) | {"id": "installing"},
        code_cell(install) | {"id": "install"},
    ]
    return notebook
