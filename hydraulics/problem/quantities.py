"""A design as people read it: a row per pipe, and the bill of quantities."""

from collections.abc import Iterable
from dataclasses import dataclass

from hydraulics.arrays import Designs
from hydraulics.problem.model import Action, Problem


@dataclass(frozen=True)
class PipeChoice:
    """What a design does to one pipe. The diameter is that of the new pipe, if there is one."""

    pipe: str
    action: str
    diameter: float
    length: float
    cost: float


@dataclass(frozen=True)
class BillItem:
    """A line of the bill of quantities: all the pipes that take one action at one size."""

    action: str
    diameter: float
    pipes: int
    length: float
    cost: float


def pipe_choices(problem: Problem, design: Designs) -> list[PipeChoice]:
    choices, links = problem.choices, problem.network.links
    cells = choices.cells(design)
    columns = (choices.link, choices.action[cells], choices.listed_diameter[cells], choices.cost[cells])
    return [
        PipeChoice(links.ids[link], str(Action(action)), diameter, float(links.length[link]), round(cost, 6))
        for link, action, diameter, cost in sorted(zip(*(column.tolist() for column in columns), strict=True))
    ]


def bill_of_quantities(rows: Iterable[PipeChoice]) -> list[BillItem]:
    groups: dict[tuple[str, float], list[PipeChoice]] = {}
    for row in rows:
        if row.action != str(Action.KEEP):
            groups.setdefault((row.action, row.diameter), []).append(row)
    return [
        BillItem(*key, len(pipes), round(sum(p.length for p in pipes), 6), round(sum(p.cost for p in pipes), 6))
        for key, pipes in sorted(groups.items())
    ]
