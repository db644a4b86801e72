"""Write the code for formulas that must stay right while species underflow."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sdewidgets.model.text.expr import Expr, Op, walk

from .algebra import fragile_operands
from .emitter import as_product
from .frame import Frame

TINY_LOG = -18.0  # the logarithm below which a species in a denominator needs care


def write_terms(frame: Frame, terms: Sequence[Expr]) -> list[str]:
    """Compute formulas the quick way, then mend the lanes in which that is not good enough."""
    out, delays = frame.out, frame.equations.delays
    vanishing = {*frame.logs, *(name for name in delays if delays[name].state in frame.logs)}
    results = [out.assign(out.value(term)) for term in terms]
    risks = [fragile_operands(term, vanishing) for term in terms]
    risky = [
        (term, result) for term, result, risk in zip(terms, results, risks, strict=True) if risk
    ]
    if not risky:
        return results
    frame.fragile |= {name for term, _ in risky for name in term.symbols & vanishing}
    operands = dict.fromkeys(operand for risk in risks for operand in risk)
    names = {name for operand in operands for name in operand.symbols & vanishing}
    # A delayed value in a denominator is tiny only where its species has been.
    logs = sorted({frame.logs[delays[n].state if n in delays else n] for n in names})
    tiny = out.assign(" | ".join(f"({log} < splat({TINY_LOG}))" for log in logs))
    with out.block(f"if unlikely({tiny}):"):
        # One tiny species does no harm while another, or a constant, holds its denominator up.
        if not any(_always_needs_care(part) for term, _ in risky for part in walk(term)):
            held = [f"(absolute({out.value(x)}) > splat({math.exp(TINY_LOG)}))" for x in operands]
            tiny = out.assign(f"{tiny} & ~({' & '.join(held)})")
        with out.block(f"if unlikely({tiny}):"):
            for term, result in risky:
                out.line(f"{result} = where({tiny}, {out.careful_value(term)}, {result})")
    return results


def _always_needs_care(part: Expr) -> bool:
    """A small power of an underflowed product is not small, and a mark has no one value."""
    if not isinstance(part, Op):
        return False
    compound_power = part.name == "**" and isinstance(part.args[0], Op)
    return part.name == "over_marks" or (compound_power and not as_product(*part.args))
