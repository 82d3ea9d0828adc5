"""What is wrong with a network file, as one message with line numbers."""

import re

from hydraulics.epanet.project import EpanetError
from hydraulics.errors import InputError
from hydraulics.network.source import Source

_MOST_FAULTS = 5
_SUMMARY_CODES = ("200", "233")
_UNDEFINED_NODE = "203"
_DECIMAL_COMMA = re.compile(r"(?<!\S)-?\d+,\d+(?!\S)")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)|[-+]?[\d.]+e\+?0*(30[89]|3[1-9]\d|[4-9]\d\d|[1-9]\d{3,})")
# EPANET's own bounds on a line.
_LONGEST_LINE_BYTES, _MOST_WORDS = 1023, 40
# The places of the words that are numbers. Others are IDs, which may well be "inf".
_NUMBERS = {
    "JUNCTIONS": slice(1, 3), "RESERVOIRS": slice(1, 2), "TANKS": slice(1, 7), "PIPES": slice(3, 7),
    "VALVES": slice(3, 4), "DEMANDS": slice(1, 2), "EMITTERS": slice(1, 2), "PATTERNS": slice(1, None),
    "CURVES": slice(1, 3),
}  # fmt: skip


def refuse_misread_lines(source: Source, name: str) -> None:
    """Raise `InputError` for a line that EPANET takes without complaint, but not as it was meant."""
    for section, places in _NUMBERS.items():
        for position, words in source.entries(section):
            if bad := next((word for word in words[places] if _NOT_FINITE.fullmatch(word.lower())), None):
                raise InputError(f"{name}, line {position + 1}: '{bad}' is not a number. Give a real value.")
            if section == "PATTERNS" and len(words) > _MOST_WORDS:
                raise InputError(
                    f"{name}, line {position + 1}: has {len(words) - 1} factors, and EPANET drops all after "
                    f"the first {_MOST_WORDS - 1}. Split it into lines that each start with {words[0]}."
                )


def explain(error: EpanetError, source: Source, name: str) -> InputError:
    """EPANET's account of a file that it refuses."""
    if not source.count("JUNCTIONS"):
        return InputError(f"{name}: has no junction under [JUNCTIONS]. Is it an EPANET .inp file?")
    report = [line.strip() for line in error.report.decode(source.encoding, "replace").split("\n")]
    # A duplicate is reported at its last line; for other faults any copy of the line is at fault.
    numbers = {line.strip(): position for position, line in enumerate(source.lines, start=1)}
    faults, codes = [], set()
    for message, following in zip(report, [*report[1:], ""], strict=True):
        found = re.match(r"(?:Input )?Error (\d+): *(?:Error \d+: *)?(.*)", message)
        if found is None or found[1] in _SUMMARY_CODES:
            continue
        codes.add(found[1])
        cause = " ".join(found[2].split()).removesuffix(" section contents ignored.").rstrip(":")
        cause += f" (EPANET error {found[1]})"
        if following and following in numbers:
            fault = f"{name}, line {numbers[following]}: {cause}\n    {' '.join(following.split())}"
            if comma := _DECIMAL_COMMA.search(following.partition(";")[0]):
                fixed = comma[0].replace(",", ".")
                fault += f"\n    EPANET cannot read the decimal comma in {comma[0]}. Write {fixed}."
            faults.append(fault)
        else:
            faults.append(f"{name}: {cause}.")
    lines = faults[:_MOST_FAULTS] or [f"{name}: {error}."]
    if len(faults) > _MOST_FAULTS:
        lines.append(f"... and {len(faults) - _MOST_FAULTS:,} more.")
    if hidden := _hidden_cause(source, _UNDEFINED_NODE in codes):
        lines.append(f"The likely cause is {hidden}")
    return InputError("\n".join(lines))


def _hidden_cause(source: Source, lacks_nodes: bool) -> str | None:
    """A fault for which EPANET blames other lines than the one to change."""
    for number, line in enumerate(source.lines[: source.end], start=1):
        data = line.partition(";")[0]
        if len(line.rstrip().encode(source.encoding)) > _LONGEST_LINE_BYTES:
            return f"line {number}, which is longer than EPANET's {_LONGEST_LINE_BYTES:,} bytes. Shorten it."
        if re.search(r"\S[ \t]*[\u00a0\u202f\u3000][ \t]*-?\d", data):
            return f"the no-break space in line {number}. Type a plain space."
        if re.match(r'\s*"[^"]* [^"]*"\s+\S', data):
            return f"the space in the ID in line {number}. Rename it."
    first_pipe = next((position for position, _ in source.entries("PIPES")), source.end)
    node_lines = (at for name in ("JUNCTIONS", "RESERVOIRS", "TANKS") for at, _ in source.entries(name))
    if lacks_nodes and any(position > first_pipe for position in node_lines):
        return "the order of the sections. Put [PIPES] after all junctions, reservoirs and tanks."
    return None
