"""A first problem file for a network, short and commented."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hydraulics.network.model import Network
from hydraulics.network.reading import BUNDLED_PREFIX
from hydraulics.problem.standards import usual_standard
from hydraulics.problem_file.schema import FORMAT_VERSION
from hydraulics.problem_file.values import names_a_file
from hydraulics.units import clock

_DAY = 86_400


@dataclass(frozen=True)
class Request:
    """The engineer's wishes, as typed. Paths are relative to the working folder."""

    network: str
    catalog: str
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


def draft(request: Request, network: Network, folder: Path) -> str:
    """The text of a problem file that is to be saved in `folder`."""
    catalog = _entries(
        file=_path(request.catalog, folder), sheet=request.sheet, price_column=request.price_column,
        diameter_column=request.diameter_column,
    )  # fmt: skip
    lines = [
        "# What to design, and which limits it must meet. Paths are relative to this file.",
        f"version: {FORMAT_VERSION}",
        *_entries(network=_path(request.network, folder), encoding=request.encoding),
        "",
        "catalogs:",
        f"  prices: {{{', '.join(catalog)}}}" if len(catalog) > 1 else f"  prices: {catalog[0].removeprefix('file: ')}",
        "",
        "decisions:",
        *_decision(request, network),
        "",
        "cases:",
        *_cases(request, network, folder),
    ]
    return "\n".join(lines) + "\n"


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
    if misses_peak(network) and (network.times.duration or not request.tanks_recover or network.peak_time > _DAY):
        moment = f"    at: peak  # {clock(network.peak_time)} h, which the case above misses."
        lines += ["  - name: peak", moment, *limits]

    fire = f"fire_flow: {_scalar(limit(request.fire_flow) or usual.fire_flow)}  # At each junction in turn."
    lines += _contingent("fires", fire, limit(request.fire_pressure) or usual.pressure, asked=bool(request.fire_flow))
    outage = "outage: all  # Each pipe in turn. {exclude: [ID, ...]} leaves some out."
    return lines + _contingent(
        "outages", outage, limit(request.outage_pressure) or usual.pressure, asked=request.outages
    )


def _period(request: Request, network: Network) -> Iterator[str]:
    if network.times.duration:
        yield f"    duration: file  # {clock(network.times.duration)} h. The limits hold at every step."
    elif request.tanks_recover:
        yield "    duration: 24 h  # The file has one moment only. The limits hold at every step."
    if request.tanks_recover or (network.times.duration and network.nodes.is_tank.any()):
        unasked = "# " * (not request.tanks_recover)
        yield f"    {unasked}tanks_recover: true  # Each tank must end no lower than it began."


def _contingent(name: str, key: str, pressure: str, *, asked: bool) -> list[str]:
    lines = [f"- name: {name}", "  at: peak", "  nodes: demand", f"  {key}", f"  min_pressure: {_scalar(pressure)}"]
    return (
        [f"  {line}" for line in lines]
        if asked
        else [f"  # Not asked for: {name}.", *(f"  # {line}" for line in lines)]
    )
