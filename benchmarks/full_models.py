"""Each full model against its scalar loops, and whether its kernel is vectorised."""

import os
import re

import sdewidgets as sw
from benchmarks.measure import PAPERS, heading, ratio_text, row, use_one_cpu
from benchmarks.peers import compare, ours
from benchmarks.scalar_loops import scalar_loop
from sdewidgets.engine.codegen import plan

# Arithmetic on doubles in x86 and ARM assembly: on vectors, and on single numbers.
ARITHMETIC = re.compile(
    r"^\s+(v?(?:add|sub|mul|div|fn?m(?:add|sub)\d*)[ps]d|f(?:add|sub|mul|div|ml[as]|madd))(\S*\s.*)",
    re.M,
)


def vectorisation(model):
    """How much of the kernel's arithmetic is on vectors, read from its assembly."""
    namespace = {}  # cached code has no assembly to show, so compile it afresh
    exec(plan(model.equations, "log-euler").source.replace("cache=True, ", ""), namespace)
    found = ARITHMETIC.findall(namespace["compiled"]._library.get_asm_str())
    packed = [operands for name, operands in found if name.endswith("pd") or ".2d" in operands]
    bits = max(512 if "zmm" in o else 256 if "ymm" in o else 128 for o in packed or [""])
    return f"{len(packed)} of {len(found)}" + f", {bits}-bit" * bool(packed)


def main():
    use_one_cpu()
    cpu = os.environ.get("NUMBA_CPU_NAME")
    heading(
        f"The full models, compiled for {cpu or 'this processor'}",
        *("", "ns a path-step", "Against the tuned loop", "Against the usual loop"),
        "Instructions on vectors",
    )
    cases = {name: (name, sw.models.CATALOGUE[name]()) for name in PAPERS}
    if cpu:
        cases["`refuge_habitat`, one regime"] = PAPERS[0], sw.models.refuge_habitat().in_regime(0)
    for label, (name, model) in cases.items():
        loops = {style: scalar_loop(name, style) for style in ("tuned", "usual")}
        own, tuned, usual = (c for c, _ in compare(model, {"sdewidgets": ours, **loops}).values())
        ratios = ratio_text(tuned / own), ratio_text(usual / own)
        row(f"`{name}`" if label == name else label, f"{own:.1f}", *ratios, vectorisation(model))


if __name__ == "__main__":
    main()
