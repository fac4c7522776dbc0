"""The extension that numbers the book from 0 follows Sphinx's own numbering, in each build."""

import io
import re

from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

CHAPTER = """{name}
==========

Part
----

.. math:: x
   :label: eq-{name}

.. table:: Caption
   :name: table-{name}

   = =
   a b
   = =
"""
INDEX = """Book
====

.. toctree::
   :numbered:

   first
   second
   20-late

See :numref:`table-first`, :numref:`table-second`, :numref:`table-20-late` and :eq:`eq-first`.
"""


def test_chapters_sections_tables_and_equations_count_from_zero(tmp_path):
    (tmp_path / "conf.py").write_text("extensions = ['ruinlib._runner.from_zero']\nnumfig = True\n")
    (tmp_path / "index.rst").write_text(INDEX)
    for name in ("first", "second", "20-late"):
        (tmp_path / f"{name}.rst").write_text(CHAPTER.format(name=name))
    site = tmp_path / "_site"

    def text(name):
        return re.sub("<[^>]*>", "", (site / f"{name}.html").read_text("utf-8"))

    for _ in range(2):  # the second build starts from the first one's numbers
        with docutils_namespace():
            sphinx = Sphinx(tmp_path, tmp_path, site, site / "trees", "html", status=io.StringIO())
            sphinx.build(force_all=True)
        assert "See Table 0.1, Table 1.1, Table 20.1 and (0.1)." in text("index")
        assert re.search(r"0\. first\s+0\.1\. Part\s+1\. second\s+1\.1\. Part", text("index"))
        assert "Table 1.1 Caption" in text("second")
