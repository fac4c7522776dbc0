"""Roles and links, as words and as links that work without the site."""

import re
from dataclasses import dataclass, field

from ruinlib._runner.plain.citations import citation
from ruinlib._runner.plain.numbering import Target, chapter_number

CROSS_REFERENCES = ("eq", "numref", "prf:ref", "ref")
UNKNOWN = "??"  # as LaTeX shows a label that does not exist
_OWN_WORDS = re.compile(r"(.*?)\s*<([^<>]+)>")  # as in {ref}`these words <label>`
_IN_THE_BOOK = re.compile(r"([\w./-]+\.(ipynb|md))?(#[\w-]+)?")


@dataclass
class References:
    """Resolves them for one chapter, and remembers the works that it has `cited`."""

    file: str
    targets: dict[str, Target]
    together: bool  # whether the other chapters lie in the same folder
    cited: set[str] = field(default_factory=set)

    def role(self, name: str, content: str) -> str:
        if name.startswith("cite"):
            return self._citation(name, [key.strip() for key in content.split(",")])
        match = _OWN_WORDS.fullmatch(content)
        words, label = match.groups() if match else ("", content)
        if name in CROSS_REFERENCES:
            return self._cross_reference(words, label)
        if name == "math":
            return f"${content}$"
        return words or (f"`{label}`" if name.startswith("py:") else label)

    def link(self, words: str, address: str) -> str:
        """The manual's pages are not copied, so a link to one keeps only its words."""
        if not _IN_THE_BOOK.fullmatch(address):
            return f"[{words}](<{address}>)"
        path, _, label = address.partition("#")
        if target := self.targets.get(label):
            return self._to(words or target.name, target)
        if path.endswith(".ipynb"):
            return self._to(words, Target(path.rpartition("/")[2], section=""))
        return words

    def _citation(self, name: str, keys: list[str]) -> str:
        self.cited.update(keys)
        if name == "cite:t":
            return ", ".join(map(citation, keys))
        return f"({'; '.join(citation(key, '{}, {}') for key in keys)})"

    def _cross_reference(self, words: str, label: str) -> str:
        target = self.targets.get(label)
        if target is None:
            return words or UNKNOWN
        if words or not target.number:
            words = re.sub(r"%s|\{number\}", target.number, words)
            return self._to(words or target.name, target)
        # A number says where to look, so it needs a link only to save opening a file.
        elsewhere = self.together and target.file != self.file
        return self._to(target.name, target) if elsewhere else target.name

    def _to(self, words: str, target: Target) -> str:
        anchor = _anchor(target.section)
        if target.file == self.file:
            return f"[{words}]({anchor})" if anchor else words
        if self.together:
            return f"[{words}]({target.file}{anchor})"
        number = chapter_number(target.file)
        if number is None or re.search(rf"\b{number}\b", words):
            return words
        return f"{words} (chapter {number})"


def _anchor(heading: str) -> str:
    """JupyterLab's address for a heading. It finds none that needs escaping in a link."""
    plain = re.fullmatch(r"[A-Za-z0-9 .,:;?!'-]+", heading)
    return "#" + heading.replace(" ", "-") if plain else ""
