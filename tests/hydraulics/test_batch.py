from collections import Counter

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, load_problem
from hydraulics.epanet import codes
from hydraulics.epanet.library import bundled_networks
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.network.graph import cut_off
from hydraulics.physics.lanes.vectors import WIDTH
from hydraulics.solvers.epanet.solver import EpanetSolver
from tests.hydraulics.reference import bundled_problem, random_designs, random_problem, solve_tightly
from tests.networks import HAMLET, make_problem, with_sections

# The others need the extended kernel even for one moment, or have a fault in their file.
UNCOVERED = ("BWSN", "Battle", "L-TOWN", "MICROPOLIS", "Net1broken", "Richmond_standard", "exnet", "ky")
COVERED = [name for name, path in bundled_networks().items() if not path.name.startswith(UNCOVERED)]
FIRES = "cases: [{min_pressure: 10 m, fire_flow: 5 L/s}]"


def slow_unless(quick, value):
    return value if quick else pytest.param(value, marks=pytest.mark.slow)


def batch_heads(problem, solver, designs):
    """Every node's head in the kernel, with a row of NaN for a design that did not converge."""
    rows, packed = [], solver.packed
    for first in range(0, len(designs), WIDTH):
        least, *_ = solver.own_outcomes(designs[first : first + WIDTH])
        heads = packed.arguments[-1].heads[packed.node_row, : len(least)].T.astype(np.float64) + packed.datum
        rows.append(np.where(np.isnan(least)[:, None], np.nan, heads) * 0.3048 / problem.network.units.metres)
    return np.concatenate(rows)


def assert_heads_agree(problem, ours, true, where=slice(None)):
    """Within a millimetre, or where some pressure is negative, within 0.01% of the head lost."""
    nodes, metres = problem.network.nodes, problem.network.units.metres
    junctions = nodes.junction_count
    negative = (true - nodes.elevation)[:junctions][where].min(initial=0) < 0
    allowed = np.maximum(0.001, 1e-4 * np.abs(true[junctions:].max() - true) * metres * negative)
    assert (np.abs(ours - true) * metres <= allowed)[:junctions][where].all()


@pytest.mark.parametrize("name", [slow_unless(name.endswith(("/Net1.inp", "/Net3.inp")), name) for name in COVERED])
def test_heads_agree_with_epanet_on_every_covered_network(tmp_path, name):
    problem = bundled_problem(tmp_path, name)
    network, count = problem.network, min(1000, 150_000 // len(problem.costs))
    rng, top = np.random.default_rng(0), problem.largest_design
    nudges = rng.integers(-1, 3, (count, len(top))) * (rng.random((count, len(top))) < 0.1)
    designs = np.concatenate(
        [random_designs(problem, count), np.clip(problem.as_built() + nudges, 0, top).astype(np.int16)]
    )
    epanet = EpanetSolver(problem, problem.cases[0], accuracy=1e-6, trials=40)
    junctions, feet = network.nodes.junction_count, network.units.metres / 0.3048
    outcomes = Counter()
    for design, heads in zip(
        designs, batch_heads(problem, Evaluator(problem, "batch").solvers[0], designs), strict=True
    ):
        true = epanet.solution(design).critical
        if true is None:
            outcomes["no truth"] += 1
        elif np.isnan(heads).any():
            lift = (true.heads[:junctions].max() - true.heads[junctions:].max()) * feet
            outcomes["too high for float32" if lift > 999 else "given up"] += 1
        else:
            # A junction behind closed links has no head of its own. EPANET's value there is rounding noise.
            flowing = (true.states >= codes.STATE_OPEN) & ((network.links.kind > 0) | (true.flows > 0))
            assert_heads_agree(problem, heads, true.heads, slice(None) if flowing.all() else ~cut_off(network, flowing))
            outcomes["compared"] += 1
    # A design goes uncompared only for a reason that EPANET confirms. It cannot balance many of that one so tightly.
    assert outcomes["no truth"] <= len(designs) * (0.35 if name.endswith("skeleton.inp") else 0.03)
    assert outcomes["given up"] <= len(designs) * 0.02
    assert outcomes["compared"] >= len(designs) * 0.45


@pytest.mark.parametrize("seed", [slow_unless(seed < 4, seed) for seed in range(12) if seed % 4 < 3])
def test_heads_agree_with_epanet_on_random_networks(tmp_path, seed):
    """Every fourth seed has a pump of constant power, and so needs the extended kernel."""
    problem = random_problem(tmp_path, seed)
    designs = random_designs(problem, 100, seed)
    for case, solver in enumerate(Evaluator(problem, "batch").solvers):
        pairs = [
            (heads, solve_tightly(problem, design, case))
            for design, heads in zip(designs, batch_heads(problem, solver, designs), strict=True)
        ]
        solved = [(heads, true) for heads, true in pairs if true is not None and not np.isnan(heads).any()]
        assert len(solved) >= 90
        for heads, true in solved:
            assert_heads_agree(problem, heads, true.heads)


@pytest.mark.parametrize("source", ["hanoi", "balerma", "fossolo", 0, 1, 2, 4])
def test_a_result_is_bit_identical_whatever_its_place_and_company(tmp_path, source):
    problem = load_problem(source) if isinstance(source, str) else random_problem(tmp_path, source)
    solver, designs = Evaluator(problem, "batch").solvers[0], random_designs(problem, 150)
    together, order = np.array(solver.own_outcomes(designs)), np.random.default_rng(1).permutation(150)[:77]
    assert np.array_equal(together[:, order], solver.own_outcomes(designs[order]), equal_nan=True)
    assert np.array_equal(
        together, np.hstack([solver.own_outcomes(design[None]) for design in designs]), equal_nan=True
    )


def test_a_margin_near_zero_is_epanets(tmp_path):
    design = np.full((1, 6), 2, np.int16)
    problem = make_problem(tmp_path / "first")
    lowest = (solve_tightly(problem, design[0]).heads - problem.network.nodes.elevation)[:5].min()
    problem = make_problem(tmp_path, cases=f"cases: [{{min_pressure: {lowest + 0.0005} m}}]")
    batch, epanet = Evaluator(problem, "batch"), Evaluator(problem, "epanet")
    assert batch.evaluate(design).violation == epanet.evaluate(design).violation > 0
    assert -batch.solvers[0].own_outcomes(design)[0] != epanet.evaluate(design).violation


def test_a_design_that_the_kernel_gives_up_on_is_epanets(tmp_path):
    # An inflow forced through the narrowest pipes lifts the head by kilometres.
    problem = make_problem(tmp_path, network=with_sections("[DEMANDS]\nE -120"))
    narrowest, batch = np.zeros((1, 6), np.int16), Evaluator(problem, "batch")
    assert np.isnan(batch.solvers[0].own_outcomes(narrowest)[0]).all()
    assert batch.solvers[0].outcomes(narrowest)[0] == batch.epanet[0].outcomes(narrowest)[0]


@pytest.mark.parametrize(
    ("sections", "cases", "gap"),
    [
        ("[VALVES]\nV B C 100 PBV 3 0", None, "a PBV"),
        ("[VALVES]\nV B C 100 PBV 3 0", FIRES, "a PBV"),
    ],
)
def test_what_it_does_not_cover_goes_to_epanet_or_is_refused(tmp_path, sections, cases, gap):
    problem = make_problem(tmp_path, network=with_sections(sections), **({"cases": cases} if cases else {}))
    name, reason = Evaluator(problem).solver
    assert (name, gap in reason) == ("epanet", True)
    with pytest.raises(InputError, match=gap):
        Evaluator(problem, "batch")
    assert Evaluator(make_problem(tmp_path)).solver.name == "batch"


def test_an_error_of_epanets_is_not_swallowed(tmp_path, monkeypatch):
    def fail(project):
        raise EpanetError(101)

    evaluator = Evaluator(make_problem(tmp_path), "batch")
    monkeypatch.setattr(Project, "steps", fail)
    with pytest.raises(EpanetError, match="101"):
        evaluator.evaluate(np.zeros((1, 6), np.int16))


def test_placeholder_diameters_that_epanet_cannot_solve_do_no_harm(tmp_path):
    network = HAMLET.replace("800 250", "800 0.0001")
    with pytest.raises(EpanetError, match="110"), Project(network.encode()) as project:
        next(project.steps())
    problem, designs = make_problem(tmp_path, network=network), np.array([[1] * 6, [3] * 6])
    batch, epanet = (Evaluator(problem, solver).evaluate(designs).violation for solver in ("batch", "epanet"))
    assert batch == pytest.approx(epanet, rel=1e-3)
