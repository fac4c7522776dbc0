"""The chapter as a reader runs it. Its advice is tested in `tests/fitting`."""

import nbformat
import numpy as np
import pandas as pd
from scipy import stats

from ruinlib._cli import main
from ruinlib._runner import chapters
from ruinlib._runner.webpage import render


def text_of(path):
    outputs = [x for cell in nbformat.read(path, 4).cells for x in cell.get("outputs", [])]
    return "\n".join(x.get("data", {}).get("text/markdown", "") for x in outputs)


def test_the_page_opens_with_the_whole_finding_on_one_screen(browser, tmp_path):
    path = chapters.find("own-claims").path
    notebook = nbformat.read(path, 4)
    del notebook.cells[5:]
    page = tmp_path / "page.html"
    page.write_text(render(notebook, path), encoding="utf-8")
    tab = browser.new_page(viewport={"width": 1366, "height": 768})
    tab.goto(page.as_uri())
    finding = tab.locator(".tag_finding")
    assert "The file." in finding.inner_text()
    box = finding.bounding_box()
    assert box["y"] + box["height"] < 640  # the browser's own bars take the rest
    assert tab.get_by_text("there is only a file").bounding_box()["y"] > box["y"]
    assert tab.locator(".tag_parameters").bounding_box()["y"] > box["y"]
    tab.close()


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
    assert page.index("no figure, as") < page.index("earns that finding")
    assert "The finding will appear" not in page.partition("earns that finding")[0]
    assert "With the constant retentions" in page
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
    values |= {"premium": 20e6, "capital": 5e5, "horizon": 2, "quote": 1e5, "first_year": 2016}
    values |= {"reinsurer_loading": 0.05, "exposure": "[1, 1, 1, 1, 1, 1.1]"}
    options = [word for name, value in values.items() for word in ("-p", name, str(value))]
    assert main(["run", "own-claims", *options, "-o", str(output)]) == 0
    outputs = [x for cell in nbformat.read(output, 4).cells for x in cell.get("outputs", [])]
    assert not [x.text for x in outputs if x.get("name") == "stderr"]
    finding = outputs[0].data["text/markdown"]
    for phrase in (
        f"On {np.sum(years >= 2016):,} losses",
        "prices of 2021",
        "taken to be 18.0 million a year",
        "Capital for 2 years",
        "With your capital of 500,000",
        "unlimited cover in excess of 40,000",
        "Your quote is **100,000**",
    ):
        assert phrase in finding
    assert "so there is no best treaty" in text_of(output)
    assert sum("image/png" in x.get("data", {}) for x in outputs) == 7


def test_a_very_heavy_tail_of_paid_and_outstanding_amounts_gets_no_advice(tmp_path):
    losses = stats.lomax(0.93, scale=1000).ppf((np.arange(200) + 0.5) / 200).round()
    held = (0.3 * losses).round() * (np.arange(200) % 4 == 0)
    file, output = tmp_path / "heavy.csv", tmp_path / "o.ipynb"
    columns = {"Paid": losses - held, "Outstanding": held, "Incurred": losses}
    pd.DataFrame(columns).to_csv(file, index=False)
    values = {"claims_file": file, "column": "Incurred", "years": 1, "resamples": 20}
    options = [word for name, value in values.items() for word in ("-p", name, str(value))]
    assert main(["run", "own-claims", *options, "-o", str(output)]) == 0
    text = text_of(output)
    assert "**The data cannot support a figure.** The fitted mean claim is infinite" in text
    assert text.index("has been vetoed") < text.index("The capital without reinsurance")
    assert text.index("a kinder law") < text.index("*The classical model, with the")
    assert "are stages of one claim" in text
    assert "advised_" not in str([x.get("outputs") for x in nbformat.read(output, 4).cells])


def test_two_columns_of_dates_are_asked_about_before_the_fit(tmp_path, capsys):
    rows = (f"2020-01-{day:02},2020-02-{day:02},{100 * day}\n" for day in range(1, 21))
    file = tmp_path / "two.csv"
    file.write_text("".join(["Reported Date,Loss Date,Amount\n", *rows]))
    assert main(["run", "own-claims", "-p", "claims_file", str(file), "-o", f"{file}.ipynb"]) != 0
    assert "give date_column, such as 'Loss Date'" in capsys.readouterr().err
