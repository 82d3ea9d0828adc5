"""The sections of a config that a plan keeps, and the values that each key may take."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

Seed = Annotated[int, Field(ge=0, lt=2**63)]
Solver = Literal["auto", "epanet", "batch"]
Range = Annotated[list[float], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class BudgetConfig(Section):
    evaluations: Annotated[int, Field(ge=1)] | None
    seconds: Annotated[float, Field(gt=0)] | None
    target: Annotated[float, Field(ge=0)] | None

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.evaluations is None and self.seconds is None:
            raise ValueError("set `evaluations` or `seconds`, or the run may never end")
        return self


class ExecutorConfig(Section):
    name: Literal["auto", "local", "ray"]
    actors: Annotated[int, Field(ge=1, le=100_000)] | None
    address: str | None

    @model_validator(mode="after")
    def _local_has_no_cluster(self) -> Self:
        if self.name == "local" and self.address:
            raise ValueError("`address` needs executor=ray")
        return self


class TrackingConfig(Section):
    enabled: bool
    uri: str | None
    experiment: Annotated[str, Field(min_length=1, max_length=200)]

    @field_validator("experiment", mode="before")
    @classmethod
    def _as_text(cls, name: object) -> object:
        """Typed bytes that the system's code page lacks are taken for UTF-8."""
        return name.encode(errors="surrogateescape").decode(errors="replace") if isinstance(name, str) else name


class SensitivityConfig(Section):
    method: Literal["morris", "sobol"]
    samples: Annotated[int, Field(ge=2, le=100_000)]
    seed: Seed
    ranges: dict[str, Range | None]
    log_scale: list[str]

    @property
    def varied(self) -> dict[str, list[float]]:
        return {name: bounds for name, bounds in self.ranges.items() if bounds is not None}

    @model_validator(mode="after")
    def _ranges_are_usable(self) -> Self:
        if len(self.varied) < 2:
            raise ValueError("a study needs at least two `ranges`")
        for name, (low, high) in self.varied.items():
            if low >= high or (name in self.log_scale and low <= 0):
                raise ValueError(f"the range of {name} must rise, and lie above 0 on a log scale")
        if self.method == "sobol" and self.samples & (self.samples - 1):
            raise ValueError("sobol needs `samples` to be a power of 2")
        return self


class Span(Section):
    """A range of values to tune over, with both ends in it."""

    low: int | float
    high: int | float
    step: int | float | None
    log: bool


class TuneConfig(Section):
    trials: Annotated[int, Field(ge=1, le=100_000)] = 60
    seeds: Annotated[int, Field(ge=1, le=10_000)] = 3
    fresh_seeds: Annotated[int, Field(ge=3, le=10_000)] = 20
    batch: Annotated[int, Field(ge=1)] = 4
    objective: Literal["cost", "success"] = "cost"
