"""Whole runs on actors, with tracking on."""

from pathlib import Path

from benchmarks.setting import FIRST_SEED, Setting, seeds, table
from benchmarks.watching import Watched, watch
from pipeline import optimise
from pipeline.store.output import Output
from pipeline.store.parquet import Row

# With no weight on its trails a colony never repeats itself, so every run takes the same time.
_RUN = ("problem=hanoi", "algorithm=mmas", "algorithm.alpha=0", "solver=epanet", "executor=ray")


def tracked_sweep(setting: Setting, runs: int, evaluations: int, actors: int) -> tuple[Watched, list[Row], float]:
    """What was seen of the sweep, its rows, and when its first run began."""
    folder: Path = setting.new_output("sweep")
    seen = watch(
        folder,
        "run",
        "-m",
        *_RUN,
        seeds(runs),
        f"budget.evaluations={evaluations}",
        f"executor.actors={actors}",
        "out=out",
    )
    if "Not all runs reached" in seen.output:
        raise RuntimeError(seen.output)
    output = Output.open(folder / "out")
    rows = output.table("runs")
    first = min(
        result["ended"] - row["seconds"] for row in rows[: 2 * actors] if (result := output.result(row["run_id"]))
    )
    return seen, rows, first


def measure(setting: Setting) -> None:
    pilot = optimise("hanoi", "mmas", seed=FIRST_SEED, solver="epanet", alpha=0)
    evaluations = round(pilot.evaluations / pilot.seconds)
    lines, walls = [], []
    for actors in (1, 2):
        seen, rows, first_began = tracked_sweep(setting, 200, evaluations, actors)
        own, wall = sum(row["seconds"] for row in rows), seen.ended - first_began
        walls.append(wall)
        lines.append([actors, f"{own:.0f}", f"{wall:.0f}", f"{wall / (own / actors):.2f}", f"{walls[0] / wall:.2f}"])
    headings = ["Actors", "The runs' own seconds", "Wall seconds", "Wall / (own / actors)", "Speed-up"]
    table("200 runs of about a second, from the first run's start to the command's end", headings, lines)
