"""The most head that any design can keep at each junction. Each bound is a proof, and errs upwards.

A junction must have its pressure at every step, so it is enough to bound its head at one: the first, at which the
tanks' levels and the pumps' switches are known, or one that must come at some time.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.codes import LinkType
from hydraulics.network.control_editing import acts_on
from hydraulics.network.curves import curves_in
from hydraulics.network.dominators import dependants
from hydraulics.network.fields import is_keyword, word_at
from hydraulics.network.graph import Ways, shortest_paths, zones
from hydraulics.network.model import Network, Pump
from hydraulics.network.rules import rules_in
from hydraulics.network.tanks import VOLUME_CURVE
from hydraulics.patching.start import first_moment
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.problem.supply import highest_heads, inflows, source_heads, usable_links

# EPANET's flows are no more exact than this.
_FLOW_ALLOWANCE = 1.02
_TRIAL_FLOWS = np.geomspace(1e-4, 1e5, 2000)  # In cubic feet a second.


def networks_of(problem: Problem) -> list[Network]:
    """Between them they hold every pump, tank and valve that some design has."""
    return problem.equipment.networks_by_option if problem.equipment else [problem.network]


def most_giving(networks: list[Network]) -> Network:
    """A network in which each element gives as much head as in any of these. That need not be its last option."""
    first, nodes, links = networks[0], [each.nodes for each in networks], [each.links for each in networks]
    of_nodes = {
        name: np.max([getattr(each, name) for each in nodes], axis=0) for name in ("start_head", "highest_head")
    }
    of_links = {name: np.max([getattr(each, name) for each in links], axis=0) for name in ("top_setting", "controlled")}
    models = zip(*(each.pumps for each in networks), strict=True)
    return replace(
        first,
        nodes=replace(first.nodes, **of_nodes),
        links=replace(first.links, **of_links, starts_closed=np.all([each.starts_closed for each in links], axis=0)),
        pumps=tuple(max(each, key=lambda pump: pump.shutoff_head) for each in models),
    )


class HeadBounds:
    """Those of one load case. They also hold under each of its fires and outages."""

    def __init__(self, problem: Problem, case: Case) -> None:
        self._problem, self._case, self._networks = problem, case, networks_of(problem)
        self._network = network = most_giving(self._networks)
        self.usable = usable_links(network, problem.choices.doubled, case.closed)
        self._is_pump, self._junctions = network.links.kind == LinkType.PUMP, network.nodes.junction_count

    def highest(self) -> Floats:
        network, case = self._network, self._case
        if len(self._problem.decisions) > 1 + bool(self._problem.equipment):  # Nothing tells what another kind does.
            return np.full(self._junctions, np.inf)
        always = highest_heads(network, case, self.usable)
        bound = np.minimum(always, self._at_some_step()) if network.pumps or network.nodes.is_tank.any() else always
        # A pocket between closed links that draws no water takes whatever head seeps into it.
        labels = zones(network, self._open_pipes & (network.links.kind == LinkType.PIPE))
        holds_head = np.append(case.demand_at(network) > 0, np.ones(len(labels) - self._junctions, bool))
        anywhere = max(always.max(), source_heads(network, case).max())
        return np.where(np.isin(labels, labels[holds_head])[: self._junctions], bound, anywhere)

    def _at_some_step(self) -> Floats:
        network, case, passing = self._network, self._case, self._passing_at_first()
        bound = highest_heads(network, replace(case, duration=0), passing)
        if not network.pumps or (case.contingencies and case.contingencies.outages):  # An outage may cut any path.
            return bound
        for _ in range(2):  # The second time, with what the first has shown of the boosters' suction.
            bound = np.minimum(bound, self._above_sources(passing, bound))
        for tank in np.flatnonzero(network.nodes.tank_area > 0).tolist() if case.duration else ():
            bound = np.minimum(bound, self._above_a_tank(tank))
        return bound

    def by_gravity(self) -> Floats:
        """No bound, but the head of the nearest tank or reservoir, with a tank at its lowest if it has time to fall."""
        network, links, nodes = self._network, self._network.links, self._network.nodes
        heads = source_heads(network, replace(self._case, duration=0))
        heads = np.where((nodes.tank_area > 0) & (self._case.duration > 0), nodes.lowest_head, heads)
        pipes, is_source = self._open_pipes, np.arange(len(heads)) >= self._junctions
        ways = Ways(links.start, links.end, pipes, pipes & (links.kind == LinkType.PIPE), is_source, self._junctions)
        _, nearest = shortest_paths(ways, links.length)
        return np.where(nearest < 0, np.inf, heads[nearest])

    @cached_property
    def _open_pipes(self) -> Flags:
        """Those that nothing but their own check valve closes, in any design."""
        links, equipment = self._network.links, self._problem.equipment
        is_open = links.is_pipe & ~np.any([each.links.may_be_closed for each in self._networks], axis=0)
        decided = [each.element for each in equipment.hardware if not each.is_node] if equipment else []
        is_open[[*self._case.closed, *self._problem.left_out(None).links, *decided]] = False
        return np.asarray(is_open)

    def _passing_at_first(self) -> Flags:
        """The links that can carry water in the first step of some design."""
        problem, optional = self._problem, self._problem.left_out(None).tanks
        shut = np.all([first_moment(each, replace(self._case, duration=0)).shut for each in self._networks], axis=0)
        # What these do depends on the design.
        by_design = [
            each.link for each in self._network.controls if 0 <= each.node < self._junctions or each.node in optional
        ]
        interlocked = [each.link for each in problem.equipment.interlocks] if problem.equipment else []
        shut[[*by_design, *interlocked, *problem.choices.doubled.tolist()]] = False
        return np.asarray(self.usable & ~shut)

    def _is_passive(self, labels: Indices, usable: Flags) -> Flags:
        """By label: whether only pumps can raise the water of a zone above its tanks and reservoirs."""
        links, is_passive = self._network.links, np.ones(len(labels), bool)
        breaking = usable & np.isin(links.kind, (LinkType.PBV, LinkType.GPV))
        forced = np.flatnonzero(inflows(self._network, self._case))
        is_passive[labels[np.concatenate([links.start[breaking], links.end[breaking], forced])]] = False
        return is_passive

    def _above_sources(self, passing: Flags, known: Floats) -> Floats:
        """In the first step. Above the highest source of a zone, no pipe carries more than the zone's pumps deliver."""
        network, links, nodes, junctions = self._network, self._network.links, self._network.nodes, self._junctions
        heads, passive = source_heads(network, replace(self._case, duration=0)), passing & ~self._is_pump
        inner, outer = np.minimum(links.start, links.end), np.maximum(links.start, links.end)
        labels = zones(network, passive & (outer < junctions))
        tops, outlets = np.full(len(labels), -np.inf), passive & (inner < junctions) & (outer >= junctions)
        np.maximum.at(tops, labels[inner[outlets]], heads[outer[outlets]])
        pumped, suction = np.where(self._is_passive(labels, passing), 0, np.inf), np.append(known, heads[junctions:])
        for models in zip(*(each.pumps for each in self._networks), strict=True):
            if passing[link := models[0].link]:
                zone = labels[links.end[link]]
                pumped[zone] += max(self._most_flow(each, tops[zone] - suction[links.start[link]]) for each in models)
        lowest_top = np.min([each.nodes.highest_head for each in self._networks], axis=0)
        takes_water = (np.arange(len(heads)) >= junctions) & ~(nodes.is_tank & (heads > lowest_top - 0.01))
        losses = self._losses_on_the_way(takes_water, pumped[labels[inner]])
        return np.asarray(np.add(losses, tops[labels[:junctions]], out=losses, where=losses < np.inf))

    def _most_flow(self, pump: Pump, lift: float) -> float:
        """In cubic feet a second."""
        from hydraulics.physics.laws import feet, pump_law  # Only now, since it loads the compiler.

        law = pump_law(self._network, pump, self._network.links.top_setting[pump.link])
        too_much = _TRIAL_FLOWS[law.head(_TRIAL_FLOWS) < lift * feet(self._network)]
        return float(too_much.min(initial=np.inf)) if lift > 0 else np.inf

    def _losses_on_the_way(self, is_sink: Flags, flows: Floats) -> Floats:
        """From each junction to one of these nodes, with each pipe at its weakest and carrying its flow in cfs."""
        from hydraulics.physics.laws import feet, pipe_coefficients, pipe_losses

        network, links, choices = self._network, self._network.links, self._problem.choices
        diameter, roughness = (
            np.tile(each[:, None], choices.diameter.shape[1]) for each in (links.diameter, links.roughness)
        )
        diameter[choices.link], roughness[choices.link] = choices.diameter, choices.roughness
        pipes, losses = self._open_pipes & (flows < np.inf), np.zeros(len(flows))
        coefficients = pipe_coefficients(network, np.flatnonzero(pipes), diameter[pipes], roughness[pipes])
        losses[pipes] = pipe_losses(network.formula, coefficients, flows[pipes] * _FLOW_ALLOWANCE).max(axis=1)
        # The paths are followed against the flow.
        ways = Ways(links.end, links.start, pipes, pipes & (links.kind == LinkType.PIPE), is_sink, self._junctions)
        return shortest_paths(ways, losses / feet(network))[0]

    def _above_a_tank(self, tank: int) -> Floats:
        """Over the period, if the tank's level stops all pumps into its zone before it is full.

        Either they stop at some time, or in some step the tank takes no more than would fill it over the whole period.
        A pipe then carries at most that flow towards it, and what is drawn on the tank's side of the pipe.
        """
        network, links, case, junctions = self._network, self._network.links, self._case, self._junctions
        nodes, passive = np.arange(len(network.nodes.ids)), self.usable & ~self._is_pump
        is_other = (nodes >= junctions) & (nodes != tank)
        outlets = passive & (is_other[links.start] | is_other[links.end])
        labels = zones(network, within := passive & ~outlets)
        in_zone = labels == labels[tank]
        feeders = (each for each in network.pumps if self.usable[each.link] and in_zone[links.end[each.link]])
        if not (
            self._is_passive(labels, self.usable)[labels[tank]] and all(self._stops(each, tank) for each in feeders)
        ):
            return np.full(junctions, np.inf)
        beyond = dependants(Ways(links.start, links.end, within, within, nodes == tank, junctions))

        def on_the_tanks_side(values: Floats) -> Floats:
            sums = np.append(0, values[beyond.junctions].cumsum())
            return np.asarray(values[in_zone].sum() - sums[beyond.end] + sums[beyond.first]).clip(min=0)

        outlets &= in_zone[links.start] | in_zone[links.end]
        drawn, ends = self._most_drawn(), np.append(links.start[outlets], links.end[outlets])
        drawn[ends] = np.inf
        fires = (fire.flow for fire in case.contingencies.fires) if case.contingencies else ()
        flows = on_the_tanks_side(np.nan_to_num(drawn, posinf=0)) + max(fires, default=0)
        flows += self._most_volume(tank) / case.duration / network.units.volume_rate
        flows[on_the_tanks_side(np.isinf(drawn) * 1.0) > 0] = np.inf
        heads = source_heads(network, case)
        while_filling = heads[tank] + self._losses_on_the_way(nodes == tank, flows * network.units.cfs)
        return np.asarray(np.maximum(while_filling, heads[ends[is_other[ends]]].max(initial=-np.inf)))

    def _stops(self, pump: Pump, tank: int) -> bool:
        """Whether a pump is off whenever a tank is full."""
        network, links, name = self._network, self._network.links, self._network.links.ids[pump.link]
        if pump.has_speed_pattern or any(acts_on(rule, [name]) for rule in rules_in(network.source)):
            return False
        top = min(each.nodes.highest_head[tank] - each.nodes.elevation[tank] for each in self._networks)
        stops = bool(links.starts_closed[pump.link] and not links.controlled[pump.link])
        for control, (_, words) in zip(network.controls, network.source.entries("CONTROLS"), strict=True):
            if control.link != pump.link:
                continue
            if is_keyword(words[2], "CLOSED"):
                stops |= (
                    control.enabled and (control.kind, control.node) == (codes.HILEVEL, tank) and control.level < top
                )
            elif (control.kind, control.node) != (codes.LOWLEVEL, tank) or control.level >= top:
                return False
        return stops

    def _most_volume(self, tank: int) -> float:
        def volume(network: Network) -> float:
            nodes, source = network.nodes, network.source
            curve = curves_in(source).get(word_at(source.words(source.node_lines[nodes.ids[tank]]), VOLUME_CURVE))
            depth = nodes.highest_head[tank] - nodes.lowest_head[tank]
            return max(float(nodes.tank_area[tank] * depth), curve[-1].y if curve else 0)

        return max(map(volume, self._networks))

    def _most_drawn(self) -> Floats:
        """Per node, in any step. Nothing bounds what a pump, an emitter or a leak takes."""
        network, case, demands = self._network, self._case, self._network.demands
        peaks = np.array([np.abs(pattern).max() for pattern in network.times.patterns])[demands.pattern]
        flows = np.abs(demands.base) * peaks * demands.multiplier * case.demand_multiplier
        drawn = np.bincount(demands.junction, flows, len(network.nodes.ids)).astype(np.float64)
        for junction, flow in (*case.demand.items(), *case.extra_demand.items()):
            drawn[junction] += abs(flow)
        drawn[network.links.start[self.usable & self._is_pump]] = np.inf
        drawn[: self._junctions] += np.inf if demands.has_outflows else 0
        return drawn
