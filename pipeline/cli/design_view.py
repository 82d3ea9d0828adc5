"""A certificate in the terminal."""

from typing import Any

from pipeline.cli.terminal import say, show
from pipeline.tables import cases_table

_MOST_VIOLATIONS = 10


def show_certificate(certificate: dict[str, Any], length_unit: str) -> None:
    """`certificate` is in the form of `Certificate.to_json`."""
    show(cases_table(certificate["cases"], length_unit))
    if certificate["feasible"]:
        tight = f"accuracy {certificate['accuracy']:g}"
        say(f"Feasible: it passes in EPANET at the file's own settings, and at {tight}.", "green")
        return
    say("Infeasible:", "bold red")
    for violation in certificate["violations"][:_MOST_VIOLATIONS]:
        say(f"  {violation['message']}")
    if certificate["violation_count"] > _MOST_VIOLATIONS:
        say(f"  ... and {certificate['violation_count'] - _MOST_VIOLATIONS:,} more.")
