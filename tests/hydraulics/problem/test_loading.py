import math

import pytest

from hydraulics import InputError, load_problem
from tests.networks import HAMLET, make_problem, with_sections, write_problem

INF = math.inf


def decided(problem):
    return [problem.network.links.ids[link] for link in problem.choices.link]


@pytest.mark.parametrize(
    ("selection", "pipes"),
    [
        ("pipes: [007, 1e3, NO]", ["007", "1e3", "NO"]),
        ('pipes: ["?0?", MAIN]', ["007", "main"]),
        ("pipes: {tag: Estate}", ["1e3", "spur"]),
        ("pipes: all, exclude: [007, 1e3, NO]", ["main", "cross", "spur"]),
    ],
)
def test_pipes_are_picked_by_id_pattern_and_tag(tmp_path, selection, pipes):
    network = with_sections("[TAGS]\nLINK south estate\nLINK spur estate\nLINK main trunk\nNODE A estate")
    network = network.replace("north", "007").replace("south", "1e3").replace("east", "NO")
    assert decided(make_problem(tmp_path, network=network, decisions=f"decisions: [{{{selection}}}]")) == pipes


def test_a_group_shares_one_choice_and_sums_its_cost(tmp_path):
    problem = make_problem(tmp_path, decisions="decisions: [{pipes: [north, east], together: true}]")
    assert problem.choices.point_costs.tolist() == [[1100 * price for price in (20, 26, 43, 58)]]


def test_cleaning_prices_go_by_size_and_a_blank_forbids_it(tmp_path):
    prices = "diameter (mm),price (EUR/m),cleaning price (EUR/m)\n150,43,7\n200,58,9\n250,70,\n"
    decisions = "decisions: [{pipes: [main, north, east], actions: [keep, clean], clean: {roughness: 135}}]"
    problem = make_problem(tmp_path, prices=prices, decisions=decisions)
    found = [(row.action, row.cost) for row in problem.pipes.rows(problem.largest_design)]
    assert found == [("keep", 0), ("clean", 600 * 9), ("clean", 500 * 7)]


def test_a_roughness_is_the_decisions_else_the_catalogs_else_the_files(tmp_path):
    prices = "diameter (mm),price (EUR/m),roughness\n100,26,\n150,43,145\n"
    decisions = "decisions: [{pipes: main, roughness: 135}, {pipes: spur}]"
    problem = make_problem(tmp_path, prices=prices, decisions=decisions)
    assert problem.choices.roughness.tolist() == [[135, 135], [120, 145]]


def test_an_id_wins_over_a_file_and_a_file_over_the_default(tmp_path):
    (tmp_path / "limits.csv").write_text("node,pressure (m)\nB,25\nC,26\n")
    cases = "cases: [{nodes: demand, min_pressure: {default: 20 m, file: limits.csv, C: 100 ft}}]"
    problem = make_problem(tmp_path, network=HAMLET.replace("D 36 6", "D 36 0"), cases=cases)
    assert problem.cases[0].min_pressure.tolist() == [20, 25, 30.48, -INF, 20]


def test_a_fire_flow_brings_its_junction_under_the_limit(tmp_path):
    cases = "cases: [{nodes: demand, min_pressure: 14 m, extra_demand: {D: 5 L/s}, demand: {A: 0 L/s}}]"
    problem = make_problem(tmp_path, network=HAMLET.replace("D 36 6", "D 36 0"), cases=cases)
    assert problem.cases[0].min_pressure.tolist() == [-INF, 14, 14, 14, 14]


@pytest.mark.parametrize(
    ("sections", "case", "note"),
    [
        ("", "min_pressure: {A: 9 m, B: 9 m, C: 9 m}", "no minimum pressure at D and E"),
        ("[TIMES]\nStart ClockTime 6 AM", "at: '18:00', min_pressure: 9 m", "clock shows 0:00"),
        (
            "[RULES]\nRULE 1\nIF SYSTEM TIME > 2\nTHEN PIPE east STATUS IS CLOSED",
            "at: 3 h, min_pressure: 9 m",
            "applies no [RULES]",
        ),
    ],
)
def test_what_a_case_leaves_out_is_noted(tmp_path, sections, case, note):
    (found,) = make_problem(tmp_path, network=with_sections(sections), cases=f"cases: [{{{case}}}]").notes
    assert note in found


def test_a_duplicate_that_bypasses_a_closed_pipe_is_noted(tmp_path):
    decisions = "decisions: [{pipes: [cross], actions: [keep, duplicate], roughness: 130}]"
    (note,) = make_problem(tmp_path, network=with_sections("[STATUS]\ncross Closed"), decisions=decisions).notes
    assert "duplicate of cross" in note


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_problem_file_as_people_save_it(tmp_path, encoding):
    path = write_problem(tmp_path, cases="Cases:\n\u00a0 - name:\u00a0été\n    Min_Pressure: 20,5 M")
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    (case,) = load_problem(path).cases
    assert (case.name, case.min_pressure[0]) == ("été", 20.5)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("min_presure: 20 m", "Did you mean 'min_pressure'"),
        ("min_pressure: 20", "needs its unit"),
        ("min_pressure: , max_velocity: 2 m/s", "min_pressure: has no value"),
        ("min_pressure: 20,5 m", "decimal comma"),
        ("min_pressure: {default: 20,5 m}", "decimal comma"),
        ("min_pressure: 20 m, min_pressure: 2 m", "given twice"),
        ("min_pressure: {S: 20 m}", "no junction 'S'"),
        ("name: empty", "sets no limit"),
        ("min_pressure: 2 m, at: 6 pm", "is not a moment"),
        ("min_pressure: 2 m, at: peak, duration: 2 h", "Remove `at` or `duration`"),
        ("min_pressure: 2 m, duration: file, tanks_recover: true", "no tank can move"),
        ("min_pressure: 2 m, duration: 999 d", "limit of 366 days"),
        ("min_pressure: 2 m, demand_multiplier: 0", "above 0"),
        ("min_pressure: 2 m, closed: [nort]", "Did you mean 'north'"),
        ("min_pressure: ~nobody.csv", "no such file"),
    ],
)
def test_a_bad_case_is_refused_with_its_line(tmp_path, case, message):
    with pytest.raises(InputError, match=f"problem.yaml, line 4: .*{message}"):
        make_problem(tmp_path, cases=f"cases: [{{{case}}}]")


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ("pipes: all, roughness: 0.03", "does not fit Hazen-Williams"),
        ("pipes: all, actions: [keep, replace]", "needs the `roughness`"),
        ("pipes: all, actions: [keep, size]", "stands alone"),
        ("pipes: all, actions: [keep, clean]", "needs `clean"),
        ("pipes: all}, {pipes: spur", "already covers spur"),
        ("pipes: 'x*'", "no pipe of the network matches"),
        ("pipes: {tag: estate}", "no pipe has the tag"),
        ("pipes: all, catalog: pipe", "Did you mean 'pipes'"),
    ],
)
def test_a_bad_decision_is_refused_with_its_line(tmp_path, decision, message):
    with pytest.raises(InputError, match=f"problem.yaml, line 3: .*{message}"):
        make_problem(tmp_path, decisions=f"decisions: [{{{decision}}}]")


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(12))


@pytest.mark.parametrize("text", [BOMB, "a: &a [*a, *a]", "a: " + "[" * 50 + "]" * 50], ids=["bomb", "cycle", "deep"])
def test_yaml_that_expands_without_bound_is_refused(tmp_path, text):
    (tmp_path / "problem.yaml").write_text(text)
    with pytest.raises(InputError, match="the limit of"):
        load_problem(tmp_path / "problem.yaml")
