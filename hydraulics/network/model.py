"""What EPANET reads in a network file, as arrays in the file's own units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.inputs.names import Names
from hydraulics.network.pump_laws import PumpLaw, law_through
from hydraulics.network.source import Source
from hydraulics.units import Units

# A year in steps of 4 s. A file's duration may be far longer than any that is solved.
_MOST_PERIODS = 8_000_000
# Files give a pipe that is still to be designed a diameter below this.
PLACEHOLDER_DIAMETER = 0.01
_MINUTE = 60


@dataclass(frozen=True, eq=False)
class Nodes:
    """Junctions come first, then reservoirs and tanks."""

    ids: tuple[str, ...]
    junction_count: int
    elevation: Floats
    is_tank: Flags
    start_head: Floats  # Of a tank or a reservoir, before any pattern.
    lowest_head: Floats  # Of a tank.
    highest_head: Floats
    overflows: Flags
    tank_diameter: Floats
    head_pattern: Indices  # Of a reservoir. 0 is none.

    @cached_property
    def tank_area(self) -> Floats:
        """0 for any node whose head no flow can move."""
        return np.where(self.is_tank, np.pi / 4 * self.tank_diameter**2, 0)


@dataclass(frozen=True, eq=False)
class Links:
    ids: tuple[str, ...]
    kind: Indices
    start: Indices
    end: Indices
    length: Floats
    diameter: Floats
    roughness: Floats
    minor_loss: Floats
    starts_closed: Flags
    controlled: Flags
    # The highest speed of a pump, or the highest head that a reducing valve holds above the ground. Infinite where
    # the file can also set the valve wide open.
    top_setting: Floats
    head_per_setting: float  # Of a pressure valve.
    tags: tuple[str, ...]
    start_setting: Floats  # A pump's speed or a valve's setting, after [STATUS] has had its say.
    leak_area: Floats  # The two values of [LEAKAGE].
    leak_expansion: Floats

    @cached_property
    def is_pipe(self) -> Flags:
        return self.kind <= LinkType.PIPE

    @cached_property
    def leaks(self) -> Flags:
        return (self.leak_area > 0) | (self.leak_expansion > 0)

    @property
    def may_be_closed(self) -> Flags:
        """Whether each link starts closed, or has a control or a rule that switches it."""
        return self.starts_closed | self.controlled

    @property
    def is_placeholder(self) -> Flags:
        return self.diameter < PLACEHOLDER_DIAMETER


@dataclass(frozen=True)
class Pump:
    link: int
    power: float  # In kW or hp, for a pump with no curve.
    flows: tuple[float, ...]
    heads: tuple[float, ...]
    has_speed_pattern: bool = False
    efficiency_curve: tuple[tuple[float, float], ...] = ()  # Flows and percentages. Without one, the network's holds.
    price: float = 0.0  # Per kWh, before its pattern.
    price_pattern: int = 0
    top_pattern_speed: float = 0.0  # The highest factor of its speed pattern.

    @cached_property
    def law(self) -> PumpLaw:
        """At full speed. A pump of constant power has none."""
        return law_through(np.array(self.flows), np.array(self.heads))

    @property
    def shutoff_head(self) -> float:
        """The most that it can lift at full speed. EPANET extends a curve that starts above zero flow."""
        return float(self.law.head(0.0)) if self.flows else np.inf

    @property
    def runout(self) -> float:
        """The most that it can deliver at full speed: the end of its curve, which is twice a single point's flow."""
        return self.flows[-1] * (2 if len(self.flows) == 1 else 1) if self.flows else np.inf


@dataclass(frozen=True)
class Control:
    kind: int
    link: int
    node: int  # -1 for a control that acts at a time.
    level: float  # A level, a pressure, or a time in seconds.
    enabled: bool


@dataclass(frozen=True, eq=False)
class Demands:
    """One entry per demand category of each junction."""

    junction: Indices
    base: Floats
    pattern: Indices
    multiplier: float
    required_pressure: float  # A junction gets all its demand only at this head. 0 unless pressure-driven.
    pressure_driven: bool
    has_outflows: bool  # Emitters or leaks, whose flow depends on pressure.
    can_draw_in: Flags  # Per junction: whether it has an emitter, which EPANET lets run backwards.


@dataclass(frozen=True, eq=False)
class Times:
    duration: int
    pattern_step: int
    pattern_start: int
    report_step: int
    start_clock: int
    patterns: tuple[Floats, ...]  # Pattern 0 is the constant 1.
    hydraulic_step: int
    rule_step: int

    def report_step_for(self, duration: int) -> int:
        """A report step that makes EPANET stop at every change of a pattern, and at the end of this period.

        With a Pattern Start, EPANET steps over such changes. It also finishes a step that outlasts the period.
        It always stops to report, though. This is the file's own report step wherever that is enough.
        """
        if not duration:
            return self.report_step
        changes = math.gcd(self.pattern_step, self.pattern_start) if self.pattern_start else 0
        ends_on_a_change = not (self.pattern_start or duration % self.pattern_step)
        step = math.gcd(self.report_step, changes, 0 if ends_on_a_change else duration)
        if step >= min(_MINUTE, self.report_step):
            return step
        # A time in odd seconds is not worth a solve in every second. The end is still met, and a change may come late.
        return next(seconds for seconds in range(min(_MINUTE, duration), duration + 1) if not duration % seconds)

    def cycle(self, pattern: int) -> int:
        """The time after which a pattern repeats itself. 0 for a constant one."""
        factors = self.patterns[pattern]
        lengths = (length for length in range(1, len(factors) + 1) if not len(factors) % length)
        shortest = next(length for length in lengths if (factors == np.roll(factors, length)).all())
        return shortest * self.pattern_step if shortest > 1 else 0

    def factors(self, time: int) -> Floats:
        """Each pattern's factor at a time."""
        period = (time + self.pattern_start) // self.pattern_step
        return np.array([pattern[period % len(pattern)] for pattern in self.patterns])


@dataclass(frozen=True, eq=False)
class Network:
    name: str
    source: Source
    sha256: str
    units: Units
    formula: int
    viscosity: float  # Relative to water's.
    accuracy: float
    trials: int
    nodes: Nodes
    links: Links
    pumps: tuple[Pump, ...]
    controls: tuple[Control, ...]
    demands: Demands
    times: Times
    notes: tuple[str, ...]
    efficiency: float = 75.0  # In percent.
    demand_charge: float = 0.0  # Per kW of all pumps' greatest power.

    @cached_property
    def junction_names(self) -> Names:
        return Names("junction", {name: at for at, name in enumerate(self.nodes.ids[: self.nodes.junction_count])})

    @cached_property
    def link_names(self) -> Names:
        return Names("link", {name: at for at, name in enumerate(self.links.ids)})

    @cached_property
    def pipe_names(self) -> Names:
        return Names("pipe", {self.links.ids[at]: at for at in np.flatnonzero(self.links.is_pipe).tolist()})

    def pump_at(self, link: int) -> Pump:
        return next(pump for pump in self.pumps if pump.link == link)

    @property
    def has_demand(self) -> Flags:
        """Whether each junction draws water in any category."""
        drawing = self.demands.junction[self.demands.base > 0]
        return np.bincount(drawing, minlength=self.nodes.junction_count) > 0

    def demand_at(self, time: int) -> Floats:
        demands = self.demands
        flows = demands.base * self.times.factors(time)[demands.pattern] * demands.multiplier
        return np.bincount(demands.junction, flows, self.nodes.junction_count).astype(np.float64)

    @cached_property
    def longest_cycle(self) -> int:
        """The longest time that a pattern of demand, of a reservoir's head or of a price takes to repeat itself."""
        of_demands, of_prices = self.demands.pattern[self.demands.base != 0], (p.price_pattern for p in self.pumps)
        return max(map(self.times.cycle, {*of_demands.tolist(), *self.nodes.head_pattern.tolist(), *of_prices}))

    @cached_property
    def peak_time(self) -> int:
        """The start of the first pattern step with the greatest total demand."""
        demands, times = self.demands, self.times
        drawn = np.bincount(demands.pattern, np.maximum(demands.base, 0), len(times.patterns))
        used = np.flatnonzero(drawn).tolist()
        longest = max((len(times.patterns[pattern]) for pattern in used), default=1)
        periods = np.arange(max(longest, min(times.duration // times.pattern_step + 1, _MOST_PERIODS)))
        first, offset = divmod(times.pattern_start, times.pattern_step)
        total = np.zeros(len(periods))
        for pattern in used:
            total += drawn[pattern] * np.take(times.patterns[pattern], periods + first, mode="wrap")
        return max(0, int(total.argmax()) * times.pattern_step - offset)
