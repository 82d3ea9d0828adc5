"""`antpipe init`."""

import argparse
import re
import shlex
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from hydraulics.audit.reach import require_reachable
from hydraulics.epanet.codes import FORMULA_NAMES, LinkType
from hydraulics.errors import InputError, listing
from hydraulics.evaluation.certificate import certify
from hydraulics.export.new_files import write_new_files
from hydraulics.network.model import Network
from hydraulics.network.reading import network_path, read_network
from hydraulics.problem.decisions.pipe_options import ACTION_NAMES, Action
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.problem.standards import usual_standard
from hydraulics.problem_file.document import Document
from hydraulics.problem_file.drafting import Request, draft
from hydraulics.problem_file.loading import load_document
from hydraulics.units import clock
from pipeline.cli import DONE
from pipeline.cli.design_view import show_certificate
from pipeline.cli.scenario_bar import ScenarioBar
from pipeline.cli.terminal import say
from pipeline.wording import counted, energy_is_unknown, money

_FLAGS = {
    "min_pressure": "--min-pressure", "max_pressure": "--max-pressure", "max_velocity": "--max-velocity",
    "clean.roughness": "--clean-roughness", "catalogs": "--catalog", "actions": "--actions",
    "pipes": "--pipes", "fire_flow": "--fire-flow", "max_gradient": "--max-gradient", "min_diameter": "--min-diameter",
    "energy.price": "--energy-price", "years": "--years", "discount_rate": "--discount-rate",
    "max_starts": "--max-starts",
}  # fmt: skip
_MOST_LINK_SOLVES = 5_000_000


def main(arguments: argparse.Namespace) -> int:
    request = Request(**{field.name: getattr(arguments, field.name) for field in fields(Request)})
    target: Path = arguments.output
    if target.exists() or target.is_symlink():
        raise InputError(f"{target}: exists already, and antpipe overwrites nothing. Choose another name with -o.")
    network = read_network(network_path(request.network, Path()), request.encoding)
    _require_consistent(request, network)
    # Load the draft as if it were saved, so that no faulty file is ever written.
    text = draft(request, network, Path())
    try:
        problem = load_document(Document(Path(target.name), text), network)
    except InputError as error:
        raise _about_a_flag(error, target.name, text) from None
    try:
        write_new_files({target: draft(request, network, target.parent).encode()})
    except OSError as error:
        raise InputError(error.strerror) from None
    _describe(problem)
    say(f"\nWrote {target}.")
    try:
        warnings = require_reachable(problem).caveats[len(problem.caveats) :]
    except InputError as error:
        raise InputError(f"{error}\nEdit {target}, where each junction can have a limit of its own.") from None
    for warning in warnings:
        say(warning, "yellow")
    if request.catalog and (unasked := list(_unasked(request, network))):
        say(f"Not asked for yet, so the cheapest design may well fail them: {'; '.join(unasked)}.", "yellow")
    # An evaluation is then hundreds of solves, and the default budget of them could take hours.
    budget = " budget.seconds=120" * bool(problem.contingent_cases)
    if request.schedule:  # Here the default budget is over in seconds, and far from the end.
        budget = " budget.evaluations=null budget.seconds=60"
    say(f"Next: antpipe run {shlex.quote(str(target))}{budget}")
    return DONE


def _require_consistent(request: Request, network: Network) -> None:
    if not (request.catalog or request.schedule):
        raise InputError("--catalog: is needed to size pipes. To schedule the pumps alone, give --schedule.")
    if request.pipes and not request.catalog:
        raise InputError("--pipes: needs --catalog.")
    if request.max_starts is not None and not request.schedule:
        raise InputError("--max-starts: needs --schedule.")
    if request.counts_energy and not network.pumps:
        raise InputError(f"{network.name}: has no pump, so there is nothing to schedule, and no energy to count.")
    has_price = request.energy_price or network.demand_charge or any(pump.price for pump in network.pumps)
    if request.counts_energy and not has_price:
        raise InputError(f'{network.name}: has no energy price. Give one, as in --energy-price "0.18 EUR/kWh".')
    if request.fire_pressure and not request.fire_flow:
        raise InputError("--fire-pressure: needs --fire-flow.")
    if request.outage_pressure and not request.outages:
        raise InputError("--outage-pressure: needs --outages.")
    if request.tanks_recover and not network.nodes.is_tank.any():
        raise InputError(f"--tanks-recover: {network.name} has no tank. Leave the flag out.")


def _unasked(request: Request, network: Network) -> Iterator[str]:
    usual = usual_standard(network.units)
    if not request.fire_flow:
        yield f'fires (--fire-flow "{usual.fire_flow}")'
    if not request.outages:
        yield "a pipe out of service (--outages)"
    if not request.min_diameter:
        yield f'a least size (--min-diameter "{usual.min_diameter}")'
    if not (request.max_gradient or request.max_velocity):
        yield f'moderate head losses (--max-gradient "{usual.max_gradient}")'
    if network.times.duration and network.nodes.is_tank.any() and not (request.tanks_recover or request.counts_energy):
        yield "tanks that refill (--tanks-recover)"


def _about_a_flag(error: InputError, name: str, text: str) -> InputError:
    """The user typed flags, and has no file yet whose lines a message could name."""
    parts = re.fullmatch(rf"{re.escape(name)}(?:, line \d+)?: (\S+): (.*)", str(error), re.DOTALL)
    if parts is None:
        return error
    flag = next((f"{flag}: " for key, flag in _FLAGS.items() if key in parts[1]), "")
    if place := re.match(r"cases\[(\d+)\]\.min_pressure", parts[1]):
        case = re.findall(r"^  - name: (.*)", text, re.MULTILINE)[int(place[1]) - 1]
        flag = {"fires": "--fire-pressure: ", "outages": "--outage-pressure: "}.get(case, flag)
    hint = " Give --roughness." if "needs the `roughness`" in parts[2] else ""
    return InputError(flag + parts[2] + hint)


def _describe(problem: Problem) -> None:
    network, choices = problem.network, problem.choices
    units = network.units
    actions = ACTION_NAMES[np.unique(choices.action)].tolist()
    digits = float(np.log10(problem.option_counts).sum())
    designs = f"{problem.option_counts.prod():,}" if digits < 12 else f"about 10^{digits:,.0f}"
    say(f"Network       {network.name}: {_inventory(network)}")
    formula = FORMULA_NAMES[network.formula]
    say(f"Units         {units.flow_unit}, {units.length_unit} and {units.diameter_unit}; {formula}")
    for catalog in problem.catalogs.values():
        sizes, prices = [f"{size.diameter:g}" for size in catalog.sizes], [size.price for size in catalog.sizes]
        say(f"Sizes         {len(prices)}: {', '.join(sizes)} {units.diameter_unit}")
        say(f"Prices        {min(prices):,.2f} to {max(prices):,.2f} {problem.currency}/{units.length_unit}")
        length = f"{network.links.length[choices.link].sum():,.0f} {units.length_unit}"
        say(f"Decisions     {counted(len(choices.link), 'pipe')}, {length} in all: {listing(actions)}")
    if problem.equipment and (schedules := problem.equipment.schedules):
        names, starts = listing([each.name for each in schedules]), counted(schedules[0].max_starts or 0, "start")
        say(f"Schedules     {names}: {counted(schedules[0].intervals, 'interval')} and at most {starts} each")
    say(f"Search space  {designs} designs")
    say(f"Load cases    {listing([_case(case) for case in problem.cases])}")
    for note in problem.notes:
        say(f"Note: {note}")
    if actions == [str(Action.SIZE)]:
        say(
            "Note: each of these pipes is priced as new. "
            "To keep existing ones, use --actions keep,replace --roughness VALUE."
        )
    say("\nThe network today", "bold")
    if network.links.is_placeholder[choices.link].any():
        say("Some pipes have only a placeholder for a diameter, so it cannot be judged as it stands.")
        return
    solves = problem.scenario_count(None) * len(network.links.ids)
    if problem.contingent_cases and solves > _MOST_LINK_SOLVES:
        say("Its fires and outages would take long, so they are left to `antpipe audit`.")
        problem = replace(problem, cases=tuple(case for case in problem.cases if case.contingencies is None))
    with ScenarioBar("Solving") as bar:
        certificate = certify(problem, None, bar.update)
    show_certificate(certificate.to_json(), units.length_unit)
    if (case := problem.energy_case) and case.energy and not energy_is_unknown(certificate.to_json(0)):
        say(f"Its energy for {case.energy.words} costs {money(certificate.energy_cost, problem.currency)}.")
    if actions == [str(Action.SIZE)]:
        cost = money(problem.cost(problem.as_built()), problem.currency)
        say(f"Built anew at the catalog's nearest sizes, it would cost {cost}.")


def _case(case: Case) -> str:
    count = f"{len(case.contingencies):,} " if case.contingencies else ""
    return f"{case.name} ({count}{f'{clock(case.duration)} h' if case.duration else f'at {clock(case.start)} h'})"


def _inventory(network: Network) -> str:
    nodes, kinds = network.nodes, network.links.kind
    tanks = int(nodes.is_tank.sum())
    numbers = {
        "junction": nodes.junction_count, "pipe": int(network.links.is_pipe.sum()),
        "reservoir": len(nodes.ids) - nodes.junction_count - tanks, "tank": tanks, "pump": len(network.pumps),
        "valve": int((kinds > LinkType.PUMP).sum()),
    }  # fmt: skip
    return ", ".join(counted(number, noun) for noun, number in numbers.items() if number)
