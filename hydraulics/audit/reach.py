"""When no design was found to pass: the scenarios that even the largest sizes fail, and how to exempt them."""

import json
from collections.abc import Iterator

import numpy as np

from hydraulics.errors import listing
from hydraulics.evaluation.certificate import Certificate, Progress, certify
from hydraulics.evaluation.findings import Violation
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case

_MOST_CAUSES, _MOST_EXEMPTIONS = 3, 40


def out_of_reach(problem: Problem, least_violating: Certificate, progress: Progress | None = None) -> list[str]:
    """Lines for the user. Larger pipes can also harm, so a scenario counts only if the best design fails it too."""
    also_failed = {violation.scenario for violation in least_violating.violations}
    worst: dict[str, Violation] = {}
    for violation in certify(problem, problem.largest_design, progress).violations:
        if violation.scenario in also_failed:
            worst.setdefault(violation.scenario, violation)
    return [line for case in problem.contingent_cases for line in _of_case(case, problem, worst)]


def _of_case(case: Case, problem: Problem, worst: dict[str, Violation]) -> Iterator[str]:
    assert case.contingencies is not None
    contingencies, network = case.contingencies, problem.network
    numbers = [number for number in range(len(contingencies)) if case.scenario_name(number) in worst]
    if not numbers:
        return
    names = listing([contingencies.name(number) for number in numbers])
    strongest = "largest sizes" if problem.decides_pipes else "strongest choices"
    yield f"{case.name}: even the {strongest} fail {len(numbers):,} of its {len(contingencies):,} scenarios: {names}."
    causes = [violation for violation in worst.values() if violation.case == case.name]
    yield from (violation.message.removesuffix(f" {violation.advice}") for violation in causes[:_MOST_CAUSES])

    elements = sorted({violation.element for violation in causes if violation.element})
    if len(elements) <= len(numbers) / 3 and {violation.kind for violation in causes} == {"min_pressure"}:
        lower = ", ".join(f"{quoted(name)}: ..." for name in elements[:_MOST_EXEMPTIONS])
        yield f"Only {listing(elements)} fall short. To ask less there: min_pressure: {{default: ..., {lower}}}"
    if any(violation.kind == "pump_runout" for violation in causes):
        yield "To accept a pump that runs past its curve then: allow: [pump_runout]"
    fires, outages = zip(*map(contingencies.events, numbers), strict=True)
    junctions = np.unique([fire.junction for fire in fires if fire]).tolist()
    links = np.unique([outage.link for outage in outages if outage]).tolist()
    if links and (not junctions or len(links) <= len(junctions)):
        exemption = f"outage: {{exclude: [{_first([quoted(network.links.ids[link]) for link in links])}]}}"
    else:
        unburnt = [f"{quoted(network.nodes.ids[junction])}: 0" for junction in junctions]
        exemption = f"fire_flow: {{default: ..., {_first(unburnt)}}}"
    in_vain = "No pipe size helps." if problem.decides_pipes else "No choice on offer helps."
    yield f"{in_vain} Raise the supply, or exempt them in the case '{case.name}' with: {exemption}"


def quoted(name: str) -> str:
    """An ID as it is written in a problem file."""
    return name if name.replace("-", "").replace("_", "").isalnum() else json.dumps(name, ensure_ascii=False)


def _first(entries: list[str]) -> str:
    return ", ".join(entries[:_MOST_EXEMPTIONS]) + ", ..." * (len(entries) > _MOST_EXEMPTIONS)
