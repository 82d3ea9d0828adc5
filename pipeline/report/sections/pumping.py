"""A design's pumps and tanks through its period, and its capital and energy beside today's."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydraulics.problem.limits.limit import UNREAL_METRES
from hydraulics.units import LENGTHS
from pipeline.drawing.sheet import Sheet
from pipeline.drawing.symbols import INK, MUTED
from pipeline.report.blocks import Block, Figure, Section
from pipeline.report.figures.style import BLUE, PALETTE, VERMILION, Trace, axis, literal, named_axis
from pipeline.tables import energy_table, schedule_table
from pipeline.wording import with_unit

_MOST_DUTY_FIGURES = 12


def pumping_section(title: str, sheet: Sheet) -> Section:
    pumping, units = sheet["pumping"], sheet["units"]
    blocks: list[Block] = [energy_table(pumping, units["currency"]), _hours(pumping, units["currency"])]
    blocks += [schedule_table(pumping)] if pumping["timetable"] else []
    blocks += [_levels(pumping, units["length"])] if pumping["tanks"] else []
    running = [pump for pump, flows in enumerate(pumping["design"]["flows"]) if max(flows) > 0]
    return Section(title, [*blocks, *(_duty(pumping, pump, units["length"]) for pump in running[:_MOST_DUTY_FIGURES])])


def _clock_axis(pumping: dict[str, Any]) -> dict[str, Any]:
    hours, start = pumping["hours"], pumping["start_clock"]
    every = next((step for step in (1, 2, 6, 12) if hours <= 14 * step), 24 * math.ceil(hours / 336))
    ticks = np.arange(-start % every, hours + 1e-9, every)
    texts = [f"{round(hour) % 24:02}:00" if every < 24 else f"day {hour // 24 + 1:g}" for hour in ticks + start]
    return axis("Clock time", range=[0, hours], tickvals=ticks.tolist(), ticktext=texts, hoverformat=".2f")


def _bars(side: dict[str, Any], offset: float) -> Iterator[tuple[float, float, float, float]]:
    """Each stretch at one speed: its row, its start, its hours, and that speed."""
    for pump, speeds in enumerate(side["speeds"]):
        changes = [0, *(np.flatnonzero(np.diff(speeds[:-1])) + 1).tolist()]
        for first, end in zip(changes, [*changes[1:], -1], strict=True):
            if speeds[first]:
                yield pump + offset, side["times"][first], side["times"][end] - side["times"][first], speeds[first]


def _hours(pumping: dict[str, Any], currency: str) -> Figure:
    traces: list[Trace] = []
    for name, colour, offset, width in (("design", BLUE, -0.1, 0.55), ("today", "#b9c0c7", 0.3, 0.18)):
        if pumping[name] and (bars := list(_bars(pumping[name], offset))):
            rows, starts, hours, speeds = map(list, zip(*bars, strict=True))
            traces.append({
                "type": "bar", "orientation": "h", "name": name.title(), "y": rows, "base": starts, "x": hours,
                "width": width, "marker": {"color": colour}, "hoverinfo": "text",
                "text": [f"{speed:g}" * (speed != 1 and name == "design") for speed in speeds],
                "hovertext": [f"{each:.2f} h at speed {speed:g}" for each, speed in zip(hours, speeds, strict=True)],
            })  # fmt: skip
    tariffs: dict[tuple[float, ...], list[str]] = {}
    for pump, prices in zip(pumping["pumps"], pumping["prices"], strict=True):
        tariffs.setdefault(tuple(prices), []).append(pump)
    for place, (prices, pumps) in enumerate(tariffs.items()):
        name = "Tariff" + f" of {literal(', '.join(pumps)[:40])}" * (len(tariffs) > 1)
        line = {"color": PALETTE[1 + place % (len(PALETTE) - 1)], "shape": "hv"}
        steps = {"x": np.arange(len(prices) + 1) * pumping["price_step"], "y": [*prices, prices[-1]], "yaxis": "y2"}
        traces.append(steps | {"name": name, "mode": "lines", "line": line})
    count = len(pumping["pumps"])
    split = 150 / (150 + 44 * count)
    layout = {
        "xaxis": _clock_axis(pumping) | {"anchor": "y2"}, "barmode": "overlay", "showlegend": True,
        "yaxis": named_axis("Pump", pumping["pumps"], range=[count - 0.5, -0.5], domain=[split, 1], type="linear"),
        "yaxis2": axis(with_unit("Per kWh", currency), domain=[0, 0.88 * split], rangemode="tozero"),
    }  # fmt: skip
    caption = "When each pump is switched on, over the price of energy. A number is a speed other than full."
    return Figure("Pumping hours and the tariff", caption, traces, layout, 260 + 44 * count, wide=True)


def _levels(pumping: dict[str, Any], unit: str) -> Figure:
    traces = [
        {
            "x": side["times"], "y": levels, "name": literal(tank), "legendgroup": tank, "mode": "lines",
            "showlegend": dash == "solid",
            "line": {"color": PALETTE[place % len(PALETTE)], "dash": dash, "width": width},
        }
        for side, dash, width in ((pumping["today"], "dot", 1.2), (pumping["design"], "solid", 2.2))
        for place, (tank, levels) in enumerate(zip(pumping["tanks"], side["levels"], strict=True) if side else ())
    ]  # fmt: skip
    layout = {"xaxis": _clock_axis(pumping), "yaxis": axis(with_unit("Level", unit)), "showlegend": True}
    return Figure("Tank levels", "Dotted lines are today's." * bool(pumping["today"]), traces, layout, wide=True)


def _duty(pumping: dict[str, Any], pump: int, unit: str) -> Figure:
    flows, lifts, speeds = (np.array(pumping["design"][key][pump]) for key in ("flows", "lifts", "speeds"))
    # A pump that is forced far past its curve has a lift that no real one has.
    is_real = np.abs(lifts) * LENGTHS[unit] < UNREAL_METRES
    traces, runs, curve = list[Trace](), (flows > 0) & is_real, pumping["curves"][pump]
    for speed in np.unique(speeds[runs])[::-1][:6].tolist() if curve else ():
        line = {"color": INK if speed == 1 else MUTED, "width": 1.6 if speed == 1 else 1}
        scaled = {"x": np.multiply(curve[0], speed), "y": np.multiply(curve[1], speed**2)}
        traces.append(scaled | {"name": "Curve" + f" at {speed:g}" * (speed != 1), "mode": "lines", "line": line})
    dots = {"name": "Duty points", "mode": "markers", "marker": {"color": VERMILION, "size": 8, "opacity": 0.7}}
    traces.append(dots | {"x": flows[runs], "y": lifts[runs]})
    across, up = with_unit("Flow", pumping["flow_unit"]), with_unit("Head", unit)
    layout = {"xaxis": axis(across, rangemode="tozero"), "yaxis": axis(up, rangemode="tozero"), "showlegend": True}
    caption = "A point for each time step in which it runs." + " It has a constant power, and no curve." * (not curve)
    return Figure(f"Duty of pump {pumping['pumps'][pump]}", caption, traces, layout, height=320)
