"""A pipe's law of head loss, and the injection that stands for a change of that law.

These work on 32 lanes of float32 at once. A lane holds a pipe, or in `contingent_lanes` a scenario.
"""

import numpy as np

from hydraulics.arrays import Indices, Singles
from hydraulics.compiled import inlined, inner
from hydraulics.physics.lanes.headloss import pipe_loss
from hydraulics.physics.lanes.vectors import WIDTH, Lanes, fma, larger, load, magnitude, square_root
from hydraulics.physics.laws import COEFFICIENTS, PER_AREA

# A law is its coefficients, and then its loading: the share of its link's limit that a flow of 1 uses up.
LOADING, LAW_SIZE = COEFFICIENTS, COEFFICIENTS + 1
# A pipe is linearised as if it had at least this velocity, in ft/s. At no flow its conductance would be infinite.
_LEAST_VELOCITY = 0.01


def blank_laws(count: int, *slots: int) -> tuple[Singles, Indices]:
    """Lanes for the laws of so many links, and the row of the table of laws that each holds: none yet."""
    return np.ones((*slots, -(-count // WIDTH) * LAW_SIZE, WIDTH), np.float32), np.full((*slots, count), -1)


@inner
def load_laws(table: Singles, wanted: Indices, loaded: Indices, laws: Singles) -> None:
    """Give each lane the law in its `wanted` row of the table, unless `loaded` says that it has it."""
    for place in range(len(wanted)):
        if wanted[place] != loaded[place]:
            loaded[place] = wanted[place]
            put_law(table, wanted[place], laws, place)


@inlined
def put_law(table: Singles, row: int, laws: Singles, place: int) -> None:
    for column in range(LAW_SIZE):
        laws[place // WIDTH * LAW_SIZE + column, place % WIDTH] = table[row, column]


@inlined
def loading_of(laws: Singles, place: int) -> float:
    return float(laws[place // WIDTH * LAW_SIZE + LOADING, place % WIDTH])


@inlined
def law_near(formula: int, has_minor_loss: bool, laws: Singles, row: int, flow: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The size of a flow, kept off zero, and there the secant h/Q and the gradient dh/dQ of the law at `row`."""
    size = larger(magnitude(flow), _LEAST_VELOCITY / load(laws, row + PER_AREA))
    loss, gradient = pipe_loss(formula, has_minor_loss, laws, row, size)
    return size, loss / size, gradient


@inlined
def change_law(
    formula: int, has_minor_loss: bool, laws: Singles, row: int, flow: Lanes, loss: Lanes, conductance: Lanes,
    resistance: Lanes,
) -> tuple[Lanes, Lanes]:  # fmt: skip
    """The injection and the new flow of a pipe that takes the law at `row`.

    `resistance` is that of the whole network between the pipe's ends. The pipe follows its true law, since a
    catalog's steps are too large for a derivative. The rest of the network is linear, and acts as one conductance
    in parallel with the pipe, which is 0 beside a branch. The two share a total flow that does not change.
    """
    parallel = larger(1 / larger(resistance, 1e-7) - conductance, 0)
    total, new_flow, new_loss = fma(parallel, loss, flow), flow, loss
    for _ in range(2):  # Fit a parabola to the law at the latest flow, and solve the quadratic equation.
        size, secant, gradient = law_near(formula, has_minor_loss, laws, row, new_flow)
        linear, square = larger(2 * secant - gradient, 0), (gradient - secant) / size
        half = fma(parallel, linear, 1) * 0.5
        new_flow = total / (half + square_root(fma(half, half, parallel * square * magnitude(total))))
        new_loss = fma(square, magnitude(new_flow), linear) * new_flow
    return conductance * (new_loss - loss) - (new_flow - flow), new_flow
