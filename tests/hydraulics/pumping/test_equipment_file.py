"""equipment.csv, as people type it and as spreadsheets save it."""

import datetime

import openpyxl
import pytest

from hydraulics import InputError
from tests.hydraulics.pumping.test_equipment import VALVED, equipped
from tests.hydraulics.pumping.witness import pumping_main

SCHEDULE = "{pumps: [Lift], schedule: {every: 4 h, speeds: [0, 0.9, 1]}}"
HARDWARE = (
    "{tanks: [Tower], sizes: [{diameter: 12.5 m, price: 0}, {diameter: 20 m, price: 9}]}",
    "{valves: [PRV], settings: [1.5 bar, 2.5 bar]}",
)


def read(folder, rows, *decisions, header="kind,id,from,choice", **parts):
    (folder / "equipment.csv").write_text(f"{header}\n{rows}\n", "utf-8")
    return equipped(folder, *decisions or [SCHEDULE], **parts).read_design(folder / "equipment.csv").tolist()


@pytest.mark.parametrize(
    ("midnight", "evening"),
    [
        ("12:00 AM", "8:00 PM"), ("12:00:00 AM", "08:00:00\u202fPM"), ("12am", "8 p.m."), ("Midnight", "8.00 pm"),
        ("00:00:00", "20:00:00"), ("0h00", "20h00"), ("0 h", "1200 min"), ('"day 1, 00:00"', '"day 1, 20:00"'),
    ],
)  # fmt: skip
def test_times(tmp_path, midnight, evening):
    rows = f"schedule,Lift,{midnight},on\nschedule,Lift,12:00 PM,off\nschedule,Lift,{evening},0.9"
    assert read(tmp_path, rows) == [2, 2, 2, 0, 0, 1]


def test_a_heading_gives_bare_times_their_unit(tmp_path):
    rows = "schedule,Lift,0,on\nschedule,Lift,20,off"
    assert read(tmp_path, rows, header="Kind,ID,From (h),Choice") == [2] * 5 + [0]
    with pytest.raises(InputError, match="line 2: '0' is a time with no unit"):
        read(tmp_path, rows)


@pytest.mark.parametrize("time", ["28:00:00", '"1 day, 4:00:00"', "1900-01-01 04:00:00", "1/1/1900 4:00:00 AM"])
def test_a_time_on_the_second_day(tmp_path, time):
    cases = "cases: [{duration: 32 h, min_pressure: 9 m}]"
    assert read(tmp_path, f"schedule,Lift,0:00,off\nschedule,Lift,{time},on", cases=cases) == [0] * 7 + [2]


def test_a_time_of_day_is_not_guessed_where_the_simulation_starts_later(tmp_path):
    network = pumping_main(more="[TIMES]\nStart Clocktime 4 am")
    with pytest.raises(InputError, match=r"line 2: '8:00 PM' reads two ways.*Write 16:00 .* or 20:00"):
        read(tmp_path, "schedule,Lift,8:00 PM,on", network=network)


@pytest.mark.parametrize(
    ("choice", "option"),
    [("90%", 1), ("90 %", 1), ('"0,90"', 1), ('"1,000"', 2), ("100.00%", 2), ("ON", 2), ("Closed", 0), ("FALSE", 0)],
)
def test_speeds_and_ids_in_any_case(tmp_path, choice, option):
    assert read(tmp_path, f"Schedules,LIFT,0:00,{choice}") == [option] * 6


@pytest.mark.parametrize(
    ("tank", "valve"), [("12.5m", "2.5 BAR"), ('"12,50 m"', "250 kPa"), ("12.5", "2.5"), ("12500 mm", "2.500 bar")]
)
def test_an_option_by_its_amount(tmp_path, tank, valve):
    assert read(tmp_path, f"Tank,tower,,{tank}\nVALVE,prv,,{valve}", *HARDWARE, network=VALVED) == [0, 1]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["kind", "id", "from", "choice"], ["schedule", 7, datetime.time(0), True]):
        book.active.append(row)
    book.active.append(["schedule", 7, datetime.time(20), 0.9])
    book.save(tmp_path / "mine.xlsx")
    problem = equipped(tmp_path, SCHEDULE.replace("Lift", "007"), network=pumping_main().replace("Lift", "007"))
    assert problem.read_design(tmp_path / "mine.xlsx").tolist() == [2] * 5 + [1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("schedule,Lift,0:00,1%", "'1%' is no speed"),
        ("schedule,Lift,0:00,0.9 kW", "is no speed"),
        ("schedule,Lift,20:00 PM,on", "no time of day"),
        ("schedule,Lfit,0:00,on", "no decision on the schedule 'Lfit'. Did you mean 'Lift'"),
        ("shedule,Lift,0:00,on", "Did you mean 'schedule'"),
        ("schedule,Lift,20:00,on\nschedule,lift,8 PM,off", "line 3: the schedule Lift has two such rows"),
        ("tank,Tower,,20 ft", "'20 ft' is no option"),
    ],
)
def test_what_fits_nothing_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows, SCHEDULE, HARDWARE[0])
