"""The sections of audit.html. With a design, each figure has that of the network as built on its left."""

from collections.abc import Callable, Iterator, Sequence

from hydraulics.audit.comparison import indicators
from hydraulics.audit.survey import Audit
from hydraulics.export.audit_tables import Row, audit_tables
from pipeline.report.blocks import Block, Fact, Facts, Figure, Note, Section
from pipeline.report.figures import audit as figures
from pipeline.report.figures.audit import flow
from pipeline.tables import Table, comparison_table
from pipeline.wording import MISSING, NO_WATER, clearly_worse, number

_MOST_ROWS = 15


def audit_sections(audits: Sequence[Audit]) -> Iterator[Section]:
    last, tables = audits[-1], [audit_tables([audit]) for audit in audits]
    wide, sides = len(audits) == 1, [""] if len(audits) == 1 else [": as built", ": design"]

    def maps(draw: Callable[..., Figure], table: str, title: str) -> list[Block]:
        return [
            draw(each, own[table], title + side, wide=wide)
            for each, own, side in zip(audits, tables, sides, strict=True)
        ]

    yield Section("Summary", list(_summary(audits)))
    junctions, pipes = weakest_tables(last, _MOST_ROWS)
    yield Section("Fires", [*maps(figures.fire_map, "junctions", "Available fire flow"), junctions])
    yield Section("Outages", [*maps(figures.outage_map, "pipes", "Each pipe out"), pipes])
    yield Section("Velocities", maps(figures.velocity_map, "pipes", "Fastest flow"))
    blocks: list[Block] = [
        figures.tank_levels(audit, f"Tank levels{side}", wide=wide)
        for audit, own, side in zip(audits, tables, sides, strict=True)
        if own["tanks"]
    ]
    if pumps := [row for _, row in audit_tables(audits)["pumps"]]:
        blocks.append(_pumps(pumps, last.operation.times[-1]))
    if blocks:
        yield Section("Tanks and energy", blocks)


def _summary(audits: Sequence[Audit]) -> Iterator[Block]:
    last, found = audits[-1], [each._asdict() for each in indicators(audits)]
    facts = []
    for label, outcomes in (("Fires that fail", last.fires), ("Outages that fail", last.outages)):
        failing = sum(not outcome.passes for outcome in outcomes)
        facts.append(Fact(label, f"{failing:,} of {len(outcomes):,}", "", "bad" if failing else "good"))
    least = min(outcome.available_flow for outcome in last.fires)
    yield Facts([*facts, Fact("Least available fire flow", f"{flow(least)} {last.subject.network.units.flow_unit}")])
    if worse := clearly_worse(found):
        yield Note("", "Worse than the network as built", worse, "bad")
    yield comparison_table(found, "Design" if last.subject.is_design else "As built")
    if notes := [*last.notes, *last.subject.network.notes]:
        yield Note("Read these before you rely on the figures.", "Notes", notes)


def weakest_tables(audit: Audit, most: int) -> tuple[Table, Table]:
    """The junctions with the least fire flow, and the pipes whose loss does most harm."""
    tables, unit = audit_tables([audit]), audit.subject.network.units.flow_unit
    typed = audit.cases.fires.limits.usual_unit

    def left(row: Row) -> list[str]:
        pressure = row["least_pressure"] and row["least_pressure"] * typed.per_head
        result = "fails" if not row["passes"] else "cuts off" if row.get("cut_off_demand") else "passes"
        cause = NO_WATER if row["critical_junction"] else "no solution"
        return [
            cause if pressure is None and not row["passes"] else number(pressure, 1),
            row["critical_junction"] or MISSING,
            result,
        ]

    def weakness(row: Row) -> tuple[float, float]:
        return row["available_fire_flow"] / row["fire_flow"], row["least_pressure"] or -1e30

    def harm(row: Row) -> tuple[bool, float, float]:
        return row["passes"], -row["cut_off_demand"] * row["passes"], row["least_pressure"] or -1e30

    headings = [f"Least pressure ({typed.name})", "At", "Result"]
    junctions = sorted((row for _, row in tables["junctions"]), key=weakness)
    pipes = sorted((row for _, row in tables["pipes"] if row["passes"] is not None), key=harm)
    of_fires = [
        [row["junction"], flow(row["available_fire_flow"]), flow(row["fire_flow"]), *left(row)]
        for row in junctions[:most]
    ]
    of_outages = [[row["pipe"], flow(row["cut_off_demand"]), *left(row)] for row in pipes[:most]]
    return (
        Table(
            "The weakest junctions", ["Junction", f"Available ({unit})", "Fire flow", *headings], of_fires, (0, 4, 5)
        ),
        Table("The pipes whose loss does most harm", ["Pipe", f"Cuts off ({unit})", *headings], of_outages, (0, 3, 4)),
    )


def _pumps(pumps: Sequence[Row], seconds: int) -> Table:
    columns = {"hours": "Hours running", "energy_kwh": "Energy (kWh)"}
    columns |= {
        f"as_built_{key}": f"{name}\nas built" for key, name in columns.items() if f"as_built_{key}" in pumps[0]
    }
    rows = [[row["pump"], *(number(row[key], 1) for key in columns)] for row in pumps]
    values = ([row[key] for row in pumps] for key in columns)
    total = ["Total", *(MISSING if None in each else number(sum(each), 1) for each in values)]
    return Table(f"Pumps, over {seconds / 3600:g} h", ["Pump", *columns.values()], rows, total=total)
