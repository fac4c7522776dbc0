"""Jupyter kernels for the tests, each a fresh copy of one process that has done the imports.

A chapter would spend a third of its time on those. The copy holds what `ruinlib.page` imports and
nothing of another chapter. `make book` and the runner's tests start their kernels from nothing.
"""

import multiprocessing
import os
import sys
from threading import Thread
from unittest.mock import patch

from jupyter_client import KernelManager
from jupyter_client.provisioning import LocalProvisioner

_SERVER = {
    "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",  # as a kernel sets it
}


def _end_with_the_tests():
    multiprocessing.parent_process().join()
    os._exit(1)


def _be_a_kernel(words, folder):
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    os.chdir(folder)
    Thread(target=_end_with_the_tests, daemon=True).start()
    IPKernelApp.launch_instance(words)


class _Forked(LocalProvisioner):
    async def launch_kernel(self, cmd, cwd=None, **_):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["warmed_up", __name__])
        words = [*cmd[cmd.index("-f") :], "--HistoryManager.hist_file=:memory:", "--log-level=40"]
        self.process = context.Process(target=_be_a_kernel, args=(words, cwd or "."), daemon=True)
        with patch.dict(os.environ, _SERVER):
            self.process.start()
        return self.connection_info

    async def poll(self):
        return self.process.exitcode if self.process else 0

    async def wait(self):
        if self.process:
            self.process.join()
        status, self.process = await self.poll(), None
        return status

    async def send_signal(self, signum):
        if await self.poll() is None:
            os.kill(self.process.pid, signum)


class ForkedKernel(KernelManager):
    def __init__(self, **options):
        super().__init__(**options)
        if sys.platform == "linux":  # elsewhere a fork is unsafe, or there is none
            self.provisioner = _Forked(kernel_spec=self.kernel_spec, parent=self)
