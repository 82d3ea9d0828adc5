"""How the driver copes with many runs."""

from benchmarks.setting import Setting, table
from benchmarks.sweep import tracked_sweep

_SMALL, _LARGE = 1_000, 10_000


def measure(setting: Setting) -> None:
    sweeps = {runs: tracked_sweep(setting, runs, evaluations=128, actors=2) for runs in (_SMALL, _LARGE)}
    lines = [
        [f"{runs:,}", f"{first_began - seen.ray_up:.1f}", f"{seen.ended - seen.began:.0f}", f"{seen.megabytes:.0f}"]
        for runs, (seen, _, first_began) in sweeps.items()
    ]
    table(
        "Short runs on two actors",
        ["Runs", "From Ray to the first run, s", "Whole command, s", "Driver's peak, MB"],
        lines,
    )
    small, large = (sweeps[runs][0].processor_seconds for runs in (_SMALL, _LARGE))
    per_run = {name: (large[name] - small[name]) / (_LARGE - _SMALL) for name in large}
    lines = [[name, f"{1000 * seconds:.1f}", f"{60 / seconds:,.0f}"] for name, seconds in per_run.items()]
    table(
        "The driver's cost per run",
        ["Process", "Processor time, ms", "Cores that it can feed with runs of a minute"],
        lines,
    )
