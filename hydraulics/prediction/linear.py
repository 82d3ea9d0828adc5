"""One scenario's linear model at one solved time step."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.epanet.codes import STATE_ACTIVE, STATE_OPEN, LinkType
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.physics.solution import Snapshot
from hydraulics.prediction import response
from hydraulics.prediction.rows import LimitRows, Prediction, dominated, fill_effects, largest_changes
from hydraulics.prediction.tables import REGULATORS, ScenarioTables
from hydraulics.problem.limits.limit import LINK_WEIGHT, margin
from hydraulics.units import METRES_PER_FOOT

# How much less urgent a limit is when another must fail before it.
_DOMINATED_DISCOUNT = 20.0


class Response(NamedTuple):
    """The answer to some moves. A move changes the heads, in feet, by its amount times its pipe's column."""

    links: Indices
    columns: Singles  # By node row and pipe.
    amounts: Floats  # By slot and pipe.
    flows: Floats  # Of the changed pipe itself, by slot and pipe.
    laws: Indices


class Linearisation:
    def __init__(self, tables: ScenarioTables, options: Indices, snapshot: Snapshot) -> None:
        """`options` holds the present option of each link, and 0 for one with no decision."""
        self.tables = tables
        self.heads, self.flows = snapshot.heads * tables.feet, snapshot.flows * tables.cfs
        self.snapshot = snapshot
        self._present = tables.first_law + options
        self.is_open = snapshot.states >= STATE_OPEN

    @cached_property
    def spare_head(self) -> Floats:
        """How far each junction's head lies above its minimum."""
        tables = self.tables
        # A junction that has no water, and needs none, has no limit.
        has_limit = self.snapshot.reached[: tables.junctions] | tables.supplied
        return np.where(has_limit, margin(self.heads[: tables.junctions], tables.min_head, 1), np.inf)

    @cached_property
    def regulating(self) -> list[int]:
        """The valves that hold a head or a flow at their setting."""
        kinds, states = self.tables.links.kind, self.snapshot.states
        return [link for link in self.tables.devices if states[link] == STATE_ACTIVE and kinds[link] in REGULATORS]

    @cached_property
    def held_rows(self) -> Indices:
        """For each of those, the row of the node whose head it holds, or else that of the fixed heads."""
        tables, valves = self.tables, np.array(self.regulating, np.int64)
        kinds, graph = tables.links.kind[valves], tables.graph
        sides = graph.end[valves], graph.start[valves]
        return (
            np.select([kinds == LinkType.PRV, kinds == LinkType.PSV], sides, tables.fixed_row)
            if len(valves)
            else valves
        )

    @cached_property
    def grounding(self) -> Floats:
        """By node row, the conductance that ties it to its present head.

        A change in a tank's inflow is taken to have held since the start, so its level gives way as time goes on.
        """
        tables = self.tables
        grounding = np.zeros(tables.fixed_row + 1)
        grounding[tables.node_row[tables.tanks]] = tables.tank_areas / max(self.snapshot.time, 1e-3)
        grounding[self.held_rows], grounding[tables.fixed_row] = response.HOLDING, 0
        return grounding

    @cached_property
    def passes_head(self) -> Flags:
        """Whether a change in head at one end of each link reaches the other."""
        passes = self.is_open.copy()
        passes[self.regulating] = False
        return passes

    @cached_property
    def _linear_laws(self) -> tuple[Floats, Floats, Floats]:
        """Each link's conductance and head loss, and the factors of the matrix."""
        tables, links = self.tables, self.tables.links
        conductance, drop = response.pipe_states(tables.formula, tables.laws, self._present, self.flows)
        for link in tables.devices:
            kind, flow = links.kind[link], abs(self.flows[link])
            if kind == LinkType.PUMP:
                gradient = tables.pumps[link].gradient(flow)
            elif link in self.regulating:
                gradient = CLOSED_RESISTANCE
            else:
                gradient = 2 * abs(self.heads[links.start[link]] - self.heads[links.end[link]]) / max(flow, 1e-6)
            conductance[link] = 1 / min(max(gradient, 1e-6), CLOSED_RESISTANCE)
        if not self.is_open.all():
            closed = ~self.is_open
            conductance[closed] = 1 / CLOSED_RESISTANCE
            drop[closed] = self.heads[links.start[closed]] - self.heads[links.end[closed]]
        return conductance, drop, response.factorise(tables.graph, conductance, self.grounding)

    def respond(self, links: Indices, options: Indices) -> Response:
        """Try the options in each column of `options` on that column's link."""
        tables = self.tables
        conductance, drop, factors = self._linear_laws
        columns, resistance = np.zeros((tables.fixed_row + 1, len(links)), np.float32), np.zeros(len(links))
        places, scales, scratch = np.arange(len(links)), np.ones(len(links)), np.zeros(len(columns))
        response.directions(tables.graph, factors, links, places, scales, scratch, columns, resistance)
        laws = tables.first_law[links] + options
        amounts, flows = response.amounts(
            tables.formula, tables.laws, laws, self.flows[links], drop[links], conductance[links], resistance
        )
        if not self.is_open.all():
            # What a valve, a tank or a control has closed stays closed at any size.
            idle = ~self.is_open[links] & ~tables.shut[links]
            amounts[:, idle] = flows[:, idle] = 0
        return Response(links, columns, amounts, flows, laws)

    def flow_changes(self, answer: Response, links: Indices) -> Floats:
        """The change in some links' flows, by link, slot and pipe."""
        graph = self.tables.graph
        per_amount = self._linear_laws[0][links, None] * (
            answer.columns[graph.start[links]] - answer.columns[graph.end[links]]
        )
        own_change = (answer.flows - self.flows[answer.links])[None]
        return np.where((links[:, None] == answer.links)[:, None], own_change, per_amount[:, None] * answer.amounts)

    def limits(self, answer: Response, most: int) -> Prediction:
        """For at most this many limits: those most at risk."""
        tables = self.tables
        limits, discount = self._limit_rows(answer.links)
        amounts = answer.amounts.astype(np.float32)
        largest = np.empty(len(limits.margin))
        largest_changes(limits, answer.columns, np.abs(amounts).max(axis=0), largest)
        rows = np.flatnonzero(limits.margin < largest)
        if len(rows) > most:
            spare = limits.margin[rows]
            urgency = np.where(spare < 0, spare / discount[rows], spare * discount[rows] / (largest[rows] + 1e-30))
            rows = rows[np.argsort(urgency, kind="stable")[:most]]
        own, allowed = np.zeros(amounts.shape), np.ones(amounts.shape, bool)
        if len(tables.limited_links):
            before = np.abs(self.flows[answer.links]) * tables.loading[self._present[answer.links]]
            after = np.abs(answer.flows) * tables.loading[answer.laws]
            own, allowed = LINK_WEIGHT * (before - after), after <= np.maximum(before, 1)
            own_columns = limits.own_column[rows]
            allowed[:, own_columns[own_columns >= 0]] = True
        effects = np.empty((len(rows), *amounts.shape), np.float32)
        fill_effects(limits, rows, answer.columns, amounts, own, effects)
        return Prediction(rows, limits.margin[rows], effects, allowed)

    def _limit_rows(self, changing: Indices) -> tuple[LimitRows, Floats]:
        """Every limit, and how much to discount its urgency."""
        tables, links = self.tables, self.tables.links
        low, high, limited = tables.with_min_head, tables.with_max_head, tables.limited_links
        limits = tables.rows
        margins, weight, own_column = limits.margin.copy(), limits.weight.copy(), limits.own_column.copy()
        pressures = len(low) + len(high)
        margins[: len(low)] = self.spare_head[low] * METRES_PER_FOOT
        margins[len(low) : pressures] = margin(self.heads[high], tables.max_head[high], -METRES_PER_FOOT)
        if len(limited):
            speeds, flows = self.snapshot.settings[limited], self.flows[limited]
            loading = tables.loading[self._present[limited]] / np.where(speeds > 0, speeds, 1)
            margins[pressures:] = margin(loading * np.abs(flows), 1, -LINK_WEIGHT)
            weight[pressures:] = -np.copysign(LINK_WEIGHT * loading, flows) * self._linear_laws[0][limited]
            column = np.full(len(self.flows), -1)
            column[changing] = np.arange(len(changing))
            own_column[pressures:] = column[limited]
        discount = np.ones(len(margins))
        is_dominated = dominated(tables.min_head, self.heads, links.start, links.end, self.is_open & links.is_pipe)
        discount[: len(low)] += _DOMINATED_DISCOUNT * is_dominated[low]
        return LimitRows(margins, limits.plus, limits.minus, weight, own_column), discount

    def power_loss(self) -> Floats:
        return self.tables.power_loss(self.flows)
