"""A user's program, written against the docs of commit af349d8. It prints what program.json holds."""

import json
from pathlib import Path

import numpy as np

import aco
import hydraulics
import pipeline
from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters, Parameters


def names(paths):
    return sorted(Path(path).as_posix() for path in paths)


def refuses(function, *arguments, **named):
    try:
        function(*arguments, **named)
    except hydraulics.InputError:
        return True
    return False


seen = {}

# Stored folders.
front = pipeline.load("front")
seen["folder"] = [
    isinstance(front, pipeline.Results),
    front.path.name,
    len(front.curves),
    "Front" in str(front.figures),
]
seen["runs"] = front.runs.select(["run_id", "algorithm", "seed", "cost", "front", "front_size", "status"]).to_pylist()
seen["summary"] = front.summary.select(["label", "runs", "failed", "best_cost", "best_hypervolume"]).to_pylist()
seen["front"] = front.front.select(["problem", "point", "cost", "network_resilience", "run_id"]).to_pylist()
seen["pumped"] = pipeline.load("pumped").runs.select(["cost", "capital_cost", "energy_cost", "solver"]).to_pylist()

# Picking.
ways = [{"point": 2}, {"budget": 900_000}, {"at_least": 0.8}, {"knee": True}]
picks = [pipeline.pick("front", **way) for way in ways]
seen["picks"] = [[each.point, each.cost, each.index, each.design.tolist(), each.files] for each in picks]
knee = pipeline.pick("front", "knee", knee=True, problem="upgrade", geojson=True)
seen["knee"] = [isinstance(knee, pipeline.Picked), names(path for path in knee.files if path.parent.name == "knee")]
seen["refusals"] = [refuses(pipeline.pick, "front", budget=1), refuses(pipeline.pick, "front", "knee", knee=True)]

# Fires and outages.
upgrade = hydraulics.load_problem("study/upgrade.yaml")
certificate = hydraulics.check(upgrade, "knee")
seen["certificate"] = [certificate.cost, certificate.capital_cost, certificate.feasible, round(certificate.margin, 2)]
seen["cases"] = [[case.name, case.critical_node, round(case.pressure, 2)] for case in certificate.cases]
seen["json"] = {"cost", "feasible", "margin", "cases", "violations", "notes"} <= set(certificate.to_json())
seen["problem"] = [upgrade.option_counts.tolist(), upgrade.cost(upgrade.largest_design), len(upgrade.cases)]
with hydraulics.Evaluator(upgrade, solver="epanet") as evaluator:
    scores = evaluator.evaluate(np.stack([knee.design, upgrade.as_built()]))
seen["scores"] = [scores.cost.tolist(), (scores.violation > 0).tolist(), (scores.total_violation > 0).tolist()]

# Pumps, a tank, a valve and energy, in a design that is written by hand: one new pump runs all day at any time step.
renewal = hydraulics.load_problem("study/renewal.yaml")
hardware = ["pump,Lift1,,new", "pump,Lift2,,old", "tank,Tower,,20 m", "valve,PRV,,15 m"]
states = (("Lift1", "on"), ("Lift2", "off"))
hours = [f"schedule,{pump},{hour}:00,{state}" for pump, state in states for hour in range(24)]
Path("mine").mkdir()
Path("mine/design.csv").write_text("pipe,action,diameter\nMain,clean,200\n")
Path("mine/equipment.csv").write_text("\n".join(["kind,id,from,choice", *hardware, *hours]))
mine = hydraulics.check(renewal, "mine")
seen["mine"] = [mine.feasible, mine.capital_cost, mine.energy_cost > 0]
seen["parts"] = abs(mine.cost - mine.capital_cost - mine.energy_cost) < 0.02
seen["export"] = names(hydraulics.export_design(renewal, "mine", "handed", geojson=True))
seen["stored"] = hydraulics.check(renewal, "pumped/run-0001").capital_cost
result = pipeline.optimise(renewal, "mmas", evaluations=20, ants=10, solver="epanet", start="mine")
seen["renewed"] = [result.feasible, result.cost <= mine.cost + 1, len(result.design), result.stopped, len(result.pipes)]


# Algorithms of one's own.
class Settings(ColonyParameters):
    top: int = 2


class TopAnts(Colony[Settings]):
    def initial_trail(self) -> float:
        return self.parameters.top / (1 - self.parameters.rho)

    def reinforce(self, iteration: Iteration) -> None:
        best = iteration.objective.argsort()[: self.parameters.top]
        self.lay(iteration.designs[best], np.ones(len(best)))


class Polished(TopAnts):
    def local_search_tasks(self, designs, evaluations):
        return aco.descents(designs, evaluations, self.rng, steps=10)


class RandomSearch:
    searches_fronts = True

    def __init__(self, space: aco.SearchSpace, parameters: Parameters, rng, start: aco.Start | None) -> None:
        self.space, self.rng = space, rng

    def ask(self):
        return self.rng.integers(self.space.option_counts, size=(50, self.space.points))

    def tell(self, designs, scores: aco.Scores) -> None:
        seen["told"] = [self.space.has_front, len(scores.other_objectives[0]) == len(designs)]


words = ["problem=new_york", "solver=epanet", "budget.evaluations=600", "seed=1,2", "executor=local", "tracking=none"]
swept = pipeline.sweep(words, out="swept", algorithm=[TopAnts, "study/top_ants.py", "ga"])
seen["swept"] = swept.runs.select(["algorithm", "seed", "cost", "feasible", "evaluations_to_best"]).to_pylist()
result = pipeline.optimise("new_york", Polished, evaluations=300, solver="epanet", ants=4)
seen["polished"] = [result.feasible, result.certificate.cost == result.cost]
seen["names"] = [each.__name__ for each in (aco.WithLocalSearch, aco.LocalSearchTask, aco.Algorithm)]

result = pipeline.optimise(
    "new_york", RandomSearch, evaluations=200, solver="epanet", front="resilience", front_points=5
)
seen["points"] = [
    [isinstance(point, pipeline.FrontPoint), point.cost, round(point.index, 4), point.design.tolist()]
    for point in result.front
]
seen["hypervolume"] = round(result.hypervolume, 4)

tunnels = hydraulics.load_problem("new_york")
points = len(tunnels.option_counts)
space = aco.SearchSpace(tunnels.costs, tunnels.option_counts, extents=np.ones(points), neighbours=((),) * points)
driven = aco.create_algorithm("mmas", space, seed=1)
with hydraulics.Evaluator(tunnels, solver="epanet") as evaluator:
    for _ in range(5):
        designs = driven.ask()
        driven.tell(designs, aco.Scores(*evaluator.evaluate(designs)))
seen["driven"] = [driven.chances.argmax(axis=1).tolist(), tunnels.best_known]
print(json.dumps(seen))
