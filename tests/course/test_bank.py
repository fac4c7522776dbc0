"""Every problem of the bank, over many seeds."""

import math
import re
from itertools import pairwise
from types import SimpleNamespace

import pytest
from course.second_methods import classical_model, further_topics, one_year, periods, strategies

from ruinlib._course import pages, published, texts
from ruinlib._problems import catalogue
from ruinlib._problems.problem import Draw, Part, Problem, pose
from ruinlib._problems.words import n
from ruinlib._runner import chapters

ENTRIES = catalogue.entries()
MODULES = [classical_model, further_topics, one_year, periods, strategies]
each_problem = pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
SEEDS = 200
CHECKED_SEEDS = 12


@each_problem
def test_a_second_method_gives_the_same_answers(entry):
    name = entry.maker.__name__
    (second_method,) = (getattr(module, name) for module in MODULES if hasattr(module, name))
    for seed in range(CHECKED_SEEDS):
        problem, given = pose(entry.maker, str(seed))
        expected = [float(x) for x in second_method(SimpleNamespace(**given))]
        assert [part.answer for part in problem.parts] == pytest.approx(expected, rel=1e-4), given


@each_problem
def test_every_draw_is_well_posed_and_students_differ(entry):
    problems = [entry.pose(str(seed)) for seed in range(SEEDS)]
    for problem in problems:
        for part in problem.parts:
            assert math.isfinite(part.answer)
            assert part.answer > 0 or (part.answer < 0 and "with its sign" in part.question)
            if re.search(r"Find the probability|how likely", part.question):
                assert 1e-5 < part.answer < 0.99
        for block in texts.question(problem) + texts.solution(problem):
            assert block.count("$") % 2 == 0
            assert not re.search(
                r"€-|\b(nan|inf)\b|[{}]|(?<![.\d])\d{5}", re.sub(r"\$.*?\$", "", block)
            )
    assert len({tuple(part.marks for part in problem.parts) for problem in problems}) == 1

    # A neighbour's answers earn, on average, less than a tenth of the marks.
    copied = sum(
        own.marks
        for mine, theirs in pairwise(problems)
        for own, other in zip(mine.parts, theirs.parts, strict=True)
        if abs(own.answer - other.answer) <= own.tolerance
    )
    assert copied < 0.1 * (SEEDS - 1) * problems[0].marks


@each_problem
def test_its_formulas_become_mathml(entry):
    page = pages.solutions("Homework", "Ada", {entry.number: entry.pose("any")})
    body = page.partition("<main>")[2]
    assert not re.search(r"[$\\]|\*\*", body)


def test_every_chapter_has_problems_and_the_site_solves_under_three_fifths():
    names = {chapter.name for chapter in chapters.all_chapters()} - {"ledger"}
    assert {entry.chapter for entry in ENTRIES.values()} == names
    shown = [*published.PRACTICE, *published.EXAMS["1"], *published.EXAMS["2"]]
    assert len(set(shown)) == len(shown) < 0.6 * len(ENTRIES)
    assert set(shown) <= set(ENTRIES)


def test_both_exams_have_fifty_marks():
    for numbers in published.EXAMS.values():
        assert sum(ENTRIES[number].pose("any").marks for number in numbers) == 50


def test_a_problem_whose_answer_is_on_the_sheet_is_refused():
    def giveaway(draw):
        share = draw.between("share", 0.1, 0.3, 0.1)
        return Problem("", "routine", f"It keeps {share:.0%}.", [Part("How much?", share, "So.")])

    with pytest.raises(ValueError, match="giveaway found no suitable numbers"):
        pose(giveaway, "any")


def test_drawn_numbers_are_tidy_and_reach_both_ends():
    drawn = {Draw(str(seed)).between("x", 0.1, 0.4, 0.1) for seed in range(100)}
    assert drawn == {0.1, 0.2, 0.3, 0.4}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.30000000000000004, "0.3"),
        (1200.0, "1{,}200"),
        (1234567.8, "1{,}234{,}568"),
        (-0.0123456, "-0.012346"),
        (2.5e-7, r"2.5 \times 10^{-7}"),
    ],
)
def test_numbers_in_formulas(value, text):
    assert n(value) == text
