"""Hardware as settings: many valve settings in the batch solver, and a schedule's day together with a fire."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.setting import FIRST_SEED, Setting, side_by_side, table
from hydraulics import Evaluator, Problem, load_problem

_VILLAGE = Path(__file__).parents[2] / "docs/example/village.inp"
_DAY = {"name": "day", "duration": "24 h", "nodes": "demand", "min_pressure": "20 m", "tanks_recover": True}
_FIRE = {"name": "fire", "at": "peak", "fire_flow": "10 L/s", "nodes": "demand", "min_pressure": "10 m"}
_VALVES, _DESIGNS = 30, 512


def _problem(setting: Setting, name: str, network: Path, decision: object, cases: list[object]) -> Problem:
    content = {"network": str(network), "energy": {}, "decisions": [decision], "cases": cases}
    return load_problem(setting.write(f"{name}.yaml", json.dumps(content)))


def _valve_problem(setting: Setting) -> Problem:
    """The tutorial's village, with thirty more streets that each leak behind a reducing valve."""
    street = "[JUNCTIONS]\nA{0} 30 0\nB{0} 18 0.1 day\n[PIPES]\na{0} Brow A{0} 100 100 110\n"
    street += "[VALVES]\nV{0} A{0} B{0} 100 PRV 30 0\n[EMITTERS]\nB{0} 0.01\n"
    streets = "".join(street.format(number) for number in range(_VALVES))
    network = setting.write("valves.inp", _VILLAGE.read_text("utf-8").replace("[END]", f"{streets}[END]"))
    decision = {"valves": ["V?", "V??"], "settings": ["15 m", "21 m", "25 m", "30 m", "40 m"]}
    return _problem(setting, "valves", network, decision, [_DAY])


def _seconds(evaluators: list[Evaluator]) -> list[float]:
    """For each to score the same random designs."""
    counts = evaluators[0].problem.option_counts
    designs = np.random.default_rng(FIRST_SEED).integers(counts, size=(_DESIGNS, len(counts))).astype(np.int16)
    for evaluator in evaluators:
        evaluator.preload()
    return side_by_side([partial(evaluator.evaluate, designs) for evaluator in evaluators])


def measure(setting: Setting) -> None:
    rows = []
    for problem in (_valve_problem(setting), *([load_problem(setting.hardware)] if setting.hardware else [])):
        epanet, auto = _seconds([Evaluator(problem, "epanet"), Evaluator(problem)])
        name = problem.files[""].name if rows else f"{_VALVES} valves"
        rows.append([name, f"{_DESIGNS / epanet:,.0f}", f"{_DESIGNS / auto:,.0f}", f"{epanet / auto:.1f}"])
    table("Random designs of hardware, scored in a second", ["Problem", "solver=epanet", "solver=auto", "Ratio"], rows)

    both = _problem(setting, "fire", _VILLAGE, {"pumps": "all", "schedule": {"every": "1 h"}}, [_DAY, _FIRE])
    day, fire = both.cases
    apart = replace(both, cases=(day,)), replace(both, cases=(fire,), cost_terms=())
    seconds = _seconds(evaluators := [Evaluator(problem) for problem in (both, *apart)])
    solvers = ", ".join(f"{each.scenario}: {each.solver}" for each in evaluators[0].assignments)
    row = [solvers, *(f"{1e3 * each / _DESIGNS:.2f}" for each in seconds), f"{seconds[0] / sum(seconds[1:]):.2f}"]
    table(
        "A schedule with a fire, in ms a design", ["Solvers", "Together", "Day", "Fire", "Together over apart"], [row]
    )
