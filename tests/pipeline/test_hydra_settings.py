"""Hydra's own settings, in an experiment file and on the command line."""

import re
from datetime import datetime

import pytest

from hydraulics.errors import InputError
from pipeline.config.grid import expand
from pipeline.store.output import Output
from tests.pipeline.cluster.harness import SHORT_RUN

FOLDERS = "hydra: {run: {dir: one}, sweep: {dir: many}}"


@pytest.fixture
def cells(tmp_path):
    """The cells of a command whose experiment file holds `text`."""
    (tmp_path / "experiment").mkdir()

    def call(text, words=""):
        (tmp_path / "experiment" / "mine.yaml").write_text(f"# @package _global_\n{text}\n")
        overrides = [word for word in words.split() if word != "-m"]
        return list(expand(["experiment=mine", *overrides], "-m" in words.split(), tmp_path))

    return call


@pytest.mark.parametrize(
    ("text", "words", "out"),
    [
        (FOLDERS, "", "one"),
        (FOLDERS, "-m seed=1,2", "many"),
        (FOLDERS, "out=typed", "typed"),
        (FOLDERS, "hydra.run.dir=null", "many"),
        (FOLDERS, "-m hydra.run.dir=Zürich,(Süd)", "Zürich,(Süd)"),
        ("out: filed", "hydra.sweep.dir=typed", "typed"),
        ("hydra: {run: {dir: only}, sweeper: {params: {seed: '1,2'}}}", "", "only"),
        ("out: filed\nhydra: {run: {dir: '${out}'}}", "", "filed"),
        ("hydra: {run: {dir: '${problem.name}/${seed}'}}", "seed=4", "new_york/4"),
        (
            "hydra: {job: {name: trial}, run: {dir: '${hydra.job.name}/${hydra:runtime.choices.algorithm}'}}",
            "",
            "trial/guided",
        ),
        (
            "hydra: {job: {config: {override_dirname: {exclude_keys: [experiment], kv_sep: '-'}}}}",
            "solver=epanet seed=2 hydra.run.dir=${hydra.job.override_dirname}",
            "seed-2,solver-epanet",
        ),
    ],
)
def test_hydras_folders_stand_for_out(cells, text, words, out):
    assert {cell.values["out"] for cell in cells(text, words)} == {out}


def test_hydras_default_folder_is_honoured_when_it_is_written_out(cells):
    [cell] = cells("hydra: {run: {dir: 'outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}'}}")
    assert abs(datetime.now() - datetime.strptime(cell.values["out"], "outputs/%Y-%m-%d/%H-%M-%S")).seconds < 60


@pytest.mark.parametrize("setting", ["hydra.sweep.dir=${now:%f}", "out=${solver}${now:%f}"])
def test_now_is_one_moment_for_a_whole_grid(cells, setting):
    assert len({cell.values["out"] for cell in cells("", f"-m algorithm=mmas,rank seed=1,2 {setting}")}) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hydra: {mode: MULTIRUN}", "seed=1,2"),
        ("", "hydra.mode=MULTIRUN seed=1,2"),
        ("", "+hydra.sweeper.params.seed='1,2'"),
    ],
)
def test_a_grid_can_be_asked_for_in_hydras_words(cells, text, words):
    assert [cell.values["seed"] for cell in cells(text, words)] == [1, 2]


def test_what_is_true_already_is_accepted(cells):
    text = """
defaults:
  - override /hydra/launcher: basic
  - override /hydra/sweeper: basic
  - override /hydra/job_logging: disabled
  - override /hydra/hydra_logging: none
hydra:
  mode: RUN
  verbose: false
  output_subdir: null
  callbacks: {}
  job: {chdir: false}
  sweep: {subdir: '${hydra.job.num}'}
  sweeper: {max_batch_size: 4}
"""
    assert cells(text, "hydra/launcher=basic hydra.job.chdir=False") == cells("")


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("defaults: [{override /hydra/launcher: joblib}]", "", "executor=ray"),
        ("defaults: [{override hydra/launcher: ray}]", "", "executor=ray"),
        ("defaults: [{override /hydra/sweeper: optuna}]", "", "hydra.sweeper.params"),
        ("defaults: [{override /hydra/hydra_logging: hydra_debug}]", "", "keeps no log"),
        ("hydra: {launcher: {n_jobs: 4}}", "", "executor.actors=N"),
        ("hydra: {launcher: {_target_: mine.Launcher}}", "", "hydra.launcher is not supported"),
        ("hydra: {sweep: {subdir: '${seed}'}}", "", "run-0001"),
        ("hydra: {job: {chdir: true}}", "", "hydra.job.chdir is not supported. Runs stay"),
        ("hydra: {job: {env_set: {A: b}}}", "", "in the shell"),
        ("hydra: {callbacks: {mail: {_target_: mine.Mail}}}", "", "tracking.uri="),
        ("hydra: {output_subdir: settings}", "", "config.yaml"),
        ("hydra: {searchpath: [elsewhere]}", "", "--config-dir"),
        ("hydra: {runtime: {output_dir: there}}", "", "out="),
        ("hydra: {lancher: {n_jobs: 4}}", "", "lancher"),
        ("hydra: {mode: RUN, sweeper: {params: {seed: '1,2'}}}", "", "Remove one"),
        ("out: here\nhydra: {run: {dir: there}}", "", "Keep one"),
        ("", "out=here hydra.run.dir=there", "Keep one"),
        ("", "hydra/launcher=submitit_slurm", "executor.address="),
        ("", "hydra.launcher.n_jobs=4", "executor.actors=N"),
        ("", "hydra.verbose=true", "keeps no log"),
        ("", "hydra.searchpath=[elsewhere]", "--config-dir"),
        ("", "hydra.run.dir=${hydra:job.num}", "hydra.job.num"),
    ],
)
def test_the_rest_is_refused_with_our_equivalent(cells, text, words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        cells(text, words)


def test_an_installed_launcher_and_a_sweep_outside_an_experiment_are_refused(cells, tmp_path):
    for name, text in {
        "hydra/launcher/pool": "_target_: mine.Pool",
        "tracking/swept": "# @package _global_\nhydra: {sweeper: {params: {seed: '1,2'}}}",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / f"{name}.yaml").write_text(text)
    with pytest.raises(InputError, match="executor=ray"):
        cells("defaults: [{override /hydra/launcher: pool}]")
    with pytest.raises(InputError, match="only in an experiment"):
        cells("", "tracking=swept")


def test_a_run_is_written_to_hydras_folder_under_its_jobs_name(antpipe, tmp_path):
    words = ["hydra.run.dir=outputs/${now:%Y}", "hydra.job.name='seed-${seed}'"]
    assert antpipe("run", *SHORT_RUN, "executor=local", "tracking=none", *words).code == 0
    [folder] = tmp_path.glob("outputs/2???")
    assert Output.open(folder).plan.name == "seed-1"
    assert (folder / "best.inp").is_file()
