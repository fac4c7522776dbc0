"""The book's terms, and the places that define them.

A term is a phrase in bold in a chapter, a named theorem, or a name in the glossary. The glossary's
link says which place is the main one.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from docutils import nodes

_NOT_A_TERM = re.compile(r".*[.?:!]|You need|\W*\d.*", re.S)  # a run-in heading, or a number
_NAMED_RESULT = re.compile(r"\S+(’s|–\S+) \w+")  # Wald’s identity, Cramér–Lundberg asymptote
_RESULTS = {"corollary", "definition", "lemma", "proposition", "theorem"}
_SYNONYMS = re.compile(r"\bAlso ([^.]+)\.")
_BRACKETS = re.compile(r" \(([^)]+)\)")
_ARTICLE = re.compile(r"^(the|an?) ", re.I)
_NOT_INDEXED = {"cell_output", "solution"}  # one changes with the parameters, and one is folded


@dataclass(frozen=True)
class Place:
    name: str
    page: str
    anchor: str
    within: frozenset[str] = frozenset()  # the anchors of the sections and boxes around it
    listed: bool = True  # if not, it serves only as the place of a term in the glossary


@dataclass(frozen=True)
class Row:
    """Names of one thing in the glossary, and the label that it links to."""

    names: tuple[str, ...]
    label: str


def spelling(name: str) -> str:
    """As a dictionary sorts it: without capitals, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return " ".join(re.findall(r"\w+", re.sub("[\u0300-\u036f’]", "", letters)))


def _key(name: str) -> str:
    """The same for a singular and its plural, and for a "gamma law" and its "distribution"."""
    words = spelling(name).split()
    singular = [re.sub(r"(?<=ss)es$|(?<=..[^s])s$", "", re.sub("ies$", "y", x)) for x in words]
    return " ".join(singular).replace(" law", " distribution")


def _tidy(text: str) -> str:
    name = _ARTICLE.sub("", " ".join(text.split()))
    return name if re.match(r"\w\W", name) else name[:1].upper() + name[1:]  # but "p-value"


def _around(node: nodes.Element) -> Iterator[nodes.Element]:
    while node is not None:
        yield node
        node = node.parent


def _anchors_around(node: nodes.Element) -> frozenset[str]:
    return frozenset(anchor for each in _around(node) for anchor in each["ids"])


def mark_places(chapter: nodes.document, page: str) -> list[Place]:
    """Give each term in bold an anchor. The theorems, which have theirs, come after those."""
    places: list[Place] = []
    for bold in list(chapter.findall(nodes.strong)):
        classes = {name for each in _around(bold) for name in each["classes"]}
        if _NOT_A_TERM.fullmatch(bold.astext()) or classes & _NOT_INDEXED:
            continue
        name = _tidy(bold.astext())
        earlier = sum(nodes.make_id(x.name) == nodes.make_id(name) for x in places)
        anchor = nodes.make_id(f"term {name} {earlier + 1 if earlier else ''}")
        bold.parent.insert(bold.parent.index(bold), nodes.target(ids=[anchor], classes=["term"]))
        places.append(Place(name, page, anchor, _anchors_around(bold)))

    for box in chapter.findall(nodes.Admonition):
        if isinstance(box, nodes.Element) and box.get("realtype") in _RESULTS and box["title"]:
            title = box[0].astext().strip().removeprefix("(").removesuffix(")")
            name = _tidy(re.split(r" \(|[,;:] ", title)[0])
            listed = bool(_NAMED_RESULT.fullmatch(name))
            places.append(Place(name, page, box["ids"][0], _anchors_around(box), listed))
    return places


def read_glossary(glossary: nodes.document) -> list[Row]:
    """Its rows of the form ``| [Term, term](#label) | Meaning. Also synonym, or synonym. |``."""
    rows = []
    for row in glossary.findall(nodes.row):
        link = row[0].next_node(nodes.reference)
        if link is None:
            continue
        terms = re.split(r", (?![^(]*\))", link.astext())
        also = _SYNONYMS.search(row[1].astext())
        synonyms = re.split(r",? or |, ", also[1]) if also else []
        for term in terms:
            names = [_tidy(_BRACKETS.sub("", term)), *_BRACKETS.findall(term)]
            names += map(_tidy, synonyms) if len(terms) == 1 else []
            rows.append(Row(tuple(names), link["refuri"].removeprefix("#")))
    return rows


def entries(
    places: list[Place], rows: list[Row], labels: dict[str, tuple[str, str]]
) -> list[list[Place]]:
    """For each term in alphabetical order, its places. The main one is first."""
    found: dict[str, list[Place]] = defaultdict(list)
    for place in places:
        found[_key(place.name)].append(place)

    for row in rows:
        if row.label not in labels:  # Sphinx reports the broken link
            continue
        page, anchor = labels[row.label]
        here = [place for place in places if place.page == page and anchor in place.within]
        # "Stop loss" may be defined as "stop-loss reinsurance", or by the whole section.
        longer = (x for x in here if f" {_key(row.names[0])} " in f" {_key(x.name)} ")
        main = next(longer, Place("", page, anchor))
        for name in row.names:
            own = found[_key(name)]
            main = next((x for x in own if x in here), main)  # or that of the name before it
            others = [x for x in own if (x.page, x.anchor) != (main.page, main.anchor)]
            own[:] = [replace(main, name=name, listed=True), *others]

    listed = ([place for place in each if place.listed] for each in found.values())
    return sorted(filter(None, listed), key=lambda each: spelling(each[0].name))
