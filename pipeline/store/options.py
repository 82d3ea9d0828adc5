"""A stored front holds the places of options. Those move where a later release no longer offers one."""

import math
from collections.abc import Sequence
from pathlib import Path

from hydraulics.arrays import Designs
from hydraulics.problem.model import Problem
from pipeline.store.damage import read_whole_table
from pipeline.store.fronts import designs_of
from pipeline.store.output import Output
from pipeline.store.parquet import TRAILS, Row, grouped


def designs_in(problem: Problem, output: Output, points: Sequence[Row]) -> list[Designs | None]:
    """The design of each of these points of the folder's front. None for one that the problem no longer offers."""
    found: dict[int, Designs | None] = {}
    for run_id, own in grouped(points, "run_id").items():
        costs = [point["cost"] for point in own]
        designs = renumbered(problem, output.path / run_id, designs_of(output, own), costs)
        found |= {point["point"]: design for point, design in zip(own, designs, strict=True)}
    return [found[point["point"]] for point in points]


def renumbered(problem: Problem, run_folder: Path, stored: Designs, costs: Sequence[float]) -> list[Designs | None]:
    """A run's stored designs, with each option at the place that it has in the problem now."""
    if stored.shape[1:] != problem.option_counts.shape:
        return [None] * len(stored)
    has_trails = (run_folder / TRAILS).exists()
    designs = stored.copy()
    if has_trails and not _move_options(problem, run_folder / TRAILS, designs):
        return [None] * len(stored)

    def fits(design: Designs, cost: float) -> bool:
        if not (design < problem.option_counts).all():
            return False
        # Without the trails, only its cost shows that a design is still the same. Its other parts are not stored.
        capital = problem.cost(design)
        return has_trails or (capital <= cost if problem.cost_terms else math.isclose(capital, cost))

    return [design if fits(design, cost) else None for design, cost in zip(designs, costs, strict=True)]


def _move_options(problem: Problem, trails: Path, designs: Designs) -> bool:
    """Renumber the designs in place, by the names that a run's trails give its options in their order.

    An option that is no longer offered gets a place beyond the last. Returns False if other pipes were decided.
    """
    cells, columns = problem.pipes.options()
    saved = read_whole_table(trails).select(list(columns)).to_pydict()
    if all(saved[column] == list(values) for column, values in columns.items()):
        return True
    offered = dict(zip(zip(*columns.values(), strict=True), zip(*cells, strict=True), strict=True))
    point_of_pipe = {pipe: point for (pipe, _, _), (point, _) in offered.items()}
    new_places: dict[str, dict[int, int]] = {}
    for name in zip(*saved.values(), strict=True):
        places = new_places.setdefault(name[0], {})
        places[len(places)] = offered[name][1] if name in offered else problem.option_counts.max()
    if new_places.keys() != point_of_pipe.keys():
        return False
    # The pipes of a group share one decision point, so any one of them stands for it.
    for point, pipe in {point: pipe for pipe, point in point_of_pipe.items()}.items():
        designs[:, point] = [new_places[pipe][place] for place in designs[:, point]]
    return True
