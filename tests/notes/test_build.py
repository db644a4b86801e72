"""A lecturer's own notebooks, run in a real kernel."""

import contextlib
import io
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

from tests.notes.notebooks import build, code, files, read, write

MARKUP = "<img src=x onerror=alert(1)>"
CELLS = {
    "imports": code("import ipywidgets, pandas as pd, sdewidgets as sw\nimport helper"),
    "files": code(
        "import os\nprint(os.listdir().count('answers.json'), open('data/counts.csv').read())\n"
        "open('data/counts.csv', 'w').write(helper.WORD);"
    ),
    "question": code("sw.Question('Which?', ['this', 'that'], 'that', 'SECRET reason')"),
    "made early": code("later = sw.Question('Later?', ['yes', 'no'], 'no', 'SECRET too')"),
    "shown late": code("ipywidgets.VBox([ipywidgets.Label('x'), later])"),
    "activity": code(
        f"""text = {MARKUP!r}
slider = {{"a": sw.Parameter(1, range=(1, 3), label=text)}}
view = sw.Sketch(slider, lambda a: {{text: ([0, 1], [0, a]), "note": text}}, text, text)
sw.Activity(text, view, predict=text, options={{text: True, "no": text}}, task=text,
            until={{"a": 3}}, hints=[text], explanation=text + r" $\\sigma$ costs $5")"""
    ),
    "challenge": code(
        "sw.Challenge(sw.models.logistic(), 'Save it.', lambda e: False, hints=['Look.'],"
        " success='SECRET praise', views=['paths'], paths=5)"
    ),
    "view": code("sw.Paths(sw.Experiment(sw.models.logistic(), paths=5))", collapsed=True),
    "interact": code("ipywidgets.interact(lambda n=3: print('n is', n));", "figure"),
    "equation": code("sw.models.logistic()"),
    "table": code(f"pd.DataFrame({{'count': [{MARKUP!r}]}})"),
    "figure": code("import matplotlib.pyplot as plt\nplt.plot([1, 2]);", "figure"),
    "printed": code(f"print('\\x1b[31m' + {MARKUP!r})"),
    "script": code("from IPython.display import HTML\nHTML('<b>Bold</b><script>go()</script>')"),
    "warning": code("import warnings\nwarnings.warn('Careful')  # SECRET", collapsed=True),
    "error": code("1 / 0", "raises-exception"),
    "unseen": code("print('UNSEEN')", "in-notebook"),
    "skeleton": code("gap = ...\nprint('UN' + 'WRITTEN')", "skeleton"),
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A folder with the notebook, its data and its pages, and what its files held before."""
    folder = tmp_path_factory.mktemp("project")
    write(folder / "mine.ipynb", "# Mine", *CELLS.values(), code("'answers.json';"))
    (folder / "data").mkdir()
    (folder / "data" / "counts.csv").write_text("my counts")
    (folder / "helper.py").write_text("WORD = 'spoilt'")
    (folder / "answers.json").write_text("my answers")
    before = files(folder)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        build("out", "mine.ipynb")
    return folder, before, printed.getvalue()


@pytest.fixture
def main(project):
    return read(project[0] / "out" / "mine.html").main


def test_it_runs_on_copies_of_the_files_that_it_names_and_says_so(project, main):
    folder, before, printed = project
    after = {path: content for path, content in files(folder).items() if "out" not in path.parts}
    assert after == before
    assert "0 my counts" in main.text
    assert "runs the code" in printed and "counts.csv" in printed


def test_no_answer_is_outside_a_hidden_element(main):
    secrets = main(string=lambda text: "SECRET" in text)
    assert len(secrets) == 3 and all(text.find_parent(hidden=True) for text in secrets)
    names = [each.h3.text for each in main.select(".activity")]
    assert names == ["Question", "Question", MARKUP, "Challenge"]


def test_text_stays_text_in_the_page_and_its_pictures(project, main):
    assert not main("script") and not main.select("[onerror]")
    activity = main.select(".activity")[2]
    for part in (".options", ".task", ".hint", ".values", ".wrong", ".result"):
        assert MARKUP in activity.select_one(part).text
    assert activity.select_one(".result").text.split()[-3:] == ["σ", "costs", "$5"]
    picture = ElementTree.parse(project[0] / "out" / unquote(activity.img["src"])).getroot()
    assert MARKUP in "".join(picture.itertext()) and MARKUP in activity.img["alt"]
    assert main.td.text == MARKUP and main.find("pre", string=MARKUP)


def test_each_kind_of_output_is_shown(project, main):
    printed = [each.text for each in main.select(".printed")]
    assert {"n is 3", "UserWarning: Careful", "ZeroDivisionError: division by zero"} <= {*printed}
    assert main.find("b", string="Bold") and main.select("div.output .display math")
    assert len(main.select(".view .frames img")) == 1
    figure = main.select_one("div.output > figure img")
    assert (project[0] / "out" / figure["src"]).read_bytes().startswith(b"\x89PNG")
    assert main.td.find_parent("details"), "a result may be an answer"
    assert "gap = ..." in main.text and "UNWRITTEN" not in main.text and "UNSEEN" not in main.text


def test_a_failure_names_the_lesson_and_cell_keeps_the_old_page_and_spares_the_rest(
    tmp_path, capsys
):
    out = tmp_path / "out"
    build(out, write(tmp_path / "raises.ipynb", "The old page"))
    old = (out / "raises.html").read_bytes()
    write(tmp_path / "raises.ipynb", "Text", code("x = 1"), code("# Third\nnope"))
    write(tmp_path / "dies.ipynb", code("import os; os._exit(1)"))
    write(tmp_path / "works.ipynb", "Text")
    with pytest.raises(SystemExit, match=r"dies.ipynb \(cell 1\).*raises.ipynb \(cell 3\)"):
        build(out, tmp_path)
    assert "cell 3 (# Third): NameError" in capsys.readouterr().err
    assert (out / "raises.html").read_bytes() == old
    assert (out / "works.html").exists() and not (out / "dies.html").exists()
