"""Limits that no design can meet, found without a search. A proof refuses the problem, and a likelihood warns."""

import math
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.audit.heads import HeadBounds
from hydraulics.audit.subject import Subject
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.errors import InputError, listing
from hydraulics.network.graph import zones
from hydraulics.problem.contingencies import Contingency
from hydraulics.problem.limits.limit import LOWER, UNREAL_METRES, UPPER
from hydraulics.problem.limits.physical import EMPTY_WITHIN
from hydraulics.problem.limits.service import MaxVelocity, UnservedDemand
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import inflows
from hydraulics.problem_file.restating import line, with_entries
from hydraulics.units import FLOWS, LENGTHS

# So many junctions get a sentence of their own, and so many are tried under their own fire.
_MOST_SENTENCES, _MOST_FIRES = 8, 50
# EPANET holds a valve's head no more exactly than this.
_HEAD_ROUNDING = 1e-3
# A limit that is offered leaves so many metres to spare, or it would take the largest pipes to meet it. It leaves up
# to the second figure more, for a tank to fall.
_SPARE_METRES, _FALL_METRES = 0.5, 3.0


def require_reachable(problem: Problem) -> Problem:
    """Raise `InputError` if a limit is proven to be out of reach. Passing does not prove that a design exists.

    Returns the problem, with a warning among its notes for each load case in which one is likely to be.
    """
    cases = [_Reach(problem, place) for place in range(len(problem.cases))]
    if any(each.faults or len(each.proven) for each in cases):
        lines = (f"{each.case.name}: {words}" for each in cases for words in (*each.faults, *each.on_pressures()))
        raise InputError("\n  ".join([f"No design can meet the limits of {problem.name}:", *lines]))
    warnings = [f"Warning: {each.case.name}: {words}" for each in cases if (words := " ".join(each.on_pressures()))]
    return replace(problem, caveats=tuple(dict.fromkeys((*problem.caveats, *warnings)))) if warnings else problem


class _Reach:
    """Of one load case. What that cannot meet by itself, it cannot meet with a fire or an outage either."""

    def __init__(self, problem: Problem, place: int) -> None:
        self._problem, self._place, self.case = problem, place, problem.cases[place]
        network, case = problem.network, self.case
        has_outages = bool(case.contingencies and case.contingencies.outages)
        self._limits = case.limits if has_outages else case.fire_limits or case.limits
        self._needs, self._bounds = self._limits.service_pressure, HeadBounds(problem, case)
        self._ground = network.nodes.elevation[: len(self._needs)]
        usable, forced = self._bounds.usable, inflows(network, case)
        labels = zones(network, usable)
        fed = np.isin(labels, labels[np.append(np.flatnonzero(forced), np.arange(len(forced), len(labels)))])
        stranded = ~fed[: len(forced)]
        self.faults = [*self._contradictions(), *self._cut_off(stranded)]
        self.faults += [] if forced.any() else _overloaded_sources(problem, case, usable, case.demand_at(network))
        self._most = self._bounds.highest() - self._ground
        self.proven = self._worst_first((self._needs > self._most + _HEAD_ROUNDING) & ~stranded, self._most)

    def _worst_first(self, is_short: Flags, pressures: Floats) -> Indices:
        short = np.flatnonzero(is_short)
        return short[np.argsort(pressures[short] - self._needs[short], kind="stable")]

    def _typed(self, node: int, pressure: float) -> str:
        unit = self._limits.unit(node)
        return f"{pressure * unit.per_head:.4g} {unit.name}"

    def _contradictions(self) -> Iterator[str]:
        least, most = self.case.limits.service_pressure, self.case.limits.max_pressure
        both = [
            f"{self._problem.network.nodes.ids[node]} needs at least {self._typed(node, least[node])} but at most "
            f"{self._typed(node, most[node])}"
            for node in np.flatnonzero(least > most).tolist()
        ]
        yield from [f"{listing(both)}. Change one of the two."] if both else []

    def _cut_off(self, stranded: Flags) -> Iterator[str]:
        ids = self._problem.network.nodes.ids
        if dry := [ids[node] for node in np.flatnonzero(stranded & self.case.limits.supplied)]:
            advice = "Allow a duplicate, or open a link." if self._problem.decides_pipes else "Open a link."
            yield (
                f"closed links cut {listing(dry, len(dry))} off from every source. {advice} "
                "A junction that needs no water can go without a limit, as with `nodes: demand`."
            )

    def on_pressures(self) -> Iterator[str]:
        """Sentences on all junctions that lie too high, and a line that eases just those.

        One is likely to if it needs more than its nearest tank or reservoir is sure to give, and falls short both with
        the largest sizes and as built. Only then is anything solved.
        """
        problem, network = self._problem, self._problem.network
        if not (len(self.proven) or network.pumps or network.nodes.is_tank.any()):
            return
        by_gravity, seen = self._bounds.by_gravity() - self._ground, np.full(len(self._needs), -np.inf)
        is_short = self._needs > by_gravity + _HEAD_ROUNDING
        is_short[self.proven] = True
        for is_as_built in (False, True):
            if is_short.any():
                design = problem.as_built() if is_as_built else problem.largest_design
                seen = np.fmax(seen, self._least_pressures(design, is_short))
                is_short &= seen < self._needs
        is_short[self.proven] = False
        likely = self._worst_first(is_short & np.isfinite(seen), seen)
        yield from self._on_proven()
        if len(likely):
            names = [network.nodes.ids[node] for node in likely]
            kept = ", ".join(
                f"{name} {self._typed(node, seen[node])}" for name, node in zip(names, likely, strict=True)
            )
            yield (
                f"the minimum pressure is likely to be out of reach at {listing(names)}, as the nearest tank or "
                f"reservoir lies too low. As built or with the strongest choices, the most that is kept is: {kept}."
            )
        best = np.minimum(self._most, np.where(np.isfinite(seen), seen, np.inf))
        lowest = np.where(np.isfinite(seen), best - _FALL_METRES / network.units.metres, -np.inf)
        usual = np.clip(by_gravity, lowest, best)
        yield from self._on_easing(np.append(self.proven, likely), usual)

    def _on_proven(self) -> Iterator[str]:
        ids, unit = self._problem.network.nodes.ids, self._problem.network.units.length_unit
        for node in self.proven[:_MOST_SENTENCES].tolist():
            ground, need, most = self._ground[node], self._needs[node], self._most[node]
            yield (
                f"{ids[node]} needs a head of {ground + need:g} {unit} (ground {ground:g} {unit} + pressure "
                f"{self._typed(node, need)}), but its sources give at most {round(ground + most, 3):g} {unit}, "
                f"which is a pressure of {self._typed(node, most)}."
            )
        if others := [f"{ids[node]} {self._typed(node, self._most[node])}" for node in self.proven[_MOST_SENTENCES:]]:
            yield f"so too {len(others):,} more, which can have at most: {', '.join(others)}."

    def _on_easing(self, short: Indices, usual: Floats) -> Iterator[str]:
        """`usual` holds a pressure that each junction can well be given."""
        network, entries = self._problem.network, {}
        serving = self._limits.bound(UnservedDemand, LOWER, len(usual))
        is_lost = self._most + _HEAD_ROUNDING < serving
        for node in short[~is_lost[short]].tolist():
            unit = self._limits.unit(node)
            scale = 10 ** max(0, round(-math.log10(unit.per_head)))
            less = math.floor((usual[node] - _SPARE_METRES / network.units.metres) * unit.per_head * scale) / scale
            if serving[node] < self._needs[node]:
                entries[network.nodes.ids[node]] = f"{max(less, serving[node] * unit.per_head):g} {unit.name}"
        if lost := [network.nodes.ids[node] for node in short[is_lost[short]]]:
            yield f"no limit would let {listing(lost, len(lost))} draw water. Raise the supply, or check the elevation."
        if entries and not np.isfinite(serving[short]).any():
            yield "No water is drawn there, so `nodes: demand` would lift a `default` limit."
        if entries and self._problem.stated:
            value = with_entries(self._problem, self._place, "min_pressure", entries)
            yield f"To ease just these, give the case: {line('min_pressure', value)}"

    def _least_pressures(self, design: Designs, watched: Flags) -> Floats:
        """In one design, with the fires at the `watched` junctions too. NaN where it never has a real pressure."""
        case, least, network = self.case.with_file_steps(), np.full(len(watched), np.nan), self._problem.network
        nodes, metres = network.nodes, network.units.metres
        fires = case.contingencies.fires if case.contingencies and not case.duration else ()
        burning = [fire for fire in fires if watched[fire.junction]][:_MOST_FIRES]
        with closing(Subject.designed(self._problem, design).runs(case)) as runs:
            for fire in (None, *burning):
                with runs.under(Contingency(fire)) as run, suppress(EpanetError):
                    for _, warning in run.project.steps():
                        heads = run.project.node_values(codes.HEAD)
                        pressures = heads[: len(least)] - self._ground
                        is_real = (np.abs(pressures) * metres < UNREAL_METRES) & (warning != codes.UNBALANCED)
                        if ((heads <= nodes.lowest_head + EMPTY_WITHIN) & (nodes.tank_area > 0)).any():
                            is_real &= pressures > 0  # A tank that has run dry says nothing of how high they lie.
                        np.fmin(least, pressures, out=least, where=is_real)
        return least


def _overloaded_sources(problem: Problem, scenario: Scenario, usable: Flags, demand: Floats) -> Iterator[str]:
    """All demand must leave the sources, through pipes that are no wider than their largest option."""
    network, choices = problem.network, problem.choices
    links, units, junctions = network.links, network.units, network.nodes.junction_count
    outlets = np.flatnonzero(usable & ((links.start >= junctions) | (links.end >= junctions)))
    fastest = scenario.limits.bound(MaxVelocity, UPPER, len(links.ids))[outlets]
    if np.isinf(fastest).any():
        return
    squares = links.diameter**2
    squares[choices.link] = (choices.diameter**2 + choices.twin_diameter**2).max(axis=1)
    areas = np.pi / 4 * squares[outlets] * LENGTHS[units.diameter_unit] ** 2
    most = areas @ fastest * units.metres / FLOWS[units.flow_unit.lower()]
    if len(outlets) and demand.sum() > most * 1.001:
        names = listing([links.ids[link] for link in outlets])
        advice = "Offer a larger size." if problem.decides_pipes else "Raise that limit."
        yield (
            f"the demand is {demand.sum():g} {units.flow_unit}, but {names} can carry at most {most:g} "
            f"from the sources within the velocity limit. {advice}"
        )
