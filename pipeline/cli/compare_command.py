"""`antpipe compare`."""

import argparse
import time
from pathlib import Path

from pipeline.analysis.across_problems import compare_folders
from pipeline.cli import DONE
from pipeline.cli.new_files import claim_folder, fill_folder
from pipeline.cli.results_view import show_comparison
from pipeline.cli.terminal import say
from pipeline.report.comparison_tables import COMPARISON_FILES, comparison_files
from pipeline.report.record import Record
from pipeline.report.rendering import render
from pipeline.report.sections.across_problems import comparison_section
from pipeline.store.output import Output
from pipeline.version import VERSION
from pipeline.wording import counted

_PAGE = "comparison.html"


def main(arguments: argparse.Namespace) -> int:
    folder: Path | None = arguments.output
    outputs = [Output.open(path) for path in arguments.folders]
    comparison = compare_folders([(output, Record(output).rows) for output in outputs])
    show_comparison(comparison)
    if folder is None:
        say("\nFor figures, CSV and LaTeX, add -o FOLDER.")
        return DONE
    claim_folder(folder, (_PAGE, *COMPARISON_FILES))
    title = f"{counted(len(comparison.algorithms), 'algorithm')} on {counted(len(comparison.problems), 'problem')}"
    page = render(
        title,
        time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime()),
        VERSION,
        arguments.typed,
        [comparison_section(comparison)],
    )
    fill_folder(folder, comparison_files(comparison) | {_PAGE: page})
    say(f"\nWrote {folder / _PAGE}, with its tables in CSV and LaTeX.")
    return DONE
