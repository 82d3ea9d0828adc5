"""Powers and logarithms of lanes, as polynomials. The C library's `pow` takes one number at a time."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from hydraulics.arrays import Floats
from hydraulics.compiled import inlined
from hydraulics.physics.lanes.vectors import Lanes, by_precision, exponent, fma, like, mantissa, shifted
from hydraulics.physics.laws import HAZEN_EXPONENT

# Adding this leaves the nearest integer in the last bits of a float32, and of a float64.
_ROUNDERS = 1.5 * 2**23, 1.5 * 2**52
Fits = tuple[tuple[float, ...], ...]


def _fit(function: Callable[[Floats], Floats], *degrees: int) -> Fits:
    """Polynomials for [-0.5, 0.5], highest power first. One reaches float32's precision, and the other 1e-10."""
    fitted = (Chebyshev.interpolate(function, degree, [-0.5, 0.5]).convert(kind=Polynomial) for degree in degrees)
    return tuple(tuple(each.coef[::-1].tolist()) for each in fitted)


_EXP2 = _fit(np.exp2, 5, 7)
_LOG2 = _fit(lambda x: np.log2(x + 1.5), 7, 12)
_HAZEN = _fit(lambda x: (x + 1.5) ** (HAZEN_EXPONENT - 1), 6, 10)
_SWAMEE = _fit(lambda x: (x + 1.5) ** -0.9, 7, 13)


@inlined
def _polynomial(fits: Fits, x: Lanes) -> Lanes:
    coefficients = by_precision(x, fits[0], fits[1])
    total = like(x, coefficients[0])
    for place in range(1, len(coefficients)):
        total = fma(total, x, coefficients[place])
    return total


@inlined
def _exp2(a: Lanes, b: float) -> Lanes:
    """2^(a·b), without rounding the product."""
    rounder = by_precision(a, _ROUNDERS[0], _ROUNDERS[1])
    holder = fma(a, b, rounder)
    return shifted(_polynomial(_EXP2, fma(a, b, rounder - holder)), holder)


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
