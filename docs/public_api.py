"""Find the public API, for the generated reference and for tests/test_docstrings.py.

The API is every name in the ``__all__`` of `MODULES`, the base class of the views, and every class
of the package that one of those returns or holds, according to its annotations or its Attributes.
A member is public if its name has no leading underscore. A class or a member whose docstring has
the line ``:meta private:`` is left out.
"""

import inspect
import re
import sys
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

import sdewidgets as sw
from sdewidgets import analysis
from sdewidgets.widgets.base.view import View

REFERENCE = Path(__file__).parent / "reference" / "api"
MODULES = ["sdewidgets", "sdewidgets.analysis", "sdewidgets.datasets", "sdewidgets.models"]
# These are exported for use in annotations. Only the package's own functions construct them.
EXPORTED_RESULTS = [
    sw.Run,
    sw.Fit,
    analysis.Community,
    analysis.CriticalValue,
    analysis.InvasionRate,
    analysis.InvasionTable,
    analysis.Report,
]


def is_ours(item):
    return str(getattr(item, "__module__", "")).startswith("sdewidgets.")


def sections(item):
    return NumpyDocString(inspect.cleandoc(item.__doc__ or ""))


def names_in(rows):
    """The names in the rows of a section such as Parameters."""
    return [name.replace("\\", "").strip("*") for row in rows for name in row.name.split(", ")]


def is_hidden(item):
    return ":meta private:" in (item.__doc__ or "")


@cache
def exports():
    """The exported functions and classes, by the shortest name that imports each."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item) and item not in found.values():
                found[f"{module.__name__}.{name}"] = item
    return found


def members(cls):
    """The public methods and properties of a class, less those documented under `View`."""
    found = {}
    for base in reversed(cls.__mro__):
        if is_ours(base) and not is_hidden(base):
            found |= vars(base)
    kinds = (property, cached_property, classmethod, staticmethod)
    is_view = cls is not View and issubclass(cls, View)
    return {
        name: getattr(cls, name)
        for name, member in found.items()
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, kinds))
        and not is_hidden(member)
        and not (is_view and name in vars(View))
    }


def fields(cls):
    """The annotations of the public fields of a dataclass or a named tuple."""
    names = getattr(cls, "_fields", None) or getattr(cls, "__dataclass_fields__", ())
    annotations = {}
    for base in reversed(cls.__mro__):
        annotations |= inspect.get_annotations(base)
    return {name: annotations[name] for name in names if not name.startswith("_")}


def _classes_in(annotation, module):
    namespace = vars(sys.modules[module])
    for word in re.findall(r"\w+", str(annotation)):
        item = namespace.get(word)
        if inspect.isclass(item) and is_ours(item) and not is_hidden(item):
            yield item


def _results_of(item):
    """The classes that a function returns, or that a class's members and fields give."""
    if inspect.isclass(item):
        for attribute in sections(item)["Attributes"]:
            yield from _classes_in(attribute.type, item.__module__)
        for annotation in fields(item).values():
            yield from _classes_in(annotation, item.__module__)
        for member in members(item).values():
            yield from _results_of(member)
        if is_ours(lookup := getattr(item, "__getitem__", None)):
            yield from _results_of(lookup)
    elif isinstance(item, property):
        yield from _results_of(item.fget)
    elif isinstance(item, cached_property):
        yield from _results_of(item.func)
    elif inspect.isroutine(item):
        yield from _classes_in(item.__annotations__.get("return"), item.__module__)
    else:  # an entry of the catalogue
        yield type(item)


@cache
def public_objects():
    """All public functions and classes, by their full names."""
    found = dict(exports())
    pending = list(found.values())
    for item in pending:
        for cls in _results_of(item):
            if cls not in pending:
                found[f"{cls.__module__}.{cls.__name__}"] = cls
                pending.append(cls)
    return found | {f"{View.__module__}.View": View}


def is_result(item):
    """Whether this is a class that users receive and never construct."""
    if not inspect.isclass(item) or item is View:
        return False
    return item in EXPORTED_RESULTS or item not in exports().values()


def by_package(packages):
    """Group the public objects by the innermost of these packages that holds their source."""
    groups = {package: {} for package in packages}
    for name, item in public_objects().items():
        holders = [p for p in packages if f"{item.__module__}.".startswith(f"{p}.")]
        if holders:
            groups[max(holders, key=len)][name] = item
    return groups


@cache
def reference():
    """The public objects of each package that an ``api`` directive of the reference names."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in REFERENCE.glob("*.md"))
    return by_package(" ".join(re.findall(r"^\.\. api:: (.*)", text, flags=re.M)).split())
