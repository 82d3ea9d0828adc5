"""Fires and outages in the extended kernel: its speed beside EPANET's loop, and whether their verdicts agree."""

import json
import re
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aco.arrays import Designs
from benchmarks.setting import FIRST_SEED, Setting, table
from hydraulics import Evaluator, Problem, check, load_problem
from hydraulics.epanet.library import bundled_networks
from hydraulics.network.model import Network
from hydraulics.network.reading import read_network
from pipeline import optimise

_DESIGNS, _EVALUATIONS, _SCENARIOS = 12, 1500, 48
# Those with valves or pumps of constant power in which some scenarios pass. Then those that get outflows added.
_AS_FILED = ("BWSN_Network_1", "L-TOWN", "Richmond_standard", *(f"ky{number}" for number in (3, *range(5, 15))))
_WITH_OUTFLOWS = ("Net3", "KL", "ky6", "L-TOWN")
_OUTFLOW_SHARE = 0.1  # Of the demand, at about 150 ft of pressure.


def measure(setting: Setting) -> None:
    if setting.hardware is None:
        print("A town's fires are skipped. Give a problem file that has some with --hardware.")
    else:
        problem = load_problem(setting.hardware)
        headings = ["Designs", "EPANET, ms", "Batch, ms", "Ratio", "Called feasible", "Rejected"]
        title = f"The fires and outages of {setting.hardware.name}, per design"
        table(title, headings, _town_rows(replace(problem, cases=tuple(problem.contingent_cases), cost_terms=())))
    headings = ["Network", "Under", "Scenarios", "Kernel's speed-up", "Handed to EPANET", "Passed", "Rejected"]
    table("Scenarios that the batch solver passes, solved again by EPANET", headings, _network_rows(setting))


def _town_designs(problem: Problem) -> dict[str, Designs]:
    """The searched design lies at its limits, and so do those next to it."""
    random, built = np.random.default_rng(FIRST_SEED), problem.as_built()
    found = optimise(problem, seed=FIRST_SEED, evaluations=_EVALUATIONS, start=built).design
    drawn = random.integers(problem.option_counts, size=(_DESIGNS, len(built))).astype(np.int16)
    is_pipe, smaller = np.arange(len(built)) < len(problem.choices.option_counts), np.tile(found, (_DESIGNS, 1))
    smaller[np.arange(_DESIGNS), random.choice(np.flatnonzero(is_pipe & (found > 0)), _DESIGNS)] -= 1
    return {
        "As built": built[None],
        "Searched": found[None],
        "Searched, with a pipe one option lower": smaller,
        "Searched, with 1% of the pipes at random": np.where(random.random(drawn.shape) < 0.01, drawn, found),
        "Searched, with random hardware": np.where(is_pipe, found, drawn),
        "Random": drawn,
    }


def _town_rows(problem: Problem) -> Iterator[list[object]]:
    """A design is rejected if EPANET's loop or the certificate rejects it."""
    evaluators = [Evaluator(problem, "epanet"), Evaluator(problem)]
    for evaluator in evaluators:
        evaluator.preload()
    for name, designs in _town_designs(problem).items():
        seconds, passes = [], []
        for evaluator in evaluators:
            began = time.process_time()
            passes.append(evaluator.evaluate(designs).violation == 0)
            seconds.append((time.process_time() - began) / len(designs))
        feasible = np.flatnonzero(passes[1])
        rejected = sum(not (passes[0][row] and check(problem, designs[row]).feasible) for row in feasible)
        epanet, batch = seconds
        counts = f"{len(feasible)} of {len(designs)}", rejected
        yield [name, f"{1e3 * epanet:.0f}", f"{1e3 * batch:.1f}", f"{epanet / batch:.0f}", *counts]


def _outflows(network: Network) -> dict[str, str]:
    """Sections that give a network each kind of outflow that depends on pressure."""
    lost, links = _OUTFLOW_SHARE * network.demand_at(network.peak_time).clip(min=0).sum(), network.links
    junctions = np.array(network.nodes.ids[: network.nodes.junction_count])[network.has_demand]
    pipes, area = np.array(links.ids)[links.is_pipe], lost * network.units.cfs / links.length.sum() / 1e-5
    return {
        "emitters": "[EMITTERS]\n" + "".join(f"{name} {lost / len(junctions) / 7:.6g}\n" for name in junctions),
        "leaks": "[LEAKAGE]\n" + "".join(f"{name} {area:.6g} {area / 100:.6g}\n" for name in pipes),
        "pressure-driven demand": "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 0\nRequired Pressure 5\n",
    }


def _network_rows(setting: Setting) -> Iterator[list[object]]:
    paths = {path.stem: path for path in bundled_networks().values()}
    variants = [(name, name, "") for name in _AS_FILED]
    for name in _WITH_OUTFLOWS:
        variants += [(f"{name}, {kind}", name, more) for kind, more in _outflows(read_network(paths[name])).items()]
    for label, name, more in variants:
        text = re.sub(r"(?i)\[END\]", "", paths[name].read_text("latin-1"))
        for under, keys in (("Fires", {"fire_flow": "8 L/s"}), ("Outages", {"outage": "all"})):
            if under == "Fires" and "PDA" in more:  # A fire draws all demand in full.
                continue
            content = {
                "network": str(setting.write("outflows.inp", f"{text}\n{more}")),
                "catalogs": {"pipes": str(setting.us_prices())},
                "decisions": [{"pipes": "all", "actions": ["keep", "duplicate", "replace"], "roughness": 130}],
                "cases": [{"at": "peak", "nodes": "demand", "min_pressure": "1 m", "allow": ["pump_runout"]} | keys],
            }
            yield [label, under, *_compared(load_problem(setting.write("outflows.yaml", json.dumps(content))))]


def _compared(problem: Problem) -> list[object]:
    """Some scenarios of the network as built, and with 3% and 20% of its pipes at random."""
    random, seconds, counts = np.random.default_rng(FIRST_SEED), np.zeros(2), np.zeros(4, int)
    with Evaluator(problem, "epanet") as slow, Evaluator(problem, "batch") as fast:
        (epanet,), (batch,) = slow.case_solvers, fast.case_solvers
        batch.solve(problem.as_built(), np.arange(1))
        for share in (0, 0.03, 0.2):
            is_drawn = random.random(len(problem.costs)) < share
            design = np.where(is_drawn, random.integers(problem.option_counts), problem.as_built()).astype(np.int16)
            numbers, began = np.sort(random.permutation(batch.numbers(design))[:_SCENARIOS]), time.process_time()
            true, middle = epanet.solve(design, numbers).least, time.process_time()
            (least, *_), sure = batch.kernel.solve_contingencies(design, numbers, None)
            seconds += middle - began, time.process_time() - middle
            counts += len(numbers), (~sure).sum(), (sure & (least >= 0)).sum(), (sure & (least >= 0) & (true < 0)).sum()
    solved, unsure, passed, rejected = counts
    return [solved, f"{seconds[0] / seconds[1]:.0f}", f"{unsure / solved:.0%}", passed, rejected]
