import ast
import re
from pathlib import Path

import ruinlib

# CONTRIBUTING.md's table, from the bottom up
LAYERS = [
    "_checks _types _files _notices",
    "_numerics",
    "_estimate _stock _treaties",
    "_claims",
    "_models",
    "_strategies",
    "_simulation",
    "_reading datasets plots",
    "page _page _runner _problems",
    "_course",
    "_fitting _cli",
    "__init__ __main__",
]


ROOT = Path(ruinlib.__file__).parent
MATHEMATICS = ["_numerics", "_claims", "_models", "_strategies", "_simulation"]
# numba's cache, and the one way behind each public class.
PRIVATE_READS = {
    "compiled.py": {"_cache"},
    "interface.py": {"_process", "_simulator"},
    "public.py": {"_law"},
    "strategy.py": {"_found_for", "_policy"},
}


def sources(*folders):
    return {path: path.read_text("utf-8") for f in folders for path in (ROOT / f).rglob("*.py")}


def test_only_the_interface_of_the_models_is_used_outside_them():
    others = sources(*(name for name in MATHEMATICS if name != "_models"))
    used = {x for text in others.values() for x in re.findall(r"_models(?:\.| import )(\w+)", text)}
    assert used <= {"answers", "arguments", "interface"}


def test_no_object_reads_the_private_attributes_of_another():
    reads = [
        (path.name, node.attr)
        for path, text in sources(*MATHEMATICS).items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Attribute)
        and re.match(r"_(?!_|replace)", node.attr)
        and ast.unparse(node.value) not in ("self", "super()")
        and node.attr not in PRIVATE_READS.get(path.name, ())
    ]
    assert reads == []


def test_imports_run_one_way():
    height = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
    upward = [
        (path.name, imported)
        for path in ROOT.rglob("*.py")
        for imported in re.findall(
            r"^ *from ruinlib(?:\.| import )(\w+)", path.read_text("utf-8"), re.M
        )
        if height[imported] > height[path.relative_to(ROOT).parts[0].removesuffix(".py")]
    ]
    assert upward == []
