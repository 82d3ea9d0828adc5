"""`antpipe reproduce`."""

import argparse

from hydraulics.errors import InputError, listing
from pipeline.analysis.paper import PUBLISHED
from pipeline.cli.launch import launch
from pipeline.config.grid import expand
from pipeline.experiments.planning import make_plan


def main(arguments: argparse.Namespace) -> int:
    if fixed := next((word for word in arguments.words if word.startswith(("problem", "algorithm="))), None):
        raise InputError(f"'{fixed}': the paper fixes the problems and algorithms. Use `antpipe run` to change them.")
    cells = list(expand([f"experiment={','.join(PUBLISHED)}", *arguments.words], multirun=True))
    if other := next((cell for cell in cells if cell.experiment not in PUBLISHED), None):
        raise InputError(f"experiment={other.experiment} is not the paper's. Choose from {listing(list(PUBLISHED))}.")
    return launch(*make_plan(cells, arguments.typed, reproduce=True))
