"""What some moves would do in a load case with fires or outages. `contingent_lanes` does the sums."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Floats, Indices, Singles
from hydraulics.epanet.codes import STATE_ACTIVE
from hydraulics.patching.start import first_moment
from hydraulics.physics.lanes.vectors import WIDTH, lane_rows
from hydraulics.physics.laws import CLOSED_RESISTANCE, MINOR
from hydraulics.physics.solution import CaseSolution, CaseStates
from hydraulics.prediction import contingent_lanes
from hydraulics.prediction.contingent_lanes import Answer, CaseModel, Scenarios, TriedLaws, Work
from hydraulics.prediction.devices import Devices
from hydraulics.prediction.linear import Prediction
from hydraulics.prediction.matrix import HOLDING, Graph
from hydraulics.prediction.tables import ScenarioTables, combined_laws, law_rows
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case

# The limits that a prediction keeps: this many for each scenario, and a few more.
_LIMITS_PER_SCENARIO, _SPARE_LIMITS = 1.5, 64
# To rank the limits by risk, this share of all pipes is taken to make their worst move at once.
_SHARE_OF_MOVES = 0.05


class CaseTables:
    """What no design changes."""

    def __init__(self, problem: Problem, case: Case, node_row: Indices, graph: Graph) -> None:
        assert case.contingencies is not None
        network, links, self.contingencies = problem.network, problem.network.links, case.contingencies
        self.base = base = ScenarioTables(problem, case, node_row, graph)
        fires, outages = self.contingencies.fires, self.contingencies.outages
        self.speeds, laws = first_moment(network, case).settings, base.laws
        if outages:  # The table goes on with the laws while each link itself is out, and while its duplicate is.
            own_out = combined_laws(problem, case.limits, np.ones(len(links.ids), bool))
            duplicate_out = combined_laws(problem, case.limits, base.shut, duplicates=False)
            laws = np.concatenate([laws, law_rows(*own_out), law_rows(*duplicate_out)])
        device = np.full(len(links.ids), -1)
        device[base.device_links] = np.arange(len(base.device_links))
        self.model = CaseModel(
            graph, node_row, links.start, links.end, network.formula, bool(laws[:, MINOR].any()), laws, base.min_head,
            base.shut, device, base.held_row, base.limited_links,
        )  # fmt: skip
        self.fire = np.array([fire.junction for fire in fires] or [-1])
        burning = (case.fire_limits or case.limits).min_pressure[self.fire]
        self.fire_min_head = (network.nodes.elevation[self.fire] + burning) * base.feet
        self.out_link = np.array([outage.link for outage in outages] or [-1])
        self.out_laws = np.array([1 + outage.of_duplicate for outage in outages] or [0]) * len(base.laws)
        slots, junctions = len(graph.plan.later_node) + base.junctions + 1, base.junctions
        rows = (laws.shape[1], len(links.ids), len(links.ids), slots, junctions, slots, junctions + 1, 3)
        self.work = Work._make([*map(lane_rows, rows), np.zeros(len(links.ids) + 1, bool)])


class SolvedCase:
    def __init__(self, tables: CaseTables, devices: Devices, options: Indices, solution: CaseSolution) -> None:
        """`options` holds the present option of each link, and 0 for one with no decision."""
        self.tables, self._devices, self._solution = tables, devices, solution
        self._present = tables.base.first_law + options

    def prediction(self, links: Indices, options: Indices) -> Prediction:
        """Contingency n gives the number 2n to its limits at junctions, whichever those are, and 2n + 1 to a link's."""
        tables, states = self.tables, self._solution.states or self._solution.solve_states(self._at_risk(links))
        link_limit = contingent_lanes.BURNING + bool(tables.contingencies.fires)
        groups, followed = len(states.heads), link_limit + bool(len(tables.model.limited_links))
        shapes = ((followed,), (followed, len(links)), (options.size,), (), (len(options),))
        lanes = (np.empty((groups, *shape, WIDTH), np.float32) for shape in shapes)
        answer = Answer._make([*lanes, np.ones(options.shape, bool)])
        tried = TriedLaws(self._present, links, tables.base.first_law[links] + options)
        contingent_lanes.respond(tables.model, self._scenarios(states), states, tried, tables.work, answer)
        answer.margins[-1, :, (len(states.numbers) - 1) % WIDTH + 1 :] = np.inf  # The lanes that are not in use.
        margins, rows = answer.margins.ravel(), _most_at_risk(answer, link_limit, len(states.numbers))
        effects = np.empty((len(rows), *options.shape), np.float32)
        contingent_lanes.fill_effects(answer, links, rows, link_limit, effects)
        if followed > link_limit:  # A pipe that is overloaded already may make any move, since its limit is listed.
            answer.allowed[:, np.isin(links, answer.own_link[answer.margins[:, link_limit] < 0])] = True
        group, kind, lane = np.unravel_index(rows, answer.margins.shape)
        limits = 2 * states.numbers[group * WIDTH + lane] + (kind == link_limit)
        return Prediction(limits, margins[rows], effects, answer.allowed)

    def _scenarios(self, states: CaseStates) -> Scenarios:
        tables, groups = self.tables, len(states.heads)
        outage, fire = np.divmod(np.resize(states.numbers, groups * WIDTH).reshape(groups, WIDTH), len(tables.fire))
        # A fire or an outage matters only nearby, so the median of five stands for the heads without any.
        group, lane = np.divmod(np.linspace(0, len(states.numbers) - 1, 5).astype(int), WIDTH)
        usual_heads = np.sort(states.heads[group, :, lane], axis=0)[2].copy()
        events = tables.fire[fire], tables.fire_min_head[fire], tables.out_link[outage], tables.out_laws[outage]
        return Scenarios(*events, usual_heads, self._devices.loading(tables.speeds), *self._conductances(states))

    def _conductances(self, states: CaseStates) -> tuple[Singles, Singles]:
        """The conductance of each pump and valve, and that with which it holds a node's head."""
        base, links, speeds = self.tables.base, self.tables.base.device_links, self.tables.speeds
        flows = np.abs(states.flows[:, links])
        losses = np.abs(states.heads[:, base.links.start[links]] - states.heads[:, base.links.end[links]])
        gradients = np.nan_to_num(2 * losses / np.maximum(flows, 1e-6))  # A valve's loss goes with its flow squared.
        for place, link in enumerate(links.tolist()):
            if link in self._devices.pumps:
                gradients[:, place] = self._devices.pump_law(link, speeds[link] or 1.0).gradient(flows[:, place])
        regulating = (states.states[:, links] == STATE_ACTIVE) & base.can_regulate[links, None]
        conductance = 1 / np.where(regulating, CLOSED_RESISTANCE, gradients.clip(1e-6, CLOSED_RESISTANCE))
        return np.ascontiguousarray(conductance, np.float32), np.ascontiguousarray(HOLDING * regulating, np.float32)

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
    """The places, in the flattened margins, of the limits that the moves are most likely to break."""
    by_all, by_one = np.empty_like(answer.margins), np.empty_like(answer.margins)
    contingent_lanes.largest_falls(answer, by_all, by_one)
    by_all[:, link_limit:] = by_one[:, link_limit:] = LINK_WEIGHT  # A link's own moves can take its whole margin.
    rows, most = np.flatnonzero(answer.margins < by_all), int(_LIMITS_PER_SCENARIO * scenarios) + _SPARE_LIMITS
    if len(rows) <= most:
        return rows
    likely_fall = (by_one + _SHARE_OF_MOVES * by_all).ravel()[rows]
    return np.sort(rows[np.argpartition(answer.margins.ravel()[rows] / (likely_fall + 1e-9), most)[:most]])
