"""Calling the toolkit from compiled code.

Functions are passed as plain addresses. That lets Numba cache the callers, and costs nothing per call.
"""

import ctypes
from functools import cache
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hydraulics.compiled import inlined
from hydraulics.epanet.codes import LAST_WARNING
from hydraulics.epanet.library import library


class Toolkit(NamedTuple):
    """The address of each EN_ function that the compiled loop calls."""

    setoption: int
    initH: int
    runH: int
    nextH: int
    getnodevalues: int
    getlinkvalues: int
    getnodevalue: int
    getlinkvalue: int
    setnodevalue: int
    setlinkvalue: int
    getstatistic: int


@cache
def toolkit() -> Toolkit:
    return Toolkit(*map(address, Toolkit._fields))


def address(name: str) -> int:
    return ctypes.cast(getattr(library(), f"EN_{name}"), ctypes.c_void_p).value or 0


def _call(_: Any, function: Any, handle: Any, arguments: Any) -> Any:
    """call(function, handle, (arguments...)): an integer goes as int, a float as double, an array as a pointer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        passed = [builder.inttoptr(values[1], pointer)]
        for place, kind in enumerate(signature.args[2]):
            value = builder.extract_value(values[2], place)
            if isinstance(kind, types.Array):
                passed.append(builder.bitcast(context.make_array(kind)(context, builder, value).data, pointer))
            else:
                passed.append(
                    context.cast(builder, value, kind, types.intc if isinstance(kind, types.Integer) else types.double)
                )
        prototype = ir.FunctionType(ir.IntType(32), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), passed)

    return types.intc(types.intp, types.intp, arguments), generate


call = intrinsic(_call)


@inlined
def require(code: int) -> None:
    if code > LAST_WARNING:
        raise RuntimeError("EPANET refused a call from the compiled loop.")
