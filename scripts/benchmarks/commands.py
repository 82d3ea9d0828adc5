"""How long the quick commands take, and how they grow with the network."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.setting import Setting, table
from benchmarks.watching import watch
from pipeline.store.parquet import read_rows


def measure(setting: Setting) -> None:
    folder = setting.new_output("commands")
    table("Commands", ["Command", "Seconds", "Peak, MB"], _rows(setting, folder))
    for out in sorted(folder.glob("out-*")):
        (row,) = read_rows(out / "runs.parquet")
        print(
            f"\n{out.name}: {row['evaluations']:,} evaluations in {row['seconds']:.1f} s, "
            f"cost {row['cost']:,.0f}, feasible: {row['feasible']}"
        )


def _rows(setting: Setting, folder: Path) -> Iterator[list[str]]:
    def row(label: str, *words: str) -> list[str]:
        seen = watch(folder, *words)
        return [label, f"{seen.ended - seen.began:.2f}", f"{seen.megabytes:.0f}"]

    yield row("--help", "--help")
    yield row("check, New York", "check", "new_york", "as_built")
    for name, links in (("KL", "1,274"), ("BWSN_Network_2", "14,831")):
        file, network = f"{name}.yaml", f"epyt:asce-tf-wdst/{name}.inp"
        limits = ("--catalog", str(setting.us_prices()), "--min-pressure", "40 ft", "--nodes", "demand")
        yield row(f"init, {links} links, as filed", "init", network, *limits, "-o", file)
        moment = setting.sizing(
            f"{name}-moment", network, setting.us_prices(), [{"min_pressure": "40 ft", "nodes": "demand"}]
        )
        yield row(f"check, {links} links, one time step", "check", moment, "as_built")
    for algorithm in ("guided", "mmas"):
        settings = (
            f"algorithm={algorithm}",
            "budget.seconds=10",
            "executor=local",
            "tracking.enabled=false",
            f"out=out-{algorithm}",
        )
        yield row(f"run, {links} links, {algorithm} for 10 s", "run", moment, *settings)
