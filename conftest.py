import gc

import numpy as np
import pytest

import ruinlib as rl

gc.set_threshold(50_000)  # as in a chapter's kernel: the usual 700 costs a twelfth of the time


@pytest.fixture(autouse=True)
def _names_for_docstring_examples(doctest_namespace):
    doctest_namespace.update(rl=rl, np=np)


def pytest_collection_modifyitems(items):
    """Tests go to the workers one by one, but a notebook's cells share a kernel, and the tests of
    a file share their browser."""
    for item in items:
        if item.path.suffix == ".ipynb" or "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
