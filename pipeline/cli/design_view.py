"""A certificate in the terminal."""

from typing import Any

from pipeline.cli.terminal import say, show
from pipeline.tables import cases_table
from pipeline.wording import listed_violations

_MOST_VIOLATIONS = 10


def show_certificate(certificate: dict[str, Any], length_unit: str) -> None:
    """`certificate` is in the form of `Certificate.to_json`."""
    show(cases_table(certificate["cases"], length_unit))
    if certificate["feasible"]:
        tight = f", and at accuracy {certificate['accuracy']:g}" if certificate["accuracy"] else ""
        say(f"Feasible: it passes in EPANET at the file's own settings{tight}.", "green")
    else:
        say("Infeasible:", "bold red")
        for line in listed_violations(certificate, _MOST_VIOLATIONS):
            say(f"  {line}")
    for note in certificate.get("notes", ()):
        say(f"Note: {note}", "yellow")
