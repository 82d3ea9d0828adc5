"""The law that EPANET fits through the points of a pump's curve. All other code reads a curve through this."""

import math
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats

# From a single point, EPANET makes a curve that starts at this many times its head, and ends at twice its flow.
_SHUTOFF_PER_DUTY_HEAD = 1.33334


class PumpLaw(NamedTuple):
    """Head gained = shutoff − resistance · flow^exponent, on the first segment whose `until` exceeds the flow."""

    until: Floats
    shutoff: Floats
    resistance: Floats
    exponent: float
    design_flow: float  # EPANET's first guess at the flow.
    highest_head: float  # EPANET closes the pump while it faces more than this.

    @property
    def segments(self) -> Floats:
        """A row for each, with the first four fields as its columns."""
        return np.column_stack([self.until, self.shutoff, self.resistance, np.full(len(self.until), self.exponent)])

    def head(self, flow: Any) -> Any:
        """At a flow, or at an array of them."""
        segment = self.until.searchsorted(flow)
        return self.shutoff[segment] - self.resistance[segment] * flow**self.exponent

    def gradient(self, flow: Any) -> Any:
        """How fast the head falls with the flow."""
        segment = self.until.searchsorted(flow)
        return self.exponent * self.resistance[segment] * np.maximum(flow, 1e-6) ** (self.exponent - 1)


def law_through(flows: Floats, heads: Floats) -> PumpLaw:
    """In the units of the points. One point, or three that start at no flow, give a power law. Others give lines."""
    if len(flows) == 1:
        flows, heads = flows * [0, 1, 2], heads * [_SHUTOFF_PER_DUTY_HEAD, 1, 0]
    if len(flows) == 3 and flows[0] == 0:
        drops = heads[0] - heads[1:]
        exponent = math.log(drops[1] / drops[0]) / math.log(flows[2] / flows[1])
        return PumpLaw(np.array([np.inf]), heads[:1], drops[:1] / flows[1] ** exponent, exponent, flows[1], heads[0])
    slopes = -np.diff(heads) / np.diff(flows)
    until = np.append(flows[1:-1], np.inf)
    return PumpLaw(until, heads[:-1] + slopes * flows[:-1], slopes, 1.0, (flows[0] + flows[-1]) / 2, heads[0])
