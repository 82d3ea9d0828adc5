"""What the report says, for folders in every state."""

import json
import re
import shutil
import time

import numpy as np
import pytest

from pipeline.analysis.summary import summarise
from pipeline.cli.results_view import show_results
from pipeline.report.figures.heat import Outcome, heat_maps
from pipeline.report.figures.seeds import cost_quartiles, first_success
from pipeline.report.page import write_report
from pipeline.store.output import Output
from pipeline.store.parquet import rows_to_parquet
from tests.networks import write_problem
from tests.pipeline.report.folders import figures, run_into, words


@pytest.fixture
def sweep(hamlet_sweep, tmp_path):
    return shutil.copytree(hamlet_sweep, tmp_path / "copy")


def kill(folder, runs_left):
    """Leave what kill -9 would: some run folders, and a table that lags behind them."""
    output = Output.open(folder)
    first = output.table("runs")[:1]
    for path in output.own_files():
        if path.name != "plan.json":
            path.unlink()
    for path in sorted(folder.glob("run-*"))[runs_left:]:
        shutil.rmtree(path)
    if runs_left:
        output.write("runs.parquet", rows_to_parquet("runs", first))


def test_the_report_is_rebuilt_without_the_input_files(antpipe, tmp_path):
    out = run_into(tmp_path / "out", write_problem(tmp_path / "inputs"))
    first = (out / "report.html").read_bytes()
    shutil.rmtree(tmp_path / "inputs")
    (out / "report.html").unlink()
    assert antpipe("report", out).code == 0
    assert (out / "report.html").read_bytes() == first
    cost = Output.open(out).table("runs")[0]["cost"]
    assert f"Total 6 4,000.0 {cost:,.2f}" in words(out)
    assert "Certificate: feasible" in words(out)


def test_a_killed_grid_reports_the_runs_that_it_has(antpipe, sweep):
    kill(sweep, runs_left=5)
    assert antpipe("report", sweep).code == 0
    text = words(sweep)
    assert all(part in text for part in ("5 of 12 runs finished", "3 configurations", "Bill of quantities"))
    assert "data:image/svg+xml;base64," in (sweep / "report.html").read_text("utf-8").partition("</main>")[0]


def test_a_grid_killed_before_its_first_run_says_so(antpipe, sweep):
    kill(sweep, runs_left=0)
    assert antpipe("report", sweep).code == 0
    assert "0 of 12 runs finished" in words(sweep)


@pytest.mark.parametrize("failures", [3, 12])
def test_failed_runs_are_listed(sweep, failures):
    kill(sweep, runs_left=12)
    for path in sorted(sweep.glob("run-*/result.json"))[:failures]:
        result = json.loads(path.read_bytes())
        result["row"] |= dict.fromkeys(("cost", "evaluations", "seconds", "violation"))
        result["row"] |= {"status": "failed", "feasible": False, "error": "out of <memory>"}
        path.write_text(json.dumps(result))
        (path.parent / "convergence.parquet").unlink()
    write_report(Output.open(sweep))
    assert f"{failures} runs: out of &lt;memory&gt;" in words(sweep)
    assert ("Convergence across seeds" in figures(sweep)) == (failures < 12)


def test_an_infeasible_design_shows_its_violations(tmp_path):
    cases = "cases: [{name: design, min_pressure: 39.9 m}]"
    out = run_into(tmp_path / "out", write_problem(tmp_path, cases=cases), code=1)
    assert all(part in words(out) for part in ("Certificate: infeasible", "below its minimum pressure"))
    assert "Below its minimum" in [trace.get("name") for trace in figures(out)["Map"]["data"]]
    assert figures(out)["Convergence"]["layout"]["yaxis"]["title"]["text"] == "Least violation (m of head)"


def test_ten_thousand_runs_make_a_small_report_quickly(sweep):
    small = Output.open(sweep)
    row, configuration = small.table("runs")[0], small.plan.configurations[0]
    configurations = [
        configuration.model_copy(update={"varied": {"algorithm.ants": place % 50, "algorithm.rho": place // 50}})
        for place in range(2_000)
    ]
    runs = [(place, seed) for place in range(2_000) for seed in range(5)]
    rows = [row | {"configuration": place, "seed": seed} for place, seed in runs]
    large = Output(sweep, small.plan.model_copy(update={"configurations": configurations, "runs": runs}))
    large.write("runs.parquet", rows_to_parquet("runs", rows))
    size, began = (sweep / "report.html").stat().st_size, time.process_time()
    write_report(large)
    assert time.process_time() - began < 5
    assert (sweep / "report.html").stat().st_size < size + 1_000_000
    assert np.shape(figures(sweep)["Success by setting"]["data"][0]["z"]) == (40, 50)
    assert "the best 8 of 2,000 configurations" in words(sweep)


def curve(*costs):
    return {"evaluations": np.array([10.0, 20.0, 30.0]), "best_cost": np.array(costs)}


def test_a_median_counts_the_seeds_with_nothing_feasible():
    curves = [curve(9, 5, 1), curve(np.nan, 7, 2), curve(np.nan, np.nan, 4)]
    low, median, high = cost_quartiles(curves, np.array([0, 10, 25, 99]))
    np.testing.assert_array_equal(median, [np.nan, np.nan, 7, 2])
    assert (low[-1], high[-1]) == (1.5, 3)


def test_success_dates_from_the_first_crossing_and_needs_a_certificate():
    run = {"feasible": True, "cost": 1, "evaluations_to_best": 27}
    assert first_success(run, curve(9, 5, 1), threshold=6) == 20
    assert first_success(run, curve(9, 5, 1), threshold=1) == 27
    assert first_success(run | {"feasible": False}, curve(9, 5, 1), threshold=6) is None


def test_a_heat_map_puts_each_run_in_its_cell():
    outcomes = [Outcome({"a": a, "b": b}, a + len(b), a == 2) for a in (10, 2, 5) for b in ("x", "yy")]
    cost, success = heat_maps(outcomes)
    assert cost.layout["xaxis"]["ticktext"] == ["2", "5", "10"]
    assert cost.traces[0]["z"] == [[3, 6, 11], [4, 7, 12]]
    assert success.traces[0]["z"] == [[100, 0, 0]] * 2
    assert heat_maps(outcomes[:2]) == []


def cost_map(*gaps):
    return heat_maps([Outcome({"a": place // 2, "b": place % 2}, gap, False) for place, gap in enumerate(gaps)])[0]


@pytest.mark.parametrize(
    ("gaps", "ends", "remark"),
    [
        ((0, 1, 2, 500), (0, 2.5), "above 2.50%"),
        ((0, 0, 0, 0, 0, 0.4, 90, np.inf), (0, 0.5), "above 0.50%"),
        ((0, 50, 52, 54), (49, 54), "below 49.00%"),
    ],
)
def test_one_outlier_does_not_stretch_a_heat_maps_colours(gaps, ends, remark):
    figure = cost_map(*gaps)
    [trace] = figure.traces
    assert (trace["zmin"], trace["zmax"]) == pytest.approx(ends)
    assert sorted(np.ravel(trace["z"])) == sorted(gaps)
    assert remark in figure.caption


@pytest.mark.parametrize("gaps", [(0, 1, 2, 4), (0, 0, 0, 7), (np.inf,) * 4])
def test_a_heat_map_without_outliers_keeps_its_whole_range(gaps):
    assert "zmax" not in cost_map(*gaps).traces[0]


def test_the_leader_is_the_first_row_though_another_succeeds_more_often(sweep, capsys):
    output = Output.open(sweep)
    rows = output.table("runs")
    # Configuration 0 has the one success and the dearest run. Both of the last one's runs come close.
    for row, cost in zip(rows, [100, 900, *range(200, 208), 101, 102], strict=True):
        row.update(cost=float(cost), feasible=True)
    summary, leader = summarise(output.plan, rows), rows[-1]["label"]
    output.write("runs.parquet", rows_to_parquet("runs", rows))
    output.write("summary.parquet", rows_to_parquet("summary", summary[::-1]))
    write_report(output)
    show_results(output, rows)
    assert [(row["configuration"], row["comparison"]) for row in summary[:2]] == [(5, "leader"), (0, "undecided")]
    assert f"Against the leader {leader} " in words(sweep)
    terminal = capsys.readouterr().out.partition("against the leader")[2]
    assert re.search(r"rho=\S+ beta=\S+", terminal)[0] == leader
