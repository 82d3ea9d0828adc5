"""The keys of a composed config, and the values that each may take."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from aco.algorithms import algorithm_names, parameters_of
from aco.parameters import Parameters
from hydraulics.errors import InputError, listing, suggestion

ModelT = TypeVar("ModelT", bound=BaseModel)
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


class ProblemConfig(Section):
    name: str | None
    file: str | None


class RunConfig(Section):
    seed: Seed
    budget: BudgetConfig
    solver: Solver


class Config(RunConfig):
    problem: ProblemConfig
    algorithm: dict[str, Any]
    start: str | None
    executor: ExecutorConfig
    tracking: TrackingConfig
    out: str | None
    success_tolerance: Annotated[float, Field(ge=0, le=1)]
    sensitivity: SensitivityConfig | None


def validated(model: type[ModelT], values: Mapping[str, Any], prefix: str = "") -> ModelT:
    try:
        return model.model_validate(values)
    except ValidationError as errors:
        error = errors.errors()[0]
        key = prefix + ".".join(map(str, error["loc"]))
        if error["type"] == "extra_forbidden":
            hint = suggestion(str(error["loc"][-1]), model.model_fields)
            raise InputError(f"There is no key '{key}'.{hint}") from None
        shown = "" if isinstance(error["input"], dict) else f"={error['input']}"
        reason = error["msg"].replace("Input should", "must").replace("Value error, ", "")
        raise InputError(f"{key}{shown}: {reason}.") from None


def algorithm_parameters(name: object, values: Mapping[str, Any]) -> Parameters:
    if not isinstance(name, str) or name not in algorithm_names():
        hint = suggestion(str(name), algorithm_names()) or f" The algorithms are {listing(algorithm_names(), 20)}."
        raise InputError(f"There is no algorithm '{name}'.{hint}")
    return validated(parameters_of(name), {key: whole(value) for key, value in values.items()}, "algorithm.")


def whole(value: Any) -> Any:
    """Let 5e4 stand for a count."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
