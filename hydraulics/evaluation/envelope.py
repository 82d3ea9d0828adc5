"""The least margins that a design has in one scenario, in a freshly opened EPANET."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.evaluation.states import EpanetRuns
from hydraulics.measures.built_in.resilience import spare_power
from hydraulics.network.model import Network
from hydraulics.problem.limits.limit import State, margin
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.solver import TIGHT_TRIALS
from hydraulics.units import clock

# Steps with the same demand differ by this little, and the first of them is the one to name.
_NOISE = 1e-4
_STRUGGLING = np.array([[codes.STATE_XHEAD], [codes.STATE_XFCV], [codes.STATE_XPRESSURE]])


@dataclass
class Least:
    """The least value of each element over time, and when it came."""

    value: Floats
    time: Indices

    @staticmethod
    def of(count: int) -> "Least":
        return Least(np.full(count, np.inf), np.zeros(count, np.int64))

    def note(self, values: Floats, time: int | Indices, noise: float = _NOISE) -> None:
        self.time = np.where(values < self.value - noise, time, self.time)
        self.value = np.minimum(self.value, values)


@dataclass
class Envelope:
    pressures: Least  # Of the junctions that have water, or must have.
    margins: list[Least]  # For each of the scenario's binding limits, in the network's units.
    resilience: float = np.nan
    network_resilience: float = np.nan
    failure: str | None = None  # Why there is no solution.
    needs_trials: bool = False  # Whether more trials might find one.
    unsettled: int | None = None  # The time of the first step that used up its trials.
    switching: list[int] = field(default_factory=list)  # The links that kept changing there.
    struggling: dict[int, int] = field(default_factory=dict)  # When each pump or valve first missed its duty.
    warnings: dict[int, int] = field(default_factory=dict)  # When each of EPANET's first came.

    def include(self, other: "Envelope") -> None:
        """Take the worse of this solve and a tighter one of the same scenario."""
        for own, others in zip([self.pressures, *self.margins], [other.pressures, *other.margins], strict=True):
            own.note(others.value, others.time, noise=0)
        self.resilience, self.network_resilience = other.resilience, other.network_resilience
        self.struggling = other.struggling | self.struggling


def solve_envelope(
    runs: EpanetRuns, scenario: Scenario, accuracy: float | None = None, *,
    unsettled: Literal["stop", "diagnose", "go on"] = "go on", step_share: float = 1.0,
    enough: int | None = None,
) -> Envelope:  # fmt: skip
    """Solve a scenario at the file's own settings, or with more trials at a given accuracy.

    `unsettled` says what to do at a step that uses up its trials. At the file's settings, an unbalanced one ends it.
    From the time `enough` on, it also ends as soon as a limit has been broken.
    """
    network, limits = runs.network, scenario.limits.binding
    envelope = Envelope(Least.of(network.nodes.junction_count), [Least.of(len(limit.bound)) for limit in limits])
    trials, time = network.trials if accuracy is None else max(TIGHT_TRIALS, network.trials), 0
    with runs.open(scenario) as run:
        project = run.project
        if accuracy is not None:
            for option, value in ((codes.TRIALS, trials), (codes.ACCURACY, accuracy), (codes.EXTRA_TRIALS, 0)):
                project.call("setoption", option, float(value))
        if step_share != 1:
            project.set_time(codes.HYDSTEP, max(1, round(project.time(codes.HYDSTEP) * step_share)))
        try:
            for state, warning in run.states(scenario):
                time = state.time
                # EPANET's own warning for this is hidden by any other that comes with it.
                if project.real("getstatistic", codes.ITERATIONS) > trials and envelope.unsettled is None:
                    envelope.unsettled = time
                    if unsettled != "go on":
                        envelope.switching = run.switching_links() if unsettled == "diagnose" else []
                        return envelope
                if (warning == codes.UNBALANCED and accuracy is None) or not np.isfinite(state.heads).all():
                    envelope.failure = f"the hydraulics did not converge in Trials {trials}{when(scenario, time)}"
                    envelope.needs_trials = True
                    return envelope
                envelope.warnings.setdefault(warning, time)
                _note(network, scenario, state, envelope)
                if enough is None:  # Else only its violations are wanted.
                    _note_resilience(network, scenario, state, run.uniformity, envelope)
                if enough is not None and time >= enough and _is_broken(scenario, envelope):
                    return envelope
        except EpanetError as error:
            envelope.failure = f"the hydraulics cannot be solved, as when nodes are cut off ({error})"
    if time < scenario.duration and not envelope.failure:
        envelope.failure = f"the simulation stopped at {clock(time)}, before its end"
    return envelope


def when(scenario: Scenario, time: int) -> str:
    return f" at {clock(time)}" if scenario.duration else ""


def _note(network: Network, scenario: Scenario, state: State, envelope: Envelope) -> None:
    pressures = (state.heads - network.nodes.elevation)[: len(state.cut_off)]
    envelope.pressures.note(np.where(state.cut_off & ~scenario.limits.supplied, np.inf, pressures), state.time)
    for limit, least in zip(scenario.limits.binding, envelope.margins, strict=True):
        least.note(margin(limit.measure(network, state), limit.bound, limit.side), state.time)
    for link in np.flatnonzero((state.link_states == _STRUGGLING).any(axis=0)).tolist():
        envelope.struggling.setdefault(link, state.time)


def _is_broken(scenario: Scenario, envelope: Envelope) -> bool:
    pairs = zip(scenario.limits.binding, envelope.margins, strict=True)
    return any(least.value.min() < 0 for limit, least in pairs if not limit.waiver)


def _note_resilience(
    network: Network, scenario: Scenario, state: State, uniformity: Floats, envelope: Envelope
) -> None:
    shares = spare_power(network, scenario, state.heads, state.demands, state.flows)
    envelope.resilience = float(np.fmin(envelope.resilience, shares.sum()))
    envelope.network_resilience = float(np.fmin(envelope.network_resilience, shares @ uniformity))
