"""`antpipe run`."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

import yaml

from hydraulics.errors import InputError
from pipeline.cli import DONE
from pipeline.cli.launch import launch
from pipeline.config.grid import Cell, expand
from pipeline.experiments.planning import make_plan
from pipeline.wording import counted


def main(arguments: argparse.Namespace) -> int:
    cells = expand(_overrides(arguments.words), arguments.multirun, arguments.config_dir)
    if arguments.show_config:
        _show(list(cells), arguments.typed)
        return DONE
    return launch(*make_plan(cells, arguments.typed))


def _overrides(words: Iterable[str]) -> list[str]:
    """A word that is no setting names the problem."""
    problems, settings = list[str](), list[str]()
    for word in words:
        is_setting = re.match(r"[+~]*[\w.@/]+=|~[\w.]+$", word) and not Path(word).is_file()
        (settings if is_setting else problems).append(word)
    if len(problems) > 1:
        raise InputError(f"'{problems[1]}' is not a setting. Write KEY=VALUE, or -m problem=A,B for several problems.")
    if problems and any(setting.startswith(("problem=", "problem.")) for setting in settings):
        raise InputError(f"The problem is given twice: as '{problems[0]}', and by a setting. Keep one.")
    return [f"problem={name}" for name in problems] + settings


def _show(cells: list[Cell], command: str) -> None:
    plan, _, _ = make_plan(cells, command)
    if len(plan.runs) > 1:
        configurations = counted(len(plan.configurations), "configuration")
        print(f"# The first of {counted(len(plan.runs), 'run')}, in {configurations}.")
    print(yaml.safe_dump(cells[0].values, sort_keys=False, allow_unicode=True), end="")
