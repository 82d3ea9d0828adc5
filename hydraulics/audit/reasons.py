"""Why each pipe has its size: what EPANET finds wrong with the design when that pipe is one size smaller."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from hydraulics.arrays import Designs, Indices
from hydraulics.evaluation.envelope import solve_envelope
from hydraulics.evaluation.findings import Findings, Violation
from hydraulics.evaluation.measuring import beyond_limits, values_of
from hydraulics.evaluation.recording import Simulator
from hydraulics.evaluation.states import EpanetRun, EpanetRuns
from hydraulics.patching.files import solver_file
from hydraulics.patching.settings import SettingCalls, sparing
from hydraulics.problem.contingencies import Contingency
from hydraulics.problem.decisions.decision import Setting
from hydraulics.problem.equipped import as_written
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import DAY

_SUSPECTS, _POINTS_PER_PREDICTION = 4, 640


def smaller_options(problem: Problem, design: Designs) -> Indices:
    """For each point, the strongest option that is weaker and cheaper than its own, or -1."""
    options, costs = np.arange(problem.costs.shape[1]), problem.costs
    is_smaller = (options < design[:, None]) & (costs < costs[np.arange(len(design)), design, None])
    return np.asarray(np.where(is_smaller, options, -1).max(axis=1))


def size_reasons(problem: Problem, design: Designs, seconds: float) -> dict[int, Violation | None]:
    """By decision point, and None where nothing was seen to fail. The largest savings go first, while time lasts."""
    original, problem = problem, as_written(problem, design)
    deadline, smaller, costs = time.monotonic() + seconds, smaller_options(problem, design), problem.costs
    points = np.flatnonzero(smaller[: len(problem.choices.option_counts)] >= 0)
    points = points[np.argsort(costs[points, smaller[points]] - costs[points, design[points]], kind="stable")]
    reasons: dict[int, Violation | None] = {}
    with ExitStack() as stack:
        trial, files = _Trial(problem, design), partial(solver_file, problem, design=design)
        sources = (*problem.scenarios, *problem.contingent_cases)
        opened = [
            stack.enter_context(closing(EpanetRuns(problem.network, each, files, trial.loader(each))))
            for each in sources
        ]
        for point, suspects in _suspects(original, design, points, smaller):
            if time.monotonic() > deadline:
                break
            trial.design = design.copy()
            trial.design[point], reasons[point] = smaller[point], None
            # One failure is reason enough, so the moments go first, and a period that has failed ends after a day.
            for source, scenario in sorted(trial.scenarios(suspects), key=lambda pair: pair[1].duration):
                findings = Findings(problem.network, sources[source].name, scenario)
                envelope = solve_envelope(opened[source], scenario, enough=DAY)
                found = [findings.unsolved(envelope.failure, "")] if envelope.failure else findings.violations(envelope)
                if worst := max(found, key=lambda weighed: weighed[1], default=None):
                    reasons[point] = worst[0]
                    break
            else:
                reasons[point] = _beyond_a_measure_limit(problem, trial.design)
    return reasons


def _beyond_a_measure_limit(problem: Problem, design: Designs) -> Violation | None:
    simulation = Simulator(problem).simulate(design)
    values = values_of((limit.measure for limit in problem.limits), lambda measure: measure.value(simulation))
    return next((violation for violation, _ in beyond_limits(problem, values)), None)


def _suspects(
    problem: Problem, design: Designs, points: Indices, smaller: Indices
) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Each point, with the scenarios to try: a load case's place among the solvers, and a contingency's number."""
    plain = [(source, 0) for source in range(len(problem.scenarios))]
    if not problem.contingent_cases:
        yield from ((point, plain) for point in points.tolist())
        return
    from hydraulics.evaluation.evaluator import Evaluator  # Only now, since it loads the compiler.

    with Evaluator(problem) as evaluator:
        solved = evaluator.solve(design)
        for first in range(0, len(points), _POINTS_PER_PREDICTION):
            some = points[first : first + _POINTS_PER_PREDICTION]
            limits, margins, effects, _ = solved.predict_by_limit(some, smaller[None, some])
            worst = limits[np.argsort(margins[:, None] + effects, axis=0)[:_SUSPECTS]]
            for point, own in zip(some.tolist(), worst.T.tolist(), strict=True):
                yield point, list(dict.fromkeys([*map(solved.scenario_of, own), *plain]))


class _Trial:
    """The design under trial, and the toolkit calls that put it into a project."""

    def __init__(self, problem: Problem, design: Designs) -> None:
        self._problem, self.design = problem, design
        self._loaded: dict[EpanetRun, tuple[SettingCalls, Designs]] = {}

    def scenarios(self, suspects: list[tuple[int, int]]) -> Iterator[tuple[int, Scenario]]:
        plain, duplicated = self._problem.scenarios, self._problem.duplicated(self.design)
        for source, number in suspects:
            if source < len(plain):
                yield source, replace(plain[source], contingency=Contingency())  # So that its project stays open.
            else:
                yield source, self._problem.contingent_cases[source - len(plain)].scenario(number, duplicated)

    def loader(self, scenario: Scenario) -> Callable[[EpanetRun], None]:
        problem = self._problem
        closed = problem.left_out(self.design).links.union(scenario.closed)
        return partial(self._load, list(sparing(problem.pipes.settings(), problem.network, closed)))

    def _load(self, settings: list[Setting], run: EpanetRun) -> None:
        calls, before = self._loaded.get(run, (None, None))
        calls = calls or SettingCalls(run.project, settings, self._problem.network.source.encoding)
        calls.apply(self.design, before)
        self._loaded[run] = calls, self.design
