"""Small networks and problems that the tests write for themselves."""

from hydraulics import load_problem

# Five junctions with one loop and one dead end, fed by one reservoir.
HAMLET = """\
[TITLE]
Hamlet

[JUNCTIONS]
;ID Elevation Demand
A 30 5
B 34 8
C 28 11
D 36 6
E 31 9

[RESERVOIRS]
S 76

[PIPES]
;ID From To Length Diameter Roughness MinorLoss Status
main S A 800 250 120 0 Open
north A B 600 200 120 0 Open ; under the high street
south A C 750 200 120 0 Open
east B D 500 150 120 0 Open
cross C D 650 150 120 0 Open
spur C E 700 150 120 0 Open

[COORDINATES]
S 0 0
A 800 0
B 1250 400
C 1300 -500
D 1750 100
E 2000 -700

[OPTIONS]
Units LPS
Headloss H-W

[END]
"""
PRICES = "diameter (mm),price (EUR/m)\n80,20\n100,26\n150,43\n200,58\n"
SIZE_ALL = "decisions: [{pipes: all, actions: [size]}]"
ONE_CASE = "cases: [{name: design, min_pressure: 20 m}]"


def write_problem(folder, network=HAMLET, decisions=SIZE_ALL, cases=ONE_CASE, prices=PRICES):
    """Write a problem file and the files that it names. `network` is text, bytes, or an epyt: name."""
    folder.mkdir(parents=True, exist_ok=True)
    bundled = isinstance(network, str) and network.startswith("epyt:")
    if not bundled:
        (folder / "hamlet.inp").write_bytes(network if isinstance(network, bytes) else network.encode())
    (folder / "prices.csv").write_bytes(prices if isinstance(prices, bytes) else prices.encode())
    name = f'"{network}"' if bundled else "hamlet.inp"
    path = folder / "problem.yaml"
    path.write_text(f"network: {name}\ncatalogs: {{pipes: prices.csv}}\n{decisions}\n{cases}\n", "utf-8")
    return path


def make_problem(folder, **parts):
    return load_problem(write_problem(folder, **parts))


def with_sections(extra, network=HAMLET):
    return network.replace("[END]", f"{extra}\n[END]")
