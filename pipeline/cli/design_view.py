"""A certificate in the terminal."""

from collections.abc import Sequence
from typing import Any

from pipeline.cli.terminal import say, show
from pipeline.tables import cases_table, comparison_table, measures_table
from pipeline.wording import clearly_worse, cut_off_lines, left_out_lines, listed_violations

_MOST_VIOLATIONS = 10


def show_certificate(certificate: dict[str, Any], length_unit: str, indicators: Sequence[dict[str, Any]] = ()) -> None:
    """`certificate` is in the form of `Certificate.to_json`, and `indicators` put it beside the network as built."""
    show(cases_table(certificate["cases"], length_unit))
    if certificate.get("measures"):
        show(measures_table(certificate["measures"]))
    if certificate["feasible"]:
        tight = f", and at accuracy {certificate['accuracy']:g}" if certificate["accuracy"] else ""
        say(f"Feasible: it passes in EPANET at the file's own settings{tight}.", "green")
    else:
        say("Infeasible:", "bold red")
        for line in listed_violations(certificate, _MOST_VIOLATIONS):
            say(f"  {line}")
    show_worse(indicators)
    for line in cut_off_lines(certificate):
        say(line)
    for note in certificate.get("notes", ()):
        say(f"Note: {note}", "yellow")
    if indicators:
        show(comparison_table(indicators), titled=True)
        for line in left_out_lines(indicators):
            say(line)


def show_worse(indicators: Sequence[dict[str, Any]]) -> None:
    if lines := clearly_worse(indicators):
        say(
            "The design is worse than the network as built. A flag of `init`, or a key, asks for better:", "bold yellow"
        )
        say("\n".join(f"  {line}" for line in lines), "yellow")
