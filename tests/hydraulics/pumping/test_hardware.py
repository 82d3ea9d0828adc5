"""Every combination of hardware, as the solvers set it, against the certificate of the file that it is written into."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

from hydraulics import Evaluator, check
from hydraulics.epanet.project import Project
from hydraulics.problem.decisions import equipment
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.problem.limits.service import TankLevel
from hydraulics.solvers.solver import ENERGY, LEAST
from tests.hydraulics.pumping.problems import equipped, exported
from tests.hydraulics.pumping.witness import DAY, LEVEL_CONTROLS, pumping_main

# One point, three that start at no flow, and four with an efficiency curve. The last runs past the end of its curve.
MODELS = """{pumps: [Lift], models: [
  {name: old, price: 0},
  {name: one, price: 1, curve: [[20 L/s, 45 m]]},
  {name: three, price: 2, curve: [[0 L/s, 80 m], [35 L/s, 60 m], [60 L/s, 25 m]], efficiency: 85%},
  {name: four, price: 3, curve: [[5 L/s, 90 m], [15 L/s, 84 m], [25 L/s, 72 m], [32 L/s, 60 m]],
   efficiency: [[10 L/s, 50%], [30 L/s, 80%]]}]}"""
SIZES = "{tanks: [Tower], sizes: [{diameter: 5 m, price: 1}, {diameter: 16 m, price: 0}, {diameter: 23 m, price: 2}]}"
SETTINGS = "{valves: [V], settings: [20 m, 32 m, 40 m]}"
OPTIONAL_PUMP = "{pumps: [Second], optional: true}"
OPTIONAL_TANKS = "{tanks: [New*], optional: true, sizes: [{diameter: 6 m, price: 7}]}"
SCHEDULE = "{pumps: [Second], schedule: {every: 12 h, speeds: [0, 0.9]}}"
HOURLY = DAY.replace("24 h", "24 h, step: 1 h")
MOMENT = "cases: [{name: now, nodes: demand, min_pressure: 30 m}]"
FIRE = "{name: fire, at: 13 h, fire_flow: {Town: 45 L/s, Station: 30 L/s}, nodes: demand, min_pressure: 25 m}"
OUTAGE = "{name: burst, outage: [Feed, Spur], nodes: demand, min_pressure: 25 m}"
VALLEY = "[JUNCTIONS]\nValley 5 2\n[EMITTERS]\nValley 0.3\n[VALVES]\nV Town Valley 100"
SECOND = "[PUMPS]\nSecond Well Station HEAD curve"
NEW_TANKS = """[TANKS]
New1 50 2 0 6 9 0
New2 50 4 0 6 9 0
[PIPES]
Riser1 New1 Town 300 100 130
Riser2 New2 Town 300 100 130 0 CV
Filler Station New2 2500 80 130"""
RULES_ON_TANKS = """[RULES]
RULE either
IF TANK New1 LEVEL BELOW 3
OR TANK New2 LEVEL BELOW 3
THEN PUMP Second STATUS IS OPEN
ELSE PUMP Second STATUS IS CLOSED
AND PIPE Filler STATUS IS OPEN
RULE both
IF TANK New1 LEVEL ABOVE 1
OR TANK Tower LEVEL ABOVE 5.2
AND SYSTEM TIME > 6
THEN PUMP Lift SETTING IS 0.9
ELSE PUMP Lift SETTING IS 1.05"""
# With a schedule on Second, only the ELSE of this rule is left.
RULE_ON_VALVE = """[RULES]
RULE night
IF SYSTEM TIME < 5
AND SYSTEM TIME > 1
THEN PUMP Second STATUS IS OPEN
ELSE VALVE V STATUS IS ACTIVE
RULE boost
IF SYSTEM TIME = 3
THEN VALVE V SETTING IS 45"""
BYPASS = """[PIPES]
Bypass Station Tower 2000 100 130
[CONTROLS]
LINK Second OPEN IF NODE Tower BELOW 2
LINK Second CLOSED IF NODE Tower ABOVE 4
LINK Bypass CLOSED IF NODE Tower BELOW 2
LINK Bypass OPEN IF NODE Tower ABOVE 4"""
VOLUME_CURVE = "[CURVES]\nbowl 0.5 0\nbowl 3 300\nbowl 6 1100"
RING = "[PIPES]\nSpur Station Town 1500 150 130"


def with_controls(*sections, **values):
    return pumping_main(more="\n".join([LEVEL_CONTROLS, *sections]), **values)


PROBLEMS = {
    "models and sizes": (with_controls(), [MODELS, SIZES], DAY),
    "one moment": (with_controls(SECOND), [MODELS, SIZES, OPTIONAL_PUMP, "{pipes: [Main]}"], MOMENT),
    "constant power": (with_controls().replace("HEAD curve", "POWER 14"), [MODELS], DAY),
    "volume curve": (with_controls(VOLUME_CURVE).replace("6 16 0", "6 16 0 bowl"), [MODELS, SIZES], DAY),
    "full at the start": (with_controls(), [MODELS, SIZES], DAY.replace("tanks_recover: true", "tank_fill: 100%")),
    "US units": (
        with_controls(f"{VALLEY} PRV 20", tank=50, duty="300 150").replace("LPS", "GPM").replace(" 200 ", " 8 "),
        [MODELS, SIZES, SETTINGS.replace("20 m, 32 m, 40 m", "9 psi, 12 m")],
        DAY.replace("30 m", "30 ft"),
    ),
    "reducing valve": (with_controls(f"{VALLEY} PRV 30\n[STATUS]\nV CLOSED"), [SETTINGS, SIZES], DAY),
    "flow valve": (with_controls(f"{VALLEY} FCV 3"), ["{valves: [V], settings: [2.5 L/s, 3.8 L/s, 9 L/s]}"], DAY),
    "valve that a case closes": (
        with_controls(f"{VALLEY} PRV 30\n[PIPES]\nBack Town Valley 4000 60 100"),
        [SETTINGS, SIZES],
        DAY.replace("24 h", "24 h, closed: [V]").replace("30 m", "12 m"),
    ),
    "rule on a valve": (with_controls(f"{VALLEY} PRV 30", SECOND, RULE_ON_VALVE), [SETTINGS, SCHEDULE], HOURLY),
    "controls on what is left out": (
        with_controls(
            SECOND, NEW_TANKS, "[CONTROLS]\nLINK Second CLOSED IF NODE New1 BELOW 2.5\nLINK Riser1 OPEN AT TIME 3",
            "LINK Second OPEN IF NODE Town BELOW 33.6\nLINK Second CLOSED AT TIME 20",
        ),
        [OPTIONAL_PUMP, OPTIONAL_TANKS],
        DAY,
    ),
    "rules on what is left out": (
        pumping_main(tank=30, more=f"{SECOND}\n{NEW_TANKS}\n{RULES_ON_TANKS}"), [OPTIONAL_PUMP, OPTIONAL_TANKS], DAY
    ),
    "bypass": (with_controls(SECOND, BYPASS, tank=30), [OPTIONAL_PUMP, SCHEDULE], HOURLY),
    "fires and outages": (
        pumping_main(tank=30, more=f"{SECOND}\n{BYPASS}\n{RING}\n{NEW_TANKS}"),
        [MODELS, OPTIONAL_PUMP, OPTIONAL_TANKS.replace("*", "1"), SCHEDULE],
        HOURLY.replace("}]", f"}}, {FIRE}, {OUTAGE}]").replace(", tanks_recover: true", ""),
    ),
}  # fmt: skip


def problem_of(folder, name):
    network, decisions, cases = PROBLEMS[name]
    return equipped(folder, *decisions, network=network, cases=cases, energy=None if cases is MOMENT else "{}")


def shuffled_designs(problem, seed=1):
    return np.random.default_rng(seed).permutation(list(itertools.product(*map(range, problem.option_counts))))


def assert_solvers_agree_with_certificate(problem, solvers=("epanet", "batch")):
    designs = shuffled_designs(problem)
    certificates = [check(problem, design) for design in designs]
    for solver in solvers:
        with Evaluator(problem, solver) as evaluator:
            scores = evaluator.scores(designs)
            assert (scores[1] == 0).tolist() == [each.feasible for each in certificates]
            solved = scores[1] < UNSOLVED  # Any other has no energy to compare.
            assert scores[0, solved] == pytest.approx(np.array([each.cost for each in certificates])[solved], rel=2e-4)
            assert scores[1] == pytest.approx([each.worst_violation for each in certificates], rel=0.01, abs=0.02)
            one_by_one = [evaluator.scores(design[None])[:, 0] for design in designs[::-1]]
            assert np.array_equal(np.transpose(one_by_one[::-1]), scores)
    return certificates


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_combination_scores_as_its_certificate(tmp_path, name):
    certificates = assert_solvers_agree_with_certificate(problem_of(tmp_path, name))
    assert len({(each.cost, each.worst_violation) for each in certificates}) > 2


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_lanes_need_no_help_from_epanet(tmp_path, name):
    """Otherwise a fault in them could hide behind the designs that they hand over."""
    problem = problem_of(tmp_path, name)
    evaluator, designs = Evaluator(problem, "batch"), shuffled_designs(problem).astype(np.int16)
    (own, _), true = evaluator.solvers[0].own_outcomes(designs), evaluator.epanet[0].outcomes(designs)
    cells = np.ix_([LEAST, ENERGY], true[LEAST] > -UNSOLVED)
    assert own[cells] == pytest.approx(true[cells], rel=1e-3, abs=0.005)
    for lanes, epanet in zip(evaluator.case_solvers, Evaluator(problem, "epanet").case_solvers, strict=True):
        for design in designs:
            numbers = lanes.numbers(design)
            least = epanet.solve(design, numbers).least
            assert lanes.own_margins(design, numbers).least == pytest.approx(least, rel=1e-3, abs=0.01)


@pytest.mark.parametrize(("ground", "shuts"), [(50, {False}), (47, {True}), (20, {False, True}), (0.5, {False, True})])
def test_a_resized_tank_shuts_when_full_just_if_its_file_does(tmp_path, ground, shuts):
    """Whether it does turns on rounding, and decides whether the pump goes on using energy."""
    network = pumping_main(more="").replace("Tower 50", f"Tower {ground}").replace("Town 20", f"Town {ground - 40}")
    problem = equipped(tmp_path, SIZES, network=network, cases=DAY.replace("}]", ", allow: [pump_runout]}]"))
    days = [exported(tmp_path, problem, [size]) for size in range(3)]
    assert {bool((day.flow["Main"] == 0).any()) for day in days} == shuts
    assert_solvers_agree_with_certificate(problem)


@pytest.mark.parametrize(
    "valve", ["TCV 5\n[STATUS]\nV OPEN", "TCV 5", "PBV 2", "PCV 40", "GPV loss\n[CURVES]\nloss 0 0\nloss 50 9"]
)
def test_a_valve_goes_and_comes_back_with_its_tank(tmp_path, valve):
    more = "[TANKS]\nNew 50 2 0 6 9 0\n[JUNCTIONS]\nFoot 20 0\n[PIPES]\nRiser Foot Town 99 80 130\n"
    more += f"[VALVES]\nV New Foot 80 {valve}"
    settings = ["{valves: [V], settings: [30%, 90%]}"] * ("PCV" in valve)
    problem = equipped(tmp_path, OPTIONAL_TANKS, *settings, network=with_controls(more))
    assert_solvers_agree_with_certificate(problem, ["auto"])


def test_a_pipe_of_a_tank_that_is_left_out_does_not_leak(tmp_path):
    network = with_controls(NEW_TANKS, "[LEAKAGE]\nRiser1 30 0")
    pipes = "{pipes: [Riser1], actions: [keep, replace], roughness: 130}"
    assert_solvers_agree_with_certificate(equipped(tmp_path, OPTIONAL_TANKS, pipes, network=network), ["epanet"])


@pytest.mark.parametrize("cases", [DAY, f"cases: [{FIRE}]"], ids=["day", "fire"])
def test_limits_fit_each_designs_own_hardware(tmp_path, cases):
    """Only the two strongest pumps could lift water to the crest, so only they are blamed for the vacuum there."""
    network = with_controls("[JUNCTIONS]\nCrest 96 0\n[PIPES]\nStub Station Crest 100 100 130")
    problem = equipped(tmp_path, MODELS, network=network, cases=cases, energy=None)
    certificates = assert_solvers_agree_with_certificate(problem, ["epanet"])
    in_lanes = Evaluator(problem, "batch").evaluate(shuffled_designs(problem))
    assert (in_lanes.violation == 0).tolist() == [each.feasible for each in certificates]
    kinds = [{found.kind for found in check(problem, np.array([at])).violations} for at in range(4)]
    assert ["vacuum" in each for each in kinds] == [False, False, True, True]
    # The last model's curve ends at 32 L/s.
    assert exported(tmp_path, problem, [3]).flow["Lift"].max() > 32
    assert "pump_runout" in kinds[3] - kinds[0]


def test_a_vacuum_counts_only_at_the_settings_that_could_reach_it(tmp_path):
    """The crest lies more than 10 m above the head that the valve holds at 32 m, and less than that above 40 m."""
    crest = "[JUNCTIONS]\nCrest 54 0\nFord 5 4\n[PIPES]\nLane Valley Ford 900 80 130\nStub Ford Crest 50 80 130"
    network, cases = with_controls(f"{VALLEY} PRV 30", crest), MOMENT.replace("30 m", "0.5 m")
    problem = equipped(tmp_path, SETTINGS, network=network, cases=cases, energy=None)
    assert [check(problem, np.array([at])).feasible for at in range(3)] == [True, True, False]
    for solver in ("epanet", "batch"):
        assert (Evaluator(problem, solver).evaluate(np.array([[2], [1], [0]])).violation > 0).tolist() == [1, 0, 0]


class LastLevel(TankLevel):
    """A bound on the level at which a tank ends, not on its gain."""

    def measure(self, network, state):
        return np.where(state.is_last, state.heads - network.nodes.elevation, np.inf)


def test_a_limit_keeps_its_own_class_and_spares_a_tank_that_is_left_out(tmp_path):
    problem = equipped(tmp_path, OPTIONAL_TANKS.replace("*", "1"), network=with_controls(NEW_TANKS))
    last_level = exported(tmp_path, problem, [1]).pressure["New1"][-1]
    # Left out, the tank stays at 2 m. Built, it gains less than 3 m, but ends above that level.
    assert 3 < last_level < 5
    bound = np.where(np.array(problem.network.nodes.ids) == "New1", 3.0, -np.inf)
    for level, verdicts in ((0, [False, False]), (2, [False, True])):
        limited = replace(problem, cases=(problem.cases[0].with_limit(LastLevel(bound + level)),))
        kinds = [[each.element for each in check(limited, np.array([at])).violations] for at in range(2)]
        assert ["New1" in each for each in kinds] == verdicts
        more = Evaluator(limited).evaluate([[0], [1]]).total_violation - Evaluator(problem).evaluate([[0], [1]])[2]
        assert (more > 0).tolist() == verdicts


def test_no_file_is_opened_for_a_design(tmp_path, monkeypatch):
    problem = problem_of(tmp_path, "fires and outages")
    for solver in ("epanet", "batch"):
        evaluator = Evaluator(problem, solver)
        evaluator.preload()
        evaluator.solve(problem.largest_design).losses()
        with monkeypatch.context() as patched:
            patched.setattr(Project, "_open", None)
            evaluator.scores(designs := shuffled_designs(problem)[:20])
            for design in designs:
                evaluator.solve(design).losses()


def test_a_design_is_stepped_as_its_own_file_is(tmp_path):
    problem = problem_of(tmp_path, "bypass")
    (solver,) = Evaluator(problem).epanet
    for design in shuffled_designs(problem).astype(np.int16):
        heads = [solver.project.node_values(10)[1] for _ in solver.steps(design, lambda time: None)]
        assert heads == pytest.approx(exported(tmp_path, problem, design).head["Town"], abs=1e-4)


def test_a_copy_for_an_actor_does_not_simulate_todays_operation_again(tmp_path, monkeypatch):
    sent = pickle.dumps(problem_of(tmp_path, "bypass"))
    monkeypatch.setattr(equipment, "as_operated", None)
    problem = pickle.loads(sent)
    Evaluator(problem).evaluate(problem.as_built()[None])


def test_the_prediction_follows_the_designs_own_pump(tmp_path):
    """With another pump's curve, it would be wrong about how much head a narrower main leaves."""
    network = with_controls().replace("Town 20 15", "Town 20 45").replace("Tower Town 500 200", "Tower Town 500 100")
    network = network.replace("Main Station Tower", "Main Station Town")
    problem = equipped(
        tmp_path, MODELS, "{pipes: [Main]}", network=network, cases=MOMENT.replace("30", "99"), energy=None
    )
    evaluator, size = Evaluator(problem), problem.option_counts[0] - 1
    for model in (3, 0, 2, 1):
        narrower = np.array([size - 1, model])
        margins = evaluator.solve([size, model]).surrogate().solve(narrower)[0]
        assert margins.min() == pytest.approx(exported(tmp_path, problem, narrower).pressure["Town"][0] - 99, abs=0.05)
