import pytest
import yaml

from aco.algorithms import algorithm_names, built_in
from hydraulics.problem_file.loading import builtin_problems
from pipeline.config.grid import expand
from pipeline.config.groups import group_options
from pipeline.experiments.planning import make_plan
from tests.networks import write_problem


def plan_of(*overrides, multirun=True, config_dir=None):
    return make_plan(expand(overrides, multirun, config_dir), "antpipe")[0]


@pytest.mark.parametrize("name", algorithm_names())
def test_each_algorithms_yaml_gives_its_python_defaults(name):
    assert yaml.safe_load(group_options("algorithm")[name].read_text()) == {
        "name": name,
        **built_in(name).parameters().model_dump(),
    }


def test_every_builtin_problem_is_an_option():
    assert list(group_options("problem")) == list(builtin_problems())


@pytest.mark.parametrize("experiment", group_options("experiment"))
def test_every_experiment_is_a_grid_without_the_flag(experiment):
    assert plan_of(f"experiment={experiment}", multirun=False).kind == "grid"


def test_a_grid_is_every_combination_with_hydras_syntax():
    plan = plan_of(
        "seed=range(1,4)", "problem=hanoi", "algorithm=mmas,rank", "algorithm.rho=0.9,0.98", "budget.evaluations=5e3"
    )
    assert [configuration.label for configuration in plan.configurations] == [
        "mmas rho=0.9",
        "mmas rho=0.98",
        "rank rho=0.9",
        "rank rho=0.98",
    ]
    assert plan.runs == [(place, seed) for place in range(4) for seed in (1, 2, 3)]
    last = plan.configurations[-1]
    assert (last.problem, last.algorithm, last.parameters["rho"], last.budget.evaluations) == (
        "hanoi",
        "rank",
        0.98,
        5000,
    )


def test_the_command_line_overrides_an_experiment():
    plan = plan_of("experiment=paper_new_york", "seed=7", "algorithm.beta=${algorithm.alpha}", multirun=False)
    assert (plan.runs, plan.configurations[0].parameters["beta"]) == ([(0, 7)], 3.5)


def test_globs_and_a_users_own_experiment(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /problem: hanoi\n"
        "hydra:\n  sweeper:\n    params:\n      algorithm: glob(*a*)\n"
    )
    plan = plan_of("experiment=mine", config_dir=tmp_path)
    assert [configuration.algorithm for configuration in plan.configurations] == [
        "ant_system",
        "ga",
        "iteration_best",
        "mmas",
        "nsga2",
        "rank",
    ]


def test_paths_need_no_quoting_and_problems_of_one_name_stay_apart(tmp_path):
    odd = write_problem(tmp_path / "Zürich, (Süd) a=b")
    assert plan_of(f"problem={odd}", f"out={odd.parent}/x,y").problems["problem"].source == str(odd)
    plain = [write_problem(tmp_path / name) for name in "ab"]
    assert list(plan_of(f"problem={plain[0]},{plain[1]}").problems) == ["problem", "problem-2"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("algorithm.alpah=2", "Did you mean 'algorithm.alpha'?"),
        ("rho=0.5", "Did you mean 'algorithm.rho'?"),
        ("+algorithm.alpah=2", "no key 'algorithm.alpah'"),
        ("algorithm=ga algorithm.rho=0.5", "for algorithm=ga"),
        ("algorithm=mmass", "Did you mean 'mmas'?"),
        ("problem=hanio", "Did you mean 'hanoi'?"),
        ("missing.yaml", "no such file"),
        ("-m algorithm.rho=0.5,1.5", "algorithm.rho=1.5: must be less than 1"),
        ("algorithm.ants=0", "algorithm.ants=0"),
        ("algorithm.ants=2.5", "algorithm.ants=2.5"),
        ("algorithm.alpha=nan", "algorithm.alpha=nan"),
        ("algorithm=mmas algorithm.penalty=huge", "'feasible_first'"),
        ("seed=-1", "seed=-1"),
        ("seed=1,2", "Add -m"),
        ("-m seed=range(1,1)", "gives no values"),
        ("-m seed=range(1,2000) algorithm.ants=range(1,2000)", "limit of 1,000,000 runs"),
        ("-m executor.actors=1,2", "must be the same for all runs"),
        ("budget.evaluations=null", "may never end"),
        ("budget.seconds=0", "budget.seconds=0"),
        ("solver=fast", "solver=fast"),
        ("start=nowhere.csv", "no such file or folder"),
        ("seed=(", "Cannot read"),
        ("seed=${nothing}", "nothing"),
        ("sensitivity.method=sobol", "needs experiment=sensitivity"),
        ("experiment=sensitivity algorithm=ga", "no key 'algorithm.alpha'"),
        ("experiment=sensitivity sensitivity.ranges.rho=[0.5,1.2]", "algorithm.rho=1.2"),
    ],
)
def test_a_mistake_is_refused_before_any_work(antpipe, tmp_path, words, message):
    reply = antpipe("run", *words.split())
    assert (reply.code, reply.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in reply.err


def test_an_abandoned_grid_does_not_disturb_the_next():
    abandoned, grid = expand(["seed=1,2"], True), expand(["problem=hanoi,balerma"], True)
    next(abandoned)
    next(grid)
    abandoned.close()
    assert next(grid).values["problem"]["name"] == "balerma"


def test_show_config_prints_the_resolved_config_and_runs_nothing(antpipe, tmp_path):
    reply = antpipe("run", "--show-config", "experiment=paper_fourteen_pipe", "algorithm.ants=7")
    config = yaml.safe_load(reply.out)
    assert (config["problem"]["name"], config["algorithm"]["ants"], config["algorithm"]["alpha"]) == (
        "fourteen_pipe",
        7,
        5,
    )
    assert not list(tmp_path.iterdir())
