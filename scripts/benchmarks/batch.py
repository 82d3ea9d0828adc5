"""The batch solver against a bare EPANET loop, and against what the processor can do."""

import re
import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np

from aco.arrays import Designs, Singles
from benchmarks import agreement
from benchmarks.bare import BareLoop, designs_of_run
from benchmarks.setting import FIRST_SEED, Setting, side_by_side, table
from hydraulics import Evaluator, Problem, load_problem
from hydraulics.compiled import allocation_free
from hydraulics.epanet.codes import DARCY_WEISBACH
from hydraulics.epanet.library import bundled_network
from hydraulics.physics.lanes.vectors import WIDTH, fma, lane_rows, load, store
from hydraulics.solvers.batch.solver import BatchSolver
from pipeline import optimise

_COLONY = 128
_SAVED_BY_ROUGH_LAW = 2 * 18  # Operations per pipe, in the first two iterations.
# With the evaluations of EPANET's run, which is cut short where it would take minutes.
_OPERATED = {"Net1": 50_000, "Anytown": 50_000, "Net3": 5_000, "ky10": 2_000}


def measure(setting: Setting) -> None:
    problems = {
        name: setting.problem(name) for name in setting.available(["hanoi", "fossolo", "modena", "balerma", "KL"])
    }
    rows, ratios = [], {"random": list[float](), "late": list[float]()}
    for name, problem in problems.items():
        late = designs_of_run(problem, "mmas", {}, FIRST_SEED, 50_000)[-_count(problem) :]
        row = [name]
        for kind, designs in (("random", _random(problem)), ("late", late)):
            epanet, ours = _seconds_per_design(problem, designs)
            ratios[kind].append(epanet / ours)
            row += [f"{1e6 * epanet:,.0f}", f"{1e6 * ours:.2f}", f"{epanet / ours:.0f}"]
        rows.append(row)
    means = [f"{statistics.geometric_mean(values):.0f}" for values in ratios.values()]
    headings = [
        "Problem",
        *(f"{kind}: {what}" for kind in ("Random", "Late") for what in ("EPANET, µs", "batch, µs", "ratio")),
    ]
    table("The batch solver, per design", headings, [*rows, ["Geometric mean", "", "", means[0], "", "", means[1]]])
    table("Solves a second in a whole mmas run", ["Problem", "EPANET", "Batch", "Ratio"], _whole_runs(problems))
    headings = ["Problem", "EPANET", "Batch", "Ratio", "Handed to EPANET"]
    table("The same, with extended periods and valves", headings, _operated_runs(setting))
    agreement.coverage(setting)
    agreement.compare(setting, _OPERATED)
    headings = [
        "Problem",
        "Pipes",
        "Hubs",
        "Iterations",
        "µs per design",
        "ns per pipe",
        "Working set, kB",
        "Share of arithmetic limit",
    ]
    table("The kernel by size, on random designs", headings, _kernel_rows(problems | {"exnet": _exnet(setting)}))


def _count(problem: Problem) -> int:
    return _COLONY * max(2, 1500 // len(problem.choices.link))


def _random(problem: Problem) -> Designs:
    counts = problem.choices.option_counts
    return np.random.default_rng(FIRST_SEED).integers(0, counts, (_count(problem), len(counts))).astype(np.int16)


def _seconds_per_design(problem: Problem, designs: Designs) -> list[float]:
    """Ours is the whole evaluator, a colony at a time: costs, and EPANET's second opinions, are in it."""
    loop, evaluator = BareLoop(problem), Evaluator(problem, "batch")

    def by_colony() -> None:
        for first in range(0, len(designs), _COLONY):
            evaluator.evaluate(designs[first : first + _COLONY])

    return [seconds / len(designs) for seconds in side_by_side([lambda: loop.solve(designs), by_colony], 9)]


def _whole_runs(problems: dict[str, Problem]) -> Iterator[list[str]]:
    for name, rounds in (("hanoi", 5), ("balerma", 1)):
        runs = [
            [optimise(problems[name], "mmas", seed=FIRST_SEED, solver=solver) for solver in ("epanet", "batch")]
            for _ in range(rounds)
        ]
        epanet, ours = (max(run.solves / run.seconds for run in same_solver) for same_solver in zip(*runs, strict=True))
        yield [name, f"{epanet:,.0f}", f"{ours:,.0f}", f"{ours / epanet:.1f}"]


def _operated_runs(setting: Setting) -> Iterator[list[str]]:
    """A solve is one design in all its load cases. The runs take turns, and the fastest of each counts."""
    for name, evaluations in _OPERATED.items():
        problem, rates = setting.problem(name), {"epanet": 0.0, "batch": 0.0}
        optimise(problem, "mmas", evaluations=1)
        for _ in range(2 if name == "Net1" else 1):
            for solver, budget in (("epanet", evaluations), ("batch", 50_000)):
                run = optimise(problem, "mmas", seed=FIRST_SEED, solver=solver, evaluations=budget)
                rates[solver] = max(rates[solver], run.solves / run.seconds)
        designs, evaluator = designs_of_run(problem, "mmas", {}, FIRST_SEED, 50_000)[::10], Evaluator(problem)
        evaluator.evaluate(designs)
        epanet, ours = rates.values()
        yield [
            name,
            f"{epanet:,.0f}",
            f"{ours:,.0f}",
            f"{ours / epanet:.1f}",
            agreement.handed_over(evaluator, designs),
        ]


def _exnet(setting: Setting) -> Problem:
    """EPyT's network of 2,500 pipes, with short pipes in place of its two valves."""
    text = bundled_network("asce-tf-wdst/exnet-3.inp").read_text("latin-1")
    valves = re.search(r"\[VALVES\](.*?)(?=\[)", text, re.DOTALL)
    assert valves is not None
    ends = [line.split()[:3] for line in valves[1].splitlines() if line.split() and not line.lstrip().startswith(";")]
    pipes = "".join(f"{' '.join(words)} 1 400 0.1\n" for words in ends)
    network = setting.write("exnet.inp", text.replace(valves[0], f"[PIPES]\n{pipes}"))
    return load_problem(setting.sizing("exnet", str(network), setting.us_prices(), [{"min_pressure": "20 m"}]))


@allocation_free
def _multiply_and_add(rows: Singles, chains: int, times: int) -> None:
    """Three independent chains fit sixteen registers of eight lanes, and six fill the pipelines with AVX-512."""
    a, b, c, d, e, f = load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3), load(rows, 4), load(rows, 5)
    x = rows[6, 0]
    for _ in range(times if chains == 3 else 0):
        a, b, c = fma(a, x, x), fma(b, x, x), fma(c, x, x)
    for _ in range(times if chains == 6 else 0):
        a, b, c, d, e, f = fma(a, x, x), fma(b, x, x), fma(c, x, x), fma(d, x, x), fma(e, x, x), fma(f, x, x)
    store(rows, 0, a + b + c + d + e + f)


def _operations(solver: BatchSolver, groups: float) -> float:
    """The vector operations of its last call, counted from the kernel's source. Loads and stores are left out."""
    chains, pipes, _, plan, settings, _ = solver.packed.arguments
    per_pipe, saved = (54, 0) if settings.formula == DARCY_WEISBACH else (28, _SAVED_BY_ROUGH_LAW)
    of_matrix = 4 * len(plan.later_node) + len(plan.fill) + 4 * settings.hubs
    per_iteration = per_pipe * len(pipes.node) + 32 * len(chains.kind) + of_matrix
    return float(solver.iterations * per_iteration - groups * saved * len(pipes.node))


def _kernel_rows(problems: dict[str, Problem]) -> Iterator[list[object]]:
    rows, times = lane_rows(7), 2_000_000
    three, six = side_by_side([partial(_multiply_and_add, rows, chains, times) for chains in (3, 6)])
    seconds_per_operation = min(three / 3, six / 6) / times
    for name, problem in problems.items():
        solver, designs = Evaluator(problem, "batch").solvers[0], _random(problem)
        assert isinstance(solver, BatchSolver)
        solver.own_outcomes(designs)
        iterations, groups = solver.iterations, len(designs) / WIDTH
        operations = _operations(solver, groups)
        (seconds,) = side_by_side([lambda solver=solver, designs=designs: solver.own_outcomes(designs)])
        pipes, state = len(problem.choices.link), solver.packed.arguments[-1]
        touched = sum(rows.any(axis=1).sum() for rows in state) * WIDTH * 4
        yield [
            name, f"{pipes:,}", solver.packed.arguments[4].hubs, f"{iterations / groups:.1f}",
            f"{1e6 * seconds / len(designs):.2f}",
            f"{1e9 * seconds / len(designs) / pipes:.0f}", f"{touched / 1000:,.0f}",
            f"{operations * seconds_per_operation / seconds:.0%}",
        ]  # fmt: skip
