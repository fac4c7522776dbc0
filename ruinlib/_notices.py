"""Where ruinlib may tell a reader why they wait, by a progress bar or a note on compiling."""

import sys

_on_page = False


def keep_off_page() -> None:
    """Declare that what this process prints becomes a page of the book."""
    global _on_page
    _on_page = True


def on_page() -> bool:
    """Whether it does. A page must not depend on the machine's speed, nor on its caches."""
    return _on_page


def progress_wanted() -> bool:
    """Whether someone watches standard error, at a terminal or in a notebook of their own."""
    if _on_page or sys.stderr is None:
        return False
    return sys.stderr.isatty() or _in_ipython()


def _in_ipython() -> bool:
    ipython = sys.modules.get("IPython")  # an optional dependency
    return ipython is not None and ipython.get_ipython() is not None
