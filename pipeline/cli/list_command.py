"""`antpipe list`."""

import argparse

from pipeline.cli import DONE
from pipeline.cli.terminal import say, show_table
from pipeline.config.groups import description, group_options


def main(arguments: argparse.Namespace) -> int:
    for place, kind in enumerate([arguments.kind] if arguments.kind else ["problems", "algorithms", "experiments"]):
        if place:
            say()
        group = kind.removesuffix("s")
        rows = [(name, description(path)) for name, path in group_options(group).items()]
        show_table([f"{group}=", ""], rows, (0, 1))
    return DONE
