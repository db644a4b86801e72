"""What the parts of a kernel share: its formulas, its rows, and the loop over groups."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes import H, increment, steps
from sdewidgets.model.equations import Equations
from sdewidgets.model.text.expr import MARK, TIME, Expr, Op, Sym

from .algebra import gather_constants, largest_parts
from .emitter import Emitter, as_product


class Frame:
    def __init__(self, equations: Equations, method: str) -> None:
        self.equations = equations
        self.steps = steps(equations, method)
        self.index = {name: i for i, name in enumerate(self.steps)}
        self.logs = {n: f"log{i}" for n, i in self.index.items() if self.steps[n].in_logs}
        self.moving = {*self.steps, *equations.delays, TIME.name, MARK.name, H.name}
        self.moving |= {increment(name).name for name in equations.brownians}
        # A piece's length is nearly always dt, so what depends on it goes with the constants.
        self.terms_of = {
            name: [
                gather_constants(term, self.moving - {H.name})
                for term in (step.rate, *step.noise.values(), step.correction)
            ]
            for name, step in self.steps.items()
        }
        self.terms = [term for terms in self.terms_of.values() for term in terms]
        self.kept = largest_parts(self.terms, self._is_kept)
        held: list[Expr] = [*map(Sym, equations.delays), *self.kept]
        self.rows = {expr: at.state_row(len(self.steps)) + i for i, expr in enumerate(held)}
        # For each state that is not stepped exactly, the rows of its terms' last values.
        self.checked: dict[str, dict[int, int]] = {}
        self.row_count = at.state_row(len(self.steps)) + len(held)
        for name, terms in self.terms_of.items():
            for place, term in enumerate(terms[:-1]):
                if self._is_held(name, term):
                    self.checked.setdefault(name, {})[place] = self.row_count
                    self.row_count += 1
        self.fragile: set[str] = set()
        self.out = Emitter(self.moving, self.logs)

    def _is_held(self, name: str, term: Expr) -> bool:
        """Whether a piece holds a term constant although it changes."""
        state = self.equations.states[name]
        if state.mean is not None and state.reversion is not None:
            given = (state.mean, state.reversion, *state.noise.values())
            if all(part.symbols.isdisjoint(self.moving) for part in given):
                return False
        return bool(term.symbols & self.moving - {H.name})

    def _is_kept(self, expr: Op) -> bool:
        """Whether it is an exponential of what is stepped, to be taken along with the species'."""
        argument = expr.args[-1].symbols & self.moving
        if not argument <= self.steps.keys() - self.logs.keys():
            return False
        if expr.name == "**":
            base = expr.args[0]
            return isinstance(base, Sym) and base.name in self.logs and not as_product(*expr.args)
        return expr.name == "exp" and bool(argument)

    @contextmanager
    def each_group(self) -> Iterator[None]:
        """A loop whose turns do not depend on one another, so that the processor overlaps them."""
        out = self.out
        with out.block("while groups:"):
            out.line("group = lowest_bit(groups)")
            out.line("groups = other_bits(groups)")
            out.line("state = floats_at(block + stride * group)")
            out.line("coefficients = floats_at(table + table_stride * group)")
            yield

    def row(self, name: str, row: int) -> int:
        return at.state_row(self.index[name], row)

    def load(self, row: int) -> str:
        return self.out.assign(f"load(state, {row})")

    def store(self, row: int, value: str) -> None:
        self.out.line(f"store(state, {row}, {value})")

    def keep_largest(self, row: int, value: str) -> None:
        self.store(row, f"fence(greater({self.load(row)}, {value}))")

    def load_stepped(self) -> dict[str, str]:
        """The variable of each state's logarithm, or else of its value."""
        stepped = {name: self.logs.get(name, f"x{i}") for name, i in self.index.items()}
        for name, variable in stepped.items():
            self.out.line(f"{variable} = load(state, {self.row(name, at.STEPPED)})")
            if name not in self.logs:
                self.out.bind(Sym(name), variable)
        return stepped
