"""What Hydra's own settings mean here. antpipe has its own launcher, so each is honoured, true already, or refused."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hydraulics.errors import InputError

FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
# Options of Hydra's logging groups that ask for no log file, and none is written.
QUIET_LOGGING = {"hydra/job_logging": ("none", "disabled", "stdout"), "hydra/hydra_logging": ("none", "disabled")}
_HONOURED = (*FOLDER_KEYS, "hydra.mode", "hydra.sweeper.params", "hydra.job.name", "hydra.job.config")
# Hydra and antpipe fill these in as they compose.
_RECORDS = (
    "hydra.overrides", "hydra.searchpath", "hydra.job.override_dirname", "hydra.job.config_name",
    *(f"hydra.runtime.{name}" for name in ("version", "version_base", "cwd", "config_sources", "choices")),
)  # fmt: skip
# The size of a batch changes no run and no file.
_HARMLESS = ("hydra.sweeper.max_batch_size",)
_TRUE_ALREADY = {"hydra.job.chdir": False, "hydra.output_subdir": None}
_NO_LOG = "antpipe keeps no log. Redirect its output, and see `error` in runs.parquet for the cause of a failure."
_NUMBERED = "Runs are numbered run-0001 and so on, inside out=. runs.parquet gives each one's settings."
_EQUIVALENTS = {
    "launcher": "Use executor=local or executor=ray, with executor.actors=N, or executor.address= for a cluster.",
    "sweeper": "Give a grid with -m or in hydra.sweeper.params, or search ranges with `antpipe tune`.",
    "sweep.subdir": _NUMBERED,
    "job.num": _NUMBERED,
    "job.id": _NUMBERED,
    "job.chdir": "Runs stay in the working folder, and their files go to out=.",
    "job.env_set": "Set the variables in the shell that starts antpipe, or `ray start` on each node.",
    "job.env_copy": "Local runs have all of this shell's variables. On a cluster, set them before `ray start`.",
    "env": "Set the variables in the shell that starts antpipe.",
    "output": "Name the output folder with out=.",
    "runtime.output_dir": "Name the output folder with out=.",
    "output_subdir": "Each run's settings are in config.yaml, in its folder inside out=.",
    "callbacks": "tracking.uri= logs each run as it ends. To act on results, read runs.parquet.",
    "searchpath": "Use --config-dir FOLDER.",
    "job_logging": _NO_LOG,
    "hydra_logging": _NO_LOG,
    "verbose": _NO_LOG,
    "help": "Use `antpipe --help` and `antpipe list`.",
    "hydra_help": "Use `antpipe --help` and `antpipe list`.",
}


@dataclass(frozen=True)
class HydraSettings:
    """The `hydra` node of a composed config, with its interpolations unresolved."""

    node: dict[str, Any]

    @property
    def sweeps(self) -> list[str]:
        return [f"{key}={values}" for key, values in (self.node["sweeper"].get("params") or {}).items()]

    @property
    def mode(self) -> str | None:
        return str(self.node["mode"]) if self.node["mode"] else None

    def out(self, filed: Any, overrides: Sequence[str], *, grid: bool) -> Any:
        """The files' `out`, or Hydra's folder in its place. Either of its two serves if it alone is set or typed."""
        typed = set(map(key_of, overrides))
        folders = {key: self.node[key.split(".")[1]]["dir"] for key in (FOLDER_KEYS[::-1] if grid else FOLDER_KEYS)}
        given = [key for key, folder in folders.items() if folder not in ("", "${out}")]
        if not given:
            return filed
        key = next((key for key in given if key in typed), given[0])
        if ("out" in typed) != (key in typed):  # What is typed wins over what a file says.
            return folders[key] if key in typed else filed
        if "out" in typed or filed not in (None, folders[key], f"${{{key}}}"):
            raise InputError(f"{key} and out both name the output folder. Keep one.")
        return folders[key]

    def for_interpolation(self, overrides: Sequence[str]) -> dict[str, Any]:
        """What `${hydra.KEY}` and `${hydra:KEY}` can refer to."""
        job, runtime = self.node["job"], self.node["runtime"]
        style = job["config"]["override_dirname"]
        named = sorted(word for word in overrides if key_of(word) not in style["exclude_keys"])
        dirname = style["item_sep"].join(named).replace("=", style["kv_sep"])
        return {
            "run": self.node["run"],
            "sweep": self.node["sweep"],
            "job": {"name": job["name"], "override_dirname": dirname},
            "runtime": {"cwd": runtime["cwd"], "choices": runtime["choices"]},
        }


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def is_hydras(override: str) -> bool:
    return key_of(override).startswith(("hydra.", "hydra/"))


def require_usable(key: str) -> None:
    """Refuse a typed key that only Hydra or antpipe may set."""
    if _within(key, _RECORDS):
        raise _refusal(key)


def require_honoured(node: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
    """Refuse each setting that differs from Hydra's default and would have no effect."""
    if node["runtime"]["choices"].get("hydra/output") != "default":
        raise _refusal("hydra/output")
    usual = dict(_leaves(defaults, "hydra"))
    for key, value in _leaves(node, "hydra"):
        if _within(key, _HONOURED + _RECORDS + _HARMLESS):
            continue
        if value != usual.get(key) and (key, value) not in _TRUE_ALREADY.items():
            raise _refusal(key)


def equivalent(text: str) -> str:
    """What to do in place of the first of Hydra's settings that a key or a message names."""
    found = re.search(rf"\bhydra[./]({'|'.join(map(re.escape, _EQUIVALENTS))})\b", text)
    return _EQUIVALENTS[found[1]] if found else ""


def _refusal(key: str) -> InputError:
    advice = equivalent(key) or "Remove it. `antpipe run --show-config` prints the keys."
    return InputError(f"{key.removesuffix('._target_')} is not supported. {advice}")


def _within(key: str, sections: Sequence[str]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def _leaves(section: Mapping[str, Any], path: str) -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}.{name}")
        else:
            yield f"{path}.{name}", value
