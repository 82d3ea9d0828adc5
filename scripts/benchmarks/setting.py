"""The problems that the benchmarks use, and how they run and time things."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydraulics import Problem, load_problem
from hydraulics.network.reading import network_path, read_network
from hydraulics.problem_file.drafting import misses_peak
from hydraulics.problem_file.loading import builtin_problems
from pipeline.store.parquet import Row, read_rows

# Every setting was tuned on seeds below 100, or from 1,000 up.
FIRST_SEED = 101
ANTPIPE = (sys.executable, "-P", "-m", "pipeline")
# Made-up prices in USD/ft, by diameter in inches, for the networks that EPyT ships in US units.
US_PRICES = {
    2: 5.4, 4: 13.3, 6: 22.6, 8: 32.8, 10: 43.9, 12: 55.6,
    16: 80.9, 20: 108.1, 24: 137.0, 30: 183.1, 36: 232.1, 48: 337.3,
}  # fmt: skip


@dataclass(frozen=True)
class Setting:
    folder: Path
    modena: Path | None
    wntr: Path | None = None
    release: Path | None = None
    fronts: Path | None = None
    anytown: Path | None = None
    hardware: Path | None = None
    share: float = 1.0  # Of the usual seconds, for the part `regression`.
    only: str = ""  # A regular expression, which the label of each of its searches must hold.
    town: list[str] | None = None  # Problem files, each with its seconds after a colon.

    def available(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name != "modena" or self.modena is not None]

    def write(self, name: str, text: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

    def us_prices(self) -> Path:
        rows = "".join(f"{size},{price}\n" for size, price in US_PRICES.items())
        return self.write("us-prices.csv", f"diameter (in),price (USD/ft)\n{rows}")

    def source(self, name: str) -> str:
        """A built-in problem, Modena, or one of EPyT's networks with every pipe to be sized for 70 ft."""
        if name in builtin_problems():
            return name
        if name == "modena" and self.modena is not None:
            limits = {
                "min_pressure": "20 m",
                "max_velocity": "2 m/s",
                "max_pressure": str(self.modena / "MOD_Pressure.csv"),
            }
            return self.sizing(
                name, str(self.modena / "MOD.inp"), self.modena / "MOD_Cost.csv", [limits], best_known="2539438"
            )
        bundled, limits = f"epyt:asce-tf-wdst/{name}.inp", {"min_pressure": "70 ft", "nodes": "demand"}
        peak = [limits | {"at": "peak"}] * misses_peak(read_network(network_path(bundled, self.folder)))
        return self.sizing(name, bundled, self.us_prices(), [limits | {"duration": "file"}, *peak])

    def sizing(self, name: str, network: str, prices: Path, cases: Sequence[object], **more: object) -> str:
        content = {
            "network": network,
            "catalogs": {"pipes": str(prices)},
            "decisions": [{"pipes": "all"}],
            "cases": cases,
        }
        return str(self.write(f"{name}.yaml", json.dumps(content | more)))

    def problem(self, name: str) -> Problem:
        return load_problem(self.source(name))

    def new_output(self, label: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"{label}-", dir=self.folder))

    def finish(self, label: str, *words: str) -> Path:
        """The output folder of a command whose runs all finish, with tracking off."""
        out = self.new_output(label)
        done = subprocess.run(
            [*ANTPIPE, *words, "tracking.enabled=false", f"out={out}"], capture_output=True, text=True
        )
        rows = read_rows(out / "runs.parquet") if (out / "runs.parquet").exists() else []
        if not rows or any(row["status"] != "finished" for row in rows):
            raise RuntimeError(done.stdout + done.stderr)
        return out

    def run(self, label: str, *settings: str) -> list[Row]:
        """The rows of `antpipe run -m`."""
        return read_rows(self.finish(label, "run", "-m", *settings) / "runs.parquet")


def seeds(count: int) -> str:
    return f"seed=range({FIRST_SEED},{FIRST_SEED + count})"


def side_by_side(work: Sequence[Callable[[], object]], rounds: int = 5) -> list[float]:
    """The least seconds that each piece of work took. They take turns, so that a slow spell hits all alike."""
    least = [float("inf")] * len(work)
    for _ in range(rounds):
        for place, piece in enumerate(work):
            began = time.perf_counter()
            piece()
            least[place] = min(least[place], time.perf_counter() - began)
    return least


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|{' --- |' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
