"""`antpipe list`."""

import argparse

from pipeline.cli import DONE
from pipeline.cli.terminal import say, show_table
from pipeline.config.groups import description, group_options


def main(arguments: argparse.Namespace) -> int:
    for place, kind in enumerate([arguments.kind] if arguments.kind else ["problems", "algorithms", "experiments"]):
        if place:
            say()
        options = group_options(kind.removesuffix("s"))
        show_table(
            [f"{kind.removesuffix('s')}=", ""], [(name, description(path)) for name, path in options.items()], (0, 1)
        )
    return DONE
