"""Existing pumped towns with growth, fires, energy and larger tanks on offer, and the same with pipes alone."""

import json
from pathlib import Path

import numpy as np

from benchmarks.setting import Setting
from hydraulics import load_problem, simulate

_GROWTH, _FIRE, _DAY = 1.25, "500 gpm", "24 h"
_NETWORKS = {
    "Net3": ("asce-tf-wdst/Net3.inp", "1500 gpm"),
    "ky3": ("asce-tf-wdst/ky3.inp", _FIRE),
    "ky5": ("asce-tf-wdst/ky5.inp", _FIRE),
    "ky7": ("asce-tf-wdst/ky7.inp", _FIRE),
    "ky2": ("asce-tf-wdst/ky2.inp", _FIRE),
    "ky6": ("asce-tf-wdst/ky6.inp", _FIRE),
    "BWSN1": ("asce-tf-wdst/BWSN_Network_1.inp", "1000 gpm"),
    "Richmond": ("exeter-benchmarks/Richmond_skeleton.inp", "5 L/s"),
    "L-Town": ("L-TOWN.inp", "15 L/s"),
}
_ENERGY = {"price": "0.12 USD/kWh", "years": 20, "discount_rate": "5%"}
_LARGER_TANKS = {1.0: 0, 1.25: 150_000, 1.5: 280_000}  # The price in USD of so many times the diameter.
# In metres: the least pressure over the day and in a fire, and how far each may lie below today's where that is low.
_DAILY, _IN_FIRES = (28, 3), (14, 6)


def town(setting: Setting, name: str, *, with_tanks: bool) -> Path:
    network, fire_flow = _NETWORKS[name]
    pipes = {"pipes": "all", "actions": ["keep", "duplicate", "replace"], "min_diameter": "4 in", "roughness": 130}
    day = {"name": "day", "duration": _DAY, "nodes": "demand", "allow": ["pump_runout"]}
    content = {"network": f"epyt:{network}", "catalogs": {"pipes": str(setting.us_prices())}, "decisions": [pipes]}
    today = load_problem(
        setting.write(f"{name}.yaml", json.dumps(content | {"cases": [day | {"min_pressure": "0 m"}]}))
    )
    nodes, units = today.network.nodes, today.network.units
    case = simulate(today, today.as_built()).cases["day"]
    least = ((case.heads - nodes.elevation).min(axis=0) * units.metres)[: nodes.junction_count]
    has_demand = case.demands.max(axis=0)[: nodes.junction_count] > 0

    def limits(usual: float, fall: float) -> dict[str, str]:
        low = np.flatnonzero(has_demand & (least - fall < usual))
        return {"default": f"{usual} m"} | {nodes.ids[at]: f"{max(least[at] - fall, 0):.1f} m" for at in low}

    def sizes(tank: int) -> list[dict[str, str]]:
        diameter = nodes.tank_diameter[tank] * units.metres
        return [
            {"diameter": f"{diameter * times:.6f} m", "price": f"{usd} USD"} for times, usd in _LARGER_TANKS.items()
        ]

    tanks = [{"tanks": [nodes.ids[tank]], "sizes": sizes(tank)} for tank in np.flatnonzero(nodes.is_tank)]
    grown = {"demand_multiplier": _GROWTH, "nodes": "demand", "allow": ["pump_runout"]}
    cases = [
        day | grown | {"min_pressure": limits(*_DAILY)},
        grown | {"name": "fires", "at": "peak", "fire_flow": fire_flow, "min_pressure": limits(*_IN_FIRES)},
    ]
    content |= {"energy": _ENERGY, "decisions": [pipes, *tanks * with_tanks], "cases": cases}
    return setting.write(f"{name}-{'tanks' if with_tanks else 'pipes'}.yaml", json.dumps(content))
