"""The tables that the terminal and the report both show, and their remarks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hydraulics.errors import listing
from hydraulics.units import clock
from pipeline.criterion import HYPERVOLUME, fell_back
from pipeline.wording import (
    MISSING,
    cost_decimals,
    counted,
    lacks_water,
    measured,
    number,
    rate,
    signed,
    typed_pressure,
    with_unit,
)

Rows = Sequence[dict[str, Any]]
ACTION_WORDS = {"size": "New", "replace": "Replace", "duplicate": "Duplicate", "clean": "Clean"}
_FEW_SOLVES = 4
INDEX_NAMES = {"mu_star": "Morris μ*", "S1": "First order (S1)", "ST": "Total (ST)"}


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # The others hold numbers.
    total: Sequence[str] = ()
    caption: str = ""
    names: Sequence[str] = ()  # The headings that are names, or begin with one. They keep their letter case anywhere.


def bill_table(bill: Rows, units: dict[str, str], *, with_sizes: bool = False) -> Table:
    """It has the columns of pipes if it has any pipe, or `with_sizes`."""
    sizes = [f"Diameter ({units['diameter']})", "Pipes", f"Length ({units['length']})"]
    amounts = (("pipes", 0), ("length", 1), ("cost", 2))

    def cells(item: dict[str, Any]) -> list[str]:
        if not item["pipes"]:
            return [item["action"][:1].upper() + item["action"][1:], "", "", "", number(item["cost"], 2)]
        return [ACTION_WORDS[item["action"]], f"{item['diameter']:g}", *(number(item[key], n) for key, n in amounts)]

    total = ["Total", "", *(number(sum(item[key] for item in bill), digits) for key, digits in amounts)]
    rows = [["Action", *sizes, with_unit("Cost", units["currency"])], *map(cells, bill), total]
    step = 1 if with_sizes or any(item["pipes"] for item in bill) else 4
    headings, *lines, total = (row[::step] for row in rows)
    return Table("Bill of quantities", headings, lines, total=total)


def measures_table(values: dict[str, float | None]) -> Table:
    return Table("Measures", ["Measure", "Value"], [[name, measured(value)] for name, value in values.items()])


def energy_table(pumping: dict[str, Any], currency: str) -> Table:
    """Capital and energy, beside today's operation."""
    names = {"today": "Today", "as_built": "As built, in the case", "design": "Design"}
    headings, sides = zip(*((name, pumping[key]) for key, name in names.items() if pumping.get(key)), strict=True)
    labels = {
        "kilowatt_hours": f"Energy in {pumping['hours']:g} h (kWh)", "peak": "Greatest power (kW)", "starts": "Starts",
        "period_cost": with_unit(f"Cost of energy in {pumping['hours']:g} h", currency),
        "energy_cost": with_unit(f"Energy for {pumping['worth_words']}", currency) if pumping["worth_words"] else "",
        "capital_cost": with_unit("Capital", currency), "cost": with_unit("Whole cost", currency),
    }  # fmt: skip
    rows = [
        [label, *(number(side[key], 2 * key.endswith("cost")) for side in sides)]
        for key, label in labels.items()
        if label and key in sides[-1]
    ]
    rows.append(["Meets the limits", *({True: "yes", False: "no", None: MISSING}[side["feasible"]] for side in sides)])
    today = ["Today is the file as it stands, with its own controls, at the same prices."] * bool(pumping["today"])
    caption = " ".join([*today, *pumping.get("notes", ())])
    return Table("Capital and energy", ["Measure", *headings], rows, caption=caption)


def schedule_table(pumping: dict[str, Any]) -> Table:
    rows = [[pump, *times, f"{hours:g}", f"{speed:g}"] for pump, *times, hours, speed in pumping["timetable"]]
    caption = "In clock time. A pump is off at all other times."
    if filled := pumping["design"]["filled"]:
        caption += f" It fills {listing(filled)}, and relies on a valve to shut the inlet of a full tank."
    return Table("Schedule", ["Pump", "Start", "Stop", "Hours", "Speed"], rows, caption=caption)


def cases_table(cases: Rows, length_unit: str) -> Table:
    units = {case.get("typed_unit") or length_unit for case in cases if case["critical_node"]} or {length_unit}
    shared = units.pop() if len(units) == 1 else ""
    has_many = any(case.get("scenarios", 1) > 1 for case in cases)

    def cells(case: dict[str, Any]) -> list[str]:
        node = (case["critical_node"] or MISSING) + (f" at {clock(case['time'])}" if case["time"] else "")
        (pressure, unit), (margin, _) = (typed_pressure(case, key, length_unit) for key in ("pressure", "margin"))
        unit = "" if shared or margin is None else f" {unit}"
        counts = [number(case["scenarios"]), number(case["failing"])] if has_many else []
        figures = [number(pressure, 3) + unit, signed(margin) + unit, number(case["resilience"], 3), *counts]
        if words := lacks_water(case, length_unit):
            figures[:3] = words, MISSING, MISSING
        return [case.get("scenario") or case["name"], node, *figures]

    headings = ["Load case", "Critical node", with_unit("Pressure", shared), with_unit("Margin", shared), "Resilience"]
    caption = (
        "The critical node has the least head to spare over its minimum pressure. Resilience is "
        "Todini's index: the power that arrives beyond need, as a share of the most that could."
    )
    if has_many:
        headings += ["Scenarios", "Failing"]
        caption += " A case with fires or outages shows its worst one."
    return Table("Critical nodes", headings, list(map(cells, cases)), (0, 1), caption=caption)


def comparison_table(indicators: Rows, alone: str = "") -> Table:
    """`alone` heads the only column, where there are not two."""
    rows = [[each["label"], *(number(value, each["decimals"]) for value in each["values"])] for each in indicators]
    if len(rows[0]) == 2:
        return Table("Overview", ["Measure", alone], rows)
    return Table("Beside the network as built", ["Measure", "As built", "Design"], rows)


def fallback_words(run: dict[str, Any]) -> str:
    """The label of a design that is handed over though no algorithm found it."""
    return (
        f"This design is a fallback: {run['algorithm']} found no feasible design in {run['run_id']}, so the largest "
        "sizes were tried, and the network as built if there is one. This one passes, but it is not optimised, and a "
        "far cheaper design may exist. Give the search a larger budget, or try another algorithm."
    )


def fallbacks_remark(runs: Rows) -> str:
    """Empty if no run fell back."""
    count = sum(map(fell_back, runs))
    remark = (
        f"In {count:,} of {counted(len(runs), 'run')} the algorithm found no feasible design. Such a run hands over "
        "the largest sizes or the network as built as a fallback, and counts as a failure in every table and figure."
    )
    return remark if count else ""


def overrun_remark(runs: Rows) -> str:
    """Empty if every search kept to its time limit."""
    late = [run for run in runs if run.get("solve_seconds") is not None]
    if not late:
        return ""
    run = max(late, key=lambda run: run["seconds"] / run["budget.seconds"])
    limit, solve = run["budget.seconds"], run["solve_seconds"]
    who = f"{counted(len(late), 'run')} ran over the time limit. {run['run_id']}" if runs[1:] else "The search"
    # A solve explains it only if a few of them fill the overrun.
    cause = (
        "cannot be cut short" if _FEW_SOLVES * solve > run["seconds"] - limit else "the algorithm's steps take longer"
    )
    return f"{who} took {run['seconds']:.3g} s of a budget of {limit:g} s. One solve takes {solve:.2g} s, and {cause}."


def indices_table(indices: Rows) -> Table:
    """For one sensitivity study."""
    rows = [
        [row["parameter"], INDEX_NAMES[row["index"]], *(number(row[key], 3) for key in ("value", "low", "high"))]
        for row in sorted(indices, key=lambda row: (row["index"], -row["value"]))
    ]
    title = f"Sensitivity of the {indices[0].get('response', 'cost')}: {indices[0]['study']}"
    return Table(title, ["Parameter", "Index", "Value", "95% interval from", "to"], rows, (0, 1))


def trials_table(trials: Rows, keys: Sequence[str], most: int) -> Table:
    rows = [
        [
            str(row["trial"] or "defaults"), *("default" if row[key] is None else str(row[key]) for key in keys),
            f"{row['feasible']}/{row['runs']}", number(row["against_defaults"], 4),
        ]
        for row in sorted(trials, key=lambda row: row["score"])[:most]
    ]  # fmt: skip
    names = [key.removeprefix("algorithm.") for key in keys]
    headings = ["Trial", *names, "Feasible", "Against the defaults"]
    caption = "The best of many is partly luck. Fresh seeds judge it."
    return Table("The best trials", headings, rows, caption=caption, names=names)


def fresh_seeds_table(verdict: dict[str, Any]) -> Table:
    is_front = verdict.get("measure") == HYPERVOLUME.name

    def cells(problem: str, **sides: dict[str, Any]) -> list[str]:
        defaults, winner = medians = [side["median"] for side in sides.values()]
        digits = HYPERVOLUME.decimals if is_front else 2
        shown = ("infeasible" if each is None else number(each, digits) for each in medians)
        ratio = number(winner / defaults if winner is not None and defaults else None, 5 if is_front else 3)
        successes = (f"{side['successes']}/{verdict['fresh_seeds']}" for side in sides.values() if not is_front)
        return [problem, *shown, ratio, *successes]

    headings = ["Problem", f"Median{' hypervolume' * is_front}: defaults", "Winner", "Ratio"]
    headings += ["Success: defaults", "Winner"] * (not is_front)
    return Table("On fresh seeds", headings, [cells(name, **sides) for name, sides in verdict["problems"].items()])


def fronts_table(summary: Rows) -> Table:
    """A grid's configurations, where its runs search for fronts."""

    def cells(row: dict[str, Any]) -> list[str]:
        spread = row["q3_hypervolume"] - row["q1_hypervolume"] if row["feasible"] else None
        figures = (number(each, HYPERVOLUME.decimals) for each in (row["median_hypervolume"], spread))
        cheapest = number(row["median_cost"], cost_decimals(row["median_cost"]))
        return [row["label"], f"{row['feasible']}/{row['runs']}", *figures, cheapest, row["comparison"]]

    headings = ["Configuration", "Feasible", "Median hypervolume", "Quartile range", "Cheap end", "Against the leader"]
    caption = "The leader's fronts have the best mean rank by hypervolume. The cheap end is the median least cost."
    return Table("Summary of the fronts", headings, list(map(cells, summary)), (0, 5), caption=caption)


def front_table(sheet: dict[str, Any]) -> Table:
    """A few points along a front, with the network as built."""

    def cells(row: dict[str, Any]) -> list[str]:
        extra = f"{row['cost'] / cheapest - 1:+.1%}" if cheapest and row["point"] else MISSING
        shares = (MISSING if share is None else f"{share:.0%}" for share in row["survived"])
        figures = number(row["point"]), number(row["cost"], digits), extra, measured(row["index"])
        return [row["name"], *figures, *shares]

    cheapest = sheet["points"]["cost"][0]
    digits, money_unit = cost_decimals(cheapest), sheet["units"]["currency"]
    headings = [
        "Design",
        "Point",
        with_unit("Cost", money_unit),
        "Extra",
        sheet.get("index_heading", "Index"),
        "Fires passed",
        "Outages passed",
    ]
    caption = " ".join([sheet["index_words"], *sheet["trials"]])
    return Table("Along the front", headings, list(map(cells, sheet["along"])), caption=caption)


def experiments_table(experiments: Rows, *, narrow: bool = False) -> Table:
    """The paper's figures stand beside ours, or in a `narrow` table above them."""
    rows = []
    for row in experiments:
        published = f"{row['paper_successes']}/{row['paper_runs']}" if row["paper_runs"] else MISSING
        found = rate(row["successes"], row["runs"], row["success_low"], row["success_high"])
        means = [number(row[whose + key]) for key in ("mean_cost", "mean_evaluations") for whose in ("paper_", "")]
        cells, title, verdict = [published, found, *means], row["title"], row["verdict"]
        stacked = [[title, "paper", *cells[::2], ""], ["", "ours", *cells[1::2], verdict]]
        rows += stacked if narrow else [[title, *cells, verdict]]
    names = ["Optimum found (95%)", "Mean cost (USD)", "Mean evaluations"]
    middle = ["", *names] if narrow else [heading for name in names for heading in (f"{name}\npaper", "ours")]
    title = "The experiments of Maier et al. (2003)"
    caption = "Our evaluations are the mean over the runs that found the optimum."
    return Table(title, ["Experiment", *middle, "Verdict"], rows, (0, 1, 5) if narrow else (0, 7), caption=caption)


def table_5(designs: Rows) -> Table:
    def cells(row: dict[str, Any]) -> list[str]:
        verdicts = ["feasible" if row["feasible"] else "infeasible", "matches" if row["matches"] else "differs"]
        return [row["design"], number(row["cost"]), signed(row["paper_margin"], 2), signed(row["margin"]), *verdicts]

    headings = ["Design", "Cost (USD)", "Paper's margin (ft)", "Ours (ft)", "EPANET says", "Verdict"]
    return Table("The New York designs of its Table 5", headings, list(map(cells, designs)), (0, 4, 5))
