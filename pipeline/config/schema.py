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
    front: str | None = None
    front_points: Annotated[int, Field(ge=2, le=100_000)] | None = None


class Config(RunConfig):
    problem: ProblemConfig
    algorithm: dict[str, Any]
    measures: str | None = None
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


def require_fit_for_front(config: RunConfig, definition: Definition) -> None:
    if config.front is None:
        if config.front_points is not None:
            raise InputError("front_points: needs front= with a measure, such as network_resilience.")
    elif not definition.searches_fronts:
        raise InputError(
            f"{definition.name} searches only for the least cost, and not for a front. Use algorithm=guided or nsga2. "
            "Your own algorithm can take part by setting `searches_fronts = True`."
        )
    elif config.budget.target is not None:
        raise InputError("budget.target: is one cost, and a front has many. Use budget.evaluations or budget.seconds.")


def whole(value: Any) -> Any:
    """Let 5e4 stand for a count."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
