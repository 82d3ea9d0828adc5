"""The keys of a composed config, and the values that each may take."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from aco.definition import Definition
from aco.parameters import Parameters
from hydraulics.errors import InputError, suggestion
from pipeline.store import settings
from pipeline.store.settings import Section

ModelT = TypeVar("ModelT", bound=BaseModel)


class ProblemConfig(Section):
    name: str | None
    file: str | None


class RunConfig(Section):
    seed: settings.Seed
    budget: settings.BudgetConfig
    solver: settings.Solver


class Config(RunConfig):
    problem: ProblemConfig
    algorithm: dict[str, Any]
    start: str | None
    executor: settings.ExecutorConfig
    tracking: settings.TrackingConfig
    out: str | None
    success_tolerance: Annotated[float, Field(ge=0, le=1)]
    sensitivity: settings.SensitivityConfig | None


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


def algorithm_parameters(definition: Definition, values: Mapping[str, Any]) -> Parameters:
    return validated(definition.parameters, {key: whole(value) for key, value in values.items()}, "algorithm.")


def whole(value: Any) -> Any:
    """Let 5e4 stand for a count."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
