"""Fronts, from the search to `pick`."""

import itertools
import json
import shutil

import numpy as np
import pytest

import pipeline
from aco.front import non_dominated, well_spread
from hydraulics import InputError, check, load_problem
from hydraulics.evaluation.certificate import certify
from pipeline.cli import main
from pipeline.running import front as running_front
from pipeline.running.start import load_start
from pipeline.store.options import designs_in
from pipeline.store.output import Output
from pipeline.store.parquet import read_rows
from tests.networks import make_problem, with_sections, write_problem
from tests.pipeline.report.browser import Visit, chromium
from tests.pipeline.report.folders import figures, words
from tests.search.witness import RandomSearch

INDEX = "network_resilience"
LOCAL = (f"front={INDEX}", "executor=local", "tracking.enabled=false", "front_points=12")
FOUR_PIPES = "decisions: [{pipes: [north, south, east, spur]}]"


@pytest.fixture(scope="module")
def enumerated(tmp_path_factory):
    """A problem, and the costs and indices that no other design's beat, by the certificate alone."""
    problem = make_problem(tmp_path_factory.mktemp("four"), decisions=FOUR_PIPES).with_front(INDEX)
    certificates = [check(problem, np.array(design)) for design in itertools.product(range(4), repeat=4)]
    points = {(each.cost, round(each.measures[INDEX], 9)) for each in certificates if each.feasible}
    return problem, sorted(
        own for own in points if not any(other[0] <= own[0] and other[1] >= own[1] for other in points - {own})
    )


def pairs(result):
    return [(point.cost, round(point.index, 9)) for point in result.front]


class CheckingSearch(RandomSearch):
    def tell(self, designs, scores):
        assert (scores.other_objectives[0][scores.violation == 0] < 0).all()


@pytest.mark.parametrize("algorithm", ["guided", CheckingSearch])
def test_a_search_that_sees_every_design_keeps_the_true_front(enumerated, algorithm):
    """This tests how a front is kept and measured. tests/search tests how well it is searched for."""
    problem, true = enumerated
    result = pipeline.optimise(problem, algorithm, front=INDEX, evaluations=2500)
    assert len(true) > 5 and pairs(result) == true and result.cost == true[0][0]
    dearest = 58 * (600 + 750 + 500 + 700)
    area = sum((after[0] - cost) * index for (cost, index), after in itertools.pairwise([*true, (dearest, 0)]))
    assert result.hypervolume == pytest.approx(area / dearest)


def test_a_point_that_fails_its_certificate_is_left_out(enumerated, monkeypatch):
    problem, true = enumerated

    def stricter(problem, design):
        return certify(problem, design * (problem.cost(design) != true[-1][0]))

    monkeypatch.setattr(running_front, "certify", stricter)
    result = pipeline.optimise(problem, RandomSearch, front=INDEX, front_points=3, evaluations=2500)
    assert pairs(result)[::2] == [true[0], true[-2]]


def test_thinning_keeps_the_ends_and_fills_no_cluster():
    costs = np.concatenate([np.linspace(0, 1, 11), np.linspace(0.501, 0.509, 200)])
    points = np.array([costs, -costs])[:, non_dominated(np.array([costs, -costs]))]
    assert points[0, well_spread(points, 11)] == pytest.approx(np.linspace(0, 1, 11), abs=0.01)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Moved away from its inputs, which are gone."""
    base = tmp_path_factory.mktemp("front")
    grid = ("-m", "algorithm=guided,nsga2", "seed=1,2", "budget.evaluations=400", f"out={base / 'first'}")
    assert main(["run", str(write_problem(base / "inputs")), *grid, *LOCAL]) == 0
    shutil.rmtree(base / "inputs")
    return (base / "first").rename(base / "moved")


def test_the_folder_pools_its_runs_and_ranks_them_by_hypervolume(folder):
    results = pipeline.load(folder)
    runs, pooled = results.runs.to_pylist(), results.front.to_pylist()
    own = {(row["cost"], row[INDEX]) for run in runs for row in read_rows(folder / run["folder"] / "front.parquet")}
    best = sorted(one for one in own if not any(other[0] <= one[0] and other[1] >= one[1] for other in own - {one}))
    assert [(row["cost"], row[INDEX]) for row in pooled] == best
    assert [row["point"] for row in pooled] == list(range(1, len(best) + 1))
    assert list(pooled[0]) == ["problem", "point", "cost", INDEX, "run_id"]
    assert max(run["front_size"] for run in runs) == 12
    leader, other = results.summary.to_pylist()
    assert leader["median_hypervolume"] > other["median_hypervolume"] and leader["comparison"] == "leader"
    assert results.curves["hypervolume"][-1].as_py() > 0 and "Median hypervolume" in repr(results)
    assert "Fires passed" in words(folder) and "the load case &#39;design&#39;" in words(folder)
    assert [trace["name"] for trace in figures(folder)["Cost against resilience"]["data"]][1] == "As built"


def test_pick_needs_only_the_folder(folder, antpipe, tmp_path):
    points, problem = read_rows(folder / "front.parquet"), make_problem(tmp_path / "again").with_front(INDEX)
    third, fourth = points[2:4]
    for name, flags in enumerate(
        (("--point", 3), ("--budget", f"{fourth['cost'] - 1:,}"), ("--at-least", third[INDEX]))
    ):
        assert antpipe("pick", folder, *flags, "-o", name).code == 0
        certificate = check(problem, tmp_path / f"{name}/design.csv")
        assert (certificate.cost, certificate.measures[INDEX]) == (third["cost"], third[INDEX])
    assert {path.name for path in (tmp_path / "0").iterdir()} == {"best.inp", "cases", "design.csv", "bill.csv"}
    costs, indices = (np.array([point[key] for point in points]) for key in ("cost", INDEX))
    above_the_chord = indices - np.interp(costs, costs[[0, -1]], indices[[0, -1]])
    assert pipeline.pick(folder, knee=True).point == above_the_chord.argmax() + 1


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"point": 0}, "no point 0"), ({"budget": 5}, "Its cheapest costs"), ({"at_least": 1}, "Its most is 0."),
        ({"budget": float("nan")}, "no design within"), ({}, "exactly one"),
        ({"knee": True, "problem": "x"}, "no problem"),
    ],
)  # fmt: skip
def test_pick_says_what_the_front_lacks(folder, choice, message):
    with pytest.raises(InputError, match=message):
        pipeline.pick(folder, **choice)


def test_a_start_keeps_the_earlier_front(folder, tmp_path):
    earlier, problem = read_rows(folder / "front.parquet"), load_problem(write_problem(tmp_path))
    for algorithm in ("guided", "nsga2"):
        result = pipeline.optimise(problem, algorithm, front=INDEX, start=folder, evaluations=3 * len(earlier))
        for row in earlier:
            assert any(point.cost <= row["cost"] and point.index >= row[INDEX] for point in result.front)


def test_compare_and_tune_rank_by_hypervolume(folder, antpipe, tmp_path):
    reply = antpipe("compare", folder, "-o", "compared")
    assert "Median hypervolumes" in reply.out
    assert (tmp_path / "compared/comparison.csv").read_text().splitlines()[1].startswith("problem,guided,2,2,0.")
    tuning = (
        "algorithm.population=2,40",
        "tune.trials=3",
        "tune.seeds=1",
        "tune.fresh_seeds=3",
        "budget.evaluations=80",
    )
    assert antpipe("tune", write_problem(tmp_path), "algorithm=nsga2", *tuning, *LOCAL, "out=tuned").code == 0
    runs, trials = (read_rows(tmp_path / f"tuned/{name}.parquet") for name in ("runs", "trials"))
    assert trials[1]["against_defaults"] == pytest.approx(runs[1]["hypervolume"] / runs[0]["hypervolume"], abs=1e-4)
    best = max(trials[1:], key=lambda trial: trial["against_defaults"])
    assert json.loads((tmp_path / "tuned/tuning.json").read_text())["winner"].items() <= best.items()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (f"front={INDEX} algorithm=mmas", "mmas searches only for the least cost"),
        (f"front={INDEX} budget.target=7e6", "a front has many"),
        ("front=todini", "network_resilience and resilience"),
        ("front_points=5", "needs front="),
    ],
)
def test_what_cannot_search_for_a_front_says_so(antpipe, settings, message):
    reply = antpipe("run", "problem=hanoi", *settings.split())
    assert reply.code == 2 and message in reply.err


@pytest.mark.slow
def test_a_click_shows_a_points_map_bill_and_command(folder):
    last = pipeline.pick(folder, point=len(read_rows(folder / "front.parquet")))
    with chromium() as browser:
        page = (visit := Visit(browser)).page
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        front, drawing = page.locator("section:has(.chooser) .plot").all()
        front.scroll_into_view_if_needed()
        box = front.locator(".scatterlayer .trace").first.locator(".point").last.bounding_box()
        page.mouse.click(box["x"] + 3, box["y"] + 3, delay=200)
        page.wait_for_selector(f".chooser code:has-text('antpipe pick . --point {last.point} ')")
        assert f"{last.cost:,.2f}" in page.inner_text(".chooser tfoot")
        drawn = drawing.evaluate("plot => plot.data.map(trace => [trace.name, trace.x.filter(x => x === null).length])")
    assert {name: count for name, count in drawn if count} == {
        f"New {item.diameter:g} mm": item.pipes for item in last.problem.bill(last.design)
    }
    assert not visit.errors


@pytest.mark.parametrize(("index", "action"), [(INDEX, "replace"), ("resilience", "duplicate")])
def test_a_stored_front_keeps_its_designs_where_an_option_is_no_longer_offered(tmp_path, index, action):
    """Earlier releases offered a duplicate of a closed pipe under `pipes: all`, as naming that pipe still does."""

    def problem_file(folder, pipes):
        decisions = f"decisions: [{{pipes: {pipes}, actions: [keep, duplicate, replace], roughness: 130}}]"
        network = with_sections("[CONTROLS]\nLINK cross CLOSED AT TIME 9")
        return write_problem(tmp_path / folder, network=network, decisions=decisions)

    before, now = problem_file("before", "[cross, spur]"), load_problem(problem_file("now", "['cros?', spur]"))
    assert main(["run", str(before), *LOCAL, f"front={index}", f"out={tmp_path / 'out'}"]) == 0
    points = read_rows(tmp_path / "out/front.parquet")
    actions = set()
    for point, design in zip(points, designs_in(now, Output.open(tmp_path / "out"), points), strict=True):
        picked = pipeline.pick(tmp_path / "out", point=point["point"])
        stored = picked.problem.pipes.rows(picked.design)
        actions.add(stored[0].action)
        assert design is None if stored[0].action == "duplicate" else now.pipes.rows(design) == stored
    assert action in actions
    offered = [design for design in designs_in(now, Output.open(tmp_path / "out"), points) if design is not None]
    for start in ("out", "out/run-0001"):
        front = load_start(str(tmp_path / start), now.with_front(index)).front
        assert ([] if front is None else front.tolist()) == [design.tolist() for design in offered]
    # Without the trails that name its options, a design is never taken for another.
    (tmp_path / "out/run-0001/trails.parquet").unlink()
    for point, design in zip(points, designs_in(now, Output.open(tmp_path / "out"), points), strict=True):
        assert design is None or now.cost(design) == point["cost"]
