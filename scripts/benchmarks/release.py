"""`guided` in 10 s against an earlier release's in 50 s, and on the largest networks."""

import json
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.setting import FIRST_SEED, Setting, seeds, table
from benchmarks.watching import watch
from hydraulics import check, load_problem
from pipeline.executors.sizing import usable_cores
from pipeline.store.parquet import read_rows

_OURS, _THEIRS, _SEEDS = 10, 50, 3
_SEARCH = """
import sys, pipeline
source, seed, seconds = sys.argv[1:]
print(pipeline.optimise(source, seed=int(seed), evaluations=None, seconds=float(seconds)).design.tolist())
"""


def _cost(code: Path | None, source: str, seed: int, seconds: int) -> float:
    """By today's certificate, and infinite for a design that it rejects."""
    path = {"PYTHONPATH": str(code)} if code else {}
    command = [sys.executable, "-P", "-c", _SEARCH, source, str(seed), str(seconds)]
    printed = subprocess.run(command, env=os.environ | path, capture_output=True, text=True, check=True).stdout
    certificate = check(load_problem(source), np.array(json.loads(printed), np.int16))
    return certificate.cost if certificate.feasible else np.inf


def _row(setting: Setting, name: str) -> list[str]:
    source, sides = setting.source(name), ((setting.release, _THEIRS), (None, _OURS))
    runs = [(code, source, FIRST_SEED + seed, seconds) for seed in range(_SEEDS) for code, seconds in sides]
    with ThreadPoolExecutor(min(usable_cores(), len(runs))) as cores:
        costs = list(cores.map(lambda run: _cost(*run), runs))
    row = [name]
    for of_side in (costs[::2], costs[1::2]):
        passing = [cost for cost in of_side if cost < np.inf]
        row += [f"{len(passing)}/{_SEEDS}", f"{statistics.median(passing):,.0f}" if passing else "None"]
    return row


def measure(setting: Setting) -> None:
    if setting.release is not None:
        names = setting.available(["balerma", "modena", "KL", "ky14", "Net3"])
        headings = ["Problem", "Release: pass", f"Median in {_THEIRS} s", "Now: pass", f"Median in {_OURS} s"]
        table("Against the release", headings, (_row(setting, name) for name in names))
    timed = ("budget.evaluations=null", f"budget.seconds={_OURS}", "executor=ray")
    costs = [row["cost"] for row in setting.run("spread", f"problem={setting.source('KL')}", seeds(10), *timed)]
    spread = [f"{min(costs):,.0f}", f"{max(costs):,.0f}", f"{max(costs) / min(costs) - 1:.2%}"]
    table(f"Ten seeds of KL in {_OURS} s", ["Best", "Worst", "Spread"], [spread])
    table("BWSN_Network_2 in 60 s", ["Seed", "Cost", "Feasible", "Evaluations", "Peak, MB"], _bwsn(setting))


def _bwsn(setting: Setting) -> list[list[object]]:
    limits = [{"min_pressure": "30 psi", "nodes": "demand"}]
    source = setting.sizing("BWSN", "epyt:asce-tf-wdst/BWSN_Network_2.inp", setting.us_prices(), limits)

    def row(seed: int) -> list[object]:
        folder = setting.new_output("bwsn")
        settings = ("budget.evaluations=null", "budget.seconds=60", "executor=local", "tracking=none", "out=out")
        seen = watch(folder, "run", source, f"seed={seed}", *settings)
        (run,) = read_rows(folder / "out" / "runs.parquet")
        return [seed, f"{run['cost']:,.0f}", run["feasible"], f"{run['evaluations']:,}", f"{seen.megabytes:.0f}"]

    return [row(FIRST_SEED + seed) for seed in range(3)]
