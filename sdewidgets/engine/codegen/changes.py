"""Write the part of a kernel that changes states at an instant: at an event, or a jump."""

from __future__ import annotations

import math
from collections.abc import Mapping

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes.compartments import per_head
from sdewidgets.model.text.calculus import surviving
from sdewidgets.model.text.expr import TIME, Expr, Sym

from .algebra import gather_constants
from .frame import Frame
from .terms import write_terms

_ZERO, _ONE = "splat(0.0)", "splat(1.0)"


class Changes:
    """Gathers each lane's change of some states, as an amount or as a factor."""

    def __init__(self, frame: Frame, changes: list[Mapping[str, Expr]]) -> None:
        self._frame = frame
        self._amounts: dict[str, str] = {}
        self._factors: dict[str, str] = {}
        for change in changes:
            for name, formula in change.items():
                for variables, _ in self._parts(name, formula):
                    if name not in variables:
                        nothing = _ONE if variables is self._factors else _ZERO
                        variables[name] = frame.out.assign(nothing)

    def _parts(self, name: str, change: Expr) -> list[tuple[dict[str, str], Expr]]:
        """A factor stays right where the state has underflowed."""
        step, share = self._frame.steps[name], per_head(change, name)
        if share is None or not (step.in_logs or step.at_zero):
            return [(self._amounts, change)]
        return [(self._factors, surviving(share))] + [(self._amounts, change)] * (not step.in_logs)

    def add(self, change: Mapping[str, Expr], mask: str) -> None:
        frame = self._frame
        for name, formula in change.items():
            for variables, part in self._parts(name, formula):
                (value,) = write_terms(frame, [gather_constants(part, frame.moving)])
                frame.out.line(f"{variables[name]} = where({mask}, {value}, {variables[name]})")

    def results(self, stepped: Mapping[str, str], kind: str) -> dict[str, str]:
        """What is stepped, afterwards. A population that would go below zero is noted."""
        frame, out, results = self._frame, self._frame.out, {}
        for name in {**self._amounts, **self._factors}:
            amount, factor = self._amounts.get(name, _ZERO), self._factors.get(name, _ONE)
            value, state = out.value(Sym(name)), frame.equations.states[name]
            result = total = out.assign(f"{value} + {amount}")
            if state.kind == "species":
                lost = f"(({amount} < {_ZERO}) & ({total} <= {_ZERO})) | ({factor} <= {_ZERO})"
                self._note_shortfall(name, lost, kind)
            elif state.kind == "compartment":
                lost = f"({total} < splat(-1e-9) * {value})"
                lost += f" | (({factor} < splat(-1e-9)) & ({_ZERO} < {value}))" * (factor != _ONE)
                self._note_shortfall(name, lost, kind)
                # What rounding leaves of a compartment that was emptied is nothing.
                result = out.assign(f"where({total} < splat(1e-14) * {value}, {_ZERO}, {total})")
            changed = f"~(absolute({amount}) <= {_ZERO})"
            left = f"log(greater({factor}, {_ZERO}))"
            if name in frame.logs:
                result = f"{stepped[name]} + {left}" if factor != _ONE else stepped[name]
                if amount != _ZERO:
                    result = f"where({changed}, log({total}), {result})"
                if state.kind == "compartment":
                    result = f"greater({result}, splat({at.EMPTY_LOG}))"
            elif frame.steps[name].at_zero:
                row = frame.row(name, at.DEEP_LOG)
                deep = frame.load(row)
                with out.block(f"if unlikely({deep} < {_ZERO}):"):
                    scaled = out.assign(f"{deep} + {left}")
                    ends = f"({changed} & equal({factor}, {_ONE})) | not_finite({scaled})"
                    frame.store(row, f"where(({deep} < {_ZERO}) & ~({ends}), {scaled}, {_ZERO})")
            results[name] = out.assign(result)
        return results

    def _note_shortfall(self, name: str, lost: str, kind: str) -> None:
        frame, out = self._frame, self._frame.out
        lost = out.assign(lost)
        when, which = frame.named("shortfall at", name, math.inf), frame.named("shortfall by", name)
        with out.block(f"if unlikely({lost}):"):
            frame.store_where(f"{lost} & not_finite({frame.load(when)})", which, kind)
            out.line(f"keep_earliest(state, {when}, {lost}, {out.value(TIME)})")
