"""Running a chapter under plain papermill, as a reader would.

A third of a run would go on starting Python and its imports, so the runs of one process share a
kernel, which is emptied between them. nbval and the runner's tests use fresh ones.
"""

import atexit
from functools import cache

import papermill
from jupyter_client import KernelManager

from ruinlib._runner import chapters

# Leaving `catch_warnings` restores the filters, and makes Python forget which warnings it has
# shown, or a second chapter could give the same one in silence.
EMPTY = """
import warnings

shell = get_ipython()
if hasattr(shell, "warnings_of_the_run"):
    shell.warnings_of_the_run.__exit__()
shell.warnings_of_the_run = warnings.catch_warnings()
shell.warnings_of_the_run.__enter__()
shell.reset()
"""


@cache
def _kernel():
    manager = KernelManager()
    manager.start_kernel(extra_arguments=["--HistoryManager.hist_file=:memory:"])
    atexit.register(manager.shutdown_kernel, now=True)
    return manager


def run_notebook(path, parameters):
    """The outputs of all its cells."""
    client = _kernel().client()
    client.start_channels()
    client.wait_for_ready()
    reply = client.execute(EMPTY, silent=True, reply=True)
    client.stop_channels()
    assert reply["content"]["status"] == "ok"
    notebook = papermill.execute_notebook(path, None, parameters, progress_bar=False, km=_kernel())
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def run_chapter(name, /, **parameters):
    """The headline results and the text of a chapter, which must not have warned."""
    outputs = run_notebook(chapters.find(name).path, parameters)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    results = {
        key: float(value)
        for output in outputs
        for key, value in output.get("metadata", {}).get("ruinlib", {}).items()
    }
    return results, "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
