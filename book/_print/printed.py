"""What the PDF needs beyond Sphinx's defaults: the site's numbering, and tables that fit."""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.builders.latex.nodes import thebibliography
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx_proof.nodes import proof_node

LINE = 95  # characters that fit across a table
PAGE = 32  # rows of one line that fit on a page with room to spare
PROSE = 25  # characters in a cell, from which its column may be wrapped
FEW_ROWS = 8  # a wrapped table with more may break across pages, and starts only where these fit
HEADROOM = 6  # rows' worth of room for a table's caption, rules and margins
HEADING = 4  # likewise, for a section's heading
BOX = 7  # likewise, for the title of a theorem or an exercise, and its first lines
LONG_WORD = 11  # letters; a longer word of prose can be hyphenated
CODE_WIDTH = 1.1  # of a letter of code, in letters of prose
GUTTER = 2  # characters between two columns
DAMPING = 0.75  # a column's width grows as this power of its text, so that short ones stay legible
BIBLIOGRAPHY = "book/bibliography"
GUIDANCE = {"objectives", "quick-check", "route"}  # each has an environment in printed.sty


def _raw(text: str) -> nodes.raw:
    return nodes.raw("", f"\n{text}\n", format="latex")


def _unbroken(column: list[nodes.entry]) -> float:
    """The width of the longest word, in letters. Those of code are wider, and cannot be broken."""
    widths: list[float] = []
    for cell in column:
        widths += [min(len(word), LONG_WORD) for word in cell.astext().split()]
        for code in cell.findall(nodes.literal):
            widths += [CODE_WIDTH * len(word) for word in code.astext().split()]
    return max(widths, default=0)


def _fit(table: nodes.table) -> None:
    """Numbers stay to the right, and columns of prose share the width by their length."""
    for cell in table.findall(nodes.entry):
        if not cell.astext():
            cell.clear()  # an empty paragraph would make its row two lines high
    rows = [list(row.children) for row in table.findall(nodes.row)]
    columns: list[Any] = list(zip(*rows, strict=True))
    lengths = [max(len(cell.astext()) for cell in column) for column in columns]
    room = LINE - GUTTER * len(lengths)
    has_long_headings = sum(len(cell.astext()) for cell in rows[0]) > room
    wraps = has_long_headings or (sum(lengths) > room and max(lengths) > PROSE)
    of_numbers = ["text-right" in column[-1]["classes"] for column in columns]
    if wraps:
        shares = [
            max(length**DAMPING, _unbroken(column)) + GUTTER
            for length, column in zip(lengths, columns, strict=True)
        ]
        kinds = (r"\figures" if right else r"\prose" for right in of_numbers)
        pairs = zip(kinds, shares, strict=True)
        spec = "".join(f"{kind}{{{share / sum(shares):.3f}}}" for kind, share in pairs)
    else:
        spec = "".join("r" if right else "l" for right in of_numbers)
    if len(rows) > (FEW_ROWS if wraps else PAGE):
        table["classes"].append("longtable")
    place = table.parent.index(table)
    table.parent.insert(place, addnodes.tabular_col_spec(spec=spec))

    # The caption, or the name of a tab, must not be left behind on the page before.
    lines = FEW_ROWS if "longtable" in table["classes"] else len(rows) + HEADROOM
    in_tab = place == 0
    start: Any = table.parent.parent if in_tab else table.parent[place - 1]
    if in_tab and start.parent.index(start) == 0:
        start = start.parent.previous_sibling() or start
    if in_tab or isinstance(start, nodes.paragraph):
        _keep_room(start, lines)


def _keep_room(node: Any, lines: int) -> None:
    """Start a new page here unless so many rows fit, and take along a heading just above."""
    above = node.parent[: node.parent.index(node)]
    is_heading = [isinstance(x, nodes.title) or "route" in x["classes"] for x in above]
    if isinstance(node.parent, nodes.section) and above and all(is_heading):
        node, lines = node.parent, lines + HEADING
    label = node.previous_sibling()
    while isinstance(label, nodes.section):
        label = label[-1]
    if isinstance(label, nodes.target):  # Sphinx would write it twice, if the two were parted
        node = label
    node.parent.insert(node.parent.index(node), _raw(rf"\Needspace{{{lines}\tablerow}}"))


def _mark_guidance(document: nodes.document) -> None:
    """Sphinx gives LaTeX the classes of a container, but not those of a box or a paragraph."""
    for node in list(document.findall(lambda x: isinstance(x, nodes.admonition | nodes.paragraph))):
        if isinstance(node, nodes.Element) and (names := GUIDANCE.intersection(node["classes"])):
            wrapper = nodes.container(classes=list(names))
            node.parent.replace(node, wrapper)
            wrapper += node


class ForPrint(SphinxPostTransform):
    default_priority = 990
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for file in self.document.findall(addnodes.start_of_file):
            number = self.env.toc_secnumbers.get(file["docname"], {}).get("")
            file.insert(0, _raw(rf"\setcounter{{secnumdepth}}{{{0 if number else -1}}}"))
            if number:  # the site's, which need not follow the one before
                file.insert(0, _raw(rf"\setcounter{{chapter}}{{{number[0] - 1}}}"))
            if file["docname"] == BIBLIOGRAPHY:  # Sphinx has moved its list behind the index
                for works in list(self.document.findall(thebibliography)):
                    works.parent.remove(works)
                    file.append(works)
        self._mend_references()
        _mark_guidance(self.document)
        for table in list(self.document.findall(nodes.table)):
            _fit(table)
        for box in list(self.document.findall(nodes.Element)):
            if isinstance(box, nodes.Admonition) and isinstance(box.parent, nodes.section):
                _keep_room(box, BOX)
        for proof in self.document.findall(proof_node):
            list(proof.findall(nodes.paragraph))[-1].append(_raw(r"\qed"))
            for box in list(proof.findall(nodes.admonition)):  # it has no title to show
                box.parent.replace(box, box.children)

    def _mend_references(self) -> None:
        # sphinx-proof knows a chapter by its title, and misses one with a curly apostrophe.
        for section in self.document.findall(nodes.section):
            if section.get("docname") in self.env.titles:
                section["names"].append(self.env.titles[section["docname"]].astext().lower())
        # sphinx-exercise gives its own kind of label only to links within a chapter.
        exercises = getattr(self.env, "sphinx_exercise_registry", {})
        for link in list(self.document.findall(addnodes.number_reference)):
            label = link.get("refuri", "").partition("#")[2]
            if label in exercises:
                text = rf"\hyperref[exercise:{label}]{{{link.astext()}}}"
                link.parent.replace(link, nodes.raw("", text, format="latex"))


def _plain_class(app: Sphinx, config: Config) -> None:
    """Jupyter Book's own class needs bbm.sty, which comes only in a very large package."""
    config.latex_theme = "manual"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_post_transform(ForPrint)
    app.connect("config-inited", _plain_class, priority=900)
    return {"parallel_read_safe": True}
