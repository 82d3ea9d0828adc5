"""A pipe's law near its flow, and what changing that law does to the network, on lanes."""

from hydraulics.arrays import Singles
from hydraulics.compiled import inlined
from hydraulics.physics.lanes.headloss import pipe_loss
from hydraulics.physics.lanes.vectors import Lanes, fma, larger, load, magnitude, square_root
from hydraulics.physics.laws import COEFFICIENTS, PER_AREA
from hydraulics.prediction.response import LEAST_VELOCITY

# After a law's coefficients comes the share of its link's limit that a flow of 1 uses.
LOADING, ROWS = COEFFICIENTS, COEFFICIENTS + 1
# Squares of larger coefficients would overflow float32.
MOST_FRICTION = 1e12


@inlined
def law_near(formula: int, has_minor_loss: bool, laws: Singles, row: int, flow: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The size of a flow, kept off zero, and the loss per flow and the gradient there of the law at `row`."""
    size = larger(magnitude(flow), LEAST_VELOCITY / load(laws, row + PER_AREA))
    loss, gradient = pipe_loss(formula, has_minor_loss, laws, row, size)
    return size, loss / size, gradient


@inlined
def settle(
    formula: int, has_minor_loss: bool, laws: Singles, row: int, flow: Lanes, drop: Lanes, conductance: Lanes,
    resistance: Lanes,
) -> tuple[Lanes, Lanes]:  # fmt: skip
    """As `response.amounts`: the amount and the flow of a pipe that takes the law at `row`, beside a linear rest."""
    beside = larger(1 / larger(resistance, 1e-7) - conductance, 0)
    total, settled, new_drop = fma(beside, drop, flow), flow, drop
    for _ in range(2):
        size, secant, gradient = law_near(formula, has_minor_loss, laws, row, settled)
        linear, square = larger(2 * secant - gradient, 0), (gradient - secant) / size
        half = fma(beside, linear, 1) * 0.5
        settled = total / (half + square_root(fma(half, half, beside * square * magnitude(total))))
        new_drop = fma(square, magnitude(settled), linear) * settled
    return conductance * (new_drop - drop) - (settled - flow), settled
