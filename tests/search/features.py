"""The features that a problem can have, each as a change to one village, and problems that hold every pair of them.

To try a new feature beside all the others, add one function here.
"""

import itertools
import json
import random
from dataclasses import dataclass, field

from hydraulics import load_problem
from tests.networks import write_problem

# Two pumps lift water to a looped village with a tower and a small second tank. A valve feeds the valley.
NETWORK = """\
[JUNCTIONS]
Station 12 0
Cross 38 4 day
Green 42 5 day
Chapel 44 3 day
Farm 40 2 day
Brow 30 0
Bridge 30 0
Valley 18 4 day
[RESERVOIRS]
Well 10
[TANKS]
Tower 70 2.5 0.5 9 14 0
Cistern 70 2.5 0.5 9 6 0
[PIPES]
Main Station Cross 1500 200 110
High Cross Green 500 200 110
Riser Green Tower 600 250 110
North Green Chapel 450 150 110
East Chapel Farm 500 150 110
South Cross Farm 550 150 110
Lane Cross Brow 400 150 110
Drop Bridge Valley 700 150 110
Stub Chapel Cistern 300 100 110
[PUMPS]
Lift Well Station HEAD lift
Spare Well Station HEAD spare
[VALVES]
PRV Brow Bridge 100 PRV 25
[CURVES]
lift 20 72
spare 10 70
[ENERGY]
Global Price 1
Global Pattern tariff
[PATTERNS]
day 0.6 1.4 1.1 1.5
tariff 0.11 0.2 0.34 0.2
[TIMES]
Pattern Timestep 2:00
[OPTIONS]
Units LPS
"""
LEAST_PRESSURE = 20


@dataclass
class Draft:
    """A problem file in the making. `usual` is its first load case."""

    network: str = NETWORK
    usual: dict = field(default_factory=lambda: _case("usual", min_pressure=f"{LEAST_PRESSURE} m"))
    more_cases: list = field(default_factory=list)
    decisions: dict = field(default_factory=lambda: {("pipes", "Drop"): {}})
    keys: dict = field(default_factory=dict)
    front: str | None = None

    def decide(self, kind, *names, **keys):
        self.decisions.setdefault((kind, *names), {}).update(keys)


def _case(name, **keys):
    return {"name": name, "nodes": "demand", **keys}


FEATURES, _NEEDS, _RIVALS = {}, {}, []


def feature(*, needs=(), excludes=()):
    def declare(change):
        FEATURES[change.__name__] = change
        _NEEDS[change.__name__] = {name for each in needs for name in (each.__name__, *_NEEDS[each.__name__])}
        _RIVALS.extend({change.__name__, each.__name__} for each in excludes)
        return change

    return declare


@feature()
def sized(draft):
    draft.decide("pipes", "High", "Lane")


@feature()
def duplicated(draft):
    draft.decide("pipes", "North", actions=["keep", "duplicate"], roughness=130)


@feature()
def replaced(draft):
    cleaning = {"price": "9 EUR/m", "roughness": 125}
    draft.decide("pipes", "Main", actions=["keep", "replace", "clean"], roughness=140, clean=cleaning)


@feature()
def grouped(draft):
    draft.decide("pipes", "East", "South", together=True)


@feature()
def max_velocity(draft):
    draft.usual["max_velocity"] = {"default": "2 m/s", "Drop": "0.45 m/s"}


@feature()
def max_gradient(draft):
    draft.usual["max_gradient"] = {"Drop": "5 m/km", "High": "25 m/km"}


@feature()
def max_pressure(draft):
    draft.usual["max_pressure"] = {"Valley": "40 m", "Cross": "42 m"}


@feature()
def fires(draft):
    draft.more_cases.append(_case("fires", fire_flow="8 L/s", min_pressure="14 m"))


@feature()
def outages(draft):
    draft.more_cases.append(_case("outages", outage=["High", "North", "East", "South", "Main"], min_pressure="10 m"))


@feature()
def period(draft):
    draft.usual |= {"duration": "8 h", "tanks_recover": True}


@feature(needs=[period])
def own_step(draft):
    draft.usual["step"] = "30 min"


@feature(needs=[period])
def energy(draft):
    draft.keys["energy"] = {"years": 10, "discount_rate": "4%"}


@feature(needs=[period])
def schedule(draft):
    draft.decide("pumps", "Lift", schedule={"every": "2 h", "max_starts": 1})


@feature(needs=[schedule])
def two_days(draft):
    draft.usual["duration"] = "2 d"
    draft.decide("pumps", "Lift", schedule={"every": "4 h", "max_starts": 3})


@feature()
def pump_models(draft):
    strong = {"name": "strong", "curve": [["0 L/s", "98 m"], ["30 L/s", "76 m"], ["48 L/s", "42 m"]], "price": 9000}
    draft.decide("pumps", "Lift", models=[{"name": "old", "price": 0}, strong | {"efficiency": "82%"}])


@feature()
def optional_pump(draft):
    draft.decide("pumps", "Spare", optional=True, models=[{"name": "spare", "price": 3000}])


@feature()
def tank_sizes(draft):
    draft.decide("tanks", "Tower", sizes=[{"diameter": "10 m", "price": 8000}, {"diameter": "18 m", "price": 20_000}])


@feature()
def optional_tank(draft):
    draft.decide("tanks", "Cistern", optional=True, sizes=[{"diameter": "6 m", "price": 5000}])


@feature()
def valve_settings(draft):
    draft.decide("valves", "PRV", settings=["10 m", "20 m", "32 m"])


@feature(excludes=[valve_settings])
def no_valve(draft):
    """Only a network with none can go to the steady kernel."""
    draft.network = draft.network.replace(
        "[VALVES]\nPRV Brow Bridge 100 PRV 25", "[PIPES]\nPass Brow Bridge 10 100 110"
    )
    draft.network = draft.network.replace("Valley 18", "Valley 36")


@feature()
def emitters(draft):
    draft.network += "[EMITTERS]\nValley 0.2\n"


@feature()
def pressure_driven(draft):
    draft.network += "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 0\nRequired Pressure 10\n"


def fastest(simulation):
    """A user's own measure."""
    return abs(simulation.cases["usual"].velocities[:, simulation.links.index("Drop")]).max()


@feature()
def own_limit(draft):
    draft.keys["at_most"] = {"fastest": 0.28}


@feature()
def own_price(draft):
    draft.keys["priced"] = {"fastest": 20_000}


@feature()
def resilience_front(draft):
    draft.front = "network_resilience"


@feature(excludes=[resilience_front])
def own_front(draft):
    draft.front = "fastest"


def problem_with(folder, names):
    draft = Draft()
    for name in names:
        FEATURES[name](draft)
    decisions = [{kind: ids, **keys} for (kind, *ids), keys in draft.decisions.items()]
    content = {"decisions": decisions, "cases": [draft.usual, *draft.more_cases], **draft.keys}
    keys = "\n".join(f"{key}: {json.dumps(value)}" for key, value in content.items())
    path = write_problem(folder, network=f"{draft.network}[END]\n", decisions=keys, cases="")
    problem = load_problem(path, measures=[fastest] if "fastest" in f"{keys}{draft.front}" else None)
    return problem.with_front(draft.front) if draft.front else problem


def can_go_together(names):
    return not any(rivals <= set(names) for rivals in _RIVALS)


def covering_array(seed):
    """A few lists of features. Each feature is in one with each other, and in one without it, wherever it can be."""
    rng, candidates = random.Random(seed), {}
    for share in [0.3, 0.5, 0.7] * 100:
        drawn = [name for name in FEATURES if rng.random() < share]
        chosen = {each for name in drawn for each in (name, *_NEEDS[name])}
        for rivals in _RIVALS:
            chosen -= {rng.choice(sorted(rivals))} if rivals <= chosen else set()
        names = tuple(name for name in FEATURES if name in chosen)
        candidates[names] = {(name, other, other in chosen) for name, other in itertools.product(names, FEATURES)}
    rows, missing = [], set().union(*candidates.values())
    while missing:
        rows.append(max(candidates, key=lambda names: len(candidates[names] & missing)))
        missing -= candidates[rows[-1]]
    return rows
