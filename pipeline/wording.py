"""Numbers and verdicts, as the terminal and the report write them."""

import json
import shlex
from collections.abc import Sequence
from typing import Any

from hydraulics.errors import listing
from hydraulics.units import LENGTHS

MISSING, NO_WATER = "–", "no water"
_MOST_PASTED = 30  # A longer line is left to the eased problem file.


def number(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None else f"{value:,.{decimals}f}"


def money(cost: float | None, currency: str = "") -> str:
    return MISSING if cost is None else f"{cost:,.2f} {currency}".strip()


def measured(value: float | None) -> str:
    """A measure can have any size. An index of resilience gets its usual four decimals."""
    if value and abs(value) < 0.01:
        return f"{value:.3g}"
    return number(value, 4 if abs(value or 0) < 100 else 2)


def signed(value: float | None, decimals: int = 3) -> str:
    """A margin that is tiny must not read as zero."""
    if value is None:
        return MISSING
    tiny = value != 0 and round(value, decimals) == 0
    return (f"{value:+.1g}" if tiny else f"{value:+,.{decimals}f}").replace("-", "−")


def typed_pressure(case: dict[str, Any], key: str, length_unit: str) -> tuple[float | None, str]:
    """A load case's `pressure` or `margin` in the unit that its limit was typed in, and that unit."""
    return case[key] and case[key] * case.get("per_head", 1), case.get("typed_unit") or length_unit


def is_unreal(head: float | None, length_unit: str) -> bool:
    """Whether a pressure or a margin is so low that it says only that water cannot get there."""
    from hydraulics.problem.limits.limit import UNREAL_METRES  # Only now, since a quick command needs no NumPy.

    return head is not None and head * LENGTHS[length_unit] < -UNREAL_METRES


def lacks_water(case: dict[str, Any], length_unit: str) -> str | None:
    """The words that stand for a load case's pressure and margin, if its critical node gets no water."""
    return "cut off" if case.get("is_dry") else NO_WATER if is_unreal(case["pressure"], length_unit) else None


def margin_words(case: dict[str, Any], length_unit: str) -> str:
    """A load case's margin with its unit."""
    margin, unit = typed_pressure(case, "margin", length_unit)
    return lacks_water(case, length_unit) or f"{signed(margin)} {unit}"


def energy_is_unknown(certificate: dict[str, Any]) -> bool:
    """Whether its energy is 0 only because EPANET found no solution."""
    is_unsolved = any(found["kind"] in ("unbalanced", "unstable") for found in certificate["violations"])
    return is_unsolved and certificate.get("energy_kwh") == 0


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rate(successes: int, runs: int, low: float, high: float) -> str:
    return f"{successes:,}/{runs:,} ({low:.0%}–{high:.0%})"


def cost_decimals(cost: float | None) -> int:
    """Cents only clutter a comparison of large costs."""
    return 2 if cost is not None and cost < 10_000 else 0


def least_margin(certificate: dict[str, Any], length_unit: str) -> tuple[str, str]:
    """The least margin with its unit, and the junction that has it."""
    case = next(case for case in certificate["cases"] if case["margin"] == certificate["margin"])
    return margin_words(case, length_unit), case["critical_node"]


def diagnosis_lines(diagnosis: dict[str, Any], folder: str = "") -> list[str]:
    """`diagnosis` is in the form of `Diagnosis.to_json`. `folder` is the output folder, as the reader finds it."""
    lines, remedies = ["The nearest design misses these limits:"], diagnosis["remedies"]
    lines += [f"  {words}" for words in diagnosis["misses"]]
    keys = [{each["key"] for each in remedy["easings"]} for remedy in remedies]
    if len(alone := [f"`{key}`" for own in keys if len(own) == 1 for key in own]) > 1:
        lines.append(f"The limits {listing(alone)} conflict. To ease any one of them is enough.")
    for place, remedy in enumerate(remedies):
        cost, easings = money(remedy["cost"], remedy["currency"]), remedy["easings"]
        if easings:
            changes = ", and ".join(each["words"] for each in easings)
            lines.append(f"{'Or a' if place else 'A'} design of {cost} passes if you {changes}.")
        else:
            lines.append(f"A further search has found a design of {cost} that passes with no limit eased.")
        for each in easings:
            where = "the problem file" if each["case"] is None else f"the case '{each['case']}'"
            is_long = len(each["elements"]) > _MOST_PASTED and "folder" in remedy
            lines += [] if is_long else [f"  Give {where}: {each['line']}"]
        if "folder" in remedy:
            own = f"{folder}/{remedy['folder']}" if folder else remedy["folder"]
            lines.append(f"  Check it: antpipe check {shlex.join([f'{own}/problem.yaml', own])}")
    if not remedies:
        lines.append("No design was found that passes once limits are eased.")
    if diagnosis["is_proven"]:
        lines.append("The search has seen every design, so no choice on offer helps.")
    elif all(keys):
        lines.append("This is no proof that the limits cannot be met. A longer search may meet them, or need less.")
    return lines


def listed_violations(certificate: dict[str, Any], most: int) -> list[str]:
    """The worst violations, among them one of each kind. What to change is said once for a kind."""
    violations = certificate["violations"]
    firsts = {found["kind"]: place for place, found in reversed(list(enumerate(violations)))}.values()
    others = [place for place in range(len(violations)) if place not in firsts][: max(0, most - len(firsts))]
    brief = {
        place: violations[place]["message"].removesuffix(f" {violations[place].get('advice')}") for place in others
    }
    lines = [brief.get(place, violations[place]["message"]) for place in sorted([*firsts, *others])]
    more = certificate["violation_count"] - len(lines)
    return [*lines, f"... and {more:,} more."] if more else lines


def clearly_worse(indicators: Sequence[dict[str, Any]]) -> list[str]:
    """A warning for each way in which a design is clearly worse than the network as built."""
    return [
        f"{each['label']}: {number(each['values'][-1], each['decimals'])}, against "
        f"{number(each['values'][0], each['decimals'])} as built. Use {each['remedy']}."
        for each in indicators
        if each["remedy"]
    ]


def left_out_lines(indicators: Sequence[dict[str, Any]]) -> list[str]:
    """What the comparison with the network as built leaves out."""
    return [each["note"] for each in indicators if each.get("note")]


def cut_off_lines(certificate: dict[str, Any]) -> list[str]:
    """What the verdict leaves out, for each load case in which an outage cuts junctions off."""
    lines = []
    for case in (case for case in certificate["cases"] if case.get("exempt")):
        most = f"{case['cut_off_by']} cuts off {100 * case['cut_off_share']:.3g}% of the demand, the most of any outage"
        exempt = f"Exempt while an outage cuts them off as filed: {listing(case['exempt'])}."
        lines.append(f"{most}. {exempt}" if case["cut_off_by"] else f"{case['name']}: no demand is cut off. {exempt}")
    return lines


def as_overrides(values: dict[str, Any]) -> str:
    """As they are typed on the command line."""
    return " ".join(f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in values.items())


def tuning_words(verdict: dict[str, Any]) -> str:
    outcome = "beats" if verdict["improves"] else "is no better than"
    test = f"one-sided Mann-Whitney test, p = {verdict['p_value']:.2g}"
    words = f"On {verdict['fresh_seeds']} fresh seeds, the winner {outcome} the defaults ({test})."
    return words if verdict["improves"] else f"{words} So tuned.json keeps the defaults."


def solver_words(run: dict[str, Any]) -> str:
    """Which solver took what. A run of an earlier release recorded only one solver for all its load cases."""
    if run.get("solvers") and all(f": {solver}" in run["solvers"] for solver in ("batch", "epanet")):
        return f"The search's solvers were {run['solvers']} ({run['solver_reason']})."
    return f"The search's solver was {run['solver']} ({run['solver_reason']})." if run.get("solver") else ""
