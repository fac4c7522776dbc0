"""The bibliography in words."""

from collections.abc import Iterable
from functools import cache

from pybtex.database import BibliographyData, Person, parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

from ruinlib._files import shipped


@cache
def _bibliography() -> BibliographyData:
    return parse_file(shipped("book") / "references.bib", "bibtex", encoding="utf-8")


def _surname(person: Person) -> str:
    return Text.from_latex(" ".join(person.prelast_names + person.last_names)).render_as("text")


def _authors(key: str) -> str:
    persons = _bibliography().entries[key].persons
    names = [_surname(person) for person in persons.get("author") or persons["editor"]]
    if len(names) > 2 or names[-1] == "others":
        return f"{names[0]} et al."
    return " and ".join(names)


def citation(key: str, form: str = "{} ({})") -> str:
    """The authors and the year in this form, or the authors alone if the work has no date."""
    year = _bibliography().entries[key].fields["year"]
    return form.format(_authors(key), year) if year.isdigit() else _authors(key)


def references(keys: Iterable[str]) -> list[str]:
    """The works' full details, in the order of their authors."""
    entries = [_bibliography().entries[key] for key in keys]
    return [entry.text.render_as("text") for entry in Style().format_entries(entries)]
