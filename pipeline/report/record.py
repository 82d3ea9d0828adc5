"""What an output folder holds, read for its report. A killed process leaves run folders and little else."""

import contextlib
import math
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import yaml

from hydraulics.arrays import Floats
from hydraulics.errors import InputError
from hydraulics.problem.decisions.bill import PipeChoice, bill_of_quantities
from pipeline.analysis.across_problems import Comparison, compare_folders
from pipeline.analysis.summary import by_configuration, reference_costs, reference_losses, summarise, summary_order
from pipeline.criterion import fell_back
from pipeline.drawing.sheet import Sheet
from pipeline.store.output import Output
from pipeline.store.parquet import Row, read_columns

Curve = dict[str, Floats]
_MOST_COMPARED = 200


@dataclass(frozen=True)
class Record:
    output: Output

    @cached_property
    def rows(self) -> list[Row]:
        """runs.parquet is quicker to read than the run folders, but it lags behind them until the end."""
        listed = self.output.table("runs")
        if sum(row["status"] != "interrupted" for row in listed) != len(self.output.plan.runs):
            listed = list(self.output.saved_rows().values())
        return listed

    @cached_property
    def runs_of(self) -> dict[int, list[Row]]:
        return by_configuration(self.rows)

    @cached_property
    def references(self) -> dict[str, float]:
        return reference_costs(self.output.plan, self.rows)

    @cached_property
    def reference_losses(self) -> dict[str, float]:
        return reference_losses(self.output.plan, self.rows)

    @cached_property
    def summary(self) -> list[Row]:
        """Worked out afresh: summary.parquet may lag behind, or hold the verdicts of another version."""
        return summarise(self.output.plan, self.rows)

    @cached_property
    def comparison(self) -> Comparison | None:
        """For a grid that has tried a few algorithms or settings on several problems."""
        plan = self.output.plan
        is_few = len(plan.configurations) <= _MOST_COMPARED * len(plan.problems)
        if plan.kind == "grid" and plan.sensitivity is None and len(plan.problems) > 1 and is_few:
            with contextlib.suppress(InputError):  # There is only one.
                return compare_folders([(self.output, self.rows)])
        return None

    def ranking(self, problem: str) -> list[Row]:
        """A problem's rows of the summary, the leader first."""
        return sorted((row for row in self.summary if row["problem"] == problem), key=summary_order)

    def curve(self, run: Row, *names: str) -> Curve | None:
        """Columns of a run's convergence table. A failed run has none, nor has one that a user deleted.

        It ends before any evaluation that went to the fallback, which is no progress of the algorithm's.
        """
        path = self.output.path / run["folder"] / "convergence.parquet"
        if not path.is_file():
            return None
        columns = read_columns(path, ["evaluations", *names])
        # After rejected designs, or with no time left, the fallback was only certified, and is no point of the curve.
        is_on_curve = fell_back(run) and not run["rejected"] and run["stopped"] != "seconds"
        end = -1 if is_on_curve and len(columns["evaluations"]) > 1 else None
        return {name: np.array(values[:end], float) for name, values in columns.items()}

    def sheet(self, run: Row) -> Sheet | None:
        """A best run's design sheet. If none was saved, the run's files give all but the network."""
        saved = self.output.best(run["problem"])
        # Another machine or a later version may find another cost of energy, so a sheet notes what its run recorded.
        cost = saved.get("run_cost", saved["certificate"]["cost"]) if saved else math.nan
        is_same = math.isclose(cost, run["cost"], rel_tol=1e-7)
        if saved and is_same and saved["run_id"] == run["run_id"]:
            return saved
        if (result := self.output.result(run["run_id"])) is None:
            return None
        config = yaml.safe_load((self.output.path / run["folder"] / "config.yaml").read_bytes())
        pipes = (PipeChoice(**row) for row in self.output.table(f"{run['folder']}/design"))
        return {
            "problem": run["problem"],
            "units": config["units"],
            "network": config["network"],
            "certificate": result["certificate"],
            "bill": [asdict(item) for item in bill_of_quantities(pipes)],
        }
