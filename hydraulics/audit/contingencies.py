"""The pressures that each fire and each outage leaves, and the most that can be drawn at each junction."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.audit.subject import Subject
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.problem.contingencies import Contingency, Fire
from hydraulics.problem.limits.limit import UNREAL_METRES
from hydraulics.problem.scenarios import Case

# An available flow is settled when the next estimate lies this near to a flow that was solved, as a share of it.
_SETTLED, _MOST_SOLVES = 0.004, 40


class Outcome(NamedTuple):
    """Of one fire or outage. Its junction has the least to spare, and is None where EPANET finds no solution.

    The pressure is NaN there too, and where no water reaches the junction.
    """

    number: int
    passes: bool
    junction: int | None
    pressure: float
    cut_off_demand: float
    cut_off_junctions: int
    available_flow: float = math.nan

    @property
    def is_unsolved(self) -> bool:
        return self.junction is None and not self.passes


class Trials:
    """Solves one case's scenarios, each from a cold start at the file's own settings. It serves one thread."""

    def __init__(self, subject: Subject, case: Case) -> None:
        assert case.contingencies is not None
        self._subject, self._case, self._contingencies = subject, case, case.contingencies
        self._simulations, self._demand = subject.runs(case), case.demand_at(subject.network).clip(min=0)
        self._ground = subject.network.nodes.elevation[: len(self._demand)]
        self._undisturbed = self._pressures(Contingency())

    def _pressures(self, contingency: Contingency) -> Floats | None:
        with self._simulations.under(contingency) as simulation:
            try:
                _, warning = next(simulation.project.steps())
            except EpanetError:
                return None
            pressures = simulation.project.node_values(codes.HEAD)[: len(self._ground)] - self._ground
        return None if warning == codes.UNBALANCED or np.isnan(pressures).any() else pressures

    def failing_undisturbed(self) -> Flags:
        """The junctions that are under their minimum with no fire and no outage."""
        needs = self._case.limits.service_pressure
        return np.zeros(len(needs), bool) if self._undisturbed is None else self._undisturbed < needs

    def outcome(self, number: int, *, with_available_flow: bool = False) -> Outcome:
        contingency = self._contingencies.at(number, self._subject.duplicates)
        pressures, needs = self._pressures(contingency), self._case.limits_under(contingency).service_pressure
        cut_off = float(self._demand[contingency.dry].sum()), int(np.count_nonzero(self._demand[contingency.dry]))
        if pressures is None:
            outcome = Outcome(number, False, None, math.nan, *cut_off)
        elif np.isinf(needs).all():
            outcome = Outcome(number, True, None, math.nan, *cut_off)
        else:
            junction = int((pressures - needs).argmin())
            passes = bool(pressures[junction] >= needs[junction])
            is_real = abs(pressures[junction]) * self._subject.network.units.metres < UNREAL_METRES
            outcome = Outcome(number, passes, junction, float(pressures[junction]) if is_real else math.nan, *cut_off)
        if not (with_available_flow and (fire := contingency.fire)):
            return outcome

        def under(flow: float) -> Floats | None:
            return pressures if flow == fire.flow else self._pressures(Contingency(Fire(fire.junction, flow)))

        return outcome._replace(available_flow=_available_flow(under, self._undisturbed, needs, fire.flow))

    def close(self) -> None:
        self._simulations.close()


def _available_flow(
    under: Callable[[float], Floats | None], undisturbed: Floats | None, needs: Floats, flow: float
) -> float:
    """The flow at which the first junction falls to its need, by steps from `flow`.

    Each junction's fall is taken for a power of the flow, fitted to the last two solves. Bisection guards that.
    """
    if undisturbed is None or (undisturbed < needs).any():
        return 0.0
    spare, passing, failing, least = undisturbed - needs, 0.0, math.inf, flow * 1e-4
    before: tuple[float, Floats] | None = None
    for solves in range(_MOST_SOLVES):
        estimate = math.nan
        if (pressures := under(flow)) is None:
            failing = flow
        else:
            fall = np.maximum(undisturbed - pressures, 1e-9)
            passing, failing = (passing, flow) if (fall > spare).any() else (flow, failing)
            nearest = np.argpartition(spare / fall, min(8, len(fall) - 1))[:9]
            power = 1.7 if before is None else np.log(fall[nearest] / before[1][nearest]) / math.log(flow / before[0])
            estimate = flow * float(((spare[nearest] / fall[nearest]) ** (1 / np.clip(power, 0.5, 3))).min())
            before = flow, fall
        if passing <= estimate <= failing and abs(estimate - flow) < _SETTLED * flow:
            return estimate
        if failing - passing < _SETTLED * passing or failing < least:
            break
        if passing < estimate < failing and (solves < 6 or solves % 2):
            flow = min(estimate, 30 * flow)
        else:
            flow = (passing + failing) / 2 if failing < math.inf else 4 * flow
    return passing
