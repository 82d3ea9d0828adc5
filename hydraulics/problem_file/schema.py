"""The keys of a problem file. Quantities stay text here, until the network's units are known."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, ValidationError, model_validator

from hydraulics import ceilings
from hydraulics.errors import suggestion
from hydraulics.problem_file.document import Document

FORMAT_VERSION = 1


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _lower_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _shorthand_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


def _pipe_selection(value: object) -> object:
    if isinstance(value, str) and value.lower() == "all":
        return {"ids": "*"}
    return value if isinstance(value, dict) else {"ids": value}


def _outage_selection(value: object) -> object:
    """With no IDs and no tag, it is every pipe."""
    return {} if _lower_case(value) == "all" else value if isinstance(value, dict) else {"ids": value}


Texts = Annotated[list[str], BeforeValidator(_as_list)]
ActionName = Annotated[Literal["size", "keep", "duplicate", "clean", "replace"], BeforeValidator(_lower_case)]
Waivable = Annotated[Literal["pump_runout", "pump_stalled", "vacuum"], BeforeValidator(_lower_case)]
# One value, a CSV file, or values by ID and pattern with an optional `default`.
Limit = Annotated[dict[str, str], _shorthand_for("default")]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known: dict[str, Any] = {}
        for typed, value in data.items():
            key = typed.lower()
            if key not in cls.model_fields:
                comma = " A decimal comma needs quotes here." if key[:1].isdigit() else ""
                hint = comma or suggestion(key, cls.model_fields) or f" The keys are {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown key '{typed}'.{hint}", typed)
            if key in known:
                raise ValueError(f"the key '{key}' is given twice. Keep one.", typed)
            if value is None:  # A limit left blank must not pass for no limit.
                raise ValueError("has no value. Give it one, or remove the key.", typed)
            known[key] = value
        return known


class SizeEntry(Section):
    diameter: str
    price: str
    roughness: str | None = None
    clean_price: str | None = None


class CatalogUnits(Section):
    diameter: str | None = None
    price: str | None = None


class CatalogEntry(Section):
    file: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    price_column: str | None = None
    diameter_column: str | None = None
    units: CatalogUnits = Field(default_factory=CatalogUnits)
    sizes: list[SizeEntry] | None = None


class PipeSelection(Section):
    ids: Texts = []
    tag: Texts = []


class OutageSelection(PipeSelection):
    exclude: Texts = []


class Cleaning(Section):
    price: str | None = None
    roughness: str


class DecisionEntry(Section):
    pipes: Annotated[PipeSelection, BeforeValidator(_pipe_selection)]
    exclude: Texts = []
    actions: Annotated[list[ActionName], BeforeValidator(_as_list), Field(min_length=1)] = ["size"]
    catalog: str | None = None
    roughness: str | None = None
    clean: Cleaning | None = None
    together: Annotated[Literal["runs"] | bool, BeforeValidator(_lower_case)] = False
    min_diameter: str | None = None
    max_diameter: str | None = None


Pairs = list[Annotated[list[str], Field(min_length=2, max_length=2)]]


class ScheduleEntry(Section):
    every: str = "1 h"
    max_starts: Annotated[int, Field(ge=0)] | None = None
    speeds: Texts | None = None


class ModelEntry(Section):
    name: str
    price: str
    curve: Pairs | None = None
    efficiency: Annotated[Pairs, BeforeValidator(lambda value: [["", value]] if isinstance(value, str) else value)] = []


class PumpsEntry(Section):
    pumps: Texts
    schedule: ScheduleEntry | None = None
    models: list[ModelEntry] = []
    optional: bool = False


class TankSizeEntry(Section):
    diameter: str
    price: str


class TanksEntry(Section):
    tanks: Texts
    sizes: list[TankSizeEntry] = []
    optional: bool = False


class ValvesEntry(Section):
    valves: Texts
    settings: Annotated[Texts, Field(min_length=1)]


def _kind_of_decision(entry: object) -> str:
    keys = {key.lower() for key in entry} if isinstance(entry, dict) else ()
    return next((f"<{kind}>" for kind in ("pumps", "tanks", "valves") if kind in keys), "<pipes>")


AnyDecision = Annotated[
    Annotated[DecisionEntry, Tag("<pipes>")]
    | Annotated[PumpsEntry, Tag("<pumps>")]
    | Annotated[TanksEntry, Tag("<tanks>")]
    | Annotated[ValvesEntry, Tag("<valves>")],
    Discriminator(_kind_of_decision),
]


class EnergyEntry(Section):
    case: str | None = None
    years: Annotated[int, Field(ge=1, le=1000)] | None = None
    discount_rate: str | None = None
    price: Limit = {}  # One, or one for each span of the day.
    demand_charge: str | None = None


class CaseEntry(Section):
    name: str | None = None
    at: str | None = None
    duration: str | None = None
    step: str | None = None
    demand_multiplier: str | None = None
    demand: dict[str, str] = {}
    extra_demand: dict[str, str] = {}
    closed: Texts = []
    fire_flow: Limit = {}
    outage: Annotated[OutageSelection | None, BeforeValidator(_outage_selection)] = None
    tank_fill: Limit = {}
    tanks_recover: bool = False
    max_tank_drop: Limit = {}
    nodes: Annotated[Literal["all", "demand"], BeforeValidator(_lower_case)] = "all"
    min_pressure: Limit = {}
    max_pressure: Limit = {}
    max_velocity: Limit = {}
    max_gradient: Limit = {}
    max_runout: Limit = {}
    allow: Annotated[list[Waivable], BeforeValidator(_as_list)] = []


class ProblemFile(Section):
    version: int = Field(FORMAT_VERSION, ge=1)
    name: str | None = None
    network: str
    encoding: str | None = None
    catalogs: dict[str, Annotated[CatalogEntry, _shorthand_for("file")]] = {}
    decisions: list[AnyDecision] = Field(min_length=1)
    energy: EnergyEntry | None = None
    cases: list[CaseEntry] = Field(min_length=1, max_length=ceilings.LOAD_CASES)
    at_most: dict[str, str] = {}  # These three are by the name of a measure.
    at_least: dict[str, str] = {}
    priced: dict[str, str] = {}
    best_known: str | None = None


_PLAIN_WORDS = {
    "missing": "is missing.",
    "string_type": "must be a single value.",
    "list_type": "must be a list, with a dash before each entry.",
    "dict_type": "must be keys and values, as in {J5: 15 L/s}.",
    "model_type": "must be keys and values.",
    "bool_parsing": "must be true or false.",
    "int_parsing": "must be a whole number.",
    "too_short": "needs at least one entry.",
    "too_long": f"has more than the limit of {ceilings.LOAD_CASES:,} entries.",
}


def validate(document: Document) -> ProblemFile:
    version = str(document.content.get("version", ""))
    if version.isdecimal() and int(version) > FORMAT_VERSION:
        raise document.error(("version",), f"this antpipe reads up to version {FORMAT_VERSION}. Upgrade it.")
    try:
        return ProblemFile.model_validate(document.content)
    except ValidationError as errors:
        error = errors.errors()[0]
        if error["loc"][:1] == ("decisions",):  # The third part is the kind of decision, and no key of the file.
            error["loc"] = error["loc"][:2] + error["loc"][3:]
        if error["type"] in ("too_short", "too_long", "list_type") and {"curve", "efficiency"} & set(error["loc"]):
            raise document.error(error["loc"], "must be a list of pairs, as in [[20 L/s, 30 m]].") from None
        if error["type"] == "value_error":
            message, key = error["ctx"]["error"].args
            raise document.error((*error["loc"], key), message) from None
        if "together" in error["loc"]:
            raise document.error(error["loc"][:3], "must be true, false or runs.") from None
        message = _PLAIN_WORDS.get(error["type"], f"{error['msg'].replace('Input should', 'must')}.")
        if error["input"] is None:
            message = "has no value. If it is the end of a number with a decimal comma, write a point."
        raise document.error(error["loc"], message) from None
