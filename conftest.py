import nbval.kernel
import numpy as np
import pytest
from forked_kernels import forked

import ruinlib as rl
from ruinlib._runner import kernels

pytest.register_assert_rewrite("chapter_runs", "slider_checks")
nbval.kernel.KernelManager = forked(nbval.kernel.KernelManager)


@pytest.fixture
def quick_kernels(monkeypatch):
    """For a test that uses the runner, but is not about how it starts a kernel."""
    monkeypatch.setattr(kernels, "OwnKernel", forked(kernels.OwnKernel))


@pytest.fixture(autouse=True)
def _names_for_docstring_examples(doctest_namespace):
    doctest_namespace.update(rl=rl, np=np)


def pytest_collection_modifyitems(items):
    """Tests go to the workers one by one, but a notebook's cells share a kernel, and the tests of
    a file share their browser."""
    for item in items:
        if item.path.suffix == ".ipynb" or "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
