"""Which of EPyT's networks the batch solver covers, and whether it calls any design feasible that EPANET rejects."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from aco.arrays import Designs
from benchmarks.bare import designs_of_run
from benchmarks.setting import FIRST_SEED, Setting, table
from hydraulics import Evaluator, InputError, Problem, load_problem
from hydraulics.epanet import codes
from hydraulics.epanet.library import bundled_networks
from hydraulics.network.reading import read_network
from hydraulics.solvers.choice import assign_solvers

_DESIGNS, _FEWEST = 10_000, 16
# A network gets fewer designs where their links times the trials of the one as built come to more than this.
_MOST_WORK = 120_000_000
# The first of these that some simple design meets is taken, so that there are feasible designs to compare.
_LIMITS = (
    {"min_pressure": "70 ft"},
    {"min_pressure": "20 ft"},
    {"min_pressure": "1 ft", "allow": ["pump_runout", "vacuum"]},
)
_STALLED_CFS = 0.01


def measure(setting: Setting) -> None:
    compare(setting, [Path(name).stem for name in bundled_networks()])


def _sources(setting: Setting, stems: Collection[str] | None = None) -> Iterator[tuple[str, list[str]]]:
    """For each network that loads, a problem file for each of the limits, over its whole period."""
    for name, path in bundled_networks().items():
        if stems is not None and path.stem not in stems:
            continue
        try:
            nodes = "demand" if read_network(path).has_demand.any() else "all"
        except InputError:
            continue
        cases = [[limits | {"nodes": nodes, "duration": "file"}] for limits in _LIMITS]
        prices = setting.us_prices()
        yield path.stem, [setting.sizing(f"{path.stem}-{at}", f"epyt:{name}", prices, cases[at]) for at in range(3)]


def coverage(setting: Setting) -> None:
    takers: dict[str, int] = {}
    for _, sources in _sources(setting):
        ((_, kernel, gap),) = assign_solvers(load_problem(sources[0]), "auto")
        taker = f"The {kernel} kernel" if kernel else f"EPANET, for {gap}"
        takers[taker] = takers.get(taker, 0) + 1
    table("The networks of EPyT that load, as filed", ["Solved by", "Networks"], sorted(takers.items()))


def handed_over(evaluator: Evaluator, designs: Designs) -> str:
    """The share of its solves so far that a batch solver has left to EPANET."""
    return f"{sum(solver.handed_over for solver in evaluator.solvers) / len(evaluator.solvers) / len(designs):.1%}"


def compare(setting: Setting, stems: Collection[str]) -> None:
    headings = [
        "Network",
        "Designs",
        "Handed to EPANET",
        "Called feasible",
        "Rejected",
        "Rejected, with a stalled pump",
    ]
    rows = ([name, *_compared(_attainable(sources))] for name, sources in _sources(setting, stems))
    table("Designs that the batch solver calls feasible, solved again by EPANET", headings, rows)


def _attainable(sources: list[str]) -> Problem:
    for source in sources:
        problem = load_problem(source)
        with Evaluator(problem, "epanet") as evaluator:
            for design in (problem.as_built(), problem.largest_design, problem.largest_design // 2):
                if evaluator.evaluate(design[None]).violation[0] == 0:
                    return problem
    return problem


def _compared(problem: Problem) -> list[str]:
    """Half of the designs are random, and half are the last of an mmas run that solves up to three times as many."""
    batch, epanet = Evaluator(problem, "batch"), Evaluator(problem, "epanet")
    project = epanet.epanet[0].project
    epanet.epanet[0].load(problem.as_built())
    trials = sum(int(project.real("getstatistic", codes.ITERATIONS)) for _ in project.steps())
    half = max(_FEWEST, min(_DESIGNS, _MOST_WORK // (project.link_count * trials))) // 2
    late, counts = (
        designs_of_run(problem, "mmas", {} if half > 500 else {"ants": _FEWEST // 2}, FIRST_SEED, 3 * half)[-half:],
        problem.option_counts,
    )
    random = np.random.default_rng(FIRST_SEED).integers(0, counts, (2 * half - len(late), len(counts)), np.int16)
    designs = np.concatenate([random, late])
    feasible = designs[batch.evaluate(designs).violation == 0]
    rejected = feasible[epanet.evaluate(feasible).violation > 0]
    stalled = sum(_stalls(epanet, design) for design in rejected)
    return [
        f"{len(designs):,}",
        handed_over(batch, designs),
        f"{len(feasible):,}",
        str(len(rejected) - stalled),
        str(stalled),
    ]


def _stalls(epanet: Evaluator, design: Designs) -> bool:
    """Whether a constant-power pump that is switched on delivers nothing in EPANET's last trial."""
    epanet.evaluate(design[None])
    network, project = epanet.problem.network, epanet.epanet[0].project
    pumps = [pump.link for pump in network.pumps if not pump.flows]
    flows, speeds = project.link_values(codes.FLOW)[pumps], project.link_values(codes.SETTING)[pumps]
    return bool(((speeds > 0) & (flows * network.units.cfs < _STALLED_CFS)).any())
