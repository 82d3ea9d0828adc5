"""Taking up a saved plan again."""

from typing import Any

from hydraulics.errors import InputError
from pipeline.config.grid import expand
from pipeline.config.schema import Config, validated
from pipeline.running.inputs import Inputs
from pipeline.store.output import Output
from pipeline.store.plan import Plan
from pipeline.tracking.location import located


def reopen(output: Output, overrides: list[str]) -> Inputs:
    """Apply the overrides to a locked folder's plan, and load its inputs."""
    saved = output.plan
    output.plan = plan = _with_overrides(saved, overrides)
    inputs = Inputs.of(output)
    # An earlier release may have left a password in plan.json, which is about to be copied to MLflow.
    if overrides or output.plan_holds_password():
        # A later `resume` or `ui` goes on from here, but a pause in tracking must not lose the store.
        tracking = plan.tracking if plan.tracking.enabled else saved.tracking
        output.save_plan(plan.model_copy(update={"tracking": tracking}))
    return inputs


def _with_overrides(plan: Plan, overrides: list[str]) -> Plan:
    """Where runs are done and logged may change. What they compute may not."""
    given = {word.partition("=")[0] for word in overrides}
    if other := next((key for key in given if key.partition(".")[0] not in ("executor", "tracking")), None):
        raise InputError(f"'{other}' cannot change when resuming. Only executor and tracking settings can.")
    typed = validated(Config, next(iter(expand(overrides, multirun=False))).values) if overrides else None

    def changes(section: str) -> dict[str, Any]:
        settings = getattr(typed, section, ())
        return {key: value for key, value in settings if section in given or f"{section}.{key}" in given}

    # Naming a cluster or a store means using it, even if the first command used none.
    executor = ({"name": "ray"} if changes("executor").get("address") else {}) | changes("executor")
    tracking = ({"enabled": True} if changes("tracking").get("uri") else {}) | changes("tracking")
    tracked = located(plan.tracking.model_copy(update=tracking))
    return plan.model_copy(update={"executor": plan.executor.model_copy(update=executor), "tracking": tracked})
