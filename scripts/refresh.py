"""Execute the named chapters, or all, and store their outputs without timestamps."""

import sys

import nbformat
from nbclient import NotebookClient

from ruinlib._runner import chapters
from ruinlib._runner.kernels import OwnKernel, event_loop


def main(names: list[str]) -> None:
    event_loop()
    for chapter in [chapters.find(name) for name in names] or chapters.all_chapters():
        print(chapter.name, flush=True)
        notebook = nbformat.read(chapter.path, as_version=4)
        NotebookClient(
            notebook, record_timing=False, coalesce_streams=True, kernel_manager_class=OwnKernel
        ).execute()
        notebook.metadata.language_info.pop("version", None)
        nbformat.write(notebook, chapter.path)


if __name__ == "__main__":
    main(sys.argv[1:])
