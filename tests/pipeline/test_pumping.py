"""Small problems of pumps, tanks, schedules and energy, against enumeration in EPANET, and the tutorial on them.

A search sees every design of these, so they test its costs and verdicts. tests/search tests how well it searches.
"""

import itertools
import json
import re
import shlex
import shutil

import numpy as np
import pytest

import pipeline
from aco.space import Schedule, SearchSpace
from pipeline.cli import main
from pipeline.store.parquet import read_rows
from pipeline.version import SOURCE_ROOT
from tests.hydraulics.pumping.witness import DAY, FINE_STEP, TARIFF, day_of, pumping_main
from tests.networks import make_problem
from tests.pipeline.report.browser import Visit, chromium
from tests.pipeline.report.folders import figures, words

PIPES = {100: 26, 150: 43, 200: 58, 250: 80}
PUMPS = {(18, 52, 60): 3000, (30, 55, 78): 9000, (45, 60, 72): 14000}
TANKS = {6: 20_000, 10: 35_000, 16: 70_000}


def works(day, runout):
    levels = day.head["Tower"] - 50
    is_sound = levels.min() > 0.501 and day.flow["Lift"].max() <= runout
    return is_sound and levels[-1] >= levels[0] and day.pressure["Town"].min() >= 30


def test_a_pumping_main_gets_the_optimum_of_enumeration(tmp_path):
    costs, worth = {}, 365 * (1 - 1.05**-20) / 0.05
    for size, (flow, head, efficiency), tank in itertools.product(PIPES, PUMPS, TANKS):
        day = day_of(tmp_path, pumping_main(size, f"{flow} {head}", efficiency, tank))
        capital = 2000 * PIPES[size] + PUMPS[flow, head, efficiency] + TANKS[tank]
        costs[capital] = capital + worth * day.cost(TARIFF) if works(day, 2 * flow) else np.inf
    models = [
        {"name": str(flow), "curve": [[f"{flow} L/s", f"{head} m"]], "efficiency": f"{share}%", "price": price}
        for (flow, head, share), price in PUMPS.items()
    ]
    sizes = [{"diameter": f"{size} m", "price": price} for size, price in TANKS.items()]
    decisions = [{"pipes": ["Main"]}, {"pumps": ["Lift"], "models": models}, {"tanks": ["Tower"], "sizes": sizes}]
    problem = make_problem(
        tmp_path, network=pumping_main(), cases=DAY,
        decisions=f"decisions: {json.dumps(decisions)}\nenergy: {{years: 20, discount_rate: 5%}}",
        prices="diameter (mm),price (EUR/m)\n" + "".join(f"{size},{price}\n" for size, price in PIPES.items()),
    )  # fmt: skip
    best = min(costs, key=costs.get)
    assert best > min(capital for capital, cost in costs.items() if cost < np.inf)
    for algorithm in ("guided", "mmas"):
        result = pipeline.optimise(problem, algorithm, evaluations=1500)
        assert result.feasible and result.certificate.capital_cost == best
        assert result.cost == pytest.approx(costs[best], rel=1e-6)


@pytest.fixture(scope="module")
def scheduled(tmp_path_factory):
    """A problem of six intervals and one start, and its least cost."""
    folder, costs = tmp_path_factory.mktemp("schedule"), []
    for speeds in itertools.product("01", repeat=6):
        more = f"{FINE_STEP}\n[PATTERNS]\nspeeds {' '.join(speeds)}"
        day = day_of(folder, pumping_main(tank=22, pump_words="PATTERN speeds", more=more))
        costs += [day.cost(TARIFF)] * bool(works(day, 60) and day.starts("Lift") <= 1 and not day.stalls("Lift"))
    decisions = "decisions: [{pumps: [Lift], schedule: {every: 4 h, max_starts: 1}}]\nenergy: {}"
    return make_problem(folder, network=pumping_main(tank=22), decisions=decisions, cases=DAY), min(costs)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["guided", "mmas", "ant_system", "ga"])
def test_the_cheapest_schedule_is_that_of_the_fine_step(scheduled, algorithm):
    result = pipeline.optimise(scheduled[0], algorithm, evaluations=600, start="as_built")
    assert result.feasible and result.cost == pytest.approx(scheduled[1], rel=1e-5)


@pytest.mark.slow
def test_a_front_of_schedules_begins_at_the_cheapest(scheduled):
    front = pipeline.optimise(scheduled[0], front="resilience", evaluations=1500).front
    assert front[0].cost == pytest.approx(scheduled[1], rel=1e-5) and front[-1].index > front[0].index


def test_mending_keeps_the_starts_and_leaves_sound_schedules_alone():
    def starts(designs):
        return ((designs > 0) & (np.roll(designs, 1, axis=1) == 0)).sum(axis=1)

    designs = np.array(list(itertools.product(range(3), repeat=7)), np.int16)
    for most in range(3):
        parts = {"equipment": 7, "schedules": (Schedule(0, 7, most),)}
        after = SearchSpace(np.zeros((7, 3)), np.full(7, 3), np.ones(7), ((),) * 7, **parts).mended(designs)
        assert starts(after).max() == most
        assert ((after == designs).all(axis=1) == (starts(designs) <= most)).all()


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder in which its commands have run, on a smaller budget."""
    folder = tmp_path_factory.mktemp("tutorial")
    shutil.copytree(SOURCE_ROOT / "docs/example", folder / "docs/example")
    quick = ("executor=local", "tracking.enabled=false", "budget.evaluations=4000")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for line in re.findall(r"^antpipe (.*)", (SOURCE_ROOT / "docs/pumping.md").read_text("utf-8"), re.MULTILINE):
            assert main([*shlex.split(line), *quick * line.startswith("run")]) == 0
    return folder


@pytest.mark.slow
def test_the_tutorials_schedule_is_cheaper_in_epanet_than_todays_controls(tutorial, tmp_path):
    tariff, pumps = np.repeat([0.11] * 3 + [0.2] * 5 + [0.34] * 2 + [0.2, 0.11], 2), ("Lift1", "Lift2")
    paths = (tutorial / "docs/example/village.inp", tutorial / "runs/schedule/best.inp")
    today = day_of(tmp_path, paths[0].read_bytes())
    day = day_of(tmp_path, paths[1].read_bytes())
    (run,) = read_rows(tutorial / "runs/schedule/runs.parquet")
    assert run["cost"] == run["energy_cost"] == pytest.approx(day.cost(tariff, pumps), rel=1e-6)
    assert run["cost"] < 0.9 * today.cost(tariff, pumps) and run["capital_cost"] == 0
    assert max(map(day.starts, pumps)) <= 2 and day.head["Tower"][-1] >= day.head["Tower"][0]
    assert f"{today.cost(tariff, pumps):,.2f}" in words(tutorial / "runs/schedule")
    assert ("It fills Tower" in words(tutorial / "runs/schedule")) == (day.head["Tower"].max() > 74.999)
    drawn = figures(tutorial / "runs/schedule")
    bars = drawn["Pumping hours and the tariff"]["data"][0]
    assert sum(bars["x"]) == pytest.approx(sum(day.is_on[pump][:-1] @ np.diff(day.hours) for pump in pumps))
    assert drawn["Tank levels"]["data"][-1]["y"] == pytest.approx(day.head["Tower"] - 70, abs=1e-3)


@pytest.mark.slow
def test_the_bill_of_the_tutorials_renewal_sums_to_its_cost(tutorial):
    (run,) = read_rows(tutorial / "runs/renewal/runs.parquet")
    lines = [line.split(",") for line in (tutorial / "runs/renewal/bill.csv").read_text("utf-8-sig").splitlines()[1:]]
    assert sum(float(line[-1]) for line in lines) == pytest.approx(run["cost"], abs=0.02)
    assert {"pump", "tank", "valve", "energy:"} <= {line[0].split()[0] for line in lines}


@pytest.mark.slow
def test_the_browser_draws_the_pumping(tutorial):
    with chromium() as browser:
        page = (visit := Visit(browser)).page
        page.goto((tutorial / "runs/renewal/report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        section = page.locator("section:has(h2:text-is('Pumping'))")
        assert section.locator(".barlayer .point").count() > 1 and "Duty points" in section.inner_text()
    assert not visit.errors


@pytest.mark.parametrize(
    ("network", "flags", "message"),
    [
        (pumping_main().replace("Global Price 0.1", ""), "--schedule", "--energy-price"),
        (pumping_main(), "", "give --schedule"),
        (pumping_main(), "--schedule --energy-price cheap", "--energy-price"),
    ],
)
def test_init_says_what_a_schedule_lacks(antpipe, tmp_path, network, flags, message):
    (tmp_path / "main.inp").write_text(network)
    reply = antpipe("init", "main.inp", "--min-pressure", "20 m", *flags.split())
    assert reply.code == 2 and message in reply.err
