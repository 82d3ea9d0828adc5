"""A user's program, written against the docs of format version 1. It prints what program.json holds."""

import json

import numpy as np

import aco
import hydraulics
import pipeline
from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters
from hydraulics import Certificate, Evaluator, InputError, Problem, check, export_design, load_problem


class Parameters(ColonyParameters):
    pass


class Algorithm(Colony[Parameters]):
    def initial_trail(self) -> float:
        return 2 / (1 - self.parameters.rho)

    def reinforce(self, iteration: Iteration) -> None:
        best = iteration.objective.argsort()[:2]
        self.lay(iteration.designs[best], np.ones(len(best)))


seen = {}
problem = load_problem("study/problem.yaml")
result = pipeline.optimise(problem, "mmas", seed=3, evaluations=400, solver="epanet", start="as_built", rho=0.8)
certificate = check(problem, result.design)
seen["types"] = [
    isinstance(*pair) for pair in ((problem, Problem), (result, pipeline.Result), (certificate, Certificate))
]
seen["result"] = [result.cost, result.feasible, result.evaluations, result.design.tolist(), result.seconds > 0]
seen["curve"] = [[point.iteration, point.evaluations, point.feasible_share] for point in result.curve]
seen["pipes"] = [[pipe.pipe, pipe.action, pipe.diameter, pipe.length, pipe.cost] for pipe in result.pipes]
seen["bill"] = [[item.action, item.diameter, item.pipes, item.length, item.cost] for item in result.bill]
seen["certificate"] = [certificate.cost, certificate.feasible, round(certificate.margin, 3), certificate.accuracy]
seen["cases"] = [[case.name, case.critical_node, round(case.pressure, 3), case.time] for case in certificate.cases]
seen["problem"] = [problem.network.name, problem.choices.option_counts.tolist(), problem.cost(problem.largest_design)]
seen["limits"] = [[case.name, case.duration, round(case.min_pressure.max(), 3)] for case in problem.cases]
seen["files"] = sorted(
    path.as_posix() for path in result.export("first") + export_design(problem, result.design, "second")
)
seen["read back"] = hydraulics.check(problem, "first/design.csv").to_json()["cost"]
worst = check(problem, "as_built").violations[0]
seen["violation"] = [worst.case, worst.kind, worst.element, round(worst.amount, 3), worst.time]
try:
    load_problem("hanio")
except InputError as error:
    seen["error"] = isinstance(error, ValueError)

tunnels = load_problem("new_york")
counts = tunnels.choices.option_counts
space = aco.SearchSpace(tunnels.choices.point_costs, counts, np.ones(len(counts)), ((),) * len(counts))
own = Algorithm(space, Parameters(ants=20).scaled(space), np.random.default_rng(1), None)
built_in: aco.Algorithm = aco.create_algorithm("rank", space, {"ants": 20}, seed=2)
with Evaluator(tunnels, solver="epanet") as evaluator:
    for name, algorithm in (("own", own), ("built in", built_in)):
        for _ in range(10):
            designs = algorithm.ask()
            scores = evaluator.evaluate(designs)
            cost, violation, total_violation = aco.Scores(*scores)
            algorithm.tell(designs, aco.Scores(cost=scores.cost, violation=violation, total_violation=total_violation))
        seen[name] = [cost.tolist(), round(float(algorithm.chances.max()), 6), algorithm.champion.design.tolist()]
print(json.dumps(seen))
