"""Running a chapter under plain papermill, as a reader would.

The runs of one process share a kernel, which is emptied between them, and keeps the compiled code
that it has loaded. nbval and the runner's tests use fresh ones.

Half of a chapter's time goes on examples that its parameters do not affect, and nbval has run those
already. They are left out, unless WHOLE_CHAPTERS is set. Then they must show what they always do.
"""

import atexit
import os
import tempfile
from functools import cache
from pathlib import Path

import dependence
import nbformat
import papermill
from forked_kernels import forked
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
    manager = forked(KernelManager)()
    manager.start_kernel()
    atexit.register(manager.shutdown_kernel, now=True)
    return manager


def run_notebook(path, parameters):
    """The outputs of each of its cells, by the cell's id."""
    client = _kernel().client()
    client.start_channels()
    client.wait_for_ready()
    reply = client.execute(EMPTY, silent=True, reply=True)
    client.stop_channels()
    assert reply["content"]["status"] == "ok"
    notebook = papermill.execute_notebook(path, None, parameters, progress_bar=False, km=_kernel())
    return {cell.id: cell.get("outputs", []) for cell in notebook.cells}


def _texts(outputs):
    """What is printed, in whichever pieces it came, and what is displayed."""
    shown = [x.data.get("text/markdown", x.data["text/plain"]) for x in outputs if "data" in x]
    return "".join(x.get("text", "") for x in outputs), shown


def _outputs(path, parameters):
    notebook = nbformat.read(path, 4)
    code = {k: cell for k, cell in enumerate(notebook.cells) if cell.cell_type == "code"}
    affected, needed = dependence.affected({k: x.source for k, x in code.items()}, parameters)
    if not os.environ.get("WHOLE_CHAPTERS"):
        code = {k: code[k] for k in sorted(needed)}
    notebook.cells = list(code.values())
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, Path(folder, path.name))
        outputs = run_notebook(Path(folder, path.name), parameters)
    for k in code.keys() - affected:
        if "display_id" not in code[k].source:  # a place that later cells write to
            assert _texts(outputs[code[k].id]) == _texts(code[k].outputs), code[k].source
    return [output for cell in outputs.values() for output in cell]


def run_chapter(name, /, **parameters):
    """The headline results and the text of a chapter, which must not have warned."""
    outputs = _outputs(chapters.find(name).path, parameters)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    results = {
        key: float(value)
        for output in outputs
        for key, value in output.get("metadata", {}).get("ruinlib", {}).items()
    }
    return results, "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
