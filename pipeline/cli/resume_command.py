"""`antpipe resume`."""

import argparse
import os
from pathlib import Path

from hydraulics.errors import InputError
from pipeline.cli.launch import work_on
from pipeline.cli.terminal import say
from pipeline.config.grid import expand
from pipeline.config.plan import Plan
from pipeline.config.schema import Config, validated
from pipeline.running.inputs import Inputs
from pipeline.store.output import Output
from pipeline.tracking.location import located
from pipeline.version import fingerprint


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise InputError("Name the output folder: antpipe resume OUT.")
    folder, *overrides = arguments.words
    output = Output.open(Path(folder))
    with output.locked():
        output.plan = _with_overrides(output.plan, overrides)
        inputs = Inputs.of(output.plan)
        if output.plan.antpipe != fingerprint():
            say(
                f"Note: the earlier runs were made by antpipe {output.plan.antpipe}, and this is {fingerprint()}."
            )
        return work_on(output, inputs)


def _with_overrides(plan: Plan, overrides: list[str]) -> Plan:
    """Where runs are done and logged may change. What they compute may not."""
    given = {word.partition("=")[0] for word in overrides}
    if other := next((key for key in given if key.partition(".")[0] not in ("executor", "tracking")), None):
        raise InputError(f"'{other}' cannot change when resuming. Only executor and tracking settings can.")
    typed = validated(Config, next(iter(expand(overrides, multirun=False))).values) if overrides else None
    sections = {}
    for name in ("executor", "tracking"):
        saved = getattr(plan, name)
        changes = {
            key: value for key, value in getattr(typed, name, ()) if name in given or f"{name}.{key}" in given
        }
        sections[name] = saved.model_copy(update=changes)
    if ":***@" in (sections["tracking"].uri or ""):
        if "MLFLOW_TRACKING_URI" not in os.environ and sections["tracking"].enabled:
            raise InputError(
                "The tracking URI's password is not saved. Give tracking.uri=, or MLFLOW_TRACKING_URI, again."
            )
        sections["tracking"] = sections["tracking"].model_copy(update={"uri": None})
    return plan.model_copy(update=sections | {"tracking": located(sections["tracking"])})
