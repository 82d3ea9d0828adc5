"""The front of an output folder: writing it, and picking a design from it."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.export.writing import write_design
from hydraulics.problem.model import Problem
from hydraulics.problem_file.copies import copied_files, load_copy
from pipeline.analysis import fronts
from pipeline.drawing.front_sheet import front_sheet
from pipeline.store.fronts import front_table, pooled_front, saved_front, stored_measures
from pipeline.store.options import designs_in
from pipeline.store.output import FRONT_INPUTS, Output
from pipeline.store.parquet import FRONT, Row, grouped, to_parquet
from pipeline.wording import money

# What a report shows of a front: at most this many points, and this many links in all of their maps.
_SHOWN_POINTS, _SHOWN_LINKS = 1000, 2_000_000


def keep_inputs(output: Output, problems: dict[str, Problem]) -> None:
    """So that `pick` needs nothing but the folder. A copy that is damaged is made again."""
    for name, problem in problems.items():
        try:
            _kept_problem(output, name)
        except InputError:
            for file, content in copied_files(problem).items():
                output.write(f"{FRONT_INPUTS}/{name}/{file}", content)


def _kept_problem(output: Output, name: str, measures: Mapping[str, float] | None = None) -> Problem:
    """From the folder's own copy of its files, which must be those that the runs began with. It runs no code."""
    folder = output.path / FRONT_INPUTS / name
    remedy = f"Restore it, or let `antpipe resume {shlex.quote(str(output.path))}` copy the problem's files again."
    try:
        problem = load_copy(folder, measures or {})
    except InputError as error:
        raise InputError(f"{error}\n{remedy}") from None
    if tuple(problem.input_hashes.values()) != tuple(output.plan.problems[name].input_hashes.values()):
        raise InputError(f"{folder}: has changed since the runs began. {remedy}")
    return replace(problem, name=name)


def write_front(output: Output, problems: dict[str, Problem], rows: Sequence[Row]) -> None:
    index, pooled = str(output.plan.front), pooled_front(output, rows)
    output.write(FRONT, to_parquet(front_table(index, pooled)))
    for name, points in grouped(pooled, "problem").items():
        problem, best = problems[name], f"{'Least' if output.plan.front_is_minimised else 'Most'} {index}"
        named = fronts.landmarks(*_objectives(points, index), "Most resilient" if index == problem.index else best)
        most = min(len(points), _SHOWN_POINTS, _SHOWN_LINKS // len(problem.network.links.ids))
        places = sorted({*named, *np.linspace(0, len(points) - 1, most).round().astype(int).tolist()})
        designs = dict(zip(places, designs_in(problem, output, [points[place] for place in places]), strict=True))
        if places := [place for place in places if designs[place] is not None]:
            named = {places.index(at): label for at, label in named.items() if at in places}
            shown, drawn = [points[place] for place in places], np.array([designs[place] for place in places])
            output.write_sheet("front", name, front_sheet(problem, shown, drawn, named))


def _objectives(points: Sequence[Row], index: str) -> tuple[Floats, Floats]:
    return np.array([point["cost"] for point in points]), np.array([point[index] for point in points])


@dataclass(frozen=True, eq=False)
class Picked:
    """A design from a folder's front, as `pick` returns it.

    Attributes:
        point: Its number in front.parquet.
        cost: In the problem's currency.
        index: The value of the front's measure, such as an index of resilience.
        run_id: The run that found it.
        problem: Loaded from the folder's own copy of its files.
        design: An option per decision point.
        files: Those that were written.
        measures: The values that its run stored. The user's own are not worked out again, since that would run code.
    """

    point: int
    cost: float
    index: float
    run_id: str
    problem: Problem = field(repr=False)
    design: Designs = field(repr=False)
    files: list[Path] = field(repr=False)
    measures: dict[str, float] = field(default_factory=dict, repr=False)


def pick(
    out: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    point: int | None = None,
    budget: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    knee: bool = False,
    problem: str | None = None,
    geojson: bool = False,
) -> Picked:
    """Take one design from the front of an output folder, and export it as `hydraulics.export_design` does.

    Args:
        out: The folder of runs with `front=`. No other file is read.
        folder: Where to write. With None, nothing is written.
        point: The design with this number in front.parquet.
        budget: The best design that costs no more than this.
        at_least: The cheapest design with this index or more.
        at_most: The cheapest design with this value or less, on a front that minimises its measure.
        knee: The design beyond which money begins to buy less than it does over the whole front.
        problem: Its name, if the folder has several.
        geojson: Whether to write `best.geojson` too.

    Returns:
        The design, with its cost and its index.

    Raises:
        InputError: There is not exactly one way to choose, no design fits it, or one of the files exists.
    """
    if sum(each is not None for each in (point, budget, at_least, at_most)) + knee != 1:
        raise InputError("Choose by exactly one of a point, a budget, a bound on the measure and the knee.")
    output = Output.open(Path(out))
    points, index = _points(output, problem), str(output.plan.front)
    name, (costs, indices) = points[0]["problem"], _objectives(points, index)
    if point is not None:
        place, lacks = point - 1, f"no point {point}. Its points are 1 to {len(points)}"
    elif budget is not None:
        currency = output.plan.problems[name].currency
        lacks = f"no design within {money(budget, currency)}. Its cheapest costs {money(costs[0], currency)}"
        place = fronts.best_within(costs, budget) if budget >= 0 else -1
    elif (bound := at_most if at_least is None else at_least) is not None:
        sign, best, key = (-1, "least", "at most") if output.plan.front_is_minimised else (1, "most", "at least")
        if (at_least is None) == (sign > 0):
            raise InputError(f"This front seeks the {best} {index}, so give a value that it is to be {key}.")
        reached = sign * np.floor(sign * indices[-1] * 1e6) / 1e6
        lacks = f"no design with a {index} of {bound:g}. Its {best} is {reached:.6f}"
        place = int(np.searchsorted(sign * indices, sign * bound))
    else:
        place, lacks = fronts.knee(costs, indices), ""
    if place not in range(len(points)):
        raise InputError(f"The front of {name} has {lacks}.")
    row, measures = points[place], stored_measures(points[place], index)
    loaded = _kept_problem(output, name, measures)
    (design,) = designs_in(loaded, output, [row])
    if design is None:
        raise InputError(
            f"{output.path / row['run_id'] / FRONT}: point {row['point']} does not fit the options of {name}, as when "
            f"it duplicates a pipe that the file closes. It was made by antpipe {output.plan.antpipe}. "
            "Pick another, or search again."
        )
    files = [] if folder is None else write_design(loaded, design, folder, geojson=geojson)
    return Picked(row["point"], row["cost"], row[index], row["run_id"], loaded, design, files, measures)


def _points(output: Output, problem: str | None) -> list[Row]:
    names = list(output.plan.problems)
    if not output.plan.front:
        raise InputError(f"{output.path}: has no front. Run with front=network_resilience or front=resilience.")
    if problem is None and len(names) > 1:
        raise InputError(f"{output.path}: has the fronts of {listing(names)}. Name one with --problem.")
    if problem not in (None, *names):
        raise InputError(f"{output.path}: has no problem '{problem}'.{suggestion(str(problem), names)}")
    if points := [row for row in saved_front(output) if problem in (None, row["problem"])]:
        return points
    raise InputError(f"{output.path}: no finished run has found a feasible design of {problem or names[0]}.")
