"""`antpipe run`."""

import argparse

import yaml

from pipeline.cli import DONE
from pipeline.cli.launch import launch
from pipeline.config.grid import Cell, expand
from pipeline.config.overrides import overrides_of
from pipeline.experiments.planning import make_plan
from pipeline.store.passwords import settings_without_passwords
from pipeline.wording import counted


def main(arguments: argparse.Namespace) -> int:
    cells = expand(overrides_of(arguments.words), arguments.multirun, arguments.config_dir)
    if arguments.show_config:
        _show(list(cells), arguments.typed)
        return DONE
    return launch(*make_plan(cells, arguments.typed))


def _show(cells: list[Cell], command: str) -> None:
    plan, _, out = make_plan(cells, command)
    if len(plan.runs) > 1:
        configurations = counted(len(plan.configurations), "configuration")
        print(f"# The first of {counted(len(plan.runs), 'run')}, in {configurations}.")
    values = settings_without_passwords(cells[0].values | {"out": out})
    print(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), end="")
