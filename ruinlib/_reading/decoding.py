"""From bytes to text, for files of claims."""

import re

import chardet

# What editors and spreadsheets write. gb18030 and big5hkscs stand for the code pages 936 and 950.
ENCODINGS = [
    *("ascii", "utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp874", "cp932", "gb18030", "cp949", "big5hkscs"),
    *(f"cp{page}" for page in range(1250, 1259)),
]
_END_OF_FILE = b"\x1a"  # which programs of DOS's time append, and which is no part of the text
_FENCE = re.compile(r"^```\w* *(?=\r?$)", re.M)


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the encoding that it is taken to be in."""
    encoding = chardet.detect(
        data.rstrip(_END_OF_FILE),
        include_encodings=ENCODINGS,
        max_bytes=len(data) + 1,
        compat_names=False,
    )["encoding"]
    if encoding is None:
        raise UnicodeError("it is not text")
    return data.decode(encoding, errors="replace"), encoding


def without_fences(text: str) -> str:
    """Empty the lines of backticks that come along when text is copied from Markdown."""
    return _FENCE.sub("", text) if "```" in text else text


def is_guess(encoding: str) -> bool:
    """ASCII and Unicode show in the bytes, whereas any code page may fit them."""
    return not encoding.startswith(("ascii", "utf"))
