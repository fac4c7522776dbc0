"""A sweep's ``results.csv``, in which a reader's text stays text when a spreadsheet opens it."""

import csv
import io
import re
from dataclasses import dataclass
from typing import Any

# Control characters, Unicode's own line breaks, and the bytes of a file name that is not UTF-8.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# Where the decimal mark is a comma, a spreadsheet also starts a cell after each semicolon.
_BEFORE_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@－＝＋＠])')


@dataclass(frozen=True)
class Row:
    parameters: dict[str, Any]
    results: dict[str, str]
    status: str
    notebook: str = ""
    error: str = ""


def as_csv(rows: list[Row]) -> str:
    parameters = list(rows[0].parameters)
    results = list(dict.fromkeys(name for row in rows for name in row.results))
    headings = [f"result_{name}" if name in parameters else name for name in results]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*parameters, *headings, "status", "notebook", "error"])
    for row in rows:
        given = [inert(row.parameters[name]) for name in parameters]
        found = [row.results.get(name, "") for name in results]
        writer.writerow([*given, *found, row.status, inert(row.notebook), inert(row.error)])
    return text.getvalue()


def inert(value: Any) -> Any:
    """The value on one line, with a ``'`` before whatever would start a formula."""
    if not isinstance(value, str | list) or value == "-inf":
        return value
    text = _UNPRINTABLE.sub(lambda match: ascii(match[0]).strip("'"), str(value))
    return _BEFORE_FORMULA.sub(r"\1'", text)
