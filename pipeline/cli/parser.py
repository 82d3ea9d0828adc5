"""The command line's grammar and help. It imports nothing heavy, so that --help is instant."""

import argparse
import re
import shlex
import textwrap
from pathlib import Path

from pipeline.version import VERSION

_OVERVIEW = """
    examples:
      antpipe run problem=hanoi
      antpipe run -m problem=hanoi algorithm=mmas algorithm.rho=0.9,0.98 'seed=range(1,21)'
      antpipe init town.inp --catalog prices.csv --min-pressure "20 m" -o problem.yaml
      antpipe run problem.yaml

    exit codes: 0 done, 1 infeasible or failed, 2 bad input, 130 interrupted
"""
_RUN = """
    settings:
      problem=NAME  algorithm=NAME  experiment=NAME    see `antpipe list`
      algorithm=path/to/mine.py                        your own
      algorithm.alpha=1.5  algorithm.ants=100  seed=3
      budget.evaluations=50000  budget.seconds=60  budget.target=6081151
      solver=auto|epanet|batch  start=as_built|DESIGN.csv|FOLDER
      front=network_resilience|resilience|MEASURE      the whole trade-off against cost
      measures=path/to/mine.py                         your own limits, costs and fronts
      executor=auto|local|ray  executor.actors=8  executor.address=HOST:PORT
      tracking.enabled=false  tracking.uri=URI  out=FOLDER

    examples:
      antpipe run problem.yaml budget.seconds=60
      antpipe run -m problem=hanoi algorithm=mmas,rank 'seed=range(1,21)'
      antpipe run experiment=sensitivity problem=hanoi
"""
_INIT = """
    examples:
      antpipe init town.inp --catalog prices.csv --min-pressure "20 m" -o problem.yaml
      antpipe init town.inp --catalog prices.csv --min-pressure "20 m" --fire-flow "30 L/s" --outages
      antpipe init town.inp --catalog prices.xlsx --min-pressure "40 psi" --nodes demand \\
          --pipes "P7,P8,N*" --actions keep,duplicate --roughness 130
      antpipe init town.inp --schedule --max-starts 3 --min-pressure "20 m"
"""
_TUNE = """
    ranges:
      algorithm.rho=interval(0.8,0.999)   algorithm.penalty_factor=tag(log,interval(0.001,10))
      algorithm.ants=range(16,129,16)     algorithm.penalty=worst,sum,adaptive
    settings, beside those of `run`:
      tune.trials=60  tune.seeds=3  tune.fresh_seeds=20  tune.batch=4  tune.objective=cost|success

    example:
      antpipe tune problem=hanoi,balerma algorithm=mmas 'algorithm.rho=interval(0.5,0.999)' tune.trials=60
"""
_SLURM = """
    example:
      antpipe slurm --nodes 4 --time 8:00:00 --sbatch=--partition=long experiment=sensitivity out=study > study.sbatch
      sbatch study.sbatch    # And again, if the time runs out.
"""
_AUDIT = """
    examples:
      antpipe audit town.inp --fire-flow "30 L/s" --min-pressure "14 m" -o audit
      antpipe audit problem.yaml runs/first/run-0001/design.csv -o audit
"""


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "antpipe",
        description="Find the cheapest pipes that let a water network meet its limits.",
        epilog=textwrap.dedent(_OVERVIEW),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"antpipe {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, examples: str, settings: str | None = None) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=parser.formatter_class,
            epilog=textwrap.dedent(examples) if "\n" in examples else f"example:\n  {examples}",
        )  # fmt: skip
        if settings:
            added.add_argument("words", nargs="*", metavar=settings)
        return added

    run = command("run", "search for a design, or run a grid of searches", _RUN, "[PROBLEM.yaml] KEY=VALUE")
    run.add_argument("-m", "--multirun", action="store_true", help="run every combination of the values given")
    run.add_argument("--show-config", action="store_true", help="print the resolved config, and run nothing")
    _add_init_options(command("init", "write a problem file for your own network", _INIT))
    check = command("check", "price a design and judge it in EPANET", "antpipe check new_york design.csv --json")
    check.add_argument("problem", metavar="PROBLEM", help="a built-in name or a problem file")
    check.add_argument("design", metavar="DESIGN.csv", help="pipe, action and diameter; its folder; or as_built")
    check.add_argument("--measures", metavar="FILE.py", help="your own, which the problem may name")
    check.add_argument("--json", action="store_true", help="print the certificate as JSON")
    _add_audit_options(command("audit", "see what fires and outages do to a network or a design", _AUDIT))
    _add_pick_options(command("pick", "export one design from a front", "antpipe pick runs/front --knee -o design"))
    tune = command("tune", "find the best values of an algorithm's keys", _TUNE, "[PROBLEM.yaml] KEY=VALUE")
    compare = command("compare", "rank algorithms over several problems", "antpipe compare runs/a runs/b -o comparison")
    compare.add_argument("folders", nargs="+", type=Path, metavar="OUT", help="output folders")
    compare.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="write figures, CSV and LaTeX there")
    slurm = command("slurm", "print a batch script that runs a sweep or a tuning", _SLURM, "[run|tune] KEY=VALUE")
    _add_slurm_options(slurm)
    for each in (run, tune, slurm):
        each.add_argument(
            "--config-dir", type=Path, metavar="FOLDER", help="a folder with more options, such as experiment/*.yaml"
        )
    command(
        "reproduce", "run the experiments of Maier et al. (2003)", "antpipe reproduce 'seed=range(1,51)'", "KEY=VALUE"
    )
    command(
        "resume", "finish a sweep that was stopped", "antpipe resume runs/sweep executor.actors=4", "OUT [KEY=VALUE]"
    )
    report = command("report", "write an output folder's report.html again", "antpipe report runs/sweep")
    report.add_argument("out", type=Path, metavar="OUT")
    ui = command("ui", "open the runs in the MLflow UI", "antpipe ui --port 5001", "tracking.uri=URI")
    ui.add_argument("--port", type=int, help="by default the first free one from 5000")
    listing = command("list", "list the problems, algorithms and experiments", "antpipe list algorithms")
    listing.add_argument("kind", nargs="?", choices=("problems", "algorithms", "experiments", "executors"))

    # argparse cannot take settings on both sides of a flag, so collect what it leaves.
    arguments, rest = parser.parse_known_args(argv or ["--help"])
    if unknown := [word for word in rest if word.startswith("-") or "words" not in arguments]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.words = [*getattr(arguments, "words", ()), *rest]
    arguments.typed = shlex.join(["antpipe", *argv])
    return arguments


def _add_init_options(init: argparse.ArgumentParser) -> None:
    init.add_argument("network", metavar="NETWORK.inp", help="an EPANET file, or epyt:PATH for one that EPyT ships")
    init.add_argument("--catalog", metavar="PRICES.csv", help="sizes and prices of pipes, as CSV or .xlsx")
    init.add_argument("--min-pressure", required=True, metavar="VALUE|FILE.csv", help='such as "20 m" or "40 psi"')
    init.add_argument(
        "-o", "--output", type=Path, default=Path("problem.yaml"), metavar="FILE", help="default: problem.yaml"
    )
    init.add_argument("--max-pressure", metavar="VALUE|FILE.csv")
    init.add_argument("--max-velocity", metavar="VALUE", help='such as "2 m/s"')
    init.add_argument("--nodes", choices=("all", "demand"), default="all", help="the junctions that the limits cover")
    init.add_argument("--pipes", metavar="ID,ID,...", help="IDs and patterns; default: all")
    init.add_argument(
        "--actions", default="size", metavar="ACTION,...", help="size, or any of keep, replace, duplicate, clean"
    )
    init.add_argument("--roughness", metavar="VALUE", help="of a new pipe, in the terms of the network's formula")
    init.add_argument("--clean-price", metavar="VALUE", help='such as "55 EUR/m"; default: from the catalog')
    init.add_argument("--clean-roughness", metavar="VALUE", help="of a cleaned pipe; default: --roughness")
    init.add_argument("--price-column", metavar="NAME", help="where the catalog has several")
    init.add_argument("--diameter-column", metavar="NAME", help="where the catalog has several")
    init.add_argument("--sheet", metavar="NAME", help="of an .xlsx catalog")
    init.add_argument("--encoding", metavar="NAME", help="of a network in a legacy code page, such as cp1250")
    standard = init.add_argument_group("design standard")
    standard.add_argument("--fire-flow", metavar="FLOW|FILE.csv", help='at each junction with demand in turn: "30 L/s"')
    standard.add_argument("--fire-pressure", metavar="VALUE", help="the minimum during a fire; default: 20 psi or 14 m")
    standard.add_argument("--outages", action="store_true", help="take each pipe out of service in turn")
    standard.add_argument("--outage-pressure", metavar="VALUE", help="the minimum during an outage; the same default")
    standard.add_argument("--min-diameter", metavar="VALUE", help='of a new pipe, such as "100 mm"')
    standard.add_argument("--max-gradient", metavar="VALUE", help='head loss per length, such as "10 m/km"')
    standard.add_argument("--tanks-recover", action="store_true", help="each tank must end no lower than it began")
    pumping = init.add_argument_group("pumping")
    pumping.add_argument("--schedule", action="store_true", help="decide when each pump runs; needs no catalog")
    pumping.add_argument("--max-starts", type=int, metavar="N", help="of each pump in the period; default: 3 a day")
    pumping.add_argument("--energy-price", metavar="VALUE", help='such as "0.18 EUR/kWh"; default: the file\'s own')
    pumping.add_argument("--years", type=int, metavar="N", help="count energy for this long, as a present worth")
    pumping.add_argument("--discount-rate", metavar="VALUE", help='such as "5%%"')


def _add_audit_options(audit: argparse.ArgumentParser) -> None:
    audit.add_argument(
        "source", metavar="NETWORK.inp|PROBLEM", help="an EPANET file, a problem file or a built-in name"
    )
    audit.add_argument("design", nargs="?", metavar="DESIGN.csv", help="shown beside the problem's network as built")
    audit.add_argument("--fire-flow", metavar="FLOW|FILE.csv", help="default: the problem's, else 500 gpm or 30 L/s")
    audit.add_argument("--min-pressure", metavar="VALUE|FILE.csv", help="default: the problem's, else 20 psi or 14 m")
    audit.add_argument("--nodes", choices=("all", "demand"), default="demand", help="the junctions that get a fire")
    audit.add_argument("--encoding", metavar="NAME", help="of a network in a legacy code page, such as cp1250")
    audit.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="write audit.html, tables and GeoJSON there")
    audit.add_argument("--json", action="store_true", help="print the summary as JSON")


def _add_pick_options(pick: argparse.ArgumentParser) -> None:
    pick.add_argument("out", type=Path, metavar="OUT", help="the output folder of runs with front=")
    which = pick.add_mutually_exclusive_group(required=True)
    which.add_argument("--point", type=int, metavar="N", help="by its number in front.parquet and the report")
    which.add_argument("--budget", type=_amount, metavar="COST", help="the best design within this cost")
    which.add_argument("--at-least", type=float, metavar="VALUE", help="the cheapest design with this index or more")
    which.add_argument("--at-most", type=float, metavar="VALUE", help="the same, on a front that minimises a measure")
    which.add_argument("--knee", action="store_true", help="where more money begins to buy little")
    pick.add_argument("--problem", metavar="NAME", help="if the folder has several")
    pick.add_argument("--geojson", action="store_true", help="write best.geojson too")
    pick.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="write best.inp and its tables there")


def _amount(text: str) -> float:
    """As a report prints it, or plain."""
    try:
        return float(text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", text) else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a cost. Write a plain number, such as 2500000.") from None


def _add_slurm_options(slurm: argparse.ArgumentParser) -> None:
    slurm.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)  # Its runs are always a grid.
    slurm.add_argument("--nodes", type=int, default=2, metavar="N", help="default: 2")
    slurm.add_argument("--cores", type=int, metavar="N", help="per node; default: whole nodes")
    slurm.add_argument("--time", default="8:00:00", metavar="LIMIT", help="default: 8:00:00")
    slurm.add_argument(
        "--warning", type=int, default=120, metavar="SECONDS", help="stop this long before; default: 120"
    )
    slurm.add_argument("--sbatch", action="append", default=[], metavar="OPTION", help="any other option of sbatch")
