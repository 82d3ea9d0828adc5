"""Composing configs and expanding grids, with Hydra.

Composing takes a tenth of a second, so it is done once per combination of groups, and plain values are
set on copies.
"""

import copy
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from hydraulics.errors import InputError, listing, suggestion
from pipeline.config.groups import CONFIG_FOLDER, GROUPS, group_options
from pipeline.config.hydra_settings import (
    FOLDER_KEYS,
    QUIET_LOGGING,
    HydraSettings,
    equivalent,
    is_hydras,
    key_of,
    require_honoured,
    require_usable,
)
from pipeline.config.interpolation import is_same_for_all_runs, resolved
from pipeline.config.schema import whole

MOST_RUNS = 1_000_000
# Their values are paths or addresses. Hydra's grammar would split those at a comma, or refuse them.
_VERBATIM_KEYS = ("out", "tracking.uri", "tracking.experiment", "executor.address")
_PATH_KEYS = ("start", "problem.file", "problem")
_JOB_NAME = "antpipe"
Values = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    """One override, with every value that it sweeps over."""

    key: str
    values: list[Any]
    prefix: str = ""  # Hydra's + or ++ to add a key, or ~ to remove one.


@dataclass(frozen=True)
class Cell:
    """One point of a grid."""

    values: Values
    varied: Values  # The settings that differ between the grid's cells.
    experiment: str | None
    name: str | None = None  # From hydra.job.name.


@dataclass(frozen=True)
class _Command:
    """What holds for every cell of a command."""

    overrides: list[str]
    hydra_overrides: list[str]
    config_dir: Path | None
    began: datetime
    multirun: bool


def expand(overrides: Sequence[str], multirun: bool, config_dir: Path | None = None) -> Iterator[Cell]:
    if config_dir is not None and not config_dir.is_dir():
        raise InputError(f"--config-dir {config_dir}: there is no such folder.")
    with _as_input_errors():
        ours = [word for word in overrides if not is_hydras(word)]
        hydras = [_for_hydra(word) for word in overrides if is_hydras(word)]
        command, typed = _Command(ours, hydras, config_dir, datetime.now(), multirun), _settings(ours)
        experiments = next((s.values for s in reversed(typed) if s.key == "experiment"), [None])
        for experiment in experiments:
            _, hydra = composed = _compose({"experiment": experiment}, command)
            flagged = multirun or hydra.mode == "MULTIRUN"
            if not flagged and (swept := next((s for s in typed if len(s.values) > 1), None)):
                raise InputError(f"{swept.key} has several values. Add -m to run them as a grid.")
            # A value on the command line replaces the experiment's own sweep of that key.
            settings = {setting.key: setting for setting in (*_settings(hydra.sweeps), *typed)}
            grid = flagged or any(len(setting.values) > 1 for setting in settings.values())
            if grid and hydra.mode == "RUN" and not multirun:
                raise InputError("hydra.mode=RUN asks for one run, and hydra.sweeper.params for a grid. Remove one.")
            settings["experiment"] = Setting("experiment", [experiment])
            for cell in _cells(list(settings.values()), replace(command, multirun=grid), composed):
                named = {"experiment": experiment} if len(experiments) > 1 else {}
                yield Cell(cell.values, named | cell.varied, experiment, cell.name)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        reason = str(error).split("full_key")[0].strip()
        raise InputError(f"The config cannot be composed: {reason}\n{equivalent(str(error))}".strip()) from None


def _hydra() -> initialize_config_dir:
    """Hydra's state is global. Never yield inside this: an abandoned generator would reset it at any later moment."""
    GlobalHydra.instance().clear()
    # By path, not by module name, which a user's own conf/ folder could take over.
    return initialize_config_dir(str(CONFIG_FOLDER), job_name=_JOB_NAME, version_base="1.3")


def _for_hydra(override: str) -> str:
    require_usable(key := key_of(override))
    value = override.partition("=")[2]
    if key not in FOLDER_KEYS or value[:1] in ("'", '"'):
        return override
    return f"{key}={_quoted('' if value == 'null' else value)}"


def _settings(overrides: Sequence[str]) -> list[Setting]:
    with _hydra():
        return [_parse(override) for override in overrides]


def _parse(text: str) -> Setting:
    key, equals, value = text.partition("=")
    if not equals and not key.startswith("~"):
        raise InputError(f"'{text}' is not a setting. Write KEY=VALUE, as in seed=3.")
    plain = value[:1] not in ("'", '"') and value not in ("null", "") and not re.search(r"\$\{|^(glob|choice)\(", value)
    if plain and (key in _VERBATIM_KEYS or (key in _PATH_KEYS and ("," not in value or Path(value).exists()))):
        return Setting(key, [value])
    try:
        override = OverridesParser.create(GlobalHydra.instance().config_loader()).parse_overrides([text])[0]
    except HydraException:
        raise InputError(
            f"Cannot read '{text}'. Put a value with spaces or signs in quotes: \"{key}='...'\"."
        ) from None
    prefix = "~" if override.is_delete() else "+" if override.is_add() or override.is_force_add() else ""
    return Setting(override.key_or_group, _values(override, text), prefix)


def _values(override: Override, text: str) -> list[Any]:
    if not override.is_sweep_override():
        return [override.value()]
    if not override.is_discrete_sweep():
        raise InputError(f"'{text}' is no list of values. Use range(...) or commas, or experiment=sensitivity.")
    swept = itertools.islice(override.sweep_iterator(), MOST_RUNS + 1)
    values = [Override._convert_value(value) for value in swept]
    if not values:
        raise InputError(f"'{text}' gives no values.")
    return values


def _compose(groups: Values, command: _Command) -> tuple[Values, HydraSettings]:
    """The config for one choice of groups, and Hydra's own part of it."""
    config_dir = command.config_dir
    overrides = [] if config_dir is None else [f"hydra.searchpath=[{_quoted(f'file://{config_dir.absolute()}')}]"]
    problem_file = None
    for group, option in groups.items():
        known = group_options(group, config_dir)
        if option in known:
            overrides.append(f"{group}={_quoted(option)}")
        elif group == "problem" and option and (Path(str(option)).suffix or Path(str(option)).is_file()):
            problem_file = str(option)
        elif option is not None or group != "experiment":
            hint = suggestion(str(option), known) or f" Choose from {listing(list(known), 20)}."
            raise InputError(f"There is no {group} '{option}'.{hint}")
    with _hydra():
        config = compose("config", overrides + command.hydra_overrides, return_hydra_config=True)
    values = _plain(config)
    hydra = values.pop("hydra")
    chosen = hydra["runtime"]["choices"]
    logging = (f"{group}={chosen[group]}" for group, quiet in QUIET_LOGGING.items() if chosen.get(group) in quiet)
    require_honoured(hydra, _hydra_defaults(*logging))
    if problem_file is not None:
        values["problem"] = {"name": None, "file": problem_file}
    return values, HydraSettings(hydra)


@cache
def _hydra_defaults(*overrides: str) -> Values:
    with _hydra():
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
    groups = [setting for setting in settings if setting.key in GROUPS]
    # Seeds go last, so that the runs of one configuration stay together.
    plain = sorted((setting for setting in settings if setting.key not in GROUPS), key=lambda s: s.key == "seed")
    swept = {setting.key for setting in settings if len(setting.values) > 1}
    for options in itertools.product(*(group.values for group in groups)):
        chosen = {group.key: option for group, option in zip(groups, options, strict=True)}
        base, hydra = _compose(chosen, command) if len(chosen) > 1 else composed
        if hydra.sweeps not in ([], experiment.sweeps) or hydra.mode not in (None, experiment.mode):
            raise InputError("hydra.sweeper.params and hydra.mode work only in an experiment. Move them to one.")
        known = hydra.for_interpolation(command.overrides)
        base["out"] = hydra.out(base["out"], command.overrides + command.hydra_overrides, grid=command.multirun)
        if is_same_for_all_runs(base["out"]):  # Resolving it in each cell would be slow.
            base |= resolved({"out": base["out"]}, known, command.began)
        name = None if known["job"]["name"] == _JOB_NAME else str(known["job"]["name"])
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
            yield Cell(values, {key: value for key, value in given.items() if key in swept}, None, name)


def _assign(values: Values, setting: Setting, value: Any) -> None:
    *parents, last = setting.key.split(".")
    section: Any = values
    for parent in parents:
        if not isinstance(section.get(parent), dict):
            raise _unknown_key(setting.key, values)
        section[parent] = dict(section[parent])
        section = section[parent]
    if last not in section and setting.prefix != "+":
        raise _unknown_key(setting.key, values)
    if isinstance(value, dict) and isinstance(section.get(last), dict):
        value = section[last] | value
    section[last] = None if setting.prefix == "~" else value
    if setting.key == "problem.file":
        section["name"] = None


def _unknown_key(key: str, values: Values) -> InputError:
    def keys(section: Values, prefix: str) -> Iterator[str]:
        for name, value in section.items():
            yield prefix + name
            if isinstance(value, dict):
                yield from keys(value, f"{prefix}{name}.")

    known = [*keys(values, ""), "experiment"]
    if key.startswith("sensitivity.") and values.get("sensitivity") is None:
        return InputError(f"'{key}' needs experiment=sensitivity.")
    same_ending = next((name for name in known if name.endswith(f".{key}")), None)
    owner = f" for algorithm={values['algorithm'].get('name')}" if key.startswith("algorithm.") else ""
    hint = f" Did you mean '{same_ending}'?" if same_ending else suggestion(key, known)
    return InputError(f"There is no key '{key}'{owner}.{hint} `antpipe run --show-config` prints the keys.")
