"""Type checkers see every public name and no other, while Python loads each on first use."""

import re
import subprocess
import sys
from pathlib import Path

import sdewidgets as sw
import sdewidgets.widgets

ROOT = Path(__file__).parents[2]
MODULES = {"sw": sw, "sw.models": sw.models, "sdewidgets.widgets": sdewidgets.widgets}
MISTAKES = [
    "sw.Exploerr",
    "sw.models.logistc",
    "sdewidgets.widgets.Exploerr",
    "sw.simulate(sw.models.logistic(), 10, pahts=5)",
    "sw.simulate(sw.models.logistic(), 10).time_avreage",
]


def test_mypy_knows_each_name_and_rejects_a_misspelt_one(tmp_path):
    names = [f"{prefix}.{name}" for prefix, module in MODULES.items() for name in module.__all__]
    lines = [
        "import sdewidgets as sw, sdewidgets.widgets",
        *MISTAKES,
        *(f"reveal_type({name})" for name in names),
    ]
    program = tmp_path / "program.py"
    program.write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", program]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    rejected = re.findall(r"program\.py:(\d+): error", done.stdout)
    assert [lines[int(number) - 1] for number in rejected] == MISTAKES, done.stdout + done.stderr
    types = re.findall(r'Revealed type is "(.*)"', done.stdout)
    assert [name for name, kind in zip(names, types, strict=True) if kind == "Any"] == []


def test_each_name_loads_and_is_offered_for_completion():
    for module in MODULES.values():
        assert set(module.__all__) <= set(dir(module))
        assert all(hasattr(module, name) for name in module.__all__)
        assert not hasattr(module, "Exploerr")


def test_a_script_imports_no_widgets_and_no_compiler_until_it_needs_them():
    code = (
        "import sys, sdewidgets as sw; print('numpy' in sys.modules); "
        "sw.simulate, sw.sweep, sw.models.logistic(); "
        "print(*sorted({'bqplot', 'ipywidgets', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False"]
