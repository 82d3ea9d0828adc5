"""Turning the cells of a grid into a plan. Every mistake is found here, before any work starts."""

import os
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

from hydraulics.errors import InputError
from hydraulics.inputs.code import Code
from hydraulics.measures.own import measures_code
from hydraulics.problem.model import AS_BUILT
from pipeline.analysis.sampling import samples
from pipeline.config.algorithms import whole_number_keys
from pipeline.config.grid import Cell
from pipeline.config.overrides import MOST_RUNS
from pipeline.config.schema import Config, algorithm_parameters, require_fit_for_front, validated
from pipeline.running.inputs import Inputs
from pipeline.store.passwords import message_without_passwords
from pipeline.store.plan import CodeEntry, Configuration, Plan
from pipeline.tracking.location import located
from pipeline.version import fingerprint

# These hold for a whole plan.
_SHARED_KEYS = ("executor", "tracking", "out", "sensitivity", "front", "measures")


def make_plan(
    cells: Iterable[Cell], command: str, *, reproduce: bool = False, measures: Code | None = None
) -> tuple[Plan, Inputs, str | None]:
    """The plan, the inputs that it has loaded and checked, and the output folder that it asks for.

    `measures` are the user's own, where a program gives them in place of the key.
    """
    inputs = Inputs(measures)
    first: Config | None = None
    name: str | None = None
    configurations: list[Configuration] = []
    places: dict[str, range] = {}
    runs: list[tuple[int, int]] = []
    for cell in cells:
        config = validated(Config, cell.values)
        if first is None and config.measures is not None:
            if measures is not None:
                raise InputError("The measures are given twice: as an argument, and by a setting. Keep one.")
            inputs.measures = measures_code(config.measures)
        first, name = first or config, name or cell.name
        if differing := next((key for key in _SHARED_KEYS if getattr(config, key) != getattr(first, key)), None):
            raise InputError(f"`{differing}` must be the same for all runs of a grid.")
        identity = repr(
            (
                cell.experiment,
                cell.code and cell.code.sha256,
                cell.values | {"seed": None},
                cell.varied | {"seed": None},
            )
        )
        if identity not in places:
            before = len(configurations)
            configurations += _configurations(config, cell, inputs)
            places[identity] = range(before, len(configurations))
        runs += [(place, config.seed) for place in places[identity]]
        if len(runs) > MOST_RUNS:
            raise InputError(f"The study has more than the limit of {MOST_RUNS:,} runs.")
    assert first is not None
    runs.sort(key=lambda run: run[0])
    kind: Literal["run", "grid", "reproduce"] = "reproduce" if reproduce else "grid" if len(runs) > 1 else "run"
    plan = Plan(
        id=uuid.uuid4().hex,
        name=_name_without_password(name, first) or ("reproduce" if reproduce else _name(configurations)),
        command=command,
        antpipe=fingerprint(),
        created=time.time(),
        kind=kind,
        problems=inputs.entries(),
        start_hashes=inputs.start_hashes,
        configurations=configurations,
        runs=runs,
        executor=first.executor,
        tracking=located(first.tracking),
        sensitivity=first.sensitivity,
        algorithms={name: CodeEntry.of(code) for name, code in inputs.codes.items()},
        measures=CodeEntry.of(inputs.measures) if inputs.measures else None,
        front_is_minimised=any(each.front and not each.front.more_is_better for each in inputs.problems.values()),
    )
    return plan, inputs, _name_without_password(first.out, first)


def _name_without_password(name: str | None, config: Config) -> str | None:
    """A folder or a job that is named after `${hydra.job.override_dirname}` has the tracking URI in its name."""
    return message_without_passwords(name, [config.tracking.uri or ""]) if name and "://" in name else name


def _configurations(config: Config, cell: Cell, inputs: Inputs) -> Iterator[Configuration]:
    """A cell's configuration, or one for each sample of a sensitivity study."""
    source = _absolute(config.problem.file) if config.problem.file else config.problem.name or ""
    parameters = dict(config.algorithm)
    algorithm = parameters.pop("name", None)
    definition = inputs.add_algorithm(algorithm, cell.code)
    algorithm_parameters(definition, parameters)
    require_fit_for_front(config, definition)
    problem = inputs.add(source, config.front)
    varied = {key: value for key, value in cell.varied.items() if key != "seed"}
    varied |= {key: problem for key in ("problem", "problem.file") if key in varied}
    base = Configuration(
        label=label_of(varied) or f"{problem} {algorithm}", problem=problem, algorithm=algorithm, parameters=parameters,
        budget=config.budget, solver=config.solver,
        start=config.start if config.start in (None, AS_BUILT) else _absolute(str(config.start)),
        success_tolerance=config.success_tolerance, experiment=cell.experiment, varied=varied, front=config.front,
        front_points=config.front_points,
    )  # fmt: skip
    inputs.check(base)
    if config.sensitivity is None:
        yield base
        return
    for number, (point, values) in enumerate(samples(config.sensitivity, whole_number_keys(definition)), start=1):
        algorithm_parameters(definition, parameters | values)
        settings = {f"algorithm.{name}": value for name, value in values.items()}
        changes = {"parameters": parameters | values, "varied": varied | settings, "study": base.label, "sample": point}
        yield base.model_copy(update=changes | {"label": f"{label_of(varied)} #{number} {label_of(settings)}".strip()})


def _absolute(path: str) -> str:
    return os.path.normpath(Path(path).expanduser().absolute())


def label_of(varied: dict[str, Any]) -> str:
    def words(key: str, value: Any) -> str:
        if key in ("problem", "problem.file", "algorithm", "experiment"):
            return str(value)
        return f"{key.removeprefix('algorithm.')}={f'{value:.6g}' if isinstance(value, float) else value}"

    return " ".join(words(key, value) for key, value in varied.items())


def _name(configurations: list[Configuration]) -> str:
    def shared(key: str) -> str | None:
        values = {getattr(configuration, key) for configuration in configurations}
        return str(values.pop() or "") if len(values) == 1 else None

    return shared("experiment") or "-".join(filter(None, (shared("problem"), shared("algorithm")))) or "grid"
