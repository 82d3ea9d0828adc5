"""A comparison over problems as tables: to read, for a spreadsheet, and for a paper."""

import math
from collections.abc import Iterator

import numpy as np

from hydraulics.inputs.table import as_text_cell
from hydraulics.problem.decisions.bill import csv_bytes
from pipeline.analysis.across_problems import Comparison
from pipeline.analysis.comparison import SIGNIFICANCE
from pipeline.analysis.summary import LEADER, WORSE
from pipeline.criterion import COST, fell_back
from pipeline.tables import Table
from pipeline.wording import cost_decimals, counted, number

COMPARISON_FILES = ("comparison.csv", "comparison.tex", "pairs.csv")
_MOST_PAIRS = 28
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "†": r"$^\dagger$", "χ": r"$\chi$", "²": "$^2$", "<": "$<$", ">": "$>$",
    "‡": r"$^\ddagger$",
}  # fmt: skip
_COLUMNS = "problem algorithm runs feasible best_{0} median_{0} worst_{0} comparison mean_rank fallbacks only_slower"


def friedman_words(comparison: Comparison) -> str:
    test, problems = comparison.test, len(comparison.problems)
    if problems < 2:
        return "Friedman's test needs two problems or more."
    outcome = "The algorithms differ." if test.p_value <= SIGNIFICANCE else "That shows no difference."
    few = " With so few problems it is approximate, and finds little." * (problems < 6)
    figures = f"χ² = {test.statistic:.2f}, p = {test.p_value:.3g}"
    return f"Friedman's test over {counted(problems, 'problem')}: {figures}. {outcome}{few}"


def costs_table(comparison: Comparison) -> Table:
    marks, criterion = [_marks(comparison, problem) for problem in comparison.problems], comparison.criterion

    def cell(problem: int, place: int) -> str:
        median = comparison.medians[problem, place]
        digits = cost_decimals(median) if criterion is COST else criterion.decimals
        figure = number(criterion.sign * median, digits) if math.isfinite(median) else "infeasible"
        return figure + marks[problem][place]

    rows = [
        [
            comparison.algorithms[place],
            number(comparison.test.mean_ranks[place], 2),
            *(cell(at, place) for at in range(len(marks))),
        ]
        for place in comparison.ranking
    ]
    sentences = [
        f"The median {criterion.name} of the seeds, and its mean rank over the problems. "
        "* marks each problem's leader, "
        f"and † those that a test of all its seeds shows to be worse in {criterion.name}."
    ]
    if criterion is COST:
        sentences.append("Between equal costs, fewer evaluations break the tie, also for the leader.")
    if any("‡" in own.values() for own in marks):
        sentences.append("‡ marks those that are worse only by that tie-break: slower, but not shown to be dearer.")
    if not np.isfinite(comparison.medians).all():
        sentences.append("Runs that found nothing feasible rank last, by their violation.")
    caption = " ".join([*sentences, friedman_words(comparison)])
    headings = ["Algorithm", "Mean rank", *comparison.problems]
    return Table(f"Median {criterion.name}s and mean ranks", headings, rows, caption=caption, names=comparison.problems)


def _marks(comparison: Comparison, problem: str) -> dict[int, str]:
    marks = {at: {LEADER: "*", WORSE: "†"}.get(verdict, "") for at, verdict in comparison.verdicts(problem).items()}
    return marks | dict.fromkeys(comparison.only_slower(problem), "‡")


def pairs_table(comparison: Comparison) -> Table:
    test, names = comparison.test, comparison.algorithms
    rows = [
        [
            names[pair.better],
            names[pair.worse],
            f"{pair.p_value:.3g}",
            f"{pair.holm_p_value:.3g}",
            "differ" if test.differs(pair) else "undecided",
        ]
        for pair in test.pairs[:_MOST_PAIRS]
    ]
    caption = "Each pair's difference in mean rank, with Holm's correction for all pairs. The clearest come first."
    headings = ["Ahead", "Behind", "p", "Holm's p", "At 5%"]
    return Table("Pairs", headings, rows, (0, 1, 4), caption=caption, names=["Holm's p"])


def comparison_files(comparison: Comparison) -> dict[str, bytes]:
    names, test = [as_text_cell(name) for name in comparison.algorithms], comparison.test
    pairs = [(names[pair.better], names[pair.worse], *pair[2:], test.statistic, test.p_value) for pair in test.pairs]
    contents = (
        csv_bytes([_COLUMNS.format(comparison.criterion.name).split(), *_long_rows(comparison)]),
        _latex(costs_table(comparison)).encode(),
        csv_bytes(
            [("ahead", "behind", "z", "p_value", "holm_p_value", "friedman_statistic", "friedman_p_value"), *pairs]
        ),
    )
    return dict(zip(COMPARISON_FILES, contents, strict=True))


def _long_rows(comparison: Comparison) -> Iterator[list[object]]:
    for at, problem in enumerate(comparison.problems):
        verdicts, only_slower = comparison.verdicts(problem), comparison.only_slower(problem)
        for place in comparison.ranking:
            losses = comparison.losses(problem, name := comparison.algorithms[place])
            figures = [
                comparison.criterion.sign * each if math.isfinite(each) else ""
                for each in (losses.min(), comparison.medians[at, place], losses.max())
            ]
            counts = len(losses), np.isfinite(losses).sum()
            yield [
                as_text_cell(problem),
                as_text_cell(name),
                *counts,
                *figures,
                verdicts[place],
                comparison.test.mean_ranks[place],
                sum(fell_back(run.row) for run in comparison.runs[problem, name]),
                place in only_slower,
            ]


def _latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in text)

    heading, *rows = ("    " + " & ".join(map(escaped, row)) + r" \\" for row in (table.headings, *table.rows))
    lines = [
        r"\begin{table}", r"  \centering", rf"  \caption{{{escaped(table.caption)}}}",
        rf"  \begin{{tabular}}{{l{'r' * (len(table.headings) - 1)}}}", r"    \hline", heading, r"    \hline", *rows,
        r"    \hline", r"  \end{tabular}", r"\end{table}",
    ]  # fmt: skip
    return "\n".join(lines) + "\n"
