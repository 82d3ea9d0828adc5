"""The batch solver on extended periods, valves and outlets. Every expected value is EPANET's."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest

from hydraulics import Evaluator, check
from hydraulics.epanet import codes
from hydraulics.physics.laws import feet
from tests.hydraulics.operated import operated_problem
from tests.hydraulics.reference import bundled_problem, random_designs
from tests.networks import make_problem, with_sections

pytestmark = pytest.mark.slow

WHOLE_PERIOD = "min_pressure: 70 ft, nodes: demand, duration: file"
KEEP = "decisions: [{pipes: all, actions: [keep]}]"


def solvers(problem):
    evaluator = Evaluator(problem, "batch")
    return evaluator.solvers[0], evaluator.epanet[0]


def compare(problem, designs):
    """Of the designs that the kernel is sure of: how many there are, are feasible, and have other scores in EPANET."""
    batch, epanet = solvers(problem)
    ours, sure = batch.own_outcomes(designs)
    ours, true = np.array(ours)[:, sure], np.array(epanet.outcomes(designs[sure]))
    assert np.array_equal(ours[0] >= 0, true[0] >= 0)
    # No search reads a margin to spare, and the kernel stops counting it at that of an idle link.
    ours[0], true[0] = np.minimum(ours[0], 10), np.minimum(true[0], 10)
    differs = ~np.isclose(ours, true, rtol=1e-3, atol=1e-3).all(axis=0)
    return np.array([sure.sum(), (true[0] >= 0).sum(), differs.sum()])


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_scores_agree_with_epanet_on_random_networks(tmp_path, first):
    problems = [operated_problem(tmp_path / str(seed), seed) for seed in range(first, first + 40)]
    counts = np.array([compare(problem, random_designs(problem, 40)) for problem in problems])
    sure, feasible, differing = counts.sum(axis=0)
    assert sure >= 0.8 * 1600
    assert 0.25 * sure < feasible < 0.75 * sure
    # After a violation that is certain, a close decision may still fall the other way.
    assert differing <= 0.01 * sure
    assert (counts[:, 2] <= counts[:, 0] / 2).all()


@pytest.mark.parametrize("first", range(0, 80, 40))
def test_a_lane_ends_at_epanets_time_with_its_heads(tmp_path, first):
    """A wrong control or rule need not touch the least margin, but it leaves its mark on the tanks."""
    compared = 0
    for seed in range(first, first + 40):
        problem = operated_problem(tmp_path / str(seed), seed)
        batch, epanet = solvers(problem)
        for design in random_designs(problem, 3, least=1):
            (least, *_), sure = batch.own_outcomes(design[None])
            if sure[0] and least[0] > 0:
                epanet.load(design)
                for _ in epanet.project.steps():
                    true = epanet.project.node_values(codes.HEAD) * feet(problem.network)
                assert batch.state.heads[batch.node_row, 0] == pytest.approx(true, abs=0.01), seed
                compared += 1
    assert compared >= 40


def test_a_recorded_period_is_epanets(tmp_path):
    compared = 0
    for seed in range(30):
        problem = operated_problem(tmp_path / str(seed), seed, energy="energy: {price: 0.2 EUR/kWh}" * (seed % 2))
        (batch, epanet), (design,) = solvers(problem), random_designs(problem, 1, least=1)
        (least, *_), sure = batch.own_outcomes(design[None])
        ours, true = batch.solution(design).period, epanet.solution(design).period
        # A tie for a span's least margin may fall either way.
        if true and sure[0] and least[0] > 0 and (is_same := ours.times == true.times).any():
            assert ours.pump_costs == pytest.approx(true.pump_costs, rel=1e-4)
            assert ours.tank_margins == pytest.approx(true.tank_margins, abs=1e-3)
            assert np.minimum(ours.margins, 10) == pytest.approx(np.minimum(true.margins, 10), abs=0.01)
            for name in ("heads", "flows", "settings", "reached"):
                assert getattr(ours, name)[is_same] == pytest.approx(getattr(true, name)[is_same], 1e-3, 0.02), seed
            # In EPANET's loop, a check valve's duplicate that is not laid is an open hairline.
            cells = np.ix_(is_same, problem.network.links.kind != codes.LinkType.CVPIPE)
            assert np.array_equal(ours.states[cells] > codes.STATE_SHUT, true.states[cells] > codes.STATE_SHUT)
            compared += is_same.sum()
    assert compared >= 60


@pytest.mark.parametrize(
    ("name", "count"),
    [("Net1", 400), ("Net3", 100), ("Anytown", 200), ("BWSN_Network_1", 8), ("ky6", 100), ("exnet-3", 30)],
)
def test_scores_agree_with_epanet_on_public_networks(tmp_path, name, count):
    problem = bundled_problem(tmp_path, f"asce-tf-wdst/{name}.inp", WHOLE_PERIOD)
    designs = np.concatenate([random_designs(problem, count // 2, least=least) for least in (0, 3)])
    sure, _, differing = compare(problem, designs)
    assert sure >= 0.85 * count
    assert differing <= 0.03 * sure


@pytest.mark.parametrize("name", ["ky3", "ky4", "ky5", "ky7", "ky14"])
def test_pumps_of_constant_power_need_no_epanet_however_high_they_lift(tmp_path, name):
    problem = bundled_problem(tmp_path, f"asce-tf-wdst/{name}.inp", WHOLE_PERIOD)
    sure, _, differing = compare(problem, random_designs(problem, 40))
    assert (sure, differing) == (40, 0)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_duplicates_and_leaks_take_epanets_own_trials(tmp_path, units):
    """At so loose an accuracy, any other way to the solution would end at other heads."""
    leaks = "[LEAKAGE]\nmain 40 0.1\nnorth 90 0\nspur 0 0.3\n" * (units == "LPS")
    network = with_sections(f"{leaks}[VALVES]\nV B C 100 TCV 30\n[OPTIONS]\nUnits {units}\nAccuracy 0.1")
    network = network if leaks else re.sub(r" (150|200|250) 120 0", " 2 120 3", network)
    decisions = "decisions: [{pipes: all, actions: [keep, duplicate, replace], roughness: 130}]"
    cases = "cases: [{min_pressure: 60 m, max_velocity: 0.1 m/s}]"
    problem = make_problem(tmp_path, network=network, decisions=decisions, cases=cases)
    (batch, epanet), designs = solvers(problem), random_designs(problem, 60)
    # In EPANET's loop, a duplicate that is not laid is a closed pipe, and seeps.
    assert batch.own_outcomes(designs)[0][:2] == pytest.approx(epanet.outcomes(designs)[:2], rel=5e-5)


def test_most_designs_with_a_stalled_pump_need_no_epanet(tmp_path):
    problem = bundled_problem(tmp_path, "asce-tf-wdst/ky10.inp", WHOLE_PERIOD)
    (batch, epanet), designs = solvers(problem), random_designs(problem, 300, least=2)
    (least, *_), sure = batch.own_outcomes(designs)
    rejected = (least >= 0) & (epanet.outcomes(designs)[0] < 0)
    assert (sure & (least >= 0)).sum() >= 150
    # EPANET's rounding puts a vacuum behind such a pump in a few. The kernel foresees most of those.
    assert (rejected & sure).sum() < rejected.sum() / 2


@pytest.mark.parametrize("seed", range(8))
def test_a_result_is_bit_identical_whatever_its_place_and_company(tmp_path, seed):
    problem = operated_problem(tmp_path, seed)
    (batch, _), designs = solvers(problem), random_designs(problem, 70)

    def results(some):
        margins, sure = batch.own_outcomes(some)
        return np.array([*margins, sure])

    together, order = results(designs), np.random.default_rng(1).permutation(70)[:37]
    assert np.array_equal(together[:, order], results(designs[order]), equal_nan=True)
    assert np.array_equal(together, np.hstack([results(design[None]) for design in designs]), equal_nan=True)


def standing(folder, text, limits="min_pressure: 20 m"):
    """The kernel's margin for a network as it stands, whether it is sure, and the problem."""
    network = f"{text}\n[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 3\n"
    problem = make_problem(folder, network=network, decisions=KEEP, cases=f"cases: [{{duration: file, {limits}}}]")
    (least, *_), sure = solvers(problem)[0].own_outcomes(problem.as_built()[None])
    return least[0], sure[0], problem


@pytest.mark.parametrize(("seconds", "is_sure"), [(1800.3, True), (1800.7, True), (1800.5, False), (1800, False)])
def test_a_tank_that_runs_dry_is_epanets_where_its_rounding_is_close(tmp_path, seconds, is_sure):
    """The tank's 50.27 m² hold 6 L/s for that long. Then the works' check valve opens."""
    seepage = 16e-8  # In cfs, through that valve with 16 ft across it.
    level = (6 / 28.317 + seepage) * 0.3048**3 * seconds / (math.pi * 16)
    text = f"""[JUNCTIONS]\nFarm 5 6\n[RESERVOIRS]\nWorks 45\n[TANKS]\nTower 50 {level:.12f} 0 3 8 0
[PIPES]\nfall Tower Farm 300 150 120\nmain Works Farm 900 150 120 0 CV"""
    least, sure, problem = standing(tmp_path, text)
    assert sure == is_sure
    if is_sure:
        assert (least >= 0) == check(problem, "as_built").feasible == (seconds % 1 > 0.5)


def test_a_full_tank_shuts_its_inlet_just_where_epanets_does(tmp_path):
    """Rounding leaves some tanks a hair below their highest head for ever, and they go on drawing down the main."""
    verdicts = []
    for diameter in np.arange(2, 4, 0.05):
        text = f"""[JUNCTIONS]\nFarm 5 6\n[RESERVOIRS]\nWorks 60\n[TANKS]\nTower 0.3 1 0.1 7.7 {diameter:.2f} 0
[PIPES]\nfill Farm Tower 300 150 120\nmain Works Farm 300 200 120"""
        least, sure, problem = standing(tmp_path, text, "min_pressure: 20 m, max_pressure: 52 m")
        assert sure
        verdicts.append(check(problem, "as_built").feasible)
        assert (least >= 0) == verdicts[-1]
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize(
    "more",
    [
        "[JUNCTIONS]\nA 5\nB 5\n[PIPES]\na Farm A 9 99 99 0 Closed\nb A B 9 99 99",
        "[OPTIONS]\nHeadError 0.001",
        "[RULES]\nRULE 1\nIF RESERVOIR Works HEAD > 60.001\nTHEN PIPE main STATUS IS OPEN",
        "[OPTIONS]\nTrials 1",
    ],
    ids=["no head of its own", "a stricter balance", "a rule on the edge", "too few trials"],
)
def test_a_doubtful_design_is_epanets(tmp_path, more):
    text = "[JUNCTIONS]\nFarm 5 6\n[RESERVOIRS]\nWorks 60\n[PIPES]\nmain Works Farm 300 200 120\n"
    assert standing(tmp_path, text, "min_pressure: 20 m, nodes: demand")[1]
    _, sure, problem = standing(tmp_path, text + more, "min_pressure: 20 m, nodes: demand")
    batch, epanet = solvers(problem)
    assert not sure
    assert np.array_equal(batch.outcomes(problem.as_built()[None]), epanet.outcomes(problem.as_built()[None]))


def test_a_steady_problem_does_not_load_it():
    script = """import sys, pipeline
pipeline.optimise("hanoi", "mmas", evaluations=1)
print([name for name in sys.modules if name.startswith("hydraulics.solvers.batch.")])"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "batch.kernel" in loaded
    assert "extended" not in loaded
