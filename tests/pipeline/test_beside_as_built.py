"""Comparisons of a design with what stands, and the words on a network that fails, as an engineer reads them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from hydraulics import load_problem
from hydraulics.audit.comparison import beside_as_built
from hydraulics.epanet.library import library
from hydraulics.evaluation.certificate import certify
from pipeline.drawing.front_sheet import front_sheet
from pipeline.drawing.pumping_sheet import pumping_sheet
from pipeline.running.conflicts import Attempt, diagnose
from pipeline.store.shapes import FrontSheet
from pipeline.tables import energy_table
from tests.hydraulics.contingencies.test_pressure_driven import TOWN, pressure
from tests.hydraulics.contingencies.witness import available_flow
from tests.hydraulics.pumping.test_equipment import SCHEDULE, equipped
from tests.hydraulics.pumping.witness import TARIFF, day_of, pumping_main
from tests.hydraulics.test_verdict import network, two_mains
from tests.networks import HAMLET, make_problem, with_sections, write_problem
from tests.pipeline.report.folders import figures, words
from tests.pipeline.test_audit import RUN, table

# The reservoir stands 10 m above the hill, which thus never has 14 m.
HILLY = HAMLET.replace("E 31 9", "E 31 9\nHill 66 0.5").replace("[COORD", "up A Hill 100 150 120\n[COORD")
HOURLY = "cases: [{duration: 24 h, step: 1 h, min_pressure: 9 m%s}]"
HUGE = re.compile(r"[-−]\d{1,3}(,\d{3})+|[-−][1-9]\d{3}|\de\+\d")


def row_of(measures, start):
    return next((each for each in measures if each.label.startswith(start)), None)


def test_an_audit_leaves_out_a_junction_that_fails_anyway(antpipe, tmp_path):
    Path("town.inp").write_text(HILLY)
    summary = json.loads(antpipe("audit", "town.inp", "--json", "-o", "audit").out)
    true = {node: available_flow(tmp_path, HILLY, node, "ABCDE", 14) for node in "ABCDE"} | {"Hill": 0}
    found = {name: float(row["available_fire_flow"]) for name, row in table("audit/junctions.csv").items()}
    assert found == pytest.approx(true, rel=0.005)
    assert summary["fires"]["failing"] == sum(flow < 30 for flow in true.values()) < 6
    assert (summary["outages"]["failing"], summary["outages"]["left_out"]) == (0, ["Hill"])
    assert "leave out Hill" in Path("audit/audit.html").read_text()


def test_where_every_junction_fails_anyway_nothing_passes(antpipe):
    Path("town.inp").write_text(HAMLET)
    summary = json.loads(antpipe("audit", "town.inp", "--json", "--min-pressure", "90 m").out)
    assert (summary["fires"]["failing"], summary["outages"]["left_out"]) == (5, [])


@pytest.mark.slow
def test_a_run_and_a_front_leave_it_out_too_and_say_so(antpipe, tmp_path):
    parts = {"network": HILLY, "decisions": "decisions: [{pipes: [up], actions: [keep, replace], roughness: 120}]"}
    problem = make_problem(tmp_path, **parts, cases="cases: [{min_pressure: 5 m}]").with_front("resilience")
    reply = antpipe(*RUN, "algorithm=mmas", "solver=epanet")
    assert re.search(r"Outages that leave under 14 m, of 7 +0 +0", reply.out)
    assert "leave out Hill" in reply.out and "leave out Hill" in words(tmp_path / "out")
    sheet = front_sheet(problem, [{"point": 1, "cost": 0, "resilience": 1}], problem.as_built()[None], {0: "Knee"})
    assert [row["survived"][1] for row in sheet["along"]] == [1, 1]
    assert "leave out Hill" in sheet["trials"][-1]


def test_a_junction_that_only_the_design_fails_stays_in(tmp_path):
    problem = make_problem(tmp_path, decisions="decisions: [{pipes: [spur]}]")
    outages = row_of(beside_as_built(problem, np.array([0])), "Outages")  # 80 mm leave E with under 14 m.
    assert outages.values == (0, 4) and outages.remedy and not outages.note


ZONES = network(
    junctions="Up 0 0; Down 0 0; Far 0 12", reservoirs="Works 95", valves="PRV Up Down 150 PRV 30",
    pipes="main Works Up 500 250 120; street Down Far 900 100 120",
)  # fmt: skip


@pytest.mark.parametrize(("setting", "warns"), [(0, False), (1, True)])
def test_a_rise_of_pressure_in_a_low_zone_gets_a_warning(tmp_path, setting, warns):
    decisions = "decisions: [{pipes: [street]}, {valves: [PRV], settings: [30 m, 50 m]}]"
    measures = beside_as_built(make_problem(tmp_path, network=ZONES, decisions=decisions), np.array([3, setting]))
    assert not row_of(measures, "Highest pressure").remedy
    # With 30 m at the valve, the new street lifts Far from 2 m to 29 m, which is under 15 m beyond its minimum.
    rise = row_of(measures, "Pressure at Far")
    assert rise.values == pytest.approx((2.2, (30, 50)[setting] - 0.95), abs=0.1)
    assert ("max_pressure: {Far: 35 m}" in (rise.remedy or "")) == warns


@pytest.mark.parametrize("problem", [(), ("--min-pressure", "14 m")])
def test_an_audit_of_a_pressure_driven_file_holds_to_its_own_minimum(antpipe, tmp_path, problem):
    doubled = TOWN.replace("Town 0 6", "Town 0 31") + "[PIPES]\ntwin Works Town 1000 150 120"
    Path("town.inp").write_text(TOWN)
    antpipe("audit", "town.inp", "--fire-flow", "25 L/s", "-o", "audit", *problem)
    (row,) = table("audit/junctions.csv").values()
    assert (row["passes"], pressure(6 + float(row["available_fire_flow"]))) == ("yes", pytest.approx(14, abs=0.2))
    write_problem(tmp_path, network=doubled, cases="cases: [{outage: all, min_pressure: 14 m}]")
    assert re.search(r"Outages that leave under 14 m, of 2 +0", antpipe("audit", "hamlet.inp").out)
    own = r"14 m, of 2 +0" if problem else r"30 m \(by the file's Required Pressure\), of 2 +2"
    assert re.search(f"Outages that leave under {own}", antpipe("audit", "problem.yaml", *problem).out)


@pytest.mark.parametrize("spur", ["[STATUS]\nspur Closed", "[STATUS]\nspur Closed\n[VALVES]\ngate C E 150 FCV 2"])
def test_no_page_shows_a_pressure_of_a_million_metres(antpipe, tmp_path, spur):
    Path("town.inp").write_text(with_sections(spur))
    shown = [antpipe("audit", "town.inp", "-o", "audit").out, Path("audit/junctions.csv").read_text("utf-8")]
    assert "no water" in shown[0] and "water cannot reach E" in Path("audit/audit.html").read_text()
    features = json.loads(Path("audit/audit.geojson").read_text())["features"]
    shown.append(json.dumps([each["properties"] for each in features]))
    write_problem(tmp_path, network=with_sections(spur))
    shown.append(antpipe("check", "problem.yaml", "as_built").out)
    assert re.search(r"design +E +cut off", shown[-1])
    assert not HUGE.search(" ".join(shown))


@pytest.mark.slow
def test_nor_does_the_report_on_pipes_that_are_far_too_narrow(antpipe, tmp_path):
    write_problem(tmp_path, prices="diameter (mm),price (EUR/m)\n10,1\n20,2\n")
    reply = antpipe(*RUN, "algorithm=mmas", "solver=epanet")
    (drawn,) = (figure for title, figure in figures(tmp_path / "out").items() if "annotations" in figure["layout"])
    texts = [text for trace in drawn["data"] for text in trace.get("hovertext", trace.get("text", ()))]
    texts += [label["text"] for label in drawn["layout"]["annotations"]]
    assert any("No water reaches it" in text for text in texts)
    still = " ".join(re.findall(r"<text[^>]*>([^<]*)", Path("out/run-0001/map.svg").read_text("utf-8")))
    assert not HUGE.search(" ".join([reply.out, words(tmp_path / "out"), still, *texts]))


def energy_rows(problem):
    sheet = pumping_sheet(problem, problem.as_built(), feasible=False)
    shown = energy_table(sheet, "")
    return dict(zip(shown.headings, shown.rows[3], strict=True)), shown.caption


def test_today_has_none_of_a_cases_growth(antpipe, tmp_path):
    text = pumping_main()
    problem = equipped(tmp_path, SCHEDULE, network=text, cases=HOURLY % ", demand_multiplier: 1.3")
    today, grown = (day_of(tmp_path, text.replace("20 15", f"20 {flow}")).cost(TARIFF) for flow in (15, 19.5))
    costs, caption = energy_rows(problem)
    assert (costs["Today"], costs["As built, in the case"]) == (f"{today:.2f}", f"{grown:.2f}")
    assert today < grown and "today has none of that" in caption
    assert f"costs {grown:.2f} EUR with the changes" in antpipe("check", "problem.yaml", "as_built").out
    assert "As built, in the case" not in energy_rows(equipped(tmp_path, SCHEDULE, cases=HOURLY % ""))[0]


def test_today_is_not_free_where_epanet_needs_more_trials(tmp_path):
    text = pumping_main()
    hurried = with_sections("[OPTIONS]\nTrials 1", text)
    costs, caption = energy_rows(equipped(tmp_path, SCHEDULE, network=hurried, cases=HOURLY % ""))
    assert costs["Today"] == f"{day_of(tmp_path, text).cost(TARIFF):.2f}"
    assert "more than the file's 1 trials" in caption


def test_nor_where_it_finds_no_solution(antpipe, tmp_path):
    text = two_mains("LINK new OPEN IF NODE Farm BELOW 22; LINK new CLOSED IF NODE Farm ABOVE 28")
    text = text.replace("Farm 0 12", "Farm 0 12\nTop 0 5")
    text += network(pumps="Lift Works Top HEAD c", curves="c 5 20", energy="Global Price 0.1")
    costs, caption = energy_rows(equipped(tmp_path, SCHEDULE, network=text))
    assert (costs["Today"], "no solution for today's network" in caption) == ("–", True)
    out = antpipe("check", "problem.yaml", "as_built").out
    assert "Its energy is unknown" in out and "0 kWh" not in out
    problem = load_problem("problem.yaml").with_front("resilience")
    sheet = front_sheet(
        problem, [{"point": 1, "cost": 1.0, "resilience": 0.5}], problem.largest_design[None], {0: "Knee"}
    )
    assert FrontSheet.model_validate(json.loads(json.dumps(sheet))).as_built.cost is None


def test_a_schedule_gets_no_words_on_pipes(tmp_path):
    cases = "cases: [{duration: 24 h, step: 1 h, min_pressure: 0 m}, {fire_flow: {Town: 900 L/s}, min_pressure: 0 m}]"
    problem = equipped(tmp_path, SCHEDULE, cases=cases)
    attempt = Attempt(problem.as_built(), certify(problem, problem.as_built()), [], 1, 0.0, "interrupted")
    lines = [str(diagnose(problem, attempt))]
    labels = [each.label for each in beside_as_built(problem, problem.as_built())]
    assert lines and not re.search("pipe|size", " ".join([*lines, *labels]), re.IGNORECASE)


def test_the_note_on_epanets_demand_charge_is_true(tmp_path):
    text = pumping_main(more="[ENERGY]\nDemand Charge 3\n[REPORT]\nEnergy Yes")
    problem = equipped(tmp_path, SCHEDULE, network=text)
    assert any("energy report counts it twice" in note for note in problem.notes)
    library().ENepanet(*(bytes(tmp_path / name) for name in ("hamlet.inp", "report.txt")), b"", None)
    report = (tmp_path / "report.txt").read_text()
    peak, charge = re.search(r"(?s)Lift .*? (\S+) +\S+\n.*Demand Charge: +(\S+)", report).groups()
    assert float(charge) == pytest.approx(float(peak) * 3**2, rel=1e-3)
