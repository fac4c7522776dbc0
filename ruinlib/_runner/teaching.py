"""A Sphinx extension for what guides a student: objectives, the core route and quick checks.

CONTRIBUTING.md shows how a chapter writes them.
"""

from itertools import count, groupby
from string import ascii_lowercase
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective

from ruinlib._runner.guidance import OBJECTIVES, RIGHT, ROUTES, VERDICTS


class _Objectives(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        self.assert_has_content()
        box = nodes.admonition("", nodes.title(text=OBJECTIVES), classes=["objectives"])
        box += self.parse_content_to_nodes()
        return [box]


class _Route(SphinxDirective):
    """The line under a heading that says whether a first reading needs the section."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        line = nodes.paragraph(classes=["route", f"route-{self.name}"])
        line += nodes.emphasis(text=f"{ROUTES[self.name]}.", classes=["route-name"])
        for paragraph in self.parse_content_to_nodes():
            line += nodes.Text(" ")
            line += paragraph.children
        return [line]


class _QuickCheck(SphinxDirective):
    """A question, and a list of choices. Each choice is followed by why it is right or wrong."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        self.assert_has_content()
        *question, items = self.parse_content_to_nodes()
        if not question or not isinstance(items, nodes.bullet_list):
            raise self.error("a quick check is a question, and then a list of choices")
        if [item.astext().startswith(RIGHT) for item in items].count(True) != 1:
            raise self.error(f"exactly one choice of a quick check must begin with {RIGHT!r}")

        choices = nodes.enumerated_list(
            enumtype="loweralpha", prefix="(", suffix=")", classes=["choices"]
        )
        choices += [self._choice(item) for item in items]
        number = self.env.new_serialno("quick-check") + 1
        title = nodes.title(text=f"Quick check {number}")
        return [nodes.admonition("", title, *question, choices, classes=["quick-check"])]

    def _choice(self, item: nodes.list_item) -> nodes.list_item:
        """The choice without its mark, and its explanation headed by the verdict."""
        choice, *explanation = item.children
        mark = choice.astext()[: len(RIGHT)]
        if mark not in VERDICTS or not explanation:
            raise self.error("a choice begins with [x] or [ ], and a paragraph then explains it")
        choice[0] = nodes.Text(choice[0].astext().removeprefix(mark))
        explanation[0].insert(0, [nodes.strong(text=VERDICTS[mark]), nodes.Text(" ")])
        kind = "right" if mark == RIGHT else "wrong"
        return nodes.list_item("", choice, nodes.container("", *explanation, classes=[kind]))


def _checks(root: nodes.Element) -> list[nodes.admonition]:
    return [box for box in root.findall(nodes.admonition) if "quick-check" in box["classes"]]


def _chapter_of(check: nodes.Element) -> nodes.section:
    """The outermost section of its own page, which may itself stand within another page."""
    node = check
    while not isinstance(node, nodes.section) or isinstance(node.parent, nodes.section):
        node = node.parent
    return node


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _latex(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


class _FoldExplanations(SphinxPostTransform):
    """On a screen each choice is a <details>, which needs no script and works by keyboard."""

    default_priority = 900
    formats = ("html",)

    def run(self, **_: Any) -> None:
        for check in _checks(self.document):
            for item in check[-1]:
                choice, explanation = item.children
                item[:] = [
                    _html("<details><summary>"),
                    nodes.inline("", "", *choice.children),
                    _html("</summary>"),
                    explanation,
                    _html("</details>"),
                ]


class _AnswersLast(SphinxPostTransform):
    """On paper the explanations go to the end of their chapter, where they spoil nothing."""

    default_priority = 900
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        labels = (f"quick-check-{k}" for k in count())
        for chapter, checks in groupby(_checks(self.document), _chapter_of):
            answers = nodes.section("", nodes.title(text="Answers to the quick checks"))
            for check in checks:
                # The question and its answer each give the other's page.
                asked, answered = next(labels), next(labels)
                heading = nodes.strong(text=check[0].astext())
                back = _latex(rf"\phantomsection\label{{{answered}}} (page~\pageref{{{asked}}})")
                answers += _latex(r"\Needspace{4\baselineskip}")
                answers += nodes.paragraph("", "", heading, back)
                check[0] += _latex(rf"\hfill{{\mdseries answer on page~\pageref{{{answered}}}}}")
                check[1].insert(0, _latex(rf"\phantomsection\label{{{asked}}}"))
                for letter, item in zip(ascii_lowercase, check[-1], strict=False):
                    explanation = item.pop()
                    explanation[0].insert(0, nodes.Text(f"({letter}) "))
                    answers += explanation.children
            chapter += answers


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("objectives", _Objectives)
    app.add_directive("quick-check", _QuickCheck)
    for name in ROUTES:
        app.add_directive(name, _Route)
    app.add_post_transform(_FoldExplanations)
    app.add_post_transform(_AnswersLast)
    return {"parallel_read_safe": True}
