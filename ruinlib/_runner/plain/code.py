"""A chapter's code cells, as a reader who will change them should have them."""

import ast
import re
from collections.abc import Iterator

_START = "page.start(globals())"


def guards_parameters(source: str) -> bool:
    """Whether a cell refuses bad parameters, in words that a reader can act on."""
    return "page.require(" in source


def with_plain_outputs(source: str, chapter: str) -> str:
    return source.replace(_START, f'page.start(globals(), copy_of="{chapter}")')


def without_assertions(source: str) -> str:
    """They hold for the book's numbers, and would stop a reader who tries others.

    One that picks a sample path goes too: a picture of another path is better than none.
    """
    if "assert" not in source:
        return source
    lines = source.splitlines()
    found = sorted(_removals(ast.parse(source)), key=lambda removal: -removal[0].lineno)
    for statement, leaves_gap in found:
        first = statement.lineno - 1
        is_branch = lines[first].lstrip().startswith("elif ")  # which can go whole
        filler = [" " * statement.col_offset + "pass"] if leaves_gap and not is_branch else []
        lines[first : statement.end_lineno] = filler
    return "\n".join(lines).strip("\n")


def _removals(node: ast.AST) -> Iterator[tuple[ast.stmt, bool]]:
    """Each statement that only checks, and whether its block would be empty without a `pass`."""
    for _, children in ast.iter_fields(node):
        if not isinstance(children, list):
            continue
        emptied = not isinstance(node, ast.Module) and all(map(_only_checks, children))
        for child in children:
            if _only_checks(child):
                yield child, emptied and child is children[0]
            elif isinstance(child, ast.AST):
                yield from _removals(child)


def _only_checks(node: object) -> bool:
    match node:
        case ast.Assert():
            return True
        case ast.Expr(ast.Call(function)):
            return bool(re.search(r"\bassert_\w+$", ast.unparse(function)))  # of numpy.testing
        case ast.If(body=body, orelse=otherwise) | ast.For(body=body, orelse=otherwise):
            return all(map(_only_checks, body + otherwise))
    return False
