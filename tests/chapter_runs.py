"""Running a whole chapter under plain papermill, in a kernel of its own, as a reader would."""

import papermill

from ruinlib._runner import chapters


def run_notebook(path, parameters):
    """The outputs of all its cells, in order."""
    notebook = papermill.execute_notebook(path, None, parameters, progress_bar=False)
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def headline_results(outputs):
    return {
        name: float(value)
        for output in outputs
        for name, value in output.get("metadata", {}).get("ruinlib", {}).items()
    }


def run_chapter(name, /, **parameters):
    """The headline results and the text of a chapter, which must not have warned."""
    outputs = run_notebook(chapters.find(name).path, parameters)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    text = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    return headline_results(outputs), text
