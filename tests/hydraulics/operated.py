"""Seeded random networks with all that EPANET can operate: tanks, pumps, valves, controls, rules and outlets."""

import numpy as np

from tests.networks import make_problem

PRICES = "diameter (mm),price (EUR/m)\n100,26\n150,43\n200,58\n250,80\n300,105\n"
DECISIONS = """decisions:
  - {pipes: [P2, P17, Fill], actions: [keep, duplicate], roughness: %s}
  - {pipes: all, exclude: [P2, P17, Fill]}"""

LEAKING = ("P1", "P2", "P3", "P12", "P16", "Low", "Fill")


def operated_problem(folder, seed, *keys, energy=""):
    """Lengths are drawn in metres and flows in L/s, and every third network is written in US units.

    The `keys` are added to its load case, and `energy` to a problem that has a period.
    """
    rng, is_us = np.random.default_rng(seed), seed % 3 == 2
    m, lps, mm = (3.28, 15.85, 1 / 25) if is_us else (1, 1, 1)
    unit, pressure = [("METERS", 1), ("KPA", 9.8), ("PSI", 1.42)][2 if is_us else rng.integers(2)]
    formula, roughness = [("H-W", 120), ("D-W", 0.3)][rng.random() < 0.3]

    def some(*lines, chance=0.5):
        return [line for line in lines if rng.random() < chance]

    def near(value, scale=1):
        return f"{value * scale * rng.uniform(0.85, 1.15):.3f}"

    def pipe(name, start, end, status="Open"):
        size = f"{rng.uniform(100, 600) * m:.0f} {200 * mm} {roughness} {rng.choice([0, 0, 4])}"
        return f"{name} {start} {end} {size} {status}"

    ends = [(f"J{rng.integers(node)}", f"J{node}") for node in range(1, 14)]
    ends += [tuple(f"J{node}" for node in rng.choice(10, 2, replace=False)) for _ in range(5)]
    pipes = [pipe(f"P{at}", *pair, {16: "Closed", 17: "CV"}.get(at, "Open")) for at, pair in enumerate(ends)]
    pipes += [pipe("Fill", "J4", "T1"), pipe("Draw", "T2", "J8"), pipe("Gravity", "Hill", "J6", "CV")]
    pipes += [pipe("Low", "A", "B"), pipe("In", "J3", "C"), pipe("Out", "D", "J9"), *some(pipe("Bypass", "J7", "B"))]
    kind, setting = [("PSV", near(42, pressure)), ("FCV", near(3, lps)), ("TCV", near(40))][rng.integers(3)]
    controls = some(
        f"LINK Pump CLOSED IF NODE T1 ABOVE {near(4.5, m)}\nLINK Pump OPEN IF NODE T1 BELOW {near(2, m)}",
        "LINK P16 OPEN AT TIME 2:20\nLINK P16 CLOSED AT CLOCKTIME 1:10 AM",
        f"LINK Reducer {near(30, pressure)} AT TIME 3.5",
        f"LINK Valve {rng.choice(['OPEN', 'CLOSED'])} AT TIME 1\nLINK Valve {setting} AT TIME 5",
        f"LINK P15 CLOSED IF NODE J5 ABOVE {near(50, pressure)}",
        "LINK Pump CLOSED AT TIME 1 DISABLED",
    )
    controls += some(f"LINK Pump OPEN IF NODE J1 BELOW {near(47, pressure)}", chance=0.2)
    rules = some(
        f"IF TANK T2 LEVEL > {near(3.5, m)}\nAND SYSTEM TIME >= 2\nTHEN PUMP Pump SETTING = 0.9\nPRIORITY 2",
        f"IF SYSTEM CLOCKTIME < 11 PM\nOR JUNCTION J11 PRESSURE <= {near(40, pressure)}\n"
        "THEN PIPE P14 STATUS IS OPEN\nELSE PIPE P14 STATUS IS CLOSED",
        f"IF LINK P1 FLOW > {near(4, lps)}\nAND PUMP Pump STATUS IS OPEN\nTHEN VALVE Reducer SETTING = {28 * pressure}",
        f"IF TANK T1 DRAINTIME < {near(6)}\nOR TANK T2 FILLTIME > 20\nTHEN PUMP Pump STATUS IS OPEN\nPRIORITY 3",
        f"IF SYSTEM DEMAND > {near(19, lps)}\nOR NODE J2 DEMAND > {near(2, lps)}\nTHEN VALVE Valve SETTING = {setting}",
        "IF SYSTEM TIME = 4:05\nTHEN VALVE Reducer STATUS IS CLOSED\nAND PIPE P13 STATUS IS CLOSED",
        f"IF VALVE Reducer STATUS NOT ACTIVE\nAND TANK T1 HEAD >= {near(60, m)}\nTHEN VALVE Reducer STATUS IS OPEN",
        f"IF PUMP Pump SETTING < 0.95\nTHEN VALVE Reducer SETTING = {near(33, pressure)}",
        "IF SYSTEM TIME > 1\nTHEN PUMP Pump STATUS IS CLOSED\nDISABLED",
        chance=0.25,
    )
    pump = rng.choice(["HEAD One", "HEAD Many", "HEAD One PATTERN Speed", f"POWER {11 * (1.34 if is_us else 1)}"])
    sections = {
        "JUNCTIONS": [
            *(f"J{at} {near(12, m)} {rng.choice([0, 1, 2]) * lps} {rng.choice(['Day', 'Shift'])}" for at in range(14)),
            *(f"{name} 0 {flow * lps} Day" for name, flow in zip("ABCD", (0, 2, 0, 0), strict=True)),
        ],
        "DEMANDS": some(f"J12 {-lps} Shift\nJ12 {0.5 * lps} Day", chance=0.3),
        "RESERVOIRS": [f"Well {5 * m}", f"Hill {near(55, m)} {rng.choice(['', 'Tide'])}"],
        "TANKS": [
            f"T1 {near(58, m)} {near(3, m)} {0.5 * m} {near(6, m)} {near(9, m)} 0 * {rng.choice(['NO', 'NO', 'YES'])}",
            f"T2 {near(58, m)} {near(3, m)} {m} {5 * m} {near(10, m)} 0 {rng.choice(['', 'Bowl'])}",
        ],
        "PIPES": pipes,
        "PUMPS": [f"Pump Well J0 {pump}"],
        "VALVES": [
            f"Reducer J5 A {100 * mm} PRV {near(45, pressure)} {rng.choice([0, 2])}",
            f"Valve C D {100 * mm} {kind} {setting} {rng.choice([0, 2])}",
        ],
        "STATUS": some("Valve Open", "Pump 0.95", chance=0.15),
        "EMITTERS": some(f"J2 {near(0.2, lps)}", f"B {near(0.1, lps)}", chance=0.3),
        "CURVES": [
            f"One {20 * lps} {60 * m}",
            *(f"Many {flow * lps} {head * m}" for flow, head in ((0, 85), (10, 76), (25, 55), (50, 10))),
            *(f"Bowl {level * m} {volume * m**3}" for level, volume in ((0, 0), (2, 90), (4, 260), (6, 500))),
        ],
        "PATTERNS": ["Day 0.6 0.8 1.4 1.2 1 0.7", "Shift 1 1.5 0.2", "Speed 1 0 1.1 0.9", "Tide 1 1.03 0.98"],
        "CONTROLS": controls,
        "RULES": [f"RULE {number}\n{rule}" for number, rule in enumerate(rules)],
        "TIMES": [
            f"Duration {rng.choice([0, 8, 8, 11.5])}\nStart ClockTime 8 PM",
            *some("Hydraulic Timestep 0:25", "Pattern Timestep 2", "Pattern Start 0:40", "Report Timestep 1:30"),
        ],
        "OPTIONS": [
            f"Units {'GPM' if is_us else 'LPS'}\nPressure {unit}\nHeadloss {formula}",
            *some(
                f"Demand Model PDA\nMinimum Pressure {5 * pressure}\nRequired Pressure {near(40, pressure)}",
                "Pressure Exponent 0.7", "Emitter Exponent 0.9", "Backflow Allowed No", "Specific Gravity 1.05",
                "Demand Multiplier 1.2", "DampLimit 0.01", "CheckFreq 3", "Accuracy 0.0001",
                chance=0.25,
            ),
        ],
    }  # fmt: skip
    if seed % 4 == 1:  # Half of the cracks expand, and the last pipe ends at a tank.
        sections["LEAKAGE"] = [f"{name} {20 / m} {0.2 / m * (at % 2)}" for at, name in enumerate(LEAKING)]
    network = "".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items())
    limits = [
        "duration: file, nodes: demand, min_pressure: 25 m",
        *keys,
        *some("max_velocity: 1.5 m/s", "max_pressure: 70 m", "closed: [P17]", "extra_demand: {J13: 2 L/s}", chance=0.3),
        *some("tanks_recover: true", chance=0.2 * ("Duration 0" not in network)),
    ]
    cases = f"cases: [{{{', '.join(limits)}}}]\n" + energy * ("Duration 0" not in network)
    smooth = f"{roughness}" if formula == "H-W" else "0.1 mm"
    return make_problem(folder, network=network, prices=PRICES, decisions=DECISIONS % smooth, cases=cases)
