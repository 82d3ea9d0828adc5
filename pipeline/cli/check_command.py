"""`antpipe check`."""

import argparse
import json

from hydraulics.api import to_design
from hydraulics.audit.today import changes_the_file
from hydraulics.errors import listing
from hydraulics.evaluation.certificate import certify
from hydraulics.problem.model import AS_BUILT, Problem
from hydraulics.problem_file.loading import load_problem
from pipeline.cli import DONE, NOT_MET
from pipeline.cli.design_source import design_source
from pipeline.cli.scenario_bar import ScenarioBar
from pipeline.wording import energy_is_unknown, money


def main(arguments: argparse.Namespace) -> int:
    problem = load_problem(arguments.problem, measures=arguments.measures)
    design = to_design(problem, design_source(arguments.design, problem.name))
    with ScenarioBar("Certifying") as bar:
        certificate = certify(problem, design, bar.update)
    notes = list(problem.notes)
    if arguments.design == AS_BUILT and (changed := problem.pipes.changed(design)):
        notes.append(
            f"The problem cannot keep {listing(changed)} as the file has them, so this verdict is on the "
            "nearest choice for each. Allow `keep` to judge the network as it stands."
        )
    if arguments.design == AS_BUILT and problem.equipment:
        notes.append(_as_it_stands(problem))
    length_unit = problem.network.units.length_unit
    if arguments.json:
        context = {"length_unit": length_unit, "currency": problem.currency, "notes": [*notes, *certificate.notes]}
        print(json.dumps(certificate.to_json() | context, indent=2))
    else:
        from pipeline.cli.design_view import show_certificate
        from pipeline.cli.terminal import say

        for note in notes:
            say(f"Note: {note}")
        say(f"{problem.name}: {money(certificate.cost, problem.currency)}", "bold")
        if energy_is_unknown(certificate.to_json(0)):
            say("That is capital alone. The energy is unknown, since EPANET finds no solution.")
        elif certificate.energy_cost is not None:
            parts = f"Capital {money(certificate.capital_cost)} and energy {money(certificate.energy_cost)}"
            say(f"{parts}, from {certificate.energy_kwh:,.0f} kWh in each period.")
        show_certificate(certificate.to_json(), length_unit)
    return DONE if certificate.feasible else NOT_MET


def _as_it_stands(problem: Problem) -> str:
    standing, case, energy = certify(problem, None), problem.energy_case, ""
    if energy_is_unknown(standing.to_json(0)):
        energy = ". Its energy is unknown, since EPANET finds no solution"
    elif case is not None:
        energy = f", and its energy costs {money(standing.energy_cost, problem.currency)}"
        energy += f" with the changes that '{case.name}' makes to it" * changes_the_file(case)
    return (
        "This verdict is on the pumps, tanks, valves and schedules that are nearest to the file's. As it stands, "
        f"with its own controls, the file {'meets' if standing.feasible else 'breaks'} the limits{energy}."
    )
