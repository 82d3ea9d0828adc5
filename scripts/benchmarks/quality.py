"""Every algorithm on every benchmark problem, with its defaults, in 50,000 evaluations."""

import statistics
from collections.abc import Iterator

from benchmarks.setting import Setting, seeds, table
from pipeline.analysis.summary import success_threshold

ALGORITHMS = ("guided", "mmas", "rank", "elitist", "iteration_best", "ant_system", "ga")
SEEDS = {"fourteen_pipe": 20, "new_york": 20, "hanoi": 20, "fossolo": 10, "balerma": 10, "modena": 10}
# Nobody has beaten these three records in decades, so a run stops when it reaches one.
SETTLED = ("fourteen_pipe", "new_york", "hanoi")


def measure(setting: Setting) -> None:
    for name in setting.available(SEEDS):
        record = setting.problem(name).best_known
        headings = ["Algorithm", "At the record", "Best", "Median", "Worst", "Evaluations to best", "Seconds"]
        table(f"{name}, record {record:,.2f}" if record else name, headings, _rows(setting, name, record))


def _rows(setting: Setting, name: str, record: float | None) -> Iterator[list[str]]:
    stop = [f"budget.target={record}"] * (name in SETTLED)
    rows = setting.run(
        f"quality-{name}",
        f"problem={setting.source(name)}",
        f"algorithm={','.join(ALGORITHMS)}",
        seeds(SEEDS[name]),
        "executor=ray",
        *stop,
    )
    for algorithm in ALGORITHMS:
        runs = [row for row in rows if row["algorithm"] == algorithm]
        costs = sorted(run["cost"] if run["feasible"] else float("inf") for run in runs)
        successes = sum(cost <= success_threshold(record, 0) for cost in costs)
        shown = [
            f"{cost:,.0f}".replace("inf", "infeasible") for cost in (costs[0], statistics.median(costs), costs[-1])
        ]
        evaluations, seconds = (
            statistics.mean(run[column] for run in runs) for column in ("evaluations_to_best", "seconds")
        )
        yield [
            algorithm,
            f"{successes}/{len(runs)}" if record else "–",
            *shown,
            f"{evaluations:,.0f}",
            f"{seconds:.2f}",
        ]
