"""Getting designs into lanes: their options, and each option's entry in a table."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hydraulics.physics.lanes.vectors import WIDTH

# Options that one lookup chooses among.
PAGE = 16
# Decision points that one transposition moves.
BLOCK = 8
_INTEGER, _FLOAT = ir.IntType(32), ir.FloatType()


def _shuffled(builder: Any, one: Any, other: Any, places: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INTEGER, len(places)), list(places)))


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffled(builder, one, other, range(2 * one.type.count)) for one, other in pairs]
    return parts[0]


def _pointer(context: Any, builder: Any, kind: Any, array: Any, to: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, to.as_pointer())


def _constant(like: Any, value: int) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def _choose(builder: Any, page: Any, places: Any) -> Any:
    """With AVX-512, LLVM turns this pattern into one instruction."""
    places, chosen = builder.and_(places, _constant(places, PAGE - 1)), ir.Constant(page.type, ir.Undefined)
    for lane in map(_INTEGER, range(PAGE)):
        entry = builder.extract_element(page, builder.extract_element(places, lane))
        chosen = builder.insert_element(chosen, entry, lane)
    return chosen


def _choose_with_avx2(builder: Any, page: Any, places: Any) -> Any:
    """Its instruction chooses among half a page. Left to itself, LLVM would go through memory for every lane."""
    low, high = (_shuffled(builder, page, page, range(first, first + 8)) for first in (0, 8))
    prototype = ir.FunctionType(low.type, [low.type, places.type])
    permute = cgutils.get_or_insert_function(builder.module, prototype, "llvm.x86.avx2.permps")
    is_high = builder.icmp_signed("<", builder.shl(places, _constant(places, 28)), _constant(places, 0))
    return builder.select(is_high, builder.call(permute, [high, places]), builder.call(permute, [low, places]))


def _lookup(_: Any, pages: Any, page: Any, options: Any) -> Any:
    """lookup(pages, page, options): each lane's entry in one row of `PAGE` values."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        features = context.codegen().magic_tuple()[2].split(",")
        choose, size = (_choose_with_avx2, 8) if "+avx2" in features and "+avx512f" not in features else (_choose, PAGE)
        rows = _pointer(context, builder, pages, values[0], ir.VectorType(_FLOAT, PAGE))
        row = builder.load(builder.gep(rows, [values[1]]), align=4)
        numbers = builder.fptosi(values[2], ir.VectorType(_INTEGER, WIDTH))
        places = (_shuffled(builder, numbers, numbers, range(first, first + size)) for first in range(0, WIDTH, size))
        return _joined(builder, [choose(builder, row, each) for each in places])

    return options(pages, types.intp, options), generate


def _transpose(_: Any, designs: Any, start: Any, stride: Any, options: Any, point: Any) -> Any:
    """transpose(designs, start, stride, options, point): fill `BLOCK` rows of `options`, from `point` on.

    Lane n reads them from place `start` + n · `stride` of the designs' memory.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, runs = _pointer(context, builder, designs, values[0], ir.IntType(16)), []
        for lane in range(WIDTH):
            place = builder.gep(data, [builder.add(values[1], builder.mul(values[2], values[2].type(lane)))])
            runs.append(
                builder.load(builder.bitcast(place, ir.VectorType(ir.IntType(16), BLOCK).as_pointer()), align=2)
            )
        rows = [_joined(builder, runs[first::BLOCK]) for first in range(BLOCK)]
        # Three rounds of interleaving transpose each square of eight.
        for _ in range(3):
            low = [square + at // 2 + at % 2 * WIDTH for square in range(0, WIDTH, BLOCK) for at in range(BLOCK)]
            halves = low, [place + BLOCK // 2 for place in low]
            rows = [_shuffled(builder, rows[at], rows[at + 4], half) for at in range(4) for half in halves]
        target = _pointer(context, builder, options, values[3], ir.VectorType(_FLOAT, WIDTH))
        for offset, row in enumerate(rows):
            place = builder.gep(target, [builder.add(values[4], values[4].type(offset))])
            builder.store(builder.sitofp(row, ir.VectorType(_FLOAT, WIDTH)), place, align=4)

    return types.void(designs, types.intp, types.intp, options, types.intp), generate


lookup = intrinsic(_lookup)
transpose = intrinsic(_transpose)
