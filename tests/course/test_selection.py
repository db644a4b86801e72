import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from sdewidgets.course.selection import select_parts


def parts(*cells):
    return select_parts(new_notebook(cells=list(cells)))


def code(source="x", *tags, **metadata):
    return new_code_cell(source, metadata={"tags": list(tags), **metadata})


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ('A <span class="sw-in-notebook">b <span>c</span> d</span>e', "A e"),
        ("A\n<span class='big sw-in-notebook'>b</span>\nc", "A\nc"),
        ('A\n\n<details class="sw-in-notebook">\n\n## b\n\n$a<b$\n\n</details>\n\nc', "A\n\n\nc"),
        ('A <div class="sw-in-notebook">never closed', "A "),
        ("<details>\n\n## in a fold\n\n</details>", None),
        ("```python\n# a comment\n```\n\n### A small heading", None),
    ],
)
def test_passages_are_left_out_and_only_main_headings_divide_a_cell(text, kept):
    assert [part.source for part in parts(new_markdown_cell(text))] == [kept or text]


@pytest.mark.parametrize(("text", "starts"), [("Your turn.", False), ("Long. " * 50, True)])
def test_a_short_passage_between_activities_shares_the_slide_of_the_second(text, starts):
    found = parts(code("Activity(1)"), new_markdown_cell(text), code("Activity(2)"))
    assert [part.starts_slide for part in found] == [True, True, starts]


def test_each_cell_has_a_role_and_slides_start_at_headings_and_round_activities():
    found = parts(
        new_markdown_cell("# One\n\ntext\n\n## Two"),
        code("sw.Activity(...)"),
        new_markdown_cell("Run it.", metadata={"tags": ["in-notebook"]}),
        code("x", "figure"),
        code(jupyter={"source_hidden": True}),
        code(),
        code(" "),
        code("x", "in-notebook"),
        code("x", "raises-exception"),
    )
    assert [(part.role, part.cell, part.starts_slide) for part in found] == [
        ("prose", 1, True),
        ("prose", 1, True),
        ("activity", 2, True),
        ("figure", 4, True),
        ("figure", 5, False),
        ("code", 6, False),
        ("setup", 8, False),
        ("setup", 9, False),
    ]
