import nbformat
import pytest

from ruinlib._runner import chapters


@pytest.fixture
def write_toy(tmp_path, monkeypatch):
    """Makes a book whose only chapter is `toy`, from a parameters cell and further cells."""
    metadata = nbformat.read(chapters.find("classical").path, 4).metadata
    monkeypatch.chdir(tmp_path)

    def write(*sources, folder="book"):
        cells = [nbformat.v4.new_markdown_cell("# Toy"), *map(nbformat.v4.new_code_cell, sources)]
        cells[1].metadata.tags = ["parameters"]
        book = tmp_path / folder
        book.mkdir(exist_ok=True)
        notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
        nbformat.write(notebook, book / "1-toy.ipynb")
        monkeypatch.setattr(chapters, "shipped", lambda _: book)
        return book / "1-toy.ipynb"

    return write
