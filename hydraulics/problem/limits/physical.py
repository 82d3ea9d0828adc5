"""The limits that hold in every load case, because no real network can break them. EPANET's can.

An optimiser seeks such states out, since they are free water.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet.codes import STATE_SHUT
from hydraulics.network.model import Network
from hydraulics.problem.limits.limit import LOWER, UPPER, Equipped, Limit, LinkLimit, PressureLimit, State

VACUUM_METRES = -10.0
# What a junction that is cut off, or whose flows do not sum, counts as in metres of head.
FAULT_WEIGHT = 100.0
# EPANET rounds an event to a second, and snaps a tank to its top or bottom within another.
_EVENT_SECONDS = 2.0
# A tank whose head is this near to its lowest is empty.
EMPTY_WITHIN = 1e-9
# Closed links seep, by 1e-8 cfs for each foot across them, and open valves turn rounding in heads into flow.
_SEEPAGE_CFS, _TANK_SEEPAGE_CFS = 1e-3, 2e-5
# Rounding alone must not put a pump that runs at the very end of its curve past it, or an idle emitter under suction.
_RUNOUT_ROUNDING, _SUCTION_METRES = 1 + 1e-9, -1e-3
# A pump gives no flow if it gives no more than could seep through closed links. That counts as so many metres of head.
STALL_CFS, STALL_WEIGHT = _SEEPAGE_CFS, 1.0


def is_stalled(status: Any, speed: Any, cfs: Any) -> Any:
    """Whether a pump is switched on and gives no flow. The solvers compile this."""
    return (status != STATE_SHUT) & (speed > 0) & (cfs < STALL_CFS)


def imbalance_tolerance(relative_error: float, total_flow: float, cfs: float) -> Any:
    """The most by which a sound solve's flows can fail to sum: twice their change in its last trial, and seepage."""
    return 2 * relative_error * max(total_flow, 1 / cfs) + _SEEPAGE_CFS / cfs


def volume_tolerance(flow: Any, seconds: int, cfs: float) -> Any:
    """The most by which a sound tank's volume can fail to follow its flow in one step, in flow units times seconds."""
    return _EVENT_SECONDS * np.abs(flow) + _TANK_SEEPAGE_CFS / cfs * seconds


@dataclass(frozen=True, eq=False)
class Vacuum(PressureLimit):
    """A junction that lies too high for any head to keep water in it is exempt. A twin of this limit warns of those."""

    exempt_as_filed: Flags = field(kw_only=True)
    warns_of_exempt: bool = field(default=False, kw_only=True)
    kind, side, needs_supply = "vacuum", LOWER, False
    words = "{element} is {amount} {unit} below a full vacuum, where the water column parts and the flow stops"
    advice = (
        "Enlarge the pipes that feed it, or lay the main lower. If its elevation is only a placeholder, "
        "correct that, or give the case `allow: [vacuum]`."
    )
    advice_without_pipes = (
        "Raise the head that reaches it. If its elevation is only a placeholder, correct that, or give the case "
        "`allow: [vacuum]`."
    )

    def fitted_to(self, equipped: Equipped) -> Limit:
        """A junction that this hardware can reach loses its exemption. None gains one by weaker hardware."""
        network, exempt = equipped.network, self.exempt_as_filed
        exempt = exempt & _is_out_of_reach(network, equipped.highest_heads()) if exempt.any() else exempt
        bound = np.where(exempt == self.warns_of_exempt, VACUUM_METRES / network.units.metres, -np.inf)
        return replace(self, bound=bound)


def _is_out_of_reach(network: Network, highest_heads: Floats) -> Flags:
    return network.nodes.elevation[: len(highest_heads)] + VACUUM_METRES / network.units.metres > highest_heads


class EmitterInflow(PressureLimit):
    kind, side, needs_supply = "emitter_inflow", LOWER, False
    words = "{element} is under {amount} {unit} of suction, so its emitter draws in water from nowhere"
    advice = "Enlarge the pipes that feed it, or set `Backflow Allowed No` under [OPTIONS]."
    advice_without_pipes = "Raise the head that reaches it, or set `Backflow Allowed No` under [OPTIONS]."


@dataclass(frozen=True, eq=False)
class PumpRunout(LinkLimit):
    beyond: Floats = field(kw_only=True)  # Per link: the share by which a pump may run past the end of its curve.
    kind, key = "pump_runout", "max_runout"
    words = "the pump {element} runs {amount} {unit} past the end of its curve"
    advice = (
        "Give it more head to work against, or a larger pump, or extend its curve with the maker's figures. "
        "To accept this, give the case a `max_runout`, or `allow: [pump_runout]`."
    )

    @staticmethod
    def of(network: Network, beyond: Floats, waiver: str | None) -> "PumpRunout":
        runout = np.full(len(network.links.ids), np.inf)
        runout[[pump.link for pump in network.pumps]] = [pump.runout * _RUNOUT_ROUNDING for pump in network.pumps]
        return PumpRunout(runout * (1 + beyond), beyond=beyond, waiver=waiver)

    def fitted_to(self, equipped: Equipped) -> Limit:
        return replace(self, bound=PumpRunout.of(equipped.network, self.beyond, self.waiver).bound)

    def lifted(self) -> Limit:
        unbounded = np.full(len(self.bound), np.inf)
        return replace(self, bound=unbounded, beyond=unbounded)

    def measure(self, network: Network, state: State) -> Floats:
        return np.divide(state.flows, state.settings, out=np.zeros(len(self.bound)), where=state.settings > 0)

    def max_pump_flow(self, network: Network) -> Floats:
        return self.bound

    def shown(self, network: Network, element: int, amount: float) -> tuple[float, str]:
        return self.stated(network, element, self.bound[element] + amount)[0], "percent"

    def stated(self, network: Network, element: int, bound: float) -> tuple[float, str]:
        return float(100 * (bound / self.bound[element] * (1 + self.beyond[element]) - 1)), "%"

    def describe(self, network: Network, element: int, amount: float) -> str:
        allowed = f", where {100 * self.beyond[element]:g} is allowed" if self.beyond[element] else ""
        return super().describe(network, element, amount) + allowed


class PumpStalled(Limit):
    """EPANET lets a pump run against a shut head for free. A real one draws power, overheats, and soon fails."""

    kind, side = "pump_stalled", UPPER
    words = "the pump {element} is switched on but gives no flow"
    advice = (
        "It cannot lift against the head that it meets, or its way is closed, as by a full tank. Switch it off then, "
        "which may take more starts or shorter intervals, or give it more speed or a stronger model. "
        "To accept this, give the case `allow: [pump_stalled]`."
    )

    @staticmethod
    def of(network: Network, pumps: Collection[int], waiver: str | None) -> "PumpStalled":
        return PumpStalled(np.where(np.isin(np.arange(len(network.links.ids)), list(pumps)), 0, np.inf), waiver=waiver)

    def measure(self, network: Network, state: State) -> Floats:
        return np.asarray(is_stalled(state.link_states, state.settings, state.flows * network.units.cfs), np.float64)

    def elements(self, network: Network) -> tuple[str, ...]:
        return network.links.ids

    def weigh(self, network: Network, element: int, amount: float) -> float:
        return STALL_WEIGHT


class CutOff(Limit):
    kind, side, is_lifted_when_dry = "cut_off", UPPER, True
    words = "{element} is cut off from every source, by closed links, check valves or an empty tank"
    advice = "Open or add a link to it. If it needs no water then, give it no limit, as `nodes: demand` does."
    advice_without_pipes = (
        "Keep a pump or a tank supplying it. If it needs no water then, give it no limit, as `nodes: demand` does."
    )

    def measure(self, network: Network, state: State) -> Floats:
        return state.cut_off.astype(np.float64)

    def weigh(self, network: Network, element: int, amount: float) -> float:
        return FAULT_WEIGHT


class FlowImbalance(Limit):
    kind, side = "flow_imbalance", UPPER
    words = "the flows at {element} fail to sum by {amount} {unit}, which EPANET forces through a valve or closed link"
    advice = "Give that flow an open way, or raise the setting of the flow control valve that holds it back."

    def measure(self, network: Network, state: State) -> Floats:
        return np.abs(state.imbalance)

    def weigh(self, network: Network, element: int, amount: float) -> float:
        return FAULT_WEIGHT

    def shown(self, network: Network, element: int, amount: float) -> tuple[float, str]:
        return amount, network.units.flow_unit


class TankVolume(Limit):
    side = UPPER

    def weigh(self, network: Network, element: int, amount: float) -> float:
        return float(amount / network.nodes.tank_area[element] * network.units.metres)

    def shown(self, network: Network, element: int, amount: float) -> tuple[float, str]:
        return amount, f"{network.units.length_unit}³"


class EmptyTank(TankVolume):
    kind = "empty_tank"
    words = "the tank {element} is empty, yet has supplied {amount} {unit} of water from nowhere"
    advice = "Keep it from running dry: fill it faster, draw less from it, or enlarge it."

    def measure(self, network: Network, state: State) -> Floats:
        return state.created


class FullTank(TankVolume):
    kind = "full_tank"
    words = "the tank {element} is full, yet has taken {amount} {unit} more"
    advice = "Close its inlet by a control, or let it overflow under [TANKS]."

    def measure(self, network: Network, state: State) -> Floats:
        return state.lost


def waiver_of(kind: str, allowed: Collection[str]) -> str | None:
    return f"The case allows `{kind}`." if kind in allowed else None


def physical_limits(
    network: Network, supplied: Flags, highest: Floats, runout: Floats, allowed: Collection[str]
) -> Iterator[Limit]:
    """`supplied` marks the junctions that must have water, and `highest` is the most head that could reach each.

    `runout` is the share by which each link that is a pump may run past the end of its curve.
    """
    nodes, metres = network.nodes, network.units.metres
    yield CutOff(np.where(supplied, 0, np.inf))
    yield FlowImbalance(np.zeros(nodes.junction_count))
    yield EmptyTank(np.where(nodes.tank_area > 0, 0, np.inf))
    yield FullTank(np.where((nodes.tank_area > 0) & ~nodes.overflows, 0, np.inf), waiver="A real one would spill it.")
    yield EmitterInflow(np.where(network.demands.can_draw_in, _SUCTION_METRES / metres, -np.inf))
    yield PumpRunout.of(network, runout, waiver_of(PumpRunout.kind, allowed))
    vacuum, exempt = VACUUM_METRES / metres, _is_out_of_reach(network, highest)
    yield Vacuum(np.where(exempt, -np.inf, vacuum), exempt_as_filed=exempt, waiver=waiver_of(Vacuum.kind, allowed))
    yield Vacuum(
        np.where(exempt, vacuum, -np.inf),
        exempt_as_filed=exempt,
        warns_of_exempt=True,
        waiver="Warning: no design would help, since that is more than 10 m above any head that could reach it. "
        "Check the elevation. If it is right, no water can flow there.",
    )
