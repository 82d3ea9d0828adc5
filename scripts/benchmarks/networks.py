"""Networks with pumps, tanks or many pipes, and a race against the clock."""

import statistics

from benchmarks.setting import FIRST_SEED, Setting, seeds, table

_NETWORKS = ("Net1", "Net3", "Anytown", "ky3", "ky14", "KL")
_RACE_SECONDS, _RACE_SEEDS = 10, 2
_RIVALS = ("guided", "mmas", "ga")


def measure(setting: Setting) -> None:
    sources = ",".join(map(setting.source, _NETWORKS))
    rows = setting.run("networks", f"problem={sources}", f"seed={FIRST_SEED}", "budget.seconds=30", "executor=ray")
    lines = []
    for row in rows:
        problem = setting.problem(row["problem"])
        built = problem.cost(problem.as_built())
        found = f"{row['cost']:,.0f}" if row["feasible"] else "infeasible"
        lines.append(
            [
                row["problem"],
                f"{len(problem.choices.link):,}",
                f"{built:,.0f}",
                found,
                f"{row['evaluations']:,}",
                f"{row['seconds']:.1f}",
            ]
        )
    table(
        "Sizing every pipe, in at most 30 s",
        ["Network", "Pipes", "As built", "guided", "Evaluations", "Seconds"],
        lines,
    )

    names = setting.available(["balerma", "modena", "KL", "Net3"])
    grid = (f"problem={','.join(map(setting.source, names))}", f"algorithm={','.join(_RIVALS)}", seeds(_RACE_SEEDS))
    rows = setting.run("race", *grid, "budget.evaluations=null", f"budget.seconds={_RACE_SECONDS}", "executor=ray")

    def mean_cost(name: str, algorithm: str) -> str:
        runs = [row for row in rows if (row["problem"], row["algorithm"]) == (name, algorithm)]
        return (
            f"{statistics.mean(run['cost'] for run in runs):,.0f}"
            if all(run["feasible"] for run in runs)
            else "infeasible"
        )

    lines = [[name, *(mean_cost(name, algorithm) for algorithm in _RIVALS)] for name in names]
    table(f"Mean cost after {_RACE_SECONDS} s on one core, over {_RACE_SEEDS} seeds", ["Problem", *_RIVALS], lines)
