import asyncio
import gc
import os
import signal
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import jupyter_core.utils
import nbformat
import psutil
import pytest
from jupyter_client.provisioning import LocalProvisioner
from nbclient import NotebookClient

from ruinlib._runner import execution, kernels
from ruinlib._runner.kernels import OwnKernel


def test_a_kernel_that_has_finished_is_not_interrupted(monkeypatch):
    sent, send = [], LocalProvisioner.send_signal
    monkeypatch.setattr(
        LocalProvisioner, "send_signal", lambda self, kind: sent.append(kind) or send(self, kind)
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("6 * 7")])
    NotebookClient(notebook, kernel_manager_class=OwnKernel).execute()
    assert notebook.cells[0].outputs[0].data["text/plain"] == "42"
    assert signal.SIGINT not in sent


@pytest.mark.skipif(os.name == "nt", reason="counts POSIX descriptors")
def test_a_point_leaves_nothing_behind_however_it_ends(write_toy, tmp_path, monkeypatch):
    """Each point has a thread of its own, so that what a thread keeps would be counted too."""
    source = write_toy("code: str = ''  # what to do", "exec(code)").read_bytes()
    scratch = tmp_path / "t"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    def point(code, abandoned=False):
        with ThreadPoolExecutor(1) as pool:
            task = (
                execution.run_apart,
                lambda: abandoned,
                "1-toy.ipynb",
                source,
                {"code": code},
                {},
            )
            return pool.submit(*task).exception()

    def held():
        process = psutil.Process()
        return process.num_fds(), threading.active_count(), len(process.children())

    assert point("pass") is None  # some libraries open things once
    gc.collect()
    before = held()
    assert point("pass") is None
    assert "ZeroDivisionError" in str(point("1 / 0"))
    assert "was killed" in str(point("import os; os._exit(1)"))
    assert point("import time; time.sleep(600)", abandoned=True) is not None
    assert all(now <= then for now, then in zip(held(), before, strict=True)), (held(), before)
    assert list(scratch.iterdir()) == []


def test_on_windows_a_kernel_is_served_by_the_kind_of_loop_that_zmq_needs(monkeypatch):
    """Jupyter is told that it runs on Windows, and is given a stand-in for its loop policy."""

    class SelectorLoop(asyncio.SelectorEventLoop):
        pass

    windows = SimpleNamespace(platform="win32", version_info=sys.version_info)
    policy = SimpleNamespace(new_event_loop=SelectorLoop)
    monkeypatch.setattr(jupyter_core.utils, "sys", windows)
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", lambda: policy, raising=False)

    async def running_loop():
        return asyncio.get_running_loop()

    def loop_of_a_client():
        with kernels.running(lambda: False, None):
            return jupyter_core.utils.run_sync(running_loop)()  # as nbclient makes each call

    with ThreadPoolExecutor(1) as pool:
        loop = pool.submit(loop_of_a_client).result()
    assert isinstance(loop, SelectorLoop)
    assert loop.is_closed()
