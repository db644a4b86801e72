"""docs/reference/papers.md is current, and we reproduce the papers' published values."""

import re
from fractions import Fraction

import pytest

import sdewidgets as sw
from scripts import write_papers_page as script
from tests.catalogue.expected import each_paper
from tests.lessons import course

REMEDY = "Run python scripts/write_papers_page.py"
# All of each paper's theorems, and the lemmas that introduce a tool.
RESULTS = {
    "refuge_habitat": ("1 2 3 4 5 6 7 8", "3"),
    "mutualistic_prey": ("2.1 3.1 3.2 4.1 5.1", "3.2 3.3 3.4 5.1 5.2"),
    "allee_food_chain": ("3.1 3.2 3.3 3.4", "3.1"),
    "grassland_competition": ("2.1 3.1 4.1 5.1", "4.5 4.6 4.7"),
    "delay_food_chain": ("2.1 3.4", ""),
}


@each_paper
def test_the_exact_values_verdicts_and_notes_are_current(name):
    page = script.PAGE.read_text(encoding="utf-8")
    assert page.startswith(script.INTRODUCTION), REMEDY
    for part in [*script.exact_parts(name), script.places_part(name)]:
        assert part in page, REMEDY
    section = page.split(f"## `{name}`")[1].split("\n## ")[0]
    for scenario in sw.models.CATALOGUE[name].scenarios:
        for cells in script.verdict_cells(name, scenario):
            assert " | ".join(cells) in section, REMEDY


def lesson_of(part):
    return course.prose(course.read(script.PAGE.parent / re.search(r"\]\((.*?)\)", part)[1]))


def folds_of(text):
    return dict(re.findall(r"<summary>(.*?)</summary>(.*?)</details>", text, re.DOTALL))


@each_paper
def test_every_place_named_for_a_figure_or_theorem_exists(name):
    part = script.places_part(name)
    text = lesson_of(part)
    places = {*re.findall(r"^#+ (.*)", text, re.MULTILINE), *folds_of(text)}
    assert set(re.findall(r'"([^"]+)"', part)) <= places
    for listed in re.findall(r"[Aa]ctivit\w+ ((?:\d+\.\d(?:, | and )?)+)", part):
        for lesson, number in re.findall(r"(\d+)\.(\d)", listed):
            cells = course.code_cells(course.read(course.LESSONS[int(lesson)]))
            assert any(f'"{lesson}.{number} ' in cell.source for cell in cells), listed
    criteria = re.findall(r"`(\w+)`", part)
    assert set(criteria) <= set(sw.models.CATALOGUE[name]().criteria)


@each_paper
def test_every_theorem_is_stated_in_the_fold_that_the_page_names(name):
    part = script.places_part(name)
    folds = folds_of(lesson_of(part))
    rows = dict(re.findall(r'^\| ((?:Theorem|Lemma) [\d.]+) \| .*? \| "(.*?)" \|', part, re.M))
    theorems, lemmas = RESULTS[name]
    assert [result.split()[1] for result in rows if "Theorem" in result] == theorems.split()
    assert {f"Lemma {number}" for number in lemmas.split()} <= set(rows)
    for result, fold in rows.items():
        assert re.search(rf"^\*\*{re.escape(result)}\.?\*\*", folds[fold], re.M), result


def precision(printed):
    """Return how far a true value may be from one printed as a decimal or a near fraction."""
    return 10.0 ** -len(printed.partition(".")[2]) / 2 if "." in printed else 1e-5


@pytest.mark.parametrize("name", ["refuge_habitat", "mutualistic_prey", "delay_food_chain"])
def test_the_papers_published_values_are_reproduced(name):
    for row in script.PRINTED[name]:
        for printed, ours in zip(row.values.split(", "), script.ours(name, row), strict=True):
            # Wang et al. round to four places before they divide by 0.156 or 0.3.
            slack = 5e-5 / 0.156 if row.what.startswith("mean") else 0
            assert ours == pytest.approx(Fraction(printed), abs=precision(printed) + slack), row
