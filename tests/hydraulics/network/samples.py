"""A network with a line of every kind, and a way to read text as a network file."""

from hydraulics.network.reading import read_network
from hydraulics.network.source import Patch

BOROUGH = """\
[TITLE]
Borough
[JUNCTIONS]
Out 20 0
A 30 5 day
B 34 8 ;by the church
C 28 11
D 16 6
E 21 2
F 15 1
[RESERVOIRS]
Well 25 flat
[TANKS]
Tower 62 3 0.5 6 12 0 bowl NO
[PIPES]
main Out A 800 250 120 0 Open
north A B 600 200 120 1.5 Open
south A C 750 200 120 CV
cross B C 650 150 120
riser B Tower 90 200 120 0 Open
low D E 300 100 120 0 Open
[PUMPS]
Lift Well Out HEAD lift SPEED 1 PATTERN flat
[VALVES]
Reducer C D 150 PRV 30 0.2
Meter E F 100 GPV loss 0
[TAGS]
NODE A centre
LINK north centre
[DEMANDS]
C 7 day ;homes
C 4 ;works
[STATUS]
cross Open
Reducer 28
[PATTERNS]
day 0.6 1.0 1.4 1.1
flat 1 1
[CURVES]
lift 40 50
bowl 0 0
bowl 6 700
loss 0 0
loss 10 2
yield 10 50
yield 40 75
[CONTROLS]
LINK cross CLOSED AT TIME 2
LINK cross OPEN AT CLOCKTIME 9:00 AM
LINK Reducer 25 IF NODE Tower BELOW 1
[RULES]
RULE night
IF SYSTEM CLOCKTIME >= 8 AM
AND TANK Tower LEVEL ABOVE 2
OR LINK main FLOW > 500
THEN VALVE Reducer SETTING IS 22
AND PIPE low STATUS IS OPEN
ELSE VALVE Reducer SETTING IS 28
PRIORITY 2
[ENERGY]
Global Efficiency 70
Global Price 0.2
Demand Charge 0
Pump Lift Efficiency yield
Pump Lift Pattern day
[EMITTERS]
E 0.1
[QUALITY]
Well 1
[SOURCES]
Well CONCEN 1 day
[REACTIONS]
Order Bulk 1
Global Bulk -0.5
Wall north -1
[MIXING]
Tower 2COMP 0.4
[TIMES]
Duration 4:00
Hydraulic Timestep 30 MIN
Pattern Timestep 1:00
Pattern Start 0
Report Timestep 1
Rule Timestep 0:05
Start ClockTime 6 am
Statistic None
[REPORT]
Status No
Page 0
Nodes A B
Pressure Below 20
[OPTIONS]
Units LPS
Headloss H-W
Pressure Meters
Specific Gravity 1
Viscosity 1
Trials 40
Accuracy 0.0001
Unbalanced Continue 10
Pattern day
Demand Multiplier 1.0
Demand Model DDA
Minimum Pressure 0
Required Pressure 10
Pressure Exponent 0.5
Emitter Exponent 0.5
Quality Chlorine mg/L
Tolerance 0.01
[COORDINATES]
A 800 0
B 1250 400
[VERTICES]
north 1000 300
[LABELS]
10 20 "Old town" A
[BACKDROP]
UNITS Meters
[END]
"""


def read(folder, content, encoding=None):
    (folder / "town.inp").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_network(folder / "town.inp", encoding)


def exported(network):
    return Patch(network.source).to_bytes()


def changed(old, new, text=BOROUGH):
    assert text.count(old) == 1, old
    return text.replace(old, new)


def line_of(part, text):
    return text[: text.index(part)].count("\n") + 1
