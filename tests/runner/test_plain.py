"""From MyST to plain Markdown, on a book of two small chapters."""

import nbformat
import papermill
import pytest

from ruinlib._cli import main
from ruinlib._runner import chapters, standalone
from ruinlib._runner.plain.citations import citation
from ruinlib._runner.plain.code import without_assertions
from ruinlib._runner.plain.notebook import CODE_ANSWER, TEXT_ANSWER
from ruinlib._runner.plain.outputs import plain_output

text = nbformat.v4.new_markdown_cell
FIGURE = {"figure": {"name": "fig-path", "caption": "A path of {eq}`eq-surplus`."}}
EARLIER = """# Earlier

(start)=
## How large is it?

$$
x
$$

$$
y
$$ (eq-surplus)

:::{prf:lemma}
One.
:::

:::{prf:theorem} Lundberg
:label: thm-bound
Two.
:::

:::{prf:lemma}
:label: lem-second
Three.
:::
"""


def code(source, *tags, **metadata):
    return nbformat.v4.new_code_cell(source, metadata={"tags": list(tags), **metadata})


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Copies a chapter 7 with these cells, from a book whose chapter 3 has some labels."""
    monkeypatch.setattr(chapters, "shipped", lambda _: tmp_path)
    earlier = [text(EARLIER), code("draw()", mystnb=FIGURE)]
    nbformat.write(nbformat.v4.new_notebook(cells=earlier), tmp_path / "03-earlier.ipynb")

    def copied(*cells, solutions=True, together=True):
        path = tmp_path / "07-later.ipynb"
        nbformat.write(nbformat.v4.new_notebook(cells=list(cells)), path)
        return standalone.for_jupyter(path, solutions, together)["cells"][1:]

    return copied


@pytest.mark.parametrize(
    ("myst", "together", "alone"),
    [
        ("{eq}`eq-surplus`", "[(3.1)](03-earlier.ipynb#How-large-is-it?)", "(3.1)"),
        ("{prf:ref}`thm-bound`", "[Theorem 3.1](03-earlier.ipynb#How-large-is-it?)", None),
        ("{prf:ref}`lem-second`", "[Lemma 3.2](03-earlier.ipynb#How-large-is-it?)", None),
        ("{numref}`fig-path`", "[Fig. 3.1](03-earlier.ipynb#How-large-is-it?)", "Fig. 3.1"),
        ("[it](#start)", "[it](03-earlier.ipynb#How-large-is-it?)", "it (chapter 3)"),
        ("{ref}`it <start>`", "[it](03-earlier.ipynb#How-large-is-it?)", "it (chapter 3)"),
        ("[chapter 3](03-earlier.ipynb)", "[chapter 3](03-earlier.ipynb)", "chapter 3"),
        ("[run it](../book/running.md#install)", "run it", "run it"),
        ("{term}`ruin` {py:func}`ruinlib.simulate`", "ruin `ruinlib.simulate`", None),
    ],
)
def test_a_reference_to_another_page(copy_of, myst, together, alone):
    assert copy_of(text(myst))[0]["source"] == together
    alone = alone or together.partition("]")[0].removeprefix("[")
    assert copy_of(text(myst), together=False)[0]["source"] == alone


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("By {eq}`e`,\n\n$$\na \\\\\nb % why\n$$ (e)", "By (7.1),\n\n$$a \\\\ b \\tag{7.1}$$"),
        (
            ":::{prf:theorem} For $R$\n:label: t\n\nIf $a +\nb$, then\n\n$$\nc\n$$\n:::",
            "> **Theorem 7.1** (For $R$)\n>\n> If $a + b$, then\n>\n> $$c$$",
        ),
        (":::{prf:proof}\nClear.\n:::", "> ***Proof.***\n>\n> Clear.\n>\n> ∎"),
        (":::{note}\nMind this.\n:::", "> **Note**\n>\n> Mind this."),
        (
            ":::{admonition} Fine print\n:class: dropdown note\n\nLater.\n:::",
            "> **Fine print**\n>\n> <details><summary>Show</summary>\n>\n> Later.\n>\n> </details>",
        ),
        (":::{objectives}\n- add;\n:::", "> **After this chapter you can**\n>\n> - add;"),
        (":::{core}\n:::", "***Core.***"),
        (":::{optional}\nOnly for\nfun.\n:::", "***Can be skipped.*** Only for fun."),
        ("3. a\n\n   $$\n   b\n   $$\n4. c", "3. a\n\n   $$b$$\n\n4. c"),
        (
            "|a|b|\n|:-|-:|\n|$\\|x\\|$|\\||",
            "| a | b |\n| :-- | --: |\n| $\\vert x\\vert$ | \\| |",
        ),
        ("the $k$th", "the $k$&#8288;th"),
    ],
)
def test_a_piece_of_myst(copy_of, myst, plain):
    assert [cell["source"] for cell in copy_of(text(myst))] == [plain]


@pytest.mark.parametrize(
    "plain",
    [
        "`[a](#start)` and ``{eq}`eq-surplus` x``",
        r"\[a\](#start), \*, \<b\> &amp; *b* __c__",
        "```text\n:::{note}\n$$\n```",
    ],
)
def test_what_only_looks_like_markup_is_left_alone(copy_of, plain):
    assert "".join(copy_of(text(plain))[0]["source"].split()) == "".join(plain.split())


def test_what_a_student_shows_keeps_its_links_and_formulas():
    shown = "[mine](losses.csv), [theirs](https://example.org/a.md)\n\n$$x$$ (mine)"
    plain = "[mine](<losses.csv>), [theirs](<https://example.org/a.md>)\n\n$$x$$"
    assert plain_output(shown, "02-classical.ipynb") == plain


def test_a_quick_check_folds_each_explanation_and_not_its_mathematics(copy_of):
    check = ":::{quick-check}\nHalf?\n\n- [ ] $1/3$\n\n  Less.\n- [x] $1/2$\n\n  As $2x = 1$.\n:::"
    second = copy_of(text(check), text(check))[1]["source"]
    assert [line for line in second.splitlines() if line != ">"] == [
        "> **Quick check 2**",
        "> Half?",
        "> **(a)** $1/3$",
        "> **(b)** $1/2$",
        "> <details><summary>Check (a)</summary>",
        "> **Not so.** Less.",
        "> </details>",
        "> <details><summary>Check (b)</summary>",
        "> **Right.** As $2x = 1$.",
        "> </details>",
    ]


def test_a_proof_gets_a_text_cell_and_a_computation_a_code_cell_too(copy_of):
    cells = [
        text("```{exercise}\n:label: a\n\nProve it.\n```\n\n```{solution-start} a\n```\nSo."),
        code("assert so", "remove-cell"),
        text("```{solution-end}\n```\n\n```{exercise}\n:label: b\n\nFind it.\n```"),
        text("```{solution-start} b\n:class: dropdown\n```"),
        code("found = 1"),
        text("It is 1.\n```{solution-end}\n```\nThe end."),
    ]
    first = "> **Exercise 7.1**\n>\n> Prove it."
    second = "> **Exercise 7.2**\n>\n> Find it."
    bare = copy_of(*cells, solutions=False)
    assert [(cell["cell_type"], cell["source"]) for cell in bare] == [
        ("markdown", first),
        ("markdown", TEXT_ANSWER),
        ("markdown", second),
        ("markdown", TEXT_ANSWER),
        ("code", CODE_ANSWER),
        ("markdown", "The end."),
    ]
    assert [cell["source"] for cell in copy_of(*cells)] == [
        first,
        "**Solution to Exercise 7.1**\n\nSo.",
        second,
        "**Solution to Exercise 7.2**",
        "found = 1",
        "It is 1.",
        "The end.",
    ]


def test_hidden_code_is_folded_or_left_out(copy_of):
    cells = copy_of(
        code("harbour = 1"),
        code("harbour = 2\nassert harbour", "remove-cell"),
        code("page.require('u', u)\nassert u", "remove-cell"),
        code("assert ruined\ndraw()", "hide-input", mystnb=FIGURE),
    )
    assert [(cell["source"], "jupyter" in cell["metadata"]) for cell in cells] == [
        ("harbour = 1", False),
        ("# Folded code\npage.require('u', u)", True),
        ("# Draws Fig. 7.1\ndraw()", True),
        ("**Fig. 7.1** A path of [(3.1)](03-earlier.ipynb#How-large-is-it?).", False),
    ]


@pytest.mark.parametrize(
    ("source", "left"),
    [
        ("a = 1  # kept\nassert (\n    a\n), 'why'\nb = 'assert'", "a = 1  # kept\nb = 'assert'"),
        ("for x in y:\n    if x:\n        assert x\nz", "z"),
        ("if a:\n    assert a\n    assert b\nelse:\n    c", "if a:\n    pass\nelse:\n    c"),
        ("def f():\n    np.testing.assert_allclose(a, b)", "def f():\n    pass"),
        ("if a:\n    b\nelif c:\n    assert c", "if a:\n    b"),
        ("if a:\n    b\nelse:\n    assert c", "if a:\n    b\nelse:\n    pass"),
    ],
)
def test_assertions_are_taken_out(source, left):
    assert without_assertions(source) == left


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("dyda", "Dyda"),
        ("devylder1978", "De Vylder (1978)"),
        ("asmussen2010", "Asmussen and Albrecher (2010)"),
        ("embrechts1997", "Embrechts et al. (1997)"),
        ("frees2020", "Frees et al. (2018)"),
        ("solvency2009", "European Union (2009)"),
    ],
)
def test_a_citation(key, words):
    assert citation(key) == words


def test_a_copy_lists_the_works_that_it_cites(copy_of):
    sentence, works = (cell["source"] for cell in copy_of(text("See {cite:t}`devylder1978`.")))
    assert sentence == "See De Vylder (1978)."
    assert works.startswith("## References\n\n- F. De Vylder. A practical solution")


def test_what_a_run_writes_is_plain_and_stays_so_when_it_is_run_again(write_toy):
    """The toy bears a real chapter's name, for the kernel knows only the real book."""
    path = write_toy(
        "share: float = 0.5  # kept",
        "import pandas as pd\nfrom ruinlib import page\npage.start(globals())",
        "page.say(f'Keep {share}, as [before](#classical-model).', kept=share)",
        "page.tabs({'Exact': pd.DataFrame({'a': [share]})}, 'Shares.')",
        "assert share == 0.5",
    )
    notebook = nbformat.read(path, 4)
    notebook.cells[0].source += "\n\n(classical-model)=\n## The model"
    notebook.cells[-1].metadata.tags = ["remove-cell"]
    nbformat.write(notebook, path.with_name("02-classical.ipynb"))

    def shown(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        return [(output.data["text/markdown"], output.metadata) for output in outputs]

    def expected(share):
        return [
            (f"Keep {share}, as [before](#The-model).", {"ruinlib": {"kept": f"{share}"}}),
            (f"*Shares.*\n\n**Exact**\n\n| a |\n| --: |\n| {share}000 |", {}),
        ]

    assert main(["run", "classical", "-o", "mine.ipynb"]) == 0
    assert shown(nbformat.read("mine.ipynb", 4)) == expected(0.5)
    again = papermill.execute_notebook("mine.ipynb", None, {"share": 0.8}, progress_bar=False)
    assert shown(again) == expected(0.8)
