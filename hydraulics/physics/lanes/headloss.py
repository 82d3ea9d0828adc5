"""The laws of `physics.laws`, on lanes. Each returns the head lost and its gradient with flow."""

import math

from hydraulics.arrays import Floats, Singles
from hydraulics.compiled import inlined
from hydraulics.epanet.codes import DARCY_WEISBACH, HAZEN_WILLIAMS
from hydraulics.physics.lanes.powers import hazen_power, log2, power, swamee_power
from hydraulics.physics.lanes.vectors import Lanes, any_lane, fma, larger, like, load, magnitude, rough_power, where
from hydraulics.physics.laws import FRICTION, HAZEN_EXPONENT, MINOR, REYNOLDS, ROUGHNESS

# The columns of a segment of a pump curve.
UNTIL, SHUTOFF, RESISTANCE, EXPONENT = range(4)
# Beside EPANET's formulas: that of Hazen and Williams to within 4%, in a third of the time.
ROUGH_HAZEN_WILLIAMS = -1
_LEAST_PUMP_FLOW = 1e-6
_LOG10_OF_2 = math.log10(2)


@inlined
def pipe_loss(formula: int, has_minor: bool, laws: Singles | Floats, row: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """`laws` holds the pipe's coefficients from `row` on."""
    size = magnitude(flow)
    friction = load(laws, row + FRICTION)
    if formula <= HAZEN_WILLIAMS:
        secant = friction * (hazen_power(size) if formula == HAZEN_WILLIAMS else rough_power(size, HAZEN_EXPONENT - 1))
        gradient = secant * HAZEN_EXPONENT
    elif formula == DARCY_WEISBACH:
        size = larger(size, 1e-12)
        factor, slope = _friction_factor(size * load(laws, row + REYNOLDS), load(laws, row + ROUGHNESS))
        secant = friction * size * factor
        gradient = secant * (slope + 2)
    else:
        secant = friction * size
        gradient = secant * 2
    if has_minor:
        minor = load(laws, row + MINOR) * size
        secant, gradient = secant + minor, fma(minor, 2, gradient)
    return secant * flow, gradient


@inlined
def _friction_factor(reynolds: Lanes, roughness: Lanes) -> tuple[Lanes, Lanes]:
    """The factor, and the slope of its logarithm against that of the Reynolds number."""
    smooth = swamee_power(larger(reynolds, 4000)) * 5.74
    sum_ = roughness + smooth
    inverse = 1 / (sum_ * log2(sum_))
    root = inverse * sum_ * (0.5 / _LOG10_OF_2)
    factor = root * root
    slope = smooth * inverse * (1.8 / math.log(2))
    if any_lane(reynolds < 4000):
        edge = (slope + 2) * factor
        x = reynolds * (1 / 2000)
        cubic = 0.032 - 3 * factor + 0.5 * edge
        quadratic = 13 * factor - 2 * edge - 0.128
        linear = 0.128 - 17 * factor + 2.5 * edge
        between = fma(fma(fma(cubic, x, quadratic), x, linear), x, 7 * factor - edge)
        rise = fma(fma(3 * cubic, x, 2 * quadratic), x, linear) * x
        laminar = reynolds < 2000
        ratio = where(laminar, 64, rise) / where(laminar, reynolds, between)
        factor = where(laminar, ratio, where(reynolds < 4000, between, factor))
        slope = where(laminar, -1, where(reynolds < 4000, ratio, slope))
    return factor, slope


@inlined
def pump_loss(segments: Floats, first: int, end: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    size = larger(magnitude(flow), _LEAST_PUMP_FLOW)
    shutoff, resistance = like(flow, segments[first, SHUTOFF]), like(flow, segments[first, RESISTANCE])
    for segment in range(first + 1, end):
        beyond = size > segments[segment - 1, UNTIL]
        shutoff = where(beyond, segments[segment, SHUTOFF], shutoff)
        resistance = where(beyond, segments[segment, RESISTANCE], resistance)
    exponent = segments[first, EXPONENT]
    if exponent == -1:  # Constant power.
        resistance = resistance / (size * size)
    elif exponent != 1:
        resistance = resistance * power(size, exponent - 1)
    return resistance * flow - shutoff, resistance * exponent
