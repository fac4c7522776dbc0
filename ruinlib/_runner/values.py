"""Parameter values as people type them, on the command line or in a YAML file.

One grammar serves both. It is stricter than YAML's own, which reads 010 as eight, 1:30 as ninety
and 1e-3 as text.

A parameter's `kind` is its type annotation as text, such as ``"str | None"``. Where that allows
text and no number, a value is something else only if the kind allows that too: a column may be
called 007, and a delimiter may be a space. Quotes within the value keep even "'none'" as text.
YAML's own quotes do not, because stored files use "none" and "false" for what they say.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ruinlib._checks import show
from ruinlib._reading.decoding import without_fences

_WORDS = {"": None, "~": None, "null": None, "none": None, "true": True, "false": False}
_INTEGER = re.compile(r"[+-]?\d+(_\d+)*")
_REAL = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?\.?(inf|infinity|nan)")
# YAML refuses these between its parts. A tab alone in quotes is a delimiter, and stays.
_ODD_BLANK = re.compile("\u00a0|(?<![\"'])\t|\t(?![\"'])")
_MAX_DEPTH = 3  # of lists within lists: ample for a matrix, and it stops a list that holds itself


def _is_text(kind: str) -> bool:
    return "str" in kind and "float" not in kind and "int" not in kind


def _text(text: str, kind: str) -> str | bool | None:
    bare = text.strip() or text
    if re.fullmatch(r"""(["']).*\1""", bare) and _needs_quotes(bare[1:-1], kind):
        return bare[1:-1]
    word = bare.lower()
    if "None" in kind and word in ("", "null", "none"):
        return None
    if "bool" in kind and word in ("true", "false"):
        return word == "true"
    return bare


def _needs_quotes(text: str, kind: str) -> bool:
    """Whether it might be read as something else. Round other text, quotes are part of a name."""
    return "[" in text or _text(text, kind) != text


def _scalar(text: str, kind: str) -> Any:
    if _is_text(kind):
        return _text(text, kind)
    word = text.strip().lower().replace("−", "-")
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word):
        return int(word)
    if _REAL.fullmatch(word):
        return float(word.replace(".inf", "inf").replace(".nan", "nan"))
    return text.strip()


def _value(node: yaml.Node, source: str, kind: str, depth: int = 0) -> Any:
    if isinstance(node, yaml.ScalarNode):
        if "\ufffd" in node.value:
            raise ValueError("the value has letters that are not UTF-8; save the file as UTF-8")
        if _is_text(kind) and depth:  # a name in a list
            return node.value.strip() or node.value
        return _scalar("" if node.value == "~" and not node.style else node.value, kind)
    text = source[node.start_mark.index : node.end_mark.index]
    if isinstance(node, yaml.MappingNode) and not depth:
        pairs = [[_value(x, source, "float", _MAX_DEPTH + 1) for x in pair] for pair in node.value]
        if all(type(part) in (int, float) for pair in pairs for part in pair):
            # A table of losses and their probabilities, which a claim law reads from text.
            return "{" + ", ".join(f"{loss}: {weight}" for loss, weight in pairs) + "}"
    if not isinstance(node, yaml.SequenceNode) or depth > _MAX_DEPTH:
        raise ValueError(f"a value must be a number, a word or a list, got {show(text)}")
    flat = node.flow_style and "[" not in text[1:] and "." not in text
    if flat and (re.search(r"\d,0\d", text) or (re.search(r"\d,\d", text) and ", " in text)):
        raise ValueError(
            f"the list {show(text)} seems to have commas inside its numbers; "
            "write decimals with a point, and no thousands separator"
        )
    return [_value(item, source, kind, depth + 1) for item in node.value]


def from_text(text: str, kind: str = "") -> Any:
    """A number, None, True, False or a list, if the text spells one; otherwise the text."""
    bare = text.strip()
    a_name = _is_text(kind) and not ("list" in kind and bare.endswith("]"))  # as "[EUR] Paid" is
    if a_name or not bare.startswith("["):
        return _scalar(text, kind)
    try:
        node = yaml.compose(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        raise ValueError(
            f"the list {show(text)} cannot be read; write it like [0.03, 0.05]"
        ) from None
    assert node is not None
    return _value(node, text, kind)


def from_papermill(value: Any, kind: str) -> Any:
    """A value as a notebook receives it: papermill makes 2020 a number, and leaves [1, 2] text."""
    if isinstance(value, list):
        return [str(item) if _is_text(kind) else from_papermill(item, kind) for item in value]
    if kind != "str" and (isinstance(value, str) or (_is_text(kind) and value is not None)):
        return from_text(str(value), kind)
    return value


def for_papermill(value: Any, kind: str) -> Any:
    """The inverse of `from_papermill`: text is put in quotes if it might be read once more."""
    if _is_text(kind) and kind != "str" and isinstance(value, str):
        return f"'{value}'" if _needs_quotes(value, kind) else value
    return value


def read_file(path: Path, kinds: Mapping[str, str]) -> dict[str, Any]:
    """The ``name: value`` lines of a YAML file, given the kind of each name."""
    try:
        # A code page, read as UTF-8, may garble a comment; a garbled value is refused.
        # YAML marks its encodings as JSON does, and chardet cannot tell a short UTF-16 file.
        data = path.read_bytes()
        text = data.decode(json.detect_encoding(data), errors="replace")
        source = _ODD_BLANK.sub(" ", without_fences(text)).rstrip("\x1a")
        node = yaml.compose(source, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, UnicodeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it is not text"
        raise ValueError(f"{path}{where} cannot be read as YAML: {problem}") from None
    if not isinstance(node, yaml.MappingNode):
        raise ValueError(f"{path} must hold lines such as 'horizon: 10', got {show(source)}")
    values: dict[str, Any] = {}
    for key, item in node.value:
        name = str(key.value).strip()
        line = f"{path}, line {key.start_mark.line + 1}"
        if name in values:
            raise ValueError(f"{line}: {name} is given twice")
        try:
            values[name] = _value(item, source, kinds.get(name, ""))
        except ValueError as error:
            raise ValueError(f"{line}: {name}: {error}") from None
    return values
