"""Powers and logarithms of lanes, as polynomials. The C library's `pow` takes one number at a time."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from hydraulics.arrays import Floats
from hydraulics.compiled import inlined
from hydraulics.physics.lanes.vectors import Lanes, exponent, fma, mantissa, shifted, spread
from hydraulics.physics.laws import HAZEN_EXPONENT

# Adding this leaves a float32's nearest integer in its last bits.
_ROUNDER = 1.5 * 2**23


def _fit(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    """A polynomial for [-0.5, 0.5], highest power first. Each degree below reaches float32's precision."""
    fitted = Chebyshev.interpolate(function, degree, [-0.5, 0.5]).convert(kind=Polynomial)
    return tuple(fitted.coef[::-1].tolist())


_EXP2 = _fit(np.exp2, 5)
_LOG2 = _fit(lambda x: np.log2(x + 1.5), 7)
_HAZEN = _fit(lambda x: (x + 1.5) ** (HAZEN_EXPONENT - 1), 6)
_SWAMEE = _fit(lambda x: (x + 1.5) ** -0.9, 7)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = spread(coefficients[0])
    for place in range(1, len(coefficients)):
        total = fma(total, x, coefficients[place])
    return total


@inlined
def _exp2(a: Lanes, b: float) -> Lanes:
    """2^(a·b), without rounding the product."""
    holder = fma(a, b, _ROUNDER)
    return shifted(_polynomial(_EXP2, fma(a, b, _ROUNDER - holder)), holder)


@inlined
def log2(x: Lanes) -> Lanes:
    return exponent(x) + _polynomial(_LOG2, mantissa(x) - 1.5)


@inlined
def power(x: Lanes, to: float) -> Lanes:
    return _exp2(log2(x), to)


@inlined
def hazen_power(x: Lanes) -> Lanes:
    """x^0.852. The two factors are independent, so the processor works on both at once."""
    return _exp2(exponent(x), HAZEN_EXPONENT - 1) * _polynomial(_HAZEN, mantissa(x) - 1.5)


@inlined
def swamee_power(x: Lanes) -> Lanes:
    """x^-0.9."""
    return _exp2(exponent(x), -0.9) * _polynomial(_SWAMEE, mantissa(x) - 1.5)
