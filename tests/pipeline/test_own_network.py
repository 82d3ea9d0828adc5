"""From an engineer's files to a design that passes in EPANET."""

import json
import random
import re
import shlex
import shutil
from pathlib import Path

import pytest

from hydraulics.epanet.library import bundled_network
from tests.hydraulics.export.toolkit import DIAMETER, ELEVATION, LENGTH, Toolkit, solve

QUICK = ("budget.evaluations=300", "executor=local", "tracking.enabled=false")
DOLLARS_A_FOOT = {4: 14, 6: 23, 8: 33, 12: 56, 18: 95, 24: 140}
FIRE = "  - {name: ../fire, at: peak, extra_demand: {22: 500 gpm}, min_pressure: 20 psi}\n"


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_net1_from_init_to_files_that_pass_in_epanet(antpipe, tmp_path):
    theirs, out = tmp_path / "Città, old (2)", tmp_path / "out"
    theirs.mkdir()
    shutil.copy(bundled_network("asce-tf-wdst/Net1.inp"), theirs / "net 1.inp")
    (theirs / "net 1.txt").write_text("EPyT's own class would delete this.")
    rows = "".join(f"{size},{price}\n" for size, price in DOLLARS_A_FOOT.items())
    (theirs / "prices.csv").write_text(f"diameter (in),cost (USD/ft)\n{rows}")
    theirs.chmod(0o555)
    before = snapshot(theirs)

    limits = ("--min-pressure", "70 ft", "--nodes", "demand")
    assert antpipe("init", theirs / "net 1.inp", "--catalog", theirs / "prices.csv", *limits).code == 0
    with Path("problem.yaml").open("a") as file:
        file.write(FIRE)
    assert antpipe("run", "problem.yaml", "out=out", *QUICK).code == 0

    assert snapshot(theirs) == before
    assert sorted(path.name for path in (out / "cases").iterdir()) == ["as filed.inp", "fire.inp"]
    with Toolkit(out / "best.inp") as toolkit:
        ground, lengths = toolkit.of_nodes(ELEVATION), toolkit.of_links(LENGTH)
        sizes, steps = toolkit.of_links(DIAMETER), toolkit.solve()
    drawing = ("11", "12", "13", "21", "22", "23", "31", "32")
    assert steps[-1].time == 24 * 3600
    assert min(step.head[node] - ground[node] for step in steps for node in drawing) >= 70
    (fire,) = solve(tmp_path, (out / "cases/fire.inp").read_bytes())
    assert fire.demand["22"] == pytest.approx(200 * 1.6 + 500)
    assert min(fire.pressure[node] for node in (*drawing, "10")) >= 20
    (design,) = out.rglob("design.csv")
    cost = sum(lengths[pipe] * DOLLARS_A_FOOT[round(size)] for pipe, size in sizes.items() if pipe != "9")
    assert json.loads(antpipe("check", "problem.yaml", design, "--json").out)["cost"] == pytest.approx(cost)


@pytest.mark.slow
def test_the_tutorials_commands_run_as_written(antpipe, tmp_path):
    docs = Path(__file__).parents[2] / "docs"
    shutil.copytree(docs / "example", tmp_path / "docs/example")
    text = (docs / "your-network.md").read_text("utf-8").replace("\\\n", "")
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    commands = [shlex.split(line)[1:] for line in lines]
    codes = [antpipe(*words, *(QUICK if words[0] == "run" else ())).code for words in commands]
    # The network as it stands fails the tutorial's fires.
    assert codes == [0, 0, 0, 1, 0, 0]


# Litres a second in each flow unit, from the definitions of the units.
LITRES = {
    "CFS": 28.316847, "GPM": 0.0630902, "MGD": 43.812636, "IMGD": 52.616782, "AFD": 14.276410,
    "LPS": 1, "LPM": 1 / 60, "MLD": 11.574074, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "CMS": 1000,
}  # fmt: skip
PIPES = {"Allée": "S A", "007": "A B", "1e3": "A C", "=A1": "B C", "Süd": "C D"}
EUROS_A_METRE = {100: 27.5, 150: 41, 200: 1056.25}


def save(path, text, chance):
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    path.write_bytes(text.replace("\n", chance.choice(["\n", "\r\n", "\r"])).encode(encoding))


def save_table(path, rows, chance):
    separator = chance.choice(",;\t")
    text = "".join(separator.join(map(str, row)) + "\n" for row in [["Título"], [], *rows])
    save(path, text.replace(".", ",") if separator == ";" else text, chance)


def network_text(flow_unit, formula, nodes, lengths):
    metres, millimetres = (0.3048, 25.4) if flow_unit in list(LITRES)[:5] else (1, 1)
    roughness = {"H-W": 120, "D-W": 0.1 / metres, "C-M": 0.011}[formula]
    lines = [
        "[OPTIONS]", f"Units {flow_unit}", f"Headloss {formula}", "[RESERVOIRS]", f"S {70 / metres}",
        "[JUNCTIONS]",
        *(f"{node} {ground / metres} {draw / LITRES[flow_unit]}" for node, (ground, draw) in nodes.items()),
        "[PIPES]",
        *(f"{pipe} {PIPES[pipe]} {lengths[pipe] / metres} {300 / millimetres} {roughness}" for pipe in PIPES),
    ]  # fmt: skip
    return "\n".join(lines) + "\n"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_other_units_and_encodings_give_the_same_cost_and_verdict(antpipe, tmp_path, seed):
    chance, formula = random.Random(seed), ("H-W", "D-W", "C-M")[seed % 3]
    nodes = {node: (chance.uniform(10, 30), chance.uniform(2, 9)) for node in "ABCD"}
    lengths = {pipe: chance.randrange(200, 900) for pipe in PIPES}
    design = {pipe: chance.choice([150, 200] if pipe == "Allée" else [100, 150, 200]) for pipe in PIPES}
    cost = sum(lengths[pipe] * EUROS_A_METRE[size] for pipe, size in design.items())
    (tmp_path / "reference.inp").write_text(network_text("LPS", formula, nodes, lengths), "cp1252")
    with Toolkit(tmp_path / "reference.inp") as toolkit:
        for pipe, size in design.items():
            toolkit.call("setlinkvalue", toolkit.links[pipe], DIAMETER, float(size))
        pressures = toolkit.solve()[0].pressure
    margin = 0.1 if seed % 2 else -0.1
    limit = min(pressures[node] for node in nodes) - margin

    for flow_unit in LITRES:
        bore, millimetres = chance.choice([("mm", 1), ("in", 25.4), ("cm", 10)])
        per, metres = chance.choice([("m", 1), ("ft", 0.3048)])
        unit, head = chance.choice([("m", 1), ("ft", 0.3048), ("psi", 0.70307), ("kPa", 0.101972)])
        save(tmp_path / "town.inp", network_text(flow_unit, formula, nodes, lengths), chance)
        prices = [(f"{size / millimetres:.9f}", f"{eur * metres:.9f}") for size, eur in EUROS_A_METRE.items()]
        save_table(tmp_path / "prices.csv", [(f"Diameter ({bore})", f"Price (€/{per})"), *prices], chance)
        rows = [(pipe, "size", size) for pipe, size in design.items()]
        save_table(tmp_path / "design.csv", [("pipe", "action", "diameter (mm)"), *rows], chance)
        flags = ("--catalog", "prices.csv", "--min-pressure", f"{limit / head} {unit}")
        assert antpipe("init", "town.inp", *flags, "-o", f"{flow_unit}.yaml").code == 0
        result = json.loads(antpipe("check", f"{flow_unit}.yaml", "design.csv", "--json").out)
        assert (result["cost"], result["feasible"]) == (pytest.approx(cost, abs=0.01), margin > 0)
        in_metres = result["margin"] * (1 if result["length_unit"] == "m" else 0.3048)
        assert in_metres == pytest.approx(margin, abs=0.03)
