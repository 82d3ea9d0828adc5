"""Composing configs and expanding grids, with Hydra.

Composing takes a tenth of a second, so it is done once per combination of groups, and plain values are
set on copies.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, cast

from hydra import compose
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from aco.algorithms import algorithm_names, built_in
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.code import Code, read_code
from pipeline.config.algorithms import default_values, definition_of, names_a_file
from pipeline.config.groups import GROUPS, group_options
from pipeline.config.hydra_settings import (
    FOLDER_KEYS,
    QUIET_LOGGING,
    HydraSettings,
    is_hydras,
    key_of,
    require_honoured,
    require_usable,
)
from pipeline.config.interpolation import is_same_for_all_runs, resolved
from pipeline.config.overrides import JOB_NAME, MOST_RUNS, Setting, as_input_errors, hydra_state, parse_settings
from pipeline.config.schema import whole

Values = dict[str, Any]
# It stands for a user's own algorithm while Hydra composes, so that an experiment's keys still apply.
_OWN = "own/empty"  # In a folder, so that `glob(*)` does not find it.
ConfigStore.instance().store("empty", {}, group="algorithm/own", package="algorithm")


@dataclass(frozen=True)
class Cell:
    """One point of a grid."""

    values: Values
    varied: Values  # The settings that differ between the grid's cells.
    experiment: str | None
    name: str | None = None  # From hydra.job.name.
    code: Code | None = None  # Of a user's own algorithm.


@dataclass(frozen=True)
class _Command:
    """What holds for every cell of a command."""

    overrides: list[str]
    hydra_overrides: list[str]
    config_dir: Path | None
    began: datetime
    multirun: bool


def expand(
    overrides: Sequence[str],
    multirun: bool,
    config_dir: Path | None = None,
    algorithms: Sequence[str | Code] = (),
) -> Iterator[Cell]:
    """`algorithms` are swept too, after any that the overrides name."""
    if config_dir is not None and not config_dir.is_dir():
        raise InputError(f"--config-dir {config_dir}: there is no such folder.")
    with as_input_errors():
        ours = [word for word in overrides if not is_hydras(word)]
        hydras = [_for_hydra(word) for word in overrides if is_hydras(word)]
        command, typed = _Command(ours, hydras, config_dir, datetime.now(), multirun), _grid_settings(ours)
        if algorithms:
            named = next((setting.values for setting in reversed(typed) if setting.key == "algorithm"), [])
            typed.append(Setting("algorithm", [*named, *algorithms]))
        experiments = next((s.values for s in reversed(typed) if s.key == "experiment"), [None])
        for experiment in experiments:
            _, hydra = composed = _compose({"experiment": experiment}, command)
            flagged = multirun or hydra.mode == "MULTIRUN"
            if not flagged and (swept := next((s for s in typed if len(s.values) > 1), None)):
                raise InputError(f"{swept.key} has several values. Add -m to run them as a grid.")
            # A value on the command line replaces the experiment's own sweep of that key.
            settings = {setting.key: setting for setting in (*_grid_settings(hydra.sweeps), *typed)}
            grid = flagged or any(len(setting.values) > 1 for setting in settings.values())
            if grid and hydra.mode == "RUN" and not multirun:
                raise InputError("hydra.mode=RUN asks for one run, and hydra.sweeper.params for a grid. Remove one.")
            settings["experiment"] = Setting("experiment", [experiment])
            for cell in _cells(list(settings.values()), replace(command, multirun=grid), composed):
                which = {"experiment": experiment} if len(experiments) > 1 else {}
                yield replace(cell, varied=which | cell.varied, experiment=experiment)


def _for_hydra(override: str) -> str:
    require_usable(key := key_of(override))
    value = override.partition("=")[2]
    if key not in FOLDER_KEYS or value[:1] in ("'", '"'):
        return override
    return f"{key}={_quoted('' if value == 'null' else value)}"


def _grid_settings(overrides: Sequence[str]) -> list[Setting]:
    settings = parse_settings(overrides)
    if interval := next((word for word, setting in zip(overrides, settings, strict=True) if not setting.values), None):
        raise InputError(
            f"'{interval}' is no list of values. Use range(...) or commas, experiment=sensitivity, or `antpipe tune`."
        )
    return settings


def _compose(groups: Values, command: _Command) -> tuple[Values, HydraSettings]:
    """The config for one choice of groups, and Hydra's own part of it."""
    config_dir = command.config_dir
    overrides = [] if config_dir is None else [f"hydra.searchpath=[{_quoted(f'file://{config_dir.absolute()}')}]"]
    problem_file = None
    for group, option in groups.items():
        known = group_options(group, config_dir)
        if isinstance(option, Code):
            overrides.append(f"algorithm={_OWN}")
        elif option in known:
            overrides.append(f"{group}={_quoted(option)}")
        elif group == "problem" and option and (Path(str(option)).suffix or Path(str(option)).is_file()):
            problem_file = str(option)
        elif option is not None or group != "experiment":
            hint = suggestion(str(option), known) or f" Choose from {listing(list(known), 20)}."
            raise InputError(f"There is no {group} '{option}'.{hint}")
    with hydra_state():
        config = compose("config", overrides + command.hydra_overrides, return_hydra_config=True)
    values = _plain(config)
    hydra = values.pop("hydra")
    chosen = hydra["runtime"]["choices"]
    logging = (f"{group}={chosen[group]}" for group, quiet in QUIET_LOGGING.items() if chosen.get(group) in quiet)
    require_honoured(hydra, _hydra_defaults(*logging))
    if isinstance(code := groups.get("algorithm"), Code):
        values["algorithm"] = default_values(definition_of(code.name, code)) | values.get("algorithm", {})
    if problem_file is not None:
        values["problem"] = {"name": None, "file": problem_file}
    return values, HydraSettings(hydra)


@cache
def _hydra_defaults(*overrides: str) -> Values:
    with hydra_state():
        return _plain(compose(None, list(overrides), return_hydra_config=True).hydra)


def _plain(config: DictConfig) -> Values:
    return cast(Values, OmegaConf.to_container(config, enum_to_str=True))


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"


def _cells(settings: list[Setting], command: _Command, composed: tuple[Values, HydraSettings]) -> Iterator[Cell]:
    """`composed` is the config of the experiment alone."""
    _, experiment = composed
    if math.prod(len(setting.values) for setting in settings) > MOST_RUNS:
        raise InputError(f"The grid has more than the limit of {MOST_RUNS:,} runs.")
    groups = [
        replace(
            setting, values=[read_code(each, "algorithm") if names_a_file(each) else each for each in setting.values]
        )
        if setting.key == "algorithm"
        else setting
        for setting in settings
        if setting.key in GROUPS
    ]
    # Seeds go last, so that the runs of one configuration stay together.
    plain = sorted((setting for setting in settings if setting.key not in GROUPS), key=lambda s: s.key == "seed")
    swept = {setting.key for setting in settings if len(setting.values) > 1}
    for options in itertools.product(*(group.values for group in groups)):
        chosen = {group.key: option for group, option in zip(groups, options, strict=True)}
        base, hydra = _compose(chosen, command) if len(chosen) > 1 else composed
        code = chosen["algorithm"] if isinstance(chosen.get("algorithm"), Code) else None
        chosen |= {"algorithm": code.name} if code else {}
        if hydra.sweeps not in ([], experiment.sweeps) or hydra.mode not in (None, experiment.mode):
            raise InputError("hydra.sweeper.params and hydra.mode work only in an experiment. Move them to one.")
        known = hydra.for_interpolation(command.overrides)
        base["out"] = hydra.out(base["out"], command.overrides + command.hydra_overrides, grid=command.multirun)
        if is_same_for_all_runs(base["out"]):  # Resolving it in each cell would be slow.
            base |= resolved({"out": base["out"]}, known, command.began)
        name = None if known["job"]["name"] == JOB_NAME else str(known["job"]["name"])
        interpolates = "${" in repr((base, plain))
        for combination in itertools.product(*(setting.values for setting in plain)):
            values = {key: copy.copy(section) for key, section in base.items()}
            for setting, value in zip(plain, combination, strict=True):
                _assign(values, setting, value)
            if interpolates:
                values = resolved(values, known, command.began)
            if isinstance(values.get("budget"), dict):
                values["budget"] = {key: whole(value) for key, value in values["budget"].items()}
            given = chosen | {setting.key: value for setting, value in zip(plain, combination, strict=True)}
            if name and "${" in name:  # The first cell names the grid.
                name = str(resolved(values | {"out": name}, known, command.began)["out"])
            yield Cell(values, {key: value for key, value in given.items() if key in swept}, None, name, code)


def _assign(values: Values, setting: Setting, value: Any) -> None:
    *parents, last = setting.key.split(".")
    section: Any = values
    for parent in parents:
        if not isinstance(section.get(parent), dict):
            raise _unknown_key(setting.key, values)
        section[parent] = dict(section[parent])
        section = section[parent]
    if last not in section and setting.prefix != "+" and setting.key not in _unlisted_keys(values):
        raise _unknown_key(setting.key, values)
    if isinstance(value, dict) and isinstance(section.get(last), dict):
        value = section[last] | value
    section[last] = None if setting.prefix == "~" else value
    if setting.key == "problem.file":
        section["name"] = None


def _unlisted_keys(values: Values) -> list[str]:
    """A built-in algorithm takes more keys than its YAML file lists, such as those of the guided colony's operators."""
    name = values["algorithm"].get("name") if isinstance(values.get("algorithm"), dict) else None
    fields = built_in(name).parameters.model_fields if name in algorithm_names() else ()
    return [f"algorithm.{key}" for key in fields]


def _unknown_key(key: str, values: Values) -> InputError:
    def keys(section: Values, prefix: str) -> Iterator[str]:
        for name, value in section.items():
            yield prefix + name
            if isinstance(value, dict):
                yield from keys(value, f"{prefix}{name}.")

    known = [*keys(values, ""), "experiment", *_unlisted_keys(values)]
    if key.startswith("sensitivity.") and values.get("sensitivity") is None:
        return InputError(f"'{key}' needs experiment=sensitivity.")
    same_ending = next((name for name in known if name.endswith(f".{key}")), None)
    owner = f" for algorithm={values['algorithm'].get('name')}" if key.startswith("algorithm.") else ""
    hint = f" Did you mean '{same_ending}'?" if same_ending else suggestion(key, known)
    return InputError(f"There is no key '{key}'{owner}.{hint} `antpipe run --show-config` prints the keys.")
