"""Repairs of the lines that have no bearing on the hydraulics, which one version refuses and another passes over."""

from collections.abc import Iterator, Mapping

from hydraulics.errors import listing
from hydraulics.network.fields import NUMBER, is_keyword
from hydraulics.network.lines import has_stray_quote, replaced
from hydraulics.network.repairs import Repair, left_out
from hydraulics.network.source import Source, quoted

_LONGEST_TAG_BYTES = 255
_LONGEST_POINT = 200


def preamble(source: Source) -> Iterator[Repair]:
    for position in source.sections[""]:
        yield left_out(source, position, "stands before the first section, so EPANET takes nothing from it.")


def tags(source: Source) -> Iterator[Repair]:
    """EPANET 2.3 is the first to read them."""
    gone: dict[int, str] = {}
    for position, words in source.entries("TAGS"):
        line = source.text(position)
        is_known = is_keyword(words[0], "NODE LINK")
        defined = source.node_lines if is_keyword(words[0], "NODE") else source.link_lines
        size = len("".join(words).encode(source.encoding))
        if len(words) < 3 or has_stray_quote(line) or words[0].startswith("["):
            yield left_out(source, position, "a tag needs NODE or LINK, an ID and a word, so this one is ignored.")
        elif is_known and words[1] not in defined:
            gone[position] = words[1][:40]
        elif size > _LONGEST_TAG_BYTES and (size > 400 or len(words[2].encode(source.encoding)) > _LONGEST_TAG_BYTES):
            tag = words[2].encode(source.encoding)[:_LONGEST_TAG_BYTES].decode(source.encoding, "ignore")
            note = f"EPANET holds one word of {_LONGEST_TAG_BYTES} bytes as a tag, so the rest is kept as a comment."
            shortened = replaced(line, 2, len(words), [quoted(tag)])
            if is_known and len(words[0]) < 40:
                yield _placed(Repair(position, [shortened], note), "TAGS", defined[words[1]])
            else:
                yield left_out(source, position, "is no tag that EPANET can read.")
        elif is_known and defined[words[1]] > position:
            yield _placed(Repair(position, [line]), "TAGS", defined[words[1]])
    reason = f"the network has no {listing(list(gone.values()))}, so the tag is ignored."
    yield from (left_out(source, position, reason) for position in gone)


def points(source: Source) -> Iterator[Repair]:
    """EPANET 2.0 and 2.3 pass over a bad point, and 2.2 refuses it."""
    yield from _points(source, "COORDINATES", source.node_lines)
    yield from _points(source, "VERTICES", source.link_lines)


def _points(source: Source, section: str, defined: Mapping[str, int]) -> Iterator[Repair]:
    for position, words in source.entries(section):
        line = source.lines[position]
        if words[0] not in defined:
            yield left_out(source, position, f"a point in [{section}] belongs to nothing in the network.")
        elif (
            len(words) < 3
            or not (NUMBER.fullmatch(words[1]) and NUMBER.fullmatch(words[2]))
            or ('"' in line and has_stray_quote(line))
            or (len(line) > _LONGEST_POINT and len(" ".join(words)) > _LONGEST_POINT)
        ):
            yield left_out(source, position, f"a point in [{section}] is not two plain numbers, so it is not drawn.")
        elif defined[words[0]] > position:
            yield _placed(Repair(position, [source.text(position)]), section, defined[words[0]])


def _placed(repair: Repair, section: str, definition: int) -> Repair:
    """EPANET must read the line at `definition` first. If that comes later, the repaired line moves to the end."""
    if definition < repair.position:
        return repair
    note = f"comes before the element that it names, so it moves to a [{section}] at the end. {repair.note}"
    return Repair(repair.position, [], note.rstrip(), section, repair.lines)


def water_quality(source: Source) -> Iterator[Repair]:
    """EPANET 2.0 passes over a node that is gone."""
    for section in ("QUALITY", "MIXING"):
        for position, words in source.entries(section):
            names_one_node = len(words) == 2 or (section == "MIXING" and len(words) > 2)
            if names_one_node and words[0] not in source.node_lines:
                yield left_out(source, position, f"[{section}] names a node that the network does not have.")
