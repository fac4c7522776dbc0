"""Who a name stands for, and what the student's files are called."""

import hashlib
import re
import unicodedata
from pathlib import Path

from ruinlib._checks import show
from ruinlib._course import tables
from ruinlib._reading.errors import amended
from ruinlib._reading.tables import plain
from ruinlib._runner.table import inert

_LONGEST_STEM = 40  # characters; at four bytes each, a file's name stays within any system's limit
_DIGEST_LENGTH = 8  # hexadecimal digits
_APOSTROPHES = str.maketrans("’‘ʼ", "'''")  # which a word processor or a phone puts in


def identity(name: str) -> str:
    """The same for any case and spacing, and with or without the mark that our tables add."""
    return inert(plain(name).translate(_APOSTROPHES))


def outline(name: str) -> list[str]:
    """Its words in any order, without accents, punctuation or a number's leading zeros."""
    letters = unicodedata.normalize("NFKD", plain(name))
    bare = re.sub("[\u0300-\u036f]", "", letters)  # the accents of Latin, Greek and Cyrillic
    return sorted(word.lstrip("0") for word in _words(bare))


def _words(name: str) -> list[str]:
    return "".join(x if unicodedata.category(x)[0] in "LMN" else " " for x in name).split()


def file_name(name: str) -> str:
    """Safe on any system. The digest keeps apart names that differ only in what is left out."""
    stem = "-".join(_words(plain(name)))[:_LONGEST_STEM] or "student"
    digest = hashlib.sha256(identity(name).encode()).hexdigest()
    return f"{stem}-{digest[:_DIGEST_LENGTH]}.html"


def read_roster(path: Path, options: tables.Options) -> tuple[list[str], list[str]]:
    """The names, and notes on the file."""
    with amended(before=f"{path}: "):
        table = tables.read(path, options)
        names = table.texts(tables.STUDENT)
        first_row: dict[str, int] = {}
        for row, name in names.items():
            if not name:
                raise ValueError(f"row {row} has no student; give it a name, or delete it")
            earlier = first_row.setdefault(identity(name), row)
            if earlier != row:
                raise ValueError(
                    f"the student {show(name)} is repeated, in rows {earlier} and {row}; "
                    "if they are two people, add something that tells them apart"
                )
        if not names:
            raise ValueError("it lists no student")
    return list(names.values()), table.notes
