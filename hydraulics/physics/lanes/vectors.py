"""A Numba type that holds one float32 per design or scenario, and acts on all of them in each operation.

It is an LLVM vector, which LLVM splits into whatever the processor has. No operation mixes lanes, so a
design's result never depends on its place in a batch. Lanes that are loaded from a float64 array are float64,
and so is the result of any operation that they enter.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from hydraulics.arrays import Floats, Singles
from hydraulics.compiled import inlined

WIDTH = 32
# To a type checker, a compiled vector is anything that has arithmetic.
Lanes = Any
Mask = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _Vector(types.Type):  # type: ignore[misc]
    """The Numba type of lanes of numbers, or of truth values."""


_lanes, _doubles, _mask = _Vector("antpipe.Lanes"), _Vector("antpipe.Doubles"), _Vector("antpipe.Mask")
_IN_LLVM = {_lanes: _FLOATS, _doubles: _DOUBLES, _mask: _BITS}
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IN_LLVM[kind]))


def _constant(vector: Any, value: float) -> Any:
    return ir.Constant(vector, [value] * vector.count)


def _converted(context: Any, builder: Any, value: Any, kind: Any, to: Any) -> Any:
    """Lanes in another precision, or a number copied to every lane."""
    if isinstance(kind, types.Number):
        number = context.cast(builder, value, kind, types.float32 if to == _lanes else types.float64)
        first = builder.insert_element(ir.Constant(_IN_LLVM[to], ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _constant(_INTEGERS, 0))
    if kind in (to, _mask):
        return value
    return builder.fptrunc(value, _FLOATS) if to == _lanes else builder.fpext(value, _DOUBLES)


def _operation(arity: int, result: Any, build: Callable[..., Any]) -> Any:
    """A compiled function of lanes, masks and numbers, from a function that writes its LLVM.

    With a `result` of None, it gives lanes as precise as the most precise that it takes.
    """

    def typed(*kinds: Any) -> Any:
        precision = result if result in (_lanes, _doubles) else _doubles if _doubles in kinds else _lanes

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = zip(values, signature.args, strict=True)
            return build(builder, *(_converted(context, builder, *operand, precision) for operand in operands))

        return (result or precision)(*kinds), generate

    typers: list[Callable[..., Any]] = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
    ]
    return intrinsic(typers[arity - 1])


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        prototype, bits = ir.FunctionType(vector, [vector] * len(operands)), 32 if vector == _FLOATS else 64
        return builder.call(
            cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v{WIDTH}f{bits}"), operands
        )

    return build


def _define(name: str, result: Any, build: Callable[..., Any]) -> None:
    operation = _operation(2, result, build)

    def implementation(left: Any, right: Any) -> Any:
        return operation(left, right)

    def select(left: Any, right: Any) -> Any:
        return implementation if _Vector in (type(left), type(right)) else None

    for symbol in (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__", None)):
        if symbol is not None:
            overload(symbol, jit_options={"forceinline": True})(select)


_define("add", None, lambda builder, a, b: builder.fadd(a, b))
_define("sub", None, lambda builder, a, b: builder.fsub(a, b))
_define("mul", None, lambda builder, a, b: builder.fmul(a, b))
_define("truediv", None, lambda builder, a, b: builder.fdiv(a, b))
_define("lt", _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define("gt", _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define("and", _mask, lambda builder, a, b: builder.and_(a, b))
_define("or", _mask, lambda builder, a, b: builder.or_(a, b))

# A number in every lane: as float32, as float64, or as precise as some other lanes.
spread = _operation(1, _lanes, lambda _, value: value)
precise = _operation(1, _doubles, lambda _, value: value)
like = _operation(2, None, lambda _, other, value: value)
fma = _operation(3, None, _llvm("fmuladd"))
magnitude = _operation(1, None, _llvm("fabs"))
square_root = _operation(1, None, _llvm("sqrt"))
where = _operation(3, None, lambda builder, mask, a, b: builder.select(mask, a, b))
larger = _operation(2, None, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _operation(2, None, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
equal = _operation(2, _mask, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
negated = _operation(1, _mask, lambda builder, mask: builder.not_(mask))
any_lane = _operation(
    1,
    types.boolean,
    lambda builder, mask: builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0)),
)


def _lanes_in(_: Any, bits: Any) -> Any:
    """lanes_in(bits): the mask of the lanes whose bit is set in an integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _BITS)

    return _mask(types.int64), generate


lanes_in = intrinsic(_lanes_in)


def _by_precision(_: Any, lanes: Any, for_singles: Any, for_doubles: Any) -> Any:
    """by_precision(lanes, a, b): a for lanes of float32, and b for lanes of float64."""
    place = 2 if lanes == _doubles else 1
    arguments = lanes, for_singles, for_doubles
    return arguments[place](*arguments), lambda context, builder, signature, values: values[place]


by_precision = intrinsic(_by_precision)


def _bits(builder: Any, value: Any) -> tuple[Any, int, int]:
    """Lanes as integers, the number of bits in their fraction, and the bias of the exponent above it."""
    size, fraction, bias = (32, 23, 127) if value.type == _FLOATS else (64, 52, 1023)
    return builder.bitcast(value, ir.VectorType(ir.IntType(size), WIDTH)), fraction, bias


def _exponent(builder: Any, value: Any) -> Any:
    bits, fraction, bias = _bits(builder, value)
    # In the last bits of 2^fraction it counts in ones. Not every processor can convert long integers.
    biased = builder.lshr(bits, _constant(bits.type, fraction))
    holder = builder.or_(biased, _constant(bits.type, (bias + fraction) << fraction))
    return builder.fsub(builder.bitcast(holder, value.type), _constant(value.type, 2.0**fraction + bias))


def _mantissa(builder: Any, value: Any) -> Any:
    bits, fraction, bias = _bits(builder, value)
    kept = builder.and_(bits, _constant(bits.type, (1 << fraction) - 1))
    return builder.bitcast(builder.or_(kept, _constant(bits.type, bias << fraction)), value.type)


def _shifted(builder: Any, value: Any, holder: Any) -> Any:
    bits, fraction, _ = _bits(builder, value)
    shift = builder.shl(_bits(builder, holder)[0], _constant(bits.type, fraction))
    return builder.bitcast(builder.add(bits, shift), value.type)


# A positive x is mantissa(x) · 2^exponent(x), with the mantissa in [1, 2).
exponent = _operation(1, None, _exponent)
mantissa = _operation(1, None, _mantissa)
# shifted(x, h) is x · 2^k, where the last bits of h hold the integer k.
shifted = _operation(2, None, _shifted)


def _held_by(array: Any) -> Any:
    return {types.float32: _lanes, types.float64: _doubles}[array.dtype]


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _IN_LLVM[_held_by(kind)].as_pointer()), [row], inbounds=True)


def _load(_: Any, array: Any, row: Any) -> Any:
    """load(array, row): a row of an array with one column per lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, array, *values), align=4)

    return _held_by(array)(array, types.intp), generate


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _converted(context, builder, values[2], value, _held_by(array))
        builder.store(lanes, _row(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, value), generate


load = intrinsic(_load)
store = intrinsic(_store)


@inlined
def flags(array: Singles | Floats, row: int) -> Mask:
    """A row of ones and zeros. Without AVX-512, a loop gets a mask sooner this way than it unpacks one of its own."""
    return load(array, row) > 0


@inlined
def update(array: Singles | Floats, row: int, mask: Mask, value: Lanes) -> None:
    """Store only some lanes. The sum keeps LLVM from a masked store, which is slow on AMD's processors."""
    store(array, row, where(mask, value, load(array, row) + 0))


def lane_rows(count: int, kind: type[np.floating[Any]] = np.float32) -> NDArray[Any]:
    """Zeroed rows of lanes that start on a cache line."""
    memory = np.zeros(count * WIDTH + 16, kind)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + count * WIDTH].reshape(count, WIDTH)
