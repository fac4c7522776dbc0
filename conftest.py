import numpy as np
import pytest

import ruinlib as rl

pytest.register_assert_rewrite("chapter_runs", "slider_checks")


@pytest.fixture(autouse=True)
def _names_for_docstring_examples(doctest_namespace):
    doctest_namespace.update(rl=rl, np=np)


def pytest_collection_modifyitems(items):
    """Tests go to the workers one by one, but a notebook's cells share a kernel, and the tests of
    a file share their browser."""
    for item in items:
        if item.path.suffix == ".ipynb" or "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
