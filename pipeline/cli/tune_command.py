"""`antpipe tune`."""

import argparse

from pipeline.cli.launch import launch
from pipeline.config.overrides import overrides_of
from pipeline.experiments.tuning import plan_tuning


def main(arguments: argparse.Namespace) -> int:
    return launch(*plan_tuning(overrides_of(arguments.words), arguments.typed, arguments.config_dir))
