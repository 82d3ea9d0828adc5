"""A problem's best design: what to build, why it is enough, and how it was found."""

import base64
from collections.abc import Iterator
from dataclasses import replace

from pipeline.criterion import fell_back, found_feasible
from pipeline.drawing.sheet import Sheet
from pipeline.report.blocks import Block, Fact, Facts, Note, Picture, Section
from pipeline.report.figures import search
from pipeline.report.figures.network import network_map, reasons_map
from pipeline.report.record import Record
from pipeline.report.sections.pumping import pumping_section
from pipeline.store.parquet import Row
from pipeline.store.runs import best_run
from pipeline.tables import bill_table, cases_table, comparison_table, measures_table
from pipeline.wording import (
    clearly_worse,
    counted,
    cut_off_lines,
    diagnosis_lines,
    energy_is_unknown,
    least_margin,
    left_out_lines,
    listed_violations,
    number,
    solver_words,
)

_STOPS = {
    "evaluations": "its budget of evaluations",
    "seconds": "its time limit",
    "target": "its target cost",
    "exhausted": "the last of the problem's designs, having seen them all",
    "interrupted": "an interruption",
}


def design_sections(record: Record, problem: str) -> Iterator[Section]:
    plan, run = record.output.plan, best_run(record.rows, problem)
    if run is None or (sheet := record.sheet(run)) is None:
        return
    entry, which = plan.problems[problem], f": {problem}" * (len(plan.problems) > 1)
    blocks = [_headline(sheet, entry.best_known), *_beside_the_verdict(sheet), _map(record, run, sheet)]
    if "nodes" in sheet and (reasons := reasons_map(sheet)):
        blocks.append(reasons)
    blocks += [_bill(sheet), cases_table(sheet["certificate"]["cases"], sheet["units"]["length"])]
    if values := sheet["certificate"].get("measures"):
        blocks.append(measures_table(values))
    if indicators := sheet.get("beside_as_built"):
        blocks.append(replace(comparison_table(indicators), caption=" ".join(left_out_lines(indicators))))
    blocks.append(_certificate(sheet))
    title = "Fallback design" if fell_back(run) else "Cheapest design" if plan.front else "Best design"
    yield Section((title if sheet["certificate"]["feasible"] else "Least violating design") + which, blocks)
    if "pumping" in sheet:
        yield pumping_section("Pumping" + which, sheet)
    if (curve := record.curve(run, *search.COLUMNS, "hypervolume")) is not None:
        figures = [search.convergence(curve, entry.currency, entry.best_known), search.concentration(curve)]
        figures += [search.hypervolume(curve)] if plan.front else []
        yield Section(("Search" if plan.kind == "run" else "Best run") + which, [_story(run), *figures])


def _beside_the_verdict(sheet: Sheet) -> Iterator[Note]:
    if worse := clearly_worse(sheet.get("beside_as_built", ())):
        text = "The design meets every limit of its problem. A flag of “antpipe init”, or a key, asks for better."
        yield Note(text, "Worse than the network as built", worse, "bad")
    if diagnosis := sheet.get("diagnosis"):
        yield Note("", "Why nothing passes", [line.strip() for line in diagnosis_lines(diagnosis)], "bad")
    if lines := sheet.get("out_of_reach"):  # Earlier releases wrote this in its place.
        yield Note("", "Out of reach", lines, "bad")
    if notes := [*cut_off_lines(sheet["certificate"]), *sheet["certificate"].get("notes", ()), *sheet.get("notes", ())]:
        yield Note("These do not change the verdict, but read them before you rely on it.", "Notes", notes)


def _headline(sheet: Sheet, best_known: float | None) -> Facts:
    certificate, units, bill = sheet["certificate"], sheet["units"], sheet["bill"]
    cost, cases, against = certificate["cost"], certificate["cases"], ""
    if best_known and certificate["feasible"]:
        gap = 100 * (cost / best_known - 1)
        against = f"{abs(gap):.3g}% {'above' if gap > 0 else 'below'} the best known"
        against = "Equal to the best known" if abs(cost - best_known) < 0.005 else against
    scenarios = sum(case.get("scenarios", 1) for case in cases)
    passed = counted(len(cases), "load case") if scenarios == len(cases) else counted(scenarios, "scenario")
    facts = [
        Fact("Cost", f"{number(cost, 2)} {units['currency']}", against),
        Fact("Verdict", "Feasible", f"Passes {passed} in EPANET", "good")
        if certificate["feasible"]
        else Fact("Verdict", "Infeasible", counted(certificate["violation_count"], "violation"), "bad"),
    ]
    if certificate["margin"] is not None:
        margin, node = least_margin(certificate, units["length"])
        facts.append(Fact("Least margin", margin, f"At junction {node}"))
    if outages := [case for case in cases if case.get("cut_off_by")]:
        worst = max(outages, key=lambda case: case["cut_off_share"])
        facts.append(Fact("Most demand cut off", f"{100 * worst['cut_off_share']:.3g}%", worst["cut_off_by"]))
    if energy_is_unknown(certificate):
        facts.append(Fact("Energy", "Unknown", "EPANET finds no solution, so the cost leaves it out"))
    elif "energy_cost" in certificate:
        energy = f"{number(certificate['energy_cost'], 2)} {units['currency']}"
        facts.append(Fact("Energy in the cost", energy, f"{number(certificate['energy_kwh'])} kWh in each period"))
    if bill and not any(item["pipes"] for item in bill):
        return Facts(facts)
    length = f"{number(sum(item['length'] for item in bill))} {units['length']} in all"
    return Facts([*facts, Fact("Work", counted(sum(item["pipes"] for item in bill), "pipe"), length)])


def _map(record: Record, run: Row, sheet: Sheet) -> Block:
    if "nodes" in sheet:
        return network_map(sheet)
    still = (record.output.path / run["folder"] / "map.svg").read_bytes()
    caption = "This is the run's own map. The one with details is made when “antpipe resume” finishes the folder."
    return Picture("Map", caption, base64.b64encode(still).decode())


def _bill(sheet: Sheet) -> Block:
    nothing = "Nothing needs to be built." if sheet["certificate"]["feasible"] else "It builds nothing."
    return bill_table(sheet["bill"], sheet["units"]) if sheet["bill"] else Note(nothing, "Bill of quantities")


def _certificate(sheet: Sheet) -> Note:
    certificate, network = sheet["certificate"], sheet["network"]
    title = f"“{network['title']}”, " if network.get("title") else ""
    source = f"{network['file']} ({title}SHA-256 {network['sha256'][:12]}…)"
    tight = (
        "with more trials at tighter accuracies, none of which converged"
        if certificate["accuracy"] is None
        else f"with more trials at accuracy {certificate['accuracy']:g}"
    )
    text = (
        f"A freshly opened EPANET solved this design on {source} twice in each "
        f"scenario: at the file's own settings, and {tight}. "
    )
    if certificate["feasible"]:
        text += "The design meets every limit in both, with no tolerance."
        return Note(text, "Certificate: feasible", tone="good")
    points = listed_violations(certificate, len(certificate["violations"]))
    return Note(text + "The design misses these limits:", "Certificate: infeasible", points, "bad")


def _story(run: Row) -> Note:
    outcome = f"found this design at evaluation {number(run['evaluations_to_best'])} of {number(run['evaluations'])}"
    if not found_feasible(run):
        outcome = f"found nothing feasible in {counted(run['evaluations'], 'evaluation')}"
    text = (
        f"{run['run_id']} ({run['label']}, seed {run['seed']}) {outcome}. It solved "
        f"{counted(run['solves'], 'design')} in {number(run['seconds'], 2)} s, and stopped at "
        f"{_STOPS[run['stopped']]}."
    )
    settings = [
        f"{key.removeprefix('algorithm.')}={f'{value:.4g}' if isinstance(value, float) else value}"
        for key, value in run.items()
        if key.startswith("algorithm.") and value is not None
    ]
    return Note(f"{text} The algorithm was {run['algorithm']}, with {', '.join(settings)}. {solver_words(run)}")
