"""A reader's own text on a page. Fits use it too, so it must do without IPython."""

_LONGEST_LITERAL = 200  # characters: any real name or note, but not a whole file


def literal(text: object) -> str:
    """Text from a reader's file, as Markdown that shows it and cannot become markup.

    Parameters
    ----------
    text : object
        It is put on one line, and cut at 200 characters.

    Returns
    -------
    str

    Examples
    --------
    >>> from ruinlib import page
    >>> page.literal("Paid   <b>net</b>")
    '`Paid <b>net</b>`'
    """
    line = " ".join(str(text).replace("`", "'").split())
    return f"`{line[:_LONGEST_LITERAL] or '?'}`"
