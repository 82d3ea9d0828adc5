"""Reading KEY=VALUE in Hydra's grammar."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from hydraulics.errors import InputError
from pipeline.config.groups import CONFIG_FOLDER
from pipeline.config.hydra_settings import equivalent
from pipeline.store.settings import Span

MOST_RUNS = 1_000_000
JOB_NAME = "antpipe"
# The digits of a range's values that count, after the first of its step.
_STEP_DIGITS = 10
# Their values are paths or addresses. Hydra's grammar would split those at a comma, or refuse them.
_VERBATIM_KEYS = ("out", "tracking.uri", "tracking.experiment", "executor.address")
_PATH_KEYS = ("start", "problem.file", "problem", "algorithm", "measures")


@dataclass(frozen=True)
class Setting:
    """One override, with every value that it sweeps over."""

    key: str
    values: list[Any]  # Empty for an interval.
    prefix: str = ""  # Hydra's + or ++ to add a key, or ~ to remove one.
    span: Span | None = None  # For an interval or a range.


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        reason = str(error).split("full_key")[0].strip()
        raise InputError(f"The config cannot be composed: {reason}\n{equivalent(str(error))}".strip()) from None


def hydra_state() -> initialize_config_dir:
    """Hydra's state is global. Never yield inside this: an abandoned generator would reset it at any later moment."""
    GlobalHydra.instance().clear()
    # By path, not by module name, which a user's own conf/ folder could take over.
    return initialize_config_dir(str(CONFIG_FOLDER), job_name=JOB_NAME, version_base="1.3")


def overrides_of(words: Iterable[str]) -> list[str]:
    """A word that is no setting names the problem."""
    problems, settings = list[str](), list[str]()
    for word in words:
        is_setting = re.match(r"[+~]*[\w.@/]+=|~[\w.]+$", word) and not Path(word).is_file()
        (settings if is_setting else problems).append(word)
    if len(problems) > 1:
        raise InputError(f"'{problems[1]}' is not a setting. Write KEY=VALUE, or -m problem=A,B for several problems.")
    if problems and any(setting.startswith(("problem=", "problem.")) for setting in settings):
        raise InputError(f"The problem is given twice: as '{problems[0]}', and by a setting. Keep one.")
    return [f"problem={name}" for name in problems] + settings


def parse_settings(overrides: Sequence[str]) -> list[Setting]:
    with as_input_errors(), hydra_state():
        return [_parse(override) for override in overrides]


def _parse(text: str) -> Setting:
    key, equals, value = text.partition("=")
    if not equals and not key.startswith("~"):
        raise InputError(f"'{text}' is not a setting. Write KEY=VALUE, as in seed=3.")
    plain = value[:1] not in ("'", '"') and value not in ("null", "") and not re.search(r"\$\{|^(glob|choice)\(", value)
    if plain and (key in _VERBATIM_KEYS or (key in _PATH_KEYS and ("," not in value or Path(value).exists()))):
        return Setting(key, [value])
    if plain and key == "algorithm" and ".py" in value.lower():  # Paths may hold what the grammar refuses.
        return Setting(key, [each.strip() for each in value.split(",")])
    try:
        override = OverridesParser.create(GlobalHydra.instance().config_loader()).parse_overrides([text])[0]
    except HydraException:
        raise InputError(
            f"Cannot read '{text}'. Put a value with spaces or signs in quotes: \"{key}='...'\"."
        ) from None
    _require_finite(override.value(), text)
    prefix = "~" if override.is_delete() else "+" if override.is_add() or override.is_force_add() else ""
    values = _values(override, text)
    return Setting(override.key_or_group, values, prefix, _span(override.value(), values))


def _require_finite(sweep: object, text: str) -> None:
    if isinstance(sweep, RangeSweep):
        numbers = [sweep.start, sweep.stop, sweep.step]
        if not sweep.step:
            raise InputError(f"'{text}': the step of a range cannot be 0.")
    else:
        numbers = [sweep.start, sweep.end] if isinstance(sweep, IntervalSweep) else []
    if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
        raise InputError(f"'{text}': a range needs finite numbers.")


def _values(override: Override, text: str) -> list[Any]:
    if not override.is_sweep_override():
        return [override.value()]
    if not override.is_discrete_sweep():
        return []
    swept = itertools.islice(override.sweep_iterator(), MOST_RUNS + 1)
    values = [Override._convert_value(value) for value in swept]
    if not values:
        raise InputError(f"'{text}' gives no values.")
    return values


def _span(sweep: object, values: list[Any]) -> Span | None:
    if isinstance(sweep, IntervalSweep) and sweep.start is not None and sweep.end is not None:
        return Span(
            low=sweep.start, high=sweep.end, step=1 if isinstance(sweep.start, int) else None, log="log" in sweep.tags
        )
    if isinstance(sweep, RangeSweep):
        meant = _as_typed(values, sweep)
        return Span(low=min(meant), high=max(meant), step=abs(sweep.step), log="log" in sweep.tags)
    return None


def _as_typed(values: list[Any], sweep: RangeSweep) -> list[Any]:
    """A range's values without the errors of adding its steps in binary.

    Hydra ends range(0.7,0.85,0.1) at 0.7999999999999999, which Optuna would round down by a whole step. The same
    errors let range(0.7,1.0,0.1) reach the 1.0 that it should stop before.
    """
    decimals = _STEP_DIGITS - math.floor(math.log10(abs(sweep.step)))
    rounded = [round(value, decimals) for value in values]
    return [value for value in rounded if value != round(sweep.stop or 0, decimals)] or rounded
