"""A Numba type that holds one float32 per design or scenario, and acts on all of them in each operation.

It is an LLVM vector, which LLVM splits into whatever the processor has. No operation mixes lanes, so a
design's result never depends on its place in a batch. A vector of float64 has half as many lanes, and the same
operations.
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

WIDTH, PRECISE_WIDTH = 32, 16
# To a type checker, a compiled vector is anything that has arithmetic.
Lanes = Any
Mask = Any


class _Vector(types.Type):  # type: ignore[misc]
    """The Numba type of lanes of numbers, or of truth values."""


_singles, _doubles = _Vector("antpipe.Lanes"), _Vector("antpipe.PreciseLanes")
_MASKS = {_singles: _Vector("antpipe.Mask"), _doubles: _Vector("antpipe.PreciseMask")}
_IN_LLVM = {
    _singles: ir.VectorType(ir.FloatType(), WIDTH),
    _doubles: ir.VectorType(ir.DoubleType(), PRECISE_WIDTH),
    _MASKS[_singles]: ir.VectorType(ir.IntType(1), WIDTH),
    _MASKS[_doubles]: ir.VectorType(ir.IntType(1), PRECISE_WIDTH),
}
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IN_LLVM[kind]))
_lanes, _mask = (lambda precision: precision), _MASKS.get


def _constant(vector: Any, value: float) -> Any:
    return ir.Constant(vector, [value] * vector.count)


def _widened(context: Any, builder: Any, value: Any, kind: Any, precision: Any) -> Any:
    """A number, copied to every lane."""
    if not isinstance(kind, types.Number):
        return value
    vector, integer = _IN_LLVM[precision], ir.IntType(32)
    number = context.cast(builder, value, kind, types.float32 if precision == _singles else types.float64)
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), number, integer(0))
    return builder.shuffle_vector(first, first, _constant(ir.VectorType(integer, vector.count), 0))


def _operation(arity: int, result: Callable[[Any], Any], build: Callable[..., Any], usual: Any = _singles) -> Any:
    """A compiled function of lanes, masks and numbers, from a function that writes its LLVM.

    `result` gives its type from their precision, which is the `usual` one for numbers alone.
    """

    def typed(*kinds: Any) -> Any:
        precision = _doubles if _doubles in kinds or _MASKS[_doubles] in kinds else usual

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = zip(values, signature.args, strict=True)
            return build(builder, *(_widened(context, builder, *operand, precision) for operand in operands))

        return result(precision)(*kinds), generate

    typers: list[Callable[..., Any]] = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
    ]
    return intrinsic(typers[arity - 1])


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        prototype = ir.FunctionType(vector, [vector] * len(operands))
        full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, full_name), operands)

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


_define("add", _lanes, lambda builder, a, b: builder.fadd(a, b))
_define("sub", _lanes, lambda builder, a, b: builder.fsub(a, b))
_define("mul", _lanes, lambda builder, a, b: builder.fmul(a, b))
_define("truediv", _lanes, lambda builder, a, b: builder.fdiv(a, b))
_define("lt", _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define("gt", _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define("and", _mask, lambda builder, a, b: builder.and_(a, b))
_define("or", _mask, lambda builder, a, b: builder.or_(a, b))

# A number in every lane: as float32, as float64, or as precise as some other lanes.
spread = _operation(1, _lanes, lambda _, value: value)
precise = _operation(1, _lanes, lambda _, value: value, _doubles)
like = _operation(2, _lanes, lambda _, other, value: value)
fma = _operation(3, _lanes, _llvm("fmuladd"))
magnitude = _operation(1, _lanes, _llvm("fabs"))
square_root = _operation(1, _lanes, _llvm("sqrt"))
where = _operation(3, _lanes, lambda builder, mask, a, b: builder.select(mask, a, b))
larger = _operation(2, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _operation(2, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
equal = _operation(2, _mask, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
negated = _operation(1, _mask, lambda builder, mask: builder.not_(mask))


def _packed(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


any_lane = _operation(
    1,
    lambda _: types.boolean,
    lambda builder, mask: builder.icmp_unsigned("!=", _packed(builder, mask), ir.IntType(64)(0)),
)
# A set of lanes can also be the bits of an integer.
bits_of = _operation(1, lambda _: types.int64, _packed)


def _lanes_in(_: Any, bits: Any) -> Any:
    """lanes_in(bits): the mask of those lanes of float64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(PRECISE_WIDTH)), _IN_LLVM[_MASKS[_doubles]])

    return _MASKS[_doubles](types.int64), generate


def _lowest(_: Any, bits: Any) -> Any:
    return bits(bits), lambda context, builder, signature, values: builder.cttz(values[0], ir.IntType(1)(1))


lanes_in, _first_lane = intrinsic(_lanes_in), intrinsic(_lowest)


@inlined
def pop_lane(bits: int) -> tuple[int, int]:
    """The first lane whose bit is set, and the other bits. Testing each in turn would be mispredicted."""
    return _first_lane(bits), bits & bits - 1


def _by_precision(_: Any, lanes: Any, for_singles: Any, for_doubles: Any) -> Any:
    """by_precision(lanes, a, b): a for lanes of float32, and b for lanes of float64."""
    place = 2 if lanes == _doubles else 1
    arguments = lanes, for_singles, for_doubles
    return arguments[place](*arguments), lambda context, builder, signature, values: values[place]


by_precision = intrinsic(_by_precision)


def _bits(builder: Any, value: Any) -> tuple[Any, int, int]:
    """Lanes as integers, the number of bits in their fraction, and the bias of the exponent above it."""
    size, fraction, bias = (32, 23, 127) if value.type == _IN_LLVM[_singles] else (64, 52, 1023)
    return builder.bitcast(value, ir.VectorType(ir.IntType(size), value.type.count)), fraction, bias


def _rough_power(builder: Any, value: Any, to: Any) -> Any:
    """A number's bits, read as an integer, are nearly linear in its logarithm. The 0.045 evens out their error."""
    bits, fraction, bias = _bits(builder, value)
    origin = _constant(value.type, (bias - 0.045) * 2**fraction)
    scaled = _llvm("fmuladd")(
        builder, builder.sitofp(bits, value.type), to, builder.fsub(origin, builder.fmul(origin, to))
    )
    return builder.bitcast(builder.fptosi(scaled, bits.type), value.type)


# Within 4%, for a power between 0 and 1.
rough_power = _operation(2, _lanes, _rough_power)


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
exponent = _operation(1, _lanes, _exponent)
mantissa = _operation(1, _lanes, _mantissa)
# shifted(x, h) is x · 2^k, where the last bits of h hold the integer k.
shifted = _operation(2, _lanes, _shifted)


def _held_by(array: Any) -> Any:
    return {types.float32: _singles, types.float64: _doubles}[array.dtype]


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
        lanes = _widened(context, builder, values[2], value, _held_by(array))
        builder.store(lanes, _row(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, value), generate


load = intrinsic(_load)
store = intrinsic(_store)


@inlined
def flags(array: Singles, row: int) -> Mask:
    """A row of ones and zeros. Without AVX-512, a loop gets a mask sooner this way than it unpacks one of its own."""
    return load(array, row) > 0


@inlined
def update(array: Singles | Floats, row: int, mask: Mask, value: Lanes) -> None:
    """Store only some lanes. The sum keeps LLVM from a masked store, which is slow on AMD's processors."""
    store(array, row, where(mask, value, load(array, row) + 0))


def lane_rows(count: int, kind: type[np.floating[Any]] = np.float32) -> NDArray[Any]:
    """Zeroed rows of lanes that start on a cache line."""
    width = WIDTH if kind == np.float32 else PRECISE_WIDTH
    memory = np.zeros(count * width + 16, kind)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + count * width].reshape(count, width)
