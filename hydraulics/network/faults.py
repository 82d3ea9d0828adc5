"""What is wrong with a network file, as one message with line numbers."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from hydraulics.epanet.project import EpanetError
from hydraulics.errors import InputError
from hydraulics.network.lines import squeezed, words_of
from hydraulics.network.source import Source

_MOST_FAULTS = 5
_LONGEST_SHOWN = 160
_SUMMARY_CODES = ("110", "200", "233")
# EPANET names an element for these, and no line.
_OF_NODE, _OF_LINK = ("225", "234"), ("226", "227")
_ADVICE = {
    "207": "A check valve takes no status or control, and a GPV no setting.",
    "208": "Required Pressure must be at least 0.1 above Minimum Pressure.",
    "219": "Put a short pipe between a PRV, PSV or FCV and a tank or reservoir.",
    "220": "Put a short pipe between the two valves.",
    "222": "Correct one of its nodes, or remove it.",
    "224": "Add one under [RESERVOIRS] or [TANKS].",
    "225": "The initial level must lie between the minimum and the maximum, and a volume curve must span both.",
    "226": "Give it HEAD and a curve, or POWER and a value.",
    "227": "The curve's heads must fall as its flows rise.",
    "234": "Link it to the network, or remove it.",
}


class Fault(NamedTuple):
    position: int | None
    message: str


def refuse(faults: Iterable[Fault], source: Source, name: str) -> None:
    """Raise `InputError` for the first few faults, if there are any."""
    if found := list(islice(faults, _MOST_FAULTS + 1)):
        raise _error(found, source, name)


def explain(error: EpanetError, source: Source, name: str) -> InputError:
    """EPANET's account of a file that it refuses."""
    return _error(list(_reported(error, source)) or [Fault(None, f"{error}.")], source, name)


def _error(faults: list[Fault], source: Source, name: str) -> InputError:
    lines = []
    for position, message in faults[:_MOST_FAULTS]:
        if position is None:
            lines.append(f"{name}: {message}")
            continue
        shown = re.sub(r"[ \t\r]+", " ", source.text(position)).strip(" ")
        shown = shown if len(shown) <= _LONGEST_SHOWN else f"{shown[:_LONGEST_SHOWN]}..."
        lines += [f"{name}, line {source.line_number(position)}: {message}", f"    {shown}"]
    text = "\n".join(lines + ["... and more."] * (len(faults) > _MOST_FAULTS))
    # A terminal would act on the file's control characters.
    return InputError(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text))


def _reported(error: EpanetError, source: Source) -> Iterator[Fault]:
    report = error.report.decode(source.encoding, "replace").split("\n")
    # EPANET repeats a rule's words alone, so lines are compared by those. Every copy of a line is at fault.
    positions = {tuple(source.words(at)): at for at in reversed(range(source.end))}
    for message, following in zip(report, [*report[1:], ""], strict=True):
        found = re.match(r" *(?:Input )?Error (\d+): *(?:Error \d+: *)?(.*)", message)
        if found is None or found[1] in _SUMMARY_CODES:
            continue
        code, cause = found[1], squeezed(found[2]).rstrip(":")
        if code in _OF_NODE or code in _OF_LINK:
            lines = source.node_lines if code in _OF_NODE else source.link_lines
            named = [name for name in lines if found[2].rstrip("\r").endswith(f" {name}")]
            position = lines[max(named, key=len)] if named else None
        else:
            position = positions.get(tuple(words)) if (words := words_of(following)) else None
        yield Fault(position, f"{cause} (EPANET error {code}). {_ADVICE.get(code, '')}".rstrip())
