"""A design problem: a network, the decisions to make and the load cases to pass."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.catalog import Catalog
from hydraulics.network.model import Network
from hydraulics.problem.decisions.bill import BillItem
from hydraulics.problem.decisions.decision import Decision, Setting
from hydraulics.problem.decisions.equipment import Equipment, LeftOut
from hydraulics.problem.decisions.pipe_options import Choices
from hydraulics.problem.decisions.pipes import PipeDecision
from hydraulics.problem.scenarios import Case, Scenario, Stepping, main_period
from hydraulics.units import PressureUnit

if TYPE_CHECKING:  # A measure is a function of a problem's simulation, so it lies in the layer above.
    from hydraulics.measures.measure import CostTerm, Measure, MeasureLimit

AS_BUILT = "as_built"


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem, as `load_problem` returns it. It holds all its data, so it can be sent to another machine.

    A *design* of it is an array of whole numbers: the place of one option for each decision point.

    Attributes:
        name: Its name in results.
        network: What EPANET reads in the network file, in the file's own units.
        catalogs: The price lists, by name.
        decisions: One for each kind of element that a design may change. The pipes come first.
        cases: The load cases.
        currency: That of every cost, or "" if the prices name none.
        best_known: A cost to compare results with, or None. No search reads it.
        input_hashes: The SHA-256 of every file that it was read from, by path.
        caveats: Where the problem means something else than a reader might expect.
        objectives: "cost", and on a front the name of the measure that is traded against it.
        measures: Every measure that it knows, by name.
        own_measures: The names of the user's own among those.
        limits: Its bounds on measures. Those on pressures and other values per element are in its `cases`.
        cost_terms: What a design costs beyond its capital.
        index: The index of resilience that its solvers work out, or None.
        files: The path of each file that its problem file names, by that name. Its own has the name "".
        stated: What its problem file says, as plain text values.
    """

    name: str
    network: Network
    catalogs: dict[str, Catalog]
    decisions: tuple[PipeDecision, *tuple[Decision, ...]]
    cases: tuple[Case, ...]
    currency: str
    best_known: float | None
    input_hashes: dict[str, str]
    caveats: tuple[str, ...] = ()
    objectives: tuple[str, ...] = ("cost",)
    files: dict[str, Path] = field(default_factory=dict)
    measures: Mapping[str, "Measure"] = field(default_factory=dict)
    own_measures: tuple[str, ...] = ()
    limits: tuple["MeasureLimit", ...] = ()
    cost_terms: tuple["CostTerm", ...] = ()
    index: str | None = None
    stated: dict[str, Any] = field(default_factory=dict)

    def measure(self, name: str) -> "Measure":
        """Returns the measure of this `name`. Raises InputError if there is none."""
        if name not in self.measures:
            hint = suggestion(name, self.measures) or f" The measures are {listing(list(self.measures), 20)}."
            own = "One of your own is a `def` in the file given as measures=FILE, or to `check` as --measures FILE."
            raise InputError(f"there is no measure '{name}'.{hint} {own}")
        return self.measures[name]

    def with_own_measures(self, measures: Mapping[str, "Measure"]) -> "Problem":
        """Returns this problem with a user's `measures` too. Every result then gives their values."""
        if taken := next((name for name in measures if name in self.measures), None):
            raise InputError(f"{self.name} has a measure '{taken}' already. Give your measures only once.")
        return replace(self, measures={**self.measures, **measures}, own_measures=(*self.own_measures, *measures))

    def with_front(self, index: str) -> "Problem":
        """Returns this problem with the measure named `index` as its second objective.

        Raises InputError if there is no such measure, or if it has no meaning in this problem.
        """
        return replace(self.measure(index).prepare(self), objectives=("cost", index))

    @property
    def front(self) -> "Measure | None":
        """The measure that it trades against cost, or None."""
        return self.measures[self.objectives[1]] if self.objectives[1:] else None

    @property
    def front_has_slopes(self) -> bool:
        """Whether it has a front whose measure the prediction can steer the pipes by."""
        return self.front is not None and self.front.has_slopes

    @cached_property
    def measures_in_use(self) -> dict[str, "Measure"]:
        """Those that rank its designs, as a cost term, a limit or an objective, by name."""
        return self._with_those_of_limits_and_front(term.measure.name for term in self.cost_terms)

    @property
    def priced(self) -> tuple["CostTerm", ...]:
        """The cost terms that the key `priced` gives, which follow that of any energy."""
        return self.cost_terms[self.energy_case is not None :]

    @property
    def reported_measures(self) -> dict[str, "Measure"]:
        """Those whose values a result gives: the user's own, and each that a key names."""
        return self._with_those_of_limits_and_front([*self.own_measures, *(term.measure.name for term in self.priced)])

    def _with_those_of_limits_and_front(self, names: Iterable[str]) -> dict[str, "Measure"]:
        limited = (limit.measure.name for limit in self.limits)
        return {name: self.measures[name] for name in (*names, *limited, *self.objectives[1:])}

    @property
    def is_black_box(self) -> bool:
        """Whether the prediction has no slopes for some limit, cost term or objective, so that only a solve tells."""
        has_slow_limits = any(case.limits.without_fast_path for case in self.cases)
        return bool(self.limits or self.priced or has_slow_limits or (self.front and not self.front_has_slopes))

    @property
    def pipes(self) -> PipeDecision:
        """The decision on pipes."""
        return self.decisions[0]

    @cached_property
    def equipment(self) -> Equipment | None:
        """The decision on pumps, tanks and valves, which follows that on pipes, or None."""
        return next((each for each in self.decisions if isinstance(each, Equipment)), None)

    def equipment_options(self, designs: Designs) -> Designs:
        """Returns the part of `designs`, one or a row for each, that follows the pipes."""
        return designs[..., len(self.choices.option_counts) :]

    def hardware_options(self, design: Designs) -> Designs:
        """Returns the part of `design` that picks its pumps, tanks and valves, without its schedules."""
        return self.equipment_options(design)[: len(self.equipment.hardware) if self.equipment else 0]

    def left_out(self, design: Designs | None) -> LeftOut:
        """Returns the links and tanks that `design` does not build. For None, those that any design may leave out."""
        options = None if design is None else self.equipment_options(design)
        return self.equipment.left_out(options) if self.equipment else LeftOut()

    @property
    def is_built(self) -> bool:
        """Whether its network exists today, which it does not if a pipe to be sized has only a placeholder diameter."""
        return not self.network.links.is_placeholder[self.choices.link].any()

    @property
    def decides_pipes(self) -> bool:
        """Whether any pipe has more than one option."""
        return bool((self.choices.option_counts > 1).any())

    @property
    def has_periods(self) -> bool:
        """Whether any load case with no fires or outages is an extended period."""
        return any(scenario.duration for scenario in self.scenarios)

    @property
    def has_schedules(self) -> bool:
        """Whether it decides when any pump runs."""
        return bool(self.equipment and self.equipment.schedules)

    @property
    def energy_case(self) -> Case | None:
        """The load case whose `energy` counts as a cost, or None."""
        return next((case for case in self.cases if case.energy), None)

    @property
    def period_case(self) -> Case | None:
        """The load case that energy is counted over and that schedules are made for. None where there is neither."""
        return main_period(self.cases) if self.energy_case or self.has_schedules else None

    @property
    def has_fine_steps(self) -> bool:
        """Whether it gives any load case a short step of its own accord, for the sake of a schedule."""
        return any(case.stepping is Stepping.FINE for case in self.cases)

    def with_coarse_steps(self) -> "Problem":
        """Returns this problem with the file's long steps in those load cases, for a search to estimate scores in."""
        return replace(self, cases=tuple(case.with_coarse_steps() for case in self.cases))

    @property
    def choices(self) -> Choices:
        """The options of each pipe under decision."""
        return self.pipes.choices

    @cached_property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The simulations of the load cases that have no fires or outages."""
        return tuple(scenario for case in self.cases if case.contingencies is None for scenario in case.scenarios())

    @cached_property
    def contingent_cases(self) -> tuple[Case, ...]:
        """The other load cases. Each stands for too many scenarios to keep."""
        return tuple(case for case in self.cases if case.contingencies is not None)

    def scenario_count(self, design: Designs | None) -> int:
        """Returns how many scenarios `design` must pass. Each duplicate that it lays can add an outage."""
        duplicated, each = self.duplicated(design), (case.contingencies for case in self.cases)
        return len(self.scenarios) + sum(len(found.numbers(duplicated)) for found in each if found is not None)

    def duplicated(self, design: Designs | None) -> frozenset[int]:
        """Returns the links that `design` lays a duplicate of. None is the network as it stands."""
        choices = self.choices
        return frozenset(
            () if design is None else choices.link[choices.twin_diameter[choices.cells(design)] > 0].tolist()
        )

    @cached_property
    def option_counts(self) -> Indices:
        """The number of options of each decision point."""
        return np.concatenate([decision.option_counts for decision in self.decisions])

    @cached_property
    def costs(self) -> Floats:
        """The cost of each option, with a row per decision point. A short row repeats its last cost."""
        tables = [decision.costs for decision in self.decisions]
        width = max(table.shape[1] for table in tables)
        return np.concatenate([np.pad(table, ((0, 0), (0, width - table.shape[1])), "edge") for table in tables])

    @property
    def largest_design(self) -> Designs:
        """The design with the strongest option at every point."""
        return (self.option_counts - 1).astype(np.int16)

    def cost(self, design: Designs) -> float:
        """Returns the price of what `design` builds, with no energy. Raises IndexError if it does not fit."""
        return round(math.fsum(self.costs[np.arange(len(self.costs)), design]), 6)

    def parts(self, design: Designs) -> Iterator[tuple[Decision, Designs]]:
        """Returns each decision, with its own options in `design`."""
        ends = np.cumsum([len(decision.option_counts) for decision in self.decisions])
        return zip(self.decisions, np.split(design, ends[:-1]), strict=True)

    def settings(self) -> Iterator[Setting]:
        """Returns the settings of all decisions, with the places that their points have in a design."""
        first = 0
        for decision in self.decisions:
            for setting in decision.settings():
                yield setting._replace(points=setting.points + first)
            first += len(decision.option_counts)

    def as_built(self) -> Designs:
        """Returns the design that is nearest to the network's file."""
        return np.concatenate([decision.as_built() for decision in self.decisions])

    def bill(
        self, design: Designs, cost: float | None = None, measures: Mapping[str, float | None] | None = None
    ) -> list[BillItem]:
        """Returns the bill of quantities of `design`.

        Given its `measures`, each that is priced has a line. Given its whole `cost`, any energy is the last line.
        """
        items = [item for decision, options in self.parts(design) for item in decision.bill(options)]
        accounted = self.cost(design)
        for term in self.priced if measures else ():
            value = (measures or {})[term.measure.name] or 0.0
            words = f"{term.measure.name}: {value:.6g} at {term.price:g}"
            items.append(BillItem(words, 0, 0, 0, round(value * term.price, 6)))
            accounted += value * term.price
        if cost is not None and (case := self.energy_case) and case.energy:
            words = f"energy: {case.energy.words}" + ", and what is priced" * bool(self.priced and not measures)
            items.append(BillItem(words, 0, 0, 0, round(cost - accounted, 6)))
        return items

    def design_files(self, design: Designs) -> dict[str, bytes]:
        """Returns `design` as the content of a file per decision, by its name."""
        return {decision.file_name: decision.to_csv(options) for decision, options in self.parts(design)}

    def read_design(self, path: Path, *, fill: bool = False) -> Designs:
        """Returns the design whose pipes are in `path`. With `fill`, what does not fit is left as built.

        The files of any other decisions lie beside it, and `path` may name one of those, or their folder.
        Raises InputError if one is faulty.
        """
        paths = [(path if path.is_dir() else path.parent) / decision.file_name for decision in self.decisions]
        if not (path.is_dir() or path in paths):
            paths[not len(self.choices.link)] = path
        pairs = zip(self.decisions, paths, strict=True)
        return np.concatenate([each.read(file, fill=fill) for each, file in pairs if len(each.option_counts)])

    @property
    def unit_names(self) -> dict[str, str]:
        """The units of `length` and `diameter`, and the `currency`."""
        units = self.network.units
        return {"length": units.length_unit, "diameter": units.diameter_unit, "currency": self.currency}

    @property
    def pressure_unit(self) -> PressureUnit:
        """The `name` of the unit in which most minimum pressures were typed, and how many make a head of 1."""
        return statistics.mode(case.limits.usual_unit for case in self.cases)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred or left out in reading the files."""
        of_catalogs = (note for catalog in self.catalogs.values() for note in catalog.notes)
        return *self.network.notes, *of_catalogs, *self.caveats

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {len(self.choices.link)} pipes to decide, {len(self.cases)} load cases)"
