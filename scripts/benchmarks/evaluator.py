"""How much antpipe adds to EPANET's own time, and how one colony scales from one actor to two."""

import contextlib
import io
import shutil
import warnings

from aco.arrays import Designs
from benchmarks.bare import BareLoop, designs_of_run
from benchmarks.setting import FIRST_SEED, Setting, side_by_side, table
from hydraulics import Evaluator, Problem
from hydraulics.epanet.library import bundled_network
from pipeline import optimise

# With no weight on its trails the paper's colony never settles, so no design repeats and the cache saves nothing.
_RESTLESS = {"alpha": 0.0, "ants": 100}
_FILES = {"hanoi": "exeter-benchmarks/hanoi-exeter.inp", "balerma": "asce-tf-wdst/Balerma.inp"}
_EPYT_DESIGNS = 100


def measure(setting: Setting) -> None:
    headings = [
        "Problem",
        "EPyT step by step, µs",
        "Bare loop, µs",
        "Evaluator, µs",
        "EPyT / evaluator",
        "Evaluator / bare",
        "Whole run / bare",
    ]
    table("The evaluator, per design", headings, [_row(setting, "hanoi", 20_000), _row(setting, "balerma", 2_000)])
    common = ("problem=balerma", "algorithm=iteration_best", "algorithm.alpha=0", "algorithm.ants=100", "solver=epanet")

    def seconds(actors: int) -> float:
        (row,) = setting.run("actors", *common, "budget.evaluations=8000", "executor=ray", f"executor.actors={actors}")
        return float(row["seconds"])

    # They take turns, so that a slow spell hits both alike.
    one, two = map(min, zip(*[(seconds(1), seconds(2)) for _ in range(3)], strict=True))
    table(
        "One Balerma colony, 8,000 evaluations",
        ["One actor, s", "Two actors, s", "Speed-up"],
        [(f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")],
    )


def _row(setting: Setting, name: str, count: int) -> list[str]:
    problem = setting.problem(name)
    designs = designs_of_run(problem, "iteration_best", _RESTLESS, FIRST_SEED, count)
    bare, evaluator, runs = BareLoop(problem), Evaluator(problem, "epanet"), []

    def whole_run() -> None:
        runs.append(
            optimise(problem, "iteration_best", seed=FIRST_SEED, evaluations=count, solver="epanet", **_RESTLESS)
        )

    def by_colony() -> None:
        for first in range(0, len(designs), 100):
            evaluator.evaluate(designs[first : first + 100])

    loop, ours, _ = (
        seconds / len(designs) for seconds in side_by_side([lambda: bare.solve(designs), by_colony, whole_run])
    )
    whole = min(run.seconds / run.solves for run in runs)
    stepwise = _epyt_seconds(setting, problem, _FILES[name], designs[:_EPYT_DESIGNS])
    return [
        name,
        *(f"{1e6 * seconds:,.0f}" for seconds in (stepwise, loop, ours)),
        f"{stepwise / ours:.0f}",
        f"{ours / loop:.2f}",
        f"{whole / loop:.2f}",
    ]


def _epyt_seconds(setting: Setting, problem: Problem, file: str, designs: Designs) -> float:
    from epyt import epanet

    # EPyT writes and deletes files beside its input, so it gets a copy.
    folder = setting.new_output("epyt")
    copy = shutil.copy(bundled_network(file), folder)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True):
        model = epanet(str(copy))
        model.openHydraulicAnalysis()

        def solve() -> None:
            for design in designs:
                model.setLinkDiameter(problem.choices.diameter[problem.choices.cells(design)].tolist())
                model.initializeHydraulicAnalysis(10)
                model.runHydraulicAnalysis()
                model.getNodeHydraulicHead()

        (seconds,) = side_by_side([solve], rounds=2)
        model.closeHydraulicAnalysis()
        model.unload()
    return seconds / len(designs)
