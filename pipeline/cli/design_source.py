"""The design that a command's argument names."""

from pathlib import Path


def design_source(typed: str, problem_name: str) -> str:
    """An output folder stands for its best run's."""
    if not Path(typed, "plan.json").is_file():
        return typed
    from pipeline.store.output import Output  # Only now, since Parquet is slow to load.

    return str(Output.open(Path(typed)).best_folder(problem_name))
