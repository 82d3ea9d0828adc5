"""The problems and starts that a plan's runs need, each loaded once."""

import hashlib
from dataclasses import replace
from pathlib import Path

from aco.definition import Definition
from aco.space import Start
from hydraulics.audit.reach import require_reachable
from hydraulics.errors import InputError
from hydraulics.evaluation.ranges import require_working_measures
from hydraulics.inputs.code import Code
from hydraulics.inputs.file_names import file_stems
from hydraulics.problem.model import Problem
from hydraulics.problem_file.loading import builtin_problems, load_problem
from hydraulics.solvers.choice import choose_solver
from pipeline.config.algorithms import definition_of
from pipeline.running.evaluator import solver_for
from pipeline.running.front import with_front
from pipeline.running.run import RunSpec
from pipeline.running.start import load_start, start_files
from pipeline.store.output import OWN_MEASURES, Output
from pipeline.store.plan import Configuration, Plan, ProblemEntry


class Inputs:
    def __init__(self, measures: Code | None = None) -> None:
        self.measures = measures  # The user's own.
        self.problems: dict[str, Problem] = {}
        self.codes: dict[str, Code] = {}  # Of the user's own algorithms.
        self._built_in: set[str] = set()
        self.start_hashes: dict[str, str] = {}
        self._names: dict[str, str] = {}  # By source.
        self._starts: dict[tuple[str, str | None], Start] = {}

    @staticmethod
    def of(output: Output) -> "Inputs":
        """Load a saved plan's inputs again, and refuse if any has changed."""
        plan = output.plan
        inputs = Inputs(output.code(OWN_MEASURES, "measures", plan.measures) if plan.measures else None)
        inputs.codes = {name: output.code(f"algorithm-{name}", name, entry) for name, entry in plan.algorithms.items()}
        for entry in plan.problems.values():
            # In order and not by path, since a reinstall moves the built-in problems.
            now = inputs.problems[inputs.add(entry.source, plan.front, check=False)].input_hashes
            before = dict(zip(now, entry.input_hashes.values(), strict=False))
            # A built-in problem's own file belongs to antpipe, and a release may reword it.
            own = {str(builtin_problems().get(entry.source)): ""}
            _require_unchanged(before | own, now | own)
        for configuration in plan.configurations:
            inputs.check(configuration)
        _require_unchanged(plan.start_hashes, inputs.start_hashes)
        return inputs

    def add(self, source: str, front: str | None = None, *, check: bool = True) -> str:
        """Load a problem, and return its name, which no other problem of the plan has."""
        if source not in self._names:
            problem = load_problem(source, measures=self.measures)
            problem = problem if front is None else with_front(problem, front)
            if check:
                problem = require_reachable(problem)
                require_working_measures(problem)
            name = self._names[source] = file_stems([*self.problems, problem.name])[-1]
            self.problems[name] = replace(problem, name=name)
        return self._names[source]

    def add_algorithm(self, name: str, code: Code | None) -> Definition:
        if code is None:
            self._built_in.add(name)
        if (code and self.codes.setdefault(name, code) != code) or (name in self.codes and name in self._built_in):
            raise InputError(f"Two algorithms of this grid are called {name}. Rename the file or the class of one.")
        return definition_of(name, code)

    def definition(self, configuration: Configuration) -> Definition:
        return definition_of(configuration.algorithm, self.codes.get(configuration.algorithm))

    @property
    def code_files(self) -> dict[str, Code]:
        """All the user's code, by the stem of the file that keeps it in the output folder."""
        of_measures = {OWN_MEASURES: self.measures} if self.measures else {}
        return {f"algorithm-{name}": code for name, code in self.codes.items()} | of_measures

    def check(self, configuration: Configuration) -> None:
        problem, start = self.problems[configuration.problem], configuration.start
        choose_solver(problem, configuration.solver)
        if start is not None and (problem.name, start) not in self._starts:
            self._starts[problem.name, start] = load_start(start, problem)
            for path in start_files(start, problem.name):
                self.start_hashes[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()

    def entries(self) -> dict[str, ProblemEntry]:
        problems = ((source, self.problems[name]) for source, name in self._names.items())
        return {each.name: ProblemEntry.model_validate(vars(each) | {"source": source}) for source, each in problems}

    def spec(self, plan: Plan, run: int) -> RunSpec:
        place, seed = plan.runs[run]
        configuration = plan.configurations[place]
        source = plan.problems[configuration.problem].source
        start = self._starts.get((configuration.problem, configuration.start))
        file = source if Path(source).is_absolute() else None
        solver = solver_for(self.problems[configuration.problem], self.definition(configuration), configuration.solver)
        return RunSpec(
            run,
            plan.run_id(run),
            place,
            configuration,
            seed,
            start,
            file,
            solver,
            self.codes.get(configuration.algorithm),
            measures_sha256=plan.measures.sha256 if plan.measures else None,
        )


def _require_unchanged(before: dict[str, str], now: dict[str, str]) -> None:
    if changed := next((path for path in before | now if before.get(path) != now.get(path)), None):
        raise InputError(f"{changed}: has changed since the runs began. Restore it, or start a new sweep.")
