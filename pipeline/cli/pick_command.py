"""`antpipe pick`."""

import argparse

from hydraulics.errors import listing
from pipeline.cli import DONE
from pipeline.cli.terminal import say, show
from pipeline.experiments.fronts import pick
from pipeline.store.output import Output
from pipeline.tables import bill_table
from pipeline.wording import counted, measured, money


def main(arguments: argparse.Namespace) -> int:
    choice = {
        key: getattr(arguments, key) for key in ("point", "budget", "at_least", "at_most", "knee", "problem", "geojson")
    }
    picked = pick(arguments.out, arguments.output, **choice)
    problem = picked.problem
    title = problem.measure(str(Output.open(arguments.out).plan.front)).title
    cost = money(picked.cost, problem.currency)
    say(
        f"Point {picked.point} of {problem.name}: {cost}. {title} {measured(picked.index)}. ({picked.run_id})\n", "bold"
    )
    if bill := [vars(item) for item in problem.bill(picked.design, picked.cost, picked.measures)]:
        show(bill_table(bill, problem.unit_names))
    if own := [f"{name} ({measured(picked.measures.get(name))})" for name in problem.own_measures]:
        say(f"\n`pick` runs no code of yours, so it takes {listing(own)} from the values that the run stored.")
    if picked.files:
        say(f"\nIt passes in EPANET. Wrote {counted(len(picked.files), 'file')}, with {picked.files[0]}.", "green")
    else:
        say("\nTo export it, add -o FOLDER.")
    return DONE
