"""``homework.json``, which keeps a folder from mixing two different homeworks."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from ruinlib._runner import writing

NAME = "homework.json"
FORMAT = 1
_ROUNDS = 200_000  # of hashing, which make it slow to guess the secret from its check


@dataclass(frozen=True)
class Homework:
    title: str
    problems: list[str]
    secret_check: str


def secret_check(secret: str) -> str:
    """It tells whether a secret is the same, and does not give the secret."""
    return hashlib.pbkdf2_hmac("sha256", secret.encode(), b"ruinlib homework", _ROUNDS).hex()


def stored(folder: Path) -> Homework | None:
    path = folder / NAME
    if not path.exists():
        return None
    try:
        fields = json.loads(path.read_bytes())
        if fields.pop("format") <= FORMAT:
            return Homework(**fields)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ValueError(f"{path} is damaged; set the homework again in a new folder") from None
    raise ValueError(f"a later version of ruinlib made {folder}; upgrade to use it")


def claim(folder: Path, homework: Homework) -> None:
    """Begin this homework in the folder, or make sure that it is the one that is there."""
    earlier = stored(folder)
    if earlier is None:
        if folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir()):
            raise ValueError(f"{folder} is not empty and holds no homework; name a new folder")
        writing.make_folder(folder)
        fields = {"format": FORMAT} | asdict(homework)
        writing.create(folder / NAME, json.dumps(fields, indent=1) + "\n")
        return
    differences = {
        f"the problems {', '.join(earlier.problems)}": earlier.problems != homework.problems,
        "another secret": earlier.secret_check != homework.secret_check,
        f"the title {earlier.title!r}": earlier.title != homework.title,
    }
    for what, differs in differences.items():
        if differs:
            raise ValueError(
                f"{folder} already holds a homework with {what}, and nothing was written; "
                "give the same to add a student, or else name a new folder"
            )
