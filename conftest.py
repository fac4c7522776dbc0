import gc
import os

import numpy as np
import pytest

import ruinlib as rl
from ruinlib._runner.kernels import GC_THRESHOLD, KEEP_MEMORY

# What makes a chapter's kernel quicker does the same for the workers, and for what they start.
gc.set_threshold(GC_THRESHOLD)
os.environ.update(KEEP_MEMORY | dict(os.environ))


@pytest.fixture(autouse=True)
def _names_for_docstring_examples(doctest_namespace):
    doctest_namespace.update(rl=rl, np=np)


def pytest_collection_modifyitems(items):
    """Tests go to the workers one by one, but a notebook's cells share a kernel, and the tests of
    a file share their browser."""
    for item in items:
        if item.path.suffix == ".ipynb" or "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
