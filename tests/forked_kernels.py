"""Jupyter kernels for the tests, each a fresh copy of one process that has done the imports.

A chapter would spend a third of its time on those. The copy holds what `ruinlib.page` imports and
nothing of another chapter. `make book` and the command's tests start their kernels from nothing.
"""

import multiprocessing
import os
import sys
from threading import Lock, Thread
from unittest.mock import patch

from jupyter_client.provisioning import LocalProvisioner

CAN_FORK = sys.platform == "linux"  # elsewhere a fork is unsafe, or there is none
_STARTING = Lock()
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


class _Process(multiprocessing.context.ForkServerProcess if CAN_FORK else object):
    """With the names that Jupyter knows from `subprocess.Popen`."""

    stdin = stdout = stderr = None

    def poll(self):
        return self.exitcode

    def wait(self):
        self.join()
        return self.exitcode

    def send_signal(self, signum):
        if self.is_alive():
            os.kill(self.pid, signum)


class _Provisioner(LocalProvisioner):
    async def launch_kernel(self, cmd, cwd=None, **_):
        multiprocessing.set_forkserver_preload(["warmed_up", __name__])
        words = ["-f", self.parent.connection_file, "--quiet", "--HistoryManager.enabled=False"]
        self.process = _Process(target=_be_a_kernel, args=(words, cwd or os.getcwd()), daemon=True)
        with _STARTING, patch.dict(os.environ, _SERVER):
            self.process.start()
        return self.connection_info


def forked(manager):
    """A subclass of this kernel manager that forks its kernels, where that can be done."""

    class Forked(manager):
        def __init__(self, **options):
            super().__init__(**options)
            self.provisioner = _Provisioner(kernel_spec=self.kernel_spec, parent=self)

    return Forked if CAN_FORK else manager
