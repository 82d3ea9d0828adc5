"""How often the summary calls an equal configuration `worse`, and how often it finds one that is."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.setting import FIRST_SEED, Setting, table
from hydraulics.arrays import Floats
from pipeline.analysis.comparison import leader_and_worse

# Fewer configurations come closer to the limit, and need more grids to show that they keep it.
_GRIDS = {2: 100_000, 10: 10_000, 30: 4_000, 100: 2_000}
_POWER_GRIDS = 300
Draw = Callable[[np.random.Generator, int], Sequence[Floats]]


def _normal(seeds: int) -> Draw:
    return lambda random, count: list(random.normal(size=(count, seeds)))


_EQUAL: dict[str, Draw] = {
    **{f"{seeds} seeds": _normal(seeds) for seeds in (5, 10, 20, 50)},
    "3 to 30 seeds": lambda random, count: [random.normal(size=size) for size in np.linspace(3, 30, count, dtype=int)],
    "20 seeds, 3 values": lambda random, count: list(random.integers(3, size=(count, 20))),
    "20 seeds, 80% tied": lambda random, count: list(np.maximum(random.random((count, 20)), 0.8)),
    "20 seeds, shared luck": lambda random, count: list(random.normal(size=(count, 20)) + random.normal(size=20)),
    "20 seeds, beside as many worse": lambda random, count: [
        *random.normal(size=(count, 20)),
        *random.normal(3, 1, (count, 20)),
    ],
}


def measure(_: Setting) -> None:
    random = np.random.default_rng(FIRST_SEED)
    table("Grids with a false `worse`", ["Runs", *(f"{count} equal" for count in _GRIDS)], _false_rates(random))
    headings = ["Configurations", "Worse", *(f"{seeds} seeds, {shift} SD" for seeds in (10, 20) for shift in (1, 2, 3))]
    table("Worse configurations that are found", headings, _powers(random))
    samples, began = _normal(20)(random, 10_000), time.perf_counter()
    leader_and_worse(samples)
    print(f"\nComparing 10,000 configurations of 20 seeds takes {time.perf_counter() - began:.2f} s.")


def _false_rates(random: np.random.Generator) -> Iterator[list[str]]:
    for name, draw in _EQUAL.items():
        rates = (
            np.mean([min(leader_and_worse(draw(random, count))[1], default=count) < count for _ in range(grids)])
            for count, grids in _GRIDS.items()
        )
        yield [name, *(f"{rate:.1%}" for rate in rates)]


def _powers(random: np.random.Generator) -> Iterator[list[object]]:
    for count, worse in ((2, 1), (10, 1), (100, 1), (10, 9), (100, 50), (100, 99)):
        shares = (_power(random, count, worse, seeds, shift) for seeds in (10, 20) for shift in (1, 2, 3))
        yield [count, worse, *(f"{share:.0%}" for share in shares)]


def _power(random: np.random.Generator, count: int, worse: int, seeds: int, shift: float) -> float:
    means = shift * (np.arange(count) < worse)[:, None]
    grids = (list(random.normal(means, 1, (count, seeds))) for _ in range(_POWER_GRIDS))
    return sum(place < worse for grid in grids for place in leader_and_worse(grid)[1]) / (worse * _POWER_GRIDS)
