"""`antpipe resume`."""

import argparse
from pathlib import Path

from hydraulics.errors import InputError
from pipeline.cli.launch import work_on
from pipeline.cli.terminal import say
from pipeline.experiments.resume import reopen
from pipeline.store.output import Output
from pipeline.version import fingerprint


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise InputError("Name the output folder: antpipe resume OUT.")
    folder, *overrides = arguments.words
    output = Output.open(Path(folder))
    with output.locked():
        held_password = output.plan_holds_password()
        inputs = reopen(output, overrides)
        if held_password:
            say("Note: plan.json held a password, which is now taken out. Change it if the folder was ever shared.")
        if output.plan.antpipe != fingerprint():
            say(f"Note: the earlier runs were made by antpipe {output.plan.antpipe}, and this is {fingerprint()}.")
        return work_on(output, inputs)
