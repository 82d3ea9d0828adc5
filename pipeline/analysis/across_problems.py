"""Algorithms side by side over several problems, from one output folder or many."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.errors import InputError, listing
from pipeline.analysis.ranks import RankTest, rank_test
from pipeline.analysis.summary import WORSE, compare, success_threshold
from pipeline.criterion import COST, Criterion, fell_back, found_feasible
from pipeline.store.output import Output
from pipeline.store.parquet import Row, read_columns
from pipeline.store.plan import WINNER, Configuration

# How far from a problem's reference each of its targets lies.
TARGETS = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0001)
# The warning on budgets names this many of the algorithms that had each one.
_MOST_NAMED_PER_BUDGET = 3
Identity = tuple[tuple[str, Any], ...]


class Run(NamedTuple):
    output: Output
    row: Row

    @property
    def configuration(self) -> Configuration:
        return self.output.plan.configurations[self.row["configuration"]]

    def antpipe_version(self) -> str:
        """That of the code which did the run. It is not the plan's, if another version resumed the folder."""
        try:
            config = (self.output.path / self.row["folder"] / "config.yaml").read_text("utf-8", "replace")
        except OSError:
            return self.output.plan.antpipe
        # Parsing the YAML of thousands of runs would take seconds.
        line = re.search(r"^versions:\n(?:  .*\n)*?  antpipe: '?([^'\s]+)", config, re.MULTILINE)
        return line[1] if line else self.output.plan.antpipe

    def effort_to(self, losses: Floats) -> tuple[Floats, Floats]:
        """The evaluations and the seconds after which it had reached each loss. Infinite if it never had."""
        row, criterion = self.row, self.output.plan.criterion
        path, last = self.output.path / row["folder"] / "convergence.parquet", row["evaluations_to_best"]
        # What was better than its result has failed the certificate.
        is_reached = found_feasible(row) & (losses >= criterion.loss(row))
        evaluations = np.where(is_reached, (row["evaluations"] if self.output.plan.front else last) or 0, np.inf)
        if found_feasible(row) and path.is_file():
            counts, best = np.array(list(read_columns(path, ["evaluations", criterion.curve]).values()), float)
            first = np.where(criterion.sign * best <= losses[:, None], counts, np.inf).min(axis=1)
            evaluations = np.where(is_reached, np.minimum(evaluations, first), np.inf)
        # A run that kept no times is taken to have gone at an even pace.
        times = (self.output.result(row["run_id"]) or {}).get("seconds_at") or {
            row["evaluations"] or 1: row["seconds"] or 0
        }
        seconds = np.interp(evaluations, [0, *map(int, times)], [0, *times.values()])
        return evaluations, np.where(np.isfinite(evaluations), seconds, np.inf)


@dataclass(frozen=True)
class Comparison:
    algorithms: list[str]
    problems: list[str]
    runs: dict[tuple[str, str], list[Run]]  # By problem and algorithm. None is missing.
    warnings: list[str]

    @property
    def criterion(self) -> Criterion:
        return next(iter(self.runs.values()))[0].output.plan.criterion

    def losses(self, problem: str, algorithm: str) -> Floats:
        return np.array([self.criterion.loss(run.row) for run in self.runs[problem, algorithm]])

    @cached_property
    def medians(self) -> Floats:
        """Of the losses, by problem and algorithm."""
        medians = [[np.median(self.losses(each, name)) for name in self.algorithms] for each in self.problems]
        return np.array(medians).round(self.criterion.decimals)

    @cached_property
    def test(self) -> RankTest:
        return rank_test(self.medians)

    @property
    def ranking(self) -> list[int]:
        return sorted(range(len(self.algorithms)), key=lambda place: self.test.mean_ranks[place])

    def reference(self, problem: str) -> float:
        """The best known cost, or else the least loss of any run."""
        known = self.runs[problem, self.algorithms[0]][0].output.plan.problems[problem].best_known
        if known is not None and self.criterion is COST:
            return known
        return min(float(self.losses(problem, name).min()) for name in self.algorithms)

    def verdicts(self, problem: str) -> dict[int, str]:
        """As in a grid's summary, by the place of each algorithm."""
        return compare(self._rows(problem))

    def only_slower(self, problem: str) -> set[int]:
        """The places of those that are worse only because the evaluations break ties between equal costs."""
        by_cost = compare(self._rows(problem), break_ties=False)
        return {at for at, verdict in self.verdicts(problem).items() if verdict == WORSE and by_cost[at] != WORSE}

    def _rows(self, problem: str) -> dict[int, list[Row]]:
        return {at: [run.row for run in self.runs[problem, name]] for at, name in enumerate(self.algorithms)}

    def efforts(self, algorithm: str) -> tuple[Floats, Floats, Floats]:
        """For every run and target: the evaluations, the seconds, and a weight that makes all problems count alike."""
        parts = []
        for problem in self.problems:
            reference = self.reference(problem)
            targets = np.array([success_threshold(reference, gap) for gap in TARGETS])
            if self.criterion is not COST:
                targets = reference * (1 - np.array(TARGETS))
            runs = self.runs[problem, algorithm]
            weights = np.full(len(TARGETS), 1 / (len(TARGETS) * len(runs) * len(self.problems)))
            parts += [(*run.effort_to(targets), weights) for run in runs]
        evaluations, seconds, weights = np.concatenate(parts, axis=1)
        return evaluations, seconds, weights


def compare_folders(folders: Sequence[tuple[Output, Sequence[Row]]]) -> Comparison:
    """Each folder comes with its rows. Raises InputError unless two algorithms share a problem."""
    kinds = {output.plan.front: f"{output.path} has front={output.plan.front or 'null'}" for output, _ in folders}
    if len(kinds) > 1:
        raise InputError(f"Runs with different objectives do not compare: {listing(list(kinds.values()))}.")
    finished = (Run(output, row) for output, rows in folders for row in rows if row["status"] != "interrupted")
    # Of a tuning, only the runs on fresh seeds are fair.
    fair = [run for run in finished if not isinstance(run.configuration.trial, int)]
    found: dict[Identity, dict[str, dict[object, Run]]] = {}
    for identity, run in zip(_identities(fair), fair, strict=True):
        repeat = run.row["seed"], run.configuration.budget  # The same run in two folders counts once.
        found.setdefault(identity, {}).setdefault(run.row["problem"], {}).setdefault(repeat, run)
    by_name = dict(zip(_names(list(found)), found.values(), strict=True))
    algorithms, problems, warnings = _common(by_name)
    runs = {(problem, name): list(by_name[name][problem].values()) for problem in problems for name in algorithms}
    for problem in problems:
        warnings += _unfair(problem, {name: runs[problem, name] for name in algorithms})
    warnings += _mixed_versions([run for own in runs.values() for run in own])
    if unfinished := [str(output.path) for output, rows in folders if len(rows) < len(output.plan.runs)]:
        warnings.append(f"Some runs of {listing(unfinished)} are still to do.")
    return Comparison(algorithms, problems, runs, warnings)


def _identities(runs: Sequence[Run]) -> list[Identity]:
    """An algorithm that two versions of antpipe ran on one problem counts as two, so their seeds are not pooled."""
    identities, versions = list(map(_identity, runs)), dict[tuple[Identity, str], set[str]]()
    for identity, run in zip(identities, runs, strict=True):
        versions.setdefault((identity, run.row["problem"]), set()).add(run.output.plan.antpipe)
    mixed = {identity for (identity, _), own in versions.items() if len(own) > 1}
    return [
        (*identity, ("antpipe", run.output.plan.antpipe)) if identity in mixed else identity
        for identity, run in zip(identities, runs, strict=True)
    ]


def _identity(run: Run) -> Identity:
    """What makes two runs those of one algorithm, whatever their problems."""
    configuration, own = run.configuration, run.output.plan.algorithms.get(run.row["algorithm"])
    budget = {key: value for key, value in configuration.varied.items() if key.startswith("budget.")}
    start = configuration.start and Path(configuration.start).name
    keys: dict[str, Any] = {
        "name": configuration.algorithm + " tuned" * (configuration.trial == WINNER),
        "code": own and own.sha256[:7],
    }
    keys |= {"front_points": configuration.front_points}
    keys |= configuration.parameters | budget | {"start": start, "solver": configuration.varied.get("solver")}
    return tuple(
        (key, repr(value) if isinstance(value, list | dict) else value)
        for key, value in sorted(keys.items())
        if value is not None
    )


def _names(identities: list[Identity]) -> Iterator[str]:
    """An algorithm's name, with the settings that set it apart from others of that name."""
    settings = [dict(identity) for identity in identities]
    for own in settings:
        alike = [other for other in settings if other["name"] == own["name"]]
        keys = [key for key in own if any(other.get(key) != own[key] for other in alike)]
        yield " ".join([own["name"], *(f"{key}={own[key]}" for key in keys)])


def _common(runs: dict[str, dict[str, Any]]) -> tuple[list[str], list[str], list[str]]:
    """The algorithms and the problems to compare, and a warning for what that leaves out."""
    algorithms, every_problem = list(runs), list(dict.fromkeys(problem for own in runs.values() for problem in own))
    while not (problems := [each for each in every_problem if all(each in runs[name] for name in algorithms)]):
        shared = Counter(problem for name in algorithms for problem in runs[name])
        algorithms.remove(min(reversed(algorithms), key=lambda name: sum(shared[each] - 1 for each in runs[name])))
    if len(algorithms) < 2:
        has = listing([f"{name} on {listing(list(own))}" for name, own in runs.items()]) or "no finished run"
        raise InputError(f"A comparison needs two algorithms or settings on the same problem. There is only {has}.")
    absent = {each: [name for name in algorithms if each not in runs[name]] for each in every_problem}
    warnings = [
        f"{each} is left out, since {listing(names)} did not run on it." for each, names in absent.items() if names
    ]
    warnings += [
        f"{name} is left out, since it lacks the problems that the others share."
        for name in runs
        if name not in algorithms
    ]
    return algorithms, problems, warnings


def _mixed_versions(runs: Sequence[Run]) -> Iterator[str]:
    """A version includes a hash of the code, since two releases can share a number."""
    folders: dict[str, dict[str, None]] = {}
    for run in runs:
        for version in (run.output.plan.antpipe, run.antpipe_version()):
            folders.setdefault(version, {})[str(run.output.path)] = None
    if len(folders) > 1:
        where = "; ".join(f"{version} in {listing(list(own))}" for version, own in folders.items())
        yield f"The versions of antpipe differ: {where}. An algorithm, or what is feasible, may have changed with them."


def _unequal_budgets(problem: str, runs: dict[str, list[Run]]) -> Iterator[str]:
    """Every budget is named, however many algorithms share the others."""
    names_of: dict[str, dict[str, None]] = {}
    for name, own in runs.items():
        for run in own:
            budget = ", ".join(f"{key}={value:.15g}" for key, value in run.configuration.budget if value is not None)
            names_of.setdefault(budget, {})[name] = None
    if len(names_of) > 1:
        parts = []
        for budget, names in names_of.items():
            named, others = list(names)[:_MOST_NAMED_PER_BUDGET], len(names) - _MOST_NAMED_PER_BUDGET
            parts += [f"{name} had {budget}" for name in named] + [f"so did {others:,} more"] * (others > 0)
        yield f"The budgets differ on {problem}: {'; '.join(parts)}."


def _unfair(problem: str, runs: dict[str, list[Run]]) -> Iterator[str]:
    def inputs(run: Run) -> tuple[str, ...]:
        entry = run.output.plan.problems[problem]
        # A built-in problem's own file comes first, and a release may reword it.
        return tuple(entry.input_hashes.values())[not Path(entry.source).is_absolute() :]

    yield from _unequal_budgets(problem, runs)
    versions = {inputs(run): str(run.output.path) for own in runs.values() for run in own}
    if len(versions) > 1:
        folders = listing(list(versions.values()))
        yield f"The problem files of {problem} differ between {folders}, so its costs may not compare."
    plans = {str(run.output.path): run.output.plan for own in runs.values() for run in own}
    measures = {plan.measures.sha256: folder for folder, plan in plans.items() if plan.measures}
    if len(measures) > 1:
        yield f"The measures of {problem} differ between {listing(list(measures.values()))}, so it may not compare."
    if failed := [name for name, own in runs.items() if any(run.row["status"] == "failed" for run in own)]:
        yield f"Some runs of {listing(failed)} failed on {problem}, and count as infeasible."
    if empty_handed := [name for name, own in runs.items() if any(fell_back(run.row) for run in own)]:
        yield (
            f"Some runs of {listing(empty_handed)} found nothing feasible on {problem}. They count as infeasible, "
            "though they hand over a fallback."
        )
