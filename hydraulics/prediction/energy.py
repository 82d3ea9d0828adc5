"""What a few steps stand for of a period's energy.

A wider main lets a pump deliver more. If the pump runs by the clock, only its power changes. If a tank's level stops
it, it also runs for less long. So water in a zone's tanks has a value: what it saves in pumping later on. That value
shows whenever a level switches a link, as the change in the cost of power over the change in the zone's supply.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.epanet.codes import STATE_OPEN
from hydraulics.physics.energy import Tariff, efficiency_at, price_at
from hydraulics.physics.solution import Period
from hydraulics.prediction.devices import Devices
from hydraulics.prediction.storage import Storage
from hydraulics.prediction.tables import ScenarioTables

_TYPICAL_STEPS = 2
# A pump that takes this share of the energy's cost runs in one chosen step at least.
_NOTABLE_SHARE = 0.02
# Two steps are alike if their flows are, in so many of the links that carry most.
_COMPARED_LINKS = 64


class EnergyShare(NamedTuple):
    """One step's part in what energy adds to a design's cost."""

    pump_costs: Floats  # Per pump.
    flow_values: Floats  # Per link, what one more cubic foot a second saves, by the water that it stores.


@compiled
def powers(tariff: Tariff, start: Indices, end: Indices, heads: Floats, flows: Floats, speeds: Floats) -> Floats:
    """Per pump, its flow times its lift over its efficiency."""
    found = np.zeros(len(tariff.links))
    for pump, link in enumerate(tariff.links):
        if speeds[link] and flows[link] > 0:
            lift = abs(heads[end[link]] - heads[start[link]])
            found[pump] = flows[link] * lift / efficiency_at(tariff, pump, flows[link], speeds[link])
    return found


@compiled
def _powers_and_prices(
    tariff: Tariff, start: Indices, end: Indices, heads: Floats, flows: Floats, speeds: Floats, times: Floats
) -> Floats:
    found = np.empty((2, len(times), len(tariff.links)))
    for row, time in enumerate(times):
        for pump, power in enumerate(powers(tariff, start, end, heads[row], flows[row], speeds[row])):
            found[0, row, pump], found[1, row, pump] = power, price_at(tariff, pump, int(time))
    return found


class PeriodEnergy:
    def __init__(self, tables: ScenarioTables, devices: Devices, period: Period, stores: list[Storage]) -> None:
        assert tables.scenario.energy is not None
        self._tables, self._pumps, self._stores = tables, devices.tariff.links, stores
        self._flows = np.ascontiguousarray(period.flows * tables.cfs * (period.states >= STATE_OPEN))
        self._seconds = np.diff(period.times, append=period.times[-1])
        arrays = map(np.ascontiguousarray, (period.heads * tables.feet, self._flows, period.settings, period.times))
        self._powers, prices = _powers_and_prices(devices.tariff, tables.links.start, tables.links.end, *arrays)
        # A period has only one step of each span, so the prices are scaled to give the true costs.
        spent = self._seconds @ (self._powers * prices)
        self._prices = prices * period.pump_costs * tables.scenario.energy.worth / np.maximum(spent, 1e-300)
        self._costs = self._powers * self._prices * self._seconds[:, None]

    def typical_rows(self, chosen: list[int], usable: Indices) -> list[int]:
        """The steps that bind are extremes, which say little of what the pumps lift on the whole."""
        # By the total flow, and not by the time, so that they do not all fall on one hour of the day.
        order = usable[np.argsort(np.abs(self._flows[usable]).sum(axis=1), kind="stable")]
        so_far, totals = self._costs[order].sum(axis=1).cumsum(), self._costs.sum(axis=0)
        rows: list[int] = order[
            np.searchsorted(so_far, (np.arange(_TYPICAL_STEPS) + 0.5) / _TYPICAL_STEPS * so_far[-1])
        ].tolist()
        for pump in np.flatnonzero(totals > _NOTABLE_SHARE * totals.sum()):
            runs = order[self._powers[order, pump] > 0]
            if len(runs) and not self._powers[[*chosen, *rows], pump].any():
                rows.append(int(runs[len(runs) // 2]))
        return rows

    def shares(self, rows: list[int]) -> list[EnergyShare]:
        """Each step gives a link's part to the most alike of the chosen steps in which that link carries water."""
        largest = self._flows[:, np.argsort(-np.abs(self._flows).max(axis=0), kind="stable")[:_COMPARED_LINKS]]
        distances = np.abs(largest[:, None] - largest[rows]).sum(axis=2)

        def shared(amounts: Floats, carries: Flags) -> Floats:
            nearest = np.where(carries[rows], distances, np.inf).argmin(axis=1)
            return np.asarray(np.bincount(nearest, amounts * carries, len(rows)) * carries[rows])

        costs, values = np.zeros((len(rows), len(self._pumps))), np.zeros((len(rows), self._flows.shape[1]))
        for pump in range(len(self._pumps)):
            costs[:, pump] = shared(self._costs[:, pump], self._powers[:, pump] > 0)
        links, into = self._tables.zone_inlets
        for link, gains in zip(links.tolist(), into @ self._values_of_water().T * self._seconds, strict=True):
            values[:, link] = shared(gains, np.abs(self._flows[:, link]) > 1e-6)
        return list(map(EnergyShare, costs, values))

    def _values_of_water(self) -> Floats:
        """By step and zone, of a cubic foot. Water that is stored after a zone's last switch saves nothing."""
        links, into = self._tables.zone_inlets
        is_switch = np.zeros((len(self._flows), into.shape[1]), bool)
        for zone, store in zip(self._tables.tank_zones, self._stores, strict=True):
            is_switch[:, zone] |= store.is_switch
        rows, zones = np.flatnonzero(is_switch.any(axis=1)), is_switch.any(axis=0)
        values = np.zeros(into.shape[1])
        if len(rows):
            supplies = (self._flows[rows] - self._flows[rows - 1])[:, links] @ into[:, zones]
            costs = ((self._powers[rows] - self._powers[rows - 1]) * self._prices[rows]).sum(axis=1)
            values[zones] = np.linalg.lstsq(supplies, costs, rcond=1e-3)[0].clip(min=0)
        is_before_last = (is_switch[::-1].cumsum(axis=0)[::-1] - is_switch) > 0
        return np.asarray(values * is_before_last)
