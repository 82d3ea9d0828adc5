import difflib

import pytest

from hydraulics import InputError, check, export_design
from hydraulics.inputs.file_names import file_stems
from tests.hydraulics.export.toolkit import DIAMETER, LENGTH, ROUGHNESS, Toolkit, solve
from tests.networks import HAMLET, make_problem

MIXED = """decisions:
  - pipes: all
    actions: [keep, replace, duplicate, clean]
    roughness: 140
    clean: {price: 9 EUR/m, roughness: 125}"""


def exported(folder, network, rows, **parts):
    problem = make_problem(folder, network=network, decisions=MIXED, **parts)
    (folder / "design.csv").write_text(f"pipe,action,diameter\n{rows}", "utf-8")
    export_design(problem, folder / "design.csv", folder / "out")
    return problem, (folder / "out/best.inp").read_bytes()


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("saved_as", "exported_as"), [("utf-8", "utf-8"), ("cp1252", "cp1252"), ("utf-8-sig", "utf-8"), ("utf-16", "utf-8")]
)
def test_only_changed_and_added_lines_differ(tmp_path, newline, saved_as, exported_as):
    text = HAMLET.replace("spur", "allée").replace("\n", newline)
    rows = "north,replace,150\nallée,duplicate,80\ncross,clean,\n"
    _, best = exported(tmp_path, text.encode(saved_as), rows)
    difference = difflib.ndiff(text.splitlines(True), best.decode(exported_as).splitlines(True))
    assert sorted(line.removesuffix(newline) for line in difference if line[0] in "+-") == [
        "+  allée_dup\tC\tE\t700\t80\t140\t0\tOpen\t;duplicates allée",
        "+ cross C D 650 150 125 0 Open",
        "+ north A B 600 150 140 0 Open ; under the high street",
        "- cross C D 650 150 120 0 Open",
        "- north A B 600 200 120 0 Open ; under the high street",
    ]


def test_a_design_that_keeps_everything_is_the_same_file(tmp_path):
    assert exported(tmp_path, HAMLET, "")[1] == HAMLET.encode()


@pytest.mark.parametrize("name", ["007", "1e3", "=A1", "-1", '6"', "o'er", "a,b", "a[1]", "x" * 31, "é" * 15])
def test_an_awkward_id_survives_export_and_comes_back_through_check(tmp_path, name):
    cell = '"' + name.replace('"', '""') + '"'
    problem, best = exported(tmp_path, HAMLET.replace("spur", name), f"{cell},duplicate,150\n")
    *_, (_, old_flow), (twin, new_flow) = solve(tmp_path, best)[0].flow.items()
    # Pipes of one size share a flow in the ratio of their C factors.
    assert (old_flow, new_flow) == pytest.approx((9 * 120 / 260, 9 * 140 / 260), abs=1e-3)
    assert len(twin) <= 31
    assert check(problem, tmp_path / "out/design.csv").cost == 700 * 43
    lines = (tmp_path / "out/design.csv").read_text("utf-8").splitlines()
    assert not any(line.lstrip('"')[0] in "=+-@" for line in lines)


@pytest.mark.parametrize(
    "network",
    [
        HAMLET.replace("700 150 120 0 Open", "700"),
        HAMLET.replace("700 150 120 0 Open", "700 150;no roughness"),
        HAMLET.replace("[PIPES]", "[pipes] ; mains").replace("spur", "[Pipes]\n\tspur"),
        HAMLET.replace("\n\n[END]\n", ""),
        HAMLET + "[PIPES]\nspur C E 1 1 1\n",
        HAMLET.replace("\n", "\r"),
    ],
    ids=["no diameter", "no roughness", "repeated section", "no end", "text after the end", "bare returns"],
)
def test_any_layout_that_epanet_reads_is_patched(tmp_path, network):
    cases = "cases: [{name: fire, min_pressure: 5 m, extra_demand: {E: 2 L/s}}]"
    exported(tmp_path, network, "spur,replace,200\n", cases=cases)
    with Toolkit(tmp_path / "out/cases/fire.inp") as toolkit:
        pipe = [toolkit.of_links(quantity)["spur"] for quantity in (LENGTH, DIAMETER, ROUGHNESS)]
        assert pipe == pytest.approx([700, 200, 140])
        assert toolkit.solve()[0].flow["spur"] == pytest.approx(11)


def test_the_duplicate_of_a_check_valve_lets_no_water_back(tmp_path):
    network = HAMLET.replace("cross C D 650 150 120 0 Open", "cross D A 650 150 120 0 CV")
    flow = solve(tmp_path, exported(tmp_path, network, "cross,duplicate,200\n")[1])[0].flow
    assert (flow["cross"], flow["cross_dup"]) == (0, 0)


def test_case_names_cannot_leave_their_folder_or_collide():
    names = ["../x", "x", "X", "/etc/passwd", "..", "NUL", "a\\b", "Brand Straße"]
    assert file_stems(names) == ["x", "x-2", "X-3", "etc-passwd", "unnamed", "NUL-", "a-b", "Brand Straße"]


def test_export_overwrites_nothing(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/bill.csv").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        exported(tmp_path, HAMLET, "")
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]


def test_an_infeasible_design_is_not_exported(tmp_path):
    with pytest.raises(InputError, match="not feasible"):
        exported(tmp_path, HAMLET, "main,replace,80\n")
    assert not (tmp_path / "out").exists()


def test_the_bill_sums_each_action_and_size(tmp_path):
    exported(tmp_path, HAMLET, "east,replace,150\nspur,replace,150\ncross,clean,\n")
    assert (tmp_path / "out/bill.csv").read_text().splitlines() == [
        "action,diameter,pipes,length,cost",
        "clean,150,1,650.00,5850.00",
        "replace,150,2,1200.00,51600.00",
    ]
