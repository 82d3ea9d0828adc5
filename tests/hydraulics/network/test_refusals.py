import re

import pytest

from hydraulics.errors import InputError
from tests.hydraulics.network.samples import BOROUGH, changed, line_of

GUID = "0f8fad5b-d9cb-469f-a165-70867728950e"
FAULTS = [
    ("Out A 800", "Out A 1\u202f800", r"narrow no-break space \(U\+202F\)\. Write 1800\..* length"),
    ("D 16", "D −16", r"minus sign .* Write -16\..* elevation"),
    ("Out A 800", "Out A 1,800", r"Write 1\.800, or 1800"),
    ("Out A 800", "Out A 800m", "no unit.* length"),
    ("Out A 800", "Out A 0x20", "not a number.* length"),
    ("800 250", "800 0", "above 0.* diameter"),
    ("Continue 10", "Continue 1O", "not a number.* trials"),
    ("Trials 40", "Trials 1e12", "can compute with"),
    ("Units LPS", "Units\u00a0LPS", "flow unit .* missing.* no-break space"),
    ("Headloss H-W", "Headloss=D-W", "formula .* missing"),
    ("Pressure Meters", "Pres Meters", "Write one of .*PRESSURE"),
    ("[OPTIONS]", "\ufeff[OPTIONS]", r"U\+FEFF\) hides"),
    ("[RESERVOIRS]", "[RESE]", r"Write \[RESERVOIRS\]"),
    ("Duration 4:00", "Duration 1:2:3:4:5", "not a time"),
    ("Duration 4:00", "Duration 1 000", "unit of time"),
    ("Duration 4:00", "Duration 1e30", "68 years"),
    ("Pattern Start 0", "Pattern Start -5", "negative"),
    ("low D E 300 100 120 0 Open", "low D", "end node .* missing"),
    ("low D E", "low D Towr", "undefined node Towr. Did you mean 'Tower'.* end node"),
    ("low D E", 'low "D E', "quote"),
    ("low D E", "main D E", f"duplicate ID main. Line {line_of('main', BOROUGH)} has it"),
    ("low D E", "low D D", "same start and end"),
    ("low D E", f"{GUID} D E", "at most 31 bytes"),
    ("F 15", "é" * 16 + " 15", "of 32 bytes: an ID holds at most 31 bytes"),
    ("flat 1 1", f"{GUID} 1 1\nflat 1 1", "at most 31 bytes"),
    ("yield 10", f"{GUID} 10", "at most 31 bytes"),
    ("low D E", "low D " + "x" * 900, "at most 31 bytes"),
    ("Status No", "x" * 900 + " No", "has 900 bytes"),
    ("Chlorine mg/L", "Trace " + "x" * 280, "at most 31 bytes.* trace node"),
    ("Status No", "Nodes", "node .* missing"),
    ("GPV loss 0", "GPV", "head-loss curve .* missing"),
    ("bowl 0 0\nbowl 6 700", "bowl 6", "y value .* missing"),
    ("loss 0 0\nloss 10 2", "loss 10 2", "one point"),
    ("bowl 6 700", "bowl -1 700", "rising order"),
    ("Tower 62 3", "Tower 62 9", "initial level must lie between"),
    ("HEAD lift SPEED", "SPEED", "no head curve or power"),
    ("CONCEN 1 day", "CONCEN", "strength .* missing"),
    ("cross Open", "south Open", "check valve takes no status"),
    ("STATUS IS OPEN", "STATUS IS SHUT ;at night", "'SHUT' is unknown.*\n +AND PIPE low STATUS IS SHUT"),
    ("Tower LEVEL ABOVE", "Tower DEPTH ABOVE", "'DEPTH' .*LEVEL.* attribute"),
    ("LEVEL ABOVE 2", "LEVEL OVER 2", "'OVER' .* relation"),
    ("LINK main FLOW", "LINK gone FLOW", "undefined link gone"),
    ("AND PIPE low", "OR PIPE low", "'OR' does not belong"),
    ("AND PIPE low", "AND PIPE south", "control a CV|CV/GPV"),
    (">= 8 AM", ">= 20 PM", "no time of day"),
    ("RULE night", "RULE night valve", "'valve' follows"),
    ("RULE night\n", "", "'IF' does not belong.* RULE"),
    ("PRIORITY 2", "PRIORITY", "priority .* missing"),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS, ids=[new[:24] for _, new, _ in FAULTS])
def test_a_refusal_names_the_line_the_field_and_the_cause(read_apart, old, new, message):
    with pytest.raises(InputError, match=f"line {line_of(old, BOROUGH)}: .*({message})"):
        read_apart(changed(old, new))


def test_no_number_is_read_in_part(read_apart):
    numbers = list(re.finditer(r"(?<= )-?\d[\d.:]*(?=\s)", BOROUGH.partition("[COORDINATES]")[0]))
    assert len(numbers) > 100
    for number in numbers:
        line = BOROUGH.count("\n", 0, number.start()) + 1
        with pytest.raises(InputError, match=rf"line {line}: .*U\+00A0"):
            read_apart(f"{BOROUGH[: number.end()]}\u00a0000{BOROUGH[number.end() :]}")


@pytest.mark.parametrize(("old", "new"), [("AT TIME 2", "AT TIME noon"), ("Lift Well Out", "Lift Out Out")])
def test_line_numbers_are_the_users_after_repairs(read_apart, old, new):
    text = "[TAGS]\nLINK low estate\n[DEMANDS]\nMULTIPLY 2\n" + changed("by the church", "x" * 3000)
    with pytest.raises(InputError, match=f"line {line_of(old, text)}: "):
        read_apart(changed(old, new, text))


def test_rules_with_no_time_step_are_refused(read_apart):
    with pytest.raises(InputError, match=f"line {line_of('RULE night', BOROUGH)}: .*Rule Timestep"):
        read_apart(changed("Rule Timestep 0:05", "Hydraulic Timestep 5 SEC"))
