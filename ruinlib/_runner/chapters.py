"""The chapters and their parameters, read from the notebooks themselves."""

import ast
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlib._checks import nearest, show
from ruinlib._files import shipped

_PLAIN_WORDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "None": "none",
    "list[float]": "a list of numbers",
    "list[str]": "a list of words",
    "list[list[float]]": "a list of rows of numbers",
}


def read_json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))


def name_of(path: Path) -> str:
    return path.stem.partition("-")[2]


def _fit(value: Any, kind: str) -> Any:
    """The value as the given type; a TypeError if it is not one."""
    if kind.startswith("list["):
        items = value if isinstance(value, list) else [value]
        return [_fit(item, kind.removeprefix("list[").removesuffix("]")) for item in items]
    if kind == "float" and type(value) in (int, float):
        # A notebook is JSON, which has no infinity; the chapter turns the word back into one.
        return value if math.isfinite(value) else str(value)
    if kind == "int" and type(value) is float and value.is_integer():
        return int(value)
    if kind == ("None" if value is None else type(value).__name__):
        return value
    raise TypeError


@dataclass(frozen=True)
class Parameter:
    name: str
    kinds: list[str]
    default: str
    comment: str

    def fit(self, value: Any) -> Any:
        # Text comes last, so that it takes only what fits no other type.
        for kind in sorted(self.kinds, key=lambda kind: "str" in kind):
            try:
                return _fit(value, kind)
            except (TypeError, OverflowError):
                continue
        wanted = " or ".join(_PLAIN_WORDS[kind] for kind in self.kinds)
        raise ValueError(f"{self.name} must be {wanted}, such as {self.default}, got {show(value)}")


def kinds_of(annotation: ast.expr) -> list[str]:
    """The types that an annotation allows, whether it has ``|``, ``Optional`` or ``Union``."""
    match annotation:
        case ast.BinOp(left, ast.BitOr(), right):
            return kinds_of(left) + kinds_of(right)
        case ast.Subscript(ast.Name("Optional"), member):
            return [*kinds_of(member), "None"]
        case ast.Subscript(ast.Name("Union"), ast.Tuple(members)):
            return [kind for member in members for kind in kinds_of(member)]
    return [ast.unparse(annotation)]


def _read_parameters(source: str) -> dict[str, Parameter]:
    """From a parameters cell. Each one's meaning is the comment on the line with its name."""
    lines = source.splitlines()
    parameters = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom):
            continue
        assert isinstance(node, ast.AnnAssign), "every parameter has a type annotation"
        assert node.value is not None, "every parameter has a default"
        name = ast.unparse(node.target)
        default = ast.unparse(node.value)
        comment = lines[node.lineno - 1].rpartition("  # ")[2]
        parameters[name] = Parameter(name, kinds_of(node.annotation), default, comment)
    return parameters


@dataclass(frozen=True)
class Chapter:
    name: str
    path: Path
    title: str
    parameters: dict[str, Parameter]

    @classmethod
    def read(cls, path: Path) -> "Chapter":
        cells = read_json(path)["cells"]
        opening = "".join(cells[0]["source"]).splitlines()
        title = next(line[2:] for line in opening if line.startswith("# "))
        (source,) = (
            "".join(cell["source"])
            for cell in cells
            if "parameters" in cell["metadata"].get("tags", [])
        )
        return cls(name_of(path), path, title, _read_parameters(source))

    @property
    def annotations(self) -> dict[str, str]:
        return {name: " | ".join(each.kinds) for name, each in self.parameters.items()}

    def check(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values, each as its parameter's type."""
        for name in values.keys() - self.parameters.keys():
            raise ValueError(
                f"chapter {self.name} has no parameter {show(name)}; "
                f"did you mean {nearest(name.lower(), self.parameters)!r}?"
            )
        return {name: self.parameters[name].fit(value) for name, value in values.items()}


def paths() -> dict[str, Path]:
    return {name_of(path): path for path in sorted(shipped("notebooks").glob("*.ipynb"))}


def all_chapters() -> list[Chapter]:
    return [Chapter.read(path) for path in paths().values()]


def find(name: str) -> Chapter:
    known = paths()
    if name not in known:
        guess = nearest(name.lower(), known)
        raise ValueError(f"there is no chapter {show(name)}; did you mean {guess!r}?")
    return Chapter.read(known[name])
