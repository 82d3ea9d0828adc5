"""Filling in a config's `${...}`, with Hydra's own resolvers as they work outside `@hydra.main`."""

import re
from datetime import datetime
from typing import Any

from omegaconf import DictConfig, OmegaConf

_OF_THE_RUN = re.compile(r"\$\{(?!now:|oc\.env:|hydra[.:](job|runtime)\.)")


def resolved(values: dict[str, Any], hydra: dict[str, Any], now: datetime) -> dict[str, Any]:
    # Hydra's `now` would move on from one cell of a grid to the next.
    OmegaConf.register_new_resolver("now", now.strftime, replace=True)
    OmegaConf.register_new_resolver("hydra", _hydra_value, replace=True)
    config = OmegaConf.create({"hydra": hydra} | values)
    # Key by key, so that a part of `hydra` is resolved only if something refers to it.
    parts = ((key, config[key]) for key in values)
    return {
        key: OmegaConf.to_container(part, resolve=True) if OmegaConf.is_config(part) else part for key, part in parts
    }


def is_same_for_all_runs(value: Any) -> bool:
    """Whether it has interpolations, but none that refers to a run's settings."""
    return "${" in str(value) and not _OF_THE_RUN.search(str(value))


def _hydra_value(key: str, *, _root_: DictConfig) -> Any:
    if (value := OmegaConf.select(_root_, f"hydra.{key}")) is None:
        raise LookupError(f"hydra.{key} has no value here")
    return value
