"""The figures of Maier et al. (2003), and ours beside them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.evaluation.certificate import certify
from hydraulics.problem_file.loading import load_problem
from pipeline.analysis.summary import by_configuration, reference_costs, success_threshold, wilson_interval
from pipeline.criterion import found_feasible
from pipeline.store.parquet import Row
from pipeline.store.plan import Plan


class Published(NamedTuple):
    title: str
    successes: int | None  # None where the paper reports one run, or does not say.
    runs: int | None
    mean_cost: float
    mean_evaluations: float


PUBLISHED = {
    "paper_fourteen_pipe": Published("14-pipe, iteration best", 10, 10, 1_750_000, 8_509),
    "paper_fourteen_pipe_all_ants": Published("14-pipe, all ants", 7, 10, 1_769_000, 12_455),
    "paper_new_york": Published("New York, iteration best", 3, 3, 38_640_000, 13_928),
    # The text gives this one's evaluations as "just under 9,000".
    "paper_fourteen_pipe_ga_tournament": Published("14-pipe, GA, tournament", 10, 10, 1_750_000, 9_000),
    "paper_fourteen_pipe_ga_proportionate": Published("14-pipe, GA, proportionate", 8, 10, 1_756_000, 20_790),
    "paper_new_york_ga": Published("New York, GA", None, None, 38_800_000, 96_750),
}
# Table 5: the tunnels duplicated, in inches, and the least spare head in feet.
_SHARED_TUNNELS = {"16": 96, "17": 96, "18": 84, "19": 72, "21": 72}
TABLE_5 = {
    "Maier et al. (2003)": (_SHARED_TUNNELS | {"7": 144}, 0.05),
    "Dandy et al. (1996)": (_SHARED_TUNNELS | {"15": 120, "16": 84}, 0.11),
    "Lippai et al. (1999)": (_SHARED_TUNNELS | {"7": 132}, -0.02),
    "Wu et al. (2001)": (_SHARED_TUNNELS | {"7": 108}, -0.22),
}
# Ours matches when it is this near the paper's mean cost and mean evaluations.
_COST_BAND, _EVALUATIONS_BAND = 0.005, 0.25
_PRINTED_PRECISION = 0.005


def compare_experiments(plan: Plan, rows: Sequence[Row]) -> list[Row]:
    references, table = reference_costs(plan, rows), []
    for place, runs in by_configuration(rows).items():
        configuration = plan.configurations[place]
        paper = PUBLISHED[str(configuration.experiment)]
        threshold = success_threshold(references[configuration.problem], configuration.success_tolerance)
        costs = [run["cost"] for run in runs if found_feasible(run)]
        found = [run["evaluations_to_best"] for run in runs if found_feasible(run) and run["cost"] <= threshold]
        low, high = wilson_interval(len(found), len(runs))
        ours = {
            "runs": len(runs), "feasible": len(costs), "successes": len(found),
            "success_low": low, "success_high": high,
            "mean_cost": float(np.mean(costs)) if costs else None,
            "mean_evaluations": float(np.mean(found)) if found else None,
        }  # fmt: skip
        theirs = {f"paper_{name}": value for name, value in paper._asdict().items() if name != "title"}
        differences = _differences(paper, ours)
        verdict = f"differs: {', '.join(differences)}" if differences else "matches"
        heading = {"experiment": configuration.experiment, "title": paper.title}
        table.append(heading | theirs | ours | {"matches": not differences, "verdict": verdict})
    return table


def _differences(paper: Published, ours: Row) -> list[str]:
    differences = []
    if paper.successes is not None and paper.runs is not None:
        rate = paper.successes / paper.runs
        if not ours["success_low"] <= rate <= ours["success_high"]:
            differences.append("succeeds less often" if rate > ours["success_high"] else "succeeds more often")
    if ours["mean_cost"] is None:
        return [*differences, "nothing feasible"]
    if abs(ours["mean_cost"] / paper.mean_cost - 1) > _COST_BAND:
        differences.append("dearer" if ours["mean_cost"] > paper.mean_cost else "cheaper")
    if ours["mean_evaluations"] and abs(ours["mean_evaluations"] / paper.mean_evaluations - 1) > _EVALUATIONS_BAND:
        differences.append("slower" if ours["mean_evaluations"] > paper.mean_evaluations else "faster")
    return differences


def check_table_5() -> list[Row]:
    problem, table = load_problem("new_york"), []
    for source, (tunnels, printed) in TABLE_5.items():
        places = {problem.network.links.ids[link]: place for place, link in enumerate(problem.choices.link)}
        sizes = problem.choices.twin_diameter
        options = {places[name]: sizes[places[name]].tolist().index(inches) for name, inches in tunnels.items()}
        certificate = certify(problem, problem.choices.design_from(problem.network.links, options))
        margin = certificate.margin
        table.append({
            "design": source, "cost": certificate.cost, "paper_margin": printed, "margin": margin,
            "feasible": certificate.feasible,
            "matches": margin is not None and abs(margin - printed) <= _PRINTED_PRECISION,
        })  # fmt: skip
    return table
