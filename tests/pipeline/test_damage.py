"""A damaged file of an output folder is rebuilt, or gets an error that says how to get it back."""

import io
import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from hydraulics import InputError
from pipeline.cli import main
from tests.networks import write_problem
from tests.pipeline.cluster.harness import rows

pytestmark = pytest.mark.slow

SETTINGS = ["front=resilience", "front_points=3", "algorithm=nsga2", "solver=epanet", "executor=local", "tracking=none"]
REPORT, PICK, RESUME = ["report", "out"], ["pick", "out", "--knee"], ["resume", "out"]
START, CHECK = ["run", "problem.yaml", *SETTINGS, "start=out", "--show-config"], ["check", "problem.yaml", "out"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    assert main(["run", str(write_problem(folder)), *SETTINGS, "budget.evaluations=200", f"out={folder}/out"]) == 0
    return folder


@pytest.fixture
def out(sound, tmp_path):
    shutil.copytree(sound, tmp_path, ignore=shutil.ignore_patterns("report.html"), dirs_exist_ok=True)
    return tmp_path / "out"


def damages(path):
    """Writes each kind of damage in turn."""
    whole, other_table = path.read_bytes(), io.BytesIO()
    pq.write_table(pa.table({"other": [1]}), other_table)
    for content in (b"", b"\xff\0" * 9, b"null", b"[]", b"{}", other_table.getvalue(), whole[: len(whole) // 3]):
        path.write_bytes(content)
        yield content


@pytest.mark.parametrize(
    ("name", "command"),
    [("best.json", REPORT), ("front.json", REPORT), ("front.parquet", START), ("run-0001/result.json", CHECK),
     ("front-inputs/problem/files.json", PICK), ("front-inputs/problem/1/hamlet.inp", PICK)],
)  # fmt: skip
def test_resume_rebuilds_it_as_the_error_says(antpipe, out, name, command):
    for _ in damages(out / name):
        reply = antpipe(*command)
        assert (reply.code, f"`antpipe resume {out}`" in reply.err) == (2, True), reply
    assert antpipe(*RESUME).code == antpipe(*command).code == 0


@pytest.mark.parametrize(
    ("name", "command"),
    [("convergence.parquet", REPORT), ("front.parquet", PICK), ("trails.parquet", START), ("config.yaml", REPORT),
     ("design.parquet", REPORT), ("design.csv", RESUME)],
)  # fmt: skip
def test_a_run_is_done_again_as_the_error_says(antpipe, out, name, command):
    before = rows(out)
    (out / "best.json").unlink()  # The report then draws on the run's own files.
    for _ in damages(out / "run-0001" / name):
        reply = antpipe(*command)
        assert reply.code == 2
        assert name in reply.err and "delete the folder run-0001" in reply.err
    shutil.rmtree(out / "run-0001")
    assert antpipe(*RESUME).code == 0
    assert rows(out) == before


@pytest.mark.parametrize("name", ["runs", "front"])
def test_a_table_that_gathers_the_runs_is_gathered_again(antpipe, out, name):
    before = pq.read_table(out / f"{name}.parquet").to_pylist()
    for _ in damages(out / f"{name}.parquet"):
        assert getattr(pipeline.load(out), name).select(list(before[0])).to_pylist() == before
    assert antpipe(*PICK).code == antpipe(*REPORT).code == 0


def test_a_damaged_plan_is_named(out):
    plan = json.loads((out / "plan.json").read_text())
    for _ in damages(out / "plan.json"):
        with pytest.raises(InputError, match=r"plan\.json: is damaged"):
            pipeline.load(out)
    (out / "plan.json").write_text(json.dumps(plan | {"runs": [[7, 1]]}))
    with pytest.raises(InputError, match=r"plan\.json: is damaged"):
        pipeline.load(out)


def test_damage_deep_inside_a_sheet_is_named_too(antpipe, out):
    sheet = json.loads((out / "best.json").read_text())
    sheet["beside_as_built"] = [7]
    (out / "best.json").write_text(json.dumps(sheet))
    assert "best.json: is damaged" in antpipe(*REPORT).err
    with pytest.raises(InputError, match=r"best\.json: is damaged"):
        _ = pipeline.load(out).figures


@pytest.mark.parametrize("damage", [{"margin": "x"}, {"solves": [7]}, {"hypervolume": None}, {"problem": "other"}])
def test_load_names_damage_deep_inside_a_result(out, damage):
    (out / "runs.parquet").unlink()
    path = out / "run-0001/result.json"
    result = json.loads(path.read_text())
    path.write_text(json.dumps(result | {"row": result["row"] | damage}))
    with pytest.raises(InputError, match=r"run-0001/result\.json: is damaged"):
        results = pipeline.load(out)
        _ = results.runs, results.summary, results.figures


def test_a_front_needs_no_trails(antpipe, out):
    before = pipeline.pick(out, knee=True).design
    (out / "run-0001/trails.parquet").unlink()
    assert (pipeline.pick(out, knee=True).design == before).all()
    assert antpipe(*RESUME).code == antpipe(*START).code == 0


def test_a_folder_opens_without_the_front_of_a_run(antpipe, out):
    for name in ("front.parquet", "run-0001/front.parquet"):
        (out / name).unlink()
    assert len(pipeline.load(out).front) == 0
    assert antpipe(*RESUME).code == antpipe(*REPORT).code == 0


def test_a_later_format_is_not_taken_for_damage(antpipe, out):
    (out / "run-0001/result.json").write_text('{"format_version": 99}')
    assert "is in format 99" in antpipe(*RESUME).err
