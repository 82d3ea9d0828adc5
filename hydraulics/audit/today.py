"""A load case as it would be today, with none of the changes that it makes to the network's file."""

from dataclasses import replace

from hydraulics.problem.scenarios import Case


def changes_the_file(case: Case) -> bool:
    """Whether it has other demands, closed links or tank levels than the file."""
    return bool(case.demand_multiplier != 1 or case.demand or case.extra_demand or case.closed or case.tank_heads)


def as_filed(case: Case) -> Case:
    """It keeps its period, its step and its prices."""
    return replace(case, demand_multiplier=1.0, demand={}, extra_demand={}, closed=(), tank_heads={})
