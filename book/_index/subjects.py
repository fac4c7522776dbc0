"""A Sphinx extension that gives the book's terms to the search and to the subject index.

Sphinx's own index would mix them with the library's names, and the contents cannot list it.
"""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import terms
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.domains import Domain, ObjType
from sphinx.environment import BuildEnvironment
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode

GLOSSARY = "book/glossary"
INDEX = "book/subjects"
LEDGER = "notebooks/99-ledger"


class Subjects(Domain):
    name = "subject"
    object_types = {"definition": ObjType("definition")}  # noqa: RUF012
    initial_data = {"places": {}, "rows": []}  # noqa: RUF012

    def process_doc(self, env: BuildEnvironment, docname: str, document: nodes.document) -> None:
        if docname == GLOSSARY:
            self.data["rows"] = terms.read_glossary(document)
        elif docname.startswith("notebooks/") and docname != LEDGER:
            self.data["places"][docname] = terms.mark_places(document, docname)

    def clear_doc(self, docname: str) -> None:
        self.data["places"].pop(docname, None)

    def resolve_any_xref(self, *_: Any, **__: Any) -> list[Any]:
        return []

    def get_type_name(self, type: ObjType, primary: bool = False) -> str:
        return type.lname

    def entries(self) -> list[list[terms.Place]]:
        places = [x for _, each in sorted(self.data["places"].items()) for x in each]
        return terms.entries(places, self.data["rows"], self.env.domaindata["std"]["anonlabels"])

    def get_objects(self) -> Iterator[tuple[str, str, str, str, str, int]]:
        """For the search, which puts the priority 0 before 1. One place in a chapter is enough."""
        for places in self.entries():
            name = places[0].name
            for place in {x.page: x for x in reversed(places)}.values():
                yield name, name, "definition", place.page, place.anchor, int(place != places[0])


class _SubjectIndex(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        return [nodes.container(classes=["subject-index"])]


class _FillIndex(SphinxPostTransform):
    """The site gives the chapters that define a term, and the PDF the pages."""

    default_priority = 900

    def run(self, **_: Any) -> None:
        for index in list(self.document.findall(nodes.container)):
            if "subject-index" not in index["classes"]:
                continue
            subjects: Any = self.env.get_domain(Subjects.name)
            by_letter = groupby(subjects.entries(), lambda x: terms.spelling(x[0].name)[0].upper())
            for letter, entries in by_letter:
                index += nodes.rubric(text=letter)
                index += nodes.container("", *map(self._line, entries), classes=["subjects"])

    def _line(self, places: list[terms.Place]) -> nodes.paragraph:
        main = places[0]
        in_print = self.app.builder.format == "latex"
        line = nodes.paragraph()
        line += nodes.Text(main.name) if in_print else self._link(main, nodes.Text(main.name))
        chapters = {place.page: place for place in reversed(places)}
        for page, place in sorted(chapters.items()):
            number: nodes.Node = nodes.Text(str(self.env.toc_secnumbers[page][""][0]))
            if in_print:
                label = rf"\pageref{{\detokenize{{{page}:{place.anchor}}}}}"
                number = nodes.raw("", label, format="latex")
            if place == main and len(chapters) > 1:
                number = nodes.strong("", "", number)
            line += [nodes.Text(", "), number if in_print else self._link(place, number)]
        return line

    def _link(self, place: terms.Place, text: nodes.Node) -> nodes.reference:
        title = self.env.titles[place.page].astext()
        return make_refnode(self.app.builder, INDEX, place.page, place.anchor, text, title)


def _use_our_scorer(app: Sphinx, config: Config) -> None:
    config.html_search_scorer = str(Path(__file__).with_name("scorer.js"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_domain(Subjects)
    app.add_directive("subject-index", _SubjectIndex)
    app.add_post_transform(_FillIndex)
    app.connect("config-inited", _use_our_scorer)
    app.connect("env-updated", lambda *_: [INDEX])  # any chapter may have changed it
    return {"parallel_read_safe": False}
