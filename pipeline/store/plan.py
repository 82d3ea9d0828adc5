"""A plan: every run that a command asks for. It is saved with the results, so that it can be resumed."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from hydraulics.inputs.code import Code
from pipeline.criterion import COST, HYPERVOLUME, Criterion
from pipeline.store.settings import (
    BudgetConfig,
    ExecutorConfig,
    SensitivityConfig,
    Solver,
    Span,
    TrackingConfig,
    TuneConfig,
)

# The two trials that end a tuning, on fresh seeds.
DEFAULTS, WINNER = "defaults", "winner"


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
    trial: int | str | None = None  # In a tuning. Number 0 has the defaults.
    front: str | None = None
    front_points: int | None = None


class ProblemEntry(Stored):
    source: str  # A built-in name, or the absolute path of a problem file.
    best_known: float | None
    currency: str
    input_hashes: dict[str, str]


class CodeEntry(Stored):
    """What a plan knows of a user's own code. Its text is in a file of the folder."""

    sha256: str
    files: list[tuple[str, int]]  # The name of each source, and its length.
    is_pickled: bool

    @staticmethod
    def of(code: Code) -> "CodeEntry":
        files = [(file, len(text)) for file, text in code.sources]
        return CodeEntry(sha256=code.sha256, files=files, is_pickled=bool(code.pickled))


class Tuning(TuneConfig):
    space: dict[str, Span | list[Any]]  # A range or some choices, by key.
    seed: int
    dearest: dict[str, float]  # The greatest cost of a design of each problem.


class Plan(Stored):
    format_version: int = 1
    id: str
    name: str
    command: str
    antpipe: str
    created: float
    kind: Literal["run", "grid", "reproduce", "tune"]
    problems: dict[str, ProblemEntry]
    start_hashes: dict[str, str]
    configurations: list[Configuration]
    runs: list[tuple[int, int]]  # The place of each run's configuration, and its seed.
    executor: ExecutorConfig
    tracking: TrackingConfig
    sensitivity: SensitivityConfig | None
    algorithms: dict[str, CodeEntry] = {}  # The user's own, by name.
    measures: CodeEntry | None = None  # The user's own.
    front_is_minimised: bool = False  # Whether less of the front's measure is better.
    tuning: Tuning | None = None

    @property
    def front(self) -> str | None:
        """All its runs have the same."""
        return self.configurations[0].front

    @property
    def criterion(self) -> Criterion:
        return HYPERVOLUME if self.front else COST

    @property
    def holds_together(self) -> bool:
        """Whether what it refers to is in it. A tuning adds its configurations as it goes."""
        has_problems = all(configuration.problem in self.problems for configuration in self.configurations)
        has_runs = self.tuning is not None or all(0 <= place < len(self.configurations) for place, _ in self.runs)
        return bool(self.configurations and self.runs) and has_problems and has_runs

    def run_id(self, run: int) -> str:
        return f"run-{run + 1:0{max(4, len(str(len(self.runs))))}}"
