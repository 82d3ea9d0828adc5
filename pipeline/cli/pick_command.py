"""`antpipe pick`."""

import argparse

from hydraulics.problem.resilience import INDEX_NAMES
from pipeline.cli import DONE
from pipeline.cli.terminal import say, show
from pipeline.experiments.fronts import pick
from pipeline.store.output import Output
from pipeline.tables import bill_table
from pipeline.wording import counted, money


def main(arguments: argparse.Namespace) -> int:
    choice = {key: getattr(arguments, key) for key in ("point", "budget", "at_least", "knee", "problem", "geojson")}
    picked = pick(arguments.out, arguments.output, **choice)
    problem, index = picked.problem, INDEX_NAMES[str(Output.open(arguments.out).plan.front)]
    cost = money(picked.cost, problem.currency)
    say(f"Point {picked.point} of {problem.name}: {cost}. {index} {picked.index:.4f}. ({picked.run_id})\n", "bold")
    if bill := [vars(item) for item in problem.bill(picked.design, picked.cost)]:
        show(bill_table(bill, problem.unit_names))
    if picked.files:
        say(f"\nIt passes in EPANET. Wrote {counted(len(picked.files), 'file')}, with {picked.files[0]}.", "green")
    else:
        say("\nTo export it, add -o FOLDER.")
    return DONE
