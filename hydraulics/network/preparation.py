"""From the user's text to one that EPANET can be given: first repairs, then refusals, then the fit of each line."""

from hydraulics.errors import InputError
from hydraulics.network import annotations, buffers, versions
from hydraulics.network.curves import curve_faults, curve_repairs
from hydraulics.network.faults import refuse
from hydraulics.network.layouts import SECTIONS
from hydraulics.network.repairs import note_on, repaired
from hydraulics.network.rule_actions import activation_repairs
from hydraulics.network.source import Source
from hydraulics.network.syntax import Syntax, header_faults
from hydraulics.network.tanks import tank_faults, tank_repairs

_REPAIRS = (
    annotations.preamble, buffers.unseen_characters, buffers.header_text, buffers.free_text,
    buffers.long_values,
    versions.junctions, versions.pipes, versions.pumps, versions.valves, versions.controls, versions.settings,
    curve_repairs, tank_repairs, annotations.tags, annotations.points, annotations.water_quality,
)  # fmt: skip


def prepare(source: Source, path: str, name: str) -> tuple[Source, list[str]]:
    """The repaired source and the notes on it. An error calls the file `path`, and a note `name`."""
    if any(source.count(section) for section in SECTIONS if section != "END"):
        refuse(header_faults(source), source, path)
    if not source.count("JUNCTIONS"):
        raise InputError(f"{path}: has no junction under [JUNCTIONS]. Is it an EPANET .inp file?")
    source, notes = repaired(source, name, *_REPAIRS)
    syntax = Syntax(source)
    refuse(syntax.faults(), source, path)
    refuse(curve_faults(source), source, path)
    refuse(tank_faults(source), source, path)
    if syntax.unread:
        text = "EPANET ignores a number after the line's last field. If a space splits a number, remove the space."
        notes.append(note_on(syntax.unread, source, name, text))
    source, last_notes = repaired(source, name, activation_repairs, buffers.long_and_quoted_lines)
    return source, notes + last_notes
