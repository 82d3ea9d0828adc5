"""`antpipe compare`, and its statistics."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pipeline
from pipeline.analysis.across_problems import TARGETS, compare_folders
from pipeline.analysis.ranks import rank_test
from pipeline.store.output import Output
from pipeline.version import fingerprint
from tests.networks import PRICES, write_problem

QUICK = ("-m", "executor=local", "tracking=none", "budget.evaluations=1500", "seed=1,2,3")


@pytest.mark.parametrize("seed", range(5))
def test_friedmans_test_is_scipys_also_with_ties(seed):
    values = np.random.default_rng(seed).integers(6, size=(9, 4)) + np.arange(4)
    ours, theirs = rank_test(values), stats.friedmanchisquare(*values.T)
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert ours.mean_ranks == pytest.approx(stats.rankdata(values, axis=1).mean(axis=0))


def test_holms_correction_by_hand():
    # Ranks 1, 2, 3 on eight problems: the standard error is √(3·4 / 48) = 0.5, so z is 4, 2 and 2.
    test = rank_test(np.tile([10.0, 20, np.inf], (8, 1)))
    assert (test.statistic, test.p_value) == pytest.approx((16, np.exp(-8)))
    assert [(pair.better, pair.worse, pair.z) for pair in test.pairs] == [(0, 2, 4), (0, 1, 2), (1, 2, 2)]
    assert [pair.holm_p_value for pair in test.pairs] == pytest.approx([3 * 6.334e-5, 2 * 0.0455, 2 * 0.0455], 1e-3)
    assert [test.differs(pair) for pair in test.pairs] == [True, False, False]
    assert rank_test(np.ones((3, 2))).p_value == 1


@pytest.mark.slow
def test_folders_are_compared_on_what_they_share(antpipe):
    antpipe("run", *QUICK, "problem=fourteen_pipe,new_york,hanoi", "algorithm=mmas", "algorithm.rho=0.6,0.9", "out=a")
    antpipe("run", *QUICK, "problem=fourteen_pipe,new_york", "algorithm=guided", "budget.evaluations=200", "out=b")
    antpipe("run", *QUICK, "problem=fossolo", "algorithm=rank", "out=c")
    reply = antpipe("compare", "a", "b", "c", "a", "-o", "table")
    assert "Warning: hanoi is left out, since guided did not run on it." in reply.out
    assert "Warning: rank is left out" in reply.out
    assert "The budgets differ on new_york: mmas rho=0.6 had evaluations=1500" in reply.out

    with Path("table/comparison.csv").open() as file:
        rows = {(row["problem"], row["algorithm"]): row for row in csv.DictReader(file)}
    runs = pipeline.load("a").runs.to_pandas()
    median = runs[(runs.problem == "new_york") & (runs["algorithm.rho"] == 0.6)].cost.median()
    assert (len(rows), rows["new_york", "mmas rho=0.6"]["runs"]) == (6, "3")
    assert float(rows["new_york", "mmas rho=0.6"]["median_cost"]) == median
    assert (rows["new_york", "guided"]["comparison"], next(iter(rows))[1]) == ("leader", "guided")
    assert rf"& {median:,.0f}" in Path("table/comparison.tex").read_text()
    assert "Targets against seconds" in Path("table/comparison.html").read_text()
    assert "Across problems" in Path("a/report.html").read_text() and Path("a/comparison.tex").exists()
    assert "exists already" in antpipe("compare", "a", "-o", "table").err
    assert "There is only rank on fossolo" in antpipe("compare", "c").err


def test_targets_are_reached_when_the_curve_says(antpipe):
    antpipe("run", *QUICK, "problem=new_york", "algorithm=mmas,guided", "budget.evaluations=400", "out=out")
    loaded = pipeline.load("out")
    comparison = compare_folders([(Output.open(Path("out")), loaded.runs.to_pylist())])
    evaluations, seconds, weights = comparison.efforts("guided")
    curve = loaded.curves.to_pandas().query("algorithm == 'guided' and seed == 1")
    run = next(row for row in loaded.runs.to_pylist() if (row["algorithm"], row["seed"]) == ("guided", 1))
    expected = [curve.evaluations[curve.best_cost <= 38_637_600 * (1 + gap)].min() for gap in TARGETS]
    assert evaluations[: len(TARGETS)] == pytest.approx(
        np.nan_to_num(np.minimum(expected, run["evaluations_to_best"]), nan=np.inf, posinf=np.inf)
    )
    assert 0 < seconds[0] <= run["seconds"]
    assert weights.sum() == pytest.approx(1)


def test_a_changed_problem_file_gets_a_warning(antpipe, tmp_path):
    for name, prices in (("mmas", PRICES), ("rank", PRICES.replace("58", "59"))):
        antpipe("run", *QUICK, write_problem(tmp_path, prices=prices), f"algorithm={name}", f"out={name}")
    assert "The problem files of problem differ" in antpipe("compare", "mmas", "rank").out


# After `delay` evaluations of the smallest sizes, it gives every tunnel of New York one size. From 12 up, that passes.
LATE = """
import numpy as np
from aco.parameters import Parameters as Base

class Parameters(Base):
    delay: int = 0
    size: int = 12

class Algorithm:
    def __init__(self, space, parameters: Parameters, rng, start):
        self.designs = np.repeat([[0] * 21, [parameters.size] * 21], [parameters.delay, 1], axis=0)

    def ask(self):
        return self.designs

    def tell(self, designs, scores):
        pass
"""


@pytest.fixture
def late(antpipe, tmp_path):
    (tmp_path / "late.py").write_text(LATE)
    settings = "problem=new_york", "algorithm=late.py", "solver=epanet", "budget.evaluations=20", "seed=1"
    return lambda *words: antpipe("run", *QUICK, *settings, *words)


def test_the_latex_table_tells_a_dearer_algorithm_from_one_that_is_only_slower(antpipe, late):
    for name, setting in (("leader", "delay=0"), ("slower", "delay=5"), ("dearer", "size=13")):
        late(f"algorithm.{setting}", "seed=range(1,7)", f"out={name}")
    antpipe("compare", "leader", "slower", "dearer", "-o", "table")
    latex = Path("table/comparison.tex").read_text()
    cells = re.findall(r"late .* & ([\d,]+)(\S+) ", latex)
    assert [mark for _, mark in cells] == ["*", r"$^\ddagger$", r"$^\dagger$"]
    assert cells[0][0] == cells[1][0] != cells[2][0]
    assert "fewer evaluations break the tie" in latex
    assert r"$^\ddagger$ marks those that are worse only by that tie-break" in latex


def test_the_warning_on_budgets_names_the_one_that_differs_among_many(antpipe, late):
    late("algorithm.delay=range(10)", "budget.seconds=1000000", "out=many")
    late("algorithm.delay=10", "budget.seconds=1000001", "out=odd")
    warning = "seconds=1000000; so did 7 more; late delay=10 had evaluations=20, seconds=1000001."
    assert warning in antpipe("compare", "many", "odd").out


def test_two_versions_of_antpipe_are_never_pooled_in_silence(antpipe, late):
    def made_by_another(*paths):
        for path in map(Path, paths):
            path.write_text(path.read_text().replace(fingerprint(), "0.1.0+0123456789"))

    late("algorithm.delay=0,1", "out=new")
    assert "versions" not in antpipe("compare", "new").out
    shutil.copytree("new", "old")
    made_by_another("old/plan.json", "old/run-0001/config.yaml", "old/run-0002/config.yaml")
    shown = antpipe("compare", "new", "old").out
    assert f"The versions of antpipe differ: {fingerprint()} in {Path('new').absolute()}; 0.1.0+0123456789 in" in shown
    assert f"late delay=1 antpipe={fingerprint()}" in shown
    assert "late delay=1 antpipe=0.1.0+0123456789" in shown
    made_by_another("new/run-0002/config.yaml")  # As when another version has resumed the folder.
    assert "The versions of antpipe differ" in antpipe("compare", "new").out


def test_names_keep_their_letter_case_in_the_terminal(antpipe, tmp_path):
    problem = write_problem(tmp_path).rename(tmp_path / "Hamlet.yaml")
    words = f"problem={problem.name},hanoi", "algorithm=mmas,rank", "budget.evaluations=20", "seed=1"
    shown = antpipe("run", *QUICK, *words).out
    assert re.search(r"algorithm +mean rank +Hamlet +hanoi", shown)
    assert "Holm's p" in shown
