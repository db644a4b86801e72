"""Build the manual with ``sphinx-build -W docs OUT``. It needs no network."""

import inspect
import sys
from pathlib import Path

from sphinx.util.docutils import SphinxDirective

sys.path.insert(0, str(Path(__file__).parent.parent))

import sdewidgets
from docs import public_api
from sdewidgets.notes.build import write_index

project = "sdewidgets"
author = "the sdewidgets contributors"
release = sdewidgets.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "literal"
smartquotes_action = "D"  # dashes only, so that quoted string values can be copied

autodoc_typehints = "none"  # the docstrings give the types
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style"), ("Scenarios", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sdewidgets {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
templates_path = ["templates"]
html_sidebars = {
    "**": [
        "sidebar/brand.html",
        "sidebar/search.html",
        "sidebar/scroll-start.html",
        "course.html",
        "sidebar/navigation.html",
        "sidebar/scroll-end.html",
    ]
}


def constructor_signature(cls):
    """That of ``__init__``. For a widget, autodoc would show that of traitlets' ``__new__``."""
    if public_api.is_result(cls) or issubclass(cls, Warning):
        return "()"
    _, *parameters = inspect.signature(cls.__init__).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def entry(name, item):
    """The autodoc directives for one public object."""
    if not inspect.isclass(item):
        return [f".. autofunction:: {name}", ""]
    lines = [f".. autoclass:: {name}{constructor_signature(item)}", ""]
    described = public_api.names_in(public_api.sections(item)["Attributes"])
    for member, value in public_api.members(item).items():
        if member not in described:
            kind = "method" if callable(value) else "property"
            lines += [f"   .. auto{kind}:: {member}", ""]
    return lines


class Api(SphinxDirective):
    """``.. api:: PACKAGE ...`` documents the public objects that are defined in those packages."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self):
        found = {}
        for package in self.arguments[0].split():
            found |= public_api.reference()[package]
        # Functions first, then the classes that users construct, then results.
        names = sorted(
            found, key=lambda n: (inspect.isclass(found[n]), public_api.is_result(found[n]))
        )
        lines = [".. autosummary::", "   :signatures: none", ""]
        lines += [*(f"   ~{name}" for name in names), ""]
        for name in names:
            lines += entry(name, found[name])
        return self.parse_text_to_nodes("\n".join(lines))


def index_the_notes(app, error):
    """The sidebar links to this index. Until the lessons are there, it says how to add them."""
    if error is None and app.builder.format == "html":
        write_index(Path(app.outdir, "notes"))


def setup(app):
    app.connect("build-finished", index_the_notes)
    app.add_directive("api", Api)
