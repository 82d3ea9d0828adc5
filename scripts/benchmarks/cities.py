"""Generated cities of any size: how the time of a pass over the pipes, and the memory, grow."""

import time
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from aco.local_search.improve import LocalSearch
from aco.local_search.task import LocalSearchTask
from benchmarks.setting import FIRST_SEED, Setting, table
from benchmarks.watching import watch
from hydraulics import Evaluator, load_problem
from pipeline.running.space import search_space
from pipeline.store.parquet import read_rows

_PIPES = (1_000, 10_000, 100_000)
# KL has 1.36 pipes per junction, and BWSN_Network_2 has 1.18.
_PIPES_PER_JUNCTION, _JUNCTIONS_PER_SOURCE = 1.25, 1_000


def city(setting: Setting, pipes: int) -> str:
    """Streets on a square grid over rolling ground: a random spanning tree, and then streets that close loops."""
    random, side = np.random.default_rng(pipes), round((pipes / _PIPES_PER_JUNCTION) ** 0.5)
    grid = np.arange(side**2).reshape(side, side)
    start, end = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
    weights = 1 + random.random(len(start))
    tree = minimum_spanning_tree(sparse.coo_array((weights, (start, end)), shape=(grid.size,) * 2)).tocsr()
    sources = random.choice(grid.size, max(1, grid.size // _JUNCTIONS_PER_SOURCE), replace=False)
    order = np.lexsort((random.random(len(start)), tree[start, end] == 0))
    streets = order[: pipes - len(sources)]
    x, y = np.divmod(grid.ravel(), side)
    ground, demands = 30 * np.sin(x / 9) * np.cos(y / 13), random.lognormal(1.5, 0.7, grid.size)
    lines = [
        "[JUNCTIONS]", *(f"J{node} {ground[node]:.1f} {demands[node]:.2f}" for node in grid.ravel()),
        "[RESERVOIRS]", *(f"R{node} 200" for node in sources),
        "[PIPES]", *(f"S{node} R{node} J{node} 500 48 120" for node in sources),
        *(f"P{each} J{start[each]} J{end[each]} {random.uniform(200, 600):.0f} 12 120" for each in streets),
        "[COORDINATES]", *(f"J{node} {x[node]} {y[node]}" for node in grid.ravel()),
        *(f"R{node} {x[node] + 0.3} {y[node] + 0.3}" for node in sources),
        "[OPTIONS]", "UNITS GPM", "[END]",
    ]  # fmt: skip
    network = setting.write(f"city-{pipes}.inp", "\n".join(lines))
    return setting.sizing(f"city-{pipes}", str(network), setting.us_prices(), [{"min_pressure": "40 psi"}])


def _least_seconds(work: Callable[[], object]) -> float:
    def timed() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(timed() for _ in range(2))


def _row(setting: Setting, pipes: int) -> list[str]:
    source = city(setting, pipes)
    problem = load_problem(source)
    with Evaluator(problem, "epanet") as evaluator:
        search, design = LocalSearch(search_space(problem), evaluator), problem.largest_design
        solved = evaluator.solve(design)
        passes = [_least_seconds(lambda: evaluator.solve(design))]
        passes.append(_least_seconds(lambda: solved.resize(np.ones(pipes, bool), 1.0)))
        for kind in ("relaxation", "annealing"):
            task = LocalSearchTask(design, FIRST_SEED, 40, **{kind: 1000})
            passes.append(_least_seconds(lambda task=task: search.improve(task)) / task.max_evaluations)
    folder = setting.new_output("city")
    seen = watch(
        folder,
        "run",
        source,
        f"seed={FIRST_SEED}",
        "budget.evaluations=700",
        "executor=local",
        "tracking=none",
        "out=out",
    )
    (run,) = read_rows(folder / "out" / "runs.parquet")
    cost = f"{run['cost'] / pipes:,.0f}" if run["feasible"] else "infeasible"
    times = (f"{seconds / pipes * 1e6:.2f}" for seconds in passes)
    return [f"{pipes:,}", *times, f"{run['seconds']:.1f}", cost, f"{seen.megabytes:,.0f}"]


def measure(setting: Setting) -> None:
    headings = [
        "Pipes",
        "EPANET",
        "Joint sizing",
        "Relaxation",
        "Annealing",
        "One scout, s",
        "Cost per pipe",
        "Peak, MB",
    ]
    table("Microseconds per pipe in one step, and a run", headings, (_row(setting, pipes) for pipes in _PIPES))
