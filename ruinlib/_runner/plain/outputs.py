"""What a cell shows, as plain Markdown: the same for a stored output as for a fresh one."""

from ruinlib._runner.plain.numbering import book_targets
from ruinlib._runner.plain.references import References
from ruinlib._runner.plain.syntax import parse
from ruinlib._runner.plain.writer import Writer


def plain_output(text: str, file: str) -> str:
    """A running notebook cannot tell what lies beside it, so other chapters are only named."""
    references = References(file, book_targets(), together=False)
    return Writer(references).blocks(parse(text).children)
