"""Fronts of cost against network resilience, beside those that Wang et al. (2015) pooled."""

import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import moocore
import numpy as np

from aco.arrays import Floats
from aco.front import Front
from benchmarks.setting import FIRST_SEED, Setting, table
from pipeline import optimise
from pipeline.executors.sizing import usable_cores
from pipeline.running.front import objectives

INDEX = "network_resilience"
SECONDS = {"balerma": 300, "modena": 300, "fossolo": 120, "hanoi": 60, "new_york": 60, "fourteen_pipe": 60}
_SEEDS, _KEPT_DESIGNS = {"guided": 3, "nsga2": 1}, 20


class _Figures(NamedTuple):
    ratio: float
    dominated: float
    points: int
    cheap_end: float


def _published(setting: Setting, name: str) -> Floats:
    return np.loadtxt(f"{setting.fronts}/{name}.csv", delimiter=",", skiprows=1) * (1, -1)


def ratio_to_published(setting: Setting, name: str, ours: Floats) -> float:
    """Of the hypervolumes. `ours` has a row of costs, and one of negated indices."""
    published = _published(setting, name)
    least, span = published.min(axis=0), np.ptp(published, axis=0)
    volumes = [moocore.hypervolume((points - least) / span, ref=[1.1, 1.1]) for points in (ours.T, published)]
    return volumes[0] / volumes[1]


def _run(setting: Setting, job: tuple[str, str, str, int]) -> _Figures:
    name, source, algorithm, seed = job
    budget = {"evaluations": None, "seconds": SECONDS[name]}
    result = optimise(source, algorithm, seed=seed, front=INDEX, **budget)
    ours, published = objectives(result.problem, result.front), _published(setting, name)
    for place in np.linspace(0, len(result.front) - 1, _KEPT_DESIGNS).round().astype(int):
        point = result.front[place]
        design = result.problem.design_files(point.design)["design.csv"].decode()
        setting.write(f"front {name} {algorithm} {seed} {point.cost:.2f} {point.index:.6f}.csv", design)
    # The published points have whole costs, and indices of six decimals.
    gains = Front(known=ours).gains(published[:, 0] + 0.5, published[:, 1] + 5e-7)
    return _Figures(ratio_to_published(setting, name, ours), float(np.mean(gains <= 0)), len(result.front), result.cost)


def measure(setting: Setting) -> None:
    if setting.fronts is None:
        print("\nThe fronts are skipped. Give the folder of the published ones with --fronts.")
        return
    sources = {name: setting.source(name) for name in setting.available(SECONDS)}
    jobs = [
        (name, source, algorithm, FIRST_SEED + seed)
        for name, source in sources.items()
        for algorithm, seeds in _SEEDS.items()
        for seed in range(seeds)
    ]
    with ProcessPoolExecutor(usable_cores()) as pool:
        found = list(zip(jobs, pool.map(partial(_run, setting), jobs), strict=True))

    def rows() -> Iterator[list[object]]:
        for name in reversed(sources):
            guided, (nsga2,) = ([own for job, own in found if job[::2] == (name, each)] for each in _SEEDS)
            median, ratios = _Figures(*map(statistics.median, zip(*guided, strict=True))), sorted(guided)
            yield [
                name, SECONDS[name], f"{median.ratio:.4f}", f"{ratios[0].ratio:.4f} to {ratios[-1].ratio:.4f}",
                f"{median.dominated:.0%}", median.points, f"{median.cheap_end:,.0f}", f"{nsga2.ratio:.4f}",
                f"{nsga2.dominated:.0%}",
            ]  # fmt: skip

    headings = ["Problem", "Seconds", "Ratio", "Its range", "Dominated", "Points", "Cheap end"]
    table("Hypervolume against the published fronts", [*headings, "nsga2: ratio", "Dominated"], rows())
