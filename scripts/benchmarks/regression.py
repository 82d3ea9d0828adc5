"""`guided` beside an earlier commit's, on the searches of the parts quality, standards, fronts and pumping.

The two sides of each search run at the same time, one to a core, so that a slow spell of the machine hits both alike.
"""

import json
import os
import re
import statistics
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import fronts, pumping, quality, standards
from benchmarks.setting import FIRST_SEED, Setting, table

_SEEDS, _MOST_QUALITY_SEEDS = 3, 5
# It uses only names that every release has.
_PROGRAM = """
import json, sys, pipeline
source, seeds, settings = json.loads(sys.argv[1])
for seed in seeds:
    result = pipeline.optimise(source, seed=seed, **settings)
    front = [(point.cost, -point.index) for point in result.front]
    print(json.dumps([result.cost if result.feasible else None, result.evaluations, result.seconds, front]))
"""


class _Search(NamedTuple):
    label: str
    source: str
    settings: dict[str, object]
    seeds: int = _SEEDS


def _searches(setting: Setting) -> Iterator[_Search]:
    def timed(seconds: float) -> dict[str, object]:
        return {"evaluations": None, "seconds": seconds * setting.share}

    for name in setting.available(quality.SEEDS):
        if name in quality.SETTLED:
            yield _Search(f"quality: {name}", name, {"target": setting.problem(name).best_known}, quality.SEEDS[name])
        else:
            yield _Search(f"quality: {name}", setting.source(name), {}, _MOST_QUALITY_SEEDS)
    for part in (standards, pumping):
        for source, seconds in part.searches(setting):
            yield _Search(f"{part.__name__.rpartition('.')[2]}: {Path(source).stem}", source, timed(seconds))
    for name in setting.available(fronts.SECONDS) if setting.fronts else ():
        yield _Search(f"fronts: {name}", setting.source(name), timed(fronts.SECONDS[name]) | {"front": fronts.INDEX})


def _side(setting: Setting, search: _Search, code: Path | None) -> list[str]:
    seeds = list(range(FIRST_SEED, FIRST_SEED + search.seeds))
    command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps([search.source, seeds, search.settings])]
    path = {"PYTHONPATH": str(code)} if code else {}
    printed = subprocess.run(command, env=os.environ | path, stdout=subprocess.PIPE, text=True, check=True).stdout
    costs, evaluations, seconds, points = zip(*map(json.loads, printed.splitlines()), strict=True)
    if "front" in search.settings:
        name = search.label.removeprefix("fronts: ")
        values, shown = [fronts.ratio_to_published(setting, name, np.transpose(each)) for each in points], "{:.4f}"
    else:
        values, shown = [np.inf if cost is None else cost for cost in costs], "{:,.0f}"
    median, least, most = (shown.format(value) for value in (statistics.median(values), min(values), max(values)))
    return [median, f"{least} to {most}", f"{sum(evaluations) / sum(seconds):,.0f}"]


def _row(setting: Setting, search: _Search) -> list[str]:
    with ThreadPoolExecutor(2) as cores:
        earlier, now = cores.map(lambda code: _side(setting, search, code), (setting.release, None))
    return [search.label, *earlier, *now]


def measure(setting: Setting) -> None:
    if setting.release is None:
        print("\nThe comparison with an earlier commit is skipped. Give the folder of its code with --release.")
        return
    headings = [
        f"{side}: {what}" for side in ("Earlier", "Now") for what in ("median", "range", "evaluations a second")
    ]
    chosen = (search for search in _searches(setting) if re.search(setting.only, search.label))
    table(
        "Costs, and for fronts the ratio to the published",
        ["Search", *headings],
        (_row(setting, each) for each in chosen),
    )
