"""One solved time step, set up for `newton` and `priced` to take it on from there."""

from functools import cache, cached_property

import numpy as np

from hydraulics.arrays import Floats, Singles
from hydraulics.epanet.codes import STATE_OPEN, STATE_SHUT, LinkType
from hydraulics.physics.energy import tariff_of
from hydraulics.physics.lanes.vectors import WIDTH
from hydraulics.physics.laws import FRICTION, MINOR, PER_AREA, pump_law
from hydraulics.physics.resilience import resilience_tables
from hydraulics.physics.solution import Solution
from hydraulics.prediction import newton, objectives, priced
from hydraulics.prediction.lane_laws import MOST_FRICTION, ROWS
from hydraulics.prediction.linear import Linearisation
from hydraulics.prediction.tables import ScenarioTables
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import METRES_PER_FOOT

SLOTS = 2  # A weaker and a stronger option.
# When a tank runs dry, heads may fall by far more than its level did. So its limit counts more, and keeps some feet.
_TANK_WEIGHT, _TANK_RESERVE = 10.0, 1.0
_SPARE = 0.05  # Feet above the setting of a sustaining valve.
_TINY, _RUNAWAY = 1e-30, 1e15


class StepTables:
    """What all steps of a scenario share. The limits on the tanks' levels follow the scenario's own rows."""

    def __init__(self, problem: Problem, scenario: Scenario, tables: ScenarioTables) -> None:
        network, links, rows, tanks = problem.network, tables.links, tables.rows, len(tables.tanks)
        self.resilience = resilience_tables(problem, scenario, tables.node_row, tables.feet)
        self.tariff = tariff_of(network, scenario, np.arange(len(links.ids)))
        self.worth = scenario.energy.worth if scenario.energy else 0.0
        self.laws = np.column_stack([tables.laws.clip(max=MOST_FRICTION), tables.loading]).astype(np.float32)
        by_link = self.laws.reshape(len(links.ids), -1, ROWS)
        by_link[tables.devices, :, FRICTION], by_link[tables.devices, :, PER_AREA] = 0, 10
        self.valves = np.flatnonzero(links.kind > LinkType.PUMP)
        self.check_valves = np.flatnonzero(links.kind == LinkType.CVPIPE)
        self.sustaining = np.flatnonzero(links.kind == LinkType.PSV)
        self.ground, self.feet_per_setting = network.nodes.elevation * tables.feet, links.head_per_setting * tables.feet
        self.has_minor_loss = bool(len(self.valves) or self.laws[:, MINOR].any())
        # The law of a closed pipe passes next to no water, unless its option lays a duplicate.
        self.follows_its_law = tables.shut & links.is_pipe
        self.lowest_heads = network.nodes.lowest_head[tables.tanks] * tables.feet + _TANK_RESERVE
        heads = len(tables.with_min_head) + len(tables.with_max_head)
        self.rows = newton.Rows(
            plus=np.append(rows.plus, tables.node_row[tables.tanks]),
            minus=np.append(rows.minus, np.full(tanks, tables.fixed_row)),
            bound=np.empty(0),
            weight=np.append(rows.weight, np.full(tanks, METRES_PER_FOOT * _TANK_WEIGHT)),
            link=np.concatenate([np.full(heads, -1), tables.limited_links, np.full(tanks, -1)]),
            speed=np.empty(0),
        )
        self.row_of_link = np.full(len(links.ids), -1)
        self.row_of_link[tables.limited_links] = np.flatnonzero(self.rows.link >= 0)
        self._pumps = {pump.link: pump for pump in network.pumps if pump.link in tables.pumps}
        self._network, self.curves = network, cache(self._curves)

    def _curves(self, running: tuple[tuple[int, float], ...]) -> tuple[list[int], Floats, list[float]]:
        """Of some pumps at their speeds: where each one's segments begin, those, and the least head across each."""
        laws = [pump_law(self._network, self._pumps[link], speed) for link, speed in running]
        segments = [np.column_stack(np.broadcast_arrays(*law[:4])) for law in laws]
        table = np.ascontiguousarray(np.concatenate([np.empty((0, 4)), *segments]))
        return np.cumsum([0, *map(len, segments)]).tolist(), table, [-law.highest_head for law in laws]

    @cached_property
    def log_laws(self) -> Singles:
        return np.asarray(np.log(np.maximum(self.laws, _TINY)))


class HeldStep:
    def __init__(self, shared: StepTables, step: Linearisation, ending: Solution | None) -> None:
        """A scenario's last step has its `ending`, for the limits on the tanks' last levels."""
        tables, links, free = step.tables, step.tables.links, step.tables.fixed_row
        graph, count, self._shared, self.resilience = tables.graph, len(links.ids), shared, shared.resilience
        padded, slots = -(-count // WIDTH) * WIDTH, len(graph.plan.later_node) + free + 1
        self.table = _with_valves(shared, step) if len(shared.valves) else shared.laws
        laws, loaded = np.ones((1 + SLOTS, padded // WIDTH * ROWS, WIDTH), np.float32), np.full((1 + SLOTS, count), -1)
        self.laws, self.tried, self.loaded, self.loaded_tried = laws[0], laws[1:], loaded[0], loaded[1:]
        flows, heads = step.flows * step.is_open, np.zeros(free + 1)
        heads[tables.node_row], heads[free] = step.heads, 0
        fixed = step.heads * (tables.node_row == free)
        demands = np.bincount(graph.end, flows, free + 1) - np.bincount(graph.start, flows, free + 1)
        self.state = newton.State._make([
            graph, tables.formula, shared.has_minor_loss, _devices(shared, step), _rows(shared, step, ending), demands,
            step.grounding, tables.node_row[tables.tanks], step.heads[tables.tanks],
            fixed[links.start] - fixed[links.end], step.is_open | shared.follows_its_law, heads, flows, np.zeros(count),
            np.zeros(slots), np.zeros(free + 1), *np.zeros((3, padded), np.float32),
        ])  # fmt: skip
        self._first = flows.copy(), heads.copy(), self.state.is_open.copy()
        self.work = priced.Work._make([
            shared.row_of_link, np.zeros(slots), *np.ones((3, padded), np.float32),
            *np.zeros((3, SLOTS, padded), np.float32), np.full((SLOTS, count), -1),
        ])  # fmt: skip
        self.energy_slopes: Floats | None = None

    def charge(self, pump_costs: Floats, speeds: Floats) -> None:
        """Let this step stand for these parts of the pumps' costs."""
        self.energy_slopes = np.zeros((2, len(speeds)))
        costs = pump_costs * self._shared.worth
        objectives.energy_slopes(self.state, self._shared.tariff, costs, speeds, self.energy_slopes)

    def recover(self) -> None:
        """After a solve that has not settled, go back to the solved state if the flows have run away."""
        state = self.state
        if not np.abs(state.flows).max() + np.abs(state.heads).max() < _RUNAWAY:
            state.flows[:], state.heads[:], state.is_open[:] = self._first
            state.conductance[:] = state.factors[:] = state.rows.weight[state.rows.link >= 0] = 0

    @cached_property
    def log_table(self) -> Singles:
        return self._shared.log_laws if self.table is self._shared.laws else np.log(np.maximum(self.table, _TINY))


def _with_valves(shared: StepTables, step: Linearisation) -> Singles:
    """A valve that does not regulate keeps the minor loss that it has now."""
    links, valves, table = step.tables.links, shared.valves, shared.laws.copy()
    drops = np.abs(step.heads[links.start[valves]] - step.heads[links.end[valves]])
    losses = (drops / np.maximum(step.flows[valves] ** 2, 1e-6)).clip(1e-4, MOST_FRICTION)
    table.reshape(len(links.ids), -1, ROWS)[valves, :, MINOR] = losses[:, None]
    return table


def _devices(shared: StepTables, step: Linearisation) -> newton.Devices:
    tables, (_, _, states, settings, *_) = step.tables, step.snapshot
    running = tuple(
        (link, settings[link]) for link in tables.pumps if states[link] != STATE_SHUT and settings[link] > 0
    )
    first_segment, segments, opening = shared.curves(running)
    pumps = [link for link, _ in running]
    return newton.Devices(
        pumps=np.array(pumps, np.int64),
        first_segment=np.array(first_segment, np.int64),
        segments=segments,
        one_way=np.array([*shared.check_valves, *pumps], np.int64),
        opening=np.array([0] * len(shared.check_valves) + opening, np.float64),
        regulating=np.array(step.regulating, np.int64),
        held=step.held_rows,
    )


def _rows(shared: StepTables, step: Linearisation, ending: Solution | None) -> newton.Rows:
    """Besides the limits, what would change the network's state counts as one.

    A reducing valve needs the head to go on regulating, a sustaining valve to stay open or to open for a zone that has
    no other supply, and a tank must not run dry.
    """
    tables, links, tanks, least = step.tables, step.tables.links, step.tables.tanks, step.heads.copy()
    least[: tables.junctions] = np.where(step.spare_head < np.inf, tables.min_head, -np.inf)
    for link in step.regulating:
        if links.kind[link] == LinkType.PRV:
            least[links.start[link]] = max(least[links.start[link]], step.heads[links.end[link]])
    for link in shared.sustaining.tolist():
        start, end, (_, _, states, settings, reached, _) = links.start[link], links.end[link], step.snapshot
        if settings[link] and (states[link] == STATE_OPEN or (end < tables.junctions and not reached[end])):
            least[start] = max(least[start], shared.ground[start] + settings[link] * shared.feet_per_setting + _SPARE)
    least[tanks] = np.minimum(shared.lowest_heads, step.heads[tanks])
    if ending is not None:
        last = step.heads[ending.tanks] - ending.tank_margins / METRES_PER_FOOT
        least[ending.tanks] = np.maximum(least[ending.tanks], last)
    rows, limited = shared.rows, tables.limited_links
    bounds = (least[tables.with_min_head], tables.max_head[tables.with_max_head], np.zeros(len(limited)), least[tanks])
    speeds, settings = np.ones(len(rows.link)), step.snapshot.settings[limited]
    speeds[rows.link >= 0] = np.where(settings > 0, settings, 1)
    return rows._replace(bound=np.concatenate(bounds), weight=rows.weight.copy(), speed=speeds)
