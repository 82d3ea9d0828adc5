"""Output folders to report on, and a reader for what a report holds."""

import json
import re

from pipeline.cli import main

QUICK = ("algorithm=mmas", "solver=epanet", "budget.evaluations=300", "executor=local", "tracking.enabled=false")


def run_into(folder, *words, code=0):
    assert main(["run", *map(str, words), *QUICK, f"out={folder}"]) == code
    return folder


def figures(folder):
    """Each figure's data and layout, by its title."""
    page = (folder / "report.html").read_text("utf-8")
    found = re.findall(r'<div class="heading">\s*<h3>(.*?)</h3>.*?application/json">(.*?)</script>', page, re.S)
    return {title: json.loads(content) for title, content in found}


def words(folder):
    """The report's text, without its scripts."""
    page = (folder / "report.html").read_text("utf-8").partition("<body>")[2].partition("</footer>")[0]
    return " ".join(re.sub(r"<script.*?</script>|<[^>]*>", " ", page, flags=re.S).split())
