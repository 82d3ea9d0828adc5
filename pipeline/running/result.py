"""The result of one run."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from aco.arrays import Designs, Floats
from aco.search import CurvePoint, Stop
from hydraulics.evaluation.certificate import Certificate
from hydraulics.export.writing import write_design
from hydraulics.problem.decisions.bill import BillItem, PipeChoice
from hydraulics.problem.model import Problem
from pipeline.running.conflicts import Attempt, Diagnosis, diagnose
from pipeline.running.front import FrontPoint


@dataclass(frozen=True, eq=False)
class Result:
    """What a search found: the best design that passed its certificate, or the nearest miss if none did.

    If the algorithm found no feasible design, the network as built and the largest sizes are tried as a fallback. Where
    one passes, it is the design: `feasible` is then true, and `found_feasible` is false.

    Attributes:
        problem: The problem that was searched.
        cost: Of the design, in the problem's currency, with any energy and whatever is priced.
        feasible: The certificate's verdict.
        found_feasible: Whether the algorithm itself found a design that passed. Judge an algorithm by this.
        violation: The worst, in metres of head. 0 if feasible.
        found_violation: The least of the algorithm's own designs, which leaves out the fallback.
        evaluations: Every ant, cached or not, and every design that a local search solved.
        solves: The designs that were really solved.
        evaluations_to_best: The evaluation that found the design.
        seconds: Of the search alone.
        stopped: Why it ended: "evaluations", "seconds", "target", "interrupted", or "exhausted" when it had seen
            every design.
        rejected: Cheaper designs that the search took for feasible, and the certificate did not.
        solver: "batch" if that solver took every scenario, and else "epanet".
        solver_reason: Why that one.
        solvers: The solver that took each scenario, by its name. A load case with fires or outages counts as one.
        design: An option per decision point.
        certificate: What `hydraulics.check` gives for the design.
        curve: A `CurvePoint` per iteration, with the columns of convergence.parquet.
        parameters: The algorithm's, with those that were scaled from the problem.
        chances: Each option's chance when the search ended, by point and option.
        times: The seconds that had passed at each point of the curve.
        front: With `front=`, its points by rising cost. The first is the design.
        hypervolume: The share that the front dominates, of the costs up to the dearest design's and the indices
            from 0 to 1. Another measure has a range that is fixed for the problem. None without `front=`.
        hypervolumes: That of the search's own front, at each point of the curve.
        solve_seconds: How long one design takes to solve, if the search ran over its `seconds` by more than 5%.
        near_misses: If nothing was feasible, some designs that came near, the nearest first.
    """

    problem: Problem
    cost: float
    feasible: bool
    found_feasible: bool = field(kw_only=True)
    violation: float = field(repr=False)
    found_violation: float = field(repr=False, kw_only=True)
    evaluations: int
    solves: int = field(repr=False)
    evaluations_to_best: int = field(repr=False)
    seconds: float
    stopped: Stop = field(repr=False)
    rejected: int = field(repr=False)
    solver: str = field(repr=False)
    solver_reason: str = field(repr=False)
    solvers: dict[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    design: Designs = field(repr=False)
    certificate: Certificate = field(repr=False)
    curve: list[CurvePoint] = field(repr=False)
    parameters: dict[str, Any] = field(repr=False)
    chances: Floats = field(repr=False)
    times: list[float] = field(default_factory=list, repr=False)
    front: list[FrontPoint] = field(default_factory=list, repr=False)
    hypervolume: float | None = field(default=None, repr=False)
    hypervolumes: list[float] = field(default_factory=list, repr=False)
    solve_seconds: float | None = field(default=None, repr=False)
    near_misses: list[Designs] = field(default_factory=list, repr=False)

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Which limits conflict and how to ease them, or None if the design is feasible. It runs short searches."""
        attempt = Attempt(self.design, self.certificate, self.near_misses, self.evaluations, self.seconds, self.stopped)
        return None if self.feasible else diagnose(self.problem, attempt)

    @property
    def pipes(self) -> list[PipeChoice]:
        """A row per pipe under decision: `pipe`, `action`, `diameter`, `length` and `cost`."""
        return self.problem.pipes.rows(self.design)

    @property
    def bill(self) -> list[BillItem]:
        """A row per `action` and `diameter`, with its `pipes`, `length` and `cost`."""
        return self.problem.bill(self.design, self.cost, self.certificate.measures)

    def export(self, folder: str | os.PathLike[str], *, geojson: bool = False) -> list[Path]:
        """Write `best.inp`, `cases/*.inp`, `design.csv` and `bill.csv`, and any `equipment.csv` and `schedule.csv`.

        Args:
            folder: Where to write. It is made if need be.
            geojson: Whether to write `best.geojson` too.

        Returns:
            The files that were written.

        Raises:
            InputError: The design is not feasible, or one of the files exists. Nothing is written then.
        """
        return write_design(self.problem, self.design, folder, geojson=geojson)
