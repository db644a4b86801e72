"""The manual's examples run, its links lead somewhere, and it names all that is public."""

import re
from pathlib import Path

import pytest

import sdewidgets as sw
from tests.programs import widgets_checked_and_closed

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    # A longer fence quotes markdown, which is no example.
    return re.sub(r"^````.*?^````", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def examples(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), flags=re.S | re.M)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
@pytest.mark.filterwarnings("error::sdewidgets.SimulationWarning")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    with widgets_checked_and_closed():
        for code in examples(page):
            exec(code, names)


def test_the_sample_files_load(tmp_path):
    first, second = examples(ROOT / "docs" / "files.md", "json")
    for version, sample in enumerate((first, second), 1):
        (tmp_path / "model.json").write_text(sample, encoding="utf-8")
        assert sw.load(tmp_path / "model.json").file_format == version


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        other = page.parent / target if target else page
        assert other.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(other), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_interface_page_names_all_that_is_public():
    words = re.findall(r"\w+", text_of(ROOT / "docs" / "interface.md"))
    assert set(sw.__all__) <= set(words)
