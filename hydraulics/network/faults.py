"""EPANET's account of a bad network file, as one message with line numbers."""

import re

from hydraulics.epanet.project import EpanetError
from hydraulics.errors import InputError
from hydraulics.network.source import Source

_MOST_FAULTS = 5
_SUMMARY_CODES = ("200", "233")
_DECIMAL_COMMA = re.compile(r"(?<!\S)-?\d+,\d+(?!\S)")


def explain(error: EpanetError, source: Source, name: str) -> InputError:
    report = [line.strip() for line in error.report.decode(source.encoding, "replace").split("\n")]
    numbers: dict[str, int] = {}
    for position, line in enumerate(source.lines, start=1):
        # A duplicate is reported at its last line; for other faults any copy of the line is at fault.
        numbers[line.strip()] = position
    faults = []
    for message, following in zip(report, [*report[1:], ""], strict=True):
        found = re.match(r"(?:Input )?Error (\d+): *(?:Error \d+: *)?(.*)", message)
        if found is None or found[1] in _SUMMARY_CODES:
            continue
        cause = f"{' '.join(found[2].split()).rstrip(':')} (EPANET error {found[1]})"
        if following and following in numbers:
            fault = f"{name}, line {numbers[following]}: {cause}\n    {' '.join(following.split())}"
            if comma := _DECIMAL_COMMA.search(following.partition(";")[0]):
                fault += f"\n    EPANET cannot read the decimal comma in {comma[0]}. Write {comma[0].replace(',', '.')}."
            faults.append(fault)
        else:
            faults.append(f"{name}: {cause}.")
    if not source.count("JUNCTIONS"):
        return InputError(
            f"{name}: has no [JUNCTIONS] section with a junction in it. Is it an EPANET .inp file?"
        )
    more = [f"... and {len(faults) - _MOST_FAULTS:,} more."] if len(faults) > _MOST_FAULTS else []
    return InputError("\n".join(faults[:_MOST_FAULTS] + more) or f"{name}: {error}.")
