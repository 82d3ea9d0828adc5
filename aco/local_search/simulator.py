"""What the local search asks of the system that it designs."""

from typing import Any, Protocol

from aco.arrays import Designs, Flags, Floats, Indices, Singles


class Surrogate(Protocol):
    """A far quicker model of the simulator, near one solved design. Its limits have fixed places in its arrays."""

    @property
    def is_steady(self) -> bool:
        """Whether nothing changes in time. If it does, the model holds only for designs near the solved one."""

    @property
    def capacities(self) -> Floats:
        """By point and option, on a logarithmic scale: one more divides the point's loss by e."""

    def solve(self, design: Designs) -> tuple[Singles, bool]:
        """Each limit's margin, and whether the solve settled. It counts as an evaluation."""

    def values(self, multipliers: Singles, options: Indices) -> Floats:
        """After `solve`: what the two moves in each column of `options` add to the margins times multipliers."""

    def hidden_costs(self, options: Indices, weight: float) -> Floats:
        """After `values`: what each move adds in energy, and to the second objective at its weight."""

    def effects(self, slots: Indices, points: Indices, spare: Singles) -> tuple[Indices, Singles]:
        """After `values`: the limits whose `spare` margin one of these moves could use up, and their effects."""

    def solve_between(self, weaker: Indices, stronger: Indices, shares: Floats) -> tuple[Singles, bool]:
        """As `solve`, with each point's capacity this share of the way from one option's to another's."""

    def slopes(self, multipliers: Singles) -> Floats:
        """After `solve_between`: how fast the sum of the margins times multipliers rises with each point's share.

        What that saves in energy is added.
        """


class SolvedDesign(Protocol):
    @property
    def scores(self) -> Floats:
        """Its column of the table of scores."""

    def predict(self, points: Indices, options: Indices) -> tuple[Singles, Singles, Flags]:
        """The effects of giving each point, alone, each of the options in its column of `options`.

        Returns the margins of the limits that matter, a row of changes for each of them, and which moves
        are worth trying. Moves are in the order of `options.ravel()`.
        """

    def predict_by_limit(self, points: Indices, options: Indices) -> tuple[Indices, Singles, Singles, Flags]:
        """A number for each limit, which is the same in any design, and then what `predict` returns."""

    def hidden_costs(self, points: Indices, options: Indices, weight: float) -> Floats:
        """As the surrogate's, in the shape of `options`."""

    def surrogate(self) -> Surrogate | None:
        """None where there is none, as for a design with no solution."""

    def resize(self, free: Flags, damping: float, weight: float = 0.0) -> Designs:
        """The cheapest design that would pass if the loads stayed as they are. Only `free` points change.

        More `damping` keeps it nearer to this design wherever a change would shift the loads. With a `weight`, the
        second objective counts as a cost, and the design need not pass.
        """

    def losses(self) -> Floats:
        """The power that each option of each point would lose under the present loads. Less is safer."""

    def by_zone(self) -> tuple[Floats, Floats]:
        """For each of the space's `zones`, what its energy adds to the cost, and the sum of its violations."""


class BindingModel(Protocol):
    """The steps of a period that bind in one solved design, and the fires and outages that are at risk."""

    def solve(self, design: Designs) -> SolvedDesign:
        """An estimate, for a design with other pipes. It counts as an evaluation."""

    def scores(self, designs: Designs) -> Floats:
        """As the simulator's without `confirm`, under only those fires and outages."""


class Simulator(Protocol):
    def solve(self, design: Designs, *, confirm: bool = True) -> SolvedDesign:
        """Each call is one evaluation. Without `confirm` it is quicker, but may rarely be wrong."""

    def strict_scores(self, designs: Designs) -> Floats:
        """As `scores`, but slower, and as good as the final verdict."""

    def of_day(self, day: int) -> "Simulator":
        """For designs of one of a cycle's `alike_days`. They cost as much as if all days were like that one."""

    def scores(self, designs: Designs, *, confirm: bool = True) -> Floats:
        """Their table of scores. Each design is one evaluation, and may be far quicker than in `solve`.

        Without `confirm` it is quicker still, but may rarely be wrong.
        """

    def binding_model(self, solved: Any, earlier: Any) -> BindingModel | None:
        """Near one of its solved designs. It keeps the failures that an `earlier` model has seen."""
