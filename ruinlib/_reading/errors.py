"""The refusal that a caller can act on, and a way to add to any refusal."""

from collections.abc import Iterator
from contextlib import contextmanager


class AmbiguousColumnError(ValueError):
    """:func:`read_claims` was given no ``column``, and the file leaves the choice open.

    Attributes
    ----------
    columns : tuple of str
        The names to choose from, the likeliest first.
    """

    def __init__(self, message: str, columns: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.columns = columns


@contextmanager
def amended(before: str = "", after: str = "") -> Iterator[None]:
    """Add to the message of a ValueError in place, so that its class is kept."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{before}{error}{after}",)
        raise
