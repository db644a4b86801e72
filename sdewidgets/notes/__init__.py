"""`sdewidgets notes`: notebooks as plain web pages, with recorded pictures in place of the views.

`build` leads. It has `run` execute each notebook in a kernel, in which `record` draws the views.
`page` turns the cells into HTML, with `prose` and `formulas`, and `folder` writes the files.
"""
