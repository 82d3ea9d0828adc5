"""A design and its certificate in the terminal."""

from collections.abc import Sequence
from typing import Any

from hydraulics.units import clock
from pipeline.cli.terminal import say, show_table
from pipeline.wording import money, number, with_unit

_MOST_VIOLATIONS = 10


def show_certificate(certificate: dict[str, Any], length_unit: str) -> None:
    """`certificate` is in the form of `Certificate.to_json`."""

    def signed(value: float | None) -> str | None:
        return None if value is None else f"{value:+,.3f}"

    def critical(case: dict[str, Any]) -> object:
        return f"{case['critical_node']} at {clock(case['time'])}" if case["time"] else case["critical_node"]

    show_table(
        ["load case", "critical node", f"pressure ({length_unit})", f"margin ({length_unit})", "resilience"],
        [
            (
                case["name"], critical(case), number(case["pressure"], 3), signed(case["margin"]),
                number(case["resilience"], 3),
            )
            for case in certificate["cases"]
        ],
        text_columns=(0, 1),
    )  # fmt: skip
    if certificate["feasible"]:
        tight = f"accuracy {certificate['accuracy']:g}"
        say(f"Feasible: it passes in EPANET at the file's own settings, and at {tight}.", "green")
        return
    say("Infeasible:", "bold red")
    for violation in certificate["violations"][:_MOST_VIOLATIONS]:
        say(f"  {violation['message']}")
    if certificate["violation_count"] > _MOST_VIOLATIONS:
        say(f"  ... and {certificate['violation_count'] - _MOST_VIOLATIONS:,} more.")


def show_bill(bill: Sequence[dict[str, Any]], units: dict[str, str]) -> None:
    if not bill:
        say("Nothing needs to be built.")
        return
    cost = with_unit("cost", units["currency"])
    show_table(
        ["action", f"diameter ({units['diameter']})", "pipes", f"length ({units['length']})", cost],
        [
            (
                item["action"],
                f"{item['diameter']:g}",
                number(item["pipes"]),
                number(item["length"]),
                money(item["cost"]),
            )
            for item in bill
        ],
    )
