"""Networks with pumps, tanks or many pipes, and a race against the clock."""

import json
import statistics

from benchmarks.setting import FIRST_SEED, Setting, seeds, table
from hydraulics import load_problem
from hydraulics.evaluation.certificate import certify
from hydraulics.network.reading import network_path, read_network
from hydraulics.problem_file.drafting import misses_peak

_NETWORKS = ("Net1", "Net3", "Anytown", "ky3", "ky14", "KL")
_RACE_SECONDS, _RACE_SEEDS = 10, 2
_RIVALS = ("guided", "mmas", "ga")


def _to_a_standard(setting: Setting, name: str) -> str:
    bundled, prices = f"epyt:asce-tf-wdst/{name}.inp", str(setting.us_prices())
    network, limits = read_network(network_path(bundled, setting.folder)), {"nodes": "demand", "min_pressure": "30 psi"}
    limits |= {"max_pressure": "250 psi", "max_velocity": "15 ft/s"}
    recovery = {"tanks_recover": True} if network.times.duration and network.nodes.is_tank.any() else {}
    fires = {"at": "peak", "nodes": "demand", "min_pressure": "20 psi", "fire_flow": "500 gpm"}
    content = {
        "network": bundled,
        "catalogs": {"pipes": prices},
        "decisions": [{"pipes": "all", "min_diameter": "6 in"}],
        "cases": [limits | {"duration": "file"} | recovery, *[limits | {"at": "peak"}] * misses_peak(network), fires],
    }
    return str(setting.write(f"{name}-standard.yaml", json.dumps(content | {"name": name})))


def measure(setting: Setting) -> None:
    sources = {name: _to_a_standard(setting, name) for name in _NETWORKS}
    rows = setting.run(
        "networks", f"problem={','.join(sources.values())}", f"seed={FIRST_SEED}", "budget.seconds=60", "executor=ray"
    )
    lines = []
    for row in rows:
        problem = load_problem(sources[row["problem"]])
        built, failing = problem.cost(problem.as_built()), certify(problem, None).cases[-1].failing
        found = f"{row['cost']:,.0f}" if row["feasible"] else "infeasible"
        lines.append(
            [
                row["problem"],
                f"{len(problem.choices.link):,}",
                f"{built:,.0f}",
                f"{failing} of {len(problem.cases[-1].contingencies)}",
                found,
                f"{row['evaluations']:,}",
                f"{row['seconds']:.1f}",
            ]
        )
    table(
        "Sizing every pipe, in at most 60 s",
        ["Network", "Pipes", "As built", "Fires that it fails", "guided", "Evaluations", "Seconds"],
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
