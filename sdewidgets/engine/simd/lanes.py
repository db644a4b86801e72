"""The numba types of vectors, and their basic operations.

A function marked `primitive` is called like any other from compiled code. Its Python body runs
once, at compile time, on `Vector` objects, and what it emits is inlined.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.datamodel import default_manager
from numba.extending import lower_builtin, models, register_model, type_callable

from sdewidgets.engine.layout import LANES

from .vector import FLAGS, FLOATS, WORDS, Vector, broadcast


class VectorType(types.Type):
    """A numba type that stands for one of LLVM's vector types."""


lanes, words, flags = VectorType("lanes"), VectorType("words"), VectorType("flags")
pointer = types.CPointer(types.float64)
_LLVM = {lanes: FLOATS, words: WORDS, flags: FLAGS}


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, _LLVM[kind])


def primitive(result: Any, *kinds: Any, named: Any = None) -> Callable[[Any], Any]:
    """Make a function of `Vector`s callable from numba, as itself or as the operator `named`.

    A scalar argument arrives as a `Vector` too, for the sake of its builder.
    """

    def register(emit: Any) -> Any:
        def typing(context: Any) -> Any:
            def typer(*given: Any) -> Any:
                fits = len(given) == len(kinds) and all(map(context.can_convert, given, kinds))
                return result(*kinds) if fits else None

            typer.pysig = inspect.signature(emit)  # type: ignore[attr-defined]
            return typer

        def lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = emit(*(Vector(builder, arg) for arg in args))
            if isinstance(value, tuple):
                return context.make_tuple(builder, result, [item.value for item in value])
            if value is None:
                return context.get_dummy_value()
            return value.value if isinstance(value, Vector) else value

        type_callable(named or emit)(typing)
        lower_builtin(named or emit, *kinds)(lowering)
        return emit

    return register


for _name in (operator.add, operator.sub, operator.mul, operator.truediv):
    primitive(lanes, lanes, lanes, named=_name)(_name)
for _name in (operator.lt, operator.le, operator.gt):
    primitive(flags, lanes, lanes, named=_name)(_name)
primitive(lanes, lanes, named=operator.neg)(operator.neg)
for _name in (operator.or_, operator.and_):
    primitive(flags, flags, flags, named=_name)(_name)
primitive(flags, flags, named=operator.invert)(operator.invert)


def llvm_type(kind: Any) -> Any:
    """How numba represents a type. Its pointers are typed or opaque, as its LLVM needs."""
    return default_manager.lookup(kind).get_value_type()


def _element(memory: Vector, index: Any) -> Any:
    return memory.builder.gep(memory.value, [index], source_etype=ir.DoubleType())


def _row(memory: Vector, row: Vector) -> Any:
    builder = memory.builder
    start = _element(memory, builder.mul(row.value, row.value.type(LANES)))
    return builder.bitcast(start, llvm_type(types.CPointer(lanes)))


@primitive(types.none, types.int64)
def align_stack(anything: Vector) -> None:
    """Start this function's frame on a cache line, or each spilled vector straddles two."""
    builder = anything.builder
    with builder.goto_entry_block():
        slot = builder.alloca(anything.value.type)
    slot.align = 64
    # No instruction at all, but it keeps the slot from being optimised away.
    builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


@primitive(lanes, pointer, types.int64)
def load(memory: Vector, row: Vector) -> Any:
    """A row of memory that is laid out as rows × lanes."""
    return memory.builder.load(_row(memory, row), align=8, typ=FLOATS)


@primitive(types.none, pointer, types.int64, lanes)
def store(memory: Vector, row: Vector, value: Vector) -> None:
    memory.builder.store(value.value, _row(memory, row), align=8)


@primitive(types.none, pointer, types.int64, types.float64)
def store_scalar(memory: Vector, index: Vector, number: Vector) -> None:
    """Store one number, in a way that keeps LLVM from making a slow scatter of a short loop."""
    memory.builder.store_atomic(number.value, _element(memory, index.value), "monotonic", 8)


@primitive(lanes, types.float64)
def splat(number: Vector) -> Vector:
    """The same number in every lane."""
    return broadcast(number.builder, number.value)


@primitive(lanes)
def lane_numbers() -> Any:
    return ir.Constant(FLOATS, [float(lane) for lane in range(LANES)])


@primitive(lanes, pointer, lanes)
def gather(memory: Vector, index: Vector) -> Any:
    """For each lane, the number at its own index."""
    builder, result = memory.builder, index.value
    for lane in map(ir.IntType(32), range(LANES)):
        place = builder.fptosi(builder.extract_element(index.value, lane), ir.IntType(64))
        number = builder.load(_element(memory, place), typ=ir.DoubleType())
        result = builder.insert_element(result, number, lane)
    return result


@primitive(flags, lanes, lanes)
def equal(a: Vector, b: Vector) -> Vector:
    return a.compare("==", b)


@primitive(lanes, flags, lanes, lanes)
def where(condition: Vector, yes: Vector, no: Vector) -> Vector:
    return condition.choose(yes, no)


@primitive(types.boolean, flags)
def any_of(condition: Vector) -> Any:
    return condition.any()


@primitive(types.boolean, flags)
def unlikely(condition: Vector) -> Any:
    """Whether any lane's flag is set. The code that depends on it is put out of the way."""
    found = condition.any()
    return condition.call("llvm.expect.i1", found.type, found, found.type(0))


@primitive(flags, lanes)
def not_finite(x: Vector) -> Vector:
    return ~(abs(x) < float("inf"))


@primitive(lanes, lanes, lanes)
def lesser(a: Vector, b: Vector) -> Vector:
    """The minimum in one instruction: `a` if either is NaN."""
    return a.at_most(b)


@primitive(lanes, lanes, lanes)
def greater(a: Vector, b: Vector) -> Vector:
    """The maximum in one instruction: `a` if either is NaN."""
    return a.at_least(b)


@primitive(lanes, lanes)
def fence(x: Vector) -> Vector:
    """`x` itself, which LLVM may not merge into what follows, such as a slow masked store."""
    return x.intrinsic("arithmetic.fence")


@primitive(types.none, pointer, types.int64, flags, lanes)
def keep_earliest(memory: Vector, row: Vector, condition: Vector, time: Vector) -> None:
    """Keep in a row the earliest time at which a condition held."""
    earliest = Vector(memory.builder, load(memory, row))
    store(memory, row, condition.choose(earliest.at_most(time), earliest))


@primitive(types.int64, types.int64)
def lowest_bit(bits: Vector) -> Any:
    return bits.builder.cttz(bits.value, ir.IntType(1)(1))


@primitive(types.int64, types.int64)
def other_bits(bits: Vector) -> Any:
    """All but the lowest bit. Written in numba, this would overflow at bit 63."""
    return bits.builder.and_(bits.value, bits.builder.sub(bits.value, bits.value.type(1)))


@primitive(pointer, types.int64)
def floats_at(address: Vector) -> Any:
    return address.builder.inttoptr(address.value, llvm_type(pointer))


@primitive(types.CPointer(types.int64), types.int64)
def integers_at(address: Vector) -> Any:
    return address.builder.inttoptr(address.value, llvm_type(types.CPointer(types.int64)))


@primitive(types.CPointer(types.int8), types.int64)
def bytes_at(address: Vector) -> Any:
    return address.builder.inttoptr(address.value, llvm_type(types.CPointer(types.int8)))


@primitive(types.int64, types.int64, types.int64)
def fetch_add(address: Vector, amount: Vector) -> Any:
    """Add to a counter that threads share, and return what it was."""
    return address.builder.atomic_rmw("add", integers_at(address), amount.value, "monotonic")


@primitive(types.int64, types.int64)
def atomic_load(address: Vector) -> Any:
    """Read an integer that another thread may have written."""
    return address.builder.load_atomic(integers_at(address), "monotonic", 8, typ=ir.IntType(64))
