import argparse
import importlib
import platform
import tempfile
from dataclasses import fields
from pathlib import Path

from benchmarks.setting import Setting
from pipeline.executors.sizing import usable_cores
from pipeline.version import fingerprint

PARTS = {
    "evaluator": "the evaluator against EPyT and a bare EPANET loop; one actor against two",
    "batch": "the batch solver against EPANET, and against the processor's limit",
    "agreement": "the batch solver's verdicts against EPANET's, on every network of EPyT",
    "quality": "every algorithm on every benchmark problem",
    "tuning": "each classic algorithm on Balerma, with its defaults and tuned",
    "networks": "guided on pumped and large networks, and against ga and mmas in equal time",
    "standards": "designs for fires and outages, the speed of scoring them, and audits",
    "fires": "fires and outages in towns with valves, emitters or leaks: the batch solver against EPANET",
    "guided": "what guided's parts add, and its warm start",
    "operators": "guided with each operator switched off in turn, by evaluations",
    "release": "guided in 10 s against an earlier release in 50 s, and on KL and BWSN_Network_2",
    "regression": "guided beside the code in --release, on the searches of quality, standards, pumping and fronts",
    "fronts": "guided's and nsga2's fronts against the published ones",
    "pumping": "schedules against the best known and ga, and pipes sized for their energy",
    "towns": "existing pumped towns with growth, fires and energy; more options against fewer; no trails",
    "hardware": "valve settings in the batch solver against EPANET; a schedule with a fire against the two apart",
    "steps": "schedules searched on estimates from long steps, against a search at the fine step",
    "cities": "time and memory on generated networks of up to 100,000 pipes",
    "width": "the critical path of one guided run on up to 64 actors",
    "sweep": "200 runs of a second, on one actor and on two",
    "scale": "1,000 and 10,000 short runs",
    "comparison": "how often the summary's `worse` is false, and how often a worse configuration is found",
    "commands": "the time and memory of --help, init, check and a run on 15,000 pipes",
    "files": "every network of EPyT and WNTR, read here and by EPANET 2.2",
}

parser = argparse.ArgumentParser(
    "scripts/benchmark",
    epilog="parts:\n" + "\n".join(f"  {name:10} {about}" for name, about in PARTS.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("parts", nargs="*", metavar="PART", help="by default all, which takes about four hours")
parser.add_argument("--modena", type=Path, metavar="FOLDER", help="with MOD.inp, MOD_Cost.csv and MOD_Pressure.csv")
parser.add_argument("--wntr", type=Path, metavar="FOLDER", help="of the wntr package, for EPANET 2.2 and its networks")
parser.add_argument("--release", type=Path, metavar="FOLDER", help="with the code of an earlier release")
parser.add_argument("--fronts", type=Path, metavar="FOLDER", help="with PROBLEM.csv of cost and network_resilience")
parser.add_argument("--anytown", type=Path, metavar="FILE", help="the network of Costa et al. (2016), for schedules")
parser.add_argument("--hardware", type=Path, metavar="FILE", help="a problem with pumps, tanks or valves to decide")
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the runs' output folders here")
parser.add_argument("--share", type=float, default=1.0, help="of the usual seconds, for each search of regression")
parser.add_argument("--only", default="", metavar="REGEX", help="of the searches in regression, operators and towns")
parser.add_argument("--town", action="append", metavar="FILE:SECONDS", help="a problem of your own, for towns")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")

print(f"antpipe {fingerprint()}, Python {platform.python_version()}, {usable_cores()} cores of {platform.machine()}")
if arguments.modena is None:
    print(
        "Modena is skipped. Its files are in WaterFutures/WaterBenchmarkHub on GitHub; give their folder with --modena."
    )
with tempfile.TemporaryDirectory(prefix="antpipe-benchmark-") as scratch:
    values = (arguments.keep or Path(scratch), *(getattr(arguments, field.name) for field in fields(Setting)[1:]))
    setting = Setting(*(value.absolute() if isinstance(value, Path) else value for value in values))
    for part in arguments.parts or PARTS:
        importlib.import_module(f"benchmarks.{part}").measure(setting)
