"""What every executor is given, and how one may give up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hydraulics.errors import InputError
from pipeline.running.evaluator import LocalEvaluator, OpenProblems
from pipeline.running.inputs import Inputs
from pipeline.running.interrupts import Interrupts
from pipeline.running.run import RunSpec, Watchers
from pipeline.store.plan import Plan


@dataclass(frozen=True)
class Job:
    """The runs of a plan that are still to do, and how to keep the user informed."""

    plan: Plan
    inputs: Inputs
    pending: Sequence[int]
    # The plan and the runs of each round in turn. A round may depend on the results of those before it.
    rounds: Iterable[tuple[Plan, Sequence[int]]]
    watchers: Watchers
    interrupts: Interrupts
    announce: Callable[[str], None]
    stage: Callable[[str], None]
    saved_state: Callable[[str], bytes | None]  # Of a run, by its ID.

    @cached_property
    def _open(self) -> OpenProblems:
        return OpenProblems(lambda: self.interrupts.requested)

    def evaluator(self, spec: RunSpec) -> LocalEvaluator:
        name = spec.configuration.problem
        return self._open.get(name, spec.solver, lambda: self.inputs.problems[name])

    def specs(self, plan: Plan, runs: Sequence[int]) -> Iterator[RunSpec]:
        """Made one at a time, and no more after an interrupt."""
        for run in runs:
            if self.interrupts.requested:
                return
            yield replace(self.inputs.spec(plan, run), saved_state=self.saved_state(plan.run_id(run)))


class ClusterError(InputError):
    """The cluster cannot do any run, so there is no use in going on."""


class StoppedError(Exception):
    """The user stopped the work while it waited for an actor."""
