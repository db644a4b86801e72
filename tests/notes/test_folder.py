"""What a build writes, what it refuses, and how it adds to an earlier build."""

import shutil
from urllib.parse import unquote

import pytest

from sdewidgets.launch.lessons import lessons_folder
from sdewidgets.notes import folder
from tests.notes.notebooks import build, code, files, read, write
from tests.notes.test_prose import PNG

PICTURE = f"![dot](data:image/png;base64,{PNG})"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def listed_pages(out):
    return {link["href"]: link.text for link in read(out / "index.html").select(".pages a")}


def test_building_again_changes_nothing(tmp_path, out):
    notebook = write(tmp_path / "a.ipynb", "# A", PICTURE)
    build(out, notebook)
    first = files(out)
    build(out, notebook, notebook)
    assert files(out) == first
    assert not any(str(tmp_path).encode() in content for content in first.values())


def test_a_later_build_adds_a_page_and_completes_the_links_to_it(tmp_path, out):
    one = write(tmp_path / "week 2.ipynb", "# Two\n\n[next](more/week%2010.ipynb#A-part)")
    two = write(
        tmp_path / "more" / "week 10.ipynb", "# Ten\n\n## A part\n\n[back](<../week 2.ipynb>)"
    )
    build(out, one)
    assert not read(out / "week-2.html").main.a.has_attr("href")
    build(out, two)
    assert read(out / "week-2.html").main.a["href"] == "week-10.html#A-part"
    assert read(out / "week-10.html").main.a["href"] == "week-2.html"
    assert read(out / "week-10.html").find(id="A-part")
    assert list(listed_pages(out).values()) == ["Two", "Ten"]


def test_notebooks_of_one_name_keep_their_own_pages_when_the_project_moves(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    write(old / "a" / "Week.ipynb", "# First\n\n[other](../b/week.ipynb)")
    write(old / "b" / "week.ipynb", "# Second")
    build(old / "out", old / "a", old / "b")
    old.rename(new)
    build(new / "out", write(new / "b" / "week.ipynb", "# Changed"))
    assert listed_pages(new / "out") == {"week.html": "First", "week-2.html": "Changed"}
    assert read(new / "out" / "week.html").main.a["href"] == "week-2.html"


@pytest.mark.parametrize("name", ["index", "50% #1 & 'more'", "Itô 课", "_", "static", "x" * 200])
def test_any_file_name_gives_a_page_that_the_index_leads_to(tmp_path, out, name):
    build(out, write(tmp_path / f"{name}.ipynb", PICTURE))
    ((address, title),) = listed_pages(out).items()
    page = read(out / unquote(address))
    assert title == page.h1.text == name
    assert (out / unquote(page.img["src"])).is_file()


def test_a_lesson_brings_the_reference_pages_and_a_copy_replaces_its_original(tmp_path, out):
    for place in ("a", "b"):
        lesson = write(
            tmp_path / place / "01-white-noise.ipynb", f"# {place}\n\n[g](reference/glossary.ipynb)"
        )
        lesson.write_text(
            lesson.read_text().replace(
                '\n "metadata": {}', '\n "metadata": {"sdewidgets": "lesson"}'
            )
        )
        build(out, lesson)
    references = {f"{path.stem}.html" for path in lessons_folder().glob("reference/*.ipynb")}
    assert set(listed_pages(out)) == {"01-white-noise.html", *references}
    assert listed_pages(out)["01-white-noise.html"] == "b"
    assert read(out / "01-white-noise.html").main.a["href"] == "glossary.html"
    assert read(out / "glossary.html").find("a", href="01-white-noise.html")


@pytest.mark.parametrize("name", ["index.html", "a.html", "static/notes.css", "static", "pictures"])
@pytest.mark.parametrize("how", ["theirs", "edited", "link"])
def test_nothing_is_overwritten_and_nothing_is_run(tmp_path, out, name, how):
    notebook = write(tmp_path / "a.ipynb", PICTURE)
    build(out, notebook)
    write(notebook, code(f"open({str(tmp_path / 'ran')!r}, 'w')"))
    target = out / name
    if how == "link":
        target.symlink_to(target.rename(tmp_path / "elsewhere"))
    elif target.is_dir():
        shutil.rmtree(target)
        target.write_text("mine")
    else:
        target.write_bytes(b"mine" if how == "theirs" else b" " + target.read_bytes())
    before = files(tmp_path)
    with pytest.raises(SystemExit, match=target.name):
        build(out, notebook)
    assert files(tmp_path) == before


def test_old_pictures_go_but_the_users_files_and_edits_stay(tmp_path, out):
    a = write(tmp_path / "a.ipynb", PICTURE)
    build(out, a, write(tmp_path / "b.ipynb", "[c](c.ipynb)"))
    (picture,) = (out / "pictures" / "a").iterdir()
    shutil.copy(picture, picture.with_name("mine.png"))
    shutil.copy(out / "a.html", out / "backup.html")
    (out / "b.html").write_bytes(edited := (out / "b.html").read_bytes() + b"mine")
    build(out, write(a, "No picture"), write(tmp_path / "c.ipynb", "C"))
    assert [path.name for path in picture.parent.iterdir()] == ["mine.png"]
    assert (out / "b.html").read_bytes() == edited and (out / "backup.html").exists()
    assert list(listed_pages(out)) == ["a.html", "b.html", "c.html"]


@pytest.mark.parametrize("writes", range(3))
def test_an_interrupted_build_leaves_whole_pages_and_can_be_repeated(
    tmp_path, out, monkeypatch, writes
):
    notebook = write(tmp_path / "a.ipynb", "# Old", PICTURE)
    build(out, notebook)
    write(notebook, "# New", "![dot](data:image/gif;base64,R0lGODlh)")
    allowed, write_atomically = list(range(writes)), folder.write_atomically

    def interrupt(*arguments):
        if not allowed:
            raise KeyboardInterrupt
        allowed.pop()
        write_atomically(*arguments)

    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="interrupted"):
        patch.setattr(folder, "write_atomically", interrupt)
        build(out, notebook)
    assert (out / read(out / "a.html").img["src"]).is_file()
    build(out, notebook)
    assert listed_pages(out) == {"a.html": "New"}


@pytest.mark.parametrize("argument", ["99", "missing.ipynb", "logistic", "", "empty", "notes.txt"])
def test_a_bad_argument_is_refused_before_anything_is_written(tmp_path, out, monkeypatch, argument):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.txt").write_text("{}")
    with pytest.raises(SystemExit, match=repr(argument)):
        build(out, write(tmp_path / "good.ipynb", "Text"), argument)
    assert not out.exists()


@pytest.mark.parametrize(
    "content",
    [
        "",
        "[]",
        '{"nbformat": 4, "nbformat_minor": 4, "metadata": {}, "cells": [{"cell_type": "code"}]}',
        '{"nbformat": 4, "nbformat_minor": 4, "cells": [], "metadata": {"kernelspec": '
        '{"name": "ir", "display_name": "R", "language": "R"}}}',
    ],
)
def test_a_notebook_that_cannot_be_run_is_refused(tmp_path, out, content):
    (tmp_path / "bad.ipynb").write_text(content)
    with pytest.raises(SystemExit, match=r"bad\.ipynb"):
        build(out, tmp_path / "bad.ipynb")
    assert not out.exists()


def test_an_output_folder_that_is_a_file_is_refused(tmp_path, out):
    out.write_text("mine")
    with pytest.raises(SystemExit, match="cannot write"):
        build(out, write(tmp_path / "a.ipynb", "Text"))
    assert out.read_text() == "mine"
