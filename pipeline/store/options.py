"""A stored front holds the places of options. Those move where a later release no longer offers one."""

from collections.abc import Sequence

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.problem.model import Problem
from pipeline.store.damage import read_whole_table
from pipeline.store.fronts import designs_of
from pipeline.store.output import TRAILS, Output
from pipeline.store.parquet import Row, grouped


def designs_in(problem: Problem, output: Output, points: Sequence[Row]) -> list[Designs | None]:
    """The design of each of these points of the folder's front. None for one that the problem no longer offers."""
    (cells, columns), found = problem.pipes.options(), dict[int, Designs | None]()
    offered = dict(zip(zip(*columns.values(), strict=True), zip(*cells, strict=True), strict=True))
    point_of_pipe = {pipe: point for (pipe, _, _), (point, _) in offered.items()}
    for run_id, own in grouped(points, "run_id").items():
        # A run's trails name its options in their order.
        saved = read_whole_table(output.path / run_id / TRAILS).select(list(columns)).to_pydict()
        names: dict[str, list[tuple[object, ...]]] = {}
        for name in zip(*saved.values(), strict=True):
            names.setdefault(name[0], []).append(name)
        is_unchanged = all(saved[column] == list(values) for column, values in columns.items())
        for point, stored in zip(own, designs_of(output, own), strict=True):
            design = stored.copy()
            fits = design.shape == problem.option_counts.shape and names.keys() == point_of_pipe.keys()
            for pipe, place in point_of_pipe.items() if fits and not is_unchanged else ():
                before = names[pipe][stored[place]]
                design[place] = offered[before][1] if before in offered else np.iinfo(np.int16).max
            found[point["point"]] = design if fits and (design < problem.option_counts).all() else None
    return [found[point["point"]] for point in points]
