"""`antpipe report`."""

import argparse

from pipeline.cli import DONE
from pipeline.cli.terminal import say
from pipeline.report.page import write_report
from pipeline.store.location import shown
from pipeline.store.output import Output


def main(arguments: argparse.Namespace) -> int:
    output = Output.open(arguments.out)
    with output.locked():
        write_report(output)
    say(f"Wrote {shown(output.path / 'report.html')}.")
    return DONE
