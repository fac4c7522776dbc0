"""The chapter as a reader runs it. Its advice is tested in `test_own_advice.py`."""

import nbformat
import numpy as np

from ruinlib._cli import main
from ruinlib._runner import chapters
from ruinlib._runner.webpage import render


def test_thirty_losses_without_dates_and_a_hostile_heading(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "<script>x</script> $a$ *b* | `c` {download}`/etc`"
    parts = np.random.default_rng(1).lognormal(12, 1, (30, 2)).round(2)
    (tmp_path / "few.tsv").write_text(f"{name}\t2020\n" + "".join(f"{a}\t{b}\n" for a, b in parts))
    (tmp_path / "p.yaml").write_text(f"column: ['{name}', 2020]\nresamples: 20")
    assert (
        main(["run", "own-claims", "-f", "p.yaml", "-p", "claims_file", "few.tsv", "-o", "o.ipynb"])
        == 0
    )
    notebook = nbformat.read("o.ipynb", 4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    page = render(notebook, chapters.find("own-claims").path)
    assert "Without dates we cannot tell" in page
    assert "too few to tell a light tail" in page
    assert page.index("the data cannot support a figure") < page.index("We begin with the tools")
    assert "The finding will appear" not in page.partition("We begin")[0]
    assert "<script>x" not in page
    assert page.count("&lt;script&gt;x&lt;/script&gt;</span>") >= 2


def test_the_finding_leads_a_notebook_of_many_losses_with_every_option(tmp_path):
    rng = np.random.default_rng(2)
    years = rng.integers(2015, 2021, 30_000)
    limits = rng.choice([50_000, 500_000], len(years))
    losses = np.minimum(rng.lognormal(7, 1.4, len(years)) * 1.03 ** (years - 2021), limits)
    rows = (f"{t},{x:.2f},{m}\n" for t, x, m in zip(years, losses, limits, strict=True))
    file, output = tmp_path / "many.csv", tmp_path / "o.ipynb"
    file.write_text("".join(["Year,Loss,Limit\n", *rows]))
    values = {"claims_file": file, "column": "Loss", "limit_column": "Limit", "inflation": 0.03}
    values |= {"expenses": 0.1, "retention": 40_000, "layer": "inf", "resamples": 20}
    options = [word for name, value in values.items() for word in ("-p", name, str(value))]
    assert main(["run", "own-claims", *options, "-o", str(output)]) == 0
    outputs = [x for cell in nbformat.read(output, 4).cells for x in cell.get("outputs", [])]
    assert not [x.text for x in outputs if x.get("name") == "stderr"]
    finding = outputs[0].data["text/markdown"]
    for phrase in ("On 30,000 losses", "prices of 2021", "unlimited cover in excess of 40,000"):
        assert phrase in finding
    assert sum("image/png" in x.get("data", {}) for x in outputs) == 6
