"""What the solvers are tested against: EPANET on an exported file, and seeded random networks."""

from typing import NamedTuple

import numpy as np

from hydraulics.epanet import codes
from hydraulics.epanet.corrections import open_corrected
from hydraulics.epanet.project import EpanetError
from hydraulics.patching.files import network_file
from tests.networks import make_problem

US_PRICES = "diameter (in),price (USD/ft)\n" + "".join(
    f"{size},{3 * size**1.2:.2f}\n" for size in (4, 6, 8, 12, 16, 24, 36)
)
ROUGHNESS = {"H-W": (90, 140), "D-W": (0.01, 1.5), "C-M": (0.01, 0.015)}


class Truth(NamedTuple):
    heads: np.ndarray
    flows: np.ndarray


def solve_tightly(problem, design, case=0):
    """A fresh EPANET on the exported file, at an accuracy of 1e-6. None if it does not converge."""
    with open_corrected(network_file(problem, design, problem.cases[case]).content) as project:
        project.call("setoption", codes.TRIALS, 200.0)
        project.call("setoption", codes.ACCURACY, 1e-6)
        try:
            _, warning = next(project.steps())
        except EpanetError:
            return None
        return (
            None
            if warning == codes.UNBALANCED
            else Truth(project.node_values(codes.HEAD), project.link_values(codes.FLOW))
        )


def random_designs(problem, count, seed=0, least=0):
    counts = problem.choices.option_counts
    return (
        np.random.default_rng(seed)
        .integers(np.minimum(least, counts - 1), counts, (count, len(counts)))
        .astype(np.int16)
    )


def bundled_problem(folder, name, case="min_pressure: 40 ft, nodes: demand"):
    return make_problem(folder, network=f"epyt:{name}", prices=US_PRICES, cases=f"cases: [{{{case}}}]")


def random_problem(folder, seed):
    """A looped network with dead ends, idle junctions, three sources, a pump, check valves and every action."""
    rng = np.random.default_rng(seed)
    formula, count = list(ROUGHNESS)[seed % 3], 24
    ends = [(f"J{rng.integers(node)}", f"J{node}") for node in range(1, count)]
    ends += [tuple(f"J{node}" for node in rng.choice(count - 6, 2, replace=False)) for _ in range(9)]
    ends += [("R1", "J0"), ("J7", "R2"), ("T", "J11")]
    # Only pipes that close a loop can close, so no junction is ever cut off.
    statuses = ["Open"] * (count - 1) + ["CV", "CV", "Closed"] + ["Open"] * 9
    pipes = [
        f"P{place} {start} {end} {rng.uniform(50, 900):.0f} {rng.choice([150, 200, 300])} "
        f"{rng.uniform(*ROUGHNESS[formula]):.4g} {rng.choice([0, 0, 6])} {status}"
        for place, ((start, end), status) in enumerate(zip(ends, statuses, strict=True))
    ]
    curves = ["C 20 60", "C 0 85\nC 15 70\nC 40 30", "C 0 90\nC 10 80\nC 25 60\nC 50 10"]
    pump = "POWER 9" if seed % 4 == 3 else f"HEAD C SPEED {rng.choice([1, 1.1])}"
    network = "\n".join([
        "[JUNCTIONS]", *(f"J{node} {rng.uniform(0, 20):.1f} {rng.choice([0, 1, 3])}" for node in range(count)),
        "[RESERVOIRS]\nR1 75\nR2 70\nWell 10", f"[TANKS]\nT 66 {rng.choice([0, 3, 6])} 0 6 10 0", "[PIPES]", *pipes,
        f"[PUMPS]\nPump Well J3 {pump}", "[CURVES]", curves[seed % 4 % 3],
        f"[OPTIONS]\nUnits LPS\nHeadloss {formula}\n[END]\n",
    ])  # fmt: skip
    smooth = ROUGHNESS[formula][formula == "H-W"]
    decisions = f"""decisions:
  - {{pipes: [P1, P23, P25, P27], actions: [keep, duplicate, replace, clean], roughness: {smooth},
     clean: {{price: 9 EUR/m, roughness: {smooth}}}}}
  - {{pipes: [P2, P3], together: true}}
  - {{pipes: all, exclude: [P1, P2, P3, P4, P23, P25, P27]}}"""
    cases = """cases:
  - {name: usual, min_pressure: 42 m, max_pressure: 85 m, max_velocity: 3 m/s}
  - {name: fire, extra_demand: {J20: 8 L/s}, closed: [P27], min_pressure: 10 m}"""
    return make_problem(folder, network=network, decisions=decisions, cases=cases)
