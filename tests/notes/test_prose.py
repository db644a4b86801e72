"""Markdown, formulas, raw HTML and images on a page. No kernel is needed."""

import base64

import pytest
from nbformat.v4 import new_markdown_cell

import sdewidgets as sw
from sdewidgets.launch.lessons import originals
from sdewidgets.launch.pages import read_notebook
from sdewidgets.notes import formulas, prose
from tests.notes.notebooks import build, read, write

PNG = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9Q"
    "DwADhgGAWjR9awAAAABJRU5ErkJggg=="
)


@pytest.fixture
def render(tmp_path):
    def render(*cells):
        build(tmp_path / "out", write(tmp_path / "a.ipynb", *cells))
        return read(tmp_path / "out" / "a.html").main

    return render


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("$a*b$ and $c*d$", ["a∗b", "c∗d"]),
        ("$x_1$, *then* $y_2$", ["x1", "y2"]),
        (r"$\{a\}$", ["{a}"]),
        ("$a<b$ or $b>c$", ["a<b", "b>c"]),
        ("$$a\n- b\n$$", ["a−b"]),
        ("> $$a\n> + b$$", ["a+b"]),
        ("| h |\n|--|\n| $|x|$ |", ["|x|"]),
        ("<details><summary>Why $x^2$?</summary>\n\n$y$\n\n</details>", ["x2", "y"]),
        ("\\begin{align*}a&=b\\\\c&=d\\end{align*}", ["a=bc=d"]),
        (r"$$x \tag{1}$$", ["x(1)"]),
        (r"$\newcommand{\R}{\mathbb{R}}$ and $\R$", ["", "ℝ"]),
        ("It costs $5 or $6.", []),
        (r"\$a\$ and `$b$`", []),
        ("```sh\necho $a $b\n```\n\n    $c$\n\n$d$", ["d"]),
    ],
)
def test_formulas_are_found_where_jupyter_finds_them(render, source, expected):
    found = render(source).select(".formula, .display")
    assert ["".join(math.text for math in each("math")) for each in found] == expected


def test_a_long_formula_is_in_pieces_that_lose_nothing(render):
    text = render("See ($a + b = -c + (d - e) + f$), then.").p
    pieces = [math.text for math in text("math")]
    assert pieces == ["a+", "b=", "−c+", "(d−", "e)+", "f"]
    assert text.text == "See (a+b=−c+(d−e)+f), then."


def test_a_bad_formula_is_shown_as_typed_with_a_warning(render, capsys):
    assert render("Fine.", r"$\nosuch{<b>}$").code.text == r"\nosuch{<b>}"
    assert "cell 2" in capsys.readouterr().err


def test_every_formula_of_the_course_and_the_catalogue_is_typeset():
    cells = [cell for path in originals() for cell in read_notebook(path).cells]
    sources = [cell.source for cell in cells if cell.cell_type == "markdown"]
    sources += [make()._repr_latex_() for make in sw.models.CATALOGUE.values()]
    warnings, count = [], 0
    for source in sources:
        soup = prose.cleaned(prose.from_markdown(source), warnings.append)
        prose.typeset(soup, formulas.BRACKETED, formulas.Typesetter(warnings.append))
        count += len(soup("math"))
        left = [text for text in soup(string=True) if {*text} & {*"$\\"}]
        assert all(text.find_parent("code") for text in left), left
    assert count > 1000 and not warnings


def test_the_gap_between_rows_is_not_printed(render):
    assert render(r"$$\begin{aligned} a \\[3pt] [b] \end{aligned}$$").math.text == "a[b]"


def test_code_in_a_fold_keeps_its_indentation(render):
    source = 'def f(x):\n    """Twice."""\n\n    return 2 * x  # < 3'
    fold = f"<details><summary>Solution</summary>\n\n```python\n{source}\n```\n\n</details>"
    assert render(fold).pre.text == source


def test_raw_html_can_run_nothing_and_fetch_nothing(render, capsys):
    main = render(
        "<script>alert(1)</script><style>p {display: none}</style><!-- the answer -->",
        '<p onclick="alert(1)" class="activity" style="position: fixed; color: red">Kept</p>',
        '<iframe src="a.html"></iframe> <a href="javascript:alert(1)">one</a>',
        '<a href="data:text/html,x">two</a> ![remote](https://example.org/a.png)',
        r"$\text{<img src=x onerror=alert(1)>}$ </main></body>",
    )
    assert not main(["script", "style", "iframe", "img"]) and not main.select(".activity")
    assert main.find("p", string="Kept").attrs == {"style": "color:red"}
    assert [link.get("href") for link in main("a")] == [None, None, "https://example.org/a.png"]
    assert "answer" not in str(main) and "<img" in main.math.text
    assert "<script>" in capsys.readouterr().err


def test_a_title_stays_text_in_the_page_and_the_index(render, tmp_path):
    title = '</title><script>"x" & {{ 1 }}</script>'
    render(f"# `{title}`\n\n## `{title}`\n\n## Two")
    for name in ("a.html", "index.html"):
        page = read(tmp_path / "out" / name)
        assert len(page("script")) == 1 and title in page.main.text


def test_images_are_published_with_the_page(render, tmp_path, capsys):
    (tmp_path / "my figure.png").write_bytes(base64.b64decode(PNG))
    (tmp_path / "drawing.svg").write_text("<svg><script>alert(1)</script></svg>")
    (tmp_path / "private.txt").write_text("secret")
    attached = new_markdown_cell("![a](attachment:é%201.png)")
    attached.attachments = {"é 1.png": {"image/png": PNG}}
    main = render(
        attached,
        f'![b](my%20figure.png) <img alt="c" src="data:image/png;base64,{PNG}">',
        "![d](drawing.svg) ![e](missing.png) ![f](private.txt)",
    )
    *rasters, drawing = main("img")
    assert [image["alt"] for image in rasters] == ["a", "b", "c"]
    for image in rasters:
        assert (tmp_path / "out" / image["src"]).read_bytes() == base64.b64decode(PNG)
    assert drawing["src"].startswith("data:") and not list((tmp_path / "out").rglob("*.svg"))
    warnings = capsys.readouterr().err
    assert "missing.png" in warnings and "private.txt" in warnings


def test_passages_about_cells_are_left_out_and_solutions_are_marked(render):
    main = render(
        'Read<span class="sw-in-notebook"> and press Shift+Enter</span>. [One][r]\n\n## B\n\n'
        "[r]: https://example.org",
        "<details><summary>Solution</summary>\n\n```python\nif x: pass\n```\n\n</details>",
        "<details><summary>After 1.2: the solution of the SDE</summary>\n\nText\n\n</details>",
    )
    assert main.p.text == "Read. One" and main.a["href"] == "https://example.org"
    assert [fold.get("class") for fold in main("details")] == [["solution"], None]
    assert main.select_one("pre .k").text == "if"
