"""What the stored JSON files must hold at the least. Every release has written these keys."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Shape(BaseModel):
    """Other keys are allowed."""

    model_config = ConfigDict(strict=True, defer_build=True)


class _Columns(Shape):
    @model_validator(mode="after")
    def _are_equally_long(self) -> Self:
        if len({len(column) for _, column in self}) > 1:
            raise ValueError("the columns differ in length")
        return self


class _Case(Shape):
    name: str
    critical_node: str | None
    pressure: float | None
    margin: float | None


class _Certificate(Shape):
    cost: float
    feasible: bool
    cases: list[_Case]
    violations: list[dict[str, Any]]


class _Units(Shape):
    diameter: str
    length: str
    currency: str


class _BillItem(Shape):
    action: str
    diameter: float | None
    pipes: int
    length: float
    cost: float


class _Network(Shape):
    file: str
    sha256: str


class _Nodes(Shape):
    id: list[str]
    place: list[list[float]]
    elevation: list[float]
    is_tank: list[bool]
    margin: list[float | None]


class _Links(_Columns):
    id: list[str]
    start: list[int]
    end: list[int]
    vertices: list[list[list[float]]]
    action: list[str]
    diameter: list[float]
    former_diameter: list[float]
    length: list[float]
    cost: list[float]


class DesignSheet(Shape):
    problem: str
    run_id: str
    units: _Units
    certificate: _Certificate
    bill: list[_BillItem]
    network: _Network
    nodes: _Nodes
    links: _Links


class _Points(_Columns):
    point: list[int] = Field(min_length=1)
    cost: list[float]
    index: list[float]
    links: list[str]
    bill: list[list[_BillItem]]


class _Landmark(Shape):
    name: str
    point: int | None
    cost: float | None  # That of the network as built is unknown where its energy is.
    index: float | None
    survived: list[float | None]


class FrontSheet(Shape):
    units: _Units
    index: str
    index_words: str
    size: int
    along: list[_Landmark]
    as_built: _Landmark | None
    trials: list[str]
    kinds: list[list[str | float]]
    points: _Points


class RunRow(Shape):
    run_id: str
    folder: str
    problem: str
    algorithm: str
    label: str
    seed: int
    configuration: int
    status: str
    error: str | None
    feasible: bool
    cost: float | None
    violation: float | None
    evaluations: int | None
    evaluations_to_best: int | None
    seconds: float | None


class RunResult(Shape):
    ended: float
    row: RunRow
    certificate: _Certificate | None


class RunSettings(Shape):
    """config.yaml. That of a failed run has neither units nor a network."""

    seed: int
    units: _Units | None = None
    network: _Network | None = None
