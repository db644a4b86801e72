"""A whole model written out, in LaTeX and as text."""

from __future__ import annotations

from .equations import DelayEquation, StateEquation, parse_equations
from .spec.specification import Specification
from .text.expr import POWER, PRODUCT, SIGN, ZERO, Expr, precedence, to_text
from .text.typeset import bracketed, latex, latex_name, latex_text


def equations_latex(spec: Specification) -> str:
    equations = parse_equations(spec, expand=False)
    clock = r"\tilde{N}" if equations.compensated else "N"
    lines = [_state_latex(state, clock) for state in equations.states.values()]
    lines += [f"{latex_name(name)} &= {latex(e)}" for name, e in equations.definitions.items()]
    lines += [f"{latex_name(name)} &= {_delay_latex(d)}" for name, d in equations.delays.items()]
    if equations.jump_rate is not None:
        kind = "compensated Poisson jumps" if equations.compensated else "Poisson jumps"
        lines.append(rf"{clock} &: \text{{{kind} at rate }} {latex(equations.jump_rate)}")
    if spec.switching:
        rows = r" \\ ".join(" & ".join(f"{rate:g}" for rate in row) for row in spec.switching)
        between = latex_text(" between regimes " + ", ".join(spec.regimes))
        lines.append(rf"Q &= \begin{{pmatrix}} {rows} \end{{pmatrix}} {between}")
    return r"\begin{aligned} " + r" \\[3pt] ".join(lines) + r" \end{aligned}"


def _state_latex(state: StateEquation, clock: str) -> str:
    name = latex_name(state.name)

    def term(coefficient: Expr, differential: str) -> str:
        if state.kind != "species":
            factor = bracketed(coefficient, POWER if precedence(coefficient) == SIGN else PRODUCT)
        elif differential == "t":
            factor = rf"{name}\left[{latex(coefficient)}\right]"
        else:
            factor = rf"{bracketed(coefficient, POWER)}\,{name}"
        return rf"{factor}\,\mathrm{{d}}{differential}"

    terms = [term(state.drift, "t")] if state.drift != ZERO else []
    for source, intensity in state.noise.items():
        terms.append(term(intensity, f"B_{{{name}}}" if source[0] == "@" else latex_name(source)))
    if state.jump is not None:
        terms.append(term(state.jump, clock))
    return rf"\mathrm{{d}}{name} &= " + (" + ".join(terms) or "0")


def _delay_latex(delay: DelayEquation) -> str:
    state, lag = latex_name(delay.state), bracketed(delay.lag, PRODUCT)
    if delay.kernel is None:
        return f"{state}(t - {lag})"
    kernel = bracketed(delay.kernel, PRODUCT)
    return rf"\int_{{-{lag}}}^{{0}} {kernel}\,{state}(t + s)\,\mathrm{{d}}s"


def equations_text(spec: Specification) -> str:
    equations = parse_equations(spec, expand=False)
    lines = [spec.name]
    for name, state in equations.states.items():
        terms = [f"({to_text(state.drift)}) dt"]
        terms += [f"({to_text(e)}) d{b.replace('@', 'B_')}" for b, e in state.noise.items()]
        terms += [f"({to_text(state.jump)}) dN"] if state.jump is not None else []
        change = " + ".join(terms)
        lines.append(f"  d{name} = " + (f"{name} [{change}]" if name in spec.species else change))
    lines += [f"  {name} = {to_text(expr)}" for name, expr in equations.definitions.items()]
    for name, delay in equations.delays.items():
        lag = to_text(delay.lag)
        past = f"{delay.state}(t - ({lag}))"
        if delay.kernel is not None:
            past = f"integral of ({to_text(delay.kernel)}) {delay.state}(t + s) over [-({lag}), 0]"
        lines.append(f"  {name} = {past}")
    if equations.jump_rate is not None:
        compensated = ", compensated" * equations.compensated
        lines.append(f"  N jumps at rate {to_text(equations.jump_rate)}{compensated}")
    for name, parameter in spec.parameters.items():
        values = parameter.value if isinstance(parameter.value, tuple) else [parameter.value]
        lines.append(f"  {name} = " + ", ".join(f"{value:g}" for value in values))
    if spec.switching:
        rates = [list(row) for row in spec.switching]
        lines.append(f"  regimes {', '.join(spec.regimes)} switch with generator {rates}")
    # A control character in a user's text could drive the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
