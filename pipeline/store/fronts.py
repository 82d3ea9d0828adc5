"""The front of an output folder, which pools those of its runs. The designs stay in the runs' own files."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.errors import InputError
from pipeline.criterion import found_feasible
from pipeline.store.damage import DamagedFileError, read_whole_table
from pipeline.store.output import Output
from pipeline.store.parquet import FRONT, MEASURE_PREFIX, Row, grouped, rows_to_table


def pooled_front(output: Output, rows: Iterable[Row]) -> list[Row]:
    """The rows of front.parquet: each problem's points by rising cost. Of equal points, it has the earliest run's."""
    import moocore

    index, pooled, by_problem = str(output.plan.front), list[Row](), grouped(list(rows), "problem")
    for problem in output.plan.problems:
        points, own_runs = list[Row](), by_problem.get(problem, [])
        # A fallback is no point of a front. It is only left to pick where no run found anything else.
        for run in [*filter(found_feasible, own_runs)] or own_runs:
            path = output.path / run["folder"] / FRONT
            if run["feasible"] and path.exists():  # A user may have deleted it, and with it the run's designs.
                table = read_whole_table(path).drop_columns("design")
                points += [point | {"run_id": run["run_id"]} for point in table.to_pylist()]
                values = np.array([(point["cost"], point[index]) for point in points]).reshape(-1, 2)
                distinct = np.unique(values, axis=0, return_index=True)[1]
                is_kept = moocore.is_nondominated(
                    values[distinct], maximise=[False, not output.plan.front_is_minimised]
                )
                points = [points[place] for place in distinct[is_kept]]
        pooled += [{"problem": problem, "point": place} | point for place, point in enumerate(points, 1)]
    return pooled


def stored_measures(point: Row, front: str) -> dict[str, float]:
    """The values that the certificate of a point gave, by the name of their measure."""
    others = {key.removeprefix(MEASURE_PREFIX): value for key, value in point.items() if key.startswith(MEASURE_PREFIX)}
    return {name: value for name, value in others.items() if value is not None} | {front: point[front]}


def front_table(index: str, points: Sequence[Row]) -> Any:
    """It has its columns even with no rows."""
    blank = dict.fromkeys(("problem", "point", "cost", index, "run_id"))
    return rows_to_table("front", points) if points else rows_to_table("front", [blank]).slice(0, 0)


def saved_front(output: Output) -> list[Row]:
    """As the folder has it, whose numbers the user has seen. One that is missing or damaged is pooled again."""
    if not output.plan.front:
        return []
    if (output.path / FRONT).exists():
        with contextlib.suppress(DamagedFileError):
            return output.table("front")
    return pooled_front(output, output.saved_rows().values())


def designs_of(output: Output, points: Sequence[Row]) -> Designs:
    """A row for each of these points of the folder's front."""
    found: dict[tuple[str, float], Designs] = {}
    for run_id in grouped(points, "run_id"):
        table = read_whole_table(output.path / run_id / FRONT)
        designs = table["design"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
        found |= {(run_id, cost): design for cost, design in zip(table["cost"].to_pylist(), designs, strict=True)}
    try:
        return np.array([found[point["run_id"], point["cost"]] for point in points], np.int16)
    except KeyError:
        raise InputError(f"{output.path / FRONT}: is older than its runs. Renew it with `antpipe resume`.") from None
