"""A plan: every run that a command asks for. It is saved with the results, so that it can be resumed."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from pipeline.store.settings import BudgetConfig, ExecutorConfig, SensitivityConfig, Solver, TrackingConfig


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class Configuration(Stored):
    """Everything that decides a run's result, except its seed."""

    label: str  # What sets it apart from the plan's other configurations.
    problem: str  # A key of `Plan.problems`.
    algorithm: str
    parameters: dict[str, Any]
    budget: BudgetConfig
    solver: Solver
    start: str | None
    success_tolerance: float
    experiment: str | None = None
    varied: dict[str, Any] = {}  # The settings behind the label.
    study: str | None = None  # The sensitivity study that it is a sample of,
    sample: list[float] = []  # and its place in that study's unit cube.


class ProblemEntry(Stored):
    source: str  # A built-in name, or the absolute path of a problem file.
    best_known: float | None
    currency: str
    input_hashes: dict[str, str]


class Plan(Stored):
    format_version: int = 1
    id: str
    name: str
    command: str
    antpipe: str
    created: float
    kind: Literal["run", "grid", "reproduce"]
    problems: dict[str, ProblemEntry]
    start_hashes: dict[str, str]
    configurations: list[Configuration]
    runs: list[tuple[int, int]]  # The place of each run's configuration, and its seed.
    executor: ExecutorConfig
    tracking: TrackingConfig
    sensitivity: SensitivityConfig | None

    def run_id(self, run: int) -> str:
        return f"run-{run + 1:0{max(4, len(str(len(self.runs))))}}"
