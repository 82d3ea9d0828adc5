"""What each operator of the guided colony earns: it is switched off in turn, on pipes, fires, fronts and pumps."""

import re
import statistics
from collections.abc import Iterator
from typing import Any, NamedTuple

from aco.algorithms import built_in
from aco.local_search.operators import built_in_operators
from aco.search import Budget, Search
from benchmarks.setting import FIRST_SEED, Setting, table
from hydraulics import Problem, load_problem
from pipeline.running.evaluator import LocalEvaluator, solver_for

_SEEDS = range(FIRST_SEED, FIRST_SEED + 3)
_DAY = {"duration": "24 h", "nodes": "demand", "tanks_recover": True}
# Parts of an operator that are large enough to be judged by themselves.
_PARTS = {"Descent": ["descent_exchanges"], "Pareto": ["pareto_districts"]}


class _Trial(NamedTuple):
    name: str
    problem: Problem
    evaluations: int


def _trials(setting: Setting) -> Iterator[_Trial]:
    for name, evaluations in {"hanoi": 1000, "fossolo": 12_000, "balerma": 8000}.items():
        yield _Trial(name, setting.problem(name), evaluations)
    if setting.modena is not None:
        cases = [{"nodes": "demand", "min_pressure": "20 m"}]
        cases += [{"nodes": "demand", "min_pressure": "14 m", "fire_flow": "30 L/s"}]
        files = str(setting.modena / "MOD.inp"), setting.modena / "MOD_Cost.csv"
        yield _Trial("modena, fires", load_problem(setting.sizing("modena-fires", *files, cases)), 1000)
    for name in ("hanoi", "fossolo"):
        yield _Trial(f"{name}, front", setting.problem(name).with_front("network_resilience"), 15_000)
    energy = {"price": "0.12 USD/kWh", "years": 20, "discount_rate": "5%"}
    net3 = "epyt:asce-tf-wdst/Net3.inp", setting.us_prices(), [_DAY | {"min_pressure": "70 ft"}]
    yield _Trial("Net3, energy", load_problem(setting.sizing("net3-whole-life", *net3, energy=energy)), 12_000)
    yield _Trial("village, renewal", load_problem("docs/example/renewal.yaml"), 2000)


def _results(local: LocalEvaluator, evaluations: int, keys: dict[str, Any], seeds: range) -> list[float]:
    """For each seed, the least cost, or else the share of the frame that the front leaves. Less is better."""
    results = []
    for seed in seeds:
        search = Search(
            built_in("guided").create(local.space, keys, seed, None), local.space, local, Budget(evaluations)
        )
        search.run()
        results.append(1 - search.hypervolumes[-1] if local.space.has_front else search.archive.best_cost)
    return results


def _rows(trial: _Trial, seeds: range) -> Iterator[list[str]]:
    local = LocalEvaluator(trial.problem, solver_for(trial.problem, built_in("guided"), "auto"))
    variants: dict[str, dict[str, Any]] = {"Nothing": {}}
    for kind in built_in_operators():
        if kind.supports(local.space):
            variants[kind.__name__] = {next(key for key in kind.config_keys() if key.endswith("_enabled")): False}
            variants |= {key: {key: 0} for key in _PARTS.get(kind.__name__, ())}
    whole = 0.0
    for name, keys in variants.items():
        results = _results(local, trial.evaluations, keys, seeds)
        whole = whole or statistics.median(results)
        yield [
            name,
            *(f"{figure / whole - 1:+.2%}" for figure in (statistics.median(results), min(results), max(results))),
        ]


def measure(setting: Setting, seeds: range = _SEEDS) -> None:
    for trial in (each for each in _trials(setting) if re.search(setting.only, each.name)):
        title = f"{trial.name}, in {trial.evaluations:,} evaluations, against the median with nothing switched off"
        table(title, ["Switched off", "Median", "Best", "Worst"], _rows(trial, seeds))
