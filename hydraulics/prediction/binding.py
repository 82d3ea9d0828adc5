"""Choosing the few steps of a period that stand for all of it: those that bind a limit, and some typical for energy."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.physics.solution import Period, Snapshot
from hydraulics.prediction.devices import Devices
from hydraulics.prediction.energy import EnergyShare, PeriodEnergy
from hydraulics.prediction.pipe_laws import LOADING
from hydraulics.prediction.storage import Storage, storage_of
from hydraulics.prediction.tables import ScenarioTables
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.units import METRES_PER_FOOT

# Each step slows every prediction. So many may be chosen for pressures and flows, and for tanks.
_MOST_FOR_LIMITS, _MOST_FOR_TANKS = 5, 4
# A step stands for a limit if the margin there is within this many metres, and this share, of its least.
_NEAR_METRES, _NEAR_SHARE = 0.5, 0.5
# In feet, the level to keep in a tank for the error of the prediction, and that below which a tank is at risk.
_TANK_RESERVE, _LOW_LEVEL = 1.0, 6.0
# A switched tank's last level rests mostly on when its pump last started, so pipes are asked for only so many feet.
_MOST_RECOVERY = 0.5
_LEAST_OVERSHOOT, _MOST_OVERSHOOT = 0.2, 1.0  # In feet.


class BindingStep(NamedTuple):
    """A solved step, and what it stands for. A single moment has only its snapshot. Heads are in feet."""

    snapshot: Snapshot
    tightening: Floats | None = None  # Per junction, how much lower its head falls in a step that was not chosen.
    tank_floors: Floats | None = None  # Per tank, the least head that keeps it from running dry or ending too low.
    tank_times: Floats | None = None  # Per tank, the seconds for which a change in its inflow has added up.
    energy: EnergyShare | None = None


def binding_steps(tables: ScenarioTables, devices: Devices, options: Indices, period: Period) -> list[BindingStep]:
    """`options` holds the option of each link. The step with the least margin comes first."""
    stores = [storage_of(tank, devices.network, period) for tank in tables.tank_tables]
    # Once a tank has run dry, heads collapse. The cure is then to keep water in it, and not to lift those heads.
    is_usable = ~np.any([store.is_lacking for store in stores] or [np.zeros(len(period.times), bool)], axis=0)
    usable = np.flatnonzero(is_usable | ~is_usable.any())
    margins = _margins(tables, devices, options, period, usable)
    rows = usable[_covering(margins, int(period.margins[usable].argmin()))].tolist()
    demands = sorted(_tank_demands(tables, stores, period), key=lambda demand: demand.spare)[:_MOST_FOR_TANKS]
    rows += [demand.row for demand in demands]
    energy = PeriodEnergy(tables, devices, period, stores) if period.pump_costs.any() else None
    rows = list(dict.fromkeys([*rows, *(energy.typical_rows(rows, usable) if energy else ())]))

    heads = period.heads[rows][:, tables.tanks] * tables.feet
    levels = heads - devices.lowest_heads[tables.tanks]
    floors = np.where(levels > 1e-3, heads - levels + np.minimum(_TANK_RESERVE, 0.9 * levels), -np.inf)
    times = np.array([store.since[rows] for store in stores]).reshape(len(stores), len(rows)).T
    for tank, row, spare, since in demands:
        cell = rows.index(row), tank
        floors[cell], times[cell] = max(floors[cell], heads[cell] - spare), since
    tightening, shares = (
        _tightening(tables, period, rows, usable, any(store.is_switch.any() for store in stores)),
        energy.shares(rows) if energy else [None] * len(rows),
    )
    steps = list(map(BindingStep, map(period.snapshot, rows), tightening, floors, times, shares))
    if (snapshot := period.least_resilient) is not None and snapshot.time not in period.times[rows]:
        lasted = np.array([np.interp(snapshot.time, period.times, store.since) for store in stores])
        steps.append(BindingStep(snapshot, np.zeros(tables.junctions), np.full(len(stores), -np.inf), lasted))
    return steps


def _margins(tables: ScenarioTables, devices: Devices, options: Indices, period: Period, rows: Indices) -> Floats:
    """In metres, by step and limit."""
    heads, links = period.heads[rows, : tables.junctions] * tables.feet, tables.limited_links
    low, high = tables.with_min_head, np.flatnonzero(tables.max_head < np.inf)
    above = np.where(period.reached[rows][:, low], heads[:, low] - tables.min_head[low], np.inf)
    of_pipes = tables.laws[tables.first_law[links] + options[links], LOADING] * tables.links.is_pipe[links]
    loading = np.maximum(of_pipes, devices.loading(period.settings[rows])[:, links])
    spare = 1 - np.abs(period.flows[rows][:, links]) * tables.cfs * loading
    below = tables.max_head[high] - heads[:, high]
    return np.hstack([above * METRES_PER_FOOT, below * METRES_PER_FOOT, spare * LINK_WEIGHT])


def _covering(margins: Floats, first: int) -> list[int]:
    """Some steps such that the tightest limits are each near their least margin in one."""
    least, rows = margins.min(axis=0), [first]
    near = least + _NEAR_METRES + _NEAR_SHARE * np.abs(least)
    while len(rows) < _MOST_FOR_LIMITS and len(left := np.flatnonzero(margins[rows].min(axis=0) > near)):
        rows.append(int(margins[:, left[least[left].argmin()]].argmin()))
    return rows


def _tightening(tables: ScenarioTables, period: Period, rows: list[int], usable: Indices, is_switched: bool) -> Floats:
    """By chosen step and junction. Each junction then has its true least margin in the step where it is lowest."""
    junctions = np.arange(tables.junctions)
    heads = np.where(period.reached[:, : tables.junctions], period.heads[:, : tables.junctions] * tables.feet, 1e30)
    lowest, tightening = heads[rows].argmin(axis=0), np.zeros((len(rows), tables.junctions))
    falls = heads[rows].min(axis=0) - heads[usable].min(axis=0)
    # The next design's pumps will switch at other times, so a junction that fails is mended with some head to spare.
    missing = (tables.min_head - heads[usable].min(axis=0)).clip(min=0)
    overshoot = np.minimum(missing / 2 + _LEAST_OVERSHOOT, _MOST_OVERSHOOT) * (missing > 0) * is_switched
    tightening[lowest, junctions] = np.where(falls < 1e20, falls.clip(min=0), 0) + overshoot
    return tightening


class _TankDemand(NamedTuple):
    """That a tank's head in one step may fall by no more than `spare` feet, which is negative if it must rise."""

    tank: int
    row: int
    spare: float
    since: float


def _tank_demands(tables: ScenarioTables, stores: list[Storage], period: Period) -> list[_TankDemand]:
    demands = []
    for tank, (store, margin) in enumerate(zip(stores, period.tank_margins / METRES_PER_FOOT, strict=True)):
        must_recover = tables.scenario.limits.min_tank_gain[tables.tanks[tank]] > -np.inf
        lowest, wet = int(store.levels.argmin()), np.flatnonzero(store.levels > 1e-3)
        level, wet_before = float(store.levels[lowest]), wet[wet <= lowest]
        fails = store.is_lacking.any() or (
            margin < 0 and level <= 1e-3 and not must_recover and len(wet) > len(store.levels) / 2
        )
        if len(wet_before) and fails:
            spare = min(level, 0 if must_recover else margin) - _TANK_RESERVE
            demands.append(_TankDemand(tank, int(wet_before[-1]), spare, store.since[lowest]))
        elif 1e-3 < level < _LOW_LEVEL and store.since[lowest]:
            demands.append(_TankDemand(tank, lowest, level - min(_TANK_RESERVE, 0.9 * level), store.since[lowest]))
        if must_recover and margin < _LOW_LEVEL and len(wet):
            # While only the tank supplies its zone, no pipe changes what it gives. So take a step in which it fills.
            spare = max(margin, -_MOST_RECOVERY) if store.is_switch.any() else margin
            filling = wet[(store.inflows[wet] > 0) & (period.times[wet] >= period.times[-1] - store.since[-1])]
            demands.append(_TankDemand(tank, int((filling if len(filling) else wet)[-1]), spare, store.since[-1]))
    return demands
