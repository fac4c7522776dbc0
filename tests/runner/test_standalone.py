"""The copies of the book's own chapters, whatever those hold."""

import ast
import builtins
import json
import re
import subprocess
import sys
from collections import Counter

import nbformat
import pytest
from markdown_it import MarkdownIt

from ruinlib._cli import main
from ruinlib._runner import chapters, standalone
from ruinlib._runner.plain.notebook import CODE_ANSWER, TEXT_ANSWER

pytestmark = pytest.mark.xdist_group("copies")

CHAPTERS = chapters.all_chapters()
EDITIONS = ("full", "bare")
MYST = re.compile(
    r":::|```\{|\{[\w:-]+\}`|^\(.+\)=$|^[> ]*:\w+:|\$\$ \(|\.md[)#]|\?\?|\[[ x]\] ", re.M
)
SOLUTION = re.compile(r"\{solution-start\}.*?\{solution-end\}", re.S)
every_chapter = pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    assert main(["copy", str(folder / "full")]) == 0
    assert main(["copy", str(folder / "bare"), "--without-solutions"]) == 0
    return folder


def read(copies, edition, chapter):
    return nbformat.read(copies / edition / chapter.path.name, 4)


def shown(cell):
    return "\n\n".join(x.get("data", {}).get("text/markdown", "") for x in cell.get("outputs", []))


def markdown(notebook):
    texts = (x.source if x.cell_type == "markdown" else shown(x) for x in notebook.cells)
    return "\n\n".join(texts)


def code(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")


def words(text):
    return re.findall(r"[^\W_]+", text)


@every_chapter
@pytest.mark.parametrize("edition", EDITIONS)
def test_a_copy_is_valid_and_has_no_myst(copies, edition, chapter):
    nbformat.validate(json.loads((copies / edition / chapter.path.name).read_text("utf-8")))
    text = markdown(read(copies, edition, chapter))
    assert [line for line in text.splitlines() if MYST.search(line)] == []
    prose = re.sub(r"```.*?```|`[^`]*`|\\\$", "", text, flags=re.S)
    assert [line for line in prose.splitlines() if line.count("$") % 2] == []


@every_chapter
def test_a_copy_has_every_word_of_its_chapter_in_order(copies, chapter):
    source = "\n".join(
        cell.source for cell in nbformat.read(chapter.path, 4).cells if cell.cell_type == "markdown"
    )
    markup = [
        r"^ *(:::+|```+)\{(index|solution-start)\}.*",
        r"(:::+|```+)\{[\w:-]+\}",
        r"\{[\w:-]+\}`[^`]*`",
        r"^ *(:\w+:.*|\(.+\)=|\d+\. |- \[x\])",
        r"\$\$ \(.+\)",
        r"\]\([^)]*\)",
    ]
    pattern = re.compile("|".join(markup), re.M)
    copied = words(markdown(read(copies, "full", chapter)))
    assert Counter(words(pattern.sub(" ", source))) <= Counter(copied)

    # A quick check's explanations come after all of its choices.
    unmoved = re.sub(r"(:::+)\{quick-check\}.*?\1", "", source, flags=re.S)
    remaining = iter(copied)
    for word in words(pattern.sub(" ", unmoved)):
        assert word in remaining


@every_chapter
def test_every_link_leads_to_a_copy_and_one_of_its_headings(copies, chapter):
    tokens = MarkdownIt().parse(markdown(read(copies, "bare", chapter)))
    links = [x.attrs["href"] for t in tokens for x in t.children or [] if x.type == "link_open"]
    for address in set(links) - {x for x in links if x.startswith("http")}:
        file, _, anchor = address.partition("#")
        cells = chapters.read_json(copies / "bare" / (file or chapter.path.name))["cells"]
        texts = [cell["source"] for cell in cells if cell["cell_type"] == "markdown"]
        headings = [x.partition("\n")[0].lstrip("# ") for x in texts if x.startswith("#")]
        assert anchor in ["", *(x.replace(" ", "-") for x in headings)], address


@every_chapter
def test_a_students_copy_has_the_exercises_and_no_trace_of_the_solutions(copies, chapter):
    source = nbformat.read(chapter.path, 4)
    whole = "\n".join(f"{cell.source}\n{shown(cell)}" for cell in source.cells)
    solutions = SOLUTION.findall(whole)
    elsewhere = " ".join(words(SOLUTION.sub("", whole)))
    lines = {" ".join(words(line)) for text in solutions for line in text.splitlines()}
    bare = read(copies, "bare", chapter)
    text = " ".join(words(markdown(bare) + code(bare)))
    assert [x for x in lines if len(x) > 25 and x in text and x not in elsewhere] == []

    sources = [cell.source for cell in bare.cells]
    assert sum(x.startswith("> **Exercise ") for x in sources) == whole.count("{exercise}")
    assert sources.count(TEXT_ANSWER) == len(solutions) >= sources.count(CODE_ANSWER)
    assert markdown(read(copies, "full", chapter)).count("**Solution to Exercise") == len(solutions)


@every_chapter
def test_a_copy_asserts_nothing_and_still_refuses_bad_parameters(copies, chapter):
    original = code(nbformat.read(chapter.path, 4))
    copied = code(read(copies, "full", chapter))
    assert not any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(copied)))
    assert "testing.assert" not in copied
    assert copied.count("page.require(") == original.count("page.require(")
    assert copied.count("raise ValueError") == original.count("raise ValueError")
    assert copied.count(f'page.start(globals(), copy_of="{chapter.name}")') == 1


def names_made(tree):
    nodes = list(ast.walk(tree))
    found = {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    found |= {x.name for x in nodes if isinstance(x, ast.FunctionDef | ast.ClassDef)}
    found |= {x.name for x in nodes if isinstance(x, ast.ExceptHandler | ast.MatchAs)}
    found |= {x.asname or x.name.partition(".")[0] for x in nodes if isinstance(x, ast.alias)}
    return found | {x.arg for x in nodes if isinstance(x, ast.arg)}


def names_used_at_once(node):
    """The body of a function may name what a later cell makes."""
    if isinstance(node, ast.Name):
        yield node.id
    elif not isinstance(node, ast.FunctionDef | ast.Lambda):
        for child in ast.iter_child_nodes(node):
            yield from names_used_at_once(child)


@every_chapter
@pytest.mark.parametrize("edition", EDITIONS)
def test_no_cell_of_a_copy_needs_a_name_from_one_that_was_left_out(copies, edition, chapter):
    notebook = read(copies, edition, chapter)
    known = {*dir(builtins), "display"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            tree = ast.parse(cell.source)
            known |= names_made(tree)
            assert set(names_used_at_once(tree)) - known == set()
    tree = ast.parse(code(notebook))
    assert {x.id for x in ast.walk(tree) if isinstance(x, ast.Name)} - known == set()


def test_a_students_work_is_never_overwritten(tmp_path):
    work = tmp_path / CHAPTERS[0].path.name
    work.write_text("mine")
    assert main(["copy", str(tmp_path), "--without-solutions"]) == 0
    assert work.read_text() == "mine"


def test_copying_needs_no_extra(tmp_path):
    extras = ["IPython", "docutils", "myst_parser", "nbformat", "papermill", "sphinx"]
    program = f"import sys; sys.modules.update(dict.fromkeys({extras}))\n"
    program += "from ruinlib._cli import main; sys.exit(main(['copy', sys.argv[1]]))"
    subprocess.run([sys.executable, "-c", program, tmp_path], check=True, capture_output=True)
    assert len(list(tmp_path.iterdir())) == len(CHAPTERS)


@every_chapter
def test_the_source_of_a_single_page_refers_only_to_itself(chapter):
    page = standalone.detached(chapters.read_json(chapter.path), chapter.path)
    text = markdown(nbformat.from_dict(page))
    own = set(re.findall(r"(?:^ *\$\$ \(|^ *:label: |^\()([\w-]+)(?:\)=?)?$", text, re.M))
    own |= set(re.findall(r'"name": "(fig-[\w-]+)"', json.dumps(page)))
    used = re.findall(r"\{(?:eq|prf:ref|numref|ref)\}`(?:[^`<]*<)?([\w-]+)|\]\(#([\w-]+)", text)
    assert {role or link for role, link in used} - own == set()
    assert not re.search(r"\?\?|\.(ipynb|md)[)#]", text)
