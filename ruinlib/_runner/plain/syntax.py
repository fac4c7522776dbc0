"""MyST as a tree, read by the parser that the site uses."""

import re

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode as Node
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_blocks import myst_block_plugin
from mdit_py_plugins.myst_role import myst_role_plugin

_DIRECTIVE = re.compile(r"\s*\{([\w:-]+)\}\s*(.*)")
_OPTION = re.compile(r"\s*:([\w-]+):(?: +(.*))?")


def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark").enable("table")
    for plugin in (colon_fence_plugin, dollarmath_plugin, myst_block_plugin, myst_role_plugin):
        parser.use(plugin)
    return parser.disable("text_join")  # an escaped character then keeps its backslash


_WHOLE = _parser()
_BLOCKS = _parser().disable("inline")


def parse(text: str) -> Node:
    """A directive is a node of the type "directive", with its body as its children.

    Its `meta` holds its `name`, `argument` and `options`.
    """
    return Node(_tokens(_WHOLE, text))


def outline(text: str) -> Node:
    """The same, but the sentences are left unread. That is enough to find the labels."""
    return Node(_tokens(_BLOCKS, text))


def parse_line(text: str) -> Node:
    """A title or a caption."""
    return Node(_WHOLE.parseInline(text)).children[0]


def is_directive(node: Node, name: str) -> bool:
    return node.type == "directive" and node.meta["name"] == name


def _tokens(parser: MarkdownIt, text: str) -> list[Token]:
    tokens = parser.parse(text)
    for token in tokens:
        opening = _DIRECTIVE.fullmatch(token.info)
        if opening and token.type in ("fence", "colon_fence"):
            options, body = _split_options(token.content)
            token.type = "directive"
            token.meta = {"name": opening[1], "argument": opening[2].strip(), "options": options}
            token.children = _tokens(parser, body)
    return tokens


def _split_options(content: str) -> tuple[dict[str, str], str]:
    lines = content.splitlines()
    options = {}
    while lines and (option := _OPTION.fullmatch(lines[0])):
        options[option[1]] = (option[2] or "").strip()
        del lines[0]
    return options, "\n".join(lines)
