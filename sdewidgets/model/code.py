"""A model as the Python that makes it. A user's text appears only inside string literals."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, NamedTuple

from .chain import checked_regimes
from .model import Model
from .pieces import Parameter

_WIDTH, _INDENT = 88, "    "


class _Brackets(NamedTuple):
    """A call, a list or a dictionary. Each item comes after its keyword or key, if it has one."""

    opening: str
    items: list[tuple[str, str | _Brackets]]
    closing: str


def model_code(model: Model) -> str:
    """The statement ``model = sw.Model(...)``, without the arguments that have their default."""
    items = [("", _code(model.name))]
    usual = {"regimes": checked_regimes(None, len(model.regimes))}
    for name, argument in list(inspect.signature(Model).parameters.items())[1:]:
        value = getattr(model, name)
        if value != usual.get(name, argument.default) and value not in ({}, ()):
            items.append((f"{name}=", _code(value)))
    return _lines("model = ", _Brackets("sw.Model(", items, ")"), "")


def _code(value: Any) -> str | _Brackets:
    if isinstance(value, Parameter) and value == Parameter(value.value):
        return _code(value.value)
    if is_dataclass(value):
        items = [
            ("" if part.default is MISSING else f"{part.name}=", _code(getattr(value, part.name)))
            for part in fields(value)
            if getattr(value, part.name) != part.default
        ]
        return _Brackets(f"sw.{type(value).__name__}(", items, ")")
    if isinstance(value, Mapping):
        return _Brackets("{", [(f"{_code(k)}: ", _code(v)) for k, v in value.items()], "}")
    if isinstance(value, tuple):
        return _Brackets("[", [("", _code(item)) for item in value], "]")
    text = repr(value)
    if isinstance(value, str):
        return text if '"' in value or "'" in value else f'"{text[1:-1]}"'
    return text.removesuffix(".0")


def _line(code: str | _Brackets) -> str:
    if isinstance(code, str):
        return code
    return code.opening + ", ".join(key + _line(item) for key, item in code.items) + code.closing


def _lines(key: str, code: str | _Brackets, indent: str) -> str:
    line, inner = indent + key + _line(code), indent + _INDENT
    if isinstance(code, str) or len(line) < _WIDTH or not code.items:
        return line
    if all(not k and isinstance(item, str) and item[-1].isdigit() for k, item in code.items):
        numbers = _line(code._replace(opening="", closing=","))
        body = textwrap.indent(
            textwrap.fill(numbers, _WIDTH - len(inner), break_on_hyphens=False), inner
        )
    else:
        body = "\n".join(_lines(k, item, inner) + "," for k, item in code.items)
    return f"{indent}{key}{code.opening}\n{body}\n{indent}{code.closing}"
