"""Write the chapters for Colab into the named folder. The workflow publishes it as a branch."""

import sys
from pathlib import Path

from ruinlib._runner import chapters
from ruinlib._runner.hosted import Repository, for_colab
from ruinlib._runner.standalone import as_text


def main(folder: Path) -> None:
    repository = Repository.of_build()
    if repository is None:
        sys.exit("set GITHUB_REPOSITORY to the repository's name, as in owner/book")
    folder.mkdir(parents=True, exist_ok=True)
    for path in chapters.paths().values():
        (folder / path.name).write_text(as_text(for_colab(path, repository)), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
