"""A first problem file for a network, short and commented."""

import contextlib
import json
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from hydraulics.network.model import Network
from hydraulics.network.reading import BUNDLED_PREFIX
from hydraulics.problem.standards import usual_standard
from hydraulics.problem_file.schema import FORMAT_VERSION
from hydraulics.problem_file.values import names_a_file
from hydraulics.units import DAY, clock

_STARTS_A_DAY = 3


@dataclass(frozen=True)
class Request:
    """The engineer's wishes, as typed. Paths are relative to the working folder."""

    network: str
    catalog: str | None
    min_pressure: str
    max_pressure: str | None
    max_velocity: str | None
    nodes: str
    pipes: str | None
    actions: str
    roughness: str | None
    clean_price: str | None
    clean_roughness: str | None
    price_column: str | None
    diameter_column: str | None
    sheet: str | None
    encoding: str | None
    fire_flow: str | None = None
    fire_pressure: str | None = None
    outages: bool = False
    outage_pressure: str | None = None
    min_diameter: str | None = None
    max_gradient: str | None = None
    tanks_recover: bool = False
    schedule: bool = False
    max_starts: int | None = None
    energy_price: str | None = None
    years: int | None = None
    discount_rate: str | None = None

    @property
    def counts_energy(self) -> bool:
        return bool(self.schedule or self.energy_price or self.years is not None or self.discount_rate)


def draft(request: Request, network: Network, folder: Path) -> str:
    """The text of a problem file that is to be saved in `folder`."""
    if request.counts_energy and network.nodes.tank_area.any():  # Else the tanks would be emptied to save energy.
        request = replace(request, tanks_recover=True)
    lines = [
        "# What to design, and which limits it must meet. Paths are relative to this file.",
        f"version: {FORMAT_VERSION}",
        *_entries(network=_path(request.network, folder), encoding=request.encoding),
        "",
        *(_catalogs(request, _path(request.catalog, folder)) if request.catalog else ()),
        "decisions:",
        *(_decision(request, network) if request.catalog else ()),
        *(_schedule(request, network) if request.schedule else ()),
        "",
        *(_energy(request) if request.counts_energy else ()),
        "cases:",
        *_cases(request, network, folder),
    ]
    return "\n".join(lines) + "\n"


def _catalogs(request: Request, file: str) -> list[str]:
    keys = _entries(
        file=file, sheet=request.sheet, price_column=request.price_column, diameter_column=request.diameter_column
    )
    return ["catalogs:", f"  prices: {{{', '.join(keys)}}}" if keys[1:] else f"  prices: {_scalar(file)}", ""]


def _priced_period(network: Network) -> int:
    """The file's own duration, unless that is too short to stand for all hours."""
    duration, cycle = network.times.duration, network.longest_cycle
    return cycle if 0 < duration < cycle else duration or DAY


def _schedule(request: Request, network: Network) -> list[str]:
    period, pumps = _priced_period(network), (_scalar(network.links.ids[pump.link]) for pump in network.pumps)
    starts = _STARTS_A_DAY * math.ceil(period / DAY) if request.max_starts is None else request.max_starts
    every = "1 h" if period % 3600 == 0 else f"{math.gcd(period, 3600) / 60:g} min"
    return [
        f"  - pumps: [{', '.join(pumps)}]  # The schedule replaces their own patterns, controls and rules.",
        f"    schedule: {{every: {every}, max_starts: {starts}}}  # For a variable drive, add speeds: [0, 0.8, 1].",
    ]


def _energy(request: Request) -> list[str]:
    years = None if request.years is None else str(request.years)
    keys = _entries(case="as filed", price=request.energy_price, years=years, discount_rate=request.discount_rate)
    if not request.energy_price:
        keys.append('# price: {"7:00-23:00": 0.18 EUR/kWh, default: 0.09 EUR/kWh}  # In place of the file\'s.')
    if years is None:
        keys.append("# years: 20  # And a discount_rate, for a present worth. Without them, one period counts.")
    return ["energy:", *(f"  {key}" for key in keys), ""]


def _scalar(text: str) -> str:
    plain = re.fullmatch(r"[\w./][\w./:+ -]*", text) and not re.search(r":( |$)| $", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)


def _entries(**values: str | None) -> list[str]:
    return [f"{key}: {_scalar(value)}" for key, value in values.items() if value is not None]


def _path(name: str, folder: Path) -> str:
    if name.startswith(BUNDLED_PREFIX):
        return name
    path = Path(os.path.expanduser(name))  # noqa: PTH111  Path.expanduser raises on a name like ~old.csv.
    if not path.is_absolute() or path.resolve().is_relative_to(folder.resolve()):
        with contextlib.suppress(ValueError):  # Windows has no relative path to another drive.
            return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    return path.absolute().as_posix()


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _decision(request: Request, network: Network) -> list[str]:
    actions = [action.lower() for action in _words(request.actions)]
    every_pipe = (request.pipes or "all").lower() == "all"
    pipes = "all" if every_pipe else f"[{', '.join(map(_scalar, _words(request.pipes or '')))}]"
    lines = [f'  - pipes: {pipes}  # all, IDs and patterns such as [P1, "N*"], or {{tag: NAME}}']
    if actions == ["size"]:
        lines.append("    # `size` prices each pipe as new. For existing ones, use [keep, replace].")
    lines += [f"    actions: [{', '.join(map(_scalar, actions))}]", "    catalog: prices"]
    lines += [f"    {entry}" for entry in _entries(roughness=request.roughness, min_diameter=request.min_diameter)]
    cleaning = _entries(price=request.clean_price, roughness=request.clean_roughness or request.roughness)
    if "clean" in actions or request.clean_price or request.clean_roughness:
        lines.append(f"    clean: {{{', '.join(cleaning)}}}")
    if request.min_diameter is None:
        lines.append(f"    # min_diameter: {usual_standard(network.units).min_diameter}  # Of a new pipe.")
    lines.append("    # together: runs  # Pipes in series between two branchings take one size.")
    return lines


def misses_peak(network: Network) -> bool:
    """Whether the file's own simulation never reaches its greatest demand."""
    return network.peak_time > network.times.duration


def _cases(request: Request, network: Network, folder: Path) -> list[str]:
    def limit(text: str | None) -> str | None:
        return _path(text, folder) if text and names_a_file(text) else text

    usual = usual_standard(network.units)
    entries = _entries(
        nodes="demand" if request.nodes == "demand" else None, min_pressure=limit(request.min_pressure),
        max_pressure=limit(request.max_pressure), max_velocity=request.max_velocity, max_gradient=request.max_gradient,
    )  # fmt: skip
    limits = [f"    {entry}" for entry in entries]
    lines = ["  - name: as filed", *_period(request, network), *limits]
    if request.max_gradient is None:
        lines.append(f"    # max_gradient: {usual.max_gradient}  # Head loss per length.")
    has_a_day = request.tanks_recover or request.counts_energy
    if misses_peak(network) and (network.times.duration or not has_a_day or network.peak_time > DAY):
        moment = f"    at: peak  # {clock(network.peak_time)} h, which the case above misses."
        lines += ["  - name: peak", moment, *limits]

    fire = f"fire_flow: {_scalar(limit(request.fire_flow) or usual.fire_flow)}  # At each junction in turn."
    lines += _contingent("fires", fire, limit(request.fire_pressure) or usual.pressure, asked=bool(request.fire_flow))
    outage = "outage: all  # Each pipe in turn. {exclude: [ID, ...]} leaves some out."
    pressure = limit(request.outage_pressure) or usual.pressure
    return lines + _contingent("outages", outage, pressure, asked=request.outages)


def _period(request: Request, network: Network) -> Iterator[str]:
    if request.counts_energy and 0 < network.times.duration < (period := _priced_period(network)):
        yield f"    duration: {clock(period)}  # The whole of the patterns, which the file's own duration cuts short."
    elif network.times.duration:
        yield f"    duration: file  # {clock(network.times.duration)} h. The limits hold at every step."
    elif request.tanks_recover or request.counts_energy:
        yield "    duration: 24 h  # The file has one moment only. The limits hold at every step."
    if request.tanks_recover or (network.times.duration and network.nodes.is_tank.any()):
        unasked = "# " * (not request.tanks_recover)
        yield f"    {unasked}tanks_recover: true  # Each tank must end no lower than it began."


def _contingent(name: str, key: str, pressure: str, *, asked: bool) -> list[str]:
    lines = [f"- name: {name}", "  at: peak", "  nodes: demand", f"  {key}", f"  min_pressure: {_scalar(pressure)}"]
    if asked:
        return [f"  {line}" for line in lines]
    return [f"  # Not asked for: {name}.", *(f"  # {line}" for line in lines)]
