"""A tree of MyST, written as plain Markdown.

Every paragraph and formula is put on one line. Jupyter takes the mathematics out before it reads
the Markdown, so a formula that ran over two lines of a box would swallow the box's ">".
"""

import re
from collections.abc import Iterable
from string import ascii_lowercase
from textwrap import indent

from ruinlib._runner.guidance import OBJECTIVES, ROUTES, VERDICTS
from ruinlib._runner.plain.references import References
from ruinlib._runner.plain.syntax import Node, parse_line

_ALIGNMENTS = {"text-align:left": ":--", "text-align:right": "--:", "text-align:center": ":-:"}
_UNSEEN = {"myst_target", "myst_line_comment", "myst_block_break"}
_JOINER = "&#8288;"  # invisible. VS Code takes a "$" that touches a letter or digit for money


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def _box(*texts: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in _paragraphs(*texts).splitlines())


def _folded(prompt: str, text: str) -> str:
    """Markdown is not read within <summary>, so the prompt must be bare words."""
    return _paragraphs(f"<details><summary>{prompt}</summary>", text, "</details>")


def _formula(source: str) -> str:
    return " ".join(re.sub(r"(?<!\\)%.*", "", source).split())


class Writer:
    """Writes one chapter. Only a tree that has been through a `Numbering` gets numbers."""

    def __init__(self, references: References) -> None:
        self._references = references
        self._quick_checks = 0

    def blocks(self, nodes: Iterable[Node]) -> str:
        return _paragraphs(*map(self._block, nodes))

    def line(self, text: str) -> str:
        return self._inline(parse_line(text))

    def _block(self, node: Node) -> str:
        match node.type:
            case "paragraph":
                return self._inline(node)
            case "heading":
                return f"{'#' * int(node.tag[1])} {self._inline(node)}"
            case "math_block_label" if "target" in node.meta:
                return rf"$${_formula(node.content)} \tag{{{node.meta['target'].number}}}$$"
            case "math_block" | "math_block_label":
                return f"$${_formula(node.content)}$$"
            case "bullet_list" | "ordered_list":
                return self._list(node)
            case "blockquote":
                return _box(self.blocks(node.children))
            case "table":
                return self._table(node)
            case "directive":
                return self._directive(node)
            case "fence" | "colon_fence" | "code_block":
                fence = node.markup if node.type == "fence" else "```"
                return f"{fence}{node.info}\n{node.content.rstrip()}\n{fence}"
            case "hr":
                return "***"
        return "" if node.type in _UNSEEN else node.content.rstrip()

    def _list(self, node: Node) -> str:
        items = []
        for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
            mark = f"{number}. " if node.type == "ordered_list" else "- "
            items.append(mark + indent(self.blocks(item.children), " " * len(mark)).lstrip())
        return ("\n\n" if any("\n" in item for item in items) else "\n").join(items)

    def _table(self, node: Node) -> str:
        rows = [row.children for part in node.children for row in part.children]
        lines = [[self._table_cell(cell) for cell in row] for row in rows]
        lines.insert(1, [_ALIGNMENTS.get(str(cell.attrs.get("style")), "---") for cell in rows[0]])
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def _table_cell(self, cell: Node) -> str:
        for node in cell.walk():
            if node.type == "math_inline" and node.token:  # in a formula, \| is a double bar
                node.token.content = node.content.replace("|", r"\vert ")
        return self._inline(cell).replace("|", r"\|")

    def _inline(self, parent: Node) -> str:
        return "".join(map(self._span, parent.children))

    def _span(self, node: Node) -> str:
        match node.type:
            case "inline":
                return self._inline(node)
            case "softbreak":
                return " "
            case "hardbreak":
                return "<br>"
            case "text_special":
                return node.markup
            case "em" | "strong":
                return f"{node.markup}{self._inline(node)}{node.markup}"
            case "code_inline":
                space = " " if "`" in node.content else ""
                return f"{node.markup}{space}{node.content}{space}{node.markup}"
            case "math_inline":
                before = _joiner(node.previous_sibling, -1)
                return f"{before}${_formula(node.content)}${_joiner(node.next_sibling, 0)}"
            case "myst_role":
                return self._references.role(node.meta["name"], node.content)
            case "link":
                return self._references.link(self._inline(node), str(node.attrs["href"]))
            case "image":
                return f"![{self._inline(node)}](<{node.attrs['src']}>)"
        return node.content

    def _directive(self, node: Node) -> str:
        name = node.meta["name"]
        if name == "quick-check":
            return self._quick_check(node)
        if name == "index":
            return ""

        argument = self.line(node.meta["argument"])
        body = self.blocks(node.children)
        kind = name.removeprefix("prf:").capitalize()
        if name == "objectives":
            return _box(f"**{OBJECTIVES}**", body)
        if name in ROUTES:
            return f"***{ROUTES[name]}.*** {body}".rstrip()
        if name in ("tab-set", "tab-item"):  # the tabs stand one below the other
            return _paragraphs(argument and f"**{argument}**", body)
        if name == "prf:proof":
            return _box("***Proof.***", argument, body, "∎")
        if name == "exercise" or name.startswith("prf:"):
            title = node.meta["target"].name if "target" in node.meta else kind
            return _box(f"**{title}**" + (argument and f" ({argument})"), body)

        if name not in ("admonition", "dropdown"):  # such as a note, whose title is its name
            body = _paragraphs(argument, body)
            argument = kind
        if name == "dropdown" or "dropdown" in node.meta["options"].get("class", ""):
            body = _folded("Show", body)
        return _box(f"**{argument}**", body)

    def _quick_check(self, node: Node) -> str:
        *question, choices = node.children
        self._quick_checks += 1
        parts = [f"**Quick check {self._quick_checks}**", self.blocks(question)]
        explanations = []
        for letter, item in zip(ascii_lowercase, choices.children, strict=False):
            marked = self._block(item.children[0])
            mark = next(mark for mark in VERDICTS if marked.startswith(mark))
            explanation = f"**{VERDICTS[mark]}** {self.blocks(item.children[1:])}"
            parts.append(f"**({letter})** {marked.removeprefix(mark)}")
            explanations.append(_folded(f"Check ({letter})", explanation))
        return _box(*parts, *explanations)


def _joiner(neighbour: Node | None, end: int) -> str:
    """What must stand between a formula and this end of its neighbour."""
    text = neighbour.content if neighbour and neighbour.type == "text" else ""
    return _JOINER if text and text[end].isalnum() else ""
