"""A Sphinx extension that numbers the chapters as their files are, from 0 and in any order."""

from pathlib import PurePosixPath
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

AFTER_SPHINX = 501  # Sphinx assigns its numbers at the default priority of 500


def _renumbered(name: str, number: Any) -> tuple[int, ...]:
    """A file such as 20-programmes names its chapter's number; any other counts from 0."""
    prefix = PurePosixPath(name).name.partition("-")[0]
    chapter = int(prefix) if prefix.isdigit() else number[0] - 1
    return (chapter, *number[1:])


def _number_from_zero(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Sphinx has no setting for this. It numbers afresh in each build, and we then renumber."""
    for name, sections in env.toc_secnumbers.items():
        for anchor, number in sections.items():
            if number:
                sections[anchor] = _renumbered(name, number)
        for node in (env.titles[name], *env.tocs[name].findall(nodes.reference)):
            if node.get("secnumber"):
                node["secnumber"] = list(_renumbered(name, node["secnumber"]))
        # Figures, equations, theorems and exercises begin with their chapter's number.
        for numbers in env.toc_fignumbers.get(name, {}).values():
            for label, number in numbers.items():
                if len(number) > 1:
                    numbers[label] = _renumbered(name, number)
    return list(env.toc_secnumbers)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("env-get-updated", _number_from_zero, priority=AFTER_SPHINX)
    return {"parallel_read_safe": True}
