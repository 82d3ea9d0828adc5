"""The linear model of a load case with fires or outages."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Floats, Indices, Singles
from hydraulics.epanet.codes import STATE_ACTIVE, LinkType
from hydraulics.patching.start import first_moment
from hydraulics.physics.lanes.vectors import WIDTH, lane_rows
from hydraulics.physics.laws import CLOSED_RESISTANCE, COEFFICIENTS, FRICTION, MINOR
from hydraulics.physics.solution import CaseSolution, CaseStates
from hydraulics.prediction import adjoint
from hydraulics.prediction.adjoint import Answer, Lane, Model, Moves, Work
from hydraulics.prediction.lane_laws import MOST_FRICTION
from hydraulics.prediction.response import Graph
from hydraulics.prediction.rows import Prediction
from hydraulics.prediction.tables import REGULATORS, ScenarioTables, combined_laws
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case

# The limits that a prediction keeps: this many for each scenario, and a few more.
_LIMITS_PER_SCENARIO, _SPARE_LIMITS = 1.5, 64
# About this share of all pipes make their worst move at once.
_SHARE_OF_MOVES = 0.05


class CaseTables:
    """What no design changes."""

    def __init__(self, problem: Problem, case: Case, node_row: Indices, graph: Graph) -> None:
        assert case.contingencies is not None
        network, links, self.contingencies = problem.network, problem.network.links, case.contingencies
        self.base = base = ScenarioTables(problem, case, node_row, graph)
        fires, outages = self.contingencies.fires, self.contingencies.outages
        variants = [(base.laws, base.loading)]
        if outages:  # With the link itself out, and with its duplicate out.
            variants.append(combined_laws(problem, case.limits, np.ones(len(links.ids), bool)))
            variants.append(combined_laws(problem, case.limits, base.shut, duplicates=False))
        laws = np.concatenate(
            [np.column_stack([each.reshape(-1, COEFFICIENTS), use.ravel()]) for each, use in variants]
        )
        laws[:, [FRICTION, MINOR]] = laws[:, [FRICTION, MINOR]].clip(max=MOST_FRICTION)
        speeds = np.where(links.kind == LinkType.PUMP, first_moment(network, case).settings, 1)
        laws[:, -1] /= np.tile(np.where(speeds > 0, speeds, 1).repeat(len(base.laws) // len(speeds)), len(variants))
        device = np.full(len(links.ids), -1)
        device[base.devices] = np.arange(len(base.devices))
        held = np.where(links.kind == LinkType.PSV, links.start, links.end)[base.devices]
        self.model = Model(
            graph, node_row, links.start, links.end, network.formula, bool(laws[:, MINOR].any()),
            laws.astype(np.float32), base.min_head, base.shut, device, node_row[held], base.limited_links,
        )  # fmt: skip
        self.fire = np.array([fire.junction for fire in fires] or [-1])
        burning = (case.fire_limits or case.limits).min_pressure[self.fire]
        self.fire_min_head = (network.nodes.elevation[self.fire] + burning) * base.feet
        self.out_link = np.array([outage.link for outage in outages] or [-1])
        self.out_laws = np.array([1 + outage.of_duplicate for outage in outages] or [0]) * len(base.laws)
        slots, junctions = len(graph.plan.later_node) + base.junctions + 1, base.junctions
        rows = (laws.shape[1], len(links.ids), len(links.ids), slots, junctions, slots, junctions + 1, 3)
        self.work = Work._make([*map(lane_rows, rows), np.zeros(len(links.ids) + 1, bool)])

    def lanes(self, states: CaseStates) -> Lane:
        groups = len(states.heads)
        outage, fire = np.divmod(np.resize(states.numbers, groups * WIDTH).reshape(groups, WIDTH), len(self.fire))
        group, lane = np.divmod(np.linspace(0, len(states.numbers) - 1, 5).astype(int), WIDTH)
        usual_heads = np.sort(states.heads[group, :, lane], axis=0)[2].copy()
        events = self.fire[fire], self.fire_min_head[fire], self.out_link[outage], self.out_laws[outage]
        return Lane(*events, usual_heads, *self._devices(states))

    def _devices(self, states: CaseStates) -> tuple[Singles, Singles]:
        """The conductance of each pump and valve, and that with which it holds a node's head."""
        base, links = self.base, self.base.links
        flows, kind = np.abs(states.flows[:, base.devices]), links.kind[base.devices, None]
        drops = np.abs(states.heads[:, links.start[base.devices]] - states.heads[:, links.end[base.devices]])
        gradients = np.nan_to_num(2 * drops / np.maximum(flows, 1e-6))
        for place, link in enumerate(base.devices):
            if link in base.pumps:
                gradients[:, place] = base.pumps[link].gradient(flows[:, place])
        regulating = (states.states[:, base.devices] == STATE_ACTIVE) & np.isin(kind, REGULATORS)
        conductance = 1 / np.where(regulating, CLOSED_RESISTANCE, gradients.clip(1e-6, CLOSED_RESISTANCE))
        holds = CLOSED_RESISTANCE * (regulating & (kind != LinkType.FCV))
        return np.ascontiguousarray(conductance, np.float32), np.ascontiguousarray(holds, np.float32)


class CaseLinearisation:
    def __init__(self, tables: CaseTables, options: Indices, solution: CaseSolution) -> None:
        """`options` holds the present option of each link, and 0 for one with no decision."""
        self.tables, self._solution, self._present = tables, solution, tables.base.first_law + options

    def limits(self, links: Indices, options: Indices) -> Prediction:
        """The limits at the junctions of one scenario share a number, since its worst junction changes."""
        tables, states = self.tables, self._solution.states or self._solution.solve_states(self._at_risk(links))
        link_limit = adjoint.BURNING + bool(tables.contingencies.fires)
        groups, followed = len(states.heads), link_limit + bool(len(tables.model.limited_links))
        shapes = ((followed,), (followed, len(links)), (options.size,), (), (len(options),))
        lanes = (np.empty((groups, *shape, WIDTH), np.float32) for shape in shapes)
        answer = Answer._make([*lanes, np.ones(options.shape, bool)])
        moves = Moves(self._present, links, tables.base.first_law[links] + options)
        adjoint.respond(tables.model, tables.lanes(states), states, moves, tables.work, answer)
        answer.margins[-1, :, (len(states.numbers) - 1) % WIDTH + 1 :] = np.inf
        margins, rows = answer.margins.ravel(), _most_at_risk(answer, link_limit, len(states.numbers))
        effects = np.empty((len(rows), *options.shape), np.float32)
        adjoint.fill_effects(answer, links, rows, link_limit, effects)
        if followed > link_limit:  # A pipe that is too fast may take any step that the limits' own rows approve.
            answer.allowed[:, np.isin(links, answer.own_link[answer.margins[:, link_limit] < 0])] = True
        group, kind, lane = np.unravel_index(rows, answer.margins.shape)
        limits = 2 * states.numbers[group * WIDTH + lane] + (kind == link_limit)
        return Prediction(limits, margins[rows], effects, answer.allowed)

    def _at_risk(self, links: Indices) -> Indices:
        """The contingencies that fail, then those at these links, and then the others, each by their margin."""
        tables, solution, ends = self.tables, self._solution, self.tables.base.links
        outage, fire = np.divmod(solution.numbers, len(tables.fire))
        is_near = np.isin(tables.fire, (ends.start[links], ends.end[links]))[fire]
        is_near |= np.isin(tables.out_link, links)[outage]
        rank = np.lexsort((solution.margins, ~is_near, solution.margins >= 0))
        return np.sort(solution.numbers[rank[: solution.most_states]])

    def power_loss(self) -> Floats:
        """At the heaviest flow that each pipe has in any scenario."""
        heaviest = np.max([np.abs(states.flows).max(axis=0).max(axis=1) for states in self._all_states()], axis=0)
        return self.tables.base.power_loss(heaviest.astype(np.float64))

    def _all_states(self) -> Iterator[CaseStates]:
        solution = self._solution
        for first in range(0, len(solution.numbers), solution.most_states):
            yield solution.states or solution.solve_states(solution.numbers[first : first + solution.most_states])


def _most_at_risk(answer: Answer, link_limit: int, scenarios: int) -> Indices:
    """The places of some limits in the flattened margins."""
    by_all, by_one = np.empty_like(answer.margins), np.empty_like(answer.margins)
    adjoint.largest_falls(answer, by_all, by_one)
    by_all[:, link_limit:] = by_one[:, link_limit:] = LINK_WEIGHT  # A link's own size is not in those.
    rows, most = np.flatnonzero(answer.margins < by_all), int(_LIMITS_PER_SCENARIO * scenarios) + _SPARE_LIMITS
    if len(rows) <= most:
        return rows
    likely_fall = (by_one + _SHARE_OF_MOVES * by_all).ravel()[rows]
    return np.sort(rows[np.argpartition(answer.margins.ravel()[rows] / (likely_fall + 1e-9), most)[:most]])
